"""A model's formula, roots and step response, against independent computations."""

import ast
import operator
import re
from dataclasses import replace

import control
import numpy as np
import pytest
from scipy.signal import lfilter

import systems
import vlab
from tests.support import ROOT, odd_random, two_by_two
from vlab.analysis.scans import scan_fit_delays, scan_fit_orders
from vlab.charts.inspection.formula import formula_of
from vlab.parametric.dynamics import linear_part, poles_and_zeros, step_response, usual_step

_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
_AS_PYTHON = [
    (r"\{\\times\}10\^\{(-?\d+)\}", r"e\1"),
    (r"_\{(\d+)\}", r"_\1"),
    (r"\^\{([^{}]*)\}", r"**(\1)"),
    (r"\\frac\{([^{}]*)\}\{([^{}]*)\}", r"((\1)/(\2))"),
    (r"\\,", "*"),
    (r"\\tanh", "tanh"),
]


def reader(model, output=0, input=0):
    """Works out a name from the lines of the formula, as a reader would."""
    lines = {}
    for line in formula_of(model, output, input).lines:
        for pattern, replacement in _AS_PYTHON:
            line = re.sub(pattern, replacement, line)
        name, text = line.split(" = ", 1)
        lines[re.sub(r"\([szq]\)", "", name)] = text

    def value(node, known):
        match node:
            case ast.Constant():
                return node.value
            case ast.UnaryOp():
                return -value(node.operand, known)
            case ast.BinOp():
                return _OPERATORS[type(node.op)](value(node.left, known), value(node.right, known))
            case ast.Call(func=ast.Name(id="tanh")):
                return np.tanh(value(node.args[0], known))
            case ast.Call():
                return value(node.func, known)
        return known[node.id] if node.id in known else read(node.id, **known)

    def read(name, **known):
        return value(ast.parse(lines[name], mode="eval").body, {"e": np.e} | known)

    return read


def sample(kind):
    return vlab.load(ROOT / "tests" / "samples" / f"model_v3_{kind}.vlab")


@pytest.fixture(scope="module")
def linear_models():
    frf = vlab.estimate_bla(two_by_two.measure(1, cubic=0))
    return [
        *(vlab.fit_transfer_function(frf, zeros=3, poles=4, domain=x) for x in "sz"),
        *(vlab.fit_state_space(frf, order=order, domain=x) for order, x in ((4, "s"), (3, "z"))),
        sample("box_jenkins"),
        sample("transfer_function"),
    ]


def test_the_formula_gives_the_response(linear_models):
    for model in linear_models:
        model = replace(model, delay_s=3 / model.fs_hz)
        output, frequency_hz = len(model.outputs) - 1, np.linspace(*model.band_hz, 50)
        s = 2j * np.pi * frequency_hz
        found = reader(model, output)("G", s=s, z=np.exp(s / model.fs_hz))
        assert found == pytest.approx(model.evaluate(frequency_hz)[:, output, 0], rel=3e-3)
    model = sample("box_jenkins")
    noise = reader(model)("H", z=np.exp(2j * np.pi * 0.1))
    expected = model.noise_spectrum(0.1 * model.fs_hz) / model.innovation_variance
    assert abs(noise) ** 2 == pytest.approx(expected, rel=0.01)


def test_roots_and_steps_are_those_of_python_control(linear_models):
    for model in linear_models:
        output = len(model.outputs) - 1
        model = replace(model, delay_s=0.0)
        system = model.to_control()[output, 0]
        pairs = zip(
            poles_and_zeros(model, output, 0), (system.poles(), system.zeros()), strict=True
        )
        for own, expected in pairs:
            assert np.sort_complex(own.round(7)) == pytest.approx(
                np.sort_complex(expected.round(7)), rel=1e-5, abs=1e-6
            )
        time_s, response = (x[2 * (model.domain == "s") :] for x in step_response(model, output, 0))
        expected = np.array(control.step_response(system, time_s).outputs)
        assert response == pytest.approx(expected, abs=1e-6 * np.abs(expected).max())


def test_a_delayed_lag_an_integrator_and_too_many_zeros():
    def model(numerator, denominator):
        polynomials = {"numerator": np.array([[numerator]]), "denominator": np.array(denominator)}
        return replace(sample("transfer_function"), **polynomials, domain="s", delay_s=0.01)

    time_s, response = step_response(model([600.0], [1.0, 200]), 0, 0)
    assert response == pytest.approx(3 * -np.expm1(-200 * (time_s - 0.01).clip(0)), abs=1e-9)
    assert response[-1] == pytest.approx(3, rel=0.01)
    time_s, response = step_response(model([2.0], [1.0, 0]), 0, 0)
    assert response == pytest.approx(2 * (time_s - 0.01).clip(0), abs=1e-9)
    with pytest.raises(vlab.InputError, match="more zeros than poles"):
        step_response(model([1.0, 0], [1.0]), 0, 0)


