"""The steps of this lesson, in order."""

from __future__ import annotations

from lessons import Step

from . import experiment
from .experiment import Spectrum


def _show(step: Step, spectrum: Spectrum, title: str) -> None:
    curves = experiment.spectrum_curves(spectrum)
    step.plot(*curves, x="Frequency (Hz)", y="Amplitude (dB re 1 V)", title=title)


def _question(step: Step) -> None:
    step.say("intro")
    step.blocks("Sine|generator", "~Amplifier", "DFT of|one second", signals=("", "spectrum"))
    step.say("set-up")


def _harmonics(step: Step) -> None:
    step.say("harmonics")
    if (runs := step.run("harmonics", experiment.one_sine)) is None:
        return
    _show(step, runs[-1], "The output for a sine of 1 V")
    header = ["Frequency (Hz)", "For 0.5 V (mV)", "For 1 V (mV)"]
    rows = [[str(hertz), *(f"{run.mv(hertz):.2f}" for run in runs)] for hertz in (0, 10, 20, 30)]
    if (truth := step.reveal("harmonics", experiment.true_harmonics_mv)) is not None:
        header.append("Truth for 1 V (mV)")
        rows = [[*row, f"{mv:.2f}"] for row, mv in zip(rows, truth, strict=True)]
    step.table("Amplitudes in the output", header, rows)
    step.explain("harmonics", own_mv=runs[-1].mv(10), second_mv=runs[-1].mv(20))
    step.check("growth", experiment.growth_check(runs))
    step.check("coefficient", experiment.coefficient_check(runs))


def _two_sines(step: Step) -> None:
    step.say("pair")
    if (run := step.run("pair", experiment.two_sines)) is None:
        return
    _show(step, run, "The output for sines at 10 and 13 Hz")
    step.table(
        "The new frequencies of degree 3",
        ["Frequency (Hz)", "Amplitude (mV)"],
        [[str(hertz), f"{run.mv(hertz):.2f}"] for hertz in experiment.new_lines(run, 3)],
    )
    step.explain("pair", sum_mv=run.mv(23), difference_mv=run.mv(3))
    step.choose("origin")
    step.check("picks", experiment.picks_check(run))


def _memory(step: Step) -> None:
    step.say("memory")
    step.blocks("Low-pass|filter R", "~Amplifier", "Resonance S")
    if (runs := step.run("memory", experiment.with_memory)) is None:
        return
    plain, filtered = runs
    _show(step, filtered, "The output with the filters")
    step.table(
        "The products of degree 2",
        ["Product", "Frequency (Hz)", "No filters (mV)", "With filters (mV)"],
        [
            [str(product), str(product.hertz), *(f"{run.mv(product.hertz):.2f}" for run in runs)]
            for product in experiment.products(plain.tones_hz)
        ],
    )
    step.explain("memory", sum_mv=filtered.mv(23), difference_mv=filtered.mv(3))
    step.check("kernel", experiment.kernel_check(filtered))
    if (truth := step.reveal("memory", experiment.kernel_slice)) is not None:
        step.plot(
            truth,
            experiment.measured_slice(filtered),
            x="Second frequency (Hz)",
            y="Size of the kernel (1/V)",
            title="The kernel of degree 2, with the first frequency at 10 Hz",
        )
        step.say("memory.truth")


def _challenge(step: Step) -> None:
    highest = experiment.HIGHEST_TONE_HZ
    step.say("challenge", highest=highest)
    run = step.challenge(
        experiment.attempt,
        step.number("first", "First sine (Hz)", 4, 1, highest),
        step.number("second", "Second sine (Hz)", 6, 1, highest),
        step.number("third", "Third sine (Hz)", 10, 1, highest),
    )
    if run is None:
        return
    step.task("challenge", experiment.grade_challenge(run.tones_hz))
    _show(step, run, "The output for your three sines")
    step.table(
        "The size of the kernel, from each product",
        ["Product", "Lands on (Hz)", "Shared with", "Measured (1/V)", "True (1/V)"],
        [
            [
                str(product),
                str(product.hertz),
                experiment.rival(run.tones_hz, product) or "nothing",
                f"{experiment.measured_kernel(run, product):.3f}",
                f"{experiment.true_kernel(*product):.3f}",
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
