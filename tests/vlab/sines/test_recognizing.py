import numpy as np
import pytest

import vlab
from tests.vlab.periods.test_layout import without_a_period
from vlab.sines.recognizing import is_swept_sine


@pytest.mark.parametrize("spacing", ["linear", "log"])
@pytest.mark.parametrize("ends", [(5, 200), (110, 50)])
def test_a_sweep_between_silences_is_recognized(ends, spacing):
    design = {"start_hz": ends[0], "stop_hz": ends[1], "spacing": spacing}
    u = np.pad(vlab.swept_sine(fs_hz=1000, duration_s=10, **design).samples[0, 0], 4000)
    u += np.random.default_rng(1).normal(2, 0.03, u.size)
    assert is_swept_sine(vlab.Record(u=u, y=u, fs_hz=1000))


@pytest.mark.parametrize("seed", range(12))
def test_other_inputs_are_no_sweeps(seed):
    others = without_a_period(seed) | {"sweep": np.sin(0.1 * np.arange(5000))}
    for name, u in others.items():
        assert not is_swept_sine(vlab.Record(u=u, y=u, fs_hz=1)), name


def test_the_analysis_of_a_sweep_points_to_its_own():
    u = vlab.swept_sine(fs_hz=200, start_hz=5, stop_hz=60, duration_s=5).samples[0, 0]
    analysis = vlab.analyze(vlab.Record(u=u, y=np.roll(u, 1), fs_hz=200), estimator="lpm")
    assert any("vlab swept" in each for each in analysis.warnings)
