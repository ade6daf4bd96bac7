"""What every fitted model has: its channels, its operating point, and a simulation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from vlab.core import checks as check
from vlab.core.data import Channel, Measurement, Record
from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Floats, Frozen, frozen
from vlab.core.words import counted
from vlab.nonparametric.aperiodic import as_record
from vlab.nonparametric.frf import OperatingPoint

Start = Literal["steady", "operating-point"] | ArrayLike | Record | None
SAME_RATE = 1e-4  # relative, because files round their sampling rate
_STILL = 1e-2  # of an input's range, within which its first samples must stay


@frozen
class Model(Frozen):
    """A fitted model.

    Attributes:
        input_offset: The operating point of each input: its mean in the data, or
            `input_before`. For an integrator, the input at which the output stands still.
        output_offset: The output at which the model rests for that input.
        input_before: The input at which the data began at rest. None if it did not.
        fs_hz: The sampling rate of the data.
        inputs: Names and units of the inputs.
        outputs: Names and units of the outputs.
        warnings: Doubts about the fit.
    """

    input_offset: Floats
    output_offset: Floats
    input_before: Floats | None = None
    fs_hz: float
    inputs: tuple[Channel, ...]
    outputs: tuple[Channel, ...]
    warnings: tuple[Notice, ...]
    _starts_steady: bool = False  # whether the data's input stood at `input_before` for a while

    # These take and give deviations from the operating point, as [channel, sample].

    def _respond(self, u: Floats, before: Floats) -> Floats:
        """From the steady state for an input of `before`."""
        raise NotImplementedError

    def _respond_matching(self, u: Floats, y: Floats) -> Floats:
        """From the state that fits the first outputs `y` best."""
        raise NotImplementedError

    @property
    def _blind_samples(self) -> int:
        """At the start of a record, how many depend on earlier inputs and not on the state."""
        return 0

    def _is_consistent(self) -> bool:
        """Whether the sizes of the fields fit each other, as those from a damaged file may not."""
        before = self.input_offset if self.input_before is None else self.input_before
        inputs, outputs = len(self.inputs), len(self.outputs)
        shapes = before.shape, self.input_offset.shape, self.output_offset.shape
        return shapes == ((inputs,), (inputs,), (outputs,)) and min(inputs, outputs, self.fs_hz) > 0

    def simulate(self, u: ArrayLike, *, start: Start = None) -> Floats:
        """The output from the input alone. A model in s takes the input to be band-limited.

        Args:
            u: (sample,), (channel, sample) or (record, channel, sample), at `fs_hz`. The output
                has the same axes.
            start: By default the model starts as its data did. That is at rest at the operating
                point, or at `input_before` if there is one. If the data held its first input for a
                while and `u` does too, it is "steady": at rest for the first value of `u`. Give
                "steady", "operating-point", the input before the record, or a `Record` with the
                first samples, from whose outputs the state is estimated.
        """
        samples = check.records("u", u)
        if samples.shape[1] != len(self.inputs):
            raise InputError(
                f"u has {counted(samples.shape[1], 'channel')}, and the model {len(self.inputs)}"
            )
        deviations = samples - self.input_offset[:, None]
        if isinstance(start, Record):
            pairs = zip(deviations, self._first_outputs(start, samples), strict=True)
            records = [self._respond_matching(*pair) for pair in pairs]
        else:
            records = [self._respond(each, self._before(start, each)) for each in deviations]
        y = np.array(records) + self.output_offset[:, None]
        return y.reshape(y.shape[-max(np.ndim(u), 1 if len(self.outputs) == 1 else 2) :])

    def _first_outputs(self, start: Record, u: Floats) -> list[Floats]:
        self._require_same_channels(start, varying=False)
        if len(start.u) != len(u) or start.u.shape[-1] > u.shape[-1]:
            raise InputError(
                f"start has the shape {start.u.shape} and u {u.shape}: give the first samples of "
                "each record of u"
            )
        return [part.y[0] - self.output_offset[:, None] for part in start.split()]

    def _before(self, start: Any, u: Floats) -> Floats:
        if start is None:
            moves = np.ptp(u, axis=-1)
            held = moves.any() and np.all(np.ptp(u[:, :3], axis=-1) <= _STILL * moves)
            usual = self.input_offset if self.input_before is None else self.input_before
            start = "steady" if self._starts_steady and held else usual
        if not isinstance(start, str):
            return check.per_channel("start", start, len(u)) - self.input_offset
        check.choice("start", start, ("steady", "operating-point"))
        return u[:, 0] if start == "steady" else np.zeros(len(u))

    def _require_same_channels(
        self, data: Measurement | Record | Sequence[Record], *, varying: bool = True
    ) -> Record:
        record = as_record(data, varying=varying)
        theirs = len(record.inputs), len(record.outputs)
        if (
            theirs != (len(self.inputs), len(self.outputs))
            or abs(record.fs_hz / self.fs_hz - 1) > SAME_RATE
        ):
            raise InputError(
                f"data has {counted(theirs[0], 'input')} and {counted(theirs[1], 'output')} at "
                f"{record.fs_hz:g} Hz, and the model {len(self.inputs)} and {len(self.outputs)} at "
                f"{self.fs_hz:g} Hz"
            )
        return record


def point_fields(point: OperatingPoint) -> dict[str, Any]:
    """The fields of a model that hold its operating point."""
    return {
        "input_offset": point.input,
        "output_offset": point.output,
        "input_before": point.input_before,
        "_starts_steady": point.starts_steady,
    }
