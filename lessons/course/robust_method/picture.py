"""The live picture: averaging shrinks the bounds of an FRF."""

from __future__ import annotations

from dataclasses import replace
from functools import cache

import numpy as np

import systems
import vlab
from lessons import Curve, Picture

COUNTS = (4, 5, 6, 7, 8, 10, 12, 14, 16, 20, 24, 28, 32, 40, 48, 56, 64)
_BAND_HZ, _LINE_HZ = (55, 87), 70


@cache
def _measured() -> tuple[vlab.Measurement, vlab.Truth]:
    signal = vlab.multisine(
        fs_hz=610, period=384, band_hz=(0, 200), rms=0.04, realizations=COUNTS[-1], seed=1
    )
    circuit = systems.Duffing()
    return circuit.measure(signal, periods=1, seed=1), circuit.truth(signal, realizations=1024)


@cache
def _mean_of(count: int) -> vlab.FrequencyResponse:
    data, _ = _measured()
    return vlab.estimate_bla(replace(data, u=data.u[:count], y=data.y[:count]))


def averaging(picture: Picture, count: int) -> None:
    data, truth = _measured()
    frf = _mean_of(count)
    hertz, radius = frf.frequency_hz, frf.bound(0.95).ravel()
    response, true = frf.response.ravel(), truth.response.ravel()

    at = int(np.abs(hertz - _LINE_HZ).argmin())
    u, y = (
        np.fft.rfft(each[:count, 0, 0])[:, truth.lines.excited[at]] for each in (data.u, data.y)
    )
    circle = response[at] + radius[at] * np.exp(2j * np.pi * np.linspace(0, 1, 41))
    picture.plot(
        Curve("Measurements", (y / u).real, (y / u).imag, style="points", color="orange"),
        Curve("Bound of the mean", circle.real, circle.imag, style="path", color="blue"),
        Curve("Truth", [true[at].real], [true[at].imag], style="points", color="black"),
        x="Real part (V/V)",
        y="Imaginary part (V/V)",
        title=f"The line at {_LINE_HZ} Hz",
    )
    counts = [each for each in COUNTS if each <= count]
    shares = [100 * _mean_of(each).bound(0.95).ravel()[at] / abs(true[at]) for each in counts]
    picture.plot(
        Curve("95 % bound", counts, shares, style="joined", color="blue"),
        x="Measurements averaged (count)",
        y="Bound (% of the gain)",
        title=f"The bound at {_LINE_HZ} Hz",
    )
    shown = (hertz > _BAND_HZ[0]) & (hertz < _BAND_HZ[1])
    gain, half = np.abs(response[shown]), radius[shown]
    picture.plot(
        Curve("Truth", hertz[shown], np.abs(true[shown]), style="dashed", color="grey"),
        Curve(
            "Mean, with its 95 % bound",
            hertz[shown],
            gain,
            style="points",
            color="blue",
            bounds=(np.maximum(gain - half, 0), gain + half),
        ),
        x="Frequency (Hz)",
        y="Gain (V/V)",
        title="The FRF near the resonance",
    )
    picture.note(f"The bound at {_LINE_HZ} Hz is ±{shares[-1]:.0f} % of the gain.")
