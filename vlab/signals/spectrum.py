"""The description of a power spectrum that multisines and noise share."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vlab.core import checks as check
from vlab.core.errors import InputError
from vlab.core.frozen import Floats, Frozen, Integers, frozen

Amplitude = Callable[[Floats], ArrayLike] | ArrayLike | None


@frozen
class Spectrum(Frozen):
    """A band, the shape of the amplitude inside it, and the level of each input.

    No band means all of it.
    """

    fs_hz: float
    band_hz: tuple[float, float] | None
    rms: Floats
    offset: Floats
    amplitude: Amplitude

    @classmethod
    def of(cls, inputs: int, rms: ArrayLike, offset: ArrayLike, **shape: Any) -> Spectrum:
        inputs = check.count("inputs", inputs, maximum=check.MAX_CHANNELS)
        for level in check.rectangular("rms", rms).ravel().tolist():
            check.positive("rms", level)
        return cls(
            rms=check.per_channel("rms", rms, inputs),
            offset=check.per_channel("offset", offset, inputs),
            **shape,
        )

    @property
    def inputs(self) -> int:
        return self.rms.size

    def __post_init__(self) -> None:
        fs_hz = check.positive("fs_hz", self.fs_hz)
        self._normalize(
            fs_hz=fs_hz,
            band_hz=None if self.band_hz is None else check.band("band_hz", self.band_hz, fs_hz),
        )
        if self.amplitude is not None and not callable(self.amplitude):
            table = check.real_array("amplitude", self.amplitude)
            if table.ndim != 2 or table.shape[1] != 2 or np.any(np.diff(table[:, 0]) <= 0):
                raise InputError(
                    "amplitude must be a function of frequency in Hz, or a list of "
                    "(frequency_hz, amplitude) pairs with rising frequencies"
                )
            self._normalize(amplitude=table)

    def lines(self, period: int) -> Integers:
        """The DFT lines inside the band, without DC and the Nyquist line."""
        low, high = self.band_hz or (0, self.fs_hz / 2)
        spacing = self.fs_hz / period
        first = max(1, int(np.ceil(low / spacing - 1e-9)))
        last = min((period - 1) // 2, int(np.floor(high / spacing + 1e-9)))
        if first > last:
            raise InputError(
                f"band_hz=({low:g}, {high:g}) holds no line, as they are {spacing:g} Hz apart: "
                "widen the band or lengthen the signal"
            )
        return np.arange(first, last + 1)

    def shape(self, frequency_hz: Floats) -> Floats:
        """The relative amplitude at frequencies inside the band."""
        if self.amplitude is None:
            return np.ones(frequency_hz.shape)
        if callable(self.amplitude):
            values = check.real_array("amplitude(f)", self.amplitude(frequency_hz))
        else:
            table = np.asarray(self.amplitude)
            values = np.interp(frequency_hz, table[:, 0], table[:, 1])
        if values.shape not in {(), frequency_hz.shape}:
            raise InputError(
                f"amplitude gave shape {values.shape} for {frequency_hz.size} frequencies: "
                "return one value for each"
            )
        if values.min() < 0 or values.max() == 0:
            raise InputError("amplitude must be 0 or more in the band, and not 0 throughout")
        return np.asarray(np.broadcast_to(values, frequency_hz.shape) / values.max())

    def describe(self) -> dict[str, Any]:
        return {
            "fs_hz": self.fs_hz,
            "band_hz": None if self.band_hz is None else list(self.band_hz),
            "rms": self.rms.squeeze().tolist(),
            "offset": self.offset.squeeze().tolist(),
            "amplitude": "flat" if self.amplitude is None else "shaped",
        }
