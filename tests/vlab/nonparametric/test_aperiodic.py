"""Estimates from data that is not periodic, or not in steady state."""

from dataclasses import replace

import control
import numpy as np
import pytest
from scipy import signal as scipy_signal

import systems
import vlab
from tests.support import assert_mean, db, odd_random

RESONANT = ([0, 0.01], [1, -2 * 0.99 * np.cos(0.6), 0.99**2])
SMOOTH = ([0.5, 0.2], [1, -0.5])


def record(system, seed, noise=0.0, samples=16384, records=1):
    """Cut from a running experiment, so that both ends leak."""
    rng = np.random.default_rng(seed)
    u = rng.normal(size=(records, 1, samples + 3000))
    y = scipy_signal.lfilter(*system, u) + rng.normal(0, noise, u.shape)
    return vlab.Record(u=u[..., 3000:], y=y[..., 3000:], fs_hz=1)


def miss(frf, system):
    return (
        np.abs(frf.response.ravel() - scipy_signal.freqz(*system, worN=frf.frequency_hz, fs=1)[1])
        ** 2
    )


@pytest.mark.parametrize(
    ("window", "overlap"), [("hann", 0.5), ("boxcar", 0), (("kaiser", 8), 0.75)]
)
def test_the_windowed_estimate_equals_scipys(window, overlap):
    data = record(SMOOTH, 1, noise=0.5)
    frf = vlab.estimate_frf(data, segment=256, window=window, overlap=overlap)
    u, y = (x.ravel() - x.mean() for x in (data.u, data.y))
    options = {"window": window, "nperseg": 256, "noverlap": int(256 * overlap), "detrend": False}
    expected = scipy_signal.csd(u, y, **options)[1] / scipy_signal.welch(u, **options)[1]
    assert frf.response.ravel() == pytest.approx(expected[1:-1])
    assert frf.coherence.ravel() == pytest.approx(scipy_signal.coherence(u, y, **options)[1][1:-1])


@pytest.mark.parametrize(
    "estimate",
    [
        lambda data: vlab.estimate_frf(data, segment=512),
        lambda data: vlab.estimate_frf(data, segment=512, overlap=0.8),
        lambda data: vlab.estimate_frf(data, segment=512, window="boxcar", overlap=0),
        vlab.estimate_frf_lpm,
        lambda data: vlab.estimate_frf_lpm(data, order=1, half_width=15),
    ],
)
@pytest.mark.parametrize("records", [1, 3])
def test_reported_variance_is_the_observed_one(estimate, records):
    frfs = [estimate(record(SMOOTH, seed, 0.5, 4096, records)) for seed in range(30)]
    ratios = [miss(frf, SMOOTH).mean() / frf.total_variance_of_mean.mean() for frf in frfs]
    assert assert_mean(ratios, 1) < 0.04
    assert_mean([frf.disturbance_power.mean() / frf.input_power.mean() for frf in frfs], 0.25)


@pytest.mark.parametrize("seed", range(3))
def test_lpm_is_20_db_better_than_the_best_hann_window(seed):
    data = record(RESONANT, seed)
    hann = min(
        miss(vlab.estimate_frf(data, segment=size), RESONANT).mean()
        for size in (1024, 2048, 4096, 8192)
    )
    assert db(hann / miss(vlab.estimate_frf_lpm(data), RESONANT).mean()) >= 20


def test_lpm_is_one_least_squares_problem_per_line():
    data = record(SMOOTH, 1, 0.1, 512)
    u, y = np.fft.rfft(data.u.ravel()), np.fft.rfft(data.y.ravel())
    frf = vlab.estimate_frf_lpm(data, half_width=5)
    for line, first in [(1, 1), (100, 95), (255, 245)]:
        near = np.arange(first, first + 11)
        powers = np.vander(near - line, 3, increasing=True)
        design = np.hstack([u[near, None] * powers, powers])
        solution, residual, *_ = np.linalg.lstsq(design, y[near])
        assert frf.response[line - 1, 0, 0] == pytest.approx(solution[0])
        variance = residual[0] / 5 * np.linalg.inv(design.conj().T @ design)[0, 0].real
        assert frf.total_variance_of_mean[line - 1, 0, 0] == pytest.approx(variance)


@pytest.mark.parametrize(
    ("estimate", "tolerance"), [(vlab.estimate_frf, 0.02), (vlab.estimate_frf_lpm, 1e-4)]
)
def test_several_inputs(estimate, tolerance):
    system = control.ss([[0.5, 0.1], [0, -0.3]], np.eye(2), [[1, 0], [1, 1], [0, 2]], 0, True)
    data = systems.Linear(system).measure(vlab.noise(fs_hz=1, samples=16384, inputs=2, seed=1))
    frf = estimate(data)
    expected = np.moveaxis(system(np.exp(2j * np.pi * frf.frequency_hz)), -1, 0)
    assert frf.response == pytest.approx(expected, abs=tolerance)
    with pytest.raises(vlab.InputError, match="singular"):
        estimate(replace(data, u=data.u[:, [0, 0]]))


