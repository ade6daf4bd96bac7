"""Error bounds that are too small, and estimates that feedback biases."""

from __future__ import annotations

import numpy as np
from numpy.polynomial import Polynomial

import systems
import vlab
from lessons.paper.section import Claim, Section, curves, usual_signal
from vlab.charts.panel import Panel
from vlab.core.power import decibels, power


def static_power() -> Section:
    degrees, runs, ratios, claims = np.array([2, 3, 4]), 600, [], []
    for degree in degrees:
        plant, gains, reported = systems.Static(Polynomial.basis(degree)), [], []
        for seed in range(runs):
            data = plant.measure(vlab.periodic_noise(fs_hz=1, period=2048, seed=seed), periods=1)
            model = vlab.fit_transfer_function(vlab.estimate_bla(data), zeros=0, poles=0)
            gains.append(model.parameters[0])
            reported.append(model.covariance(method="linear")[0, 0])
        ratios.append(np.var(gains, ddof=1) / np.mean(reported))
        name, expected = f"True over textbook variance for y = u^{degree}, 2n + 1", 2 * degree + 1
        claims.append(Claim(name, expected, ratios[-1], 3.5 * expected * np.sqrt(2 / runs)))
    named = {
        "2n + 1": (degrees * 1.0, 2.0 * degrees + 1),
        "Observed": (degrees * 1.0, np.array(ratios)),
    }
    return Section(
        "The textbook variance is too small",
        claims,
        lambda: [
            curves(
                "A static power of white Gaussian noise",
                "Degree n",
                "True over textbook variance",
                named,
            )
        ],
    )


def wiener_hammerstein() -> Section:
    first, second = ([0.5], [1, -0.5]), ([0.3], [1, -0.7])
    plant = systems.WienerHammerstein(first=first, nonlinearity=Polynomial.basis(3), second=second)
    signal = vlab.periodic_noise(fs_hz=1, period=512, band_hz=(0, 0.4), realizations=16)
    frfs = [
        vlab.estimate_bla(plant.measure(signal.redraw(realizations=16, seed=seed), periods=1))
        for seed in range(100)
    ]
    models = [vlab.fit_transfer_function(frf, zeros=0, poles=2, domain="z") for frf in frfs]
    frequency = signal.frequency_hz
    observed = np.var([model.evaluate(frequency).ravel() for model in models], axis=0, ddof=1)
    textbook, resampled = (
        np.mean(
            [model.response_deviation(frequency, method=method).ravel() ** 2 for model in models],
            axis=0,
        )
        for method in ("linear", "jackknife")
    )
    delay = np.exp(-2j * np.pi * frequency)
    shape = (
        np.mean([frf.response.ravel() for frf in frfs], axis=0)
        * (1 - 0.5 * delay)
        * (1 - 0.7 * delay)
    )
    scatter = np.var([frf.response for frf in frfs], axis=0, ddof=1) / np.mean(
        [np.asarray(frf.total_variance_of_mean) for frf in frfs], axis=0
    )
    claims = [
        Claim(
            "Wiener-Hammerstein: spread of the BLA over the product of its filters",
            0,
            shape.std() / abs(shape.mean()),
            0.04,
        ),
        Claim(
            "The variance of the nonparametric BLA holds: observed over reported",
            1,
            scatter.mean(),
            0.05,
        ),
        Claim(
            "Our jackknife mends the model's: observed over reported, in dB",
            0,
            decibels(observed / resampled).mean(),
            1.5,
        ),
    ]

    def figures() -> list[Panel]:
        parts = {
            "Model": power(models[0].evaluate(frequency).ravel()),
            "Observed deviation": observed,
            "Jackknife deviation": resampled,
            "Textbook deviation": textbook,
        }
        named = {label: (frequency, decibels(values)) for label, values in parts.items()}
        return [
            curves(
                "100 fits to a cubic system",
                "Frequency (cycles per sample)",
                "Magnitude (dB)",
                named,
                height=300,
            )
        ]

    return Section("A parametric Wiener-Hammerstein BLA", claims, figures)


def closed_loop() -> Section:
    ratios_db = np.array([-40.0, -10, 0, 10, 20])
    signal = vlab.multisine(fs_hz=1, period=513, realizations=200, seed=1)

    def direct(ratio_db: float) -> float:
        loop = systems.Feedback(
            2.0, controller=1.0, process_noise=10 ** (-ratio_db / 20), oversampling=1
        )
        return float(
            vlab.estimate_bla(
                loop.measure(signal, periods=1, seed=1), method="direct"
            ).response.real.mean()
        )

    found = np.array([direct(each) for each in ratios_db])
    formula = vlab.theory.direct_estimate_limit(
        plant=2, controller=1, reference_power=10 ** (ratios_db / 10), disturbance_power=1
    ).real
    nonlinear = vlab.analyze_loop(
        systems.create("feedback", process_noise=0).measure(usual_signal("feedback"), seed=1)
    )
    own, whole = (
        np.sum(np.asarray(each.total_variance_per_realization))
        for each in (nonlinear.plant, nonlinear.output)
    )
    claims = [
        Claim("Direct estimate when the disturbance dominates: −1/C", -1, found[0], 0.01),
        Claim("Direct estimate at a signal-to-noise ratio of 0 dB", formula[2], found[2], 0.02),
        Claim("Weight of −1/C in it at 20 dB, under 1 %", 0.01, (2 - found[-1]) / 3, 0.002),
        Claim(
            "Share of a nonlinear loop's distortion that falls to its linear plant",
            0,
            own / whole,
            1e-9,
        ),
    ]
    named = {"Formula": (ratios_db, formula), "Measured": (ratios_db, found)}
    return Section(
        "Closed loop",
        claims,
        lambda: [
            curves(
                "The direct estimate for G = 2 and C = 1",
                "Reference over disturbance (dB)",
                "Gain (V/V)",
                named,
            )
        ],
    )
