"""How much of a distortion level a fault of the measurement can explain."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vlab.core.frozen import Complexes, Floats
from vlab.core.power import power
from vlab.nonparametric.floor import CAUSE, REMEDY, Carried
from vlab.nonparametric.frf import FrequencyResponse
from vlab.spectra.experiment import Experiment
from vlab.spectra.faults import Cause
from vlab.spectra.periodic import through
from vlab.spectra.quantization import crowding, repeating_error, step_of

MARGIN = 2  # the size of an artifact is an estimate, so distortion must exceed twice that
_ALIKE = 0.5  # neighbouring lines share only half of a transient that rings for long
# Distortion moves magnitude and phase alike. With this many independent values, chance gives the
# magnitudes under a tenth of their share once in 500 times.
_PHASE_ONLY, _FEWEST_VALUES = 0.1, 8
_ROUNDING = 1e-20  # of the output power; less is no scatter


class Artifact(NamedTuple):
    """What a fault adds to one output beyond the noise level, in powers per line as |Y|²."""

    kind: str  # that of its warning
    cause: str  # in words that can be the subject of a sentence
    remedy: str
    detection: float  # at the odd and even lines; infinite if the levels mean nothing
    total: float  # in the scatter between realizations
    all_lines: float  # summed up to half the sampling rate


_WORDS: dict[Cause, tuple[str, str, str]] = {
    "period": ("leakage", "a wrong period or start", "Correct the period and the start"),
    "clock": ("leakage", "a slipping clock", "Let the generator and the recorder share a clock"),
    "jump": (
        "leakage",
        "leakage from a wrong start, a wrong period or a transient",
        "Check the start and the period, and leave out any transient",
    ),
    "transient": ("transient", "a transient", "Skip the first period (--skip-periods 1)"),
    "changing": ("drift", "a system that changes with time", "Let the system settle for longer"),
}


def of_quantizers(experiment: Experiment, frf: FrequencyResponse) -> list[list[Artifact]]:
    """For each output, those of its own recorder and of the inputs' recorders."""
    data, lines = experiment.data, experiment.lines
    found: list[list[Artifact]] = [[] for _ in data.outputs]
    # On an odd grid the second half of a period mirrors the first, and so may the error.
    parity = 2 if lines.even.size else 1
    band = lines.excited[-1] - lines.excited[0] + 1
    turns = 2 * np.pi * lines.excited / data.period
    sides = (data.inputs, data.u, experiment.u), (data.outputs, data.y, experiment.y)
    for channels, samples, spectra in sides:
        for at, channel in enumerate(channels):
            if (step := step_of(data, channel, samples[:, :, at])) is None:
                continue
            variance = repeating_error(step, samples[0, :, at])
            slope = np.sqrt(2 * power(spectra.mean_at(lines.excited)[:, at]).mean(0) @ turns**2)
            per_line = parity * crowding(step, slope) * variance / data.period
            count = round(float(np.ptp(spectra.extremes[..., at])) / step) + 1
            cause = f"rounding to the recorder's {count} levels in {channel.name}"
            remedy = f"Record {channel.name} with a smaller range or with more bits"
            if spectra is experiment.y:
                found[at].append(
                    Artifact("quantized", cause, remedy, per_line, per_line, variance / 2)
                )
                continue
            for own, gain in zip(found, power(frf.response[..., at]).mean(axis=0), strict=True):
                size = float(gain * per_line)
                own.append(Artifact("quantized", cause, remedy, size, size, size * band))
    return found


def of_instrument(
    experiment: Experiment, frf: FrequencyResponse, floor: Carried, output_power: Floats
) -> list[list[Artifact]]:
    """For each output, the floor from the wiring check. `output_power` is [output, line]."""
    lines, found = experiment.lines, []
    band = lines.excited[-1] - lines.excited[0] + 1
    for at, own in enumerate(floor.outputs):
        # The inputs' distortion is subtracted from the output along with the inputs.
        passed = power(frf.response[:, at]).mean(axis=0) * frf.input_power.sum(axis=0)
        signals = np.array([output_power[at, lines.excited].sum(), *passed])
        odd, even = signals @ np.array([each[:2] for each in (own, *floor.inputs)])
        detection = total = (odd + even) / band
        if lines.even.size:  # each kind then falls on its own half of the lines
            total = 2 * odd / band
            # With a total level, the odd detection lines are not judged.
            detection = 2 * (max(odd, even) if frf.total_variance_of_mean is None else even) / band
        artifact = Artifact("instrument-floor", CAUSE, REMEDY, detection, total, odd + even)
        found.append([artifact] if odd + even else [])
    return found


def of_interpolation(doubt: float, lines: int) -> list[Artifact]:
    """That of the input correction, if it may have left this power at so many detection lines."""
    cause, remedy = "the correction for input power at the detection lines", "Lengthen the period"
    return [Artifact("coarse-correction", cause, remedy, doubt, 0, doubt * lines)] if doubt else []


