from typer.testing import CliRunner

from lessons.assignments.classroom import Classroom
from lessons.assignments.roster import Student
from vlab_cli.commands import app

SECRET = "the secret of these tests"
# Linear, so that every true answer has a closed form.
QUICK = """
version = 1
name = "quick"
title = "A quick one"

[plant]
system = "duffing"
fixed = { k2 = 0, k3 = 0, output_noise = 1e-3 }
hidden = { m = [3e-6, 9e-6], d = { between = [4e-4, 8e-4], log = true } }

[signal]
period = 256

[budget]
time_s = 10
max_rms = 0.03

[[questions]]
name = "resonance"
kind = "quantity"
quantity = "resonance"
tolerance_percent = 1
points = 2

[[questions]]
name = "linear"
kind = "choice"
choice = "linear-enough"
accuracy_db = -20

[[questions]]
name = "model"
kind = "model"
points = 3

[[questions]]
name = "why"
kind = "text"
text = "Why?"
points = 4
"""
AWKWARD = [
    Student("007", "Zoë Müller"),
    Student("../x", "=1+1"),
    Student("<b>", "<b>bold</b> [link](x)"),
]


def released(folder, students=AWKWARD, source=QUICK):
    room = Classroom(folder, create=True, secret=SECRET)
    room.enrol(students)
    room.release(source.encode(), room.rehearse(source.encode()))
    return room


def right_answers(work):
    """From the hidden parameters, by theory."""
    m, d = (work.variant().settings[name] for name in "md")
    return {
        "resonance": f"{(0.9906 / m) ** 0.5 / 6.283185:.2f} Hz".replace(".", ","),
        "linear": "Yes",
        "model": f"numerator: 1\ndenominator: {m} {d} 0.9906",
        "why": "Because.",
    }


def fill_in(blank, answers):
    for name, answer in answers.items():
        start = blank.index("\n", blank.index(f"[{name}] <")) + 1
        blank = f"{blank[:start]}{answer}\r\n{blank[start:]}"
    return blank


def command(*arguments, code=0):
    outcome = CliRunner().invoke(app, ["assignment", *map(str, arguments)], catch_exceptions=False)
    assert outcome.exit_code == code, outcome.output
    return " ".join(outcome.output.split())
