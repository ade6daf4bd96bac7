"""Repairing and resampling the time, against signals that are known at every instant."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vlab
from tests.support import kinds
from tests.vlab.formats.test_labs import CASES, SLOW_U


def table(*columns, names="Time (s),u,y"):
    rows = (
        ",".join("" if np.isnan(x) else repr(x) for x in row) for row in np.c_[columns].tolist()
    )
    return "\n".join([names, *rows, ""])


def tones(times, top_hz):
    phases = np.random.default_rng(3).uniform(0, 2 * np.pi, 20)
    return np.sin(2 * np.pi * np.outer(times, np.linspace(0.05, 1, 20) * top_hz) + phases).sum(1)


def test_the_historians_first_row_is_the_input_before():
    record = vlab.read_data(CASES / "repeat_first_time.csv")
    assert (record.fs_hz, record.inputs[0].name, record.input_before.item()) == (1, "Q1", 0)
    assert record.u[0, 0].tolist() == [40] * 40
    assert "sample 0 (line 2)" in record.warnings[0]


def test_a_dropped_row_is_filled():
    record = vlab.read_data(CASES / "one_dropped_row.csv")
    assert record.fs_hz == 10
    assert np.array_equal(np.delete(record.u[0, 0], 30), np.delete(SLOW_U, 30))
    assert "after sample 29 (line 31)" in record.warnings[0]


def test_variable_steps_are_listed_and_resampled():
    path = CASES / "variable_step.txt"
    assert "1e-07 after sample 0 (line 2)" in vlab.read_file(path).warnings[0]
    with pytest.raises(vlab.InputError, match="--resample"):
        vlab.read_data(path, fs_hz=1000)
    record = vlab.read_data(path, resample=True)
    assert record.fs_hz == 1000
    assert np.allclose(record.u[0, 0], np.sin(0.3 * np.arange(38)), atol=1e-6)


@settings(max_examples=40)
@given(
    faults=st.dictionaries(
        st.integers(1, 36).map(lambda n: 8 * n),
        st.sampled_from(["lost", "twice", "between", "stamp"]),
        min_size=1,
        max_size=5,
    ),
    jitter=st.sampled_from([0, 0.03]),
)
def test_small_faults_are_repaired(opened, faults, jitter):
    rows = []
    for n in range(300):
        own = {"lost": [], "twice": [(n, n)] * 2, "between": [(n, n), (n + 0.4, n + 0.4)]}
        rows += (own | {"stamp": [(n - 1, n)]}).get(faults.get(n), [(n, n)])
    stamps, true = np.array(rows, dtype=float).T
    stamps += jitter * np.sin(np.floor(stamps) ** 2)
    record = opened(table(stamps, true // 4 % 2, tones(true, 0.02))).to_record()
    assert record.fs_hz == pytest.approx(1, 1e-3)
    assert "repaired" in kinds(record)
    assert np.allclose(record.y[0, 0], tones(np.arange(300), 0.02), atol=1e-3)
    # A step that falls in a lost row comes one sample late.
    late = np.flatnonzero(record.u[0, 0] != np.arange(300) // 4 % 2)
    assert {faults[n] for n in late} <= {"lost"}


def test_an_input_that_is_logged_on_change(opened):
    times = np.arange(200.0)
    u = np.repeat([0, 50, 20, 70.0], [5, 60, 100, 35])
    sparse = np.where(np.diff(u, prepend=-1), u, np.nan)
    record = opened(table(times, sparse, tones(times, 0.1))).to_record()
    assert np.array_equal(record.u[0, 0], u)
    assert "samples 0, 5, 65, 165" in record.warnings[0]
    slower = np.where(times % 4, np.nan, tones(times, 0.01))
    with pytest.raises(vlab.InputError, match="--resample"):
        opened(table(times, u, slower)).to_record()
    record = opened(table(times, u, slower)).to_record(resample=True)
    assert np.allclose(record.y[0, 0], tones(times[:197], 0.01), atol=2e-3)


def test_an_extra_row_at_each_change(opened):
    times = np.arange(200.0)
    rows = np.sort(np.r_[0:200, 5:200:5])
    u = times[rows] // 5 % 2
    u[:-1][np.diff(rows) == 0] = 1 - u[:-1][np.diff(rows) == 0]
    record = opened(table(times[rows], u, tones(times[rows], 0.1))).to_record()
    assert np.array_equal(record.u[0, 0], times // 5 % 2)


@pytest.mark.parametrize("top_hz", [2, 5, 10, 20])
@pytest.mark.parametrize("kind", ["solver", "gap"])
def test_the_stated_floor_is_the_true_error(opened, top_hz, kind):
    steps = np.random.default_rng(1).uniform(0.2, 1.8, 2000)
    times = np.cumsum(steps) / 100 if kind == "solver" else np.r_[0:900, 920:2000] / 100
    x = tones(times, top_hz)
    record = opened(table(times, x, x)).to_record(resample=True, fs_hz=100)
    truth = tones(times[0] + np.arange(record.u.shape[-1]) / 100, top_hz)
    error_db = 10 * np.log10(np.mean((record.y[0, 0] - truth) ** 2) / truth.var())
    stated_db = float(re.search(r"about (-\d+) dB", record.warnings[-1])[1])
    assert stated_db == pytest.approx(error_db, abs=5)


@pytest.mark.parametrize("noise", [0, 1e-3])
def test_steps_stay_steps(opened, noise):
    random = np.random.default_rng(2)
    edges = np.arange(1, 10.0)
    times = np.sort(np.r_[0, random.uniform(0, 10, 400), edges, edges + 1e-7, 10])
    u = np.ceil(times).clip(1) % 2 + noise * random.normal(size=times.size)
    record = opened(table(times, u, np.sin(times))).to_record(resample=True, fs_hz=50)
    assert np.allclose(record.u[0, 0, :500], 1 - np.arange(500) // 50 % 2, atol=10 * noise)


def test_what_cannot_be_resampled(opened):
    twice = np.r_[0:9, 0:9] / 10
    with pytest.raises(vlab.InputError, match=r"steps by -0\.8 after sample 8.*file of its own"):
        opened(table(twice, twice, twice)).to_record(resample=True)
    in_brackets = table(np.arange(18), twice - 0.1, twice).replace("-0.1", "(0.1)")
    with pytest.raises(vlab.InputError, match=r"Line 2 .* '\(0\.1\)'"):
        opened(in_brackets).to_record(resample=True)
    with pytest.raises(vlab.InputError, match="too large"):
        vlab.read_data(CASES / "variable_step.txt", resample=True, fs_hz=1e12)


def test_a_long_gap_is_not_made_up(opened):
    times = np.r_[0:100, 200:600] / 100
    x = tones(times, 20)
    record = opened(table(times, x, 2 * x)).to_record(resample=True)
    assert np.allclose(record.y[0, 0], 2 * x[100:])
    assert "from 0.99 to 2 s" in " ".join(record.warnings)
    slow = opened(table(times, np.sign(times - 0.5), np.exp(-times))).to_record(resample=True)
    assert np.allclose(slow.y[0, 0], np.exp(-np.arange(600) / 100), atol=0.01)
    assert "from 0.99 to 2 s" in slow.warnings[-1]


def test_half_the_rate_is_said_to_alias(opened):
    times = np.arange(400) / 100
    y = np.where(np.arange(400) % 2, np.nan, tones(times, 5))
    told = opened(table(times, tones(times, 40), y)).to_record(resample=True, fs_hz=50).warnings[-1]
    assert "aliased" in told
    assert "unchanged" not in told


@pytest.mark.parametrize("stamp", [0, 2.9, 99])
def test_one_stamp_that_runs_back_is_repaired(opened, stamp):
    times = np.arange(600) / 100
    x = tones(times, 5)
    times[300] = stamp
    recording = opened(table(times, x, x))
    assert (recording.fs_hz, recording.channels["y"].tolist()) == (100, x.tolist())
    assert "line 302" in recording.warnings[0]


def test_a_sensor_with_its_own_pace_is_not_held(opened):
    times = np.arange(600) / 100
    reports = np.append(True, np.random.default_rng(1).random(599) < 0.4)
    recording = opened(table(times, times**2, np.where(reports, tones(times, 1), np.nan)))
    with pytest.raises(vlab.InputError, match="resample"):
        recording.to_record()
    y = recording.to_record(resample=True).y[0, 0]
    assert np.std(y - tones(times[: y.size], 1)) < 0.01 * y.std()


def test_resampling_even_times_to_another_rate_keeps_the_frequencies(opened):
    times = np.arange(400) / 100
    x = tones(times, 5)
    record = opened(table(times, x, x)).to_record(resample=True, fs_hz=50)
    assert np.allclose(record.y[0, 0], x[::2])
