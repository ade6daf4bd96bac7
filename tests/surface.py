"""The public surface, read from the code.

    python -m tests.surface

writes docs/api.md anew, and adds what is new to tests/samples/surface.txt. It removes nothing.
"""

import dataclasses
import inspect
import re
from functools import cached_property

import numpy as np
import typer

import lessons
import systems
import vlab
from lessons.app.navigation import PAGES
from lessons.exercises.checking import lessons_with_exercises, parts_of
from lessons.frame.finding import find_lessons
from systems.catalog import CATALOG
from systems.device_file import _EMULATORS
from tests.support import ROOT
from vlab_cli.commands import app

MODULES = (vlab, vlab.theory, systems, lessons)
PINNED, REFERENCE = ROOT / "tests" / "samples" / "surface.txt", ROOT / "docs" / "api.md"
# Users build these, and every plant and device. Other classes are results, which vlab builds.
_BUILT = {
    "Channel",
    "Measurement",
    "Record",
    "Signal",
    "PeriodicSignal",
    "Check",
    "Curve",
    "Feedback",
}
_NOT_BUILT = {"System", "Plant", "Device", "Limits", "Wiring", "DeviceError", "SteadyStateError"}
_INTRODUCTION = """# API reference

Every public name, from its docstring; `python -m tests.surface` writes this page.
[The library](library.md) has examples. A class that is shown without arguments is one that
vlab builds for you.
"""


def public_items():
    for module in MODULES:
        for name in module.__all__:
            if not inspect.ismodule(item := getattr(module, name)):
                yield module, name, item


def _is_called(module, name, item):
    return (
        inspect.isfunction(item) or name in _BUILT or (module is systems and name not in _NOT_BUILT)
    )


def _parameters(item):
    found = inspect.signature(item).parameters.values()
    return [
        each.replace(annotation=each.empty, default=_shown(each.default))
        for each in found
        if each.name != "self" and not each.name.startswith("_")
    ]


class _Elided:
    def __repr__(self):
        return "..."


def _shown(default):
    plain = default is inspect.Parameter.empty or re.fullmatch(r"[^<]{1,40}", repr(default))
    return default if plain else _Elided()


def _members(cls):
    """Its methods and properties, with those that it inherits from our own classes."""
    ours = [
        base
        for base in cls.__mro__
        if base.__module__.split(".")[0] in {"vlab", "systems", "lessons"}
    ]
    kinds = property | cached_property | classmethod
    found = {}
    for base in reversed(ours):
        found |= {
            name: (base, member)
            for name, member in vars(base).items()
            if not name.startswith("_")
            and (isinstance(member, kinds) or inspect.isfunction(member))
        }
    return found


def _argument_facts(name, item):
    at = 0  # a keyword takes no place, so a new one moves nothing
    for each in _parameters(item):
        is_keyword = each.kind is each.KEYWORD_ONLY
        yield f"{name}({'' if is_keyword else f'{at}: '}{each})"
        at += not is_keyword


def _command_facts(name, command):
    yield name
    for at, each in enumerate(command.params):
        if each.param_type_name == "option":
            yield from (f"{name} {flag}" for flag in (*each.opts, *each.secondary_opts))
        else:
            yield f"{name} <{at}: {each.name}>"
    for verb, inner in getattr(command, "commands", {}).items():
        yield from _command_facts(f"{name} {verb}", inner)


def _exercise_facts():
    """How a notebook that was handed out is called, and what it returns."""
    for lesson in lessons_with_exercises():
        for name, part in parts_of(lesson).items():
            case = part(np.random.default_rng(0))
            returned = ", ".join(f"{each.name}{each.shape}" for each in case.answers)
            yield f"exercise {lesson}/{name}({', '.join(case.arguments)}) -> {returned}"


def facts():
    """One line for each thing that a user's program, script or link can depend on."""
    found = set(_command_facts("$ vlab", typer.main.get_command(app)))
    for module, name, item in public_items():
        found.add(full := f"{module.__name__}.{name}")
        if _is_called(module, name, item):
            found.update(_argument_facts(full, item))
        if dataclasses.is_dataclass(item):
            found.update(f"{full}.{f.name}" for f in dataclasses.fields(item) if f.name[0] != "_")
        for member in _members(item) if inspect.isclass(item) else ():
            found.add(f"{full}.{member}")
            if inspect.isroutine(method := getattr(item, member)) and callable(method):
                found.update(_argument_facts(f"{full}.{member}", method))
    found.update(
        f"/{path}" for path in ("home", *PAGES, *(lesson.name for lesson in find_lessons()))
    )
    found.update(_exercise_facts())
    found.update(f"device {name}" for name in _EMULATORS)
    plants = (entry for entry in CATALOG.values() if not entry.name.endswith(".py"))
    found.update(f"system {entry.name} {each.name}" for entry in plants for each in entry.settings)
    return found


def _call(name, item):
    return f"{name}{inspect.Signature(_parameters(item))}"


def _as_markdown(docstring):
    lines = []
    for line in inspect.cleandoc(docstring).splitlines():
        if match := re.fullmatch(r" {4}(\w+): (.*)", line):
            lines.append(f"- `{match[1]}`: {match[2]}")
        elif line.startswith("     "):
            lines[-1] += f" {line.strip()}"
        elif line not in ("Args:", "Attributes:"):
            lines.append(line)
    return "\n".join(lines)


def reference():
    parts, public, last = [_INTRODUCTION.strip()], [item for _, _, item in public_items()], None
    for module, name, item in public_items():
        parts += [f"## {module.__name__}"] * (module is not last) + [f"### {name}"]
        last = module
        parts += [f"`{_call(name, item)}`"] if _is_called(module, name, item) else []
        parts.append(_as_markdown(item.__doc__))
        if not inspect.isclass(item):
            continue
        parent = next((base for base in item.__mro__[1:] if base in public), object)
        for base in item.__mro__[1 : item.__mro__.index(parent)] if module is systems else ():
            if "Attributes:" in (text := inspect.cleandoc(base.__doc__ or "")):
                parts.append(_as_markdown(text).partition("\n\n")[2])
        parts += [f"It has all that a `{parent.__name__}` has."] * (parent is not object)
        for member, (base, found) in _members(item).items():
            if not issubclass(parent, base) and found.__doc__:
                is_method = not isinstance(found, property | cached_property)
                head = _call(member, getattr(item, member)) if is_method else member
                parts.append(f"**`.{head}`** {_as_markdown(found.__doc__)}")
    return "\n\n".join(parts) + "\n"


def pinned():
    return set(PINNED.read_text(encoding="utf-8").splitlines()) if PINNED.exists() else set()


if __name__ == "__main__":
    PINNED.write_bytes("\n".join([*sorted(pinned() | facts()), ""]).encode())
    REFERENCE.write_bytes(reference().encode())
