"""Faults of a measurement that would pass for noise or distortion."""

from __future__ import annotations

import statistics
from functools import cached_property

import numpy as np

from vlab.core.data import Measurement
from vlab.core.errors import Notice
from vlab.core.frozen import Complexes, Floats, Integers
from vlab.core.power import level_db, power, summed_power
from vlab.spectra._mains import find_tones
from vlab.spectra.periodic import Spectra

# A fault weaker than this share of the signal's power is not worth a warning.
_NEGLIGIBLE = 1e-9
# Faults show in the first records as well as in all of them, at a fraction of the cost.
_RECORDS_LOOKED_AT = 8
# Clipping puts over this many times as many samples on the limit as on the value next to it.
_PILE = 4
_SAME_VALUE = 1e-9  # of the range; samples that are closer differ only by rounding
_NEAR_LIMIT = 0.1  # of the range; the other level of a binary signal is further away

# With less data than this, a test would trip by chance.
_FEWEST_LINES = 16  # excited, to compare periods or records
_FEWEST_RECORDS = 3  # for a median that one poor record does not move
_FEWEST_SAMPLES = 64  # in a period, to compare the distances between periods
_FEWEST_SAMPLES_TO_FADE = 128  # in a period, which is cut into eighths
_FEWEST_EMPTY_LINES = 32  # for the mean of their angles
_FEW_SINES = 8  # the harmonics of fewer would pass for leakage or tones

# Ratios of powers that are about 1 for steady noise. The rest is room for their scatter.
_HEAD_OVER_MEDIAN = 6  # the first eighth of a period, against the typical one
_HEAD_OVER_PEAK = 2  # and against the highest after the second, as a burst is no transient
_POOR_RECORD = 8  # the scatter of a record's periods, against the typical record's
_TRANSIENT = 4  # the change between the first two periods, against that between the last two
_DRIFT = 2.5  # the change from the first period to the last, against that between neighbours
_RAMP = 40  # the change at DC, against the lowest lines; one line scatters widely
_LOWEST_LINES = 16  # enough for a mean, and near enough to DC to share its noise

_SLIP_SHARE = 0.5  # a shift in time must explain most of the change between periods
_SLIP_BY_CHANCE = 15  # on n lines, a shift explains under 1/n of noise on average
_UNREPEATED = 0.8  # of the line power; unrelated periods give 4 or more, and equal ones 0
_LEAST_LEAKAGE = 1e-6  # of the line power: leakage 60 dB down is not worth a warning
_ALIKE = 0.6  # the mean cosine of the angle between neighbouring lines: 1 for a jump, 0 for noise


def diagnose(
    data: Measurement, u: Spectra, y: Spectra, excited: Integers, empty: Integers
) -> list[Notice]:
    notices, tones = [], {}
    for channels, samples, spectra in ((data.inputs, data.u, u), (data.outputs, data.y, y)):
        for at, channel in enumerate(channels):
            tests = _ChannelCheck(channel.name, samples, spectra, at, excited, empty)
            notices += tests.notices(is_input=spectra is u)
            if tones_hz := tests.mains_tones(data.fs_hz):
                tones[channel.name] = ", ".join(map(str, sorted(tones_hz)))
    if tones:
        places = " and ".join(f"{name} at {tones_hz} Hz" for name, tones_hz in tones.items())
        text = f"Mains tones in {places}: the lines there show the mains, not the system."
        notices.append(Notice("mains", f"{text} Check the shielding and the earthing."))
    return [*notices, *_poor_records(y, excited)]


def _over_lines(spectra: Complexes) -> Floats:
    """The power, summed over the last axis."""
    return np.asarray(np.vecdot(spectra, spectra).real)


def _mean_power(spectra: Complexes) -> float:
    return float(np.vdot(spectra, spectra).real / spectra.size)


def _fades(powers: Floats) -> bool:
    """Whether the first eighth stands out."""
    size, longer = divmod(powers.size, 8)
    lengths = size + (np.arange(8) < longer)
    head, *rest = (np.add.reduceat(powers, lengths.cumsum() - lengths) / lengths).tolist()
    return bool(
        head > _HEAD_OVER_MEDIAN * statistics.median(rest)
        and head > _HEAD_OVER_PEAK * max(rest[1:])
    )


