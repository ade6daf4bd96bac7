"""The workbench's controls. Each plant keeps its own values."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import Any, TypeVar, cast

import numpy as np
import streamlit as st

import vlab
from lessons.app import links
from lessons.app.progress import forget_widgets, generation, progress
from lessons.app.recipe import Recipe
from lessons.app.widgets import as_text
from lessons.frame.attempt import Value
from lessons.frame.control import Control
from systems.catalog import CATALOG
from systems.entry import Entry
from systems.lookup import devices
from vlab.core.checks import LARGEST
from vlab.signals.grids import GRIDS
from vlab.signals.multisine import DESIGNS
from vlab.signals.phases import PHASES

_Number = TypeVar("_Number", int, float)
_Value = TypeVar("_Value")
_LINKED = "workbench/linked"
_MAX_VALUES = 7
_GENERATORS = {
    "Multisine": "multisine",
    "Periodic noise": "periodic_noise",
    "Noise": "noise",
    "PRBS": "prbs",
}


class Controls:
    """Values that differ from their defaults are kept in the progress, under the scope."""

    def __init__(self, scope: str) -> None:
        self.scope = scope

    def _ask(
        self,
        label: str,
        default: _Value,
        allows: Callable[[Any], bool],
        widget: Callable[[Any, str], Any],
        was: str = "",
    ) -> _Value:
        """`was` is a released label. Links keep writing that name, and may give either."""
        settings = progress().settings
        name, alias = (f"{self.scope}/{_slug(each)}" for each in (was or label, label))
        if alias in settings:
            settings[name] = settings.pop(alias)
        if not allows(stored := settings.pop(name, default)):
            if {name, alias} & set(st.session_state.get(_LINKED, ())):
                st.warning(f"The link's value for {as_text(label)} is not possible.")
            stored = default
        kind: Any = type(default)
        value = kind(widget(kind(stored), f"{name}/{generation()}"))
        if value != default and max(len(name), len(str(value))) <= 200:
            settings[name] = value
        return cast(_Value, value)

    def number(
        self,
        label: str,
        value: _Number,
        low: _Number | None = None,
        high: _Number | None = None,
        help: str | None = None,
        *,
        was: str = "",
    ) -> _Number:
        looks: dict[str, Any] = {"help": help}
        if isinstance(value, float):
            step = 10.0 ** (np.floor(np.log10(abs(value))) - 1) if value else 0.001
            looks |= {"format": "%.10g", "step": float(step)}
        # An operator's default may lie beyond the usual range.
        low, high = low and min(low, value), high and max(high, value)
        limits = -1e100 if low is None else low, 1e100 if high is None else high
        return self._ask(
            label,
            value,
            Control("", "", value, limits=limits).allows,
            lambda now, key: st.number_input(label, low, high, now, key=key, **looks),
            was,
        )

    def choice(
        self, label: str, options: Sequence[str], value: str, help: str | None = None
    ) -> str:
        return self._ask(
            label,
            value,
            lambda stored: stored in options,
            lambda now, key: st.selectbox(label, options, options.index(now), key=key, help=help),
        )

    def view(self, label: str, options: Sequence[str]) -> str:
        """A row of options that explain themselves, so only a screen reader gets the label."""
        looks: dict[str, Any] = {"horizontal": True, "label_visibility": "collapsed"}
        return self._ask(
            label,
            options[0],
            lambda stored: stored in options,
            lambda now, key: st.radio(label, options, options.index(now), key=key, **looks),
        )

    def rms(self, unit: str, value: float) -> float:
        return self.number(f"rms value ({unit})", float(value), was=f"Level ({unit} rms)")

    def text(self, label: str, value: str, help: str | None = None, *, was: str = "") -> str:
        return self._ask(
            label,
            value,
            lambda stored: len(str(stored)) <= 100,
            lambda now, key: st.text_input(label, now, 100, key, help=help),
            was,
        )

    def channel(self, label: str, channels: Sequence[vlab.Channel]) -> int:
        """Asks only if there is a choice."""
        names = [channel.name for channel in channels]
        return names.index(self.choice(label, names, names[0])) if len(names) > 1 else 0

    def switch(self, label: str, help: str | None = None, *, on: bool = True) -> bool:
        return self._ask(
            label,
            on,
            lambda stored: isinstance(stored, bool),
            lambda now, key: st.toggle(label, now, key, help),
        )


def _slug(label: str) -> str:
    """Links hold these, so a label that changes gives its old text as `was`."""
    return re.sub(r"[^a-z0-9]+", "-", label.lower()).strip("-")


def choose_plant() -> Entry:
    """Takes the settings of a link too. They replace the visitor's own for that plant."""
    entries, settings, link = CATALOG | devices(), progress().settings, links.arriving()
    st.session_state[_LINKED] = ()
    if (plant := link.pop("plant", None)) in entries:
        for name in own_settings(plant):
            del settings[f"{plant}/{name}"]
        linked = {f"{plant}/{name}": links.parsed(text) for name, text in link.items()}
        settings |= {**linked, "all/plant": entries[plant].title}
        st.session_state[_LINKED] = tuple(linked)
        forget_widgets()
    elif plant is not None:
        st.warning(f"The link's plant, {as_text(plant)}, is not here.")
    titles = {entry.title: entry for entry in entries.values()}
    return titles[Controls("all").choice("Plant", list(titles), next(iter(titles)))]


