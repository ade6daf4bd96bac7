"""Analyse your own data: upload, preview, choose the channels and get the whole analysis."""

from __future__ import annotations

import logging
import re
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import streamlit as st

import vlab
from lessons.app.result_tabs import Memory, ResultTabs
from lessons.app.uploads import MAX_MEGABYTES, Upload, on_disk, safe_name
from lessons.app.widgets import as_text, show_chart, show_code, show_table
from lessons.app.your_data.examples import EXAMPLES, example_file
from lessons.app.your_data.file_recipe import FileRecipe
from lessons.app.your_data.sweep import show_sweep, wants_sweep
from lessons.app.your_data.time_plot import set_range, show_time_plot
from vlab.charts.summary import Table, sweep_table
from vlab.periods.layout import Layout, layout_summary
from vlab.store.export import named_references
from vlab.store.own import is_own_format, load_data
from vlab.store.paths import natural_key

MAX_SAMPLES = 20_000_000  # of a channel, over all files
MAX_VALUES = 60_000_000  # over all channels
_MOST_FILES, _MOST_LISTED, _MOST_DRAWN, _MOST_CHOSEN = 200, 12, 4, 16
_MOST_PREVIEWED = 2_000_000  # values; more take too long to read at each change of a setting
_PERIODS = ("Propose it", "I know it", "Not periodic")
_LAYOUT = {
    "start": ("First sample", 0, "From 0. With a description, the sample at which it begins."),
    "stop": ("Stop before sample", 4, "Samples from here on are left out."),
    "skip_periods": ("Periods to skip", 0, "At the start of each realization, for its transient."),
    "periods": ("Periods P", 1, "To keep after those. By default all."),
    "realizations": ("Realizations M", 1, "In each file. With a description, in all."),
    "stride": ("Stride (samples)", 4, "From the start of one realization to the next."),
}


@dataclass(frozen=True)
class _Given:
    identity: tuple[str, ...]
    uploads: list[Upload]
    description: Upload | None = None
    description_id: str | None = None
    example: str | None = None


@dataclass
class _Opened(Memory):
    """What the first file holds, and the latest data that was made of all."""

    identity: tuple[str, ...]
    recording: vlab.Recording
    stored_roles: dict[str, list[str]] | None  # of a vlab file, which knows them
    read: _Read | None = None


@dataclass
class _Read(Memory):
    recipe: FileRecipe
    description_id: str | None
    data: vlab.Measurement | vlab.Record


def show_your_data_page() -> None:
    st.title("Analyse your own data", anchor=False)
    st.markdown(
        "Upload a recording of the input and the output of your system. You get its distortion "
        "levels, its best linear approximation, a model and a report. The files are not stored."
    )
    show_your_data()


def show_your_data(scope: str = "your-data") -> vlab.Analysis | None:
    """The body of the page, and its analysis once there is one. Each use needs its own `scope`."""
    try:
        return _show(scope)
    except vlab.VlabError as error:
        st.error(as_text(str(error).replace("as input_before", "in the field above")))
    except MemoryError:
        st.error("There is not enough memory for this: upload fewer channels or samples.")
    except Exception as error:  # nobody can foresee every file, and a traceback helps no visitor
        logging.getLogger(__name__).exception("The analysis of an upload failed")
        st.error(
            f"vlab failed on this data ({type(error).__name__}). Check the channels and the "
            "period. The details are in the window that runs vlab."
        )
    return None


