"""The measurements of this lesson, and the answers that follow from them."""

from __future__ import annotations

import math
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

import systems
import vlab
from lessons import Bench, Check, Curve, Feedback

from . import faults

FS_HZ, PERIOD = 1200, 1024
SAFE_PEAK_MV = 100
RECORDING, DESCRIPTION = "recording.csv", "drive.signal.json"
USUAL_MV, TOO_MUCH_GAIN = 10, 100
_FAINT_MV, _TYPICAL_LATENCY_MS = 5, 50
_RECORDER_HZ, _EARLY_S, _RECORDED_REALIZATIONS = 2400, 0.5, 4
_RECORDER_PERIOD = PERIOD * _RECORDER_HZ // FS_HZ
_RECORDED_SAMPLES = 3 * _RECORDED_REALIZATIONS * _RECORDER_PERIOD + round(
    2 * _EARLY_S * _RECORDER_HZ
)
_TWIN = systems.Duffing()


class Request(NamedTuple):
    signal: vlab.Multisine
    message: str
    limit_v: float
    nearest_v: float


class Pair(NamedTuple):
    twin: vlab.Analysis
    device: vlab.Analysis


class Recorded(NamedTuple):
    files: dict[str, bytes]
    slow_ppm: float


class Exchange(NamedTuple):
    recorded: Recorded
    trusting: vlab.Analysis
    aligned: vlab.Analysis
    colleague: dict[str, vlab.Analysis]


class Attempt(NamedTuple):
    rms_mv: float
    gain: float
    highest_mv: float
    signal: vlab.Multisine
    run: vlab.Analysis | None  # None if the card refused the signal


def _card(output_gain: float = 1.0, max_drive_v: float | None = None) -> systems.SoundCard:
    # Short waits keep the emulator quick, and the circuit settles well within them.
    return systems.SoundCard.emulated(
        _TWIN, settle_s=0.4, max_latency_s=0.15, output_gain=output_gain, max_drive_v=max_drive_v
    )


def _device(bench: Bench) -> systems.Device:
    return bench.plant if isinstance(bench.plant, systems.Device) else _card()


def _signal(seed: int, rms_mv: float = USUAL_MV, realizations: int = 2) -> vlab.Multisine:
    return vlab.multisine(
        fs_hz=FS_HZ,
        period=PERIOD,
        band_hz=(0, 200),
        rms=rms_mv / 1000,
        grid="odd-random",
        realizations=realizations,
        seed=seed,
    )


def ask_for(bench: Bench, percent: int) -> Request:
    """A signal with this share of the highest voltage as its rms value. It is not played."""
    device = _device(bench)
    limit_v = device.limits.input_range[1]
    signal = _signal(bench.seed, 10 * percent * limit_v)
    highest_v = float(device.nearest(_signal(bench.seed, 1000 * limit_v)).samples.std())
    return Request(signal, "", limit_v, highest_v)


def ask_too_much(bench: Bench) -> Request:
    """A peak always exceeds the rms value, so no device ever plays this signal."""
    request = ask_for(bench, 100)
    try:
        _device(bench).measure(request.signal)
    except vlab.InputError as refusal:
        return request._replace(message=str(refusal))
    raise AssertionError("The device played a signal beyond its limits")


