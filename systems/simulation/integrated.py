"""Plants that are integrated step by step in time."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import ClassVar, Literal, cast

import numpy as np

import vlab
from systems.simulation.plant import Plant
from systems.simulation.settling import require_finite, settle
from systems.simulation.stepping import Kernel, Steps
from vlab.core import checks as check
from vlab.core.frozen import Floats
from vlab.core.power import power
from vlab.core.sampling import anti_alias_by_rows, fade, interpolate_by_rows, pad_to_rest

_MAX_STEPS_PER_RUN = 50_000_000
_MAX_STEPS_TO_SETTLE = 200_000_000
_MAX_SETTLING_SAMPLES = 1_000_000
# A kernel steps a dozen records in little more than the time of one, if there is room for them.
_SIDE_BY_SIDE = 12
_MOST_SAMPLES_SIDE_BY_SIDE, _MOST_STEPS_SIDE_BY_SIDE = 500_000, 4_000_000


def input_angle(u: Floats, order: int) -> float:
    """Radians per sample of the input, weighted as an error of this order weights them."""
    powers = power(np.fft.rfft(u)[..., 1:]).sum(axis=(0, 1))
    angles = 2 * np.pi * np.arange(1, powers.size + 1) / u.shape[-1]
    return (
        float(np.average(angles ** (2 * order), weights=powers)) ** (0.5 / order)
        if powers.any()
        else 0.0
    )


def _in_halves(
    respond: Callable[[Floats, float, Floats | None], Floats],
    u: Floats,
    fs_hz: float,
    disturbance: Floats | None,
) -> Floats:
    halves = slice(len(u) // 2), slice(len(u) // 2, None)
    return np.concatenate(
        [respond(u[at], fs_hz, None if disturbance is None else disturbance[at]) for at in halves]
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class Integrated(Plant):
    """Process noise is added to what drives the plant.

    Attributes:
        hold: "band-limited" is a set-up with ideal reconstruction and anti-alias filters.
            "zero-order" holds each input sample, and samples the output with no filter.
        substeps: Steps per sample. By default enough for an error under −100 dB.
    """

    hold: Literal["band-limited", "zero-order"] = "band-limited"
    substeps: int | None = None

    _kernel_module: ClassVar[str]

    def __post_init__(self) -> None:
        super().__post_init__()
        check.choice("hold", self.hold, ("band-limited", "zero-order"))
        if self.substeps is not None:
            check.count("substeps", self.substeps)

    @property
    @abstractmethod
    def _rest(self) -> Floats:
        """The state without input."""

    @property
    @abstractmethod
    def _parameters(self) -> Floats: ...

    @property
    def _kernel(self) -> Kernel:
        return cast(Kernel, import_module(self._kernel_module).integrate)

    @property
    @abstractmethod
    def _settling_s(self) -> float: ...

    @abstractmethod
    def _needed_substeps(self, u: Floats, fs_hz: float) -> int: ...

    @property
    def _held(self) -> bool:
        return self.hold == "zero-order"

    @property
    def _discrete(self) -> bool:
        return self._held

    def _settling_samples(self, fs_hz: float) -> int:
        return math.ceil(min(self._settling_s * fs_hz, _MAX_SETTLING_SAMPLES))

    def _records_per_batch(self, samples: int) -> int:
        side_by_side = min(_SIDE_BY_SIDE, _MOST_SAMPLES_SIDE_BY_SIDE // samples)
        return max(super()._records_per_batch(samples), side_by_side)

    def _is_crowded(self, u: Floats, substeps: int) -> bool:
        """Whether a batch that was enlarged for speed turns out to take too much memory."""
        enlarged = len(u) > super()._records_per_batch(u[0].size)
        return enlarged and substeps * u.size > _MOST_STEPS_SIDE_BY_SIDE

    def _prepare(self, u: Floats, substeps: int) -> tuple[Floats, Floats, Floats]:
        """The state at rest, the drive at each half step, and room for the channels."""
        if substeps * u.size > _MAX_STEPS_PER_RUN:
            raise vlab.InputError(
                f"At this fs_hz and level the plant needs {substeps:,} steps for each sample, "
                "which is too many: raise fs_hz, or lower the level or the length"
            )
        halves = 2 * substeps
        drive = np.repeat(u.T, halves, axis=0) if self._held else interpolate_by_rows(u, halves)
        channels = np.empty((u.shape[-1] * substeps, self._response_channels, len(u)))
        return np.tile(self._rest[:, None], len(u)), np.ascontiguousarray(drive), channels

    def _integrate(self, state: Floats, drive: Floats, step: float, y: Floats) -> Floats:
        peak = np.zeros_like(state)
        self._kernel(Steps(state, drive, self._held, step, self._parameters, y, peak))
        return peak

    def _sampled(self, y: Floats, substeps: int, disturbance: Floats | None, length: int) -> Floats:
        sampled = y.T[..., ::substeps] if self._held else anti_alias_by_rows(y, substeps)
        sampled = sampled[..., :length]
        if self._in_loop and disturbance is not None:
            sampled[:, : len(self.inputs)] -= disturbance  # it enters behind the measured input
        return sampled

    def _steady_state(self, u: Floats, fs_hz: float, disturbance: Floats | None) -> Floats:
        driven = u if disturbance is None else u + disturbance
        substeps = int(self.substeps or self._needed_substeps(driven, fs_hz))
        if self._is_crowded(u, substeps):
            return _in_halves(self._steady_state, u, fs_hz, disturbance)
        state, drive, y = self._prepare(driven, substeps)
        step, period, lead = 1 / (fs_hz * substeps), u.shape[-1], self._settling_samples(fs_hz)
        if 0 < lead < period:
            # The end of a period is run-up enough, and the next run is then already steady.
            tail = np.concatenate([drive[-2 * lead * substeps :], drive[:1]])
            self._integrate(state, tail, step, y[: lead * substeps])
        settle(
            lambda now: self._integrate(now, drive, step, y),
            state,
            transient=self._settling_s * fs_hz / period,
            patience=int(np.clip(_MAX_STEPS_TO_SETTLE // y.size, 24, 20_000)),
        )
        return self._sampled(y, substeps, disturbance, period)

    def _from_rest(self, u: Floats, fs_hz: float, disturbance: Floats | None) -> Floats:
        length = u.shape[-1]
        padded = pad_to_rest(u if disturbance is None else u + disturbance, 0)
        substeps = int(self.substeps or self._needed_substeps(padded, fs_hz))
        if self._is_crowded(u, substeps):
            return _in_halves(self._from_rest, u, fs_hz, disturbance)
        state, drive, y = self._prepare(padded, substeps)
        self._integrate(state, drive, 1 / (fs_hz * substeps), y)
        require_finite(y)
        # Lead the end back to the start, as the anti-alias filter is circular.
        tail = y[length * substeps :]
        tail[:] = y[0] + (tail - y[0]) * fade(len(tail))[:, None, None]
        return self._sampled(y, substeps, disturbance, length)
