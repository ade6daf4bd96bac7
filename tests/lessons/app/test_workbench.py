"""The workbench under many settings, through Streamlit's own test runner."""

import pytest
from streamlit.testing.v1 import AppTest

from systems.catalog import CATALOG
from tests.support import run_script


def workbench(**values):
    app = AppTest.from_string(
        "from lessons.app.workbench.page import show_workbench\nshow_workbench()",
        default_timeout=120,
    ).run()
    for start, value in values.items():
        widget = next(
            each for each in (*app.selectbox, *app.number_input) if each.label.startswith(start)
        )
        widget.set_value(value).run()
    app.button[0].click().run()
    assert not app.exception
    return app


@pytest.mark.parametrize(
    ("name", "signal"),
    [
        *((name, signal) for name in CATALOG for signal in ("Multisine", "Noise")),
        *((name, "Periodic noise") for name in ("duffing", "feedback", "diesel")),
        *((name, "PRBS") for name in ("duffing", "static", "heater")),
    ],
)
def test_plants_and_signals(name, signal):
    entry = CATALOG[name]
    app = workbench(Plant=entry.title, Signal=signal)
    assert not app.error
    assert any("Verdict" in box.value for box in (*app.success, *app.warning, *app.info))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"Level": 0.0}, "greater than 0"),
        ({"Highest": 900.0}, "reaches past"),
        ({"Cubic": -9.0, "Level": 0.3}, "diverges"),
        ({"Realizations": 200, "Periods": 64}, "the workbench takes"),
        ({"Period N": 16}, "too few"),
    ],
)
def test_impossible_settings_are_explained(values, message):
    assert message in workbench(**values).error[0].value


@pytest.mark.parametrize("method", ["One sine at a time", "Swept sine", "Classical tests"])
@pytest.mark.parametrize("name", ["duffing", "heater", "diesel"])
def test_the_other_methods_and_their_code(name, method, tmp_path):
    app = workbench(Plant=CATALOG[name].title, Method=method)
    assert not app.error
    assert app.subheader
    if name == "duffing":
        run_script(app.code[-1].value, tmp_path)
        assert (tmp_path / "report.html").exists()


@pytest.mark.parametrize(
    ("name", "signal"),
    [
        ("duffing", "Multisine"),
        ("duffing", "Noise"),
        ("feedback", "Multisine"),
        ("diesel", "Multisine"),
    ],
)
def test_every_tab(name, signal):
    app = workbench(Plant=CATALOG[name].title, Signal=signal)
    labels = [tab.label for tab in app.tabs]
    for label in labels:
        app.session_state[f"workbench/tab/{len(labels)}"] = label
        app.run()
        assert not app.exception, label
        assert not app.error, label
        assert len(app.tabs[labels.index(label)].children), label


def test_a_state_space_model_with_its_diagram():
    app = workbench(Plant=CATALOG["duffing"].title)
    tab = f"workbench/tab/{len(app.tabs)}"
    for label, value in (("", None), ("Fit", "State space"), ("Find the best order", True)):
        for widget in (*app.selectbox, *app.toggle, *app.checkbox):
            if widget.label == label:
                widget.set_value(value)
        app.session_state[tab] = "Model"
        app.run()
    assert not app.exception
    assert any("2 state(s)" in each.value for each in app.markdown)
