"""A fitted transfer function."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from vlab import _checks as check
from vlab._data import Channel
from vlab._errors import InputError, Notice
from vlab._frozen import Complexes, Floats, Frozen, frozen

Domain = Literal["s", "z"]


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


@frozen
class TransferFunction(Frozen):
    """A rational model, with one denominator for all inputs and outputs.

    Coefficients are in falling powers of s (in rad/s), or in rising powers of 1/z.

    Attributes:
        domain: "s" or "z".
        numerator: [output, input, coefficient].
        denominator: Its first coefficient is 1.
        delay_s: The transport delay that was given to the fit.
        fs_hz: The sampling rate of the data.
        band_hz: The lowest and highest frequency that was fitted.
        cost: The mean of |error|² over the variance of the response. Near 1 if the model explains
            all but the scatter. None if the data gave no variance.
        linear_covariance: The textbook covariance of `parameters`, which is too small when
            distortion dominates. None if the data does not fix them all.
        inputs: Names and units of the inputs.
        outputs: Names and units of the outputs.
        warnings: Doubts about the fit.
    """

    domain: Domain
    numerator: Floats
    denominator: Floats
    delay_s: float
    fs_hz: float
    band_hz: tuple[float, float]
    cost: float | None
    linear_covariance: Floats | None
    inputs: tuple[Channel, ...]
    outputs: tuple[Channel, ...]
    warnings: tuple[Notice, ...]
    # Gives the parameters fitted without each realization in turn, [realization, parameter].
    _refit: Callable[[], Floats] | None

    @property
    def parameters(self) -> Floats:
        """The numerator coefficients, then those of the denominator after its leading 1."""
        return np.concatenate([self.numerator.ravel(), self.denominator[1:]])

    @property
    def parameter_names(self) -> tuple[str, ...]:
        """bₖ and aₖ multiply sᵏ, or z⁻ᵏ. With several channels, b has [output,input] added."""

        def powers(size: int) -> range:
            return range(size - 1, -1, -1) if self.domain == "s" else range(size)

        *entries, size = self.numerator.shape
        labels = [f"[{o},{i}]" if entries != [1, 1] else "" for o, i in np.ndindex(*entries)]
        above = [f"b{power}{label}" for label in labels for power in powers(size)]
        return (*above, *(f"a{power}" for power in powers(self.denominator.size)[1:]))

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
        poles = self.poles[self.poles.imag >= 0]
        if self.domain == "z":
            poles = np.log(poles[poles != 0]) * self.fs_hz
        return tuple(
            Mode(float(abs(pole) / (2 * np.pi)), float(-np.cos(np.angle(pole))))
            for pole in sorted(poles, key=abs)
        )

    def evaluate(self, frequency_hz: ArrayLike) -> Complexes:
        """The response [line, output, input] at each `frequency_hz`."""
        frequency_hz = check.real_array("frequency_hz", frequency_hz).ravel()
        above = basis(self.domain, frequency_hz, self.fs_hz, self.numerator.shape[-1] - 1)
        below = basis(self.domain, frequency_hz, self.fs_hz, self.denominator.size - 1)
        numerators = np.einsum("kc,oic->koi", above, self.numerator)
        scale = np.exp(-2j * np.pi * frequency_hz * self.delay_s) / (below @ self.denominator)
        return np.asarray(numerators * scale[:, None, None])

    def confidence_interval(
        self, level: float = 0.95, *, method: Literal["jackknife", "linear"] = "jackknife"
    ) -> Floats:
        """Lower and upper bounds on the parameters, [parameter, 2].

        Args:
            level: The probability that an interval holds the true value.
            method: "jackknife" refits without one realization at a time, and holds under
                distortion. "linear" is the textbook's, which is then too narrow.
        """
        from scipy.special import ndtri, stdtrit

        check.choice("method", method, ("jackknife", "linear"))
        if not 0 < check.number("level", level) < 1:
            raise InputError(f"level={level} must lie between 0 and 1, such as 0.95")
        if self.linear_covariance is None:
            raise InputError("The data does not fix all parameters: lower zeros or poles")
        if method == "linear":
            half = ndtri((1 + level) / 2) * np.sqrt(np.diag(self.linear_covariance))
        else:
            spare = len(self._refits) - 1
            half = stdtrit(spare, (1 + level) / 2) * np.sqrt(spare * self._refits.var(axis=0))
        return np.column_stack([self.parameters - half, self.parameters + half])

    @cached_property
    def _refits(self) -> Floats:
        if self._refit is None:
            raise InputError(
                "method='jackknife' needs two or more different realizations: measure more, or "
                "take method='linear', whose bounds are too narrow under distortion"
            )
        return self._refit()

    def to_control(self) -> Any:
        """The model as python-control's `TransferFunction`.

        A delay becomes a Padé approximation in s, and must be whole samples in z.
        """
        import control

        numerator, denominator = self.numerator, self.denominator
        if self.delay_s and self.domain == "s":
            order = int(np.ceil(2 * np.pi * self.band_hz[1] * self.delay_s)) + 3
            above, below = control.pade(self.delay_s, order)
            numerator = np.apply_along_axis(np.convolve, -1, numerator, above)
            denominator = np.convolve(denominator, below)
        if self.domain == "z":
            lag = check.count("delay_s × fs_hz", round(self.delay_s * self.fs_hz, 6), minimum=0)
            numerator = np.pad(numerator, ((0, 0), (0, 0), (lag, 0)))
            size = max(numerator.shape[-1], denominator.size)
            numerator = np.pad(numerator, ((0, 0), (0, 0), (0, size - numerator.shape[-1])))
            denominator = np.pad(denominator, (0, size - denominator.size))
        denominators = np.tile(denominator, (*numerator.shape[:2], 1))
        step = 1 / self.fs_hz if self.domain == "z" else 0
        return control.tf(numerator.tolist(), denominators.tolist(), step)
