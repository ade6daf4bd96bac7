"""`vlab assignment`: a verb for each step, from a new file to the gradebook."""

from __future__ import annotations

import os
from collections.abc import Mapping
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from vlab.core.words import counted
from vlab_cli import options, server
from vlab_cli.lti.commands import send_if_registered

if TYPE_CHECKING:
    from lessons.assignments.classroom import Classroom
    from lessons.assignments.reference import ReferenceRun
    from lessons.assignments.spec import Assignment

app = typer.Typer(
    help="Give every student an unknown plant, and grade against the truth.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
_Class = Annotated[
    Path, Argument(metavar="CLASS", help="The folder that holds the class's record.")
]
_File = Annotated[str, Argument(metavar="FILE", help="A TOML file, or duffing, heater or opamp.")]
_Which = Annotated[
    str | None, Option("--assignment", metavar="NAME", help="If the class has several.")
]
_Student = Annotated[str, Argument(metavar="ID", help="A student's id.")]
_MOST_LISTED = 20


class _Platform(StrEnum):
    canvas = "canvas"
    moodle = "moodle"
    blackboard = "blackboard"
    brightspace = "brightspace"


def _room(folder: Path, *, create: bool = False) -> Classroom:
    from lessons.assignments.classroom import Classroom

    return Classroom(
        folder, create=create, secret=os.environ.get("VLAB_SECRET") if create else None
    )


def _read(path: Path) -> bytes:
    import vlab

    try:
        return path.read_bytes()
    except OSError as error:
        raise vlab.InputError(f"{path} cannot be read: {error.strerror}") from None


def _write(folder: Path, files: Mapping[str, bytes]) -> None:
    import vlab
    from vlab.store.atomic import write_atomically

    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise vlab.InputError(f"{folder} cannot be made: {error.strerror}") from None
    for name, content in files.items():
        write_atomically(folder / name, content)


def _opened(file: str) -> tuple[bytes, Assignment]:
    """Who runs the command is the operator, so a plant file that it names may run."""
    from lessons.assignments.spec import Assignment, plant_beside, source_of

    return (source := source_of(file)), Assignment.parse(file, source, plant_beside(file))


def _revision(room: Classroom, file: str) -> bytes:
    """A ready assignment's name means the edition that the class has."""
    from lessons.assignments.spec import first_editions, source_of

    if (first := f"{file}-1") in first_editions() and file in room.names():
        source = source_of(first)
        if room.parsed(source).plant == room.assignment(file).plant:
            return source
    return source_of(file)


def _say(text: str) -> None:
    from vlab_cli.printing import print_text

    print_text(text)


def _warn(texts: list[str]) -> None:
    from vlab_cli.printing import print_warnings

    print_warnings(texts)


def _report(reference_run: ReferenceRun) -> None:
    from vlab_cli.printing import print_table, print_warnings

    print_table(reference_run.table())
    for title, texts in (
        ("Variants that fail", reference_run.failures),
        ("Missed", reference_run.misses),
    ):
        more = [f"and {len(texts) - _MOST_LISTED} more"] if len(texts) > _MOST_LISTED else []
        if texts:
            _say("\n  ".join([f"{title}:", *texts[:_MOST_LISTED], *more]))
    print_warnings([*reference_run.unmet, *reference_run.flaws])
    for text in reference_run.remarks:
        _say(text)


@app.command()
def new(
    file: Annotated[Path, Argument(help="The TOML file to write.")],
    like: Annotated[str, Option(metavar="NAME", help="duffing, heater or opamp.")] = "duffing",
) -> None:
    """Start an assignment from a ready one. The app's Instructor page has a builder too."""
    if file.exists():
        raise typer.BadParameter(f"{file} exists already")
    source, assignment = _opened(like)
    _write(file.parent, {file.name: source})
    if assignment.plant.file and Path(like).resolve().parent != file.resolve().parent:
        _say(f"It looks for {assignment.plant.file} from its own folder: copy that file too.")
    _say(f"Wrote {file}. Edit it, then run: vlab assignment check {file}")


@app.command()
def check(
    file: _File,
    students: Annotated[int, Option(metavar="N", min=1, max=5000, help="Trial variants.")] = 20,
    seed: Annotated[int, Option(metavar="S", help="Fixes the trial variants.")] = 1,
    as_json: options.Json = False,
) -> None:
    """Score a good design, a careless one and copied answers on trial variants.

    The exit code is 1 if a question is unfair, or if the answers can be copied.
    """
    from lessons.assignments.reference import ReferenceRun
    from vlab_cli.printing import print_json, progress_bar

    assignment, ids = _opened(file)[1], map(str, range(1, students + 1))
    assignment.kept_plant()  # what a release would refuse
    with progress_bar("Solving") as progress:
        found = ReferenceRun.of(assignment, ids, f"trial {seed}", progress)
    if as_json:
        names = ("reference_percent", "copied_percent", "unmet", "failures", "misses")
        more = ("careless_percent", "flaws", "remarks")
        print_json({name: getattr(found, name) for name in (*names, *more)})
    else:
        _report(found)
    raise typer.Exit(int(bool(found.unmet or found.failures or found.flaws)))


@app.command()
def enrol(
    folder: _Class,
    roster: Annotated[Path, Argument(help="Your platform's export, or a table with id and name.")],
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="If names are garbled: cp1251, gbk and so on.")
    ] = None,
    id_column: Annotated[
        str | None, Option(metavar="HEADING", help="The column to take the ids from.")
    ] = None,
) -> None:
    """Start a class, or add students to it. Its secret is random, unless VLAB_SECRET gives one."""
    from lessons.assignments.roster import read_roster
    from vlab_cli.printing import progress_bar

    students = read_roster(str(roster), _read(roster), encoding, id_column)
    room = _room(folder, create=True)
    with progress_bar("Drawing variants") as progress:
        added = room.enrol(students, progress)
    _warn([*students.warnings, *room.roster_warnings(students)])
    _say(f"Added {counted(len(added), 'student')}. The class has {len(room.students())}.")


