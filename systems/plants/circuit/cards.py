"""The cards of a SPICE file: one statement each, with those of the files that it includes."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

from vlab.core.errors import InputError
from vlab.formats.text.decode import decode

_LARGEST_BYTES = 50_000_000
_INCLUDE = re.compile(r"(?i)\.(inc|incl|include|lib)\s+(.+)")
# Both kinds of µ, LTspice's mark in a name, and both kinds of Ω.
_TO_ASCII = str.maketrans({"\xb5": "u", "\u03bc": "u", "§": "_", "\u03a9": "", "\u2126": ""})
_MEGOHM = re.compile(r"(?<=\d)M(?=[\u03a9\u2126]|[Oo]hm)")  # ngspice would read milli
# The start of a comment after a statement. A name in quotes may hold these characters.
_COMMENT = re.compile(r"""("[^"]*")|(?:;|\s\$\s|\s//).*""")


def read_lines(path: Path) -> list[str]:
    try:
        if path.stat().st_size > _LARGEST_BYTES:
            raise InputError(f"{path} is over {_LARGEST_BYTES // 10**6} MB, so it is no netlist")
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check its name") from None
    try:
        return decode(str(path), content).split("\n")
    except InputError:
        raise InputError(f"{path} is not text: export the circuit as a SPICE netlist") from None


def keyword(card: str) -> str:
    return card.split()[0].lower()


def join_cards(lines: list[str]) -> list[str]:
    """Without comments and `.control` blocks, and with continued lines joined."""
    cards: list[str] = []
    in_control = False
    for line in lines:
        text = _COMMENT.sub(lambda match: match[1] or "", line).strip()
        if not text or text[0] in "*#$":
            continue
        if in_control or keyword(text) == ".control":
            in_control = keyword(text) != ".endc"
        elif keyword(text) == ".end":
            break
        elif text[0] == "+" and cards:
            cards[-1] += f" {text[1:]}"
        else:
            cards.append(text)
    if in_control:
        raise InputError("A `.control` block has no `.endc`, and hides all that follows. Add one")
    return cards


def with_includes(
    cards: list[str], path: Path, parents: tuple[tuple[Path, str], ...] = ()
) -> Iterator[str]:
    """The text of each included file in its place, so that the result stands on its own."""
    for card in cards:
        if not (match := _INCLUDE.fullmatch(card)):
            yield _MEGOHM.sub("meg", card).translate(_TO_ASCII)
            continue
        file, section = _included(match[2], path, has_sections=match[1].lower() == "lib")
        if (file, section) in parents:
            raise InputError(f"{file} includes itself: remove `{card}` from {path.name}")
        inner = join_cards(read_lines(file))
        if section:
            inner = _section(inner, section, file)
        yield from with_includes(inner, file, (*parents, (file, section)))


def _included(argument: str, path: Path, has_sections: bool) -> tuple[Path, str]:
    if quoted := re.fullmatch(r"""(["'])(.+?)\1\s*(\S*)""", argument):
        readings = [(quoted[2], quoted[3])]
    else:  # a name with a space, or a name and a section
        name, _, section = argument.replace("\t", " ").rpartition(" ")
        readings = [(argument, ""), *([(name.strip(), section)] if name and has_sections else [])]
    for name, section in readings:
        written = name.replace("\\", "/")
        # A netlist from another computer names its library by a path of that computer.
        for file in (path.parent / written, path.parent / written.rpartition("/")[2]):
            if file.is_file():
                return file.resolve(), section.lower()
    raise InputError(
        f"{path.name} includes {argument}, which is not there. Copy that file to {path.parent}, "
        "or give its full path"
    )


def _section(cards: list[str], name: str, file: Path) -> list[str]:
    starts = [at for at, card in enumerate(cards) if card.lower().split() == [".lib", name]]
    if not starts:
        raise InputError(f"{file} has no section `.lib {name}`: check its name")
    rest = cards[starts[0] + 1 :]
    return rest[: next((at for at, card in enumerate(rest) if keyword(card) == ".endl"), None)]
