"""The measurements of this lesson, and the answers that follow from them."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

import vlab
from lessons import Bench, Check, Curve, Feedback, decibels

FS_HZ, TOP_HZ = 1000, 200
TAIL_MV, TIP_MV = 22, 50
USE_MV, USE_TOP_HZ = 25, 100
FITS = 20
_PERIOD, _STRETCHES, _STRETCHES_PER_FIT = 1024, 16, 6
_ARROW_SAMPLES, _ARROWS, _PARTS = 16_000, 4, 5
_ALLOWED_EXCESS = 1.15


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


def tail(bench: Bench) -> Tail:
    fit = _fit(bench.measure(_noise(bench.seed)))
    u, y = fit.data.u[:, :, 0], fit.data.y[:, :, 0]
    # One period goes ahead, for the model's own transient.
    played = np.concatenate([u[:, -1:], u], axis=1).reshape(len(u), 1, -1)
    return Tail(fit, y - fit.model.simulate(played).reshape(len(u), -1, u.shape[-1])[:, 1:])


def truth(bench: Bench) -> vlab.Truth | None:
    return bench.truth(_noise(bench.seed))


def arrow(bench: Bench) -> Arrow:
    noise = vlab.noise(
        fs_hz=FS_HZ,
        samples=_ARROW_SAMPLES,
        band_hz=(0, TOP_HZ),
        realizations=_ARROWS,
        seed=bench.seed + 1,
    )
    ramp = np.linspace(0, TIP_MV / 1000, _ARROW_SAMPLES)
    fitted = tail(bench)
    data = bench.measure(vlab.Signal(samples=noise.samples * ramp, fs_hz=FS_HZ))
    return Arrow(fitted, data, data.y - fitted.fit.model.simulate(data.u))


def repeats(bench: Bench) -> Repeats:
    data = bench.measure(_noise(bench.seed, stretches=FITS * _STRETCHES_PER_FIT), periods=1)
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
    first, second = run.error[0, :, :250]
    fs_hz = run.fit.data.fs_hz
    return [
        _trace("Error, first play", first, fs_hz, "red"),
        _trace("Error, second play", second, fs_hz, "black", dashed=True),
        _trace("Their difference", first - second, fs_hz, "green"),
    ]


def input_traces(run: Arrow) -> list[Curve]:
    fs_hz = run.data.fs_hz
    head, rest = run.data.u[0, 0], run.tail.fit.data.u[:, 0].ravel()
    seconds = (head.size + np.arange(rest.size)) / fs_hz
    return [
        _trace("Arrow: to test", head, fs_hz, "purple"),
        Curve("Tail: to fit", seconds, 1000 * rest, color="grey"),
    ]


def arrow_traces(run: Arrow) -> list[Curve]:
    return [
        _trace("Measured output", run.data.y[0, 0], run.data.fs_hz, "blue"),
        _trace("Error of the model", run.error[0, 0], run.data.fs_hz, "red"),
    ]


def repeat_curves(run: Repeats) -> list[Curve]:
    numbers, ends = 1 + np.arange(FITS), [1, FITS]
    centre, half = run.resonance_hz.mean(), np.diff(run.intervals_hz).mean() / 2
    return [
        Curve("Fitted resonance", numbers, run.resonance_hz, style="points"),
        Curve("Upper 95 % bound", ends, [centre + half] * 2, style="dashed", color="green"),
        Curve("Lower 95 % bound", ends, [centre - half] * 2, style="dotted", color="green"),
    ]


def use_traces(tried: Attempt) -> list[Curve]:
    data = tried.in_use.data
    return [
        _trace("Output in use", data.y.ravel()[:2000], data.fs_hz, "blue"),
        _trace("Error of your model", tried.in_use.error.ravel()[:2000], data.fs_hz, "red"),
    ]


def resonance_check(run: Tail) -> Check:
    return Check.of_frequency(run.fit.resonance_hz, 2.5)


def share_check(run: Tail) -> Check:
    ratio = run.error_mv / run.output_mv
    mistakes = {
        "That is the ratio of the powers. Divide the rms values themselves.": 100 * ratio**2,
        "That is the plain ratio. Multiply it by 100 to get a percentage.": ratio,
    }
    return Check(100 * ratio, 6 * ratio, "%", mistakes)


def replay_check(run: Tail) -> Check:
    ratio = run.noise_mv / run.error_mv
    mistakes = {
        "That is the ratio of the rms values. Power goes with their square.": 100 * ratio,
        "That is the plain ratio. Multiply it by 100 to get a percentage.": ratio**2,
    }
    return Check(100 * ratio**2, 15 * ratio**2, "%", mistakes)


def tip_check(run: Arrow) -> Check:
    tip = run.parts[-1]
    mistakes = {
        "That is the plain ratio. Multiply it by 100 to get a percentage.": tip.percent / 100,
        "That is against the input. Divide by the output.": 100 * tip.error_mv / tip.input_mv,
    }
    return Check(tip.percent, 0.05 * tip.percent, "%", mistakes)


def shortfall_check(run: Repeats) -> Check:
    ratio = run.observed_hz / run.textbook_hz
    return Check.of_deviation_ratio(ratio, 0.06 * ratio)


def attempt(bench: Bench, rms_mv: float, top_hz: int) -> Attempt:
    signal = vlab.noise(
        fs_hz=FS_HZ,
        samples=_ARROW_SAMPLES,
        band_hz=(0, USE_TOP_HZ),
        rms=USE_MV / 1000,
        seed=bench.seed + 2,
    )
    use = bench.measure(signal)
    own, best = (
        _fit(bench.measure(_noise(bench.seed, *design), periods=1))
        for design in ((rms_mv, top_hz), (USE_MV, USE_TOP_HZ))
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
    allowed = _ALLOWED_EXCESS * found["best_percent"]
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
    """The hint's recipe: the same power per hertz as in use."""
    return {"rms": round(USE_MV * (TOP_HZ / USE_TOP_HZ) ** 0.5, 1), "top": TOP_HZ}
