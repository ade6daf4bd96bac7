"""An instructor's lesson on the page, through Streamlit's own test runner."""

import pytest
from streamlit.testing.v1 import AppTest

from lessons.app import jobs

_TEXT = """+++
version = 1
order = 20
title = "Own"
question = "Why?"
minutes = 1
+++
<!-- gain.explain -->
So.
<!-- lines -->
Which?
<!-- lines.hint -->
The odd ones.
"""
_STEPS = """
import streamlit as st
import vlab
from lessons import SetCheck

def measure(factor, value):
    if value == 9:
        raise vlab.InputError("Nine is too much")
    return factor * value

def first(step):
    st.slider("The instructor's own")
    factor = step.number("factor", "Factor", 1, 1, 9)
    if step.run("gain", lambda bench, factor: factor, factor) is not None:
        shown, _ = step.vary("gain", lambda bench, x: measure(factor, x), "x", [1, 2, 3, 9], 1)
        truth = step.reveal("gain", lambda bench, x: measure(factor, x))
        st.text(f"{shown} {truth}")
        step.explain("gain")

STEPS = {"First": first, "Next": lambda step: step.check("lines", SetCheck(range(1, 80, 2)))}
"""


def _page(folder):
    from lessons.app.lesson.page import show_lesson
    from lessons.frame.lesson import Lesson

    show_lesson(Lesson.read(folder), None)


def press(app, label):
    return next(each for each in app.button if label in each.label).click().run()


def slide(app, value):
    return app.select_slider[0].set_value(value).run()


@pytest.fixture
def own(tmp_path):
    (tmp_path / "lesson.md").write_text(_TEXT)
    (tmp_path / "page.py").write_text(_STEPS)
    app = AppTest.from_function(_page, args=(tmp_path,), default_timeout=60).run()
    assert not app.exception  # the search for a live picture must not draw the step twice
    return press(app, "Measure")


def test_a_slider_s_run_and_its_truth_follow_the_other_settings(own):
    slide(own, 2).toggle[0].set_value(True).run()
    own.number_input[0].set_value(7)
    assert press(own, "Measure").text[0].value == "14 14"


def test_a_slider_s_run_is_repeated_after_a_visit_to_another_lesson(own):
    slide(own, 2).session_state["lesson/token"] = "another"
    assert own.run().text[0].value == "2 None"


def test_a_slider_that_moves_on_drops_the_run_that_is_under_way(own, monkeypatch):
    slide(own, 2)
    with monkeypatch.context() as patch:
        patch.setattr(jobs, "collect", lambda key, keep: False)  # as when a rerun cuts in
        slide(own, 3)
    assert slide(own, 2).text[0].value == "2 None"
    assert "Nine" in slide(own, 9).error[0].value
    assert not slide(own, 3).error


def test_words_are_kept_when_the_next_click_leaves_the_step(own):
    own.text_area[0].set_value("Because.")
    press(own, "Next:")
    ((attempt,),) = own.session_state["progress"].lessons.values()
    assert attempt.explanations == {"gain": "Because."}


def test_a_long_set_fits_its_field(own):
    press(own, "Next:")
    assert own.text_input[0].max_chars >= len(" ".join(map(str, range(1, 80, 2))))
