"""One run of a study: measure, estimate, and reduce each result to numbers that JSON can hold."""

from __future__ import annotations

import hashlib
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from vlab.core.errors import InputError
from vlab.core.frozen import Floats
from vlab.nonparametric.frf import FrequencyResponse
from vlab.parametric.linear_model import LinearModel
from vlab.parametric.model import TransferFunction
from vlab.signals.signal import PeriodicSignal, Signal
from vlab.theory.truth import Truth

Estimator = Callable[[Any], Any]
Outcome = dict[str, Any]
REFERENCE = -1  # the number of the long run that the others are held against

_LINES = 48  # at which responses are compared


class Simulated(Protocol):
    @property
    def measure(self) -> Callable[..., Any]: ...

    def truth(self, signal: Signal, *, realizations: int | None, seed: int) -> Truth: ...


@dataclass(frozen=True)
class Case:
    """One plant with one signal, and all that its runs depend on."""

    plant_name: str
    signal_name: str
    plant: Simulated
    signal: Signal
    estimators: Mapping[str, Estimator]
    periods: int
    level: float
    reference_scale: int
    seed: int

    def _seed(self, run: int) -> int:
        """From the names, so that adding a case to a study changes no other."""
        digest = hashlib.sha256(repr((self.seed, self.plant_name, self.signal_name, run)).encode())
        return int.from_bytes(digest.digest()[:8])

    def _measure(self, run: int) -> Any:
        signal, scale = self.signal, self.reference_scale if run == REFERENCE else 1
        if hasattr(signal, "redraw"):
            signal = signal.redraw(realizations=scale * signal.realizations, seed=self._seed(run))
        repeats = {"periods": self.periods} if isinstance(signal, PeriodicSignal) else {}
        if signal is self.signal and repeats:
            repeats["periods"] *= scale  # a fixed signal can only be measured for longer
        return self.plant.measure(signal, seed=self._seed(run), **repeats)

    def _estimate(self, run: int, describe: Callable[[Any], Outcome]) -> dict[str, Outcome]:
        try:
            data = self._measure(run)
        except Exception as error:
            return {name: _failure(error) for name in self.estimators}
        outcomes = {}
        for name, estimator in self.estimators.items():
            try:
                outcomes[name] = describe(estimator(data))
            except Exception as error:  # a user's estimator may raise anything
                outcomes[name] = _failure(error)
        return outcomes

    def reference(self) -> Outcome:
        """The true BLA, and what each estimator makes of a far longer experiment."""
        length = max(64, self.reference_scale * self.signal.realizations)
        try:
            truth = self.plant.truth(self.signal, realizations=length, seed=self._seed(REFERENCE))
        except Exception as error:
            return _failure(error)
        doubt = (
            np.zeros(truth.response.shape) if truth.standard_error is None else truth.standard_error
        )
        true = {
            "frequency_hz": truth.frequency_hz.tolist(),
            "response": _pairs(truth.response),
            "variance": (doubt**2).tolist(),
        }
        probes = probe_lines(true)
        limits = self._estimate(REFERENCE, lambda result: _describe(result, probes, None))
        return {"truth": true, "limits": limits}

    def run(self, run: int, probes: list[float]) -> Outcome:
        return self._estimate(run, lambda result: _describe(result, probes, self.level))


def work(case: Case, runs: list[int], probes: list[float]) -> list[Outcome]:
    import scipy.linalg  # noqa: F401 (its own copy of BLAS must be loaded to be limited)
    from threadpoolctl import threadpool_limits

    # Sums round differently when they are shared out over threads.
    with threadpool_limits(1):
        return [case.reference() if run == REFERENCE else case.run(run, probes) for run in runs]


def probe_lines(truth: Outcome) -> list[float]:
    lines = truth["frequency_hz"]
    return [
        lines[at]
        for at in np.unique(np.linspace(0, len(lines) - 1, _LINES + 2)[1:-1].round().astype(int))
    ]