@pytest.fixture(scope="module")
def hammerstein():
    u = np.random.default_rng(1).normal(1, 0.5, 1500)
    y = lfilter([0, 0.3], [1, -0.7], u + 0.4 * u**3)
    return vlab.Record(u=u, y=y + np.random.default_rng(2).normal(0, 1e-3, u.size), fs_hz=10)


def test_a_chain_shows_its_plant(hammerstein):
    model = vlab.fit_nonlinear(hammerstein, structure="hammerstein", poles=1, degree=3)
    read, u = reader(model), np.linspace(0, 2, 5)
    assert read("w", u=u) == pytest.approx(u + 0.4 * u**3, abs=0.01)
    assert read("G_2", q=2.0) == pytest.approx(0.15 / 0.65, abs=1e-3)
    assert poles_and_zeros(model, 0, 0)[0] == pytest.approx([0.7], abs=1e-3)
    slope = np.mean(1 + 1.2 * hammerstein.u**2)
    assert linear_part(model).evaluate(0).item() == pytest.approx(slope, rel=0.02)
    rest, (time_s, response) = model.input_offset[0], step_response(model, 0, 0, -0.5)
    rise = 1 + 0.4 * ((rest - 0.5) ** 3 - rest**3) / -0.5
    assert response == pytest.approx(rise * (1 - 0.7 ** (10 * time_s)), abs=0.01)


@pytest.mark.parametrize("curve", ["polynomial", "sigmoid"])
def test_stepping_the_formula_of_a_feedback_model_gives_its_output(curve):
    data = systems.Duffing().measure(odd_random(period=512, realizations=2), seed=1)
    model = vlab.fit_nonlinear(data, structure="feedback", curve=curve, poles=2)
    read, u, outputs = reader(model), data.u[0, 0, 0, :80], []
    states = {f"x_{at + 1}": x for at, x in enumerate(model._rest)}
    for now in u:
        outputs.append(read("y", u=now, **states))
        states = {name: read(f"{name}(t+1)", u=now, **states) for name in states}
    assert outputs == pytest.approx(model.simulate(u), abs=1e-3 * data.y.std())
    assert linear_part(model).modes[0].frequency_hz == pytest.approx(69.5, abs=1)


def test_the_formula_of_one_branch_gives_its_output():
    model = sample("nonlinear")
    read, n = reader(model), model.denominator.size - 1
    # A polynomial's values round the unit circle are the DFT of its coefficients.
    q = np.exp(2j * np.pi * np.arange(n + 1) / (n + 1))
    a, b, e = (np.fft.ifft(read(name, q=q) + 0 * q).real for name in "ABE")
    size, x, outputs = usual_step(model), np.zeros(n + 1), []
    for _ in range(20):
        w = read("w", u=size, **{f"x_{at + 1}": each for at, each in enumerate(x)})
        outputs.append(x[0] + b[0] * size + e[0] * w)
        x[:-1] = x[1:] + b[1:] * size + e[1:] * w - a[1:] * outputs[-1]
    expected = size * step_response(model, 0, 0, size)[1][model._blind_samples :][:20]
    assert outputs == pytest.approx(expected, abs=1e-3 * np.abs(expected).max())


@pytest.mark.parametrize(
    "choices",
    [{"fit": (0, 1), "domain": "z"}, {"fit": (0, 1), "noise_model": (0, 0)}, {"states": 1}],
)
def test_the_scans_find_the_delay_and_the_order(choices):
    u, noise = np.random.default_rng(1).normal(size=(2, 600))
    data = vlab.Record(u=u, y=lfilter([0] * 7 + [0.3], [1, -0.7], u) + 0.01 * noise, fs_hz=10)
    fitted = vlab.analyze(data, estimator="lpm", **choices)
    assert scan_fit_delays(fitted, choices, lambda *_: None).best_s == pytest.approx(0.7)
    if "fit" in choices:
        fitted = vlab.analyze(data, estimator="lpm", delay_s=0.7, **choices)
        scan = scan_fit_orders(fitted, choices, lambda *_: None)
        costs = dict(zip(scan.orders, scan.costs / scan.costs.min(), strict=True))
        assert costs[0, 1] < 1.2 < 10 < costs[0, 0]
        assert max(scan.orders) == (3, 3)
