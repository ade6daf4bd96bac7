"""The truth of a plant: from its closed form where it has one, else from a long run."""

from __future__ import annotations

from dataclasses import astuple, replace
from typing import NamedTuple, Protocol, TypeGuard

import numpy as np

import vlab
from vlab.core import checks as check
from vlab.core.frozen import Complexes, Floats
from vlab.core.power import power
from vlab.nonparametric.bla import bla_of
from vlab.nonparametric.distortions import distortions_of, levels_of
from vlab.spectra.experiment import Experiment

_BATCHES = 8
_PERIOD_FOR_NOISE = 4096
_NOT_RANDOM = vlab.Notice(
    "not-random",
    "There is no total level: the signal does not have random phases, so its distortion at the "
    "excited lines cannot be told from the response.",
)


class ClosedForm(NamedTuple):
    response: Complexes  # [excited line, output, input]
    distortion_power: Floats | None  # [line from DC on, output]; None if theory lacks it
    method: str

    @classmethod
    def of_linear(cls, response: Complexes, signal: vlab.PeriodicSignal) -> ClosedForm:
        no_distortion = np.zeros((signal.period // 2 + 1, response.shape[1]))
        return cls(response, no_distortion, "Exact: the plant is linear.")


class NoiseFree(Protocol):
    """What finding the truth needs of a plant."""

    @property
    def inputs(self) -> tuple[vlab.Channel, ...]: ...

    @property
    def outputs(self) -> tuple[vlab.Channel, ...]: ...

    def _closed_form(self, signal: vlab.PeriodicSignal) -> ClosedForm | None: ...

    def _without_noise(self, signal: vlab.PeriodicSignal) -> vlab.Measurement: ...


def has_random_phases(signal: vlab.Signal) -> TypeGuard[vlab.Multisine]:
    return isinstance(signal, vlab.Multisine) and signal.phases == "random"


def is_gaussian(signal: vlab.Signal) -> TypeGuard[vlab.PeriodicNoise]:
    return isinstance(signal, vlab.PeriodicNoise) and signal._source.distribution == "gaussian"


def expected_power(signal: vlab.PeriodicSignal) -> Floats:
    """E|U|² for U = rfft(u)/N, without the offset: [line from DC on, input]."""
    if isinstance(signal, vlab.PeriodicNoise):
        source = signal._source
        return np.outer(power(source.gain(signal.period)), source.spectrum.rms**2) / signal.period
    powers = power(np.fft.rfft(signal.samples, norm="forward")).mean(axis=0).T
    powers[0] = 0
    return np.asarray(powers)


def find_truth(plant: NoiseFree, signal: vlab.Signal, realizations: int, seed: int) -> vlab.Truth:
    if isinstance(signal, vlab.Noise):
        signal = signal._source.periodic(min(signal.samples.shape[-1], _PERIOD_FOR_NOISE), 1, seed)
    if not isinstance(signal, vlab.PeriodicSignal):
        raise vlab.InputError(
            "signal is neither periodic nor made by vlab.noise, so it has no BLA: use "
            "plant.simulate for its noise-free response"
        )
    exact = plant._closed_form(signal)
    if exact is not None and exact.distortion_power is not None:
        return _from_closed_form(plant, signal, exact, exact.distortion_power)
    if has_random_phases(signal) or isinstance(signal, vlab.PeriodicNoise):
        run = _from_long_run(plant, signal, realizations, seed)
    else:
        run = _from_the_signal(plant, signal)
    if exact is None:
        return run
    method = f"{exact.method} The distortion is not exact. {run.method}"
    return replace(run, response=exact.response, standard_error=None, exact=True, method=method)


def _from_closed_form(
    plant: NoiseFree, signal: vlab.PeriodicSignal, exact: ClosedForm, distortion: Floats
) -> vlab.Truth:
    lines = vlab.Lines.from_excited(signal.excited)
    output = distortion.copy()
    driven = power(exact.response) * expected_power(signal)[lines.excited, None]
    output[lines.excited] += driven.sum(axis=-1)
    if not output[lines.excited].any():
        raise vlab.InputError("The plant has no output at the excited lines, so it has no levels")
    return vlab.Truth(
        frequency_hz=signal.frequency_hz,
        lines=lines,
        response=exact.response,
        standard_error=None,
        distortion_power=distortion[lines.excited],
        levels=levels_of(output, lines, None, distortion[lines.excited]),
        level_errors=None,
        exact=True,
        levels_exact=True,
        method=exact.method,
        inputs=plant.inputs,
        outputs=plant.outputs,
    )


def _noise_free(
    plant: NoiseFree, signal: vlab.PeriodicSignal
) -> tuple[vlab.FrequencyResponse, vlab.Distortions]:
    experiment = Experiment(plant._without_noise(signal), diagnosed=False)
    frf = bla_of(experiment)
    return frf, distortions_of(experiment, frf)


def _from_the_signal(plant: NoiseFree, signal: vlab.PeriodicSignal) -> vlab.Truth:
    frf, distortions = _noise_free(plant, signal)
    variance = frf.total_variance_of_mean
    return vlab.Truth(
        frequency_hz=signal.frequency_hz,
        lines=distortions.lines,
        response=frf.response,
        standard_error=None if variance is None else np.sqrt(variance),
        distortion_power=distortions.total_variance_per_realization,
        levels=distortions.levels,
        level_errors=None,
        exact=False,
        levels_exact=False,
        method="Simulated: the noise-free response to this very signal.",
        inputs=plant.inputs,
        outputs=plant.outputs,
        warnings=(_NOT_RANDOM,) if variance is None else (),
    )


def _from_long_run(
    plant: NoiseFree, signal: vlab.Multisine | vlab.PeriodicNoise, realizations: int, seed: int
) -> vlab.Truth:
    """Pool batches, which keeps the memory small and gives the levels a standard error."""
    size = -(-realizations // _BATCHES)
    frfs, results = [], []
    for batch_seed in check.generator(seed, "truth").integers(2**63, size=_BATCHES):
        frf, distortions = _noise_free(
            plant, signal.redraw(realizations=size, seed=int(batch_seed))
        )
        frfs.append(frf)
        results.append(distortions)

    lines = results[0].lines
    weights = np.array([frf.input_power[:, None] for frf in frfs])
    response = (weights * [frf.response for frf in frfs]).sum(axis=0) / weights.sum(axis=0)
    totals = [result.total_variance_per_realization for result in results]
    distortion = np.mean([total for total in totals if total is not None], axis=0)
    output = np.mean([result.output_power for result in results], axis=0)
    by_batch = np.array([[astuple(each) for each in result.levels] for result in results], float)
    errors = by_batch.std(axis=0, ddof=1) / np.sqrt(_BATCHES)
    variances = np.array([frf.total_variance_of_mean for frf in frfs])
    return vlab.Truth(
        frequency_hz=signal.frequency_hz,
        lines=lines,
        response=response,
        standard_error=np.sqrt((weights**2 * variances).sum(axis=0)) / weights.sum(axis=0),
        distortion_power=distortion,
        levels=levels_of(output, lines, None, distortion),
        level_errors=tuple(
            vlab.Levels(*(None if np.isnan(error) else float(error) for error in row))
            for row in errors
        ),
        exact=False,
        levels_exact=False,
        method=f"Simulated: the mean of {size * _BATCHES} noise-free realizations.",
        inputs=plant.inputs,
        outputs=plant.outputs,
    )
