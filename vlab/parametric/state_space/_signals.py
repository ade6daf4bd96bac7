"""The basis functions of a modal form, as filters on the inputs of a record."""

from __future__ import annotations

import numpy as np

from vlab.core.frozen import Floats
from vlab.parametric.polynomials import radius, run
from vlab.parametric.state_space._modal_form import bases, sections
from vlab.parametric.state_space._search import Axis

_USABLE_GROWTH = 10  # time constants of an unstable pole in a record


def filtered(a: Floats, axis: Axis, u: Floats, *, with_start: bool) -> Floats:
    """[(input, basis), sample]: `bases` applied to each input.

    The start is one more input, (−1)ᵗ. Each basis has a zero at z = −1, so that input leaves the
    section's free response alone.
    """
    length, order = u.shape[-1], a.size
    inputs = np.vstack([u, np.resize([1.0, -1.0], length)]) if with_start else u
    rows = np.zeros((len(inputs), 2 * order + 1, length))
    rows[: len(u), order] = u
    # As polynomials in 1/z, x is their ratio.
    below = np.ones(2)
    above = np.array([1, -1]) / axis.unit + axis.margin * below
    second = [np.convolve(*pair) for pair in ((below, below), (above, below), (above, above))]
    for own in sections(order):
        powers = np.array(second if own.stop - own.start == 2 else [below, above])
        denominator = np.append(a[own], 1) @ powers
        twice = slice(own.start + order + 1, own.stop + order + 1)
        if not denominator[0] or length * np.log(max(radius(denominator), 1)) > _USABLE_GROWTH:
            rows[:, own], rows[:, twice] = _periodic(a[own], axis, u, with_start=with_start)
            continue
        for state, numerator in zip(range(own.start, own.stop), powers, strict=False):
            rows[:, state] = run(numerator, denominator, inputs)
        rows[:, twice] = run(powers[0], denominator, rows[:, own])
    return rows.reshape(-1, length)


def _periodic(a: Floats, axis: Axis, u: Floats, *, with_start: bool) -> tuple[Floats, Floats]:
    """For a section that would diverge. Its periodic response differs only by a free response."""
    length = u.shape[-1]
    lines = np.tan(np.pi * np.arange(length // 2 + 1) / length)
    spectra = np.vstack([np.fft.rfft(u), *[(1 + 1j * lines) / 2] * with_start])
    rows = np.fft.irfft(spectra[:, None] * bases(a, axis.x(lines)), length)
    return rows[:, : a.size], rows[:, a.size + 1 :]
