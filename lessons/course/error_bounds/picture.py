"""The live picture: what a bound promises, on a linear plant for which it holds."""

from __future__ import annotations

import numpy as np

from lessons import Curve, Picture

from . import experiment

PROMISES = (*range(10, 100, 5), 99)


def coverage(picture: Picture, promise: int) -> None:
    run = experiment.few_experiments(experiment.HOLDS)
    picture.plot(
        *experiment.interval_curves(run, promise / 100),
        x="Experiment (number)",
        y="Fitted gain (V/V)",
        title="The same experiment, repeated",
    )
    promised = np.array(PROMISES)
    held = run.coverage(level=promised / 100)
    now = held[promised == promise]
    picture.plot(
        Curve("As promised", [0, 100], [0, 100], style="dashed", color="grey"),
        Curve("Observed", promised[promised <= promise], held[promised <= promise], color="blue"),
        Curve("Now", [promise], now, style="points", color="black"),
        x="Promised coverage (%)",
        y="Observed coverage (%)",
        title="Do the bounds keep their promise?",
    )
    count = run.gains.size
    picture.note(f"{now[0] * count / 100:.0f} of the {count} bounds hold the true gain.")
