"""The detection-line method: even distortion, odd distortion and noise, line by line."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from vlab.core import checks as check
from vlab.core.data import Channel, Measurement
from vlab.core.errors import Notice
from vlab.core.frozen import Complexes, Floats, Frozen, Integers, frozen
from vlab.core.interpolation import interpolate
from vlab.core.power import level_db, power, summed_power
from vlab.nonparametric._level_errors import standard_errors
from vlab.nonparametric.artifacts import (
    MARGIN,
    Artifact,
    of_instrument,
    of_interpolation,
    of_quantizers,
    of_timing,
    of_unsteadiness,
)
from vlab.nonparametric.bla import bla_of
from vlab.nonparametric.floor import floor_notice, floor_of
from vlab.nonparametric.frf import FrequencyResponse
from vlab.spectra.experiment import Experiment
from vlab.spectra.faults import DETREND, listed
from vlab.spectra.lines import Lines
from vlab.spectra.periodic import residual_noise, through
from vlab.spectra.trend import evident_slopes, ramp_spectrum, remove_periodic_trend

# The input correction gets a warning if the error of its interpolation may exceed both of these.
_LARGEST_DOUBT = 0.25  # of the power at the detection lines, where it moves the level by 1 dB
_NEGLIGIBLE_DOUBT = 1e-8  # of the output power: an error 80 dB down is not worth a warning
_NOTABLE_TREND = 0.05  # of the highest level of distortion; less moves it by about 0.2 dB
_NOTABLE_ROUNDING = 0.25  # of the same; less moves that by about 1 dB or less
_NEGLIGIBLE_ROUNDING = 1e-6  # of the output power: an error 60 dB down is not worth a warning

_NOT_ODD = Notice(
    "no-even-lines",
    "There are no odd and even levels: the excitation has even lines or just one line, so no "
    "line between them shows one kind of distortion alone. Use the odd-random grid.",
)
_NO_DETECTION_LINES = Notice(
    "no-odd-lines",
    "There is no odd level: every odd line is excited, so none is left to detect on. Odd "
    "distortion is part of the total level; the odd-random grid shows it directly.",
)


@dataclass(frozen=True)
class Levels:
    """Mean powers per line, in dB against the mean output power at the excited lines.

    Attributes:
        odd_db: At the odd detection lines: odd distortion plus noise.
        even_db: At the even lines: even distortion plus noise.
        noise_db: The noise variance of the period-averaged output at the excited lines.
        total_db: The variance of the FRF between realizations times the input power:
            distortion plus noise at the excited lines.
    """

    odd_db: float | None
    even_db: float | None
    noise_db: float | None
    total_db: float | None


def levels_of(
    output: Floats, lines: Lines, noise: Floats | None, total: Floats | None
) -> tuple[Levels, ...]:
    """Levels of each output, from powers [line, output]; `total` is at the excited lines."""

    def level(powers: Floats | None, at: Integers | slice, channel: int) -> float | None:
        if powers is None or not powers[at].size:
            return None
        return level_db(powers[at, channel].mean() / output[lines.excited, channel].mean())

    return tuple(
        Levels(
            odd_db=level(output, lines.odd_detection, channel),
            even_db=level(output, lines.even, channel),
            noise_db=level(noise, lines.excited, channel),
            total_db=level(total, slice(None), channel),
        )
        for channel in range(output.shape[1])
    )


@frozen
class Distortions(Frozen):
    """The output spectrum, sorted into response, distortion and noise.

    Powers are |Y|² for Y = rfft(y)/N, averaged over periods first and then, as powers, over
    records. What the data cannot give is None.

    Attributes:
        frequency_hz: Every line from DC to half the sampling rate.
        lines: The excited and detection lines: indexes into the arrays here.
        output_power: [line, output]; after the input correction at the detection lines.
        noise_variance_of_mean: The noise in `output_power`, [line, output].
        total_variance_per_realization: Distortion plus noise in the output, from the scatter
            between realizations: [excited line, output].
        levels: The summary in dB, one for each output.
        level_errors: Their standard errors in dB: the scatter to expect with other phases and
            noise. One or two realizations cannot show that distortion rises and falls at all
            lines together, so the odd and total levels then assume what is usual for a cubic term.
        periods: P.
        realizations: M.
        outputs: Names and units of the outputs.
        warnings: Faults of the measurement, and why something is None.
    """

    frequency_hz: Floats
    lines: Lines
    output_power: Floats
    noise_variance_of_mean: Floats | None
    total_variance_per_realization: Floats | None
    levels: tuple[Levels, ...]
    level_errors: tuple[Levels, ...]
    periods: int
    realizations: int
    outputs: tuple[Channel, ...]
    warnings: tuple[Notice, ...]
    # The noise in the total variance, input noise included: [excited line, output].
    _noise_in_total: Floats | None
    # For each output: what faults may have added, and the mean power of a trend at a line.
    _artifacts: tuple[tuple[Artifact, ...], ...]
    _trend_power: Floats
    # The same analysis without the trend, if that moves a level.
    _without_trend: Distortions | None = None
    _wrong_period: bool = False

    def _highest_power(self, output: int) -> float:
        """The highest of the odd, even and total levels as a power per line, or 0 without any."""
        levels = self.levels[output]
        known = (x for x in (levels.odd_db, levels.even_db, levels.total_db) if x is not None)
        reference = self.output_power[self.lines.excited, output].mean()
        return float(10 ** (max(known, default=-np.inf) / 10) * reference)

    def _drifts(self, output: int) -> bool:
        return bool(self._trend_power[output] > _NOTABLE_TREND * self._highest_power(output) > 0)

    def _steady(self, output: int) -> Distortions:
        """The analysis to judge this output by: without the trend, if it has a notable one."""
        return self._without_trend if self._without_trend and self._drifts(output) else self


def analyze_distortions(data: Measurement, *, correct_input: bool = True) -> Distortions:
    """Measure even distortion, odd distortion and noise in the output.

    U and Y are spectra averaged over the P periods, and G is from `estimate_bla`. At the detection
    lines, G is a cubic through the four nearest excited lines. Each level is a mean over its lines
    and the M realizations, divided by the mean of |Y|² at the excited lines:

        odd, even = |Y − G U|² at the odd or even detection lines; |Y|² without the correction
        noise = σ²_Y / P at the excited lines
        total = M |U|² × the total variance of G, at the excited lines

    The relative variance of a level is the larger of two estimates: from its scatter between
    realizations, and Σ p² / ((n + 1) (Σ p)²) for powers p at independent lines, each a mean of n.

    Source: the paper, "Detection, separation, and characterization of the nonlinear distortions and
    the disturbing noise", equation (4), and "Characterizing nonlinear distortions under closed-loop
    conditions using a first-order correction". The standard errors are our own addition.

    Args:
        data: A periodic measurement. An odd-random multisine, two periods and two realizations
            give every level.
        correct_input: At the detection lines, subtract the linear response to whatever the
            input holds there, from an imperfect generator or from feedback.
    """
    experiment = Experiment(data)
    return distortions_of(experiment, bla_of(experiment), correct_input=correct_input)


def distortions_of(
    experiment: Experiment, frf: FrequencyResponse, *, correct_input: bool = True
) -> Distortions:
    result = _measure(experiment, frf, check.switch("correct_input", correct_input))
    drifting = [channel.name for at, channel in enumerate(result.outputs) if result._drifts(at)]
    if not drifting or result._wrong_period:
        return result
    straight = Experiment(remove_periodic_trend(experiment.data))
    without = _measure(straight, bla_of(straight), correct_input)
    # A warning about the levels that goes with the trend was its consequence.
    gone = {each for each in _notices(result) if each.kind in {"timing", "coarse-correction"}}
    gone -= set(without.warnings)
    warnings = [each for each in result.warnings if each not in gone]
    if not any(DETREND in each for each in warnings):
        if not straight.faults:  # the trend was their cause
            kinds = {"leakage", "transient", "drift"}
            warnings = [each for each in warnings if getattr(each, "kind", "") not in kinds]
        text = f"Drift in {listed(drifting)}: a trend looks like distortion at the lowest lines."
        warnings.append(Notice("drift", f"{text} {DETREND}"))
    return replace(result, warnings=tuple(warnings), _without_trend=without)


def _measure(experiment: Experiment, frf: FrequencyResponse, correct_input: bool) -> Distortions:
    data, lines, u, y = experiment.data, experiment.lines, experiment.u, experiment.y
    output, noise = y.mean_power(), y.noise_of_mean()
    detection = np.concatenate([lines.odd_detection, lines.even])
    left, doubt = y.mean_at(detection), np.zeros(len(data.outputs))
    if correct_input and detection.size:
        response = _between(frf, lines.excited, detection, points=4)
        on_u = u.mean_at(detection)
        left = left - through(response, on_u)
        output[:, detection] = summed_power(left) / u.records
        if noise is not None:
            noise[:, detection] = residual_noise(u, y, response, detection)
        # A coarser interpolation shows how much of what is left the interpolation may have made.
        coarse = _between(frf, lines.excited, detection, points=3)
        doubt = summed_power(through(response - coarse, on_u)).mean(axis=-1) / u.records
        floor = _NEGLIGIBLE_DOUBT * output[:, lines.excited].mean(axis=1)
        doubt *= doubt > np.maximum(_LARGEST_DOUBT * output[:, detection].mean(axis=1), floor)

    def at_output(variance_of_mean: Floats | None) -> Floats | None:
        if variance_of_mean is None:
            return None
        per_input = variance_of_mean * frf.input_power[:, None] * len(data.u)
        return np.asarray(np.mean(per_input, axis=-1, where=frf.measured[:, None]))

    total = at_output(frf.total_variance_of_mean)
    noise_in_total = at_output(frf.noise_variance_of_mean)
    on_odd, on_even = np.split(left, [lines.odd_detection.size], axis=-1)
    on_excited = None
    if total is not None:
        on_excited = y.mean_at(lines.excited) - through(frf.response, u.mean_at(lines.excited))
    instrument = floor_of(data)
    found = zip(
        of_unsteadiness(experiment, frf, on_even, on_excited, noise),
        of_timing(experiment, total),
        of_quantizers(experiment, frf),
        of_instrument(experiment, frf, instrument, output),
        (of_interpolation(size, detection.size) for size in doubt.tolist()),
        strict=True,
    )
    noise = None if noise is None else noise.T
    errors = standard_errors(experiment, on_odd, on_even, on_excited, noise, noise_in_total)
    result = Distortions(
        frequency_hz=np.fft.rfftfreq(data.period, 1 / data.fs_hz),
        lines=lines,
        output_power=output.T,
        noise_variance_of_mean=noise,
        total_variance_per_realization=total,
        levels=levels_of(output.T, lines, noise, total),
        level_errors=tuple(map(Levels, *errors)),
        periods=data.periods,
        realizations=frf.realizations,
        outputs=data.outputs,
        warnings=frf.warnings,
        _noise_in_total=noise_in_total,
        _artifacts=tuple(tuple(chain(*each)) for each in found),
        _trend_power=_trend_power(experiment, frf),
        _wrong_period="period" in experiment.faults,
    )
    return replace(result, warnings=(*frf.warnings, *instrument.notices, *_notices(result)))


def _notices(result: Distortions) -> list[Notice]:
    notices, coarse = [], []
    for at, channel in enumerate(result.outputs):
        floor = _NEGLIGIBLE_ROUNDING * result.output_power[result.lines.excited, at].mean()
        floor = max(floor, _NOTABLE_ROUNDING * result._highest_power(at))
        for each in result._artifacts[at]:
            if each.kind == "coarse-correction":
                coarse.append(channel.name)
            elif each.kind == "quantized" and each.total > floor and result._highest_power(at):
                text = f"Quantization: {each.cause} looks like distortion. {each.remedy}."
                notices.append(Notice("quantized", text))
            elif each.kind == "instrument-floor":
                size, highest = max(each.total, each.detection), result._highest_power(at)
                noise = result._noise_in_total
                shows = highest > (0 if noise is None else MARGIN * noise[:, at].mean())
                if shows and size > _NOTABLE_ROUNDING * highest:
                    reference = result.output_power[result.lines.excited, at].mean()
                    notices.append(floor_notice(channel.name, level_db(size / reference)))
            elif each.kind == "timing":
                text = f"The realizations of {channel.name} differ in phase but not in magnitude"
                notices.append(Notice("timing", f"{text}, from {each.cause}. {each.remedy}."))
    if coarse:
        text = (
            f"The odd and even levels of {listed(coarse)} may be too high: the input has power at "
            "the detection lines, and the response changes too quickly there to be interpolated. "
            "Lengthen the period, or rely on the total level."
        )
        notices.append(Notice("coarse-correction", text))
    if not result.lines.odd_detection.size:
        notices.append(_NO_DETECTION_LINES if result.lines.even.size else _NOT_ODD)
    return list(dict.fromkeys(notices))


def _trend_power(experiment: Experiment, frf: FrequencyResponse) -> Floats:
    """The mean power that trends in the inputs and in each output give at a line in the band."""
    on_u, on_y = evident_slopes(experiment)
    ramp = power(ramp_spectrum(experiment.lines.excited, experiment.data.period))
    squares = np.mean(on_y**2, axis=0) + power(frf.response) @ np.mean(on_u**2, axis=0)
    return np.asarray(ramp @ squares / ramp.size)


def _between(frf: FrequencyResponse, excited: Integers, wanted: Integers, points: int) -> Complexes:
    columns = [
        interpolate(frf.response[own, :, channel], excited[own], wanted, points)
        for channel, own in enumerate(frf.measured.T)
    ]
    return np.stack(columns, axis=-1)
