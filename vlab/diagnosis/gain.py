"""How much a nonlinear model can gain, from the distortion analysis alone."""

from __future__ import annotations

import numpy as np

from vlab.core import checks as check
from vlab.core.power import level_db
from vlab.nonparametric.distortions import Distortions


def predict_gain_db(distortions: Distortions, *, output: int = 0) -> float | None:
    """How far a perfect nonlinear model's simulation error would lie under the BLA's.

    The BLA leaves distortion and noise, and the perfect model only the noise, both summed over
    all lines of one period. None if the `distortions` lack a noise level for this `output`, or
    the distortion under the excited lines.
    """
    check.instance("distortions", distortions, Distortions, "call analyze_distortions first")
    output = check.index("output", output, len(distortions.outputs))
    lines, total = distortions.lines, distortions.total_variance_per_realization
    if distortions.noise_variance_of_mean is None or distortions._noise_in_total is None:
        return None
    left, noise = (
        distortions.output_power[:, output].copy(),
        distortions.noise_variance_of_mean[:, output].copy(),
    )
    noise[lines.excited] = distortions._noise_in_total[:, output]
    if total is not None:
        left[lines.excited] = total[:, output]
    elif lines.odd_detection.size:
        left[lines.excited] = np.interp(
            lines.excited, lines.odd_detection, left[lines.odd_detection]
        )
    else:
        return None
    distortion = max(float(np.sum(left[1:] - noise[1:])), 0.0)
    # Without noise, rounding sets the limit.
    floor = max(
        distortions.periods * noise[1:].sum(), 1e-28 * distortions.output_power[1:, output].sum()
    )
    return level_db(1 + distortion / floor)
