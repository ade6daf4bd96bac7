"""Multisines: sums of sines that all fit a whole number of times in one period."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from vlab.core import checks as check
from vlab.core.errors import InputError
from vlab.core.frozen import Floats, frozen
from vlab.core.words import counted
from vlab.signals.grids import GRIDS, Grid, select_lines
from vlab.signals.noise import Noise, NoiseSource, PeriodicNoise
from vlab.signals.phases import PHASES, Phases, choose_phases, orthogonal_turns, synthesize
from vlab.signals.signal import PeriodicSignal
from vlab.signals.spectrum import Amplitude, Spectrum

Design = Literal["orthogonal", "zippered"]
DESIGNS: tuple[str, ...] = get_args(Design)


@frozen
class Multisine(PeriodicSignal):
    """Realizations of a multisine, made by `vlab.multisine`.

    Attributes:
        amplitudes: |U| for U = rfft(u)/N, which is half a sine's peak: [excited line, input].
        offset: The mean value of each input.
        grid: How the excited lines were chosen.
        phases: How the phases were chosen.
    """

    amplitudes: Floats
    offset: Floats
    grid: Grid
    phases: Phases
    _spectrum: Spectrum

    def __post_init__(self) -> None:
        super().__post_init__()
        self._normalize(amplitudes=self.amplitudes.copy(), offset=self.offset.copy())

    def redraw(self, *, realizations: int, seed: int | None = None) -> Multisine:
        """New `realizations` on the same lines, with phases from `seed`."""
        realizations = check.count("realizations", realizations)
        inputs = self.offset.size
        records = inputs if self.zipper is None else 1
        check.total_samples(period=self.period, realizations=realizations, inputs=inputs * records)
        rng = check.generator(seed, "phases")
        phases = np.zeros((realizations, 1, inputs, self.excited.size))
        for channel, amplitudes in enumerate(self.amplitudes.T):
            own = amplitudes > 0
            phases[:, 0, channel, own] = choose_phases(
                self.phases, self.excited[own], amplitudes[own], realizations, rng
            )
        if records > 1:
            phases = phases + orthogonal_turns(self.phases, phases.shape, rng)
        waves = synthesize(self.excited, self.amplitudes.T, phases, self.period)
        samples = self.offset[:, None] + waves.reshape(-1, inputs, self.period)
        description = {**self.description, "realizations": realizations, "phase_seed": seed}
        return replace(self, samples=samples, description=description)

    def equivalent_noise(
        self, *, samples: int | None = None, realizations: int = 1, seed: int | None = None
    ) -> Noise:
        """Gaussian noise with the same power in every frequency interval (Riemann-equivalent).

        It has `realizations` records from `seed`, of `samples` each: by default one period.
        """
        length = self.period if samples is None else samples
        return self._noise_source().once(length, realizations, seed)

    def equivalent_periodic_noise(
        self, *, realizations: int = 1, seed: int | None = None
    ) -> PeriodicNoise:
        """Like `equivalent_noise`, `realizations` from `seed`, but repeating with this period."""
        return self._noise_source().periodic(self.period, realizations, seed)

    def _noise_source(self) -> NoiseSource:
        if not self.grid.endswith("log") or self.excited.size < 2:
            return NoiseSource(spectrum=self._spectrum)
        # Lines that thin out each stand for a wider interval, so the density falls.
        edges = np.concatenate([self.excited[:1], self.excited, self.excited[-1:]])
        widths = (edges[2:] - edges[:-2]) / 2
        shape = self._spectrum.shape(self.frequency_hz)
        density = np.column_stack([self.frequency_hz, shape / np.sqrt(widths)])
        band_hz = (float(self.frequency_hz[0]), float(self.frequency_hz[-1]))
        return NoiseSource(spectrum=replace(self._spectrum, amplitude=density, band_hz=band_hz))


def multisine(
    *,
    fs_hz: float,
    period: int,
    band_hz: tuple[float, float] | None = None,
    rms: ArrayLike = 1.0,
    offset: ArrayLike = 0.0,
    amplitude: Amplitude = None,
    grid: Grid = "full",
    group: int = 4,
    lines_per_decade: int = 30,
    phases: Phases = "random",
    inputs: int = 1,
    design: Design = "orthogonal",
    realizations: int = 1,
    seed: int | None = None,
) -> Multisine:
    """Design a multisine. All realizations share their lines and amplitudes.

    Args:
        fs_hz: The sampling rate.
        period: Samples in one period. Lines are fs_hz / period apart.
        band_hz: The lowest and highest frequency. By default all below half of fs_hz.
        rms: The rms value, without the offset.
        offset: The mean value.
        amplitude: The relative amplitude of the lines: a function of frequency in Hz, or
            (frequency_hz, amplitude) pairs to interpolate. Flat by default.
        grid: "full" excites every line and "odd" every odd one. "odd-random" leaves one odd
            line of each group out, to detect odd distortion. "log" and "odd-log" take the
            lines, or odd lines, nearest to a logarithmic spacing.
        group: Odd lines per group of the "odd-random" grid.
        lines_per_decade: The density of the logarithmic grids.
        phases: "random" gives a Gaussian amplitude distribution, which the theory of the BLA
            assumes. "schroeder" (the same in each realization) and "min-crest" give low peaks.
        inputs: The number of channels. `rms` and `offset` may give a value for each.
        design: For several inputs. "orthogonal" puts all on the same lines, and takes a record
            for each input in every realization; its condition number is 1. "zippered" deals the
            lines out in turn, so one record will do, at a lower resolution.
        realizations: M, how many sets of phases to draw.
        seed: Fixes the detection lines and the phases.
    """
    spectrum = Spectrum.of(inputs, rms, offset, fs_hz=fs_hz, band_hz=band_hz, amplitude=amplitude)
    period = check.count("period", period, minimum=4)
    check.total_samples(period=period, inputs=spectrum.inputs)
    check.choice("grid", grid, GRIDS)
    check.choice("phases", phases, PHASES)
    check.choice("design", design, DESIGNS)
    group = check.count("group", group, minimum=2)
    lines_per_decade = check.count("lines_per_decade", lines_per_decade)
    if grid.startswith("odd") and period % 2:
        raise InputError(
            f"period={period} must be even for grid={grid!r}, or aliasing mixes odd and even lines"
        )
    rng = check.generator(seed, "grid")
    lines = select_lines(spectrum.lines(period), grid, group, lines_per_decade, rng)
    shape = spectrum.shape(lines * spectrum.fs_hz / period)
    lines, shapes = lines[shape > 0], np.tile(shape[shape > 0, None], spectrum.inputs)
    zipper = None
    if design == "zippered" and spectrum.inputs > 1:
        if lines.size < spectrum.inputs:
            raise InputError(
                f"band_hz holds {counted(lines.size, 'line')}, too few for inputs={inputs}"
            )
        zipper = np.arange(lines.size) % spectrum.inputs
        shapes *= zipper[:, None] == np.arange(spectrum.inputs)
    choices = {"period": period, "grid": grid, "group": group, "phases": phases, "seed": seed}
    silent = Multisine(
        samples=np.zeros((spectrum.inputs, period)),
        fs_hz=spectrum.fs_hz,
        excited=lines,
        zipper=zipper,
        amplitudes=shapes * spectrum.rms / np.sqrt(2 * np.sum(shapes**2, axis=0)),
        offset=spectrum.offset,
        grid=grid,
        phases=phases,
        description={"kind": "multisine", **spectrum.describe(), **choices, "design": design},
        _spectrum=spectrum,
    )
    return silent.redraw(realizations=realizations, seed=seed)
