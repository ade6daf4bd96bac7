"""The prediction errors of y = B/F u + C/D e, their derivatives, and starting values."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vlab.core.frozen import Floats
from vlab.parametric._descent import Linearized
from vlab.parametric._time_data import delayed, radius

_SAMPLES_FOR_STARTING = 20_000  # a start needs no precision, and this bounds its time
_MARGIN = 1 - 1e-7  # the largest radius of a root of F or C, as the predictor must be stable
_START_RADIUS = 0.9999  # inside that margin, so that the descent has room to move
_WELL_CONDITIONED = 1e-9  # the normal equations then keep enough digits for a start
_RANK_TOLERANCE = 1e-10  # weaker directions would only magnify rounding
_SETTLED = 1e-14  # of the final value of a step response; a smaller change is rounding


def run(
    numerator: Floats | list[float], denominator: Floats | list[float], values: Floats
) -> Floats:
    from scipy.signal import lfilter

    return np.asarray(lfilter(numerator, denominator, values))


def _monic(coefficients: Floats) -> Floats:
    return np.concatenate([[1.0], coefficients])


def _stabilized(polynomial: Floats) -> Floats:
    """With its roots mirrored into the unit circle, and off its edge."""
    roots = np.roots(polynomial)
    radii = np.abs(roots)
    if not np.any(radii > _START_RADIUS):
        return polynomial
    moved = np.minimum(np.minimum(radii, 1 / np.maximum(radii, 1e-300)), _START_RADIUS)
    return np.asarray(np.poly(moved * np.exp(1j * np.angle(roots))).real)


def _regress(rows: Floats, target: Floats, skip: int) -> Floats:
    rows, target = rows[:, skip:], target[skip:]
    products = rows @ rows.T
    eigenvalues, eigenvectors = np.linalg.eigh(products)
    if eigenvalues[0] > _WELL_CONDITIONED * eigenvalues[-1]:
        return np.asarray(eigenvectors @ (eigenvectors.T @ (rows @ target) / eigenvalues))
    return np.asarray(np.linalg.lstsq(rows.T, target, rcond=_RANK_TOLERANCE)[0])


@dataclass(frozen=True)
class Structure:
    """The orders. Parameters are B, then F, C and D without their leading 1."""

    zeros: int
    poles: int
    noise_zeros: int
    noise_poles: int
    delay: int

    @property
    def size(self) -> int:
        return self.zeros + 1 + self.poles + self.noise_zeros + self.noise_poles

    @property
    def input_lags(self) -> range:
        return range(self.delay, self.delay + self.zeros + 1)

    def split(self, parameters: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """B with its delay as leading zeros, F, C and D."""
        first, second = self.zeros + 1, self.zeros + 1 + self.poles
        third = second + self.noise_zeros
        b = np.concatenate([np.zeros(self.delay), parameters[:first]])
        f, c, d = parameters[first:second], parameters[second:third], parameters[third:]
        return b, _monic(f), _monic(c), _monic(d)

    def nuisance(self, denominator: Floats, length: int) -> Floats:
        """An orthonormal basis [sample, column] for what a start and an offset add to the errors.

        They are estimated for each record, by projecting them out.
        """
        plant = max(self.delay + self.zeros, self.poles)
        count = max(plant + self.noise_poles, self.noise_zeros + self.poles)
        step = run([1.0], denominator, np.ones(length))
        # Differences of the step are the impulse response, without its slow subnormal numbers.
        impulse = np.diff(step, prepend=0)
        # Once the step has settled to rounding, all rows are alike, and one can stand for them.
        moving = np.flatnonzero(~(np.abs(impulse) <= _SETTLED * abs(step[-1])))
        head = min(length, int(moving.max(initial=0)) + count + 2)
        columns = np.vstack([delayed(impulse[:head], range(count)), step[:head]])
        weight = np.sqrt(length - head + 1)
        columns[:, -1] *= weight
        basis = np.empty((length, min(head, count + 1)), order="F")
        basis[:head] = np.linalg.qr(columns.T).Q
        basis[head - 1 :] = basis[head - 1] / weight
        return basis

    def errors(self, parameters: Floats, u: Floats, y: Floats) -> Floats:
        """[record, sample]."""
        return self._errors(parameters, u, y)[0]

    def _errors(self, parameters: Floats, u: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
        b, f, c, d = self.split(parameters)
        denominator = np.convolve(c, f)
        equation = run([1.0], denominator, run(f, [1.0], y) - run(b, [1.0], u))
        raw, basis = run(d, [1.0], equation), self.nuisance(denominator, u.shape[-1])
        return raw - (raw @ basis) @ basis.T, equation, basis

    def cost(self, parameters: Floats, u: Floats, y: Floats) -> float:
        _, f, c, _ = self.split(parameters)
        if not np.isfinite(parameters).all() or max(radius(f), radius(c)) > _MARGIN:
            return np.inf
        return float(np.sum(self.errors(parameters, u, y) ** 2))

    def linearize(self, parameters: Floats, u: Floats, y: Floats) -> Linearized:
        _, f, c, d = self.split(parameters)
        errors, equation, basis = self._errors(parameters, u, y)
        denominator = np.convolve(c, f)
        by_b, by_f = -run(d, denominator, u), run(d, denominator, y) - run([1.0], f, errors)
        by_c = -run([1.0], c, errors)
        lags = [
            self.input_lags,
            *(range(1, n + 1) for n in (self.poles, self.noise_zeros, self.noise_poles)),
        ]
        records: Linearized = []
        for residual, *signals in zip(errors, by_b, by_f, by_c, equation, strict=True):
            rows = np.vstack([delayed(*pair) for pair in zip(signals, lags, strict=True)])
            rows -= (rows @ basis) @ basis.T
            records.append((residual, rows))
        return records

    def starts(self, u: Floats, y: Floats) -> list[Floats]:
        """From a long ARX model: from the data that it whitens, and from what it simulates.

        On the plain data, coloured noise would pull the first guess into a wrong valley.
        """
        u, y = (records[0, :_SAMPLES_FOR_STARTING] for records in (u, y))
        u, y = u - u.mean(), y - y.mean()
        arx_order = min(max(20, 2 * self.size), u.size // 6)
        lags = range(self.delay, self.delay + arx_order)
        rows = np.vstack([-delayed(y, range(1, arx_order + 1)), delayed(u, lags)])
        arx_denominator, arx_numerator = np.split(_regress(rows, y, arx_order + self.delay), 2)
        whitening = _monic(arx_denominator)
        clean = (
            run(np.pad(arx_numerator, (self.delay, 0)), whitening, u)
            if radius(whitening) < 1
            else y
        )
        starts = []
        for pair in (
            (run(whitening, [1.0], u)[arx_order:], run(whitening, [1.0], y)[arx_order:]),
            (u, clean),
        ):
            b, f = self._plant_start(*pair)
            residual = y - run(np.pad(b, (self.delay, 0)), f, u)
            starts.append(
                np.concatenate([b, f[1:], self._noise_start(residual[u.size // 10 :], arx_order)])
            )
        return starts

    def _plant_start(self, u: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Steiglitz and McBride's iteration."""
        f: Floats = np.ones(1)
        for _ in range(8 if self.poles else 1):
            filtered_u, filtered_y = run([1.0], f, u), run([1.0], f, y)
            # The last rows take up the start of the record.
            impulse = np.diff(run([1.0], f, np.ones(u.size)), prepend=0)
            start = delayed(impulse, range(max(self.input_lags[-1], self.poles)))
            rows = np.vstack(
                [
                    delayed(filtered_u, self.input_lags),
                    -delayed(filtered_y, range(1, self.poles + 1)),
                    start,
                ]
            )
            solution = _regress(rows, filtered_y, 0)
            b, f = (
                solution[: self.zeros + 1],
                _stabilized(_monic(solution[self.zeros + 1 :][: self.poles])),
            )
        return b, f

    def _noise_start(self, noise: Floats, arx_order: int) -> Floats:
        """Hannan and Rissanen's two regressions."""
        if not self.noise_zeros + self.noise_poles:
            return np.zeros(0)
        past = delayed(noise, range(1, arx_order + 1))
        white = noise - _regress(past, noise, arx_order) @ past
        rows = np.vstack(
            [
                delayed(white, range(1, self.noise_zeros + 1)),
                -delayed(noise, range(1, self.noise_poles + 1)),
            ]
        )
        c, d = np.split(_regress(rows, noise - white, 2 * arx_order), [self.noise_zeros])
        return np.concatenate([_stabilized(_monic(c))[1:], _stabilized(_monic(d))[1:]])