def _failure(error: Exception) -> Outcome:
    return {"failed": f"{type(error).__name__}: {error}"}


def _pairs(values: Any) -> Any:
    return np.stack([values.real, values.imag], axis=-1).tolist()


def _describe(result: Any, probes: list[float], level: float | None) -> Outcome:
    """`values` by name; perhaps a `response`; and by method, `intervals` and `radii`."""
    if isinstance(result, LinearModel):
        outcome = _describe_model(result, probes, level)
    elif isinstance(result, FrequencyResponse):
        outcome = _describe_response(result, probes, level)
    else:
        outcome = _describe_numbers(result)
    found = [*outcome["values"].values(), *np.ravel(outcome.get("response", []))]
    if not np.isfinite(found).all():
        raise InputError("the estimate is NaN or infinite")
    return outcome


def _describe_numbers(result: Any) -> Outcome:
    values, intervals = {}, {}
    for name, value in (result if isinstance(result, Mapping) else {"value": result}).items():
        parts = value if isinstance(value, tuple | list) else [value]
        if len(parts) not in {1, 3} or not all(isinstance(part, numbers.Real) for part in parts):
            raise InputError(
                "an estimator returns a frequency response, a model, a number, a tuple (value, "
                f"lower, upper), or a dict of the last two, not {type(value).__name__}"
            )
        values[str(name)] = float(parts[0])
        if len(parts) == 3:
            intervals[str(name)] = [float(parts[1]), float(parts[2])]
    return {"values": values, "intervals": {"default": intervals}, "radii": {}}


def _describe_model(model: LinearModel, probes: list[float], level: float | None) -> Outcome:
    modes = [
        f"mode {n + 1} {what}"
        for n in range(len(model.modes))
        for what in ("frequency_hz", "damping")
    ]
    # A real pole's damping is 1 by definition.
    real = {f"mode {n + 1} damping" for n, mode in enumerate(model.modes) if abs(mode.damping) == 1}

    # The matrices of a state-space model are not unique, so only its modes are scored.
    rational = model if isinstance(model, TransferFunction) else None
    names, nothing = rational.parameter_names if rational else (), np.zeros(0)

    def named(parameters: Floats, by_mode: Floats) -> dict[str, Any]:
        pairs = zip((*names, *modes), (*parameters, *by_mode), strict=True)
        return {name: np.asarray(value).tolist() for name, value in pairs if name not in real}

    outcome: Outcome = {
        "values": named(
            rational.parameters if rational else nothing,
            np.ravel([(m.frequency_hz, m.damping) for m in model.modes]),
        ),
        "frequency_hz": probes,
        "response": _pairs(model.evaluate(probes)),
        "modelled": True,
        "intervals": {},
        "radii": {},
    }
    methods: dict[str, Any] = {"default": "jackknife", "linear": "linear"}
    for label, method in methods.items():
        if (
            level is None
            or model._linear is None
            or (label == "default" and isinstance(model._refit, str))
        ):
            continue
        by_mode = model.mode_intervals(level, method=method).reshape(-1, 2)
        outcome["intervals"][label] = named(
            rational.confidence_interval(level, method=method) if rational else nothing, by_mode
        )
        outcome["radii"][label] = model.response_bound(probes, level, method=method).tolist()
    return outcome


def _describe_response(frf: FrequencyResponse, probes: list[float], level: float | None) -> Outcome:
    at = np.abs(frf.frequency_hz - np.array(probes)[:, None]).argmin(axis=1)
    radii = {}
    if level is not None and frf.total_variance_of_mean is not None:
        radii["default"] = frf.bound(level)[at].tolist()
    return {
        "values": {},
        "frequency_hz": frf.frequency_hz[at].tolist(),
        "response": _pairs(frf.response[at]),
        "modelled": False,
        "intervals": {},
        "radii": radii,
    }
