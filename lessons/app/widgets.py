"""Pieces of page that the workbench and the lessons share."""

from __future__ import annotations

import re
import textwrap
import zlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

import streamlit as st

import vlab
from lessons.frame.schematic import describe, draw
from lessons.notebook import as_notebook, as_script
from systems.entry import Schematic
from vlab.charts.finish import FINISH
from vlab.charts.panel import Panel
from vlab.charts.plot import panels_of
from vlab.charts.summary import Table

_CHART_HINT = "Point at a chart for its values. Shift + scroll zooms, and a double click resets."
_TITLE_OF_A_PHONE = 46  # characters in a line


@cache
def asset(name: str) -> str:
    return (Path(__file__).parent / "assets" / name).read_text(encoding="utf-8")


def as_text(text: str) -> str:
    """Text that Markdown shows as it is."""
    # Streamlit finds links and :icons: even in escaped text, but not across an invisible joiner.
    joined = re.sub(r"(?i)(:(?=[/a-z+]|[\w-]+:)|@|\bwww)", "\\1\u2060", " ".join(text.splitlines()))
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", joined)


def show_chart(result: Any, **overlays: Any) -> None:
    show_panels(panels_of(result, **overlays))


def show_panels(panels: Iterable[Panel], *, hint: bool = True) -> None:
    # Streamlit fits a single panel to the page, but lets a stack of them run over its edge.
    with st.container(gap=None):
        for panel in panels:
            show_panel(panel)
    if hint:
        show_chart_hint(has_trace=False)


def show_chart_hint(*, has_trace: bool) -> None:
    st.caption("The faint trace is the run before. " * has_trace + _CHART_HINT)


def show_panel(panel: Panel, **options: Any) -> None:
    name = f"table{zlib.crc32(panel.data.select_dtypes('number').to_numpy().tobytes()):x}"
    table = {"data": {"name": name}, "datasets": {name: panel.data}}
    show_spec(panel.spec | table, panel.description, **options)


def show_spec(spec: dict[str, Any], description: str, **options: Any) -> None:
    fitted = {} if "facet" in spec else {"autosize": {"type": "fit-x", "contains": "padding"}}
    width: Any = "stretch" if fitted else "content"
    title = {"title": textwrap.wrap(spec["title"], _TITLE_OF_A_PHONE) or ""}
    spec = FINISH | spec | fitted | title
    st.vega_lite_chart(spec=spec, theme=None, width=width, alt=description, **options)


def show_schematic(schematic: Schematic) -> None:
    st.image(draw(schematic), width="stretch", alt=describe(schematic))


def show_table(table: Table) -> None:
    rows = [[as_text(cell) for cell in row] for row in (table.header, *table.rows)]
    rows.insert(1, ["---"] * len(table.header))
    lines = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    st.markdown(f"**{as_text(table.title)}**\n\n{lines}" if table.title else lines)


def show_verdict(verdict: vlab.Verdict, output: str = "") -> None:
    box = {True: st.success, False: st.warning, None: st.info}[verdict.linear_enough]
    box(f"**Verdict{f' on {as_text(output)}' if output else ''}.** {as_text(verdict.text)}")


def show_code(title: str, cells: list[str], name: str) -> None:
    script = as_script(title, cells)
    st.code(script, language="python", wrap_lines=True)
    with st.container(horizontal=True):
        st.download_button("Download the script", script, f"{name}.py", on_click="ignore")
        notebook = as_notebook(title, cells)
        st.download_button("Download the notebook", notebook, f"{name}.ipynb", on_click="ignore")
    st.caption(
        f"Put the script in the vlab folder and run it with `python run.py {name}.py`, or with "
        "any Python that has vlab installed."
    )
