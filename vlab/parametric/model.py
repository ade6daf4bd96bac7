"""A fitted transfer function."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from vlab.core import checks as check
from vlab.core.data import Record
from vlab.core.errors import InputError, Notice
from vlab.core.filters import Filter
from vlab.core.frozen import Complexes, Floats, frozen
from vlab.parametric._linear_response import (
    by_ramps,
    by_recursion,
    by_transform,
    free_response,
    require_bounded,
)
from vlab.parametric.base import Model
from vlab.parametric.bounds import BoundsMethod, Refit, Scatter
from vlab.parametric.polynomials import mirrored, run

Domain = Literal["s", "z"]
MAX_PARAMETERS_SHOWN = 40  # the bounds of more are slow to find, and too many to read
_WHOLE_DELAY = 1e-6  # samples; a smaller fraction comes from rounding delay_s
_LONGEST_PADDING = 100  # records; a model that settles more slowly is stepped in time
_USABLE_GROWTH = 5  # time constants of an unstable pole
_TOO_SLOW_TO_TELL = 0.5  # time constants in the record
NOT_CONVERGED = Notice("not-converged", "The fit did not converge. Try lower orders.")


@dataclass(frozen=True)
class Mode:
    """A pair of complex poles, or a real pole, whose damping is 1 (or −1 if it is unstable).

    Attributes:
        frequency_hz: The undamped natural frequency.
        damping: The damping ratio.
    """

    frequency_hz: float
    damping: float


def basis(domain: Domain, frequency_hz: Floats, fs_hz: float, order: int) -> Complexes:
    """[line, coefficient]: falling powers of s, or rising powers of 1/z."""
    s = 2j * np.pi * frequency_hz
    if domain == "s":
        return np.vander(s, order + 1)
    return np.vander(np.exp(-s / fs_hz), order + 1, increasing=True)


def is_estimate(name: str, delay: object) -> bool:
    if isinstance(delay, str) and delay != "estimate":
        raise InputError(f"{name}={delay!r} must be a number, or 'estimate'")
    return isinstance(delay, str)


@frozen
class TransferFunction(Model):
    """A rational model, with one denominator for all inputs and outputs.

    Coefficients are in falling powers of s (in rad/s), or in rising powers of 1/z.

    Attributes:
        domain: "s" or "z".
        numerator: [output, input, coefficient].
        denominator: Its first coefficient is 1.
        delay_s: The transport delay, as it was given to the fit or estimated by it.
        band_hz: The lowest and highest frequency that was fitted.
        cost: The mean of |error|² over the variance of the response. Near 1 if the model explains
            all but the scatter. None if the data gave no variance, and for a fit in time.
        linear_covariance: The textbook covariance of `parameters`, which is too small when
            distortion dominates. None if the data does not fix them all.
    """

    domain: Domain
    numerator: Floats
    denominator: Floats
    delay_s: float
    band_hz: tuple[float, float]
    cost: float | None
    linear_covariance: Floats | None
    _refit: Refit

    @property
    def _further(self) -> dict[str, float]:
        """The parameters that a richer model has beyond its transfer function, by name."""
        return {}

    @property
    def parameters(self) -> Floats:
        """The numerator coefficients, then those of the denominator after its leading 1."""
        further = list(self._further.values())
        return np.concatenate([self.numerator.ravel(), self.denominator[1:], further])

    @property
    def parameter_names(self) -> tuple[str, ...]:
        """bₖ and aₖ multiply sᵏ, or z⁻ᵏ. With several channels, b has [output,input] added."""

        def powers(size: int) -> range:
            return range(size - 1, -1, -1) if self.domain == "s" else range(size)

        *entries, size = self.numerator.shape
        labels = [f"[{o},{i}]" if entries != [1, 1] else "" for o, i in np.ndindex(*entries)]
        numerator = [f"b{power}{label}" for label in labels for power in powers(size)]
        denominator = (f"a{power}" for power in powers(self.denominator.size)[1:])
        return (*numerator, *denominator, *self._further)

    @property
    def poles(self) -> Complexes:
        """In the s plane (rad/s) or the z plane."""
        return np.roots(self.denominator).astype(complex)

    @property
    def stable(self) -> bool:
        """Whether every pole decays."""
        poles = self.poles
        return bool(np.all(poles.real < 0) if self.domain == "s" else np.all(np.abs(poles) < 1))

    @property
    def modes(self) -> tuple[Mode, ...]:
        """Frequency and damping of the poles, by rising frequency."""
        return tuple(Mode(*map(float, mode)) for mode in self._modes_of(self.parameters))

    def _split(self, parameters: Floats) -> tuple[Floats, Floats]:
        numerator, denominator, _ = np.split(
            parameters, np.cumsum([self.numerator.size, self.denominator.size - 1])
        )
        return numerator.reshape(self.numerator.shape), np.append(1.0, denominator)

    def _modes_of(self, parameters: Floats) -> Floats:
        """[mode, (frequency, damping)], for the poles nearest to this model's own."""
        own = self.poles[self.poles.imag >= 0]
        moved = np.roots(self._split(parameters)[1]).astype(complex)
        poles = np.array([moved[np.argmin(np.abs(moved - pole))] for pole in own], dtype=complex)
        if self.domain == "z":
            own, poles = (np.log(roots[own != 0]) * self.fs_hz for roots in (own, poles))
        poles = poles[np.argsort(np.abs(own))]
        return np.column_stack([np.abs(poles) / (2 * np.pi), -np.cos(np.angle(poles))])

    def evaluate(self, frequency_hz: ArrayLike) -> Complexes:
        """The response [line, output, input] at each `frequency_hz`."""
        return self._response_of(
            self.parameters, check.real_array("frequency_hz", frequency_hz).ravel()
        )

    def _response_of(self, parameters: Floats, frequency_hz: Floats) -> Complexes:
        numerator, denominator = self._split(parameters)
        numerator_basis = basis(self.domain, frequency_hz, self.fs_hz, numerator.shape[-1] - 1)
        denominator_basis = basis(self.domain, frequency_hz, self.fs_hz, denominator.size - 1)
        scale = np.exp(-2j * np.pi * frequency_hz * self.delay_s) / (
            denominator_basis @ denominator
        )
        return np.asarray(
            np.einsum("kc,oic->koi", numerator_basis, numerator) * scale[:, None, None]
        )

    def _scatter(self, method: BoundsMethod) -> Scatter:
        check.choice("method", method, ("jackknife", "linear"))
        if self.linear_covariance is None:
            raise InputError("The data does not fix all parameters: lower zeros or poles")
        return (
            Scatter.of_covariance(self.linear_covariance) if method == "linear" else self._jackknife
        )

    @cached_property
    def _jackknife(self) -> Scatter:
        if isinstance(self._refit, str):
            raise InputError(
                f"method='jackknife' {self._refit}: measure more, or take method='linear', whose "
                "bounds are too narrow under distortion"
            )
        return self._refit()

    def covariance(self, *, method: BoundsMethod = "jackknife") -> Floats:
        """That of `parameters`, by a `method` as for `confidence_interval`."""
        changes = self._scatter(method).changes
        return changes.T @ changes

    def confidence_interval(
        self, level: float = 0.95, *, method: BoundsMethod = "jackknife"
    ) -> Floats:
        """Lower and upper bounds on the parameters, [parameter, 2].

        They bound the scatter about the best model of this order, not that model's own misfit.

        With θᵢ the parameters without part i of n, and J the derivatives of the weighted residuals:

            jackknife covariance = (n − 1)/n Σ (θᵢ − mean θ)(θᵢ − mean θ)ᵀ
            linear covariance = (JᵀJ)⁻¹ × the variance of those residuals

        The interval uses Student's t on n − 1 degrees of freedom, or for "linear" the normal
        distribution. A fit in time finds each θᵢ by one Newton step from the full fit.

        Source: the jackknife bounds are our own addition. The paper shows why the linear ones fail,
        in "Variance estimate of the plant model".

        Args:
            level: The probability that an interval holds the true value.
            method: "jackknife" refits without one realization, or one block of a record, at a
                time, and holds under distortion. "linear" is the textbook's, then too narrow.
        """
        half = self._scatter(method).factor(level) * np.sqrt(
            np.diag(self.covariance(method=method))
        )
        return np.column_stack([self.parameters - half, self.parameters + half])

    def mode_intervals(self, level: float = 0.95, *, method: BoundsMethod = "jackknife") -> Floats:
        """[mode, (frequency_hz, damping), (lower, upper)], for a `level` and `method` as above."""
        scatter = self._scatter(method)
        half = scatter.factor(level) * scatter.deviation(self._modes_of, self.parameters)
        modes = self._modes_of(self.parameters)
        return np.stack([modes - half, modes + half], axis=-1)

    def response_deviation(
        self, frequency_hz: ArrayLike, *, method: BoundsMethod = "jackknife"
    ) -> Floats:
        """The standard deviation of `evaluate` at each `frequency_hz`, by a `method` as above."""
        lines = check.real_array("frequency_hz", frequency_hz).ravel()
        return self._scatter(method).deviation(
            partial(self._response_of, frequency_hz=lines), self.parameters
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
    def _settling_samples(self) -> int:
        poles = Filter(
            numerator=np.ones(1),
            denominator=self.denominator,
            discrete=self.domain == "z",
            delay_s=self.delay_s,
        )
        return poles.settling_samples(self.fs_hz) + int(self.numerator.shape[-1])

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
        taps = self.numerator.shape[-1] - self.denominator.size if self.domain == "z" else 0
        return int(np.ceil(self._lag)) + max(taps, 0)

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

    def _from_rest(self, u: Floats) -> Floats:
        settles = self.stable and self._settling_samples < _LONGEST_PADDING * max(u.shape[-1], 1000)
        if settles and (self.domain == "s" or self._lag != int(self._lag)):
            return by_transform(self.evaluate, self._settling_samples, self.fs_hz, u)
        if self.domain == "z":
            return by_recursion(self.numerator, self.denominator, self._lag, u)
        return by_ramps(self.numerator, self.denominator, self.fs_hz, self._lag, u)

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

    def _bounded_error(self, record: Record) -> Floats:
        """Unstable modes run backwards in time, which gives the same power as mirroring them."""
        stable = mirrored(self.denominator)
        u, y = record.u[0] - self.input_offset[:, None], record.y[0] - self.output_offset[:, None]
        error = run(self.denominator, stable, y) - by_recursion(
            self.numerator, stable, self._lag, u
        )
        poles = np.roots(stable).astype(complex)
        error -= free_response(poles, error, self._blind_samples, u.shape[-1])
        return np.asarray(error * np.linalg.norm(stable) / np.linalg.norm(self.denominator))

    def to_control(self) -> Any:
        """The model as python-control's `TransferFunction`.

        A delay becomes a Padé approximation in s, and must be whole samples in z.
        """
        import control

        numerator, denominator = self.numerator, self.denominator
        if self.delay_s and self.domain == "s":
            order = int(np.ceil(2 * np.pi * self.band_hz[1] * self.delay_s)) + 3
            pade_numerator, pade_denominator = control.pade(self.delay_s, order)
            numerator = np.apply_along_axis(np.convolve, -1, numerator, pade_numerator)
            denominator = np.convolve(denominator, pade_denominator)
        if self.domain == "z":
            lag = check.count("delay_s × fs_hz", round(self.delay_s * self.fs_hz, 6), minimum=0)
            numerator = np.pad(numerator, ((0, 0), (0, 0), (lag, 0)))
            size = max(numerator.shape[-1], denominator.size)
            numerator = np.pad(numerator, ((0, 0), (0, 0), (0, size - numerator.shape[-1])))
            denominator = np.pad(denominator, (0, size - denominator.size))
        denominators = np.tile(denominator, (*numerator.shape[:2], 1))
        step = 1 / self.fs_hz if self.domain == "z" else 0
        return control.tf(numerator.tolist(), denominators.tolist(), step)


def has_bounds(model: TransferFunction) -> bool:
    """Whether to show them: they exist, and are few enough to find quickly and to read."""
    exist = model.linear_covariance is not None and not isinstance(model._refit, str)
    return exist and model.parameters.size <= MAX_PARAMETERS_SHOWN


def stability_notices(model: TransferFunction, samples: float) -> list[Notice]:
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


def has_jackknife(model: TransferFunction) -> bool:
    """Whether the default bounds are the jackknife's, and not drawn from the residuals."""
    return has_bounds(model) and all(each.kind != "noise-bounds" for each in model.warnings)