def of_unsteadiness(
    experiment: Experiment,
    frf: FrequencyResponse,
    on_even: Complexes,
    on_excited: Complexes | None,
    noise: Floats | None,
) -> list[list[Artifact]]:
    """For each output, that of the first fault that keeps the periods from repeating.

    The residuals at the even and at the excited lines are [record, output, line], and `noise` is
    [output, line]. Such a fault leaves a jump where a period ends, whose spectrum is smooth.
    Distortion has a random phase at each line.
    """
    data, lines, y = experiment.data, experiment.lines, experiment.y
    cause = next((each for each in _WORDS if each in experiment.faults), None)
    if cause is None:
        return [[] for _ in data.outputs]
    if cause == "period":
        return [[Artifact(*_WORDS[cause], np.inf, np.inf, np.inf)] for _ in data.outputs]
    count = data.realizations
    # A residual lacks the part that went into the BLA, and that part is not smooth.
    restored = (count / max(count - 1, 1)) ** 2
    jump: Floats = np.zeros(len(data.outputs))
    between = jump
    if lines.even.size:
        jump = _smooth_power(on_even)  # a jump has no parity, so the odd lines hold as much
    elif on_excited is not None:
        jump = restored * _smooth_power(on_excited)
    if on_excited is not None and cause in {"clock", "changing"}:
        # A gain or a delay that differs between realizations is smooth against the response.
        response = y.mean_at(lines.excited) - on_excited
        between = restored * _smooth_power(on_excited * np.exp(-1j * np.angle(response)))
    if noise is not None:
        # Neither can exceed what the change within a record gives, kept up over all records.
        on_u, on_y = (
            each.deviation[:, -1] - each.deviation[:, 0]
            for each in (experiment.u.at(lines.excited), y.at(lines.excited))
        )
        jump = np.minimum(jump, power(on_y).mean(axis=(0, 2)))
        if cause in {"clock", "changing"}:
            # The variance of a steady change within one period is a twelfth of its square.
            change = power(on_y - through(frf.response, on_u)).mean(axis=(0, 2))
            within = change / (data.periods - 1) ** 2 / 12
            jump = jump + within
            between = np.minimum(between, within * data.periods**2 * count * (count + 1))
        if cause == "transient":  # the noise level holds what is in the first period alone
            held = noise[:, lines.even if lines.even.size else lines.excited].mean(axis=1)
            jump = np.maximum(jump - held / _ALIKE, 0)
    band = lines.excited[-1] - lines.excited[0] + 1
    return [
        [Artifact(*_WORDS[cause], own, own + more, own * band + more * lines.excited.size)]
        for own, more in zip(jump.tolist(), between.tolist(), strict=True)
    ]


def of_timing(experiment: Experiment, total: Floats | None) -> list[list[Artifact]]:
    """For each output, that of realizations in which it is shifted against the input.

    A shift leaves the magnitudes as they are. `total` is the total variance, [line, output].
    """
    data, excited = experiment.data, experiment.lines.excited
    found: list[list[Artifact]] = [[] for _ in data.outputs]
    if total is None or len(data.inputs) > 1 or experiment.faults.keys() & {"period", "clock"}:
        return found
    on_u, on_y = experiment.u.mean_at(excited), experiment.y.mean_at(excited)
    u, y = np.abs(on_u), np.abs(on_y)
    fitted = u * ((y * u).sum(axis=0) / (u**2).sum(axis=0))
    expected = 2 * ((y - fitted) ** 2).sum(axis=0).mean(axis=-1) / (len(u) - 1)
    suspects = expected < _PHASE_ONLY * total.mean(axis=0)
    if not suspects.any():
        return found
    # In a loop, a disturbed input can raise the total level while the phases stay together.
    turns = np.exp(1j * np.angle(on_y * on_u.conj()))
    of_phase = (y**2 * power(turns - turns.mean(axis=0))).sum(axis=0).mean(axis=-1) / (len(u) - 1)
    suspects &= expected < _PHASE_ONLY * of_phase
    cause = "a delay between input and output that changes"
    remedy = "Record the input together with the output, from the same start"
    for at, powers in enumerate(total.T):
        if (level := float(powers.mean())) <= _ROUNDING * np.mean(y[:, at] ** 2):
            continue
        values = (len(u) - 1) / np.sum((powers / powers.sum()) ** 2)
        if values >= _FEWEST_VALUES and suspects[at]:
            size = float(level - expected[at])
            found[at].append(Artifact("timing", cause, remedy, 0, size, size * excited.size))
    return found


def _smooth_power(spectra: Complexes) -> Floats:
    """The power per line in what neighbouring lines share, for each output."""
    shared = (spectra[..., 1:] * spectra[..., :-1].conj()).real.sum(axis=-1).mean(axis=0)
    whole = power(spectra).mean(axis=(0, 2))
    return np.asarray(np.clip(shared / spectra.shape[-1] / _ALIKE, 0, whole))
