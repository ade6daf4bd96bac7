"""The student's progress. Their browser stores it, so the server keeps nothing about them."""

from __future__ import annotations

import json
import secrets
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import streamlit as st

import vlab
from lessons.app.widgets import as_text
from lessons.frame.attempt import Progress

_PROGRESS, _SAVED = "progress", "progress/saved"
# Each lesson has an entry of its own, so that two tabs do not undo each other's work.
_SCRIPT = """
export default function ({ data, setStateValue }) {
  const found = [];
  try {
    for (const [name, text] of Object.entries(data.write ?? {})) {
      localStorage.setItem("vlab/" + name, text);
    }
    for (const name of Object.keys(localStorage)) {
      if (name.startsWith("vlab/")) found.push(localStorage.getItem(name));
    }
  } catch {
    // Storage is switched off or full. Progress then lasts until a reload.
  }
  // This runs again when the page is redrawn. A second answer would cut short the visitor's click.
  if (data.read && window.vlabAnswered !== data.read) {
    window.vlabAnswered = data.read;
    setStateValue("found", found);
  }
}
"""


def progress() -> Progress:
    found: Progress = st.session_state.setdefault(_PROGRESS, Progress())
    return found


def _storage(key: str, **data: object) -> list[str] | None:
    mount = st.components.v2.component("vlab_storage", js=_SCRIPT)
    with st.container(key=f"hidden-{key}"):
        found = mount(key=key, data=data, on_found_change=lambda: None).get("found")
    return found if isinstance(found, list) else None


def load() -> bool:
    """False until the browser has answered."""
    if _SAVED in st.session_state:
        return True
    has_browser = st.context.url is not None
    request = st.session_state.setdefault("progress/request", secrets.token_hex(4))
    if (texts := _storage("load", read=request) if has_browser else []) is None:
        return False
    for text in texts:
        with suppress(vlab.InputError):  # one damaged entry should not cost the others
            progress().merge(Progress.from_json("An entry", str(text)))
    st.session_state[_SAVED] = _entries()
    return True


def _entries() -> dict[str, str]:
    whole = progress().model_dump(mode="json")
    empty = {"version": whole["version"], "lessons": {}}
    entries = {
        f"lesson/{name}": empty | {"lessons": {name: attempts}}
        for name, attempts in whole["lessons"].items()
    }
    entries |= {name: empty | {name: whole[name]} for name in ("student", "settings")}
    return {name: json.dumps(entry) for name, entry in entries.items()}


def save(place: str = "save") -> None:
    now, before = _entries(), st.session_state[_SAVED]
    changed = {name: text for name, text in now.items() if before.get(name) != text}
    # A run can be cut short before the browser has it, so a change is sent twice.
    earlier = st.session_state.get("progress/sent", ())
    st.session_state["progress/sent"] = tuple(changed)
    if st.context.url is not None:
        _storage(place, write={name: now[name] for name in (*earlier, *changed) if name in now})
    st.session_state[_SAVED] = now


def show_transfer() -> None:
    """Download the progress, and take it up again."""
    mine = progress()
    st.markdown(
        "This browser remembers your progress and your settings. To carry on with another "
        "computer, download them here and restore them there."
    )
    st.download_button(
        "Download my progress",
        lambda: mine.model_dump_json(indent=1),
        "vlab-progress.json",
        on_click="ignore",
    )
    sent = st.file_uploader("Restore from a file", type="json", max_upload_size=5)
    if sent is None:
        return
    try:
        restored = Progress.from_json(sent.name, sent.getvalue())
    except vlab.InputError as error:
        st.error(as_text(str(error)))
        return
    if st.session_state.get("progress/restored") != sent.file_id:
        st.session_state["progress/restored"] = sent.file_id
        mine.merge(restored)
        forget_widgets()
        st.rerun()
    st.success("Your progress is restored.")


def kept_by(keep: Callable[[str], object], key: str) -> dict[str, Any]:
    """For a text field. If the click that ends the typing leaves the step, only this still runs."""
    return {"key": key, "on_change": lambda: keep(st.session_state[key])}


def forget_widgets() -> None:
    """Make the controls take their values from the progress again."""
    st.session_state["progress/generation"] = generation() + 1


def generation() -> int:
    return int(st.session_state.get("progress/generation", 0))
