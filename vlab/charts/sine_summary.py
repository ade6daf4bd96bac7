"""What the sine methods and the classical tests found, as text and as JSON."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import numpy as np

from vlab.charts.summary import Table
from vlab.core.power import decibels, power
from vlab.core.units import amount, displacement_unit, gain_unit, raised
from vlab.diagnosis.linearity import LinearityTests
from vlab.sines.describing import DescribingFunctions
from vlab.sines.restoring_force import RestoringForce
from vlab.sines.swept import SweptResponse

SineResult = DescribingFunctions | SweptResponse | RestoringForce | LinearityTests


def outputs_of(result: SineResult) -> range:
    if isinstance(result, SweptResponse):
        return range(len(result.data.outputs))
    return range(len(result.outputs) if isinstance(result, DescribingFunctions) else 1)


def sine_summary(result: SineResult, output: int) -> tuple[str, str, Table | None]:
    """A heading, a paragraph and perhaps a table."""
    if isinstance(result, DescribingFunctions):
        return _describing_summary(result, output)
    if isinstance(result, SweptResponse):
        first, last = result.frequency_hz[[0, -1]]
        peak = np.abs(result.harmonics[:, 0, output]).max()
        text = (
            f"From {first:.4g} to {last:.4g} Hz. The peak is at {result.peak_hz[output]:.4g} "
            f"Hz, and the steepest change at {result.steepest_hz[output]:.4g} Hz. The first "
            f"harmonic peaks at {amount(peak, result.data.outputs[output].unit, 3)}."
        )
        return f"Swept sine: {result.data.outputs[output].name}", text, None
    if isinstance(result, RestoringForce):
        ratio = result.stiffness_ratio
        kind = "hardens" if ratio > 1.03 else "softens" if ratio < 0.97 else "is close to linear"
        text = (
            f"The joint {kind}: at large amplitudes it is {ratio:.2f} times as stiff as at small "
            f"ones. A cubic through the curve has k3/k1 = "
            f"{amount(result.cubic_ratio, _cubic_unit(result))}."
        )
        return f"Restoring force on {result.output.name}", text, None
    rows = [
        [
            each.name,
            f"{each.statistic:.3g}",
            f"{each.threshold:.3g}",
            "nonlinear" if each.nonlinear else "nothing found",
            each.detects,
        ]
        for each in result.tests
    ]
    text = (
        f"{sum(each.nonlinear for each in result.tests)} of {len(result.tests)} tests find a "
        "nonlinearity. On a linear system, each does so at most "
        f"{100 * result.false_alarm:g} % of the time."
    )
    return (
        "Classical tests",
        text,
        Table("", ["Test", "Number", "Threshold", "Result", "It detects"], rows),
    )


def _cubic_unit(result: RestoringForce) -> str:
    return raised(displacement_unit(result.output.unit, result.quantity), -2)


def _describing_summary(result: DescribingFunctions, output: int) -> tuple[str, str, Table]:
    values, deviation = result.per_amplitude[..., output], result.per_amplitude_deviation
    floor = 1e-6 * np.abs(values[..., :1]) + (
        0 if deviation is None else 3 * deviation[..., output]
    )
    cells = np.where(np.abs(values) > floor, np.char.mod("%.1f", decibels(power(values))), "noise")
    rows = [
        [f"{result.frequency_hz[f]:.4g}", f"{result.amplitude[a]:g}", *cells[f, a].tolist()]
        for f, a in np.argwhere(result.measured)
    ]
    unit, drive = gain_unit(result.outputs[output], result.input), result.input.unit
    header = [
        "Hz",
        f"Amplitude ({drive})" if drive else "Amplitude",
        *(f"Order {k + 1}" for k in range(values.shape[2])),
    ]
    text = (
        "The amplitude of each output harmonic, divided by that of the input. A linear system has "
        "order 1 alone."
    )
    return (
        f"Describing functions: {result.outputs[output].name}",
        text,
        Table(f"Magnitudes in dB re 1 {unit}" if unit else "Magnitudes in dB", header, rows),
    )


def _listed(values: Any) -> Any:
    return None if values is None else np.ma.masked_invalid(values).tolist()


def sine_dict(result: SineResult) -> dict[str, Any]:
    if isinstance(result, RestoringForce):
        return {
            "stiffness_ratio": result.stiffness_ratio,
            "cubic_ratio": result.cubic_ratio,
            "cubic_ratio_unit": _cubic_unit(result),
        }
    if isinstance(result, LinearityTests):
        tests = [{**asdict(each), "nonlinear": each.nonlinear} for each in result.tests]
        return {"false_alarm": result.false_alarm, "tests": tests, "warnings": result.warnings}
    if isinstance(result, SweptResponse):
        inputs, outputs = result.data.inputs, result.data.outputs
        names = ("frequency_hz", "upper_envelope", "lower_envelope", "peak_hz", "steepest_hz")
        arrays = {name: getattr(result, name) for name in names} | {
            "harmonics": np.abs(result.harmonics)
        }
    else:
        inputs, outputs = (result.input,), result.outputs
        arrays = {
            "frequency_hz": result.frequency_hz,
            "amplitude": result.amplitude,
            "per_amplitude": np.abs(result.per_amplitude),
            "per_input_power": np.abs(result.per_input_power),
            "per_amplitude_deviation": result.per_amplitude_deviation,
            "phase_deg": np.degrees(np.angle(result.per_amplitude)),
            "phase_deviation_deg": result.phase_deviation_deg,
        }
    return {
        **{name: _listed(values) for name, values in arrays.items()},
        "inputs": [asdict(each) for each in inputs],
        "outputs": [asdict(each) for each in outputs],
        "warnings": result.warnings,
    }
