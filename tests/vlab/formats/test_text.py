"""Text as instruments, loggers and spreadsheets write it. All samples here are made up."""

import numpy as np
import pytest

import vlab
from tests.support import kinds

N = 24
U = [round(np.sin(1.3 * n) + 0.01, 4).item() for n in range(N)]
Y = [round(np.cos(0.7 * n) - 2, 4).item() for n in range(N)]


def rows(form, step=0.002, start=-0.01):
    return "".join(form.format(n=n, t=start + n * step, u=U[n], y=Y[n]) + "\n" for n in range(N))


def beside(settings, form, blank=",,"):
    left = settings + [blank] * N
    return "".join(f"{a},{b}\n" for a, b in zip(left, rows(form).splitlines(), strict=False))


def side_by_side(*tables):
    return "".join(",".join(x) + "\n" for x in zip(*map(str.splitlines, tables), strict=True))


def tektronix(source, form):
    settings = [f"Record Length,{N},Points", "Sample Interval,2e-3,s", ",,", f"Source,{source},"]
    return beside([*settings, "Vertical Units,V,", "Horizontal Units,s,"], form)


TIMED = rows("{t:.6e},{u},{y}")
CLEAN = "Time (s),u,y\n" + TIMED


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, name="data.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return vlab.read_file(tmp_path / name)

    return write_and_read


