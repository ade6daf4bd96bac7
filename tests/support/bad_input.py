"""A good call of every public function, class and method, and the bad values to put into it."""

import dataclasses
import inspect
from functools import cache
from pathlib import Path

import numpy as np
from numpy.polynomial import Polynomial
from scipy.signal import lfilter

import systems
import vlab
from vlab import theory

FS_HZ = 100.0
FILTER = ([0.2, 0.1], [1.0, -1.2, 0.6])
CUBIC = Polynomial([0, 1, 0.05, 0.05])
BAD_VALUES = {
    "nan": float("nan"),
    "infinite": float("inf"),
    "zero": 0,
    "negative": -1,
    "fraction": 0.5,
    "beyond floats": 10**400,
    "huge": 1e308,
    "complex": 1j,
    "none": None,
    "text": "text",
    "object": object(),
    "empty": [],
    "one value": [1.0],
    "nans": [float("nan")] * 2,
    "ragged": [[1.0], [1.0, 2.0]],
    "constant": np.ones(8),
    "many axes": np.ones((2,) * 5),
}
# Documented as NaN outside the sweep, and above half the sampling rate.
_MAY_BE_NAN = {"sample_frequency_hz", "harmonics"}


def _response(u, seed=0):
    y = lfilter(*FILTER, CUBIC(u))
    return y + 1e-3 * np.random.default_rng(seed).normal(size=y.shape)


@cache
def multisine():
    return vlab.multisine(
        fs_hz=FS_HZ, period=128, band_hz=(0, 30), grid="odd-random", realizations=4, seed=1
    )


@cache
def measurement():
    u = np.tile(multisine().samples, 3)
    return vlab.Record(u=u, y=_response(u), fs_hz=FS_HZ).cut(period=128, skip_periods=1)


@cache
def loop():
    return dataclasses.replace(measurement(), r=measurement().u + 0.1 * measurement().y)


@cache
def noise():
    return vlab.noise(fs_hz=FS_HZ, samples=256, seed=1)


@cache
def record():
    return vlab.Record(u=noise().samples, y=_response(noise().samples), fs_hz=FS_HZ)


@cache
def swept():
    u = vlab.swept_sine(fs_hz=FS_HZ, start_hz=4, stop_hz=14, duration_s=12).samples
    return vlab.Record(u=u, y=_response(u), fs_hz=FS_HZ)


def degenerate(data):
    """Data that can be built, but holds too little."""
    periodic = isinstance(data, vlab.Measurement)

    def each(change):
        r = None if data.r is None else change(data.r)
        return dataclasses.replace(data, u=change(data.u), y=change(data.y), r=r)

    return {
        "silent input": dataclasses.replace(data, u=0 * data.u),
        "constant input": dataclasses.replace(data, u=0 * data.u + 0.1),
        "silent output": dataclasses.replace(data, y=0 * data.y),
        "constant output": dataclasses.replace(data, y=0 * data.y + 0.1),
        "all constant": each(np.ones_like),
        "output is input": dataclasses.replace(data, y=data.u),
        "4 samples": each(lambda x: x[..., :4]),
        "17 samples": each(lambda x: x[..., :17]),
        "one period": each(lambda x: x[:1, :1]),
        "twin channels": dataclasses.replace(
            data,
            u=np.repeat(data.u, 2, -2),
            r=None if data.r is None else np.repeat(data.r, 2, -2),
            inputs=(),
        ),
        "other kind": record() if periodic else measurement(),
    }


def degenerate_signals():
    return {
        "silent": vlab.Signal(samples=np.zeros(16), fs_hz=FS_HZ),
        "4 samples": vlab.Signal(samples=[1, -1, 0, 1], fs_hz=FS_HZ),
        "constant period": vlab.PeriodicSignal(samples=np.ones(16), fs_hz=FS_HZ, excited=[1]),
        "7 channels": vlab.Signal(samples=np.eye(7, 16), fs_hz=FS_HZ),
    }


