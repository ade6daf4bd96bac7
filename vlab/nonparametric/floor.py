"""The instrument's own distortion: measured through a wire, and carried in the data's source.

Each channel is judged alone, against the signal that was played. The response of the wire would
not do: two inputs that distort alike cancel in it, but not when a plant gives them different
signals. So the floor holds the generator's distortion too, and is an upper bound.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from vlab.core.data import Measurement, Record
from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Floats, Integers
from vlab.core.power import power
from vlab.spectra.lines import sort_lines

SOURCE_KEY = "instrument_floor"
CAUSE = "the instrument's own distortion"
REMEDY = "Measure at a level where the wiring check found less distortion"
_PARTS = 4  # of the band; the worst counts, as a plant may pass only that one
_ROUNDING = 1e-20
_WIDER = 1.25  # a band may pass the checked one by this factor
_LOWEST_SHARE = 0.02  # of a band; so little under its lower edge holds hardly any power
_HIGHER = 1.5  # a level may pass the highest checked one by this factor
_CUBIC = 2  # the share of a cubic term grows with this power of the signal's power


class Shares(NamedTuple):
    """The powers of distortion in the band, over the power of the signal."""

    odd: float
    even: float
    covered: bool = True  # whether the check reached this level and band


@dataclass(frozen=True)
class Floor:
    band_hz: tuple[float, float]
    channels: dict[str, Floats]  # by name: [rms, odd share and even share; rising level]

    @classmethod
    def measured(cls, levels: Sequence[Measurement]) -> Floor:
        """From odd-random multisines through a wire, with two periods or more."""
        first = levels[0]
        assert first.excited is not None
        low, high = first.excited[[0, -1]] * first.fs_hz / first.period
        channels = {}
        for role, channel in (("u", first.inputs[0]), ("y", first.outputs[0])):
            rows = [_own(getattr(data, role)[:, :, 0], first.excited) for data in levels]
            channels[channel.name] = np.array(sorted(rows)).T
        return cls((float(low), float(high)), channels)

    def to_json(self) -> dict[str, Any]:
        channels = {
            name: dict(zip(("rms", "odd", "even"), table.tolist(), strict=True))
            for name, table in self.channels.items()
        }
        return {"version": 1, "band_hz": list(self.band_hz), "channels": channels}

    @classmethod
    def from_json(cls, stored: Any) -> Floor:
        try:
            low, high = map(float, stored["band_hz"])
            channels = {
                name: np.array([each["rms"], each["odd"], each["even"]], dtype=float)
                for name, each in stored["channels"].items()
            }
            if (stored["version"] == 1 and 0 <= low < high < np.inf) and all(
                x.ndim == 2 and x.size and np.all((x > 0) & (x < np.inf)) for x in channels.values()
            ):
                return cls((low, high), channels)
        except (TypeError, ValueError, KeyError, AttributeError, OverflowError):
            pass
        raise InputError("The instrument's floor is damaged, or from a newer vlab")

    def covers(self, band_hz: tuple[float, float]) -> bool:
        (low, high), (own_low, own_high) = band_hz, self.band_hz
        return high <= _WIDER * own_high and own_low <= _WIDER * low + _LOWEST_SHARE * high

    def shares(self, name: str, samples: Floats, fs_hz: float) -> Shares:
        """For a channel that recorded these `samples` [..., sample]."""
        powers = power(np.fft.rfft(samples)).reshape(-1, samples.shape[-1] // 2 + 1).mean(axis=0)
        if name not in self.channels or not powers[1:].any():
            return Shares(0.0, 0.0)
        frequency_hz, weights = np.fft.rfftfreq(samples.shape[-1], 1 / fs_hz)[1:], powers[1:]
        (levels, *kinds), (low, high) = self.channels[name], self.band_hz
        rms = float(np.sqrt(samples.var(axis=-1).mean()))
        # An amplifier may be limited by its slope. A signal that is steeper than the check's
        # counts as a higher level too. Noise above the band is no slope of the signal.
        slope = np.average(np.minimum(frequency_hz, high) ** 2, weights=weights)
        steep = rms * max(1, np.sqrt(3 * slope / (low**2 + low * high + high**2)))
        odd, even = (max(_at(levels, kind, rms), _at(levels, kind, steep)) for kind in kinds)
        # Distortion and noise spread a little of any signal beyond its band.
        edges = np.searchsorted(np.cumsum(weights), weights.sum() * np.array([0.1, 0.9]))
        inside = self.covers((frequency_hz[edges[0]], frequency_hz[edges[1]]))
        return Shares(odd, even, bool(inside and rms <= _HIGHER * levels[-1]))


def _own(samples: Floats, excited: Integers) -> tuple[float, float, float]:
    """The rms value, the odd share and the even share of [record, period, sample]."""
    records, periods, period = samples.shape
    lines, spectra = sort_lines(excited, period)[0], np.fft.rfft(samples, norm="forward")
    powers = power(spectra.mean(axis=1)).mean(axis=0)
    noise = spectra.var(axis=1, ddof=1).mean(axis=0) / periods
    signal, of_one_parity = powers[excited].sum(), (excited[-1] - excited[0]) / 2 + 1

    def share(detection: Integers) -> float:
        # What the noise could hide, within two standard errors, counts as distortion.
        worst = max(
            max(np.mean(powers[at] - noise[at]), 0)
            + 2 * noise[at].mean() * np.sqrt(2 / (records * at.size))
            for at in np.array_split(detection, min(_PARTS, detection.size))
        )
        return max(float(worst * of_one_parity / signal), _ROUNDING)

    return float(np.sqrt(2 * signal)), share(lines.odd_detection), share(lines.even)


def _at(levels: Floats, shares: Floats, rms: float) -> float:
    """Between and beyond the measured levels, the higher of the likely values."""
    if rms <= levels[0]:  # as for rounding, whose power stays
        return float(shares[0] * (levels[0] / rms) ** 2)
    if rms >= levels[-1]:  # far above, only the power that was seen is known
        grown = min(rms / levels[-1], _HIGHER) ** (2 * (_CUBIC + 1))
        return float(shares[-1] * grown * (levels[-1] / rms) ** 2)
    above = np.searchsorted(levels, rms)
    straight = np.exp(np.interp(np.log(rms), np.log(levels), np.log(shares)))
    # Clipping may set in anywhere between two levels.
    return float(max(straight, shares[above] * (rms / levels[above]) ** (2 * _CUBIC)))


class Carried(NamedTuple):
    """The floor of some data."""

    inputs: list[Shares]
    outputs: list[Shares]
    notices: list[Notice]

    def share(self, output: int) -> float:
        """Of the output's power, if the inputs' distortion passes the plant as the signal does."""
        return sum(each.odd + each.even for each in (*self.inputs, self.outputs[output]))


def floor_of(data: Measurement | Record) -> Carried:
    """Zero for data that came without a wiring check."""
    none = [Shares(0.0, 0.0)]
    nothing = Carried(none * len(data.inputs), none * len(data.outputs), [])
    if SOURCE_KEY not in data.source:
        return nothing
    try:
        floor = Floor.from_json(data.source[SOURCE_KEY])
    except InputError as error:
        return nothing._replace(notices=[Notice("no-floor", f"{error}, so it was not used.")])
    inputs, outputs = (
        [floor.shares(each.name, samples[..., at, :], data.fs_hz) for at, each in enumerate(names)]
        for names, samples in ((data.inputs, data.u), (data.outputs, data.y))
    )
    pairs = zip((*data.inputs, *data.outputs), inputs + outputs, strict=True)
    notices = [
        Notice(
            "no-floor",
            f"The wiring check does not cover the level or the band of {channel.name}: it went up "
            f"to {floor.channels[channel.name][0, -1]:.3g} {channel.unit} rms, from "
            f"{floor.band_hz[0]:.5g} to {floor.band_hz[1]:.5g} Hz. So vlab cannot tell how much "
            "of the distortion is the instrument's. Repeat the check with this signal, if a wire "
            "can reach that level.",
        )
        for channel, shares in pairs
        if not shares.covered
    ]
    return Carried(inputs, outputs, notices)


def floor_notice(name: str, floor_db: float) -> Notice:
    return Notice(
        "instrument-floor",
        f"The instrument itself can give {floor_db:.0f} dB of distortion in {name} at this level, "
        "as its wiring check found. Distortion up to that is not counted as the plant's.",
    )
