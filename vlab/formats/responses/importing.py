"""One entry for a frequency response from arrays, python-control or a file."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vlab.core import checks as check
from vlab.core.data import Channel, name_channels
from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Complexes, Floats
from vlab.core.power import power
from vlab.formats.binary.uff import is_uff
from vlab.formats.opening import content_of, guarded
from vlab.formats.recording import Names
from vlab.formats.responses._found import Entry, Found
from vlab.formats.responses._tables import read_table
from vlab.formats.responses._universal import read_universal
from vlab.formats.text.decode import decode
from vlab.nonparametric.frf import FrequencyResponse

_USUAL_RATE = 2.56  # times the highest line, as in an FFT analyser
_KNOWN_EXACTLY = 1e6  # degrees of freedom, for a variance that is given
_SAME_FREQUENCY = 1e-6  # relative, because files round
_IMPORTED = Notice(
    "imported",
    "The response was measured elsewhere, so a model's bounds are the textbook's. They take the "
    "errors at different lines as independent. Under distortion they can be too narrow.",
)
_NO_VARIANCE = Notice(
    "imported",
    "The response has no variances, so its largest values count most in a fit. For bounds, and to "
    "let all lines count alike, give relative_error (--relative-error), such as 0.02.",
)


def import_frf(
    source: Any,
    *,
    frequency_hz: ArrayLike | None = None,
    variance: ArrayLike | None = None,
    relative_error: float | None = None,
    fs_hz: float | None = None,
    columns: str | Sequence[str] | None = None,
    input: Names | None = None,
    output: Names | None = None,
) -> FrequencyResponse:
    """Take a frequency response that was measured elsewhere, to plot it and to fit models to it.

    A line at 0 Hz is left out. Without variances, a fit minimizes the plain error, in which the
    largest values count most, and only `method="linear"` gives bounds.

    Args:
        source: Complex values as (line,), (line, output) or (line, output, input); python-control's
            `FrequencyResponseData`; or a file. That is a universal file with data sets 58, the CSV
            of `export`, or a table in text. A table has a frequency, and real and imaginary parts
            or a magnitude and a phase, each named with its unit. More pairs are more outputs.
        frequency_hz: That of each line, for complex values.
        variance: That of the complex values, so of their real and imaginary parts together. One
            number, one for each line, or one for each value.
        relative_error: In place of variances, the standard deviation as a share of the magnitude,
            such as 0.02. Weak and strong lines then count alike, as in a Bode plot.
        fs_hz: The sampling rate, for a model in z and for `simulate`. By default that of a
            discrete `source`, or else 2.56 times the highest frequency.
        columns: For a table whose names do not tell, a word for each column of numbers, as in
            "hz,db,deg". The words are hz, khz, MHz, rad/s, rpm, real, imaginary, magnitude, db,
            deg, rad, variance and skip. A minus turns the sign, as in "-deg" for a lag.
        input: The name of an input to keep, or several. By default all.
        output: The same for the outputs.
    """
    found = _found_in(source, frequency_hz, columns)
    outputs = _chosen("output", output, [pair[0] for pair in found.entries])
    inputs = _chosen("input", input, [pair[1] for pair in found.entries])
    whole = _stacked(found, outputs, inputs)
    if variance is not None and relative_error is not None:
        raise InputError("Give variance or relative_error, not both")
    if relative_error is not None:
        share = check.within("relative_error", relative_error, 1e-11, 1)
        whole = replace(whole, total_variance=share**2 * _reference_power(whole.response))
    if variance is not None:
        whole = replace(whole, total_variance=_like("variance", variance, whole.response))
    lines = _in_order(whole)

    hertz, response, notices = lines.frequency_hz, lines.response, list(found.notices)
    rate = found.fs_hz if fs_hz is None else check.positive("fs_hz", fs_hz)
    if rate is not None and hertz[-1] > rate / 2 * (1 + _SAME_FREQUENCY):
        raise InputError(
            f"fs_hz={rate:g} is too low for a response up to {hertz[-1]:g} Hz: give twice that"
        )
    known = lines.noise_variance if lines.total_variance is None else lines.total_variance
    zippered = lines.measured is not None and not lines.measured.all()
    return FrequencyResponse(
        frequency_hz=hertz,
        response=response,
        noise_variance_of_mean=lines.noise_variance,
        total_variance_of_mean=lines.total_variance,
        input_power=_input_power(response, is_relative=relative_error is not None),
        realizations=1,
        fs_hz=rate or _USUAL_RATE * float(hertz[-1]),
        inputs=tuple(inputs),
        outputs=tuple(outputs),
        warnings=(*notices, _NO_VARIANCE if known is None else _IMPORTED),
        zipper=np.asarray(lines.measured)[:, 0].argmax(axis=-1) if zippered else None,
        _has_rate=rate is not None,
        _freedom=_KNOWN_EXACTLY,
        _trusts_variances=known is not None,
    )


def _found_in(source: Any, frequency_hz: ArrayLike | None, columns: Any) -> Found:
    is_file = isinstance(source, str | os.PathLike)
    is_frd = hasattr(source, "omega") and hasattr(source, "ninputs")
    if (frequency_hz is None) != (is_file or is_frd):
        raise InputError(
            "Give as source a file, python-control's frequency response data, or complex values. "
            "The values need frequency_hz, and the others take none"
        )
    columns = columns.split(",") if isinstance(columns, str) else columns
    if columns is not None and not (
        is_file and isinstance(columns, list | tuple) and all(isinstance(x, str) for x in columns)
    ):
        raise InputError("columns is for a table in a file, and is words such as 'hz,db,deg'")
    if is_file:
        path = check.path("source", source)
        return guarded(path, partial(_read, path, content_of(path), columns))
    if not is_frd:
        return _of_arrays(frequency_hz, source, (), ())
    values = source.frdata if hasattr(source, "frdata") else source.fresp
    names = (
        () if labels[0].endswith("[0]") else labels
        for labels in (source.output_labels, source.input_labels)
    )
    found = _of_arrays(source.omega / (2 * np.pi), np.moveaxis(values, -1, 0), *names)
    return replace(found, fs_hz=1 / source.dt if source.dt and source.dt is not True else None)


def _read(path: Path, content: bytes, columns: Sequence[str] | None) -> Found:
    if is_uff(content):
        return read_universal(path, content)
    if content.startswith((b"PK", b"MATLAB", b"\x93NUMPY", b"RIFF", b"TDS", b"\x89HDF")):
        raise InputError(
            f"{path.name} is neither text nor a universal file: export the response as CSV, or "
            "give import_frf its arrays. For time records, use read_data (vlab analyze)"
        )
    return read_table(path.name, decode(path.name, content), columns)


def _of_arrays(frequency_hz: Any, source: Any, outputs: Any, inputs: Any) -> Found:
    hertz = check.real_array("frequency_hz", frequency_hz).ravel()
    values = check.complex_array("source", source)
    if not 1 <= values.ndim <= 3 or len(values) != hertz.size:
        raise InputError(
            f"source has the shape {values.shape}, and frequency_hz {hertz.size} values: give "
            "(line,), (line, output) or (line, output, input)"
        )
    if np.asarray(source).dtype.kind != "c":
        raise InputError("source must be complex: give magnitude × exp(1j × phase in radians)")
    values = values.reshape(*values.shape, *[1] * (3 - values.ndim))
    return Found(
        {
            (output, input): Entry(hertz, values[:, row, column])
            for row, output in enumerate(name_channels("outputs", outputs, "y", values.shape[1]))
            for column, input in enumerate(name_channels("inputs", inputs, "u", values.shape[2]))
        }
    )


def _chosen(role: str, wanted: Any, channels: list[Channel]) -> list[Channel]:
    channels = list(dict.fromkeys(channels))
    if not channels:
        raise InputError("The source holds no line of a response")
    if wanted is None:
        return channels
    by_name = {each.name: each for each in channels}
    names = wanted if isinstance(wanted, list | tuple) else [wanted]
    if not names or not all(isinstance(name, str) and name in by_name for name in names):
        raise InputError(f"{role}={wanted!r} is unknown: choose from {', '.join(by_name)}")
    return [by_name[name] for name in dict.fromkeys(names)]


def _stacked(found: Found, outputs: list[Channel], inputs: list[Channel]) -> Entry:
    """All entries as one, whose values are [line, output, input]."""
    entries: list[Entry] = []
    for output, input in ((output, input) for output in outputs for input in inputs):
        route = f"from {input.name} to {output.name}"
        if (entry := found.entries.get((output, input))) is None:
            raise InputError(f"There is no response {route}: choose with input and output")
        entries.append(entry)
        first, own = entries[0].frequency_hz, check.real_array("The frequency", entry.frequency_hz)
        if first.shape != own.shape or not np.allclose(first, own, _SAME_FREQUENCY, 0):
            raise InputError(
                f"The response {route} has other frequencies than the first: choose with input "
                "and output"
            )

    def stack(name: str) -> Any:
        parts = [getattr(entry, name) for entry in entries]
        if any(part is None for part in parts):
            return None
        return np.stack(parts, axis=1).reshape(-1, len(outputs), len(inputs))

    return Entry(first, *map(stack, ("response", "total_variance", "noise_variance", "measured")))


def _like(name: str, given: ArrayLike, response: Complexes) -> Floats:
    values = check.real_array(name, given)
    if values.shape != response.shape[: values.ndim]:
        raise InputError(
            f"{name} has the shape {values.shape}: give one number, or {response.shape[:1]} or "
            f"{response.shape}"
        )
    return np.asarray(
        values.reshape(*values.shape, *[1] * (3 - values.ndim)) + np.zeros(response.shape)
    )


def _in_order(whole: Entry) -> Entry:
    """Checked, by rising frequency, and without 0 Hz, where an analyser often gives no number."""
    if whole.frequency_hz.min() < 0:
        raise InputError("The response has negative frequencies: give only the positive ones")
    lines = np.argsort(whole.frequency_hz)[np.count_nonzero(whole.frequency_hz == 0) :]
    kept = replace(whole, **{name: x[lines] for name, x in vars(whole).items() if x is not None})
    if lines.size < 2:
        raise InputError("A frequency response needs two lines or more above 0 Hz")
    if not (steps := np.diff(kept.frequency_hz)).all():
        twice = kept.frequency_hz[np.argmin(steps)]
        raise InputError(f"The response has {twice:g} Hz twice: give each frequency once")
    if not (usable := np.abs(kept.response) < check.LARGEST).all():
        at = kept.frequency_hz[np.argwhere(~usable)[0, 0]]
        raise InputError(f"The response at {at:g} Hz is missing or infinite: remove that line")
    if not np.all(power(kept.response).max(axis=(0, 1)) > check.SMALLEST**2) or not np.all(
        power(kept.response).max(axis=(0, 2)) > check.SMALLEST**2
    ):
        raise InputError("The response of an input or an output is all zero: leave that one out")
    for variance in (kept.total_variance, kept.noise_variance):
        if variance is not None and not np.all((variance >= 0) & np.isfinite(variance)):
            raise InputError("A variance is negative, missing or infinite: repair or remove it")
    return kept


def _reference_power(response: Complexes) -> Floats:
    """What a relative error refers to. A zero would get all the weight, so it takes its row's."""
    powers = power(response)
    with np.errstate(all="ignore"):  # values that cannot be used are refused later
        sizes = np.median(np.ma.masked_equal(powers, 0).max(axis=1).filled(1), axis=0)
        return np.where(powers == 0, (powers / sizes).max(axis=2, keepdims=True) * sizes, powers)


def _input_power(response: Complexes, *, is_relative: bool) -> Floats:
    """The true one is not known. This one lets all inputs count alike, whatever their units.

    A fit smooths the variance times this power, so a relative error is left as it is.
    """
    powers = power(response)
    shares = (powers / powers.mean(axis=(0, 2), keepdims=True)).mean(axis=1)
    return np.asarray(
        1 / (shares * is_relative + shares.mean(axis=0) * (1e-24 if is_relative else 1))
    )
