"""The files of control labs. Those in cases/ are made up, each after a program's own layout."""

import struct
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

import vlab
from tests.support import kinds
from tests.vlab.formats.test_binary import mat, mat73, pcm, written

CASES = Path(__file__).parent / "cases"
_, U, Y = np.loadtxt(CASES / "ltspice_vv.txt", skiprows=1).T
TIME = np.arange(40) / 100
_, SLOW_U, SLOW_Y = np.loadtxt(CASES / "empty_channel.lvm", skiprows=16).T


@pytest.mark.parametrize(
    ("file", "channels", "fs_hz", "warned"),
    [
        ("dspace.mat", {"u": U, "y": Y}, 100, ""),
        ("swt_two.mat", {"u": U, "y": Y}, 100, ""),
        ("tofile2.mat", {"ans_2": Y}, 100, "ans_1 to be the time"),
        ("tofile3.mat", {"data_2": U, "data_3": Y}, 100, "data_1 to be the time"),
        ("scope_workspace.mat", {"u": U, "y": Y}, 100, "Left out v"),
        ("octave_uy.mat", {"u": U, "y": Y}, 100, ""),
        ("ard_stamp_csv.txt", {"column_2": U, "column_3": Y}, 100, ""),
        ("ard_stamp_int2.txt", {"column_2": 50 + 10 * U - 0.5, "column_3": 49.5 + 10 * Y}, 100, ""),
        ("ard_stamp_head.txt", {"u": U, "y": Y}, 100, ""),
        ("ard_label.txt", {"u": U, "y": Y}, None, ""),
        ("ltspice_vv.txt", {"V(in)": U, "V(out)": Y}, 100, "seconds"),
        ("ltspice_iv.txt", {"V(in)": U, "I(R1)": Y}, 100, "seconds"),
        ("pasco_ms.csv", {"Force": U, "Position": Y}, 100, ""),
        ("pico_mv.csv", {"Kanal A": U, "Kanal B": 1000 * Y}, 100, ""),
        ("nul_byte.txt", {"Kanal 1": SLOW_U, "Kanal 2": SLOW_Y}, 0.5, ""),
        ("empty_channel.lvm", {"u": SLOW_U, "y": SLOW_Y}, 100, "Left out Untitled"),
        ("stream.wav", {"channel_1": U / 4, "channel_2": Y / 4}, 100, "40 whole samples"),
        ("tail_id.wav", {"channel_1": U / 4, "channel_2": Y / 4}, 100, "40 whole samples"),
    ],
)
def test_cases(file, channels, fs_hz, warned):
    recording = vlab.read_file(CASES / file)
    assert (list(recording.channels), recording.fs_hz) == (list(channels), fs_hz)
    rounding = 0.51 if "int" in file else 1e-4 if "wav" in file else 1e-12
    assert np.allclose([*recording.channels.values()], [*channels.values()], 0, rounding)
    assert warned in " ".join(recording.warnings) if warned else not recording.warnings


def test_units_of_the_cases():
    assert vlab.read_file(CASES / "pasco_ms.csv").units == {"Force": "N", "Position": "m"}
    assert vlab.read_file(CASES / "ltspice_iv.txt").units == {"V(in)": "V", "I(R1)": "A"}
    record = vlab.read_data(CASES / "pico_mv.csv")
    assert (record.inputs[0].unit, record.outputs[0].unit) == ("V", "mV")


def test_a_fault_stops_only_its_own_channel():
    record = vlab.read_data(CASES / "pasco.csv", input="Force", output="Position")
    assert np.array_equal([record.u[0, 0], record.y[0, 0]], [U, Y])
    assert "missing-values" not in kinds(record)
    with pytest.raises(vlab.InputError, match=r"Line 2 .* column 4.*--resample"):
        vlab.read_data(CASES / "pasco.csv", input="Force", output="Velocity")
    assert kinds(vlab.read_data(CASES / "scope_workspace.mat")).isdisjoint({"no-rate"})
    with pytest.raises(vlab.InputError, match=r"infinite value.* sample 7"):
        vlab.read_data(CASES / "keysight_overrange.csv", resample=True)


