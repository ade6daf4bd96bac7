"""Live pictures: a frame for each position of a slider, all computed ahead."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

import vlab
from lessons.frame.curves import Curve, as_series
from vlab.core import checks as check

if TYPE_CHECKING:
    from vlab.charts.panel import Drawing

_MOST_FRAMES, _MOST_PLOTS = 61, 4  # more would be slow to send, and would not fit a laptop
_LONGEST_SOUND = 4096  # samples: a browser's oscillator holds half as many harmonics
_INAUDIBLE = 1e-4  # of the rms value


class Sound(NamedTuple):
    """A periodic sound of rms value 1, by its harmonics. A browser plays those without aliasing."""

    pitch_hz: float
    harmonics: list[int]
    cosines: list[float]
    sines: list[float]


class Picture:
    """One frame of a live picture. The function that you give to `Step.live` fills it in."""

    def __init__(self) -> None:
        self._drawings: list[Drawing] = []
        self._sounds: dict[str, Sound] = {}
        self._note = ""

    def plot(
        self,
        *curves: Curve,
        x: str,
        y: str,
        title: str = "",
        log_x: bool = False,
        y_span: float | None = None,
    ) -> None:
        """Add a chart of `curves`. `x`, `y`, `title`, `log_x` and `y_span` are as in `Step.plot`.

        Each frame needs the same charts, up to four. Of three, the last is the wide one.
        """
        from vlab.charts.panel import Drawing

        looks: dict[str, Any] = {"log_x": log_x, "y_span": y_span, "legend": len(curves) > 1}
        self._drawings.append(Drawing(tuple(as_series(curves)), x, y, title, **looks))

    def note(self, text: str) -> None:
        """A line of plain `text` under the slider, such as this frame's numbers."""
        self._note = text

    def sound(self, label: str, period: ArrayLike, fs_hz: float) -> None:
        """A button with a `label` that plays one `period` over and over, at the rate `fs_hz`.

        All sounds are equally loud, so that only their shape is heard. A laptop plays little under
        200 Hz: raise the rate of a slower signal.
        """
        samples = np.asarray(period, dtype=float).ravel()
        if not 4 <= samples.size <= _LONGEST_SOUND or not np.isfinite(samples).all():
            raise vlab.InputError(
                f"The sound {label} needs 4 to {_LONGEST_SOUND} finite samples, and has "
                f"{np.isfinite(samples).sum()} of {samples.size}"
            )
        lines = 2 * np.fft.rfft(samples, norm="forward")[: (samples.size + 1) // 2]
        lines[0] = 0
        lines /= samples.std() or np.inf
        heard = np.flatnonzero(np.abs(lines) > _INAUDIBLE)
        parts = (np.round(part[heard], 5).tolist() for part in (lines.real, -lines.imag))
        pitch_hz = check.positive("fs_hz", fs_hz) / samples.size
        self._sounds[label] = Sound(pitch_hz, heard.tolist(), *parts)


@dataclass(frozen=True, eq=False)
class Film:
    """A frame for each of the `values`."""

    label: str
    values: tuple[float | str, ...]
    frames: tuple[Picture, ...]
    start: int


# A picture does not depend on the seed, so a whole class shares it.
@lru_cache(maxsize=64)
def film(
    draw: Callable[[Picture, Any], object], label: str, values: tuple[Any, ...], start: Any
) -> Film:
    if not 2 <= len(values) <= _MOST_FRAMES:
        raise vlab.InputError(
            f"The slider {label} needs 2 to {_MOST_FRAMES} values, and has {len(values)}"
        )
    frames = tuple(Picture() for _ in values)
    for frame, value in zip(frames, values, strict=True):
        draw(frame, value)
        if not 1 <= len(frame._drawings) <= _MOST_PLOTS:
            raise vlab.InputError(
                f"A live picture needs 1 to {_MOST_PLOTS} charts, and has "
                f"{len(frame._drawings)} at {label} = {value}"
            )
        if _layout(frame) != _layout(frames[0]):
            raise vlab.InputError(
                f"The live picture has other charts, titles or sounds at {label} = {value} than "
                f"at {values[0]}. Put what changes in its note"
            )
    return Film(label, values, frames, values.index(start))


def _layout(frame: Picture) -> tuple[object, ...]:
    charts = [(each.x_title, each.y_title, each.title, each.log_x) for each in frame._drawings]
    return (*charts, *frame._sounds)


def as_label(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.6g}".replace("-", "−")
