"""Charts of the poles, zeros and step responses of models, and of a scan of the delay."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from vlab.analysis.scans import DelayScan
from vlab.charts import panel as style
from vlab.charts.panel import Drawing, Panel, Series, panel, with_unit
from vlab.charts.summary import Table
from vlab.core.frozen import Complexes
from vlab.core.power import decibels
from vlab.core.units import amount, gain_unit
from vlab.parametric.base import Model
from vlab.parametric.dynamics import is_nonlinear, linear_part, poles_and_zeros, step_response

_CROSS = "M-1,-.7L-.7,-1L0,-.3L.7,-1L1,-.7L.3,0L1,.7L.7,1L0,.3L-.7,1L-1,.7L-.3,0Z"
_RING = "M-1,0A1,1 0 1 0 1,0A1,1 0 1 0 -1,0ZM-.7,0A.7,.7 0 1 1 .7,0A.7,.7 0 1 1 -.7,0Z"
_FAR = 3  # times the band or the unit circle; a root beyond that would squeeze the others
_ASPECT = 1.45  # of the chart on a laptop, where the unit circle should look round
_SMALL_STEP = 0.1


def pole_chart(
    models: Mapping[str, Model], output: int, input: int, colors: Sequence[str]
) -> list[Panel]:
    """In the z plane if all models are sampled at one rate, and otherwise in the s plane."""
    parts = {name: linear_part(model) for name, model in models.items()}
    in_z = {(each.domain, each.fs_hz) for each in parts.values()} == {
        ("z", next(iter(parts.values())).fs_hz)
    }
    top = 1 if in_z else 2 * np.pi * max(each.band_hz[1] for each in parts.values())
    marks, far = [], 0
    for (name, model), color in zip(parts.items(), colors, strict=True):
        both = poles_and_zeros(model, output, input)
        for kind, shape, roots in zip(("Poles", "Zeros"), (_CROSS, _RING), both, strict=True):
            if model.domain == "z" and not in_z:
                roots = model._in_s(roots[roots != 0])
            near = roots[np.abs(roots) <= _FAR * top]
            far += roots.size - near.size
            label = f"{kind} of {name}" if name else kind
            marks.append(Series(label, near.real, near.imag, color, shape, size=110))
    x, y = (np.concatenate([getattr(each, axis) for each in marks]) for axis in "xy")
    if in_z:
        circle = np.exp(1j * np.linspace(0, 2 * np.pi, 181))
        edge = Series("Unit circle", circle.real, circle.imag, style.GREY, path=True)
        height = 1.1 * np.abs(x + 1j * y).max(initial=1)
        along, unit = (-_ASPECT * height, _ASPECT * height), ""
    else:
        width = np.abs(x).max(initial=0) or top
        height = 1.15 * (y.max(initial=0) or width)
        ends = np.array([-height, height])
        edge = Series("Limit of stability", np.zeros(2), ends, style.GREY, path=True)
        along, unit = (x.min(initial=0) - 0.2 * width, x.max(initial=0) + 0.2 * width), "rad/s"
    title = f"Poles and zeros in the {'z' if in_z else 's'} plane"
    title += f", with {far} more far outside" * bool(far)
    titles = with_unit("Real part", unit), with_unit("Imaginary part", unit), title
    reach = along, (-height, height)
    return [Drawing((edge, *marks), *titles, height=340, reach=reach).panel()]


def pole_table(model: Model, output: int, input: int) -> Table:
    linear = linear_part(model)

    def rows(kind: str, roots: Complexes) -> list[list[str]]:
        listed = []
        for root in roots[roots.imag >= 0]:
            place = f"{root.real:.5g}" + f" ± {root.imag:.5g}j" * bool(root.imag)
            s = linear._in_s(np.array([root]))[0] if root else 0j
            mode = [f"{abs(s) / (2 * np.pi):.5g}", f"{-s.real / abs(s):.3g}"] if s else ["–", "–"]
            listed.append((abs(s), [kind, place, *mode]))
        return [row for _, row in sorted(listed)]

    poles, zeros = poles_and_zeros(model, output, input)
    header = [
        "Root",
        "s (rad/s)" if linear.domain == "s" else "z",
        "Frequency (Hz)",
        "Damping ratio",
    ]
    return Table("Poles and zeros", header, rows("Pole", poles) + rows("Zero", zeros))


def step_series(model: Model, output: int, input: int, size: float, look: Series) -> Series:
    time_s, response = step_response(model, output, input, size)
    return replace(look, x=time_s, y=response, path=True)


def step_panel(series: Sequence[Series], unit: str, title: str) -> Panel:
    y_title = with_unit("Change of the output over the step", unit)
    return panel(series, x_title="Time (s)", y_title=y_title, title=title)


def step_chart(model: Model, output: int, input: int, size: float) -> list[Panel]:
    """A nonlinear model gets steps up, down and small, which would coincide for a linear one."""
    y, u = model.outputs[output], model.inputs[input]
    looks = [(size, style.BLUE, "solid")]
    if is_nonlinear(model):
        looks += [(-size, style.RED, "dashed"), (_SMALL_STEP * size, style.BLACK, "dotted")]
    series = []
    for step, color, dash in looks:
        label = f"Step of {amount(step, u.unit, 3)}"
        look = Series(label, np.zeros(0), np.zeros(0), color, dash=dash)
        series.append(step_series(model, output, input, step, look))
    return [step_panel(series, gain_unit(y, u), f"Step response from {u.name} to {y.name}")]


def delay_chart(scan: DelayScan) -> list[Panel]:
    x, y, best = scan.delays_s, decibels(scan.costs), scan.delays_s == scan.best_s
    series = [
        Series("Fitted delays", x, y, style.BLACK, "circle", joined=True),
        Series(f"Best: {scan.best_s:.4g} s", x[best], y[best], style.RED, "diamond", size=120),
    ]
    return [panel(series, x_title="Delay (s)", y_title="Cost (dB)", title="Delay scan", height=260)]
