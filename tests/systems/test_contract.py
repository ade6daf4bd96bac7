"""What every system must do, be it a plant or an adapter with a plant behind it."""

import os
from dataclasses import dataclass, replace
from unittest import mock

import numpy as np
import pytest

import systems
import vlab
from systems.lookup import find
from tests.support import db, kinds
from tests.support.benches import FAST_DESIGN, FAST_DUFFING, JACK_SETTINGS, jack_bench

NAMES = [
    "duffing",
    "heater",
    "opamp",
    "emulated-duffing",
    "emulated-wiener-hammerstein",
    "emulated-heater",
    "emulated-opamp",
    "red-pitaya-duffing",
    "red-pitaya-wiener-hammerstein",
    "jack",
]
SHORTER = {
    "emulated-duffing": {"period": 1024},
    "emulated-wiener-hammerstein": {"period": 1024},
    "emulated-heater": {"realizations": 6},
}


@dataclass
class Case:
    system: systems.System
    signal: vlab.Multisine
    plant: systems.System  # for the truth

    def __post_init__(self):
        self.reports = []
        emulator = getattr(self.plant, "_emulator", None)
        self.behind = self.plant if emulator is None else emulator.plant
        self.data = self.system.measure(
            self.signal, periods=2, seed=3, progress=lambda *state: self.reports.append(state)
        )


@pytest.fixture(scope="module", params=NAMES)
def case(request, tmp_path_factory):
    name = request.param
    if name == "jack":
        with (
            jack_bench(tmp_path_factory.mktemp("jack")) as jack,
            mock.patch.dict(os.environ, jack.environment),
        ):
            signal = vlab.multisine(**FAST_DESIGN, grid="odd-random", realizations=8, seed=1)
            yield Case(systems.SoundCard(**JACK_SETTINGS), signal, FAST_DUFFING)
            import sounddevice

            sounddevice._terminate()  # while its server is still there
        return
    if name.startswith("red-pitaya"):
        folder, plant = tmp_path_factory.mktemp("devices"), name.removeprefix("red-pitaya-")
        table = f"[devices.{name}]\nkind = 'red-pitaya'\nplant = '{plant}'\nemulated = true"
        (folder / "devices.toml").write_text(f"version = 1\n{table}")
        with mock.patch.dict(os.environ, VLAB_DEVICES=str(folder / "devices.toml")):
            entry = find(name)
    else:
        entry = find(name)
    system = entry.build({})
    yield Case(system, entry.multisine(seed=1, **SHORTER.get(name, {})), system)


def test_a_measurement_has_the_signal_s_layout(case):
    data, signal = case.data, case.signal
    assert data.u.shape == data.y.shape == (len(signal.samples), 2, 1, signal.period)
    assert data.fs_hz == signal.fs_hz
    assert np.array_equal(data.excited, signal.excited)
    assert (data.inputs, data.outputs) == (case.system.inputs, case.system.outputs)
    assert data.source["signal"] == signal.description
    assert not data.u.flags.writeable


def test_the_input_is_the_signal(case):
    played = case.data.u if case.data.r is None else case.data.r
    found, sent = (np.fft.rfft(each[:, 0]) for each in (played[:, 0], case.signal.samples))
    top = case.signal.excited[case.signal.excited.size // 2 :]  # clear of a card's AC coupling
    assert np.abs(found[:, top] / sent[:, top] - 1).max() < 0.05


def test_progress_runs_up_to_the_last_record(case):
    done = [each for each, _ in case.reports]
    assert done == sorted(done)
    assert case.reports[-1] == (len(case.signal.samples),) * 2


def test_the_bla_and_the_levels_match_the_truth(case):
    analysis = vlab.analyze(case.data)
    truth = case.plant.truth(case.signal, realizations=128)
    frf = analysis.frf
    assert not kinds(analysis) & {"clipping", "leakage", "transient", "jitter", "lost-samples"}
    slack = 0 if truth.standard_error is None else truth.standard_error
    inside = np.abs(frf.response - truth.response) <= np.hypot(frf.bound(0.95), 2 * slack)
    assert inside.mean() > 0.95 - 4 * np.sqrt(0.05 * 0.95 / inside.size)

    # Each realization alone gives the levels, and their scatter the standard error.
    data = case.data
    singles = [
        vlab.analyze_distortions(
            vlab.Measurement(
                u=data.u[[m]],
                y=data.y[[m]],
                r=None if data.r is None else data.r[[m]],
                fs_hz=data.fs_hz,
                excited=data.excited,
            ),
            correct_input=data.r is None,
        ).levels[0]
        for m in range(data.realizations)
    ]
    found = analysis.levels[0]
    for name in ("odd_db", "even_db"):
        each = [getattr(single, name) for single in singles]
        own = 0 if truth.level_errors is None else getattr(truth.level_errors[0], name)
        error = np.hypot(np.std(each, ddof=1) / np.sqrt(len(each)), own)
        expected = db(10 ** (getattr(truth.levels[0], name) / 10) + 10 ** (found.noise_db / 10))
        assert getattr(found, name) == pytest.approx(expected, abs=4 * error)


def test_an_adapter_adds_nothing_but_noise(case):
    """With the very same phases, the distortion is the same too. That is a far sharper test."""
    plant = replace(case.behind, input_noise=0, output_noise=0)
    exact, found = (vlab.estimate_bla(each) for each in (plant.measure(case.signal), case.data))
    errors = np.abs(found.response - exact.response) ** 2
    # A card's coupling, and a board's rounding of its timing, may cost up to 0.3 %.
    allowed = found.noise_variance_of_mean + np.abs(0.003 * exact.response) ** 2
    assert np.mean(errors / allowed) < 1.3 + 5 / np.sqrt(errors.size)


def test_what_does_not_fit_is_refused(case):
    two = vlab.multisine(fs_hz=case.signal.fs_hz, period=64, inputs=2)
    for signal, cause in ((two, "2 channel"), ([1, 2, 3], "must be a Signal")):
        with pytest.raises(vlab.InputError, match=cause):
            case.system.measure(signal)
    with pytest.raises(vlab.InputError, match="periods=0"):
        case.system.measure(case.signal, periods=0)
    assert case.system.nearest(case.signal) is case.signal


def test_noise_gives_a_record_unless_only_periods_can_be_played(case):
    signal = case.system.nearest(case.signal.equivalent_noise(seed=2))
    with case.system as system:
        data = system.measure(signal, seed=1)
    if isinstance(system, systems.RedPitaya):
        assert isinstance(data, vlab.Measurement)
        return
    assert isinstance(data, vlab.Record)
    played = data.u if data.r is None else data.r
    assert np.corrcoef(played.ravel(), signal.samples.ravel())[0, 1] > 0.97
    expected = case.behind.measure(signal, seed=1).y.ravel()
    assert np.corrcoef(data.y.ravel(), expected)[0, 1] > 0.97
