"""A trend goes, and the periodic part stays."""

from dataclasses import replace

import numpy as np
import pytest

import vlab
from tests.support import kinds
from tests.support.resonance import PERIOD, cut, ramp, recorded, rounded
from vlab.spectra.trend import remove_periodic_trend


@pytest.mark.parametrize("periods", [1, 2, 5])
def test_each_record_loses_its_own_line(periods):
    u, y = recorded(1, periods=periods, realizations=2, noise=0, cubic=0.1)
    drifting = np.stack([ramp(y[0], 3), ramp(y[1], -1)])
    straight = remove_periodic_trend(cut(u, drifting))
    # With one period the slope is fitted among the distortion, which leaves a little.
    tolerance = 0.02 if periods == 1 else 1e-12
    assert straight.y.reshape(y.shape) == pytest.approx(
        y + np.array([[1.5], [-0.5]]), abs=tolerance
    )
    assert straight.u.reshape(u.shape) == pytest.approx(u, abs=1e-12)
    assert kinds(straight) == {"detrended"}
    assert float(straight.warnings[0].split()[-3]) == pytest.approx(3, abs=0.04)
    assert "drift" not in kinds(vlab.analyze(straight))


def test_one_period_without_empty_lines_is_refused():
    u = np.random.default_rng(1).normal(size=(1, PERIOD))
    data = replace(cut(u, u), excited=np.arange(1, PERIOD // 2))
    with pytest.raises(vlab.InputError, match="two or more periods"):
        remove_periodic_trend(data)


def test_steps_and_clipping_are_still_known_afterwards():
    u, y = recorded(1)
    coarse = remove_periodic_trend(cut(u, rounded(ramp(y, 1), 12)))
    assert "quantized" in kinds(vlab.analyze(coarse))
    clipped = remove_periodic_trend(cut(u, np.minimum(ramp(y, 1), 1.5)))
    assert "clipping" in kinds(vlab.analyze(clipped))
