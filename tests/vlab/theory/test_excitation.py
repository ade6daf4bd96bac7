"""Properties of how the choice of signal shapes the BLA and its variance."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.polynomial import Polynomial
from scipy import stats

import systems
import vlab
from tests.support import assert_mean, coefficients, default_signal, seeds, spectra, spectrum
from vlab import theory


@settings(max_examples=8)
@given(
    st.lists(coefficients, min_size=3, max_size=3),
    spectra(),
    st.sampled_from(["full", "odd", "odd-random"]),
    seeds,
)
def test_riemann_equivalent_signals_share_their_bla_and_distortion(terms, design, grid, seed):
    plant = systems.WienerHammerstein(nonlinearity=Polynomial([0, 2, *terms[1:]]))
    signal = vlab.multisine(**design, period=4096, rms=0.5, grid=grid, realizations=16, seed=seed)
    noise = signal.equivalent_periodic_noise(realizations=16, seed=seed)
    truth = plant.truth(noise)
    at_lines = np.searchsorted(noise.excited, signal.excited)
    assert plant.truth(signal).response == pytest.approx(truth.response[at_lines], rel=0.01)
    gains = []
    for run in range(10):
        frfs = [
            vlab.estimate_bla(
                plant.measure(each.redraw(realizations=8, seed=seed + run), periods=1)
            )
            for each in (signal, noise)
        ]
        weight = frfs[0].input_power * abs(truth.response[at_lines, 0]) ** 2
        ratio = (frfs[0].response - frfs[1].response[at_lines]) / truth.response[at_lines]
        gains.append(np.average(ratio[:, 0].real, weights=weight))
    assert assert_mean(gains, 0, errors=6) < 0.01
    full = vlab.multisine(**design, period=4096, rms=0.5, seed=seed)
    assert plant.truth(full).levels[0].total_db == pytest.approx(truth.levels[0].total_db, abs=0.1)


@settings(max_examples=10)
@given(st.floats(0.1, 0.7), st.booleans(), st.sampled_from(["uniform", "gaussian"]), seeds)
def test_the_bla_of_a_cubic_for_filtered_noise(small, reverse, distribution, seed):
    b0, b1 = (small, 1) if reverse else (1, small)
    signal = vlab.periodic_noise(
        fs_hz=1,
        period=128,
        rms=np.hypot(b0, b1),
        distribution=distribution,
        filter=([b0, b1], [1]),
        realizations=4000,
        seed=seed,
    )
    delay = np.exp(-2j * np.pi * signal.frequency_hz)
    uniform = 3 * (b0**2 + b1**2) - 1.2 * (b0**3 + b1**3 * delay) / (b0 + b1 * delay)
    assert theory.filtered_uniform_bla([b0, b1], signal.frequency_hz) == pytest.approx(uniform)
    expected = uniform if distribution == "uniform" else 3 * (b0**2 + b1**2)
    frf = vlab.estimate_bla(systems.Static(lambda u: u**3).measure(signal, periods=1))
    assert (
        np.max(abs(frf.response.ravel() - expected) / np.sqrt(frf.total_variance_of_mean.ravel()))
        < 4.5
    )


@given(st.integers(1, 64), seeds)
def test_the_dips_of_noise_are_chi_squared(averages, seed):
    signal = vlab.periodic_noise(fs_hz=1, period=8192, realizations=averages, seed=seed)
    estimated = (
        vlab.estimate_bla(systems.Linear(2).measure(signal, periods=1)).input_power.ravel() * 8192
    )
    assert stats.kstest(2 * averages * estimated, stats.chi2(2 * averages).cdf).pvalue > 1e-5
    deeper = np.mean(-10 * np.log10(estimated) > theory.dip_loss_db(averages))
    assert deeper == pytest.approx(0.05, abs=4.5 * np.sqrt(0.05 * 0.95 / estimated.size))


def test_the_tabulated_dips():
    assert [theory.dip_loss_db(count) for count in (1, 4, 64)] == pytest.approx(
        [12.9, 4.7, 0.95], abs=0.04
    )


@settings(max_examples=10)
@given(st.lists(coefficients, min_size=4, max_size=4), spectra(), st.integers(2, 40), seeds)
def test_the_variance_falls_as_one_over_m(terms, design, realizations, seed):
    plant = systems.WienerHammerstein(nonlinearity=Polynomial(terms))
    signal = vlab.multisine(**design, period=512, seed=seed)
    truth, ratios = plant.truth(signal), []
    predicted = truth.distortion_power[:, :, None] / signal.amplitudes[:, None] ** 2 / realizations
    for run in range(30):
        frf = vlab.estimate_bla(
            plant.measure(signal.redraw(realizations=realizations, seed=seed + run), periods=1)
        )
        ratios.append(
            [
                np.mean(each / predicted)
                for each in (abs(frf.response - truth.response) ** 2, frf.total_variance_of_mean)
            ]
        )
    assert np.all(assert_mean(ratios, 1) < 0.1)


@pytest.mark.parametrize("rms", [0.005, 0.022, 0.05, 0.1])
def test_detection_lines_and_the_robust_method_agree_on_the_duffing_plant(rms):
    data = systems.Duffing().measure(default_signal("duffing", rms=rms, realizations=50), seed=1)
    levels = vlab.analyze_distortions(data).levels[0]
    assert levels.odd_db == pytest.approx(levels.total_db, abs=2)


@given(st.lists(st.integers(1, 30), min_size=1, max_size=4), st.integers(1, 4))
def test_reachable_lines_are_all_signed_sums(lines, degree):
    sums = {
        abs(sum(pick)) for pick in itertools.product([*lines, *(-k for k in lines)], repeat=degree)
    }
    assert theory.reachable_lines(lines, degree).tolist() == sorted(sums)


@given(st.lists(coefficients, min_size=1, max_size=7), coefficients, coefficients)
def test_harmonics_of_a_sine(terms, amplitude, offset):
    y = spectrum(
        Polynomial(terms)(offset + amplitude * np.cos(2 * np.pi * np.arange(32) / 32))
    ).real
    assert theory.sine_harmonics(Polynomial(terms), amplitude, offset=offset) == pytest.approx(
        [y[0], *2 * y[1 : len(terms)]], abs=1e-12
    )


@settings(max_examples=10)
@given(seeds, st.sampled_from(["multisine", "noise"]))
def test_the_bla_of_random_volterra_kernels(seed, kind):
    rng = np.random.default_rng(seed)
    kernels = [
        rng.normal(size=(3,) * degree) / degree**2
        for degree in range(1, 4 if kind == "multisine" else 6)
    ]
    plant = systems.Volterra(kernels)
    u = rng.normal(size=6)
    lags = u[:2:-1]
    direct = sum(h[at] * np.prod(lags[list(at)]) for h in kernels for at in np.ndindex(h.shape))
    assert plant.simulate(u, fs_hz=1)[-1] == pytest.approx(direct)
    make = vlab.multisine if kind == "multisine" else vlab.periodic_noise
    signal = make(fs_hz=1, period=32, band_hz=(0.05, 0.3), rms=0.7, realizations=20_000, seed=seed)
    truth, frf = (
        plant.truth(signal, realizations=16),
        vlab.estimate_bla(plant.measure(signal, periods=1)),
    )
    assert truth.exact
    assert np.max(abs(frf.response - truth.response) / np.sqrt(frf.total_variance_of_mean)) < 5


def test_taylor_diverges_where_least_squares_converges():
    x = np.linspace(-3, 3, 601)
    taylor = [theory.taylor_polynomial(np.arctan, degree) for degree in (3, 7, 11)]
    fitted = [
        theory.least_squares_polynomial(np.arctan, degree, interval=(-3, 3))
        for degree in (3, 7, 11)
    ]
    assert taylor[1].coef == pytest.approx([0, 1, 0, -1 / 3, 0, 1 / 5, 0, -1 / 7], abs=1e-10)
    assert np.all(np.diff([abs(p(x) - np.arctan(x)).max() for p in taylor]) > 0)
    assert np.all(np.diff([abs(p(x) - np.arctan(x)).max() for p in fitted]) < 0)
    assert theory.least_squares_polynomial(np.sign, 1, interval=(-1, 1)).coef == pytest.approx(
        [0, 1.5], abs=1e-5
    )
    with pytest.raises(vlab.InputError, match="no Taylor series"):
        theory.taylor_polynomial(np.sign, 3)
    with pytest.raises(vlab.InputError, match="no Taylor series"):
        theory.taylor_polynomial(np.arctan, 3, radius=2)
