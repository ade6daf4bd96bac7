"""The adapters against what the makers' firmware and drivers do."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.signal import lfilter

import systems
import vlab
from systems.hardware._heater_watch import HeaterWatch
from tests.support import kinds
from tests.support.benches import FAST_DESIGN
from tests.support.stand_ins import SKETCHES, Sketch, WindowsSound
from tests.systems.hardware.test_devices import WIRE, pitaya

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="It needs a pseudo-terminal")


def one(signal):
    return signal.redraw(realizations=1, seed=1)


@pytest.mark.parametrize("spelling", ["STA", "START"])
def test_a_wire_reads_right_when_in2_has_no_write_pointer(spelling):
    device, signal = pitaya(WIRE)
    device._emulator.second_pointer, device._emulator.spellings = False, {spelling}
    response = vlab.estimate_bla(device.measure(one(signal), seed=1)).response
    assert np.abs(response - 1).max() < 0.01


@pytest.mark.parametrize("generation", [1, 2])
def test_each_generation_plays_the_level_into_50_ohm(generation):
    device, signal = pitaya(WIRE)
    device._emulator.generation = generation
    data = device.measure(one(signal), seed=1)
    assert data.u.std() == pytest.approx(signal.samples.std(), rel=0.01)
    assert "wiring" not in kinds(data)


def test_an_output_without_its_50_ohm_is_named():
    device, signal = pitaya(WIRE)
    device._emulator._gains = (2, 1, 1)
    assert "End OUT1 in 50 Ω" in " ".join(device.measure(one(signal), seed=1).warnings)


def test_a_refused_amplitude_never_switches_the_output_on():
    device, signal = pitaya(WIRE)
    answer, lines = device._emulator._answer, []

    def refuse(line):
        lines.append(line)
        return answer("SOUR1:VOLT 9" if line.startswith("SOUR1:VOLT") else line)

    device._emulator._answer = refuse
    with pytest.raises(systems.DeviceError, match="refused a command: SOUR1:VOLT failed"):
        device.measure(one(signal))
    assert "OUTPUT1:STATE ON" not in lines


def low_pass(x):
    return lfilter([0.03], [1, -0.97], x)


def windows_card(monkeypatch, cables, name="USB Audio WASAPI", **settings):
    sound = WindowsSound(cables).install(monkeypatch)
    return sound, systems.SoundCard(name=name, settle_s=0.05, max_latency_s=0.15, **settings)


SIGNAL = vlab.multisine(**FAST_DESIGN | {"rms": 0.15}, seed=1)


@pytest.mark.parametrize(
    ("names", "host_api"),
    [
        ({"name": "USB Audio"}, 2),
        ({"name": "USB Audio, Windows WASAPI"}, 2),
        ({"name": "usb audio mme"}, 0),
        (
            {
                "name": "Speakers (USB Audio CODEC), Windows WASAPI",
                "capture_name": "Line (USB Audio CODEC), Windows WASAPI (2 in, 0 out)",
            },
            2,
        ),
    ],
)
def test_the_documented_names_find_the_card_on_windows(names, host_api, monkeypatch):
    sound, device = windows_card(monkeypatch, lambda x: (x, low_pass(x)), **names)
    assert kinds(device.measure(SIGNAL)) == {"unchecked-wiring"}
    assert [(each["name"][:4], each["hostapi"]) for each in sound.opened] == [
        ("Line", host_api),
        ("Spea", host_api),
    ]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"name": "Audio"}, "several.*Realtek.*USB Audio"),
        ({"name": "Speakers"}, "capture_name"),
        ({"name": "Headset"}, "microphone input is mono"),
        ({"name": "USB MME", "capture_name": "USB WASAPI"}, "different host APIs"),
        ({"rate_hz": 44_100}, "own rate is 48000 Hz"),
    ],
)
def test_a_card_that_does_not_fit_is_explained(settings, cause, monkeypatch):
    with pytest.raises(systems.DeviceError, match=cause):
        windows_card(monkeypatch, None, **settings)[1].check()


def test_wasapi_works_from_any_thread(monkeypatch):
    _, device = windows_card(monkeypatch, lambda x: (x, low_pass(x)))
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(device.measure, SIGNAL).result().realizations == 1


@pytest.mark.parametrize(
    ("cables", "cause"),
    [
        (lambda x: (x, x), "the input is mono"),
        (lambda x: (x, 0.7 * x), "the input is mono"),
        (lambda x: (0 * x, 0 * x), "macOS.*microphone permission"),
        (lambda x: (0 * x, x), "seem to be swapped"),
    ],
)
def test_inputs_that_give_no_measurement_are_refused(cables, cause, monkeypatch):
    sound, device = windows_card(monkeypatch, cables)
    sound.noise = 0
    with pytest.raises(systems.DeviceError, match=cause):
        device.measure(SIGNAL)


def coupled(x):
    return lfilter([1, -1], [1, -np.exp(-2 * np.pi * 5 / 48_000)], x)


@pytest.mark.parametrize(
    ("cables", "warning"),
    [
        (lambda x: (low_pass(x), x), "The inputs seem to be swapped"),
        (lambda x: (x, x), "The output equals the input"),
        (lambda x: (x, np.clip(2 * low_pass(x), -0.35, 0.35)), "Clipping in y: its peaks are cut"),
        (lambda x: (x, coupled(np.clip(2 * low_pass(x), -1, 0.35))), "Clipping in y"),
        (lambda x: (np.clip(x, -0.3, 0.3), low_pass(x)), "Clipping in u"),
    ],
)
def test_a_doubtful_recording_gets_a_warning(cables, warning, monkeypatch):
    data = windows_card(monkeypatch, cables)[1].measure(SIGNAL)
    assert any(each.startswith(warning) for each in data.warnings)


def test_steps_are_not_taken_for_clipping(monkeypatch):
    _, device = windows_card(monkeypatch, lambda x: (x, low_pass(x)))
    square = vlab.PeriodicSignal(samples=np.repeat([0.02, -0.02], 512), fs_hz=6000)
    assert "clipping" not in kinds(device.measure(square, seed=1))


def on_sketch(version, offset=5, **settings):
    usual = {"thyristor": False, "settle_s": 0, "timeout_s": 1}
    device = systems.TCLab.emulated(**usual | settings)
    device._emulator = Sketch(version, limit=device.power_limit)
    design = {"fs_hz": 0.125, "period": 32, "band_hz": (0, 0.008), "rms": 0.3 * min(offset, 5)}
    return device, vlab.multisine(**design, offset=offset, seed=1)


@on_linux
@pytest.mark.parametrize("version", SKETCHES)
def test_each_firmware_gives_the_plant_s_response(version):
    device, signal = on_sketch(version, settle_s=800, power_limit=150)
    frf = vlab.estimate_bla(device.measure(signal, seed=1))
    # The sensor's noise of 0.18 °C leaves 0.01 °C/V at each line.
    assert np.abs(frf.response - device.truth(signal).response).max() < 0.04
    assert not device._emulator.driving


@on_linux
def test_a_limit_that_the_firmware_lacks_is_refused():
    with pytest.raises(systems.DeviceError, match="no more than power_limit = 200"):
        on_sketch("1.01", power_limit=255, baud=9600)[0].check()


@on_linux
@pytest.mark.parametrize(("offset", "supply_s", "by_s"), [(5, 0, 240), (1, 0, 400), (5, 300, 1400)])
def test_a_heater_without_power_is_noticed_in_minutes(offset, supply_s, by_s):
    device, signal = on_sketch("2.0.1", offset, settle_s=900)
    device._emulator.supply_until_s = supply_s
    with pytest.raises(systems.DeviceError, match="power supply"):
        device.measure(signal, seed=1)
    assert device._emulator.clock.now() < by_s


@on_linux
def test_a_board_that_starts_warm_is_not_taken_for_one_without_power():
    device, _ = on_sketch("2.0.1", settle_s=600)
    for level in (5, 5, 2):
        device.measure(vlab.Signal(samples=np.full(4, level), fs_hz=0.125), seed=1)


@on_linux
def test_a_port_in_use_is_left_alone():
    device, _ = on_sketch("2.0.1")
    hold = "import sys; port = open(sys.argv[1]); print(flush=True); sys.stdin.read()"
    with device:
        command = [sys.executable, "-c", hold, device._emulator.address]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
            other.stdout.readline()
            with pytest.raises(systems.DeviceError, match=f"process {other.pid}") as caught:
                device.check()
        assert (caught.value.kind, device._emulator.heard) == ("busy", [])
        assert device.check().startswith("TCLab")


@on_linux
def test_the_heater_of_an_unseen_program_stays_on():
    device, signal = on_sketch("2.0.1")
    device._emulator._change(Q1=40)
    for action in (device.check, lambda: device.measure(signal)):
        with pytest.raises(systems.DeviceError, match="on at 40 %"):
            action()
    assert device._emulator.driving


@pytest.mark.parametrize("name", ["tclab_step_test.csv", "tclab_sine_test_5min_period.csv"])
def test_a_real_board_is_never_taken_for_one_without_power(name, real_data):
    """From any moment on, so from warm starts too."""
    rows = np.loadtxt(real_data / "tclab" / name, delimiter=",", skiprows=1)
    for start in range(0, len(rows), 50):
        other = []
        watch = HeaterWatch(1.0, other.pop)
        for _, t1, t2, q1, _ in rows[start:].tolist():
            other.append(t2)
            assert not watch.stays_cold(2 * q1, t1)
