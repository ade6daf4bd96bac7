"""Exactly linear plants under the experiments that people bring, each with its true response.

python -m tests.support.ordinary 500     analyses so many seeded cases, and prints the shares
"""

import sys
from typing import NamedTuple

import numpy as np
from scipy import signal

import vlab

PLANTS = ("slow", "resonant", "delayed", "integrating")
EXPERIMENTS = ("step", "pulse", "staircase", "prbs", "chirp", "noise")


HEATER = [0, 0.7 / 150 / 25], np.convolve([1, 1 / 150 - 1], [1, 1 / 25 - 1])


def heater(u):
    """At 1 Hz: 23 °C at rest, 0.7 °C for each percent, and lags of 150 s and 25 s."""
    return 23 + signal.lfilter(*HEATER, u)


def resonance(frequency_hz):
    """40 Hz, damping 0.2, static gain 1."""
    ratio = frequency_hz / 40
    return 1 / (1 - ratio**2 + 0.4j * ratio)


def through_resonance(u):
    """At 1000 Hz. The input goes on at its last value, so that the record's end does not ring."""
    padded = np.concatenate([u, np.full(u.size, u[-1]), np.zeros(2 * u.size)])
    spectrum = np.fft.rfft(padded) * resonance(np.fft.rfftfreq(padded.size, 1e-3))
    return np.fft.irfft(spectrum)[: u.size]


def noisy(values, rms, seed=1):
    return values + rms * np.random.default_rng([seed, 7]).standard_normal(np.shape(values))


class Case(NamedTuple):
    record: vlab.Record
    b: np.ndarray
    a: np.ndarray

    def true_response(self, frequency_hz):
        return signal.freqz(self.b, self.a, worN=frequency_hz, fs=self.record.fs_hz)[1]


def _plant(kind, rng, length):
    """Digital coefficients, and the samples in which the plant does most of its moving."""
    if kind == "resonant":
        angle, damping = np.exp(rng.uniform(np.log(0.05), np.log(1.2))), rng.uniform(0.02, 0.3)
        poles = list(np.exp(angle * (-damping + np.array([1j, -1j]))))
        if rng.random() < 0.4:
            poles += list(np.exp(2.2 * angle * (-damping + np.array([1j, -1j]))))
        a, pace = np.poly(poles).real, 3 / angle
        return np.array([0, 1, rng.uniform(-0.5, 1)]) * a.sum(), a, pace
    pace = length / np.exp(rng.uniform(np.log(5), np.log(60)))
    lags = pace / np.array([1, rng.uniform(2, 10)])[: rng.integers(1, 3)]
    a = np.poly(np.exp(-1 / lags))
    b = np.array([0, a.sum()])
    if kind == "integrating":
        return b / pace, np.convolve(a, [1, -1]), pace
    late = rng.integers(2, max(length // 25, 3)) if kind == "delayed" else 0
    return np.pad(b, (late, 0)), a, pace


def _input(kind, rng, length, pace):
    time, start = np.arange(length), rng.integers(length // 50 + 3, length // 5)
    if kind == "step":
        return 1.0 * (time >= start)
    if kind == "pulse":
        return 1.0 * ((time >= start) & (time < start + max(1, int(pace * rng.uniform(0.1, 1)))))
    if kind == "staircase":
        levels = rng.integers(4, 13)
        return rng.uniform(-1, 1, levels)[time * levels // length]
    if kind == "prbs":
        hold = int(np.clip(pace / rng.uniform(2, 8), 1, length // 30))
        return rng.choice([-1.0, 1.0], length)[time // hold]
    if kind == "chirp":
        return signal.chirp(time, 1 / length, length, min(0.4, rng.uniform(2, 5) / pace), phi=-90)
    return rng.standard_normal(length)


def draw(seed, plant=None, experiment=None, length=None, cubic=0.0):
    """With offsets, noise that is white or coloured, and in half of the cases a running start."""
    rng = np.random.default_rng(seed)
    plant, experiment = plant or rng.choice(PLANTS), experiment or rng.choice(EXPERIMENTS)
    length = length or int(np.exp(rng.uniform(np.log(300), np.log(4000))))
    b, a, pace = _plant(plant, rng, length)
    u = _input(experiment, rng, length, pace)
    earlier = np.repeat(rng.uniform(-0.5, 0.5, 4), int(pace) + 1) * (rng.random() < 0.5)
    driven = np.concatenate([earlier, u])
    y = signal.lfilter(b, a, driven + cubic * driven**3)[earlier.size :]
    noise = signal.lfilter([1], [1, -rng.choice([0, 0, 0.8])], rng.standard_normal(length))
    y = y + noise * y.std() / noise.std() * 10 ** rng.uniform(-3, -1.3)
    gain, (u_offset, y_offset) = 10 ** rng.uniform(-2, 2), rng.uniform(-30, 30, 2)
    record = vlab.Record(u=u + u_offset, y=gain * (y + y_offset), fs_hz=10 ** rng.uniform(0, 3))
    return Case(record, gain * b, a)


class Outcome(NamedTuple):
    answered: (
        bool  # there is a response, with bounds that it does not disown and that say something
    )
    inside: float  # the share of its lines whose 95 % bound holds the truth
    inside_wide: float  # the same at 99.99 %
    called_nonlinear: bool
    gain_db: float


def examine(case):
    analysis = vlab.analyze(case.record, fit=(0, 2), nonlinear_degree=3)
    frf, verdict = analysis.frf, analysis.verdicts[0]
    truth = case.true_response(frf.frequency_hz)
    error, bound = np.abs(frf.response.ravel() - truth), frf.bound().ravel()
    disowned = {warning.kind for warning in frf.warnings} & {"not-at-rest", "windowed"}
    return Outcome(
        answered=not disowned and np.min(bound / np.abs(truth)) < 0.1,
        inside=np.mean(error <= bound),
        inside_wide=np.mean(error <= frf.bound(0.9999).ravel()),
        called_nonlinear=verdict.linear_enough is False or verdict.distortion_db is not None,
        gain_db=analysis.comparison.achieved_gain_db,
    )


if __name__ == "__main__":
    outcomes = [examine(draw(seed)) for seed in range(int(sys.argv[1]))]
    answered = [outcome for outcome in outcomes if outcome.answered]
    wrong = sum(outcome.called_nonlinear or outcome.gain_db > 1 for outcome in outcomes)
    print(f"{len(answered)} of {len(outcomes)} answered; {wrong} called nonlinear or given a gain")
    print(f"Lines within the 95 % bound: {np.mean([each.inside for each in answered]):.1%}")
    print(f"Worst case at 99.99 %: {min(each.inside_wide for each in answered):.1%}")
