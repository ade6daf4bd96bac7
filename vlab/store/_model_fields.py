"""A model as stored fields and arrays.

A model is a frozen dataclass. Its fields may be arrays, numbers, texts, None, notices, tuples, and
further frozen dataclasses. The annotations say what a file must hold, and a file can name only the
classes in `_KINDS` or in those annotations.
"""

from __future__ import annotations

import math
import types
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Complexes, Floats, Integers
from vlab.parametric.base import Model
from vlab.parametric.blocks.model import BlockModel
from vlab.parametric.blocks.one_branch import NonlinearModel
from vlab.parametric.bounds import Refit, Refitted, Scatter
from vlab.parametric.box_jenkins import BoxJenkins
from vlab.parametric.linear_model import LinearModel
from vlab.parametric.model import TransferFunction
from vlab.parametric.state_space.model import StateSpace

# These names, and those of the fields, are in users' files. A new field needs a default.
_KINDS: dict[str, type[Model]] = {
    "transfer-function": TransferFunction,
    "box-jenkins": BoxJenkins,
    "nonlinear": NonlinearModel,
    "state-space": StateSpace,
    "blocks": BlockModel,
}
_ARRAY_TYPES: dict[object, str] = {
    Floats: "fi",
    Complexes: "cf",
    Integers: "iu",
    NDArray[np.bool_]: "b",
}
_REFIT = get_args(Refit)[0]  # the annotation of the function that gives the default bounds
Arrays = dict[str, NDArray[Any]]


def model_fields(model: Model) -> tuple[Any, Arrays]:
    """What JSON can hold, and the arrays that it names."""
    if type(model) not in _KINDS.values():
        raise InputError(f"A {type(model).__name__} cannot be saved: vlab does not know this model")
    arrays: Arrays = {}
    return _stored(model, "model", arrays), arrays


def _name_of(kind: type) -> str:
    return next((name for name, each in _KINDS.items() if each is kind), kind.__name__)


def _stored(value: Any, path: str, arrays: Arrays) -> Any:
    if isinstance(value, np.ndarray):
        arrays[path] = value
        return {"array": path}
    if isinstance(value, Notice):
        return {"kind": value.kind, "text": str(value)}
    if isinstance(value, tuple):
        return [_stored(each, f"{path}.{at}", arrays) for at, each in enumerate(value)]
    if is_dataclass(value):
        own = {each.name: getattr(value, each.name) for each in fields(value) if each.init}
        if isinstance(value, LinearModel) and callable(value._refit):
            # The refits need the data, so they are run now.
            own["_refit"] = "needs a lower order" if value._linear is None else value._jackknife
        stored = {
            name: _stored(each() if callable(each) else each, f"{path}.{name}", arrays)
            for name, each in own.items()
        }
        return {"kind": _name_of(type(value)), "fields": stored}
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and math.isinf(value):
        return {"infinite": math.copysign(1, value)}
    return value


def model_from(stored: Any, array: Callable[[str], NDArray[Any]]) -> Model:
    """Raises a ValueError, a TypeError or a KeyError if the fields do not make a model."""
    if (kind := stored["kind"]) not in _KINDS:
        raise InputError(f"it holds a model of the kind {kind!r:.40}: update vlab")
    model: Model = _restored(stored, Model, "model", array)
    return model


def _options(hint: Any) -> list[Any]:
    if get_origin(hint) in (Union, types.UnionType):
        return [option for each in get_args(hint) for option in _options(each)]
    return [hint]


def _restored(stored: Any, hint: Any, path: str, array: Callable[[str], NDArray[Any]]) -> Any:
    options = _options(hint)
    if isinstance(stored, list):
        if (hints := _item_hints(options, len(stored))) is not None:
            return tuple(_restored(*pair, path, array) for pair in zip(stored, hints, strict=True))
    elif not isinstance(stored, dict):
        if any(_is_plain(stored, option) for option in options):
            return stored
    elif "fields" in stored:
        return _built(stored, options, path, array)
    elif "array" in stored:
        values = array(stored["array"])
        allowed = "".join(_ARRAY_TYPES.get(option, "") for option in options)
        if values.dtype.kind in allowed and np.isfinite(values).all():
            return values
    elif "infinite" in stored and float in options:
        return math.copysign(math.inf, stored["infinite"])
    elif Notice in options and all(isinstance(each, str) for each in stored.values()):
        return Notice(**stored)
    raise ValueError(f"{path} has a value that is not possible")


def _item_hints(options: list[Any], size: int) -> tuple[Any, ...] | None:
    """Those of the items of a tuple of this size, if one is allowed."""
    for hints in (get_args(option) for option in options if get_origin(option) is tuple):
        if ... in hints or len(hints) == size:
            return hints[:1] * size if ... in hints else hints
    return None


def _is_plain(value: object, hint: Any) -> bool:
    if get_origin(hint) is Literal:
        return value in get_args(hint)
    if hint is float:
        return isinstance(value, int | float) and math.isfinite(value)
    return type(value) is hint


def _built(stored: Any, options: list[Any], path: str, array: Callable[[str], NDArray[Any]]) -> Any:
    if stored["kind"] == Scatter.__name__ and _REFIT in options:
        return Refitted(_built(stored, [Scatter], path, array))
    classes = tuple(each for each in options if isinstance(each, type) and is_dataclass(each))
    known = {each.__name__: each for each in classes if not issubclass(each, Model)}
    kind = (known | _KINDS).get(stored["kind"])
    if kind is None or not issubclass(kind, classes):
        raise ValueError(f"{path} is of a kind that is not possible")
    hints = get_type_hints(kind)
    values = dict(stored["fields"])
    built = kind(**{x: _restored(values[x], hints[x], f"{path}.{x}", array) for x in values})
    if isinstance(built, Model) and not built._is_consistent():
        raise ValueError(f"the parts of {path} do not fit each other")
    return built
