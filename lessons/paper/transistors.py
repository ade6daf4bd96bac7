"""The paper's amplifier experiment, on a circuit that shares no equation with our plants."""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np

import systems
import vlab
from lessons.paper.section import Claim, Section, curves
from systems.lookup import find_plant
from systems.plants.circuit.netlist import OUR_CIRCUITS
from systems.plants.circuit.ngspice import find_program
from vlab.charts.panel import Panel
from vlab.charts.plot import panels_of
from vlab.core.frozen import Floats
from vlab.core.power import decibels, power

_TITLE = "An amplifier of six transistors, in ngspice"
_NAME = "opamp-circuit"
_FEEDBACK = 1 / (1 + 9.1)  # R1 / (R1 + R2)
_LOOP_WORKS_BELOW_HZ = 2000  # a tenth of the frequency at which its gain falls to 1


def _opened() -> systems.Circuit:
    """A huge capacitor grounds the feedback for the signal, and leaves the bias as it is."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "opened.cir"
        path.write_text(f'.include "{OUR_CIRCUITS[_NAME]}"\nCopen feedback 0 1000\n', "utf-8")
        return systems.Circuit(path)


def _without_feedback(data: vlab.Measurement) -> Floats:
    """The output power when the opened amplifier gets the excited lines of its input alone."""
    assert data.excited is not None
    spectra = np.fft.rfft(data.u[:, 0])
    spectra[..., np.setdiff1d(np.arange(spectra.shape[-1]), data.excited)] = 0
    signal = vlab.PeriodicSignal(samples=np.fft.irfft(spectra), fs_hz=data.fs_hz)
    y = _opened().measure(signal, periods=1).y[:, 0, 0]
    return np.asarray(power(np.fft.rfft(y, norm="forward")).mean(axis=0))


def amplifier() -> Section:
    try:
        find_program()
    except vlab.VlabError as error:
        return Section(_TITLE, [], list, not_checked=f"{error}.")
    entry = find_plant(_NAME)
    plant = entry.build({})
    assert isinstance(plant, systems.Circuit)
    signal = entry.multisine(period=512, realizations=3, seed=1)
    data = plant.measure(signal, seed=1)
    loop = vlab.analyze_loop(data)
    assert loop.inverse_feedback is not None

    lines = np.union1d(loop.plant.lines.odd_detection, loop.plant.lines.even)
    frequency_hz = lines * signal.fs_hz / signal.period
    closed = decibels(loop.output.output_power[lines, 0])
    corrected = decibels(loop.plant.output_power[lines, 0])
    opened = decibels(_without_feedback(data)[lines])
    low = frequency_hz < _LOOP_WORKS_BELOW_HZ
    # By hand: gm / (2π C1), with gm = I / (2 VT) for the tail current (9 V − 0.6 V) / 82 kΩ.
    bandwidth_hz = (8.4 / 82e3) / (2 * 0.02586) / (2 * np.pi * 1.5e-9)
    model = vlab.fit_transfer_function(loop.indirect, zeros=0, poles=1)
    loop_gain = 1 + _FEEDBACK * bandwidth_hz / (1j * frequency_hz[low])
    claims = [
        Claim(
            "Transistors: gain times bandwidth is gm / (2π C), in kHz",
            bandwidth_hz / 1000,
            10 * np.abs(model.evaluate(np.array([10_000.0]))).item(),
            20,
        ),
        Claim(
            "Transistors: Y/U at the detection lines is the inverse feedback",
            -1 / _FEEDBACK,
            float(np.median(loop.inverse_feedback.response.real)),
            0.05,
        ),
        Claim(
            "Transistors: under 2 kHz the loop hides distortion by its gain, in dB",
            decibels(power(loop_gain)).mean(),
            (opened - closed)[low].mean(),
            2,
        ),
        Claim(
            "Transistors: corrected distortion against that with the loop opened, rms in dB",
            0,
            np.sqrt(np.mean((corrected - opened) ** 2)),
            1.5,
        ),
    ]

    def figures() -> list[Panel]:
        named = {
            "With the loop opened": (frequency_hz, opened),
            "In the loop, corrected": (frequency_hz, corrected),
            "In the loop": (frequency_hz, closed),
        }
        title = "Distortion at the detection lines"
        return [curves(title, "Frequency (Hz)", "Output (dB re 1 V)", named), *panels_of(loop)]

    return Section(_TITLE, claims, figures)
