"""Noticing that feedback biases the direct estimate."""

from __future__ import annotations

from typing import Literal

import numpy as np

from vlab.core import checks as check
from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Complexes, Floats, Integers
from vlab.core.power import power, summed_power
from vlab.nonparametric._regression import Estimate
from vlab.spectra.experiment import Experiment
from vlab.spectra.trend import evident_slopes, ramp_spectrum

Method = Literal["direct", "indirect"] | None

_NOTICEABLE = 0.01  # a bias of 1 %, which is the paper's at a signal-to-noise ratio of 20 dB
_LINES_PER_BLOCK = 24  # enough to average the scatter, and few enough to locate a bias
_SIGNIFICANT = 3**2  # three standard deviations, which scatter alone seldom reaches
_LEAST_COHERENCE = 0.5  # independent disturbances give about 1 / _LINES_PER_BLOCK
_MOSTLY_DRIFT = 0.25  # of the power in the input; so much drift can give the coherence by itself
_ADVICE = "The indirect method, with the reference, has no such bias."


def uses_reference(method: Method, reference: object) -> bool:
    if method is not None:
        check.choice("method", method, ("direct", "indirect"))
    if method == "indirect" and reference is None:
        raise InputError("method='indirect' needs the reference r, which this data does not have")
    return reference is not None and method != "direct"


def _block_sums(values: Complexes | Floats) -> Complexes:
    """Sums over runs of lines, which are the first axis."""
    blocks = max(1, len(values) // _LINES_PER_BLOCK)
    return np.asarray(np.add.reduceat(values, np.arange(blocks) * len(values) // blocks))


def _notice(bias: Floats, frequency_hz: Floats, cause: str) -> list[Notice]:
    worst = int(np.argmax(bias))
    if bias[worst] < _NOTICEABLE:
        return []
    near_hz = frequency_hz[int((worst + 0.5) * frequency_hz.size / bias.size)]
    size = f"{100 * bias[worst]:.0f} % near {near_hz:.3g} Hz"
    return [Notice("biased", f"The direct estimate is biased by about {size}: {cause}. {_ADVICE}")]


def bias_against(direct: Complexes, indirect: Complexes, frequency_hz: Floats) -> list[Notice]:
    """A difference that keeps its direction from line to line is a bias; scatter does not."""
    size = np.abs(_block_sums(power(indirect)))
    differences = (direct - indirect) * indirect.conj()
    total, scatter = _block_sums(differences), np.abs(_block_sums(power(differences)))
    bias = np.where(power(total) > _SIGNIFICANT * scatter, np.abs(total), 0) / np.maximum(
        size, 1e-300
    )
    cause = "feedback or input noise makes it differ from the indirect one"
    return _notice(bias.max(axis=(1, 2)), frequency_hz, cause)


def _cross_and_auto(u: Complexes, y: Complexes) -> Complexes:
    """The sums of Y Ū, |U|² and |Y|² at each line, which is the last axis."""
    u, y = (spectra.reshape(-1, spectra.shape[-1]) for spectra in (u, y))
    return np.stack([(y * u.conj()).sum(axis=0), summed_power(u), summed_power(y)])


def bias_from_disturbances(experiment: Experiment, estimate: Estimate) -> list[Notice]:
    """Without a reference, feedback shows as disturbances that the input and output share.

    They are seen between periods and on the odd detection lines. Those that reach the output
    through the plant, such as an imperfect generator's, do no harm.
    """
    data, lines, u, y = experiment.data, experiment.lines, experiment.u, experiment.y
    if estimate.response.shape[1:] != (1, 1) or lines.excited.size < _LINES_PER_BLOCK:
        return []
    # Periods that do not repeat differ in both signals, with or without feedback.
    in_input = {cause for cause, names in experiment.faults.items() if data.inputs[0].name in names}
    if in_input - {"trend"} or "period" in experiment.faults:
        return []
    shared: list[tuple[Integers, Complexes]] = []
    if data.periods > 1:
        batches = zip(u.batches(lines.excited), y.batches(lines.excited), strict=True)
        parts = [_cross_and_auto(on_u.deviation, on_y.deviation) for on_u, on_y in batches]
        sums = np.sum(parts, axis=0)
        shared.append((lines.excited, sums / (data.periods * (data.periods - 1) * u.records)))
    if lines.odd_detection.size >= _LINES_PER_BLOCK:
        sums = _cross_and_auto(u.mean_at(lines.odd_detection), y.mean_at(lines.odd_detection))
        shared.append((lines.odd_detection, sums / u.records))
    for line_numbers, (cross, uu, yy) in shared:
        coherent = power(_block_sums(cross)) > _LEAST_COHERENCE * np.abs(
            _block_sums(uu) * _block_sums(yy)
        )
        if coherent.any() and line_numbers is lines.odd_detection:
            slopes = evident_slopes(experiment)[0]
            drift = np.mean(slopes**2) * power(ramp_spectrum(line_numbers, data.period))
            coherent &= _block_sums(drift).real < _MOSTLY_DRIFT * _block_sums(uu).real
        if not coherent.any():
            continue
        known = estimate.response.ravel(), u.at(lines.excited).mean_power()[0]
        gain, signal = (np.interp(line_numbers, lines.excited, values) for values in known)
        bias = np.abs(_block_sums(cross - gain * uu) / _block_sums(np.abs(gain) * signal))
        cause = f"disturbances of {data.outputs[0].name} come back in {data.inputs[0].name}"
        if notices := _notice(
            np.where(coherent, bias, 0.0), line_numbers * data.fs_hz / data.period, cause
        ):
            return notices
    return []
