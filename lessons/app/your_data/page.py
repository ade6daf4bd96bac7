"""Analyse your own data: upload, preview, choose the channels and get the whole analysis."""

from __future__ import annotations

import logging
import zlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import streamlit as st

import vlab
from lessons.app.results.memory import Memory
from lessons.app.results.panes import Panes, header, key_of, row
from lessons.app.uploads import MAX_MEGABYTES, Upload, on_disk, safe_name
from lessons.app.widgets import as_text, show_table
from lessons.app.your_data.choices import (
    MOST_DRAWN,
    choose_channels,
    choose_input_file,
    choose_layout,
    choose_outputs,
    choose_sheet,
    choose_timing,
)
from lessons.app.your_data.examples import EXAMPLES, example_file
from lessons.app.your_data.file_recipe import FileRecipe
from lessons.app.your_data.sweep import show_sweep, wants_sweep
from lessons.app.your_data.time_plot import set_range, show_time_plot
from lessons.app.your_data.view import DataView
from vlab.charts.summary import Table
from vlab.core.frozen import Floats
from vlab.core.words import counted
from vlab.formats.grid import RESAMPLE
from vlab.periods.layout import Layout, layout_summary
from vlab.store.export import named_references
from vlab.store.own import is_own_format, load_data
from vlab.store.paths import natural_key

MAX_SAMPLES = 20_000_000  # of a channel, over all files
MAX_VALUES = 60_000_000  # over all channels
_MOST_FILES, _MOST_LISTED = 200, 12
_MOST_PREVIEWED = 2_000_000  # values; more take too long to read at each change of a setting


@dataclass(frozen=True)
class _Given:
    identity: tuple[str, ...]
    uploads: list[Upload]
    description: Upload | None = None
    description_id: str | None = None
    example: str | None = None
    input_file: Upload | None = None  # then `uploads` hold the outputs alone
    sheet: str | None = None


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


class _Places:
    """The form, and beside it what comes of it. In a narrow room they stack."""

    def __init__(self, scope: str) -> None:
        with (
            st.container(key=key_of("room", f"{scope}/form")),
            st.container(key=key_of("with-form", scope)),
        ):
            self.form = st.container(key=key_of("pane-form", scope))
            with st.container():
                self.buttons, self.messages = row(), st.container()
                self.panes = Panes(scope)


def show_your_data_page() -> None:
    with header("Analyse your own data"):
        st.caption("The files are not stored.")
    show_your_data()


def show_your_data(scope: str = "your-data") -> vlab.Analysis | None:
    """The body of the page, and its analysis once there is one. Each use needs its own `scope`."""
    places = _Places(scope)
    refuse = places.messages.error
    try:
        with places.form:
            return _show(scope, places)
    except vlab.VlabError as error:
        refuse(as_text(str(error).replace("as input_before", "under Input before the record")))
    except MemoryError:
        refuse("There is not enough memory for this: upload fewer channels or samples.")
    except Exception as error:  # nobody can foresee every file, and a traceback helps no visitor
        logging.getLogger(__name__).exception("The analysis of an upload failed")
        refuse(
            f"vlab failed on this data ({type(error).__name__}). Check the channels and the "
            "period. The details are in the window that runs vlab."
        )
    return None


def _show(scope: str, places: _Places) -> vlab.Analysis | None:
    if (given := _ask_for_files(scope, places)) is None:
        places.panes.charts.markdown(
            "Upload a recording of the input and the output of your system. You get its distortion "
            "levels, its best linear approximation, a model and a report. To see that without a "
            "file of your own, choose an example."
        )
        st.session_state.pop(f"{scope}/opened", None)
        return None
    state = f"{scope}/opened"
    is_new = state not in st.session_state or st.session_state[state].identity != given.identity
    if is_new:
        st.session_state.pop(state, None)
        st.session_state[state] = _open(given)
    opened: _Opened = st.session_state[state]

    # Files with the same channels share their settings, so a second measurement keeps them.
    names = repr([*opened.recording.channels, opened.recording.fs_hz, given.example])
    scope = f"{scope}/{zlib.crc32(names.encode()):x}"
    if is_new and st.session_state.get(f"{scope}/drags"):
        set_range(scope, None, None)  # it was dragged out on another recording
    _list_channels(opened.recording, len(given.uploads))
    with row():
        channels, reading = _ask_for_channels(opened, given, scope)
    with row():
        timing = choose_timing(opened.recording, given.description, scope)
    timing |= choose_layout(scope) | ({"sheet": given.sheet} if given.sheet else {})
    recipe, pressed, panes = None, False, places.panes
    if reading is None:
        places.messages.info(
            "Choose an input and an output. An output alone needs a signal description."
        )
    else:
        recipe = FileRecipe(tuple(each.name for each in given.uploads), reading | timing)
        pressed = places.buttons.button("Analyse", type="primary", key=f"{scope}/analyse")
    try:
        if recipe is not None and (pressed or (is_new and given.example)):
            opened.read = None
            with places.messages, st.spinner("Reading…"):
                data = _read(recipe, given)
            opened.read = _Read(recipe, given.description_id, data)
    finally:
        # A result comes first, so that it is in view.
        with panes.below if recipe and opened.read else panes.charts:
            layout = None if recipe is None else _layout_of(opened, recipe, given)
            fs_hz = timing.get("fs_hz", opened.recording.fs_hz)
            rate = fs_hz if fs_hz is not None and fs_hz > 0 else None
            can_drag = given.description is None and opened.stored_roles is None
            show_time_plot(opened.recording, channels, rate, layout, scope, can_drag=can_drag)
    if recipe is None or (read := opened.read) is None:
        return None
    if (read.recipe, read.description_id) != (recipe, given.description_id):
        places.messages.info("The settings have changed. Press **Analyse** to update the results.")
    return _show_results(read, scope, panes)


