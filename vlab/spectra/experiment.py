"""The first step of every periodic analysis: spectra, lines and warnings."""

from __future__ import annotations

from copy import copy
from typing import Literal

import numpy as np

from vlab.core.data import Measurement, Record, from_reference
from vlab.core.errors import InputError
from vlab.core.frozen import Floats, Integers
from vlab.spectra.amplitudes import group_by_level, mixed_levels_notice
from vlab.spectra.faults import Cause, diagnose
from vlab.spectra.lines import Lines, find_excited, find_zipper, sort_lines
from vlab.spectra.periodic import Spectra, require_measurement


class Experiment:
    """A measurement in the frequency domain."""

    def __init__(self, data: Measurement, *, diagnosed: bool = True) -> None:
        require_measurement(data)
        require_variation(data)
        self.data = data
        self.warnings = list(data.warnings)
        known = None if data.excited is None else sort_lines(data.excited, data.period)
        wanted = () if known is None else (known[0].excited, known[0].odd_detection)
        self.u, self.y = Spectra(data.u, wanted), Spectra(data.y, wanted)
        self.r = None if data.r is None else Spectra(data.r, wanted)
        if known is None:
            spectra = (self.r or self.u).mean_after_first()  # the first period may hold a transient
            detected, doubts = find_excited(spectra, data.period, data.fs_hz)
            self.warnings += doubts
            known = sort_lines(detected, data.period)
        self.lines, empty = known
        excited, self.zipper = self.lines.excited, data.zipper
        if self.zipper is None and len(data.inputs) > 1:
            self.zipper = find_zipper((self.r or self.u).at(excited).mean_power())
        self.faults: dict[Cause, list[str]] = {}
        self.level_groups: list[Integers] = []
        if diagnosed:
            self._diagnose(empty)

    def _diagnose(self, empty: Integers) -> None:
        data, excited = self.data, self.lines.excited
        self.faults, notices = diagnose(data, self.u, self.y, excited, empty)
        # One period cannot be compared with the next, but a wrong one smears the input's lines.
        smeared = any(getattr(each, "kind", "") == "unclear-lines" for each in self.warnings)
        if smeared and data.inputs[0].name in self.faults.get("jump", ()):
            self.faults["period"] = self.faults.pop("jump")
        self.warnings += notices
        if "period" not in self.faults:
            size = len(data.inputs) if self.zipper is None else 1
            self.level_groups = group_by_level((self.r or self.u).mean_at(excited), size)
        if self.level_groups:
            self.warnings.append(mixed_levels_notice(data, self.level_groups))

    def against_reference(self, role: Literal["input", "output"]) -> Experiment:
        """The experiment from the reference to these signals. It shares their spectra."""
        assert self.r is not None
        part = copy(self)
        part.data = from_reference(self.data, role)
        part.u, part.y, part.r = self.r, self.u if role == "input" else self.y, None
        part.warnings = list(self.data.warnings)
        return part

    @property
    def offsets(self) -> tuple[Floats, Floats]:
        """The means of the inputs and of the outputs."""
        return self.u.offsets(), self.y.offsets()


def require_variation(data: Measurement | Record) -> None:
    roles = (
        ("", data.inputs, data.u),
        ("", data.outputs, data.y),
        ("The reference of ", data.inputs, data.r),
    )
    for prefix, channels, samples in roles:
        for at, channel in enumerate(channels):
            if samples is not None and not _varies(samples[..., at, :]):
                raise InputError(f"{prefix}{channel.name} is constant: is it the right channel?")


def _varies(samples: Floats) -> bool:
    # The first record nearly always settles it.
    return any(np.ptp(part, axis=-1).any() for part in (samples[:1], samples))


def find_lines(data: Measurement) -> Lines:
    """The excited and detection lines of `data`: as given, or found in its reference or input.

        excited = the lines k where the mean of |U(k)|² over the records is above a threshold

    The threshold lies in the gap between the strong and the weak lines. Mains tones are left out.
    If all excited lines are odd, the other lines between them are the detection lines.

    Source: the roles are from the paper, "Detection and characterization of the nonlinear
    distortions". Finding the lines in the data is our own addition.
    """
    return Experiment(data, diagnosed=False).lines
