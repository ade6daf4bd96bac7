"""SCPI over TCP, through PyVISA."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from systems.hardware._drivers import driver
from systems.hardware.run import DeviceError
from vlab.core.frozen import Floats

_ERROR = re.compile(r'([-+]?\d+),\s*"(.*)"$')
_MOST_LINES = 32  # more than any queue or set of commands here gives


class ScpiLink:
    def __init__(self, title: str, host: str, port: int, timeout_s: float) -> None:
        self._title, self._timeout_s, self._visa = title, timeout_s, driver("pyvisa")
        driver("pyvisa_py")
        try:
            # The manager is shared by the whole process, so it stays open.
            self._resource = self._visa.ResourceManager("@py").open_resource(
                f"TCPIP::{host}::{port}::SOCKET",
                read_termination="\r\n",
                write_termination="\r\n",
                encoding="latin-1",
                timeout=1000 * timeout_s,
                open_timeout=round(1000 * timeout_s),
            )
        except Exception as error:  # pyvisa-py raises a bare Exception
            raise self._unreachable(error) from None

    def _unreachable(self, error: Exception) -> DeviceError:
        text = f"The {self._title} cannot be reached ({error})."
        return DeviceError("unavailable", f"{text} Check its address, and start its SCPI server.")

    def close(self) -> None:
        with suppress(OSError, self._visa.Error):
            self._resource.close()

    @contextmanager
    def _talking(self, about: str) -> Iterator[None]:
        try:
            yield
        except ConnectionRefusedError as error:
            raise self._unreachable(error) from None
        except OSError as error:
            text = f"The link to the {self._title} broke ({error}). Is it unplugged?"
            raise DeviceError("unplugged", text) from None
        except self._visa.Error:
            text = f"The {self._title} did not answer {about} within {self._timeout_s:g} s."
            raise DeviceError("time-out", f"{text} Is it unplugged, or switched off?") from None

    def garbled(self, query: str, reply: object) -> DeviceError:
        text = f"The {self._title}'s reply to {query} was garbled: {repr(reply)[:40]}."
        return DeviceError("garbled", f"{text} Is another program talking to it?")

    def send(self, *commands: str) -> None:
        """In one piece, as TCP would hold each small one back until the last is acknowledged."""
        with self._talking("a command"):
            self._resource.write("\r\n".join(commands))

    def ask(self, *commands: str, among: tuple[str, ...] = ()) -> str:
        """The reply to the last command."""
        self.send(*commands)
        with self._talking(commands[-1]):
            reply: str = self._resource.read().strip()
        if among and reply not in among:
            raise self.garbled(commands[-1], reply)
        return reply

    def errors_of(self, *commands: str) -> list[str]:
        """Send these, and empty the error queue. A command that is refused gives no other sign."""
        errors: list[str] = []
        while len(errors) < _MOST_LINES:
            reply = self.ask(*commands, "SYST:ERR:NEXT?")
            if not (found := _ERROR.search(reply)):
                raise self.garbled("SYST:ERR:NEXT?", reply)
            if int(found[1]) == 0:
                break
            errors.append(found[2][:200])
            commands = ()
        return errors

    def require(self, *commands: str) -> None:
        if errors := self.errors_of(*commands):
            text = f"The {self._title} refused a command: {'; '.join(errors)}."
            raise DeviceError("refused", f"{text} Check its model, and update its software.")

    def accepts(self, command: str, identity: str) -> bool:
        """Try a command or a query that only some firmware has. It may reply or not."""
        self.send("*CLS", command, "*IDN?")
        with self._talking(command):
            if not any(self._resource.read().strip().endswith(identity) for _ in range(4)):
                raise self.garbled(command, "no end")
        return not self.errors_of()

    def ask_for_floats(self, query: str, count: int, identity: str) -> Floats:
        """A binary block. Firmware differs on ending it with CRLF, so *IDN? marks its end."""
        self.send(query, "*IDN?")
        size = str(4 * count)
        with self._talking(query):
            if (head := self._resource.read_bytes(2 + len(size))) != f"#{len(size)}{size}".encode():
                raise self.garbled(query, head)
            block = self._resource.read_bytes(4 * count)
            if (end := self._resource.read().strip() or self._resource.read().strip()) != identity:
                raise self.garbled(query, end)
        with np.errstate(invalid="ignore"):
            return np.frombuffer(block, ">f4").astype(float)
