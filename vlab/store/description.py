"""An excitation as files for any generator, and the description that finds it again."""

from __future__ import annotations

import base64
import io
import json
import wave
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vlab.core import checks as check
from vlab.core.data import name_channels
from vlab.core.errors import InputError
from vlab.core.frozen import Floats
from vlab.core.words import counted
from vlab.signals.signal import PeriodicSignal, Signal
from vlab.store._signal_fields import require_version, signal_fields, signal_from, to_json
from vlab.store.atomic import FilePath, write_atomically
from vlab.store.export import table_to_csv, variables_to_mat
from vlab.store.limits import MAX_FILE_BYTES, require_within
from vlab.store.own import is_own_format, stored_signal

_FORMAT, _VERSION = "vlab signal", 1
_WAV_STEPS = 2**23  # 24 bits


@dataclass(frozen=True)
class Description:
    """A signal and how it is played: each record in turn, first to settle and then to keep."""

    signal: Signal
    periods: int
    settling_periods: int
    split: bool

    @property
    def repeats(self) -> int:
        return self.settling_periods + self.periods

    def parts(self, *, split: bool) -> list[Floats]:
        """The records [record, channel, sample] of each file."""
        return np.split(self.signal.samples, self.signal.realizations if split else 1)

    def played(self, records: Floats) -> Floats:
        """[channel, sample]."""
        return np.concatenate(np.tile(records, self.repeats), axis=-1)


def export_signal(
    signal: Signal,
    path: FilePath,
    *,
    periods: int | None = None,
    settling_periods: int | None = None,
    split: bool = False,
    full_scale: float | None = None,
) -> tuple[Path, ...]:
    """Write an excitation for any generator, with a description for `read_data`.

    Returns the files that were written. The last is the description, NAME.signal.json.

    Args:
        signal: The excitation. Its records follow each other without a pause.
        path: NAME.csv, NAME.wav or NAME.mat.
        periods: P, the periods to analyse of each record of a periodic signal. By default 2.
        settling_periods: Periods to play before those, while the transient dies. By default 1.
        split: Write a file for each realization: NAME_1, NAME_2 and so on.
        full_scale: The value that the largest sample of a WAV file stands for. By default 1.
    """
    path, fields = check.path("path", path), signal_fields(signal)
    split = check.switch("split", split)
    suffix = path.suffix.lower()
    if suffix not in {".csv", ".wav", ".mat"}:
        raise InputError(f"A signal cannot be exported as {path.name}: name it .csv, .wav or .mat")
    if suffix == ".wav":
        full_scale = _wav_scale(signal, full_scale)
    elif full_scale is not None:
        raise InputError(f"full_scale={full_scale} is for a WAV file: leave it out")
    plan = _checked(signal, periods, settling_periods, split)
    parts = plan.parts(split=split)
    digits = len(str(len(parts)))
    paths = [
        path.with_stem(f"{path.stem}_{at + 1:0{digits}}") if split else path
        for at in range(len(parts))
    ]
    described = to_json(
        {
            "format": _FORMAT,
            "version": _VERSION,
            "files": [each.name for each in paths],
            "split": bool(split),
            "periods": plan.periods,
            "settling_periods": plan.settling_periods,
            "full_scale": full_scale,
            **fields,
            "shape": signal.samples.shape,
            "samples": base64.b64encode(signal.samples.astype("<f8").tobytes()).decode(),
        },
        indent=1,
    )
    for target, records in zip(paths, parts, strict=True):
        write_atomically(target, _content(suffix, plan.played(records), signal.fs_hz, full_scale))
    paths.append(path.with_suffix(".signal.json"))
    write_atomically(paths[-1], f"{described}\n".encode())
    return tuple(paths)


def _checked(signal: Signal, periods: int | None, settling: int | None, split: bool) -> Description:
    if not isinstance(signal, PeriodicSignal):
        if periods not in {None, 1} or settling:
            raise InputError("periods and settling_periods need a periodic signal: leave them out")
        return Description(signal, 1, 0, split)
    periods = check.count("periods", 2 if periods is None else periods)
    settling = check.count("settling_periods", 1 if settling is None else settling, minimum=0)
    check.total_samples(
        period=signal.period, periods=periods + settling, records=len(signal.samples)
    )
    if not signal.realizations or len(signal.samples) % signal.realizations:
        raise InputError(
            f"signal has {counted(len(signal.samples), 'record')}: each realization needs one for "
            f"each of the {signal.samples.shape[1]} inputs"
        )
    return Description(signal, periods, settling, split)


def _wav_scale(signal: Signal, full_scale: float | None) -> float:
    full_scale = check.positive("full_scale", 1 if full_scale is None else full_scale)
    if signal.fs_hz != round(signal.fs_hz) or signal.fs_hz > 1e8:
        raise InputError(
            f"A WAV file cannot hold fs_hz={signal.fs_hz:.10g}: design the signal at a whole "
            "number of hertz up to 100 MHz, or export it as .csv or .mat"
        )
    if (peak := np.abs(signal.samples).max()) > full_scale:
        raise InputError(
            f"The signal peaks at {peak:.4g}, past full_scale={full_scale:g}, so a WAV file would "
            "clip it: lower its level, or raise full_scale"
        )
    return full_scale


def _content(suffix: str, rows: Floats, fs_hz: float, full_scale: float | None) -> bytes:
    names = [each.name for each in name_channels("inputs", (), "u", len(rows))]
    if suffix == ".mat":
        return variables_to_mat({"fs": fs_hz, **dict(zip(names, rows, strict=True))})
    if full_scale is None:
        table = np.vstack([np.arange(rows.shape[1]) / fs_hz, rows]).T
        return table_to_csv(["time_s", *names], (row.tolist() for row in table))
    steps = np.minimum(np.round(rows.T / full_scale * _WAV_STEPS), _WAV_STEPS - 1)
    buffer = io.BytesIO()
    with wave.open(buffer, "wb") as file:
        file.setparams((len(rows), 3, round(fs_hz), 0, "NONE", ""))
        file.writeframes(steps.ravel().astype("<i4").view(np.uint8).reshape(-1, 4)[:, :3].tobytes())
    return buffer.getvalue()


def read_description(path: FilePath) -> Description:
    path = Path(path)
    try:
        with path.open("rb") as file:
            # A look at the start keeps a large file of another kind out of memory.
            is_json = file.read(64).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{")
        require_within(path.name, path.stat().st_size, MAX_FILE_BYTES, "bytes")
        fields = json.loads(path.read_bytes()) if is_json else {}
        if fields.get("format") != _FORMAT:
            raise InputError(
                "it is no signal description: give the NAME.signal.json that was written with "
                "the signal"
            )
        require_version(fields["version"], _VERSION)
        samples = np.frombuffer(base64.b64decode(fields["samples"], validate=True), "<f8")
        signal = signal_from(fields, samples.reshape(fields["shape"]))
        return _checked(signal, fields["periods"], fields["settling_periods"], fields["split"])
    except InputError as error:
        raise InputError(f"{path} cannot be read: {error}") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    except (KeyError, RecursionError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged ({error}): export the signal again") from None


def load_signal(path: FilePath) -> Signal:
    """The excitation in the description or the vlab file at `path`, sample for sample.

    It is a plain `Signal` or `PeriodicSignal`, whose `description` says how it was designed.
    """
    if not is_own_format(check.path("path", path)):
        return read_description(path).signal
    if (signal := stored_signal(path)) is None:
        raise InputError(f"{path} was saved without its signal: give signal to vlab.save")
    return signal
