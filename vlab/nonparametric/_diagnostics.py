"""Faults of a measurement that would pass for noise or distortion."""

from __future__ import annotations

import numpy as np

from vlab._data import Measurement
from vlab._errors import Notice
from vlab._frozen import Floats, Integers
from vlab._power import level_db, power
from vlab.nonparametric._mains import find_tones
from vlab.nonparametric._spectra import Spectra

# A fault weaker than this share of the signal's power is not worth a warning.
_NEGLIGIBLE = 1e-9
# Faults show in the first records as well as in all of them, at a fraction of the cost.
_RECORDS_LOOKED_AT = 8


def diagnose(data: Measurement, u: Spectra, y: Spectra, excited: Integers) -> list[Notice]:
    notices, tones = [], {}
    for channels, samples, spectra in ((data.inputs, data.u, u), (data.outputs, data.y, y)):
        for at, channel in enumerate(channels):
            tests = _ChannelCheck(channel.name, samples, spectra, at, excited)
            notices += tests.notices(is_input=spectra is u)
            if found := tests.mains_tones(data.fs_hz):
                tones[channel.name] = ", ".join(map(str, sorted(found)))
    if tones:
        places = " and ".join(f"{name} at {found} Hz" for name, found in tones.items())
        text = f"Mains tones in {places}: the lines there show the mains, not the system."
        notices.append(Notice("mains", f"{text} Check the shielding and the earthing."))
    return [*notices, *_poor_records(y, excited)]


def _poor_records(y: Spectra, excited: Integers) -> list[Notice]:
    """Records whose periods differ far more than those of the others."""
    if y.periods < 2 or len(y.mean) < 3 or excited.size < 16:
        return []
    noise = 2 * power(y.deviation[..., excited]).sum(axis=(1, 3)) / (y.periods - 1)
    shares = (noise / power(y.mean[..., excited]).sum(axis=-1).mean(axis=0)).mean(axis=1)
    usual = float(np.median(shares))
    poor = np.flatnonzero(shares > max(8 * usual, _NEGLIGIBLE))
    if not poor.size:
        return []
    text = (
        f"Record(s) {', '.join(map(str, poor))}, counted from 0, repeat poorly: their periods "
        f"differ by {level_db(shares[poor].mean()):.0f} dB, against {level_db(usual):.0f} dB in "
        "the others. Measure them again, or leave their realizations out."
    )
    return [Notice("poor-records", text)]


def find_clipping(name: str, values: Floats) -> str | None:
    """Whether samples pile up at an extreme value, unlike at the value next to it."""
    low, high = values.min(), values.max()
    tolerance = 1e-9 * (high - low)
    for limit in (high, low):
        near = np.abs(values[np.abs(values - limit) < 0.1 * (high - low)] - limit)
        inside = near[near > tolerance]
        piled = near.size - inside.size
        # A binary signal has nothing near its extremes.
        if inside.size and piled > 4 * np.sum(inside < inside.min() + tolerance):
            return (
                f"Clipping in {name}: {piled} samples stop at {limit:.6g}. If that is "
                "the limit of the recorder, lower the level or widen its range."
            )
    return None


