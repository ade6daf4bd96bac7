"""The local polynomial method: leakage is smooth in frequency, so it can be fitted and removed."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import NDArray

from vlab.core import checks as check
from vlab.core.data import Measurement, Record
from vlab.core.errors import InputError
from vlab.core.frozen import Complexes, Floats, Integers
from vlab.core.power import power
from vlab.nonparametric._feedback import Method, bias_against, uses_reference
from vlab.nonparametric._regression import adjoint, inverse
from vlab.nonparametric.aperiodic import (
    NOT_PERIODIC,
    band_lines,
    equal_pieces,
    joined,
    require_record,
)
from vlab.nonparametric.bla import estimate_bla
from vlab.nonparametric.frf import FrequencyResponse, origin_of
from vlab.nonparametric.transient import remove_transient
from vlab.spectra.experiment import find_lines
from vlab.spectra.periodic import ONE_PERIOD

_SINGULAR = (
    "The input matrix is singular: the local polynomial method needs independent inputs with a "
    "rough spectrum throughout the band. Narrow band_hz or raise half_width; for periodic data, "
    "give two or more periods"
)
_SPARE_LINES = 6  # equations beyond the unknowns, from which the variance is estimated
_PARTS = 8  # of the jackknife: more would make each part's resolution too coarse
_FEWEST_LINES_PER_PART = 32  # a part must still hold several windows
_VALUES_PER_BATCH = 30_000  # bounds the memory
_LEAST_ROUGHNESS = 1e-20  # of the input power in a window; less is rounding
_SINGULAR_CONDITION = 1e12  # the normal equations then keep only four digits
_SAFE_INVERSE = 1e11  # a tenth of that, so smaller elements need no test
_FAINT, _UNDETERMINED = 0.25, 20  # of the mean input power, and times the usual variance
_TINY = 1e-300


def estimate_frf_lpm(
    data: Record | Measurement,
    *,
    order: int = 2,
    half_width: int | None = None,
    band_hz: tuple[float, float] | None = None,
    method: Method = None,
) -> FrequencyResponse:
    """Estimate the BLA at full resolution, with transients and leakage removed.

    Near each line k, we approximate the response G and each record's transient T by polynomials.
    Neighbouring lines therefore share part of their error.

        Y(k + r) = (g₀ + g₁ r + …) U(k + r) + (t₀ + t₁ r + …) + V(k + r),    |r| ≤ half_width
        G(k) = g₀,    σ²_V = Σ |V|² / (equations − unknowns)

    The coefficients minimize Σ |V|² over the window and the records, and the variance of G is that
    of g₀ in this regression. At the edges of the band the window moves inwards. The indirect method
    takes the reference as the instrument.

    Source: Pintelon, Schoukens, Vandersteen and Barbé (2010). The paper cites it for the removal of
    transients, and has Y = G U + T under "A new paradigm".

    Args:
        data: Any data with a random excitation. A measurement of two or more periods goes
            through `remove_transient` and `estimate_bla`, which keeps its lines independent.
        order: The degree of the polynomials.
        half_width: Lines on each side. By default enough to leave six for the variance. More
            lowers the variance, and blunts sharp resonances.
        band_hz: For a record. By default, where the input is within 30 dB of its strongest, less
            the ends that hold only its own leakage.
        method: "direct" or "indirect", as for `estimate_bla`.
    """
    order = check.count("order", order, minimum=0)
    if not isinstance(data, Measurement):
        require_record(data)
        return _estimate(equal_pieces(data), None, order, half_width, band_hz, method)
    if band_hz is not None:
        raise InputError("band_hz is for a Record: a Measurement has its excited lines")
    if data.periods > 1:
        return estimate_bla(
            remove_transient(data, order=order, half_width=half_width), method=method
        )
    frf = _estimate(joined(data), find_lines(data).excited, order, half_width, None, method)
    return replace(
        frf, warnings=(*(notice for notice in frf.warnings if notice != NOT_PERIODIC), ONE_PERIOD)
    )


def estimate_with_left_out(
    data: Record, half_width: int | None
) -> tuple[FrequencyResponse, Floats]:
    """As `estimate_frf_lpm`, with the power [line, output] by which neighbours miss each line."""
    require_record(data)
    left_out: list[Floats] = []
    return _estimate(data, None, 2, half_width, None, None, left_out), np.concatenate(left_out)


def _estimate(
    data: Record,
    excited: Integers | None,
    order: int,
    half_width: int | None,
    band_hz: tuple[float, float] | None,
    method: Method,
    left_out: list[Floats] | None = None,
) -> FrequencyResponse:
    indirect = uses_reference(method, data.r)
    records, inputs, length = data.u.shape
    u, y = (np.fft.rfft(values, norm="forward") for values in (data.u, data.y))
    r = None if data.r is None else np.fft.rfft(data.r, norm="forward")
    lines = excited
    if lines is None:
        lines = band_lines(power(u if r is None else r).mean(axis=0), length, data.fs_hz, band_hz)
    span = int(lines[-1] - lines[0] + 1)
    terms = order + 1
    least = terms + (terms * inputs) // records + 1
    if half_width is None:
        wanted = terms + -(-(terms * inputs + _SPARE_LINES) // records)
        half_width = (
            int(max(wanted, terms * inputs + 2 if excited is not None else 0) * span / lines.size)
            // 2
        )
    width = 2 * check.count("half_width", half_width) + 1
    if not least <= width <= span:
        raise InputError(
            f"half_width={half_width} makes windows of {width} lines. They need at least {least} "
            f"for order={order}, and the band has {span}: change one, or measure for longer"
        )

    local = _LocalFit(u, y, lines, width, terms, left_out)
    response, variance, input_power, disturbance, coherence = local.solve(r if indirect else None)
    kept = slice(None)
    if excited is None and band_hz is None:
        spread = variance[:, 0] / (disturbance[:, :1] + _TINY) * input_power
        kept = _determined(spread, power(u[..., lines]).mean(axis=0).T)
    if left_out is not None:
        left_out[:] = [np.concatenate(left_out)[kept]]
    response, variance, input_power, disturbance, coherence = (
        each[kept] for each in (response, variance, input_power, disturbance, coherence)
    )
    frequency_hz = lines[kept] * (data.fs_hz / length)
    warnings = [*data.warnings, NOT_PERIODIC]
    if r is not None and not indirect:
        apart = slice(None, None, width)  # closer lines share their errors
        local.left_out = None
        indirectly = local.solve(r)[0][kept][apart]
        warnings += bias_against(response[apart], indirectly, frequency_hz[apart])
    return FrequencyResponse(
        frequency_hz=frequency_hz,
        response=response,
        noise_variance_of_mean=None,
        total_variance_of_mean=variance,
        input_power=input_power,
        realizations=records,
        **origin_of(data),
        warnings=tuple(warnings),
        coherence=coherence,
        disturbance_power=disturbance,
        _freedom=records * (width - terms) - terms * inputs,
        _resample=partial(_resample, data, excited, order, method)
        if _pieces(data, excited, frequency_hz.size)
        else None,
    )


def _determined(spread: Floats, input_power: Floats) -> slice:
    """The band without its ends that hold only the input's own leakage, from [line, input].

    That leakage is smooth, so it cannot be told from the transient, and the fit there is wild.
    `spread` is the variance of the response for a signal-to-noise ratio of 1.
    """
    is_strong = input_power >= _FAINT * input_power.mean(axis=0)
    usual = [np.median(own[strong]) for own, strong in zip(spread.T, is_strong.T, strict=True)]
    good = np.flatnonzero((is_strong | (spread <= _UNDETERMINED * np.array(usual))).all(axis=1))
    return slice(good[0], good[-1] + 1) if good.size else slice(None)


def _pieces(data: Record, excited: Integers | None, span: int) -> int:
    """Into how many parts to cut each record for the jackknife. 0 if there is too little."""
    records = len(data.u)
    if excited is not None or records >= _PARTS // 2:
        return int(records > 1)
    pieces = -(-_PARTS // records)
    return pieces if span // pieces >= _FEWEST_LINES_PER_PART else 0


def _resample(
    data: Record, excited: Integers | None, order: int, method: Method, frf: FrequencyResponse
) -> list[FrequencyResponse]:
    pieces = _pieces(data, excited, frf.frequency_hz.size)

    def without(values: Floats, part: int) -> Floats:
        cut = np.split(values[..., : values.shape[-1] // pieces * pieces], pieces, axis=-1)
        return np.delete(np.concatenate(cut), part, axis=0)

    def estimate(part: int) -> FrequencyResponse:
        r = None if data.r is None else without(data.r, part)
        rest = replace(data, u=without(data.u, part), y=without(data.y, part), r=r)
        return _estimate(
            rest, excited, order, None, (frf.frequency_hz[0], frf.frequency_hz[-1]), method
        )

    return [estimate(part) for part in range(pieces * len(data.u))]


class _LocalFit:
    """Least squares in a window round each line, for spectra [record, channel, line]."""

    def __init__(
        self,
        u: Complexes,
        y: Complexes,
        lines: Integers,
        width: int,
        terms: int,
        left_out: list[Floats] | None,
    ) -> None:
        """`left_out` receives each batch's errors in predicting a line from its neighbours."""
        self.left_out = left_out
        self.u, self.y, self.lines, self.width, self.terms = u, y, lines, width, terms
        self.basis = legvander(np.linspace(-1, 1, width), terms - 1)
        # Projecting on what no polynomial can make removes each record's transient.
        self.free = np.linalg.qr(self.basis, mode="complete").Q[:, terms:]

    def solve(self, reference: Complexes | None) -> list[NDArray[Any]]:
        """Response, variance, input power, disturbance and coherence, with the lines first."""
        size = max(1, _VALUES_PER_BATCH // (self.u[..., 0].size * self.width * self.terms))
        results: list[NDArray[Any]] = []
        for at in range(0, self.lines.size, size):
            parts = self._solve(self.lines[at : at + size], reference)
            results = results or [
                np.empty((self.lines.size, *part.shape[1:]), part.dtype) for part in parts
            ]
            for result, part in zip(results, parts, strict=True):
                result[at : at + size] = part
        return results

    def _rows(self, windows: Complexes, shapes: Floats) -> Complexes:
        """[line, equation, channel × shape], from windows [record, channel, line, place]."""
        records, channels, lines, _ = windows.shape
        operator = (shapes[:, None] * self.free[:, :, None]).reshape(self.width, -1)
        rows = (windows.reshape(-1, self.width) @ operator).reshape(
            records, channels, lines, -1, shapes.shape[1]
        )
        return np.reshape(rows.transpose(2, 0, 3, 1, 4), (lines, -1, channels * shapes.shape[1]))

    def _missed(
        self, places: Integers, residuals: Complexes, regressors: Complexes, solver: Complexes
    ) -> Floats:
        """A line's residual over one less its leverage is its error in a fit without it."""
        own = self.free[places]

        def at_line(rows: Complexes) -> Complexes:
            by_record = rows.reshape(len(own), len(self.u), own.shape[1], -1)
            return np.asarray(np.einsum("ke,krec->krc", own, by_record))

        fitted = (at_line(regressors) * at_line(solver.swapaxes(1, 2))).sum(axis=-1)
        spare = power((own**2).sum(axis=1)[:, None] - fitted) + np.finfo(float).eps ** 2
        return np.asarray((power(at_line(residuals)) / spare[..., None]).mean(axis=1))

    def _solve(
        self, lines: Integers, reference: Complexes | None
    ) -> tuple[Complexes, Floats, Floats, Floats, Floats]:
        first = np.clip(lines - self.width // 2, self.lines[0], self.lines[-1] - self.width + 1)
        places = first[:, None] + np.arange(self.width)
        u, inputs = self.u[..., places], self.u.shape[1]
        regressors = self._rows(u, self.basis)
        y = self._rows(self.y[..., places], np.ones((self.width, 1)))
        instrument = (
            regressors if reference is None else self._rows(reference[..., places], self.basis)
        )
        # A smooth input spectrum, such as a pulse's, cannot be told from a transient.
        rough = power(regressors[..., :: self.terms]).sum(axis=1).T
        if np.any(rough <= _LEAST_ROUGHNESS * power(u).sum(axis=(0, 3))):
            raise InputError(_SINGULAR)
        solver = _invert(adjoint(instrument) @ regressors) @ adjoint(instrument)
        coefficients = solver @ y
        residuals = y - regressors @ coefficients
        if self.left_out is not None:
            self.left_out.append(self._missed(lines - first, residuals, regressors, solver))
        unexplained = power(residuals).sum(axis=1)
        disturbance = unexplained / (regressors.shape[1] - regressors.shape[2])

        at_line = self.basis[lines - first][:, None, :, None]

        def evaluated(values: Complexes) -> Complexes:
            return np.asarray(
                (values.reshape(lines.size, inputs, self.terms, -1) * at_line).sum(axis=2)
            )

        gain = power(evaluated(solver)).sum(axis=-1)
        return (
            evaluated(coefficients).swapaxes(1, 2),
            disturbance[:, :, None] * gain[:, None],
            power(u).mean(axis=(0, 3)).T,
            disturbance,
            np.maximum(1 - disturbance / power(y).mean(axis=1), 0),
        )


def _invert(normal: Complexes) -> Complexes:
    """Plain inversion is quick. Only a large result needs the slow test for singularity."""
    scale = np.sqrt(np.abs(np.diagonal(normal, axis1=1, axis2=2))) + np.finfo(float).tiny ** 0.25
    scales = scale[:, :, None] * scale[:, None]
    try:
        inverted = np.linalg.inv(normal / scales)
        if np.abs(inverted).max() < _SAFE_INVERSE:
            return np.asarray(inverted / scales)
        return np.asarray(inverse(normal / scales, _SINGULAR_CONDITION) / scales)
    except (np.linalg.LinAlgError, InputError):
        raise InputError(_SINGULAR) from None