@app.command()
def drop(folder: _Class, student: _Student) -> None:
    """Take a student out of the class. They cannot sign in, and their work is kept."""
    room = _room(folder)
    room.drop(student := room.student(student, even_dropped=True))
    _say(f"Dropped {student}. The class has {len(room.students())}.")


@app.command()
def restore(folder: _Class, student: _Student) -> None:
    """Bring a dropped student back, with their work and their code."""
    room = _room(folder)
    room.restore(student := room.student(student, even_dropped=True))
    _say(f"Restored {student}. The class has {len(room.students())}.")


@app.command()
def assistant(
    folder: _Class,
    name: Annotated[str | None, Argument(help="Without it, the assistants are listed.")] = None,
    revoke: Annotated[bool, Option("--revoke", help="End their key. Their marks stay.")] = False,
) -> None:
    """Make a key with which an assistant can mark on the instructor's page."""
    room = _room(folder)
    if revoke:
        room.revoke(name or "")
    elif name is not None:
        typer.echo(f"Their key is {room.appoint(name)}\nIt cannot be shown again.")
    _say(f"Assistants with a key: {', '.join(room.assistants()) or 'none'}.")


@app.command()
def release(
    folder: _Class,
    file: _File,
    force: Annotated[bool, Option("--force", help="Even if a question cannot be met.")] = False,
    time_zone: Annotated[
        str | None,
        Option(metavar="ZONE", help="Such as Europe/Brussels. By default this computer's."),
    ] = None,
) -> None:
    """Draw each student's variant, check it with the reference solution, and open it."""
    from lessons.assignments.deadlines import past_warnings, zone_named
    from lessons.assignments.spec import as_moment
    from vlab_cli.printing import progress_bar

    room, (source, assignment) = _room(folder), _opened(file)
    if time_zone:
        zone_named(time_zone)  # before the long wait
    with progress_bar("Solving", always=True) as progress:
        reference_run = room.rehearse(assignment, progress)
    _report(reference_run)
    room.release(source, reference_run, force=force, zone=time_zone)
    _say(
        f"Released {reference_run.assignment.name} to "
        f"{counted(len(reference_run.trials), 'student')}."
    )
    released = room.assignment(reference_run.assignment.name)
    due = f"The deadline is {as_moment(released.deadline)}. " if released.deadline else ""
    _say(f"{due}Its time zone is {room.zone_name(released.name)}.")
    _warn(past_warnings(released.deadline))


