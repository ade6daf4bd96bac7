"""The response to a swept sine: its envelope, its harmonics and its time-frequency map."""

from __future__ import annotations

import numpy as np

from vlab.core import checks as check
from vlab.core.data import Record
from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Complexes, Floats, Frozen, frozen
from vlab.core.power import power
from vlab.nonparametric.aperiodic import require_record

_CYCLES_PER_STEP = 4  # enough for the window to separate the harmonics
_SAMPLES_PER_STEP = 64  # at least, so that a step holds whole cycles to within a sample in 64
_FEWEST_STEPS = 4  # fewer show no envelope
_MAP_COLUMNS, _MAP_CYCLES = 80, 16
# Hertz per second over the squared half-power bandwidth, at which a peak reads about 5 % low.
_FASTEST = 0.4
_SMOOTHING = 0.15  # of √rate, which is about the narrowest resonance that a sweep can follow
_RATE_STEPS = 9  # near a peak; their median steadies the rate
_FAST_RISE = 2  # times √rate; an envelope that takes longer to rise is climbing to a jump

# Recognizing a sweep by its constant envelope and its rising phase.
_SILENT = 0.1  # of the envelope's peak; such samples are a pause, and do not set the usual level
_SWITCHED_ON = 0.7  # of the usual level, which leaves out the fades at the ends
_DIP, _MOST_DIPS = 0.25, 0.02  # Gaussian noise is under a quarter of its median 4 % of the time
_MOST_BACKWARDS = 0.1  # of the samples; noise on a slow sweep turns its phase back at a few


@frozen
class SweptResponse(Frozen):
    """A sweep in steps of at least four cycles, in the order in which they were played.

    Attributes:
        data: The record.
        frequency_hz: The instantaneous frequency at each step.
        upper_envelope: The highest value of each output in each step, [step, output].
        lower_envelope: The lowest.
        harmonics: The complex amplitude of order 1, 2 and so on, with phases against the swept
            signal's: [step, order, output]. NaN above half the sampling rate.
        map_sweep_hz: The instantaneous frequency at each column of the map.
        map_frequency_hz: The frequency of each of its rows.
        map_amplitude: The short-time spectrum, [column, row, output].
        sample_frequency_hz: The instantaneous frequency at each sample; NaN outside the sweep.
        warnings: Those of the data, and whether the sweep is too fast.
    """

    data: Record
    frequency_hz: Floats
    upper_envelope: Floats
    lower_envelope: Floats
    harmonics: Complexes
    map_sweep_hz: Floats
    map_frequency_hz: Floats
    map_amplitude: Floats
    sample_frequency_hz: Floats
    warnings: tuple[Notice, ...]

    @property
    def peak_hz(self) -> Floats:
        """For each output, where its first harmonic is largest."""
        return np.asarray(self.frequency_hz[np.abs(self.harmonics[:, 0]).argmax(axis=0)])

    @property
    def steepest_hz(self) -> Floats:
        """For each output, where its first harmonic changes fastest: at the jump, if it has one."""
        at = np.abs(np.diff(np.abs(self.harmonics[:, 0]), axis=0)).argmax(axis=0)
        return np.asarray((self.frequency_hz[at] + self.frequency_hz[at + 1]) / 2)


