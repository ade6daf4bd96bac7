"""The motivating example: ten linear fits to a Duffing oscillator, and an arrow to test them."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

import systems
import vlab
from lessons.paper.section import Claim, Section, curves
from vlab.charts.panel import Panel
from vlab.charts.plot import panels_of
from vlab.core.power import decibels, power

_FS_HZ = 610.3515625
_ARROW_START, _TAIL_START, _SUB_RECORD, _PERIOD, _FITS = 86, 40486, 8692, 8192, 10
_TAIL_RMS, _TIP_RMS = 0.0223, 0.045
# By how much the textbook deviation falls short. The paper finds about 4 dB on the one real
# record. A new experiment may give up to the 8.5 dB of 2n + 1, and ten fits add 2 dB of chance.
_CIRCUIT_DB, _TWIN_DB = (3.0, 6.0), (3.0, 10.5)


def twin_record(seed: int, fits: int = _FITS) -> vlab.Record:
    """The Silverbox experiment on the twin, with noise that is coloured as the circuit's is."""
    tail = vlab.multisine(
        fs_hz=_FS_HZ,
        period=_PERIOD,
        band_hz=(0, 200),
        rms=_TAIL_RMS,
        grid="odd",
        realizations=fits,
        seed=seed,
    )
    noise = tail.equivalent_noise(samples=_TAIL_START, seed=seed).samples.ravel()
    arrow = noise * np.linspace(0, _TIP_RMS / _TAIL_RMS, _TAIL_START)
    with_run_up = np.concatenate(
        [tail.samples[..., _PERIOD - _SUB_RECORD :], tail.samples], axis=-1
    )
    signal = vlab.Signal(samples=np.concatenate([arrow, with_run_up.ravel()]), fs_hz=_FS_HZ)
    return systems.Duffing(output_noise=3e-5, process_noise=8e-5).measure(signal, seed=seed)


def _part(record: vlab.Record, start: int, length: int) -> vlab.Record:
    return replace(
        record, u=record.u[..., start : start + length], y=record.y[..., start : start + length]
    )


def on_the_twin() -> Section:
    return example(twin_record(seed=1), "Twin", _TWIN_DB)


def on_the_circuit(folder: Path) -> Section:
    recording = vlab.read_file(folder / "silverbox" / "SNLS80mV.mat")
    section = example(
        recording.to_record(input="V1", output="V2", fs_hz=_FS_HZ), "Silverbox", _CIRCUIT_DB
    )
    return replace(section, title=f"{section.title} (measured by T. Wigren and J. Schoukens)")


def example(record: vlab.Record, name: str, shortfall_db: tuple[float, float]) -> Section:
    count = (record.u.shape[-1] - _TAIL_START) // _SUB_RECORD
    parts = [_part(record, _TAIL_START + at * _SUB_RECORD, _SUB_RECORD) for at in range(count)]
    models = [
        vlab.fit_box_jenkins(part, zeros=2, poles=2, noise_zeros=6, noise_poles=6) for part in parts
    ]
    frequency_hz = np.arange(1.0, 201)
    responses = np.array([model.evaluate(frequency_hz).ravel() for model in models])
    observed = responses.var(axis=0, ddof=1)
    textbook, resampled = (
        np.mean(
            [
                model.response_deviation(frequency_hz, method=method).ravel() ** 2
                for model in models
            ],
            axis=0,
        )
        for method in ("linear", "jackknife")
    )
    near = (frequency_hz >= 50) & (frequency_hz <= 90)

    last = vlab.validate(models[-1], parts[-1])
    errors = np.fft.rfft(
        last.error[0] * np.hanning(last.error.size) / np.sqrt(0.375), norm="forward"
    )
    lines_hz = np.fft.rfftfreq(last.error.size, 1 / _FS_HZ)
    inside = np.abs(errors) < models[-1].error_bound(lines_hz, samples=last.error.size)
    arrow = vlab.validate(
        models[-1], _part(record, _ARROW_START, _TAIL_START - _ARROW_START), skip=0
    )
    # An error that grows as the cube of the level has this share of its energy in the last fifth.
    cubic_share, squares = 1 - 0.8**7, arrow.error[0] ** 2
    tip_share = squares[-squares.size // 5 :].sum() / squares.sum()
    claims = [
        Claim(
            f"{name}: the textbook deviation is too small near the resonance, in dB",
            sum(shortfall_db) / 2,
            decibels(observed / textbook)[near].mean(),
            (shortfall_db[1] - shortfall_db[0]) / 2,
        ),
        Claim(
            f"{name}: share of the error spectrum under its 95 % bound",
            0.95,
            inside[lines_hz < 200].mean(),
            0.07,
        ),
        Claim(
            f"{name}: share of the arrow's error in its last fifth (linear growth: 0.49)",
            cubic_share,
            tip_share,
            0.15,
        ),
        Claim(
            f"{name}: p-value that the residuals are free of the future input",
            0,
            last.future_input_p,
            0.05,
        ),
    ]

    def figures() -> list[Panel]:
        deviations = {
            "Mean of the models": power(responses.mean(axis=0)),
            "Observed deviation": observed,
            "Jackknife deviation": resampled,
            "Textbook deviation": textbook,
        }
        spectra = {
            label: (lines_hz[1:], decibels(power(np.fft.rfft(x.ravel(), norm="forward")[1:])))
            for label, x in (("Input", last.data.u), ("Output", last.data.y))
        }
        return [
            *panels_of(record),
            curves("The last sub-record", "Frequency (Hz)", "DFT magnitude (dB re 1 V)", spectra),
            curves(
                f"{count} Box-Jenkins fits",
                "Frequency (Hz)",
                "Magnitude (dB)",
                {label: (frequency_hz, decibels(values)) for label, values in deviations.items()},
            ),
            *panels_of(last),
            panels_of(arrow)[0].titled("Simulation error on the arrow"),
        ]

    return Section(f"The motivating example: {name}", claims, figures)
