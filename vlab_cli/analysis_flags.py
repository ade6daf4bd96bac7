"""The flags that `vlab run` and `vlab analyze` share."""

from __future__ import annotations

import functools
import inspect
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, get_type_hints

import typer

from vlab_cli import options

Fit = Annotated[
    str | None, typer.Option(metavar="ZEROS/POLES", help="Fit a transfer function, such as 0/2.")
]
States = Annotated[
    str | None,
    typer.Option(
        metavar="N|LOW:HIGH",
        help="Fit a state-space model with N states, or the best of every second order in a range.",
    ),
]
AllowUnstable = Annotated[
    bool, typer.Option("--allow-unstable", help="With --states, do not hold the model stable.")
]
FitBand = Annotated[
    str | None, typer.Option(metavar="LOW:HIGH", help="Fit only this band, in Hz, such as 6.5:8.")
]
Domain = Annotated[str, typer.Option(metavar="s|z", help="Fit in continuous or discrete time.")]
_NoiseModel = Annotated[
    str | None,
    typer.Option(metavar="ZEROS/POLES", help="Make the fit Box-Jenkins; 0/0 is output-error."),
]
_Nonlinear = Annotated[
    str | None,
    typer.Option(
        metavar="DEGREE|scan",
        help="With --fit, find what a nonlinear model gains: a polynomial, or the best of a scan.",
    ),
]
Delay = Annotated[
    str, typer.Option(metavar="SECONDS|estimate", help="The delay of the fitted model.")
]
_Detrend = Annotated[
    bool, typer.Option("--detrend", help="Remove a drift that the input does not explain.")
]
_Estimator = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="average, lpm, ratio or model. By default periods are averaged, and other data gets "
        "the one that predicts best.",
    ),
]
_Segment = Annotated[
    int | None, typer.Option(metavar="N", help="Samples per segment of data that is not periodic.")
]
_Accuracy = Annotated[
    float, typer.Option(metavar="DB", help="The accuracy wanted of a linear model; -40 is 1 %.")
]
_Export = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="Write the results: NAME.csv, .mat, or .py for control. NAME.vlab saves the model.",
    ),
]


@dataclass(frozen=True, kw_only=True)
class AnalysisFlags:
    fit: Fit = None
    states: States = None
    allow_unstable: AllowUnstable = False
    fit_band: FitBand = None
    domain: Domain = "s"
    delay: Delay = "0"
    noise_model: _NoiseModel = None
    nonlinear: _Nonlinear = None
    detrend: _Detrend = False
    estimator: _Estimator = None
    segment: _Segment = None
    accuracy: _Accuracy = -30.0
    report: options.Report = None
    export: _Export = None
    as_json: options.Json = False

    def choices(self) -> dict[str, Any]:
        """The arguments of `vlab.analyze`."""
        delay = parse_delay(self.delay)
        if self.fit is None and self.states is None:
            if self.fit_band is not None or self.domain != "s" or delay:
                raise typer.BadParameter(
                    "--fit-band, --domain and --delay need --fit ZEROS/POLES or --states N"
                )
            if self.export is not None and self.export.suffix.lower() == ".vlab":
                raise typer.BadParameter("--export NAME.vlab saves a model: give --fit or --states")
        return {
            **parse_states(self.states, self.allow_unstable),
            "fit": options.parse_fit(self.fit),
            "fit_band_hz": options.parse_band(self.fit_band),
            "domain": self.domain,
            "delay_s": delay,
            "detrend": self.detrend,
            "accuracy_db": self.accuracy,
            **({} if self.estimator is None else {"estimator": self.estimator}),
            "segment": self.segment,
            "noise_model": options.parse_fit(self.noise_model, "--noise-model"),
            "nonlinear_degree": _parse_nonlinear(self.nonlinear),
        }

    @contextmanager
    def scanning(self) -> Iterator[Callable[[int, int], None] | None]:
        """The `progress` for `vlab.analyze`."""
        from vlab_cli.printing import progress_bar

        with progress_bar("Scanning") if self.nonlinear == "scan" else nullcontext() as progress:
            yield progress


def _parse_nonlinear(text: str | None) -> int | str | None:
    try:
        return text if text is None or text == "scan" else int(text)
    except ValueError:
        message = f"{text!r} is neither a degree, such as 3, nor scan"
        raise typer.BadParameter(message, param_hint="--nonlinear") from None


def parse_states(text: str | None, allow_unstable: bool) -> dict[str, Any]:
    if text is None:
        if allow_unstable:
            raise typer.BadParameter("--allow-unstable needs --states N")
        return {}
    match = re.fullmatch(r"\s*(\d{1,4})\s*(?::\s*(\d{1,4})\s*)?", text)
    if not match or int(match[1]) > int(match[2] or match[1]):
        message = f"{text!r} is neither an order nor LOW:HIGH, such as 2:20"
        raise typer.BadParameter(message, param_hint="--states")
    low = int(match[1])
    states = low if match[2] is None else list(range(low, int(match[2]) + 1, 2))
    return {"states": states, "stable": not allow_unstable}


def parse_delay(text: str) -> float | str:
    try:
        return text if text == "estimate" else float(text)
    except ValueError:
        message = f"{text!r} is neither seconds nor estimate"
        raise typer.BadParameter(message, param_hint="--delay") from None


def with_analysis_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Typer reads signatures, so this shows it the fields in place of the argument `flags`."""
    own = inspect.signature(command, eval_str=True).parameters
    shared = get_type_hints(AnalysisFlags, include_extras=True)

    @functools.wraps(command)
    def call(**values: Any) -> None:
        flags = AnalysisFlags(**{name: values.pop(name) for name in shared})
        command(**values, flags=flags)

    parameters = [each for name, each in own.items() if name != "flags"] + [
        own["flags"].replace(name=name, annotation=kind, default=getattr(AnalysisFlags, name))
        for name, kind in shared.items()
    ]
    call.__annotations__ = {each.name: each.annotation for each in parameters}
    vars(call)["__signature__"] = inspect.Signature(parameters)
    return call
