"""The measurements of this lesson, and the answers that follow from them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

import systems
import vlab
from lessons import Bench, Check, Curve, Feedback, SetCheck, decibels
from vlab import theory

AMPLIFIER = Polynomial([0, 1, 0.3, 0.16])
TONES_HZ, TONE_V = (10, 13), 0.5
HIGHEST_TONE_HZ, RESONANCE_HZ = 15, 23
_SAMPLES, _SHOWN_HZ, _NOISE_V = 256, 76, 1e-4  # a period of 1 s, so line k lies at k Hz
_CORNER_HZ, _DAMPING = 15, 0.1
_UNKNOWN_DEGREES = ((2, 5), (3, 4), (4, 5), (2, 7), (4, 7), (3, 6), (5, 6))  # one even, one odd
_HIDDEN_RESONANCES_HZ = (12, 18, 20, 26)  # not near the corner, or the resonance of before
_ALLOWED_MISS_HZ = 1


class Spectrum(NamedTuple):
    tones_hz: tuple[int, ...]
    volts: np.ndarray  # the amplitude of the output at 0, 1, 2… Hz

    def mv(self, hertz: int) -> float:
        """As the tables show it."""
        return round(1000 * float(self.volts[hertz]), 2)


class Product(NamedTuple):
    """Of two input frequencies. The second is negative for a difference."""

    first_hz: int
    second_hz: int

    @property
    def hertz(self) -> int:
        return self.first_hz + self.second_hz

    def __str__(self) -> str:
        return f"{self.first_hz} {'+' if self.second_hz > 0 else '−'} {abs(self.second_hz)}"


class Attempt(NamedTuple):
    spectrum: Spectrum
    answer_hz: float
    resonance_hz: int


def _amplifier() -> systems.Plant:
    return systems.Static(AMPLIFIER, output_noise=_NOISE_V)


def _between_filters(resonance_hz: float) -> systems.Plant:
    from scipy.signal import lti

    corner, resonance = 2 * np.pi * _CORNER_HZ, 2 * np.pi * resonance_hz
    return systems.WienerHammerstein(
        first=lti([corner], [1, corner]),
        nonlinearity=AMPLIFIER,
        second=lti([resonance**2], [1, 2 * _DAMPING * resonance, resonance**2]),
        output_noise=_NOISE_V,
    )


def _measure(plant: systems.Plant, tones_hz: Sequence[int], volts: float, seed: int) -> Spectrum:
    signal = vlab.multisine(
        fs_hz=_SAMPLES,
        period=_SAMPLES,
        band_hz=(min(tones_hz), max(tones_hz)),
        amplitude=lambda hertz: np.isin(hertz, tones_hz),
        rms=volts * np.sqrt(len(tones_hz) / 2),
        seed=seed,
    )
    y = plant.measure(signal, periods=1, seed=seed).y.ravel()
    amplitudes = 2 * np.abs(np.fft.rfft(y, norm="forward"))[:_SHOWN_HZ]
    amplitudes[0] /= 2  # the mean has no twin at a negative frequency
    return Spectrum(tuple(tones_hz), amplitudes)


def one_sine(bench: Bench, amplitude: float = 1.0) -> list[Spectrum]:
    return [
        _measure(_amplifier(), TONES_HZ[:1], volts, bench.seed)
        for volts in (amplitude / 2, amplitude)
    ]


def true_harmonics_mv(bench: Bench, amplitude: float = 1.0) -> np.ndarray:
    return 1000 * theory.sine_harmonics(AMPLIFIER, amplitude)


@lru_cache(maxsize=256)
def unknown_amplifier(seed: int) -> tuple[tuple[int, int], Spectrum]:
    """Its two degrees, and its output for one sine."""
    even_and_odd = _UNKNOWN_DEGREES[
        np.random.default_rng([seed, 1]).integers(len(_UNKNOWN_DEGREES))
    ]
    terms = np.zeros(max(even_and_odd) + 1)
    terms[[1, *even_and_odd]] = 1, 0.2, 0.2
    plant = systems.Static(Polynomial(terms), output_noise=_NOISE_V)
    return even_and_odd, _measure(plant, TONES_HZ[:1], 1.0, seed)


def two_sines(bench: Bench, second_hz: int = TONES_HZ[1]) -> Spectrum:
    return _measure(_amplifier(), (TONES_HZ[0], second_hz), TONE_V, bench.seed)


def with_memory(bench: Bench, resonance_hz: int = RESONANCE_HZ) -> tuple[Spectrum, Spectrum]:
    return two_sines(bench), _measure(_between_filters(resonance_hz), TONES_HZ, TONE_V, bench.seed)


def true_kernel(first_hz: ArrayLike, second_hz: ArrayLike, resonance_hz: float) -> np.ndarray:
    """|H₂| of the amplifier between its filters, in 1/V."""
    ratio = np.add(first_hz, second_hz) / resonance_hz
    second_filter = 1 / np.abs(1 - ratio**2 + 2j * _DAMPING * ratio)
    return np.asarray(_kernel_before_second_filter(first_hz, second_hz) * second_filter)


def _kernel_before_second_filter(first_hz: ArrayLike, second_hz: ArrayLike) -> np.ndarray:
    first, second = (np.hypot(1, np.divide(hertz, _CORNER_HZ)) for hertz in (first_hz, second_hz))
    return np.asarray(AMPLIFIER.coef[2] / (first * second))


def kernel_slice(bench: Bench, resonance_hz: int = RESONANCE_HZ) -> Curve:
    second_hz = np.linspace(-20, 30, 251)
    kernel = true_kernel(TONES_HZ[0], second_hz, resonance_hz)
    return Curve("True kernel", second_hz, kernel, style="dashed", color="orange")


def second_filter_gain(spectrum: Spectrum, product: Product) -> float:
    return measured_kernel(spectrum, product) / float(_kernel_before_second_filter(*product))


def measured_kernel(spectrum: Spectrum, product: Product) -> float:
    """Two different sines can be picked in two orders, and one sine twice in only one."""
    orders = 1 if product.first_hz == product.second_hz else 2
    return float(2 * spectrum.volts[abs(product.hertz)] / (orders * TONE_V**2))


def measured_slice(spectrum: Spectrum) -> Curve:
    low, high = TONES_HZ
    second_hz = [-high, low, high]
    kernel = [measured_kernel(spectrum, Product(low, each)) for each in second_hz]
    return Curve("From your run", second_hz, kernel, style="points", color="blue")


def products(tones_hz: Sequence[int]) -> list[Product]:
    """All of degree 2, except those that give the mean."""
    found = [Product(tone, tone) for tone in tones_hz]
    for low, high in combinations(sorted(tones_hz), 2):
        found += [Product(high, low), Product(high, -low)]
    return sorted(found, key=lambda product: product.hertz)


def new_lines(spectrum: Spectrum, degree: int) -> list[int]:
    reached = theory.reachable_lines(sorted(spectrum.tones_hz), degree)
    return [int(line) for line in reached if line not in spectrum.tones_hz]


def spectrum_curves(spectrum: Spectrum) -> list[Curve]:
    second, third = (set(new_lines(spectrum, degree)) for degree in (2, 3))
    groups = {
        ("Input frequencies", "black"): set(spectrum.tones_hz),
        ("Degree 2", "blue"): second - third,
        ("Degree 3", "red"): third - second,
        ("Both degrees", "purple"): second & third,
    }
    return _stems_over_noise(spectrum, groups)


def unknown_curves(spectrum: Spectrum) -> list[Curve]:
    tones = {int(line) for line in np.flatnonzero(spectrum.volts > _NOISE_V)}
    return _stems_over_noise(spectrum, {("Tones", "black"): tones})


def _stems_over_noise(spectrum: Spectrum, groups: dict[tuple[str, str], set[int]]) -> list[Curve]:
    amplitude_db = decibels(spectrum.volts**2)
    empty = sorted(set(range(_SHOWN_HZ)).difference(*groups.values()))
    return [
        *(
            Curve(label, sorted(lines), amplitude_db[sorted(lines)], style="stems", color=color)
            for (label, color), lines in groups.items()
            if lines
        ),
        Curve("Noise only", empty, amplitude_db[empty], style="points", color="green"),
    ]


def gain_curves(spectrum: Spectrum) -> list[Curve]:
    curves = []
    for label, color, shared in (
        ("Stands alone", "blue", False),
        ("Shared: not valid", "red", True),
    ):
        group = [
            each
            for each in products(spectrum.tones_hz)
            if bool(rival(spectrum.tones_hz, each)) == shared
        ]
        gains_db = decibels(np.square([second_filter_gain(spectrum, each) for each in group]))
        curves.append(
            Curve(label, [each.hertz for each in group], gains_db, style="points", color=color)
        )
    return curves


def degrees_check(degrees: tuple[int, int]) -> SetCheck:
    harmonics = {harmonic for degree in degrees for harmonic in range(degree, 1, -2)}
    mistakes = {
        "Those are all the harmonics. One term makes several of them.": harmonics,
        "Those are frequencies. Give the degrees.": [TONES_HZ[0] * degree for degree in degrees],
    }
    return SetCheck(degrees, "", mistakes)


def own_tones_hz(seed: int) -> tuple[int, int]:
    rng = np.random.default_rng([seed, 2])
    low = int(rng.choice([20, 30, 40, 50]))
    return low, low + int(rng.integers(1, 8))


def landing_check(low: int, high: int) -> SetCheck:
    new = {int(line) for line in theory.reachable_lines([low, high], 3)} - {low, high}
    mistakes = {
        "Those are the harmonics. A pick may also mix the two sines.": {3 * low, 3 * high},
        "Those are the sums. A pick may also take a negative frequency.": {
            line for line in new if line >= 3 * low
        },
        "Power does land on the input's frequencies, but leave those out.": new | {low, high},
        "Those take two picks. Degree 3 takes three.": {
            each.hertz for each in products([low, high])
        },
    }
    return SetCheck(new, "Hz", mistakes)


def own_first_tone_hz(seed: int) -> int:
    return int(np.random.default_rng([seed, 3]).integers(4, 10))


def aim_check(first_hz: int) -> SetCheck:
    mistakes = {
        "That gives the sum. A difference can land there too.": [RESONANCE_HZ - first_hz],
        "That sine would lie on the resonance itself. Its products would not.": [RESONANCE_HZ],
    }
    return SetCheck([RESONANCE_HZ - first_hz, RESONANCE_HZ + first_hz], "Hz", mistakes)


def coefficient_check(runs: Sequence[Spectrum]) -> Check:
    third = runs[-1].mv(30) / 1000
    mistakes = {
        "That is the harmonic's amplitude, which is only a quarter of the coefficient.": third,
        "Use volts, not millivolts.": 4000 * third,
    }
    return Check(4 * third, 0.2 * third, "", mistakes)


def attempt(
    bench: Bench, first_hz: int, second_hz: int, third_hz: int, answer_hz: float
) -> Attempt:
    if len(tones_hz := sorted({first_hz, second_hz, third_hz})) < 3:
        raise vlab.InputError(
            "Two of your sines have the same frequency. Choose three that differ."
        )
    resonance_hz = int(np.random.default_rng([bench.seed, 4]).choice(_HIDDEN_RESONANCES_HZ))
    spectrum = _measure(_between_filters(resonance_hz), tones_hz, TONE_V, bench.seed)
    return Attempt(spectrum, answer_hz, resonance_hz)


def rival(tones_hz: Sequence[int], product: Product) -> str:
    """What else lands on the frequency of this product, if anything does."""
    if product.hertz in tones_hz:
        return "an input sine"
    for other in products(tones_hz):
        if other != product and other.hertz == product.hertz:
            return str(other)
    return "degree 3" if product.hertz in theory.reachable_lines(tones_hz, 3) else ""


def grade_tones(tones_hz: Sequence[int]) -> Feedback:
    shared = [(each, other) for each in products(tones_hz) if (other := rival(tones_hz, each))]
    if not shared:
        return Feedback(True)
    product, other = shared[0]
    return Feedback(
        False,
        f"Products that stand alone: {9 - len(shared)} of 9. For example, {product} lands on "
        f"{product.hertz} Hz, and so does {other}.",
    )


def grade_challenge(tried: Attempt) -> Feedback:
    if not (tones := grade_tones(tried.spectrum.tones_hz)).right:
        return tones
    return Feedback(
        abs(tried.answer_hz - tried.resonance_hz) <= _ALLOWED_MISS_HZ,
        f"All nine products stand alone, but the resonance is not at {tried.answer_hz:g} Hz. "
        "Find the peak in the gain of the second filter.",
    )


def solve(bench: Bench) -> dict[str, float | str]:
    """Odd frequencies, tried until no two products meet, and a curve through their gains."""
    odd = range(1, HIGHEST_TONE_HZ + 1, 2)
    first, second, third = tones = next(
        each for each in combinations(odd, 3) if grade_tones(each).right
    )
    spectrum = attempt(bench, first, second, third, 0).spectrum
    squared_hz = [each.hertz**2 for each in products(tones)]
    gains = np.array([second_filter_gain(spectrum, each) for each in products(tones)])
    # 1/gain² is a parabola in f², whose leading coefficient is 1/resonance⁴.
    resonance_hz = np.polyfit(squared_hz, gains**-2, 2)[0] ** -0.25
    return {"first": first, "second": second, "third": third, "resonance": round(resonance_hz)}
