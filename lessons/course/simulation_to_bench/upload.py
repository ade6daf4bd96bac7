"""The part of this lesson that only the app can show."""

from __future__ import annotations

import streamlit as st

from lessons.app.your_data import show_your_data
from lessons.course.simulation_to_bench.experiment import DESCRIPTION, RECORDING, record


def show_upload(seed: int) -> None:
    for column, name in zip(st.columns(2), (RECORDING, DESCRIPTION), strict=True):

        def content(name: str = name) -> bytes:
            return record(seed).files[name]

        column.download_button(f"Download {name}", content, name, on_click="ignore")
    show_your_data("simulation-to-bench/upload")
