"""Common static nonlinearities. Any other function of an array serves as well."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vlab.core import checks as check
from vlab.core.frozen import Floats


@dataclass(frozen=True)
class Saturation:
    """Follows its input up to ± `limit`."""

    limit: float

    def __post_init__(self) -> None:
        check.positive("limit", self.limit)

    def __call__(self, x: Floats) -> Floats:
        return np.clip(x, -self.limit, self.limit)


@dataclass(frozen=True)
class DeadZone:
    """Is 0 within ± `limit`, and has a slope of 1 outside."""

    limit: float

    def __post_init__(self) -> None:
        check.positive("limit", self.limit)

    def __call__(self, x: Floats) -> Floats:
        return x - np.clip(x, -self.limit, self.limit)
