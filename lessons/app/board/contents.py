"""What the board holds."""

from __future__ import annotations

import io
import itertools
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from uuid import uuid4

import vlab
from vlab.parametric.base import Model
from vlab.store.own import load_from, to_bytes

Data = vlab.Measurement | vlab.Record
MAX_ITEMS, MAX_MEGABYTES, LONGEST_NAME = 40, 200, 60
_TICKED = 7  # new items join the overlay while it has a colour for them


@dataclass(eq=False)
class Item:
    name: str
    value: Data | Model
    estimator: str  # for the BLA of data that is not periodic
    size: int  # bytes in a file
    fingerprint: tuple[object, ...]
    analysis: vlab.Analysis | None = None
    is_ticked: bool = True
    id: str = field(default_factory=lambda: uuid4().hex)

    @classmethod
    def of(cls, value: Data | Model, name: str, estimator: str = "auto") -> Item:
        if not isinstance(value, Model):
            require_room(name, value.u.nbytes + value.y.nbytes)  # before it is copied
        content = to_bytes(value)
        if isinstance(value, Model):
            value = load_from(name, io.BytesIO(content))  # a fresh fit holds on to all its data
        estimator = estimator if isinstance(value, vlab.Record) else "auto"
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            parts = [(each.filename, each.file_size, each.CRC) for each in archive.infolist()]
        return cls(_cleaned(name) or "Unnamed", value, estimator, len(content), (estimator, *parts))

    @property
    def kind(self) -> str:
        return kind_of(self.value)


def kind_of(value: Data | Model) -> str:
    if isinstance(value, Data):
        return "Periodic data" if isinstance(value, vlab.Measurement) else "Record"
    if isinstance(value, vlab.BlockModel):
        return f"{value.structure.title()} model"
    if isinstance(value, vlab.NonlinearModel):
        return "Nonlinear model"
    if isinstance(value, vlab.StateSpace):
        return f"State space {len(value.A)}"
    assert isinstance(value, vlab.TransferFunction)
    orders = f"{value.numerator.shape[-1] - 1}/{value.denominator.size - 1}"
    if not isinstance(value, vlab.BoxJenkins):
        return f"Model {orders} in {value.domain}"
    has_noise_model = value.noise_numerator.size + value.noise_denominator.size > 2
    return f"{'Box-Jenkins' if has_noise_model else 'Output error'} {orders}"


def require_room(name: str, size: int) -> None:
    if size > MAX_MEGABYTES * 2**20:
        raise vlab.InputError(
            f"With {name}, the board would hold {size / 2**20:,.0f} MB, and it takes "
            f"{MAX_MEGABYTES}. Remove some data, or keep a shorter part"
        )


def _cleaned(name: str) -> str:
    printable = "".join(each if each.isprintable() else " " for each in name[: 4 * LONGEST_NAME])
    return " ".join(printable.split())[:LONGEST_NAME].strip()


@dataclass
class Board:
    items: list[Item] = field(default_factory=list)

    @property
    def size(self) -> int:
        return sum(each.size for each in self.items)

    def twin_of(self, item: Item) -> Item | None:
        return next((each for each in self.items if each.fingerprint == item.fingerprint), None)

    def add(self, items: Sequence[Item]) -> list[Item]:
        """All of them or, with an error, none. Gives those that were not here already."""
        grown = Board(list(self.items))
        for item in items:
            if grown.twin_of(item) is None:
                is_ticked = sum(each.is_ticked for each in grown.items) < _TICKED
                grown.items.append(replace(item, name=grown._free(item.name), is_ticked=is_ticked))
                require_room(item.name, grown.size)
        if len(grown.items) > MAX_ITEMS:
            raise vlab.InputError(
                f"The board would hold {len(grown.items)} items, and it takes {MAX_ITEMS}. Save "
                "it, and remove some"
            )
        added, self.items = grown.items[len(self.items) :], grown.items
        return added

    def rename(self, item: Item, name: str) -> None:
        """An empty name changes nothing, and one that is taken gets a number."""
        item.name = self._free(_cleaned(name) or item.name, item)

    def remove(self, item: Item) -> None:
        self.items = [each for each in self.items if each is not item]

    def _free(self, name: str, own: Item | None = None) -> str:
        taken = {each.name for each in self.items if each is not own}
        numbered = (f"{name[: LONGEST_NAME - 5]} ({n})" for n in itertools.count(2))
        return next(each for each in itertools.chain([name], numbered) if each not in taken)