def _show(scope: str) -> vlab.Analysis | None:
    if (given := _ask_for_files(scope)) is None:
        st.session_state.pop(f"{scope}/opened", None)
        return None
    state = f"{scope}/opened"
    is_new = state not in st.session_state or st.session_state[state].identity != given.identity
    if is_new:
        st.session_state.pop(state, None)
        st.session_state[state] = _open(given.identity, given.uploads[0])
    opened: _Opened = st.session_state[state]

    # Files with the same channels share their settings, so a second measurement keeps them.
    names = repr([*opened.recording.channels, opened.recording.fs_hz, given.example])
    scope = f"{scope}/{zlib.crc32(names.encode()):x}"
    if is_new and st.session_state.get(f"{scope}/drags"):
        set_range(scope, None, None)  # it was dragged out on another recording
    _list_channels(opened.recording, len(given.uploads))
    channels, reading = _choose_channels(opened, given.description, scope)
    timing = _choose_timing(opened.recording, given.description, scope)
    plot = st.container()
    timing |= _choose_layout(scope)
    recipe = None
    if reading is None:
        st.info("Choose an input and an output. An output alone needs a signal description.")
    else:
        recipe = FileRecipe(tuple(each.name for each in given.uploads), reading | timing)
    pressed = recipe is not None and st.button("Analyse", type="primary", key=f"{scope}/analyse")
    try:
        if recipe is not None and (pressed or (is_new and given.example)):
            opened.read = None
            with st.spinner("Reading…"):
                data = _read(recipe, given.uploads, given.description)
            opened.read = _Read(recipe, given.description_id, data)
    finally:
        with plot:
            layout = None if recipe is None else _layout_of(opened, recipe, given)
            fs_hz = timing.get("fs_hz", opened.recording.fs_hz)
            rate = fs_hz if fs_hz is not None and fs_hz > 0 else None
            can_drag = given.description is None and opened.stored_roles is None
            show_time_plot(opened.recording, channels, rate, layout, scope, can_drag=can_drag)
    if recipe is None or (read := opened.read) is None:
        return None
    if (read.recipe, read.description_id) != (recipe, given.description_id):
        st.info("The settings have changed. Press **Analyse** to update the results below.")
    if isinstance(read.data, vlab.Record) and wants_sweep(read.data, read, scope):
        show_sweep(read.data, read, read.recipe, scope)
        return None
    view = _View(read, scope)
    view.show()
    return view.analysis


def _ask_for_files(scope: str) -> _Given | None:
    def forget_example() -> None:
        st.session_state[f"{scope}/example"] = None

    left, right = st.columns(2)
    sent = left.file_uploader(
        "Recordings: one file, or one for each realization",
        accept_multiple_files=True,
        key=f"{scope}/files",
        help="CSV or other text, XLSX, MAT, NPY, NPZ, WAV, TDMS, LVM, UFF 58 or vlab.",
        on_change=forget_example,
    )
    described = right.file_uploader(
        "Signal description, if it came from `vlab signal`",
        key=f"{scope}/description",
        help="NAME.signal.json. It gives the period and the lines, and aligns the recording.",
    )
    if not sent:
        example = st.pills("Or try an example", list(EXAMPLES), key=f"{scope}/example")
        if example is None:
            return None
        with st.spinner("Running the plant…"):
            file = example_file(example)
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption(f"{EXAMPLES[example].about}.")
            st.download_button(f"Download {file.name}", file.content, file.name, on_click="ignore")
        return _Given((example,), [file], example=example)
    sent = sorted(sent, key=lambda each: natural_key(each.name))
    if len(sent) > _MOST_FILES:
        raise vlab.InputError(f"This page takes {_MOST_FILES} files: use the command vlab analyze")
    if (megabytes := sum(each.size for each in sent) / 2**20) > MAX_MEGABYTES:
        raise vlab.InputError(
            f"These files have {megabytes:,.0f} MB, and the page takes {MAX_MEGABYTES:,}: use the "
            "command vlab analyze"
        )
    return _Given(
        tuple(each.file_id for each in sent),
        [Upload(safe_name(each.name), each.getvalue()) for each in sent],
        Upload(safe_name(described.name), described.getvalue()) if described else None,
        described.file_id if described else None,
    )


def _layout_of(opened: _Opened, recipe: FileRecipe, given: _Given) -> Layout | None:
    """That of the first file, which it also puts in words. A large file waits for its analysis."""
    if given.description is not None or opened.stored_roles is not None:
        return None
    layout: Layout | None = None
    if opened.read is not None and opened.read.recipe == recipe:
        layout = opened.read.data.source.get("layout")
    elif sum(each.size for each in opened.recording.channels.values()) <= _MOST_PREVIEWED:
        # The layout needs no rate.
        rate = {} if opened.recording.fs_hz else {"fs_hz": 1.0}
        first = FileRecipe(recipe.files[:1], rate | recipe.reading)

        def find() -> Layout | None:
            with suppress(vlab.InputError):  # the analysis will say what is wrong
                return _read(first, given.uploads[:1], None).source.get("layout")
            return None

        layout = opened.worked_out("layout", first, find)
    if layout is not None:
        st.markdown(as_text(layout_summary(layout)))
    return layout


