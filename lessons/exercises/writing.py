"""An exercise as a notebook or a script, to hand out or with its worked solutions.

The source is Markdown. A block of Python that starts with `def` is a part: all after its docstring
is the solution. The last block is the experiment, which runs once every part has passed.
"""

from __future__ import annotations

import re
import textwrap
from pathlib import Path

import vlab
from lessons.exercises.checking import TOPICS, lessons_with_exercises
from lessons.notebook import Text, as_notebook, as_script

_BLOCK = re.compile(r"^```python\n(.*?)^```$", re.DOTALL | re.MULTILINE)
_HEAD = re.compile(r'def (\w+)\(.*?""".*?"""\n', re.DOTALL)
_BLANK = "    # Write your code here, and return the result in place of None.\n    return None\n"
_IMPORTS = "import numpy as np\n\nimport systems\nimport vlab\nfrom lessons import check_exercise"
_HOW = """Each part asks for one function. {run}
The check calls your function on new random data each time, and names the likely mistake.
Loops are fine, and a part may call the parts before it."""
_IN_A_NOTEBOOK = """Run the first cell with Shift+Enter. Then write each function, and run its cell.
Jupyter must use the Python that has vlab: see "Exercises" in vlab's docs/students.md."""
_IN_A_SCRIPT = """Write it in any text editor, and save this file.
Then type this in the vlab folder, with the path to this file: python run.py {name}"""


def files_of(lesson: str, *, solved: bool = False) -> dict[str, str]:
    """The notebook and the script, by file name. Empty for a lesson without an exercise."""
    if lesson not in lessons_with_exercises():
        return {}
    stem = lesson.replace("-", "_")
    heading, _, source = (TOPICS / f"{stem}.md").read_text(encoding="utf-8").partition("\n")
    kind = "solutions" if solved else "exercises"
    title, name = f"{kind.capitalize()}: {heading.removeprefix('# ')}", f"{stem}_{kind}"
    intro, *rest = _cells(lesson, source, solved)

    def with_instructions(run: str) -> list[str | Text]:
        return [intro, Text(_HOW.format(run=run)), _IMPORTS, *rest]

    in_a_script = _IN_A_SCRIPT.format(name=f"{name}.py")
    return {
        f"{name}.ipynb": as_notebook(title, with_instructions(_IN_A_NOTEBOOK)),
        f"{name}.py": as_script(title, with_instructions(in_a_script)),
    }


def _cells(lesson: str, source: str, solved: bool) -> list[str | Text]:
    intro, _, body = source.partition("\n## ")
    *pieces, closing = _BLOCK.split(f"## {body}")
    cells: list[str | Text] = [Text(intro)]
    passed: list[str] = []
    for text, code in zip(pieces[::2], pieces[1::2], strict=True):
        if head := _HEAD.match(code):
            passed.append(f"part_{len(passed) + 1}")
            call = f'{passed[-1]} = check_exercise("{lesson}/{head[1]}", {head[1]})'
            cells += [Text(text), f"{code if solved else head[0] + _BLANK}\n\n{call}"]
        else:
            waiting = 'else:\n    print("The experiment runs when every part has passed.")'
            indented = textwrap.indent(code, "    ")
            cells += [Text(text), f"if {' and '.join(passed)}:\n{indented}{waiting}"]
    return [*cells, Text(closing)]


def write_exercises(folder: Path, *, solved: bool = False) -> tuple[list[Path], list[Path]]:
    """The files that were written, and those that were there already and are left alone."""
    written, kept = [], []
    if folder.is_file():
        raise vlab.InputError(f"{folder} is a file. Name a folder for the exercises, new or old")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for lesson in lessons_with_exercises():
            for name, text in files_of(lesson, solved=solved).items():
                path = folder / name
                if _create(path, text):
                    written.append(path)
                else:
                    kept.append(path)
    except OSError as error:
        raise vlab.InputError(
            f"The exercises cannot be written to {folder}: {error.strerror}. Choose another folder"
        ) from None
    return written, kept


def _create(path: Path, text: str) -> bool:
    try:
        file = path.open("x", encoding="utf-8")
    except FileExistsError:
        return False
    try:
        with file:
            file.write(text)
    except OSError:
        path.unlink()  # or the next run would keep half a file as the student's work
        raise
    return True