def analyze_swept_sine(data: Record, *, orders: int = 5, input: int | None = None) -> SweptResponse:
    """Follow the outputs through a sweep, up or down, linear or logarithmic.

    φ(t) is the phase of the swept signal, from its Hilbert transform. Σ runs over a step of whole
    cycles, with a Hann window w:

        frequency = (dφ/dt) / 2π,    harmonic k = 2 Σ w y exp(−jkφ) / Σ w

    A sweep is too fast when its rate, in Hz/s, exceeds 0.4 × (half-power bandwidth in Hz)².

    Source: the paper, "Swept sine test", has the envelope, the map and the square of the bandwidth.
    The formula for the harmonics and the factor 0.4 are our own addition.

    Args:
        data: One record. The frequency is read from its reference, or else from its input.
        orders: The highest harmonic to follow.
        input: The input that is swept. By default the one that varies most.
    """
    check.instance("data", data, Record, "measure with vlab.swept_sine")
    if len(data.u) > 1:
        raise InputError(f"data has {len(data.u)} records: give one sweep at a time")
    drives = (data.u if data.r is None else data.r)[0]
    input = (
        int(drives.std(axis=1).argmax())
        if input is None
        else check.index("input", input, len(drives))
    )
    require_record(
        Record(
            u=drives[input],
            y=data.y,
            fs_hz=data.fs_hz,
            inputs=(data.inputs[input],),
            outputs=data.outputs,
        )
    )
    start, cycles = _cycles(drives[input])
    y = data.y[0, :, start : start + cycles.size]
    y = y - y.mean(axis=1, keepdims=True)

    per_step = max(
        _CYCLES_PER_STEP, int(np.ceil(_SAMPLES_PER_STEP * (cycles[-1] - cycles[0]) / cycles.size))
    )
    marks = np.arange(np.ceil(cycles[0]), cycles[-1], per_step)
    if marks.size < _FEWEST_STEPS + 1:
        raise InputError(f"The sweep has {cycles[-1] - cycles[0]:.0f} cycles, too few to follow")
    times = np.interp(marks, cycles, np.arange(cycles.size))
    frequency_hz, middles = per_step * data.fs_hz / np.diff(times), (times[1:] + times[:-1]) / 2
    edges = np.ceil(times).astype(np.int64)

    def by_step(operation: np.ufunc, values: Complexes | Floats) -> Complexes:
        return np.asarray(operation.reduceat(values, edges, axis=-1)[..., :-1].T)

    # A window over each step keeps the large first harmonic out of the small ones.
    window = np.sin(np.pi * (cycles - marks[0]) / per_step) ** 2
    ks = np.arange(1, check.count("orders", orders, maximum=100) + 1)
    sums = [by_step(np.add, y * window * np.exp(-2j * np.pi * k * cycles)) for k in ks]
    harmonics = 2 * np.stack(sums, axis=1) / by_step(np.add, window)[:, None, None]
    harmonics[np.outer(frequency_hz, ks) >= data.fs_hz / 2] = np.nan

    per_sample = np.full(data.u.shape[-1], np.nan)
    per_sample[start : start + cycles.size] = np.interp(
        np.arange(cycles.size), middles, frequency_hz
    )
    centres, rows, spectra = _map(
        y, data.fs_hz, float(np.median(frequency_hz)), (ks[-1] + 1) * frequency_hz.max()
    )
    rates = np.abs(np.gradient(frequency_hz, middles / data.fs_hz))
    mean = data.y[0, :, start : start + cycles.size].mean(axis=1)
    return SweptResponse(
        data=data,
        frequency_hz=frequency_hz,
        upper_envelope=by_step(np.maximum, y).real + mean,
        lower_envelope=by_step(np.minimum, y).real + mean,
        harmonics=harmonics,
        map_sweep_hz=np.interp(centres, middles, frequency_hz),
        map_frequency_hz=rows,
        map_amplitude=spectra,
        sample_frequency_hz=per_sample,
        warnings=(
            *data.warnings,
            *_too_fast(drives[input], data, frequency_hz, rates, np.abs(harmonics[:, 0])),
        ),
    )


