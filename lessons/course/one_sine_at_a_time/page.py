"""The steps of this lesson, in order."""

from __future__ import annotations

from lessons import Step

from . import experiment
from .experiment import Run


def _question(step: Step) -> None:
    step.say("intro")
    step.blocks("Shaker", "~Sledge with|dry friction", signals=("current", "acceleration"))
    step.say("set-up")


def _sledge(step: Step) -> None:
    step.say("sledge")
    if (found := step.run("sledge", experiment.sledge)) is None:
        return
    step.warn(found)
    step.plot(
        *experiment.order_curves(found),
        *(step.reveal("sledge", experiment.true_limits) or []),
        x="Amplitude of the current (A)",
        y="Magnitude (m/s² per A)",
        title="Describing functions at 20 Hz",
    )
    step.explain("sledge", **experiment.readings(found))
    step.check("friction", experiment.friction_check(found))
    step.check("third", experiment.harmonic_check(found))


def _compare(step: Step, runs: dict[str, Run], zoomed: bool = True) -> None:
    step.plot(
        *experiment.gain_curves(runs, zoomed=zoomed),
        x="Instantaneous frequency (Hz)",
        y="Amplitude over force (m/s² per N)",
        title="First harmonic of the payload's acceleration",
    )
    rows = [[label, f"{run.peak_hz:.2f}", f"{run.height:.3f}"] for label, run in runs.items()]
    step.table("The highest peak", ["Sweep", "Frequency (Hz)", "Height (m/s² per N)"], rows)


def _rate(step: Step) -> None:
    step.say("rate")
    step.blocks("Shaker", "Wing tip", "~Bolted|joint", "Payload", signals=("force", "motion"))
    if (runs := step.run("rate", experiment.three_rates, label="Sweep")) is None:
        return
    _compare(step, runs)
    slow, _, fast = runs.values()
    heights = {"slow": slow.height, "fast": fast.height}
    step.explain("rate", slow_hz=slow.peak_hz, fast_hz=fast.peak_hz, **heights)
    step.check("bandwidth", experiment.bandwidth_check(slow))


def _force(step: Step) -> None:
    step.say("force")
    if (runs := step.run("force", experiment.two_forces, label="Sweep")) is None:
        return
    _compare(step, runs)
    gentle, hard = runs.values()
    step.explain("force", gentle_hz=gentle.peak_hz, hard_hz=hard.peak_hz)
    step.chart(hard.sweep, output=experiment.PAYLOAD)
    step.say("force.map")


def _joint(step: Step) -> None:
    step.say("joint")
    if (found := step.run("joint", experiment.joint, label="Sweep")) is None:
        return
    curves = experiment.force_curves(found)
    if (truth := step.reveal("joint", experiment.true_joint)) is not None:
        curves.append(truth)
    step.plot(
        *curves, x="Stretch of the joint (mm)", y="Minus acceleration (m/s²)", title="Force law"
    )
    step.plot(
        experiment.stiffness_curve(found),
        x="Amplitude of the stretch (mm)",
        y="Stiffness (N/mm)",
        title="Stiffness against amplitude",
    )
    step.explain("joint", largest_mm=1000 * found.amplitude.max())
    step.check("softening", experiment.softening_check(found))


def _challenge(step: Step) -> None:
    step.say("challenge", budget=experiment.BUDGET_S)
    force = step.number("force", "Force (N)", 6.0, 0.2, experiment.HARD_N, 0.1)
    duration = step.number("duration", "Duration (s)", 30, 15, experiment.BUDGET_S)
    start = step.number("start", "Start at (Hz)", 9.0, 5, 9, 0.1)
    stop = step.number("stop", "Stop at (Hz)", 5.0, 5, 9, 0.1)
    runs = step.challenge(experiment.attempt, force, start, stop, duration, label="Sweep")
    if runs is None:
        return
    slow, own = runs.values()
    found = {"rate": own.design.rate_hz_s, "peak_hz": own.peak_hz, "height": own.height}
    step.task("challenge", experiment.grade_challenge(slow, own), **found)
    _compare(step, runs, zoomed=False)


solve = experiment.solve

STEPS = {
    "Question": _question,
    "Sledge": _sledge,
    "Sweep rate": _rate,
    "Force": _force,
    "Joint": _joint,
    "Challenge": _challenge,
    "Summary": Step.finish,
}
