"""The steps of this lesson, in order."""

from __future__ import annotations

from lessons import Step

from . import experiment
from .experiment import (
    DENSE,
    MULTISINE,
    NARROW,
    NOISE,
    PERIODIC_NOISE,
)

_HERTZ = "Frequency (Hz)"


def _question(step: Step) -> None:
    step.say("intro")
    step.blocks("Generator", "~Duffing|circuit", signals=("your design", "y"), inner=(1, "u"))
    step.say("set-up")


def _spectra(step: Step) -> None:
    step.say("spectra")
    if (spreads := step.run("spectra", experiment.three_spectra, label="Make all three")) is None:
        return
    for name in spreads:
        curves = experiment.spectrum_curves(spreads, name)
        step.plot(*curves, x=_HERTZ, y="DFT of the input (dB re 1 V)", title=name)
    step.table(
        "The lines from 1 to 200 Hz",
        ["Signal", "Weakest (dB)", "Strongest (dB)"],
        [
            [name, *(f"{db:.1f}".replace("-", "−") for db in (each.weakest_db, each.strongest_db))]
            for name, each in spreads.items()
        ],
    )
    step.explain("spectra", outside=spreads[NOISE].outside_percent, floor=experiment.FLOOR_DB)
    step.check("dip", experiment.dip_check(spreads))


def _dips(step: Step) -> None:
    step.say("dips")
    if (frfs := step.run("dips", experiment.dips)) is None:
        return
    curves = experiment.deviation_curves(frfs)
    step.plot(*curves, x=_HERTZ, y="Standard deviation (V/V)", title="The uncertainty of the FRF")
    worst = {name: experiment.deviation(frf).max() for name, frf in frfs.items()}
    step.explain("dips", noise=worst[PERIODIC_NOISE], multisine=worst[MULTISINE])


def _peaks(step: Step) -> None:
    step.say("peaks")
    if (signals := step.run("peaks", experiment.three_phases, label="Make all three")) is None:
        return
    shown = step.option("peaks-shown", "Show the phases", list(signals))
    step.plot(experiment.trace(shown, signals[shown]), x="Time (s)", y="Input (mV)")
    curves = experiment.histograms(signals)
    step.plot(
        *curves, x="Input (mV)", y="Share of the samples (%)", title="Amplitude distributions"
    )
    step.table(
        "One spectrum, with three sets of phases",
        ["Phases", "rms value (mV)", "Peak (mV)"],
        [
            [name, f"{experiment.rms_mv(each):.1f}", f"{experiment.peak_mv(each):.1f}"]
            for name, each in signals.items()
        ],
    )
    step.explain("peaks", optimized=signals["Optimized"].crest_factor.item())
    step.check("crest", experiment.crest_check(signals))
    step.check("headroom", experiment.headroom_check(signals))


def _equivalence(step: Step) -> None:
    step.say("equivalence")
    if (fits := step.run("equivalence", experiment.four_signals, label="Measure and fit")) is None:
        return
    step.warn(fits[DENSE].data)
    truth = step.reveal("equivalence", experiment.truth)
    curves = experiment.model_curves(fits, truth)
    step.plot(*curves, x=_HERTZ, y="Gain (dB)", title="The four models, near the resonance")
    if truth is not None:
        step.say("equivalence.truth")
    step.table(
        "Four signals of the same rms value",
        ["Signal", "Lines", "Up to (Hz)", "Resonance (Hz)"],
        [
            [name, str(fit.lines), f"{fit.signal.frequency_hz[-1]:.0f}", f"{fit.resonance_hz:.2f}"]
            for name, fit in fits.items()
        ],
    )
    step.explain("equivalence", shift=fits[NARROW].resonance_hz - fits[DENSE].resonance_hz)
    step.check("sine", experiment.sine_check(fits), dense_mv=fits[DENSE].sine_mv)


def _challenge(step: Step) -> None:
    step.say(
        "challenge",
        density=experiment.TARGET_DENSITY,
        top_hz=experiment.TARGET_TOP_HZ,
        budget=experiment.BUDGET_S,
    )
    tried = step.challenge(
        experiment.attempt,
        step.number("period", "Period T (s)", 0.2, 0.1, 4, 0.1),
        step.number("top", "Highest frequency (Hz)", 300, 50, 400, 10),
        step.number("rms", "Level (mV rms)", 10.0, 1, 50, 1),
        step.option("phases", "Phases", list(experiment.PHASES), "Schroeder"),
    )
    if tried is None:
        return
    design, frf = tried
    found = {"lines": frf.frequency_hz.size, "rms_mv": design.rms_mv}
    step.task("challenge", experiment.grade_challenge(design), **found)
    step.plot(
        experiment.gain_curve(frf), x=_HERTZ, y="Gain (dB)", title="What your design measures"
    )


solve = experiment.solve

STEPS = {
    "Question": _question,
    "Spectra": _spectra,
    "Dips": _dips,
    "Peaks": _peaks,
    "Equivalence": _equivalence,
    "Challenge": _challenge,
    "Summary": Step.finish,
}