def numbers_in(result):
    """Every real or complex value that a result holds, as arrays."""
    if isinstance(result, Polynomial):
        return [result.coef]
    if isinstance(result, float | complex | np.ndarray | np.inexact):
        return [np.asarray(result)] if np.asarray(result).dtype.kind in "fc" else []
    if dataclasses.is_dataclass(result):
        names = [item.name for item in dataclasses.fields(result)]
        kept = (name for name in names if not name.startswith("_") and name not in _MAY_BE_NAN)
        result = [getattr(result, name) for name in kept]
    elif isinstance(result, dict):
        result = list(result.values())
    if isinstance(result, list | tuple):
        return [array for part in result for array in numbers_in(part)]
    return []


@dataclasses.dataclass
class Call:
    function: object
    good: dict
    spared: tuple = ()  # arguments that stay as they are

    def variants(self):
        for name, parameter in inspect.signature(self.function).parameters.items():
            if name in self.spared or parameter.kind == parameter.VAR_KEYWORD:
                continue
            usual, values = self.good.get(name), dict(BAD_VALUES)
            if isinstance(usual, vlab.Measurement | vlab.Record):
                values |= degenerate(usual)
            elif isinstance(usual, vlab.Signal):
                values |= degenerate_signals()
            for label, value in values.items():
                if value is not parameter.default:
                    yield f"{name}={label}", self.good | {name: value}


def call(function, /, spared=(), **good):
    return Call(function, good, spared)


def _signals():
    period = {"fs_hz": FS_HZ, "period": 32}
    drawn = vlab.periodic_noise(**period)
    wave = multisine().samples
    data, once = measurement(), record()
    return [
        call(vlab.multisine, **period, grid="odd-random"),
        call(vlab.periodic_noise, **period),
        call(vlab.noise, fs_hz=FS_HZ, samples=32),
        call(vlab.prbs, fs_hz=FS_HZ, bits=4),
        call(vlab.swept_sine, fs_hz=FS_HZ, start_hz=5, stop_hz=10, duration_s=5),
        call(vlab.Signal, samples=wave, fs_hz=FS_HZ),
        call(vlab.PeriodicSignal, samples=wave, fs_hz=FS_HZ),
        call(multisine().equivalent_noise),
        call(multisine().equivalent_periodic_noise),
        *(call(each.redraw, realizations=1) for each in (multisine(), noise(), drawn)),
        call(vlab.Measurement, u=data.u, y=data.y, fs_hz=FS_HZ),
        call(vlab.Record, u=once.u, y=once.y, fs_hz=FS_HZ),
        call(once.cut, period=32),
        call(once.split),
        call(vlab.Record.join, records=[once, once]),
        call(vlab.Lines.from_excited, excited=[1, 3]),
    ]


def _estimators():
    data, once = measurement(), record()
    brief = vlab.Record(
        u=once.u[..., :44], y=once.y[..., :44], fs_hz=FS_HZ
    )  # leaves few orders to try
    distortions, frf = vlab.analyze_distortions(data), vlab.estimate_bla(data)
    plant = systems.Static(CUBIC, output_noise=1e-3)
    return [
        call(vlab.analyze, data=data),
        call(vlab.analyze, data=once, estimator="lpm"),
        call(vlab.analyze, data=brief),
        call(vlab.remove_trend, data=brief),
        call(vlab.remove_trend, data=data),
        call(vlab.analyze(data, fit=(1, 2)).to_dict),
        call(vlab.analyze_distortions, data=data),
        call(vlab.analyze_linearity, data=data),
        call(vlab.analyze_loop, data=loop()),
        call(vlab.analyze_swept_sine, data=swept(), orders=2),
        call(vlab.restoring_force, sweep=vlab.analyze_swept_sine(swept(), orders=3)),
        call(vlab.estimate_bla, data=data),
        call(vlab.estimate_bla, data=loop()),
        call(vlab.estimate_frf, data=once),
        call(vlab.estimate_frf_lpm, data=once),
        call(vlab.estimate_frf_lpm, data=data),
        call(vlab.find_lines, data=data),
        call(vlab.period_statistics, data=data),
        call(vlab.remove_transient, data=data),
        call(vlab.judge_linearity, distortions=distortions),
        call(vlab.predict_gain_db, distortions=distortions),
        call(frf.bound),
        call(frf.to_control),
        call(vlab.measure_sweep, system=plant, signal=multisine(), rms=[0.5, 1]),
        call(vlab.measure_linearity, system=plant, signal=multisine(), seed=1),
        call(
            vlab.measure_describing_functions,
            system=plant,
            fs_hz=FS_HZ,
            frequency_hz=[5],
            amplitude=[1],
            min_period=32,
        ),
    ]