LAYOUTS = {
    "keysight": ("x-axis,1,2\nsecond,Volt,Volt\n-1.2E-02,,\n" + TIMED + "3.8E-02,,\n", "1|2"),
    "siglent": (
        f"Record Length,Analog:{N}\nSample Interval,CH1:2E-03\nVertical Units,CH1:V,CH2:V\n"
        "Source,CH1,CH2\nModel Number,S,S\nSecond,Value,Value\n" + TIMED,
        "CH1|CH2",
    ),
    "siglent-beside": (
        f"Record Length,{N},,Source,CH1,CH2\nSample Interval,2e-3,,Second,Volt,Volt\n"
        + beside(["Vertical Scale,CH1:1.00,", "Horizontal Scale,0.005,"], "{t:.5f},{u},{y}"),
        "CH1|CH2",
    ),
    "picoscope": (
        "Time;Channel A;Channel B\n(ms);(V);(mV)\n\n"
        + rows("{t:.8f};{u};{y}", 2, -10).replace(".", ","),
        "Channel A|Channel B",
    ),
    "lecroy": (
        f"SCOPE,1,Waveform\nSegments,1,SegmentSize,{N}\nSegment,TrigTime,TimeSinceSegment1\n"
        "#1,01-Jan-2020 10:00:00,0\nTime,Ampl1,Ampl2\n" + TIMED,
        "Ampl1|Ampl2",
    ),
    "tektronix-above": (
        "Model,M\nFirmware Version,1.2\n\nHorizontal Units,s,\nSample Interval,0.002,0.002\n"
        f"Record Length,{N},{N}\nProbe Attenuation,10,1\n,,\nLabel,,\nTIME,CH1,CH2\n" + TIMED,
        "CH1|CH2",
    ),
    "tektronix-beside": (
        side_by_side(tektronix("CH1", "{t:.6f},{u},"), tektronix("CH2", "{t:.6f},{y},")),
        "CH1|CH2",
    ),
    "time-for-each": ("TIME,CH1,,TIME,CH2\n" + rows("{t:.3f},{u},,{t:.3f},{y}"), "CH1|CH2"),
    "increment": (
        "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-1e-2,2.0e-03\n" + rows("{n},{u},{y},"),
        "CH1|CH2",
    ),
    "step-in-names": ("CH1V,CH2V,t0 =-1e-02, tInc = 2e-03,\n" + rows("{u},{y},,"), "CH1V|CH2V"),
    "channels-above": (
        '"Channel Data","A","B"\n"Gain = ",10,1\n"Time (s)","Voltage (V)","Voltage (V)"\n' + TIMED,
        "A|B",
    ),
    "unit-after-in": ("in s,C1 in V,C2 in V\n" + TIMED, "C1|C2"),
    "saleae": ("Time [s],Channel 0,Channel 1\n" + TIMED, "Channel 0|Channel 1"),
    "iso-stamps": (
        "Time [s],u,y\n" + rows("2024-02-29T10:00:{t:012.9f}+01:00,{u},{y}", start=1),
        "u|y",
    ),
    "date-and-time": (
        "Date;Time;u;y\n" + rows("01.02.2024;10:00:{t:06.3f};{u};{y}", start=0),
        "u|y",
    ),
    "stamp-with-space": ("when,u,y\n" + rows("2/1/2024 1:00:{t:06.3f} PM,{u},{y}", start=0), "u|y"),
    "three-header-rows": (
        "TIME,RECORD,u,y\ns,RN,V,V\n,,Smp,Smp\n" + rows("{t:.3f},{n},{u},{y}"),
        "u|y",
    ),
    "rate-in-comment": ("#Sample rate: 0.5 kHz\nu,y\n" + rows("{u},{y}"), "u|y"),
    "rate-above": ("Sampling interval (ms);2\nSample;u;y\n" + rows("{n};{u};{y}"), "u|y"),
    "rate-beside": ("u,y\n" + side_by_side(rows("{u},{y},"), beside(["Fs,500,Hz"], "")), "u|y"),
    "rate-without-names": ("Sample rate,500\n" + rows("{u},{y}"), "column_1|column_2"),
    "savetxt": ("# time_s u y\n" + TIMED.replace(",", " "), "u|y"),
    "spaces": ("Time (s)   u (V)   y (V)\n" + TIMED.replace(",", "   "), "u|y"),
    "spaces-and-commas": (CLEAN.replace(",", " ").replace(".", ","), "u|y"),
    "no-names": (TIMED, "column_2|column_3"),
    "title-without-names": ("Test of the rig\n" + TIMED, "column_2|column_3"),
    "quoted": ('"t/ms","u","y"\n' + rows('"{t}","{u}","{y}"', 2, 0).replace(".", ","), "u|y"),
    "arduino": ("millis,u,y\n" + rows("{t},{u},{y}", 2, 1500), "u|y"),
    "footer": ("sep=,\n" + CLEAN + "\nEnd of data\n", "u|y"),
    "empty-rows": (CLEAN.replace("\n", "\n,,\n\n"), "u|y"),
    "old-mac": (CLEAN.replace("\n", "\r"), "u|y"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("change", [str, str.upper, str.lower])
def test_layouts(read, layout, change):
    text, names = LAYOUTS[layout]
    recording = read(change(text))
    assert [name.lower() for name in recording.channels] == names.lower().split("|")
    assert [values.tolist() for values in recording.channels.values()] == [U, Y]
    assert recording.fs_hz == 500
    assert not kinds(recording) & {"cut-off", "other-rate", "no-rate"}


@pytest.mark.parametrize("encoding", ["latin-1", "utf-16-le", "utf-16-be", "utf-32", "utf-8"])
def test_encodings(read, encoding):
    recording = read(("Zeit [µs],u [°C],y\n" + rows("{t},{u},{y}", 4, 0)).encode(encoding), "A.TXT")
    assert (recording.fs_hz, recording.units) == (250_000, {"u": "°C"})
    assert recording.channels["y"].tolist() == Y


def timed(times, form="{:.9f}", name="time (s)"):
    return f"{name},u,y\n" + "".join(f"{form.format(t)},{n % 7}.5,1\n" for n, t in enumerate(times))


@pytest.mark.parametrize("form", ["{:.6f}", "{:.4f}", "{:.3f}", "{:.2f}", "{:.4g}"])
def test_rounded_times_give_the_rate(read, form):
    assert read(timed(np.arange(5000) / 1220, form)).fs_hz == pytest.approx(1220, rel=1e-4)


@pytest.mark.parametrize("form", ["{:.6f}", "{:.4f}", "{:.3f}"])
@pytest.mark.parametrize("rate", [1000, 610.35])
def test_one_lost_sample_is_not_taken_for_rounding(read, form, rate):
    recording = read(timed(np.delete(np.arange(5000), 3000) / rate, form))
    if (form, rate) == ("{:.3f}", 610.35):  # steps of 1 and 2 ms: too coarse to repair
        assert recording.fs_hz is None
    else:
        assert (recording.channels["u"].size, recording.fs_hz) == (5000, pytest.approx(rate, 1e-6))
        assert "after sample 2999 (line 3001)" in recording.warnings[0]


def test_jitter_and_irregular_times_are_named(read):
    random = np.random.default_rng(1)
    jittery = read(timed((np.arange(400) + random.uniform(-0.1, 0.1, 400)) / 50))
    assert (jittery.fs_hz, kinds(jittery)) == (pytest.approx(50, rel=1e-3), {"jitter"})
    irregular = read(timed(np.cumsum(random.exponential(size=400))))
    assert (irregular.fs_hz, kinds(irregular)) == (None, {"no-rate"})


@pytest.mark.parametrize(
    "days",
    [
        ("", ""),
        ("01/02/2024 ", "02/02/2024 "),
        ("12/31/23 ", "01/01/24 "),
        ("29 Feb 2024 ", "1 Mar 2024 "),
    ],
)
def test_a_clock_runs_past_midnight(read, days):
    stamps = [f"{days[0]}23:59:{s}" for s in (54, 56, 58)] + [
        f"{days[1]}00:00:0{s}" for s in (0, 2)
    ]
    assert read(timed(stamps, "{}", "Time")).fs_hz == 0.5


@pytest.mark.parametrize(
    "text",
    [
        "Sample rate: 1,000 Hz\nu,y\n" + rows("{u},{y}"),
        "Sample rate;1,000\nu;y\n" + rows("{u};{y}"),
        "Time (ticks),u,y\n" + rows("{t},{u},{y}", 2.5),
        "Time,u,y\n" + rows("{t},{u},{y}", 20, 0),
        "Time,u,y\n" + rows("{t},{u},{y}", 1 / 86400, 45352.5),
    ],
)
def test_a_doubtful_rate_is_not_guessed(read, text):
    recording = read(text)
    assert (recording.fs_hz, list(recording.channels)) == (None, ["u", "y"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (timed([0, 1, 2, 3, 9, 10, 11]), r"steps by 6 after sample 3 \(line 5\)"),
        (timed([0, 1, 2, 3, 0, 1, 2, 3]), r"steps by -3 after sample 3"),
        (timed(np.cumsum([1] * 50 + [1.2] * 50)), "changes near sample 49"),
        (timed([0, 1, 2, 3, 4, 9, 10], "{}", "Index"), r"steps by 5 after sample 4 \(line 6"),
        (timed([10, 20, 50, 100], name="Frequency (Hz)"), "spectrum .* not a time record"),
        (CLEAN + CLEAN, "Line 26 of data.csv has 'Time"),
        (CLEAN.replace(f",{U[5]},{Y[5]}", ",,"), "Line 7 of data.csv has '' in column 2"),
        (CLEAN.replace(f"{Y[5]}\n", f"{Y[5]},7\n"), "Line 7 of data.csv has '7' in column 4"),
        ("u;y\n" + "1.234,5;2,5\n1,5;2,5\n" * 3, "Line 2 .* thousands marks"),
        ("u;y\n" + rows("{u};1,0{n:02}.5"), "Line 2 .* column 2.* thousands marks"),
        ("u,y\n" + rows("{u},{y} V"), "Line 2 .* move the unit"),
        (rows("{u}mV"), "without units"),
        ("0,5\n1,05\n2,25\n-0,5\n", "Line 2 .* separate columns or mark decimals"),
        ("Dear reader,\nthis is prose from 2024.\n", "no table of numbers"),
        ("1,2\n" + "3" * 1_100_000, "characters in a line"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_are_named_with_their_place(read, text, message):
    with pytest.raises(vlab.InputError, match=message):
        read(text).to_record(fs_hz=1)


def test_missing_values_and_a_cut_end_are_named(read):
    assert "sample 5 (line 7)" in read(CLEAN.replace(f",{U[5]},", ",NaN,")).warnings[0]
    assert "announces 30 samples, but ends after 24" in read("#Samples: 30\n" + CLEAN).warnings[0]
    assert "last value, line 25" in read("u,y\n" + rows("{u:.4f},{y:.4f}")[:-3]).warnings[0]


@pytest.mark.parametrize("delimiter", [",", ";", " "])
def test_a_long_file_is_read_exactly_and_its_faults_are_found(read, delimiter):
    values = np.random.default_rng(2).normal(size=(20_000, 2))
    lines = [f"u{delimiter}y"] + [f"{u!r}{delimiter}{y!r}" for u, y in values.tolist()]
    lines.insert(9000, "")
    text = "\n".join(lines) + "\n"
    recording = read(text.replace(".", ",") if delimiter == ";" else text)
    assert np.array_equal(list(recording.channels.values()), values.T)
    assert "after line 9000" in recording.warnings[0]
    for bad in ("1.5", f"1.5{delimiter}1_0", f"1{delimiter}2{delimiter}3", "restart"):
        with pytest.raises(vlab.InputError, match="Line 15001 of"):
            read("\n".join([*lines[:15_000], bad, *lines[15_000:]])).to_record(fs_hz=1)


def lvm(*segments, step="0,000195", x="No"):
    text = f"LabVIEW Measurement\t\nSeparator\tTab\nX_Columns\t{x}\n***End_of_Header***\t\n"
    for data in segments:
        text += (
            f"\t\nChannels\t2\t\t\nSamples\t{N}\t{N}\t\nY_Unit_Label\tN\tg\t\n"
            f"Delta_X\t{step}\t{step}\t\n***End_of_Header***\t\t\t\nX_Value\tu\ty\tComment\n{data}"
        )
    return text


def test_lvm(read):
    data = rows("\t{u}\t{y}").replace(".", ",")
    recording = read(lvm(data, data.replace("\n", "\tnote\n", 1)), "a.txt")
    assert {k: v.tolist() for k, v in recording.channels.items()} == {"u": U + U, "y": Y + Y}
    assert (recording.fs_hz, recording.units) == (5120, {"u": "N", "y": "g"})
    assert kinds(recording) == {"rounded-step", "joined-segments"}
    assert read(lvm(data, step="0,012300")).fs_hz == pytest.approx(1 / 0.0123)
    assert read(lvm(rows("{t:.6f}\t{u}\t{y}"), step="1.0", x="One")).fs_hz == 500
    assert "cut-off" in kinds(read(lvm(data.split("\n", 1)[1])))
    with pytest.raises(vlab.InputError, match=r"Line 12 of .* 'x' in column 2"):
        read(lvm("\tx\t1\n" + data))
