"""Live pictures, sliders that run again, and what the student's record keeps of them."""

import json

import numpy as np
import pytest

import vlab
from lessons import Check, Curve, Picture, SetCheck
from lessons.frame.attempt import Attempt, Progress
from lessons.frame.control import positions
from lessons.frame.curves import as_series
from lessons.frame.finding import find_lessons
from lessons.frame.first_edition import TASKS_OF_VERSION_1
from lessons.frame.lesson import Lesson
from lessons.frame.picture import film
from lessons.frame.rehearsal import Rehearsal
from lessons.frame.report import lab_report
from tests.lessons.course.support import write_manual_s_lesson
from tests.support import ROOT
from vlab.charts.motion import after, moving_spec
from vlab.charts.panel import panel

SAMPLES = ROOT / "tests" / "samples"


def line(picture, slope):
    picture.plot(Curve("y", [0, 1, 2], slope * np.arange(3)), x="x (V)", y="y (V)")


def test_the_axes_of_a_live_picture_hold_every_frame():
    frames = film(line, "Slope", (-2, 1, 5), 1).frames
    (body,) = moving_spec([each._drawings[0] for each in frames], 1)["layer"]
    assert body["layer"][0]["encoding"]["y"]["scale"]["domain"] == [-4, 10]
    assert [row["y"] for row in json.loads(body["data"]["values"])] == [
        [0, -2, -4],
        [0, 1, 2],
        [0, 5, 10],
    ]


@pytest.mark.parametrize(
    ("draw", "values", "cause"),
    [
        (line, (1,), "2 to 61 values"),
        (line, (), "no values"),
        (line, (2, 3), "none of its values"),
        (lambda picture, value: None, (1, 2), "1 to 4 charts"),
        (lambda p, v: p.plot(Curve("y", [1], [1]), x="x", y=f"y{v}"), (1, 2), "other charts"),
        (lambda picture, value: picture.sound("s", [0, 1, np.nan, 1], 8000), (1, 2), "finite"),
    ],
)
def test_a_mistake_in_a_live_picture_is_named(draw, values, cause):
    with pytest.raises(vlab.InputError, match=cause):
        film(draw, "Slope", *positions("Slope", values, 1))


def test_a_slider_takes_its_values_from_numpy():
    values, start = positions("Slope", np.linspace(0, 1, 11), 0.3)
    assert values.index(start) == 3
    assert json.dumps(positions("Order", np.arange(3), np.int64(1))) == "[[0, 1, 2], 1]"


def test_bounds_may_be_an_array_and_must_be_a_pair():
    (series,) = as_series([Curve("y", [0, 1], [2, 3], bounds=np.array([[1, 2], [4, 5]]))])
    assert series.bounds[1].tolist() == [4, 5]
    for bounds in (([1, 2],), (0, 9)):
        with pytest.raises(vlab.InputError, match="lower, upper"):
            as_series([Curve("y", [0, 1], [2, 3], bounds=bounds)])


def test_a_sound_is_sent_as_its_harmonics_at_one_loudness():
    angle = 2 * np.pi * np.arange(64) / 64
    picture = Picture()
    picture.sound("Hear", 5 + 4 * np.cos(angle) + 3 * np.sin(3 * angle), 64 * 440)
    pitch_hz, harmonics, cosines, sines = picture._sounds["Hear"]
    rms = 5 / np.sqrt(2)
    assert (pitch_hz, harmonics) == (440, [1, 3])
    assert [*cosines, *sines] == pytest.approx([4 / rms, 0, 0, 3 / rms], abs=1e-5)


def test_the_run_before_stays_faint_and_the_axes_never_shrink():
    def run(top, y_title="y (V)"):
        return panel(as_series([Curve(f"{top} V", [0, 1], [0, top])]), x_title="x", y_title=y_title)

    third = after(run(1), after(run(2), run(8)))
    assert third.drawing.reach == ((0, 1), (0, 8))
    assert third.data.groupby("faint")["y"].max().to_dict() == {False: 1, True: 2}
    assert third.description == "y (V) against x. 1 V: from 0 up to 1, which it reaches at 1."
    assert not after(run(1, "y (dB)"), run(8)).data["faint"].any()


def test_intervals_are_bars_and_line_spectra_are_stems():
    curves = [
        Curve("Fit", [1, 2], [5, 6], style="points", bounds=([4, np.nan], [7, 8])),
        Curve("Lines", [3], [2], style="stems"),
    ]
    drawn = panel(as_series(curves), x_title="x", y_title="y (V)")
    bar, _, stem, *_ = (layer["encoding"] for layer in drawn.spec["layer"])
    assert (bar["y"]["field"], bar["y2"], stem["y2"]) == ("low", {"field": "high"}, {"datum": 0})
    assert drawn.data[["x", "low", "high"]].to_numpy().tolist() == [[1, 4, 7], [3, 2, 2]]
    assert bar["y"]["scale"]["domain"] == [0, 7]


