"""Where power goes, and what the best approximation depends on."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

import systems
import vlab
from lessons.paper.section import Claim, Section, curves, titled
from vlab import theory
from vlab.charts.panel import BLACK, Panel, Series, panel
from vlab.core.frozen import Floats
from vlab.core.power import decibels, power


def power_transfer() -> Section:
    sine = vlab.multisine(fs_hz=16, period=16, band_hz=(1, 1), rms=2**0.5, seed=1)
    harmonics = (
        np.abs(np.fft.rfft(systems.Static(lambda u: u**3).simulate(sine.samples.ravel(), fs_hz=16)))
        / 16
    )
    signal = vlab.multisine(
        fs_hz=128, period=128, band_hz=(0, 24), grid="odd-random", realizations=8, seed=1
    )
    even, odd = (
        vlab.analyze_distortions(
            systems.Static(Polynomial(terms), output_noise=1e-4).measure(signal, seed=1)
        )
        for terms in ([0, 1, 0.1], [0, 1, 0, 0.1])
    )

    def above_noise(result: vlab.Distortions, lines: Any) -> float:
        assert result.noise_variance_of_mean is not None
        return float(
            decibels(result.output_power[lines].mean() / result.noise_variance_of_mean.mean())
        )

    claims = [
        Claim("(2 cos ωt)³ has three picks of lines that give ω", 3, harmonics[1], 1e-9),
        Claim("(2 cos ωt)³ has one pick that gives 3ω", 1, harmonics[3], 1e-9),
        Claim(
            "An even term leaves the odd detection lines at the noise, in dB",
            0,
            above_noise(even, even.lines.odd_detection),
            4,
        ),
        Claim(
            "An odd term leaves the even lines at the noise, in dB",
            0,
            above_noise(odd, odd.lines.even),
            2,
        ),
    ]

    def figures() -> list[Panel]:
        dots = Series("Output", np.arange(6.0), harmonics[:6], BLACK, "circle")
        return [
            panel(
                [dots],
                x_title="Frequency (multiples of ω)",
                y_title="Amplitude (V)",
                title="A sine through a cubic",
                height=150,
                legend=False,
            ),
            titled("An odd multisine through an even term", even),
            titled("Through an odd term", odd),
        ]

    return Section("How a nonlinearity moves power", claims, figures)


def polynomials() -> Section:
    x, degrees = np.linspace(-3, 3, 600), (1, 3, 7, 11)
    taylor = {n: theory.taylor_polynomial(np.arctan, n) for n in degrees}
    fitted = {n: theory.least_squares_polynomial(np.arctan, n, interval=(-3, 3)) for n in degrees}
    steps = {n: theory.least_squares_polynomial(np.sign, n, interval=(-3, 3)) for n in degrees}
    # The terms of a power series grow by (x / radius)² from one to the next.
    long = theory.taylor_polynomial(np.arctan, 41, radius=0.9).coef
    claims = [
        Claim(
            "The Taylor series of atan converges up to", 1, np.sqrt(abs(long[39] / long[41])), 0.05
        ),
        Claim(
            "Largest error of the least-squares polynomial of degree 11 on ±3",
            0,
            np.abs(fitted[11](x) - np.arctan(x)).max(),
            0.02,
        ),
        Claim(
            "At a jump of 2, the error of a polynomial stays at half of it",
            1,
            1 - steps[11](1e-9),
            1e-6,
        ),
    ]

    def figures() -> list[Panel]:
        def errors(title: str, found: dict[int, Polynomial], true: Floats) -> Panel:
            named = {
                f"Degree {n}": (x, decibels((p(x) - true) ** 2).clip(-100, 20))
                for n, p in found.items()
            }
            return curves(title, "Input (V)", "Error (dB re 1 V)", named)

        jump = {"Function": (x, np.sign(x))} | {f"Degree {n}": (x, p(x)) for n, p in steps.items()}
        return [
            errors("Taylor polynomials of atan", taylor, np.arctan(x)),
            errors("Least-squares polynomials of atan", fitted, np.arctan(x)),
            curves("Least-squares polynomials of a jump", "Input (V)", "Output (V)", jump),
        ]

    return Section("Taylor against least squares", claims, figures)


def distributions() -> Section:
    def bla(function: Any, signal: vlab.PeriodicSignal) -> vlab.FrequencyResponse:
        return vlab.estimate_bla(systems.Static(function).measure(signal, periods=1))

    def noise(distribution: Any, taps: list[float]) -> vlab.PeriodicNoise:
        rms = float(np.linalg.norm(taps))
        shaping = (taps, [1]) if len(taps) > 1 else None
        return vlab.periodic_noise(
            fs_hz=1,
            period=128,
            rms=rms,
            distribution=distribution,
            filter=shaping,
            realizations=4000,
            seed=1,
        )

    signals: dict[Any, vlab.PeriodicSignal] = {
        kind: noise(kind, [1]) for kind in ("gaussian", "uniform")
    }
    signals["sine"] = vlab.multisine(fs_hz=1, period=128, band_hz=(1 / 128, 1 / 128), seed=1)
    gains = {
        kind: float(bla(np.arctan, signal).response.real.mean()) for kind, signal in signals.items()
    }
    filters = {"white": [1.0], "1 + 0.5/z": [1, 0.5], "0.5 + 1/z": [0.5, 1]}
    cubes = {
        (kind, label): bla(lambda u: u**3, noise(kind, taps))
        for kind in ("gaussian", "uniform")
        for label, taps in filters.items()
    }
    shaped = cubes["uniform", "1 + 0.5/z"]
    miss = shaped.response.ravel() - theory.filtered_uniform_bla([1, 0.5], shaped.frequency_hz)
    claims = [
        *(
            Claim(
                f"Gain of atan for a {kind} input",
                theory.static_gain(np.arctan, distribution=kind),
                gain,
                0.002,
            )
            for kind, gain in gains.items()
        ),
        Claim(
            "Bussgang: gain of u³ for filtered Gaussian noise, 3σ²",
            3.75,
            cubes["gaussian", "1 + 0.5/z"].response.real.mean(),
            0.05,
        ),
        Claim(
            "u³ with filtered uniform noise: rms distance from the dynamic BLA",
            0,
            np.sqrt(power(miss).mean()),
            0.06,
        ),
    ]

    def figures() -> list[Panel]:
        x = np.linspace(-3, 3, 200)
        lines = {"atan": (x, np.arctan(x))} | {kind: (x, gain * x) for kind, gain in gains.items()}
        densities = {
            kind: (
                (x[::5][1:] + x[::5][:-1]) / 2,
                np.histogram(signal.samples, x[::5], density=True)[0],
            )
            for kind, signal in signals.items()
        }
        panels = [
            curves("Amplitude distributions at equal rms", "Input (V)", "Density (1/V)", densities),
            curves("The best gain for each", "Input (V)", "Output (V)", lines),
        ]
        for y_title, part in (("Magnitude (dB)", "magnitude_db"), ("Phase (degrees)", "phase_deg")):
            named = {
                f"{kind}, {label}": (frf.frequency_hz, getattr(frf, part).ravel())
                for (kind, label), frf in cubes.items()
            }
            panels.append(
                curves(
                    "BLA of u³ for filtered noise", "Frequency (cycles per sample)", y_title, named
                )
            )
        return panels

    return Section("The BLA depends on the amplitude distribution", claims, figures)