def _poor_records(y: Spectra, excited: Integers) -> list[Notice]:
    """Records whose periods differ far more than those of the others."""
    if y.periods < 2 or y.records < _FEWEST_RECORDS or excited.size < _FEWEST_LINES:
        return []
    sums = [
        (_over_lines(part.deviation).sum(axis=1), _over_lines(part.mean))
        for part in y.batches(excited)
    ]
    scatter, signal = (np.concatenate(parts) for parts in zip(*sums, strict=True))
    shares = (2 * scatter / (y.periods - 1) / signal.mean(axis=0)).mean(axis=1)
    usual = statistics.median(shares.tolist())
    poor = np.flatnonzero(shares > max(_POOR_RECORD * usual, _NEGLIGIBLE))
    if not poor.size:
        return []
    text = (
        f"Record(s) {', '.join(map(str, poor))}, counted from 0, repeat poorly: their periods "
        f"differ by {level_db(shares[poor].mean()):.0f} dB, against {level_db(usual):.0f} dB in "
        "the others. Measure them again, or leave their realizations out."
    )
    return [Notice("poor-records", text)]


def find_clipping(name: str, values: Floats, extremes: Floats | None = None) -> str | None:
    """Whether samples pile up at an extreme value, unlike at the value next to it.

    `extremes` holds the lowest and the highest value of each row, if they are known.
    """
    lows, highs = (values.min(axis=-1), values.max(axis=-1)) if extremes is None else extremes
    low, high = lows.min(), highs.max()
    tolerance = _SAME_VALUE * (high - low)
    for limit, reached in ((high, highs), (low, lows)):
        # Only the rows that reach the limit need a look, unless they hold enough for a pile.
        reaching = values[np.abs(reached - limit) <= tolerance]
        if np.count_nonzero(np.abs(reaching - limit) <= tolerance) <= _PILE:
            continue
        near = np.abs(values[np.abs(values - limit) < _NEAR_LIMIT * (high - low)] - limit)
        inside = near[near > tolerance]
        piled = near.size - inside.size
        # A binary signal has nothing near its extremes.
        if inside.size and piled > _PILE * np.sum(inside < inside.min() + tolerance):
            return (
                f"Clipping in {name}: {piled} samples stop at {limit:.6g}. If that is "
                "the limit of the recorder, lower the level or widen its range."
            )
    return None


