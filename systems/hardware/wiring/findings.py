"""What measurements of a plain wire show about the instrument and its cables."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import vlab
from vlab.core.frozen import Floats
from vlab.core.power import level_db, power

_REALIZATIONS = 4
_ENOUGH_LINES = 256  # in the band: each quarter of it then has eight odd detection lines
_FEWEST_LINES = 32
_MOST_LEVELS = 8
_CREST_FACTOR = 4.5  # which a random-phase multisine seldom passes
_NOT_A_WIRE = 0.05  # the rms error that is left after a gain and a delay
_UNSTEADY = 0.1  # of the power, between realizations
_GAIN_TOLERANCE = _SHIFT_TOLERANCE = 0.02  # the error that each may cause in a response
_SILENT = 0.3  # of the level with the wire; an open input picks up less
_UNEQUAL_DB, _NOTABLE_DB = 20, -60  # two inputs of one instrument distort more alike than this


@dataclass(frozen=True)
class Wiring:
    """What `check_wiring` found. Printing it gives sentences.

    Attributes:
        faults: What must be put right, each with its way out. Empty if nothing was found.
        swapped: Whether the two inputs are swapped. None if the check cannot tell.
        gain: The recorded output over the recorded input, which should be 1.
        shift_s: How much later the output is recorded than the input, which should be 0.
        drive: The recorded input over the signal that was asked for, which should be 1.
        band_hz: The band that was checked.
        rms: The levels that were checked, as the input recorded them. Empty if there was no wire.
        floor_db: At each level, the distortion of the worse channel against the signal.
        text: All of this in sentences.
    """

    faults: tuple[str, ...]
    swapped: bool | None
    gain: float
    shift_s: float
    drive: float
    band_hz: tuple[float, float]
    rms: tuple[float, ...]
    floor_db: tuple[float, ...]
    text: str

    def __str__(self) -> str:
        return self.text


def band_of(signal: vlab.Signal) -> tuple[float, float]:
    """Where it has nearly all of its power."""
    powers = power(np.fft.rfft(signal.samples[:, 0])).mean(axis=0)[1:]
    if not powers.any():
        return 0.0, 0.0
    low, high = np.searchsorted(np.cumsum(powers), powers.sum() * np.array([1e-3, 1 - 1e-3])) + 1
    step_hz = signal.fs_hz / signal.samples.shape[-1]
    return float(low * step_hz), float(high * step_hz)


def probe_for(signal: vlab.Signal, rms: float) -> vlab.Multisine:
    """A short multisine with detection lines, in the band of `signal`."""
    (low, high), period = band_of(signal), signal.samples.shape[-1]
    if (lines := (high - low) * period / signal.fs_hz) < _FEWEST_LINES:
        raise vlab.InputError(
            f"signal covers {lines:.0f} lines, and the wiring check needs {_FEWEST_LINES}: "
            "widen its band, or lengthen its period"
        )
    period >>= max(int(math.log2(lines / _ENOUGH_LINES)), 0)
    design = {"fs_hz": signal.fs_hz, "period": period, "band_hz": (low, high), "rms": rms}
    return vlab.multisine(**design, grid="odd-random", realizations=_REALIZATIONS, seed=0)


def levels_for(rms: float, highest_peak: float) -> list[float]:
    """From under `rms` to the end of the range, as a plant's output may be at any of them."""
    top = highest_peak / _CREST_FACTOR
    bottom = min(rms, top) / 4
    count = min(round(math.log2(top / bottom)) + 1, _MOST_LEVELS)
    return [float(level) for level in np.geomspace(bottom, top, count)]


class Path(NamedTuple):
    """From the recorded input to the recorded output."""

    gain: float
    shift_s: float
    misfit: float  # the share of the power that those two leave, beyond chance
    scatter: float  # between realizations, as a share of the power

    @property
    def is_wire(self) -> bool:
        return self.misfit < _NOT_A_WIRE**2 and self.scatter < _UNSTEADY

    @property
    def has_unit_gain(self) -> bool:
        return abs(abs(self.gain) - 1) <= _GAIN_TOLERANCE


