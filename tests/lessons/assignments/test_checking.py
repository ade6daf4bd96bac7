"""What `check` finds, whether the design counts, and the advice on it."""

import json

import pytest
from streamlit.testing.v1 import AppTest

import vlab
from lessons.assignments.classroom import Classroom
from lessons.assignments.grading import automatic_percent, grade
from lessons.assignments.key import answer_key, asked
from lessons.assignments.plan import advise, careless_plan, plan, with_advice
from lessons.assignments.reference import ReferenceRun, solve
from lessons.assignments.spec import Assignment, source_of
from lessons.assignments.variant import Variant, stated_design
from tests.lessons.assignments.support import AWKWARD, QUICK, SECRET, command, released


def ready(name):
    return Assignment.parse(name, source_of(name))


def cost_s(assignment, designs):
    return sum(assignment.cost_s(d.period, d.realizations, d.periods) for d in designs)


@pytest.mark.parametrize(("name", "students"), [("duffing", 8), ("heater", 8), ("opamp", 3)])
def test_in_a_ready_assignment_the_design_decides(name, students):
    """On a small class. docs/assignments.md has the figures for a hundred."""
    assignment = ready(name)
    assert 0.95 < cost_s(assignment, plan(assignment)) / assignment.budget.time_s <= 1
    found = json.loads(command("check", name, "--students", students, "--json"))
    assert found["reference_percent"] >= 95
    # A careless score scatters by about 25 points from one variant to the next.
    assert found["careless_percent"] < 55 + 2.5 * 25 / students**0.5
    assert found["copied_percent"] < 40


@pytest.mark.parametrize("name", ["duffing", "heater"])
def test_who_follows_the_advice_gets_there(name):
    assignment = ready(name)
    variant, done = Variant.drawn(assignment, "a", SECRET), [stated_design(assignment)]
    while designs := advise(
        assignment, done, assignment.budget.time_s - cost_s(assignment, done)
    ).designs:
        done.append(designs[0])
    assert len(done) == 1 + len(plan(assignment))
    assert cost_s(assignment, done) <= assignment.budget.time_s
    data = {each.rms: variant.measure(each, str(at)) for at, each in enumerate(done)}
    assert automatic_percent(grade(assignment, answer_key(variant), solve(assignment, data))) == 100


def test_advice_never_asks_for_more_than_is_left_or_for_less_than_is_done():
    assignment = ready("heater")
    one_s = cost_s(assignment, [stated_design(assignment, realizations=1)])
    forty = [stated_design(assignment, realizations=40)]
    assert advise(assignment, [], 1.5 * one_s).designs == []
    assert advise(assignment, forty, 30 * one_s).designs == []
    assert [each.realizations for each in advise(assignment, forty, 80 * one_s).designs] == [80]
    elsewhere = [stated_design(assignment, realizations=90, grid="full")]
    assert [each.grid for each in advise(assignment, elsewhere, 30 * one_s).designs] == [
        "odd-random"
    ]


def test_the_page_gives_its_advice_in_place_of_the_verdicts():
    assignment = ready("duffing-1")
    design = careless_plan(assignment)[0]
    analysis = vlab.analyze(Variant.drawn(assignment, "a", SECRET).measure(design, "1"))
    assert "No further measurement is needed" in analysis.verdicts[0].text
    (verdict,) = with_advice(analysis, advise(assignment, [design], 290).text).verdicts
    assert verdict.text.startswith(analysis.verdicts[0].text.split(". ")[0])
    assert "No further" not in verdict.text
    assert "full grid" not in verdict.text
    assert "on the odd-random grid" in verdict.text


def model_tab():
    import vlab
    from lessons.app.result_tabs import ResultTabs
    from lessons.app.results.memory import Memory
    from systems import Duffing

    class Tabs(ResultTabs):
        def show_recipe(self, choices):
            pass

        def distortions(self):
            self.model()

    signal = vlab.multisine(fs_hz=1220, period=256, band_hz=(0, 200), realizations=4, seed=1)
    plant = Duffing(m=5e-6, d=1e-3, k1=1, k2=0, k3=0, output_noise=1e-6)
    Tabs(plant.measure(signal, seed=1), Memory(), scope="test", title="").show()


def test_the_model_can_be_read_at_any_frequency():
    app = AppTest.from_function(model_tab, default_timeout=60).run()
    (field,) = (each for each in app.number_input if each.label == "Read the model at (Hz)")
    # At the resonance, the response is 1 / (j ω d).
    texts = [each.value for each in field.set_value(71.17625).run().markdown]
    assert "The gain is **6.990 dB**, and the phase is **-90.000°**." in texts


def test_what_can_be_copied_fails_the_check_but_is_still_released(tmp_path):
    (path := tmp_path / "same.toml").write_text(
        source := QUICK.replace("m = [3e-6, 9e-6]", "m = [5e-6, 5.0001e-6]").replace(
            "8e-4", "4.001e-4"
        )
    )
    printed = command("check", path, "--students", 4, code=1)
    assert "It can be copied: a neighbour's answers score 100 %" in printed
    assert "(m, d) changes the answer too little for resonance, linear, model" in printed
    assert "The design hardly matters" in printed
    assert "One variant cannot tell" in command("check", path, "--students", 1)
    assert released(tmp_path / "class", source=source).names() == ["quick"]


def test_text_questions_alone_are_not_called_copied():
    source = QUICK[: QUICK.index("[[questions]]")] + QUICK[QUICK.rindex("[[questions]]") :]
    found = ReferenceRun.of(Assignment.parse("text", source.encode()), "ab", SECRET)
    assert found.flaws == found.remarks == []


def test_stored_keys_are_still_found():
    assignment = ready("duffing-1")
    assert asked(assignment, assignment.graded[0]) == (
        '{"at_hz": null, "kind": "quantity", "level": "total", '
        '"quantity": "resonance", "rms": 0.02}'
    )


def test_a_class_of_the_first_edition_stays_with_it(tmp_path):
    released(tmp_path, AWKWARD[:1], first := source_of("heater-1").decode())
    command("regrade", tmp_path, "heater")
    assert Classroom(tmp_path).source("heater").decode() == first
