"""What transfer functions and state-space models share: poles, a response, and their bounds."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from vlab.core import checks as check
from vlab.core.data import Record
from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Complexes, Floats, frozen
from vlab.parametric.base import Model
from vlab.parametric.bounds import BoundsMethod, Refit, Refitted, Scatter
from vlab.parametric.linear_response import free_response, require_bounded

Domain = Literal["s", "z"]
OVERFITTED = Notice(
    "overfitted",
    "The data does not determine all parameters, so they have no bounds. Lower the orders.",
)
_WHOLE_DELAY = 1e-6  # samples; a smaller fraction comes from rounding delay_s
_USABLE_GROWTH = 5  # time constants of an unstable pole
_TOO_SLOW_TO_TELL = 0.5  # time constants in the record
_NEAR_ZERO = 0.2  # of a pole's distance from 0 Hz
_SEEN = 5  # standard deviations; a spare mode finds the largest of many errors, at 3 or 4
_SLIGHT = 1e-3  # of the response, for data that has next to no noise
# Points round a pole, out to 0.3 of the way to the next. Their mean errs by 0.3¹⁶.
_CIRCLE = 0.3 * np.exp(2j * np.pi * (np.arange(16) + 0.5) / 16)


@dataclass(frozen=True)
class Mode:
    """A pair of complex poles, or a real pole, whose damping is 1 (or −1 if it is unstable).

    Attributes:
        frequency_hz: The undamped natural frequency.
        damping: The damping ratio.
    """

    frequency_hz: float
    damping: float


@frozen
class LinearModel(Model):
    """A rational response with a delay. Each kind of model documents these fields."""

    domain: Domain
    delay_s: float
    band_hz: tuple[float, float]
    cost: float | None
    _refit: Refit

    @property
    def _estimate(self) -> Floats:
        """The parameters that the bounds are about."""
        raise NotImplementedError

    def _poles_of(self, parameters: Floats) -> Complexes:
        raise NotImplementedError

    def _rational_of(self, parameters: Floats, points: Complexes) -> Complexes:
        """[point, output, input] without the delay, at values of s or z."""
        raise NotImplementedError

    @property
    def _linear(self) -> Scatter | None:
        """The textbook's scatter. None if the data does not fix all parameters."""
        raise NotImplementedError

    @property
    def _has_readable_bounds(self) -> bool:
        return self._linear is not None

    def _from_rest(self, u: Floats) -> Floats:
        raise NotImplementedError

    def _bounded_error(self, record: Record) -> Floats:
        """[output, sample], for a model that diverges."""
        raise NotImplementedError

    def to_control(self) -> Any:
        raise NotImplementedError

    def _without_delay(self) -> LinearModel:
        return replace(self, delay_s=0.0)

    def _is_consistent(self) -> bool:
        refit, size = self._refit, self._estimate.size
        scatters = [self._linear, refit.scatter if isinstance(refit, Refitted) else None]
        return (
            super()._is_consistent()
            and 0 <= self._lag <= check.MAX_SAMPLES
            and 0 <= self.band_hz[0] <= self.band_hz[1]
            and all(x.changes.shape[1:] == (size,) and x.freedom > 0 for x in scatters if x)
        )

    def _too_long_a_delay(self) -> InputError:
        return InputError(
            f"A delay of {self.delay_s:g} s is too long for python-control to approximate up to "
            f"{self.band_hz[1]:g} Hz. Use evaluate(), which is exact, or vlab.export, which keeps "
            "the delay apart"
        )

    @property
    def poles(self) -> Complexes:
        """In the s plane (rad/s) or the z plane."""
        return self._poles_of(self._estimate)

    @property
    def stable(self) -> bool:
        """Whether every pole decays."""
        poles = self.poles
        return bool(np.all(poles.real < 0) if self.domain == "s" else np.all(np.abs(poles) < 1))

    @property
    def modes(self) -> tuple[Mode, ...]:
        """Frequency and damping of the poles, by rising frequency."""
        return tuple(Mode(*map(float, mode)) for mode in self._modes_of(self._estimate))

    def _in_s(self, poles: Complexes) -> Complexes:
        return (
            poles if self.domain == "s" else np.asarray(np.log(poles) * self.fs_hz, dtype=complex)
        )

    @cached_property
    def _mode_poles(self) -> Complexes:
        """One for each of `modes`. A pole at z = 0 is a delay, and no mode."""
        own = self.poles[(self.poles.imag >= 0) & ((self.poles != 0) | (self.domain == "s"))]
        return np.asarray(own[np.argsort(np.abs(self._in_s(own)))])

    def _modes_of(self, parameters: Floats) -> Floats:
        """[mode, (frequency, damping)], for the poles nearest to this model's own."""
        moved = self._poles_of(parameters)
        nearest = [moved[np.argmin(np.abs(moved - pole))] for pole in self._mode_poles]
        poles = self._in_s(np.array(nearest, dtype=complex))
        return np.column_stack([np.abs(poles) / (2 * np.pi), -np.cos(np.angle(poles))])

    def evaluate(self, frequency_hz: ArrayLike) -> Complexes:
        """The response [line, output, input] at each `frequency_hz`."""
        return self._response_of(
            self._estimate, check.real_array("frequency_hz", frequency_hz).ravel()
        )

    def _points(self, frequency_hz: Floats) -> Complexes:
        s = 2j * np.pi * frequency_hz
        return np.asarray(s if self.domain == "s" else np.exp(s / self.fs_hz))

    def _response_of(self, parameters: Floats, frequency_hz: Floats) -> Complexes:
        late = np.exp(-2j * np.pi * frequency_hz * self.delay_s)[:, None, None]
        return np.asarray(self._rational_of(parameters, self._points(frequency_hz)) * late)

    def _scatter(self, method: BoundsMethod) -> Scatter:
        check.choice("method", method, ("jackknife", "linear"))
        if (linear := self._linear) is None:
            raise InputError("The data does not determine all parameters: lower the orders")
        return linear if method == "linear" else self._jackknife

    @cached_property
    def _jackknife(self) -> Scatter:
        if isinstance(self._refit, str):
            raise InputError(
                f"method='jackknife' {self._refit}: measure more, or take method='linear', whose "
                "bounds are too narrow under distortion"
            )
        return self._refit()

    def mode_intervals(self, level: float = 0.95, *, method: BoundsMethod = "jackknife") -> Floats:
        """[mode, (frequency_hz, damping), (lower, upper)], each holding with probability `level`.

        The `method` "jackknife" holds under distortion, and "linear" is the textbook's.
        """
        scatter = self._scatter(method)
        half = scatter.factor(level) * scatter.deviation(self._modes_of, self._estimate)
        modes = self._modes_of(self._estimate)
        return np.stack([modes - half, modes + half], axis=-1)

    def response_deviation(
        self, frequency_hz: ArrayLike, *, method: BoundsMethod = "jackknife"
    ) -> Floats:
        """The standard deviation of `evaluate` at each `frequency_hz`, by a `method` as above."""
        lines = check.real_array("frequency_hz", frequency_hz).ravel()
        return self._scatter(method).deviation(
            partial(self._response_of, frequency_hz=lines), self._estimate
        )

    def response_bound(
        self, frequency_hz: ArrayLike, level: float = 0.95, *, method: BoundsMethod = "jackknife"
    ) -> Floats:
        """The radius round `evaluate` that holds the response at each `frequency_hz`.

        The probability is `level` if the error lies along one direction, and a little more if
        not. `method` is as above.
        """
        return self._scatter(method).factor(level) * self.response_deviation(
            frequency_hz, method=method
        )

    @property
    def _lag(self) -> float:
        """The delay in samples."""
        lag = self.delay_s * self.fs_hz
        return round(lag) if abs(lag - round(lag)) < _WHOLE_DELAY else lag

    @property
    def _sampled_poles(self) -> Complexes:
        if self.domain == "z":
            return self.poles
        s = self.poles / self.fs_hz
        return np.asarray(np.exp(np.clip(s.real, -100, 100) + 1j * s.imag))

    @property
    def _blind_samples(self) -> int:
        return int(np.ceil(self._lag))

    def _respond(self, u: Floats, before: Floats) -> Floats:
        require_bounded(self._sampled_poles, u.shape[-1])
        if not before.any():
            return self._from_rest(u)
        if not self.stable:
            raise InputError(
                "The model does not settle, so it has no steady state for another input than "
                "input_offset: leave start out, or give a Record"
            )
        return np.asarray(self._from_rest(u - before[:, None]) + self._gain @ before[:, None])

    @property
    def _gain(self) -> Floats:
        return np.asarray(self.evaluate([0.0])[0].real)

    def _respond_matching(self, u: Floats, y: Floats) -> Floats:
        # A band-limited input would ring at a jump, so a model in s starts without one.
        smooth = self.domain == "s" and self.stable
        forced = self._respond(u, u[:, 0] if smooth else np.zeros(len(u)))
        left = y - forced[:, : y.shape[-1]]
        return forced + free_response(self._sampled_poles, left, self._blind_samples, u.shape[-1])

    def _diverges_in(self, samples: int) -> bool:
        """Whether a simulation would magnify the noise in its start beyond use."""
        growth = samples * np.log(np.abs(self._sampled_poles).max(initial=1))
        return bool(self.domain == "z" and growth > _USABLE_GROWTH)


