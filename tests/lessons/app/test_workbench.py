"""The workbench under many settings, through Streamlit's own test runner."""

import pytest
from streamlit.testing.v1 import AppTest

from lessons.app.results import memory
from lessons.app.workbench import following
from systems.catalog import CATALOG
from tests.support import run_script


def arrive(**link):
    page = "from lessons.app.workbench.page import show_workbench\nshow_workbench()"
    app = AppTest.from_string(page, default_timeout=120)
    app.query_params.update({name.replace("_", "-"): text for name, text in link.items()})
    return app.run()


def runs(app, key="duffing"):
    return app.session_state["workbench/followers"][key]


def notes(app):
    return " ".join(each.value for each in app.info)


def workbench(**values):
    app = arrive(plant="static")
    app.toggle[0].set_value(False)  # so that only the last settings are measured
    values = {"Plant": CATALOG["duffing"].title} | values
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
        ({"rms": 0.0}, "greater than 0"),
        ({"Highest": 900.0}, "reaches past"),
        ({"Cubic": -9.0, "rms": 0.3}, "diverges"),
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
    assert any("2 states" in each.value for each in app.markdown)


@pytest.fixture
def untimed(monkeypatch):
    """Only the estimate decides, however slow this computer is."""
    monkeypatch.setattr(following, "QUICK_S", 1e9)


def test_a_quick_plant_follows_and_a_long_run_waits(untimed):
    app = arrive(plant="static")
    first = runs(app, "static").result
    next(x for x in app.number_input if x.label == "rms value (V)").set_value(0.3).run()
    assert runs(app, "static").result.data.u.std() == pytest.approx(0.3, rel=0.01)
    assert runs(app, "static").earlier is first
    next(x for x in app.number_input if x.label == "Periods P").set_value(64).run()
    assert runs(app, "static").result.data.periods == 2
    assert "too long to follow" in notes(app)


def test_a_run_that_was_slow_is_not_repeated_unasked(monkeypatch):
    monkeypatch.setattr(following, "timed", lambda name, work: (work(), 60.0))
    app = arrive(plant="static")
    next(x for x in app.number_input if x.label == "Periods P").set_value(3).run()
    assert runs(app, "static").result.data.periods == 2
    app.button[0].click().run()
    assert runs(app, "static").result.data.periods == 3


@pytest.mark.parametrize("method", ["Broadband", "One sine at a time", "Swept sine"])
def test_a_device_waits_to_be_asked_and_shows_its_signal(method):
    app = arrive(plant="emulated-duffing", method=method)
    assert [each.result for each in app.session_state["workbench/followers"].values()] == [None]
    assert "only when you ask" in notes(app)
    assert app.get("vega_lite_chart")


def test_noise_gets_a_quick_look_until_it_is_asked_for(untimed):
    app = arrive(plant="static", signal="Noise", realizations_m="1", samples_in_a_record="512")
    assert runs(app, "static").result.analysis.estimator == "average"
    assert "quick look" in notes(app)
    app.button[0].click().run()
    assert "quick look" not in notes(app)
    assert "The response was estimated by" in notes(app)


@pytest.mark.parametrize("name", ["level_v_rms", "rms_value_v"])
def test_a_link_may_use_the_released_name_of_a_control(name, untimed):
    app = arrive(plant="static", **{name: "0.25"})
    assert runs(app, "static").result.recipe.signal["rms"] == 0.25


@pytest.mark.parametrize("fit", ["BLA, in s", "State space"])
def test_every_view_of_a_model(fit, untimed):
    app = arrive(plant="wiener-hammerstein", fit=fit, realizations_m="4", period_n_samples="256")
    for view in (
        "Response",
        "Poles and zeros",
        "Step response",
        "Residuals",
        "Order scan",
        "Delay scan",
    ):
        app.session_state["workbench/tab/7"] = "Model"
        if app.radio:
            app.radio[0].set_value(view)
        app.run()
        assert not app.exception, view
        assert not app.error, view
        assert app.get("vega_lite_chart"), view


def test_the_board_does_not_take_over_a_quick_look(untimed):
    app = arrive(plant="static", signal="Noise", realizations_m="1", samples_in_a_record="512")
    next(x for x in app.button if x.label == "Keep the data").click().run()
    (item,) = app.session_state["board/contents"].items
    assert (item.estimator, item.analysis) == ("auto", None)


@pytest.mark.parametrize("method", ["BLA, in s", "Box-Jenkins", "State space"])
def test_a_fit_ends_at_the_limit(method, monkeypatch):
    app = arrive(plant="duffing", fit=method)
    monkeypatch.setattr(memory, "_QUIET_S", 0)
    monkeypatch.setattr(memory, "MAX_FIT_S", -1)
    app.session_state[f"workbench/tab/{len(app.tabs)}"] = "Model"
    app.run()
    assert not app.exception
    assert "The app stops a fit after" in app.error[0].value
