"""The controls that say how files are read. Most give arguments of `vlab.read_data`."""

from __future__ import annotations

from typing import Any

import streamlit as st

import vlab
from lessons.app.results.panes import row
from lessons.app.uploads import Upload

MOST_DRAWN, _MOST_CHOSEN = 4, 16
_PERIODS = ("Propose it", "I know it", "Not periodic")
_LAYOUT = {
    "start": ("First sample", 0, "Counted from 0. With a description: where the signal begins."),
    "stop": ("Stop before sample", 4, "Samples from here on are left out."),
    "skip_periods": ("Periods to skip", 0, "At the start of each realization, for its transient."),
    "periods": ("Periods P", 1, "How many to keep after the skipped ones. By default all."),
    "realizations": (
        "Realizations M",
        1,
        "In each file. With a signal description, in all files together.",
    ),
    "stride": ("Stride (samples)", 4, "From the start of one realization to the next."),
}


def choose_input_file(uploads: list[Upload], scope: str) -> int | None:
    """Of two files, the one that holds the input alone."""
    if len(uploads) != 2:
        return None
    return st.selectbox(
        "These two files hold",
        [None, 0, 1],
        format_func=lambda at: (
            "Two realizations"
            if at is None
            else f"The input in {uploads[at].name}, and the output in the other"
        ),
        key=f"{scope}/input file",
    )


def choose_sheet(uploads: list[Upload], scope: str) -> str | None:
    if not all(upload.name.lower().endswith((".xlsx", ".xlsm")) for upload in uploads):
        return None
    name = st.text_input("Sheet", placeholder="The longest", key=f"{scope}/sheet", max_chars=100)
    return name.strip() or None


def choose_outputs(recording: vlab.Recording, scope: str) -> list[str]:
    return st.multiselect(
        "Outputs",
        list(recording.channels),
        key=f"{scope}/outputs",
        placeholder="All",
        max_selections=_MOST_CHOSEN,
    )


def _evident_roles(recording: vlab.Recording) -> dict[str, list[str]]:
    names = list(recording.channels)
    if len(names) == 2:
        names = list(recording._default_roles(None, None))
    return {"input": names[:-1], "output": names[-1:]} if len(names) <= 2 else {}


def choose_channels(
    recording: vlab.Recording,
    stored_roles: dict[str, list[str]] | None,
    description: Upload | None,
    scope: str,
) -> tuple[list[str], dict[str, Any] | None]:
    """Those to draw, and their arguments of `vlab.read_data` once enough are chosen."""
    names = list(recording.channels)
    usual = stored_roles or _evident_roles(recording)
    roles = {
        "input": ("Inputs", "With a description, leave it empty if the input was not recorded."),
        "output": ("Outputs", None),
        "reference": ("Reference", "The generator's signal, if it was recorded beside the input."),
    }
    chosen = {
        role: st.multiselect(
            label,
            names,
            usual.get(role, []),
            key=f"{scope}/{role}",
            help=about,
            placeholder="None",
            max_selections=_MOST_CHOSEN,
        )
        for role, (label, about) in roles.items()
    }
    drawn = ([*chosen["input"], *chosen["output"]] or names)[:MOST_DRAWN]
    if chosen == stored_roles and description is None:
        return drawn, {}
    if not chosen["output"] or not (chosen["input"] or description):
        return drawn, None
    return drawn, {role: each for role, each in chosen.items() if each}


def choose_timing(
    recording: vlab.Recording, description: Upload | None, scope: str
) -> dict[str, Any]:
    stated = "Not in the file" if recording.fs_hz is None else f"{recording.fs_hz:.10g}, the file's"
    fs_hz = st.number_input(
        "Sampling rate (Hz)", value=None, format="%.10g", placeholder=stated, key=f"{scope}/fs"
    )
    reading: dict[str, Any] = {} if fs_hz is None else {"fs_hz": fs_hz}
    if description is not None:
        reading["signal"] = description.name
    else:
        choice = st.selectbox("Period", _PERIODS, key=f"{scope}/periodic")
        if choice == "I know it":
            reading["period"] = st.number_input(
                "Period N (samples)", 4, value=1024, key=f"{scope}/period"
            )
        elif choice == "Not periodic":
            reading["period"] = None
        if choice != "I know it":
            before = st.number_input(
                "Input before the record",
                value=None,
                format="%g",
                placeholder="If it starts on a step",
                help="For a record that starts on its step: the input at which the system rested.",
                key=f"{scope}/before",
            )
            reading |= {} if before is None else {"input_before": before}
    return reading


def choose_layout(scope: str) -> dict[str, Any]:
    reading: dict[str, Any] = {}
    with st.expander("Layout: which samples to use"), row():
        for name, (label, low, about) in _LAYOUT.items():
            value = st.number_input(
                label, low, value=None, help=about, placeholder="Automatic", key=f"{scope}/{name}"
            )
            reading |= {} if value is None else {name: value}
        about = (
            "Interpolate uneven times and missing values. That adds an error, which is reported."
        )
        if st.checkbox("Resample", key=f"{scope}/resample", help=about):
            reading["resample"] = True
    return reading
