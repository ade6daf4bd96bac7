"""The FRF matrix, and inputs that keep it well conditioned."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from lessons.exercises.case import Answer, Array, Case, count, orthogonal_to, phasors, spectrum


def _inputs(rng: Generator, lines: int, inputs: int, records: int) -> Array:
    """[line, input, record], with a condition number of at most 4."""
    left = np.linalg.qr(spectrum(rng, lines, inputs, inputs)).Q
    right = np.linalg.qr(spectrum(rng, lines, records, inputs)).Q
    return np.asarray(left * rng.uniform(0.5, 2, (lines, 1, inputs)) @ right.mT)


def frf_at_one_line(rng: Generator) -> Case:
    inputs = count(rng, 2, 3)
    u, frf = _inputs(rng, 1, inputs, inputs)[0], spectrum(rng, count(rng, 4, 5), inputs)
    y = frf @ u
    mistakes = {
        "You inverted the transposed U. Use U as it is given.": y @ np.linalg.pinv(u.T),
        "1/U inverts each element. Use np.linalg.inv.": y @ (1 / u),
        "The conjugate transpose is the inverse only for special inputs.": y @ u.conj().T,
    }
    return Case({"U": u, "Y": y}, [Answer("G", frf, "(outputs, inputs)", mistakes)])


def frf_matrix(rng: Generator) -> Case:
    lines, inputs, records = count(rng, 12, 20), count(rng, 2, 3), count(rng, 6, 9)
    u, frf = _inputs(rng, lines, inputs, records), spectrum(rng, lines, count(rng, 4, 5), inputs)
    y = frf @ u + spectrum(rng, lines, frf.shape[1], 1) * orthogonal_to(rng, u.mT)[:, None]
    mistakes = {
        "The conjugate is missing: use U.conj().T, not U.T.": y @ u.mT @ np.linalg.pinv(u @ u.mT),
        "Use all records, not only the first ones.": (
            y[..., :inputs] @ np.linalg.pinv(u[..., :inputs])
        ),
        "Multiply by the inverse of U U^H.": y @ u.conj().mT,
    }
    return Case({"U": u, "Y": y}, [Answer("G", frf, "(F, outputs, inputs)", mistakes)])


def orthogonal_inputs(rng: Generator) -> Case:
    inputs = count(rng, 3, 6)
    first = rng.uniform(0.5, 2) * phasors(rng, inputs)
    dft = np.fft.fft(np.eye(inputs))
    turns = np.outer(np.arange(inputs), np.arange(inputs)) / inputs
    truth = np.diag(first) @ dft
    mistakes = {
        "The exponent needs a minus sign.": np.diag(first) @ dft.conj(),
        "The wrong axis is scaled: first[i] belongs to row i, which is an input.": truth.T,
        "np.exp takes radians, not degrees.": np.diag(first) @ np.exp(-360j * turns),
        "The exponent needs j, which is 1j.": np.diag(first) @ np.exp(-2 * np.pi * turns),
        "A factor of two is missing in 2 pi.": np.diag(first) @ np.exp(-1j * np.pi * turns),
        "Count i and e from 0, not from 1.": np.diag(first) @ np.roll(dft, (-1, -1), (0, 1)),
    }
    return Case({"first": first}, [Answer("U", truth, "(inputs, inputs)", mistakes)])


PARTS = (frf_at_one_line, frf_matrix, orthogonal_inputs)
