"""The file that keeps a device's wiring checks, so that every later run finds them."""

from __future__ import annotations

import hashlib
import json
import os
from pathlib import Path
from typing import Any, Literal

from pydantic import field_validator

import vlab
from systems.toml_tables import Table, validated
from vlab.nonparametric.floor import Floor
from vlab.store.atomic import write_atomically

_MOST_BANDS = 16


class Checks(Table):
    version: Literal[1] = 1
    device: str  # for people who look into the folder
    date: str
    faults: list[str]  # of the latest check
    floors: list[dict[str, Any]]  # one for each band, the latest first

    @field_validator("floors")
    @classmethod
    def _are_floors(cls, floors: list[dict[str, Any]]) -> list[dict[str, Any]]:
        for each in floors:
            Floor.from_json(each)
        return floors

    def floor_for(self, band_hz: tuple[float, float]) -> Floor | None:
        """That of the narrowest band that covers this one, or else the latest."""
        floors = [Floor.from_json(each) for each in self.floors]
        covering = [floor for floor in floors if floor.covers(band_hz)]
        return min(covering or floors[:1], key=lambda floor: floor.band_hz[1], default=None)

    def with_floor(self, new: Floor) -> Checks:
        """In place of those for about the same band."""
        old = (Floor.from_json(each) for each in self.floors)
        kept = [x for x in old if not (x.covers(new.band_hz) and new.covers(x.band_hz))]
        return self.model_copy(update={"floors": [x.to_json() for x in [new, *kept][:_MOST_BANDS]]})


def file_for(settings: dict[str, Any]) -> Path:
    """Other `settings` are another bench, which needs a check of its own."""
    folder = os.environ.get("VLAB_WIRING") or Path.home() / ".vlab" / "wiring"
    # So that 1 and 1.0 are the same.
    plain = {n: float(x) if isinstance(x, int) else x for n, x in settings.items()}
    digest = hashlib.sha256(json.dumps(plain, sort_keys=True).lower().encode()).hexdigest()
    return Path(folder) / f"{digest[:16]}.json"


def read_checks(path: Path) -> Checks | None:
    try:
        values = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (OSError, ValueError, RecursionError) as error:
        raise vlab.InputError(f"{path} cannot be read: {error}") from None
    return validated(str(path), values, Checks)


def write_checks(path: Path, checks: Checks) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise vlab.InputError(f"{path.parent} cannot be made: {error.strerror}") from None
    write_atomically(path, f"{checks.model_dump_json(indent=1)}\n".encode())
