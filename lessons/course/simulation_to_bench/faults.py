"""A colleague's two recordings, whose fault the student must name."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

import systems
import vlab

# In the order of the options of the check "fault".
CIRCUIT, CLIPPING, CLOCKS, NOISE = range(4)
_CLIPS_AT = 1.8  # times the rms value, at the full gain
_NOISE_SHARE = 0.3  # of the rms value, at the full gain
_PERIODS, _LOST_SAMPLES = 4, 3


def drawn(seed: int) -> int:
    return int(np.random.default_rng([seed, 14]).integers(4))


def recordings(fault: int, seed: int) -> dict[str, vlab.Analysis]:
    from scipy.signal import resample

    signal = vlab.multisine(
        fs_hz=1200,
        period=1024,
        band_hz=(0, 200),
        rms=0.025 if fault == CIRCUIT else 0.005,
        grid="odd-random",
        realizations=8,
        seed=seed,
    )
    found, rng = {}, np.random.default_rng(seed)
    for at, (label, gain) in enumerate({"Full gain": 1, "Half the gain": 0.5}.items()):
        data = systems.Duffing().measure(signal, periods=_PERIODS, seed=seed + at)
        u, y, rms = data.u, data.y, data.y.std()
        if fault == CLIPPING:
            y = np.clip(y, -_CLIPS_AT * rms / gain, _CLIPS_AT * rms / gain)
        elif fault == NOISE:
            y = y + rng.normal(0, _NOISE_SHARE * rms / gain, y.shape)
        elif fault == CLOCKS:
            size = _PERIODS * signal.period - _LOST_SAMPLES
            slow = (resample(x.reshape(len(x), -1), size, axis=1) for x in (u, y))
            u, y = (x[:, : 2 * signal.period].reshape(len(x), 2, 1, -1) for x in slow)
        found[label] = vlab.analyze(replace(data, u=u[:, :2], y=y[:, :2], r=None))
    return found
