"""A feedback loop round any plant."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.polynomial import Polynomial

import vlab
from systems.entry import (
    Defaults,
    Entry,
    Schematic,
    Setting,
    Sines,
    disturbance_settings,
)
from systems.plants.linear import Linear
from systems.plants.static import Static
from systems.plants.wiener_hammerstein import low_pass
from systems.simulation.balance import (
    close_loop,
    find_fixed_point,
    find_operating_point,
    require_no_windup,
    require_stable,
)
from systems.simulation.finding_truth import ClosedForm
from systems.simulation.functions import Saturation
from systems.simulation.plant import Linearization, Plant
from vlab.core import checks as check
from vlab.core.frozen import Complexes, Floats
from vlab.core.sampling import anti_alias, interpolate
from vlab.core.words import counted
from vlab.spectra.periodic import through

_LONGEST_TRANSIENT = 1 << 17


class _Block:
    """A part of the loop. One with a single input and output may serve every channel."""

    def __init__(self, name: str, part: Any, channels: tuple[int, int] | None = None) -> None:
        is_function = callable(part) and not hasattr(part, "poles")
        self.plant: Plant = (
            part if isinstance(part, Plant) else Static(part) if is_function else Linear(part)
        )
        own = len(self.plant.inputs), len(self.plant.outputs)
        self.copies = channels[0] if channels and own == (1, 1) else 1
        if channels and (own[0] * self.copies, own[1] * self.copies) != channels:
            raise vlab.InputError(
                f"{name} has {counted(own[0], 'input')} and {counted(own[1], 'output')}, but this "
                f"plant needs {channels[0]} and {channels[1]}"
            )

    def _as_records(self, x: Floats) -> Floats:
        return x.reshape(len(x) * self.copies, -1, x.shape[-1])

    def respond(self, x: Floats, fs_hz: float) -> Floats:
        y = self.plant._steady_state(self._as_records(x), fs_hz, None)
        return y[:, -len(self.plant.outputs) :].reshape(len(x), -1, x.shape[-1])

    def remainder(self, x: Floats, response: Complexes, fs_hz: float) -> Complexes:
        """The spectrum of what the block gives beyond this linear response."""
        y, gain = self.respond(x, fs_hz), response[0].real
        if gain.size == 1 and np.all(response == gain):  # a plain gain needs no transform
            return np.fft.rfft(y - gain * x)
        return np.asarray(np.fft.rfft(y) - through(response, np.fft.rfft(x)))

    def linearized(self, x: Floats, fs_hz: float) -> Linearization:
        response = self.plant._linearized(self._as_records(x), fs_hz)
        return response if self.copies == 1 else lambda f: response(f) * np.eye(self.copies)

    def growing_poles(self, fs_hz: float) -> int:
        return (
            self.copies * self.plant._growing_poles(fs_hz) if isinstance(self.plant, Linear) else 0
        )


@dataclass(frozen=True, eq=False)
class Feedback(Plant):
    """u = actuator(r − controller(y)) and y = plant(u) + disturbance.

    The signal is r, and a measurement holds r, u and y. `process_noise` is the disturbance. The
    noise settings of the three parts are not used.

    A part is a plant, a python-control or SciPy system, a static function or a gain. Linear
    parts may have integrators or be unstable, if the loop is stable. The steady state is found
    by harmonic balance, and its stability is judged on the linearized loop.

    Attributes:
        plant: What is measured.
        controller: The feedback path.
        actuator: What lies between the sum and the plant.
        oversampling: The loop runs on a grid this much finer than the samples. By default 4,
            and 1 if a part is in discrete time.
    """

    plant: Any
    _: KW_ONLY
    controller: Any = 1.0
    actuator: Any = 1.0
    oversampling: int | None = None

    _in_loop: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if (
            self.oversampling is not None
            and check.count("oversampling", self.oversampling) > 1
            and self._discrete
        ):
            raise vlab.InputError("oversampling must be 1, as a part is in discrete time")

    @cached_property
    def _blocks(self) -> tuple[_Block, _Block, _Block]:
        """In the order of the loop."""
        plant = _Block("plant", self.plant)
        inputs, outputs = len(plant.plant.inputs), len(plant.plant.outputs)
        actuator = _Block("actuator", self.actuator, (inputs, inputs))
        return actuator, plant, _Block("controller", self.controller, (outputs, inputs))

    @property
    def inputs(self) -> tuple[vlab.Channel, ...]:
        return self._blocks[1].plant.inputs

    @property
    def outputs(self) -> tuple[vlab.Channel, ...]:
        return self._blocks[1].plant.outputs

    @property
    def _disturbed_channels(self) -> int:
        return len(self.outputs)

    @property
    def _discrete(self) -> bool:
        return any(block.plant._discrete for block in self._blocks)

    @property
    def _factor(self) -> int:
        return int(self.oversampling or (1 if self._discrete else 4))

    def _split(self, signals: Floats) -> list[Floats]:
        """e, u and y: the inputs of the three blocks."""
        return np.split(signals, [len(self.inputs), 2 * len(self.inputs)], axis=1)

    def _linearize(self, signals: Floats, fs_hz: float) -> list[Linearization]:
        return [
            block.linearized(x, fs_hz)
            for block, x in zip(self._blocks, self._split(signals), strict=True)
        ]

    def _settling_samples(self, fs_hz: float) -> int:
        """From the impulse response of the loop for small signals, or its parts' if longer."""
        small = (
            1e-6
            * np.cos(np.arange(64.0))
            * np.ones((1, 2 * len(self.inputs) + len(self.outputs), 1))
        )
        frequency_hz = np.fft.rfftfreq(_LONGEST_TRANSIENT, 1 / fs_hz)
        closed = close_loop(*(block(frequency_hz) for block in self._linearize(small, fs_hz)))
        taper = np.cos(np.pi * frequency_hz / fs_hz)[:, None] ** 8  # or the band's edge would ring
        impulse = np.abs(np.fft.irfft(closed[:, -len(self.outputs) :, 0] * taper, axis=0)).max(
            axis=1
        )
        lasting = np.flatnonzero(impulse[: _LONGEST_TRANSIENT // 2] >= 1e-7 * impulse.max())
        parts = sum(block.plant._settling_samples(fs_hz) for block in self._blocks)
        return max(2 * int(lasting.max(initial=0)), parts)

    def _steady_state(self, u: Floats, fs_hz: float, disturbance: Floats | None) -> Floats:
        records, inputs, _ = u.shape
        v = (
            np.zeros((records, len(self.outputs), u.shape[-1]))
            if disturbance is None
            else disturbance
        )
        added = interpolate(np.concatenate([u, np.zeros_like(u), v], axis=1), self._factor)
        rate, length = fs_hz * self._factor, added.shape[-1]
        frequency_hz, sources = np.fft.rfftfreq(length, 1 / rate), np.fft.rfft(added)

        # The actuator adds to u and the plant to y. The controller takes away from e.
        entries = slice(inputs, 2 * inputs), slice(2 * inputs, None), slice(inputs)

        def solve(signals: Floats, lines: slice = slice(None)) -> Floats:
            """With what the blocks add at these lines, beyond their linearizations."""
            spectra = linear.copy()
            parts = zip(self._blocks, self._split(signals), responses, entries, strict=True)
            for block, x, response, entry in parts:
                if not isinstance(block.plant, Linear):
                    remainder = block.remainder(x, response, rate)[..., lines]
                    spectra[..., lines] += through(paths[lines, :, entry], remainder)
            return np.fft.irfft(spectra, length)

        def linear_guess(signals: Floats) -> Floats:
            responses[:] = [block(frequency_hz) for block in self._linearize(signals, rate)]
            paths[:] = close_loop(*responses)
            linear[:] = through(paths, sources)
            paths[..., entries[2]] *= -1
            return solve(signals, slice(1))

        responses: list[Complexes] = []
        linear = np.empty_like(sources)
        paths = np.empty((frequency_hz.size, added.shape[1], added.shape[1]), complex, order="F")
        signals = find_operating_point(linear_guess, added)
        require_no_windup(signals, added)
        growing = sum(block.growing_poles(rate) for block in self._blocks)
        require_stable(self._linearize(signals, rate), growing, rate)
        signals = find_fixed_point(solve, signals)
        return anti_alias(signals[:, inputs:], self._factor)

    def _closed_form(self, signal: vlab.PeriodicSignal) -> ClosedForm | None:
        plant = self._blocks[1].plant
        return plant._closed_form(signal) if isinstance(plant, Linear) else None


def _feedback(
    resonance_hz: float, damping: float, limit: float, gain: float, cubic: float, **values: Any
) -> Plant:
    plant = low_pass(
        check.positive("resonance_hz", resonance_hz), check.positive("damping", damping)
    )
    return Feedback(
        plant, actuator=Saturation(limit), controller=Polynomial([0, gain, 0, cubic]), **values
    )


ENTRY = Entry(
    name="feedback",
    title="Linear plant in a nonlinear loop",
    summary="The actuator saturates, the controller is cubic, and a disturbance enters the "
    "loop. The indirect method still finds the plant linear.",
    equation=r"u = \mathrm{sat}\bigl(r - c_1 y - c_3 y^3\bigr),\quad y = G\,u + v",
    schematic=Schematic(
        ("~Actuator", "Resonance G"), back="~Controller", signals=("r", "y"), inner=(1, "u")
    ),
    defaults=Defaults(fs_hz=1000, period=1024, band_hz=(0, 150), rms=1.0, fit=(0, 2)),
    settings=(
        Setting("resonance_hz", "Resonance of G (Hz)", 50.0),
        Setting("damping", "Damping ratio of G", 0.3),
        Setting("limit", "Limit of the actuator (V)", 2.0),
        Setting("gain", "Controller: linear term c1", 0.8),
        Setting("cubic", "Controller: cubic term c3 (1/V²)", 0.1),
        *disturbance_settings(0.0, process_noise=0.02),
    ),
    factory=_feedback,
    own_sines=Sines((20, 90), (0.25, 0.5, 1, 1.5), 2.0, 10, 1000),
)
