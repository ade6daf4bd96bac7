from dataclasses import replace

import numpy as np
import pytest
from numpy.polynomial import Polynomial

import systems
import vlab
from tests.support import assert_mean, db, kinds, odd_random, spectrum


def measure(terms=(0, 1, 0.05, 0.1), noise=0.01, periods=2, **design):
    plant = systems.WienerHammerstein(nonlinearity=Polynomial(terms), output_noise=noise)
    return plant.measure(odd_random(rms=1, **design), periods=periods, seed=1)


def test_period_statistics_are_the_sample_covariances():
    rng = np.random.default_rng(1)
    u, y = rng.normal(size=(2, 5, 2, 16)), rng.normal(size=(2, 5, 3, 16))
    found = vlab.period_statistics(vlab.Measurement(u=u, y=y, fs_hz=16))
    at_line = np.concatenate([spectrum(y)[1, :, :, 3], spectrum(u)[1, :, :, 3]], axis=1)
    expected = np.cov(at_line.T)
    assert found.y_mean[1, 3] == pytest.approx(at_line.mean(axis=0)[:3])
    assert found.y_covariance_per_period[1, 3] == pytest.approx(expected[:3, :3])
    assert found.u_covariance_per_period[1, 3] == pytest.approx(expected[3:, 3:])
    assert found.yu_covariance_per_period[1, 3] == pytest.approx(expected[:3, 3:])


def test_levels_follow_their_definitions():
    data = measure(periods=3)
    u, y, excited = spectrum(data.u[:, :, 0]), spectrum(data.y[:, :, 0]), data.excited
    power = np.mean(np.abs(y.mean(axis=1)) ** 2, axis=0)
    ratios = y.mean(axis=1)[:, excited] / u.mean(axis=1)[:, excited]
    expected = [
        power[np.setdiff1d(np.arange(1, excited[-1], 2), excited)],
        power[2 : excited[-1] : 2],
        y.var(axis=1, ddof=1)[:, excited] / 3,
        ratios.var(axis=0, ddof=1) * np.abs(u[0, 0, excited]) ** 2,
    ]
    found = vars(vlab.analyze_distortions(data).levels[0]).values()
    assert list(found) == pytest.approx(
        [db(each.mean() / power[excited].mean()) for each in expected]
    )


def test_nonlinear_variance_is_the_true_distortion_under_heavy_noise():
    plant, signal = (
        systems.WienerHammerstein(output_noise=0.1),
        odd_random(rms=1, band_hz=(0, 100), period=4096),
    )
    truth, ratios = plant.truth(signal), []
    for seed in range(20):
        frf = vlab.estimate_bla(plant.measure(signal.redraw(realizations=30, seed=seed), seed=seed))
        found = frf.nonlinear_variance_per_realization[..., 0] * frf.input_power
        ratios.append(np.mean(found / truth.distortion_power))
    assert assert_mean(ratios, 1) < 0.03


def test_the_input_correction_removes_what_the_generator_adds():
    signal = odd_random(rms=1, period=8192)
    dirty = vlab.PeriodicSignal(
        samples=Polynomial([0, 1, 0.05, 0.05])(signal.samples), fs_hz=1220, excited=signal.excited
    )
    data = systems.WienerHammerstein(nonlinearity=lambda x: x).measure(dirty)
    raw, corrected = (
        vlab.analyze_distortions(data, correct_input=on).levels[0] for on in (False, True)
    )
    assert min(raw.odd_db, raw.even_db) > -35
    assert max(corrected.odd_db, corrected.even_db) < -85


def test_noise_that_input_and_output_share_is_no_error():
    rng, signal = np.random.default_rng(1), odd_random(rms=1)
    u = signal.samples[:, None] + rng.normal(0, 0.1, (4, 3, 1, 1024))
    frf = vlab.estimate_bla(vlab.Measurement(u=u, y=2 * u, fs_hz=1220, excited=signal.excited))
    assert frf.noise_variance_of_mean.max() < 1e-25


@pytest.mark.parametrize("kind", ["multisine", "noise", "reference"])
def test_input_noise_leaves_no_bias(kind):
    """At this noise level, plain cross- over auto-spectrum would be 5 % low."""
    make = vlab.periodic_noise if kind == "noise" else vlab.multisine
    signal = make(fs_hz=1, period=2048, realizations=60, seed=1)
    data = systems.Static(lambda x: 2 * x, input_noise=0.32).measure(signal, seed=2)
    if kind == "reference":
        data = replace(data, r=np.repeat(signal.samples[:, None], 2, axis=1))
    assert assert_mean(vlab.estimate_bla(data).response.real.ravel(), 2) < 0.005


def test_one_period_or_one_realization_gives_what_it_can():
    one_period = vlab.analyze(measure(periods=1))
    assert [level is None for level in vars(one_period.distortions.levels[0]).values()] == [
        False,
        False,
        True,
        False,
    ]
    assert (
        one_period.frf.noise_variance_of_mean
        is one_period.frf.nonlinear_variance_per_realization
        is None
    )
    assert kinds(one_period) == {"one-period"}
    one_realization = vlab.analyze(measure(realizations=1))
    assert [level is None for level in vars(one_realization.distortions.levels[0]).values()] == [
        False,
        False,
        False,
        True,
    ]
    assert kinds(one_realization) == {"one-realization"}
    assert kinds(vlab.analyze(measure(grid="full"))) == {"no-even-lines"}
    assert kinds(vlab.analyze(measure(grid="odd"))) == {"no-odd-lines"}


