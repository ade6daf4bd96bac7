"""A plant from the user's own differential equations."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

import vlab
from systems.simulation.equations import FromEquations
from vlab.core import checks as check
from vlab.core.data import name_channels
from vlab.core.frozen import Floats
from vlab.core.words import counted


def _first_state(x: Any, u: Any) -> Any:
    return x[0]


@dataclass(frozen=True, eq=False)
class Ode(FromEquations):
    """dx/dt = derivative(x, u) and y = output(x, u), with time in seconds.

    Functions of numbers, `math` and NumPy are compiled, which fixes the variables that they use
    at the first run. Anything else runs as plain Python, about a hundred times as slowly.

    Attributes:
        derivative: Returns a value for each state. u is a number, or an array for several inputs.
        rest: The state to start from, such as [0, 0].
        output: Returns a number, or one for each of several outputs. By default x[0].
        input_names: A name or a `vlab.Channel` for each input.
        output_names: The same for the outputs. By default y, or y1, y2 and so on.
    """

    derivative: Callable[[Any, Any], Any]
    _: KW_ONLY
    rest: Sequence[float]
    output: Callable[[Any, Any], Any] = _first_state
    input_names: Sequence[str | vlab.Channel] = ("u",)
    output_names: Sequence[str | vlab.Channel] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self._try("derivative").shape != self._rest.shape:
            raise vlab.InputError(
                f"derivative must return a list of {counted(self._rest.size, 'value')}, one for "
                "each in rest"
            )
        _ = self.outputs

    def _try(self, name: str) -> Floats:
        inputs = len(self.inputs)
        try:
            value = getattr(self, name)(self._rest, np.zeros(inputs) if inputs > 1 else 0.0)
        except (TypeError, IndexError, ValueError, ArithmeticError) as error:
            raise vlab.InputError(
                f"{name}(x, u) fails at rest, with {counted(self._rest.size, 'state')} and "
                f"{counted(inputs, 'input')}: {error}"
            ) from error
        return check.real_array(f"{name}(x, u) at rest", value)

    @property
    def inputs(self) -> tuple[vlab.Channel, ...]:
        size = max(len(self.input_names), 1) if isinstance(self.input_names, tuple | list) else 1
        return name_channels("input_names", self.input_names, "u", size)

    @cached_property
    def outputs(self) -> tuple[vlab.Channel, ...]:
        return name_channels("output_names", self.output_names, "y", self._try("output").size)

    @property
    def _rest(self) -> Floats:
        return check.real_array("rest", self.rest).ravel()

    @property
    def _parameters(self) -> Floats:
        return np.zeros(0)

    @property
    def _builder(self) -> Callable[..., Callable[..., None]]:
        from systems.plants.ode.kernel import as_equations

        shapes = {"one_input": len(self.inputs) == 1, "one_output": self._try("output").ndim == 0}
        return partial(as_equations, self.derivative, self.output, **shapes)  # type: ignore[arg-type]

    @property
    def _equations(self) -> Callable[..., None]:
        return self._builder()

    @cached_property
    def _kernel(self) -> Callable[..., None]:
        from systems.plants.ode.kernel import make_kernel

        return make_kernel(self._builder, self._rest.size, len(self.inputs), len(self.outputs))
