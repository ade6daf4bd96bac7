"""Finding the excited lines when they are not given."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import systems
import vlab
from tests.support import grids, kinds, odd_random, seeds, spectra
from vlab.spectra.lines import find_excited


def found(signal, periods=2, **noise):
    data = systems.Static(**noise).measure(signal, periods=periods, seed=1)
    return vlab.find_lines(replace(data, excited=None)).excited.tolist()


@settings(max_examples=200)
@given(
    spectra(),
    grids,
    st.sampled_from([0, 1e-6, 1e-3, 0.01]),
    st.integers(1, 3),
    st.integers(1, 3),
    st.sampled_from([256, 1000, 4096]),
    seeds,
)
def test_any_grid_and_spectrum_is_found(design, grid, noise, periods, realizations, period, seed):
    signal = vlab.multisine(
        **design, period=period, grid=grid, offset=3, realizations=realizations, seed=seed
    )
    assert found(signal, periods, input_noise=noise) == signal.excited.tolist()


@pytest.mark.parametrize("noise", [0, 1e-7])
@pytest.mark.parametrize(
    "signal",
    [
        odd_random(amplitude=lambda f: 1 / f),
        odd_random(amplitude=lambda f: 1 / f**1.5, grid="full"),
        odd_random(amplitude=lambda f: np.where(f < 100, 1, 0.05)),
        odd_random(band_hz=None, grid="full"),
        odd_random(band_hz=None, grid="full", amplitude=lambda f: 1 / f),
        odd_random(band_hz=(49.5, 50.5), grid="full"),
        odd_random(band_hz=(30, 34), grid="full"),
        vlab.prbs(fs_hz=1220, bits=9, seed=1),
        vlab.periodic_noise(fs_hz=1220, period=1024, band_hz=(20, 300), realizations=8, seed=1),
    ],
)
def test_unusual_excitations_are_found(signal, noise):
    assert found(signal, input_noise=noise) == signal.excited.tolist()


@pytest.mark.parametrize("rms", [0.01, 0.05, 0.5])
@pytest.mark.parametrize(("grid", "top_hz"), [("odd", 200), ("odd-random", 200), ("full", 40)])
def test_a_mains_tone_is_not_an_excited_line(grid, top_hz, rms):
    signal = odd_random(fs_hz=1024, band_hz=(0, top_hz), grid=grid, rms=1)
    assert (
        found(signal, input_noise=1e-3, hum=systems.Hum(input_rms=rms)) == signal.excited.tolist()
    )


def test_distortion_of_the_generator_is_not_excitation():
    signal = odd_random(rms=1, period=4096)
    u = np.tanh(signal.samples[:, None] / 2)
    assert np.array_equal(
        vlab.find_lines(vlab.Measurement(u=u, y=u, fs_hz=1220)).excited, signal.excited
    )


def test_lines_lost_in_noise_are_flagged():
    data = systems.Static(input_noise=1.0).measure(
        odd_random(rms=1, realizations=1), periods=1, seed=1
    )
    assert "unclear-lines" in kinds(vlab.estimate_bla(replace(data, excited=None)))


def test_a_band_may_end_on_a_mains_harmonic():
    signal = vlab.multisine(fs_hz=1000, period=4096, band_hz=(0, 450), seed=0)
    u = signal.samples[:, None]
    assert vlab.find_lines(vlab.Measurement(u=u, y=u, fs_hz=1000)).excited[-1] == 1843


def test_a_falling_spectrum_is_not_taken_for_one_sine():
    lines = np.arange(1, 2048)
    scatter = np.random.default_rng(1).uniform(0.3, 1, lines.size)
    amplitudes = np.where(lines == 1, 1, 0.4 * scatter * np.exp(-np.sqrt(lines) / 4))
    excited, doubts = find_excited(np.append(0, amplitudes)[None, None] + 0j, 4096, 1.0)
    assert set(range(1, 20)) <= set(excited.tolist())
    assert [each.kind for each in doubts] == ["unclear-lines"]