def _study():
    return {
        "plants": {"plant": systems.Linear(FILTER, output_noise=0.01)},
        "signals": {"signal": multisine()},
        "estimators": {"bla": vlab.estimate_bla},
        "runs": 2,
        "workers": 1,
        "reference_scale": 4,
    }


def _models():
    once, frf = record(), vlab.estimate_bla(measurement())
    orders = {"zeros": 1, "poles": 2}
    noise_orders = {"noise_zeros": 0, "noise_poles": 1}
    model = vlab.fit_transfer_function(frf, **orders, domain="z")
    full = vlab.fit_box_jenkins(once, **orders, **noise_orders)
    nonlinear = vlab.fit_nonlinear(measurement(), poles=2, degree=2)
    study = _study()
    return [
        call(vlab.fit_transfer_function, frf=frf, **orders, domain="z"),
        call(vlab.fit_output_error, data=once, **orders),
        call(vlab.fit_box_jenkins, data=once, **orders, **noise_orders),
        call(vlab.fit_nonlinear, data=measurement(), poles=2, degree=2),
        call(vlab.compare_models, data=measurement(), poles=2, degree=2),
        call(vlab.scan_structures, data=once, poles=0),
        call(vlab.scan_orders, data=frf, orders=[(1, 2)]),
        call(vlab.scan_orders, data=once, orders=[(1, 2)]),
        call(vlab.validate, model=model, data=once),
        *(
            call(getattr(model, name))
            for name in ("confidence_interval", "covariance", "mode_intervals", "to_control")
        ),
        *(
            call(method, frequency_hz=[1.0, 2.0])
            for method in (model.evaluate, model.response_bound, model.response_deviation)
        ),
        call(full.noise_spectrum, frequency_hz=[1.0, 2.0]),
        call(full.error_bound, frequency_hz=[1.0, 2.0], samples=64),
        call(full.predict, data=once),
        call(model.simulate, u=once.u),
        call(nonlinear.simulate, u=once.u),
        # A scheduler is an address, and no test may call on one that it did not set up.
        call(vlab.run_study, **study, spared=("scheduler", "workers")),
        call(vlab.run_study(**study).to_dataframe),
    ]


def _state_space():
    frf, lines = vlab.estimate_bla(measurement()), [1.0, 2.0, 3.0]
    brief = vlab.Record(u=record().u[..., :44], y=record().y[..., :44], fs_hz=FS_HZ)
    model = vlab.fit_state_space(frf, order=2)
    vlab.save(model, "model.vlab")
    Path("frf.csv").write_text("f (Hz),real,imag\n1,1,0\n2,0.5,-0.5\n3,0.1,-0.3\n4,0,-0.2\n")
    return [
        call(vlab.fit_state_space, data=frf, order=1),
        call(vlab.fit_state_space, data=brief, order=1),
        call(vlab.scan_state_space, data=frf, orders=[1]),
        call(model.to_control),
        call(model.simulate, u=brief.u),
        call(vlab.import_frf, source=model.evaluate(lines), frequency_hz=lines),
        call(vlab.import_frf, source="frf.csv"),
        call(vlab.export, result=model, path="out.py"),
        call(vlab.load, path="model.vlab"),
    ]


