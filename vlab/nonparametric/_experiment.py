"""The first step of every periodic analysis: spectra, lines and warnings."""

from __future__ import annotations

import numpy as np

from vlab._data import Measurement
from vlab._errors import InputError
from vlab._frozen import Floats
from vlab.nonparametric._diagnostics import diagnose
from vlab.nonparametric._lines import Lines, find_excited
from vlab.nonparametric._spectra import Spectra, require_measurement


class Experiment:
    """A measurement in the frequency domain."""

    def __init__(self, data: Measurement) -> None:
        require_measurement(data)
        inputs = [channel.name for channel in data.inputs]
        outputs = [channel.name for channel in data.outputs]
        _require_variation(data.u, inputs)
        _require_variation(data.y, outputs)
        if data.r is not None:
            _require_variation(data.r, [f"the reference of {name}" for name in inputs])
        self.data = data
        self.u, self.y = Spectra(data.u), Spectra(data.y)
        self.r = None if data.r is None else Spectra(data.r)
        self.warnings = list(data.warnings)
        excited = data.excited
        if excited is None:
            spectra = (self.r or self.u).mean_after_first()  # the first period may hold a transient
            excited, doubts = find_excited(spectra, data.period, data.fs_hz)
            self.warnings += doubts
        self.lines = Lines.from_excited(excited)
        self.warnings += diagnose(data, self.u, self.y, excited)


def _require_variation(samples: Floats, names: list[str]) -> None:
    for name, span in zip(names, np.ptp(samples, axis=-1).max(axis=(0, 1)), strict=True):
        if span == 0:
            raise InputError(f"{name} is constant: check that it is the right channel")


def find_lines(data: Measurement) -> Lines:
    """The excited and detection lines of `data`: as given, or found in its reference or input."""
    return Experiment(data).lines
