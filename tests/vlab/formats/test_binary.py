"""Binary formats, their limits, and damaged files of every format."""

import io
import struct
import sys
import wave
import zipfile
import zlib
from datetime import datetime, timedelta

import h5py
import nptdms
import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat, wavfile

import vlab
from tests.support import kinds
from tests.vlab.formats.test_text import LAYOUTS, lvm, rows
from vlab.store import limits

U = np.array([0.5, -0.25, 0.125, -1.0, 0.0, 0.75, 0.25])
Y = U[::-1] / 2


def written(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def mat(**options):
    extras = (
        {} if options.get("format") else {"s": {"note": "text", "c": np.array([1, "a"], object)}}
    )
    return written(lambda file: savemat(file, {"u": U, "y": Y, "Ts": 0.002, **extras}, **options))


def mat73(fill=lambda file: None):
    def write(buffer):
        with h5py.File(buffer, "w", userblock_size=512) as file:
            file["u"], file["fs"] = U[:, None], [[500.0]]
            file.create_dataset("y", data=Y[None], compression="gzip")
            file["text"] = np.frombuffer("a remark".encode("utf-16-le"), "u2")
            file["text"].attrs["MATLAB_int_decode"] = 2
            fill(file)

    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + written(write)[128:]


def xlsx(times=tuple(2 * n for n in range(7)), label="Time (ms)", y=Y):
    book = openpyxl.Workbook()
    book.active.append(["Notes on test", 3])
    sheet = book.create_sheet("Data")
    for row in (["A title"], [], [label, "u (V)", "y"], *zip(times, U, y, strict=True)):
        sheet.append([None, *row])
    return written(book.save)


def tdms(steps=(0.002, 0.002), **more):
    def write(buffer):
        with nptdms.TdmsWriter(buffer) as writer:
            for part in (slice(3), slice(3, None)):
                writer.write_segment(
                    [
                        nptdms.ChannelObject("rig", name, x[part], {"wf_increment": step, **more})
                        for name, x, step in zip("uy", (U, Y), steps, strict=True)
                    ]
                )

    return written(write)


def uff(*, binary=False, function=1):
    """Written from the record layout of data set 58, not with the library that reads it."""
    content = b""
    for name, x in (("u", U), ("y", Y)):
        kind = f"b{1:6}{2:6}{11:12}{4 * x.size:12}{0:6}{0:6}{0:12}{0:12}" if binary else ""
        lines = ["    -1", f"    58{kind}", *["NONE"] * 5]
        lines.append(f"{function:5}{0:10}{0:5}{0:10} {name:10}{1:10}{3:4} {'NONE':10}{0:10}{0:4}")
        lines.append(f"{2:10}{x.size:10}{1:10}{0:13.5E}{0.002:13.5E}{0:13.5E}")
        for code, unit in ((17 if function == 1 else 18, "s"), (13, "N"), (0, "NONE"), (0, "NONE")):
            lines.append(f"{code:10}{0:5}{0:5}{0:5} {'NONE':20} {unit:20}")
        text = "".join(f"{v:13.5E}" + "\n" * (at in (5, 6)) for at, v in enumerate(x))
        data = x.astype("<f4").tobytes() if binary else text.encode()
        content += "\n".join([*lines, ""]).encode() + data + b"    -1\n"
    return content


def pcm(width):
    counts = (np.column_stack([U, Y]).ravel() * 2 ** (8 * width - 1)).astype(int).tolist()
    frames = (
        bytes(count + 128 for count in counts)
        if width == 1
        else b"".join(count.to_bytes(width, "little", signed=True) for count in counts)
    )

    def write(buffer):
        with wave.open(buffer, "wb") as file:
            file.setparams((2, width, 500, 0, "NONE", ""))
            file.writeframes(frames)

    return written(write)


def npy(array):
    return written(lambda file: np.save(file, array))


TIME = np.arange(7) / 500
SAMPLES = {
    "mat5": mat(),
    "mat7": mat(do_compression=True),
    "mat73": mat73(),
    "xlsx": xlsx(),
    "tdms": tdms(),
    "uff": uff(),
    "uff-binary": uff(binary=True),
    "npy": npy(np.column_stack([TIME, U, Y])),
    "npy-fields": npy(np.rec.fromarrays([TIME, U, Y], names="time_s,u,y")),
    "npz": written(lambda file: np.savez_compressed(file, data=[U, Y], fs_hz=500)),
    "wav-float": written(
        lambda file: wavfile.write(file, 500, np.column_stack([U, Y]).astype("f4"))
    ),
    **{f"wav-{8 * width}": pcm(width) for width in (1, 2, 3, 4)},
}
TEXTS = {
    "lvm": lvm(rows("\t{u}\t{y}")).encode(),
    **{name: LAYOUTS[name][0].encode() for name in ("tektronix-beside", "iso-stamps", "increment")},
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("formats")

    def write_and_read(content, name="data.bin"):
        (folder / name).write_bytes(content)
        return vlab.read_file(folder / name)

    return write_and_read


@pytest.mark.parametrize("kind", SAMPLES)
def test_the_content_chooses_the_reader(read, kind):
    recording = read(SAMPLES[kind], "misnamed.CSV")
    assert np.array_equal(list(recording.channels.values()), [U, Y])
    assert recording.fs_hz == 500


def test_the_suffix_chooses_where_there_is_no_mark(read):
    assert read(mat(format="4"), "OLD.MAT").channels["y"].tolist() == Y.tolist()


def test_units_sheets_and_clock_times(read):
    assert read(uff()).units == {"u": "N", "y": "N"}
    stamps = [datetime(2024, 3, 1, 23, 59, 59) + timedelta(seconds=n / 4) for n in range(7)]
    recording = read(xlsx(stamps, "When"))
    assert (recording.fs_hz, recording.units) == (4, {"u": "V"})
    assert recording.warnings == ("Read the sheet Data, and left out Sheet.",)


def test_channels_with_different_rates_give_none(read):
    recording = read(tdms((0.002, 0.001)))
    assert (recording.fs_hz, kinds(recording)) == (None, {"no-rate"})


def zipped(**members):
    def write(buffer):
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name, content)

    return written(write)


def npy_header(shape):
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    return written(lambda file: np.lib.format.write_array_header_1_0(file, header))


def compressed_mat(size):
    packed = zlib.compress(struct.pack("<II", 14, size))
    return mat()[:128] + struct.pack("<II", 15, len(packed)) + packed


REFUSED = {
    "pickled": npy(np.array([{}] * 5)),
    "more than two axes: 8 × 3 × 2": npy(np.ones((8, 3, 2))),
    "complex numbers": npy(1j * U),
    "no time record, only spectra": uff(function=4),
    "y announces 7 samples, but has 6": uff()[:-21] + b"    -1\n",
    "ends at byte": uff()[:-30],
    "cut off or damaged in the segment at byte": tdms()[:-8],
    "announces 8,000 bytes of data, but ends after 0": npy_header((1000,)),
    "1,000,000,000,000 values": zipped(**{"u.npy": npy_header((10**12,))}),
    "bytes when unpacked": compressed_mat(4_000_000_000),
    "too large": mat73(lambda file: file.create_dataset("x", (10**6, 10**6), "f8", chunks=True)),
    "element of type 99": mat().replace(struct.pack("<II", 9, 56), struct.pack("<II", 99, 56)),
    "Line 6 of data.bin has '#N/A' in column 4": xlsx(y=[1, 2, "#N/A", 4, 5, 6, 7]),
    "Line 10 of data.bin has '' in column 4": xlsx(y=[1, 2, 3, 4, 5, 6, None]),
    "2,000,000 scales": tdms(NI_Number_Of_Scales=2_000_000),
    "neither XLSX nor NPZ": zipped(content="text"),
    "save it as XLSX or CSV": b"\xd0\xcf\x11\xe0" + bytes(600),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals_name_the_cause(read, message):
    with pytest.raises(vlab.InputError, match=message):
        read(REFUSED[message]).to_record()


def test_sizes_are_checked_before_reading(read, tmp_path, monkeypatch):
    archive = bytearray(zipped(**{"u.npy": npy(U)}))
    struct.pack_into("<I", archive, archive.rindex(b"PK\1\2") + 24, 4_000_000_000)
    with pytest.raises(vlab.InputError, match="4,000,000,000 bytes when unpacked"):
        read(archive)
    with pytest.raises(vlab.InputError, match="folder"):
        vlab.read_file(tmp_path)
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 50)
    with pytest.raises(vlab.InputError, match="reads up to 50"):
        read(pcm(2))


def test_hdf5_links_and_outside_storage_are_not_followed(read, tmp_path):
    (tmp_path / "raw").write_bytes(U.tobytes())
    with h5py.File(tmp_path / "other.h5", "w") as other:
        other["x"] = U

    def fill(file):
        file["link"] = h5py.ExternalLink(str(tmp_path / "other.h5"), "x")
        file["soft"] = h5py.SoftLink("/link")
        file.create_dataset("raw", (7,), "f8", external=[(str(tmp_path / "raw"), 0, 56)])
        layout = h5py.VirtualLayout((7,), "f8")
        layout[:] = h5py.VirtualSource(str(tmp_path / "other.h5"), "x", (7,))
        file.create_virtual_dataset("virtual", layout)
        file["loop"] = file["/"]

    recording = read(mat73(fill))
    assert list(recording.channels) == ["u", "y"]
    assert all(f"{x} (a link" in recording.warnings[0] for x in ("link", "soft", "raw", "virtual"))


@pytest.mark.parametrize(
    ("kind", "module"),
    [("xlsx", "openpyxl"), ("mat73", "h5py"), ("tdms", "nptdms"), ("uff", "pyuff")],
)
def test_a_missing_library_says_what_to_install(read, monkeypatch, kind, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(vlab.InputError, match=r'pip install "\.\[formats\]"'):
        read(SAMPLES[kind])


@pytest.mark.parametrize("kind", [*SAMPLES, *TEXTS])
@settings(max_examples=30)
@given(seed=st.integers(0, 2**32))
def test_a_damaged_file_opens_or_is_refused(read, kind, seed):
    random = np.random.default_rng(seed)
    content = bytearray((SAMPLES | TEXTS)[kind])
    for at in random.integers(len(content), size=random.integers(1, 5)):
        content[at] = random.choice([0, 255, 10, 44, random.integers(256)])
    if random.random() < 0.3:
        del content[random.integers(len(content)) :]
    try:
        recording = read(content)
    except vlab.InputError as error:
        message = str(error)
    else:
        assert all(x.ndim == 1 and x.dtype == float for x in recording.channels.values())
        assert recording.fs_hz is None or 0 < recording.fs_hz < np.inf
        return
    assert "data.bin" in message
