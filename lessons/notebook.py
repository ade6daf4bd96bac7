"""Cells of Python as a script or as a Jupyter notebook."""

from __future__ import annotations

import json


def as_script(title: str, cells: list[str]) -> str:
    return f'"""{title}"""\n\n' + "\n\n".join(cell.strip() for cell in cells) + "\n"


def as_notebook(title: str, cells: list[str]) -> str:
    heading: dict[str, object] = {"cell_type": "markdown", "source": f"# {title}"}
    code: list[dict[str, object]] = [
        {"cell_type": "code", "source": cell.strip(), "execution_count": None, "outputs": []}
        for cell in cells
    ]
    notebook = {
        "nbformat": 4,
        "nbformat_minor": 5,
        "metadata": {"kernelspec": {"name": "python3", "display_name": "Python 3"}},
        "cells": [
            {"id": f"cell{at}", "metadata": {}, **cell} for at, cell in enumerate([heading, *code])
        ],
    }
    return json.dumps(notebook, indent=1)
