"""A nonlinearity without memory."""

from __future__ import annotations

from dataclasses import dataclass, field

from numpy.polynomial import Polynomial

from systems.simulated._sandwich import Sandwich
from vlab.theory._static import StaticFunction


@dataclass(frozen=True, eq=False)
class Static(Sandwich):
    """y = f(u). Process noise is added to u.

    Attributes:
        nonlinearity: f, any function of an array. A `numpy.polynomial.Polynomial` has an exact
            truth for multisines too.
        oversampling: By default f acts on the samples themselves, so harmonics above half the
            sampling rate alias. Above 1, f acts on a grid this much finer, between ideal
            reconstruction and anti-alias filters.
    """

    nonlinearity: StaticFunction = field(default_factory=lambda: Polynomial([0, 1, 0.05, 0.1]))

    @property
    def _filters(self) -> tuple[None, None]:
        return None, None

    @property
    def _curve(self) -> StaticFunction:
        return self.nonlinearity