def path_of(data: vlab.Measurement) -> Path:
    if not np.ptp(data.y):
        return Path(0.0, 0.0, 1.0, 1.0)
    frf = vlab.estimate_bla(data)
    assert frf.total_variance_of_mean is not None
    response, omega = frf.response.ravel(), 2 * np.pi * frf.frequency_hz
    # Odd lines cannot tell half a period from a change of sign, so a quarter is the most.
    spectrum = np.zeros(8 * data.period, dtype=complex)
    spectrum[data.excited] = response
    delays_s = np.fft.fftfreq(spectrum.size, data.fs_hz / data.period)
    near = np.abs(delays_s) <= data.period / data.fs_hz / 4
    shift_s = delays_s[near][np.argmax(np.abs(np.fft.ifft(spectrum).real)[near])]
    left = response * np.exp(1j * omega * shift_s)
    shift_s -= omega @ np.angle(left * np.sign(left.real.mean())) / (omega @ omega)
    left = response * np.exp(1j * omega * shift_s)
    gain, whole = float(left.real.mean()), power(left).mean()
    variance = frf.total_variance_of_mean.mean() / whole
    misfit = power(left - gain).mean() / whole - 4 * variance
    return Path(gain, float(shift_s), float(misfit), float(variance * frf.realizations))


def strengths(data: vlab.Measurement) -> Floats:
    """The rms value of the input and of the output at the excited lines."""
    spectra = np.fft.rfft(np.concatenate([data.u, data.y], axis=2).mean(axis=1), norm="forward")
    return np.asarray(np.sqrt(2 * power(spectra[..., data.excited]).sum(axis=-1).mean(axis=0)))


def swapped_by(with_wire: vlab.Measurement, without: vlab.Measurement) -> bool | None:
    """Without the wire, the output must fall silent and the input must not."""
    silent_u, silent_y = strengths(without) < _SILENT * strengths(with_wire)
    return None if silent_u == silent_y else bool(silent_u)


def faults_of(path: Path, top_hz: float, output_gain: float) -> list[str]:
    if not path.is_wire:
        return [
            "The output does not follow the input as it would through a wire. Take the plant out, "
            "join the lead for its output to its input, and check the cables and the grounds."
        ]
    faults = []
    if path.gain < 0:
        faults.append(
            "One channel is inverted, which turns every response by 180°. Exchange its two wires."
        )
    if not path.has_unit_gain:
        faults.append(
            f"The wire reads a gain of {abs(path.gain):.3g}, so every response is wrong by that "
            f"factor. Give both inputs the same range, or set output_gain = "
            f"{output_gain * abs(path.gain):.4g}."
        )
    if (turn := 2 * np.pi * top_hz * abs(path.shift_s)) > _SHIFT_TOLERANCE:
        faults.append(
            f"The output is recorded {1e6 * abs(path.shift_s):.3g} µs "
            f"{'later' if path.shift_s > 0 else 'earlier'} than the input, which turns the phase "
            f"by {np.degrees(turn):.1f}° at {top_hz:.4g} Hz. Record both with one converter, "
            "turn off sound effects, or update the instrument's software."
        )
    return faults


def floor_text(rms: Floats, shares: Floats, band_hz: tuple[float, float]) -> str:
    """`shares` is [channel, level]."""
    of_u, of_y = ([level_db(each) for each in channel] for channel in shares)
    rows = (
        f"  {level:9.3g} V rms: {u:6.1f} dB at the input, {y:6.1f} dB at the output"
        for level, u, y in zip(rms, of_u, of_y, strict=True)
    )
    low, high = band_hz
    lines = [f"The instrument's own distortion from {low:.5g} to {high:.5g} Hz is at most:", *rows]
    # The noise of a wider range falls against the level, and distortion rises.
    if of_y[-1] > max(of_u[-1] + _UNEQUAL_DB, _NOTABLE_DB, min(of_y)):
        lines.append(
            "The output distorts far more than the input. If the plant is still in place, its "
            "distortion now counts as the instrument's: repeat the check with a wire."
        )
    return "\n".join(lines)
