"""Playing and recording in step, through PortAudio."""

from __future__ import annotations

import atexit
import ctypes
import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from systems.hardware._card_names import cards_of, choose
from systems.hardware._drivers import driver
from systems.hardware.run import DeviceError, Run
from vlab.core.frozen import Floats

_SINGLE_THREADED = 2  # the kind of COM that PortAudio starts itself
_SETTING_UP_S = 30  # a card that sleeps can take far longer to answer than one that plays


@cache
def _audio_thread() -> queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]]]:
    """WASAPI needs COM on the thread that calls it, and its objects end with that thread."""
    calls: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = queue.SimpleQueue()

    def serve() -> None:
        if windows := getattr(ctypes, "windll", None):
            windows.ole32.CoInitializeEx(None, _SINGLE_THREADED)
        while True:
            call, outcome = calls.get()
            try:
                outcome.set_result(call())
            except Exception as error:  # the caller gets it
                outcome.set_exception(error)

    threading.Thread(target=serve, daemon=True, name="vlab-audio").start()
    return calls


def _on_audio_thread(call: Callable[[], Any], timeout_s: float | None = None) -> Any:
    outcome: Future[Any] = Future()
    _audio_thread().put((call, outcome))
    try:
        return outcome.result(timeout_s)
    except TimeoutError:
        _audio_thread.cache_clear()  # PortAudio can wait for ever on a card that has gone
        raise


def _sounddevice() -> Any:
    return _on_audio_thread(lambda: driver("sounddevice"))  # the import starts PortAudio


class Duplex(NamedTuple):
    recorded: Floats  # [input and output, sample]
    flagged: bool  # whether the driver reported lost samples


class PortAudioCard:
    """Channels count from 1."""

    def __init__(
        self, names: tuple[str, str], rate_hz: int, channels: tuple[int, int, int], timeout_s: float
    ) -> None:
        self._sound, self._rate_hz, self._timeout_s = _sounddevice(), rate_hz, timeout_s
        self._drive, self._listened = channels[0] - 1, [each - 1 for each in channels[1:]]
        self._counts = max(channels[1:]), channels[0]
        self._in_time(lambda: self._find(names), _SETTING_UP_S)

    def _find(self, names: tuple[str, str]) -> None:
        recording, playing = cards = choose(cards_of(self._sound), *names)
        if recording.inputs < self._counts[0]:
            raise DeviceError(
                "wiring",
                f"{recording} has no input {self._counts[0]}. vlab needs a stereo line input, set "
                "to two channels in the system's sound settings: a microphone input is mono.",
            )
        checks = self._sound.check_input_settings, self._sound.check_output_settings
        for test, card, count in zip(checks, cards, self._counts, strict=True):
            try:
                test(device=card.number, channels=count, samplerate=self._rate_hz, dtype="float32")
            except (ValueError, self._sound.PortAudioError) as error:
                raise DeviceError(
                    "unavailable",
                    f"{card} cannot be used at {self._rate_hz} Hz: {error}. Its own rate is "
                    f"{card.usual_hz:.0f} Hz. Give its input, its output and rate_hz the same "
                    "rate, and close other programs that use it.",
                ) from None
        self._numbers = recording.number, playing.number
        self.identity = f"{recording.name}, {recording.host_api}"

    def play_and_record(self, played: Floats, run: Run) -> Duplex:
        recorded = np.zeros((played.size, 2), dtype=np.float32)
        at, flagged, silenced = 0, False, False

        def exchange(heard: Any, out: Any, frames: int, _: object, status: Any) -> None:
            nonlocal at, flagged
            part = played[at : at if silenced else at + frames]
            out.fill(0)
            out[: part.size, self._drive] = part
            recorded[at : at + part.size] = heard[: part.size, self._listened]
            flagged |= bool(status) and at > 0 and part.size > 0
            at += part.size

        stream = self._in_time(
            lambda: self._sound.Stream(
                device=self._numbers,
                channels=self._counts,
                samplerate=self._rate_hz,
                dtype="float32",
                latency="high",
                dither_off=True,
                callback=exchange,
            )
        )
        try:
            self._in_time(stream.start)
            seen, moved = 0, time.monotonic()
            while at < played.size:
                run.wait(0.02)
                if at > seen:
                    seen, moved = at, time.monotonic()
                elif time.monotonic() - moved > self._timeout_s:
                    raise self._silent()
        finally:
            silenced = True
            with suppress(DeviceError):
                self._in_time(lambda: (stream.abort(), stream.close()))
        return Duplex(recorded.T.astype(float), flagged)

    def _silent(self) -> DeviceError:
        # The same call would hang again when Python ends.
        atexit.unregister(getattr(self._sound, "_exit_handler", self._silent))
        return DeviceError(
            "time-out",
            f"The sound card has given no samples for {self._timeout_s:g} s. If it is unplugged, "
            "plug it in and start vlab again.",
        )

    def _in_time(self, call: Callable[[], Any], timeout_s: float | None = None) -> Any:
        try:
            return _on_audio_thread(call, timeout_s or self._timeout_s)
        except TimeoutError:
            raise self._silent() from None
        except (self._sound.PortAudioError, ValueError) as error:
            text = f"The sound card failed: {error}. Is it unplugged?"
            raise DeviceError("unplugged", text) from None


def list_cards() -> list[str]:
    sound = _sounddevice()
    return [str(card) for card in _on_audio_thread(lambda: cards_of(sound))]
