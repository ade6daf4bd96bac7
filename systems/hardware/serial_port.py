"""Opening a serial port that nobody else has. Only Windows refuses a second user by itself."""

from __future__ import annotations

import errno
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from systems.hardware._drivers import driver
from systems.hardware.run import DeviceError


def open_port(title: str, port: str, baud: int, timeout_s: float) -> Any:
    serial = driver("serial")
    # Opening it would change the other program's baud rate, so look first.
    if holder := _holder(port):
        raise _in_use(title, f"Another program ({holder})")
    try:
        return serial.serial_for_url(
            port, baud, timeout=timeout_s, write_timeout=timeout_s, exclusive=True
        )
    except (OSError, ValueError) as error:
        # On Windows, pyserial gives the cause only in its text.
        locked = getattr(error, "errno", None) in (errno.EAGAIN, errno.EBUSY)
        if locked or "PermissionError" in str(error):
            raise _in_use(title, "Another program") from None
        raise DeviceError(
            "unavailable",
            f"The {title}'s port cannot be opened: {error}. Check the USB cable; "
            "`vlab devices --scan` lists the ports.",
        ) from None


def _in_use(title: str, who: str) -> DeviceError:
    text = f"{who} has the {title}'s port open, so vlab has left the board alone."
    return DeviceError("busy", f"{text} Close that program, such as a notebook or the Arduino IDE.")


def _holder(port: str) -> str | None:
    """A process that has it open. Only Linux shows them, and only those of the same user."""
    device = os.path.realpath(port)
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            files = {_target(link) for link in (process / "fd").iterdir()}
            # The program behind a virtual port keeps both of its ends open.
            serves = device.startswith("/dev/pts/") and files & {"/dev/ptmx", "/dev/pts/ptmx"}
            if device in files and not serves:
                name = (process / "comm").read_text(encoding="utf-8", errors="replace").strip()
                return f"{name}, process {process.name}"
    return None


def _target(link: Path) -> str:
    with suppress(OSError):  # it may have been closed since
        return str(link.readlink())
    return ""


def list_ports() -> list[str]:
    ports = driver("serial.tools.list_ports").comports()
    return [f"{port.device} ({port.description})" for port in ports]
