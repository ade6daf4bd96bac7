"""Properties that hold the whole chain to the theory of the paper."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.polynomial import Polynomial
from numpy.polynomial.hermite_e import hermegauss
from scipy import signal as scipy_signal

import systems
import vlab
from tests.support import assert_mean, coefficients, grids, levels, seeds, spectra, spectrum

NODES, WEIGHTS = hermegauss(40)


def gaussian_mean(function):
    return np.sum(WEIGHTS * function(NODES)) / WEIGHTS.sum()


def polynomials(lowest, highest):
    return st.lists(coefficients, min_size=lowest + 1, max_size=highest + 1).map(Polynomial)


@st.composite
def filters(draw):
    """A stable continuous-time filter with a zero and a pair of poles."""
    rate, damping = 2 * np.pi * draw(st.floats(40, 300)), draw(st.floats(0.1, 0.9))
    return scipy_signal.lti([draw(coefficients) * rate, rate**2], [1, 2 * damping * rate, rate**2])


def response(system, frequency_hz):
    return system.freqresp(2 * np.pi * frequency_hz)[1]


@given(polynomials(2, 5), spectra(), st.floats(0.2, 1.0), st.floats(-0.5, 0.5), seeds)
def test_bussgang_gain_for_any_spectrum(polynomial, design, rms, offset, seed):
    expected = gaussian_mean(lambda x: x * polynomial(offset + rms * x)) / rms
    plant = systems.Static(polynomial)
    signal = vlab.periodic_noise(
        **design, period=512, rms=rms, offset=offset, realizations=400, seed=seed
    )
    assert plant.truth(signal).response == pytest.approx(expected)
    frfs = [
        vlab.estimate_bla(plant.measure(signal.redraw(realizations=100, seed=seed + n), periods=1))
        for n in range(12)
    ]
    # Static: the same real gain in the lower and the upper half of the band.
    halves = [[part.mean() for part in np.array_split(frf.response.ravel(), 2)] for frf in frfs]
    error = assert_mean(halves, expected, errors=6)  # Student's t with 11 degrees of freedom
    assert np.all(error < 0.02 * Polynomial(np.abs(polynomial.coef)).deriv()(abs(offset) + 2 * rms))


@given(levels, st.floats(0.1, 3))
def test_gains_with_closed_forms(rms, limit):
    gain = vlab.theory.bussgang_gain
    assert gain(np.sign, rms=rms) == pytest.approx(math.sqrt(2 / math.pi) / rms)
    assert gain(systems.Saturation(limit), rms=rms) == pytest.approx(math.erf(limit / rms / 2**0.5))
    assert gain(systems.DeadZone(limit), rms=rms) == pytest.approx(
        math.erfc(limit / rms / 2**0.5), abs=1e-9
    )
    assert gain(lambda u: u**5, rms=rms) == pytest.approx(15 * rms**4)


@pytest.mark.parametrize(
    ("distribution", "gain"), [("gaussian", 0.6557), ("uniform", 0.7092), ("sine", 0.7321)]
)
def test_the_gain_of_atan_depends_on_the_distribution(distribution, gain):
    assert vlab.theory.static_gain(np.arctan, distribution=distribution) == pytest.approx(
        gain, abs=5e-5
    )


@given(st.integers(2, 9), levels, coefficients)
def test_2n_plus_1_by_quadrature(degree, rms, size):
    gain = vlab.theory.bussgang_gain(size * Polynomial.basis(degree), rms=rms)

    def residual(x):
        return size * (rms * x) ** degree - gain * rms * x

    ratio = gaussian_mean(lambda x: (x * residual(x)) ** 2) / gaussian_mean(
        lambda x: residual(x) ** 2
    )
    assert ratio == pytest.approx(2 * degree + 1)
    assert vlab.theory.variance_ratio(degree) == pytest.approx(ratio)


@pytest.mark.parametrize("degree", [2, 3, 4])
@settings(max_examples=2)
@given(levels, coefficients, seeds)
def test_2n_plus_1_through_the_estimator(degree, rms, size, seed):
    # The mean of an even power is no part of the BLA, and the estimator leaves the DC line out.
    plant = systems.Static(size * Polynomial.basis(degree))
    gains, reported = [], []
    for run in range(600):
        signal = vlab.periodic_noise(fs_hz=1, period=2048, rms=rms, seed=seed + run)
        model = vlab.fit_transfer_function(
            vlab.estimate_bla(plant.measure(signal, periods=1)), zeros=0, poles=0
        )
        gains.append(model.parameters[0])
        reported.append(model.linear_covariance[0, 0])
    error = assert_mean((gains - np.mean(gains)) ** 2 / np.mean(reported), 2 * degree + 1, errors=4)
    assert 4 * error < 0.4 * (2 * degree + 1)  # a factor of two would be seen


@given(
    st.lists(coefficients, min_size=1, max_size=3),
    st.booleans(),
    st.sampled_from(["odd", "odd-random", "odd-log"]),
    spectra(),
    filters(),
    levels,
    seeds,
)
def test_even_terms_land_on_even_lines_and_odd_on_odd(terms, even, grid, design, first, rms, seed):
    polynomial = Polynomial([0, 1]) + sum(
        c * Polynomial.basis(2 * n + (2 if even else 3)) for n, c in enumerate(terms)
    )
    plant = systems.WienerHammerstein(first=first, nonlinearity=polynomial)
    signal = vlab.multisine(**design, period=512, grid=grid, rms=rms, realizations=3, seed=seed)
    result = vlab.analyze_distortions(plant.measure(signal))
    found = result.levels[0]
    on_odd_lines = [level for level in (found.odd_db, found.total_db) if level is not None]
    present, absent = ([found.even_db], on_odd_lines) if even else (on_odd_lines, [found.even_db])
    assert min(present) > -100
    assert max(absent) < -200
    assert vlab.judge_linearity(result).dominant == ("even" if even else "odd")


@given(filters(), filters(), spectra(), grids, levels, seeds)
def test_the_cubic_wiener_hammerstein_formula(first, second, design, grid, rms, seed):
    plant = systems.WienerHammerstein(first=first, nonlinearity=Polynomial.basis(3), second=second)
    signal = vlab.multisine(**design, period=64, grid=grid, rms=rms, realizations=3000, seed=seed)
    r, s = response(first, signal.frequency_hz), response(second, signal.frequency_hz)
    inner = np.abs(r * spectrum(signal.samples[0, 0])[signal.excited]) ** 2
    formula = s * r * (6 * inner.sum() - 3 * inner)
    truth = plant.truth(signal)
    assert truth.exact
    assert truth.response.ravel() == pytest.approx(formula, rel=1e-9)
    # With so few lines the term −3|RU|² is many standard errors in size.
    frf = vlab.estimate_bla(plant.measure(signal, periods=1))
    deviation = np.sqrt(frf.total_variance_of_mean.ravel())
    assert np.all(
        np.abs(frf.response.ravel() - formula) <= 4.5 * deviation + 1e-9 * np.abs(formula)
    )


@settings(max_examples=15)
@given(
    polynomials(2, 5),
    st.lists(st.integers(1, 7), min_size=3, max_size=3, unique=True),
    st.sampled_from([1, 3]),
    st.floats(-1, 1),
)
def test_exact_truth_equals_the_mean_over_all_phases(polynomial, lines, oversampling, offset):
    """Phases on a regular grid integrate a polynomial exactly, so this has no sampling error."""
    signal = vlab.multisine(
        fs_hz=16, period=16, offset=offset, amplitude=lambda f: np.isin(f, lines) * (1 + f), seed=0
    )
    phases = np.array(list(itertools.product(np.arange(11) * 2 * np.pi / 11, repeat=3)))
    amplitudes = signal.amplitudes[:, 0]
    inputs = amplitudes * np.exp(1j * phases)
    time = np.arange(16 * oversampling) / (16 * oversampling)
    u = offset + 2 * (inputs @ np.exp(2j * np.pi * np.outer(signal.excited, time))).real
    ratios = spectrum(polynomial(u))[:, signal.excited] / inputs
    truth = systems.Static(polynomial, oversampling=oversampling).truth(signal, realizations=16)
    assert truth.response.ravel() == pytest.approx(ratios.mean(axis=0))
    assert truth.levels_exact == (polynomial.degree() <= 3)
    if truth.levels_exact:
        assert truth.distortion_power.ravel() == pytest.approx(
            ratios.var(axis=0) * amplitudes**2, abs=1e-12
        )


@settings(max_examples=10)
@given(polynomials(2, 4), filters(), spectra(), seeds)
def test_exact_distortion_for_gaussian_noise(polynomial, first, design, seed):
    plant = systems.WienerHammerstein(first=first, nonlinearity=polynomial)
    signal = vlab.periodic_noise(**design, period=512, rms=0.4, realizations=2000, seed=seed)
    truth, data = plant.truth(signal), plant.measure(signal, periods=1)
    u, y = (spectrum(values[:, 0, 0])[:, signal.excited] for values in (data.u, data.y))
    ratios = np.abs(y - truth.response.ravel() * u) ** 2 / truth.distortion_power.ravel()
    assert truth.levels_exact
    assert assert_mean(ratios.mean(axis=1), 1) < 0.1


@given(filters(), spectra(), grids, levels, seeds)
def test_a_linear_plant_is_recovered_with_its_phase(system, design, grid, rms, seed):
    plant = systems.WienerHammerstein(first=system, nonlinearity=lambda x: x, second=None)
    signal = vlab.multisine(**design, period=512, grid=grid, rms=rms, realizations=2, seed=seed)
    result = vlab.analyze(plant.measure(signal), fit=(1, 2))
    assert result.frf.response.ravel() == pytest.approx(
        response(system, signal.frequency_hz), rel=1e-9
    )
    assert result.model.parameters == pytest.approx([*system.num, *system.den[1:]], rel=1e-6)
    assert max(level or -np.inf for level in vars(result.distortions.levels[0]).values()) < -120


@settings(max_examples=15)
@given(spectra(), grids, st.integers(2, 4), st.integers(2, 6), st.booleans(), seeds)
def test_reported_noise_variance_is_the_observed_one(
    design, grid, periods, realizations, noisy_input, seed
):
    plant = systems.WienerHammerstein(
        output_noise=systems.ColoredNoise(rms=0.01, filter=([1], [1, -0.5])),
        input_noise=0.02 * noisy_input,
    )
    signal = vlab.multisine(**design, period=256, grid=grid, realizations=realizations, seed=seed)
    frfs = [
        vlab.estimate_bla(plant.measure(signal, periods=periods, seed=seed + n)) for n in range(40)
    ]
    observed = np.var([frf.response for frf in frfs], axis=0, ddof=1)
    reported = np.mean([frf.noise_variance_of_mean for frf in frfs], axis=0)
    # Each variance is a mean of 39 or more exponential values.
    assert np.mean(observed / reported) == pytest.approx(
        1, abs=0.015 + 4.5 * np.sqrt(1.5 / 39 / observed.size)
    )


@settings(max_examples=15)
@given(polynomials(2, 3), spectra(), grids | st.just("noise"), st.integers(4, 10), seeds)
def test_reported_total_variance_is_the_observed_one(polynomial, design, grid, realizations, seed):
    plant = systems.WienerHammerstein(nonlinearity=polynomial, output_noise=0.01)
    if grid == "noise":
        signal = vlab.periodic_noise(**design, period=512, rms=0.7, seed=seed)
    else:
        signal = vlab.multisine(**design, period=512, rms=0.7, grid=grid, seed=seed)
    truth = plant.truth(signal).response
    excess = []
    for run in range(40):
        drawn = signal.redraw(realizations=realizations, seed=seed + run)
        frf = vlab.estimate_bla(plant.measure(drawn, seed=seed + run))
        excess.append([np.abs(frf.response - truth) ** 2, frf.total_variance_of_mean])
    observed, reported = np.moveaxis(excess, 1, 0)
    relative = ((observed - reported) / reported.mean(axis=0)).mean(axis=(1, 2, 3))
    assert assert_mean(relative, 0) < 0.09  # then a factor of two would be seen
