"""Instruments that play a voltage and record two."""

from __future__ import annotations

from dataclasses import dataclass

from systems.hardware.device import Device
from vlab.core import checks as check


@dataclass(kw_only=True, eq=False)
class Analog(Device):
    """Gains describe what lies between the instrument and the plant. Data is the plant's own.

    Attributes:
        drive_gain: Volts at the plant when the instrument plays 1.
        input_gain: What the instrument reads for 1 V at the plant's input.
        output_gain: The same for the plant's output.
        max_drive_v: The highest peak that the plant may get. By default all that can be played.
    """

    drive_gain: float = 1.0
    input_gain: float = 1.0
    output_gain: float = 1.0
    max_drive_v: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("drive_gain", "input_gain", "output_gain"):
            check.positive(name, getattr(self, name))
        if self.max_drive_v is not None:
            check.positive("max_drive_v", self.max_drive_v)

    @property
    def _range(self) -> tuple[float, float]:
        peak = min(self.drive_gain, self.max_drive_v or self.drive_gain)
        return -peak, peak