def _ask_for_channels(
    opened: _Opened, given: _Given, scope: str
) -> tuple[list[str], dict[str, Any] | None]:
    """As `choose_channels`, also for an input in a file of its own."""
    if given.input_file is None:
        return choose_channels(opened.recording, opened.stored_roles, given.description, scope)
    outputs = choose_outputs(opened.recording, scope)
    reading = {"input_file": given.input_file.name, **({"output": outputs} if outputs else {})}
    return (outputs or list(opened.recording.channels))[:MOST_DRAWN], reading


def _show_results(read: _Read, scope: str, panes: Panes) -> vlab.Analysis | None:
    with panes.lead:
        if isinstance(read.data, vlab.Record) and wants_sweep(read.data, read, scope):
            show_sweep(read.data, read, read.recipe, panes)
            return None
    view = DataView(read.data, read, read.recipe, scope)
    view.show(panes)
    return view.analysis


def _ask_for_files(scope: str, places: _Places) -> _Given | None:
    def forget_example() -> None:
        st.session_state[f"{scope}/example"] = None

    sent = st.file_uploader(
        "Recordings: one file, or one for each realization",
        accept_multiple_files=True,
        key=f"{scope}/files",
        help="CSV or other text, XLSX, MAT, HDF5, NPY, NPZ, WAV, TDMS, LVM, UFF 58 or vlab.",
        on_change=forget_example,
    )
    described = st.file_uploader(
        "Signal description, if it came from `vlab signal`",
        key=f"{scope}/description",
        help="NAME.signal.json. It gives the period and the lines, and aligns the recording.",
    )
    if not sent:
        example = places.buttons.pills(
            "Or try an example", list(EXAMPLES), key=f"{scope}/example", wrap=True
        )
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
    uploads = [Upload(safe_name(each.name), each.getvalue()) for each in sent]
    input_at, sheet = choose_input_file(uploads, scope), choose_sheet(uploads, scope)
    input_file = None if input_at is None else uploads.pop(input_at)
    return _Given(
        (*(each.file_id for each in sent), str(input_at), str(sheet)),
        uploads,
        Upload(safe_name(described.name), described.getvalue()) if described else None,
        described.file_id if described else None,
        input_file=input_file,
        sheet=sheet,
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
                return _read(first, given).source.get("layout")
            return None

        layout = opened.worked_out("layout", first, find)
    if layout is not None:
        st.markdown(as_text(layout_summary(layout)))
    return layout


def _open(given: _Given) -> _Opened:
    identity = given.identity
    with st.spinner("Reading…"), on_disk(given.uploads[:1]) as (path,):
        recording = vlab.read_file(path, sheet=given.sheet)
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


def _range_of(samples: Floats) -> list[str]:
    usable = samples[np.isfinite(samples)]
    return [f"{usable.min():.4g}", f"{usable.max():.4g}"] if usable.size else ["–", "–"]


def _list_channels(recording: vlab.Recording, files: int) -> None:
    rows = [
        [name, str(x.size), recording.units.get(name, ""), *_range_of(x)]
        for name, x in list(recording.channels.items())[:_MOST_LISTED]
    ]
    title = recording.name + (f", the first of {files} files" if files > 1 else "")
    with st.expander(as_text(f"{title}: {counted(len(recording.channels), 'channel')}")):
        show_table(Table("", ["Channel", "Samples", "Unit", "Lowest", "Highest"], rows))
        if (more := len(recording.channels) - len(rows)) > 0:
            st.caption(f"The list leaves out {counted(more, 'more channel')}.")
    for warning in recording.warnings:
        st.caption(as_text(warning))


def _read(recipe: FileRecipe, given: _Given) -> vlab.Measurement | vlab.Record:
    beside = {"signal": given.description, "input_file": given.input_file}
    others = {name: upload for name, upload in beside.items() if upload is not None}
    count = len(recipe.files)
    with on_disk([*given.uploads[:count], *others.values()]) as all_paths:
        paths = all_paths[:count]
        places: dict[str, Any] = dict(zip(others, all_paths[count:], strict=True))
        try:
            _require_room(
                [*paths, *([places["input_file"]] if given.input_file else [])], given.sheet
            )
            data = vlab.read_data(paths, **recipe.reading | places)
        except vlab.InputError as error:
            text = str(error).replace("give fs_hz", "type it under Sampling rate")
            raise vlab.InputError(text.replace(RESAMPLE, "Resample, under Layout")) from None
    _require_size(data.y.size // len(data.outputs), data.u.size + data.y.size)
    return data


def _require_room(paths: list[Path], sheet: str | None) -> None:
    """One by one, as small files may unpack to more than the memory holds together."""
    samples = values = 0
    for path in paths if len(paths) > 1 else ():  # the first was measured when it was opened
        sizes = [each.size for each in vlab.read_file(path, sheet=sheet).channels.values()]
        samples, values = samples + max(sizes), values + sum(sizes)
        _require_size(samples, values)