@app.command()
def handouts(
    folder: _Class,
    target: Annotated[Path, Argument(help="The folder to write them to.")],
    name: _Which = None,
) -> None:
    """Write a ZIP file for each student, with their data, the sheet and an answer file."""
    from lessons.assignments.handouts import file_stem, hand_out
    from vlab_cli.printing import progress_bar

    everyone = _room(folder).all_work(name)
    with progress_bar("Measuring") as progress:
        for done, (student, work) in enumerate(everyone, start=1):
            _write(target, {f"{file_stem(student.id)}.zip": hand_out(student, work)})
            progress(done, len(everyone))
    _say(
        f"Wrote {counted(len(everyone), 'hand-out')} to {target}. Give each student only their own."
    )


@app.command()
def verify(file: Annotated[Path, Argument(help="Your answers.txt.")]) -> None:
    """For students: show how each answer will be read. It does not say whether it is right."""
    from lessons.assignments.answers import parse_file, self_check

    parsed = parse_file(str(file), _read(file))
    readings = self_check(parsed.forms, parsed.answers)
    _say("\n".join(f"{each.question}: {each.text}" for each in readings))
    _warn([f"{each}." for each in parsed.remarks])
    raise typer.Exit(int(not readings or not all(each.readable for each in readings)))


@app.command()
def codes(
    folder: _Class,
    file: Annotated[Path, Argument(help="The CSV file to write them to.")],
    student: Annotated[
        list[str] | None, Option(metavar="ID", help="Replace this student's code.")
    ] = None,
) -> None:
    """Make access codes for the students who have none. They cannot be shown again."""
    from lessons.assignments.handouts import codes_csv

    room = _room(folder)
    if file.exists():
        raise typer.BadParameter(
            f"{file} exists already, and may hold the only copy of other codes"
        )
    if not (accounts := [room.student(each) for each in student or ()] or room.without_code()):
        _say("Every student has a code. To replace one, use --student ID.")
        return
    students = room.students()
    room.new_codes(accounts, lambda new: _write(file.parent, {file.name: codes_csv(students, new)}))
    _say(
        f"Wrote {counted(len(accounts), 'code')} to {file}. Send each to its student, then delete "
        "the file."
    )


@app.command()
def key(folder: _Class) -> None:
    """Make a new key for the instructor's page. The old one stops working."""
    from lessons.assignments.access import INSTRUCTOR

    code = _room(folder).new_codes([INSTRUCTOR])[INSTRUCTOR]
    typer.echo(f"The instructor's key is {code}\nKeep it safe: it cannot be shown again.")


@app.command()
def serve(
    folder: _Class,
    port: server.Port = None,
    host: server.Host = "127.0.0.1",
    browser: server.Browser = True,
) -> None:
    """Start the app with this class. A new class gets its instructor's key."""
    if not _room(folder, create=True).has_key():
        key(folder)
    os.environ["VLAB_CLASS"] = str(folder.resolve())
    server.open_app(port=port, host=host, browser=browser)


@app.command()
def extend(
    folder: _Class,
    student: _Student,
    until: Annotated[
        datetime | None,
        Option(
            formats=["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M", "%Y-%m-%dT%H:%M%z"],
            help="The deadline, in the assignment's time zone.",
        ),
    ] = None,
    extra: Annotated[
        float | None, Option(metavar="SECONDS", help="Measurement time beyond the budget.")
    ] = None,
    name: _Which = None,
) -> None:
    """Give a student a later deadline, or more measurement time."""
    from lessons.assignments.spec import as_moment

    room = _room(folder)
    _warn(room.extend(work := room.work(name, room.student(student)), until, extra))
    deadline, budget_s = work.standing()[:2]
    limit = f"until {as_moment(deadline)}" if deadline else "with no deadline"
    _say(f"{work.student} has {budget_s:g} s, {limit}.")


@app.command()
def late(
    folder: _Class,
    student: _Student,
    days: Annotated[int, Argument(help="0 waives the penalty.")],
    name: _Which = None,
) -> None:
    """Say how many days late a student's work is. The penalty is [late] in the file."""
    room = _room(folder)
    room.set_days_late(work := room.work(name, room.student(student)), days)
    _say(f"{work.student} loses {work.grades()[0].penalty_percent:g} % of their points.")


@app.command()
def settle(folder: _Class, student: _Student, name: _Which = None) -> None:
    """Close the flag on a returned file. What has neither an answer nor a mark gets 0."""
    room = _room(folder)
    room.settle(work := room.work(name, room.student(student)))
    _say(f"{work.student} has {work.outcome().points:g} points.")


