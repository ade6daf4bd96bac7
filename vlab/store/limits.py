"""How much a file may hold, so that a damaged or hostile one cannot exhaust the memory."""

from __future__ import annotations

import zipfile

from vlab.core import checks as check
from vlab.core.errors import InputError

MAX_FILE_BYTES = 2_000_000_000
MAX_UNPACKED_BYTES = 2_000_000_000
MAX_WORKBOOK_BYTES = 500_000_000  # unpacked; XML is slow to read
MAX_VALUES = 250_000_000  # over all channels, at 8 bytes each
MAX_CHANNELS = check.MAX_CHANNELS
MAX_LINE_CHARACTERS = 1_000_000
MAX_SHEET_ROWS = 1_048_576  # as in Excel
MAX_VARIABLES = 1_000_000  # with every cell and field of a MAT file
MAX_NESTING = 32
MIN_SAMPLES = 4


def require_within(name: str, amount: int, limit: int, what: str) -> None:
    if amount > limit:
        raise InputError(
            f"{name} is too large or damaged: it has {amount:,} {what} or more, and vlab reads "
            f"up to {limit:,}. Save only the channels and the part that you need"
        )


def require_values(name: str, count: int) -> None:
    require_within(name, count, MAX_VALUES, "values")


def require_channels(name: str, count: int) -> None:
    require_within(name, count, MAX_CHANNELS, "channels")


def require_unpacked(name: str, archive: zipfile.ZipFile, limit: int = MAX_UNPACKED_BYTES) -> None:
    """The sizes that an archive declares can be trusted: zipfile unpacks no further."""
    size = sum(member.file_size for member in archive.infolist())
    require_within(name, size, limit, "bytes when unpacked")
    if {each.compress_type for each in archive.infolist()} - {
        zipfile.ZIP_STORED,
        zipfile.ZIP_DEFLATED,
    }:  # except with bzip2 and LZMA, which it unpacks without a bound
        raise InputError(f"{name} is packed by an unusual method, or damaged: save it again")
