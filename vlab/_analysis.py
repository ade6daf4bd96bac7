"""The whole chain in one call, as the command, the app and the report use it."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from vlab._data import Measurement
from vlab._errors import InputError, Notice
from vlab._frozen import Frozen, frozen
from vlab.nonparametric._bla import bla_of
from vlab.nonparametric._distortions import Distortions, Levels, distortions_of
from vlab.nonparametric._experiment import Experiment
from vlab.nonparametric._frf import FrequencyResponse
from vlab.nonparametric._verdict import DEFAULT_ACCURACY_DB, Verdict, judge_linearity
from vlab.parametric._model import Domain, TransferFunction
from vlab.parametric._transfer_function import fit_transfer_function


@frozen
class Analysis(Frozen):
    """Everything that one periodic measurement says.

    Attributes:
        data: The measurement.
        distortions: Its distortion and noise levels.
        frf: Its best linear approximation.
        verdicts: One for each output.
        model: The fitted transfer function, if one was asked for.
    """

    data: Measurement
    distortions: Distortions
    frf: FrequencyResponse
    verdicts: tuple[Verdict, ...]
    model: TransferFunction | None

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """Those of all the parts."""
        return (*self.distortions.warnings, *(self.model.warnings if self.model else ()))

    def to_dict(self) -> dict[str, Any]:
        """The results in values that JSON can hold, as `vlab analyze --json` prints them."""
        outputs = [
            {"name": channel.name, "levels_db": levels_dict(levels), "verdict": asdict(verdict)}
            for channel, levels, verdict in zip(
                self.data.outputs, self.distortions.levels, self.verdicts, strict=True
            )
        ]
        lines = self.distortions.lines
        return {
            "fs_hz": self.data.fs_hz,
            "period": self.data.period,
            "realizations": self.data.realizations,
            "periods": self.data.periods,
            "warnings": [str(warning) for warning in self.warnings],
            "lines": {role: len(numbers) for role, numbers in vars(lines).items()},
            "levels_db": outputs[0]["levels_db"],
            "verdict": self.verdicts[0].text,
            "outputs": outputs,
            "frf": {
                "frequency_hz": self.frf.frequency_hz.tolist(),
                "magnitude_db": self.frf.magnitude_db.tolist(),
                "phase_deg": self.frf.phase_deg.tolist(),
            },
            **({} if self.model is None else {"model": _model_dict(self.model)}),
        }


def levels_dict(levels: Levels) -> dict[str, float | None]:
    return {name.removesuffix("_db"): value for name, value in asdict(levels).items()}


def _model_dict(model: TransferFunction) -> dict[str, Any]:
    return {
        "domain": model.domain,
        "numerator": model.numerator.tolist(),
        "denominator": model.denominator.tolist(),
        "modes": [asdict(mode) for mode in model.modes],
        "stable": model.stable,
        "cost": model.cost,
    }


def analyze(
    data: Measurement,
    *,
    accuracy_db: float = DEFAULT_ACCURACY_DB,
    correct_input: bool = True,
    fit: tuple[int, int] | None = None,
    domain: Domain = "s",
    fit_band_hz: tuple[float, float] | None = None,
) -> Analysis:
    """Find the distortions, the BLA, the verdict and, if asked, a model.

    Args:
        data: A periodic measurement.
        accuracy_db: As for `judge_linearity`.
        correct_input: As for `analyze_distortions`.
        fit: The numbers of (zeros, poles) of a transfer function to fit.
        domain: That of the model: "s" or "z".
        fit_band_hz: The band to fit it on. By default all excited lines.
    """
    experiment = Experiment(data)
    frf = bla_of(experiment)
    distortions = distortions_of(experiment, frf, correct_input=correct_input)
    verdicts = tuple(
        judge_linearity(distortions, accuracy_db=accuracy_db, output=output)
        for output in range(len(data.outputs))
    )
    model = None
    if fit is not None:
        if not isinstance(fit, tuple | list) or len(fit) != 2:
            raise InputError(f"fit={fit!r} must be a pair (zeros, poles), such as (0, 2)")
        model = fit_transfer_function(
            frf, zeros=fit[0], poles=fit[1], domain=domain, band_hz=fit_band_hz
        )
    return Analysis(data=data, distortions=distortions, frf=frf, verdicts=verdicts, model=model)
