"""The estimates of a record's response, and which of them predicts best."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from vlab.core.data import Record
from vlab.core.errors import InputError
from vlab.core.frozen import Floats
from vlab.core.power import decibels, power
from vlab.nonparametric.aperiodic import equal_pieces
from vlab.nonparametric.frf import FrequencyResponse
from vlab.nonparametric.local_polynomial import estimate_with_left_out
from vlab.nonparametric.ratio import estimate_ratio
from vlab.nonparametric.spectral import estimate_frf
from vlab.parametric.in_time.search import Search
from vlab.parametric.model_response import response_of

_BANDS = 24  # of the score: enough to show a weak band, and each with many lines
_TERMS = 3  # of each polynomial in the local polynomial method
_WIDER = 3
_HIDDEN = 2  # times what noise alone would make the error at a line that is left out
_MOST_WORK = 2e8  # lines times the square of a window's width, which bounds the time
_WORTH_WIDENING_DB = 0.1
_LONG = 500_000  # samples: windowed segments then leak little, and are far quicker
# What a model must win by if it may lack poles, saw only part of the data, or is used in a loop.
_CLEARLY_BETTER_DB = 1.0


@dataclass(frozen=True)
class Candidate:
    name: str  # as `analyze` takes it
    description: str
    frf: FrequencyResponse
    # The error in predicting data left out, as a spectrum whose mean is a variance: [line, output].
    error: Floats
    values_per_line: float  # independent ones, behind its disturbance power
    handicap_db: float = 0.0
    understated: Floats | float = 1.0  # how far its disturbance power is too low
    most_explained: Floats | float = np.inf  # the output's power, summed over the lines

    @property
    def unexplained(self) -> Floats:
        """For each output, the power that is left over the power that is explained."""
        frf = self.frf
        assert frf.disturbance_power is not None
        explained = (power(frf.response) * frf.input_power[:, None]).sum(axis=(0, 2))
        explained = np.minimum(explained, self.most_explained)
        left = frf.disturbance_power.sum(axis=0) * self.understated
        return np.asarray(left / (explained + np.finfo(float).tiny))


def _candidate(
    name: str, description: str, frf: FrequencyResponse, factor: float, values: float
) -> Candidate:
    assert frf.disturbance_power is not None
    return Candidate(name, description, frf, frf.disturbance_power * factor, values)


def _length(frf: FrequencyResponse) -> float:
    """Of the DFT behind it."""
    return float(frf.fs_hz / np.diff(frf.frequency_hz, prepend=0).min())


def windowed(data: Record, segment: int | None = None) -> Candidate:
    frf = estimate_frf(data, segment=segment)
    growth = 1 + len(data.inputs) / frf._freedom
    return _candidate(
        "average", "averaging windowed segments", frf, _length(frf) * growth, frf._freedom / 2
    )


def local_polynomial(data: Record, half_width: int | None = None) -> Candidate:
    data = equal_pieces(data)
    frf, missed = estimate_with_left_out(data, half_width)
    growth = 1 + _TERMS * (len(data.u) + len(data.inputs)) / frf._freedom
    # A strong line among weak ones is fitted exactly, so its own residual shows nothing.
    assert frf.disturbance_power is not None
    hidden = np.maximum(
        missed.sum(axis=0) / growth / frf.disturbance_power.sum(axis=0).clip(1e-300), 1
    )
    error, values = missed * data.u.shape[-1], len(data.u) / growth
    candidate = Candidate("lpm", "the local polynomial method", frf, error, values)
    # In a gap of the input's spectrum the response is wild, and would seem to explain much.
    lines = np.rint(frf.frequency_hz * data.u.shape[-1] / data.fs_hz).astype(int)
    output = power(np.fft.rfft(data.y, norm="forward")[..., lines]).mean(axis=0).sum(axis=1)
    understated = np.where(hidden > _HIDDEN, hidden, 1)
    return replace(candidate, understated=understated, most_explained=output)


def ratio(data: Record) -> Candidate:
    frf = estimate_ratio(data)
    hits = frf.realizations
    averaged = f", averaged over {hits} steps or hits" if hits > 1 else ""
    growth = 1 + len(data.inputs) / hits
    return _candidate(
        "ratio",
        f"the ratio of the spectra{averaged}",
        frf,
        _length(frf) * growth,
        max(hits - 1, 1 / 8),
    )


def rational(data: Record, searches: list[Search], copies: float, *, of_a_part: bool) -> Candidate:
    frf, length = response_of(data, searches, copies), data.u.shape[-1]
    structure = max((search.best.structure for search in searches), key=lambda each: each.size)
    late = (
        f" and a delay of {structure.delay / data.fs_hz:.4g} s"
        if structure.delay > structure.poles + 1
        else ""
    )
    errors = [np.concatenate(search.best.plant.errors) for search in searches]
    # The errors themselves, as their smooth spectrum would hide a misfit at a few lines.
    spectra = []
    for search, error in zip(searches, errors, strict=True):
        fit = search.best
        growth = (1 - (2 * fit.structure.size) / error.size) ** -2 * fit.data.y_rms**2
        lines = np.fft.rfftfreq(error.size, 1 / data.fs_hz)
        sums = np.cumsum(power(np.fft.rfft(error)) / error.size * growth)
        edges = frf.frequency_hz + np.array([[-0.5], [0.5]]) * data.fs_hz / length
        low, high = np.interp(edges, lines + lines[1] / 2, sums)
        spectra.append((high - low) * length / error.size)
    doubtful = of_a_part or data.r is not None or not all(search.complete for search in searches)
    return Candidate(
        "model",
        f"a model of order {structure.poles}{late}, fitted in time",
        frf,
        np.column_stack(spectra),
        len(data.u),
        _CLEARLY_BETTER_DB * doubtful,
    )


def without_a_model(data: Record, *, repeats: bool) -> Iterator[Candidate]:
    """Those that this data allows."""
    with suppress(InputError):
        yield ratio(data)
    if repeats:
        return
    if data.y[:, 0].size <= _LONG:
        with suppress(InputError):
            yield _widest_that_pays(data)
            if data.y[:, 0].size <= _LONG / 5:  # beyond that, the window cannot widen in time
                return
    with suppress(InputError):
        yield windowed(data)


def _widest_that_pays(data: Record) -> Candidate:
    best = local_polynomial(data)
    half_width, work = _TERMS * (len(data.inputs) + 1), best.frf.response.size * len(data.u)
    with suppress(InputError):
        while (2 * (half_width := _WIDER * half_width)) ** 2 * work <= _MOST_WORK:
            wider = local_polynomial(data, half_width)
            if advantage_db(wider, best) < _WORTH_WIDENING_DB:
                break
            best = wider
    return best


def advantage_db(first: Candidate, second: Candidate) -> float:
    """How much better the first predicts, where both have lines.

    The sum over those lines shows a large error at a few, and the mean in dB over bands shows one
    where the output is weak. Each counts half.
    """
    low = max(each.frf.frequency_hz[0] for each in (first, second))
    high = min(each.frf.frequency_hz[-1] for each in (first, second))

    def score(candidate: Candidate) -> float:
        hertz = candidate.frf.frequency_hz
        inside = (hertz >= low * (1 - 1e-9)) & (hertz <= high * (1 + 1e-9))
        error = candidate.error[inside] if inside.any() else candidate.error
        bands = np.array_split(error, min(_BANDS, max(len(error) // _BANDS, 1)))
        by_band = decibels([band.mean(axis=0) for band in bands]).mean()
        return float(by_band + decibels(error.mean(axis=0)).mean()) / 2 + candidate.handicap_db

    return score(second) - score(first)
