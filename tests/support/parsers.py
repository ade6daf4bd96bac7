"""The parsers that we wrote, with good files to damage. Each reads its bytes or refuses them."""

import contextlib
import functools
import io
import re
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

import systems
import vlab
from lessons.assignments.answers import parse_file, read_answer
from lessons.assignments.roster import read_roster
from lessons.assignments.spec import READY, Assignment
from lessons.frame.attempt import Progress
from lessons.frame.checks import Check
from lessons.frame.lesson import Lesson
from tests.lessons.assignments.support import QUICK
from tests.vlab.formats.test_binary import SAMPLES, TEXTS, mat
from tests.vlab.formats.test_labs import CASES, OCTAVE, STEPPED
from tests.vlab.formats.test_text import LAYOUTS

STORED = Path(__file__).parents[1] / "samples"
LESSON = b"""+++
version = 1
title = "A"
question = "B?"
minutes = 5
+++
<!-- x.predict -->
Is it {{level:.1f}}?
- [x] Yes
  > Right.
- [ ] No
<!-- code -->
```python
print({{level}})
```
"""


class Parser(NamedTuple):
    read: Callable[[bytes, Path], object]  # the content, and a folder to work in
    good: list[bytes]


def _written(content, folder, name):
    (folder / name).write_bytes(content)
    return folder / name


def _recording(content, folder, name="data.bin"):
    recording = vlab.read_file(_written(content, folder, name))
    assert all(x.ndim == 1 and x.dtype == float for x in recording.channels.values())
    assert recording.fs_hz is None or 0 < recording.fs_hz < np.inf
    with contextlib.suppress(vlab.InputError):
        assert np.isfinite(recording.to_record(resample=True).y).all()


def _own_file(content, folder):
    path = _written(content, folder, "data.vlab")
    assert np.isfinite(vlab.load(path).y).all()
    vlab.read_file(path)
    vlab.load_signal(path)


with zipfile.ZipFile(STORED / "measurement_v2.vlab") as _archive:
    _MEMBERS = {name: _archive.read(name) for name in _archive.namelist()}


