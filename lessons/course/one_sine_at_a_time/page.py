"""The steps of this lesson, in order."""

from __future__ import annotations

from lessons import Step

from . import experiment, picture
from .experiment import HARD_N, Run

_FORCE, _FORCES_N = "Amplitude of the force (N)", (1.0, 2.0, 3.0, 4.0, 6.0, 8.0, 10.0, HARD_N)
_VIEWS = ("Both sweeps", "Envelope, harmonics and map")


def _question(step: Step) -> None:
    step.say("intro")
    step.live("picture", picture.dead_zone, "Amplitude a (V)", picture.AMPLITUDES_V, 1.2)
    step.blocks("Shaker", "~Sledge with|dry friction", signals=("current", "acceleration"))
    step.say("set-up")


def _sledge(step: Step) -> None:
    step.say("sledge")
    if (found := step.run("sledge", experiment.describe)) is None:
        return
    frequencies, usual = (10, 15, 20, 25, 30, 40, 50), experiment.SINE_HZ
    shown, sine_hz = step.vary("sledge", experiment.describe, "Frequency (Hz)", frequencies, usual)
    step.warn(shown.sledge)
    step.plot(
        *experiment.order_curves(shown.sledge),
        *(step.reveal("sledge", experiment.true_limits) or []),
        x="Amplitude of the current (A)",
        y="Magnitude (m/s² per A)",
        title=f"Describing functions of the sledge, at {sine_hz} Hz",
    )
    step.plot(
        *experiment.order_curves(shown.part),
        x="Amplitude of the input (V)",
        y="Magnitude (V/V)",
        title="Describing functions of a sealed part",
    )
    step.explain("sledge", **experiment.readings(found.sledge))
    step.check("friction", experiment.friction_check(step.seed))
    step.choose("part", experiment.sealed_part(step.seed))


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
    durations, usual = (10, 15, 20, 30, 70, 110, 200), experiment.FASTEST_S
    label = "Duration of the third sweep (s)"
    _compare(step, step.vary("rate", experiment.three_rates, label, durations, usual)[0])
    slow, _, fast = runs.values()
    heights = {"slow": slow.height, "fast": fast.height}
    step.explain("rate", slow_hz=slow.peak_hz, fast_hz=fast.peak_hz, **heights)
    step.fold("rate.why")
    step.check("bandwidth", experiment.bandwidth_check(slow))


def _force(step: Step) -> None:
    step.say("force")
    if (runs := step.run("force", experiment.two_forces, label="Sweep")) is None:
        return
    shown, force_n = step.vary("force", experiment.two_forces, _FORCE, _FORCES_N, HARD_N)
    if step.option("force-shown", "Show", _VIEWS) == _VIEWS[0]:
        _compare(step, shown)
    else:
        *_, last = shown.values()
        step.chart(last.sweep, output=experiment.PAYLOAD, title=f"Envelope at {force_n:g} N")
    gentle, hard = runs.values()
    step.explain("force", gentle_hz=gentle.peak_hz, hard_hz=hard.peak_hz)
    step.choose("lopsided")


def _joint(step: Step) -> None:
    step.say("joint")
    if (found := step.run("joint", experiment.joint, label="Sweep")) is None:
        return
    shown, force_n = step.vary("joint", experiment.joint, _FORCE, _FORCES_N, HARD_N)
    curves = experiment.force_curves(shown)
    if (truth := step.reveal("joint", experiment.true_joint)) is not None:
        curves.append(truth)
    title = f"Force law, from the sweep at {force_n:g} N"
    step.plot(*curves, x="Stretch of the joint (mm)", y="Minus acceleration (m/s²)", title=title)
    step.plot(
        experiment.stiffness_curve(shown),
        x="Amplitude of the stretch (mm)",
        y="Stiffness (N/mm)",
        title="Stiffness against amplitude",
    )
    step.explain("joint", largest_mm=1000 * found.amplitude.max())
    step.check("softening", experiment.softening_check(found))


def _challenge(step: Step) -> None:
    step.say("challenge", budget=experiment.BUDGET_S)
    force = step.number("force", _FORCE, 6.0, 0.2, HARD_N, 0.1)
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
