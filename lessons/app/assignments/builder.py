"""Building an assignment with controls. What comes out is the same TOML file as by hand."""

from __future__ import annotations

import secrets
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, get_args

import streamlit as st
import tomli_w

from lessons.app.assignments.session import explained
from lessons.app.links import parsed
from lessons.app.widgets import as_text
from lessons.assignments.deadlines import states_offset
from lessons.assignments.spec import (
    MODAL,
    READY,
    SYSTEMS,
    UNITS,
    Assignment,
    Choice,
    Quantity,
    source_of,
)
from systems.catalog import CATALOG
from systems.entry import Setting
from vlab.signals.grids import GRIDS

_DRAFT = "builder/draft"
_KINDS = ("quantity", "choice", "model", "text")
_Values = dict[str, Any]


@dataclass
class _Draft:
    values: _Values
    # New widgets are needed whenever the values change from outside them.
    generation: str = field(default_factory=lambda: secrets.token_hex(4))


class _Fields:
    """Widgets side by side, each of which edits one value of a table."""

    def __init__(self, table: _Values, key: str, columns: int = 4) -> None:
        self.table, self.key, self.columns = table, key, columns
        self._free: list[Any] = []

    def _cell(self) -> Any:
        self._free = self._free or list(st.columns(self.columns, vertical_alignment="bottom"))
        return self._free.pop(0)

    def _set(self, name: str, value: Any) -> Any:
        self.table[name] = value
        return value

    def number(self, name: str, label: str, usual: Any = None, *, whole: bool = False) -> Any:
        value = self.table.get(name, usual)
        value = None if value is None else int(value) if whole else float(value)
        looks: _Values = {"step": 1} if whole else {"format": "%.8g"}
        return self._set(
            name, self._cell().number_input(label, value=value, key=f"{self.key}/{name}", **looks)
        )

    def pair(
        self, name: str, labels: tuple[str, str], usual: Sequence[float], *, whole: bool = False
    ) -> None:
        both = dict(zip(labels, self.table.get(name) or usual, strict=True))
        inner = _Fields(both, f"{self.key}/{name}", self.columns)
        inner._cell = self._cell  # type: ignore[method-assign]
        self.table[name] = [inner.number(label, label, whole=whole) or 0 for label in labels]

    def text(self, name: str, label: str) -> Any:
        return self._set(
            name, self._cell().text_input(label, self.table.get(name, ""), key=f"{self.key}/{name}")
        )

    def option(self, name: str, label: str, options: Sequence[str]) -> Any:
        at = options.index(self.table[name]) if self.table.get(name) in options else 0
        return self._set(name, self._cell().selectbox(label, options, at, key=f"{self.key}/{name}"))

    def switch(self, name: str, label: str) -> Any:
        return self._set(
            name, self._cell().checkbox(label, self.table.get(name, False), f"{self.key}/{name}")
        )


def show_builder() -> bytes | None:
    """The file, if it has no mistakes."""
    if _DRAFT not in st.session_state:
        _start_from("duffing", source_of("duffing"))
    _offer_starts()
    draft: _Draft = st.session_state[_DRAFT]
    values, key = draft.values, f"builder/{draft.generation}"
    about = _Fields(values, key, 3)
    about.text("title", "Title")
    about.text("name", "Short name")
    _deadline(values, about._cell(), key)
    values["instructions"] = st.text_area(
        "Instructions, in Markdown", values["instructions"], 140, key=f"{key}/instructions"
    )
    with st.expander("The plant: hidden parameters and noise"):
        _plant(draft, key)
    with st.expander("The stated signal, and the budget"):
        _signal_and_budget(values, key)
    _questions(draft, key)
    source = tomli_w.dumps(_written(values), multiline_strings=True).encode()
    with explained():
        assignment = Assignment.parse("The assignment", source)
        st.download_button(
            "Download the TOML file", source, f"{assignment.name}.toml", on_click="ignore"
        )
        return source
    return None


