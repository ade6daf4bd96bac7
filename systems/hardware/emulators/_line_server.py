"""Emulators that answer lines of text, over TCP on loopback or over a pseudo-terminal."""

from __future__ import annotations

import os
import select
import socket
import sys
import threading
from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress

import vlab
from systems.hardware.emulators.emulator import Emulator

_POLL_S = 0.02


class LineServer(Emulator):
    host_and_port = "127.0.0.1", 0

    @abstractmethod
    def _answer(self, line: str) -> bytes: ...

    def running(self) -> AbstractContextManager[object]:
        return self._on_loopback()

    def _converse(
        self, link: int | socket.socket, read: Callable[[], bytes], write: Callable[[bytes], object]
    ) -> None:
        pending = b""
        while not self._stop.is_set():
            if not select.select([link], [], [], _POLL_S)[0]:
                continue
            if not (received := read()):
                return
            *lines, pending = (pending + received).split(b"\n")
            for line in lines:
                if self.next_fault == "unplugged":
                    self._stop.set()
                    return
                try:
                    reply = self._answer(line.decode("latin-1").strip())
                except vlab.VlabError as error:
                    self.plant_error, reply = error, b"ERR!      \r\n"
                if reply and self.next_fault is not None:
                    reply = b"" if self.next_fault == "time-out" else b"\xff?" + reply[1:]
                    self.next_fault = None
                write(reply)

    @contextmanager
    def _in_thread(self, serve: Callable[[], None]) -> Iterator[None]:
        self._stop = threading.Event()
        thread = threading.Thread(target=serve, daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._stop.set()
            thread.join()

    def _on_loopback(self) -> AbstractContextManager[None]:
        listener = socket.create_server(("127.0.0.1", 0))
        self.host_and_port = listener.getsockname()
        self.address = "socket://{}:{}".format(*self.host_and_port)

        def serve() -> None:
            with listener:
                while not self._stop.is_set():
                    if select.select([listener], [], [], _POLL_S)[0]:
                        self._serve_client(listener.accept()[0])

        return self._in_thread(serve)

    def _serve_client(self, client: socket.socket) -> None:
        with client, suppress(OSError):
            client.settimeout(5)
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._converse(client, lambda: client.recv(1 << 16), client.sendall)

    def _on_terminal(self) -> AbstractContextManager[None]:
        if sys.platform == "win32":
            return self._on_loopback()
        import tty

        ours, theirs = os.openpty()
        tty.setraw(theirs)
        self.address = os.ttyname(theirs)

        def serve() -> None:
            try:
                self._converse(ours, lambda: os.read(ours, 4096), lambda b: os.write(ours, b))
            finally:
                os.close(ours)
                os.close(theirs)

        return self._in_thread(serve)
