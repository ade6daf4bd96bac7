"""Everything that one experiment says."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from vlab.analysis._ranking import about, ranked
from vlab.analysis.as_json import (
    comparison_dict,
    levels_dict,
    listed,
    loop_dict,
    model_dict,
    stabilization_dict,
    sweep_dict,
)
from vlab.core.data import Measurement, Record
from vlab.core.errors import Notice
from vlab.core.frozen import Frozen, frozen
from vlab.core.units import gain_units
from vlab.diagnosis.comparison import Comparison
from vlab.diagnosis.verdict import Verdict
from vlab.nonparametric.distortions import Distortions, Levels
from vlab.nonparametric.frf import FrequencyResponse
from vlab.nonparametric.loop import LoopAnalysis
from vlab.nonparametric.sweep import Sweep
from vlab.parametric.model import TransferFunction
from vlab.parametric.state_space.diagram import StabilizationDiagram
from vlab.parametric.state_space.model import StateSpace
from vlab.parametric.validation import Validation


@frozen
class Analysis(Frozen):
    """Everything that one experiment says.

    Attributes:
        data: The measurement or record.
        distortions: Its distortion and noise, line by line. None if it is not periodic.
        levels: Their summary for each output. Data that is not periodic has only a total: the
            output power that the BLA leaves unexplained, over what it explains.
        frf: Its best linear approximation.
        loop: The closed-loop analysis, for periodic data with a reference.
        verdicts: One for each output.
        model: The fitted transfer function or state-space model, if one was asked for.
        validation: The residual tests of a model fitted in time, on the data that it was fitted to.
        comparison: A nonlinear model against a linear one, if that was asked for.
        level_errors: The standard errors of `levels` in dB, if they are known.
        sweep: The results level by level, if the realizations have clearly different levels of
            excitation. The verdicts then rest on it, and the other results pool all levels.
        estimator: The one that gave `frf`, by its name in `analyze`.
        stabilization: The diagram of several orders of `states`. `model` is then its best.
    """

    data: Measurement | Record
    distortions: Distortions | None
    levels: tuple[Levels, ...]
    frf: FrequencyResponse
    loop: LoopAnalysis | None
    verdicts: tuple[Verdict, ...]
    model: TransferFunction | StateSpace | None
    validation: Validation | None = None
    comparison: Comparison | None = None
    level_errors: tuple[Levels, ...] | None = None
    sweep: Sweep | None = None
    estimator: str = "average"
    stabilization: StabilizationDiagram | None = None

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """Those of all the parts, the most serious first. A cause hides its consequences."""
        notices = [*(self.distortions or self.frf).warnings]
        known = (*notices, *self.frf.warnings)
        notices += self.sweep.warnings if self.sweep else ()
        notices += self.stabilization.warnings if self.stabilization else ()
        if self.model is not None:
            notices += about("Fitted linear model", self.model.warnings, known)
        if self.comparison is not None:
            notices += about("Comparison with a nonlinear model", self.comparison.warnings, known)
        wrong_period = self.distortions is not None and self.distortions._wrong_period
        return ranked(notices, wrong_period=wrong_period)

    def to_dict(self) -> dict[str, Any]:
        """The results in values that JSON can hold, as `vlab analyze --json` prints them."""
        errors, scan = self.level_errors, self.stabilization
        outputs = [
            {
                "name": channel.name,
                "unit": channel.unit,
                "levels_db": levels_dict(self.levels[at]),
                "level_errors_db": levels_dict(errors[at]) if errors else None,
                "verdict": {n: v for n, v in asdict(self.verdicts[at]).items() if n != "_finding"},
            }
            for at, channel in enumerate(self.data.outputs)
        ]
        periodic = self.data if isinstance(self.data, Measurement) else None
        lines = {"excited": self.frf.frequency_hz.size, "odd_detection": 0, "even": 0}
        if self.distortions is not None:
            lines = {role: len(numbers) for role, numbers in vars(self.distortions.lines).items()}
        return {
            "fs_hz": self.data.fs_hz,
            "estimator": self.estimator,
            "period": periodic and periodic.period,
            "realizations": self.frf.realizations,
            "periods": periodic and periodic.periods,
            "warnings": [str(warning) for warning in self.warnings],
            "lines": lines,
            "levels_db": outputs[0]["levels_db"],
            "level_errors_db": outputs[0]["level_errors_db"],
            "verdict": self.verdicts[0].text,
            "layout": self.data.source.get("layout"),
            "inputs": [asdict(channel) for channel in self.data.inputs],
            "outputs": outputs,
            "frf": {
                "frequency_hz": self.frf.frequency_hz.tolist(),
                "magnitude_db": self.frf.magnitude_db.tolist(),
                "units": gain_units(self.frf.outputs, self.frf.inputs),
                "phase_deg": self.frf.phase_deg.tolist(),
                "coherence": listed(self.frf.coherence),
                "condition_number": listed(self.frf.condition_number),
            },
            **({} if self.sweep is None else {"sweep": sweep_dict(self.sweep)}),
            **({} if self.loop is None else {"loop": loop_dict(self.loop)}),
            **({} if self.comparison is None else {"nonlinear": comparison_dict(self.comparison)}),
            **(
                {} if self.validation is None else {"simulation_error_db": self.validation.error_db}
            ),
            **({} if self.model is None else {"model": model_dict(self.model)}),
            **({} if scan is None else {"stabilization": stabilization_dict(scan)}),
        }
