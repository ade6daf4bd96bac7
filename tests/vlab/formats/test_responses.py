import control
import numpy as np
import pytest

import vlab
from tests.support import ROOT, kinds
from tests.support import two_by_two as plant

HERTZ = np.geomspace(0.1, 100, 40)
EXACT = 1 / (1 - (HERTZ / 5) ** 2 + 0.1j * HERTZ / 5)
SIZE, ANGLE = np.abs(EXACT), np.angle(EXACT)
DB, DEGREES = 20 * np.log10(SIZE), np.degrees(ANGLE)


def table(tmp_path, header, *columns, delimiter=","):
    rows = [delimiter.join(f"{x:.10g}" for x in row) for row in zip(*columns, strict=True)]
    text = "\n".join([header, *rows, ""]).lstrip()
    (path := tmp_path / "frf.csv").write_text(
        text.replace(".", ",") if delimiter == ";" else text, "utf-8"
    )
    return path


@pytest.mark.parametrize(
    ("header", "columns", "delimiter", "assumed"),
    [
        ("Frequency (Hz),Real,Imaginary", (HERTZ, EXACT.real, EXACT.imag), ",", False),
        ("freq_kHz,Im(H),Re(H)", (HERTZ / 1e3, EXACT.imag, EXACT.real), ",", False),
        ("w [rad/s]\tmag [dB]\tphase [rad]", (2 * np.pi * HERTZ, DB, ANGLE), "\t", False),
        ("Frequenz;Betrag;Phase\nHz;dB;deg", (HERTZ, DB, DEGREES), ";", False),
        ("# f_hz gain_db phase_deg", (HERTZ[::-1], DB[::-1], DEGREES[::-1]), " ", False),
        (
            "#,Frequency (Hz),Amplitude (Vpp),Gain (dB),Phase (°)",
            (range(40), HERTZ, SIZE * 0 + 1, DB, DEGREES),
            ",",
            False,
        ),
        ("f,magnitude,phase,coherence", (HERTZ, SIZE, DEGREES, SIZE * 0 + 1), ",", True),
        ("omega,gain,phase", (2 * np.pi * HERTZ, DB, DEGREES), ",", True),
    ],
)
def test_ordinary_tables(tmp_path, header, columns, delimiter, assumed):
    frf = vlab.import_frf(table(tmp_path, header, *columns, delimiter=delimiter))
    assert frf.frequency_hz == pytest.approx(HERTZ)
    assert frf.response.ravel() == pytest.approx(EXACT)
    assert ("assumed-data" in kinds(frf)) == assumed


@pytest.mark.parametrize("header", ["", "a,b,c", "f,mag,phase"])
def test_a_table_that_does_not_tell_needs_columns(tmp_path, header):
    path = table(tmp_path, header, HERTZ, SIZE, ANGLE)
    with pytest.raises(vlab.InputError, match="Give columns"):
        vlab.import_frf(path)
    assert vlab.import_frf(path, columns="hz,magnitude,rad").response.ravel() == pytest.approx(
        EXACT
    )


@pytest.mark.parametrize("design", ["orthogonal", "zippered"])
def test_our_own_export_gives_the_same_fit(tmp_path, design):
    signal = vlab.multisine(
        fs_hz=1000, period=512, band_hz=(0, 250), inputs=2, design=design, realizations=3, seed=1
    )
    u = np.tile(signal.samples, 4)
    y = plant.output(u, 0.1) + 1e-3 * np.random.default_rng(1).normal(size=u.shape)
    analysis = vlab.analyze(vlab.Record(u=u, y=y, fs_hz=1000).cut(period=512, skip_periods=2))
    frf = vlab.import_frf(vlab.export(analysis, tmp_path / "r.csv")[0], fs_hz=1000)
    for name in ("response", "total_variance_of_mean", "noise_variance_of_mean", "measured"):
        assert np.array_equal(getattr(frf, name), getattr(analysis.frf, name))
    ours, theirs = (vlab.fit_state_space(each, order=4, domain="z") for each in (frf, analysis.frf))
    assert ours.poles == pytest.approx(theirs.poles, abs=1e-5)


