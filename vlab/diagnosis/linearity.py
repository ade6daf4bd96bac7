"""The classical tests for nonlinearity, side by side."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from vlab.core import checks as check
from vlab.core.data import Measurement
from vlab.core.errors import InputError, Notice, VlabError
from vlab.core.frozen import Complexes, Floats, Frozen, Integers, frozen
from vlab.core.power import level_db, power
from vlab.diagnosis import _linearity_statistics as statistics
from vlab.diagnosis._linearity_statistics import Statistic
from vlab.nonparametric.artifacts import MARGIN
from vlab.nonparametric.bla import estimate_bla
from vlab.nonparametric.floor import floor_notice, floor_of
from vlab.nonparametric.frf import FrequencyResponse
from vlab.parametric.transfer_function import fit_transfer_function
from vlab.signals.measurable import Measurable, Progress, require_measurable
from vlab.signals.signal import PeriodicSignal
from vlab.spectra.experiment import Experiment
from vlab.spectra.periodic import Spectra

_DETECTS = {
    "Superposition": "Even and odd terms",
    "Homogeneity": "Even and odd terms, unless they scale with the input, as a rectifier does",
    "Overlaid Bode plots": "Odd terms that change the gain with the rms value",
    "Overlaid Nyquist plots": "Odd terms that change the gain or the phase with the rms value",
    "Coherence": "Even and odd terms above the noise",
    "Bicoherence": "Even terms",
    "Higher-order correlation": "Odd terms",
    "Hilbert transform": "Odd terms that bend a resonance",
}
_FEWEST_REALIZATIONS = 4  # the input and a nonlinear term take two, and the rest give the scatter
_SINES = 100  # enough to trace a resonance; each costs a record
_CAUSAL_POLES = 8  # room for four resonances
_FEWEST_SINES = 4 * _CAUSAL_POLES  # so that the causal model cannot fit just any response
# Solver error and rounding are no nonlinearity: the noise counts as at least this share.
_NOISE_FLOOR = 1e-10


@dataclass(frozen=True)
class LinearityTest:
    """One test.

    Attributes:
        name: Which.
        statistic: Its number.
        threshold: What that exceeds, for a linear system, no more often than the stated rate. It
            is raised to the statistic if the instrument's own distortion can explain that.
        detects: What it can find.
    """

    name: str
    statistic: float
    threshold: float
    detects: str

    @property
    def nonlinear(self) -> bool:
        """Whether the test found a nonlinearity. It does not say how much that matters."""
        return self.statistic > self.threshold


@frozen
class LinearityTests(Frozen):
    """The classical tests on one path, from the signal that was played to one output.

    Attributes:
        tests: Those that the data allows.
        false_alarm: The rate of each on a linear system with Gaussian noise.
        frequency_hz: The excited lines.
        coherence: Between realizations, at those lines.
        bicoherence: Squared, and summed over all pairs of lines that add up to each.
        overlays: The BLA at the full level and at half of it. Empty for data alone.
        warnings: Faults of the data, and why a test is missing.
    """

    tests: tuple[LinearityTest, ...]
    false_alarm: float
    frequency_hz: Floats
    coherence: Floats
    bicoherence: Floats
    overlays: tuple[FrequencyResponse, ...]
    warnings: tuple[Notice, ...]


def _named(by_name: dict[str, Statistic], warnings: list[Notice]) -> tuple[LinearityTest, ...]:
    if any(getattr(each, "kind", "") == "instrument-floor" for each in warnings):
        by_name = {name: Statistic(each[0], max(each)) for name, each in by_name.items()}
    return tuple(
        LinearityTest(name, *by_name[name], detects)
        for name, detects in _DETECTS.items()
        if name in by_name
    )


def _noise(spectra: Spectra, lines: Integers) -> Floats:
    noise = spectra.noise_of_mean()
    assert noise is not None
    return np.asarray(noise[0, lines] + _NOISE_FLOOR * spectra.mean_power()[0].take(lines).max())


def analyze_linearity(
    data: Measurement, *, output: int = 0, false_alarm: float = 0.01
) -> LinearityTests:
    """The tests that data alone allows: coherence, bicoherence and higher-order correlation.

    At each excited line, E is what the best G U leaves of Y in the M realizations. c(x) is the
    coherency of E with the spectrum of x, from which U is removed in the same way.

        coherence test = Σ |E|² / (M − 1), over the noise variance σ²_Y / P
        bicoherence test = (M − 2) |c(u²)|² / (1 − |c(u²)|²)
        correlation test = the largest |DFT of c(x)| / √(Σ |c(x)|²), for x = u³ and x = (G u)³

    The first two follow F distributions. Their statistic is the mean of −ln p over the lines, which
    is near 1 for a linear system (Fisher's method). The third has Bonferroni's bound over all lags.

    Source: the paper lists these tests in "Nonlinear distortions characterization: alternative
    methods", after Vanhoenacker and others (2002). The statistics and their thresholds are our own
    addition.

    Args:
        data: One input, two or more periods, and four or more realizations with random phases,
            best on the full grid. With a reference, the path from that is judged.
        output: The output to judge.
        false_alarm: The rate at which each test may call a linear system nonlinear. It holds if
            the input, or the reference, is measured without noise.
    """
    experiment = Experiment(data)
    records, false_alarm = len(data.u), check.within("false_alarm", false_alarm, 1e-9, 0.5)
    if len(data.inputs) > 1 or data.periods < 2 or records < _FEWEST_REALIZATIONS:
        raise InputError(
            f"These tests need one input, two periods and {_FEWEST_REALIZATIONS} realizations, "
            f"and data has {len(data.inputs)}, {data.periods} and {data.realizations}"
        )
    output, lines = check.index("output", output, len(data.outputs)), experiment.lines.excited
    drive, spectra = (
        (data.u if data.r is None else data.r)[:, :, 0].mean(axis=1),
        Spectra(data.y[:, :, [output]]),
    )
    drive = (drive - drive.mean()) / drive.std()
    u, y, noise = np.fft.rfft(drive)[:, lines], spectra.mean[:, 0, lines], _noise(spectra, lines)
    residual, floor = statistics.unexplained(u, y), _NOISE_FLOOR * power(y).mean(axis=0)
    # A nonlinearity near the output acts on the linear response, not on the input.
    linear = np.zeros((records, data.period // 2 + 1), dtype=complex)
    linear[:, lines] = u * (y * u.conj()).sum(axis=0) / power(u).sum(axis=0)
    response = np.fft.irfft(linear, data.period)
    terms = drive**2, drive**3, (response / response.std()) ** 3
    squares, *cubes = (
        statistics.partial_coherency(u, y, np.fft.rfft(term)[:, lines], floor) for term in terms
    )
    by_name = {
        "Coherence": statistics.from_ratios(
            residual / noise, 2 * (records - 1), 2 * records * (data.periods - 1), false_alarm
        ),
        "Bicoherence": statistics.bicoherence(squares, records, false_alarm),
        "Higher-order correlation": statistics.peak_correlation(
            np.array(cubes), lines, records, false_alarm
        ),
    }
    instrument = floor_of(data)
    warnings = [*experiment.warnings, *instrument.notices]
    distortion = np.sum(residual - noise) / power(y).mean(axis=0).sum()
    if (own := instrument.share(output)) and distortion < MARGIN * own:
        warnings.append(floor_notice(data.outputs[output].name, level_db(own)))
    if experiment.lines.even.size:
        del by_name["Bicoherence"]
        text = "There is no bicoherence: an odd grid keeps even terms off the excited lines."
        warnings.append(Notice("no-bicoherence", f"{text} The even level shows them."))
    return LinearityTests(
        tests=_named(by_name, warnings),
        false_alarm=false_alarm,
        frequency_hz=lines * data.fs_hz / data.period,
        coherence=1 - residual * (records - 1) / power(y).sum(axis=0),
        bicoherence=power(squares),
        overlays=(),
        warnings=tuple(warnings),
    )


def measure_linearity(
    system: Measurable,
    signal: PeriodicSignal,
    *,
    output: int = 0,
    input: int = 0,
    periods: int = 2,
    false_alarm: float = 0.01,
    seed: int | None = None,
    progress: Progress | None = None,
) -> LinearityTests:
    """Run all eight classical tests. They judge the whole path from the signal, a loop included.

    The signal is played as it is, at half its level, and with its realizations added in pairs,
    which is 1.4 times its level. The Hilbert transform takes 100 sines whose peak is its rms value.

    Three tests are those of `analyze_linearity`. In the others, σ² is the noise variance of Y. G₁
    and G₂ are the BLAs at the full and the half level, with total variances σ₁² and σ₂².

        superposition = the mean of |Y(u₁ + u₂) − Y(u₁) − Y(u₂)|² / (3 σ²)
        homogeneity = the mean of |Y(u) − 2 Y(u/2)|² / (5 σ²)
        Bode plots = 2 (|G₁| − |G₂|)² / (σ₁² + σ₂²)
        Nyquist plots = |G₁ − G₂|² / (σ₁² + σ₂²)
        Hilbert transform = √(Σ |G − its best stable fit|² / Σ |G|²), over the sines

    The first four are combined over the lines as in `analyze_linearity`.

    Source: the paper lists these tests in "Nonlinear distortions characterization: alternative
    methods", after Worden and Tomlinson (2001), Silva and Maia (1997) and Tomlinson (1987). The
    statistics and their thresholds are our own addition.

    Args:
        system: A plant or a device.
        signal: One channel, with four or more realizations; best a full random-phase multisine.
        output: The output to judge.
        input: The input to drive. The others stay at the signal's mean.
        periods: Two or more, for the noise.
        false_alarm: The rate at which each test may call a linear system nonlinear.
        seed: Fixes the noise of a simulated plant.
        progress: Called with the number of finished experiments and the number of all.
    """
    require_measurable(system, progress)
    check.instance("signal", signal, PeriodicSignal, "use vlab.multisine")
    if signal.samples.shape[1] > 1:
        raise InputError("signal must have one channel: choose where it goes with input")
    output, input = (
        check.index("output", output, len(system.outputs)),
        check.index("input", input, len(system.inputs)),
    )
    rng, mean, lines, done = (
        check.generator(seed, "linearity"),
        signal.samples.mean(),
        signal.excited,
        0,
    )

    def play(waves: Floats) -> Measurement:
        nonlocal done
        samples = mean + np.eye(len(system.inputs))[input, :, None] * waves
        played = PeriodicSignal(samples=samples, fs_hz=signal.fs_hz, excited=lines)
        data = system.measure(played, periods=periods, seed=int(rng.integers(2**63)))
        done += 1
        if progress:
            progress(done, 4)
        u = np.broadcast_to(samples[:, None, [input]], data.y[:, :, :1].shape)
        names = {"inputs": (system.inputs[input],), "outputs": (system.outputs[output],)}
        return replace(data, u=u, y=data.y[:, :, [output]], r=None, **names)  # type: ignore[arg-type]

    waves = signal.samples - mean
    full = play(waves)
    result = analyze_linearity(full, false_alarm=false_alarm)
    pairs = len(waves) // 2
    half, added = play(waves / 2), play(waves[:pairs] + waves[pairs : 2 * pairs])
    by_name = {test.name: Statistic(test.statistic, test.threshold) for test in result.tests}
    by_name |= _scaling_tests(full, half, added, false_alarm)
    overlays = estimate_bla(full), estimate_bla(half)
    by_name |= _overlay_tests(*overlays, false_alarm)
    warnings = list(result.warnings)
    sines = lines[np.unique(np.linspace(0, lines.size - 1, _SINES).round().astype(np.int64))]
    try:
        if sines.size < _FEWEST_SINES:
            raise InputError(f"It needs {_FEWEST_SINES} excited lines.")
        cosines = waves.std() * np.cos(
            2 * np.pi * sines[:, None, None] * np.arange(signal.period) / signal.period
        )
        by_name["Hilbert transform"] = _hilbert_test(play(cosines), sines, overlays[0], false_alarm)
    except VlabError as error:
        warnings.append(Notice("failed", f"There is no Hilbert transform. {error}"))
    tests = _named(by_name, warnings)
    return replace(result, tests=tests, overlays=overlays, warnings=tuple(warnings))


def _scaling_tests(
    full: Measurement, half: Measurement, added: Measurement, false_alarm: float
) -> dict[str, Statistic]:
    assert full.excited is not None
    lines, pairs = np.arange(full.excited[0], full.excited[-1] + 1), len(added.y)
    spectra = Spectra(np.concatenate([full.y, half.y, added.y]))
    whole, halved, sums = np.split(spectra.mean[:, 0, lines], [len(full.y), 2 * len(full.y)])
    noise, freedom = _noise(spectra, lines), 2 * len(spectra.mean) * (full.periods - 1)

    def test(residuals: Complexes, variances: float) -> Statistic:
        return statistics.from_ratios(
            power(residuals).mean(axis=0) / (variances * noise),
            2 * len(residuals),
            freedom,
            false_alarm,
        )

    return {
        "Superposition": test(sums - whole[:pairs] - whole[pairs : 2 * pairs], 3),
        "Homogeneity": test(whole - 2 * halved, 5),
    }


def _overlay_tests(
    full: FrequencyResponse, half: FrequencyResponse, false_alarm: float
) -> dict[str, Statistic]:
    """Against the total variance, so that only a shift of the BLA counts."""
    if full.total_variance_of_mean is None or half.total_variance_of_mean is None:
        raise InputError("The realizations of signal repeat one excitation: use random phases")
    variance = (
        full.total_variance_of_mean
        + half.total_variance_of_mean
        + _NOISE_FLOOR * power(full.response).max()
    )
    freedom = 2 * (full.realizations - 1)  # the fewest that a sum of two variances can have
    gaps = (np.abs(full.response) - np.abs(half.response)) ** 2
    return {
        "Overlaid Bode plots": statistics.from_ratios(2 * gaps / variance, 1, freedom, false_alarm),
        "Overlaid Nyquist plots": statistics.from_ratios(
            power(full.response - half.response) / variance, 2, freedom, false_alarm
        ),
    }


def _hilbert_test(
    data: Measurement, sines: Integers, like: FrequencyResponse, false_alarm: float
) -> Statistic:
    u, y, records = Spectra(data.u), Spectra(data.y), np.arange(sines.size)
    inputs = u.mean[records, 0, sines]
    response, variance = y.mean[records, 0, sines] / inputs, _noise(y, sines) / power(inputs)
    frequency_hz = sines * data.fs_hz / data.period
    stepped = replace(
        like,
        frequency_hz=frequency_hz,
        response=response[:, None, None],
        input_power=np.ones((sines.size, 1)),
        noise_variance_of_mean=None,
        total_variance_of_mean=None,
    )
    poles = fit_transfer_function(stepped, zeros=_CAUSAL_POLES, poles=_CAUSAL_POLES).poles
    return statistics.noncausal_share(frequency_hz, response, variance, poles, false_alarm)
