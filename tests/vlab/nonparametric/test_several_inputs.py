from dataclasses import replace

import control
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import systems
import vlab
from tests.support import assert_mean, grids, kinds, seeds, spectra, spectrum

SYSTEM = control.ss([[-300, 100], [0, -500]], [[300, 0], [100, 500]], [[1, 0], [1, -1], [0, 2]], 0)


def two_inputs(design, **changes):
    usual = {
        "fs_hz": 1000,
        "period": 2048,
        "band_hz": (0, 200),
        "rms": (1, 3),
        "realizations": 4,
        "seed": 1,
    }
    return vlab.multisine(**{**usual, **changes}, inputs=2, design=design)


def true_response(frf):
    return np.moveaxis(SYSTEM(2j * np.pi * frf.frequency_hz), -1, 0)


@given(st.integers(2, 6), spectra(), grids, st.sampled_from(["random", "schroeder"]), seeds)
def test_orthogonal_multisines_have_condition_number_1(inputs, design, grid, phases, seed):
    signal = vlab.multisine(
        **design, period=256, grid=grid, phases=phases, inputs=inputs, realizations=2, seed=seed
    )
    matrices = spectrum(signal.samples[inputs:])[..., signal.excited].T
    assert np.linalg.cond(matrices) == pytest.approx(1)
    assert signal.samples.std(axis=-1) == pytest.approx(1)
    u = signal.samples[:, None] * 10.0 ** np.arange(inputs)[:, None]
    frf = vlab.estimate_bla(
        vlab.Measurement(u=u, y=u[:, :, :1], fs_hz=1000, excited=signal.excited)
    )
    assert frf.condition_number == pytest.approx(1)
    assert frf.realizations == signal.realizations == 2


def test_zippered_inputs_take_turns_and_are_recognised():
    signal = two_inputs("zippered", grid="odd-random", offset=(1, 2))
    active = np.abs(spectrum(signal.samples[0])[:, signal.excited]) > 1e-9
    assert np.array_equal(active, np.arange(signal.excited.size) % 2 == [[0], [1]])
    assert signal.samples.std(axis=-1)[0] == pytest.approx([1, 3])
    data = systems.Linear(SYSTEM).measure(signal)
    frf = vlab.estimate_bla(replace(data, excited=None, zipper=None))
    assert (frf.realizations, frf.measured.tolist()) == (4, active.T.tolist())
    assert frf.response[2:-2] == pytest.approx(true_response(frf)[2:-2], abs=1e-4)
    model = vlab.fit_transfer_function(frf, zeros=1, poles=2)
    assert sorted(model.poles.real) == pytest.approx([-500, -300])


@pytest.mark.parametrize("design", ["orthogonal", "zippered"])
@pytest.mark.parametrize("closed", [False, True])
def test_both_variances_of_the_matrix_are_the_observed_ones(design, closed):
    noise = {"output_noise": (0.1, 0.02, 0.3), "input_noise": 0.05}
    controller = control.ss([], [], [], [[0.5, 0, 0.2], [0.3, 0, 0.4]])
    plant = (
        systems.Feedback(SYSTEM, controller=controller, **noise)
        if closed
        else systems.Linear(SYSTEM, **noise)
    )
    ratios = []
    for seed in range(20):
        frf = vlab.estimate_bla(
            plant.measure(two_inputs(design, period=1024, seed=seed), seed=seed)
        )
        where = frf.measured[4:-4, None]
        parts = (
            abs(frf.response - true_response(frf)) ** 2,
            frf.noise_variance_of_mean,
            frf.total_variance_of_mean,
        )
        observed, *reported = (np.mean(part[4:-4], axis=0, where=where) for part in parts)
        ratios.append(observed / reported)
    assert np.mean(ratios, axis=0) == pytest.approx(1, abs=0.15)
    assert assert_mean(np.mean(ratios, axis=(2, 3)), 1).max() < 0.03


def test_inputs_that_move_together_are_refused_or_flagged():
    signal = two_inputs("orthogonal")

    def estimate(share):
        samples = signal.samples[:, [0, 0]] + share * signal.samples * [[0], [1]]
        return vlab.estimate_bla(
            systems.Linear(SYSTEM).measure(vlab.PeriodicSignal(samples=samples, fs_hz=1000))
        )

    assert "ill-conditioned" in kinds(estimate(1e-3))
    with pytest.raises(vlab.InputError, match="input matrix is singular"):
        estimate(0)
    data = systems.Linear(SYSTEM).measure(signal)
    with pytest.raises(vlab.InputError, match="need 2 records"):
        vlab.estimate_bla(replace(data, u=data.u[:3], y=data.y[:3]))


def test_grids_loops_and_sweeps_render(tmp_path):
    plant, signal = systems.Linear(SYSTEM, output_noise=0.1), two_inputs("zippered", period=256)
    loop = vlab.analyze_loop(
        systems.create("feedback").measure(
            vlab.multisine(fs_hz=1000, period=256, grid="odd-random", seed=1), seed=1
        )
    )
    for result, labels in [
        (vlab.estimate_bla(plant.measure(signal, seed=1)), ["from u2", "To y3", "Total deviation"]),
        (vlab.measure_sweep(plant, signal, rms=[1, 2], seed=1), ["rms 2", "Input rms"]),
        (loop, ["Indirect estimate", "feedback taken out"]),
    ]:
        vlab.plot(result).save(tmp_path / "chart.svg")
        assert all(
            label in (tmp_path / "chart.svg").read_text(encoding="utf-8") for label in labels
        )
