"""Limits, faults and safe ends, through the real drivers against the emulators."""

import threading
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import Polynomial

import systems
import vlab
from systems.hardware._scpi import ScpiLink
from systems.hardware.emulators.tclab import BOARD
from tests.support import kinds
from tests.support.benches import FAST_DESIGN, FAST_DUFFING, served_red_pitaya

PITAYA_HZ = 125e6 / 16384
WIRE = systems.Static(Polynomial([0, 1]))


def card(**settings):
    device = systems.SoundCard.emulated(FAST_DUFFING, settle_s=0.2, **settings)
    return device, vlab.multisine(**FAST_DESIGN, realizations=4, seed=1)


def board(plant=BOARD, offset=2.5, **settings):
    device = systems.TCLab.emulated(plant, **{"settle_s": 20, "timeout_s": 0.5, **settings})
    design = {"fs_hz": 0.125, "period": 16, "rms": 0.5, "offset": offset}
    return device, vlab.multisine(**design, realizations=4, seed=1)


def pitaya(plant=FAST_DUFFING, **settings):
    device = systems.RedPitaya.emulated(plant, **{"timeout_s": 1, **settings})
    design = FAST_DESIGN | {"fs_hz": PITAYA_HZ, "period": 2048}
    return device, vlab.multisine(**design, realizations=4, seed=1)


every_bench = pytest.mark.parametrize("bench", [card, board, pitaya])


def within_record(record, action):
    """A progress callback that acts once, when so many records are finished."""
    pending = [action]
    return lambda done, total: pending.pop()() if done >= record and pending else None


@every_bench
@pytest.mark.parametrize("fault", ["unplugged", "time-out", "garbled"])
def test_a_fault_leaves_a_message_the_finished_data_and_the_outputs_off(bench, fault):
    device, signal = bench()
    emulator = device._emulator
    with pytest.raises(systems.DeviceError) as caught:
        device.measure(
            signal,
            seed=1,
            progress=within_record(2, lambda: setattr(emulator, "next_fault", fault)),
        )
    message = str(caught.value)
    cause = {"unplugged": "unplugged", "time-out": "answer|no samples", "garbled": "garbled|lost"}
    assert any(word in message for word in cause[fault].split("|"))
    assert "2 of 4 records were finished" in message
    assert "incomplete" in kinds(device.finished)
    if fault == "unplugged" and bench is not card:
        assert emulator.driving
        assert "MAY STILL BE ON" in message
    else:
        assert not emulator.driving
        assert "The outputs are off" in message
    kept, (again, _) = device.finished, bench()
    assert np.allclose(kept.y, again.measure(signal, seed=1).y[:2], atol=1e-9)

    emulator.next_fault = None
    assert device.measure(signal.redraw(realizations=1)).realizations == 1
    assert not emulator.driving


@every_bench
@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_any_exception_switches_off(bench, error):
    device, signal = bench()

    def fail():
        assert bench is card or device._emulator.driving
        raise error

    with pytest.raises(error) as caught:
        device.measure(signal, progress=within_record(1, fail))
    assert "The outputs are off. 1 of 4" in caught.value.__notes__[0]
    assert not device._emulator.driving
    assert device.finished.realizations == 1


@every_bench
def test_another_thread_can_cancel_but_not_measure(bench):
    device, signal = bench()
    refusals = []

    def intrude():
        try:
            device.measure(signal)
        except systems.DeviceError as error:
            refusals.append(error.kind)
        device.cancel()

    def from_thread():
        thread = threading.Thread(target=intrude)
        thread.start()
        thread.join()

    with pytest.raises(systems.DeviceError, match="stopped") as caught:
        device.measure(signal, progress=within_record(3, from_thread))
    assert (refusals, caught.value.kind) == (["busy"], "cancelled")
    assert device.finished.realizations == 3
    assert not device._emulator.driving


def test_one_user_holds_a_device_at_a_time():
    with served_red_pitaya() as emulator:
        host, port = emulator.host_and_port
        with systems.RedPitaya(host=host, port=port) as first:
            assert first.check().startswith("REDPITAYA")
            with pytest.raises(systems.DeviceError, match="Someone else"):
                systems.RedPitaya(host=host, port=port).check()
        second = systems.RedPitaya(host=host, port=port)
        assert second.check().startswith("REDPITAYA")
        assert second.truth(pitaya()[1]) is None
    with pytest.raises(systems.DeviceError, match="cannot be reached"):
        second.check()