def has_bounds(model: LinearModel) -> bool:
    """Whether to show them: they exist, and are few enough to find quickly and to read."""
    return model._has_readable_bounds and not isinstance(model._refit, str)


def has_jackknife(model: LinearModel) -> bool:
    """Whether the default bounds are the jackknife's, and not drawn from the residuals."""
    return has_bounds(model) and all(each.kind != "noise-bounds" for each in model.warnings)


def stability_notices(model: LinearModel, samples: float) -> list[Notice]:
    """For a model of data that lasts so many samples."""
    poles = model._sampled_poles
    slow = np.abs(poles - 1) * samples < _TOO_SLOW_TO_TELL
    notices = []
    if slow.any():
        text = (
            "The model has a pole at or near 0 Hz: the plant integrates, or the record is too "
            "short to show where it settles. Do not rely on the static gain."
        )
        notices.append(Notice("integrator", text))
    if np.any(np.abs(poles[~slow]) >= 1):
        worst = model.poles[np.argmax(np.abs(poles))]
        place = f"{worst.real:.4g}" + (f" ± {abs(worst.imag):.4g}j" if worst.imag else "")
        text = (
            f"The model is unstable, with a pole at {model.domain} = {place}. That is right for an "
            "unstable plant in a control loop. Otherwise try other orders, a delay or another band."
        )
        if model.domain == "z" and not model.delay_s:
            text += " In a loop, a delay of one sample keeps the controller from biasing the fit."
        notices.append(Notice("unstable", text))
    return notices


