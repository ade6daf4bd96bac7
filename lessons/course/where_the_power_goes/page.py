"""The steps of this lesson, in order."""

from __future__ import annotations

from lessons import Curve, Step

from . import experiment, picture
from .experiment import RESONANCE_HZ, TONES_HZ


def _show(step: Step, curves: list[Curve], title: str) -> None:
    step.plot(*curves, x="Frequency (Hz)", y="Amplitude (dB re 1 V)", title=title, y_span=120)


def _question(step: Step) -> None:
    step.say("intro")
    step.live("tones", picture.tones, "Second tone (Hz; 0 is off)", picture.SECOND_TONES_HZ, 520)
    step.blocks("Sine|generator", "~Amplifier", "Spectrum|(DFT)", signals=("", ""))
    step.say("set-up")


def _harmonics(step: Step) -> None:
    step.say("harmonics")
    if (runs := step.run("harmonics", experiment.one_sine)) is None:
        return
    amplitudes = (0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0)
    shown, volts = step.vary(
        "harmonics", experiment.one_sine, "Larger amplitude (V)", amplitudes, 1.0
    )
    _show(step, experiment.spectrum_curves(shown[-1]), f"The output for a sine of {volts:g} V")
    header = ["Frequency (Hz)", f"For {volts / 2:g} V (mV)", f"For {volts:g} V (mV)"]
    rows = [[str(hertz), *(f"{run.mv(hertz):.2f}" for run in shown)] for hertz in (0, 10, 20, 30)]
    if (truth := step.reveal("harmonics", experiment.true_harmonics_mv)) is not None:
        header.append(f"Truth for {volts:g} V (mV)")
        rows = [[*row, f"{mv:.2f}"] for row, mv in zip(rows, truth, strict=True)]
    step.table("Amplitudes in the output", header, rows)
    degrees, unknown = experiment.unknown_amplifier(step.seed)
    _show(step, experiment.unknown_curves(unknown), "An unknown amplifier")
    step.explain("harmonics", own_mv=runs[-1].mv(10), second_mv=runs[-1].mv(20))
    step.check("coefficient", experiment.coefficient_check(runs))
    step.check("degrees", experiment.degrees_check(degrees))


def _two_sines(step: Step) -> None:
    step.say("pair")
    if (run := step.run("pair", experiment.two_sines)) is None:
        return
    shown, second_hz = step.vary(
        "pair", experiment.two_sines, "Second sine (Hz)", range(11, 20), TONES_HZ[1]
    )
    _show(step, experiment.spectrum_curves(shown), f"The output for sines at 10 and {second_hz} Hz")
    step.table(
        "The new frequencies of degree 3",
        ["Frequency (Hz)", "Amplitude (mV)"],
        [[str(hertz), f"{shown.mv(hertz):.2f}"] for hertz in experiment.new_lines(shown, 3)],
    )
    step.explain("pair", sum_mv=run.mv(23), difference_mv=run.mv(3))
    step.fold("counting")
    step.choose("origin")
    low, high = experiment.own_tones_hz(step.seed)
    step.check("landing", experiment.landing_check(low, high), low=low, high=high)


def _memory(step: Step) -> None:
    step.say("memory")
    step.blocks("Low-pass|filter G₁", "~Amplifier", "Resonance G₂")
    if (runs := step.run("memory", experiment.with_memory)) is None:
        return
    resonances_hz = (3, 7, 16, 20, 23, 26, 30, 36)
    shown, resonance_hz = step.vary(
        "memory", experiment.with_memory, "Resonance (Hz)", resonances_hz, RESONANCE_HZ
    )
    _show(
        step,
        experiment.spectrum_curves(shown[1]),
        f"The output with a resonance at {resonance_hz} Hz",
    )
    step.table(
        "The products of degree 2",
        ["Product", "Frequency (Hz)", "No filters (mV)", "With filters (mV)"],
        [
            [str(product), str(product.hertz), *(f"{run.mv(product.hertz):.2f}" for run in shown)]
            for product in experiment.products(TONES_HZ)
        ],
    )
    step.explain("memory", sum_mv=runs[1].mv(23), difference_mv=runs[1].mv(3))
    step.fold("volterra")
    if (truth := step.reveal("memory", experiment.kernel_slice)) is not None:
        step.plot(
            truth,
            experiment.measured_slice(shown[1]),
            x="Second frequency (Hz)",
            y="Size of the kernel (1/V)",
            title="The kernel, with the first frequency at 10 Hz",
        )
        step.say("memory.truth")
    first_hz = experiment.own_first_tone_hz(step.seed)
    step.check("aim", experiment.aim_check(first_hz), first=first_hz)
    step.choose("swapped")


def _challenge(step: Step) -> None:
    highest = experiment.HIGHEST_TONE_HZ
    step.say("challenge", highest=highest)
    tried = step.challenge(
        experiment.attempt,
        step.number("first", "First sine (Hz)", 4, 1, highest),
        step.number("second", "Second sine (Hz)", 6, 1, highest),
        step.number("third", "Third sine (Hz)", 10, 1, highest),
        step.number("resonance", "The resonance is at (Hz)", 5, 5, 30),
    )
    if tried is None:
        return
    step.task("challenge", experiment.grade_challenge(tried), resonance_hz=tried.resonance_hz)
    run = tried.spectrum
    gains = experiment.gain_curves(run)
    step.plot(
        *gains, x="Frequency (Hz)", y="Gain (dB)", title="The second filter, from each product"
    )
    _show(step, experiment.spectrum_curves(run), "The output for your three sines")
    step.table(
        "The nine products",
        ["Product", "Lands on (Hz)", "Shared with", "Kernel (1/V)"],
        [
            [
                str(product),
                str(product.hertz),
                experiment.rival(run.tones_hz, product) or "nothing",
                f"{experiment.measured_kernel(run, product):.3f}",
            ]
            for product in experiment.products(run.tones_hz)
        ],
    )


solve = experiment.solve

STEPS = {
    "Question": _question,
    "Harmonics": _harmonics,
    "Two sines": _two_sines,
    "Memory": _memory,
    "Challenge": _challenge,
    "Summary": Step.finish,
}
