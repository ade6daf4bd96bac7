"""The classical estimate: cross- over auto-spectrum, averaged over windowed segments."""

from __future__ import annotations

from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vlab.core import checks as check
from vlab.core.data import Record
from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Complexes, Floats
from vlab.core.power import power
from vlab.core.words import counted
from vlab.nonparametric._feedback import Method, bias_against, uses_reference
from vlab.nonparametric._regression import condition_number, from_cross_spectra, product
from vlab.nonparametric.aperiodic import NOT_PERIODIC, band_lines, equal_pieces, require_record
from vlab.nonparametric.bla import conditioning_notices
from vlab.nonparametric.frf import FrequencyResponse, estimates_without, origin_of
from vlab.nonparametric.moves import find_moves

_MAX_GROUPS = 16  # of the jackknife, in which each group costs a refit
_FEWEST_GROUPS = 4  # fewer leave the jackknife under three degrees of freedom
_MOST_OVERLAP = 0.9  # more adds work, and hardly any information
_WINDOWED = Notice(
    "windowed",
    "Windowed segments have leakage. It adds to the total level, and the bounds do not include "
    "its bias, which is large for steps, hits and slow plants. For those, analyze has better "
    "estimators.",
)


def estimate_frf(
    data: Record,
    *,
    segment: int | None = None,
    window: str | tuple[str, float] = "hann",
    overlap: float = 0.5,
    band_hz: tuple[float, float] | None = None,
    method: Method = None,
) -> FrequencyResponse:
    """Estimate the BLA from data that is not periodic, with its coherence and variance.

    The variance holds noise, distortion and leakage together. A window also smooths sharp
    peaks, which the variance does not show; `estimate_frf_lpm` does so far less.

    Σ runs over the K windowed segments. Z is the reference R for the indirect method, and U
    otherwise. For one input:

        G = Σ Y conj(Z) / Σ U conj(Z)
        variance = f Σ |Y − G U|² / (K − f) × Σ |Z|² / |Σ U conj(Z)|²
        coherence = 1 − Σ |Y − G U|² / Σ |Y|²

    Overlapping segments count as K/f independent ones; f follows from the window, and is 1 without
    overlap.

    Source: the paper, Sidebar 3, equation (16), and "Nonparametric identification of the best
    linear approximation", equations (9) and (10). The factor f is our own addition.

    Args:
        data: One or more records.
        segment: Samples in each segment, which sets the resolution. By default a power of two
            that gives at least 15 segments.
        window: Any that `scipy.signal.get_window` knows; "boxcar" is none.
        overlap: The share of a segment that the next one repeats.
        band_hz: By default, where the input is within 30 dB of its strongest.
        method: "direct" or "indirect", as for `estimate_bla`.
    """
    require_record(data)
    data = equal_pieces(data)
    indirect = uses_reference(method, data.r)
    records, inputs, length = data.u.shape
    if segment is None:
        segment = max(4, 1 << int(np.log2(max(min(length, records * length / (8 * inputs)), 1))))
    segment = check.count("segment", segment, minimum=4)
    check.within("overlap", overlap, 0, _MOST_OVERLAP)
    hop = max(1, round(segment * (1 - overlap)))
    per_record = (length - segment) // hop + 1
    if per_record < 1 or records * per_record <= inputs:
        raise InputError(
            f"segment={segment} gives {counted(max(records * per_record, 0), 'segment')} in "
            f"{length} samples, and {inputs + 1} are needed: shorten it"
        )
    taper = _window(window, segment)

    def spectra(values: Floats) -> Complexes:
        """[segment, line, channel, 1], scaled so that noise keeps its power per line."""
        centred = values - values.mean(axis=-1, keepdims=True)
        pieces = sliding_window_view(centred, segment, axis=-1)[:, :, ::hop] * taper
        lines = np.fft.rfft(pieces, norm="forward").transpose(0, 2, 3, 1)
        return lines.reshape(-1, *lines.shape[2:], 1)

    u, y, r = spectra(data.u), spectra(data.y), None if data.r is None else spectra(data.r)
    driving_power = power(u if r is None else r).mean(axis=(0, 3)).T
    lines = band_lines(driving_power, segment, data.fs_hz, band_hz)
    u, y, r = u[:, lines], y[:, lines], None if r is None else r[:, lines]
    frequency_hz = lines * (data.fs_hz / segment)
    groups = (
        min(records, 2 * _MAX_GROUPS)
        if records >= _FEWEST_GROUPS
        else min(_MAX_GROUPS, len(u) // 2)
    )
    regressed = u, y, r if indirect and r is not None else u
    estimate = from_cross_spectra(*regressed)
    warnings = [*data.warnings, NOT_PERIODIC, _WINDOWED]
    if r is not None and not indirect:
        unbiased = from_cross_spectra(u, y, r).response
        warnings += bias_against(estimate.response, unbiased, frequency_hz)
    condition = None
    if inputs > 1:
        condition = condition_number(u[..., 0].transpose(1, 2, 0))
        warnings += conditioning_notices(condition, frequency_hz)

    # Overlapping segments share their disturbances, so they count as fewer.
    shifts = np.arange(1, min(per_record, -(-segment // hop)))
    correlation = np.array([np.dot(taper[n * hop :], taper[: -n * hop]) / segment for n in shifts])
    inflation = 1 + 2 * np.sum((1 - shifts / per_record) * correlation**2)
    freedom_ratio = (len(u) - inputs) / max(len(u) - inputs * inflation, 0.5)
    unexplained = power(y - product(estimate.response, u)).sum(axis=(0, 3))
    assert estimate.total_variance is not None
    moves = find_moves(data)
    if moves is not None and len(moves) < groups:  # most groups would hold no input
        groups = 0
    return FrequencyResponse(
        frequency_hz=frequency_hz,
        response=estimate.response,
        noise_variance_of_mean=None,
        total_variance_of_mean=estimate.total_variance * inflation * freedom_ratio,
        input_power=power(u).mean(axis=(0, 3)),
        realizations=records,
        **origin_of(data),
        warnings=tuple(warnings),
        coherence=np.maximum(1 - unexplained / power(y).sum(axis=(0, 3)), 0),
        disturbance_power=unexplained * freedom_ratio / (len(u) - inputs),
        condition_number=condition,
        _freedom=max(len(u) / inflation - inputs, 1),
        _resample=partial(estimates_without, from_cross_spectra, regressed, groups)
        if groups >= _FEWEST_GROUPS and len(u) > 2 * inputs
        else None,
    )


def _window(window: str | tuple[str, float], length: int) -> Floats:
    from scipy.signal import get_window

    try:
        with np.errstate(invalid="raise", divide="raise", over="raise"):
            taper = get_window(window, length)
            return np.asarray(taper / np.sqrt(np.mean(taper**2)))
    except (ValueError, TypeError, IndexError, ArithmeticError):
        raise InputError(
            f"window={window!r} is unknown: try 'hann', 'hamming', 'boxcar' or ('kaiser', 8)"
        ) from None
