"""An exported signal, played on a bench that the tests compute, and found in its recording."""

import json
import wave

import numpy as np
import pytest
from scipy.io import loadmat, savemat, wavfile
from scipy.signal import lfilter

import vlab
from tests.support import ROOT, error_db, kinds

FS = 1000
# A resonance at 80 Hz, behind two samples of delay.
B, A = [0, 0, 0.1, 0.08], [1, -2 * 0.95 * np.cos(2 * np.pi * 0.08), 0.95**2]


def response(frequency_hz):
    z = np.exp(-2j * np.pi * frequency_hz / FS)
    return np.polyval(B[::-1], z) / np.polyval(A[::-1], z)


def multisine(**changes):
    design = {"fs_hz": FS, "period": 1024, "band_hz": (0, 200), "rms": 0.1, "seed": 1}
    return vlab.multisine(**design | {"grid": "odd-random", "realizations": 3} | changes)


def sampled(rows, rate):
    """What a recorder at this rate sees, by a windowed sinc that vlab does not use."""
    if rate == FS:
        return rows
    places = np.arange(0, rows.shape[-1] - 1, FS / rate)
    taps = np.floor(places).astype(int)[:, None] + np.arange(-15, 17)
    distance = taps - places[:, None]
    kernel = np.sinc(distance) * np.i0(14 * np.sqrt(1 - (distance / 16) ** 2)) / np.i0(14)
    return (np.take(rows, taps, axis=-1, mode="clip") * kernel).sum(axis=-1)


def record(played, *, lead=777, tail=300, rate=FS, stated=None, noise=1e-5, edit=None, name="rec"):
    """Play an exported MAT file through an amplifier of gain −3 and the plant, and record both."""
    u = -3 * np.pad(loadmat(played)["u"].ravel(), (int(lead), tail))
    if lead % 1:
        turn = np.exp(-2j * np.pi * np.fft.rfftfreq(u.size) * (lead % 1))
        u = np.fft.irfft(np.fft.rfft(u) * turn, u.size)
    rows = sampled(np.stack([u, lfilter(B, A, u)]), rate)
    rows = rows + noise * np.random.default_rng(int(lead)).standard_normal(rows.shape)
    u, y = rows if edit is None else edit(rows)
    path = played.with_name(f"{name}.mat")
    savemat(path, {"fs": float(stated or rate), "u": u, "y": y})
    return path


@pytest.fixture
def exported(tmp_path):
    def export(signal=None, **layout):
        return vlab.export_signal(signal or multisine(), tmp_path / "s.mat", **layout)

    return export


def assert_exact(data, *, limit_db=-75):
    analysis = vlab.analyze(data)
    frf, levels = analysis.frf, analysis.levels[0]
    assert error_db(frf.response[:, 0, 0], response(frf.frequency_hz)) < limit_db
    assert max(level for level in vars(levels).values() if level is not None) < limit_db


def test_each_format_holds_the_settling_and_the_kept_periods(tmp_path):
    signal = multisine(inputs=2, rms=(0.1, 0.2), realizations=2, period=64)
    expected = np.hstack([each for each in signal.samples for _ in range(5)])
    for suffix in ("csv", "mat", "wav"):
        scale = {"full_scale": 2} if suffix == "wav" else {}
        vlab.export_signal(signal, tmp_path / f"s.{suffix}", periods=3, settling_periods=2, **scale)
    table = np.loadtxt(tmp_path / "s.csv", delimiter=",", skiprows=1).T
    assert np.array_equal(table, [np.arange(expected.shape[1]) / FS, *expected])
    variables = loadmat(tmp_path / "s.mat", squeeze_me=True)
    assert np.array_equal([variables["u1"], variables["u2"]], expected)
    rate, frames = wavfile.read(tmp_path / "s.wav")
    assert rate == variables["fs"] == FS
    assert pytest.approx(expected, abs=2**-23) == frames.T / 2**31 * 2
    again = vlab.load_signal(tmp_path / "s.signal.json")
    assert np.array_equal(again.samples, signal.samples)
    assert np.array_equal(again.excited, signal.excited)


def test_a_binary_signal_at_full_scale_does_not_wrap_round(tmp_path):
    signal = vlab.prbs(fs_hz=FS, bits=4, seed=1)
    vlab.export_signal(signal, tmp_path / "s.wav", periods=1, settling_periods=0)
    assert wavfile.read(tmp_path / "s.wav")[1] / 2**31 == pytest.approx(signal.samples[0, 0], 1e-6)
    with wave.open(str(tmp_path / "s.wav")) as file:
        assert file.getsampwidth() == 3


