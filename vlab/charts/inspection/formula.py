"""A model as lines of LaTeX, each of which may break at its plus and minus signs."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from vlab.core.frozen import Floats
from vlab.parametric.base import Model
from vlab.parametric.blocks.curves import Curve, shape_of
from vlab.parametric.blocks.model import BlockModel
from vlab.parametric.blocks.one_branch import NonlinearModel
from vlab.parametric.box_jenkins import BoxJenkins
from vlab.parametric.dynamics import linear_part, polynomials_of
from vlab.parametric.model import TransferFunction
from vlab.parametric.state_space.model import StateSpace

_FEWEST_DIGITS, _DIGITS_WITH_A_CURVE, _MOST_DIGITS = 4, 6, 16
_FAITHFUL = 2e-3  # the relative error that rounding may add to the response
_NEGLIGIBLE = 1e-3  # of the peak, under which that error is judged against this floor
_LONGEST_FRACTION = 3  # terms; a longer one does not fit a phone
_Fraction = tuple[Floats, Floats]


class Formula(NamedTuple):
    lines: list[str]
    legend: str  # plain text


def formula_of(model: Model, output: int = 0, input: int = 0) -> Formula:
    """With as many digits as it takes to give the model's response within 0.2 %."""
    linear = linear_part(model)
    fractions = _fractions(linear, output, input)
    digits = _digits(linear, fractions)
    if isinstance(model, BlockModel | NonlinearModel):
        write = _Writer(max(digits, _DIGITS_WITH_A_CURVE), "q")
        return write.blocks(model) if isinstance(model, BlockModel) else write.one_branch(model)
    write = _Writer(digits, linear.domain)
    x, late = linear.domain, write.delay(linear)
    legend = f"G is the response from {model.inputs[input].name} to {model.outputs[output].name}, "
    legend += "with s in rad/s." if x == "s" else f"sampled at {model.fs_hz:g} Hz."
    if isinstance(model, StateSpace):
        terms = " + ".join(write.fraction(*each) for each in fractions)
        state = r"\dot x" if x == "s" else "x(t+1)"
        delayed = f"{late}\\,({terms})" if late else terms
        lines = [rf"{state} = A\,x + B\,u,\quad y = C\,x + D\,u", f"G({x}) = {delayed}"]
        return Formula(lines, f"{legend} It has a fraction for each block of A, and then D.")
    lines = write.ratio("G", "BA", *fractions[0], late)
    if (
        isinstance(model, BoxJenkins)
        and model.noise_denominator.size + model.noise_numerator.size > 2
    ):
        noise = write.ratio("H", "CD", model.noise_numerator, model.noise_denominator)
        lines = [r"y = G(z)\,u + H(z)\,e", *lines, *noise]
        legend += f" e is white noise with an rms value of {model.innovation_variance**0.5:.3g}."
    return Formula(lines, legend)


def _fractions(model: TransferFunction | StateSpace, output: int, input: int) -> list[_Fraction]:
    """Their sum is the response without its delay."""
    if isinstance(model, TransferFunction):
        return [(model.numerator[output, input], model.denominator)]
    blocks = [slice(at, at + 2) for at in range(0, len(model.A), 2)]
    b, c, none = model.B[:, [input]], model.C[[output]], np.zeros((1, 1))
    modes = [polynomials_of((model.A[at, at], b[at], c[:, at], none)) for at in blocks]
    return [*modes, (model.D[output, [input]], np.ones(1))]


def _digits(model: TransferFunction | StateSpace, fractions: list[_Fraction]) -> int:
    low, high = model.band_hz
    peaks_hz = [mode.frequency_hz for mode in model.modes if low < mode.frequency_hz < high]
    points = model._points(np.append(np.linspace(low or high / 1000, high, 200), peaks_hz))

    def response(digits: int) -> np.ndarray:
        def value(coefficients: Floats) -> np.ndarray:
            rounded = [float(f"{each:.{digits}g}") for each in coefficients]
            falling = model.domain == "s"
            return np.polyval(rounded, points) if falling else np.polyval(rounded[::-1], 1 / points)

        return np.asarray(np.sum([value(b) / value(a) for b, a in fractions], axis=0))

    exact = response(_MOST_DIGITS + 1)
    allowed = _FAITHFUL * np.maximum(np.abs(exact), _NEGLIGIBLE * np.abs(exact).max())
    tried = range(_FEWEST_DIGITS, _MOST_DIGITS)
    return next((n for n in tried if np.all(np.abs(response(n) - exact) <= allowed)), _MOST_DIGITS)


def _power(name: str, exponent: int) -> str:
    return "" if exponent == 0 else name if exponent == 1 else f"{name}^{{{exponent}}}"