def _open(identity: tuple[str, ...], upload: Upload) -> _Opened:
    with st.spinner("Reading…"), on_disk([upload]) as (path,):
        recording = vlab.read_file(path)
        stored = load_data(path) if is_own_format(path) else None
    sizes = [each.size for each in recording.channels.values()]
    _require_size(max(sizes), sum(sizes))
    if stored is None:
        return _Opened(identity, recording, None)
    sides = {
        "input": stored.inputs,
        "output": stored.outputs,
        "reference": named_references(stored),
    }
    roles = {role: [each.name for each in side] for role, side in sides.items()}
    return _Opened(identity, recording, roles)


def _require_size(samples: int, values: int) -> None:
    for found, limit, what in (
        (samples, MAX_SAMPLES, "samples a channel"),
        (values, MAX_VALUES, "values in all channels"),
    ):
        if found > limit:
            raise vlab.InputError(
                f"This has {found:,} {what}, and the page takes {limit:,}: use the command "
                "vlab analyze"
            )


def _list_channels(recording: vlab.Recording, files: int) -> None:
    rows = [
        [name, str(x.size), recording.units.get(name, ""), f"{x.min():.4g}", f"{x.max():.4g}"]
        for name, x in list(recording.channels.items())[:_MOST_LISTED]
    ]
    title = recording.name + (f", the first of {files} files" if files > 1 else "")
    with st.expander(as_text(f"{title}: {len(recording.channels)} channel(s)")):
        show_table(Table("", ["Channel", "Samples", "Unit", "Lowest", "Highest"], rows))
        if (more := len(recording.channels) - len(rows)) > 0:
            st.caption(f"There are {more} more channels.")
    for warning in recording.warnings:
        st.caption(as_text(warning))


def _evident_roles(recording: vlab.Recording) -> dict[str, list[str]]:
    names = list(recording.channels)
    if len(names) == 2:
        names = list(recording._default_roles(None, None))
        # A MAT file keeps its variables in any order, and a recorder's first channel is the input.
        if len({re.sub(r"[0-9]+", "", name) for name in names}) == 1:
            names.sort(key=natural_key)
    return {"input": names[:-1], "output": names[-1:]} if len(names) <= 2 else {}


def _choose_channels(
    opened: _Opened, description: Upload | None, scope: str
) -> tuple[list[str], dict[str, Any] | None]:
    """Those to draw, and their arguments of `vlab.read_data` once enough are chosen."""
    names = list(opened.recording.channels)
    usual = opened.stored_roles or _evident_roles(opened.recording)
    roles = {
        "input": ("Inputs", "With a description, leave it empty if the input was not recorded."),
        "output": ("Outputs", None),
        "reference": ("Reference", "The generator's signal, if it was recorded beside the input."),
    }
    chosen = {
        role: column.multiselect(
            label,
            names,
            usual.get(role, []),
            key=f"{scope}/{role}",
            help=about,
            placeholder="None",
            max_selections=_MOST_CHOSEN,
        )
        for (role, (label, about)), column in zip(roles.items(), st.columns(3), strict=True)
    }
    drawn = ([*chosen["input"], *chosen["output"]] or names)[:_MOST_DRAWN]
    if chosen == opened.stored_roles and description is None:
        return drawn, {}
    if not chosen["output"] or not (chosen["input"] or description):
        return drawn, None
    return drawn, {role: each for role, each in chosen.items() if each}


