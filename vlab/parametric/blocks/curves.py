"""Static curves of one or two signals."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vlab.core import checks as check
from vlab.core.errors import InputError
from vlab.core.frozen import Floats, Frozen, frozen
from vlab.core.words import counted

Kind = Literal["polynomial", "spline", "sigmoid"]
KINDS = ("polynomial", "spline", "sigmoid")
_KEPT_SAMPLES = 400  # enough to show where the data lay
_MATCHED_SAMPLES = 2000
_USUAL_BEND = 10.0  # rms second derivative of a curve that spans about 1, over a range of 2
_STRAIGHT = 1e-5  # of that, for a curve that has not been fitted yet
_LEAST_BEND = 0.05  # of the mean one, so that a straight part can still come to bend
_USUAL_HEIGHT = 1.0  # of a sigmoid, in signals of unit rms


class Shape(NamedTuple):
    """A family of curves."""

    kind: Kind
    size: int  # the degree, or the number of pieces or sigmoids
    signals: int = 1

    @property
    def coefficient_count(self) -> int:
        return {
            "polynomial": self.size if self.signals == 1 else self.size * (self.size + 3) // 2,
            "spline": self.size + 3,
            "sigmoid": self.size * (self.signals + 2),
        }[self.kind]

    def __str__(self) -> str:
        text = {
            "polynomial": f"polynomial of degree {self.size}",
            "spline": f"spline of {counted(self.size, 'piece')}",
            "sigmoid": counted(self.size, "sigmoid"),
        }[self.kind]
        return text + " in two signals" * (self.signals == 2)


@frozen
class Curve(Frozen):
    """A static curve w = f(z), or f(z₁, z₂). Call it with values of its signals.

    It takes each signal as p = (z − centre) / half width, and a second one as q.

    Attributes:
        kind: "polynomial", "spline" or "sigmoid".
        coefficients: Of p, p², … or of p, q, p², p q, q², …. Or of the cubic B-splines on equal
            pieces from p = −1 to 1, beyond which the curve goes straight on. Or a, b, c (and d) of
            each term a tanh(b + c p + d q).
        constant: Is added to that.
        centres: One for each signal.
        half_widths: The same.
        samples: [signal, sample]: where the fitted data lay, with its extremes.
        labels: What each signal is, and then what w is, as far as that is known.
    """

    kind: Kind
    coefficients: Floats
    constant: float = 0.0
    centres: Floats
    half_widths: Floats
    samples: Floats
    labels: tuple[str, ...] = ()

    def __call__(self, *signals: ArrayLike) -> Floats:
        if len(signals) != self.centres.size:
            raise InputError(
                f"This curve takes {counted(self.centres.size, 'signal')}, not {len(signals)}"
            )
        arrays = [check.real_array("signals", each) for each in signals]
        try:
            z = np.array(np.broadcast_arrays(*arrays))
        except ValueError:
            raise InputError("The signals must have the same shape") from None
        values = basis(self, z.reshape(len(z), -1)) @ self.coefficients[heights(self)]
        return np.asarray(values.reshape(z.shape[1:]) + self.constant)


def shape_of(curve: Curve) -> Shape:
    signals, count = curve.centres.size, curve.coefficients.size
    degree = count if signals == 1 else int(np.sqrt(2 * count + 2.25) - 1.5)
    sizes = {"polynomial": degree, "spline": count - 3, "sigmoid": count // (signals + 2)}
    return Shape(curve.kind, sizes[curve.kind], signals)


def is_whole(curve: Curve) -> bool:
    """Whether the sizes fit each other. Compiled code would read past the end of a short array."""
    kind, size, signals = shape = shape_of(curve)
    return (
        signals in ((1,) if kind == "spline" else (1, 2))
        and size > 0
        and curve.coefficients.shape == (shape.coefficient_count,)
        and curve.centres.shape == curve.half_widths.shape == curve.samples.shape[:-1] == (signals,)
        and bool(np.all(curve.half_widths != 0))
    )


def heights(curve: Curve) -> slice:
    """The coefficients in which the curve is linear."""
    return slice(None, None, curve.centres.size + 2 if curve.kind == "sigmoid" else 1)


def basis(curve: Curve, z: Floats) -> Floats:
    """[sample, height], for the signals [signal, sample]."""
    scaled = (z.T - curve.centres) / curve.half_widths
    p, q, (kind, size, signals) = scaled[:, 0], scaled[:, -1], shape_of(curve)
    if kind == "sigmoid":
        units = curve.coefficients.reshape(size, -1)
        return np.asarray(np.tanh(units[:, 1] + scaled @ units[:, 2:].T))
    if kind == "polynomial":
        powers = [(d - j, j) for d in range(1, size + 1) for j in range(d * (signals - 1) + 1)]
        return np.column_stack([p**i * q**j for i, j in powers])
    inside = p.clip(-1, 1)
    away = (inside[:, None] + 1) * size / 2 - np.arange(-1, size + 2)
    outer, inner = np.maximum(2 - np.abs(away), 0), np.maximum(1 - np.abs(away), 0)
    slopes = np.sign(away) * (4 * inner**2 - outer**2) * size / 4
    return np.asarray((outer**3 - 4 * inner**3) / 6 + (p - inside)[:, None] * slopes)


def flat_curve(shape: Shape, z: Floats) -> Curve:
    """A curve of height 0 that spans the signals [signal, sample]."""
    kind, size, signals = shape
    low, high = z.min(axis=1), z.max(axis=1)
    centres, half_widths = (low + high) / 2, np.where(high > low, (high - low) / 2, 1.0)
    if kind == "sigmoid":
        # Spread over where the data lies, and with two signals over the directions too.
        angles = np.pi * (np.arange(size) * 0.382 % 1) * (signals - 1)
        directions = np.column_stack([np.cos(angles), np.sin(angles)])[:, :signals]
        along = directions @ ((z.T - centres) / half_widths).T
        shares = (np.arange(size) + 0.5) / size
        places = [
            (np.quantile(row, share) + 2 * share - 1) / 2
            for row, share in zip(along, shares, strict=True)
        ]
        steepness = 2.0 if signals == 2 else max(size, 2.0)
        units = [np.zeros(size), -steepness * np.array(places), steepness * directions]
        coefficients = np.column_stack(units).ravel()
    else:
        coefficients = np.zeros(shape.coefficient_count)
    return Curve(
        kind=kind,
        coefficients=coefficients,
        centres=centres,
        half_widths=half_widths,
        samples=some_of(z),
    )


def some_of(z: Floats) -> Floats:
    """Samples [signal, sample] at equal steps in the rank of each signal."""
    ranks = np.linspace(0, z.shape[1] - 1, _KEPT_SAMPLES // len(z)).astype(int)
    return z[:, np.unique(np.argsort(z, axis=1)[:, ranks])]


def subdivided(curve: Curve, shape: Shape, z: Floats) -> Curve:
    """A curve of height 0 with more pieces, on the span of this spline or with these sigmoids."""
    finer = replace(flat_curve(shape, z), centres=curve.centres, half_widths=curve.half_widths)
    if curve.kind != "sigmoid":
        return finer
    added = flat_curve(shape._replace(size=shape.size - shape_of(curve).size), z)
    coefficients = np.append(curve.coefficients, added.coefficients)
    coefficients[heights(curve)] = 0
    return replace(finer, coefficients=coefficients)


def nearest_curve(curve: Curve, z: Floats, w: Floats) -> tuple[Curve, float]:
    """The curve with the heights that come nearest to w, and the constant that it leaves."""
    step = -(-w.size // _MATCHED_SAMPLES)
    at = np.concatenate([np.arange(0, w.size, step), z.argmin(axis=1), z.argmax(axis=1)])
    rows = basis(curve, z[:, at])
    means, rough = rows.mean(axis=0), 1e-2 * roughness(curve)[:, heights(curve)]
    target = np.append(w[at] - w[at].mean(), np.zeros(len(rough)))
    found = np.linalg.lstsq(np.vstack([rows - means, rough]), target, rcond=1e-10)[0]
    coefficients = curve.coefficients.copy()
    coefficients[heights(curve)] = found
    return replace(curve, coefficients=coefficients), float(w[at].mean() - means @ found)


def roughness(curve: Curve) -> Floats:
    """Rows that turn the coefficients into numbers which are about 1 for a usual curve.

    Kept small, they settle what the data leaves open, such as a piece that holds no sample.
    """
    unit = np.eye(curve.coefficients.size)
    if curve.kind == "spline":
        rows, usual = np.diff(unit, 2, axis=0), _USUAL_BEND * (2 / shape_of(curve).size) ** 1.5
        bends = np.abs(rows @ curve.coefficients)
        if bends.mean() < _STRAIGHT * usual:
            return np.asarray(rows / usual)
        # In effect a charge on the sum of the bends: kinks may stay, and straight parts stay so.
        mean = min(bends.mean(), usual)
        return np.asarray(rows / np.sqrt((bends + _LEAST_BEND * mean) * mean)[:, None])
    return unit[heights(curve)] / _USUAL_HEIGHT if curve.kind == "sigmoid" else unit[:0]
