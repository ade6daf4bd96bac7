"""The page's address as a link that repeats its experiment."""

from __future__ import annotations

from collections.abc import Mapping
from urllib.parse import urlencode

import streamlit as st

_VERSION = "1"
_MOST_VALUES, _LONGEST = 100, 200


def arriving() -> dict[str, str]:
    """The values in the address, once, when the visitor comes through a link."""
    given = st.query_params.to_dict()
    if not given or given == st.session_state.get("links/shown"):
        return {}
    st.session_state["links/shown"] = given
    if given.get("v", _VERSION) != _VERSION:
        st.warning("This link comes from a newer vlab, so its settings were left out.")
    elif len(given) > _MOST_VALUES or max(len(n) + len(v) for n, v in given.items()) > _LONGEST:
        st.warning("This link is too long, so its settings were left out.")
    else:
        return {name: value for name, value in given.items() if name != "v"}
    return {}


def parsed(text: str) -> bool | int | float | str:
    if text in ("True", "False"):
        return text == "True"
    for kind in (int, float):
        try:
            number = kind(text)
        except ValueError:
            continue
        if abs(number) < 1e100:
            return number
    return text


def show(values: Mapping[str, object]) -> str:
    """Put the values in the address, and give that."""
    query = {"v": _VERSION, **{name: str(value) for name, value in values.items()}}
    if st.query_params.to_dict() != query:
        st.query_params.from_dict(query)
    st.session_state["links/shown"] = query
    return f"{st.context.url or ''}?{urlencode(query)}"


def show_box(link: str) -> None:
    st.markdown("This link repeats your experiment, with the same signals and the same noise.")
    st.code(link, language=None, wrap_lines=True)
