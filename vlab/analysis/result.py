"""Everything that one experiment says."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from vlab.analysis.as_json import comparison_dict, levels_dict, listed, loop_dict, model_dict
from vlab.core.data import Measurement, Record
from vlab.core.errors import Notice
from vlab.core.frozen import Frozen, frozen
from vlab.diagnosis.comparison import Comparison
from vlab.diagnosis.verdict import Verdict
from vlab.nonparametric.distortions import Distortions, Levels
from vlab.nonparametric.frf import FrequencyResponse
from vlab.nonparametric.loop import LoopAnalysis
from vlab.parametric.model import TransferFunction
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
        model: The fitted transfer function, if one was asked for.
        validation: The residual tests of a Box-Jenkins model, on the data that it was fitted to.
        comparison: A nonlinear model against a linear one, if that was asked for.
    """

    data: Measurement | Record
    distortions: Distortions | None
    levels: tuple[Levels, ...]
    frf: FrequencyResponse
    loop: LoopAnalysis | None
    verdicts: tuple[Verdict, ...]
    model: TransferFunction | None
    validation: Validation | None = None
    comparison: Comparison | None = None

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """Those of all the parts."""
        parts = (self.distortions or self.frf, self.model, self.comparison)
        return tuple(dict.fromkeys(notice for part in parts if part for notice in part.warnings))

    def to_dict(self) -> dict[str, Any]:
        """The results in values that JSON can hold, as `vlab analyze --json` prints them."""
        outputs = [
            {"name": channel.name, "levels_db": levels_dict(levels), "verdict": asdict(verdict)}
            for channel, levels, verdict in zip(
                self.data.outputs, self.levels, self.verdicts, strict=True
            )
        ]
        periodic = self.data if isinstance(self.data, Measurement) else None
        lines = {"excited": self.frf.frequency_hz.size, "odd_detection": 0, "even": 0}
        if self.distortions is not None:
            lines = {role: len(numbers) for role, numbers in vars(self.distortions.lines).items()}
        return {
            "fs_hz": self.data.fs_hz,
            "period": periodic and periodic.period,
            "realizations": self.frf.realizations,
            "periods": periodic and periodic.periods,
            "warnings": [str(warning) for warning in self.warnings],
            "lines": lines,
            "levels_db": outputs[0]["levels_db"],
            "verdict": self.verdicts[0].text,
            "outputs": outputs,
            "frf": {
                "frequency_hz": self.frf.frequency_hz.tolist(),
                "magnitude_db": self.frf.magnitude_db.tolist(),
                "phase_deg": self.frf.phase_deg.tolist(),
                "coherence": listed(self.frf.coherence),
                "condition_number": listed(self.frf.condition_number),
            },
            **({} if self.loop is None else {"loop": loop_dict(self.loop)}),
            **({} if self.comparison is None else {"nonlinear": comparison_dict(self.comparison)}),
            **({} if self.model is None else {"model": model_dict(self.model)}),
        }