def _start_from(name: str, content: bytes) -> None:
    assignment = Assignment.parse(name, content)
    values = assignment.model_dump(exclude_none=True) | {"signal": assignment.design}
    if assignment.deadline and not states_offset(content):
        values["deadline"] = assignment.deadline.replace(tzinfo=None)
    st.session_state[_DRAFT] = _Draft(values)


def _offer_starts() -> None:
    with st.popover("Start from another assignment"), explained():
        for path in sorted(READY.glob("*.toml")):
            if st.button(tomllib.loads(path.read_text(encoding="utf-8"))["title"]):
                _start_from(path.stem, path.read_bytes())
        sent = st.file_uploader("Or your own file", type="toml", max_upload_size=1)
        if sent is not None and st.session_state.get("builder/file") != sent.file_id:
            _start_from(sent.name, sent.getvalue())
            st.session_state["builder/file"] = sent.file_id


def _deadline(values: _Values, cell: Any, key: str) -> None:
    """Without an offset, unless the file had one, so that the release can fix the zone."""
    before = values.get("deadline")
    zone = before and before.tzinfo
    shown = before and before.replace(tzinfo=None, second=0, microsecond=0)
    label = f"Deadline, in UTC{before:%z}" if zone else "Deadline, in the zone of the release"
    if (chosen := cell.datetime_input(label, shown, key=f"{key}/deadline")) != shown:
        values["deadline"] = chosen and chosen.replace(tzinfo=zone)


def _plant(draft: _Draft, key: str) -> None:
    plant = draft.values["plant"]
    before, fields = plant["system"], _Fields(plant, f"{key}/plant")
    entry = CATALOG[fields.option("system", "System", SYSTEMS)]
    if entry.name != before:
        usual = {name: getattr(entry.defaults, name) for name in draft.values["signal"]}
        time_s = round(60 * usual["period"] / usual["fs_hz"], 1)
        changes = {
            "plant": {"system": entry.name, "fixed": {}, "hidden": {}},
            "signal": usual,
            "budget": {"time_s": time_s, "max_rms": 2 * usual["rms"]},
        }
        st.session_state[_DRAFT] = _Draft(draft.values | changes)
        st.rerun()
    fields.pair("fit", ("Zeros of a good model", "Its poles"), entry.defaults.fit, whole=True)
    if len(entry.build({}).outputs) > 1:
        fields.number("output", "Output, from 0", 0, whole=True)
    settings = {each.name: each for each in entry.settings}
    labels = {name: each.label for name, each in settings.items()}
    hidden = st.multiselect(
        "Hidden parameters",
        list(settings),
        list(plant["hidden"]),
        labels.__getitem__,
        f"{key}/hidden",
    )
    plant["hidden"] = {
        name: _range(settings[name], plant["hidden"].get(name, {}), f"{key}/range/{name}")
        for name in hidden
    }
    st.markdown("**The same for every student**")
    fixed = {
        name: plant["fixed"].get(name, each.default)
        for name, each in settings.items()
        if name not in hidden
    }
    fields = _Fields(fixed, f"{key}/fixed", 3)
    for name in fixed:
        if settings[name].choices:
            fields.option(name, labels[name], settings[name].choices)
        else:
            fields.number(name, labels[name])
    plant["fixed"] = {
        name: value for name, value in fixed.items() if value != settings[name].default
    }


def _range(setting: Setting, given: _Values, key: str) -> _Values:
    st.markdown(f"**{as_text(setting.label)}**")
    if "one_of" in given or isinstance(setting.default, str):
        listed = {"one_of": " ".join(map(str, given.get("one_of", setting.choices)))}
        typed = _Fields(listed, key, 1).text("one_of", "One of these, separated by spaces")
        return {"one_of": [parsed(each) for each in typed.split()]}
    fields = _Fields(given, key)
    usual = sorted([0.7 * setting.default, 1.4 * setting.default or 1])
    fields.pair("between", ("From", "To"), usual)
    fields.switch("log", "Logarithmic")
    fields.switch("either_sign", "Either sign")
    return given


