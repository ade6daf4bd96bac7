"""Periodic records of a resonance, computed without vlab, to which tests add a fault."""

import numpy as np

import vlab

PERIOD = 512
LINES = np.array([k for k in range(1, 153, 2) if k % 8 != 5])


def response(lines):
    ratio = lines * 1000 / PERIOD / 40
    return 1 / (1 - ratio**2 + 0.4j * ratio)


def recorded(seed, *, periods=4, realizations=1, cubic=0.0, noise=1e-3, rate=1.0, rms=1.0):
    """u and y as [record, sample]. A cubic term comes before the resonance, at 40 Hz."""
    rng, lines = np.random.default_rng(seed), np.arange(PERIOD // 2 + 1)
    spectrum = np.zeros((realizations, lines.size), complex)
    spectrum[:, LINES] = np.exp(2j * np.pi * rng.random((realizations, LINES.size)))
    u = np.fft.irfft(spectrum)
    u *= np.reshape(rms, (-1, 1)) / u.std()
    y = np.fft.irfft(np.fft.rfft(u + cubic * u**3) * response(lines))
    if rate == 1:
        rows = [np.tile(each, periods) for each in (u, y)]
    else:
        waves = np.exp(2j * np.pi * np.outer(lines, rate * np.arange(periods * PERIOD)) / PERIOD)
        rows = [2 * (np.fft.rfft(each) @ waves).real / PERIOD for each in (u, y)]
    return [each + noise * rng.standard_normal(each.shape) for each in rows]


def cut(u, y, period=PERIOD):
    return vlab.Record(u=u[:, None], y=y[:, None], fs_hz=1000).cut(period=period)


def rounded(values, steps):
    step = np.ptp(values) / steps
    return np.round(values / step) * step


def ramp(values, rise):
    return values + np.linspace(0, rise, values.shape[-1])