@app.command()
def mark(
    folder: _Class,
    student: _Student,
    question: Annotated[str, Argument(help="Its name.")],
    points: float,
    comment: Annotated[str, Option(metavar="TEXT", help="For the student's feedback.")] = "",
    name: _Which = None,
) -> None:
    """Mark a free-text answer, or overrule an automatic grade."""
    room = _room(folder)
    if before := room.mark(room.work(name, room.student(student)), question, points, comment):
        _warn([f"This replaces the {before.points:g} that {before.by} gave."])
    _say(f"Marked {question} with {points:g}.")


@app.command()
def regrade(folder: _Class, file: _File) -> None:
    """Take over a changed file: its questions, points, tolerances, budget and deadline."""
    from lessons.assignments.deadlines import past_warnings
    from vlab_cli.printing import progress_bar

    room = _room(folder)
    before = {name: room.assignment(name) for name in room.names()}
    with progress_bar("Regrading") as progress:
        revised = room.revise(_revision(room, file), progress)
    if revised.deadline != before[revised.name].deadline:
        _warn(past_warnings(revised.deadline))
    if before[revised.name].late and not revised.late:
        _warn(["This file has no [late], so the penalty for late work is gone."])
    if revised.plant.file:
        _say(
            f"The plant stays as it was at release: the class has its copy of {revised.plant.file}."
        )
    _say(f"{revised.name} is changed, and all its grades with it.")


@app.command()
def grade(
    folder: _Class,
    returned: Annotated[
        Path | None, Argument(help="A folder or ZIP file of returned answer files, if offline.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="FOLDER", help="By default CLASS/NAME-grades.")
    ] = None,
    name: _Which = None,
    reread: Annotated[
        bool, Option("--reread", help="Give the points for answers that an earlier vlab misread.")
    ] = False,
) -> None:
    """Grade all that was submitted, and write the gradebook and each student's feedback."""
    from lessons.assignments import handouts
    from lessons.assignments.returns import files_in, take_in

    room, said = _room(folder), []
    out = out or folder / f"{room.assignment(name).name}-grades"
    if returned is not None:
        intake = take_in(room, name, files_in(returned))
        _warn(said := intake.problems)
        _say(f"Took in {counted(intake.taken, 'submission')}; {intake.unchanged} were in already.")
    for student, gain in (room.reread(room.assignment(name).name) if reread else {}).items():
        _say(f"{student} gains {gain:g}.")
    _write(out, {"gradebook.csv": handouts.gradebook_csv(room, name)})
    _write(out / "feedback", handouts.feedback_files(room, name))
    outcomes = {student.id: work.outcome() for student, work in room.all_work(name)}
    notes = [f"{student}: {note}" for student, each in outcomes.items() for note in each.notes]
    _warn([note for note in notes if note not in said])
    states = [each.status for each in outcomes.values()]
    counts = ", ".join(f"{states.count(state)} {state}" for state in dict.fromkeys(states))
    _say(f"Wrote {out / 'gradebook.csv'} and the feedback beside it: {counts}.")


@app.command()
def export(
    folder: _Class,
    file: Annotated[Path, Argument(help="The file to write: .xls for Blackboard, or else .csv.")],
    platform: Annotated[_Platform, Option("--format", case_sensitive=False, help="The platform.")],
    column: Annotated[
        str | None, Option(metavar="TITLE", help="Its column, if not the assignment's title.")
    ] = None,
    name: _Which = None,
) -> None:
    """Write the scores as a learning platform imports them."""
    from lessons.assignments.handouts import for_platform

    room = _room(folder)
    if file.resolve() == room.database.path:
        raise typer.BadParameter(f"{file} is the class's record")
    made = for_platform(room, name, platform.value, column)
    _write(file.parent, {file.name: made.content})
    _warn(made.warnings)
    if file.suffix.lower() != made.suffix:
        _warn([f"{platform.title()} expects a name that ends in {made.suffix}."])
    _say(f"Wrote {file}. Import it as it is: a spreadsheet would drop leading zeros.")


@app.command()
def publish(
    folder: _Class,
    undo: Annotated[bool, Option("--undo", help="Hide it again.")] = False,
    name: _Which = None,
) -> None:
    """Show students their feedback in the app. That closes the assignment, but for extensions."""
    room = _room(folder)
    room.publish(room.assignment(name).name, not undo)
    _say(f"The feedback is {'hidden' if undo else 'visible'}.")
    send_if_registered(folder)
