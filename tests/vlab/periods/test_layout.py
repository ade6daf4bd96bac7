"""Finding the period and the realizations of a recording that says nothing about them."""

import numpy as np
import pytest
from scipy.io import savemat
from scipy.signal import butter, chirp, freqz, lfilter, max_len_seq

import vlab
from vlab.periods._proposal import propose_period
from vlab.periods._two_clocks import resample

FS = 1000
B, A = butter(2, 0.2)


def bursts(period=1024, count=4, repeat=200, pause=60, lead=0, loud=1, band=300, seed=0):
    """The input, and the end of each realization. A pause is up to twice as long as given."""
    rng = np.random.default_rng(seed)
    signal = vlab.multisine(
        fs_hz=FS, period=period, band_hz=(0, band), grid="odd", realizations=count, rms=1, seed=seed
    )
    parts, ends = [loud * rng.standard_normal(lead) * np.linspace(0, 1.7, lead)], []
    for (wave,) in signal.samples:
        parts += [np.zeros(rng.integers(pause, 2 * pause + 1)), np.resize(wave, period + repeat)]
        ends.append(sum(map(len, parts)))
    return np.concatenate([*parts, np.zeros(pause)]), ends


def saved(folder, u, y=None, noise=1e-3):
    u, y = np.array([u, lfilter(B, A, u) if y is None else y])
    errors = np.random.default_rng(1).normal(0, noise, (2, u.size))
    savemat(folder / "a.mat", {"fs": FS, "u": u + errors[0] + 0.5, "y": y + errors[1]})
    return folder / "a.mat"


def parts(data, kind):
    return [(x["start"], x["stop"]) for x in data.source["layout"]["parts"] if x["kind"] == kind]


def error_of(data):
    frf = vlab.estimate_bla(data)
    true = freqz(B, A, frf.frequency_hz, fs=FS)[1]
    return np.linalg.norm(frf.response[:, 0, 0] - true) / np.linalg.norm(true)


@pytest.mark.parametrize("given", [False, True])
@pytest.mark.parametrize(
    "design",
    [
        {},
        {"pause": 0},
        {"pause": 1500},
        {"count": 1, "period": 5000, "repeat": 120},
        {"count": 25, "period": 300, "repeat": 100},
        {"lead": 7000},
        {"lead": 4000, "period": 4000, "pause": 500},
        {"lead": 3000, "loud": 6},
        {"lead": 9000, "repeat": 2300, "count": 2},
        {"repeat": 1000},
        {"repeat": 2100},
        {"period": 8000, "repeat": 900, "band": 40},
    ],
    ids=str,
)
def test_each_realization_is_found(tmp_path, design, given):
    u, ends = bursts(**design)
    period = design.get("period", 1024)
    data = vlab.read_data(saved(tmp_path, u), period=period if given else "auto")
    assert (data.period, data.realizations) == (period, len(ends))
    assert data.periods == 1 + design.get("repeat", 0) // period
    assert [stop for _, stop in parts(data, "used")] == pytest.approx(ends, abs=20)
    assert error_of(data) < 3e-3  # the noise on both channels
    assert ("found-start" if given else "proposed-period") in {x.kind for x in data.warnings}


def test_what_is_left_out_is_named(tmp_path):
    u, ends = bursts(lead=3000, pause=200)
    data = vlab.read_data(saved(tmp_path, u), stop=ends[2] + 100)
    ((start, stop), *_), used = parts(data, "other"), parts(data, "used")
    assert (start, stop) == pytest.approx((0, ends[0] - 1224), abs=2)
    assert (len(used), len(parts(data, "settling")), len(parts(data, "pause"))) == (3, 3, 2)
    assert data.u[1, 0, 0] == pytest.approx(u[slice(*used[1])] + 0.5, abs=0.01)
    (text,) = (each for each in data.warnings if each.kind == "left-out")
    assert f"3 realizations of 1 period in a.mat, from samples {used[0][0]}, " in text
    assert f"from 0 to {stop}" in text
    assert vlab.analyze(data).to_dict()["layout"] == data.source["layout"]


