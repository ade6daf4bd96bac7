import control
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import vlab
from tests.support import assert_mean, grids, levels, odd_random, seeds, spectra, spectrum


@given(spectra(), grids, levels, st.floats(-2, 2), seeds)
def test_a_multisine_has_its_level_shape_and_lines(design, grid, rms, offset, seed):
    signal = vlab.multisine(
        **design, period=512, grid=grid, rms=rms, offset=offset, realizations=2, seed=seed
    )
    assert signal.samples.std(axis=-1) == pytest.approx(rms)
    assert signal.samples.mean(axis=-1) == pytest.approx(offset)
    magnitude = np.abs(spectrum(signal.samples[1, 0]))
    assert np.array_equal(1 + np.flatnonzero(magnitude[1:] > 1e-12), signal.excited)
    frequency_hz = signal.excited * 1000 / 512
    assert (
        design["band_hz"][0] - 1e-6
        <= frequency_hz[0]
        < frequency_hz[-1]
        <= design["band_hz"][1] + 1e-6
    )
    ratio = magnitude[signal.excited] / np.interp(frequency_hz, *np.transpose(design["amplitude"]))
    assert ratio == pytest.approx(ratio[0])
    assert np.all(signal.excited % 2) == grid.startswith("odd")


@given(st.integers(2, 9), st.integers(40, 200), seeds)
def test_each_group_has_one_detection_line(group, top, seed):
    signal = vlab.multisine(
        fs_hz=512, period=512, band_hz=(0, top), grid="odd-random", group=group, seed=seed
    )
    excited = np.isin(np.arange(1, top + 1, 2), signal.excited)
    whole = excited[: excited.size // group * group].reshape(-1, group)
    assert np.all(whole.sum(axis=1) == group - 1)
    assert excited[[0, -1]].all()


def test_detection_lines_and_phases_are_uniformly_random():
    signal = vlab.multisine(fs_hz=1, period=16384, grid="odd-random", realizations=3, seed=1)
    holes = np.setdiff1d(np.arange(1, 8192, 2), signal.excited)
    assert stats.chisquare(np.bincount(holes // 2 % 4)).pvalue > 1e-3
    phases = np.angle(spectrum(signal.samples)[..., signal.excited]).ravel()
    assert stats.kstest(phases, "uniform", (-np.pi, 2 * np.pi)).pvalue > 1e-3


def test_a_logarithmic_grid_has_its_lines_per_decade():
    signal = vlab.multisine(
        fs_hz=32768, period=32768, band_hz=(1, 10000), grid="log", lines_per_decade=20
    )
    assert np.histogram(signal.excited, [100.5, 1000.5, 10000.5])[0].tolist() == [20, 20]


@pytest.mark.parametrize("grid", ["full", "odd-random", "log"])
def test_phases_lower_the_crest_factor_and_keep_the_spectrum(grid):
    random, schroeder, lowest = (
        odd_random(grid=grid, phases=phases, realizations=1)
        for phases in ("random", "schroeder", "min-crest")
    )
    for signal in (schroeder, lowest):
        assert np.abs(spectrum(signal.samples)) == pytest.approx(np.abs(spectrum(random.samples)))
    assert lowest.crest_factor < min(schroeder.crest_factor, 0.7 * random.crest_factor)
    if grid == "full":
        k = np.arange(1, schroeder.excited.size + 1)
        found = spectrum(schroeder.samples[0, 0])[k]
        assert found / np.abs(found) == pytest.approx(np.exp(-1j * np.pi * k * (k - 1) / k.size))
        assert lowest.crest_factor < 1.5


@pytest.mark.parametrize("grid", ["full", "odd", "odd-random", "log"])
@pytest.mark.parametrize("periodic", [False, True])
def test_equivalent_noise_has_the_same_power_in_each_interval(grid, periodic):
    signal = vlab.multisine(
        fs_hz=1000, period=8192, band_hz=(10, 400), rms=2, offset=1, grid=grid,
        lines_per_decade=150, amplitude=lambda f: 1 / (1 + f / 200), seed=1,
    )  # fmt: skip
    make = signal.equivalent_periodic_noise if periodic else signal.equivalent_noise
    noise = make(realizations=40, seed=2)

    def by_interval(samples):
        return np.add.reduceat(
            2 * np.abs(spectrum(samples[:, 0])) ** 2, [1, 400, 1000, 2000], axis=-1
        )

    # An interval's edge can move a line of the sparsest grid across it: one line in 30.
    assert by_interval(noise.samples).mean(axis=0) == pytest.approx(
        by_interval(signal.samples)[0], rel=0.04
    )
    assert_mean(((noise.samples - 1) ** 2).mean(axis=-1), 4)


@pytest.mark.parametrize(
    ("distribution", "law"),
    [("gaussian", stats.norm(1, 2)), ("uniform", stats.uniform(1 - 12**0.5, 48**0.5))],
)
def test_white_noise_has_its_distribution(distribution, law):
    signal = vlab.noise(fs_hz=1, samples=20000, rms=2, offset=1, distribution=distribution, seed=1)
    assert stats.kstest(signal.samples.ravel(), law.cdf).pvalue > 1e-3


@pytest.mark.parametrize("shaping", [([1], [1, -0.8]), control.tf([1, 0], [1, -0.8], True)])
def test_filtered_noise_is_stationary_and_not_periodic(shaping):
    x = vlab.noise(fs_hz=1, samples=64, filter=shaping, realizations=4000, seed=1).samples[:, 0]
    assert_mean(x[:, [0, -1]] ** 2, 1)
    assert_mean(x[:, 0] * x[:, 1], 0.8)
    assert_mean(x[:, 0] * x[:, -1], 0)


def test_prbs_has_two_levels_and_a_flat_spectrum():
    signal = vlab.prbs(fs_hz=1, bits=7, rms=2, offset=1, seed=1)
    assert np.unique(signal.samples).tolist() == [-1, 3]
    assert np.abs(spectrum(signal.samples[0, 0])[1:]) == pytest.approx(2 * 128**0.5 / 127)
    assert np.all(vlab.prbs(fs_hz=1, bits=7, inverse_repeat=True, samples_per_bit=2).excited % 2)


def test_a_seed_fixes_a_signal_and_nothing_can_change_it():
    signal = odd_random(seed=5)
    assert np.array_equal(signal.samples, odd_random(seed=5).samples)
    other = signal.redraw(realizations=4, seed=6)
    assert np.array_equal(other.excited, signal.excited)
    assert not np.allclose(other.samples, signal.samples)
    for array in (signal.samples, signal.excited, signal.amplitudes):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"band_hz": (0, 900)}, r"band_hz=\(0, 900\) reaches past 610 Hz, half of fs_hz"),
        ({"band_hz": (0.1, 0.2)}, "holds no line"),
        ({"band_hz": (1, 4)}, "too few for grid='odd-random'"),
        ({"band_hz": 200}, "must be a pair"),
        ({"rms": 0}, "rms=0 must be greater than 0"),
        ({"rms": float("nan")}, "rms=nan must be finite"),
        ({"period": 1023}, "must be even"),
        ({"period": 100.5}, "whole number"),
        ({"grid": "even"}, "choose from full, odd"),
        ({"amplitude": [1, 2, 3]}, "pairs"),
        ({"amplitude": lambda f: -f}, "0 or more"),
        ({"realizations": 10**9}, "more than the limit"),
        ({"seed": -1}, "seed=-1"),
    ],
)
def test_a_bad_design_is_named(change, message):
    with pytest.raises(vlab.InputError, match=message):
        odd_random(**change)