@pytest.mark.parametrize(
    ("bench", "design", "cause"),
    [
        (card, {"fs_hz": 96_000}, "outside 100 to 48000 Hz"),
        (card, {"fs_hz": 47_990}, "not among its rates"),
        (card, {"offset": 0.01}, "offset of 0.01"),
        (card, {"rms": 0.5}, "beyond -1 to 1"),
        (board, {"fs_hz": 12.5, "offset": 5}, "outside 0.01 to 2 Hz"),
        (board, {"fs_hz": 1, "offset": 0}, "beyond 0 to 10"),
        (pitaya, {"fs_hz": 1220}, "not among its rates"),
        (pitaya, {"fs_hz": PITAYA_HZ, "period": 32768}, "limit is 16,384"),
    ],
)
def test_a_misfit_is_refused_before_anything_is_driven(bench, design, cause):
    device, _ = bench()
    usual = {"fs_hz": 6000, "period": 256, "rms": 0.02, "seed": 1}
    signal = vlab.multisine(**usual | design)
    with pytest.raises(vlab.InputError, match=cause) as caught:
        device.measure(signal)
    assert device._emulator.clock.now() == 0
    nearest = device.nearest(signal)
    assert f"fs_hz={nearest.fs_hz:.10g}, period={nearest.period}" in str(caught.value)
    assert isinstance(nearest, vlab.Multisine)
    assert nearest.samples.std() == pytest.approx(nearest.description["rms"])
    assert device.nearest(nearest) is nearest


def test_the_nearest_multisine_keeps_its_band_and_is_exact_in_the_generator():
    device, _ = pitaya(max_drive_v=0.05)
    wanted = vlab.multisine(
        fs_hz=1220, period=4096, band_hz=(0, 200), rms=0.022, grid="odd", seed=1
    )
    nearest = device.nearest(wanted)
    assert nearest.fs_hz / nearest.period == pytest.approx(3 * 125e6 / 2**30, rel=1e-12)
    assert 199 < nearest.frequency_hz[-1] <= 200
    assert 0.045 < np.abs(nearest.samples).max() <= 0.05


@every_bench
@given(
    fs_hz=st.floats(-3, 9).map(lambda power: 10**power),
    length=st.sampled_from([16, 250, 4096, 20_000]),
    rms=st.floats(1e-3, 30),
    offset=st.sampled_from([0, -3, 0.5, 20]),
    kind=st.sampled_from(["multisine", "periodic_noise", "noise"]),
)
def test_the_nearest_signal_always_fits(bench, fs_hz, length, rms, offset, kind):
    size = {"samples" if kind == "noise" else "period": length}
    signal = getattr(vlab, kind)(fs_hz=fs_hz, rms=rms, offset=offset, seed=1, **size)
    device = bench()[0]
    nearest, limits = device.nearest(signal), device.limits
    assert device.nearest(nearest) is nearest
    assert limits.input_range[0] <= nearest.samples.min() < nearest.samples.max()
    assert nearest.samples.max() <= limits.input_range[1]
    assert nearest.samples.shape[-1] <= limits.max_samples


@pytest.mark.parametrize("bench", [card, pitaya])
def test_clipping_is_named(bench):
    device, signal = bench(output_gain=12)
    warnings = device.measure(signal.redraw(realizations=1, seed=1)).warnings
    assert [each[:14] for each in warnings if each.kind == "clipping"] == ["Clipping in y:"]


@pytest.mark.parametrize("bench", [card, pitaya])
def test_a_missing_cable_is_named(bench):
    device, signal = bench(input_gain=1e-9, output_gain=1e-9)
    with pytest.raises(systems.DeviceError, match="Check the cable") as caught:
        device.measure(signal)
    assert caught.value.kind == "wiring"
    assert device.finished is None


def test_the_card_s_latency_is_found_to_the_sample():
    device, signal = card()
    latency = device.measure(signal, seed=2).source["system"]["latency_s"] * 48_000
    assert round(latency, 6) in {2048, 3072, 4096, 5120}


def test_a_record_with_lost_samples_is_measured_again():
    device, signal = card()
    emulator, play = device._emulator, device._emulator.play_and_record

    def once_badly(played, run):
        heard = play(played, run)
        emulator.next_fault = None
        return heard

    emulator.next_fault, emulator.play_and_record = "garbled", once_badly
    data = device.measure(signal, periods=1, seed=1)
    assert kinds(data) == {"repeated"}
    assert np.corrcoef(data.u.ravel(), signal.samples.ravel())[0, 1] > 0.99


def test_the_heater_stops_at_its_temperature_limit():
    device, signal = board(offset=8.5, max_temperature_c=45, settle_s=600)
    with pytest.raises(systems.DeviceError, match=r"reached 45\.\d °C.*outputs are off") as caught:
        device.measure(signal, seed=1)
    assert caught.value.kind == "too-hot"
    assert not device._emulator.driving


