"""A sound card as generator and recorder."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

import vlab
from systems.hardware._analog import Analog
from systems.hardware._channels import are_copies, flat_top, has_plateaus
from systems.hardware._playback import Playback, rate_ratio
from systems.hardware.emulators.sound_card import SoundCardEmulator
from systems.hardware.limits import Limits
from systems.hardware.portaudio import PortAudioCard
from systems.hardware.run import DeviceError, Run, SwappedInputsError, Take
from systems.simulation.plant import Plant
from vlab.core import checks as check
from vlab.core.frozen import Floats

_ATTEMPTS = 3
_LONGEST_RECORD_S = 600


@dataclass(kw_only=True, eq=False)
class SoundCard(Analog):
    """One output drives the plant, and two inputs record its input and its output.

    A signal at a lower rate is resampled to the card's, and the recording back. The card plays
    and reads 1 at full scale.

    Attributes:
        name: Words from the card's line in `vlab devices --scan`, in their order.
        capture_name: Those for its inputs, if `name` does not fit them too.
        rate_hz: The rate at which the card runs.
        drive_channel: The output that drives the plant, from 1.
        input_channel: The input that records the plant's input.
        output_channel: The input that records the plant's output.
        max_latency_s: The longest delay from playing to recording that is looked for.
    """

    name: str
    capture_name: str | None = None
    rate_hz: int = 48_000
    drive_channel: int = 1
    input_channel: int = 1
    output_channel: int = 2
    max_latency_s: float = 0.5

    _title: ClassVar[str] = "sound card"
    _private_settings: ClassVar[tuple[str, ...]] = ("name", "capture_name")

    def __post_init__(self) -> None:
        super().__post_init__()
        check.instance("name", self.name, str, "`vlab devices --scan` lists the cards")
        if self.capture_name is not None:
            check.instance("capture_name", self.capture_name, str, "leave it out for one card")
        self.rate_hz = check.count("rate_hz", self.rate_hz, 8000)
        check.within("max_latency_s", self.max_latency_s, 0.01, 10)
        for name in ("drive_channel", "input_channel", "output_channel"):
            setattr(self, name, check.count(name, getattr(self, name)))
        if self.input_channel == self.output_channel:
            raise vlab.InputError(f"input_channel and output_channel are both {self.input_channel}")

    @classmethod
    def emulated(cls, plant: Plant, **settings: Any) -> Self:
        """A card with these `settings` and a simulated `plant`. It needs no sound driver."""
        card = cls(**{"name": "emulator", **settings})
        gains = card.drive_gain, card.input_gain, card.output_gain
        card._emulator = SoundCardEmulator(plant, card.rate_hz, gains)
        return card

    @property
    def limits(self) -> Limits:
        return Limits(
            fs_hz=(100, self.rate_hz),
            max_samples=1 << 20,
            input_range=self._range,
            offset=False,
            rates=f"{self.rate_hz} Hz × p/q, with p up to 1000",
        )

    def _playable_hz(self, fs_hz: float, length: int) -> float:
        return float(self.rate_hz / rate_ratio(self.rate_hz, fs_hz))

    def _record_s(self, length: int, fs_hz: float, periods: int) -> float:
        return super()._record_s(length, fs_hz, periods) + self.max_latency_s + 0.5

    def _connect(self) -> str:
        self._card: PortAudioCard | SoundCardEmulator
        if isinstance(self._emulator, SoundCardEmulator):
            self._card = self._emulator
        else:
            names = self.capture_name or self.name, self.name
            channels = self.drive_channel, self.input_channel, self.output_channel
            self._card = PortAudioCard(names, self.rate_hz, channels, self.timeout_s)
        return self._card.identity

    def _disconnect(self) -> None:
        """Each record opens and closes a stream of its own."""

    def _switch_off(self) -> None:
        """Without a stream, the card is silent."""

    def _take(self, samples: Floats, fs_hz: float, periods: int | None, run: Run) -> Take:
        if run.record_s > _LONGEST_RECORD_S:
            raise vlab.InputError(
                f"One record would take {run.record_s:.0f} s, and the sound card's limit is "
                f"{_LONGEST_RECORD_S} s: lower periods or period, and take more realizations"
            )
        playback = Playback(
            samples / self.drive_gain,
            periods,
            fs_hz=fs_hz,
            card_hz=self.rate_hz,
            settle_s=self.settle_s,
            max_latency_s=self.max_latency_s,
        )
        played = np.clip(playback.played, *np.divide(self._range, self.drive_gain))
        for attempt in range(1, _ATTEMPTS + 1):
            recorded, flagged = self._card.play_and_record(played, run)
            _require_two_inputs(recorded)
            latency, last = playback.delays(recorded[0])
            if latency is None and last is None:
                raise self._no_signal(on_the_other=None not in playback.delays(recorded[1]))
            kept = playback.kept(recorded, max(latency or 0, 0))
            compared = (periods or 1) > 1
            # The driver's flag can be a false alarm, so it counts only without better evidence.
            doubted = flagged and not compared
            if latency != last:
                fault = "samples were lost"
            elif compared and not playback.repeats(recorded[0], kept[0], samples.size):
                fault = "the periods of the input differed"
            elif doubted and attempt < _ATTEMPTS:
                fault = "the driver reported lost samples"
            else:
                break
            run.notice("repeated", f"Record {len(run.takes)} was measured again, as {fault}.")
        else:
            raise DeviceError(
                "timing",
                f"In {_ATTEMPTS} attempts at one record, {fault}. Close other programs, turn "
                "off sound effects, and play and record with the same card.",
            )
        if doubted:
            text = (
                "The driver reported lost samples. Measure two periods, so that it can be checked."
            )
            run.notice("lost-samples", text)
        run.found["latency_s"] = (latency or 0) / self.rate_hz
        names = [channel.name for channel in (*self.inputs, *self.outputs)]
        for name, values in zip(names, recorded, strict=True):
            run.note_clipping(name, values, 1, "Lower the level or the card's gain.")
        if not has_plateaus(samples):
            _note_flat_tops(names, playback.unresampled(recorded, max(latency or 0, 0)), run)
        take = Take(kept[0] / self.input_gain, kept[1] / self.output_gain)
        self._note_channels(samples, take.u, take.y, fs_hz, run)
        return take

    def _no_signal(self, *, on_the_other: bool) -> DeviceError:
        if on_the_other:
            return SwappedInputsError(
                "wiring",
                f"What the sound card plays comes back on its input {self.output_channel}, but not "
                f"on input {self.input_channel}. Check the cable from the plant's input: the two "
                "inputs seem to be swapped.",
            )
        return DeviceError(
            "wiring",
            f"What the sound card plays does not come back on its input {self.input_channel} "
            f"within {self.max_latency_s:g} s. Check the cable from the plant's input, and the "
            "volume.",
        )


def _require_two_inputs(recorded: Floats) -> None:
    if not recorded.any():
        raise DeviceError(
            "wiring",
            "The sound card records only zeros, so its input is muted or blocked. On macOS, give "
            "your terminal the microphone permission (System Settings, Privacy & Security, "
            "Microphone), and start it again. Windows has the same under Privacy.",
        )
    if are_copies(*recorded):
        raise DeviceError(
            "wiring",
            "Both inputs of the sound card give the same samples, so the input is mono. Use a "
            "stereo line input, and set it to two channels in the system's sound settings.",
        )


def _note_flat_tops(names: list[str], recorded: Floats, run: Run) -> None:
    """An amplifier before the converter, or a volume control after it, clips under full scale."""
    for name, values in zip(names, recorded, strict=True):
        if (key := f"clipping {name}") not in run.notices and (top := flat_top(values)):
            run.notices[key] = vlab.Notice(
                "clipping",
                f"Clipping in {name}: its peaks are cut off at {abs(top):.0%} of the card's range. "
                "Unless the plant itself saturates there, the card clips, and that passes for "
                "distortion. Lower the level or the card's gain.",
            )
