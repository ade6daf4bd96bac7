"""A linear model for spreadsheets, MATLAB and python-control."""

from __future__ import annotations

from typing import Any

import numpy as np

from vlab.analysis.model_units import parameter_units
from vlab.core.errors import InputError
from vlab.core.frozen import Floats
from vlab.parametric.linear_model import LinearModel, has_bounds
from vlab.parametric.model import TransferFunction
from vlab.parametric.state_space.model import StateSpace

_LINES = 1000  # of a model that is exported as a frequency response


def model_rows(model: LinearModel) -> list[list[object]]:
    """Of a summary: the quantity, what it is of, its value, and perhaps its 95 % bounds."""
    rows: list[list[object]] = [
        ["model_domain", "", model.domain],
        ["model_delay_s", "", model.delay_s],
    ]
    bounded = has_bounds(model)
    if isinstance(model, TransferFunction):
        bounds = model.confidence_interval().tolist() if bounded else None
        for at, name in enumerate(model.parameter_names):
            value = float(model.parameters[at])
            rows.append(["model_parameter", name, value, *(bounds[at] if bounds else ())])
        units = zip(model.parameter_names, parameter_units(model), strict=True)
        rows += [["model_parameter_unit", name, unit] for name, unit in units]
    intervals = model.mode_intervals().tolist() if bounded else None
    for at, mode in enumerate(model.modes):
        for which, name in enumerate(("frequency_hz", "damping")):
            interval = intervals[at][which] if intervals else ()
            rows.append([f"mode_{name}", at + 1, getattr(mode, name), *interval])
    if isinstance(model, StateSpace):
        for number, shaped in enumerate(model.modes, start=1):
            for output, part in zip(model.outputs, shaped.shape, strict=True):
                rows.append(["mode_shape_real", f"{number} {output.name}", part.real])
                rows.append(["mode_shape_imaginary", f"{number} {output.name}", part.imag])
        for name in "ABCD":
            entries = np.ndenumerate(getattr(model, name))
            rows += [[f"model_{name}", f"[{r},{c}]", float(entry)] for (r, c), entry in entries]
    return rows


def model_struct(model: LinearModel) -> dict[str, Any]:
    """None stands for what is not known."""
    bounded = has_bounds(model)
    struct: dict[str, Any] = {
        "domain": model.domain,
        "delay_s": model.delay_s,
        "mode_frequency_hz": np.array([mode.frequency_hz for mode in model.modes]),
        "mode_damping": np.array([mode.damping for mode in model.modes]),
    }
    if isinstance(model, StateSpace):
        return struct | {
            **{name: getattr(model, name) for name in "ABCD"},
            "mode_shapes": np.array([mode.shape for mode in model.modes]).T,
            "mode_intervals": model.mode_intervals() if bounded else None,
        }
    assert isinstance(model, TransferFunction)
    numerator = np.empty(model.numerator.shape[:2], dtype=object)
    for entry in np.ndindex(*numerator.shape):
        numerator[entry] = model.numerator[entry][None]
    return struct | {
        "numerator": numerator,
        "denominator": model.denominator[None],
        "parameter_names": np.array(model.parameter_names, dtype=object),
        "parameter_units": np.array(parameter_units(model), dtype=object),
        "parameters": model.parameters,
        "intervals": model.confidence_interval() if bounded else None,
    }


def model_script(model: LinearModel) -> list[str]:
    """Lines of Python that follow `import control`, and that of `array` and `pi`."""
    if not model.delay_s:
        return [f"model = {_call(model.to_control())}"]
    lines = [
        f"delay_s = {float(model.delay_s)!r}",
        f"model_without_delay = {_call(model._without_delay().to_control())}",
    ]
    try:
        whole = _call(model.to_control())
    except InputError:
        low, high = model.band_hz
        # Even steps alone would skip the lower decades of a wide band.
        by_decades = np.geomspace(low or high / _LINES, high, _LINES)
        frequency_hz: Floats = np.union1d(np.linspace(low, high, _LINES), by_decades)
        response = np.moveaxis(model.evaluate(frequency_hz), 0, -1).tolist()
        text = (
            "python-control cannot hold this delay in a rational model. So model is the exact "
            "frequency response, and model_without_delay and delay_s are its two parts."
        )
        whole = f"control.frd(array({response}), 2 * pi * array({frequency_hz.tolist()}))"
        return [*lines, f"warnings.append({text!r})", f"model = {whole}"]
    if model.domain == "s":
        lines.append(f"# With a Pade approximation of the delay, up to {model.band_hz[1]:g} Hz.")
    return [*lines, f"model = {whole}"]


def _call(system: Any) -> str:
    if hasattr(system, "A"):
        matrices = ", ".join(str(getattr(system, name).tolist()) for name in "ABCD")
        return f"control.ss({matrices}, {float(system.dt)})"
    numerators, denominators = (
        [[entry.tolist() for entry in row] for row in each] for each in (system.num, system.den)
    )
    return f"control.tf({numerators}, {denominators}, {float(system.dt)})"
