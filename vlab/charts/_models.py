"""Charts of how good a model is."""

from __future__ import annotations

import numpy as np

from vlab.charts import panel as style
from vlab.charts._curves import curve_chart
from vlab.charts.panel import Panel, Series, as_line_spectrum, dft_title, panel, with_unit
from vlab.core.frozen import Floats
from vlab.core.power import decibels, power
from vlab.core.words import counted
from vlab.diagnosis.comparison import Comparison
from vlab.parametric.blocks.model import BlockModel
from vlab.parametric.box_jenkins import BoxJenkins
from vlab.parametric.orders import OrderScan
from vlab.parametric.validation import Validation


def _against_output(
    result: Validation, errors: list[tuple[str, Floats, str]], bound: bool
) -> list[Panel]:
    """The first record's output and the errors, in time and in frequency."""
    data, channel = result.data, result.data.outputs[result.output]
    y = data.split()[0].y[0, result.output]
    errors = [(label, values[: y.size], color) for label, values, color in errors]
    curves = [("Output minus its mean", y - y.mean(), style.BLUE), *errors]
    time_s, frequency_hz = (
        np.arange(y.size) / data.fs_hz,
        np.fft.rfftfreq(y.size, 1 / data.fs_hz)[1:],
    )
    in_time = [
        Series(label, time_s, values, color, dash=dash)
        for (label, values, color), dash in zip(curves, ("solid", "dashed", "dotted"), strict=False)
    ]
    spectra = [
        Series(
            label,
            frequency_hz,
            decibels(power(np.fft.rfft(values, norm="forward")[1:])),
            color,
            shape,
            size=8,
        )
        for (label, values, color), shape in zip(
            curves, ("circle", "diamond", "square"), strict=False
        )
    ]
    if bound and isinstance(result.model, BoxJenkins):
        level = decibels(result.model.error_bound(frequency_hz, samples=y.size) ** 2)
        spectra.append(Series("95 % bound of the noise model", frequency_hz, level, style.GREEN))
    return [
        panel(
            in_time,
            x_title="Time (s)",
            y_title=with_unit(channel.name, channel.unit),
            title="Simulation error",
            height=180,
        ),
        panel(
            as_line_spectrum(spectra),
            x_title="Frequency (Hz)",
            y_title=dft_title(channel.unit),
            title="Spectrum of the output and the error",
            height=240,
            y_span=120,
        ),
    ]


def _correlation(title: str, lags: Floats, values: Floats, bound: float) -> Panel:
    ends = lags[[0, -1]]
    series = [
        Series("Correlation", lags, values, style.BLUE, "circle", stems=True),
        *(
            Series("95 % bound", ends, np.full(2, sign * bound), style.ORANGE, dash="dashed")
            for sign in (1, -1)
        ),
    ]
    return panel(
        series, x_title="Lag (samples)", y_title="Correlation (−1 to 1)", title=title, height=150
    )


def validation_chart(result: Validation) -> list[Panel]:
    lags = result.lags.astype(float)
    return [
        *_against_output(result, [("Simulation error", result.error[0], style.RED)], bound=True),
        _correlation(
            "Autocorrelation of the residuals",
            lags[lags > 0],
            result.autocorrelation[lags > 0],
            result.autocorrelation_bound,
        ),
        _correlation(
            "Correlation of the residuals with the input",
            lags,
            result.cross_correlation,
            result.cross_correlation_bound,
        ),
    ]


def comparison_chart(result: Comparison) -> list[Panel]:
    errors = [
        ("Error of the linear model", result.linear.error[0], style.RED),
        ("Error of the nonlinear model", result.nonlinear.error[0], style.GREEN),
    ]
    model = result.nonlinear.model
    curves = curve_chart(model) if isinstance(model, BlockModel) else []
    return [*_against_output(result.linear, errors, bound=False), *curves]


def order_chart(scan: OrderScan) -> list[Panel]:
    sizes = np.array([model.parameters.size for model in scan.models], dtype=float)
    levels, best = decibels(scan.costs), [scan.models.index(scan.best)]
    zeros, poles = scan.orders[best[0]]
    series = [
        Series("Fitted orders", sizes, levels, style.BLACK, "circle"),
        Series(
            f"Best: {counted(zeros, 'zero')}, {counted(poles, 'pole')}",
            sizes[best],
            levels[best],
            style.RED,
            "diamond",
            size=120,
        ),
    ]
    return [
        panel(
            series,
            x_title="Parameters (count)",
            y_title="Cost (dB)",
            title="Order scan",
            height=240,
        )
    ]
