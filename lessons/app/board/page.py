"""The board: the data and models that the visitor has kept."""

from __future__ import annotations

from functools import partial

import streamlit as st

import vlab
from lessons.app.board import views
from lessons.app.board.contents import LONGEST_NAME, MAX_ITEMS, MAX_MEGABYTES, Item
from lessons.app.board.file import SUFFIX, board_bytes, items_in
from lessons.app.board.keeping import board
from lessons.app.results.panes import header
from lessons.app.uploads import safe_name
from lessons.app.widgets import as_text
from vlab.core.words import counted

_OPENINGS = "board/openings"
_TABS = {
    "Overlay": views.show_overlay,
    "Validate": views.show_validation,
    "Model": views.show_model,
    "Analyse": views.show_analysis,
}


def show_board() -> None:
    line, messages, body = header("Board"), st.container(), st.container()
    kept = board()
    opener = st.sidebar.container() if kept.items else body.container(width=640)
    if not kept.items:
        opener.markdown(
            "The board keeps data and models, so that you can overlay them, and validate any model "
            "on any data. It is empty now.\n\nIn the **Workbench** or under **Your data**, press "
            "**Keep the data**, or fit a model and press **Keep the model**. Or open a file here."
        )
    with messages:
        for is_error, text in st.session_state.pop("board/messages", []):
            (st.error if is_error else st.success)(as_text(text))
    if kept.items:
        with body:
            _show_tabs()
    with opener:
        for item in kept.items:
            _show_item(item)
        _offer_to_open()
    if kept.items:
        with line:
            _offer_to_save()


def _show_tabs() -> None:
    tabs = st.tabs(list(_TABS), key="board/tab", on_change="rerun")
    for tab, show in zip(tabs, _TABS.values(), strict=True):
        if tab.open:
            with tab:
                try:
                    show(board())
                except vlab.VlabError as error:
                    st.error(as_text(str(error)))


def _offer_to_save() -> None:
    kept = board()
    st.caption(
        f"{len(kept.items)} of {MAX_ITEMS} items, {kept.size / 2**20:.1f} of {MAX_MEGABYTES} MB. "
        "A reload empties the board, so save it."
    )
    make = partial(board_bytes, kept.items)
    st.download_button("Save the board", make, f"board{SUFFIX}", on_click="ignore", type="primary")


def _show_item(item: Item) -> None:
    # The field starts anew with each name, so it shows a number that the board had to add.
    ticked, named = f"board/{item.id}/ticked", f"board/{item.id}/name/{item.name}"

    def tick() -> None:
        item.is_ticked = st.session_state[ticked]

    def rename() -> None:
        board().rename(item, st.session_state.pop(named))

    def remove() -> None:
        board().remove(item)
        st.session_state.pop("board/memories", None)

    with st.container(horizontal=True, vertical_alignment="center", gap=None, wrap=False):
        st.checkbox(
            as_text(item.name), item.is_ticked, ticked, on_change=tick, width="stretch", wrap=True
        )
        with st.popover("Edit", type="tertiary", key=f"board/{item.id}/edit"):
            value = item.value
            st.caption(
                f"{item.kind}, with {counted(len(value.inputs), 'input')} and "
                f"{counted(len(value.outputs), 'output')} at {value.fs_hz:g} Hz."
            )
            st.text_input("Name", item.name, LONGEST_NAME, named, on_change=rename)
            st.button("Remove from the board", f"board/{item.id}/remove", on_click=remove)


def _offer_to_open() -> None:
    # A new key empties the field, so that the server lets go of the files.
    key = f"board/files/{st.session_state.get(_OPENINGS, 0)}"
    st.file_uploader(
        "Add a saved board, or a .vlab file of data or of a model",
        key=key,
        max_upload_size=MAX_MEGABYTES,
        on_change=partial(_open, key),
    )


def _open(key: str) -> None:
    if (sent := st.session_state[key]) is None:
        return
    name = safe_name(sent.name)
    try:
        found = items_in(name, sent.getvalue())
        added = board().add(found)
    except vlab.VlabError as error:
        message = True, f"{str(error).rstrip('.')}. The board has not changed."
    else:
        known = f" The board had the other {len(found) - len(added)}." * (len(found) > len(added))
        message = False, f"Added {counted(len(added), 'item')} from {name}.{known}"
    st.session_state["board/messages"] = [message]
    st.session_state[_OPENINGS] = st.session_state.get(_OPENINGS, 0) + 1
