"""The same experiment at several levels or operating points."""

from __future__ import annotations

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from vlab.core import checks as check
from vlab.core.data import Channel
from vlab.core.errors import InputError, Notice, VlabError
from vlab.core.frozen import Floats, Frozen, frozen
from vlab.nonparametric.bla import bla_of
from vlab.nonparametric.distortions import Distortions, distortions_of
from vlab.nonparametric.frf import FrequencyResponse
from vlab.signals.measurable import Measurable, Progress, require_measurable
from vlab.signals.signal import PeriodicSignal
from vlab.spectra.experiment import Experiment


@frozen
class Sweep(Frozen):
    """Results at several levels or offsets of one signal. `vlab.plot` draws them together.

    Attributes:
        quantity: What was varied: "rms" or "offset".
        values: Those at which the measurement succeeded.
        frfs: The BLA at each.
        distortions: The distortion at each.
        inputs: Names and units of the inputs.
        outputs: Names and units of the outputs.
        warnings: The values that failed, and the warnings of the others.
    """

    quantity: Literal["rms", "offset"]
    values: Floats
    frfs: tuple[FrequencyResponse, ...]
    distortions: tuple[Distortions, ...]
    inputs: tuple[Channel, ...]
    outputs: tuple[Channel, ...]
    warnings: tuple[Notice, ...]


def measure_sweep(
    system: Measurable,
    signal: PeriodicSignal,
    *,
    rms: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    periods: int = 2,
    seed: int | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Sweep the level or the offset of a signal, and analyse the system at each value.

    A value at which the system has no steady state is left out, with a warning.

    Each signal goes through `estimate_bla` and `analyze_distortions`. With u₀ the mean of u:

        played = u₀ + (u − u₀) × rms / std(u),    or    played = u − u₀ + offset

    Source: the paper, the guidelines in "System identification in the presence of nonlinear
    distortions: selection of a linear or nonlinear modeling approach?".

    Args:
        system: A plant or a device.
        signal: Its phases stay the same, so that differences come from the sweep alone.
        rms: The levels to visit. They are the first input's, and others keep their proportion.
        offset: Or the offsets to visit. They are the first input's, and others keep theirs.
        periods: P.
        seed: Fixes the noise of a simulated plant.
        progress: Called with the number of finished values and the number of all.
    """
    require_measurable(system, progress)
    check.instance("signal", signal, PeriodicSignal, "use vlab.multisine")
    if (rms is None) == (offset is None):
        raise InputError("Give either rms or offset: a list of the values to visit")
    quantity: Literal["rms", "offset"] = "offset" if rms is None else "rms"
    values = check.real_array(quantity, offset if rms is None else rms).ravel()  # type: ignore[arg-type]
    if quantity == "rms":
        check.positive("rms", values.min())
    mean = signal.samples.mean(axis=(0, 2), keepdims=True)
    wave = signal.samples - mean
    if not np.ptp(wave[:, 0]):
        raise InputError("signal is constant on its first channel: use vlab.multisine")
    seeds = check.generator(seed, "sweep").integers(2**63, size=values.size).tolist()
    kept, frfs, distortions, warnings = [], [], [], []
    for at, value in enumerate(values):
        samples = mean + wave * (value / wave[:, 0].std() if quantity == "rms" else 1)
        if quantity == "offset":
            samples[:, 0] += value - mean[0, 0]
        step = PeriodicSignal(
            samples=samples, fs_hz=signal.fs_hz, excited=signal.excited, zipper=signal.zipper
        )
        try:
            experiment = Experiment(system.measure(step, periods=periods, seed=seeds[at]))
            frf = bla_of(experiment)
        except VlabError as error:
            warnings.append(Notice("failed", f"Left out {quantity}={value:g}. {error}"))
        else:
            kept.append(value)
            frfs.append(frf)
            distortions.append(distortions_of(experiment, frf))
            warnings += distortions[-1].warnings
        if progress:
            progress(at + 1, values.size)
    if not kept:
        raise VlabError(f"No value could be measured. {warnings[0]}")
    return Sweep(
        quantity=quantity,
        values=np.array(kept),
        frfs=tuple(frfs),
        distortions=tuple(distortions),
        inputs=frfs[0].inputs,
        outputs=frfs[0].outputs,
        warnings=tuple(dict.fromkeys(warnings)),
    )