def test_version_1_of_the_description_opens(tmp_path):
    sample = ROOT / "tests/samples/signal_v1.signal.json"
    signal = vlab.load_signal(sample)
    assert signal.samples[0, 0].tolist() == [1, 0.5, 0, -0.5, -1, -0.5, 0, 0.5]
    assert (signal.fs_hz, signal.excited.tolist()) == (8, [1, 3])
    for change, message in [({"version": 2}, "update vlab"), ({"shape": [9]}, "damaged")]:
        (tmp_path / "a.json").write_text(json.dumps(json.loads(sample.read_text()) | change))
        with pytest.raises(vlab.InputError, match=message):
            vlab.load_signal(tmp_path / "a.json")


@pytest.mark.parametrize(
    ("bench", "said"),
    [
        ({}, None),
        ({"lead": 0, "tail": 0}, None),
        ({"lead": 5000.4, "tail": 9000}, None),
        ({"rate": 4410}, "from 4410 Hz"),
        ({"rate": 750}, "from 750 Hz"),
        ({"rate": FS * (1 + 3e-6), "stated": FS}, "3 ppm fast"),
        ({"rate": 2000 * (1 - 1.5e-3), "stated": 2000}, "1500 ppm slow"),
    ],
)
def test_latency_gain_and_clock_leave_no_trace(exported, bench, said):
    played, description = exported()
    data = vlab.read_data(record(played, **bench), input="u", output="y", signal=description)
    assert (data.realizations, data.periods, data.fs_hz) == (3, 2, FS)
    assert np.array_equal(data.excited, multisine().excited)
    assert kinds(data) == ({"resampled"} if said else set())
    assert said is None or said in data.warnings[0]
    assert_exact(data)


@pytest.mark.parametrize("rate", [FS, FS * (1 + 80e-6)])
def test_the_output_alone_gives_the_magnitude_and_with_a_start_the_phase(exported, rate):
    played, description = exported()
    path = record(played, rate=rate, stated=FS, lead=0, tail=0)
    analysis = vlab.analyze(vlab.read_data(path, output="y", signal=description))
    expected = -3 * response(analysis.frf.frequency_hz)
    assert error_db(abs(analysis.frf.response[:, 0, 0]), abs(expected)) < -70
    assert analysis.levels[0].total_db < -70
    assert {"no-input", "unknown-delay"} <= kinds(analysis)
    timed = vlab.read_data(path, output="y", signal=description, start=0)
    assert error_db(vlab.estimate_bla(timed).response[:, 0, 0], expected) < -70
    assert "unknown-delay" not in kinds(timed)


def test_weak_lines_and_a_drifting_clock_add_no_scatter_to_the_output_alone(exported):
    """Without distortion, the total level is the noise level."""
    played, description = exported(multisine(realizations=12, band_hz=(0, 400)))
    path = record(played, rate=FS * 1.0001, stated=FS, noise=3e-3)
    levels = vlab.analyze(vlab.read_data(path, output="y", signal=description)).levels[0]
    assert levels.total_db == pytest.approx(levels.noise_db, abs=1)


def test_each_file_has_its_own_latency(exported, tmp_path):
    *played, description = exported(multisine(realizations=11, period=512), split=True)
    for at, path in enumerate(played):
        record(path, lead=100 + 37.3 * at, name=f"run_{at + 1}")
    assert_exact(vlab.read_data(tmp_path / "run_*.mat", signal=description), limit_db=-70)
    alone = vlab.read_data(tmp_path / "run_*.mat", output="y", signal=description)
    assert alone.source["files"][1:3] == ["run_2.mat", "run_3.mat"]
    assert vlab.analyze(alone).levels[0].total_db < -65
    with pytest.raises(vlab.InputError, match=r"run_2\.mat does not hold realization 1"):
        vlab.read_data([tmp_path / "run_2.mat", tmp_path / "run_1.mat"], signal=description)
    rows = [loadmat(tmp_path / f"run_{at}.mat") for at in (1, 2, 4)]
    savemat(tmp_path / "all.mat", {name: np.hstack([x[name] for x in rows]) for name in "uy"})
    together = vlab.read_data(tmp_path / "all.mat", signal=description)
    assert together.realizations == 3
    assert {"incomplete", "assumed-rate"} <= kinds(together)
    assert_exact(together, limit_db=-70)


@pytest.mark.parametrize("signal", [multisine(realizations=1), vlab.prbs(fs_hz=FS, bits=9, seed=1)])
def test_a_generator_in_a_loop_gives_all_its_periods(exported, signal):
    played, description = exported(signal, periods=1, settling_periods=0)
    savemat(played, {"u": np.tile(signal.samples[0, 0], 9)[123:-77]})
    data = vlab.read_data(record(played), signal=description)
    assert data.periods >= 5
    assert_exact(data)


