"""The stabilization diagram."""

from __future__ import annotations

import numpy as np

from vlab.charts import panel as style
from vlab.charts.panel import Panel, Series, panel
from vlab.core.power import decibels, power
from vlab.parametric.state_space.diagram import StabilizationDiagram

_LOOKS = {
    "settled": ("Settled", style.BLUE, "circle"),
    "frequency": ("Settled in frequency only", style.GREEN, "diamond"),
    "new": ("New", style.GREY, "cross"),
    "cancelled": ("Cancelled by a zero", style.RED, "triangle-down"),
}
_MARGIN = 1.2  # a mode just outside the band still shapes the response


def stabilization_chart(diagram: StabilizationDiagram) -> list[Panel]:
    best, (low, high) = diagram.best, diagram.best.band_hz
    marks = [
        (status, mode.frequency_hz, order)
        for order, model, row in zip(diagram.orders, diagram.models, diagram.status, strict=True)
        for mode, status in zip(model.modes, row, strict=True)
        if mode.frequency_hz < high * _MARGIN
    ]
    # Slow plants have their modes in the lowest few percent of the band.
    log_x = bool(marks) and bool(np.median([mark[1] for mark in marks]) < high / 20)
    start = low / _MARGIN**4 if log_x else 0
    series = []
    for kind, (label, color, shape) in _LOOKS.items():
        points = [mark[1:] for mark in marks if mark[0] == kind and mark[1] >= start]
        x, y = np.reshape(points, (-1, 2)).T
        series.append(Series(label, x, y, color, shape, size=50))
    # The response lies behind the marks, stretched over the orders, so that both share one axis.
    frequency_hz = (np.geomspace if log_x else np.linspace)(low, high, 800)
    powers = power(best.evaluate(frequency_hz))
    level = decibels((powers / (powers.mean(axis=0) + 1e-300)).mean(axis=(1, 2)))
    height = (level - level.min()) / (np.ptp(level) or 1) * (max(diagram.orders) + 1)
    curve = Series("Response of the best model (dB, scaled)", frequency_hz, height, style.ORANGE)
    orders, costs = np.array(diagram.orders, dtype=float), decibels(diagram.costs)
    at = [diagram.models.index(best)]
    label = f"Best: order {len(best.A)}"
    return [
        panel(
            [curve, *series],
            x_title="Frequency (Hz)",
            y_title="Order (states)",
            title="Stabilization diagram",
            log_x=log_x,
        ),
        panel(
            [
                Series("Fitted orders", orders, costs, style.BLACK, "circle", joined=True),
                Series(label, orders[at], costs[at], style.RED, "diamond", size=120),
            ],
            x_title="Order (states)",
            y_title="Cost (dB)",
            title="Cost of each order",
            height=160,
        ),
    ]
