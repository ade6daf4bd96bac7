"""A copy of a user's plant file, which behaves the same after the file is edited or lost."""

from __future__ import annotations

import json
import tempfile
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self, cast

import numpy as np

import vlab
from systems.entry import Entry, entry_from_file
from systems.simulation.plant import Plant

_PROBE_SAMPLES = 256
_SAME = 1e-4  # of the response's swing: above an integrator's error, and under any tolerance
_CHANGED = (
    "The plant no longer behaves as it did at release. The operator must restore what its file "
    "reads or imports"
)


@dataclass(frozen=True)
class Probe:
    """A sweep, and the response that it once had. It has no random numbers, which may change."""

    fs_hz: float
    top_hz: float
    rms: float
    offset: float
    response: list[float]

    def response_of(self, plant: Plant) -> list[float]:
        sample = np.arange(_PROBE_SAMPLES)
        sweep = np.sin(np.pi * self.top_hz / self.fs_hz * sample**2 / _PROBE_SAMPLES)
        y = plant.simulate(self.offset + self.rms * sweep, fs_hz=self.fs_hz)
        return [float(each) for each in y.ravel()]


@dataclass(frozen=True)
class PlantFile:
    """The probe shows a change in what the copy does not hold, such as a table that it reads."""

    name: str
    code: str
    probe: Probe | None = None

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            return cls(path.name, path.read_bytes().decode(errors="surrogateescape"))
        except OSError as error:
            raise vlab.InputError(f"{path} cannot be read: {error.strerror}") from None

    @classmethod
    def from_json(cls, text: str) -> Self:
        kept = json.loads(text)
        return cls(kept["name"], kept["code"], Probe(**kept["probe"]))

    def as_json(self, *, fs_hz: float, top_hz: float, rms: float, offset: float) -> str:
        """Refuses a file that would not give the same plant again."""
        probe = Probe(fs_hz, top_hz, rms, offset, [])
        try:
            probe = replace(probe, response=probe.response_of(self.build({})))
        except Exception as error:  # whatever the user's code raises
            raise vlab.InputError(
                f"{self.name} fails with its default settings: {type(error).__name__}: {error}"
            ) from error
        if not (kept := replace(self, probe=probe))._is_unchanged:
            raise vlab.InputError(
                f"{self.name} gives another plant each time that it runs. Make what is random "
                "an argument of plant, and hide that"
            )
        return json.dumps(asdict(kept))

    @cached_property
    def entry(self) -> Entry:
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, self.name)).write_bytes(
                self.code.encode(errors="surrogateescape")
            )
            try:
                return replace(entry_from_file(path), name=self.name)
            except vlab.InputError as error:
                text = str(error).replace(str(path), self.name)
                # Students may see a kept copy fail, and the cause might quote its code.
                raise vlab.InputError(text if self.probe is None else _CHANGED) from None

    @cached_property
    def _is_unchanged(self) -> bool:
        if self.probe is None:
            return True
        try:
            now = self.probe.response_of(cast(Plant, self.entry.build({})))
        except Exception:  # whatever the user's code raises
            return False
        then = self.probe.response
        return len(now) == len(then) and np.allclose(now, then, 0, _SAME * np.ptp(then))

    def require_unchanged(self) -> None:
        if not self._is_unchanged:
            # Not an InputError: a student's experiment must run once this is mended.
            raise vlab.VlabError(_CHANGED)

    def build(self, settings: Mapping[str, float | str]) -> Plant:
        self.require_unchanged()
        return cast(Plant, self.entry.build(settings))
