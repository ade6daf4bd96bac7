"""The first step of every periodic analysis: spectra, lines and warnings."""

from __future__ import annotations

import numpy as np

from vlab._data import Measurement, Record
from vlab._errors import InputError
from vlab.nonparametric._diagnostics import diagnose
from vlab.nonparametric._lines import Lines, find_excited, find_zipper
from vlab.nonparametric._spectra import Spectra, require_measurement


class Experiment:
    """A measurement in the frequency domain."""

    def __init__(self, data: Measurement, *, diagnosed: bool = True) -> None:
        require_measurement(data)
        require_variation(data)
        self.data = data
        self.u, self.y = Spectra(data.u), Spectra(data.y)
        self.r = None if data.r is None else Spectra(data.r)
        self.warnings = list(data.warnings)
        excited, self.zipper = data.excited, data.zipper
        if excited is None:
            spectra = (self.r or self.u).mean_after_first()  # the first period may hold a transient
            excited, doubts = find_excited(spectra, data.period, data.fs_hz)
            self.warnings += doubts
        if self.zipper is None and len(data.inputs) > 1:
            self.zipper = find_zipper((self.r or self.u).mean_power()[:, excited])
        self.lines = Lines.from_excited(excited)
        if diagnosed:
            self.warnings += diagnose(data, self.u, self.y, excited)


def require_variation(data: Measurement | Record) -> None:
    roles = (
        ("", data.inputs, data.u),
        ("", data.outputs, data.y),
        ("The reference of ", data.inputs, data.r),
    )
    for prefix, channels, samples in roles:
        for at, channel in enumerate(channels):
            if samples is not None and not np.ptp(samples[..., at, :], axis=-1).any():
                raise InputError(f"{prefix}{channel.name} is constant: is it the right channel?")


def find_lines(data: Measurement) -> Lines:
    """The excited and detection lines of `data`: as given, or found in its reference or input."""
    return Experiment(data, diagnosed=False).lines
