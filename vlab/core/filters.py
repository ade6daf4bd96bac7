"""One form for the linear filters that python-control and SciPy describe in several."""

from __future__ import annotations

import math
import warnings
from typing import Any

import numpy as np

from vlab.core import checks as check
from vlab.core.errors import InputError
from vlab.core.frozen import Complexes, Floats, Frozen, frozen

# A transient has fallen to 1e-13 of its size after this many time constants.
TIME_CONSTANTS_TO_SETTLE = 30
_LEAK = 1e-10  # per sample


@frozen
class Filter(Frozen):
    """A filter with one input and one output. Coefficients are in falling powers."""

    numerator: Floats
    denominator: Floats
    discrete: bool
    fs_hz: float | None = None
    delay_s: float = 0.0

    @classmethod
    def of(cls, name: str, system: Any, *, stable: bool = True) -> Filter:
        """From a python-control or SciPy system, or digital coefficients (b, a) as in lfilter."""
        if isinstance(system, Filter):
            return system
        numerator, denominator, step = _coefficients(name, system)
        result = cls(
            numerator=check.real_array(name, numerator, math.inf).ravel(),
            denominator=check.real_array(name, denominator, math.inf).ravel(),
            discrete=bool(step),
            fs_hz=1 / step if step and step is not True else None,
        )
        if not result.denominator.any() or (stable and not result.numerator.any()):
            raise InputError(f"{name} has a numerator or denominator of zero")
        if stable and not result.is_stable:
            raise InputError(f"{name} is not stable, so it has no steady state: move its poles")
        return result

    def _decays(self) -> Floats:
        """The decay rate of each pole: per sample if discrete, else per second."""
        poles = np.roots(self.denominator)
        return np.asarray(-np.log(np.abs(poles[poles != 0])) if self.discrete else -poles.real)

    @property
    def is_stable(self) -> bool:
        return bool(np.all(self._decays() > 0))

    def growing_poles(self, fs_hz: float) -> int:
        """How many poles lie beyond the contour that `response` follows."""
        return int(np.sum(self._decays() * (1 if self.discrete else 1 / fs_hz) < -_LEAK))

    def response(self, frequency_hz: Floats, fs_hz: float) -> Complexes:
        if self.fs_hz is not None and not math.isclose(self.fs_hz, fs_hz, rel_tol=1e-6):
            raise InputError(
                f"fs_hz={fs_hz:g} differs from the {self.fs_hz:g} Hz of a discrete-time filter: "
                "use that rate, or a continuous-time filter"
            )
        s = 2j * np.pi * frequency_hz
        if not self.is_stable:
            s = s + _LEAK * fs_hz  # steps round an integrator's pole
        point = np.exp(s / fs_hz) if self.discrete else s
        ratio = np.polyval(self.numerator, point) / np.polyval(self.denominator, point)
        return np.asarray(ratio * np.exp(-s * self.delay_s))

    def settling_samples(self, fs_hz: float) -> int:
        rates = np.abs(self._decays()) * (1 if self.discrete else 1 / fs_hz)
        slowest = float(rates[rates > _LEAK].min(initial=math.inf))
        delay = self.delay_s * fs_hz + self.denominator.size
        return math.ceil(TIME_CONSTANTS_TO_SETTLE / slowest + delay)


def _coefficients(name: str, system: Any) -> tuple[Any, Any, float | bool | None]:
    if isinstance(system, tuple | list) and len(system) == 2:
        b, a = (check.real_array(name, part).ravel() for part in system)
        size = max(b.size, a.size)
        return np.pad(b, (0, size - b.size)), np.pad(a, (0, size - a.size)), True
    with warnings.catch_warnings():
        # Converting a state-space model leaves rounding errors in place of leading zeros.
        warnings.filterwarnings("ignore", "Badly conditioned")
        if hasattr(system, "to_tf") and getattr(system, "inputs", 0) == 1 == system.outputs:
            converted = system.to_tf()
            return converted.num, converted.den, system.dt
        if hasattr(system, "poles") and getattr(system, "ninputs", 0) == 1 == system.noutputs:
            import control

            converted = control.tf(system)
            return converted.num[0][0], converted.den[0][0], system.dt
    raise InputError(
        f"{name} must be a python-control or SciPy system with one input and one output, "
        f"or digital coefficients (b, a), not {type(system).__name__}"
    )
