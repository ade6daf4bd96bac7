"""Each shortcut that is there for speed gives what the plain computation gives."""

import numpy as np
import pytest
from scipy.signal import lfilter

import systems
import vlab
from systems.simulation import integrated
from vlab.core.sampling import anti_alias, anti_alias_by_rows, interpolate, interpolate_by_rows
from vlab.nonparametric._regression import condition_number
from vlab.parametric.in_time.prediction_error import Structure
from vlab.spectra.periodic import Spectra, residual_noise


@pytest.mark.parametrize("length", [1000, 1001])
def test_short_transforms_resample_as_one_long_one_does(length):
    values = np.random.default_rng(1).standard_normal((3, 2, 5 * length))
    np.testing.assert_allclose(interpolate_by_rows(values, 6), interpolate(values, 6).T, atol=1e-12)
    np.testing.assert_allclose(anti_alias_by_rows(values.T, 5), anti_alias(values, 5), atol=1e-12)


@pytest.mark.parametrize("plant", [systems.Robot(substeps=14), systems.Wing(substeps=14)])
def test_records_side_by_side_do_not_touch(plant):
    u = np.random.default_rng(2).standard_normal((5, len(plant.inputs), 100))
    alone = [plant.simulate(record, fs_hz=128) for record in u]
    np.testing.assert_allclose(plant.simulate(u, fs_hz=128), alone, atol=1e-8)


def test_a_crowded_batch_is_split_and_not_refused(monkeypatch):
    plant = systems.Duffing(substeps=4, process_noise=1e-3)
    signal = vlab.multisine(
        fs_hz=1220, period=20_000, band_hz=(0, 200), rms=0.01, realizations=7, seed=1
    )
    whole = plant.measure(signal, seed=1).y, plant.simulate(signal.samples, fs_hz=1220)
    monkeypatch.setattr(integrated, "_MOST_STEPS_SIDE_BY_SIDE", 1)
    monkeypatch.setattr(integrated, "_MAX_STEPS_PER_RUN", 4 * 70_000)
    np.testing.assert_allclose(plant.measure(signal, seed=1).y, whole[0], atol=1e-9)
    np.testing.assert_allclose(plant.simulate(signal.samples, fs_hz=1220), whole[1], atol=1e-9)


@pytest.mark.parametrize("count", [100, 2000])
@pytest.mark.parametrize("split_first", [False, True])
def test_chosen_lines_are_those_of_the_whole_spectra(count, split_first):
    u, y = np.random.default_rng(3).standard_normal((2, 30, 3, 1, 4096))
    lines = np.arange(1, count + 1)
    on_u, on_y = Spectra(u, [lines]), Spectra(y)
    if split_first:
        on_y.mean_power()
    residual = np.fft.rfft(y - 2 * u, norm="forward")[..., lines]
    noise = residual_noise(on_u, on_y, np.full((count, 1, 1), 2 + 0j), lines)
    np.testing.assert_allclose(noise, residual.var(axis=1, ddof=1).mean(axis=0) / 3)
    np.testing.assert_allclose(on_y.mean_at(lines) - 2 * on_u.mean_at(lines), residual.mean(axis=1))


@pytest.mark.parametrize("step", [1, 2, 6])
def test_lines_are_sorted_by_their_role(step):
    u, excited = np.random.default_rng(4).standard_normal((1, 1, 1, 64)), np.arange(3, 30, step)
    found = vlab.find_lines(vlab.Measurement(u=u, y=u, fs_hz=1, excited=excited))
    empty = [k for k in range(3, excited[-1]) if k not in excited] if step > 1 else []
    for lines in (found, vlab.Lines.from_excited(excited)):
        assert lines.odd_detection.tolist() == [k for k in empty if k % 2]
        assert lines.even.tolist() == [k for k in empty if not k % 2]


def test_condition_numbers_keep_their_digits():
    angles = np.geomspace(1e-10, 1, 21)
    matrices = np.array([[[1, 0], [np.cos(angle), np.sin(angle)]] for angle in angles], complex)
    np.testing.assert_allclose(condition_number(matrices), 1 / np.tan(angles / 2), rtol=1e-9)


@pytest.mark.parametrize("pole", [0.5, 0.9999])
def test_the_nuisance_basis_is_orthonormal_and_holds_an_offset(pole):
    basis = Structure(1, 1, 0, 0, 0).nuisance(np.array([1, -pole]), 3000)
    step = lfilter([1], [1, -pole], np.ones(3000))
    np.testing.assert_allclose(basis.T @ basis, np.eye(2), atol=1e-12)
    np.testing.assert_allclose(basis @ (basis.T @ step), step, rtol=1e-9)


def test_names_that_load_late_look_like_the_others():
    assert set(vlab.__all__) <= set(dir(vlab))
    assert all(hasattr(vlab, name) for name in vlab.__all__)
    assert not hasattr(vlab, "no_such_name")
