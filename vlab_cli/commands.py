"""The commands. Each imports what it needs when it runs, which keeps `vlab --help` quick."""

from __future__ import annotations

import io
import re
import sys

import typer

from vlab_cli import (
    analysis,
    assignment,
    course,
    devices,
    fit,
    listings,
    research,
    run,
    server,
    signal,
    sines,
)
from vlab_cli.lti.commands import app as lti_app

app = typer.Typer(
    help="A virtual laboratory for linear system identification in a nonlinear world.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("app")(server.open_app)
app.command("run")(run.run)
app.command("analyze")(analysis.analyze)
app.command("fit")(fit.fit)
app.command("signal")(signal.signal)
app.command("inspect")(listings.inspect_file)
app.command("systems")(listings.list_systems)
app.command("devices")(devices.devices)
app.command("wiring")(devices.wiring)
app.command("lessons")(course.lessons)
app.command("sines")(sines.describing_functions)
app.command("swept")(sines.swept)
app.command("linearity")(sines.linearity)
app.command("study")(research.study)
app.command("reproduce")(research.reproduce)
app.add_typer(assignment.app, name="assignment")
app.add_typer(lti_app, name="lti")

# The library's messages use its own names for what the command takes as flags.
_FLAGS = {
    "fs_hz": "--fs",
    "band_hz": "--fmin and --fmax (--fit-band for a fit)",
    "skip_periods": "--skip-periods",
    "settling_periods": "--settling-periods",
    "full_scale": "--full-scale",
    "noise_model": "--noise-model",
    "nonlinear_degree": "--nonlinear",
    "input_before": "--input-before",
    "input_file": "--input-file",
    "delay_s": "--delay",
    "relative_error": "--relative-error",
    "accuracy_db": "--accuracy",
    "zeros": "the first number of --fit",
}


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows pipe may lack signs such as −
    try:
        app(prog_name="vlab")
    except MemoryError:
        _fail("There is not enough memory for this: use fewer samples or realizations")
    except Exception as error:
        from vlab import VlabError

        if not isinstance(error, VlabError):
            raise
        _fail(str(error))


def _fail(message: str) -> None:
    flags = [
        f"{name} is {flag}" for name, flag in _FLAGS.items() if re.search(rf"\b{name}\b", message)
    ]
    print(f"Error: {message}", file=sys.stderr)
    if flags:
        print(f"In this command, {', and '.join(flags)}.", file=sys.stderr)
    sys.exit(2)
