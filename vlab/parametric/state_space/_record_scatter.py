"""The default bounds of a fit in time: the jackknife's, or else those of the residuals' spectra."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from vlab.core.frozen import Floats
from vlab.parametric.bounds import (
    BLOCKS,
    FEWEST_BLOCKS,
    FREEDOM_OF_A_SPECTRUM,
    MEMORIES_PER_BLOCK,
    MOST_GROUPS,
    MOST_LEVERAGE,
    SAMPLES_PER_PARAMETER,
    Bounds,
    Scatter,
)
from vlab.parametric.polynomials import noise_density
from vlab.parametric.state_space._least_squares import Block, Point
from vlab.parametric.state_space._modal_form import ModalForm
from vlab.parametric.state_space._scatter import jackknife, sums_of
from vlab.parametric.state_space._search import Problem

_Sums = list[tuple[Floats, Floats]]
_TIME_CONSTANTS_OF_MEMORY = 3  # a response falls to 5 % in them


def refit_of_records(problem: Problem, point: Point, root: Floats) -> Bounds:
    """The data is split as in `bounds_from_residuals`, with all outputs at the same samples."""
    outputs, size = len(point.form.c), root.shape[1]
    if point.values < (fewest := FEWEST_BLOCKS * SAMPLES_PER_PARAMETER * size):
        needed = f"{-(-fewest // outputs)} samples for this model"
        return Bounds(None, f"needs at least {needed}, and the data has {point.values // outputs}")
    ends = np.cumsum([0, *(block.target.size for block in point.blocks[::outputs])])
    records, samples = ends.size - 1, int(ends[-1])
    if records >= BLOCKS // 2:
        groups = min(records, MOST_GROUPS)
        edges = ends[np.arange(groups + 1) * records // groups]
    else:
        poles = (point.form.modes()[0] - problem.axis.margin) * problem.axis.unit
        decay = np.abs(np.log(np.abs((1 + poles) / (1 - poles)) + 1e-300)).min() + 1e-300
        memory = _TIME_CONSTANTS_OF_MEMORY / decay
        shortest = max(MEMORIES_PER_BLOCK * memory, SAMPLES_PER_PARAMETER * size / outputs)
        groups = max(min(BLOCKS, int(samples / shortest)), 1)
        edges = np.arange(groups + 1) * samples // groups
    if groups >= FEWEST_BLOCKS:
        starts = np.repeat(ends[:-1], outputs)
        sums = [sums_of(_stretch(point, a - starts, b - starts), root) for a, b in pairwise(edges)]
        if max(np.linalg.eigvalsh(hessian)[-1] for hessian, _ in sums) <= MOST_LEVERAGE:
            without: _Sums = [(np.eye(size) - hessian, -gradient) for hessian, gradient in sums]
            return Bounds(None, partial(_jackknife, problem, point.form, root, without))
    return Bounds(None, partial(_sandwich, problem, point.form, root), from_noise=True)


def _stretch(point: Point, firsts: Floats, lasts: Floats) -> Point:
    """These samples of each block."""
    blocks: list[Block] = []
    for block, first, last in zip(point.blocks, firsts, lasts, strict=True):
        own = slice(max(first, 0), max(last, 0))
        if (signals := block.signals[:, own]).size:
            products = blocks[-1].products if block.output else signals @ signals.T
            blocks.append(
                replace(block, signals=signals, products=products, target=block.target[own])
            )
    return Point(point.form, blocks)


# These find the signals again, which would be too large to keep with a model.


def _jackknife(problem: Problem, form: ModalForm, root: Floats, without: _Sums) -> Scatter:
    return jackknife(problem, problem.at(form), root, without)


def _sandwich(problem: Problem, form: ModalForm, root: Floats) -> Scatter:
    """The scatter that noise causes, with the spectra and the correlations of the residuals."""
    point, outputs = problem.at(form), len(form.c)
    derivatives = [
        (mapping @ root[places]).T @ block.signals
        for block, (places, mapping) in zip(point.blocks, point.mappings, strict=True)
    ]
    rows, innovations = [], []
    for output in range(outputs):
        residuals = np.concatenate(point.residuals[output::outputs])
        amplitude = np.sqrt(noise_density(residuals, residuals.size))
        spectrum = np.fft.rfft(np.hstack(derivatives[output::outputs]))
        rows.append(np.fft.irfft(spectrum * amplitude, residuals.size))
        white = np.fft.irfft(np.fft.rfft(residuals) / amplitude, residuals.size)
        innovations.append(white / (np.linalg.norm(white) + 1e-300))
    mixing = np.linalg.qr(np.transpose(innovations), mode="r")
    mixed = np.hstack(list(np.tensordot(mixing, rows, 1)))
    mixed *= np.sqrt(point.values / (point.values - root.shape[1]))
    return Scatter(np.linalg.qr(mixed.T, mode="r") @ root.T, FREEDOM_OF_A_SPECTRUM)