@pytest.mark.parametrize("design", ["orthogonal", "zippered"])
@pytest.mark.parametrize("inputs", [["a", "b"], None])
def test_two_inputs_and_two_outputs(exported, tmp_path, design, inputs):
    played, description = exported(multisine(inputs=2, design=design))
    mixing = np.array([[1, 0.5], [-0.7, 2]])
    u = np.pad([loadmat(played)[name].ravel() for name in ("u1", "u2")], [(0, 0), (55, 55)])
    savemat(tmp_path / "r.mat", {"fs": FS, "a": u[0], "b": u[1], "y": mixing @ lfilter(B, A, u)})
    data = vlab.read_data(tmp_path / "r.mat", input=inputs, output="y", signal=description)
    frf = vlab.estimate_bla(data)
    expected = abs(response(frf.frequency_hz)[:, None, None] * mixing)
    assert data.realizations == 3
    assert kinds(data) <= {"no-input", "unknown-delay"}
    assert (abs(frf.response) - expected).swapaxes(1, 2)[frf.measured] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("rate", [FS, FS * (1 + 200e-6)])
def test_noise_is_followed_on_a_drifting_clock(exported, rate):
    played, description = exported(vlab.noise(fs_hz=FS, samples=20_000, band_hz=(0, 200), seed=1))
    data = vlab.read_data(record(played, rate=rate, stated=FS), output="y", signal=description)
    assert ("resampled" in kinds(data), "unchecked-clock" in kinds(data)) == (rate != FS, False)
    frf = vlab.estimate_frf_lpm(data)
    band = frf.frequency_hz < 190
    assert error_db(abs(frf.response[band, 0, 0]), abs(3 * response(frf.frequency_hz[band]))) < -40


def test_a_sweep_is_cut_out_and_says_that_it_cannot_show_the_clock(exported):
    sweep = vlab.swept_sine(fs_hz=FS, start_hz=10, stop_hz=200, duration_s=8)
    played, description = exported(sweep)
    both = vlab.read_data(record(played), signal=description)
    assert both.u == pytest.approx(-3 * sweep.samples, abs=1e-4)
    assert "unchecked-clock" in kinds(
        vlab.read_data(record(played), output="y", signal=description)
    )


@pytest.mark.parametrize("roles", [{}, {"output": "y"}])
@pytest.mark.parametrize("other", [{"seed": 2}, {"period": 1000}, {"fs_hz": 1100}])
def test_the_description_of_another_signal_is_refused(exported, tmp_path, other, roles):
    path = record(exported()[0])
    wrong = vlab.export_signal(multisine(**other), tmp_path / "other.mat")[-1]
    with pytest.raises(vlab.InputError, match="described signal"):
        vlab.read_data(path, signal=wrong, **roles)


@pytest.mark.parametrize(
    ("bench", "kind"),
    [
        ({"edit": lambda rows: rows[:, :8000]}, "incomplete"),
        ({"edit": lambda rows: np.delete(rows, range(4000, 4016), axis=1)}, "lost-samples"),
        ({"edit": lambda rows: rows.clip(-0.7, 0.7), "rate": 2000}, "clipping"),
        ({"rate": 420}, "left-out"),
    ],
)
def test_faults_of_the_recording_are_named(exported, bench, kind):
    played, description = exported()
    assert kind in kinds(vlab.read_data(record(played, **bench), signal=description))


def test_the_same_phases_on_another_band_are_named(exported, tmp_path):
    narrow = multisine(realizations=1, grid="full", band_hz=(0, 120))
    path = record(exported(multisine(realizations=1, grid="full"))[0])
    description = vlab.export_signal(narrow, tmp_path / "other.mat")[-1]
    assert "poor-match" in kinds(vlab.read_data(path, signal=description))


@pytest.mark.parametrize(
    ("changes", "bench", "shape"),
    [
        ({}, {"lead": 0, "tail": 0}, (3, 3, 1, 1024)),
        ({}, {"noise": 3e-3}, (3, 3, 1, 1024)),
        ({"realizations": 1, "period": 750}, {"lead": 9000, "tail": 9000}, (1, 3, 1, 750)),
        ({"band_hz": (0, 15), "period": 4096}, {}, (3, 3, 1, 4096)),
        ({"band_hz": (75, 85), "period": 4096}, {}, (3, 3, 1, 4096)),
    ],
)
def test_the_period_and_the_realizations_are_proposed(exported, changes, bench, shape):
    path = record(exported(multisine(**changes))[0], **bench)
    data = vlab.read_data(path)
    assert data.u.shape == shape
    assert any(f"after {shape[-1]} samples" in text for text in data.warnings)
    assert "resampled" not in kinds(data)
    frf = vlab.estimate_bla(vlab.read_data(path, skip_periods=1))
    assert error_db(frf.response[:, 0, 0], response(frf.frequency_hz)) < -40


