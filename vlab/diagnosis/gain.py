"""How much a nonlinear model can gain, from the distortion analysis alone."""

from __future__ import annotations

import numpy as np

from vlab.core import checks as check
from vlab.core.power import level_db
from vlab.nonparametric.artifacts import MARGIN
from vlab.nonparametric.distortions import Distortions

_ROUNDING = 1e-28  # of the output power; it keeps the gain finite without noise


def predict_gain_db(distortions: Distortions, *, output: int = 0) -> float | None:
    """How far a perfect nonlinear model's simulation error would lie under the BLA's.

    The BLA leaves distortion and noise, and the perfect model only the noise, both summed over
    all lines of one period. None if the `distortions` lack a noise level for this `output`, or
    the distortion under the excited lines.

        gain = 10 log₁₀ (1 + Σ (residual − noise) / (P Σ noise))

    Σ leaves out DC, and the noise is that of the mean over P periods. The residual is the output
    power at a line that is not excited. At an excited line it is the total variance or, failing
    that, is interpolated from the odd detection lines. A trend is removed first. What another
    fault or a coarse recorder may have added counts as noise, as no model can predict it.

    Source: our own addition, from Y = G U + Y_S + V: the paper, "A new paradigm", equation (8).
    """
    check.instance("distortions", distortions, Distortions, "call analyze_distortions first")
    output = check.index("output", output, len(distortions.outputs))
    distortions = distortions._steady(output)
    artifacts = sum(each.all_lines for each in distortions._artifacts[output])
    if np.isinf(artifacts):
        return None
    lines, total = distortions.lines, distortions.total_variance_per_realization
    if distortions.noise_variance_of_mean is None or distortions._noise_in_total is None:
        return None
    residual, noise = (
        distortions.output_power[:, output].copy(),
        distortions.noise_variance_of_mean[:, output].copy(),
    )
    noise[lines.excited] = distortions._noise_in_total[:, output]
    if total is not None:
        residual[lines.excited] = total[:, output]
    elif lines.odd_detection.size:
        residual[lines.excited] = np.interp(
            lines.excited, lines.odd_detection, residual[lines.odd_detection]
        )
    else:
        return None
    distortion = max(float(np.sum(residual[1:] - noise[1:])) - MARGIN * artifacts, 0.0)
    floor = max(
        distortions.periods * noise[1:].sum() + artifacts,
        _ROUNDING * distortions.output_power[1:, output].sum(),
    )
    return level_db(1 + distortion / floor)
