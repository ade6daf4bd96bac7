"""A sound card without a driver: latency, AC-coupled inputs, noise, and 24 bits that clip."""

from __future__ import annotations

import math
from contextlib import AbstractContextManager, nullcontext

import numpy as np

import vlab
from systems.hardware.emulators.emulator import Emulator
from systems.hardware.portaudio import Duplex
from systems.hardware.run import DeviceError, Run
from systems.simulation.plant import Plant
from vlab.core.frozen import Floats

_COUPLING_HZ = 3.0
_NOISE = 1e-5  # of full scale
_BLOCK = 1024


class SoundCardEmulator(Emulator):
    """The fault "garbled" loses a block of samples in every record."""

    identity = "Sound card (emulator)"
    driving = False

    def __init__(self, plant: Plant, rate_hz: int, gains: tuple[float, float, float]) -> None:
        super().__init__(plant)
        self._rate_hz, self._gains = rate_hz, gains

    def running(self) -> AbstractContextManager[object]:
        return nullcontext()

    def play_and_record(self, played: Floats, run: Run) -> Duplex:
        from scipy.signal import lfilter

        if self.next_fault == "unplugged":
            raise DeviceError("unplugged", "The sound card has gone: is it unplugged?")
        if self.next_fault == "time-out":
            raise DeviceError("time-out", "The sound card gives no samples. Is it unplugged?")
        run.wait(played.size / self._rate_hz)
        late = np.pad(played, (int(self._rng.integers(2, 6)) * _BLOCK, 0))[: played.size]
        signal = vlab.Signal(samples=self._gains[0] * late, fs_hz=self._rate_hz)
        data = self.plant.measure(signal, seed=int(self._rng.integers(2**63)))
        scaled = np.concatenate([data.u[0] * self._gains[1], data.y[0] * self._gains[2]])
        pole = math.exp(-2 * math.pi * _COUPLING_HZ / self._rate_hz)
        coupled = lfilter([1, -1], [1, -pole], scaled - scaled[:, :1])
        heard = np.clip(coupled + self._rng.normal(0, _NOISE, coupled.shape), -1, 1)
        if self.next_fault == "garbled":
            middle = played.size // 2
            heard[:, middle:-_BLOCK] = heard[:, middle + _BLOCK :]
        return Duplex(np.round(heard * 2**23) / 2**23, self.next_fault == "garbled")
