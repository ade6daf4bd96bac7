"""The live picture: one circuit is linear enough or not, depending on its input."""

from __future__ import annotations

from functools import cache

import numpy as np

import systems
import vlab
from lessons import Curve, Picture, decibels

from .experiment import ACCURACY_DB

INPUTS_MV = (2, 2.5, 3, 4, 5, 6, 7, 8, 10, 12, 14, 17, 20, 25, 30, 35, 40)
_CIRCUIT = systems.Duffing(output_noise=0.0)


@cache
def distortions(rms_mv: float) -> vlab.Distortions:
    signal = vlab.multisine(
        fs_hz=1220,
        period=1024,
        band_hz=(0, 200),
        rms=rms_mv / 1000,
        grid="odd-random",
        realizations=4,
        seed=0,
    )
    return vlab.analyze_distortions(_CIRCUIT.measure(signal, periods=1))


def share_db(rms_mv: float) -> float:
    """The distortion on all lines over the whole output, which is not a level per line."""
    found = distortions(rms_mv)
    excited, power = found.lines.excited, found.output_power[:, 0]
    total_db = found.levels[0].total_db
    assert total_db is not None
    elsewhere = power[1:].sum() - power[excited].sum()
    at_excited = 10 ** (total_db / 10) * power[excited].sum()
    return float(decibels((at_excited + elsewhere) / power[1:].sum()))


def limit(picture: Picture, rms_mv: float) -> None:
    found = distortions(rms_mv)

    def at(label: str, lines: np.ndarray, color: str) -> Curve:
        magnitude_db = decibels(found.output_power[lines])
        return Curve(label, found.frequency_hz[lines], magnitude_db, style="points", color=color)

    picture.plot(
        at("Excited lines", found.lines.excited, "black"),
        at("Odd detection lines", found.lines.odd_detection, "red"),
        x="Frequency (Hz)",
        y="DFT magnitude (dB re 1 V)",
        title="The output",
    )
    so_far = [each for each in INPUTS_MV if each <= rms_mv]
    shares_db = [share_db(each) for each in so_far]
    ends = [INPUTS_MV[0], INPUTS_MV[-1]]
    picture.plot(
        Curve("Distortion on all lines", so_far, shares_db, style="joined", color="red"),
        Curve("Limit for 1 %", ends, [ACCURACY_DB] * 2, style="dashed", color="grey"),
        x="Input (mV rms)",
        y="Share of the output (dB)",
        title="Distortion against output",
        log_x=True,
    )
    verdict = "will do" if shares_db[-1] < ACCURACY_DB else "is not good enough"
    percent = 100 * 10 ** (shares_db[-1] / 20)
    picture.note(f"The distortion is {percent:.2f} % of the output: a linear model {verdict}.")
