"""The ground truth of a simulated plant, in the terms that the analysis uses."""

from __future__ import annotations

from vlab.core.data import Channel
from vlab.core.errors import Notice
from vlab.core.frozen import Complexes, Floats, Frozen, frozen
from vlab.nonparametric.distortions import Levels
from vlab.spectra.lines import Lines


@frozen
class Truth(Frozen):
    """The BLA and the distortion of a plant without noise, for one class of excitation.

    Attributes:
        frequency_hz: The excited lines.
        lines: The line numbers by role.
        response: The BLA, [line, output, input].
        standard_error: That of `response`. None if it is exact, or cannot be estimated.
        distortion_power: The stochastic nonlinear part of the output in one realization, as
            |Y|² for Y = rfft(y)/N, at the excited lines: [line, output]. None if the signal is
            not random.
        levels: The distortion in dB for each output, to compare with a measurement's.
        level_errors: Their standard errors in dB. None if exact, or they cannot be estimated.
        exact: Whether `response` comes from a closed form and not from a simulation.
        levels_exact: The same for `distortion_power` and `levels`.
        method: How the truth was found, in words.
        inputs: Names and units of the inputs.
        outputs: Names and units of the outputs.
        warnings: Why something is None.
    """

    frequency_hz: Floats
    lines: Lines
    response: Complexes
    standard_error: Floats | None
    distortion_power: Floats | None
    levels: tuple[Levels, ...]
    level_errors: tuple[Levels, ...] | None
    exact: bool
    levels_exact: bool
    method: str
    inputs: tuple[Channel, ...]
    outputs: tuple[Channel, ...]
    warnings: tuple[Notice, ...] = ()
