"""Charts of the curves of a nonlinear model, and of a scan of structures."""

from __future__ import annotations

import numpy as np

from vlab.charts import panel as style
from vlab.charts.panel import Panel, Series, panel
from vlab.parametric.blocks.curves import Curve
from vlab.parametric.blocks.model import BlockModel
from vlab.parametric.blocks.one_branch import NonlinearModel
from vlab.parametric.blocks.scan import StructureScan

_POINTS = 200
_BEYOND = 0.1  # of the data's range, on each side
_SLICES = (0.1, 0.5, 0.9)  # the shares of the data that lie under each value of a second signal


def curve_chart(model: BlockModel) -> list[Panel]:
    name = f"{model.structure.title()} model"
    return [
        _curve_panel(
            curve, f"{name}: curve {at}" if len(model.curves) > 1 else f"{name}: its curve"
        )
        for at, curve in enumerate(model.curves, start=1)
    ]


def branch_panels(result: object) -> list[Panel]:
    """What a model with one branch shows under its linear part."""
    return [_curve_panel(result._curve, "Its curve")] if isinstance(result, NonlinearModel) else []


def _curve_panel(curve: Curve, title: str) -> Panel:
    z = curve.samples[0]
    inside = np.linspace(z.min(), z.max(), _POINTS)
    if len(curve.samples) == 1:
        beyond = np.linspace(0, _BEYOND * np.ptp(z), _POINTS // 10)
        series = [
            Series("Fitted curve", inside, curve(inside), style.BLACK),
            *(
                Series("Beyond the data", each, curve(each), style.RED, dash="dashed")
                for each in (z.min() - beyond[::-1], z.max() + beyond)
            ),
        ]
    else:
        title += f". Second signal: {curve.labels[1]}"
        looks = zip(
            (style.GREEN, style.BLACK, style.RED), ("dotted", "solid", "dashed"), strict=True
        )
        series = [
            Series(f"Second signal at {level:.3g}", inside, curve(inside, level), color, dash=dash)
            for level, (color, dash) in zip(
                np.quantile(curve.samples[1], _SLICES), looks, strict=True
            )
        ]
    data = Series("Where the data lay", z, curve(*curve.samples), style.BLUE, "circle")
    return panel(
        [*series, data], x_title=curve.labels[0], y_title=curve.labels[-1], title=title, height=240
    )


def scan_chart(scan: StructureScan) -> list[Panel]:
    counts = scan.parameter_counts.astype(float)
    series = [
        Series(
            f"{at + 1}. {name.title()}",
            counts[[at]],
            scan.errors_db[[at]],
            *look,
            size=100 if at else 400,
        )
        for at, (name, look) in enumerate(zip(scan.structures, style.LOOKS, strict=False))
    ]
    ranking = panel(
        series,
        x_title="Parameters (count)",
        y_title="Error on data left out (dB)",
        title="Structure scan",
        height=200,
        y_span=140,
    )
    return [ranking, *(curve_chart(scan.best) if isinstance(scan.best, BlockModel) else ())]
