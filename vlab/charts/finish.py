"""Panels as one finished chart, for a page or for Altair."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, cast

from vlab.charts.panel import BLACK, Panel

if TYPE_CHECKING:
    import altair as alt

    Chart = alt.LayerChart | alt.FacetChart | alt.VConcatChart

# A white ground, because the paper's colours include black. Explicit text colours, or a dark page
# would lend its pale ones.
_TEXT = {"labelFontSize": 12, "labelColor": BLACK, "titleColor": BLACK}
FINISH: dict[str, Any] = {
    "config": {
        "axis": {**_TEXT, "titleFontSize": 13, "titleFontWeight": "normal", "gridColor": "#e8e8e8"},
        "legend": {**_TEXT, "labelLimit": 260, "offset": 8},
        "title": {"fontSize": 14, "anchor": "start", "color": BLACK},
        "header": _TEXT,
    },
    "background": "white",
    "padding": {"left": 10, "right": 14, "top": 10, "bottom": 10},
    "usermeta": {"embedOptions": {"renderer": "canvas"}},  # quick with thousands of markers
}
_APART = {"scale": {"color": "independent", "shape": "independent"}}


def stacked_spec(panels: Sequence[Panel]) -> dict[str, Any]:
    """The finished chart as Vega-Lite, with its data."""
    specs = [each.spec | {"data": {"values": each.data.to_dict("records")}} for each in panels]
    return FINISH | (specs[0] if len(specs) == 1 else {"vconcat": specs, "resolve": _APART})


def stack(panels: Sequence[Panel]) -> Chart:
    """The finished chart for Altair."""
    import altair as alt

    def layer(spec: dict[str, Any]) -> Any:
        parts = {name: copy.deepcopy(spec[name]) for name in ("mark", "transform") if name in spec}
        chart = alt.Chart(encoding=alt.FacetedEncoding(**copy.deepcopy(spec["encoding"])), **parts)
        for param in spec.get("params", ()):
            options = param["select"] | {"name": param["name"]}
            if options.pop("type") == "interval":
                chart = chart.add_params(alt.selection_interval(bind="scales", **options))
            else:
                chart = chart.add_params(alt.selection_point(**options))
        return chart

    def layered(spec: dict[str, Any]) -> Any:
        sizes = {name: spec[name] for name in ("width", "height") if name in spec}
        return alt.layer(*map(layer, spec["layer"])).properties(**sizes)

    def converted(each: Panel) -> Any:
        if not each.is_grid:
            return layered(each.spec).properties(data=each.data, title=each.spec["title"])
        column = alt.Column(**each.spec["facet"]["column"])
        # In a stack, Altair gives a grid's selections to its first layer, so the crosshair's
        # unseen points go there.
        *layers, points = each.spec["spec"]["layer"]
        cell = layered(each.spec["spec"] | {"layer": [points, *layers]})
        grid = cell.facet(column=column, data=each.data)
        return grid.properties(title=each.spec["title"], spacing=each.spec["spacing"])

    charts = [converted(each) for each in panels]
    chart = charts[0] if len(charts) == 1 else alt.vconcat(*charts, resolve=_APART)
    description = " ".join(each.description for each in panels)
    return cast("Chart", chart.properties(description=description, **copy.deepcopy(FINISH)))
