"""Stand-ins for what cannot run here: older TCLab firmware, sounddevice on Windows, its console.

They follow the makers' source and issue threads, and share no code with the adapters.
"""

import ctypes
import os
import re
import sys
import threading
from types import SimpleNamespace

import numpy as np

from systems.hardware import portaudio
from systems.hardware.emulators.tclab import BOARD, TCLabEmulator

# The name, the baud rate, and how a setting is printed.
SKETCHES = {
    "1.01": ("TCLab Firmware Version 1.01", 9600, "{:.2f}"),
    "1.2.1": ("TCLab Firmware Version 1.2.1", 9600, "{:.0f}"),
    "1.3.0": ("TCLab Firmware 1.3.0 Arduino Uno", 115_200, "{:.0f}"),
    "2.0.1": ("TCLab Firmware 2.0.1 Arduino Uno", 115_200, "{:.3f}"),
}


class Sketch(TCLabEmulator):
    """The emulator's heater behind one version of the firmware, on a port with a baud rate."""

    def __init__(self, version, *, limit=200):
        super().__init__(BOARD, False, 10, limit)
        self.version, self.heard, self.supply_until_s = version, [], np.inf

    def _baud_is(self, baud):
        import termios

        port = os.open(self.address, os.O_RDWR | os.O_NOCTTY)
        try:
            return termios.tcgetattr(port)[5] == getattr(termios, f"B{baud}")
        finally:
            os.close(port)

    def _answer(self, line):
        title, baud, printed = SKETCHES[self.version]
        name, _, value = line.partition(" ")
        if not self._baud_is(baud):
            return b"" if self.version == "1.01" else b"\xf8\x80\n"  # nothing, or nonsense
        self.heard.append(line)
        if name == "VER":
            return f"{title}\r\n".encode()
        if self.version == "1.01" and name not in ("Q1", "Q2", "T1", "T2", "X"):
            return b""
        if not value:
            return super()._answer(line)
        number = int(float(value)) if printed == "{:.0f}" else float(value)
        cut_off = name == "Q1" and self.clock.now() >= self.supply_until_s
        super()._answer(f"{name} {0 if cut_off else number:.3f}")
        return f"{printed.format(number)}\r\n".encode()


HOST_APIS = ["MME", "Windows DirectSound", "Windows WASAPI", "Windows WDM-KS"]
_SOCKETS = [
    ("Microphone Array (Realtek(R) Audio)", 2, 0),
    ("Line (USB Audio CODEC)", 2, 0),
    ("Speakers (Realtek(R) Audio)", 0, 2),
    ("Speakers (USB Audio CODEC)", 0, 2),
    ("Microphone (Headset)", 1, 0),
    ("Earphone (Headset)", 0, 2),
]


class WindowsSound:
    """The module sounddevice. `cables` turns all that is played into the two recorded channels."""

    class PortAudioError(Exception):
        pass

    def __init__(self, cables):
        self.cables, self.with_com, self.opened = cables, {threading.current_thread()}, None
        self.noise, self._rng = 1e-5, np.random.default_rng(0)
        self._devices = [
            {
                "name": name[:31] if api == "MME" else name,
                "hostapi": at,
                "max_input_channels": inputs,
                "max_output_channels": outputs,
                "default_samplerate": 48_000.0,
            }
            for at, api in enumerate(HOST_APIS)
            for name, inputs, outputs in _SOCKETS
        ]

    def install(self, monkeypatch):
        ole32 = SimpleNamespace(
            CoInitializeEx=lambda *_: self.with_com.add(threading.current_thread())
        )
        Console().install(monkeypatch, ole32=ole32)
        monkeypatch.setitem(sys.modules, "sounddevice", self)
        portaudio._audio_thread.cache_clear()
        return self

    def query_hostapis(self, index):
        return {"name": HOST_APIS[index]}

    def query_devices(self, device=None, kind=None):
        if device is None:
            return self._devices
        if isinstance(device, int):
            return self._devices[device]
        words = ".*".join(map(re.escape, device.lower().split()))
        found = [
            each
            for each in self._devices
            if each[f"max_{kind}_channels"]
            and re.search(words, f"{each['name']}, {HOST_APIS[each['hostapi']]}".lower())
        ]
        if len(found) != 1:
            raise ValueError(f"{len(found)} {kind} devices match {device!r}")
        return found[0]

    def _require_com(self, device):
        if device["hostapi"] == 2 and threading.current_thread() not in self.with_com:
            raise self.PortAudioError("Unanticipated host error [PaErrorCode -9999]")

    def _check(self, kind, device, channels, samplerate, dtype):
        found = self.query_devices(device, kind)
        self._require_com(found)
        if channels > found[f"max_{kind}_channels"]:
            raise self.PortAudioError("Invalid number of channels")
        if found["hostapi"] == 2 and samplerate != found["default_samplerate"]:
            raise self.PortAudioError("Invalid sample rate")

    def check_input_settings(self, **settings):
        self._check("input", **settings)

    def check_output_settings(self, **settings):
        self._check("output", **settings)

    def Stream(self, device, callback, **_):
        self.opened = (
            self.query_devices(device[0], "input"),
            self.query_devices(device[1], "output"),
        )
        if self.opened[0]["hostapi"] != self.opened[1]["hostapi"]:
            raise self.PortAudioError("Illegal combination of I/O devices")
        self._require_com(self.opened[0])

        def start():
            """In blocks of one latency, each of which hears what the one before played."""
            self._require_com(self.opened[0])
            played, out = np.zeros(0), np.zeros((4096, 1), dtype=np.float32)
            while not played.size or played[-3 * out.size :].any() or played.size < 4 * out.size:
                played = np.append(played, out)
                recent = played[-2 * out.size :]  # enough for a filter to settle
                heard = np.transpose(self.cables(recent))[-out.size :]
                heard = heard + self.noise * self._rng.standard_normal(heard.shape)
                callback(heard.astype(np.float32), out, out.size, None, None)

        return SimpleNamespace(start=start, abort=lambda: None, close=lambda: None)


class Console:
    """A Windows console calls the latest handler first, on a new thread, and then kills."""

    def __init__(self):
        self.handlers = []

    def install(self, monkeypatch, **libraries):
        def register(routine, add):
            (self.handlers.append if add else self.handlers.remove)(routine)

        kernel32 = SimpleNamespace(SetConsoleCtrlHandler=register)
        windll = SimpleNamespace(kernel32=kernel32, **libraries)
        monkeypatch.setattr(ctypes, "windll", windll, raising=False)
        monkeypatch.setattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE, raising=False)
        return self

    def close(self):
        def notify():
            any(routine(2) for routine in reversed(self.handlers))
            os._exit(58)

        threading.Thread(target=notify, daemon=True).start()