def _cycles(drive: Floats) -> tuple[int, Floats]:
    """The sample at which the sweep starts, and from there on its phase in cycles."""
    from scipy.signal import hilbert

    analytic = hilbert(drive - drive.mean(), 2 * drive.size)[: drive.size]
    envelope = np.abs(analytic)
    on = np.flatnonzero(
        envelope > _SWITCHED_ON * np.median(envelope[envelope > _SILENT * envelope.max()])
    )
    cycles = np.unwrap(np.angle(analytic[on[0] : on[-1] + 1])) / (2 * np.pi)
    # The envelope of noise or a multisine is rough, and its phase sometimes runs backwards.
    inside = envelope[on[0] : on[-1] + 1]
    if (
        cycles.size < _SAMPLES_PER_STEP
        or np.mean(inside < _DIP * np.median(inside)) > _MOST_DIPS
        or np.mean(np.diff(cycles) < 0) > _MOST_BACKWARDS
    ):
        raise InputError(
            "The input is not a swept sine. If it is one with much noise, name its reference"
        )
    return int(on[0]), np.maximum.accumulate(cycles)


def _map(y: Floats, fs_hz: float, usual_hz: float, top_hz: float) -> tuple[Floats, Floats, Floats]:
    length = int(min(_MAP_CYCLES * fs_hz / usual_hz, y.shape[1] / 4))
    starts = np.unique(np.linspace(0, y.shape[1] - length, _MAP_COLUMNS).astype(np.int64))
    window, rows = np.blackman(length), np.fft.rfftfreq(length, 1 / fs_hz)
    pieces = y[:, starts[:, None] + np.arange(length)] * window
    spectra = 2 * np.abs(np.fft.rfft(pieces)[..., rows <= top_hz]) / window.sum()
    return starts + length / 2, rows[rows <= top_hz], np.moveaxis(spectra, 0, -1)


def _too_fast(
    drive: Floats, data: Record, frequency_hz: Floats, rates: Floats, envelopes: Floats
) -> list[Notice]:
    """The envelope lags a fast sweep, but the ratio of the whole spectra does not."""
    lines_hz = np.fft.rfftfreq(4 * drive.size, 1 / data.fs_hz)
    band = (lines_hz > frequency_hz.min()) & (lines_hz < frequency_hz.max())
    u, y = (
        np.fft.rfft(x - x.mean(axis=-1, keepdims=True), 4 * drive.size)[..., band]
        for x in (drive, data.y[0])
    )
    lines_hz, worst = lines_hz[band], (0.0, 0.0, 0.0)
    # Noise would make a narrow peak of its own, so smooth the response.
    width = max(1, int(_SMOOTHING * np.sqrt(np.median(rates)) * 4 * drive.size / data.fs_hz))
    for response, envelope in (
        zip(y / u, envelopes.T, strict=True) if lines_hz.size > 4 * width else ()
    ):
        powers = power(np.convolve(response, np.ones(width), "same"))
        peak = int(powers.argmax())
        under_half_power = np.flatnonzero(powers < powers[peak] / 2)
        lower_side, upper_side = (
            under_half_power[under_half_power < peak - width],
            under_half_power[under_half_power > peak + width],
        )
        if (
            lower_side.size
            and upper_side.size
            and lower_side[-1] > width
            and upper_side[0] < powers.size - width
        ):
            bandwidth = lines_hz[upper_side[0]] - lines_hz[lower_side[-1]]
            rate = np.median(rates[np.argsort(np.abs(frequency_hz - lines_hz[peak]))[:_RATE_STEPS]])
            # A jump rings, and so makes a narrow peak too. But the envelope climbs to it slowly.
            top = int(envelope.argmax())
            foot = np.flatnonzero(envelope[:top] < envelope[top] / np.sqrt(2)).max(initial=0)
            if abs(frequency_hz[top] - frequency_hz[foot]) < _FAST_RISE * np.sqrt(rate):
                worst = max(worst, (rate / bandwidth**2 / _FASTEST, lines_hz[peak], bandwidth))
    if worst[0] <= 1:
        return []
    text = (
        f"The sweep is too fast for the resonance at {worst[1]:.4g} Hz, which is {worst[2]:.2g} Hz "
        "wide: its peak appears too low, and shifted in the direction of the sweep. Sweep at "
        f"least {worst[0]:.1f} times as slowly."
    )
    return [Notice("fast-sweep", text)]
