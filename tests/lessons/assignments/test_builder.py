"""The builder page, without a browser."""

from datetime import datetime

import pytest
from streamlit.testing.v1 import AppTest

from lessons.assignments.deadlines import in_zone
from lessons.assignments.spec import SYSTEMS, Assignment, source_of
from tests.lessons.assignments.support import QUICK


def page():
    import streamlit as st

    from lessons.app.assignments.builder import show_builder

    st.session_state["built"] = show_builder()


def labelled(widgets, label):
    return [each for each in widgets if each.label == label][-1]


def built(app):
    assert not app.exception
    assert not app.error, app.error[0].value
    return Assignment.parse("built", app.session_state["built"])


@pytest.fixture
def app():
    return AppTest.from_function(page, default_timeout=60).run()


@pytest.mark.parametrize("name", ["duffing", "heater", "opamp"])
def test_a_ready_assignment_comes_out_as_it_went_in(name, app):
    ready = Assignment.parse(name, source_of(name))
    found = built(labelled(app.button, ready.title).click().run())
    assert (found.questions, found.budget) == (ready.questions, ready.budget)
    assert (found.design, found.fit) == (ready.design, ready.fit)
    assert found.plant.hidden == ready.plant.hidden
    assert found.entry.build(found.plant.fixed).output_noise == ready.plant.fixed["output_noise"]


@pytest.mark.parametrize("system", SYSTEMS[1:])
def test_another_system_asks_for_its_hidden_parameters(system, app):
    labelled(app.selectbox, "System").set_value(system).run()
    assert not app.exception
    assert "plant.hidden" in app.error[0].value.replace("\\", "")
    hidden = labelled(app.multiselect, "Hidden parameters")
    hidden.set_value(hidden.options[:2]).run()
    assert not app.exception
    assert not any("plant.hidden" in each.value.replace("\\", "") for each in app.error)


def test_questions_are_added_changed_and_removed(app):
    before = built(app).questions
    assert built(labelled(app.button, "Add a question").click().run()).questions[:-1] == before
    labelled(app.selectbox, "Quantity").set_value("phase").run()
    assert "at" in app.error[0].value
    labelled(app.number_input, "At (Hz)").set_value(50).run()
    assert built(app).questions[-1].at_hz == 50
    for kind in ("choice", "model"):
        assert (
            built(labelled(app.selectbox, "Kind").set_value(kind).run()).questions[-1].kind == kind
        )
    assert built(labelled(app.button, "Remove this question").click().run()).questions == before


def test_the_release_fixes_the_zone_of_a_built_deadline(app):
    def in_tokyo():
        return in_zone(built(app), app.session_state["built"], "Asia/Tokyo").deadline.isoformat()

    app.datetime_input[0].set_value(datetime(2031, 3, 1, 17)).run()
    assert in_tokyo() == "2031-03-01T17:00:00+09:00"
    for stated, meant in (
        ("2031-03-02", "2031-03-02T23:59:59+09:00"),
        ("2031-03-02T12:00:00-05:00", "2031-03-02T12:00:00-05:00"),
    ):
        rule = f"deadline = {stated}\nlate = {{ percent_per_day = 5 }}\n[plant]"
        content = QUICK.replace("[plant]", rule).encode()
        app.file_uploader[0].set_value(("a.toml", content, "")).run()
        assert (in_tokyo(), built(app).late.percent_per_day) == (meant, 5)
