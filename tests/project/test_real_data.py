"""The library on public measurements. docs/validation.md credits the people who made them."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import systems
import vlab
from tests.support import kinds


def silverbox(folder, late=0):
    record = vlab.read_file(folder / "silverbox/SNLS80mV.mat").to_record(
        input="V1", output="V2", fs_hz=610.3515625
    )
    return record.cut(period=8192, start=40986 + late, stride=8692, realizations=10, periods=1)


def f16(folder, name, **layout):
    recording = vlab.read_file(folder / f"f16/F16Data_{name}.mat")
    return recording.to_record(input="Force", output="Acceleration", reference="Voltage").cut(
        **layout
    )


def test_the_twin_follows_the_real_circuit(real_data):
    data = silverbox(real_data)
    u, y = (x - x.mean(axis=-1, keepdims=True) for x in (data.u, data.y))
    signal = vlab.PeriodicSignal(samples=u[:, 0], fs_hz=data.fs_hz)
    twin = systems.Duffing(output_noise=0).measure(signal, periods=1)
    assert np.sqrt(np.mean((twin.y - y) ** 2)) < 0.4e-3


def test_the_silverbox_even_level_without_correction(real_data):
    result = vlab.analyze_distortions(silverbox(real_data), correct_input=False)
    assert result.levels[0].even_db == pytest.approx(-48.2, abs=0.1)


def test_a_window_five_samples_late_leaks(real_data):
    assert "leakage" not in kinds(vlab.estimate_bla(silverbox(real_data)))
    assert "leakage" in kinds(vlab.estimate_bla(silverbox(real_data, late=5)))


def test_the_f16_transient_and_drift_are_found(real_data):
    whole = vlab.analyze_distortions(
        f16(real_data, "SpecialOddMSine_Level1_Validation", period=16384)
    )
    assert "transient" in kinds(whole)
    assert whole.lines.excited.size == 906
    assert "drift" in kinds(
        vlab.estimate_bla(f16(real_data, "FullMSine_Level7", period=8192, skip_periods=1))
    )


def test_the_f16_levels_are_compared(real_data):
    files = [real_data / f"f16/F16Data_FullMSine_Level{level}.mat" for level in (1, 3, 7)]
    roles = {"input": "Force", "output": "Acceleration", "reference": "Voltage"}
    analysis = vlab.analyze(vlab.read_data(files, **roles, period=8192, skip_periods=1))
    assert analysis.warnings[0].kind == "mixed-levels"
    assert analysis.sweep.values == pytest.approx([12.4, 36.8, 97.8], rel=0.01)
    assert [each.linear_enough for each in analysis.verdicts] == [False] * 3


@pytest.mark.parametrize("roles", ["vir qm qg", "vir qm", "qg qm", "qg vir", "qm vir qg", "qm vir"])
def test_the_emps_drive_does_not_pass_on_two_detection_lines(real_data, roles):
    named = dict(zip(("input", "output", "reference"), roles.split(), strict=False))
    data = vlab.read_data(real_data / "emps/DATA_EMPS.mat", **named, fs_hz=1000, period=6240)
    assert not vlab.analyze(data).verdicts[0].linear_enough


def test_the_motor_bench_lines(real_data):
    recording = vlab.read_file(real_data / "motor_bench/MultisineTypeA.mat")
    record = recording.to_record(input="iq_adx", output="omega_max", reference="iq_refx")
    assert vlab.find_lines(record.cut(period=2500, skip_periods=1)).excited.tolist() == list(
        range(11, 251)
    )


def test_the_steering_mirror_bla(real_data):
    u, y = (
        np.load(real_data / f"fsm/{name}_100mV_train.npy").transpose(2, 3, 1, 0) for name in "uy"
    )
    frf = vlab.estimate_bla(vlab.Measurement(u=u, y=y, fs_hz=6400))
    expected = [
        [-111.39, -127.55, -109.86],
        [-117.92, -110.04, -107.96],
        [-109.49, -108.53, -115.66],
    ]
    assert frf.magnitude_db[frf.frequency_hz == 100][0] == pytest.approx(
        np.array(expected), abs=0.1
    )
    assert any(text.startswith("Records 1, 2, counted from 0") for text in frf.warnings)
    assert frf.condition_number.max() < 1.1


@pytest.mark.parametrize(
    "estimate", [vlab.estimate_frf, partial(vlab.estimate_frf_lpm, half_width=60)]
)
def test_the_wiener_hammerstein_benchmark_shows_its_notch(real_data, estimate):
    record = vlab.read_file(real_data / "wiener_hammerstein/WienerHammerBenchMark.mat").to_record()
    frf = estimate(replace(record, u=record.u[..., 5200:105200], y=record.y[..., 5200:105200]))
    centres_hz = np.arange(100, 7000, 50)
    gains = np.array(
        [abs(frf.response[abs(frf.frequency_hz - at) < 50].mean()) for at in centres_hz]
    )
    assert gains[0] == pytest.approx(0.78, abs=0.02)
    assert centres_hz[gains.argmin()] == pytest.approx(5750, abs=150)


def test_the_f16_is_stable_at_high_orders(real_data):
    frf = vlab.estimate_bla(f16(real_data, "FullMSine_Level3", period=8192, skip_periods=1))
    for order in (8, 14, 20):
        model = vlab.fit_state_space(frf, order=order)
        assert model.stable
        assert min(abs(mode.frequency_hz - 7.2) for mode in model.modes) < 0.15