def test_names_tell_the_input():
    record = vlab.read_data(CASES / "y_before_u.csv")
    assert (record.inputs[0].name, record.outputs[0].name) == ("u", "y")
    with pytest.raises(vlab.InputError, match="'data_1' is the time"):
        vlab.read_data(CASES / "tofile3.mat", input="data_1", output="data_3")


def as_mat5(tree):
    def stored(node):
        if isinstance(node, list):
            rows = [tuple(stored(x) for x in each.values()) for each in node]
            return np.array(rows, dtype=[(key, object) for key in node[0]])
        return {k: stored(x) for k, x in node.items()} if isinstance(node, dict) else node

    return written(lambda file: savemat(file, stored(tree)))


def as_mat73(tree):
    def put(group, key, node):
        if isinstance(node, list):
            inner, store = group.create_group(key), group.file.require_group("#refs#")
            for field in node[0]:
                refs = [[put(store, str(len(store)), each[field]).ref] for each in node]
                inner.create_dataset(field, data=refs, dtype=h5py.ref_dtype)
        elif isinstance(node, dict):
            inner = group.create_group(key)
            for field, each in node.items():
                put(inner, field, each)
        elif isinstance(node, str):
            group[key] = np.frombuffer(node.encode("utf-16-le"), "u2")[:, None]
            group[key].attrs["MATLAB_int_decode"] = 2
        else:
            group[key] = np.atleast_2d(node).T
        return group[key]

    def write(buffer):
        with h5py.File(buffer, "w", userblock_size=512) as file:
            for key, node in tree.items():
                put(file, key, node)

    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + written(write)[128:]


def as_octave(tree):
    def block(name, node):
        start = f"# name: {name}\n# type: "
        if isinstance(node, list):
            cells = "".join(
                f"# name: {key}\n# type: cell\n# rows: 1\n# columns: {len(node)}\n"
                + "".join(block("<cell-element>", each[key]) for each in node)
                for key in node[0]
            )
            return f"{start}struct\n# ndims: 2\n 1 {len(node)}\n# length: {len(node[0])}\n{cells}"
        if isinstance(node, dict):
            fields = "".join(block(*each) for each in node.items())
            return f"{start}scalar struct\n# ndims: 2\n 1 1\n# length: {len(node)}\n{fields}"
        if isinstance(node, str):
            return f"{start}string\n# elements: 1\n# length: {len(node)}\n{node}\n\n\n"
        rows = np.atleast_2d(node).tolist()
        data = "".join(" " + " ".join(map(repr, row)) + "\n" for row in rows)
        return f"{start}matrix\n# rows: {len(rows)}\n# columns: {len(rows[0])}\n{data}\n\n"

    return "# Created by Octave 9.2.0\n" + "".join(block(*each) for each in tree.items())


def desk_signal(path, name, raster, data):
    return {"Name": name, "Path": f"Model Root/{path}", "Raster": raster, "Data": data, "Unit": "V"}


DESK = {
    "rec1": {
        "X": [
            {"Raster": "OnChange", "Data": np.r_[0, 0.1, 0.25]},
            {"Raster": "Host", "Data": TIME},
        ],
        "Y": [
            desk_signal("Set", "Value", "OnChange", np.r_[0.0, 2.0, 1.0]),
            desk_signal("Left/Gain", "Out1", "Host", U),
            desk_signal("Right/Gain", "Out1", "Host", Y),
        ],
        "Description": {"User": "A"},
    }
}
OCTAVE = as_octave(DESK) + "# name: t\n# type: double_range\n# base, limit, increment\n0 0.3 0.1\n"
WRITERS = [as_mat5, as_mat73, as_octave]