@pytest.mark.parametrize(("stall_s", "kind"), [(0.5, "jitter"), (7, "lost-samples"), (60, None)])
def test_late_readings_are_noticed(stall_s, kind):
    device, signal = board()
    answer, lines = device._emulator._answer, []

    def slow_once(line):
        lines.append(line)
        if len(lines) == 50:
            device._emulator.clock.sleep(stall_s + 2)
        return answer(line)

    device._emulator._answer = slow_once
    if kind is None:
        with pytest.raises(systems.DeviceError, match="stood still"):
            device.measure(signal)
    else:
        assert kinds(device.measure(signal.redraw(realizations=1))) == {kind}


def test_without_the_thyristor_the_board_is_linear():
    device, _ = board(replace(BOARD, delay_s=9), thyristor=False, power_limit=100, settle_s=1200)
    signal = vlab.multisine(
        fs_hz=0.125, period=64, band_hz=(0, 0.01), rms=1.5, offset=5, grid="odd", seed=1
    )
    analysis = vlab.analyze(device.measure(signal, periods=4, seed=1))
    s = 2j * np.pi * signal.frequency_hz
    expected = 4 / (7e-5 * 1005) / 2 / 10 * np.exp(-9 * s) / ((1 + 140 * s) * (1 + 20 * s))
    assert device.truth(signal).response.ravel() == pytest.approx(expected)
    deviation = np.sqrt(analysis.frf.noise_variance_of_mean.mean())
    assert np.abs(analysis.frf.response.ravel() - expected).max() < 4 * deviation
    assert analysis.levels[0].even_db < analysis.levels[0].noise_db + 8


def test_the_board_also_answers_over_tcp_as_it_must_on_windows():
    device, _ = board()
    device._emulator.running = device._emulator._on_loopback
    assert device.check().startswith("TCLab Firmware")


@pytest.mark.parametrize("ending", [b"", b"\r\n"])
def test_both_endings_of_a_binary_block_are_read(ending):
    device, signal = pitaya(WIRE)
    device._emulator.block_ending = ending
    response = vlab.estimate_bla(device.measure(signal, seed=1)).response
    assert np.abs(response - 1).max() < 0.01


def test_the_emulator_keeps_the_generator_s_steps_and_range():
    """Without these limits, the tests of the adapter would prove little."""
    emulator = pitaya(WIRE)[0]._emulator
    with emulator.running():
        link = ScpiLink("board", *emulator.host_and_port, 5)
        table = 3 * np.sin(2 * np.pi * np.arange(16384) / 16384)
        link.send("SOUR1:FUNC ARBITRARY", f"SOUR1:TRAC:DATA:DATA {','.join(map(str, table))}")
        link.send("SOUR1:FREQ:FIX 0.3", "SOUR1:VOLT 0.5", "OUTPUT1:STATE ON", "SOUR1:TRIG:INT")
        link.send("ACQ:DEC 65536", "ACQ:DEC 100", "ACQ:START", "ACQ:TRIG NOW")
        assert link.ask("SOUR1:FREQ:FIX?") == "0.3"
        emulator.clock.sleep(10)
        wave = np.array(link.ask("ACQ:SOUR1:DATA?").strip("{}").split(","), dtype=float)
        link.close()
    assert np.abs(wave).max() == pytest.approx(0.5, abs=1e-3)
    lines = np.abs(np.fft.rfft(wave))
    assert lines[3] > 1e3 * max(lines[2], lines[4])  # 0.3 Hz is played as 3 × 0.1164 Hz


def test_a_script_runs_on_a_device_with_no_other_change():
    signal = vlab.multisine(
        fs_hz=1220,
        period=1024,
        band_hz=(0, 200),
        rms=0.022,
        grid="odd-random",
        realizations=4,
        seed=1,
    )
    modes = [
        vlab.analyze(plant.measure(signal, periods=2, seed=2), fit=(0, 2)).model.modes[0]
        for plant in (systems.Duffing(), systems.device("emulated-duffing"))
    ]
    assert modes[1].frequency_hz == pytest.approx(modes[0].frequency_hz, abs=0.02)


def test_describing_functions_move_to_the_board_s_frequencies():
    cubic = systems.Static(Polynomial([0, 1, 0, 1]))
    found = vlab.measure_describing_functions(
        pitaya(cubic)[0], fs_hz=10_000, frequency_hz=[130], amplitude=[0.5], seed=1
    )
    assert found.frequency_hz == pytest.approx([130], rel=0.05)
    assert found.per_amplitude[0, 0, [0, 2], 0] == pytest.approx([1 + 3 / 16, 1 / 16], abs=1e-3)


def test_a_plant_that_diverges_behind_an_emulator_says_so():
    device, signal = pitaya(replace(FAST_DUFFING, k3=-400))
    with pytest.raises(systems.SteadyStateError, match="diverges"):
        device.measure(signal)
