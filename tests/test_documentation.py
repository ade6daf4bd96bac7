import dataclasses
import inspect
import re

import pytest

import systems
import vlab
from tests.support import ROOT, run_script

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (vlab, vlab.theory, systems)
    for name in module.__all__
}
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def outside_files(page):
    """Four backticks enclose a whole file, which has a test of its own."""
    return re.sub(r"(?s)````.*?````", "", page.read_text(encoding="utf-8"))


def python_in(page):
    return "\n".join(
        re.findall(r"^```python\n(.*?)```", outside_files(page), re.DOTALL | re.MULTILINE)
    )


@pytest.mark.parametrize("name", PUBLIC)
def test_public_arguments_and_fields_are_documented(name):
    item = PUBLIC[name]
    assert item.__doc__
    if inspect.isfunction(item):
        text, names = item.__doc__, list(inspect.signature(item).parameters)
    elif dataclasses.is_dataclass(item):
        text = " ".join(base.__doc__ or "" for base in item.__mro__)
        names = [field.name for field in dataclasses.fields(item) if not field.name.startswith("_")]
    else:
        return
    assert [each for each in names if not re.search(rf"\b{each}\b", text)] == []


@pytest.mark.parametrize(
    "page", [page for page in PAGES if python_in(page)], ids=lambda page: page.name
)
def test_the_examples_in_the_docs_run(page, tmp_path):
    assert run_script(python_in(page), tmp_path)


@pytest.mark.parametrize(
    "example", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.name
)
def test_the_example_scripts_run(example, tmp_path):
    assert run_script(example.read_text(encoding="utf-8"), tmp_path)


def test_links_between_pages_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
