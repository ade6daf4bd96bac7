"""Writing a file whole or not at all."""

from __future__ import annotations

import os
import secrets

from vlab.core import checks as check
from vlab.core.errors import InputError

FilePath = str | os.PathLike[str]


class WriteError(InputError):
    """The content was ready, so another place may take it."""


def write_atomically(path: FilePath, content: bytes) -> None:
    target = check.path("path", path)
    partial = target.parent / f".{target.name}.{secrets.token_hex(4)}.part"
    try:
        try:
            with partial.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise WriteError(f"{target} cannot be written: {error.strerror}") from None
