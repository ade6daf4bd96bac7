"""Playing and recording in step, through PortAudio."""

from __future__ import annotations

import atexit
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from systems.hardware._drivers import driver
from systems.hardware.run import DeviceError, Run
from vlab.core.frozen import Floats


class Duplex(NamedTuple):
    recorded: Floats  # [input and output, sample]
    flagged: bool  # whether the driver reported lost samples


class PortAudioCard:
    """Channels count from 1."""

    def __init__(
        self, names: tuple[str, str], rate_hz: int, channels: tuple[int, int, int], timeout_s: float
    ) -> None:
        self._sound, self._rate_hz, self._timeout_s = driver("sounddevice"), rate_hz, timeout_s
        self._drive, self._listened = channels[0] - 1, [each - 1 for each in channels[1:]]
        self._names, self._counts = names, (max(channels[1:]), channels[0])
        checks = self._sound.check_input_settings, self._sound.check_output_settings
        try:
            for test, name, count in zip(checks, names, self._counts, strict=True):
                test(device=name, channels=count, samplerate=rate_hz, dtype="float32")
        except (ValueError, self._sound.PortAudioError) as error:
            raise DeviceError(
                "unavailable",
                f"The sound card cannot be used at {rate_hz} Hz: {error}. Plug it in before vlab "
                "starts; `vlab devices --scan` lists the cards.",
            ) from None
        self.identity = str(self._sound.query_devices(names[0], "input")["name"])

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
                device=self._names,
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

    def _in_time(self, call: Callable[[], Any]) -> Any:
        """PortAudio can wait for ever on a card that has gone, so a thread makes the call."""
        outcome: Future[Any] = Future()

        def attempt() -> None:
            try:
                outcome.set_result(call())
            except (self._sound.PortAudioError, ValueError) as error:
                text = f"The sound card failed: {error}. Is it unplugged?"
                outcome.set_exception(DeviceError("unplugged", text))

        threading.Thread(target=attempt, daemon=True).start()
        try:
            return outcome.result(self._timeout_s)
        except TimeoutError:
            raise self._silent() from None


def list_cards() -> list[str]:
    sound = driver("sounddevice")
    return [
        f"{card['name']}, {sound.query_hostapis(card['hostapi'])['name']} "
        f"({card['max_input_channels']} in, {card['max_output_channels']} out)"
        for card in sound.query_devices()
    ]
