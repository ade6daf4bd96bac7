"""A measured frequency response with its uncertainty."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vlab._data import Channel
from vlab._errors import Notice
from vlab._frozen import Complexes, Floats, Frozen, Integers, frozen
from vlab._power import decibels, power


@frozen
class FrequencyResponse(Frozen):
    """The best linear approximation at the excited lines.

    Responses and variances are [line, output, input]. A variance is that of a complex value, so
    of its real and imaginary parts together. What the data cannot give is None.

    Attributes:
        frequency_hz: [line].
        response: The estimate.
        noise_variance_of_mean: The part of the variance of `response` that noise causes.
        total_variance_of_mean: The variance of `response`, from noise and distortion.
        input_power: |U|² for U = rfft(u)/N, averaged over records: [line, input].
        realizations: M, or the number of records of data that is not periodic.
        fs_hz: The sampling rate.
        inputs: Names and units of the inputs.
        outputs: Names and units of the outputs.
        warnings: Faults of the measurement, and why something is None.
        coherence: The share of the output power that the inputs explain, [line, output]. For
            data that is not periodic.
        disturbance_power: The output power that they leave unexplained, in the scale of
            `input_power`: [line, output]. For data that is not periodic.
        condition_number: Of the input matrix at each line, each input scaled to its own power.
            1 is best. For several inputs that share their lines.
        zipper: If the inputs have lines of their own, the input of each line. The responses to
            the other inputs are interpolated there.
    """

    frequency_hz: Floats
    response: Complexes
    noise_variance_of_mean: Floats | None
    total_variance_of_mean: Floats | None
    input_power: Floats
    realizations: int
    fs_hz: float
    inputs: tuple[Channel, ...]
    outputs: tuple[Channel, ...]
    warnings: tuple[Notice, ...]
    coherence: Floats | None = None
    disturbance_power: Floats | None = None
    condition_number: Floats | None = None
    zipper: Integers | None = None
    # The estimate without each realization in turn, [realization, line, output, input].
    _leave_one_out: Complexes | None = None

    @property
    def magnitude_db(self) -> Floats:
        """20 log₁₀ |response|."""
        return decibels(power(self.response))

    @property
    def phase_deg(self) -> Floats:
        """The phase of `response`, between −180 and 180."""
        return np.degrees(np.angle(self.response))

    @property
    def total_variance_per_realization(self) -> Floats | None:
        """How the response of a single realization scatters, from noise and distortion."""
        total = self.total_variance_of_mean
        return None if total is None else total * self.realizations

    @property
    def nonlinear_variance_per_realization(self) -> Floats | None:
        """The same from distortion alone: total minus noise, and 0 where that is negative."""
        total, noise = self.total_variance_of_mean, self.noise_variance_of_mean
        if total is None or noise is None:
            return None
        return np.maximum(total - noise, 0) * self.realizations

    @property
    def measured(self) -> NDArray[np.bool_]:
        """[line, input]: False where a zippered response is interpolated."""
        if self.zipper is None:
            return np.ones(self.input_power.shape, dtype=bool)
        return np.asarray(self.zipper[:, None] == np.arange(len(self.inputs)))

    def to_control(self) -> Any:
        """The response as python-control's `FrequencyResponseData`, against rad/s."""
        import control

        return control.frd(np.moveaxis(self.response, 0, -1), 2 * np.pi * self.frequency_hz)