@pytest.mark.parametrize("write", WRITERS)
def test_controldesk_with_a_raster_on_change(opened, write):
    recording = opened(write(DESK))
    assert list(recording.channels) == ["Left/Gain/Out1", "Right/Gain/Out1"]
    assert "Set/Value" in " ".join(recording.warnings)
    record = recording.to_record(input="Set/Value", output="Right/Gain/Out1")
    assert record.u[0, 0].tolist() == [0] * 10 + [2] * 15 + [1] * 15
    assert (record.fs_hz, kinds(record)) == (100, {"repaired"})
    assert np.allclose(record.y[0, 0], Y)


@settings(max_examples=25)
@given(
    write=st.sampled_from(WRITERS),
    widths=st.lists(st.integers(1, 3), min_size=2, max_size=4),
    depth=st.integers(0, 2),
    has_labels=st.booleans(),
    seed=st.integers(0, 99),
)
def test_any_structure_with_time_gives_its_signals(opened, write, widths, depth, has_labels, seed):
    values = [np.random.default_rng([seed, at]).normal(size=(9, n)) for at, n in enumerate(widths)]
    signals = [{"values": x, "label": f"s{at}" * has_labels} for at, x in enumerate(values)]
    tree = {"scope": {"time": np.arange(9.0) * 2, "signals": signals, "blockName": "m/Scope"}}
    for _ in range(depth):
        tree = {"out": tree}
    recording = opened(write(tree))
    assert np.array_equal([*recording.channels.values()], np.hstack(values).T)
    assert (recording.fs_hz, recording.warnings) == (0.5, ())


@pytest.mark.parametrize("write", WRITERS)
def test_each_run_of_a_workspace_keeps_its_own_time(opened, write):
    runs = {"a": {"t": TIME, "u": U, "y": Y}, "b": {"t": 2 * TIME, "u": Y, "y": U}, "gain": 2.0}
    recording = opened(write(runs))
    assert recording.fs_hz is None
    assert "Left out gain" in " ".join(recording.warnings)
    assert recording.to_record(input="b.u", output="b.y").fs_hz == 50
    with pytest.raises(vlab.InputError, match=r"a\.u at 100 Hz, b\.y at 50 Hz.*--resample"):
        recording.to_record(input="a.u", output="b.y")


def test_a_rising_row_is_not_always_the_time(opened):
    settles = opened(as_mat5({"x": np.array([1 - np.exp(-9 * TIME), U])}))
    ramp = opened(as_mat5({"x": np.array([7 * TIME, U]), "fs": 100}))
    assert list(settles.channels) == list(ramp.channels) == ["x_1", "x_2"]


def element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def matlab_object(name, kind):
    flags, shape = (element(6, struct.pack("<II", 13, 0)), element(5, struct.pack("<ii", 6, 1)))
    handle = element(14, flags + shape + element(1, b"") + element(6, bytes(24)))
    names = b"".join(element(1, each.encode()) for each in (name, "MCOS", kind))
    return element(14, element(6, struct.pack("<II", 17, 0)) + names + handle)


def test_matlab_objects_are_named_with_the_way_to_save_them(opened):
    objects = matlab_object("z", "iddata") + matlab_object("out", "Simulink.SimulationOutput")
    with pytest.raises(vlab.InputError, match=r"z \(a MATLAB iddata.* u = z\.InputData.*out\.tout"):
        opened(mat()[:128] + objects)
    with pytest.raises(vlab.InputError, match=r"choose from u, y.*z\.InputData"):
        opened(mat() + objects).to_record(input="z", output="y")

    def fill(file):
        file["speed"] = np.zeros((1, 6), "u4")
        file["speed"].attrs.update(MATLAB_class=np.bytes_("timeseries"), MATLAB_object_decode=3)

    assert "t = speed.Time" in opened(mat73(fill)).warnings[0]


def plain_hdf5(buffer):
    with h5py.File(buffer, "w") as file:
        file["rig/u"], file["rig/table"] = U, np.rec.fromarrays([Y, U], names="y,z")
        file["rig/u"].attrs["units"] = "N"
        file["rig"].attrs["sample_rate"] = 100