def test_the_sample_export_opens():
    assert vlab.import_frf(ROOT / "tests/samples/results_v1.csv").frequency_hz[0] == 1


def test_python_control_data():
    system = control.ss(plant.A, plant.B, plant.MIXING @ plant.C, 0, 1 / plant.FS_HZ)
    frf = vlab.import_frf(control.frd(system, 2 * np.pi * HERTZ))
    assert frf.fs_hz == plant.FS_HZ
    assert frf.response == pytest.approx(plant.response(HERTZ))
    assert vlab.import_frf(frf.to_control()).response == pytest.approx(frf.response)


def universal(path, entries, hertz):
    """Written by hand, as data set 58 with complex values in single precision."""
    lines = []
    for (response, reference), values in entries.items():
        lines += ["    -1", "    58", *["NONE"] * 5]
        lines += [
            f"{4:5}{0:10}{0:5}{0:10} {'NONE':10}{response:10}{3:4} {'NONE':10}{reference:10}{3:4}"
        ]
        lines += [
            f"{5:10}{hertz.size:10}{1:10}{hertz[0]:13.5E}{hertz[1] - hertz[0]:13.5E}{0:13.5E}"
        ]
        for kind, unit in ((18, "Hz"), (12, "m/s2"), (13, "N"), (0, "NONE")):
            lines += [f"{kind:10}{0:5}{0:5}{0:5} {'NONE':20} {unit:20}"]
        parts = np.ascontiguousarray(values).view(float)
        lines += [
            "".join(f"{x:13.5E}" for x in parts[at : at + 6]) for at in range(0, parts.size, 6)
        ]
        lines += ["    -1"]
    path.write_text("\n".join([*lines, ""]))
    return path


def test_a_universal_file(tmp_path):
    hertz = 2.5 * np.arange(100)
    exact = plant.response(hertz)
    entries = {(o + 1, i + 7): exact[:, o, i] for o, i in np.ndindex(2, 2)}
    frf = vlab.import_frf(path := universal(tmp_path / "a.uff", entries, hertz))
    assert frf.response == pytest.approx(exact[1:], rel=1e-5)
    assert frf.frequency_hz == pytest.approx(hertz[1:])
    assert frf.outputs[1] == vlab.Channel("node_2_direction_3", "m/s2")
    assert frf.inputs[0] == vlab.Channel("node_7_direction_3", "N")
    with pytest.raises(vlab.InputError, match="import_frf"):
        vlab.read_data(path)
    del entries[2, 8]
    with pytest.raises(vlab.InputError, match="no response from node_8"):
        vlab.import_frf(universal(path, entries, hertz))
    assert vlab.import_frf(path, input="node_7_direction_3").response.shape == (99, 2, 1)


