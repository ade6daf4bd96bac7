"""A kernel for a user's own equations: compiled if Numba understands them, else plain Python."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from systems.simulation.runge_kutta import Equations, runge_kutta
from systems.simulation.stepping import Steps
from vlab.core.compiled import compiled
from vlab.core.frozen import Floats

UserFunction = Callable[[Any, Any], Any]


def _same(function: Any) -> Any:
    return function


def as_equations(
    derivative: UserFunction,
    output: UserFunction,
    *,
    one_input: bool,
    one_output: bool,
    wrap: Callable[[Any], Any] = _same,
) -> Equations:
    """The user's two functions in the form that a kernel calls. A single channel is a number."""
    find_rates, find_output = wrap(derivative), wrap(output)
    given = wrap((lambda u: u[0]) if one_input else (lambda u: u))
    listed = wrap((lambda value: (value,)) if one_output else (lambda value: value))

    def equations(x: Floats, u: Floats, parameters: Floats, rates: Floats, y: Floats) -> None:
        slopes, channels = find_rates(x, given(u)), listed(find_output(x, given(u)))
        for i in range(rates.size):
            rates[i] = slopes[i]
        for i in range(y.size):
            y[i] = channels[i]

    wrapped: Equations = wrap(equations)
    return wrapped


def make_kernel(
    build: Callable[..., Equations], states: int, inputs: int, outputs: int
) -> Callable[..., None]:
    """`build` is `as_equations` with all but `wrap` filled in."""

    def uncached(function: Any) -> Any:
        return function if hasattr(function, "py_func") else compiled(function, cache=False)

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            equations = build(wrap=uncached)

            def integrate(steps: Steps) -> None:
                runge_kutta(equations, steps)

            kernel: Callable[..., None] = uncached(integrate)
            state, no_steps = np.zeros((states, 1)), np.zeros((0, outputs, 1))
            drive = np.zeros((2, inputs, 1))
            kernel(Steps(state, drive, False, 1.0, np.zeros(0), no_steps, state.copy()))
    except Exception:  # Numba refuses code in many ways, and Python will show a real mistake
        return partial(getattr(runge_kutta, "py_func", runge_kutta), build())
    return kernel
