"""Uploaded files, which touch the disk only while they are being read."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import vlab

MAX_MEGABYTES = 1000  # ten million rows of time, input and output in full precision take 750
_LONGEST_NAME = 60  # characters, of up to four bytes each
_WINDOWS_DEVICE = re.compile(r"(?i)(con|prn|aux|nul|com\w|lpt\w) *(\.|$)")


@dataclass(frozen=True)
class Upload:
    name: str  # safe as the name of a file
    content: bytes


def safe_name(sent: str) -> str:
    """The browser's name for a file, less its folders and what a file system or shell acts on."""
    last = re.split(r"[/\\]", sent)[-1]
    name = re.sub(r"[^\w .,()+=-]", "_", last)[-_LONGEST_NAME:].lstrip(". -").rstrip(". ")
    return f"_{name}" if not name or _WINDOWS_DEVICE.match(name) else name


@contextmanager
def on_disk(uploads: Sequence[Upload]) -> Iterator[list[Path]]:
    """Their paths. An error names the files, but not the server's folders."""
    with TemporaryDirectory(prefix="vlab-upload-") as folder:
        # A folder each, as two uploads may have one name.
        paths = [Path(folder, str(at), upload.name) for at, upload in enumerate(uploads)]
        for path, upload in zip(paths, uploads, strict=True):
            path.parent.mkdir()
            path.write_bytes(upload.content)
        try:
            yield paths
        except vlab.VlabError as error:
            folders = rf"{re.escape(folder + os.sep)}\d+{re.escape(os.sep)}"
            raise vlab.InputError(re.sub(folders, "", str(error))) from None
