"""A recorder's steps are found, and are not taken for other faults."""

import numpy as np
import pytest

import vlab
from tests.support import kinds
from tests.support.resonance import PERIOD, cut, recorded, rounded
from vlab.periods._proposal import propose_period
from vlab.spectra.quantization import find_step


@pytest.mark.parametrize(("step", "decimals"), [(0.3223, 2), (1.0, 0), (5 / 1023, 8)])
def test_the_step_is_found_in_printed_values(step, decimals):
    values = 23 + step * np.round(np.random.default_rng(1).normal(size=2000) / step)
    assert find_step(values.round(decimals)) == pytest.approx(step, rel=2e-3)


def test_other_signals_have_no_step():
    noise = np.random.default_rng(1).normal(size=500)
    sine = np.sin(2 * np.pi * np.arange(640) / 64)
    for values in (noise, np.tile(noise, 4), np.sign(noise), np.ones(9), sine, np.float32(noise)):
        assert find_step(values) is None


def test_200_levels_under_noise_keep_their_period_and_do_not_clip():
    for seed in range(25):
        rng = np.random.default_rng(seed)
        u, y = (
            rounded(each + rng.normal(0, np.ptp(each) / 400, each.shape), 199)
            for each in recorded(seed, periods=8, noise=0)
        )
        assert propose_period(vlab.Record(u=u, y=y, fs_hz=1000)).period == PERIOD
        assert kinds(vlab.analyze(cut(u, y))) == {"one-realization"}
