"""Each of our own contracts is broken by what it forbids."""

import pytest

from tests import contracts

_LESSON = "lessons/course/one/page.py"
_CASES = [
    ("Underscores", {"vlab/a/x.py": "from vlab.b._y import z", "vlab/b/_y.py": ""}, 1),
    ("Underscores", {"vlab/a/x.py": "from vlab.b.y import _z", "vlab/b/y.py": ""}, 1),
    ("Underscores", {"vlab/a/x.py": "from ..b import _y", "vlab/b/_y.py": ""}, 1),
    ("Underscores", {"vlab/b/x.py": "from vlab.b._y import _z", "vlab/b/_y.py": ""}, 0),
    ("PublicLessons", {_LESSON: "from vlab.core.power import power"}, 1),
    ("PublicLessons", {_LESSON: "import vlab as v\nv.core", "vlab/__init__.py": ""}, 1),
    ("PublicLessons", {_LESSON: "step._attempt"}, 1),
    ("PublicLessons", {_LESSON: "from ..other import page"}, 1),
    ("PublicLessons", {_LESSON: "from . import experiment\nfrom lessons import Step"}, 0),
    ("PublicLessons", {_LESSON: "import lessons.course.one.experiment"}, 1),
    ("Underscores", {"vlab/a/x.py": "from vlab.b import y\ny._z", "vlab/b/y.py": ""}, 1),
    (
        "NoImportsOfTheFront",
        {"vlab/__init__.py": "from .x import A", "vlab/x.py": "import vlab"},
        1,
    ),
    ("SmallFolders", {f"tests/a{n}.py": "" for n in range(3)}, 1),
    ("SmallFolders", {f"tests/a{n}.py": "" for n in range(2)}, 0),
    ("OneMeaning", {"lessons/paper/__init__.py": "", "vlab/_papers.py": ""}, 1),
]


@pytest.mark.parametrize(("kind", "files", "faults"), _CASES)
def test_a_contract_finds_its_faults(tmp_path, kind, files, faults):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    options = {"SmallFolders": {"most": "2"}, "OneMeaning": {"names": ["paper"]}}
    contract = getattr(contracts, kind)(kind, {}, options.get(kind, {}))
    assert len(list(contract.faults(tmp_path))) == faults
