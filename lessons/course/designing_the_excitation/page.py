"""The steps of this lesson, in order."""

from __future__ import annotations

from lessons import Step

from . import experiment, picture
from .experiment import (
    DENSE,
    DIP_PERIODS,
    LOUD_MV,
    MULTISINE,
    NARROW,
    NOISE,
    PERIODIC_NOISE,
    TOP_HZ,
)

_HERTZ, _MAGNITUDE = "Frequency (Hz)", "DFT magnitude (dB re 1 V)"


def _question(step: Step) -> None:
    step.say("intro")
    step.live("sines", picture.sines, "Number of sines", picture.SINES)
    step.blocks("Generator", "~Duffing|circuit", signals=("your design", "y"), inner=(1, "u"))
    step.say("set-up")


def _spectra(step: Step) -> None:
    step.say("spectra")
    if (spreads := step.run("spectra", experiment.three_spectra, label="Make all three")) is None:
        return
    label, lengths_s = "Length of the record (s)", (0.25, 0.5, 1.0, 2.0, 4.0)
    shown, seconds = step.vary("spectra", experiment.three_spectra, label, lengths_s, 1.0)
    for title, names in ((NOISE, [NOISE]), ("The periodic signals", [PERIODIC_NOISE, MULTISINE])):
        curves = experiment.spectrum_curves({name: shown[name] for name in names})
        step.plot(*curves, x=_HERTZ, y=_MAGNITUDE, title=f"{title}, {seconds:g} s")
    step.explain("spectra", outside=spreads[NOISE].outside_percent, floor=experiment.FLOOR_DB)
    step.check("depth", experiment.depth_check(spreads[PERIODIC_NOISE]))
    step.choose("longer")


def _dips(step: Step) -> None:
    step.say("dips")
    if (frfs := step.run("dips", experiment.dips)) is None:
        return
    shown, periods = step.vary(
        "dips", experiment.dips, "Periods P", (4, 8, 16, 32, 64), DIP_PERIODS
    )
    step.plot(
        *experiment.deviation_curves(shown),
        x=_HERTZ,
        y="Standard deviation (V/V)",
        title=f"The noise in the FRF, after {periods} periods",
    )
    step.plot(*experiment.input_curves(shown), x=_HERTZ, y=_MAGNITUDE, title="The two inputs")
    worst = {name: experiment.deviation(frf).max() for name, frf in frfs.items()}
    step.explain("dips", noise=worst[PERIODIC_NOISE], multisine=worst[MULTISINE])
    step.choose("remedy")


def _peaks(step: Step) -> None:
    step.say("peaks")
    if (signals := step.run("peaks", experiment.three_phases, label="Make all three")) is None:
        return
    counts = (5, 10, 20, 50, 100, 200, 400)
    shown, sines = step.vary("peaks", experiment.three_phases, "Number of sines", counts, TOP_HZ)
    phases = step.option("peaks-shown", "Show the phases", list(shown))
    trace = experiment.trace(phases, shown[phases])
    step.plot(trace, x="Time (s)", y="Input (mV)", title=f"One period of {sines} sines")
    curves = experiment.histograms(shown)
    step.plot(*curves, x="Input (mV)", y="Share of the time (%)", title="Amplitude distributions")
    step.table(
        "One spectrum, with three sets of phases",
        ["Phases", "rms value (mV)", "Peak (mV)"],
        [
            [name, f"{experiment.rms_mv(each):.1f}", f"{experiment.peak_mv(each):.1f}"]
            for name, each in shown.items()
        ],
    )
    optimized = signals["Optimized"].crest_factor.item()
    step.explain("peaks", optimized=optimized, headroom=experiment.headroom_db(signals))
    step.check("crest", experiment.crest_check(signals))
    kind, numbers = experiment.unknown_signal(step.seed)
    step.choose("unknown", kind, **numbers)


def _equivalence(step: Step) -> None:
    step.say("equivalence")
    if (fits := step.run("equivalence", experiment.four_signals, label="Measure and fit")) is None:
        return
    label, values_mv = "rms value of all four (mV)", (5, 10, 15, 21, 25, 30, 35, 42)
    shown, rms_mv = step.vary("equivalence", experiment.four_signals, label, values_mv, LOUD_MV)
    step.warn(shown[DENSE].data)
    truth = step.reveal("equivalence", experiment.truth)
    curves = experiment.model_curves(shown, truth)
    step.plot(*curves, x=_HERTZ, y="Gain (dB)", title="The four models, near the resonance")
    if truth is not None:
        step.say("equivalence.truth")
    step.table(
        f"Four signals of {rms_mv} mV rms",
        ["Signal", "Lines", "Up to (Hz)", "Resonance (Hz)"],
        [
            [name, str(fit.lines), f"{fit.signal.frequency_hz[-1]:.0f}", f"{fit.resonance_hz:.2f}"]
            for name, fit in shown.items()
        ],
    )
    step.explain("equivalence", shift=fits[NARROW].resonance_hz - fits[DENSE].resonance_hz)
    step.fold("riemann")
    step.check("sine", experiment.sine_check(fits), dense_mv=fits[DENSE].sine_mv)
    step.check("match", experiment.match_check())


def _challenge(step: Step) -> None:
    step.say("challenge", budget=experiment.BUDGET_S)
    tried = step.challenge(
        experiment.attempt,
        step.number("period", "Period T₀ (s)", 0.2, 0.1, 4, 0.1),
        step.number("top", "Highest frequency (Hz)", 300, 50, 400, 10),
        step.number("rms", "rms value (mV)", 10.0, 1, 50, 1),
        step.option("phases", "Phases", list(experiment.PHASES), "Schroeder"),
    )
    spectra = [experiment.use_spectrum(step.seed)]
    if tried is not None:
        spectra.append(experiment.design_spectrum(tried[0]))
    step.plot(*spectra, x=_HERTZ, y="Power spectrum (mV²/Hz)", title="The input in use")
    if tried is None:
        return
    design, frf = tried
    feedback = experiment.grade_challenge(design, experiment.use_of(step.seed))
    step.task("challenge", feedback, lines=frf.frequency_hz.size, rms_mv=design.rms_mv)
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