def test_copies_of_one_realization_give_no_total_variance():
    data = measure(realizations=1)
    u, y = (
        np.concatenate([np.roll(values, shift, -1) for shift in (0, 37, 200)])
        for values in (data.u, data.y)
    )
    for copies in (replace(data, u=u, y=y), measure(phases="schroeder")):
        frf = vlab.estimate_bla(copies)
        assert frf.total_variance_of_mean is None
        assert "same-realizations" in kinds(frf)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_units_do_not_matter(scale):
    data = replace(measure(), excited=None)
    plain, scaled = (
        vlab.analyze(each, fit=(0, 3))
        for each in (data, replace(data, u=data.u / scale, y=data.y * scale))
    )
    assert vars(scaled.levels[0]) == pytest.approx(vars(plain.distortions.levels[0]))
    assert scaled.model.denominator == pytest.approx(plain.model.denominator, rel=1e-5)
    assert scaled.warnings == plain.warnings


@pytest.mark.parametrize(
    ("experiment", "accuracy_db", "expected"),
    [
        ({"terms": (0, 1, 0, 0.1)}, -30, (False, "odd", "full", 2)),
        ({"terms": (0, 1, 0, 0.1)}, -15, (True, "odd", "full", 2)),
        ({"terms": (0, 1, 0.2)}, -30, (False, "even", "odd", 2)),
        ({"terms": (0, 1, 0.1, 0.1)}, -30, (False, "both", "odd-random", 2)),
        ({"terms": (0, 1)}, -30, (True, "none", "odd-random", 2)),
        ({"terms": (0, 1)}, -70, (None, "none", "odd-random", 2)),
        ({"terms": (0, 1, 0, 0.1), "grid": "full"}, -30, (False, "unknown", "full", 2)),
        ({"terms": (0, 1, 0, 0.1), "periods": 1}, -30, (False, "odd", "full", 2)),
        ({"terms": (0, 1), "periods": 1, "noise": 0.5}, -30, (None, "unknown", "odd-random", 2)),
        (
            {"terms": (0, 1, 0, 0.1), "grid": "odd", "realizations": 1},
            -30,
            (None, "unknown", "odd-random", 2),
        ),
    ],
)
def test_the_verdict(experiment, accuracy_db, expected):
    verdict = vlab.judge_linearity(
        vlab.analyze_distortions(measure(**experiment)), accuracy_db=accuracy_db
    )
    assert (
        verdict.linear_enough,
        verdict.dominant,
        verdict.next_grid,
        verdict.next_periods,
    ) == expected
    assert {True: "model meets", False: "does not meet", None: "cannot tell"}[
        expected[0]
    ] in verdict.text


def test_noise_on_a_linear_plant_is_never_called_distortion():
    plant = systems.Duffing(k2=0, k3=0, input_noise=0.002, process_noise=0.002)
    for seed in range(60):
        data = plant.measure(odd_random(realizations=1 + seed % 3, seed=seed), seed=seed)
        assert vlab.analyze(data).verdicts[0].dominant == "none"


def test_a_recording_is_cut_where_it_is_told():
    ramp = np.arange(100.0)
    record = vlab.Record(u=ramp, y=[ramp, -ramp], fs_hz=1)
    data = record.cut(period=10, start=3, stride=32, skip_periods=1)
    assert data.u[:, :, 0, 0].tolist() == [[13, 23], [45, 55], [77, 87]]
    assert data.y[1, 1, :, 2].tolist() == [57, -57]
    assert record.cut(period=10, realizations=3).u[:, :, 0, 0].tolist() == [
        [0, 10, 20],
        [30, 40, 50],
        [60, 70, 80],
    ]
    with pytest.raises(vlab.InputError, match="need 110 samples, but the data has 100"):
        record.cut(period=10, periods=11)
    with pytest.raises(vlab.InputError, match="overlap"):
        record.cut(period=10, stride=5)


def test_a_measurement_keeps_its_own_locked_copy():
    u = np.random.default_rng(1).normal(size=(1, 1, 1, 8))
    data = vlab.Measurement(u=u, y=u, fs_hz=1)
    u[:] = 0
    assert data.u.any()
    assert not data.u.flags.writeable


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: {"u": data.u[0]}, r"needs the axes \(record, period, channel, sample\)"),
        (lambda data: {"u": data.u.swapaxes(2, 3)}, "time belongs on the last axis"),
        (lambda data: {"y": data.y[:2]}, "only the number of channels may differ"),
        (lambda data: {"y": data.y * np.nan}, r"y\[0, 0, 0, 0\] is NaN"),
        (lambda data: {"y": data.y * 1j}, "real numbers"),
        (lambda data: {"y": data.y * 0 + 1}, "y is constant"),
        (lambda data: {"excited": [0, 1]}, "from 1 to 511"),
        (lambda data: {"excited": data.excited + 1}, "no power at line 2"),
        (lambda data: {"u": np.tile(data.u, (1, 1, 2, 1)), "inputs": ()}, "singular"),
        (lambda data: {"fs_hz": -1}, "fs_hz=-1"),
    ],
)
def test_bad_data_is_named(change, message):
    data = measure()
    with pytest.raises(vlab.InputError, match=message):
        vlab.analyze(replace(data, **change(data)))
