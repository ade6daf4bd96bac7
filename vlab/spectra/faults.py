"""Faults of a measurement that would pass for noise or distortion."""

from __future__ import annotations

import statistics
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from vlab.core.data import Measurement, Record
from vlab.core.errors import Notice
from vlab.core.frozen import Complexes, Floats, Integers
from vlab.core.power import level_db, power, summed_power
from vlab.spectra._mains import find_tones
from vlab.spectra.periodic import Spectra
from vlab.spectra.quantization import find_step

# A fault weaker than this share of the signal's power is not worth a warning.
_NEGLIGIBLE = 1e-9
# Faults show in the first records as well as in all of them, at a fraction of the cost.
_RECORDS_LOOKED_AT = 8
# Clipping puts over this many times as many samples on the limit as on any value near it.
_PILE = 4
_NEAR_VALUES = 8  # a repeated peak fills one level of a recorder, and may leave the next ones empty
_PEAK_WIDTH = 2  # samples; a peak between two samples gives them the same value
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

_SLIP_BY_CHANCE = 5**2  # standard deviations of the shift, which noise practically never gives
_SLIP_OVER_REST = 3  # a resonance that moves leaves as much of a pattern as the shift explains
_LEAST_SLIP = 0.05  # of the change between periods; a smaller share is not its cause
_WORST_CLOCK = 5e-4  # 500 ppm; quartz clocks differ by less
_WHOLE_SAMPLE = 0.1  # a shift this near to a whole number of samples points to the period
_UNREPEATED = 0.8  # of the line power; unrelated periods give 4 or more, and equal ones 0
_LEAST_LEAKAGE = 1e-6  # of the line power: leakage 60 dB down is not worth a warning
_RUINOUS_LEAKAGE = 0.01  # of the line power; an input that leaks so much has no clear lines
_RARE_STEPS = 0.05  # of the samples; so few changes are too uneven for the tests of steady noise
_ALIKE = 0.6  # the mean cosine of the angle between neighbouring lines: 1 for a jump, 0 for noise


Cause = Literal["period", "clock", "transient", "changing", "trend", "jump"]
_KINDS: dict[Cause, str] = {
    "period": "leakage",
    "clock": "leakage",
    "transient": "transient",
    "changing": "drift",
    "trend": "drift",
    "jump": "leakage",
}
# What a fault in one channel also causes in the others.
_CONSEQUENCES: dict[Cause, set[Cause]] = {
    "period": {"clock", "transient", "changing", "trend", "jump"},
    "clock": {"changing", "jump"},
    "transient": {"jump"},
}
_OTHER_SIGNAL = 0.25  # of the variance; an unrelated signal differs by twice that, and silence by 1
_FEWEST_LATE = 4  # samples; fewer may be a glitch
_STILL_REPEATS = 0.05  # of that difference, in the rest of the period
_BY_ROUNDING = {"transient", "changing", "trend"}  # what a few stray steps can look like
DETREND = "Remove it with detrend=True (--detrend)."


class _Finding(NamedTuple):
    cause: Cause
    text: str  # what follows the names of the channels


def diagnose(
    data: Measurement, u: Spectra, y: Spectra, excited: Integers, empty: Integers
) -> tuple[dict[Cause, list[str]], list[Notice]]:
    """The channels that each cause keeps from repeating, and one warning for each fault."""
    faults: dict[Cause, list[str]] = {}
    texts: dict[Cause, str] = {}
    clipped, tones = [], {}
    for channels, samples, spectra in ((data.inputs, data.u, u), (data.outputs, data.y, y)):
        for at, channel in enumerate(channels):
            tests = _ChannelCheck(samples, spectra, at, excited, empty)
            if found := tests.unsteadiness(is_input=spectra is u):
                faults.setdefault(found.cause, []).append(channel.name)
                texts.setdefault(found.cause, found.text.replace("{name}", channel.name))
            if text := _find_clipping(channel.name, samples[:, :, at], spectra.extremes[..., at]):
                clipped.append(Notice("clipping", text))
            if tones_hz := tests.mains_tones(data.fs_hz, steady=not found):
                tones[channel.name] = ", ".join(map(str, sorted(tones_hz)))
    hidden = {each for cause in faults for each in _CONSEQUENCES.get(cause, ())}
    faults = {cause: names for cause, names in faults.items() if cause not in hidden}
    notices = [
        Notice(_KINDS[cause], f"{_KINDS[cause].title()} in {listed(names)}: {texts[cause]}")
        for cause, names in faults.items()
    ]
    if "period" in faults:
        return faults, [*notices, *clipped]
    if tones:
        places = " and ".join(f"{name} at {tones_hz} Hz" for name, tones_hz in tones.items())
        text = f"Mains tones in {places}: the lines there show the mains, not the system."
        notices.append(Notice("mains", f"{text} Check the shielding and the earthing."))
    outputs = listed([channel.name for channel in data.outputs])
    return faults, [*notices, *clipped, *_poor_records(y, excited, outputs)]


def listed(names: list[str]) -> str:
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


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


