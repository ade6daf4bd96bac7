"""The key under which a checkpoint stores a case.

A user's function counts by its code, so that an edit runs its case again. Ours must not, or every
release would discard the stored runs. Version 1 of the checkpoint did count them by their code, so
estimators_v1.txt keeps that code as text. It is compiled, because bytecode differs between versions
of Python, and never run.
"""

from __future__ import annotations

import ast
import dataclasses
import functools
import hashlib
import re
import types
from collections.abc import Mapping
from pathlib import Path

import numpy as np

_OURS = ("vlab.", "systems.study_file")


def fingerprint(value: object) -> str:
    """Of settings, samples and code. It does not follow a function into those that it calls."""
    return hashlib.sha256(repr(_plain(value, 0)).encode()).hexdigest()[:20]


def _plain(value: object, depth: int) -> object:
    if isinstance(value, np.ndarray):
        return value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if depth < 8 and (parts := _parts(value)) is not None:
        return type(value).__name__, [_plain(part, depth + 1) for part in parts]
    return re.sub(r"0x[0-9a-fA-F]+|sys\[\d+\]", "", repr(value))  # addresses and running numbers


def _parts(value: object) -> list[object] | None:
    if isinstance(value, types.FunctionType):
        # Not __module__ and __qualname__, which functools.wraps copies to a user's wrapper.
        module, name = value.__globals__.get("__name__", ""), value.__code__.co_qualname
        if module.startswith(_OURS) and "<" not in name:
            return _parts_in_version_1().get(name, [name])
        used = (value.__globals__.get(name) for name in value.__code__.co_names)
        constants = [each for each in used if isinstance(each, int | float | str | tuple)]
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        return [value.__code__, value.__defaults__, value.__kwdefaults__, cells, constants]
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if dataclasses.is_dataclass(value):
        # A signal's own samples are drawn anew for each run, but its design is not.
        drawn = {"samples", "description"} if hasattr(value, "redraw") else set()
        kept = [item.name for item in dataclasses.fields(value) if item.name not in drawn]
        return [np.shape(getattr(value, "samples", 0)), *(getattr(value, name) for name in kept)]
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, frozenset | set):
        return sorted(value, key=repr)
    return list(value) if isinstance(value, list | tuple) else None


@functools.cache
def _parts_in_version_1() -> dict[str, list[object]]:
    path = Path(__file__).with_name("estimators_v1.txt")
    tree = ast.parse(path.read_text(encoding="utf-8"))
    compiled = compile(tree, path.name, "exec").co_consts
    codes = {each.co_name: each for each in compiled if isinstance(each, types.CodeType)}
    constants = {
        ast.unparse(node.targets[0]): ast.literal_eval(node.value)
        for node in tree.body
        if isinstance(node, ast.Assign)
    }

    def parts(function: ast.FunctionDef) -> list[object]:
        code, arguments = codes[function.name], function.args
        defaults = tuple(map(ast.literal_eval, arguments.defaults))
        keywords = {
            argument.arg: ast.literal_eval(default)
            for argument, default in zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True)
            if default is not None
        }
        used = [constants[name] for name in code.co_names if name in constants]
        return [code, defaults or None, keywords or None, [], used]

    return {node.name: parts(node) for node in tree.body if isinstance(node, ast.FunctionDef)}
