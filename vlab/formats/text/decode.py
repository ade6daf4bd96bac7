"""From bytes to text with plain line ends."""

from __future__ import annotations

import codecs
import re

from vlab.core.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def decode(name: str, content: bytes) -> str:
    wide = _wide_encoding(content)
    try:
        text = content.decode(wide or "utf-8")
    except UnicodeDecodeError as error:
        if wide:
            raise InputError(
                f"{name} is cut off or damaged at byte {error.start}: not valid {wide.upper()}"
            ) from None
        # The code page affects names, never numbers.
        text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    text = text.lstrip("\ufeff").rstrip("\x1a\0")  # some loggers pad their last block
    if "\0" in text:  # PicoLog ends each line of its header with a zero byte
        text = re.sub("\n\0(?!\0)", "\n", text)
    if text.count("\0", 0, 4096) > 4 or ("\n" not in text and content.endswith(b"\0") and not wide):
        raise InputError(
            f"{name} is not plain text, nor a MAT, XLSX, NPY, NPZ, WAV, TDMS or UFF file: "
            "export it as CSV"
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, every other byte of Latin text in UTF-16 is zero.
    even, odd = content[0:400:2], content[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) > 0 and 0 not in letters:
            return encoding
    return None
