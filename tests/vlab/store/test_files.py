import json
import zipfile

import numpy as np
import pytest
from scipy.io import savemat

import systems
import vlab
from tests.support import ROOT, kinds, odd_random
from vlab.store.export import to_csv

U, Y = [0.5, -1.25, 2.0, 1e-7, 3.5], [1.5, 2.5, -3.75, 4.0, 0.0]
CLEAN = "time (s),u (V),y\n" + "".join(
    f"{n / 100},{u},{y}\n" for n, (u, y) in enumerate(zip(U, Y, strict=True))
)


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, name="data.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return vlab.read_file(tmp_path / name)

    return write_and_read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace("\n", ",\r\n") + "\r\n",
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", ", "),
        CLEAN.replace("\n", ",checked\n"),
        CLEAN.replace("time (s),u (V),y", '"time (s)","u (V)","y"'),
        CLEAN.replace("time (s),u (V),y", "X,u,y\nSecond,V,"),
        ("Mesure n° 3\n\n# note\n" + CLEAN).encode("cp1252"),
        "".join(f"{n - 1 if n else ''},{line}\n" for n, line in enumerate(CLEAN.splitlines())),
    ],
)
def test_text_as_people_save_it(read, content):
    recording = read(content)
    assert {name: values.tolist() for name, values in recording.channels.items()} == {
        "u": U,
        "y": Y,
    }
    assert (recording.fs_hz, recording.units) == (100, {"u": "V"})


def test_columns_without_names(read):
    recording = read("".join(f"   {u:e}   {y:e}\n" for u, y in zip(U, Y, strict=True)))
    assert recording.channels["column_2"].tolist() == Y
    assert recording.fs_hz is None
    assert "assumed-channels" in kinds(recording.to_record(fs_hz=1))


def test_time_in_milliseconds_and_a_temperature_named_t(read):
    recording = read("time_ms,T\n0,20.0\n2,20.5\n4,20.1\n6,21\n")
    assert (recording.fs_hz, list(recording.channels)) == (500, ["T"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no table of numbers"),
        (b"\x89PNG\0\0", "not plain text"),
        (CLEAN.replace("-1.25", "oops"), "Line 3 of data.csv has 'oops' in column 2"),
        (CLEAN.replace("0.5,", "oops,"), "Line 2 of data.csv has 'oops' in column 2"),
        (CLEAN.replace("-1.25", ""), "Line 3 of data.csv has '' in column 2"),
        (CLEAN.replace("0.0,0.5", "#N/A,0.5"), "Line 2 of data.csv has '#N/A' in column 1"),
        (CLEAN.replace("0.02,", "NaN,"), "missing or infinite at sample 2"),
        (CLEAN[:-5], "Line 6 of data.csv has 2 value"),
        (CLEAN.replace("0.04,", "0.15,"), "not evenly spaced"),
        (CLEAN.replace("y\n", "u\n"), "two columns named 'u'"),
        ("u,y\n" + "1,5,2,5\n" * 5, "names 2 column"),
        ("u;y\n" + "1,500;2,250\n" * 5, "decimals or thousands"),
        ("u,y\n1,oops\n" + "1,2\n" * 5, "Line 2 of data.csv"),
        ("u,y\nn/a,n/a\n" + "1,2\n" * 5, "Line 2 of data.csv"),
    ],
)
def test_bad_text_is_named_with_its_place(read, content, message):
    with pytest.raises(vlab.InputError, match=message):
        read(content).to_record(fs_hz=100)


def test_mat_variables_become_channels(tmp_path):
    rows = np.arange(30.0).reshape(3, 1, 10) ** 2
    savemat(
        tmp_path / "a.mat",
        {
            "Fs": np.uint16(400),
            "Acc": rows,
            "tall": rows[:, 0].T,
            "s": {"x": U},
            "t": np.arange(10) / 400,
            "z": 1j * rows,
            "note": "text",
        },
    )
    recording = vlab.read_file(tmp_path / "a.mat")
    assert list(recording.channels) == [
        "Acc_1",
        "Acc_2",
        "Acc_3",
        "tall_1",
        "tall_2",
        "tall_3",
        "s.x",
    ]
    assert kinds(recording) == {"left-out"}
    record = recording.to_record(input="TALL_3", output="Acc")
    assert record.fs_hz == 400
    assert np.array_equal(record.y[0], rows[:, 0])
    assert np.array_equal(record.u[0], rows[2])
    assert "other-rate" in kinds(recording.to_record(input="Acc_1", output="Acc_2", fs_hz=200))
    with pytest.raises(vlab.InputError, match=r"s\.x has 5"):
        recording.to_record(input="s.x", output="Acc")
    with pytest.raises(vlab.InputError, match=r"input='F' is not in a\.mat: choose from Acc_1"):
        recording.to_record(input="F", output="Acc")
    (tmp_path / "a.mat").write_bytes((tmp_path / "a.mat").read_bytes()[:300])
    with pytest.raises(vlab.InputError, match="damaged"):
        vlab.read_file(tmp_path / "a.mat")


def test_a_missing_value_is_named_when_its_channel_is_used(read):
    with pytest.raises(vlab.InputError, match=r"u in data\.csv .* the first at sample 2"):
        read(CLEAN.replace("2.0,", "NaN,")).to_record()


@pytest.mark.parametrize(
    "signal", [odd_random(), vlab.noise(fs_hz=1220, samples=64, rms=0.01, seed=1)]
)
def test_our_format_round_trips_exactly(tmp_path, signal):
    data = systems.Duffing().measure(signal, seed=np.int64(3))
    vlab.save(data, tmp_path / "a.vlab")
    loaded = vlab.load(tmp_path / "a.vlab")
    assert type(loaded) is type(data)
    for name, value in vars(data).items():
        assert np.array_equal(getattr(loaded, name), value), name
    assert [path.name for path in tmp_path.iterdir()] == ["a.vlab"]


def test_format_version_1_opens_whole():
    data = vlab.load(ROOT / "tests/samples/measurement_v1.vlab")
    u = np.arange(32.0).reshape(2, 2, 1, 8)
    assert np.array_equal([data.u, data.y, data.r], [u, u / 4, -u])
    assert (data.fs_hz, data.excited.tolist(), data.source) == (610.35, [1, 3], {"seed": 7})
    assert data.outputs == (vlab.Channel("position", "µm"),)
    assert (data.warnings, kinds(data)) == (("A sample warning.",), {"clipping"})


def test_a_newer_version_a_pickle_and_a_cut_file_are_refused(tmp_path):
    path = tmp_path / "a.vlab"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("vlab.json", json.dumps({"version": 99}))
    with pytest.raises(vlab.InputError, match="update vlab"):
        vlab.load(path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("vlab.json", json.dumps({"version": 1}))
        with archive.open("u.npy", "w") as member:
            np.save(member, np.array([{}], dtype=object))
    with pytest.raises(vlab.InputError, match="allow_pickle=False"):
        vlab.load(path)
    path.write_bytes((ROOT / "tests/samples/measurement_v1.vlab").read_bytes()[:500])
    with pytest.raises(vlab.InputError, match="damaged"):
        vlab.read_file(path)


def test_exported_names_are_not_formulas():
    u = np.arange(8.0).reshape(1, 1, 1, 8)
    assert to_csv(vlab.Measurement(u=u, y=u, fs_hz=1, inputs=("=1+1",))).startswith(
        b"time_s,'=1+1,y"
    )