class _ChannelCheck:
    """The tests on one channel. Each gives the text of a warning, or None."""

    def __init__(
        self,
        name: str,
        samples: Floats,
        spectra: Spectra,
        channel: int,
        excited: Integers,
        empty: Integers,
    ) -> None:
        self.name = name
        self.excited, self.empty = excited, empty
        self.all_samples, self.extremes = samples[:, :, channel], spectra.extremes[..., channel]
        self.samples = self.all_samples[:_RECORDS_LOOKED_AT]  # [record, period, sample]
        first = spectra.first(_RECORDS_LOOKED_AT, channel)
        self.mean, self.deviation = first.mean[:, 0], first.deviation[:, :, 0]
        self.periods, self.period = self.samples.shape[1:]
        # At each line, of the mean and of what a period adds to it.
        self.powers = summed_power(self.mean) / len(self.mean)
        deviations = self.deviation.reshape(-1, self.powers.size)
        self.noise = summed_power(deviations) / len(deviations)
        self.variance = self._variance_of(self.powers + self.noise)
        self.line_power = float(self.powers[excited].mean())
        self._distances: dict[tuple[int, int], float] = {}

    def _variance_of(self, powers: Floats) -> float:
        """By Parseval. Each line between DC and the Nyquist line has a twin."""
        return float(powers[1:].sum() + powers[1 : (self.period + 1) // 2].sum())

    @cached_property
    def _last_change(self) -> Complexes:
        """Between the last two periods, at the excited lines."""
        last = self.deviation[:, -2:].take(self.excited, axis=-1)
        return np.asarray(last[:, 1] - last[:, 0])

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
        clipping = find_clipping(self.name, self.all_samples, self.extremes)
        return [*([first] if first else []), *([Notice("clipping", clipping)] if clipping else [])]

    def _distance(self, first: int, second: int) -> float:
        pair = first % self.periods, second % self.periods
        if self.periods == 2:  # each is half of it away from the mean
            return 4 * self._variance_of(self.noise)
        if pair not in self._distances:
            change = self.deviation[:, first] - self.deviation[:, second]
            self._distances[pair] = self._variance_of(summed_power(change) / len(change))
        return self._distances[pair]

    def _slip(self) -> str | None:
        """Whether the difference between periods is mostly a shift in time."""
        if self.periods < 2 or self.excited.size < _FEWEST_LINES:
            return None
        change = self._last_change
        if _mean_power(change) <= _NEGLIGIBLE * self.line_power:
            return None
        slope = self.mean.take(self.excited, axis=-1) * (2j * np.pi * self.excited / self.period)
        weights = power(slope)
        shift = np.vdot(slope, change).real / weights.sum()
        # A resonance puts the power on few lines, and few lines can fit a shift by chance.
        effective_lines = weights.sum() ** 2 / np.sum(weights**2)
        if (
            shift**2 * weights.sum()
            < max(_SLIP_SHARE, _SLIP_BY_CHANCE / effective_lines) * power(change).sum()
        ):
            return None
        return (
            f"Leakage in {self.name}: each period is shifted by about {abs(shift):.2g} samples "
            f"against the one before. The true period is near {self.period - shift:.6g} samples; "
            "check the period, and that generator and recorder share a clock."
        )

    def _unrepeated(self) -> str | None:
        if self.periods < 2:
            return None
        if _mean_power(self._last_change) < _UNREPEATED * self.line_power:
            return None
        return (
            f"Leakage in {self.name}: it does not repeat after {self.period} samples. Check the "
            "period, and that different realizations are not taken for periods."
        )

    def _transient(self) -> str | None:
        if self.periods < 2 or self._distance(0, 1) <= _NEGLIGIBLE * self.variance:
            return None
        difference = self.samples[:, 0] - self.samples[:, 1]
        fades = self.period >= _FEWEST_SAMPLES_TO_FADE and _fades(
            np.einsum("mn,mn->n", difference, difference)
        )
        stands_out = self.periods > 2 and self._distance(0, 1) > _TRANSIENT * self._distance(-2, -1)
        if not fades and not (stands_out and self.period >= _FEWEST_SAMPLES):
            return None
        return (
            f"Transient in {self.name}: the first period differs from the next by more than the "
            "noise does, which raises the noise and distortion levels. Skip a period."
        )

    def _drift(self) -> str | None:
        if self.periods < 2 or self.period < _FEWEST_SAMPLES:
            return None
        steps = statistics.fmean(self._distance(at, at + 1) for at in range(self.periods - 1))
        overall = self._distance(0, -1)
        if overall > max(_DRIFT * steps, _NEGLIGIBLE * self.variance):
            return (
                f"Drift in {self.name}: the periods keep moving apart, so the system changes "
                "during the measurement and the noise level is too high. Let it settle longer."
            )
        # Noise changes the mean as much as the lowest lines; a ramp changes the mean alone.
        change = power(
            self.deviation[:, -1, : _LOWEST_LINES + 1] - self.deviation[:, 0, : _LOWEST_LINES + 1]
        ).mean(axis=0)
        if change[0] > max(_RAMP * change[1:].mean(), _NEGLIGIBLE * self.variance):
            return (
                f"Drift in {self.name}: its mean moves by {np.sqrt(change[0]):.2g} from the first "
                "period to the last, which leaks into the lowest lines. Remove the trend."
            )
        return None

    def _leakage(self) -> str | None:
        """A jump between the ends of the window makes neighbouring empty lines alike.

        Noise and distortion leave them uncorrelated.
        """
        if self.empty.size < _FEWEST_EMPTY_LINES or self.excited.size < _FEW_SINES:
            return None
        if self.powers[self.empty].max() < _LEAST_LEAKAGE * self.line_power:
            return None
        on_empty = self.mean.take(self.empty, axis=-1)
        products = on_empty[:, 1:] * on_empty[:, :-1].conj()
        # Each product that points backwards adds nothing to the likeness, so a count may settle it.
        if np.count_nonzero(products.real >= 0) < _ALIKE * products.size:
            return None
        if np.cos(np.angle(products)).mean() < _ALIKE:
            return None
        # The median ignores the skirt of a single tone.
        in_band = self.empty[1:] <= max(self.excited[-1], self.empty[_FEWEST_EMPTY_LINES // 2])
        share = np.median(products.real[:, in_band].mean(axis=0)) / self.line_power
        if share < _LEAST_LEAKAGE:
            return None
        return (
            f"Leakage in {self.name}, about {level_db(share):.0f} dB per line: the end of a period "
            "does not join its start, and that passes for distortion. Check the period and the "
            "start, and leave out any transient."
        )

    def mains_tones(self, fs_hz: float) -> set[int]:
        if self.excited.size < _FEW_SINES:
            return set()
        spacing_hz, floor = fs_hz / self.period, _NEGLIGIBLE * self.line_power
        tones: set[int] = set()
        odd = (self.empty & 1).astype(bool)
        for lines in (self.empty[odd], self.empty[~odd]):  # their distortions differ in level
            tones |= find_tones(self.powers, lines, spacing_hz, floor)
        if self.periods > 1:
            tones |= find_tones(self.noise, np.arange(self.noise.size), spacing_hz, floor)
        return tones
