"""A plant with two inputs, two outputs, two resonances and distortion, whose BLA is known.

It is a filter, a cubic on each channel, and a mixing matrix. For inputs like Gaussian noise, the
cubic only scales each channel of the BLA, so the BLA has exactly the modes of the filter. A
multisine is like that only if many of its lines fall on each resonance: with a quarter of this
period, the fitted damping is off by a standard deviation.

    python -m tests.support.two_by_two [RUNS]

prints how often the 95 % bounds on the modes hold.
"""

import sys

import numpy as np
from scipy.linalg import block_diag
from scipy.signal import lfilter, ss2tf

import vlab

FS_HZ = 1000.0
MODES = np.array([[60.0, 0.04], [140.0, 0.02]])  # frequency in Hz, and damping
POLES = np.exp(2 * np.pi * MODES[:, 0] * (1j * np.sqrt(1 - MODES[:, 1] ** 2) - MODES[:, 1]) / FS_HZ)
A = block_diag(*([[pole.real, pole.imag], [-pole.imag, pole.real]] for pole in POLES))
B = 0.1 * np.array([[1.0, 0.4], [0.0, 0.3], [0.5, -1.0], [0.2, 0.0]])
C = np.array([[1.0, 0.0, 0.7, 0.0], [0.6, 0.2, -1.0, 0.0]])
MIXING = np.array([[1.0, 0.3], [-0.2, 1.0]])


def response(frequency_hz):
    """Without the cubic."""
    z = np.exp(2j * np.pi * np.asarray(frequency_hz) / FS_HZ)
    return MIXING @ C @ np.linalg.inv(z[:, None, None] * np.eye(4) - A) @ B


def output(u, cubic=0.0):
    """From rest, for u [..., input, sample]."""
    filters = [ss2tf(A, B, C, np.zeros((2, 2)), input) for input in range(2)]
    inner = sum(
        np.stack([lfilter(row, denominator, u[..., input, :]) for row in numerators], axis=-2)
        for input, (numerators, denominator) in enumerate(filters)
    )
    return MIXING @ (inner + cubic * inner**3)


def measure(seed, *, cubic=0.5, noise=2e-3, realizations=8, period=1024):
    signal = vlab.multisine(
        fs_hz=FS_HZ,
        period=period,
        band_hz=(0, 250),
        inputs=2,
        realizations=realizations,
        seed=seed,
    )
    u = np.tile(signal.samples, 4)
    y = output(u, cubic) + noise * np.random.default_rng(seed).normal(size=u.shape)
    return vlab.Record(u=u, y=y, fs_hz=FS_HZ).cut(period=period, skip_periods=2)


def record(seed, *, cubic=0.5, noise=2e-3, samples=8192):
    rng = np.random.default_rng(seed)
    u = rng.normal(size=(2, samples + 1000))
    y = output(u, cubic) + noise * rng.normal(size=u.shape)
    return vlab.Record(u=u[:, 1000:], y=y[:, 1000:], fs_hz=FS_HZ)


def coverage(experiment, runs):
    """The share of runs, as [(default, textbook), mode, (frequency, damping)]."""
    held = []
    for seed in range(runs):
        model = vlab.fit_state_space(experiment(seed), order=4, domain="z")
        bounds = np.array([model.mode_intervals(method=each) for each in ("jackknife", "linear")])
        held.append((bounds[..., 0] <= MODES) & (bounds[..., 1] >= MODES))
    return np.mean(held, axis=0)


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 200
    print(f"Percent of {count} runs: the frequency and the damping of each mode")
    for name, each in {"multisine, M = 8": measure, "one record of noise": record}.items():
        default, textbook = (100 * share.ravel() for share in coverage(each, count))
        print(f"{name:<22}default {default.round(1)}  textbook {textbook.round(1)}", flush=True)
