"""What each lesson of the course must do."""

import json
import re
import runpy
from xml.etree import ElementTree

import pytest

from lessons import Check, SetCheck, Step
from lessons.frame.checks import as_typed
from lessons.frame.finding import find_lessons
from lessons.frame.rehearsal import Rehearsal
from lessons.frame.report import _markdown, lab_report
from lessons.notebook import as_notebook
from systems.hardware.run import Run
from tests.lessons.course.support import rehearsed


@pytest.fixture(scope="module", params=find_lessons(), ids=lambda lesson: lesson.name)
def lesson(request):
    return request.param


@pytest.fixture(scope="module")
def done(lesson):
    return rehearsed(lesson.name, 1)


def test_it_has_the_parts_of_a_lab_session(lesson, done):
    assert 20 <= lesson.minutes <= 40
    assert lesson.question.endswith("?")
    assert len(done.checks) >= 3
    assert sum(bool(getattr(each, "mistakes", ())) for each in done.checks.values()) >= 2
    assert sum(name.endswith(".predict") for name in lesson.sections) >= 2
    assert "challenge" in lesson.tasks
    assert any(name.endswith(".truth") for name in done.results)
    assert done.images >= 1
    assert any("$$" in text for text in done.texts)


def test_it_can_be_touched(lesson, done):
    (opening,) = done.films[next(iter(lesson.steps))]
    assert len(opening.values) >= 8
    shapes = {frame._drawings[-1].description + frame._note for frame in opening.frames}
    assert len(shapes) > len(opening.values) / 2
    sliders = {name for step in done.controls.values() for name in step if name.endswith(".vary")}
    runs = {name for name in done.attempt.runs if name != "challenge"}
    assert sliders == {f"{name}.vary" for name in runs}


def test_it_leads_into_the_paper(lesson, done):
    assert re.search(r"\*[A-Z].+\*", lesson.reading)
    assert set(done.folds) - {"Hint"}


def test_right_answers_complete_it(lesson, done):
    assert sorted(done.attempt.solved) == sorted(lesson.tasks)
    done.visit(list(lesson.steps)[-1])
    assert done.texts[-2].startswith("**Lesson complete")


def test_wrong_answers_are_refused(lesson, done):
    def wrong(check):
        if isinstance(check, SetCheck):
            near = [sorted(check.answer)[1:], [*check.answer, 999], *check.mistakes.values()]
            return list(map(as_typed, near))
        if not isinstance(check, Check):
            return [str(int(check == 0))]
        off = [check.answer + sign * 1.5 * check.tolerance for sign in (-1, 1)]
        return ["", "ten", *(f"{each:.6e}" for each in (*off, *check.mistakes.values()))]

    class Quiet(Step):
        def chart(self, *_, **__):
            pass

        plot = chart

    answers = {name: wrong(check) for name, check in done.checks.items()}
    for turn in range(max(map(len, answers.values()))):
        typed = {name: each[turn % len(each)] for name, each in answers.items()}
        attempt = done.attempt.model_copy(
            update={"answers": typed, "solved": [], "completed": False}, deep=True
        )
        for show in lesson.steps.values():
            show(Quiet(lesson, attempt, dict(done.at_defaults)))
        assert attempt.solved == []  # nor do the challenge's first settings solve it


def test_tolerances_are_worth_the_name(done):
    for name, check in done.checks.items():
        if isinstance(check, Check):
            assert check.tolerance > 0, name
            assert check.tolerance <= (3 if check.unit == "dB" else 0.3 * abs(check.answer)), name


def test_its_text_is_filled_in_and_typesets(done):
    for text in done.texts:
        html = _markdown().render(text)
        prose = re.sub(r"<math.*?</math>|<code.*?</code>", "", html, flags=re.DOTALL)
        assert not re.search(r"\$|\\[a-z]+|\{\{|\*\*|\bnan\b|\binf\b|not measured", prose), text
        for formula in re.findall(r"<math.*?</math>", html, flags=re.DOTALL):
            assert "\\" not in "".join(ElementTree.fromstring(formula).itertext()), text


def test_every_axis_has_its_unit(done):
    assert len(done.panels) >= 3
    for panel in done.panels:
        layers = panel.spec.get("spec", panel.spec)["layer"]
        axes = [layer["encoding"].get(axis, {}) for layer in layers for axis in "xy"]
        titles = {axis["title"] for axis in axes if axis.get("type") == "quantitative"}
        assert titles
        assert [title for title in titles if not re.search(r"\(.+\)$", title)] == []
    for film in (each for step in done.films.values() for each in step):
        for drawing in film.frames[0]._drawings:
            assert all(re.search(r"\(.+\)$", each) for each in (drawing.x_title, drawing.y_title))


def test_the_lab_report_has_the_answers_and_the_charts(lesson, done):
    attempt = done.attempt.model_copy(update={"notes": "<script>x</script>"})
    html = lab_report(lesson, attempt, done.results, "<b>Zoë</b>")
    assert f"{len(lesson.tasks)} of {len(lesson.tasks)}" in html
    assert html.count('class="chart"') >= 3
    assert html.count("Answer:") == len(done.checks)
    assert "&lt;b&gt;Zoë" in html
    assert "<script>x" not in html


def test_its_notebook_runs(lesson, done, tmp_path, monkeypatch, capsys):
    cells = json.loads(as_notebook(lesson.title, done.cells))["cells"]
    code = "\n".join(cell["source"] for cell in cells if cell["cell_type"] == "code")
    assert not re.search(r"^(from|import) (lessons|(vlab|systems)\.\S*_)", code, flags=re.MULTILINE)
    (tmp_path / "lesson.py").write_text(code, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    runpy.run_path("lesson.py", run_name="__main__")
    # It does the same as the lesson, so it prints numbers that the student has seen.
    printed = set(re.findall(r"\d+\.\d+", capsys.readouterr().out))
    assert len(printed & set(re.findall(r"\d+\.\d+", " ".join(done.texts)))) >= 2


def test_controls_at_their_extremes_give_a_result_or_an_explanation(lesson, done):
    tried = 0
    for title, settings in done.extremes():
        other = Rehearsal(lesson, 1)
        other.results |= done.results
        other.reveals = False
        other.visit(title, settings)
        assert all(len(refusal) > len(title) + 20 for refusal in other.refusals)
        assert not any(re.search(r"\b(nan|inf)\b", text) for text in other.texts), settings
        tried += 1
    assert tried >= 3


def test_a_paired_device_takes_the_plant_s_place(lesson, monkeypatch):
    """Up to its first record, as emulators are slow. `vlab lessons --check` goes all the way."""

    class Measured(BaseException):
        pass

    def stop(run, take):
        assert take.y.std() > 0
        raise Measured

    monkeypatch.setattr(Run, "finish_record", stop)
    devices = lesson.paired_devices()
    assert bool(devices) == (lesson.plant in {"duffing", "wiener-hammerstein", "heater", "opamp"})
    for device in devices:
        with pytest.raises(Measured):
            Rehearsal(lesson, 1, device).complete()
