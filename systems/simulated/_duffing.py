"""The forced Duffing oscillator."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

import vlab
from systems.simulated._disturbances import ColoredNoise
from systems.simulated._plant import Plant
from systems.simulated._sampling import anti_alias, fade, interpolate, pad_to_rest
from systems.simulated._settling import require_finite, settle
from systems.simulated._truth import ClosedForm
from vlab import _checks as check
from vlab._filters import TIME_CONSTANTS_TO_SETTLE
from vlab._frozen import Floats
from vlab._power import power

# Phase advance per step, in radians, that keeps the integration error under −100 dB.
_STEP_OF_RESONANCE = 0.065
_STEP_OF_INPUT = 0.2
_MAX_STEPS_PER_RUN = 50_000_000
_MAX_STEPS_TO_SETTLE = 200_000_000
_MAX_SETTLING_SAMPLES = 1_000_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Duffing(Plant):
    """m ÿ + d ẏ + k1 y + k2 y² + k3 y³ = u, in volts and seconds.

    The defaults make it a twin of the Silverbox circuit of Wigren and Schoukens, with its
    resonance near 68 Hz.

    Attributes:
        m: The mass.
        d: The damping.
        k1: The linear stiffness.
        k2: The quadratic stiffness, which causes even distortion.
        k3: The cubic stiffness. Above 0 the spring hardens, and below 0 it softens.
        hold: "band-limited" is a set-up with ideal reconstruction and anti-alias filters.
            "zero-order" holds each input sample, and samples the output with no filter.
        substeps: Runge-Kutta steps per sample. By default enough for an error under −100 dB.
        output_noise: By default about what the real circuit shows.
    """

    m: float = 5.3755e-6
    d: float = 2.2528e-4
    k1: float = 0.99060
    k2: float = -0.0265
    k3: float = 3.9166
    hold: Literal["band-limited", "zero-order"] = "band-limited"
    substeps: int | None = None
    output_noise: float | ColoredNoise = 2e-4

    def __post_init__(self) -> None:
        super().__post_init__()
        check.positive("m", self.m)
        check.positive("d", self.d)
        for name in ("k1", "k2", "k3"):
            check.number(name, getattr(self, name))
        check.choice("hold", self.hold, ("band-limited", "zero-order"))
        if self.substeps is not None:
            check.count("substeps", self.substeps)

    @property
    def _held(self) -> bool:
        return self.hold == "zero-order"

    @property
    def _settling_s(self) -> float:
        decay = self.d / (2 * self.m)
        if self.k1 > 0:
            decay = min(decay, self.k1 / self.d)  # an overdamped spring creeps
        return TIME_CONSTANTS_TO_SETTLE / decay

    def _settling_samples(self, fs_hz: float) -> int:
        return math.ceil(min(self._settling_s * fs_hz, _MAX_SETTLING_SAMPLES))

    def _substeps(self, u: Floats, fs_hz: float) -> int:
        if self.substeps is not None:
            return int(self.substeps)
        # A hardening spring resonates faster the further it swings. At low levels the resonance
        # amplifies the force, and at high levels the cubic term limits the swing.
        force = float(np.abs(u).max())
        swing = 3 * force / self.k1 if self.k1 > 0 else math.inf
        if self.k3 > 0:
            swing = min(swing, (2 * force / self.k3) ** (1 / 3) + math.sqrt(abs(self.k1) / self.k3))
        hardening = 3 * self.k3 * swing**2 if self.k3 > 0 else 0.0
        rate = max(math.sqrt((abs(self.k1) + hardening) / self.m), self.d / self.m)
        powers = power(np.fft.rfft(u)[..., 1:]).sum(axis=(0, 1))
        angles = 2 * np.pi * np.arange(1, powers.size + 1) / u.shape[-1]
        input_angle = (np.sum(powers * angles**8) / powers.sum()) ** (1 / 8) if powers.any() else 0
        return math.ceil(max(rate / fs_hz / _STEP_OF_RESONANCE, input_angle / _STEP_OF_INPUT))

    def _force(self, u: Floats, fs_hz: float) -> tuple[Floats, int]:
        """u/m at each half step, [half step, record], and the steps per sample."""
        substeps = self._substeps(u, fs_hz)
        if substeps * u.size > _MAX_STEPS_PER_RUN:
            raise vlab.InputError(
                f"At fs_hz={fs_hz:g} and this level the plant needs {substeps:,} steps for each "
                "sample, which is too many: raise fs_hz, or lower the level or the length"
            )
        scaled = u[:, 0] / self.m
        fine = (
            np.repeat(scaled, 2 * substeps, -1) if self._held else interpolate(scaled, 2 * substeps)
        )
        return np.ascontiguousarray(fine.T), substeps

    def _integrate(self, state: Floats, force: Floats, step: float, y: Floats) -> Floats:
        from systems.simulated._rk4 import integrate_duffing

        coefficients = np.array([self.d, self.k1, self.k2, self.k3]) / self.m
        peak = np.zeros_like(state)
        integrate_duffing(state, force, self._held, step, coefficients, y, peak)
        return peak

    def _sampled(self, y: Floats, substeps: int) -> Floats:
        fine = y.T[:, None]
        return fine[..., ::substeps] if self._held else anti_alias(fine, substeps)

    def _steady_state(self, u: Floats, fs_hz: float, disturbance: Floats | None) -> Floats:
        force, substeps = self._force(u if disturbance is None else u + disturbance, fs_hz)
        step, period, lead = 1 / (fs_hz * substeps), u.shape[-1], self._settling_samples(fs_hz)
        state, y = np.zeros((2, len(u))), np.empty((period * substeps, len(u)))
        if lead < period:
            # The end of a period is run-up enough, and the next run is then already steady.
            tail = np.concatenate([force[-2 * lead * substeps :], force[:1]])
            self._integrate(state, tail, step, y[: lead * substeps])
        settle(
            lambda now: self._integrate(now, force, step, y),
            state,
            transient=self._settling_s * fs_hz / period,
            patience=int(np.clip(_MAX_STEPS_TO_SETTLE // y.size, 24, 20_000)),
        )
        return self._sampled(y, substeps)

    def _from_rest(self, u: Floats, fs_hz: float, disturbance: Floats | None) -> Floats:
        length = u.shape[-1]
        padded = pad_to_rest(u if disturbance is None else u + disturbance, 0)
        force, substeps = self._force(padded, fs_hz)
        y = np.empty((len(force) // 2, len(u)))
        self._integrate(np.zeros((2, len(u))), force, 1 / (fs_hz * substeps), y)
        require_finite(y)
        y[length * substeps :] *= fade(len(y) - length * substeps)[:, None]
        return self._sampled(y, substeps)[..., :length]

    def _closed_form(self, signal: vlab.PeriodicSignal) -> ClosedForm | None:
        if self.k2 or self.k3 or self.k1 <= 0 or self._held:
            return None
        response = 1 / np.polyval([self.m, self.d, self.k1], 2j * np.pi * signal.frequency_hz)
        no_distortion = np.zeros((signal.period // 2 + 1, 1))
        return ClosedForm(response[:, None, None], no_distortion, "Exact: the plant is linear.")