def test_a_period_that_is_no_whole_number_is_resampled(exported):
    played, _ = exported(multisine(realizations=1), periods=6)
    data = vlab.read_data(record(played, rate=FS * 1.0003), skip_periods=1)
    assert (data.period, data.fs_hz) == (1024, pytest.approx(FS, rel=1e-7))
    assert "resampled" in kinds(data)
    assert_exact(data)


def test_a_glitch_makes_no_second_realization(exported):
    played, _ = exported(multisine(realizations=1), periods=11)
    data = vlab.read_data(record(played, edit=lambda x: np.delete(x, range(4000, 4100), axis=1)))
    assert (data.realizations, data.period) == (1, 1024)
    assert_exact(data)


TIME = np.arange(20_000) / FS
NOISE = np.random.default_rng(1).standard_normal(TIME.size)
APERIODIC = {
    "white": NOISE,
    "narrow": lfilter([1], [1, -2 * 0.9995 * np.cos(0.1), 0.9995**2], NOISE),
    "walk": NOISE.cumsum(),
    "hum": np.sin(2 * np.pi * 50 * TIME) + 0.05 * NOISE,
    "slow sweep": np.sin(2 * np.pi * (10 + 0.01 * TIME) * TIME),
    "stepped sine": np.sin(2 * np.pi * (10 + 10 * (TIME // 5)) * TIME),
    "step": 1.0 * (TIME > 3),
    "one period each": multisine(realizations=8).samples.ravel(),
    "a short repeat": np.concatenate([NOISE[:1000], NOISE]),
}


@pytest.mark.parametrize("name", APERIODIC)
def test_what_does_not_repeat_gets_no_period(tmp_path, name):
    u = APERIODIC[name]
    savemat(tmp_path / "a.mat", {"fs": FS, "u": u, "y": lfilter(B, A, u)})
    data = vlab.read_data(tmp_path / "a.mat")
    assert isinstance(data, vlab.Record)
    assert np.array_equal(data.u[0, 0], u)
    assert "no-period" in kinds(data)


@pytest.mark.parametrize(
    ("file", "input", "output", "period"),
    [
        ("f16/F16Data_FullMSine_Level7.mat", "Force", "Acceleration", 8192),
        ("f16/F16Data_SpecialOddMSine_Level3_Validation.mat", "Force", "Acceleration", 16384),
        ("f16/F16Data_SineSw_Level7.mat", "Force", "Acceleration", None),
        ("motor_bench/MultisineTypeA.mat", "iq_adx", "omega_max", 2500),
        ("silverbox/SNLS80mV.mat", "V1", "V2", 8192),
        ("wiener_hammerstein/WienerHammerBenchMark.mat", "uBenchMark", "yBenchMark", None),
        ("hair_dryer/dryer.dat", None, None, None),
    ],
)
def test_the_periods_of_real_measurements(real_data, file, input, output, period):
    data = vlab.read_data(real_data / file, input=input, output=output, fs_hz=1)
    assert getattr(data, "period", None) == period
    assert "resampled" not in kinds(data)


def test_files_of_one_experiment_must_agree(exported, tmp_path):
    *played, _ = exported(split=True)
    paths = [record(each, lead=0, tail=0, name=f"r{at}") for at, each in enumerate(played)]
    data = vlab.read_data(paths, period=1024, skip_periods=1)
    assert (data.realizations, data.periods) == (3, 2)
    assert_exact(data)
    short = record(played[0], lead=0, tail=0, edit=lambda rows: rows[:, :2500], name="short")
    assert "left-out" in kinds(vlab.read_data([paths[1], short], period=1024))
    assert vlab.read_data([paths[1], short], period=None).lengths.tolist() == [3072, 2500]
    savemat(tmp_path / "named.mat", {"fs": FS, "a": NOISE, "b": NOISE})
    savemat(tmp_path / "noise.mat", {"fs": FS, "u": NOISE, "y": NOISE})
    for other, message in [
        (record(played[0], stated=500), "sampled at 500 Hz"),
        (tmp_path / "named.mat", "the same channels"),
        (tmp_path / "noise.mat", "has no period"),
        (paths[1], "given twice"),
        (tmp_path / "x*.mat", "No file matches"),
    ]:
        with pytest.raises(vlab.InputError, match=message):
            vlab.read_data([paths[1], other])
