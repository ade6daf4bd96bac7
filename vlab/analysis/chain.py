"""The whole chain in one call, as the command, the app and the report use it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Literal

from vlab.analysis._periodic import analyze_periods
from vlab.analysis.result import Analysis
from vlab.core import checks as check
from vlab.core.data import Measurement, Record
from vlab.core.errors import InputError
from vlab.core.power import level_db, power
from vlab.diagnosis.comparison import compare_models
from vlab.diagnosis.verdict import DEFAULT_ACCURACY_DB, judge_total
from vlab.nonparametric.distortions import Levels
from vlab.nonparametric.frf import FrequencyResponse
from vlab.nonparametric.local_polynomial import estimate_frf_lpm
from vlab.nonparametric.spectral import estimate_frf
from vlab.parametric.box_jenkins import fit_box_jenkins
from vlab.parametric.model import Domain
from vlab.parametric.transfer_function import fit_transfer_function
from vlab.parametric.validation import validate


def analyze(
    data: Measurement | Record,
    *,
    accuracy_db: float = DEFAULT_ACCURACY_DB,
    correct_input: bool = True,
    estimator: Literal["average", "lpm"] = "average",
    segment: int | None = None,
    fit: tuple[int, int] | None = None,
    domain: Domain = "s",
    fit_band_hz: tuple[float, float] | None = None,
    delay_s: float = 0.0,
    noise_model: tuple[int, int] | None = None,
    nonlinear_degree: int | None = None,
) -> Analysis:
    """Find the distortions, the BLA, the verdict and, if asked, a model.

    A measurement goes through `estimate_bla`, `analyze_distortions`, `judge_linearity` and, with a
    reference, `analyze_loop`. A record goes through `estimate_frf` or `estimate_frf_lpm`, and has
    one level, with Σ over its lines:

        total = Σ disturbance power / Σ |G|² |U|²

    Source: the paper, "System identification in the presence of nonlinear distortions: selection of
    a linear or nonlinear modeling approach?". Each function gives its own formula and source.

    "The paper" is J. Schoukens, M. Vaes and R. Pintelon, "Linear System Identification in a
    Nonlinear Setting", IEEE Control Systems Magazine 36(3), 2016. Equation numbers are those of its
    postprint.

    Args:
        data: A periodic measurement, or a record.
        accuracy_db: As for `judge_linearity`.
        correct_input: As for `analyze_distortions`.
        estimator: "average" averages periods, or the windowed segments of a record. "lpm" is the
            local polynomial method, which removes transients and leakage.
        segment: As for `estimate_frf`.
        fit: The numbers of (zeros, poles) of a transfer function to fit.
        domain: That of the model: "s" or "z".
        fit_band_hz: The band to fit it on. By default all lines.
        delay_s: Its transport delay, if that is known.
        noise_model: The (zeros, poles) of a noise model. The fit is then Box-Jenkins, in z and in
            the time domain, and (0, 0) makes it output-error.
        nonlinear_degree: Also run `compare_models`, with the poles of `fit` and this degree.
    """
    check.choice("estimator", estimator, ("average", "lpm"))
    if segment is not None and (estimator == "lpm" or not isinstance(data, Record)):
        raise InputError("segment is for averaging data that is not periodic: leave it out")
    if isinstance(data, Record):
        frf = estimate_frf_lpm(data) if estimator == "lpm" else estimate_frf(data, segment=segment)
        totals = _unexplained_db(frf)
        analysis = Analysis(
            data=data,
            distortions=None,
            levels=tuple(Levels(None, None, None, total) for total in totals),
            frf=frf,
            loop=None,
            verdicts=tuple(judge_total(total, accuracy_db) for total in totals),
            model=None,
        )
    else:
        analysis = analyze_periods(
            data, accuracy_db=accuracy_db, correct_input=correct_input, lpm=estimator == "lpm"
        )
    if fit is None:
        if noise_model is not None or nonlinear_degree is not None:
            raise InputError("noise_model and nonlinear_degree need fit, for the plant's orders")
        return analysis
    orders: dict[str, Any] = _orders("fit", fit)
    if nonlinear_degree is not None:
        analysis = replace(
            analysis,
            comparison=compare_models(data, poles=orders["poles"], degree=nonlinear_degree),
        )
    if noise_model is None:
        model = fit_transfer_function(
            frf, **orders, domain=domain, band_hz=fit_band_hz, delay_s=delay_s
        )
        return replace(analysis, model=model)
    if fit_band_hz is not None:
        raise InputError("A fit with a noise_model takes all frequencies: leave out fit_band_hz")
    delay = check.count(
        "delay_s × fs_hz", round(check.number("delay_s", delay_s) * data.fs_hz, 6), minimum=0
    )
    model = fit_box_jenkins(
        data, **orders, **_orders("noise_model", noise_model, "noise_"), delay=delay
    )
    return replace(analysis, model=model, validation=validate(model, data))


def _orders(name: str, pair: tuple[int, int], prefix: str = "") -> dict[str, int]:
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise InputError(f"{name}={pair!r} must be a pair (zeros, poles), such as (0, 2)")
    return {f"{prefix}zeros": pair[0], f"{prefix}poles": pair[1]}


def _unexplained_db(frf: FrequencyResponse) -> list[float]:
    assert frf.disturbance_power is not None
    explained = (power(frf.response) * frf.input_power[:, None]).sum(axis=(0, 2))
    return [level_db(ratio) for ratio in frf.disturbance_power.sum(axis=0) / explained]
