"""Data as the time-domain fits take it."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from vlab.core.data import Measurement, Record
from vlab.core.errors import InputError
from vlab.core.frozen import Floats
from vlab.nonparametric.aperiodic import as_record, input_spectrum, powered_lines
from vlab.nonparametric.moves import find_moves, steadied

_SAMPLES_PER_PARAMETER = 5  # with fewer, a fit follows the noise
_FEW_MOVES = 3  # in a record
_PLAIN = 10  # times the noise's variance, which slow noise seldom reaches
_VISIBLE = 0.02  # of the output's rms value
_HELD = 3  # samples, for an input that stands still at the start
_SPARE_SAMPLES = 10  # for the initial state and the offset, which are estimated too


class Part(NamedTuple):
    """One record."""

    u: Floats  # [input, sample]
    y: Floats
    rest: Floats | None = None  # the input at which the plant rested before, if that is known
    baseline: int = 0  # samples before the input first moves, if it mostly stands still


class TimeData:
    """The inputs and one output, without their means and at unit rms."""

    def __init__(
        self, data: Measurement | Record | Sequence[Record], *, steady: bool = True
    ) -> None:
        """With `steady`, an input that mostly stands still loses its noise."""
        self.record, self.periodic = as_record(data), isinstance(data, Measurement)
        if (outputs := len(self.record.outputs)) > 1:
            raise InputError(
                f"This fit takes one output, and data has {outputs}: pick one, or use "
                "fit_transfer_function"
            )
        self.moves = None if self.periodic else find_moves(self.record)
        used = steadied(self.record, self.moves) if steady else self.record
        self.is_steadied = used is not self.record
        parts = [_part(record) for record in used.split()]
        u = np.concatenate([part.u for part in parts], axis=-1)
        y = np.concatenate([part.y for part in parts])
        self.u_mean, self.y_mean = u.mean(axis=-1), y.mean(keepdims=True)
        self.u_rms, self.y_rms = u.std(axis=-1), float(y.std())
        self.parts = [
            Part(
                (part.u - self.u_mean[:, None]) / self.u_rms[:, None],
                (part.y - self.y_mean) / self.y_rms,
                None if part.rest is None else (part.rest - self.u_mean) / self.u_rms,
                min((move.start for move in self.moves or () if move.record == at), default=0),
            )
            for at, part in enumerate(parts)
        ]
        self.inputs, self.samples = len(u), y.size
        self.shortest = min(part.y.size for part in parts)

    def has_room(self, parameters: int, delay: int = 0) -> bool:
        return self.shortest >= _needed(parameters, delay)

    @property
    def has_few_moves(self) -> bool:
        """So few that a free initial state could stand in for the response to them."""
        return self.moves is not None and len(self.moves) <= _FEW_MOVES * len(self.parts)

    def assuming_rest(self) -> TimeData | None:
        """With the plant at rest wherever the input begins by standing still. None if nowhere."""
        rested, least = copy(self), 1 if self.has_few_moves else _HELD
        rested.parts = [
            part._replace(rest=np.median(part.u[:, : part.baseline], axis=1))
            if part.rest is None and part.baseline >= least
            else part
            for part in self.parts
        ]
        changed = any(a is not b for a, b in zip(self.parts, rested.parts, strict=True))
        return rested if changed else None

    def moves_by_itself(self) -> bool:
        """Whether the output plainly changes before the input does."""
        for part in self.parts:
            if part.baseline >= _SPARE_SAMPLES:
                baseline = part.y[: part.baseline]
                noise = np.mean(np.diff(baseline) ** 2) / 2
                if baseline.var() > _PLAIN * noise and np.ptp(baseline) > _VISIBLE:
                    return True
        return False

    @property
    def band_hz(self) -> tuple[float, float]:
        """Where the input has its power, for drawing the model."""
        length, fs_hz = self.record.u.shape[-1], self.record.fs_hz
        lines = powered_lines(input_spectrum(self.record), length, fs_hz)
        return float(lines[0] * fs_hz / length), float(lines[-1] * fs_hz / length)


def require_room(samples: int, parameters: int, delay: int = 0) -> None:
    if samples < _needed(parameters, delay):
        late = f" and a delay of {delay}" if delay else ""
        raise InputError(
            f"{parameters} parameters{late} need records of {_needed(parameters, delay)} "
            f"samples or more, and these have {samples}: lower the orders"
        )


def _needed(parameters: int, delay: int) -> int:
    return _SAMPLES_PER_PARAMETER * parameters + _SPARE_SAMPLES + delay


def _part(record: Record) -> Part:
    u, y = record.u[0], record.y[0, 0]
    if record.input_before is None:
        return Part(u, y)
    # Nothing was measured before the step, so the output is taken not to jump with it.
    return Part(
        np.column_stack([record.input_before[0], u]), np.append(y[0], y), record.input_before[0]
    )
