"""The units of a transfer function's parameters."""

from __future__ import annotations

from vlab.core.units import gain_unit, per_seconds, raised
from vlab.parametric.model import TransferFunction


def parameter_units(model: TransferFunction) -> list[str]:
    """In the order of `parameters`. The leading 1 of the denominator sets the powers of s."""
    order, size = model.denominator.size - 1, model.numerator.shape[-1]
    in_s = model.domain == "s"
    units = [
        per_seconds(gain_unit(output, input), (order - power) * in_s)
        for output in model.outputs
        for input in model.inputs
        for power in reversed(range(size))
    ]
    units += [raised("s", -below) if in_s else "" for below in range(1, order + 1)]
    return units + [""] * (model.parameters.size - len(units))
