from dataclasses import replace

import numpy as np
import pytest

import systems
import vlab
from tests.support import assert_mean, default_signal, error_db, kinds


def difference_equation(u):
    y = np.zeros(u.size)
    for t in range(2, u.size):
        y[t] = (
            1.4 * y[t - 1]
            - 0.7 * y[t - 2]
            + 0.1 * u[t - 1]
            + 0.03 * y[t - 1] ** 2
            - 0.1 * y[t - 1] ** 3
        )
    return y


def test_a_system_of_this_form_is_recovered():
    u, fresh = np.random.default_rng(1).normal(size=(2, 3000))
    model = vlab.fit_nonlinear(
        vlab.Record(u=1e3 * u + 5, y=1e-3 * difference_equation(u) - 2, fs_hz=1), poles=2, degree=3
    )
    assert (
        error_db(
            1e3 * (model.simulate(1e3 * fresh + 5)[200:] + 2), difference_equation(fresh)[200:]
        )
        < -100
    )
    with pytest.raises(vlab.InputError, match="diverges by sample"):
        model.simulate(1e7 * fresh)


def test_its_bounds_hold():
    u = np.random.default_rng(1).normal(size=3000)
    u -= u.mean()
    clean, ratios = difference_equation(u), []
    for seed in range(60):
        y = clean + np.random.default_rng(seed + 2).normal(0, 0.01, u.size)
        model = vlab.fit_nonlinear(vlab.Record(u=u, y=y, fs_hz=1), poles=2)
        errors = (model.parameters[3:5] - [-1.4, 0.7]) ** 2
        ratios.append(
            [
                errors / np.diag(model.covariance(method=method))[3:5]
                for method in ("linear", "jackknife")
            ]
        )
    assert np.all(assert_mean(ratios, 1) < 0.35)


@pytest.mark.parametrize(
    ("system", "rms", "poles"),
    [
        ("duffing", 0.005, 2),
        ("duffing", 0.01, 2),
        ("duffing", 0.022, 2),
        ("duffing", 0.05, 2),
        ("wiener-hammerstein", 1, 3),
        ("static", 1, 0),
    ],
)
def test_the_predicted_gain_is_the_achieved_one(system, rms, poles):
    data = systems.create(system).measure(default_signal(system, rms=rms, realizations=9), seed=1)
    found = vlab.compare_models(data, poles=poles)
    assert found.achieved_gain_db == pytest.approx(found.predicted_gain_db, abs=3)


def test_a_linear_plant_promises_no_gain_and_one_period_promises_nothing():
    plant, signal = systems.Duffing(k2=0, k3=0), default_signal("duffing", realizations=3)
    assert vlab.analyze(plant.measure(signal, seed=1)).verdicts[
        0
    ].possible_gain_db == pytest.approx(0, abs=0.2)
    found = vlab.compare_models(plant.measure(signal, periods=1, seed=1), poles=2)
    assert found.predicted_gain_db is None
    assert kinds(found) == {"no-prediction"}


def test_the_silverbox_benchmark(real_data):
    record = vlab.read_file(real_data / "silverbox/SNLS80mV.mat").to_record(
        input="V1", output="V2", fs_hz=610.3515625
    )

    def part(start, stop):
        return replace(record, u=record.u[..., start:stop], y=record.y[..., start:stop])

    def errors_mv(model):
        tests = (part(105712, 127400), part(100, 40575), part(100, 32100))
        return np.array([1e3 * vlab.validate(model, test, skip=400).error_rms for test in tests])

    training = part(40650, 105712)
    assert np.all(errors_mv(vlab.fit_nonlinear(training, poles=2, degree=3)) <= [0.28, 0.38, 0.28])
    assert errors_mv(vlab.fit_output_error(training, zeros=2, poles=2)) == pytest.approx(
        [6.94, 14.25, 6.58], rel=0.03
    )


def test_assessments_render(tmp_path):
    data = systems.Duffing().measure(default_signal("duffing", realizations=3, period=2048), seed=1)
    result = vlab.analyze(data, fit=(2, 2), noise_model=(2, 2), nonlinear_degree=3)
    for each, label in [
        (result.validation, "bound of the noise model"),
        (result.comparison, "Error of the nonlinear model"),
        (result.model, "Model deviation, jackknife"),
        (vlab.scan_orders(result.frf, [(0, 1), (0, 2)]), "Best: 0 zeros, 2 poles"),
    ]:
        vlab.plot(each).save(tmp_path / "chart.svg")
        assert label in (tmp_path / "chart.svg").read_text(encoding="utf-8")
    assert "Is a nonlinear model worth it?" in vlab.report_html(result)