def _poor_records(y: Spectra, excited: Integers, names: str) -> list[Notice]:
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
        f"Records {', '.join(map(str, poor))}, counted from 0, repeat poorly: the periods "
        f"of {names} differ by {level_db(shares[poor].mean()):.0f} dB, against "
        f"{level_db(usual):.0f} dB in the others. Measure them again, or leave their realizations "
        "out."
    )
    return [Notice("poor-records", text)]


def clipping_notices(data: Measurement | Record) -> list[Notice]:
    """For data that is about to be processed, which would hide its clipping."""
    return [
        Notice("clipping", text)
        for channels, samples in ((data.inputs, data.u), (data.outputs, data.y))
        for at, channel in enumerate(channels)
        if (text := _find_clipping(channel.name, samples[..., at, :]))
    ]


def _find_clipping(name: str, values: Floats, extremes: Floats | None = None) -> str | None:
    """Whether samples pile up at an extreme value, unlike at the values next to it.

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
        counts = np.unique(np.round(inside / tolerance), return_counts=True)[1][:_NEAR_VALUES]
        # A binary signal has nothing near its extremes.
        if not inside.size or piled <= _PILE * counts.max():
            continue
        # The peak of each period may fall on the same step of a recorder, far from any other.
        periods = values.shape[1] if values.ndim > 2 else 1
        if piled > _PEAK_WIDTH * periods or find_step(values[0]) is None:
            return (
                f"Clipping in {name}: {piled} samples stop at {limit:.6g}. If that is "
                "the limit of the recorder, make the input smaller or widen the range."
            )
    return None


class _ChannelCheck:
    """The tests on one channel. Each gives what it found, or None."""

    def __init__(
        self,
        samples: Floats,
        spectra: Spectra,
        channel: int,
        excited: Integers,
        empty: Integers,
    ) -> None:
        self.excited, self.empty = excited, empty
        self.samples = samples[:_RECORDS_LOOKED_AT, :, channel]  # [record, period, sample]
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

    def _change(self, first: int) -> Complexes:
        """From this period to the last, at the excited lines."""
        return np.asarray((self.deviation[:, -1] - self.deviation[:, first]).take(self.excited, -1))

    def unsteadiness(self, *, is_input: bool) -> _Finding | None:
        # Each of these faults also trips the tests after it, so the first found is the cause.
        tests: list[Callable[[], _Finding | None]] = [
            self._slip,
            self._unrepeated if is_input else lambda: None,
            self._runs_over if is_input else lambda: None,
            self._transient,
            self._drift,
            lambda: self._leakage(is_input=is_input),
        ]
        found = next((found for test in tests if (found := test())), None)
        return None if found and found.cause in _BY_ROUNDING and self._only_rounding() else found

    def _only_rounding(self) -> bool:
        """Whether the periods differ only where a sample fell on the other side of a step."""
        if (step := find_step(self.samples[0])) is None:
            return False
        change = np.abs(self.samples[:, 0] - self.samples[:, -1]) / step
        return bool(change.max().round() <= 1 and change.mean() < _RARE_STEPS)

    def _distance(self, first: int, second: int) -> float:
        pair = first % self.periods, second % self.periods
        if self.periods == 2:  # each is half of it away from the mean
            return 4 * self._variance_of(self.noise)
        if pair not in self._distances:
            change = self.deviation[:, first] - self.deviation[:, second]
            self._distances[pair] = self._variance_of(summed_power(change) / len(change))
        return self._distances[pair]

    def _slip(self) -> _Finding | None:
        """Whether the periods differ by a shift in time, and otherwise only by noise."""
        if self.periods < 2 or self.excited.size < _FEWEST_LINES:
            return None
        # Neighbours show a large shift. Under noise, a small one shows only once it has added up.
        shift = self._shift(self.periods - 2)
        if shift is None and self.periods > 3:
            shift = self._shift(1)  # the first period may hold a transient
        if shift is None:
            return None
        whole = round(shift) != 0 and abs(shift - round(shift)) < _WHOLE_SAMPLE
        found = (
            f"each period is shifted by about {abs(shift):.2g} samples against the one before. "
            f"The true period is near {self.period - shift:.7g} samples."
        )
        if whole or abs(shift) > max(_WORST_CLOCK * self.period, 0.5):
            advice = "Correct the period. If it is right, the generator and recorder clocks differ."
            return _Finding("period", f"{found} {advice}")
        return _Finding(
            "clock",
            f"{found} So the clocks of the generator and the recorder differ by about "
            f"{1e6 * abs(shift) / self.period:.0f} ppm. Let them share one clock.",
        )

    def _shift(self, first: int) -> float | None:
        """In samples for each period, from this one to the last."""
        change = self._change(first)
        if _mean_power(change) <= _NEGLIGIBLE * self.line_power:
            return None
        # Against the mean of the two periods, a shift changes a line at right angles.
        both = self.mean + (self.deviation[:, -1] + self.deviation[:, first]) / 2
        middle, turns = both.take(self.excited, axis=-1), 2 * np.pi * self.excited / self.period
        slope = middle * (1j * turns)
        weights = power(slope)
        if not (steepness := weights.sum()):
            return None
        shift = np.vdot(slope, change).real / steepness
        explained, rest = shift**2 * steepness, change - shift * slope
        if explained < _LEAST_SLIP * power(change).sum():
            return None
        # A resonance puts the power on few lines, and the noise on those decides.
        noise = max(np.vdot(weights, power(rest)) / steepness, _mean_power(rest))
        aligned = rest * np.exp(-1j * np.angle(middle))
        pattern = np.vdot(aligned[:, :-1], aligned[:, 1:]).real
        if explained < max(_SLIP_BY_CHANCE * noise / 2, _SLIP_OVER_REST * pattern):
            return None
        # The change is 2 tan(angle/2) times the mean, which is the angle only if that is small.
        usual = np.sqrt(steepness / power(middle).sum())
        return float(2 * np.arctan(shift * usual / 2) / usual / (self.periods - 1 - first))

    def _unrepeated(self) -> _Finding | None:
        if self.periods < 2 or _mean_power(self._change(-2)) < _UNREPEATED * self.line_power:
            return None
        return _Finding(
            "period",
            f"the signal does not repeat after {self.period} samples. Check the period and the "
            "start, and that different realizations are not taken for periods.",
        )

    def _runs_over(self) -> _Finding | None:
        """Whether the last period ends in another signal, as when the cut starts too late."""
        if (
            self.periods < 2
            or self._distance(-2, -1) <= _OTHER_SIGNAL * self.variance / self.period
        ):
            return None
        squares = np.mean((self.samples[:, -1] - self.samples[:, -2]) ** 2, axis=0)
        # The stretch at the end whose differences most exceed those of a signal that repeats.
        excess = np.cumsum(squares[::-1] - _OTHER_SIGNAL * self.variance)
        late = int(np.argmax(excess)) + 1
        if late < _FEWEST_LATE or excess[late - 1] <= 0 or late == self.period:
            return None
        if squares[:-late].mean() > _STILL_REPEATS * squares[-late:].mean():
            return None
        return _Finding(
            "period",
            f"the last {late} samples or so of each realization belong to another signal. Start "
            "that much earlier, or keep one period less.",
        )

    def _transient(self) -> _Finding | None:
        if self.periods < 2 or self._distance(0, 1) <= _NEGLIGIBLE * self.variance:
            return None
        difference = self.samples[:, 0] - self.samples[:, 1]
        fades = self.period >= _FEWEST_SAMPLES_TO_FADE and _fades(
            np.einsum("mn,mn->n", difference, difference)
        )
        stands_out = self.periods > 2 and self._distance(0, 1) > _TRANSIENT * self._distance(-2, -1)
        if not fades and not (stands_out and self.period >= _FEWEST_SAMPLES):
            return None
        return _Finding(
            "transient",
            "the first period differs from the next by more than the noise does, which raises the "
            "noise and distortion levels. Skip a period.",
        )

    def _drift(self) -> _Finding | None:
        if self.periods < 2 or self.period < _FEWEST_SAMPLES:
            return None
        steps = statistics.fmean(self._distance(at, at + 1) for at in range(self.periods - 1))
        overall = self._distance(0, -1)
        if overall > max(_DRIFT * steps, _NEGLIGIBLE * self.variance):
            return _Finding(
                "changing",
                "the periods keep moving apart, so the system changes during the measurement and "
                "the noise level is too high. Let it settle longer.",
            )
        # Noise changes the mean as much as the lowest lines; a ramp changes the mean alone.
        change = power(
            self.deviation[:, -1, : _LOWEST_LINES + 1] - self.deviation[:, 0, : _LOWEST_LINES + 1]
        ).mean(axis=0)
        if change[0] > max(_RAMP * change[1:].mean(), _NEGLIGIBLE * self.variance):
            return _Finding(
                "trend",
                f"the mean of {{name}} moves by {np.sqrt(change[0]):.2g} from the first period to "
                f"the last, which looks like distortion at the lowest lines. {DETREND}",
            )
        return None

    def _leakage(self, *, is_input: bool) -> _Finding | None:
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
        return _Finding(
            "period" if is_input and share > _RUINOUS_LEAKAGE else "jump",
            f"the end of a period does not join its start. That adds about {level_db(share):.0f} "
            "dB to each line of {name}, and looks like distortion. Check the period and the start, "
            "and leave out any transient or drift.",
        )

    def mains_tones(self, fs_hz: float, *, steady: bool) -> set[int]:
        if self.excited.size < _FEW_SINES:
            return set()
        spacing_hz, floor = fs_hz / self.period, _NEGLIGIBLE * self.line_power
        tones: set[int] = set()
        odd = (self.empty & 1).astype(bool)
        for lines in (self.empty[odd], self.empty[~odd]):  # their distortions differ in level
            tones |= find_tones(self.powers, lines, spacing_hz, floor)
        if self.periods > 1:
            # Periods that do not repeat differ most at the excited lines.
            lines = np.arange(self.noise.size) if steady else self.empty
            tones |= find_tones(self.noise, lines, spacing_hz, floor)
        return tones