def test_given_variances_give_the_textbook_bounds():
    real, imaginary = np.random.default_rng(1).normal(size=(2, 40)) / np.sqrt(2)
    measured = EXACT * (1 + 0.01 * (real + 1j * imaginary))
    frf = vlab.import_frf(measured, frequency_hz=HERTZ, relative_error=0.01)
    model = vlab.fit_transfer_function(frf, zeros=0, poles=2)
    assert model.cost == pytest.approx(1, abs=3 / np.sqrt(40))
    default, textbook = (np.diff(model.mode_intervals(method=x)) for x in ("jackknife", "linear"))
    assert default == pytest.approx(textbook)
    assert np.abs([model.modes[0].frequency_hz - 5, model.modes[0].damping - 0.05]).max() < 0.01
    with pytest.raises(vlab.InputError, match="needs the sampling rate"):
        vlab.fit_state_space(frf, order=2, domain="z")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"source": SIZE}, "must be complex"),
        ({"source": EXACT[:5]}, "has the shape"),
        ({"frequency_hz": np.round(HERTZ)}, "twice"),
        ({"frequency_hz": -HERTZ}, "negative frequencies"),
        ({"variance": -1}, "variance is negative"),
        ({"fs_hz": 100}, "too low"),
    ],
)
def test_what_cannot_be_a_response_is_named(change, message):
    with pytest.raises(vlab.InputError, match=message):
        vlab.import_frf(**{"source": EXACT, "frequency_hz": HERTZ} | change)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("freq/Hz,Re(Z)/Ohm,-Im(Z)/Ohm", (HERTZ, EXACT.real, -EXACT.imag)),
        ("f (Hz),|Z|,-Phase (°)", (HERTZ, SIZE, -DEGREES)),
        ("f_hz,Zreal,Zimag", (HERTZ, EXACT.real, EXACT.imag)),
        ("f_hz,feedback magnitude,phase_deg", (HERTZ, SIZE, DEGREES)),
        ("f_hz,Magnitude (dB re 1 m/N),Phase (deg)", (HERTZ, DB, DEGREES)),
        ("f_hz,Magnitude (deg/V),Phase (deg)", (HERTZ, SIZE, DEGREES)),
        ("FreqkHz,MagdB,PhaseDeg", (HERTZ / 1e3, DB, DEGREES)),
        ("Frequency (1/min),mag_db,phase_deg", (60 * HERTZ, DB, DEGREES)),
        ("Frequency (rad s^-1),mag_db,phase_deg", (2 * np.pi * HERTZ, DB, DEGREES)),
        ("Angular frequency,mag_db,phase_deg", (2 * np.pi * HERTZ, DB, DEGREES)),
        ("f_hz,mag,mag (dB),phase (rad),phase (deg)", (HERTZ, SIZE, DB, ANGLE, DEGREES)),
    ],
)
def test_signs_and_units_are_read_from_the_names(tmp_path, header, columns):
    frf = vlab.import_frf(table(tmp_path, header, *columns))
    assert frf.frequency_hz == pytest.approx(HERTZ)
    assert frf.response.ravel() == pytest.approx(EXACT)


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("f_hz,Gain (dB),Phase lag (deg)", "either sign"),
        ("f_hz,Attenuation (dB),Phase (deg)", "either sign"),
        ("f_hz,Log Mag,Phase (deg)", "in dB or not"),
        ("Frequency (rad/sample),Gain (dB),Phase (deg)", "is no frequency in"),
        ("log10 f (Hz),Gain (dB),Phase (deg)", "is no frequency in"),
    ],
)
def test_a_name_with_two_readings_needs_columns(tmp_path, header, message):
    path = table(tmp_path, header, HERTZ, -DB, -DEGREES)
    with pytest.raises(vlab.InputError, match=message):
        vlab.import_frf(path)
    assert vlab.import_frf(path, columns="hz,-db,-deg").response.ravel() == pytest.approx(EXACT)


def test_several_outputs_are_paired_by_name(tmp_path):
    both = np.column_stack([EXACT, EXACT**2])
    path = table(tmp_path, "f_hz,re_1,re_2,im_2,im_1", HERTZ, *both.real.T, *both.imag.T[::-1])
    frf = vlab.import_frf(path)
    assert frf.response[..., 0] == pytest.approx(both)
    assert "y2 is re_2 with im_2" in frf.warnings[0]


def test_a_relative_error_holds_beside_entries_that_are_zero():
    real, imaginary = np.random.default_rng(1).normal(size=(2, 40, 2, 2)) / np.sqrt(2)
    exact = np.einsum("ki,ij->kij", np.column_stack([EXACT, 1e-4 / (1 + 1j * HERTZ)]), np.eye(2))
    measured = exact * (1 + 0.01 * (real + 1j * imaginary))
    frf = vlab.import_frf(measured, frequency_hz=HERTZ, relative_error=0.01)
    model = vlab.fit_state_space(frf, order=3)
    assert model.cost == pytest.approx(0.5, abs=1.5 / np.sqrt(80))  # half the entries are exact
    assert [mode.frequency_hz for mode in model.modes] == pytest.approx([1, 5], rel=0.01)
    assert any("are the textbook's" in each for each in model.warnings)


def test_a_fit_without_variances_says_how_much_it_misses():
    model = vlab.fit_transfer_function(vlab.import_frf(EXACT, frequency_hz=HERTZ), zeros=0, poles=0)
    share = np.linalg.norm(EXACT - EXACT.real.mean()) / np.linalg.norm(EXACT)
    assert any(f"{100 * share:.3g} %" in each for each in model.warnings)
