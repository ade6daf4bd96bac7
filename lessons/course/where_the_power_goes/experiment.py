"""The measurements of this lesson, and the answers that follow from them."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

import systems
import vlab
from lessons import Bench, Check, Curve, Feedback, decibels
from vlab import theory

AMPLIFIER = Polynomial([0, 1, 0.3, 0.16])
TONES_HZ, TONE_V = (10, 13), 0.5
HIGHEST_TONE_HZ = 15
_SAMPLES, _SHOWN_HZ, _NOISE_V = 256, 46, 1e-4  # a period of 1 s, so line k lies at k Hz
_CORNER_HZ, _RESONANCE_HZ, _DAMPING = 15, 23, 0.1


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


def _amplifier() -> systems.Plant:
    return systems.Static(AMPLIFIER, output_noise=_NOISE_V)


def _between_filters() -> systems.Plant:
    from scipy.signal import lti

    corner, resonance = 2 * np.pi * _CORNER_HZ, 2 * np.pi * _RESONANCE_HZ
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


def one_sine(bench: Bench) -> list[Spectrum]:
    return [_measure(_amplifier(), TONES_HZ[:1], volts, bench.seed) for volts in (0.5, 1.0)]


def true_harmonics_mv(bench: Bench) -> np.ndarray:
    return 1000 * theory.sine_harmonics(AMPLIFIER, 1.0)


def two_sines(bench: Bench) -> Spectrum:
    return _measure(_amplifier(), TONES_HZ, TONE_V, bench.seed)


def with_memory(bench: Bench) -> tuple[Spectrum, Spectrum]:
    return two_sines(bench), _measure(_between_filters(), TONES_HZ, TONE_V, bench.seed)


def true_kernel(first_hz: ArrayLike, second_hz: ArrayLike) -> np.ndarray:
    """|G₂| of the amplifier between its filters, in 1/V."""
    first, second = np.asarray(first_hz), np.asarray(second_hz)
    before = (1 + 1j * first / _CORNER_HZ) * (1 + 1j * second / _CORNER_HZ)
    ratio = (first + second) / _RESONANCE_HZ
    return np.asarray(AMPLIFIER.coef[2] / np.abs(before * (1 - ratio**2 + 2j * _DAMPING * ratio)))


def kernel_slice(bench: Bench) -> Curve:
    second_hz = np.linspace(-20, 30, 251)
    kernel = true_kernel(TONES_HZ[0], second_hz)
    return Curve("True kernel", second_hz, kernel, style="dashed", color="orange")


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
    groups = {
        ("Input frequencies", "black"): list(spectrum.tones_hz),
        ("Degree 2", "blue"): new_lines(spectrum, 2),
        ("Degree 3", "red"): new_lines(spectrum, 3),
    }
    taken = {line for lines in groups.values() for line in lines}
    groups["Noise only", "green"] = [line for line in range(_SHOWN_HZ) if line not in taken]
    return [
        Curve(label, lines, decibels(spectrum.volts[lines] ** 2), style="points", color=color)
        for (label, color), lines in groups.items()
    ]


def growth_check(runs: Sequence[Spectrum]) -> Check:
    low, high = (run.mv(30) for run in runs)
    second = {"That is the second harmonic. The third lies at 30 Hz.": 40 * np.log10(2)}
    return Check.of_decibels(20 * np.log10(high / low), 0.5, "amplitude", second)


def coefficient_check(runs: Sequence[Spectrum]) -> Check:
    third = runs[-1].mv(30) / 1000
    mistakes = {
        "That is the harmonic's amplitude, which is only a quarter of the coefficient.": third,
        "Use volts, not millivolts.": 4000 * third,
    }
    return Check(4 * third, 0.2 * third, "", mistakes)


def picks_check(run: Spectrum) -> Check:
    ratio = run.mv(16) / run.mv(39)
    mistakes = {
        "That is the ratio of the powers. Divide the amplitudes themselves.": ratio**2,
        "That is the inverse. Turn the fraction over.": 1 / ratio,
    }
    return Check(ratio, 0.2, "", mistakes)


def kernel_check(run: Spectrum) -> Check:
    kernel = measured_kernel(run, Product(*TONES_HZ))
    mistakes = {
        "That is the amplitude itself. Divide it by both input amplitudes.": kernel * TONE_V**2,
        "You divided by one input amplitude. There are two.": kernel * TONE_V,
        "Use volts, not millivolts.": 1000 * kernel,
    }
    return Check(kernel, 0.05 * kernel, "1/V", mistakes)


def attempt(bench: Bench, *tones_hz: int) -> Spectrum:
    if len(set(tones_hz)) < len(tones_hz):
        raise vlab.InputError(
            "Two of your sines have the same frequency. Choose three that differ."
        )
    return _measure(_between_filters(), sorted(tones_hz), TONE_V, bench.seed)


def rival(tones_hz: Sequence[int], product: Product) -> str:
    """What else lands on the frequency of this product, if anything does."""
    if product.hertz in tones_hz:
        return "an input sine"
    for other in products(tones_hz):
        if other != product and other.hertz == product.hertz:
            return str(other)
    return "degree 3" if product.hertz in theory.reachable_lines(tones_hz, 3) else ""


def grade_challenge(tones_hz: Sequence[int]) -> Feedback:
    shared = [(each, other) for each in products(tones_hz) if (other := rival(tones_hz, each))]
    if not shared:
        return Feedback(True)
    product, other = shared[0]
    return Feedback(
        False,
        f"Only {9 - len(shared)} of the 9 products stand alone. For example, {product} lands on "
        f"{product.hertz} Hz, and so does {other}.",
    )


def solve(bench: Bench) -> dict[str, float | str]:
    """The hint's recipe: odd frequencies, tried until no two products meet."""
    odd = range(1, HIGHEST_TONE_HZ + 1, 2)
    tones = next(each for each in combinations(odd, 3) if grade_challenge(each).right)
    return dict(zip(("first", "second", "third"), tones, strict=True))