def test_plain_hdf5(opened):
    record = opened(written(plain_hdf5)).to_record(input="u", output="y")
    assert (record.fs_hz, record.inputs[0]) == (100, vlab.Channel("rig.u", "N"))
    assert np.array_equal(record.y[0, 0], Y)
    damaged = bytearray(written(plain_hdf5))
    at = damaged.index(b"GCOL") + 16
    damaged[at : at + 16] = bytes(16)
    assert not opened(bytes(damaged)).units


@settings(max_examples=60)
@given(seed=st.integers(0, 2**32), is_matlab=st.booleans())
def test_damaged_hdf5_opens_or_is_refused(opened, seed, is_matlab):
    random = np.random.default_rng(seed)
    content = np.frombuffer(as_mat73(DESK) if is_matlab else written(plain_hdf5), "u1").copy()
    content[random.choice(np.flatnonzero(content), 2)] = random.choice([0, 255, 7], 2)
    try:
        assert opened(content.tobytes()).channels
    except vlab.InputError as error:
        assert "data.bin" in str(error)  # noqa: PT017


def test_octave_keeps_to_the_limits(opened):
    with pytest.raises(vlab.InputError, match="too large"):
        opened("# name: t\n# type: range\n# base, limit, increment\n0 1e15 1\n")
    with pytest.raises(vlab.InputError, match="levels of nesting"):
        opened("# name: c\n# type: cell\n# rows: 1\n# columns: 1\n" * 99)
    with pytest.raises(vlab.InputError, match="announces 40 values, but has 3"):
        opened(as_octave({"u": U})[:-9])


@settings(max_examples=40)
@given(
    form=st.sampled_from(["{}", "{name}:{}", "{name} = {}"]),
    mark=st.sampled_from([",", ", ", " ", "\t", ";"]),
    is_stamped=st.booleans(),
    count=st.integers(2, 4),
    seed=st.integers(0, 99),
)
def test_any_serial_monitor_gives_its_values(opened, form, mark, is_stamped, count, seed):
    values = np.random.default_rng(seed).integers(-500, 500, (30, count))
    is_stamped |= form == "{}"
    lines = [
        mark.join(form.format(x, name=f"ch{at}") for at, x in enumerate(row)) for row in values
    ]
    lines = ["Ready", "17", *lines, lines[0].split(mark)[0]]  # caught in the middle of lines
    stamps = [f"09:59:{59 + n / 50:06.3f} -> " * is_stamped for n in range(len(lines))]
    recording = opened("".join(f"{a}{b}\r\n" for a, b in zip(stamps, lines, strict=True)))
    assert np.array_equal([*recording.channels.values()], values.T)
    assert recording.fs_hz == (50 if is_stamped else None)


def test_stamps_in_bursts_give_the_mean_rate(opened):
    stamps = np.ceil(np.arange(1000) / 100 / 0.033) * 0.033
    recording = opened("".join(f"12:00:{t:06.3f} -> {n % 7},1\n" for n, t in enumerate(stamps)))
    assert (recording.fs_hz, kinds(recording)) == (100, {"rounded-time"})
    assert recording.channels["column_2"].size == 1000


STEPPED = "time\tV(in)\tV(out)\n" + "".join(
    f"Step Information: R={run}K  (Run: {run}/2)\n"
    + "".join(f"{t:.3e}\t{u}\t{run * y}\n" for t, u, y in zip(TIME, U, Y, strict=True))
    for run in (1, 2)
)


