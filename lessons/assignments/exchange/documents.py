"""The text of an answer file that went through a word processor or a platform's editor."""

from __future__ import annotations

import io
import re
import zipfile
from html.parser import HTMLParser
from xml.etree import ElementTree

import vlab
from vlab.formats.text.decode import decode
from vlab.store.limits import require_unpacked

_MAX_UNPACKED_BYTES = 40_000_000
_BODIES = ("word/document.xml", "content.xml")  # of DOCX and ODT
_BLOCKS = {"p", "div", "br", "li", "tr", "pre", *(f"h{level}" for level in range(1, 7))}
_WAY_OUT = "Save the answers as plain text"


def text_of(name: str, content: bytes) -> str:
    """Of plain text, RTF, DOCX, ODT or HTML."""
    if content.startswith(b"PK\3\4"):
        return _office_text(name, content)
    if content.startswith(b"{\\rtf"):
        return _rtf_text(name, content)
    try:
        text = None if content.startswith(b"%PDF") else decode(name, content)
    except vlab.InputError:
        text = None
    if text is None:
        raise vlab.InputError(f"{name} is no answer file that vlab can read. {_WAY_OUT}")
    is_page = name.lower().endswith((".html", ".htm"))
    return html_text(text) if is_page or re.match(r"(?i)\s*<(!doctype|html|p\b)", text) else text


def _rtf_text(name: str, content: bytes) -> str:
    from striprtf.striprtf import rtf_to_text

    try:
        text: str = rtf_to_text(content.decode("latin-1"), errors="replace")  # type: ignore[no-untyped-call]
    except Exception:  # striprtf has no error of its own
        raise vlab.InputError(f"{name} is a damaged RTF file. {_WAY_OUT}") from None
    # RTF writes an emoji as two halves.
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _office_text(name: str, content: bytes) -> str:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            require_unpacked(name, archive, _MAX_UNPACKED_BYTES)
            body = archive.read(next(each for each in _BODIES if each in archive.namelist()))
        if b"<!DOCTYPE" in body.replace(b"\0", b""):  # only it can define entities that swell
            raise ValueError
        return _element_text(ElementTree.fromstring(body))
    except Exception:  # a damaged archive fails in many ways
        raise vlab.InputError(f"{name} is no answer file that vlab can read. {_WAY_OUT}") from None


def _element_text(element: ElementTree.Element) -> str:
    tag = element.tag.rpartition("}")[2]
    hidden = ("del", "moveFrom", "instrText", "pPr", "tracked-changes", "annotation", "Fallback")
    if tag in hidden:
        return ""
    if tag in (signs := {"br": "\n", "cr": "\n", "line-break": "\n", "tab": "\t", "s": " "}):
        return signs[tag]
    if tag in ("noBreakHyphen", "sym"):
        return "-" if tag == "noBreakHyphen" else "\ufffd"  # a symbol may be a minus
    parts = [_element_text(each) + (each.tail or "") for each in element]
    # Run together, 10 and a raised 2 would be read as 102, and a half as 12.
    text = (element.text or "") + ("/" if tag == "f" else "").join(parts)
    if tag == "sup" or (tag == "r" and _is_raised(element)):
        return f"^{text}"
    if tag in ("tc", "table-cell"):
        return f"{text.strip()}\t"
    return f"{text.rstrip()}\n" if tag in ("p", "h", "tr", "table-row") else text


def _is_raised(run: ElementTree.Element) -> bool:
    return any("superscript" in each.attrib.values() for each in run.iter())


class _PageText(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.parts: list[str] = []
        self._hidden = False

    def handle_starttag(self, tag: str, attrs: object) -> None:
        self._hidden = tag in ("style", "script", "title")
        self.parts.append("\n" if tag in _BLOCKS else {"sup": "^", "td": "\t"}.get(tag, ""))

    def handle_endtag(self, tag: str) -> None:
        self._hidden = False
        self.parts.append("\n" if tag in _BLOCKS else "")

    def handle_data(self, data: str) -> None:
        self.parts.append("" if self._hidden else data)


def html_text(page: str) -> str:
    parser = _PageText()
    try:
        parser.feed(page)
        parser.close()
    except AssertionError:  # how html.parser refuses a malformed declaration
        return page
    return "\n".join(filter(None, map(str.strip, "".join(parser.parts).splitlines())))
