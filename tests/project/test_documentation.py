import dataclasses
import inspect
import re

import pytest

import systems
from lessons.assignments.spec import Assignment
from tests import surface
from tests.support import ROOT, run_script

PUBLIC = {f"{module.__name__}.{name}": item for module, name, item in surface.public_items()}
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
        links = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", outside_files(page))
        for file, anchor in links:
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
                anchors = [
                    re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings
                ]
                assert anchor in anchors, (page.name, file, anchor)


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [
        page.name for page in (ROOT / "docs").glob("*.md") if f"docs/{page.name}" not in readme
    ] == []


def test_the_reference_is_up_to_date():
    written = surface.REFERENCE.read_text(encoding="utf-8")
    assert written == surface.reference(), "Run: python -m tests.surface"


def test_the_map_of_the_paper_names_what_exists():
    text = (ROOT / "docs" / "paper.md").read_text(encoding="utf-8")
    tests = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "tests").rglob("*.py"))
    known = {name.removeprefix("vlab.").removeprefix("systems.") for name in PUBLIC}
    names = re.findall(r"`([\w.]+)`", text)
    assert len(names) > 60
    assert [each for each in names if each not in known and f"def {each}(" not in tests] == []


def test_the_files_in_the_docs_are_valid(tmp_path):
    def toml_in(name):
        return re.search(r"(?s)```toml\n(.*?)```", (ROOT / "docs" / name).read_text("utf-8"))[1]

    assert Assignment.parse("the page", toml_in("assignments.md").encode()).name == "week-3"
    (tmp_path / "devices.toml").write_text(toml_in("devices.md"), encoding="utf-8")
    assert systems.device("circuit", file=tmp_path / "devices.toml").max_drive_v == 0.4


def test_the_commands_in_the_docs_have_the_flags_that_they_use():
    known = surface.facts()
    for page in PAGES:
        text = page.read_text(encoding="utf-8").replace("\\\n", " ")
        for line in re.findall(r"(?m)^ {4}(vlab [^#\n]*)", text):
            words = line.split()
            command = " ".join(["$", *words[: 3 if words[1] == "assignment" else 2]])
            used = [command, *(f"{command} {word}" for word in words if word.startswith("--"))]
            assert set(used) <= known, (page.name, line)