def test_runs_side_by_side(opened):
    record = opened(STEPPED).to_record(input="V(in) run 2", output="V(out) run 2")
    assert np.array_equal(record.y[0, 0], 2 * Y)
    assert "R=2K" in record.warnings[-2] + record.warnings[-1]
    names = ",".join(f"{x} Run #{n}" for n in (1, 2) for x in ("Time (s)", "F (N)", "x (m)"))
    rows = [
        (f"{t},{u},{y}," if t < 0.2 else ",,,") + f"{2 * t},{y},{u}"
        for t, u, y in zip(TIME, U, Y, strict=True)
    ]
    recording = opened("\n".join([names, *rows, ""]))
    for run, expected, fs_hz in ((1, Y[:20], 100), (2, U, 50)):
        record = recording.to_record(input=f"F Run #{run}", output=f"x Run #{run}")
        assert (record.y[0, 0].tolist(), record.fs_hz) == (expected.tolist(), fs_hz)


def test_a_setting_in_a_column_of_its_own(opened):
    recording = opened('"u","y","Ts",\n1.5,2,4,\n' + "".join(f"{u},{u},,\n" for u in U))
    assert (list(recording.channels), recording.fs_hz) == (["u", "y"], 0.25)


def test_a_wav_file_that_was_never_closed(opened):
    whole = pcm(3)
    for content, samples in ((whole[:-8], 5), (whole[:40] + bytes(4) + whole[44:], 7)):
        recording = opened(content)
        assert (recording.channels["channel_2"].size, kinds(recording)) == (samples, {"cut-off"})
    assert not opened(whole + b"LIST\3\0\0\0abc").warnings


def test_a_chosen_sheet(opened):
    book = openpyxl.Workbook()
    for title, size in (("Short", 9), ("Long", 30)):
        sheet = book.create_sheet(title)
        for row in [("u", "y"), *zip(U[:size], Y, strict=False)]:
            sheet.append(row)
    sizes = [opened(written(book.save), sheet=x).channels["u"].size for x in (None, "short", 2)]
    assert sizes == [30, 9, 9]
    with pytest.raises(vlab.InputError, match="choose from Sheet, Short, Long"):
        opened(written(book.save), sheet="Other")
    with pytest.raises(vlab.InputError, match="is for an XLSX workbook"):
        opened(mat(), sheet=1)


@pytest.mark.parametrize("axes", [(3, 2, 0, 1), (3, 2, 1, 0), (0, 1, 2, 3)])
def test_arrays_with_four_axes_in_two_files(tmp_path, axes):
    u = np.random.default_rng(1).normal(size=(4, 1, 2, 32)).repeat(3, axis=1)
    np.save(tmp_path / "u.npy", u.transpose(axes))
    np.save(tmp_path / "y.npy", 2 * u.transpose(axes))
    data = vlab.read_data(tmp_path / "*.npy", input_file=tmp_path / "u.npy", fs_hz=8)
    assert np.array_equal([data.u, data.y], [u, 2 * u])
    assert [each.name for each in data.outputs] == ["output_1", "output_2"]
    with pytest.raises(vlab.InputError, match="give that as input_file"):
        vlab.read_data(tmp_path / "*.npy", input="u.npy", output="y.npy", fs_hz=8)


def test_two_files_are_matched_by_their_times(tmp_path):
    for name, times, values in (("u", TIME, U), ("y", TIME[3:], Y[3:])):
        rows = np.column_stack([times, values])
        np.savetxt(tmp_path / name, rows, delimiter=",", header="Time (s),CH1", comments="")
    record = vlab.read_data(tmp_path / "y", input_file=tmp_path / "u")
    assert np.array_equal([record.u[0, 0], record.y[0, 0]], [U[3:], Y[3:]])
    assert record.source["files"] == ["u", "y"]


def test_published_files_open_as_they_are(real_data):
    tanks = vlab.read_data(real_data / "tanks/dataBenchmark.csv", input="uEst", output="yEst")
    assert (tanks.fs_hz, tanks.u.shape) == (0.25, (1, 1, 1024))
    heater = vlab.read_file(real_data / "tclab/prbs_test_60min.mat")
    assert (len(heater.channels), heater.fs_hz) == (4, pytest.approx(3599 / 3564.436, 1e-4))
    u, y = (real_data / "fsm" / f"{x}_100mV_train.npy" for x in "uy")
    mirror = vlab.read_data(y, input_file=u, fs_hz=6400)
    assert np.array_equal(mirror.y, np.load(y).transpose(2, 3, 1, 0))