def _own_member(name, content, folder):
    """Damage to the archive itself never gets past its checksums."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for member, stored in (_MEMBERS | {name: content}).items():
            archive.writestr(member, stored)
    _own_file(buffer.getvalue(), folder)


def _study(checkpoint):
    return vlab.run_study(
        plants={"plant": systems.Linear(2.0, output_noise=0.1)},
        signals={"signal": vlab.multisine(fs_hz=8, period=8, realizations=2, seed=1)},
        estimators={"bla": vlab.estimate_bla},
        runs=2,
        reference_scale=1,
        workers=1,
        checkpoint=checkpoint,
    )


def _progress(content, folder):
    mine = Progress()
    mine.merge(Progress.from_json("progress.json", content))
    assert Progress.model_validate_json(mine.model_dump_json()) == mine


def _lesson(content, folder):
    (folder / "lesson").mkdir(exist_ok=True)
    lesson = Lesson.read(_written(content, folder / "lesson", "lesson.md").parent)
    lesson.code(level=1.5)
    assert len(lesson.choices("x.predict", level=1.5).options) >= 2


def _number(content, folder):
    typed = content.decode(errors="replace")
    feedback = Check.of_frequency(4.7, 0.1).grade(typed)
    assert feedback.right or feedback.text
    assert np.isfinite(read_answer("a number in degrees", typed))


def _response(content, folder):
    response = read_answer("a model", content.decode(errors="replace"))
    with np.errstate(all="ignore"):  # the grader gives no points for what overflows
        assert response.at(np.array([0.5, 2.0])).shape == (2,)


def _stored(*names):
    return [(STORED / name).read_bytes() for name in names]


def _cases(pattern):
    return [path.read_bytes() for path in sorted(CASES.glob(pattern))]


def parsers(folder):
    _study(folder / "good.runs")
    layouts = [text if isinstance(text, bytes) else text.encode() for text, *_ in LAYOUTS.values()]
    table = b"frequency_hz,magnitude_db,phase_deg\n1,0,0\n2,1,-9\n3,0,-90\n4,-6,-170\n"
    return {
        "text": Parser(_recording, layouts),
        "lvm": Parser(_recording, [TEXTS["lvm"]]),
        "mat": Parser(
            functools.partial(_recording, name="data.mat"),
            [SAMPLES["mat5"], SAMPLES["mat7"], mat(format="4")],
        ),
        "octave": Parser(_recording, [*_cases("octave_uy.mat"), OCTAVE.encode()]),
        "serial": Parser(_recording, _cases("ard_*")),
        "logs": Parser(_recording, [*_cases("*.csv"), *_cases("[lnv]*.txt"), STEPPED.encode()]),
        "structs": Parser(_recording, _cases("[dst]*.mat")),
        "wav": Parser(_recording, _cases("*.wav")),
        "description": Parser(
            lambda content, folder: vlab.load_signal(_written(content, folder, "s.signal.json")),
            _stored("signal_v1.signal.json"),
        ),
        "vlab": Parser(_own_file, _stored("measurement_v2.vlab")),
        "vlab-header": Parser(functools.partial(_own_member, "vlab.json"), [_MEMBERS["vlab.json"]]),
        "vlab-array": Parser(functools.partial(_own_member, "u.npy"), [_MEMBERS["u.npy"]]),
        "checkpoint": Parser(
            lambda content, folder: _study(_written(content, folder, "study.runs")),
            [(folder / "good.runs").read_bytes()],
        ),
        "progress": Parser(_progress, _stored("progress-1.json")),
        "lesson": Parser(_lesson, [LESSON]),
        "number": Parser(_number, [b"4,7", "−1 234.5e-3 deg".encode()]),
        "roster": Parser(
            lambda content, folder: read_roster("roster.csv", content),
            [b'id,name\n007,"Lee, A"\n8,B\n', "Student ID;Vorname;Nachname\n1;Zoë;M\n".encode()],
        ),
        "answers": Parser(
            lambda content, folder: parse_file("answers.txt", content), _stored("answers-1.txt")
        ),
        "response": Parser(_response, [b"numerator: 4\ndenominator: 1 2,5 4\ndelay: 0.1", table]),
        "assignment": Parser(
            lambda content, folder: Assignment.parse("a.toml", content),
            [QUICK.encode(), *(path.read_bytes() for path in sorted(READY.glob("*.toml")))],
        ),
    }


_VALUE = re.compile(rb'-?\d[\d.e-]*|"[^"\n]*"|\[[^][]*\]|\{[^{}]*\}|null|true|false')
_VALUES = b'0 -1 1e308 1e-320 NaN nan inf null true [] {} [[]] "" "x" "\\ud800" 0.5'.split()
_VALUES += [b"9" * 20, b"9" * 400, b""]
_MARKS = [*(bytes([each]) for each in b"\0\xff\n\t ,;.:\"'[]<>#-1e"), "\u0301".encode()]


def damaged(good, random):
    """With a few values, bytes or stretches changed. `random` is a `random.Random`."""
    content = good
    for _ in range(random.randint(1, 3)):
        at, kind = random.randrange(len(content) + 1), random.random()
        values = list(_VALUE.finditer(content))
        if kind < 0.6 and values:
            found = random.choice(values)
            content = content[: found.start()] + random.choice(_VALUES) + content[found.end() :]
        elif kind < 0.9:
            content = content[:at] + random.choice(_MARKS) + content[at + 1 :]
        else:
            content = content[:at] + content[random.randrange(len(content) + 1) :]
    return content


def stretched(good, random, size):
    """With one short piece repeated up to `size` bytes, which shows time that is not linear."""
    at = random.randrange(len(good) + 1)
    own = good[at : at + random.randint(1, 12)]
    piece = random.choice([own or b" ", random.choice(_MARKS), b"a.", b" \n"])
    return good[:at] + piece * (size // len(piece)) + good[at:]