class _ChannelCheck:
    """The tests on one channel. Each gives the text of a warning, or None."""

    def __init__(
        self, name: str, samples: Floats, spectra: Spectra, channel: int, excited: Integers
    ) -> None:
        self.name = name
        self.excited = excited
        self.all_samples = samples[:, :, channel]
        self.samples = self.all_samples[:_RECORDS_LOOKED_AT]  # [record, period, sample]
        self.mean = spectra.mean[:_RECORDS_LOOKED_AT, channel]
        self.deviation = spectra.deviation[:_RECORDS_LOOKED_AT, :, channel]
        self.periods, self.period = self.samples.shape[1:]
        self.variance = float(self.samples.var(axis=-1).mean())
        self.line_power = float(power(self.mean[:, excited]).mean())
        self.empty = np.setdiff1d(np.arange(1, (self.period + 1) // 2), excited)

    def notices(self, *, is_input: bool) -> list[Notice]:
        # Each of these faults also trips the tests after it, so the first found is the cause.
        unsteady = [
            ("leakage", self._slip),
            ("leakage", self._unrepeated if is_input else lambda: None),
            ("transient", self._transient),
            ("drift", self._drift),
            ("leakage", self._leakage),
        ]
        first = next((Notice(kind, text) for kind, test in unsteady if (text := test())), None)
        clipping = find_clipping(self.name, self.all_samples)
        return [*([first] if first else []), *([Notice("clipping", clipping)] if clipping else [])]

    def _distance(self, first: int, second: int) -> float:
        return float(np.var(self.samples[:, first] - self.samples[:, second], axis=-1).mean())

    def _slip(self) -> str | None:
        """Whether the difference between periods is mostly a shift in time."""
        if self.periods < 2 or self.excited.size < 16:
            return None
        change = (self.deviation[:, -1] - self.deviation[:, -2])[:, self.excited]
        slope = self.mean[:, self.excited] * (2j * np.pi * self.excited / self.period)
        if power(change).mean() <= _NEGLIGIBLE * self.line_power:
            return None
        shift = np.sum((change * slope.conj()).real) / power(slope).sum()
        # A resonance puts the power on few lines, and few lines can fit a shift by chance.
        weights = power(slope)
        effective_lines = weights.sum() ** 2 / np.sum(weights**2)
        if shift**2 * weights.sum() < max(0.5, 15 / effective_lines) * power(change).sum():
            return None
        return (
            f"Leakage in {self.name}: each period is shifted by about {abs(shift):.2g} samples "
            f"against the one before. The true period is near {self.period - shift:.6g} samples; "
            "check the period, and that generator and recorder share a clock."
        )

    def _unrepeated(self) -> str | None:
        if self.periods < 2:
            return None
        change = power((self.deviation[:, -1] - self.deviation[:, -2])[:, self.excited]).mean()
        if change < 0.8 * self.line_power:
            return None
        return (
            f"Leakage in {self.name}: it does not repeat after {self.period} samples. Check the "
            "period, and that different realizations are not taken for periods."
        )

    def _transient(self) -> str | None:
        if self.periods < 2 or self._distance(0, 1) <= _NEGLIGIBLE * self.variance:
            return None
        difference = self.samples[:, 0] - self.samples[:, 1]
        parts = np.array_split((difference**2).mean(axis=0), min(8, self.period))
        head, *rest = (part.mean() for part in parts)
        fades = self.period >= 128 and head > 6 * np.median(rest) and head > 2 * max(rest[1:])
        stands_out = self.periods > 2 and self._distance(0, 1) > 4 * self._distance(-2, -1)
        if not fades and not (stands_out and self.period >= 64):
            return None
        return (
            f"Transient in {self.name}: the first period differs from the next by more than the "
            "noise does, which raises the noise and distortion levels. Skip a period."
        )

    def _drift(self) -> str | None:
        if self.periods < 2 or self.period < 64:
            return None
        steps = np.mean([self._distance(at, at + 1) for at in range(self.periods - 1)])
        overall = self._distance(0, -1)
        if overall > max(2.5 * steps, _NEGLIGIBLE * self.variance):
            return (
                f"Drift in {self.name}: the periods keep moving apart, so the system changes "
                "during the measurement and the noise level is too high. Let it settle longer."
            )
        # Noise changes the mean as much as the lowest lines; a ramp changes the mean alone.
        change = power(self.deviation[:, -1, :17] - self.deviation[:, 0, :17]).mean(axis=0)
        if change[0] > max(40 * change[1:].mean(), _NEGLIGIBLE * self.variance):
            return (
                f"Drift in {self.name}: its mean moves by {np.sqrt(change[0]):.2g} from the first "
                "period to the last, which leaks into the lowest lines. Remove the trend."
            )
        return None

    def _leakage(self) -> str | None:
        """A jump between the ends of the window makes neighbouring empty lines alike.

        Noise and distortion leave them uncorrelated.
        """
        if self.empty.size < 32 or self.excited.size < 8:
            return None
        products = self.mean[:, self.empty[1:]] * self.mean[:, self.empty[:-1]].conj()
        likeness = np.cos(np.angle(products)).mean()
        # The median ignores the skirt of a single tone.
        in_band = self.empty[1:] <= max(self.excited[-1], self.empty[16])
        share = np.median(products.real[:, in_band].mean(axis=0)) / self.line_power
        if likeness < 0.6 or share < 1e-6:
            return None
        return (
            f"Leakage in {self.name}, about {level_db(share):.0f} dB per line: the end of a period "
            "does not join its start, and that passes for distortion. Check the period and the "
            "start, and leave out any transient."
        )

    def mains_tones(self, fs_hz: float) -> set[int]:
        if self.excited.size < 8:  # the harmonics of a few sines would pass for tones
            return set()
        spacing_hz, floor = fs_hz / self.period, _NEGLIGIBLE * self.line_power
        powers = power(self.mean).mean(axis=0)
        tones: set[int] = set()
        for parity in (0, 1):  # odd and even distortion differ in level
            tones |= find_tones(powers, self.empty[self.empty % 2 == parity], spacing_hz, floor)
        if self.periods > 1:
            noise = power(self.deviation).mean(axis=(0, 1))
            tones |= find_tones(noise, np.arange(noise.size), spacing_hz, floor)
        return tones
