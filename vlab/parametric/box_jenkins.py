"""Box-Jenkins and output-error models, fitted in the time domain by the prediction-error method."""

from __future__ import annotations

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from vlab.core import checks as check
from vlab.core.data import Measurement, Record
from vlab.core.errors import InputError
from vlab.core.frozen import Floats, frozen
from vlab.core.power import power
from vlab.parametric._descent import best_descent
from vlab.parametric._prediction_error import Structure
from vlab.parametric._time_data import TimeData, memory, order
from vlab.parametric.bounds import bounds_from_residuals
from vlab.parametric.model import NOT_CONVERGED, TransferFunction, basis, bounds_notices, rescaled


@frozen
class BoxJenkins(TransferFunction):
    """y = G(z) u + H(z) e, with e white. An output-error model has H = 1.

    `simulate` uses the input alone. `predict` also uses the past outputs, and so looks better
    than the model is.

    Attributes:
        noise_numerator: Of H, in rising powers of 1/z. Its first coefficient is 1.
        noise_denominator: The same.
        innovation_variance: The variance of e, which is the cost that was minimized.
    """

    noise_numerator: Floats
    noise_denominator: Floats
    innovation_variance: float

    @property
    def _further(self) -> dict[str, float]:
        named = {"c": self.noise_numerator, "d": self.noise_denominator}
        return {
            f"{name}{lag}": value
            for name, polynomial in named.items()
            for lag, value in enumerate(polynomial)
            if lag
        }

    def noise_spectrum(self, frequency_hz: ArrayLike) -> Floats:
        """The variance of e times |H|² at each `frequency_hz`. Its mean is the noise's variance."""
        frequency_hz = check.real_array("frequency_hz", frequency_hz).ravel()
        numerator, denominator = (
            power(basis("z", frequency_hz, self.fs_hz, polynomial.size - 1) @ polynomial)
            for polynomial in (self.noise_numerator, self.noise_denominator)
        )
        return np.asarray(self.innovation_variance * numerator / denominator)

    def error_bound(self, frequency_hz: ArrayLike, *, samples: int, level: float = 0.95) -> Floats:
        """The amplitude that the spectrum of the simulation error stays under, by the noise model.

        It holds at each `frequency_hz` with probability `level`, for rfft(error)/`samples`.
        """
        share = -np.log1p(-check.within("level", level, 0, 1 - 1e-12))
        return np.asarray(
            np.sqrt(share * self.noise_spectrum(frequency_hz) / check.count("samples", samples))
        )

    def predict(self, data: Measurement | Record) -> Floats:
        """Each output sample of `data` from the inputs and the outputs before it.

        The axes are [record, channel, sample]. Each record's start and offset are estimated.
        """
        record = self._require_same_channels(data)
        polynomials = (
            self.numerator[0, 0],
            self.denominator,
            self.noise_numerator,
            self.noise_denominator,
        )
        zeros, poles, noise_zeros, noise_poles = (polynomial.size - 1 for polynomial in polynomials)
        structure = Structure(
            zeros, poles, noise_zeros, noise_poles, round(self.delay_s * self.fs_hz)
        )
        TimeData(record, structure.size + structure.delay)  # refuses records that are too short
        u, y = (signal[:, 0] - signal.mean() for signal in (record.u, record.y))
        return record.y - structure.errors(self.parameters, u, y)[:, None]


def fit_box_jenkins(
    data: Record | Measurement,
    *,
    zeros: int,
    poles: int,
    noise_zeros: int,
    noise_poles: int,
    delay: int = 0,
) -> BoxJenkins:
    """Fit a plant model and a noise model by minimizing the one-step prediction error.

    No starting values are needed. Each record's initial state and offset are estimated too.

        y(t) = G(q) u(t) + H(q) e(t),    G = q^(−delay) B/F,    H = C/D
        V = (1/N) Σ (H⁻¹(q) (y(t) − G(q) u(t)))²

    B, F, C and D are polynomials in the delay q⁻¹, and the last three start with 1. V is minimized
    over all N samples, with F and C kept stable.

    Source: the paper, "Plant model estimation", the cost V_pe after equation (11); Ljung (1999).
    The jackknife bounds are our own addition.

    Args:
        data: One input and one output, in one or more records.
        zeros: The order of the plant's numerator, which has one coefficient more.
        poles: The order of its denominator.
        noise_zeros: The order of the noise model's numerator.
        noise_poles: The order of its denominator.
        delay: Samples before the input has any effect.
    """
    named = {"zeros": zeros, "poles": poles, "noise_zeros": noise_zeros, "noise_poles": noise_poles}
    structure = Structure(
        **{name: order(name, value) for name, value in named.items()},
        delay=check.count("delay", delay, 0),
    )
    prepared = TimeData(data, structure.size + structure.delay)
    u, y, record = prepared.u, prepared.y, prepared.record
    linearize = partial(structure.linearize, u=u, y=y)
    parameters, cost, converged = best_descent(
        partial(structure.cost, u=u, y=y), linearize, structure.starts(u, y)
    )
    if not np.isfinite(cost):
        raise InputError("No stable model of these orders was found: lower them")
    scale = np.where(
        np.arange(parameters.size) <= structure.zeros, prepared.y_rms / prepared.u_rms, 1
    )
    b, f, c, d = structure.split(parameters * scale)
    covariance, refit = rescaled(
        *bounds_from_residuals(parameters, linearize, memory=memory(f), periodic=prepared.periodic),
        scale,
    )
    return BoxJenkins(
        domain="z",
        numerator=b[None, None, structure.delay :],
        denominator=f,
        delay_s=structure.delay / record.fs_hz,
        noise_numerator=c,
        noise_denominator=d,
        innovation_variance=cost / y.size * prepared.y_rms**2,
        input_offset=prepared.u_mean,
        output_offset=prepared.y_mean,
        fs_hz=record.fs_hz,
        band_hz=prepared.band_hz,
        cost=None,
        linear_covariance=covariance,
        inputs=record.inputs,
        outputs=record.outputs,
        warnings=(*([] if converged else [NOT_CONVERGED]), *bounds_notices(refit)),
        _refit=refit,
    )


def fit_output_error(
    data: Record | Measurement, *, zeros: int, poles: int, delay: int = 0
) -> BoxJenkins:
    """Fit a plant model by minimizing the simulation error. Under feedback that is biased.

    `data`, `zeros`, `poles` and `delay` are as for `fit_box_jenkins`. The textbook bounds take
    the error to be white; the jackknife's do not.

        V = (1/N) Σ (y(t) − G(q) u(t))²,    G = q^(−delay) B/F

    Source: the paper, "Plant model estimation", the cost V_pe with H = 1.
    """
    return fit_box_jenkins(
        data, zeros=zeros, poles=poles, noise_zeros=0, noise_poles=0, delay=delay
    )
