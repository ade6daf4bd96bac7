"""Phase charts against the true phase, which has no jumps."""

from dataclasses import replace

import numpy as np
import pytest

import vlab
from vlab.charts.inspection.overlay import look_of, response_overlay
from vlab.charts.plot import panels_of


def delayed(delay_s, *, grid="full", noise=1e-4):
    """A resonance at 40 Hz behind a delay, and its phase in degrees."""

    def plant(frequency_hz):
        return 1 / (1 - (frequency_hz / 40) ** 2 + 0.1j * frequency_hz / 40)

    signal = vlab.multisine(
        fs_hz=1000, period=2000, band_hz=(0, 400), rms=1, grid=grid, realizations=4, seed=1
    )
    lines_hz = np.fft.rfftfreq(2000, 1e-3)
    response = plant(lines_hz) * np.exp(-2j * np.pi * lines_hz * delay_s)
    u = np.repeat(signal.samples[:, None], 2, axis=1)
    y = np.fft.irfft(np.fft.rfft(u) * response) + np.random.default_rng(1).normal(0, noise, u.shape)
    frf = vlab.estimate_bla(vlab.Measurement(u=u, y=y, fs_hz=1000, excited=signal.excited))
    return frf, lambda hz: np.degrees(np.angle(plant(hz))) - 360 * hz * delay_s


def phases(panels):
    (panel,) = (each for each in panels if each.drawing.y_title == "Phase (degrees)")
    return panel.drawing.drawn


@pytest.mark.parametrize(
    ("delay_s", "grid"), [(0, "full"), (0.4, "full"), (0.3, "odd-random"), (0.05, "log")]
)
def test_data_and_model_follow_a_delay(delay_s, grid):
    frf, true = delayed(delay_s, grid=grid)
    model = vlab.fit_transfer_function(frf, zeros=0, poles=2, delay_s=delay_s)
    curves = phases(panels_of(frf, model=model))
    assert curves[0].x.size == frf.frequency_hz.size
    for curve in curves:
        assert curve.y == pytest.approx(true(curve.x), abs=5)


@pytest.mark.parametrize("has_variance", [True, False])
def test_noise_adds_no_turns_to_the_data_or_to_the_model(has_variance):
    frf, true = delayed(0.01, noise=0.3)
    model = vlab.fit_transfer_function(frf, zeros=0, poles=2, delay_s=0.01)
    if not has_variance:
        frf = replace(frf, total_variance_of_mean=None, noise_variance_of_mean=None)
    looks = {name: look_of(name, at) for at, name in enumerate("ab")}
    for panels in (
        panels_of(frf, model=model),
        response_overlay({"a": frf, "b": model}, looks, 0, 0),
    ):
        measured, fitted = phases(panels)
        assert 200 < measured.x.size < frf.frequency_hz.size
        assert np.abs(np.diff(measured.y)).max() < 270
        assert np.median(np.abs(measured.y - true(measured.x))) < 20
        assert fitted.y == pytest.approx(true(fitted.x), abs=5)


def test_a_wrong_model_keeps_its_own_phase():
    frf, _ = delayed(0.1)
    model = replace(vlab.fit_transfer_function(frf, zeros=0, poles=2, delay_s=0.1), delay_s=0.0)
    assert phases(panels_of(frf, model=model))[1].y[[0, -1]] == pytest.approx([0, -180], abs=2)
