"""`vlab lessons`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from vlab.core.words import counted
from vlab_cli import options

if TYPE_CHECKING:
    from lessons.frame.lesson import Lesson


def lessons(
    check: Annotated[
        str | None,
        Option(metavar="FOLDER|NAME", help="Work through a lesson, and report its faults."),
    ] = None,
    seeds: Annotated[int, Option(metavar="N", min=1, help="How many seeds to check.")] = 5,
    device: Annotated[str, Option(metavar="NAME", help="Check it on this device.")] = "",
    exercises: Annotated[
        Path | None,
        Option(metavar="FOLDER", help="Write the exercises there, as notebooks and as scripts."),
    ] = None,
    solutions: Annotated[
        bool, Option("--solutions", help="With --exercises, write the worked solutions instead.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """List the lessons, check one, or write their exercises.

    A lesson's name is its path in the app.
    """
    import vlab
    from lessons.frame.finding import find_lessons, lessons_in
    from vlab_cli.printing import Table, print_json, print_table, print_text

    if exercises is not None:
        if check is not None:
            raise vlab.InputError("--check and --exercises are separate jobs: give one of them")
        _write_exercises(exercises.expanduser(), solutions, as_json)
        return
    if solutions:
        raise vlab.InputError("--solutions needs a folder: add --exercises FOLDER")
    course = find_lessons()
    if check is not None:
        chosen = [each for each in course if each.name == check] or lessons_in(
            Path(check).resolve()
        )
        faults = [f"{one.name}: {text}" for one in chosen for text in _faults(one, seeds, device)]
        if as_json:
            print_json(faults)
        else:
            print_text("\n".join(faults) or f"No faults in {counted(seeds, 'seed')}.")
        raise typer.Exit(int(bool(faults)))
    if as_json:
        print_json([{"name": lesson.name, "title": lesson.title} for lesson in course])
        return
    rows = [[lesson.name, lesson.title, str(lesson.minutes)] for lesson in course]
    print_table(Table("Open them with: vlab app", ["Name", "Title", "Minutes"], rows))


def _write_exercises(folder: Path, solved: bool, as_json: bool) -> None:
    from lessons.exercises.writing import write_exercises
    from vlab_cli.printing import print_json, print_text

    written, kept = write_exercises(folder, solved=solved)
    if as_json:
        print_json({"written": list(map(str, written)), "kept": list(map(str, kept))})
        return
    if written:
        print_text(f"Written to {folder}:")
        print_text("\n".join(f"  {path.name}" for path in written))
        print_text(
            "Open a notebook (.ipynb) in Jupyter.\n"
            "Or edit a script (.py), and run it with: python run.py FILE.py"
        )
    if kept:
        print_text(
            f"Not changed: {len(kept)} of the files, which {folder} had already. "
            "To get a new copy of one, rename it and run this again."
        )


def _faults(lesson: Lesson, seeds: int, device: str) -> list[str]:
    from lessons.frame.rehearsal import faults_of
    from vlab.core import checks as check
    from vlab_cli.printing import progress_bar

    if device:
        check.choice("device", device, lesson.paired_devices())
    found = []
    with progress_bar(lesson.title) as advance:
        for seed in range(1, seeds + 1):
            # A device should not be driven to its extremes unasked.
            extremes = seed == 1 and not device
            found += [f"{each} (seed {seed})" for each in faults_of(lesson, seed, device, extremes)]
            advance(seed, seeds)
    return found
