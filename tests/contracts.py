"""Our own kinds of contract for import-linter. pyproject.toml applies them."""

import ast
import re
from collections import defaultdict
from pathlib import Path

from importlinter import Contract, ContractCheck, fields, output

import lessons
import systems
import vlab

_SOURCE = ("vlab", "systems", "lessons", "vlab_cli")


def _files(root, *folders):
    for folder in folders:
        yield from sorted((root / folder).rglob("*.py"))


def _imports(root, path):
    """The dotted path of all that a file imports, as a tuple, with its line."""
    package = path.relative_to(root).parent.parts
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from ((tuple(each.name.split(".")), node.lineno) for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            base += tuple(node.module.split(".")) if node.module else ()
            yield from (((*base, each.name), node.lineno) for each in node.names)


def _uses(root, path):
    """As `_imports`, and also what the file reaches through attributes of an imported module."""
    yield from _imports(root, path)
    tree, modules = ast.parse(path.read_bytes()), {}
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            base = (
                tuple((getattr(node, "module", None) or "").split("."))
                if hasattr(node, "level")
                else ()
            )
            for each in node.names:
                modules[each.asname or each.name] = (*base, *each.name.split("."))
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            module = modules.get(node.value.id, ("",))
            place = root.joinpath(*module)
            if module[0] in _SOURCE and (place.is_dir() or place.with_suffix(".py").exists()):
                yield (*module, node.attr), node.lineno


class _FileContract(Contract):
    def faults(self, root):
        raise NotImplementedError

    def check(self, graph, verbose):
        faults = list(self.faults(Path.cwd()))
        return ContractCheck(kept=not faults, metadata={"faults": faults})

    def render_broken_contract(self, check):
        for fault in check.metadata["faults"]:
            output.print_error(fault, bold=False)


class Underscores(_FileContract):
    """A module or a name with an underscore is imported only within its own package."""

    def faults(self, root):
        for path in _files(root, *_SOURCE):
            package = path.relative_to(root).parent.parts
            for target, line in _uses(root, path):
                hidden = [at for at, part in enumerate(target) if re.match("_[^_]", part)]
                if target[0] not in _SOURCE or not hidden:
                    continue
                owner = target[: hidden[0]]
                if not root.joinpath(*owner).is_dir():  # a name in a module
                    owner = owner[:-1]
                if owner != package:
                    yield f"{path.relative_to(root)}:{line} imports {'.'.join(target)}"


class PublicLessons(_FileContract):
    """A lesson uses its own folder by relative imports, and of ours only the promised names."""

    def faults(self, root):
        promised = {("vlab",), ("systems",), ("lessons",)} | {
            (*module.__name__.split("."), name)
            for module in (vlab, vlab.theory, systems, lessons)
            for name in module.__all__
        }
        for path in _files(root, "lessons/course"):
            own, place = path.relative_to(root).parent.parts, path.relative_to(root)
            for target, line in _uses(root, path):
                if target[0] in _SOURCE and target not in promised and target[:3] != own:
                    yield f"{place}:{line} imports {'.'.join(target)}"
            for node in ast.walk(ast.parse(path.read_bytes())):
                if isinstance(
                    node, ast.Import | ast.ImportFrom
                ) and "lessons.course" in ast.unparse(node):
                    yield f"{place}:{node.lineno} names the course: import from . instead"
                if isinstance(node, ast.Attribute) and _is_private_attribute(node):
                    yield f"{place}:{node.lineno} uses {ast.unparse(node)}"


def _is_private_attribute(node):
    owner = ast.unparse(node.value)
    of_named_tuples = node.attr in ("_asdict", "_replace")
    return node.attr.startswith("_") and owner != "self" and not of_named_tuples


class NoImportsOfTheFront(_FileContract):
    """No module imports from an __init__.py that imports it: a circle that grimp does not count."""

    def faults(self, root):
        for front in _files(root, *_SOURCE):
            if front.name != "__init__.py":
                continue
            package, reached, waiting = front.relative_to(root).parent.parts, set(), [front]
            while waiting:
                path = waiting.pop()
                for target, line in _imports(root, path):
                    file = _file_of(root, target)
                    if file == front != path:
                        yield f"{path.relative_to(root)}:{line} imports {'.'.join(package)}"
                    elif file and file not in reached:
                        reached.add(file)
                        waiting.append(file)


def _file_of(root, target):
    for module in (target, target[:-1]) if target[0] in _SOURCE else ():
        place = root.joinpath(*module)
        for file in (place / "__init__.py", place.with_suffix(".py")):
            if file.exists():
                return file
    return None


class SmallFolders(_FileContract):
    """No folder holds more than so many modules, its __init__.py included."""

    most = fields.IntegerField()

    def faults(self, root):
        counts = defaultdict(int)
        for path in _files(root, *_SOURCE, "tests", "benchmarks"):
            counts[path.relative_to(root).parent] += 1
        for folder, count in counts.items():
            if count > self.most:
                yield f"{folder} holds {count} modules: split it by job"


class OneMeaning(_FileContract):
    """Each of these names a module, package or class in one file only, however it is spelt."""

    names = fields.ListField(subfield=fields.StringField())

    def faults(self, root):
        places = defaultdict(set)
        for path in _files(root, *_SOURCE):
            module = path.parent.name if path.stem == "__init__" else path.stem
            tree = ast.parse(path.read_bytes())
            for name in (module, *(n.name for n in tree.body if isinstance(n, ast.ClassDef))):
                places[name.lower().strip("_").removesuffix("s")].add(str(path.relative_to(root)))
        for name in self.names:
            if len(places[name]) > 1:
                yield f"{name} names several things: {', '.join(sorted(places[name]))}"