@pytest.fixture(scope="module")
def saturation(tmp_path_factory):
    return Lesson.read(write_manual_s_lesson(tmp_path_factory.mktemp("own")))


def test_a_slider_changes_the_chart_and_its_truth_but_not_the_check(saturation):
    step = Rehearsal(saturation, 1)
    step.visit("Gain", {"gain.vary": 0.5})
    gains = step.panels[0].data.groupby("series")["y"].mean()
    # erf(1 / (rms √2)) is -0.40 dB at 0.5 V, and -3.32 dB at 1 V.
    assert gains[["Measured BLA", "True BLA (long run)"]].tolist() == pytest.approx(
        [-0.4] * 2, abs=0.1
    )
    assert step.checks["loss"].answer == pytest.approx(-3.32, abs=0.15)


def test_the_lab_report_is_the_student_s_own(saturation):
    done = Rehearsal(saturation, 1).complete()
    done.attempt.explanations["gain"] = "The <b>peaks</b> go."
    for typed in ["-1.7", "-1.7", *map(str, range(20)), "-3.3"]:
        done.attempt.record_try("loss", typed)
    html = lab_report(saturation, done.attempt, done.results, "")
    for own in (
        "It falls.",
        "The &lt;b&gt;peaks",
        "Try 1:</b> -1.7",
        "Try 2:</b> 0",
        "10:</b> -3.3",
    ):
        assert own in html
    assert "The peaks are cut off" not in html


@pytest.mark.parametrize(
    ("unit", "typed"),
    [
        ("Hz", "\u20132200"),
        ("Hz", "\u2014 2,2 kHz"),
        ("Hz", "\u200b\u20112.2KHZ"),
        ("Hz", "-0.0022 MHz"),
        ("Hz", "-2\u2019200"),
        ("mV", "-2.2 V"),
        ("mV", "-2200 MV"),
        ("µV", "-2.2mV"),
        ("ms", "-2.2E0 s"),
        ("kHz", "-2.2e6 hz"),
    ],
)
def test_any_dash_and_any_prefix_will_do(unit, typed):
    assert Check(-2200, 0.01, unit).grade(typed).right


@pytest.mark.parametrize(
    ("unit", "typed"),
    [("Hz", "2200 mHz"), ("Hz", "2.2 kV"), ("dB", "2.2 kdB"), ("s", "2200 min"), ("V", "2.200 mV")],
)
def test_a_prefix_is_not_ignored(unit, typed):
    assert not Check(2200, 0.01, unit).grade(typed).right


@pytest.mark.parametrize(
    ("typed", "right", "feedback"),
    [
        ("7 3 23", True, ""),
        ("3Hz, 7 Hz and 23 hz.", True, ""),
        ("{3;7;23;23}", True, ""),
        ("3 7", False, "there are more"),
        ("23", False, "Differences too"),
        ("3 7 23 24", False, "is wrong"),
        ("3.7 23", False, "whole numbers"),
        ("", False, "whole numbers"),
    ],
)
def test_a_set_of_lines_as_students_type_it(typed, right, feedback):
    found = SetCheck([3, 7, 23], "Hz", {"Differences too.": [23]}).grade(typed)
    assert found.right is right
    assert feedback in found.text


@pytest.mark.parametrize("name", TASKS_OF_VERSION_1)
def test_a_lesson_that_was_complete_stays_complete(name):
    (lesson,) = (each for each in find_lessons() if each.name == name)
    tasks = TASKS_OF_VERSION_1[name].split()
    for solved, is_complete in ((tasks, True), (tasks[1:], False)):
        text = json.dumps({"version": 1, "lessons": {name: [{"seed": 3, "solved": solved}]}})
        progress = Progress(lessons={name: [Attempt(seed=3)]})
        progress.merge(Progress.from_json("old", text))
        again = Progress.from_json("new", progress.model_dump_json())
        assert (again.solved(name, lesson.tasks) == len(lesson.tasks)) is is_complete
        assert again.attempt(name).solved == solved


def test_the_sample_of_version_2_opens():
    file = SAMPLES / "progress-2.json"
    attempt = Progress.from_json(file.name, file.read_bytes()).attempt("detecting-distortions")
    assert (attempt.completed, attempt.tries["peak"]) == (True, ["440", "70,0"])
    assert attempt.explanations == {"circuit": "The spring is symmetric."}
