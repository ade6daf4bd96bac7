"""The paper's section on alternative methods: describing functions and swept sines."""

from __future__ import annotations

from pathlib import Path

import numpy as np

import systems
import vlab
from lessons.paper.section import Claim, Section, curves, db, titled, usual_signal
from vlab.charts.plot import panels_of


def sledge() -> Section:
    plant = systems.Sledge()
    amplitudes = np.geomspace(0.02, 0.5, 15)
    result = vlab.measure_describing_functions(
        plant, fs_hz=4096, frequency_hz=[20, 40], amplitude=amplitudes, seed=1
    )
    first, third = np.abs(result.per_amplitude[0, :, [0, 2], 0])
    rate = 2 * np.pi * result.frequency_hz[0]
    stuck = plant.force_n_a * rate**2 / (plant.contact_n_m - plant.mass_kg * rate**2)
    cubic = vlab.measure_describing_functions(
        systems.Static(lambda u: u**3), fs_hz=512, frequency_hz=1, amplitude=0.7
    )
    claims = [
        Claim(
            "The third describing function of u³, in the paper's form",
            1,
            cubic.per_input_power[0, 0, 2, 0].real,
            1e-9,
        ),
        Claim(
            "Sledge: while it sticks it is a stiff spring, with this gain",
            stuck,
            first[0],
            0.02 * stuck,
        ),
        Claim(
            "Sledge: its third order climbs fastest where it slips, in A",
            plant.friction_n / plant.force_n_a,
            amplitudes[1 + np.diff(third).argmax()],
            0.06,
        ),
    ]
    return Section("From stick to slip", claims, lambda: panels_of(result))


def _resonance_hz(frf: vlab.FrequencyResponse, output: int) -> float:
    near = (frf.frequency_hz > 6.3) & (frf.frequency_hz < 8)
    return float(frf.frequency_hz[near][frf.magnitude_db[near, output, 0].argmax()])


def _softening(name: str, low_hz: float, high_hz: float, joint: vlab.RestoringForce) -> list[Claim]:
    """The paper gives only directions, so these claims are on signs: −1 is a fall."""
    return [
        Claim(f"{name}: the first wing resonance, in Hz", 7, low_hz, 0.5),
        Claim(
            f"{name}: direction in which it moves with the level", -1, np.sign(high_hz - low_hz), 0
        ),
        Claim(
            f"{name}: direction in which the joint's stiffness moves with amplitude",
            -1,
            np.sign(joint.stiffness_ratio - 1),
            0,
        ),
    ]


def wing() -> Section:
    plant = systems.Wing()
    levels = vlab.measure_sweep(plant, usual_signal("wing"), rms=[2, 15], seed=1)
    signal = vlab.swept_sine(fs_hz=100, start_hz=15, stop_hz=2, duration_s=1300, amplitude=8)
    sweep = vlab.analyze_swept_sine(plant.measure(signal, seed=1))
    joint = vlab.restoring_force(sweep, output=2, relative_to=1, band_hz=(6, 8))

    def lost_db(damping: float) -> float:
        """At a rate in proportion to the squared bandwidth, the peak loses the same."""
        rate, mass = 2 * np.pi * 10, 1 / (2 * np.pi * 10) ** 2
        linear = systems.Duffing(m=mass, d=2 * damping / rate, k1=1, k2=0, k3=0, output_noise=0)
        swept = vlab.swept_sine(
            fs_hz=400, start_hz=5, stop_hz=15, duration_s=10 / (20 * damping) ** 2
        )
        return db((2 * damping * np.abs(linear.simulate(swept.samples, fs_hz=400)).max()) ** 2)

    claims = [
        *_softening(
            "Wing", _resonance_hz(levels.frfs[0], 1), _resonance_hz(levels.frfs[1], 1), joint
        ),
        Claim(
            "Half the damping needs a quarter of the sweep rate: equal loss, in dB",
            lost_db(0.02),
            lost_db(0.01),
            0.1,
        ),
    ]
    return Section(
        "A ground vibration test on our wing",
        claims,
        lambda: [
            titled("Distortion at the tip", levels.distortions[1], output=1),
            *panels_of(levels, output=1)[:1],
            *panels_of(sweep, output=1),
            *panels_of(joint)[:2],
        ],
    )


def fighter(folder: Path) -> Section:
    def read(name: str) -> vlab.Record:
        recording = vlab.read_file(folder / "f16" / f"F16Data_{name}.mat")
        return recording.to_record(input="Force", output="Acceleration", reference="Voltage")

    frfs = {
        f"Level {n}": vlab.estimate_bla(
            read(f"FullMSine_Level{n}").cut(period=8192, skip_periods=1)
        )
        for n in (1, 7)
    }
    odd = vlab.analyze_distortions(
        read("SpecialOddMSine_Level3_Validation").cut(period=16384, skip_periods=1)
    )
    sweep = vlab.analyze_swept_sine(read("SineSw_Level7"))
    joint = vlab.restoring_force(sweep, output=1, relative_to=2, band_hz=(6.5, 8))
    low_hz, high_hz = (_resonance_hz(frf, 1) for frf in frfs.values())
    claims = [
        *_softening("F-16", low_hz, high_hz, joint),
        Claim(
            "F-16: the noise, between −40 and −60 dB", -50, float(odd.levels[1].noise_db or 0), 10
        ),
    ]
    overlay = {label: (frf.frequency_hz, frf.magnitude_db[:, 1, 0]) for label, frf in frfs.items()}
    return Section(
        "The F-16 (measured by J.P. Noël and M. Schoukens)",
        claims,
        lambda: [
            titled("Distortion at the wing sensor", odd, output=1),
            curves("The BLA at two levels", "Frequency (Hz)", "Magnitude (dB)", overlay),
            *panels_of(sweep, output=1),
            *panels_of(joint)[:2],
        ],
    )