def own_settings(scope: str) -> dict[str, Value]:
    kept, prefix = progress().settings, f"{scope}/"
    return {name.removeprefix(prefix): kept[name] for name in kept if name.startswith(prefix)}


def choose_settings(entry: Entry) -> dict[str, float | str]:
    """Those that differ from the defaults."""
    if not entry.settings:
        return {}
    ask = Controls(entry.name)
    with st.expander("Parameters and noise"):
        values: dict[str, float | str] = {
            each.name: ask.choice(each.label, each.choices, each.default)
            if isinstance(each.default, str)
            else ask.number(each.label, float(each.default))
            for each in entry.settings
        }
    return {
        each.name: values[each.name] for each in entry.settings if values[each.name] != each.default
    }


def design_experiment(entry: Entry, settings: dict[str, float | str]) -> Recipe:
    ask = Controls(entry.name)
    usual, inputs = entry.defaults, entry.build({}).inputs
    kinds = [kind for kind in _GENERATORS if kind != "PRBS" or len(inputs) == 1]
    generator, unit = (
        _GENERATORS[ask.choice("Signal", kinds, "Multisine")],
        inputs[0].unit or "units",
    )
    signal: dict[str, Any] = {"rms": ask.rms(unit, usual.rms)}
    signal["offset"] = ask.number(
        f"Offset ({unit})", float(usual.offset), help="The operating point."
    )
    if len(inputs) > 1:
        signal["inputs"] = len(inputs)
    if generator == "multisine":
        about = "Odd grids show even distortion. Odd-random shows odd distortion too."
        signal["grid"] = ask.choice("Grid", GRIDS, usual.grid, about)
        if len(inputs) > 1:
            about = "Zippered inputs each have their own lines. Orthogonal ones need more records."
            signal["design"] = ask.choice("Design", DESIGNS, usual.design, about)
    if generator != "prbs":
        about = "Each is a new random signal. More realizations average out the distortion."
        signal["realizations"] = ask.number("Realizations M", usual.realizations, 1, 200, about)
    about = "Two or more are needed to measure the noise. More periods average it out."
    periods = 1 if generator == "noise" else ask.number("Periods P", usual.periods, 1, 64, about)
    with st.expander("Band, shape and seed"):
        signal["fs_hz"] = ask.number("Sampling rate (Hz)", float(usual.fs_hz))
        signal |= _sequence(ask) if generator == "prbs" else _spectrum(ask, entry, generator)
        if signal.get("grid") == "odd-random":
            signal["group"] = ask.number("Odd lines per detection line", 4, 2, 20)
        if generator == "multisine":
            signal["phases"] = ask.choice("Phases", PHASES, "random")
        seed = ask.number("Seed", 1, 0, 10**9, "The same seed gives the same phases and noise.")
    return Recipe(entry.name, settings, generator, signal, periods, seed)


def _sequence(ask: Controls) -> dict[str, Any]:
    return {
        "bits": ask.number("Register length (bits)", 9, 3, 12),
        "samples_per_bit": ask.number("Samples per bit", 3, 1, 7),
        "inverse_repeat": ask.switch("Inverse repeat", "Leaves the even lines empty."),
    }


def _spectrum(ask: Controls, entry: Entry, generator: str) -> dict[str, Any]:
    usual = entry.defaults
    if generator == "noise":
        length = {"samples": ask.number("Samples in a record", 2 * usual.period, 64, 262144)}
    else:
        length = {"period": ask.number("Period N (samples)", usual.period, 16, 65536)}
    low = ask.number("Lowest frequency (Hz)", float(usual.band_hz[0]))
    high = ask.number("Highest frequency (Hz)", float(usual.band_hz[1]))
    tilt_db = ask.number(
        "Amplitude at the top of the band (dB)", 0, -40, 40, "Relative to its bottom."
    )
    tilt = {"amplitude": [(low, 1.0), (high, round(10 ** (tilt_db / 20), 4))]} if tilt_db else {}
    return {**length, "band_hz": (low, high), **tilt}


def parse_numbers(typed: str) -> list[float]:
    try:
        values = [float(part.strip(",;").replace(",", ".")) for part in typed.split()]
    except ValueError:
        values = []
    if not 1 <= len(values) <= _MAX_VALUES or not all(abs(each) < LARGEST for each in values):
        raise vlab.InputError(
            f"Type up to {_MAX_VALUES} numbers with spaces between, such as 0.5 1 2"
        )
    return values
