"""A plant inside a feedback loop: which part of the distortion is its own?"""

from __future__ import annotations

from typing import Literal

import numpy as np

from vlab.core.data import Measurement
from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Frozen, frozen
from vlab.core.power import power
from vlab.nonparametric._regression import from_cross_spectra
from vlab.nonparametric.bla import bla_of
from vlab.nonparametric.distortions import Distortions, distortions_of
from vlab.nonparametric.frf import FrequencyResponse, origin_of
from vlab.spectra.experiment import Experiment
from vlab.spectra.periodic import require_measurement

_SILENT = 1e-26  # of the input power at the strongest line; less is rounding

_NO_FEEDBACK_PATH = Notice(
    "no-inverse-feedback",
    "There is no estimate of the feedback path: it needs one input and one output, and "
    "detection lines at which the input is not silent.",
)


@frozen
class LoopAnalysis(Frozen):
    """A closed-loop measurement, analysed with its reference.

    Attributes:
        indirect: The plant's BLA: that from r to y over that from r to u.
        direct: Cross- over auto-spectrum of u and y. It warns if it is biased.
        inverse_feedback: Y/U at the detection lines. Where the plant's own disturbances fill
            those lines, this is −1/C for a loop with u = r − C y.
        plant: The plant's own distortion, Y − G U: what it would show with the loop opened.
        output: The distortion in y against r: that of the closed loop as a whole.
        input: The distortion in u against r, from the actuator and from feedback.
        warnings: Those of `plant` and `direct`, and why something is None.
    """

    indirect: FrequencyResponse
    direct: FrequencyResponse
    inverse_feedback: FrequencyResponse | None
    plant: Distortions
    output: Distortions
    input: Distortions
    warnings: tuple[Notice, ...]


def analyze_loop(data: Measurement) -> LoopAnalysis:
    """Separate the plant's BLA and distortion from those of its loop, in `data` with r.

    With S_AB = Σ A conj(B) over the realizations:

        indirect G = S_YR / S_UR,    direct G = S_YU / S_UU
        distortion of the output = Y − G_YR R,    of the input = U − G_UR R
        distortion of the plant = Y − G U, with the indirect G

    Source: the paper, "The indirect FRF-measurement method" and "Nonlinear distortion analysis
    using the indirect method". The direct estimate is equation (16) in Sidebar 3.
    """
    require_measurement(data)
    if data.r is None:
        raise InputError(
            "data has no reference r. Without one, analyze_distortions gives the first-order "
            "correction, which holds while the signal is 20 dB above the disturbances"
        )
    experiment = Experiment(data)
    return loop_of(experiment, bla_of(experiment, "indirect"))


def loop_of(
    experiment: Experiment, indirect: FrequencyResponse, plant: Distortions | None = None
) -> LoopAnalysis:
    """`plant` is the distortion with the input corrected, if the caller has it already."""
    direct = bla_of(experiment, "direct")
    plant = plant or distortions_of(experiment, indirect)

    def against_reference(role: Literal["input", "output"]) -> Distortions:
        part = experiment.against_reference(role)
        return distortions_of(part, bla_of(part))

    feedback = _inverse_feedback(experiment)
    missing = [_NO_FEEDBACK_PATH] if feedback is None else []
    return LoopAnalysis(
        indirect=indirect,
        direct=direct,
        inverse_feedback=feedback,
        plant=plant,
        output=against_reference("output"),
        input=against_reference("input"),
        warnings=tuple(dict.fromkeys([*plant.warnings, *direct.warnings, *missing])),
    )


def _inverse_feedback(experiment: Experiment) -> FrequencyResponse | None:
    data, lines = experiment.data, experiment.lines
    detection = lines.odd_detection if lines.odd_detection.size else lines.even
    if len(data.inputs) > 1 or len(data.outputs) > 1 or not detection.size:
        return None
    u, y = (spectra.mean[:, 0, detection, None, None] for spectra in (experiment.u, experiment.y))
    input_power = power(u).mean(axis=(0, 3))
    if input_power.min() <= _SILENT * experiment.u.mean_power()[0, lines.excited].max():
        return None
    estimate = from_cross_spectra(u, y, u)
    return FrequencyResponse(
        frequency_hz=detection * (data.fs_hz / data.period),
        response=estimate.response,
        noise_variance_of_mean=None,
        total_variance_of_mean=estimate.total_variance,
        input_power=np.asarray(input_power),
        realizations=len(u),
        **origin_of(data),
        warnings=(),
        _freedom=max(len(u) - 1, 1),
    )
