"""What the levels of one output prove about its distortion, in powers against the output."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vlab.core.frozen import Floats
from vlab.nonparametric.artifacts import MARGIN, Artifact
from vlab.nonparametric.distortions import Distortions

DOMINATES = 4.0  # 6 dB, or twice the amplitude
STANDARD_ERRORS = 2  # from the limit; chance moves a level so far to one side once in 40 times
_ABOVE_NOISE = 2  # the distortion is then at least as strong as the noise
_DEVIATIONS = 3.5  # of the log of a level, which noise alone seldom reaches
_ROUNDING = 1e-20  # of the output power; less is no distortion
_FEWEST_LINES = 6  # fewer may be gaps in a signal that was not designed, or miss the distortion
_WEAK_BAND = 0.25  # of the mean output power; a random choice of lines seldom gets less
_NOTABLE = 0.25  # of a level; a smaller artifact moves it by about 1 dB or less


class Part(NamedTuple):
    """One kind of distortion."""

    level: float  # with noise and artifacts
    error: float  # its relative standard error
    noise: float
    artifacts: float
    clear: bool  # of the noise

    @property
    def distortion(self) -> float:
        """What stands clear of noise and artifacts; 0 if nothing does."""
        lowest = self.level * np.exp(-STANDARD_ERRORS * self.error)
        if not self.clear or lowest < MARGIN * self.artifacts:
            return 0.0
        return max(self.level - self.noise - self.artifacts, 0.0)


class Evidence(NamedTuple):
    odd: Part | None  # on a grid with even lines, it holds both kinds
    even: Part | None
    missing: str | None  # why odd distortion could have gone unseen
    artifact: Artifact | None  # the largest, if they explain a notable share of the levels

    @property
    def parts(self) -> list[Part]:
        return [part for part in (self.odd, self.even) if part is not None]

    @property
    def distortion(self) -> float:
        return sum(part.distortion for part in self.parts)

    @property
    def level(self) -> float:
        return sum(part.level for part in self.parts)

    @property
    def noise(self) -> float:
        return sum(part.noise for part in self.parts)

    @property
    def error(self) -> float:
        """The relative standard error of `level`."""
        return _relative_error(self.parts, self.level)

    @property
    def distortion_error(self) -> float:
        """That of `distortion`."""
        return _relative_error([part for part in self.parts if part.distortion], self.distortion)

    @property
    def at_least(self) -> float:
        doubt = (MARGIN - 1) * sum(part.artifacts for part in self.parts if part.distortion)
        return float(self.distortion * np.exp(-STANDARD_ERRORS * self.distortion_error) - doubt)

    @property
    def at_most(self) -> float:
        return np.inf if self.missing else float(self.level * np.exp(STANDARD_ERRORS * self.error))


def _relative_error(parts: list[Part], of: float) -> float:
    return float(np.linalg.norm([part.level / of * part.error for part in parts])) if of else 0.0


def weigh(result: Distortions, output: int, limit: float) -> Evidence:
    lines, powers, noise = result.lines, result.output_power, result.noise_variance_of_mean
    reference = powers[lines.excited, output].mean()
    errors, artifacts = result.level_errors[output], result._artifacts[output]
    total = result.total_variance_per_realization
    detection = sum(each.detection for each in artifacts)

    def part(
        measured: Floats, floor: Floats | None, error_db: float | None, artifact: float
    ) -> Part | None:
        if error_db is None:
            return None
        level, error = float(measured[:, output].mean() / reference), error_db * np.log(10) / 10
        if floor is None:
            return Part(level, error, 0.0, float(artifact / reference), clear=False)
        noise_level = float(floor[:, output].mean() / reference)
        both = measured[:, output] + floor[:, output]
        ratio = max(_ABOVE_NOISE, _least_ratio(both, both, result.realizations))
        least = max(ratio * noise_level, _ROUNDING)
        return Part(level, error, noise_level, float(artifact / reference), bool(level > least))

    even, odd = (
        part(powers[at], None if noise is None else noise[at], error_db, detection)
        for at, error_db in ((lines.even, errors.even_db), (lines.odd_detection, errors.odd_db))
    )
    if total is not None:
        size = sum(each.total for each in artifacts)
        odd = part(total, result._noise_in_total, errors.total_db, size)
    if noise is None and odd is not None and even is not None:
        # Noise has no parity, so the lower of the two levels is a ceiling on it.
        ceiling = max(min(odd.level, even.level), _ROUNDING)
        on_odd = (powers[lines.odd_detection] if total is None else total)[:, output]
        on_even = powers[lines.even, output]
        odd, even = (
            each._replace(
                noise=ceiling,
                clear=each.level > DOMINATES * ceiling
                and _exceeds(own, other, result.realizations),
            )
            for each, own, other in ((odd, on_odd, on_even), (even, on_even, on_odd))
        )
    evidence = Evidence(odd, even, _missing(result, output, limit), None)
    if not any(each.clear for each in evidence.parts):  # the floor then has nothing to explain
        artifacts = tuple(each for each in artifacts if each.kind != "instrument-floor")
    if artifacts and sum(each.artifacts for each in evidence.parts) > _NOTABLE * evidence.level:
        return evidence._replace(artifact=max(artifacts, key=lambda x: x.total + x.detection))
    return evidence._replace(artifact=next((x for x in artifacts if np.isinf(x.total)), None))


def _least_ratio(one: Floats, other: Floats, realizations: int) -> float:
    """Between the means of two sets of powers, that chance seldom gives.

    Few lines, or power on few of them, give a mean that scatters more.
    """
    tiny = np.finfo(float).tiny
    variance = sum(np.sum((each / max(each.sum(), tiny)) ** 2) for each in (one, other))
    return float(np.exp(_DEVIATIONS * np.sqrt(variance / max(realizations - 1, 1))))


def _exceeds(one: Floats, other: Floats, realizations: int) -> bool:
    """Whether one parity is clearly stronger, without the lowest lines, which a drift favours."""
    if min(one.size, other.size) < 2:
        return False
    one, other = one[1:], other[1:]
    return bool(one.mean() > max(DOMINATES, _least_ratio(one, other, realizations)) * other.mean())


def _missing(result: Distortions, output: int, limit: float) -> str | None:
    lines, powers = result.lines, result.output_power[result.lines.excited, output]
    if result.total_variance_per_realization is not None:
        if lines.excited.size >= _FEWEST_LINES:
            return None
        return "with so few excited lines, the distortion can be the same in each realization"
    count = lines.odd_detection.size
    if not count:
        return "it has neither odd detection lines nor different realizations"
    if count < _FEWEST_LINES:
        few = "one odd detection line" if count == 1 else f"{count} odd detection lines"
        return f"it has only {few} and no different realizations, so it can miss odd distortion"
    # What weakens the output at those lines may weaken the distortion there as much.
    nearby = np.interp(lines.odd_detection, lines.excited, powers).mean()
    seen = result.output_power[lines.odd_detection, output].mean()
    if nearby < _WEAK_BAND * powers.mean() and limit * nearby < seen < limit * powers.mean():
        return "its odd detection lines lie where the output is weak, so it can miss odd distortion"
    return None
