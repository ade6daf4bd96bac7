"""A signal as a sound card plays it, and finding it again in the recording.

The card plays silence, a marker, the signal with its run-up, and the marker again. The first
marker gives the latency, and the second shows whether samples were lost in between.
"""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from vlab.core.frozen import Floats
from vlab.core.sampling import fade

_SILENCE_S = 0.1
_MARKER_S = 0.03
_SIDE_TAPS = 48  # of the resampling filter, in samples of the signal
_KAISER_BETA = 14.0  # 135 dB, with a pass band up to 0.45 of the signal's rate
_CLEAR_MATCH = 0.5


def rate_ratio(card_hz: float, fs_hz: float) -> Fraction:
    return Fraction(card_hz / fs_hz).limit_denominator(1000)


class Playback:
    def __init__(
        self,
        samples: Floats,
        periods: int | None,
        *,
        fs_hz: float,
        card_hz: int,
        settle_s: float,
        max_latency_s: float,
    ) -> None:
        from scipy.signal import chirp, firwin, get_window, resample_poly

        self._up, self._down = rate_ratio(card_hz, fs_hz).as_integer_ratio()
        self._filter = (
            firwin(2 * _SIDE_TAPS * self._up + 1, 1 / self._up, window=("kaiser", _KAISER_BETA))
            if self._up > 1
            else np.ones(1)
        )
        edge = 4 * _SIDE_TAPS
        self._lead = math.ceil(settle_s * fs_hz) + edge
        self._kept = samples.size * (periods or 1)
        if periods is None:
            body = np.pad(samples, (self._lead, edge))
        else:
            body = samples[np.arange(-self._lead, self._kept + edge) % samples.size]
            body[:_SIDE_TAPS] *= 1 - fade(_SIDE_TAPS)
            body[-_SIDE_TAPS:] *= fade(_SIDE_TAPS)
        fine = resample_poly(body, self._up, self._down, window=self._filter)
        time_s = np.arange(round(_MARKER_S * card_hz)) / card_hz
        sweep = chirp(time_s, 200, _MARKER_S, card_hz / 4) * get_window(("tukey", 0.3), time_s.size)
        self._marker = samples.std() * sweep
        self._silence, self._slack = round(_SILENCE_S * card_hz), round(max_latency_s * card_hz)
        self._body = self._silence + sweep.size, fine.size
        pause = np.zeros(self._silence)
        self._second_marker = sum(self._body) + pause.size
        self.played = np.concatenate(
            [pause, self._marker, fine, pause, self._marker, np.zeros(self._slack)]
        )

    def delays(self, recorded: Floats) -> tuple[int | None, int | None]:
        """How many samples late each marker is. None where it is not found."""
        from scipy.signal import correlate

        def delay(sent: int) -> int | None:
            # It can be early too, if recorded samples were lost.
            start, size = sent - self._silence, self._marker.size
            window = np.diff(recorded[start : sent + self._slack + size + 1])
            marker = np.diff(self._marker)  # differences play down the signal and the hum
            match = np.abs(correlate(window, marker, "valid"))
            best = int(np.argmax(match))
            norms = np.linalg.norm(marker) * np.linalg.norm(window[best : best + marker.size])
            return best - self._silence if match[best] > _CLEAR_MATCH * norms else None

        return delay(self._silence), delay(self._second_marker)

    def _at_signal_rate(self, recorded: Floats) -> Floats:
        from scipy.signal import resample_poly

        return np.asarray(resample_poly(recorded, self._down, self._up, -1, window=self._filter))

    def kept(self, recorded: Floats, latency: int) -> Floats:
        """The samples that belong to the signal's, without the run-up."""
        start, size = self._body
        body = self._at_signal_rate(recorded[..., start + latency : start + latency + size])
        return body[..., self._lead : self._lead + self._kept]

    def unresampled(self, recorded: Floats, latency: int) -> Floats:
        """The same stretch at the card's rate."""
        start = self._body[0] + latency + self._lead * self._up // self._down
        return recorded[..., start : start + self._kept * self._up // self._down]

    def repeats(self, recorded: Floats, kept: Floats, period: int) -> bool:
        """Whether the periods of the input agree, given the noise in the silence before them."""
        change = (kept[period:] - kept[:-period]) ** 2
        worst = max(part.mean() for part in np.array_split(change, max(1, change.size // 64)))
        noise = recorded[self._silence // 2 : self._silence].var()
        return bool(worst < max(30 * noise, 1e-5 * kept.var()))