def _files():
    data, frf = measurement(), vlab.estimate_bla(measurement())
    vlab.save(data, "good.vlab", signal=multisine())
    vlab.export(record(), "good.csv")
    study = vlab.run_study(**_study())
    return [
        call(vlab.save, data=data, path="out.vlab", signal=multisine()),
        call(vlab.load, path="good.vlab"),
        call(vlab.load_signal, path="good.vlab"),
        call(vlab.export, result=record(), path="out.csv"),
        call(vlab.export_signal, signal=multisine(), path="out.wav", full_scale=10),
        call(vlab.read_file, path="good.csv"),
        call(vlab.read_data, paths=Path("good.csv"), input="u", output="y", period=32),
        call(vlab.read_file("good.csv").to_record, input="u", output="y", resample=True),
        call(vlab.plot, result=frf),
        call(vlab.plot, result=record()),
        call(vlab.report_html, result=study),
        call(vlab.write_report, result=study, path="out.html"),
    ]


def _theory():
    return [
        call(theory.bussgang_gain, function=CUBIC),
        call(theory.static_gain, function=np.tanh, distribution="sine"),
        call(theory.dip_loss_db, averages=2),
        call(
            theory.direct_estimate_limit,
            plant=[1, 2j],
            controller=0.5,
            reference_power=1,
            disturbance_power=1,
        ),
        call(theory.filtered_uniform_bla, taps=[1, 0.5], frequency=[0.1, 0.2]),
        call(theory.least_squares_polynomial, function=np.tanh, degree=3, interval=(-1, 1)),
        call(theory.multisine_gain, polynomial=CUBIC, amplitudes=[1, 1]),
        call(theory.reachable_lines, excited=[1, 3], degree=2),
        call(theory.sine_harmonics, polynomial=CUBIC, amplitude=1),
        call(theory.taylor_polynomial, function=np.tanh, degree=3),
        call(theory.variance_ratio, degree=3),
        call(
            theory.volterra_bla,
            kernels=[[1, 0.5], None, np.ones((2, 2, 2))],
            frequency=[0.1, 0.2],
            powers=[1, 1],
        ),
    ]


def _decay(x, u):
    return (u - x[0],)


def _systems():
    plant, wave = systems.Linear(FILTER), np.linspace(-2, 2, 8)
    usual = [
        "Diesel",
        "Duffing",
        "Heater",
        "Hum",
        "OpAmp",
        "Robot",
        "Sledge",
        "Static",
        "WienerHammerstein",
        "Wing",
    ]
    return [
        *(call(getattr(systems, name)) for name in usual),
        call(systems.ColoredNoise, rms=0.1),
        call(systems.DeadZone, limit=1),
        call(systems.Saturation, limit=1),
        call(systems.Linear, system=FILTER),
        call(systems.Feedback, plant=([0, 0.2], [1, -0.5])),
        call(systems.Volterra, kernels=[[1, 0.5]]),
        call(systems.Ode, derivative=_decay, rest=[0.0]),
        call(systems.Circuit, netlist="duffing-circuit"),
        call(systems.WienerHammerstein.benchmark),
        call(systems.create, name="static"),
        call(plant.measure, signal=multisine()),
        call(plant.nearest, signal=multisine()),
        call(plant.truth, signal=multisine()),
        call(plant.simulate, u=wave, fs_hz=FS_HZ),
        call(plant.close),
    ]


def _devices():
    """They are built, which opens nothing. Only an emulator is ever asked to do something."""
    board = systems.device("emulated-heater")
    card = systems.SoundCard.emulated(systems.Static(), settle_s=0, max_latency_s=0.15)
    slow = vlab.multisine(fs_hz=0.125, period=32, rms=0.5, offset=2.5, seed=1)
    return [
        call(systems.RedPitaya, host="127.0.0.1"),
        call(systems.SoundCard, name="none"),
        call(systems.TCLab, port="none"),
        call(systems.device, name="emulated-heater"),
        *(call(each, signal=slow) for each in (board.nearest, board.duration_s, board.truth)),
        *(call(each) for each in (board.check, board.cancel, board.close)),
        *(
            call(each.emulated, plant=systems.Static())
            for each in (systems.RedPitaya, systems.SoundCard)
        ),
        call(systems.TCLab.emulated),
        call(card.check_wiring, signal=vlab.multisine(fs_hz=6000, period=128, rms=0.2, seed=1)),
    ]


# Each gives its calls. They read and write files in the working folder.
GROUPS = (_signals, _estimators, _models, _state_space, _files, _theory, _systems, _devices)
