"""The standard errors of the levels, against their scatter over many experiments."""

from dataclasses import astuple, replace

import numpy as np
import pytest

import vlab
from tests.support.resonance import LINES, cut, recorded


@pytest.mark.parametrize("cubic", [0, 0.1])
@pytest.mark.parametrize("realizations", [1, 2, 8])
def test_the_standard_error_is_the_scatter(cubic, realizations):
    runs = (
        recorded(seed, periods=2, realizations=realizations, cubic=cubic) for seed in range(100)
    )
    results = [vlab.analyze_distortions(replace(cut(*run), excited=LINES)) for run in runs]
    levels = np.array([astuple(each.levels[0]) for each in results], float)
    errors = np.array([astuple(each.level_errors[0]) for each in results], float)
    assert np.array_equal(np.isnan(levels), np.isnan(errors))
    ratios = np.sqrt(np.mean(errors**2, axis=0)) / levels.std(axis=0, ddof=1)
    # 100 runs give the scatter to 7 %. Three times that, and a quarter for the estimate's bias.
    assert np.nanmax(np.abs(np.log(ratios))) < 0.21 + 0.25
