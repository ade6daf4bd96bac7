"""One HTML file that holds text, tables, charts and the code that draws them."""

from __future__ import annotations

import json
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from string import Template
from typing import TYPE_CHECKING, Any

from vlab.charts.summary import Table

if TYPE_CHECKING:
    from vlab.charts.panel import Panel


_CHART_HELP = "In a chart, hold Shift and scroll to zoom, drag to pan, and double-click to reset."


class Page:
    """Text that it is given stays text."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._parts: list[str] = []
        self._charts: list[dict[str, Any]] = []

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def text(self, text: str, lead: str = "") -> None:
        self._parts.append(f"<p>{f'<b>{escape(lead)}</b> ' if lead else ''}{escape(text)}</p>")

    def markup(self, html: str) -> None:
        """The exception: HTML that the caller vouches for."""
        self._parts.append(html)

    def warnings(self, texts: tuple[str, ...]) -> None:
        self._parts += [f'<p class="warning">{escape(text)}</p>' for text in texts]

    def table(self, table: Table) -> None:
        def row(cells: list[str], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        body = row(table.header, "th") + "".join(row(cells, "td") for cells in table.rows)
        self._parts.append(f"<table><caption>{escape(table.title)}</caption>{body}</table>")

    def chart(self, panels: Sequence[Panel]) -> None:
        from vlab.charts.finish import stacked_spec

        self._parts.append(f'<div class="chart" id="chart{len(self._charts)}"></div>')
        description = " ".join(each.description for each in panels)
        self._charts.append(stacked_spec(panels) | {"description": description})

    def details(self, summary: str, text: str) -> None:
        self._parts.append(
            f"<details><summary>{escape(summary)}</summary><pre>{escape(text)}</pre></details>"
        )

    def html(self) -> str:
        import vl_convert

        page = Template(files("vlab.charts").joinpath("report.html").read_text(encoding="utf-8"))
        return page.substitute(
            title=escape(self._title),
            body="\n".join(self._parts),
            help=_CHART_HELP if self._charts else "",
            library=vl_convert.javascript_bundle() if self._charts else "",  # type: ignore[call-arg]
            charts=json.dumps(self._charts).replace("<", "\\u003c"),  # no text may close the script
        )