def _round_the_peak(x: np.ndarray, size: int) -> tuple[int, np.ndarray]:
    """The row of `x` with the highest peak, and the samples round that peak."""
    row, peak = np.unravel_index(np.abs(x).argmax(), x.shape)
    return int(row), np.arange(size) + np.clip(peak - size // 2, 0, x.shape[1] - size)


def against_limits(periods: np.ndarray, limit: float, finer: int = 4) -> list[Curve]:
    """0.15 s round the highest peak, on a `finer` grid: a peak may lie between two samples."""
    from scipy.signal import resample

    values = resample(periods.reshape(-1, PERIOD), finer * PERIOD, axis=1)
    row, shown = _round_the_peak(values, finer * 180)
    ms, limits = 1000 * shown / (finer * FS_HZ), np.full(2, limit)
    return [
        Curve("Signal", ms, values[row, shown], color="blue"),
        Curve("Upper limit", ms[[0, -1]], limits, style="dashed", color="red"),
        Curve("Lower limit", ms[[0, -1]], -limits, style="dotted", color="red"),
    ]


def level_check(refusal: Request) -> Check:
    rms_mv = SAFE_PEAK_MV * refusal.nearest_v / refusal.limit_v
    mistakes = {
        "That holds for one sine. A multisine has higher peaks.": SAFE_PEAK_MV / math.sqrt(2),
        "That takes the whole swing. The limit is on the peak, to either side.": rms_mv / 2,
        "That is in V. Give it in mV.": rms_mv / 1000,
    }
    return Check(rms_mv, 0.07 * rms_mv, "mV", mistakes)


def _on_both(bench: Bench, device: systems.Device, rms_mv: float) -> Pair:
    signal = device.nearest(_signal(bench.seed, rms_mv))
    data = device.measure(signal, seed=bench.seed, progress=bench.progress)
    return Pair(vlab.analyze(_TWIN.measure(signal, seed=bench.seed)), vlab.analyze(data))


def twin_and_device(bench: Bench, rms_mv: float = USUAL_MV) -> Pair:
    return _on_both(bench, _device(bench), rms_mv)


def truth(bench: Bench, rms_mv: float = USUAL_MV) -> vlab.Truth | None:
    device = _device(bench)
    return device.truth(device.nearest(_signal(bench.seed, rms_mv)), realizations=32)


def response_curves(pair: Pair, true: vlab.Truth | None) -> list[Curve]:
    twin, device = pair.twin.frf, pair.device.frf
    curves = [
        Curve("Twin", twin.frequency_hz, twin.magnitude_db, color="blue"),
        Curve("Device", device.frequency_hz, device.magnitude_db, style="points", color="black"),
    ]
    if true is not None:
        true_db = 20 * np.log10(np.abs(true.response))
        curves.append(Curve("True BLA", true.frequency_hz, true_db, style="dashed", color="orange"))
    return curves


def mismatch_percent(pair: Pair) -> float:
    twin, device = pair.twin.frf.response, pair.device.frf.response
    return float(100 * np.linalg.norm(device - twin) / np.linalg.norm(twin))


def odd_levels(pair: Pair) -> dict[str, float]:
    """As the student sees them, to 0.1 dB."""
    levels = {f"{name}_db": run.levels[0].odd_db for name, run in pair._asdict().items()}
    return {name: round(level, 1) for name, level in levels.items()}


def latency_ms(pair: Pair) -> float:
    """Of the last record. Only a sound card reports it, so other devices get a typical one."""
    latency_s = pair.device.data.source["system"].get("latency_s")
    return 1000 * latency_s if latency_s else _TYPICAL_LATENCY_MS


def phase_curves(pair: Pair) -> list[Curve]:
    frf = pair.device.frf
    hz, degrees = frf.frequency_hz, np.degrees(np.unwrap(np.angle(frf.response.ravel())))
    return [
        Curve("From the recorded u", hz, degrees, color="black"),
        Curve("From r, with the latency", hz, degrees - 0.36 * hz * latency_ms(pair), color="red"),
    ]


def latency_check(pair: Pair) -> Check:
    latency = latency_ms(pair)
    mistakes = {
        "The phase is in degrees, so a cycle is 360 and not 2π.": math.degrees(latency),
        "That is in seconds. Give it in ms.": latency / 1000,
        "A cycle has 360 degrees, not 180.": 2 * latency,
    }
    return Check(latency, 0.1 * latency, "ms", mistakes)


def overloaded(bench: Bench, gain: int = TOO_MUCH_GAIN) -> Pair:
    return _on_both(bench, _card(gain), _FAINT_MV)


def waveforms(runs: dict[str, vlab.Analysis]) -> list[Curve]:
    """The same 0.1 s of each, round the highest peak of the first."""
    row, shown = _round_the_peak(next(iter(runs.values())).data.y[:, 0, 0], 120)
    return [
        Curve(label, 1000 * shown / FS_HZ, 1000 * run.data.y[row, 0, 0, shown], color=color)
        for (label, run), color in zip(runs.items(), ("blue", "orange"), strict=False)
    ]


def headroom_check(pair: Pair) -> Check:
    y = pair.twin.data.y
    gain = 1 / float(np.abs(y).max())
    mistakes = {
        "That brings the rms value to 1 V. The peaks must fit.": 1 / float(y.std()),
        "That lets the peak reach 2 V. The range ends at 1 V on each side.": 2 * gain,
    }
    return Check(gain, 0.15 * gain, "", mistakes)


def usual_ppm(seed: int) -> int:
    """By how much the recorder's clock is slow: a whole number of samples in the recording."""
    return round(1e6 * int(np.random.default_rng(seed).integers(12, 25)) / _RECORDED_SAMPLES)


def record(seed: int, slow_ppm: int | None = None) -> Recorded:
    """What a recorder writes that starts early, at another rate, on a clock of its own."""
    from scipy.signal import resample

    signal = _signal(seed, realizations=_RECORDED_REALIZATIONS)
    with tempfile.TemporaryDirectory() as name:
        drive, description = vlab.export_signal(signal, Path(name) / "drive.csv")
        played = np.loadtxt(drive, delimiter=",", skiprows=1)[:, 1]
        played = np.pad(played, round(_EARLY_S * FS_HZ))
        nominal = _RECORDED_SAMPLES
        size = round(nominal * (1 - (usual_ppm(seed) if slow_ppm is None else slow_ppm) / 1e6))
        heard = vlab.Signal(samples=resample(played, size), fs_hz=_RECORDER_HZ * size / nominal)
        data = _TWIN.measure(heard, seed=seed)
        columns = np.column_stack([np.arange(size) / _RECORDER_HZ, data.u[0, 0], data.y[0, 0]])
        recording = Path(name) / RECORDING
        np.savetxt(recording, columns, "%.6f", ",", header="Time (s),CH1 (V),CH2 (V)", comments="")
        files = {RECORDING: recording.read_bytes(), DESCRIPTION: description.read_bytes()}
    return Recorded(files, 1e6 * (1 - size / nominal))


def exchange(bench: Bench, slow_ppm: int | None = None) -> Exchange:
    recorded = record(bench.seed, slow_ppm)
    with tempfile.TemporaryDirectory() as name:
        for file, content in recorded.files.items():
            (Path(name) / file).write_bytes(content)
        path = Path(name) / RECORDING
        trusting = vlab.read_data(
            path,
            input="CH1",
            output="CH2",
            start=round(_EARLY_S * _RECORDER_HZ),
            period=_RECORDER_PERIOD,
            stride=3 * _RECORDER_PERIOD,
            realizations=_RECORDED_REALIZATIONS,
            skip_periods=1,
            periods=2,
        )
        aligned = vlab.read_data(path, input="CH1", output="CH2", signal=Path(name) / DESCRIPTION)
    colleague = faults.recordings(faults.drawn(bench.seed), bench.seed)
    return Exchange(recorded, vlab.analyze(trusting), vlab.analyze(aligned), colleague)


def first_lines(recorded: Recorded) -> str:
    return "\n".join(recorded.files[RECORDING].decode().splitlines()[:4])


def attempt(bench: Bench, rms_mv: float, gain: float) -> Attempt:
    card, signal = _card(gain, SAFE_PEAK_MV / 1000), _signal(bench.seed, rms_mv)
    highest_mv = 1000 * float(card.nearest(_signal(bench.seed, SAFE_PEAK_MV)).samples.std())
    if card.nearest(signal) is not signal:
        return Attempt(rms_mv, gain, highest_mv, signal, None)
    data = card.measure(signal, seed=bench.seed, progress=bench.progress)
    return Attempt(rms_mv, gain, highest_mv, signal, vlab.analyze(data))


def challenge_curves(tried: Attempt) -> tuple[list[Curve], list[Curve]]:
    """The signal asked for, in mV, and what the recorder got, in V. That is empty if refused."""
    asked = against_limits(1000 * tried.signal.samples, SAFE_PEAK_MV)
    if tried.run is None:
        return asked, []
    return asked, against_limits(tried.gain * tried.run.data.y, 1, finer=1)


def range_used(tried: Attempt) -> float:
    """The highest peak of the output, as a share of what the recorder takes."""
    return 0.0 if tried.run is None else tried.gain * float(np.abs(tried.run.data.y).max())


def grade_challenge(tried: Attempt) -> Feedback:
    if tried.run is None:
        return Feedback(
            False,
            f"The card refused the signal, because its peaks pass {SAFE_PEAK_MV} mV. "
            "Read the highest peak from the chart, and lower the input.",
        )
    found = []
    if tried.rms_mv < 0.8 * tried.highest_mv:
        found.append(f"The circuit can take more than {tried.rms_mv:g} mV rms: raise the input.")
    if any(each.kind == "clipping" for each in tried.run.data.warnings):
        found.append("The recorder clips: lower the gain.")
    elif (used := range_used(tried)) < 0.5:
        found.append(f"The output fills {100 * used:.0f} % of the range: raise the gain.")
    return Feedback(not found, " ".join(found))


def solve(bench: Bench) -> dict[str, float]:
    """The hint's recipe."""
    rms_mv = round(0.9 * attempt(bench, SAFE_PEAK_MV, 1).highest_mv)
    return {"rms": rms_mv, "gain": round(0.6 / range_used(attempt(bench, rms_mv, 1)), 1)}
