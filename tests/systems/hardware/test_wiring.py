"""The wiring check, on a card whose two inputs distort alike."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

import systems
import vlab
from tests.support import ROOT, kinds
from tests.systems.hardware.test_devices import pitaya
from tests.systems.hardware.test_makers import low_pass, windows_card

CUBIC = 0.4
DESIGN = {"fs_hz": 6000, "period": 1024, "band_hz": (0, 1000), "rms": 0.15, "seed": 1}
SIGNAL = vlab.multisine(**DESIGN, grid="odd-random", realizations=4)


def recorder(plant):
    return lambda x: [each - CUBIC * each**3 for each in (x, plant(x))]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("VLAB_WIRING", str(tmp_path))
    return tmp_path


@pytest.fixture(scope="module")
def checked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("checked")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("VLAB_WIRING", str(folder))
        return windows_card(patch, recorder(lambda x: x))[1].check_wiring(SIGNAL), folder


@pytest.fixture
def measure(checked, folder, monkeypatch):
    """With a device that is built anew, as in a later program."""
    shutil.copytree(checked[1], folder, dirs_exist_ok=True)

    def run(plant, signal=SIGNAL, **settings):
        return windows_card(monkeypatch, recorder(plant), **settings)[1].measure(signal)

    return run


def linear(x):
    return 2 * low_pass(x)


def test_the_floor_is_that_of_the_cubic_term(checked):
    found, _ = checked
    assert (found.faults, found.swapped) == ((), None)
    assert "cannot tell whether the inputs are swapped" in str(found)
    # A Gaussian signal gives 6 a² σ⁴, of which two thirds lie in a flat band. The worst quarter of
    # the band, and the scatter of four realizations, add up to 3 dB.
    expected = 10 * np.log10(4 * CUBIC**2 * np.array(found.rms) ** 4)
    assert np.array(found.floor_db) == pytest.approx(expected + 1, abs=2.5)


@pytest.mark.parametrize(
    ("kind", "rms"), [("odd-random", 0.06), ("odd-random", 0.15), ("full", 0.15), ("noise", 0.15)]
)
def test_the_instrument_s_distortion_is_not_blamed_on_the_plant(kind, rms, measure, folder):
    design = DESIGN | {"rms": rms}
    if kind == "noise":
        signal = vlab.noise(samples=design.pop("period"), **design)
    else:
        signal = vlab.multisine(**design, grid=kind, realizations=4)
    vlab.save(measure(linear, signal), folder / "data.vlab")
    data = vlab.load(folder / "data.vlab")
    blind, informed = (
        vlab.analyze(each, accuracy_db=-70) for each in (replace(data, source={}), data)
    )
    assert blind.verdicts[0].linear_enough is False
    assert (informed.verdicts[0].linear_enough, informed.verdicts[0].distortion_db) == (None, None)
    assert "the instrument's own distortion" in informed.verdicts[0].text
    assert "instrument-floor" in kinds(informed)
    assert not {"no-floor", "unchecked-wiring"} & kinds(informed)
    if kind == "full":
        assert any(x.nonlinear for x in vlab.analyze_linearity(replace(data, source={})).tests)
        assert not any(x.nonlinear for x in vlab.analyze_linearity(data).tests)


def test_the_floor_falls_with_the_level_and_leaves_the_plant_its_own(measure):
    """This distortion is under the floor of the usual level, and far above that of a low one."""
    signal = vlab.multisine(**DESIGN | {"rms": 0.04}, grid="odd-random", realizations=4)
    verdict = vlab.analyze(measure(lambda x: x + 4 * x**3, signal), accuracy_db=-50).verdicts[0]
    assert verdict.linear_enough is False
    assert verdict.distortion_db == pytest.approx(10 * np.log10(3 * 3.6**2 * 0.04**4), abs=3)


def test_another_band_or_other_settings_need_another_check(measure):
    wider = vlab.multisine(**DESIGN | {"band_hz": (0, 2500)})
    assert "no-floor" in kinds(vlab.analyze(measure(linear, wider)))
    assert "unchecked-wiring" in kinds(measure(linear, wider, output_gain=0.5))


@pytest.mark.parametrize("damage", [None, {"version": 2}, {"band_hz": [1, 2], "channels": 3}])
def test_a_damaged_floor_is_named(damage):
    data = systems.Static().measure(SIGNAL, seed=1)
    assert "no-floor" in kinds(vlab.analyze(replace(data, source={"instrument_floor": damage})))


SHORT = vlab.multisine(**DESIGN | {"period": 256, "rms": 0.2})
WRONG_GAIN, NO_WIRE = "output_gain = 0.8", "Take the plant out"


@pytest.mark.parametrize(
    ("with_wire", "without", "expected", "fault"),
    [
        (lambda x: (x, x), lambda x: (x, 0 * x), {"swapped": False, "gain": 1}, None),
        (lambda x: (x, x), lambda x: (x, x), {"swapped": None}, None),
        (lambda x: (x, x), lambda x: (0 * x, x), {"swapped": True}, "swapped"),
        (lambda x: (x / 2, 0.4 * x), None, {"gain": 0.8, "drive": 0.5}, WRONG_GAIN),
        (lambda x: (x, -x), None, {"gain": -1}, "inverted"),
        (lambda x: (x, np.roll(x, 1)), None, {"shift_s": 1 / 48_000, "gain": 1}, "20.8 µs later"),
        (lambda x: (np.roll(x, 300), x), None, {"shift_s": -300 / 48_000}, "earlier"),
        (lambda x: (x, low_pass(x)), None, {"rms": ()}, NO_WIRE),
    ],
)
def test_each_fault_is_found_and_remembered(with_wire, without, expected, fault, monkeypatch):
    sound, device = windows_card(monkeypatch, None)
    steps = iter([with_wire, without or with_wire])
    found = device.check_wiring(SHORT, ask=lambda _: setattr(sound, "cables", next(steps)))
    for name, value in expected.items():
        assert getattr(found, name) == (pytest.approx(value, rel=2e-3) if value else value)
    assert [fault in each for each in found.faults] == ([True] if fault else [])
    sound.cables = lambda x: (x, low_pass(x))
    later = device.measure(SHORT)
    assert kinds(later) == ({"wiring"} if fault else set())
    # What has another gain may be the plant, whose distortion is no floor.
    assert ("instrument_floor" in later.source) == (fault not in (WRONG_GAIN, NO_WIRE))


def test_a_wrong_jumper_and_a_missing_termination_are_found():
    device, signal = pitaya(max_drive_v=0.1)
    device._emulator._gains = (2, 1, 1 / 20)
    found = device.check_wiring(signal)
    assert (found.drive, found.gain) == pytest.approx((2, 0.05), rel=0.01)
    assert len(found.faults) == 2


def test_the_sample_opens_and_a_damaged_file_is_named(checked, folder, monkeypatch):
    _, device = windows_card(monkeypatch, recorder(linear))
    (name,) = (file.name for file in checked[1].iterdir())
    assert name == "9b65910e3193ad8f.json"  # a stored check is found by this name
    sample = (ROOT / "tests" / "samples" / "wiring-1.json").read_text(encoding="utf-8")
    (folder / name).write_text(sample, encoding="utf-8")
    assert device.measure(SHORT).source["instrument_floor"] == json.loads(sample)["floors"][0]
    (folder / name).write_text(sample.replace('"odd"', '"old"'), encoding="utf-8")
    assert "The wiring check was not used" in " ".join(device.measure(SHORT).warnings)
