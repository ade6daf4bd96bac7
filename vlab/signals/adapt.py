"""The same excitation at another rate, length or level."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, TypeVar, cast

import numpy as np

from vlab.core.frozen import Floats
from vlab.signals.multisine import Multisine, multisine
from vlab.signals.noise import Noise, PeriodicNoise
from vlab.signals.signal import PeriodicSignal, Signal
from vlab.signals.spectrum import Spectrum

_Signal = TypeVar("_Signal", bound=Signal)


def _spectrum_of(signal: Signal) -> Spectrum | None:
    if isinstance(signal, Noise | PeriodicNoise):
        return signal._source.spectrum
    return signal._spectrum if isinstance(signal, Multisine) else None


def _with_spectrum(signal: _Signal, spectrum: Spectrum, **changes: Any) -> _Signal:
    if isinstance(signal, Noise | PeriodicNoise):
        changes["_source"] = replace(signal._source, spectrum=spectrum)
    else:
        changes["_spectrum"] = spectrum
    return replace(signal, description={**signal.description, **spectrum.describe()}, **changes)


def offset_of(signal: Signal) -> Floats:
    """The mean that each input was designed with, which a random record only approaches."""
    spectrum = _spectrum_of(signal)
    return np.asarray(signal.samples.mean(axis=(0, 2))) if spectrum is None else spectrum.offset


def stretched(signal: _Signal, fs_hz: float) -> _Signal:
    """The same samples at another rate, so that every frequency moves with it."""
    old, factor = _spectrum_of(signal), fs_hz / signal.fs_hz
    if old is None:
        return replace(signal, fs_hz=fs_hz, description={})
    band = old.band_hz and (old.band_hz[0] * factor, min(old.band_hz[1] * factor, fs_hz / 2))
    shape = None if old.amplitude is None else lambda hz: old.shape(hz / factor)
    return _with_spectrum(
        signal, replace(old, fs_hz=fs_hz, band_hz=band, amplitude=shape), fs_hz=fs_hz
    )


def resized(signal: _Signal, fs_hz: float, length: int) -> _Signal:
    """A multisine keeps its band if the rate allows. Other signals are stretched and cut."""
    if not isinstance(signal, Multisine):
        moved = stretched(signal, fs_hz)
        if length == signal.samples.shape[-1]:
            return moved
        kind = PeriodicSignal if isinstance(signal, PeriodicSignal) else Signal
        return cast(_Signal, kind(samples=signal.samples[..., :length], fs_hz=fs_hz))
    keeps_band = signal._spectrum.band_hz is not None and signal.frequency_hz[-1] < 0.45 * fs_hz
    source = signal if keeps_band else stretched(signal, fs_hz)
    if not keeps_band and length == signal.period:
        return source
    spectrum, made = source._spectrum, signal.description
    choices = ("grid", "group", "lines_per_decade", "phases", "design", "seed")
    redesigned = multisine(
        fs_hz=fs_hz,
        period=length,
        band_hz=spectrum.band_hz and (spectrum.band_hz[0], min(spectrum.band_hz[1], fs_hz / 2)),
        rms=spectrum.rms,
        offset=spectrum.offset,
        amplitude=spectrum.amplitude,
        inputs=spectrum.inputs,
        **{name: made[name] for name in choices if name in made},
    )
    return cast(
        _Signal, redesigned.redraw(realizations=signal.realizations, seed=made["phase_seed"])
    )


def rescaled(signal: _Signal, gain: float, offset: float) -> _Signal:
    """With `gain` times the swing, round another offset."""
    samples = offset + gain * (signal.samples - offset_of(signal)[:, None])
    if (old := _spectrum_of(signal)) is None:
        return replace(signal, samples=samples, description={})
    spectrum = replace(old, rms=gain * old.rms, offset=np.full(old.inputs, offset))
    changes: dict[str, Any] = {"samples": samples}
    if isinstance(signal, Multisine):
        changes |= {"amplitudes": gain * signal.amplitudes, "offset": spectrum.offset}
    return _with_spectrum(signal, spectrum, **changes)
