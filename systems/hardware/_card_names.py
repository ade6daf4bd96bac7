"""Finding a sound card by its name. Windows lists each socket apart, and once for each host API."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

from systems.hardware.run import DeviceError

# WASAPI does not resample unasked. The two older ones do, and WDM-KS fails on many cards.
_WINDOWS_ORDER = ("WASAPI", "DirectSound", "MME", "WDM-KS")
_COUNTS = re.compile(r"\s*\(\d+ in, \d+ out\)\s*$")


class Card(NamedTuple):
    number: int
    name: str
    host_api: str
    inputs: int
    outputs: int
    usual_hz: float

    def __str__(self) -> str:
        return f"{self.name}, {self.host_api} ({self.inputs} in, {self.outputs} out)"


def cards_of(sound: Any) -> list[Card]:
    return [
        Card(
            number,
            card["name"],
            sound.query_hostapis(card["hostapi"])["name"],
            card["max_input_channels"],
            card["max_output_channels"],
            card["default_samplerate"],
        )
        for number, card in enumerate(sound.query_devices())
    ]


def choose(cards: list[Card], capture_name: str, name: str) -> tuple[Card, Card]:
    """The one that records and the one that plays. A stream needs both from one host API."""
    recording = _matches([card for card in cards if card.inputs], capture_name, "input")
    playing = _matches([card for card in cards if card.outputs], name, "output")
    shared = [a.host_api for a in recording if any(a.host_api == b.host_api for b in playing)]
    if not shared:
        text = f"{recording[0]} and {playing[0]} have different host APIs."
        raise DeviceError("unavailable", f"{text} Name the same one in name and capture_name.")
    host_api = min(shared, key=_rank)
    return _only(recording, host_api, capture_name), _only(playing, host_api, name)


def _rank(host_api: str) -> int:
    ranks = (rank for rank, word in enumerate(_WINDOWS_ORDER) if word in host_api)
    return next(ranks, len(_WINDOWS_ORDER))


def _words(text: str) -> list[str]:
    return _COUNTS.sub("", text).lower().replace(", ", " ").split()


def _matches(cards: list[Card], name: str, side: str) -> list[Card]:
    words = _words(name)
    in_order = re.compile(".*".join(map(re.escape, words)))
    exact = [card for card in cards if words in (_words(card.name), _words(str(card)))]
    if found := exact or [card for card in cards if in_order.search(" ".join(_words(str(card))))]:
        return found
    apart = " If its inputs have another name, give that as capture_name." * (side == "input")
    raise DeviceError(
        "unavailable",
        f"No sound card with an {side} is called {name!r}. Plug it in before vlab starts; "
        f"`vlab devices --scan` lists the cards.{apart}",
    )


def _only(cards: list[Card], host_api: str, name: str) -> Card:
    first, *others = (card for card in cards if card.host_api == host_api)
    if others:
        raise DeviceError(
            "unavailable",
            f"{name!r} fits several sound cards: {'; '.join(map(str, [first, *others]))}. Copy "
            "the output's line into name, and the input's line into capture_name.",
        )
    return first