class _Writer(NamedTuple):
    digits: int
    variable: str  # s has falling powers; z and q have rising powers of their inverse

    def number(self, value: float) -> str:
        mantissa, _, exponent = f"{value:.{self.digits}g}".partition("e")
        return f"{mantissa}{{\\times}}10^{{{int(exponent)}}}" if exponent else mantissa

    def sum(self, terms: Iterable[tuple[float, str]]) -> str:
        text = ""
        for value, name in terms:
            if value:
                size = self.number(abs(value))
                factors = [name] if name and size == "1" else filter(None, [size, name])
                text += (" - " if value < 0 else " + ") + r"\,".join(factors)
        return text.removeprefix(" + ").strip() or "0"

    def polynomial(self, coefficients: Floats) -> str:
        first = coefficients.size - 1 if self.variable == "s" else 0
        return self.sum((c, _power(self.variable, first - at)) for at, c in enumerate(coefficients))

    def fraction(self, numerator: Floats, denominator: Floats) -> str:
        if denominator.size == 1:
            text = self.polynomial(numerator)
            return f"({text})" if " " in text else text
        return f"\\frac{{{self.polynomial(numerator)}}}{{{self.polynomial(denominator)}}}"

    def ratio(
        self, name: str, parts: str, numerator: Floats, denominator: Floats, late: str = ""
    ) -> list[str]:
        x, late = self.variable, late and rf"\,{late}"
        if max(numerator.size, denominator.size) <= _LONGEST_FRACTION:
            return [f"{name}({x}) = {self.fraction(numerator, denominator)}{late}"]
        b, a = (f"{part}({x})" for part in parts)
        return [
            f"{name}({x}) = \\frac{{{b}}}{{{a}}}{late}",
            f"{b} = {self.polynomial(numerator)}",
            f"{a} = {self.polynomial(denominator)}",
        ]

    def delay(self, model: TransferFunction | StateSpace) -> str:
        if not model.delay_s:
            return ""
        exact = self._replace(digits=max(self.digits, _DIGITS_WITH_A_CURVE))
        if self.variable == "s":
            return f"e^{{-{exact.number(model.delay_s)}\\,s}}"
        return f"z^{{-{exact.number(model._lag)}}}"

    def one_branch(self, model: NonlinearModel) -> Formula:
        states = [f"x_{{{at}}}" for at in range(1, model.denominator.size)]
        terms = ((c, _power("z", k)) for k, c in enumerate(model.branch_polynomial, start=2))
        lines = [
            r"A(q)\,y = B(q)\,u + E(q)\,w",
            f"w = {self.sum(terms)}",
            f"z = {self.sum(zip(model.branch_input, [*states, 'u'], strict=True))}",
            f"A(q) = {self.polynomial(model.denominator)}",
            f"B(q) = {self.polynomial(model.numerator[0, 0])}",
            f"E(q) = {self.polynomial(model.branch_numerator)}",
            *[r"x_i(t+1) = x_{i+1} + b_i\,u + e_i\,w - a_i\,y"] * bool(states),
        ]
        legend = "u and y are taken from the operating point, and aᵢ, bᵢ and eᵢ multiply q⁻ⁱ."
        return Formula(lines, f"{legend} {_timing(model, 'q⁻¹ delays by one sample')}")

    def blocks(self, model: BlockModel) -> Formula:
        if not model.filters:
            return self._network(model)
        (first, second), (u, y) = model.filters, (model.input_offset[0], model.output_offset[0])
        lines: list[str] = []
        for start, name, offset, pair, parts, end in (
            ("u", "G_1", u, first, "BA", "z"),
            ("w", "G_2", y, second, "DC", "y"),
        ):
            filtered = f"{name}(q)\\,({self.sum([(1, start), (-offset, '')])})"
            if pair[1].size == 1 and np.isclose(pair[0].sum(), 1):
                lines.append(f"{end} = {start}")
            else:
                lines.append(f"{end} = {self.sum([(offset, ''), (1, filtered)])}")
                lines += self.ratio(name, parts, *pair)
            lines += self._curve(model.curves[0], "w", ["z"]) if end == "z" else []
        return Formula(lines, _timing(model, "q⁻¹ delays by one sample") + _splines(model))

    def _network(self, model: BlockModel) -> Formula:
        states = [f"x_{{{at + 1}}}" for at in range(model.order)]
        results = [f"w_{{{at + 1}}}" for at in range(len(model.curves))]
        taps = [f"z_{{{at + 1}}}" for at in range(len(model.matrix) - model.order - 1)]
        names = [*(f"{each}(t+1)" for each in states), "y", *taps]
        lines = [
            f"{name} = {self.sum(zip(row, [*states, 'u', '', *results], strict=True))}"
            for name, row in zip(names, model.matrix, strict=True)
        ]
        for result, curve in zip(results, model.curves, strict=True):
            own, taps = taps[: curve.centres.size], taps[curve.centres.size :]
            lines += self._curve(curve, result, own)
        return Formula(lines, _timing(model, "t counts the samples") + _splines(model))

    def _curve(self, curve: Curve, result: str, signals: list[str]) -> list[str]:
        names = [each.replace("z", "p") for each in signals]
        kind, size, _ = shape_of(curve)
        if kind == "sigmoid":
            terms = [
                (row[0], f"\\tanh({self.sum(zip(row[1:], ['', *names], strict=True))})")
                for row in curve.coefficients.reshape(size, -1)
            ]
        elif kind == "spline":
            terms = [(c, f"S_{{{k + 1}}}({names[0]})") for k, c in enumerate(curve.coefficients)]
        else:
            products = [
                r"\,".join(filter(None, [_power(names[0], degree - j), _power(names[-1], j)]))
                for degree in range(1, size + 1)
                for j in range(degree * (len(names) - 1) + 1)
            ]
            terms = list(zip(curve.coefficients, products, strict=True))
        scaled = [
            f"{name} = \\frac{{{self.sum([(1, z), (-centre, '')])}}}{{{self.number(half)}}}"
            for name, z, centre, half in zip(
                names, signals, curve.centres, curve.half_widths, strict=True
            )
        ]
        return [f"{result} = {self.sum([(curve.constant, ''), *terms])}", *scaled]


def _timing(model: BlockModel | NonlinearModel, start: str) -> str:
    late = f" u is the input {model.delay_s:.4g} s earlier." * bool(model.delay_s)
    return f"{start}, at {model.fs_hz:g} Hz.{late}"


def _splines(model: BlockModel) -> str:
    text = (
        " Sₖ are the cubic B-splines on equal pieces from p = −1 to 1, and go straight on beyond."
    )
    return text * any(curve.kind == "spline" for curve in model.curves)
