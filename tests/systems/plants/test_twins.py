"""The models that are fitted to real devices."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import systems
import vlab
from benchmarks import calibrate_tclab, calibrate_wiener_hammerstein
from systems.hardware.emulators.heat_balance import REAL_BOARD


def test_the_wiener_hammerstein_twin_follows_the_test_data(real_data):
    assert (
        calibrate_wiener_hammerstein.error_mv(real_data, calibrate_wiener_hammerstein.TEST) < 0.35
    )


@pytest.mark.parametrize(
    ("name", "bound_c"), [(calibrate_tclab.TRAINING, 1.5), (calibrate_tclab.VALIDATION, 4.5)]
)
def test_the_heat_balance_follows_a_real_board(real_data, name, bound_c):
    assert calibrate_tclab.rms_c(REAL_BOARD, calibrate_tclab.read(real_data, name)).max() < bound_c


def test_the_calibrated_emulator_follows_its_heat_balance(tmp_path):
    file = tmp_path / "devices.toml"
    file.write_text(
        'version = 1\n[devices.board]\nkind = "tclab"\nplant = "heater"\n'
        "emulated = true\ncalibrated = true\nsettle_s = 2000"
    )
    board = systems.device("board", file=file)
    signal = vlab.multisine(fs_hz=0.125, period=32, band_hz=(0, 0.02), rms=0.6, offset=4, seed=1)
    read = board.measure(signal, seed=1).y.ravel()
    twin, spectrum = board._emulator.plant, np.fft.rfft(signal.samples.ravel(), norm="forward")

    def derivative(t, x):
        turns = np.exp(2j * np.pi * signal.frequency_hz * t)
        return twin.derivative(x, 4 + 2 * (spectrum[signal.excited] @ turns).real)

    moments = np.arange(64) / signal.fs_hz
    exact = solve_ivp(derivative, (-2000, 512), twin.rest, t_eval=moments, rtol=1e-6).y[2]
    # The readings have 0.15 °C of noise and steps of 0.322 °C, and a sample is the mean of four.
    assert np.sqrt(np.mean((read - exact) ** 2)) < 0.15 < exact.std()
    assert exact.mean() > 35
