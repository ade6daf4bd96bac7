"""The visitor's board, and the button that puts a result on it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import streamlit as st

import vlab
from lessons.app.board.contents import Board, Data, Item, kind_of
from lessons.app.widgets import as_text
from vlab.parametric.base import Model


def board() -> Board:
    found: Board = st.session_state.setdefault("board/contents", Board())
    return found


def offer_to_keep(
    value: Data | Model,
    origin: str,
    choices: Mapping[str, Any],
    analysis: vlab.Analysis | None = None,
) -> None:
    """`choices` are the arguments of `vlab.analyze` that gave the `analysis` of the data."""
    is_model = isinstance(value, Model)
    about = "Puts it on the page Board, where you can overlay, validate and save it."
    if not st.button(f"Keep the {'model' if is_model else 'data'}", help=about):
        return
    name = f"{kind_of(value)} of {origin}" if is_model else origin
    try:
        with st.spinner("Keeping it…"):
            item = Item.of(value, name, choices.get("estimator", "auto"))
        item.analysis = None if is_model else analysis
        is_new = bool(board().add([item]))
    except vlab.VlabError as error:
        st.error(as_text(str(error)))
        return
    kept = board().twin_of(item) or item
    st.success(f"It is {'now' if is_new else 'already'} on the board, as **{as_text(kept.name)}**.")
