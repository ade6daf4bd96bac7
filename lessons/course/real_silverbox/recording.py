"""The Silverbox recording: read from the student's file, or repeated on the twin."""

from __future__ import annotations

import tempfile
import zipfile
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

import systems
import vlab

FS_HZ = 610.3515625  # the file does not hold it
ARROW_START, TAIL_START, SUB_RECORD, PERIOD, SUB_RECORDS = 86, 40486, 8692, 8192, 10
TWIN = systems.Duffing(output_noise=3e-5, process_noise=8e-5)  # coloured as the circuit's noise
_END = TAIL_START + SUB_RECORDS * SUB_RECORD
_TAIL_V, _TIP_V, _OUTPUT_V = 0.0223, 0.039, 0.0547  # rms values in the real recording
_RMS_TOLERANCE = 0.15  # far more than rounding does, far less than a swap or another unit
_LEAST_ODD_SHARE = 0.95  # of the input's power; other signals put half or less on the odd lines
_MEMBERS = ("snls80mv.mat", "snls80mv.csv")
_MOST_UNPACKED_BYTES = 20_000_000  # either takes under 3 MB
_WAY_OUT = "Open SilverboxFiles.zip, or the SNLS80mV.mat or SNLS80mV.csv in it, unchanged."


@dataclass(frozen=True, eq=False)
class Recording:
    u: np.ndarray
    y: np.ndarray
    is_real: bool

    @property
    def source(self) -> str:
        return "real circuit" if self.is_real else "simulated twin"

    def part(self, start: int, stop: int) -> vlab.Record:
        return vlab.Record(
            u=self.u[start:stop],
            y=self.y[start:stop],
            fs_hz=FS_HZ,
            inputs=(vlab.Channel("u", "V"),),
            outputs=(vlab.Channel("y", "V"),),
        )

    def arrow(self) -> vlab.Record:
        return self.part(ARROW_START, TAIL_START)

    def sub_record(self, number: int) -> vlab.Record:
        """Counted from 1."""
        return self.part(TAIL_START + (number - 1) * SUB_RECORD, TAIL_START + number * SUB_RECORD)

    def periods(self, realizations: int = SUB_RECORDS) -> vlab.Measurement:
        """Each sub-record ends with one period in steady state."""
        return self.part(TAIL_START, _END).cut(
            period=PERIOD,
            start=SUB_RECORD - PERIOD,
            stride=SUB_RECORD,
            realizations=realizations,
            periods=1,
        )


def tail_signal(seed: int) -> vlab.Multisine:
    return vlab.multisine(
        fs_hz=FS_HZ,
        period=PERIOD,
        band_hz=(0, 200),
        rms=_TAIL_V,
        grid="odd",
        realizations=SUB_RECORDS,
        seed=seed,
    )


@lru_cache(maxsize=8)
def on_the_twin(seed: int) -> Recording:
    tail = tail_signal(seed)
    noise = tail.equivalent_noise(samples=TAIL_START, seed=seed).samples.ravel()
    arrow = noise * np.linspace(0, _TIP_V / _TAIL_V, TAIL_START)
    with_run_up = tail.samples[..., np.arange(PERIOD - SUB_RECORD, PERIOD)]
    signal = vlab.Signal(samples=np.append(arrow, with_run_up), fs_hz=FS_HZ)
    record = TWIN.measure(signal, seed=seed)
    return Recording(record.u.ravel(), record.y.ravel(), is_real=False)


def read(path: Path) -> Recording:
    """The MAT or CSV file, or the ZIP file in which both are published."""
    if path.suffix.lower() != ".zip":
        return _checked(path)
    with tempfile.TemporaryDirectory() as folder:
        name, content = _unpacked(path)
        (member := Path(folder, name)).write_bytes(content)
        return _checked(member)


def _unpacked(path: Path) -> tuple[str, bytes]:
    try:
        with zipfile.ZipFile(path) as archive:
            members = {each.rpartition("/")[2].lower(): each for each in archive.namelist()}
            if name := next((each for each in _MEMBERS if each in members), None):
                with archive.open(members[name]) as member:
                    return name, member.read(_MOST_UNPACKED_BYTES)
    except Exception:  # each kind of compression has errors of its own
        raise vlab.InputError(f"{path.name} cannot be unpacked. Download it again.") from None
    raise vlab.InputError(f"{path.name} holds no SNLS80mV.mat or SNLS80mV.csv. {_WAY_OUT}")


def _checked(path: Path) -> Recording:
    """The lesson cuts at fixed samples, so any other recording would give wrong numbers."""

    def refusal(cause: str) -> vlab.InputError:
        return vlab.InputError(f"{path.name} is not the paper's recording: {cause}. {_WAY_OUT}")

    try:
        channels = vlab.read_file(path).channels
    except vlab.InputError as error:
        raise vlab.InputError(f"{str(error).rstrip('.')}. {_WAY_OUT}") from None
    if not {"V1", "V2"} <= channels.keys():
        raise refusal("it has no channels V1 and V2")
    u, y = channels["V1"][:_END], channels["V2"][:_END]
    if (size := min(u.size, y.size)) < _END:
        raise refusal(f"it has {size:,} samples, and the experiment takes {_END:,}")
    if not np.isfinite([u, y]).all():
        raise refusal("some of its values are missing")
    inputs, outputs = (x[TAIL_START:].reshape(SUB_RECORDS, -1)[:, -PERIOD:] for x in (u, y))
    power = np.abs(np.fft.rfft(inputs)[:, 1:]) ** 2
    if np.any(power[:, ::2].sum(axis=1) <= _LEAST_ODD_SHARE * power.sum(axis=1)):
        raise refusal("V1 does not end in ten odd multisines")
    found, wanted = np.array([inputs.std(), outputs.std()]), np.array([_TAIL_V, _OUTPUT_V])
    if np.any(np.abs(found / wanted - 1) > _RMS_TOLERANCE):
        raise refusal(
            f"V1 and V2 have rms values of {found[0]:.3g} and {found[1]:.3g}, and should have "
            f"{_TAIL_V} and {_OUTPUT_V} V"
        )
    return Recording(u, y, is_real=True)