def from_rest(periods, noise, seed, grid="full"):
    signal = vlab.multisine(
        fs_hz=1, period=16384, band_hz=(0, 0.3), grid=grid, realizations=2, seed=seed
    )
    u = np.tile(signal.samples, periods)
    y = scipy_signal.lfilter(*RESONANT, u) + np.random.default_rng(seed).normal(0, noise, u.shape)
    return vlab.Record(u=u, y=y, fs_hz=1).cut(period=16384, excited=signal.excited)


@pytest.mark.parametrize(
    ("periods", "grid"), [(1, "full"), (1, "odd"), (2, "odd-random"), (3, "full")]
)
def test_the_first_period_is_usable(periods, grid):
    data = from_rest(periods, 0, 1, grid)
    plain, local = (
        miss(frf, RESONANT).mean() for frf in (vlab.estimate_bla(data), vlab.estimate_frf_lpm(data))
    )
    assert db(plain / local) > (20 if periods == 1 else 35)


@pytest.mark.parametrize("periods", [2, 4])
def test_the_noise_variance_holds_after_a_transient_is_removed(periods):
    results = [vlab.analyze(from_rest(periods, 0.01, seed), estimator="lpm") for seed in range(12)]
    ratios = [
        miss(each.frf, RESONANT).mean() / each.frf.noise_variance_of_mean.mean() for each in results
    ]
    assert assert_mean(ratios, 1) < 0.03
    assert all(each.verdicts[0].distortion_db is None for each in results)


def test_removing_a_transient_keeps_the_distortion():
    plant, signal = systems.Duffing(output_noise=0), odd_random(period=4096)
    u = np.tile(signal.samples, 2)
    started = vlab.Record(u=u, y=plant.simulate(u, fs_hz=1220), fs_hz=1220).cut(period=4096)
    found, steady = (
        vlab.analyze(data).levels[0]
        for data in (vlab.remove_transient(started), plant.measure(signal))
    )
    assert [found.odd_db, found.even_db] == pytest.approx([steady.odd_db, steady.even_db], abs=0.5)


def test_the_band_is_where_the_input_is():
    signal = vlab.noise(fs_hz=1000, samples=8192, band_hz=(100, 200), seed=1)
    for estimate in (vlab.estimate_frf, vlab.estimate_frf_lpm):
        frequency_hz = estimate(systems.Linear(SMOOTH).measure(signal)).frequency_hz
        assert frequency_hz[[0, -1]] == pytest.approx([100, 200], abs=8)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda data: vlab.estimate_frf(data, segment=600), "shorten it"),
        (lambda data: vlab.estimate_frf(data, window="round"), "window='round' is unknown"),
        (lambda data: vlab.estimate_frf(data, method="indirect"), "needs the reference"),
        (lambda data: vlab.estimate_frf_lpm(data, half_width=2), "at least 7"),
        (lambda data: vlab.estimate_frf_lpm(replace(data, u=np.eye(512)[0])), "rough spectrum"),
        (lambda data: vlab.estimate_bla(data), "cut a Record"),
        (lambda data: vlab.remove_transient(data.cut(period=512)), "takes two"),
    ],
)
def test_bad_use_is_named(attempt, message):
    with pytest.raises(vlab.InputError, match=message):
        attempt(record(SMOOTH, 1, samples=512))


@pytest.mark.parametrize("gap", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_the_input_s_own_leakage_explains_nothing(seed, gap):
    """A stretch of band-limited noise has a smooth skirt, which looks like a transient."""
    rng = np.random.default_rng(seed)
    hz = np.fft.rfftfreq(32768, 1 / 1000)
    band = (hz < 200) & ~(gap & (hz > 80) & (hz < 120))
    whole = np.fft.rfft(rng.standard_normal(32768)) * band
    u, y = (np.fft.irfft(whole * gain)[:4096] for gain in (1, 1 / (1 + 1j * hz / 300)))
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(32768)) * (hz < 200))[:4096]
    record = vlab.Record(u=u, y=y + 0.1 * y.std() / noise.std() * noise, fs_hz=1000)
    found = vlab.analyze(record, estimator="lpm")
    # About 650 lines estimate the noise, to 0.25 dB.
    assert found.levels[0].total_db == pytest.approx(-20, abs=1)
    assert gap or np.abs(found.frf.response).max() < 3


@pytest.mark.parametrize("top_hz", [122, 128])
def test_a_band_that_lost_its_ends_has_all_parts_of_a_jackknife_or_none(top_hz):
    """Eight parts need 256 lines, and at 122 Hz only the input's leakage goes that far."""
    rng = np.random.default_rng(2)
    band = np.fft.rfftfreq(16384, 1 / 1000) < top_hz
    u = np.fft.irfft(np.fft.rfft(rng.standard_normal(16384)) * band)[4000:6048]
    y = 2 * u + 0.01 * rng.standard_normal(u.size)
    frf = vlab.estimate_frf_lpm(vlab.Record(u=u, y=y, fs_hz=1000))
    model = vlab.fit_transfer_function(frf, zeros=0, poles=0)
    assert any(each.kind == "no-bounds" for each in model.warnings) == (top_hz == 122)
