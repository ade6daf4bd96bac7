"""The live picture: two records give two equations for two gains."""

from __future__ import annotations

from functools import cache

import numpy as np

import vlab
from lessons import Curve, Picture

ANGLES_DEG = tuple(range(10, 95, 5))
GAINS, NOISE = np.array([2.0, 1.0]), 0.06
_PERIOD = 256
_REACH = 0.8  # of the drawn equations, on each side of the true gains
_RECORDS = (("Record 1", "blue"), ("Record 2", "orange"))


@cache
def _measured(angle_deg: int) -> tuple[np.ndarray, np.ndarray]:
    """A plant of two constant gains, so that each line is one more estimate of them."""
    angles = np.radians(45 + np.array([-0.5, 0.5]) * angle_deg)
    mixes = np.column_stack([np.cos(angles), np.sin(angles)])  # [record, input]
    u = mixes[:, :, None] * vlab.multisine(fs_hz=1, period=_PERIOD, seed=1).samples[0]
    y = GAINS @ u + NOISE * np.random.default_rng(1).standard_normal((2, _PERIOD))
    frf = vlab.estimate_bla(vlab.Measurement(u=u[:, None], y=y[:, None, None], fs_hz=1))
    return mixes, frf.response[:, 0].real


def two_records(picture: Picture, angle_deg: int) -> None:
    mixes, estimates = _measured(angle_deg)
    picture.plot(
        *(
            Curve(label, [0, a], [0, b], style="joined", color=color)
            for (label, color), (a, b) in zip(_RECORDS, mixes, strict=True)
        ),
        x="Input A (V rms)",
        y="Input B (V rms)",
        title="The inputs in each record",
    )
    ends = np.array([-_REACH, _REACH])
    picture.plot(
        Curve("Estimates", estimates[:, 0], estimates[:, 1], style="points", color="black"),
        *(
            Curve(label, GAINS[0] + b * ends, GAINS[1] - a * ends, style="path", color=color)
            for (label, color), (a, b) in zip(_RECORDS, mixes, strict=True)
        ),
        x="Gain from A (V/V)",
        y="Gain from B (V/V)",
        title="The gains that fit each record",
    )
    scatters = [_measured(each)[1][:, 0].std() for each in ANGLES_DEG]
    picture.plot(
        Curve("All angles", ANGLES_DEG, scatters, color="grey"),
        Curve("This angle", [angle_deg], [estimates[:, 0].std()], style="points", color="black"),
        x="Angle between the records (degrees)",
        y="Standard deviation (V/V)",
        title="The scatter of the gain from A",
    )
    picture.note(f"The gain from A scatters by {estimates[:, 0].std():.2f} V/V.")
