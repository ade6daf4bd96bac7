"""What the two recorded channels show of the cables and of the recorder."""

from __future__ import annotations

import numpy as np

from vlab.core.frozen import Floats
from vlab.core.power import power

_ONE_CONVERTER = 1e-6  # of the level: two converters differ by their noise, which is more
_LIKE_A_WIRE = 1e-3  # of the level: hardly any plant follows its input so closely
_COUPLING_HZ = 20.0  # under this, the coupling capacitors shape both channels
_PASS_BAND = 0.45  # of the rate
_SHAPED = 3e-3  # of the power: 5 % in amplitude, which is more than the ripple of a recorder
_CLEARLY = 10
_PEAK = 0.7  # of the highest value: the part of a peak whose shape is looked at
_PEAKS, _FEWEST_SAMPLES = 3, 6
_STRAIGHT = 0.1  # of the mean curvature; a round peak bends most at its top
_LEVEL = 0.3  # of the steepest slope; AC coupling tilts a flat top
_FLAT_SHARE = 0.25  # of a peak; one that is flat by chance stays under 0.2
_DWELLS = 0.25  # of the samples at the extremes; a sine has 0.13 there


def are_copies(u: Floats, y: Floats) -> bool:
    """Whether they are one signal but for a factor, noise included."""
    if not (u.any() and y.any()):
        return False
    return bool(np.linalg.norm(y - u * (u @ y) / (u @ u)) < _ONE_CONVERTER * np.linalg.norm(y))


def look_alike(u: Floats, y: Floats) -> bool:
    return bool((y - u).std() < _LIKE_A_WIRE * u.std())


def look_swapped(played: Floats, u: Floats, y: Floats, fs_hz: float) -> bool:
    """Whether y has the amplitude spectrum that was played, and u clearly has not.

    Phases are left out, as the delay is unknown. So a plant with a flat response shows nothing.
    """
    wanted, *heard = (np.abs(np.fft.rfft(each[: played.size])) for each in (played, u, y))
    frequency_hz = np.fft.rfftfreq(played.size, 1 / fs_hz)
    used = (frequency_hz > _COUPLING_HZ) & (frequency_hz < _PASS_BAND * fs_hz)
    used &= wanted > 0.1 * wanted[1:].max()
    if not all(each[used].any() for each in heard):
        return False
    of_u, of_y = (
        1 - (each[used] @ wanted[used]) ** 2 / (power(each[used]).sum() * power(wanted[used]).sum())
        for each in heard
    )
    return bool(of_u > max(_SHAPED, _CLEARLY * of_y))


def has_plateaus(played: Floats) -> bool:
    """Whether it rests at its extremes, as steps do. Flat tops then say nothing of clipping."""
    from_extreme = np.minimum(played.max() - played, played - played.min())
    return bool(np.mean(from_extreme <= 0.01 * np.ptp(played)) > _DWELLS)


def flat_top(values: Floats) -> float | None:
    """The value at which the highest or the lowest peaks are cut off, if they are."""
    for sign in (1, -1):
        wave = sign * (values - values.mean())
        above = np.concatenate([[False], wave > _PEAK * wave.max(), [False]])
        spans = np.flatnonzero(np.diff(above)).reshape(-1, 2)
        peaks = [wave[start:stop] for start, stop in spans if stop - start >= _FEWEST_SAMPLES]
        highest = sorted(peaks, key=np.max)[-_PEAKS:]
        if highest and np.mean([_flat_share(peak) for peak in highest]) > _FLAT_SHARE:
            return float(sign * np.max(sign * values))
    return None


def _flat_share(peak: Floats) -> float:
    lag = max(peak.size // 16, 1)  # long enough for the curvature to stand above the noise
    before, middle, after = peak[: -2 * lag], peak[lag:-lag], peak[2 * lag :]
    curvature, slope = np.abs(before - 2 * middle + after), np.abs(after - before)
    flat = (curvature <= _STRAIGHT * curvature.mean()) & (slope <= _LEVEL * slope.max())
    return float(flat.mean())
