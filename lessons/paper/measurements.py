"""The paper's experiments, on our plants."""

from __future__ import annotations

import numpy as np

import systems
import vlab
from lessons.paper.section import Claim, Section, curves, db, titled, usual_signal
from vlab.charts.panel import Panel
from vlab.charts.plot import panels_of
from vlab.core.frozen import Floats
from vlab.core.power import decibels, power
from vlab.core.words import counted


def _level(value: float | None) -> float:
    assert value is not None
    return value


def _variance(frf: vlab.FrequencyResponse) -> Floats:
    assert frf.total_variance_of_mean is not None
    return frf.total_variance_of_mean.ravel()


def excitations() -> Section:
    signal = vlab.multisine(fs_hz=1000, period=512, band_hz=(0, 100), realizations=200, seed=1)
    spectra = {
        count: power(
            np.fft.rfft(
                vlab.noise(fs_hz=1, samples=16384, realizations=count, seed=1).samples[:, 0]
            )
        ).mean(axis=0)[1:-1]
        / 16384
        for count in (1, 4, 64)
    }
    claims = [
        Claim(
            "A random-phase multisine is Gaussian: its kurtosis",
            3,
            float(np.mean(signal.samples**4)),
            0.1,
        ),
        Claim(
            "Dip of noise that 95 % of lines stay within, unaveraged, in dB",
            vlab.theory.dip_loss_db(1),
            -db(np.quantile(spectra[1], 0.05)),
            0.7,
        ),
        Claim("The same after 64 averages, in dB", 1, -db(np.quantile(spectra[64], 0.05)), 0.1),
    ]

    def figures() -> list[Panel]:
        kinds = {
            "Gaussian noise": signal.equivalent_noise(samples=1024, seed=1),
            "Periodic noise": signal.equivalent_periodic_noise(seed=1),
            "Random-phase multisine": signal,
        }
        dips = {
            counted(count, "average"): (np.arange(1.0, 201), decibels(values[:200]))
            for count, values in spectra.items()
        }
        return [
            *(
                titled(f"{label}, in {domain}", each, at)
                for label, each in kinds.items()
                for at, domain in enumerate(("time", "frequency"))
            ),
            curves(
                "Dips in the spectrum of noise",
                "Line (number)",
                "Power against its mean (dB)",
                dips,
            ),
        ]

    return Section("Excitations", claims, figures)


def duffing() -> Section:
    signal = usual_signal("duffing", group=5, realizations=50)
    sweep = vlab.measure_sweep(systems.Duffing(), signal, rms=[0.0125, 0.025, 0.05, 0.1], seed=1)
    levels = [each.levels[0] for each in sweep.distortions]
    resonances = [
        vlab.fit_transfer_function(frf, zeros=0, poles=2).modes[0].frequency_hz
        for frf in sweep.frfs
    ]
    plant = systems.Duffing()
    stiffened = np.sqrt(plant.k1 + 3 * plant.k3 * 2 * sweep.distortions[1].output_power[1:].sum())
    noise = [np.mean(np.asarray(each.noise_variance_of_mean)) for each in sweep.distortions]
    few = vlab.estimate_bla(
        plant.measure(
            usual_signal("duffing", rms=0.025, group=5, realizations=200), periods=1, seed=2
        )
    )
    claims = [
        Claim("Duffing, low level: odd distortion, in dB", -30, _level(levels[0].odd_db), 2),
        Claim(
            "Duffing, high level: distortion nears the output, in dB",
            0,
            _level(levels[-1].odd_db),
            6,
        ),
        Claim(
            "Duffing: change of the noise from the lowest to the third level, in dB",
            0,
            db(noise[2] / noise[0]),
            0.5,
        ),
        Claim(
            "Duffing: the resonance rises to that of the stiffened spring, in Hz",
            stiffened / np.sqrt(plant.m) / (2 * np.pi),
            resonances[1],
            0.2,
        ),
        Claim(
            "Detection lines against the robust method, in dB",
            0,
            _level(levels[1].odd_db) - _level(levels[1].total_db),
            2,
        ),
        Claim(
            "Four times the realizations halve the deviation: its ratio",
            2,
            np.sqrt(np.mean(_variance(sweep.frfs[1]) / _variance(few))),
            0.15,
        ),
    ]

    def figures() -> list[Panel]:
        spectra = zip(sweep.values, sweep.distortions, strict=True)
        return [
            *(titled(f"At {1000 * rms:g} mV", each) for rms, each in spectra),
            *panels_of(sweep),
        ]

    return Section("The forced Duffing oscillator", claims, figures)


