"""The order of the warnings, and realizations at different levels."""

from dataclasses import replace

import numpy as np
import pytest

import systems
import vlab
from tests.support import kinds
from tests.support.resonance import LINES, cut, ramp, recorded, response


@pytest.mark.parametrize("period", [511, 515, 470])
@pytest.mark.parametrize("periods", [2, 5])
def test_a_wrong_period_gives_one_warning_and_no_verdict(period, periods):
    analysis = vlab.analyze(cut(*recorded(1, periods=periods + 1), period))
    assert [each.kind for each in analysis.warnings] == ["leakage"]
    assert (analysis.verdicts[0].linear_enough, analysis.verdicts[0].possible_gain_db) == (
        None,
        None,
    )


def test_faults_come_first_and_remarks_last():
    u, y = recorded(1)
    given = [vlab.Notice(kind, kind) for kind in ("method", "assumed-rate", "new")]
    analysis = vlab.analyze(replace(cut(u, ramp(y, 1)), warnings=given))
    expected = ["drift", "new", "assumed-rate", "one-realization", "method"]
    assert [each.kind for each in analysis.warnings] == expected


def test_a_warning_names_its_model():
    analysis = vlab.analyze(cut(*recorded(1, realizations=4)))
    model = vlab.fit_transfer_function(analysis.frf, zeros=0, poles=1)
    (misfit,) = (x for x in replace(analysis, model=model).warnings if x.kind == "misfit")
    assert misfit.startswith("Fitted linear model: ")


def test_levels_are_compared_one_by_one():
    rms = np.tile([2, 0.2, 1], 6)
    analysis = vlab.analyze(cut(*recorded(1, realizations=18, rms=rms, cubic=0.05)))
    assert analysis.warnings[0].kind == "mixed-levels"
    assert analysis.to_dict()["sweep"]["values"] == [0.2, 1, 2]
    for level, frf in zip(analysis.sweep.values, analysis.sweep.frfs, strict=True):
        gains = (frf.response.ravel() / response(LINES)).real
        bussgang = 1 + 3 * 0.05 * level**2
        assert gains.mean() == pytest.approx(bussgang, abs=0.02 * level**2 + 1e-3)
    assert analysis.verdicts[0].linear_enough is False


@pytest.mark.parametrize(("cubic", "expected"), [(0, None), (0.1, False)])
def test_a_response_that_changes_with_the_level_is_not_linear(cubic, expected):
    """One realization on all odd lines shows no odd distortion at any one level."""
    signal = vlab.multisine(fs_hz=1, period=256, grid="odd", realizations=1, rms=1, seed=1)
    u = np.tile(signal.samples[0] * [[0.3], [1]], 2)
    y = u + cubic * u**3 + np.random.default_rng(1).normal(0, 1e-3, u.shape)
    assert vlab.analyze(cut(u, y, 256)).verdicts[0].linear_enough is expected


def test_periodic_noise_has_one_level():
    plant = systems.Static(lambda x: x, output_noise=0.01)
    for seed in range(20):
        signal = vlab.periodic_noise(fs_hz=1, period=32, realizations=12, seed=seed)
        assert "mixed-levels" not in kinds(vlab.estimate_bla(plant.measure(signal, seed=seed)))


def test_one_waveform_at_two_levels_in_one_file(tmp_path):
    u, y = (np.hstack([each[0], 2 * each[0]]) for each in recorded(1))
    np.savetxt(tmp_path / "a.csv", np.column_stack([u, y]), delimiter=",")
    analysis = vlab.analyze(vlab.read_data(tmp_path / "a.csv", fs_hz=1000))
    assert analysis.sweep.values == pytest.approx([1, 2])
