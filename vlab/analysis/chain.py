"""The whole chain in one call, as the command, the app and the report use it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Literal

from vlab.analysis._periodic import analyze_periods
from vlab.analysis._records import analyze_record
from vlab.analysis.result import Analysis
from vlab.analysis.state_space import with_state_space
from vlab.analysis.trend import remove_trend
from vlab.core import checks as check
from vlab.core.data import Measurement, Record
from vlab.core.errors import InputError
from vlab.diagnosis.comparison import compare_models
from vlab.diagnosis.verdict import DEFAULT_ACCURACY_DB
from vlab.nonparametric.aperiodic import as_record
from vlab.parametric.box_jenkins import fit_box_jenkins
from vlab.parametric.model import Domain, is_estimate
from vlab.parametric.transfer_function import fit_transfer_function
from vlab.parametric.validation import validate_briefly, with_fitted_offset


class _LeftOut(str):
    """A default that can be told from the same word when it is given."""


# Released programs that say "average" keep their windowed segments.
_USUAL: Any = _LeftOut("average")


def analyze(
    data: Measurement | Record | Sequence[Record],
    *,
    accuracy_db: float = DEFAULT_ACCURACY_DB,
    correct_input: bool = True,
    estimator: Literal["auto", "average", "lpm", "ratio", "model"] = _USUAL,
    segment: int | None = None,
    fit: tuple[int, int] | None = None,
    domain: Domain = "s",
    fit_band_hz: tuple[float, float] | None = None,
    delay_s: float | Literal["estimate"] = 0.0,
    noise_model: tuple[int, int] | None = None,
    nonlinear_degree: int | Literal["scan"] | None = None,
    detrend: bool = False,
    states: int | Sequence[int] | None = None,
    stable: bool = True,
    progress: Callable[[int, int], object] | None = None,
) -> Analysis:
    """Find the distortions, the BLA, the verdict and, if asked, a model.

    A measurement goes through `estimate_bla`, `analyze_distortions`, `judge_linearity` and, with a
    reference, `analyze_loop`. A record goes through the estimator that best predicts data
    that it leaves out, which a warning names. It has one level:

        total = the output power that the response leaves unexplained / the power that it explains

    Source: the paper, "System identification in the presence of nonlinear distortions: selection of
    a linear or nonlinear modeling approach?". Each function gives its own formula and source.

    "The paper" is J. Schoukens, M. Vaes and R. Pintelon, "Linear System Identification in a
    Nonlinear Setting", IEEE Control Systems Magazine 36(3), 2016. Equation numbers are those of its
    postprint.

    Args:
        data: A periodic measurement, a record, or a list of records of any lengths.
        accuracy_db: As for `judge_linearity`.
        correct_input: As for `analyze_distortions`.
        estimator: Left out, periods are averaged and a record gets "auto", the best of the others.
            "average" averages periods, or windowed segments. "lpm" is the local polynomial method,
            which removes transients and leakage. "ratio" divides the spectra of steps or hits that
            come to rest. "model" is the response of a model whose order and delay are found.
        segment: As for `estimate_frf`.
        fit: The numbers of (zeros, poles) of a transfer function to fit.
        domain: That of the model: "s" or "z".
        fit_band_hz: The band to fit it on. By default all lines.
        delay_s: Its transport delay, if that is known, or "estimate".
        noise_model: The (zeros, poles) of a noise model. The fit is then Box-Jenkins, in z and in
            the time domain, and (0, 0) makes it output-error.
        nonlinear_degree: Also run `compare_models`, with the poles of `fit` and this degree, or
            "scan".
        detrend: First run `remove_trend`.
        states: In place of `fit`, the order of a state-space model. Several orders give their
            stabilization diagram, and the best of them. A record is fitted in time and in z,
            unless it has a reference or `fit_band_hz` is given.
        stable: With `states`, as for `fit_state_space`.
        progress: For that scan, as in `scan_structures`.
    """
    check.choice("estimator", estimator, ("auto", "average", "lpm", "ratio", "model"))
    if fit is None and (noise_model is not None or nonlinear_degree is not None):
        raise InputError("noise_model and nonlinear_degree need fit, for the plant's orders")
    _require_one_model(fit, states)
    if not isinstance(data, Measurement):
        data = as_record(data)
    if segment is not None and (
        estimator not in ("auto", "average") or isinstance(data, Measurement)
    ):
        raise InputError("segment is for averaging data that is not periodic: leave it out")
    if check.switch("detrend", detrend):
        data = remove_trend(data)  # type: ignore[type-var]
    if isinstance(data, Record):
        chosen = "average" if segment is not None else "auto" if estimator is _USUAL else estimator
        analysis = analyze_record(data, accuracy_db=accuracy_db, estimator=chosen, segment=segment)
    elif estimator in ("ratio", "model"):
        raise InputError(f"estimator={estimator!r} is for data that is not periodic: leave it out")
    else:
        lpm = estimator == "lpm"
        analysis = analyze_periods(
            data, accuracy_db=accuracy_db, correct_input=correct_input, lpm=lpm
        )
        analysis = replace(analysis, estimator="lpm" if lpm else "average")
    if states is not None:
        options: dict[str, Any] = {"domain": domain, "fit_band_hz": fit_band_hz, "delay_s": delay_s}
        return with_state_space(analysis, states=states, stable=stable, **options)
    if fit is None:
        return analysis
    return with_models(
        analysis,
        fit=fit,
        domain=domain,
        fit_band_hz=fit_band_hz,
        delay_s=delay_s,
        noise_model=noise_model,
        nonlinear_degree=nonlinear_degree,
        progress=progress,
    )


def with_models(
    analysis: Analysis,
    *,
    fit: tuple[int, int],
    domain: Domain = "s",
    fit_band_hz: tuple[float, float] | None = None,
    delay_s: float | Literal["estimate"] = 0.0,
    noise_model: tuple[int, int] | None = None,
    nonlinear_degree: int | Literal["scan"] | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Analysis:
    """The second half of `analyze`, for a caller that keeps the first."""
    data, orders = analysis.data, _orders("fit", fit)
    if nonlinear_degree is not None:
        comparison = compare_models(
            data, poles=orders["poles"], degree=nonlinear_degree, progress=progress
        )
        analysis = replace(analysis, comparison=comparison)
    if noise_model is None:
        model = fit_transfer_function(
            analysis.frf, **orders, domain=domain, band_hz=fit_band_hz, delay_s=delay_s
        )
        if analysis.estimator == "model" and isinstance(data, Record):
            model = with_fitted_offset(model, data)
        return replace(analysis, model=model)
    if fit_band_hz is not None:
        raise InputError("A fit with a noise_model takes all frequencies: leave out fit_band_hz")
    delay: int | Literal["estimate"] = "estimate"
    if not is_estimate("delay_s", delay_s):
        samples = round(check.number("delay_s", delay_s) * data.fs_hz, 6)
        delay = check.count("delay_s × fs_hz", samples, minimum=0)
    model = fit_box_jenkins(
        data, **orders, **_orders("noise_model", noise_model, "noise_"), delay=delay
    )
    return replace(analysis, model=model, validation=validate_briefly(model, data))


def _require_one_model(fit: tuple[int, int] | None, states: object) -> None:
    """Refuses a bad choice before the work."""
    if fit is not None:
        _orders("fit", fit)
        if states is not None:
            raise InputError("fit and states each ask for a model: give one of them")


def _orders(name: str, pair: tuple[int, int], prefix: str = "") -> dict[str, Any]:
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise InputError(f"{name}={pair!r} must be a pair (zeros, poles), such as (0, 2)")
    return {f"{prefix}zeros": pair[0], f"{prefix}poles": pair[1]}
