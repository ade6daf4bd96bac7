"""A fitted transfer function."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from vlab.core import checks as check
from vlab.core.data import Record
from vlab.core.errors import InputError, Notice
from vlab.core.filters import Filter
from vlab.core.frozen import Complexes, Floats, frozen
from vlab.parametric.bounds import BoundsMethod, Scatter
from vlab.parametric.linear_model import Domain as Domain
from vlab.parametric.linear_model import LinearModel
from vlab.parametric.linear_model import stability_notices as stability_notices
from vlab.parametric.linear_response import (
    by_ramps,
    by_recursion,
    by_transform,
    free_response,
    longest_padding,
)
from vlab.parametric.polynomials import mirrored, run

MAX_PARAMETERS_SHOWN = 40  # the bounds of more are slow to find, and too many to read
_HIGHEST_PADE_ORDER = 50  # the polynomials of a higher one lose the phase to rounding
_MOST_DECADES = 280  # of the highest power of s, which double precision must hold
NOT_CONVERGED = Notice("not-converged", "The fit did not converge. Try lower orders.")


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
class TransferFunction(LinearModel):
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

    numerator: Floats
    denominator: Floats
    linear_covariance: Floats | None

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

    def _split(self, parameters: Floats) -> tuple[Floats, Floats]:
        numerator, denominator, _ = np.split(
            parameters, np.cumsum([self.numerator.size, self.denominator.size - 1])
        )
        return numerator.reshape(self.numerator.shape), np.append(1.0, denominator)

    @property
    def _estimate(self) -> Floats:
        return self.parameters

    def _is_consistent(self) -> bool:
        covariance, square = self.linear_covariance, (self.parameters.size,) * 2
        if covariance is not None and (covariance.shape != square or min(np.diag(covariance)) < 0):
            return False
        return (
            self.numerator.shape[:-1] == (len(self.outputs), len(self.inputs))
            and self.numerator.size > 0
            and self.denominator[:1].tolist() == [1]
            and super()._is_consistent()
        )

    def _poles_of(self, parameters: Floats) -> Complexes:
        return np.roots(self._split(parameters)[1]).astype(complex)

    def _rational_of(self, parameters: Floats, points: Complexes) -> Complexes:
        numerator, denominator = self._split(parameters)
        falling = self.domain == "s"
        numerator_basis, denominator_basis = (
            np.vander(points if falling else 1 / points, size, increasing=not falling)
            for size in (numerator.shape[-1], denominator.size)
        )
        values = np.einsum("kc,oic->koi", numerator_basis, numerator)
        return np.asarray(values / (denominator_basis @ denominator)[:, None, None])

    @cached_property
    def _linear(self) -> Scatter | None:
        covariance = self.linear_covariance
        return None if covariance is None else Scatter.of_covariance(covariance)

    @property
    def _has_readable_bounds(self) -> bool:
        return self.linear_covariance is not None and self.parameters.size <= MAX_PARAMETERS_SHOWN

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
    def _blind_samples(self) -> int:
        taps = self.numerator.shape[-1] - self.denominator.size if self.domain == "z" else 0
        return super()._blind_samples + max(taps, 0)

    def _from_rest(self, u: Floats) -> Floats:
        settles = self.stable and self._settling_samples < longest_padding(u.shape[-1])
        if settles and (self.domain == "s" or self._lag != int(self._lag)):
            return by_transform(self.evaluate, self._settling_samples, self.fs_hz, u)
        if self.domain == "z":
            return by_recursion(self.numerator, self.denominator, self._lag, u)
        return by_ramps(self.numerator, self.denominator, self.fs_hz, self._lag, u)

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

    def _pade(self) -> tuple[list[float], list[float]]:
        import control

        top = 2 * np.pi * self.band_hz[1]
        order = int(np.ceil(top * self.delay_s)) + 3
        decades = (order + self.denominator.size) * abs(np.log10(top))
        if order > _HIGHEST_PADE_ORDER or decades > _MOST_DECADES:
            raise self._too_long_a_delay()
        numerator, denominator = control.pade(self.delay_s, order)
        return numerator, denominator

    def to_control(self) -> Any:
        """The model as python-control's `TransferFunction`.

        A delay must be whole samples in z. In s it becomes a Padé approximation, which holds over
        `band_hz`. A delay that is too long for one raises an `InputError`.
        """
        import control

        numerator, denominator = self.numerator, self.denominator
        if self.delay_s and self.domain == "s":
            pade_numerator, pade_denominator = self._pade()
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
