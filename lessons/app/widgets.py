"""Pieces of page that the workbench and the lessons share."""

from __future__ import annotations

import re
import zlib
from collections.abc import Iterable
from typing import Any

import streamlit as st

import vlab
from lessons.notebook import as_notebook, as_script
from vlab.charts.panel import FINISH, Panel
from vlab.charts.plot import panels_of
from vlab.charts.summary import Table

SETTINGS_CHANGED = "The settings have changed. Press **Measure** to update the results below."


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
        st.caption(
            "Point at a marker for its value. Shift + scroll zooms, and a double click resets."
        )


def show_panel(panel: Panel, **options: Any) -> None:
    fitted = {} if panel.is_grid else {"autosize": {"type": "fit-x", "contains": "padding"}}
    width: Any = "stretch" if fitted else "content"
    name = f"table{zlib.crc32(panel.data.select_dtypes('number').to_numpy().tobytes()):x}"
    table = {"data": {"name": name}, "datasets": {name: panel.data}}
    st.vega_lite_chart(
        spec=FINISH | panel.spec | fitted | table, theme=None, width=width, **options
    )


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