def _choose_timing(
    recording: vlab.Recording, description: Upload | None, scope: str
) -> dict[str, Any]:
    rate, kind, last = st.columns(3)
    stated = "Not in the file" if recording.fs_hz is None else f"{recording.fs_hz:.10g}, the file's"
    fs_hz = rate.number_input(
        "Sampling rate (Hz)", value=None, format="%.10g", placeholder=stated, key=f"{scope}/fs"
    )
    reading: dict[str, Any] = {} if fs_hz is None else {"fs_hz": fs_hz}
    if description is not None:
        reading["signal"] = description.name
    else:
        choice = kind.selectbox("Period", _PERIODS, key=f"{scope}/periodic")
        if choice == "I know it":
            reading["period"] = last.number_input(
                "Period N (samples)", 4, value=1024, key=f"{scope}/period"
            )
        elif choice == "Not periodic":
            reading["period"] = None
        if choice != "I know it":
            before = last.number_input(
                "Input before the record",
                value=None,
                format="%g",
                placeholder="If it starts on a step",
                help="For a record that starts on its step: the input at which the system rested.",
                key=f"{scope}/before",
            )
            reading |= {} if before is None else {"input_before": before}
    return reading


def _choose_layout(scope: str) -> dict[str, Any]:
    reading: dict[str, Any] = {}
    with st.expander("Layout: which samples to use"):
        columns = st.columns(3) + st.columns(3)
        for column, (name, (label, low, about)) in zip(columns, _LAYOUT.items(), strict=True):
            value = column.number_input(
                label, low, value=None, help=about, placeholder="Automatic", key=f"{scope}/{name}"
            )
            reading |= {} if value is None else {name: value}
    return reading


def _read(
    recipe: FileRecipe, uploads: list[Upload], description: Upload | None
) -> vlab.Measurement | vlab.Record:
    with on_disk([*uploads, *([description] if description else [])]) as paths:
        signal: dict[str, Any] = {"signal": paths.pop()} if description else {}
        try:
            _require_room(paths)
            data = vlab.read_data(paths, **recipe.reading | signal)
        except vlab.InputError as error:
            raise vlab.InputError(str(error).replace("give fs_hz", "type it above")) from None
    _require_size(data.y.size // len(data.outputs), data.u.size + data.y.size)
    return data


def _require_room(paths: list[Path]) -> None:
    """One by one, as small files may unpack to more than the memory holds together."""
    samples = values = 0
    for path in paths if len(paths) > 1 else ():  # the first was measured when it was opened
        sizes = [each.size for each in vlab.read_file(path).channels.values()]
        samples, values = samples + max(sizes), values + sum(sizes)
        _require_size(samples, values)


class _View(ResultTabs):
    def __init__(self, read: _Read, scope: str) -> None:
        self.recipe = read.recipe
        first, *others = read.recipe.files
        title = f"{first} to {others[-1]}" if others else first
        super().__init__(read.data, read, scope=scope, title=title)

    def further_tabs(self) -> dict[str, Callable[[], None]]:
        return {} if self.analysis.sweep is None else {"By level": self.by_level}

    def by_level(self) -> None:
        sweep = self.analysis.sweep
        assert sweep is not None
        st.markdown("The realizations have different levels, so each level is analysed by itself.")
        show_chart(sweep, output=self.output, input=self.input)
        show_table(sweep_table(sweep, self.output))

    def fit_band(self) -> dict[str, Any]:
        lowest, highest = map(float, self.analysis.frf.frequency_hz[[0, -1]])
        low, high = (
            st.number_input(
                f"Fit {word} (Hz)",
                value=None,
                format="%g",
                placeholder=f"{edge:.4g}",
                key=f"{self.ask.scope}/fit {word}",
                persist_state="session",
            )
            for word, edge in (("from", lowest), ("to", highest))
        )
        if low is None and high is None:
            return {}
        return {"fit_band_hz": (low or 0.0, highest if high is None else high)}

    def show_recipe(self, choices: dict[str, Any]) -> None:
        st.markdown("**The same as a command**, in the folder that holds the files")
        st.code(self.recipe.command(choices), language=None, wrap_lines=True)
        st.markdown("**The same in Python**")
        show_code("The analysis of a measurement", self.recipe.code(choices), "analysis")
