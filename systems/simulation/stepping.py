"""What every integrator takes.

A plant's integrator is the function `integrate` in its module `kernel`. Numba is slow to import, so
a plant loads that module when it first runs.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from vlab.core.frozen import Floats


class Steps(NamedTuple):
    """The work of one call: a step for each row of `y`."""

    state: Floats  # [variable, record]; advanced in place
    drive: Floats  # the input, [half step, channel, record]; wraps round at its end
    held: bool  # whether the input is constant during each step
    step: float  # in seconds
    parameters: Floats  # the plant's own
    y: Floats  # receives the channels before each step, [step, channel, record]
    peak: Floats  # is raised to the largest magnitude of each state variable


Kernel = Callable[[Steps], None]