def _signal_and_budget(values: _Values, key: str) -> None:
    signal = _Fields(values["signal"], f"{key}/signal")
    signal.number("rms", "Level (rms)")
    signal.number("offset", "Offset")
    signal.pair("band_hz", ("From (Hz)", "To (Hz)"), ())
    signal.number("fs_hz", "Sampling rate (Hz)")
    signal.number("period", "Period N (samples)", whole=True)
    signal.option("grid", "Grid", GRIDS)
    budget = _Fields(values["budget"], f"{key}/budget", 3)
    budget.number("time_s", "Measurement time (s)")
    budget.number("settle_s", "Settling per realization (s)", 0)
    budget.number("max_rms", "Highest level (rms)")


def _questions(draft: _Draft, key: str) -> None:
    questions = draft.values["questions"]
    for at, question in enumerate(questions):
        with st.expander(f"Question {at + 1}: {as_text(question['name'])}", key=f"{key}/open/{at}"):
            questions[at] = _question(question, f"{key}/question/{at}")
            if st.button("Remove this question", key=f"{key}/remove/{at}"):
                del questions[at]
                st.session_state[_DRAFT] = _Draft(draft.values)
                st.rerun()
    if st.button("Add a question"):
        name = f"question-{len(questions) + 1}"
        questions.append({"name": name, "kind": "quantity", "points": 1, "tolerance_percent": 2})
        st.session_state[f"{key}/open/{len(questions) - 1}"] = True
        st.rerun()


def _question(given: _Values, key: str) -> _Values:
    """Only the fields that belong to its kind."""
    fields = _Fields(given, key)
    own = {
        "name": fields.text("name", "Name"),
        "kind": fields.option("kind", "Kind", _KINDS),
        "points": fields.number("points", "Points", 1),
    }
    if own["kind"] != "text":
        own["rms"] = fields.number("rms", "Another level (rms)")
    if own["kind"] == "quantity":
        own |= _quantity(fields)
    elif own["kind"] == "choice":
        given.setdefault("choice", "linear-enough")  # the one that suits any plant and grid
        own["choice"] = fields.option("choice", "Choice", get_args(Choice))
        if own["choice"] == "linear-enough":
            own["accuracy_db"] = fields.number("accuracy_db", "Accuracy (dB)", -30)
        unit = "%" if own["choice"] == "spring" else "dB"
        own["tolerance"] = fields.number("tolerance", f"Both count within ({unit})", 0)
    elif own["kind"] == "model":
        own["tolerance"] = fields.number("tolerance", "Over the true BLA (dB)", 1)
    if own.get("quantity", own.get("choice")) in MODAL:
        own["mode"] = fields.number("mode", "Which mode, from 1", whole=True)
        own["near_hz"] = fields.number("near_hz", "Or the mode near (Hz)")
    label = "Question" if own["kind"] == "text" else "Your own wording, if you wish"
    return own | {"text": _Fields(given, key, 1).text("text", label)}


def _quantity(fields: _Fields) -> _Values:
    own = {"quantity": (quantity := fields.option("quantity", "Quantity", get_args(Quantity)))}
    if quantity in ("gain", "phase"):
        own["at_hz"] = fields.number("at_hz", "At (Hz)")
    if quantity == "distortion":
        own["level"] = fields.option("level", "Level", ("total", "odd", "even", "largest"))
    unit = UNITS[quantity]
    if unit in ("dB", "degrees") or (
        fields.table.get("tolerance") and "tolerance_percent" not in fields.table
    ):
        return own | {
            "tolerance": fields.number("tolerance", f"Tolerance ({unit or 'no unit'})", 1)
        }
    return own | {"tolerance_percent": fields.number("tolerance_percent", "Tolerance (%)", 2)}


def _written(value: Any) -> Any:
    """Without what is left empty or switched off."""
    if isinstance(value, dict):
        return {
            n: _written(v) for n, v in value.items() if v is not None and v is not False and v != ""
        }
    return [_written(each) for each in value] if isinstance(value, list | tuple) else value
