"""Cells of Python and of text as a script or as a Jupyter notebook."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Text:
    """A cell of Markdown. A script has it as comments."""

    markdown: str


def as_script(title: str, cells: Sequence[str | Text]) -> str:
    docstring = title.replace('"', "'")
    return f'"""{docstring}"""\n\n' + "\n\n".join(map(_in_script, cells)) + "\n"


def _in_script(cell: str | Text) -> str:
    if isinstance(cell, str):
        return cell.strip()
    return "\n".join(f"# {line}".rstrip() for line in cell.markdown.strip().splitlines())


def as_notebook(title: str, cells: Sequence[str | Text]) -> str:
    titled: list[str | Text] = [Text(f"# {title}"), *cells]
    notebook = {
        "nbformat": 4,
        "nbformat_minor": 5,
        "metadata": {"kernelspec": {"name": "python3", "display_name": "Python 3"}},
        "cells": [
            {"id": f"cell{at}", "metadata": {}, **_in_notebook(cell)}
            for at, cell in enumerate(titled)
        ],
    }
    return json.dumps(notebook, indent=1)


def _in_notebook(cell: str | Text) -> dict[str, object]:
    if isinstance(cell, Text):
        return {"cell_type": "markdown", "source": cell.markdown.strip()}
    source = cell.strip()
    return {"cell_type": "code", "source": source, "execution_count": None, "outputs": []}
