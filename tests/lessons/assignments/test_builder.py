"""The builder page, without a browser."""

import pytest
from streamlit.testing.v1 import AppTest

from lessons.assignments.spec import SYSTEMS, Assignment, source_of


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
