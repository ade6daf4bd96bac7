from dataclasses import replace

import control
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal as scipy_signal

import systems
import vlab
from tests.support import assert_mean, kinds, odd_random, seeds, spectrum


def frf_of(response, noise=0.0, seed=1, realizations=4, **design):
    """The measured response of a linear system, given as a function of frequency."""
    signal = odd_random(
        **{"grid": "full", "rms": 1, **design}, realizations=realizations, seed=seed
    )
    gains = np.atleast_2d(response(np.fft.rfftfreq(signal.period, 1 / signal.fs_hz)))
    u = np.repeat(signal.samples[:, None], 2, axis=1)
    y = np.fft.irfft(spectrum(u) * gains) * signal.period
    y += np.random.default_rng(seed).normal(0, noise, y.shape)
    return vlab.estimate_bla(vlab.Measurement(u=u, y=y, fs_hz=signal.fs_hz, excited=signal.excited))


def modal(modes):
    return lambda f: sum(1 / (1 - (f / fn) ** 2 + 2j * zeta * f / fn) for fn, zeta in modes)


@given(
    st.lists(st.floats(0.01, 0.1), min_size=1, max_size=5), st.sampled_from([1e-3, 1, 1e6]), seeds
)
def test_modes_are_found_without_starting_values(dampings, scale, seed):
    modes = [((20 + 38 * n) * scale, damping) for n, damping in enumerate(dampings)]
    frf = frf_of(
        modal(modes), 0.05, seed, fs_hz=1220 * scale, band_hz=(0, 200 * scale), period=4096
    )
    model = vlab.fit_transfer_function(frf, zeros=2 * len(modes) - 2, poles=2 * len(modes))
    assert [mode.frequency_hz for mode in model.modes] == pytest.approx(
        [f for f, _ in modes], rel=1e-3
    )
    assert [mode.damping for mode in model.modes] == pytest.approx(dampings, rel=0.02)
    assert model.stable
    assert model.cost == pytest.approx(1, abs=0.2)
    assert model.warnings == ()


@pytest.mark.parametrize(
    ("b", "a"),
    [
        scipy_signal.cheby1(4, 1, 0.2),
        ([0, 0.5], [1, -1.2, 0.5]),
        ([1, 2, 3], [1]),
        ([1, 0, 0, 2], [1, -0.5]),
    ],
)
def test_a_discrete_filter_is_recovered_and_exported(b, a):
    def response(f):
        return scipy_signal.freqz(b, a, worN=f, fs=1220)[1]

    model = vlab.fit_transfer_function(
        frf_of(response, band_hz=None), zeros=len(b) - 1, poles=len(a) - 1, domain="z"
    )
    assert model.parameters == pytest.approx([*b, *a[1:]], abs=1e-8)
    exported = model.to_control()
    assert exported.dt == 1 / 1220
    assert exported(np.exp(2j * np.pi * 77 / 1220)) == pytest.approx(response([77.0])[0])


def test_modes_in_z_are_those_of_the_sampled_system():
    rate = 2 * np.pi * 70
    sampled = control.c2d(control.tf(rate**2, [1, 0.1 * rate, rate**2]), 1 / 1220)
    frf = frf_of(lambda f: sampled(np.exp(2j * np.pi * f / 1220)))
    (mode,) = vlab.fit_transfer_function(frf, zeros=2, poles=2, domain="z").modes
    assert (mode.frequency_hz, mode.damping) == pytest.approx((70, 0.05))


def test_an_unstable_model_is_flagged():
    model = vlab.fit_transfer_function(frf_of(modal([(70, -0.05)]), 0.01), zeros=0, poles=2)
    assert not model.stable
    assert kinds(model) == {"unstable"}
    assert model.to_control().poles().real == pytest.approx(2 * np.pi * 70 * 0.05, rel=1e-3)


def test_too_low_an_order_is_flagged_and_a_band_cures_it():
    frf = frf_of(modal([(40, 0.01), (170, 0.01)]), 0.2, period=8192)
    assert "misfit" in kinds(vlab.fit_transfer_function(frf, zeros=0, poles=2))
    narrow = vlab.fit_transfer_function(frf, zeros=2, poles=2, band_hz=(35, 45))
    assert narrow.modes[0].frequency_hz == pytest.approx(40, abs=0.01)
    assert narrow.warnings == ()


def test_outputs_share_their_poles():
    frf = frf_of(lambda f: [modal([(70, 0.05)])(f), 1e-6j * f * modal([(70, 0.05)])(f)])
    model = vlab.fit_transfer_function(frf, zeros=1, poles=2)
    assert model.evaluate(frf.frequency_hz) == pytest.approx(frf.response, rel=1e-6)
    assert model.parameter_names == ("b1[0,0]", "b0[0,0]", "b1[1,0]", "b0[1,0]", "a1", "a0")
    assert model.to_control()(2j * np.pi * 50) == pytest.approx(model.evaluate([50])[0])


def test_noisy_lines_get_little_weight():
    frf = frf_of(modal([(70, 0.05)]), 1e-3)
    bad = (frf.frequency_hz > 150)[:, None, None]
    spoiled = replace(
        frf, response=frf.response + bad, total_variance_of_mean=frf.total_variance_of_mean + bad
    )
    (mode,) = vlab.fit_transfer_function(spoiled, zeros=0, poles=2).modes
    assert mode.damping == pytest.approx(0.05, rel=1e-4)


def test_both_kinds_of_bounds_hold_on_a_linear_plant():
    rate, runs = 2 * np.pi * 70, 200
    true = np.array([rate**2, 0.1 * rate, rate**2])
    models = [
        vlab.fit_transfer_function(frf_of(modal([(70, 0.05)]), 0.5, seed, 8), zeros=0, poles=2)
        for seed in range(runs)
    ]
    assert_mean(
        [(model.parameters - true) ** 2 / np.diag(model.linear_covariance) for model in models], 1
    )
    for method in ("linear", "jackknife"):
        bounds = np.array([model.confidence_interval(0.9, method=method) for model in models])
        covered = ((bounds[..., 0] < true) & (true < bounds[..., 1])).mean(axis=0)
        assert covered == pytest.approx(0.9, abs=3.5 * np.sqrt(0.9 * 0.1 / runs))


def test_what_cannot_be_fitted_is_named():
    frf = vlab.estimate_bla(systems.Duffing().measure(odd_random(realizations=1), seed=1))
    with pytest.raises(vlab.InputError, match="two or more different realizations"):
        vlab.fit_transfer_function(frf, zeros=0, poles=2).confidence_interval()
    with pytest.raises(vlab.InputError, match="need 2 lines or more, but the band has 0"):
        vlab.fit_transfer_function(frf, zeros=0, poles=2, band_hz=(300, 400))
    with pytest.raises(vlab.InputError, match="poles=-1"):
        vlab.fit_transfer_function(frf, zeros=0, poles=-1)
