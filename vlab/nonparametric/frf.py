"""A measured frequency response with its uncertainty."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vlab.core import checks as check
from vlab.core.data import Channel, Measurement, Record
from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Complexes, Floats, Frozen, Integers, frozen
from vlab.core.power import decibels, power
from vlab.nonparametric._regression import Estimate

_DRAWS = 32  # as many as the jackknife's groups


@dataclass(frozen=True)
class OperatingPoint:
    """An equilibrium, and how the data began. `Model` has the meaning of each part."""

    input: Floats
    output: Floats
    input_before: Floats | None = None
    starts_steady: bool = False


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
        input_offset: The operating point of each input: its mean, or where it rested at first.
        output_offset: The output at which the system rests for that input. In steady state that
            is the mean of each output.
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
    input_offset: Floats | None = None
    output_offset: Floats | None = None
    _input_before: Floats | None = None
    _starts_steady: bool = False
    # If the response is a model's: the variance that each line would have on its own.
    _line_variance: Floats | None = None
    _trusts_variances: bool = False  # measured elsewhere, with lines taken as independent
    _has_rate: bool = True  # False if it was measured elsewhere, and `fs_hz` is only assumed
    _delay_s: float = 0.0  # that model's; the phase cannot show one of over half the record
    _freedom: float = 1.0  # the complex residuals behind each total variance
    # Gives the estimate without each part of the data in turn.
    _resample: Callable[[FrequencyResponse], list[FrequencyResponse]] | None = None

    @property
    def _is_split(self) -> bool:
        """Whether `_resample` is a jackknife."""
        drawn = getattr(self._resample, "func", None) is estimates_disturbed
        return not (drawn or self._trusts_variances)

    @property
    def _point(self) -> OperatingPoint:
        return OperatingPoint(
            np.zeros(len(self.inputs)) if self.input_offset is None else self.input_offset,
            np.zeros(len(self.outputs)) if self.output_offset is None else self.output_offset,
            self._input_before,
            self._starts_steady,
        )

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

    def bound(self, level: float = 0.95) -> Floats:
        """The radius round `response` that holds the true BLA with probability `level`.

            radius² = total variance × n ((1 − level)^(−1/n) − 1)

        The variance has n complex degrees of freedom: M − 1 for periodic data.

        Source: our own addition, from the F distribution with 2 and 2n degrees of freedom.
        """
        if self.total_variance_of_mean is None:
            raise InputError("There is no total variance to give a bound: see the warnings")
        # The F distribution of a complex error over its estimated variance.
        miss = 1 - check.within("level", level, 0, 1 - 1e-12)
        factor = self._freedom * (miss ** (-1 / self._freedom) - 1)
        return np.asarray(np.sqrt(factor * self.total_variance_of_mean))

    def to_control(self) -> Any:
        """The response as python-control's `FrequencyResponseData`, against rad/s."""
        import control

        return control.frd(np.moveaxis(self.response, 0, -1), 2 * np.pi * self.frequency_hz)


def origin_of(
    data: Measurement | Record, offsets: tuple[Floats, Floats] | None = None
) -> dict[str, Any]:
    """The fields that a response takes over from its data, whose means may be known already."""

    def means(values: Floats) -> Floats:
        return np.asarray(values.mean(axis=-1).reshape(-1, values.shape[-2]).mean(axis=0))

    input_offset, output_offset = offsets or (means(data.u), means(data.y))
    channels = {"fs_hz": data.fs_hz, "inputs": data.inputs, "outputs": data.outputs}
    return {**channels, "input_offset": input_offset, "output_offset": output_offset}


def estimates_without(
    solve: Callable[[Complexes, Complexes, Complexes], Estimate],
    spectra: tuple[Complexes, Complexes, Complexes],
    groups: int,
    frf: FrequencyResponse,
) -> list[FrequencyResponse]:
    """The estimate without each run of realizations, from spectra u, y and their instrument.

    The variances are estimated anew as well, because as weights they add to a model's scatter.
    """
    estimates = []
    for left_out in np.array_split(np.arange(len(spectra[0])), groups):
        u, y, instrument = (np.delete(values, left_out, axis=0) for values in spectra)
        response, _, variance = solve(u, y, instrument)
        estimates.append(replace(frf, response=response))
        if variance is not None:
            powers = np.where(frf.zipper is None, power(u).mean(axis=(0, 3)), frf.input_power)
            estimates[-1] = replace(
                estimates[-1], total_variance_of_mean=variance, input_power=powers
            )
    return estimates


def estimates_disturbed(
    independent: Floats, shared: Complexes, frf: FrequencyResponse
) -> list[FrequencyResponse]:
    """Stands in for the jackknife where the data cannot be split, as for one hit.

    The errors are drawn: with the variance `independent` at each line, and as random multiples of
    the patterns `shared` [pattern, line, output, input]. They are scaled as a jackknife's are.
    """
    rng = check.generator(0, "bounds")
    count = max(_DRAWS, 2 * len(shared))
    # Orthogonal weights give the patterns their exact covariance.
    weights = rng.standard_normal((count, len(shared)))
    weights = np.linalg.qr(weights - weights.mean(axis=0)).Q * np.sqrt(count / (count - 1))
    estimates = []
    for row in weights:
        real, imaginary = rng.standard_normal((2, *frf.response.shape))
        noise = (real + 1j * imaginary) * np.sqrt(independent * count / 2) / (count - 1)
        estimates.append(replace(frf, response=frf.response + noise + np.tensordot(row, shared, 1)))
    return estimates
