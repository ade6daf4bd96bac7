"""The detection-line method: even distortion, odd distortion and noise, line by line."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vlab.core import checks as check
from vlab.core.data import Channel, Measurement
from vlab.core.errors import Notice
from vlab.core.frozen import Complexes, Floats, Frozen, Integers, frozen
from vlab.core.interpolation import interpolate
from vlab.core.power import level_db, summed_power
from vlab.nonparametric.bla import bla_of
from vlab.nonparametric.frf import FrequencyResponse
from vlab.spectra.experiment import Experiment
from vlab.spectra.lines import Lines
from vlab.spectra.periodic import residual_noise, through

# The input correction gets a warning if the error of its interpolation may exceed both of these.
_LARGEST_DOUBT = 0.25  # of the power at the detection lines, where it moves the level by 1 dB
_NEGLIGIBLE_DOUBT = 1e-8  # of the output power: an error 80 dB down is not worth a warning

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
_COARSE = Notice(
    "coarse-correction",
    "The odd and even levels may be too high: the input has power at the detection lines, and "
    "the response changes too quickly there to be interpolated. Lengthen the period, or rely on "
    "the total level.",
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
    periods: int
    realizations: int
    outputs: tuple[Channel, ...]
    warnings: tuple[Notice, ...]
    # The noise in the total variance, input noise included: [excited line, output].
    _noise_in_total: Floats | None


def analyze_distortions(data: Measurement, *, correct_input: bool = True) -> Distortions:
    """Measure even distortion, odd distortion and noise in the output.

    U and Y are spectra averaged over the P periods, and G is from `estimate_bla`. At the detection
    lines, G is a cubic through the four nearest excited lines. Each level is a mean over its lines
    and the M realizations, divided by the mean of |Y|² at the excited lines:

        odd, even = |Y − G U|² at the odd or even detection lines; |Y|² without the correction
        noise = σ²_Y / P at the excited lines
        total = M |U|² × the total variance of G, at the excited lines

    Source: the paper, "Detection, separation, and characterization of the nonlinear distortions and
    the disturbing noise", equation (4), and "Characterizing nonlinear distortions under closed-loop
    conditions using a first-order correction".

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
    data, lines, u, y = experiment.data, experiment.lines, experiment.u, experiment.y
    output, noise = y.mean_power(), y.noise_of_mean()
    detection = np.concatenate([lines.odd_detection, lines.even])
    warnings = list(frf.warnings)
    if check.switch("correct_input", correct_input) and detection.size:
        response = _between(frf, lines.excited, detection, points=4)
        on_u = u.mean_at(detection)
        output[:, detection] = (
            summed_power(y.mean_at(detection) - through(response, on_u)) / u.records
        )
        if noise is not None:
            noise[:, detection] = residual_noise(u, y, response, detection)
        # A coarser interpolation shows how much of what is left the interpolation may have made.
        coarse = _between(frf, lines.excited, detection, points=3)
        doubt = summed_power(through(response - coarse, on_u)).mean(axis=-1) / u.records
        floor = _NEGLIGIBLE_DOUBT * output[:, lines.excited].mean(axis=1)
        if np.any(doubt > np.maximum(_LARGEST_DOUBT * output[:, detection].mean(axis=1), floor)):
            warnings.append(_COARSE)

    def at_output(variance_of_mean: Floats | None) -> Floats | None:
        if variance_of_mean is None:
            return None
        per_input = variance_of_mean * frf.input_power[:, None] * len(data.u)
        return np.asarray(np.mean(per_input, axis=-1, where=frf.measured[:, None]))

    total = at_output(frf.total_variance_of_mean)
    noise = None if noise is None else noise.T
    missing = [_NO_DETECTION_LINES] if not lines.odd_detection.size else []
    return Distortions(
        frequency_hz=np.fft.rfftfreq(data.period, 1 / data.fs_hz),
        lines=lines,
        output_power=output.T,
        noise_variance_of_mean=noise,
        total_variance_per_realization=total,
        levels=levels_of(output.T, lines, noise, total),
        periods=data.periods,
        realizations=frf.realizations,
        outputs=data.outputs,
        warnings=(*warnings, *(missing if lines.even.size else [_NOT_ODD])),
        _noise_in_total=at_output(frf.noise_variance_of_mean),
    )


def _between(frf: FrequencyResponse, excited: Integers, wanted: Integers, points: int) -> Complexes:
    columns = [
        interpolate(frf.response[own, :, channel], excited[own], wanted, points)
        for channel, own in enumerate(frf.measured.T)
    ]
    return np.stack(columns, axis=-1)
