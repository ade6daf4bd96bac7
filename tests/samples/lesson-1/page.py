import math

import systems
import vlab
from lessons import Check, Feedback, Step

AMPLIFIER = systems.Static(systems.Saturation(1))


def signal(bench, rms):
    return vlab.multisine(fs_hz=1000, period=1024, rms=rms, realizations=8, seed=bench.seed)


def measure(bench, rms=1.0):
    return vlab.estimate_bla(AMPLIFIER.measure(signal(bench, rms)))


def gain_step(step):
    step.say("intro")
    step.blocks("~Clipping")
    if (frf := step.run("gain", measure)) is None:
        return
    truth = step.reveal("gain", lambda bench: AMPLIFIER.truth(signal(bench, 1.0)))
    step.chart(frf, truth=truth)
    gain = frf.response.real.mean()
    step.explain("gain", gain=gain)
    step.check("loss", Check.of_decibels(20 * math.log10(gain), 0.2, "amplitude"))


def challenge_step(step):
    step.say("challenge")
    frf = step.run("challenge", measure, step.number("rms", "Level (V rms)", 2.0, 0.1, 3))
    if frf is None:
        step.task("challenge", None)
        return
    gain = frf.response.real.mean()
    step.task("challenge", Feedback(0.9 <= gain <= 0.95, f"The gain is {gain:.3f}."), gain=gain)


def solve(bench):
    return {"rms": 0.56}


STEPS = {"Gain": gain_step, "Challenge": challenge_step, "Summary": Step.finish}