def diesel() -> Section:
    result = vlab.analyze(systems.Diesel().measure(usual_signal("diesel"), seed=1))
    nox, _, pressure = result.levels
    claims = [
        Claim(
            "Diesel: distortion of the pressure, about a tenth, in dB",
            -20,
            _level(pressure.even_db),
            4,
        ),
        Claim(
            "Diesel: share of that distortion that is even",
            1,
            1 / (1 + 10 ** ((_level(pressure.odd_db) - _level(pressure.even_db)) / 10)),
            0.2,
        ),
        Claim(
            "Diesel: even against odd distortion of NOx, in dB",
            0,
            _level(nox.even_db) - _level(nox.odd_db),
            6,
        ),
    ]
    assert result.distortions is not None
    distortions = result.distortions
    return Section(
        "The air path of a diesel engine",
        claims,
        lambda: [*panels_of(distortions), *panels_of(result.frf)],
    )


def heater() -> Section:
    plant, period, blocks = systems.Heater(), 256, 64
    full = usual_signal("heater", grid="full", period=period, realizations=blocks)
    odd = usual_signal("heater", grid="odd", period=2 * period, realizations=blocks // 2)
    noise = plant.measure(full.equivalent_noise(samples=blocks * period, seed=1), seed=1)
    frfs = {
        "Noise": vlab.estimate_frf(noise, segment=period, overlap=0, band_hz=(0, 2)),
        "Full multisine": vlab.estimate_bla(plant.measure(full, periods=1, seed=1)),
        "Odd multisine": vlab.estimate_bla(plant.measure(odd, periods=1, seed=1)),
    }
    from_noise, _, from_odd = frfs.values()
    ratio = np.abs(from_noise.response.ravel()) / np.interp(
        from_noise.frequency_hz, from_odd.frequency_hz, np.abs(from_odd.response.ravel())
    )
    claims = [
        Claim("Heater: BLA with noise over that with an odd multisine", 1, ratio.mean(), 0.03),
        Claim(
            "Heater: the odd multisine lowers the deviation, in dB",
            20,
            decibels(_variance(from_noise)).mean() - decibels(_variance(from_odd)).mean(),
            3,
        ),
    ]

    def figures() -> list[Panel]:
        named = {label: (frf.frequency_hz, frf.magnitude_db.ravel()) for label, frf in frfs.items()}
        named |= {
            f"{label}: deviation": (frf.frequency_hz, decibels(_variance(frf)))
            for label, frf in frfs.items()
        }
        return [
            curves(
                "Three excitations in equal time",
                "Frequency (Hz)",
                "Magnitude (dB re 1 °C/V)",
                named,
                height=300,
            )
        ]

    return Section("The hot-air device", claims, figures)


def robot() -> Section:
    signal = usual_signal("robot", realizations=9)
    result = vlab.analyze(systems.Robot().measure(signal, seed=1))
    matrices = np.fft.rfft(signal.samples[:6])[..., signal.excited].T
    above = np.mean(
        np.asarray(result.frf.total_variance_of_mean)
        > 10 * np.asarray(result.frf.noise_variance_of_mean)
    )
    claims = [
        Claim(
            "Orthogonal multisines: the condition number", 1, np.linalg.cond(matrices).max(), 1e-9
        ),
        Claim(
            "Robot: share of lines with the total variance 10 dB above the noise", 1, above, 0.01
        ),
    ]
    return Section("The industrial robot", claims, lambda: panels_of(result.frf)[:3])


def opamp() -> Section:
    plant = systems.OpAmp()
    loop = vlab.analyze_loop(plant.measure(usual_signal("opamp"), seed=1))
    frf, model = loop.indirect, vlab.fit_transfer_function(loop.indirect, zeros=0, poles=1)
    high = frf.frequency_hz > 2000
    assert loop.inverse_feedback is not None
    lines = loop.plant.lines.odd_detection
    beta = plant.r1_ohm / (plant.r1_ohm + plant.r2_ohm)
    loop_gain = 1 + beta * model.evaluate(loop.plant.frequency_hz[lines])[:, 0]
    uncovered = loop.plant.output_power[lines] / loop.output.output_power[lines]
    claims = [
        Claim(
            "Amplifier: corner of the open-loop gain, in Hz", 200, model.modes[0].frequency_hz, 10
        ),
        Claim(
            "Amplifier: slope above it, in dB per octave",
            -6,
            np.polyfit(np.log2(frf.frequency_hz[high]), frf.magnitude_db.ravel()[high], 1)[0],
            0.1,
        ),
        Claim(
            "Amplifier: Y/U at the detection lines is the inverse feedback",
            -1 / beta,
            loop.inverse_feedback.response.real.mean(),
            0.05,
        ),
        Claim(
            "Amplifier: the correction raises the distortion by the loop gain, in dB",
            decibels(power(loop_gain)).mean(),
            decibels(uncovered).mean(),
            0.5,
        ),
    ]
    return Section("The operational amplifier", claims, lambda: panels_of(loop))