def test_a_slow_response_is_not_taken_for_the_time(opened):
    seconds = np.arange(600.0)
    rise, heater = 30 * (1 - np.exp(-seconds / 1500)), np.sign(np.sin(seconds))
    recording = opened(
        written(lambda file: savemat(file, {"t1": 20 + rise, "q1": heater, "t": seconds / 2}))
    )
    assert (list(recording.channels), recording.fs_hz) == (["t1", "q1"], 2)
    assert list(
        opened(written(lambda file: savemat(file, {"x": np.c_[rise, heater]}))).channels
    ) == ["x_1", "x_2"]


def test_a_ramp_after_a_stamp_is_a_channel(opened):
    lines = [f"12:00:{t:06.3f} -> {50 * t:.1f},{y}\n" for t, y in zip(TIME, Y, strict=True)]
    assert list(opened("".join(lines)).channels) == ["column_2", "column_3"]
    lines = [f"12:00:{t:06.3f} -> {100 * t:.0f},{y}\n" for t, y in zip(TIME, Y, strict=True)]
    assert "column_2 to count" in opened("".join(lines)).warnings[0]


def test_a_monitor_prints_units(opened):
    rows = zip(TIME, U, Y, strict=True)
    recording = opened("".join(f"12:00:{t:06.3f} -> Vin = {u} V, x = {y}mm\n" for t, u, y in rows))
    assert (recording.units, recording.fs_hz) == ({"Vin": "V", "x": "mm"}, 100)
    assert recording.channels["x"].tolist() == Y.tolist()


@pytest.mark.parametrize(
    ("names", "units"),
    [
        ("t(s),v(cm),i(pu)", {"v": "cm", "i": "pu"}),
        ("t(s),V(in),I(R1)", {"V(in)": "V", "I(R1)": "A"}),
        ("time,v(a),v(b)", {"v(a)": "V", "v(b)": "V"}),
    ],
)
def test_a_unit_is_no_node(opened, names, units):
    rows = "".join(f"{t},{u},{y}\n" for t, u, y in zip(TIME, U, Y, strict=True))
    assert opened(f"{names}\n{rows}").units == units


@pytest.mark.parametrize(
    ("names", "taken"),
    [
        ("Controller output,Level", "Controller output"),
        ("Voltage,Heater temperature", "Voltage"),
        ("Force,Travel in", "Force"),
        ("Temp out,Temp in", "Temp in"),
        ("Speed,PWM", "PWM"),
        ("CH2,CH1", "CH2"),
    ],
)
def test_one_word_of_a_name_does_not_swap_the_roles(opened, names, taken):
    rows = "".join(f"{u},{y}\n" for u, y in zip(U, Y, strict=True))
    assert opened(f"{names}\n{rows}").to_record(fs_hz=1).inputs[0].name == taken


def test_of_numbered_variables_the_lower_is_the_input(opened):
    assert (
        opened(written(lambda file: savemat(file, {"V2": Y, "V1": U})))
        .to_record(fs_hz=1)
        .inputs[0]
        .name
        == "V1"
    )


@pytest.mark.parametrize(
    ("name", "value", "unit"),
    [("dt", 10.0, "ms"), ("fs", 0.1, "kHz"), ("time", np.arange(40) * 10, "ms since 2020-01-01")],
)
def test_hdf5_attributes_scale_the_rate_and_the_samples(tmp_path, name, value, unit):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file[name], file["y"] = value, np.round(1000 * Y).astype("i2")
        file[name].attrs["units"] = unit
        file["y"].attrs.update(scale_factor=0.001, add_offset=2.0)
    recording = vlab.read_file(tmp_path / "a.h5")
    assert recording.fs_hz == 100
    assert np.allclose(recording.channels["y"], Y + 2)
