"""A SPICE netlist as people write it, reduced to the circuit alone."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from systems.plants.circuit.cards import join_cards, keyword, read_lines, with_includes
from systems.plants.circuit.ltspice import with_parasitics
from vlab.core.errors import InputError

OUR_CIRCUITS = {
    f"{name}-circuit": Path(__file__).with_name("netlists") / f"{name}.cir"
    for name in ("duffing", "wiener-hammerstein", "opamp")
}
GROUND = ("0", "gnd")
DRIVE = "vlab_drive"  # the node of our own source

# Analyses, output and LTspice's bookkeeping: vlab gives its own.
_NOT_THE_CIRCUIT = re.compile(
    r"(?i)\.(ac|backanno|dc|disto|four|meas|measure|net|noise|op|plot|print|probe|pss|pz|save|sens"
    r"|sp|step|tf|title|tran|wave|width)\b"
)
_OTHER_DIALECT = re.compile(r"(?i)^\.backanno|\bvfwd\s*=")
_NODE_COUNTS = (
    dict.fromkeys("bcdfhilrvw", 2) | dict.fromkeys("jquz", 3) | dict.fromkeys("egmosty", 4)
)
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?[a-z]*"
_VALUE = rf"(?:{_NUMBER}|\{{[^}}]*\}})"
_ZERO = re.compile(r"[-+]?(0+\.?0*|\.0+)(e[-+]?\d+)?[a-z]*")
_AC = re.compile(rf"(?i)\sac\b(?:[\s=]+{_VALUE}){{0,2}}")
_WAVEFORM = re.compile(r"(?i)\b(sine?|pulse|pwl|exp|sffm|am|trnoise|trrandom|wavefile)\b")
_BEHAVIOUR = re.compile(r"(?i)\b(value|vol|cur|poly|table|laplace|freq|time|hertz)\b|\b[vi]\s*\(")
_WHOLE_PART = r"(?i)^([rclvi]\S*\s+\S+\s+\S+\s+(?:dc\s+)?[-+]?\d+)"  # of a part's value
# ngspice would read 4k7 as 4k.
_LETTER_AS_POINT = re.compile(rf"{_WHOLE_PART}(meg|[rvkmunp])(\d+)(?:ohms?|[fh])?\b")
_DECIMAL_COMMA = re.compile(rf"{_WHOLE_PART},\d")


def locate(name: str | Path) -> Path:
    return OUR_CIRCUITS.get(str(name), Path(name))


def _words(card: str) -> list[str]:
    return re.sub(r"[(),]", " ", re.sub(r"\s*=\s*", "=", card.lower())).split()


def _nodes(card: str) -> list[str]:
    name, *words = _words(card) or [""]
    if name.startswith("x"):
        return [word for word in words if "=" not in word and word != "params:"][:-1]
    if name.startswith("a"):
        return re.sub(r"%\w+|[\[\]~]", " ", " ".join(words[:-1])).split()
    if name.startswith(("e", "g")) and (_BEHAVIOUR.search(" ".join(words[2:3])) or len(words) < 5):
        return words[:2]
    return words[: _NODE_COUNTS.get(name[:1], 0)]


def _sensed(card: str) -> list[str]:
    """The nodes that a formula reads, as in V(a) or V(a,b)."""
    return re.findall(r"[^\s,]+", " ".join(re.findall(r"\bv\s*\(([^()]*)\)", card.lower())))


def _with_depth(cards: Iterable[str]) -> Iterator[tuple[str, int]]:
    """Each card, and the number of subcircuit definitions around it."""
    depth = 0
    for card in cards:
        depth += (keyword(card) == ".subckt") - (keyword(card) == ".ends")
        yield card, depth


def _is_title(first: str, others: list[str]) -> bool:
    """SPICE skips the first line. People often forget that, and start with a part."""
    name, *words = _words(first) or [""]
    if name.startswith("."):
        return False
    known = {word for card in others for word in (*_nodes(card), *_sensed(card), keyword(card))}
    joined = sum(word in known or word in GROUND for word in words[:2])
    models = {"".join(_words(card)[1:2]) for card in others if card[0] == "."}
    values = words[2:3] if name.startswith(("r", "c", "l")) else words[2:]
    has_value = any(re.match(r"[-+.]?\d|[{']|\w+=", word) or word in models for word in values)
    if re.fullmatch(r"[a-z]{1,2}[_§]?[a-z]?\d+", name):  # R1, XU2, R§3
        return not (joined or has_value)
    is_call = name.startswith("x") and bool(models & set(words))
    return not (is_call or joined == 2 or (joined and has_value))


def _with_point(match: re.Match[str]) -> str:
    # In 2M2 the letter can only mean mega for a resistor, though SPICE reads 2M as milli.
    is_mega = match[2] == "M" and match[1][0] in "rR"
    return f"{match[1]}.{match[3]}{'meg' if is_mega else match[2].lower().strip('rv')}"


@dataclass(frozen=True)
class Netlist:
    """Holds no path, so two that are equal give the same circuit anywhere."""

    cards: tuple[str, ...]
    other_dialect: bool  # it is plainly written for LTspice

    @classmethod
    def read(cls, path: Path) -> Netlist:
        lines = read_lines(path)
        if path.suffix.lower() in (".asc", ".kicad_sch"):
            raise InputError(
                f"{path} is a drawing: export its netlist. In LTspice that is View, SPICE Netlist"
            )
        cards = join_cards(lines)
        first = next((line for line in lines if line.strip()), "")
        head, cards = cards[:1], list(with_includes(cards[1:], path))
        is_on_top = bool(head) and keyword(first) != ".control" and join_cards([first])
        if not (is_on_top and _is_title(head[0], cards)):
            cards[:0] = with_includes(head, path)
        kept = [
            _LETTER_AS_POINT.sub(_with_point, part)
            for card in cards
            if card.strip() and not _NOT_THE_CIRCUIT.match(card)
            for part in with_parasitics(card)
        ]
        if card := next(filter(_DECIMAL_COMMA.match, kept), None):
            raise InputError(
                f"`{card}` in {path.name} has a decimal comma, which SPICE reads as the end of the "
                "number. Write a point"
            )
        netlist = cls(tuple(kept), any(map(_OTHER_DIALECT.search, cards)))
        if not netlist.nodes:
            raise InputError(
                f"{path} has no parts outside a .subckt. Add some, such as `R1 in out 1k`, or a "
                "call of the subcircuit, such as `X1 in out NAME`"
            )
        return netlist

    @cached_property
    def nodes(self) -> tuple[str, ...]:
        """In lower case, without the ground and those inside a subcircuit."""
        outer = (card for card, depth in _with_depth(self.cards) if not depth and card[0] != ".")
        named = (node for card in outer for node in (*_nodes(card), *_sensed(card)))
        return tuple(
            node
            for node in dict.fromkeys(named)
            if node not in GROUND and not node.startswith("vlab_")
        )

    @property
    def is_grounded(self) -> bool:
        return any(node in GROUND for card in self.cards for node in _nodes(card))

    @property
    def is_linear(self) -> bool:
        """True only where that is plain to see."""
        return all(
            card[0].lower() in ".cefghiklrtvx"
            and keyword(card) != ".func"
            and not _BEHAVIOUR.search(card)
            and not _WAVEFORM.search(card)
            and not re.search(r"(?i)\b(q|flux|bs)\s*=", card)
            for card in self.cards
        )

    def driven_at(self, node: str) -> Netlist:
        """With a source of 0 V from this node to DRIVE, in place of any that it had."""
        cards, link = [], f"Vvlab {node} {DRIVE} 0"
        for card, depth in _with_depth(self.cards):
            ends = [] if depth or card[0] not in "vViI" else _nodes(card)
            if node in ends and card[0] in "vV" and set(ends) & set(GROUND):
                _require_replaceable(card, node)
                # It keeps its name and direction, as another part may read its current.
                link = " ".join([card.split()[0], *(e if e == node else DRIVE for e in ends), "0"])
            elif node in ends and (_AC.search(_setting(card)) or _WAVEFORM.search(_setting(card))):
                raise InputError(
                    f"`{card}` drives node {node}. vlab puts its own voltage between that node "
                    "and the ground: remove this source"
                )
            elif card[0] in "vViI":  # only our source may count in the small-signal response
                source = " ".join(card.split()[:3]) + (_AC.sub("", _setting(card)) or " 0")
                cards += with_parasitics(source, kinds="v")
            else:
                cards.append(card)
        return Netlist((*cards, link), self.other_dialect)


class ReadName(str):
    """The name of a file, with the netlist that it held when it was read."""

    netlist: Netlist


def _setting(source: str) -> str:
    """What follows the name and the nodes."""
    return "".join(f" {word}" for word in source.split()[3:])


def _require_replaceable(source: str, node: str) -> None:
    """To drop a bias or a resistance without a word would give another circuit."""
    setting = _AC.sub("", _setting(source)).lower()
    levels = re.findall(rf"(?:^\s|\bdc[\s=]+|\bsine?[\s(]+)({_VALUE})", setting)
    if bias := [level for level in levels if not _ZERO.fullmatch(level)]:
        raise InputError(
            f"`{source}` holds node {node} at {bias[0]}, but vlab replaces this source. Remove it, "
            "and give that level as the offset of the signal"
        )
    if (series := re.search(rf"rser\s*=\s*({_VALUE})", setting)) and not _ZERO.fullmatch(series[1]):
        raise InputError(
            f"`{source}` has a series resistance, but vlab replaces this source. Make the "
            "resistance a part of its own"
        )