def test_a_short_repeat_is_found_under_noise_and_on_another_clock(tmp_path):
    u, _ = bursts(repeat=300)
    assert vlab.read_data(saved(tmp_path, u, noise=0.1)).u.shape == (4, 1, 1, 1024)
    data = vlab.read_data(saved(tmp_path, *resample(np.array([u, lfilter(B, A, u)]), 1 / 1.0004)))
    assert data.source["layout"]["period"] == pytest.approx(1024 * 1.0004, abs=0.01)
    assert (data.realizations, error_of(data) < 0.01) == (4, True)


def test_a_repeat_that_is_shorter_than_the_transient_gives_no_period(tmp_path):
    u, _ = bursts(repeat=100)
    path = saved(tmp_path, u, lfilter([0.05], [1, -2 * 0.995 * np.cos(0.3), 0.995**2], u))
    assert any("too briefly" in each for each in vlab.read_data(path).warnings)
    assert "transient" in {each.kind for each in vlab.read_data(path, period=1024).warnings}


def test_a_period_that_fits_is_kept_and_one_that_never_does_is_refused(tmp_path):
    path = saved(tmp_path, bursts(count=1, repeat=3500, pause=0)[0])
    assert parts(vlab.read_data(path, period=1024, skip_periods=1), "used") == [(1024, 4096)]
    with pytest.raises(vlab.InputError, match="It does after 1024"):
        vlab.read_data(path, period=1000)
    assert vlab.read_data(path, period=1000, start=0, periods=4).period == 1000
    noise = saved(tmp_path, np.random.default_rng(2).standard_normal(4000))
    assert "leakage" in {each.kind for each in vlab.read_data(noise, period=1000).warnings}


def without_a_period(seed):
    rng = np.random.default_rng(seed)
    size = int(np.exp(rng.uniform(np.log(500), np.log(20_000))))
    noise, time, hold = rng.standard_normal(size), np.arange(size), int(rng.integers(1, 12))
    radius, top = 1 - 10 ** rng.uniform(-3.5, -1), rng.uniform(0.02, 0.45)
    hits = np.zeros(size)
    hits[rng.integers(0, size, 6)] = 1
    signals = {
        "white": noise,
        "low": lfilter(*butter(6, top), noise),
        "pink": np.fft.irfft(np.fft.rfft(noise) / np.sqrt(1 + np.arange(size // 2 + 1))),
        "walk": noise.cumsum(),
        "narrow": lfilter([1], [1, -2 * radius * np.cos(6 * top), radius**2], noise),
        "bursts": noise * (time // (size // 9) % 2),
        "binary": np.sign(noise).repeat(hold)[:size],
        "prbs": max_len_seq(15, rng.integers(0, 2, 15) | (time[:15] == 0), size)[0].repeat(hold),
        "staircase": rng.integers(0, 4, size).repeat(5 * hold)[:size],
        "sweep": chirp(time, top / 20, size, top, ["linear", "logarithmic"][seed % 2]),
        "hits": np.convolve(hits, np.hanning(9)),
    }
    level = [0, 1e-3, 3e-2][seed % 3]
    return {
        name: u[:size] + rng.normal(0, level * u.std(), size)[: u.size]
        for name, u in signals.items()
    }


@pytest.mark.parametrize("seed", [*range(12), 102, 264])
def test_nothing_is_found_where_nothing_repeats(seed):
    for name, u in without_a_period(seed).items():
        assert propose_period(vlab.Record(u=u, y=u, fs_hz=1)) is None, name


@pytest.mark.parametrize("period", ["auto", 8192])
def test_the_silverbox_needs_no_sample_numbers(real_data, period):
    roles = {"input": "V1", "output": "V2", "fs_hz": 610.3515625}
    data = vlab.read_data(real_data / "silverbox/SNLS80mV.mat", **roles, period=period)
    starts = np.array(parts(data, "used"))[:, 0]
    assert starts == pytest.approx(40986 + 8692 * np.arange(10) - 15, abs=15)
    analysis = vlab.analyze(data, fit=(0, 2))
    assert analysis.model.modes[0].frequency_hz == pytest.approx(69.53, abs=0.1)
    assert analysis.levels[0].total_db == pytest.approx(-18.0, abs=0.3)


@pytest.mark.parametrize("roles", [{"input": "vir"}, {"input": "vir", "reference": "qg"}])
def test_the_drive_with_friction_has_three_whole_periods(real_data, roles):
    data = vlab.read_data(real_data / "emps/DATA_EMPS.mat", output="qm", **roles)
    assert data.u.shape == (1, 3, 1, 6240)