def cancelled_modes(model: LinearModel) -> list[int]:
    """The places in `modes` of those that have a zero nearby, and that the data hardly shows.

    Near a pole p the response is R/(x − p) + G, which has a zero at the distance |R/G|. A lightly
    damped mode has one too, so its term must also be lost in the model's own uncertainty.
    """
    near, terms, frequency_hz = [], [], []
    with np.errstate(all="ignore"):
        for at, pole in enumerate(model._mode_poles):
            reach = abs(pole - model._points(np.zeros(1))[0])
            others = np.sort(np.abs(model.poles - pole))[1:]
            ring = _CIRCLE * min(others.min(initial=np.inf), abs(pole), reach)
            values = model._rational_of(model._estimate, pole + ring)
            residue, rest = np.tensordot(ring, values, 1) / ring.size, values.mean(axis=0)
            if np.linalg.norm(residue) < _NEAR_ZERO * reach * np.linalg.norm(rest):
                peak_hz = np.clip(model._in_s(np.array([pole])).imag / (2 * np.pi), *model.band_hz)
                near.append(at)
                terms.append(np.abs(residue / (model._points(peak_hz) - pole)))
                frequency_hz.append(peak_hz[0])
        if not near:
            return []
        unseen = _SLIGHT * np.abs(model.evaluate(frequency_hz))
        if model._linear is not None:
            unseen += _SEEN * model.response_deviation(frequency_hz, method="linear")
    return [at for at, term, limit in zip(near, terms, unseen, strict=True) if np.all(term < limit)]


def cancellation_notices(model: LinearModel) -> list[Notice]:
    if not (cancelled := cancelled_modes(model)):
        return []
    modes, count = model.modes, sum(1 + bool(model._mode_poles[at].imag) for at in cancelled)
    places = ", ".join(f"{modes[at].frequency_hz:.4g}" for at in cancelled)
    text = (
        f"Zeros nearly cancel the poles at {places} Hz, and the data hardly shows them. They may "
        f"not be the plant's: try an order that is lower by {count}."
    )
    return [Notice("cancelling", text)]
