"""Each fault of a measurement is named, and a sound measurement raises no alarm."""

from dataclasses import replace

import numpy as np
import pytest

import systems
import vlab
from tests.support import kinds, odd_random
from tests.support.resonance import cut, recorded

FAULTS = {"transient", "drift", "leakage", "clipping", "mains"}


def faults(data):
    return kinds(vlab.analyze_distortions(data)) & FAULTS


def measured(periods=4, realizations=2, **noise):
    return systems.Duffing(**noise).measure(
        odd_random(realizations=realizations), periods=periods, seed=1
    )


def test_sound_measurements_raise_no_alarm():
    colored = systems.ColoredNoise(rms=1e-3, filter=([1], [1, -0.9]))
    plants = [
        systems.Duffing(),
        systems.Duffing(output_noise=0),
        systems.Duffing(process_noise=1e-3, input_noise=1e-3),
        systems.Duffing(output_noise=colored),
        systems.WienerHammerstein(output_noise=1e-2),
    ]
    rng, alarms = np.random.default_rng(1), []
    for seed in range(400):
        grid = ["full", "odd", "odd-random", "log"][seed % 4]
        signal = odd_random(
            grid=grid, period=2 ** rng.integers(8, 13), realizations=rng.integers(1, 5), seed=seed
        )
        alarms += faults(plants[seed % 5].measure(signal, periods=rng.integers(1, 5), seed=seed))
    assert len(alarms) <= 4, alarms  # 1 %


@pytest.mark.parametrize(
    ("periods", "expected"), [(1, "leakage"), (2, "transient"), (4, "transient")]
)
def test_a_start_from_rest(periods, expected):
    signal = odd_random(realizations=1, rms=0.005)
    u = np.tile(signal.samples.ravel(), periods + 1)
    y = systems.Duffing().simulate(u, fs_hz=1220) + np.random.default_rng(1).normal(0, 1e-5, u.size)
    record = vlab.Record(u=u, y=y, fs_hz=1220)
    assert faults(record.cut(period=1024, periods=periods)) == {expected}
    assert faults(record.cut(period=1024, skip_periods=1)) == set()


@pytest.mark.parametrize("periods", [2, 6])
def test_a_drifting_offset(periods):
    data = measured(periods)
    ramp = np.linspace(0, 0.005, data.y[0].size).reshape(data.y[0].shape)
    assert faults(replace(data, y=data.y + ramp)) == {"drift"}


def test_a_drifting_gain():
    data = measured(6)
    gain = np.linspace(1, 1.1, data.y[0].size).reshape(data.y[0].shape)
    assert faults(replace(data, y=data.y * gain)) == {"drift"}


@pytest.mark.parametrize(("period", "periods"), [(1023, 1), (1023, 3), (1025, 2), (900, 3)])
def test_a_wrong_period(period, periods):
    data = measured(realizations=1, input_noise=1e-5)
    wrong = vlab.Record(u=data.u.ravel(), y=data.y.ravel(), fs_hz=1220).cut(
        period=period, periods=periods
    )
    result = vlab.analyze_distortions(wrong)
    assert "leakage" in kinds(result)
    if periods > 1 and period > 1000:
        near = next(text for text in result.warnings if "true period is near" in text)
        assert float(near.split("near ")[1].split()[0]) == pytest.approx(1024, abs=0.2)


def test_realizations_taken_for_periods():
    data = measured(periods=1, realizations=4)
    result = vlab.analyze_distortions(
        replace(data, u=data.u.swapaxes(0, 1), y=data.y.swapaxes(0, 1))
    )
    assert any("does not repeat" in text for text in result.warnings)


@pytest.mark.parametrize("step", [1e-12, 1e-3])
def test_clipping_but_not_quantization(step):
    data = measured()
    y = np.round(data.y / step) * step
    assert faults(replace(data, y=y)) == set()
    assert faults(replace(data, y=np.maximum(y, np.quantile(y, 0.01, method="lower")))) == {
        "clipping"
    }


def test_a_binary_signal_is_not_clipped():
    assert (
        faults(systems.Duffing().measure(vlab.prbs(fs_hz=1220, bits=9, rms=0.01, seed=1), seed=1))
        == set()
    )


@pytest.mark.parametrize("frequency_hz", [50, 60])
@pytest.mark.parametrize(("grid", "periods"), [("odd-random", 1), ("full", 2)])
def test_mains_hum(frequency_hz, grid, periods):
    plant = systems.Duffing(
        hum=systems.Hum(output_rms=1e-3, frequency_hz=frequency_hz, harmonics=(1,))
    )
    data = plant.measure(odd_random(grid=grid, rms=0.005, period=4096), periods=periods, seed=1)
    assert faults(data) == {"mains"}
    assert any(f"y at {frequency_hz} Hz" in text for text in vlab.estimate_bla(data).warnings)


@pytest.mark.parametrize("periods", [3, 8])
def test_a_slow_clock_under_noise_is_named(periods):
    for seed in range(6):
        data = cut(*recorded(seed, periods=periods, rate=1 + 1e-4, noise=0.03))
        (warning,) = (each for each in vlab.estimate_bla(data).warnings if each.kind in FAULTS)
        # Two periods give the shift to σ √(2 / Σ (du/dn)²), which is 4 ppm.
        assert float(warning.split(" ppm")[0].split()[-1]) == pytest.approx(100, abs=16)


def test_a_late_start_is_one_fault_with_its_size():
    signal = odd_random()
    u = np.tile(signal.samples, 3).ravel()
    record = vlab.Record(u=u[100:], y=np.convolve(u, [1, 0.5])[100:-1], fs_hz=1220)
    analysis = vlab.analyze(record.cut(period=1024, periods=2, skip_periods=1, realizations=3))
    assert analysis.verdicts[0].linear_enough is None
    (warning,) = analysis.warnings
    assert int(warning.split("the last ")[1].split()[0]) == pytest.approx(100, abs=10)
