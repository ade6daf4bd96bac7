"""The measurements of this lesson, and the answers that follow from them."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

import vlab
from lessons import Bench, Check, Curve, Feedback, decibels

FS_HZ, TOP_HZ = 1000, 200
TAIL_MV, TIP_MV = 22, 50
USE_TOP_HZ = 100
_REACH_PERCENT = 50  # lower down, the percentage is nearly the same number as the input in mV
FITS = 20
_PERIOD, _STRETCHES, _STRETCHES_PER_FIT = 1024, 16, 6
_ARROW_SAMPLES, _ARROWS, _PARTS = 16_000, 4, 5
ALLOWED_EXCESS = 1.1
_USE_RANGE_MV = (19, 26)  # out of reach of the tail's 22 mV, and of the controls' ends
_REPLAYED = 250  # samples: few enough to see each swing


class Fit(NamedTuple):
    data: vlab.Measurement
    frf: vlab.FrequencyResponse
    model: vlab.TransferFunction

    @property
    def resonance_hz(self) -> float:
        return self.model.modes[0].frequency_hz


class Tail(NamedTuple):
    fit: Fit
    error: np.ndarray  # [stretch, period, sample]

    @property
    def output_mv(self) -> float:
        return _rms_mv(self.fit.data.y)

    @property
    def error_mv(self) -> float:
        return _rms_mv(self.error)

    @property
    def noise_mv(self) -> float:
        """The part of the error that differs between two plays of one input."""
        return _rms_mv((self.error[:, 0] - self.error[:, 1]) / np.sqrt(2))

    @property
    def distortion_mv(self) -> float:
        """The part that repeats. Its power is the mean product of the two errors."""
        return 1000 * float(np.sqrt(max(np.mean(self.error[:, 0] * self.error[:, 1]), 0)))


class Part(NamedTuple):
    input_mv: float
    output_mv: float
    error_mv: float

    @property
    def percent(self) -> float:
        return 100 * self.error_mv / self.output_mv


class Arrow(NamedTuple):
    tail: Tail
    data: vlab.Record
    error: np.ndarray

    @property
    def parts(self) -> list[Part]:
        split = (np.array_split(x, _PARTS, axis=-1) for x in (self.data.u, self.data.y, self.error))
        return [Part(*map(_rms_mv, part)) for part in zip(*split, strict=True)]


class Repeats(NamedTuple):
    resonance_hz: np.ndarray
    intervals_hz: np.ndarray  # [fit, (lower, upper)]

    @property
    def observed_hz(self) -> float:
        return round(float(self.resonance_hz.std(ddof=1)), 4)

    @property
    def textbook_hz(self) -> float:
        """A 95 % interval spans 1.96 standard deviations on each side."""
        return round(float(np.diff(self.intervals_hz).mean() / (2 * 1.96)), 4)

    def misses(self, true_hz: float) -> int:
        lower, upper = self.intervals_hz.T
        return int(np.sum((true_hz < lower) | (true_hz > upper)))


class Attempt(NamedTuple):
    fit: Fit
    best: Fit
    in_use: vlab.Validation
    best_in_use: vlab.Validation


def _rms_mv(samples: np.ndarray) -> float:
    return round(1000 * float(samples.std()), 2)


def _noise(
    seed: int, rms_mv: float = TAIL_MV, top_hz: float = TOP_HZ, stretches: int = _STRETCHES
) -> vlab.PeriodicNoise:
    return vlab.periodic_noise(
        fs_hz=FS_HZ,
        period=_PERIOD,
        band_hz=(0, top_hz),
        rms=rms_mv / 1000,
        realizations=stretches,
        seed=seed,
    )


def _fit(data: vlab.Measurement) -> Fit:
    frf = vlab.estimate_bla(data)
    return Fit(data, frf, vlab.fit_transfer_function(frf, zeros=0, poles=2))


def tail(bench: Bench, rms_mv: float = TAIL_MV) -> Tail:
    fit = _fit(bench.measure(_noise(bench.seed, rms_mv)))
    u, y = fit.data.u[:, :, 0], fit.data.y[:, :, 0]
    # One period goes ahead, for the model's own transient.
    played = np.concatenate([u[:, -1:], u], axis=1).reshape(len(u), 1, -1)
    return Tail(fit, y - fit.model.simulate(played).reshape(len(u), -1, u.shape[-1])[:, 1:])


def truth(bench: Bench, rms_mv: float = TAIL_MV) -> vlab.Truth | None:
    return bench.truth(_noise(bench.seed, rms_mv))


def arrow(bench: Bench, tip_mv: float = TIP_MV) -> Arrow:
    noise = vlab.noise(
        fs_hz=FS_HZ,
        samples=_ARROW_SAMPLES,
        band_hz=(0, TOP_HZ),
        realizations=_ARROWS,
        seed=bench.seed + 1,
    )
    ramp = np.linspace(0, tip_mv / 1000, _ARROW_SAMPLES)
    fitted = tail(bench)
    data = bench.measure(vlab.Signal(samples=noise.samples * ramp, fs_hz=FS_HZ))
    return Arrow(fitted, data, data.y - fitted.fit.model.simulate(data.u))


def repeats(bench: Bench, rms_mv: float = TAIL_MV) -> Repeats:
    data = bench.measure(_noise(bench.seed, rms_mv, stretches=FITS * _STRETCHES_PER_FIT), periods=1)
    shares = zip(np.split(data.u, FITS), np.split(data.y, FITS), strict=True)
    fits = [_fit(replace(data, u=u, y=y, r=None)) for u, y in shares]
    intervals = [fit.model.mode_intervals(0.95, method="linear")[0, 0] for fit in fits]
    return Repeats(np.array([fit.resonance_hz for fit in fits]), np.array(intervals))


def _gain_db(response: np.ndarray) -> np.ndarray:
    return decibels(np.abs(response) ** 2)


def gain_curves(fit: Fit, true: vlab.Truth | None) -> list[Curve]:
    hertz = fit.frf.frequency_hz
    curves = [
        Curve("Measured", hertz, _gain_db(fit.frf.response), style="points"),
        Curve("Model", hertz, _gain_db(fit.model.evaluate(hertz))),
    ]
    if true is not None:
        gain_db = _gain_db(true.response)
        curves.append(Curve("Truth", true.frequency_hz, gain_db, style="dashed", color="orange"))
    return curves


def _trace(label: str, volts: np.ndarray, fs_hz: float, color: str, dashed: bool = False) -> Curve:
    seconds = np.arange(volts.size) / fs_hz
    return Curve(label, seconds, 1000 * volts, color=color, style="dashed" if dashed else "line")


def tail_traces(run: Tail) -> list[Curve]:
    data = run.fit.data
    return [
        _trace("Measured output", data.y[0, 0, 0], data.fs_hz, "blue"),
        _trace("Error of the model", run.error[0, 0], data.fs_hz, "red"),
    ]


def replay_traces(run: Tail) -> list[Curve]:
    first, second = run.error[0, :, :_REPLAYED]
    fs_hz = run.fit.data.fs_hz
    return [
        _trace("Error, first play", first, fs_hz, "red"),
        _trace("Error, second play", second, fs_hz, "black", dashed=True),
        _trace("Their difference", first - second, fs_hz, "green"),
    ]


def arrow_traces(run: Arrow) -> list[Curve]:
    fs_hz = run.data.fs_hz
    head, rest = run.data.y[0, 0], run.tail.fit.data.y[:, 0].ravel()
    seconds = (head.size + np.arange(rest.size)) / fs_hz
    error = np.concatenate([run.error[0, 0], run.tail.error[:, 0].ravel()])
    return [
        _trace("Arrow: to test", head, fs_hz, "blue"),
        Curve("Tail: to fit", seconds, 1000 * rest, color="grey"),
        _trace("Error of the model", error, fs_hz, "red"),
    ]


def repeat_curves(run: Repeats) -> list[Curve]:
    """Around their mean, so that runs at different rms values share an axis."""
    numbers, mean_hz = 1 + np.arange(FITS), run.resonance_hz.mean()
    lower, upper = run.intervals_hz.T - mean_hz
    fits_hz = run.resonance_hz - mean_hz
    return [
        Curve("Fit and its interval", numbers, fits_hz, style="points", bounds=(lower, upper)),
        Curve("Mean of the fits", [1, FITS], [0, 0], style="dashed", color="red"),
    ]


def part_curves(run: Arrow) -> list[Curve]:
    input_mv, percent = zip(*((part.input_mv, part.percent) for part in run.parts), strict=True)
    return [
        Curve("Error of the model", input_mv, percent, style="joined", color="red"),
        Curve(
            "The tail's rms value", [TAIL_MV] * 2, [0, max(percent)], style="dashed", color="grey"
        ),
    ]


def colleague_s_test(run: Tail, seed: int) -> tuple[int, list[Curve]]:
    """Which option of the check "culprit" is right, and two errors that have this cause."""
    cause = int(np.random.default_rng([seed, 1]).integers(4))
    # Another stretch stands in for noise, so that its colour does not give it away.
    (first, second), (unrelated, _) = (each / each.std() for each in run.error[1:3, :, :_REPLAYED])
    time = np.linspace(0, 1, first.size)
    ringing = 5 * np.exp(-6 * time) * np.cos(2 * np.pi * 17 * time)
    plays = [(first, unrelated), (first, second), (first + ringing, second), (first, second + 2)]
    fs_hz = run.fit.data.fs_hz
    return cause, [
        _trace("Error, first play", plays[cause][0] / 1000, fs_hz, "red"),
        _trace("Error, second play", plays[cause][1] / 1000, fs_hz, "black", dashed=True),
    ]


def use_traces(tried: Attempt) -> list[Curve]:
    data = tried.in_use.data
    return [
        _trace("Output in use", data.y.ravel()[:2000], data.fs_hz, "blue"),
        _trace("Error of your model", tried.in_use.error.ravel()[:2000], data.fs_hz, "red"),
    ]


def resonance_check(run: Tail) -> Check:
    return Check.of_frequency(run.fit.resonance_hz, 2.5)


def balance_check(run: Tail) -> Check:
    """The distortion grows with the cube of the input."""
    ratio = run.noise_mv / (run.distortion_mv or run.error_mv)
    balance_mv = TAIL_MV * ratio ** (1 / 3)
    mistakes = {
        "The distortion is not proportional to the input: it falls much faster.": TAIL_MV * ratio,
        "That is the noise in the output. Give the rms value of the input.": run.noise_mv,
    }
    return Check(balance_mv, 0.25 * balance_mv, "mV", mistakes)


def reach_percent(run: Arrow) -> int:
    """Lower in the rare run whose loud end stays under it, so that the chart has the answer."""
    return min(_REACH_PERCENT, int(run.parts[-1].percent))


def reach_check(run: Arrow) -> Check:
    rising = run.parts[int(np.argmin([part.percent for part in run.parts])) :]
    percent = np.maximum.accumulate([part.percent for part in rising])
    limit = reach_percent(run)
    reach_mv = np.interp(limit, percent, [part.input_mv for part in rising])
    mistakes = {"That is the error in percent. Read the input on the horizontal axis.": 1.0 * limit}
    return Check(float(reach_mv), 2.5, "mV", mistakes)


def outside_check(run: Repeats) -> Check:
    misses = run.misses(run.resonance_hz.mean())
    hits = {"That many bars cross the line. Count those that do not.": float(FITS - misses)}
    # A bar that ends on the line is hard to judge, so a large count may be off by one.
    return Check(misses, 1 if misses > 3 else 0.5, "", hits if abs(FITS - 2 * misses) > 2 else {})


def use_mv(seed: int) -> float:
    return float(np.random.default_rng([seed, 2]).uniform(*_USE_RANGE_MV))


def attempt(bench: Bench, rms_mv: float, top_hz: int) -> Attempt:
    signal = vlab.noise(
        fs_hz=FS_HZ,
        samples=_ARROW_SAMPLES,
        band_hz=(0, USE_TOP_HZ),
        rms=use_mv(bench.seed) / 1000,
        seed=bench.seed + 2,
    )
    use = bench.measure(signal)
    own, best = (
        _fit(bench.measure(_noise(bench.seed, *design), periods=1))
        for design in ((rms_mv, top_hz), (use_mv(bench.seed), USE_TOP_HZ))
    )
    return Attempt(own, best, vlab.validate(own.model, use), vlab.validate(best.model, use))


def scores(tried: Attempt) -> dict[str, float]:
    return {
        "percent": 100 * 10 ** (tried.in_use.error_db / 20),
        "best_percent": 100 * 10 ** (tried.best_in_use.error_db / 20),
        "output_mv": _rms_mv(tried.fit.data.y),
        "use_mv": _rms_mv(tried.in_use.data.y),
    }


def grade_challenge(tried: Attempt) -> Feedback:
    found = scores(tried)
    allowed = ALLOWED_EXCESS * found["best_percent"]
    too_soft = tried.fit.resonance_hz < tried.best.resonance_hz
    return Feedback(
        found["percent"] <= allowed,
        f"In use the error is {found['percent']:.1f} %, and {allowed:.1f} % would do. "
        + (
            "Your model's spring is too soft: the experiment moved the mass too little."
            if too_soft
            else "Your model's spring is too stiff: the experiment moved the mass too far."
        ),
    )


def solve(bench: Bench) -> dict[str, float | str]:
    """The hint's recipe: measure once, and scale the input by the ratio of the outputs."""
    first = scores(attempt(bench, TAIL_MV, TOP_HZ))
    return {"rms": round(TAIL_MV * first["use_mv"] / first["output_mv"], 1), "top": TOP_HZ}
