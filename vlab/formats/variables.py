"""The variables of a MATLAB, Octave or HDF5 file: a tree, from which the arrays are gathered."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vlab.store.limits import MIN_SAMPLES

_MOST_ELEMENTS = 100  # a longer cell or struct array holds no channels, but one entry a sample
_PORT = re.compile(r"(?:In|Out)\d*|Value|y|")  # dSPACE names a signal after its block's port
_AS_VECTORS = {
    "timeseries": "t = {0}.Time; y = squeeze({0}.Data); save('data.mat', 't', 'y')",
    "Simulink.SimulationOutput": (
        "t = {0}.tout; y = {0}.yout{{1}}.Values.Data; save('data.mat', 't', 'y')"
    ),
    "Simulink.SimulationData.Dataset": (
        "t = {0}{{1}}.Values.Time; y = {0}{{1}}.Values.Data; save('data.mat', 't', 'y')"
    ),
    "iddata": (
        "u = {0}.InputData; y = {0}.OutputData; Ts = {0}.Ts; save('data.mat', 'u', 'y', 'Ts')"
    ),
    "table": "writetable({0}, 'data.csv')",
    "timetable": "writetimetable({0}, 'data.csv')",
    "duration": "t = seconds({0}); save('data.mat', 't', '-append')",
}


@dataclass(frozen=True)
class Unread:
    """Something that vlab does not read."""

    what: str
    matlab_class: str = ""

    def told(self, name: str) -> str:
        line = _AS_VECTORS.get(self.matlab_class)
        way_out = f". To save it usably, run in MATLAB: {line.format(name)}" if line else ""
        return f"{name} ({self.what}{way_out})"


def matlab_object(matlab_class: str) -> Unread:
    return Unread(f"a MATLAB {matlab_class[:80]} object", matlab_class)


SETTING = Unread("text or a few numbers")


@dataclass(frozen=True)
class Variable:
    name: str
    array: NDArray[Any]
    unit: str = ""
    label: str = ""  # its name in a log, which replaces the other if no channel has it too
    group: str = ""  # the time of that log
    is_time: bool = False


@dataclass(frozen=True)
class WithUnit:
    array: NDArray[Any]
    unit: str


Node = NDArray[Any] | WithUnit | str | Unread | dict[str, Any] | list[Any]
Found = Variable | tuple[str, Unread]


def gather(tree: Mapping[str, Node], prefix: str = "") -> Iterator[Found]:
    """Fields are named struct.field, and the elements of a cell or struct array name_1."""
    for key, node in tree.items():
        name = f"{prefix}{key}"
        if isinstance(node, dict):
            yield from _simulink(name, node) or _controldesk(name, node) or gather(node, f"{name}.")
        elif isinstance(node, list) and len(node) > _MOST_ELEMENTS:
            yield name, Unread(f"a cell or struct array of {len(node)} elements")
        elif isinstance(node, list):
            inner = list(gather({f"{name}_{at + 1}": each for at, each in enumerate(node)}))
            yield from inner if any(map(_matters, inner)) else [(name, SETTING)]
        elif isinstance(node, WithUnit):
            yield Variable(name, node.array, node.unit)
        elif isinstance(node, np.ndarray):
            yield Variable(name, node, "s" if key == "tout" else "")
        else:
            yield name, node if isinstance(node, Unread) else SETTING


def _matters(found: Found) -> bool:
    if not isinstance(found, Variable):
        return found[1] != SETTING
    shape = found.array.shape  # a square matrix is a model's or a covariance
    return max(shape, default=1) >= MIN_SAMPLES and shape != shape[:1] * 2


def _structs(node: object, field: str) -> list[dict[str, Any]]:
    """The elements of a struct array, if each has this field."""
    elements: list[Any] = node if isinstance(node, list) else [node]
    return elements if all(isinstance(x, dict) and field in x for x in elements) else []


def _text(struct: dict[str, Any], field: str) -> str:
    value = struct.get(field)
    return " ".join(value.split()) if isinstance(value, str) else ""


def _signal(name: str, node: Node, label: str, unit: str, group: str) -> Iterator[Found]:
    if not isinstance(node, np.ndarray):
        yield from gather({name: node})
        return
    if node.ndim == 3:  # a matrix signal, with time last
        node = node.reshape(-1, node.shape[-1], order="F") if node.size else node
    yield Variable(name, node, unit, label, group)


def _simulink(name: str, struct: dict[str, Any]) -> list[Found]:
    """A structure with time, from a Scope or a To Workspace block."""
    signals = _structs(struct.get("signals"), "values")
    if not signals:
        return []
    found: list[Found] = []
    if isinstance(time := struct.get("time"), np.ndarray) and time.size:
        found.append(Variable(f"{name}.time", time, "s", group=name, is_time=True))
    for at, signal in enumerate(signals):
        path = f"{name}.signals{f'_{at + 1}' if len(signals) > 1 else ''}.values"
        label = (_text(signal, "label") or _text(signal, "title")).strip("<>")
        found += _signal(path, signal["values"], label, "", name)
    others = {key: x for key, x in struct.items() if key not in ("time", "signals", "blockName")}
    return [*found, *gather(others, f"{name}.")]


def _controldesk(name: str, struct: dict[str, Any]) -> list[Found]:
    """dSPACE: X holds the time of each raster, and Y the signals."""
    rasters, signals = _structs(struct.get("X"), "Data"), _structs(struct.get("Y"), "Data")
    if not (rasters and signals):
        return []
    found: list[Found] = []
    groups = [f"{name}.X{f'_{at + 1}' if len(rasters) > 1 else ''}" for at in range(len(rasters))]
    for group, raster in zip(groups, rasters, strict=True):
        if isinstance(raster["Data"], np.ndarray):
            unit = _text(raster, "Unit") or "s"
            found.append(Variable(f"{group}.Data", raster["Data"], unit, "", group, is_time=True))
    for at, (signal, label) in enumerate(zip(signals, _labels(signals), strict=True)):
        path = f"{name}.Y{f'_{at + 1}' if len(signals) > 1 else ''}.Data"
        group = groups[_raster_of(signal, rasters)]
        found += _signal(path, signal["Data"], label, _text(signal, "Unit"), group)
    return [*found, *((f"{name}.{key}", SETTING) for key in struct if key not in ("X", "Y"))]


def _raster_of(signal: dict[str, Any], rasters: list[dict[str, Any]]) -> int:
    index = signal.get("XIndex")
    if (
        isinstance(index, np.ndarray)
        and index.size == 1
        and index.item() in range(1, len(rasters) + 1)
    ):
        return int(index.item()) - 1
    names = [_text(each, "Raster") for each in rasters]
    return names.index(own) if (own := _text(signal, "Raster")) in names else 0


def _labels(signals: list[dict[str, Any]]) -> list[str]:
    """The shortest end of each signal's path in the model that tells it from the others."""
    paths = []
    for signal in signals:
        whole = f"{_text(signal, 'Path')}/{_text(signal, 'Name')}".replace('"', "")
        paths.append([part for part in whole.split("/") if part not in ("", "Model Root")][-8:])
    ends = Counter(tuple(path[-size:]) for path in paths for size in range(1, len(path) + 1))

    def label(path: list[str]) -> str:
        least = 2 if len(path) > 1 and _PORT.fullmatch(path[-1]) else 1
        sizes = (size for size in range(least, len(path)) if ends[tuple(path[-size:])] == 1)
        return "/".join(path[-next(sizes, len(path)) :])

    return [label(path) for path in paths]
