import json
import shutil
import subprocess
import sys
import time
from functools import partial, wraps

import numpy as np
import pytest
from numpy.polynomial import Polynomial

import systems
import vlab
from systems.study_file import read_study
from tests.support import ROOT, default_signal, kinds
from vlab.studies._fingerprint import fingerprint

CUBIC = systems.WienerHammerstein(
    first=([0.3, 0.2], [1, -0.5]), nonlinearity=Polynomial.basis(3), second=([0.3, -0.1], [1, -0.8])
)


def second_order(data):
    return vlab.fit_transfer_function(vlab.estimate_bla(data), zeros=2, poles=2, domain="z")


def small_study(**changes):
    arguments = {
        "plants": {"cubic": CUBIC, "duffing": systems.Duffing()},
        "signals": {
            "noise": vlab.periodic_noise(
                fs_hz=1220, period=512, band_hz=(0, 200), rms=0.02, realizations=4
            )
        },
        "estimators": {
            "bla": vlab.estimate_bla,
            "model": second_order,
            "own": lambda data: data.y.std(),
        },
        "runs": 12,
        "reference_scale": 16,
        "workers": 1,
    }
    return vlab.run_study(**{**arguments, **changes})


def by_quantity(study):
    return {score.quantity: score for score in study.scores}


def test_scores_of_an_estimator_with_known_statistics():
    """The mean of 64 samples of unit noise, with a bias of 0.1 and an interval of one deviation."""

    def mean(data):
        value = data.y.mean() + 0.1
        return {"mean": (value - 0.1, value - 0.225, value + 0.025), "biased": value}

    scores = by_quantity(
        small_study(
            plants={"wire": systems.Linear(1, output_noise=1)},
            signals={"sine": vlab.multisine(fs_hz=1, period=32)},
            estimators={"mean": mean},
            true_values={"wire": {"mean": 0, "biased": 0}},
            runs=1000,
        )
    )
    assert scores["biased"].bias == pytest.approx(0.1, abs=4 * 0.125 / 1000**0.5)
    assert scores["biased"].variance == pytest.approx(1 / 64, rel=4 * (2 / 1000) ** 0.5)
    assert scores["biased"].rms_error == pytest.approx(np.hypot(0.1, 0.125), rel=0.07)
    assert scores["mean"].coverage == pytest.approx(0.683, abs=0.06)
    assert scores["biased"].coverage is None


def test_responses_are_held_against_the_truth():
    def scaled(data):
        return vlab.estimate_bla(
            vlab.Measurement(u=data.u, y=1.1 * data.y, fs_hz=1, excited=data.excited)
        )

    signal = vlab.multisine(fs_hz=1, period=129, realizations=4)
    study = small_study(
        plants={"gain": systems.Linear(2, output_noise=0.2)},
        signals={"flat": signal},
        estimators={"bla": vlab.estimate_bla, "scaled": scaled},
        runs=100,
    )
    plain, biased = study.scores
    assert plain.variance == pytest.approx(0.01 / 8, rel=0.07)
    assert plain.bias < 0.002
    assert plain.coverage == pytest.approx(0.95, abs=0.015)
    assert biased.bias == pytest.approx(0.1, rel=0.03)


def test_the_jackknife_covers_where_the_textbook_does_not():
    signal = vlab.periodic_noise(fs_hz=1, period=1024, band_hz=(0, 0.4), realizations=8)
    study = small_study(
        plants={"cubic": CUBIC},
        signals={"noise": signal},
        estimators={"model": second_order},
        runs=300,
        reference_scale=128,
        workers=2,
    )
    scores = [by_quantity(study)[name] for name in ("b0", "b1", "b2", "a1", "a2")]
    assert [score.coverage for score in scores] == pytest.approx(
        [0.95] * 5, abs=3.5 * np.sqrt(0.05 * 0.95 / 300)
    )
    assert min(score.linear_coverage for score in scores) < 0.75


def test_one_record_has_bounds_that_cover():
    estimators = {
        "output error": lambda data: vlab.fit_output_error(data, zeros=2, poles=2),
        "windowed": lambda data: vlab.fit_transfer_function(
            vlab.estimate_frf(data, segment=256, band_hz=(0, 0.4)), zeros=2, poles=2, domain="z"
        ),
        "lpm": lambda data: vlab.fit_transfer_function(
            vlab.estimate_frf_lpm(data, band_hz=(0, 0.4)), zeros=2, poles=2, domain="z"
        ),
    }
    signal = vlab.noise(fs_hz=1, samples=4096, band_hz=(0, 0.4))
    study = small_study(
        plants={"cubic": CUBIC},
        signals={"noise": signal},
        estimators=estimators,
        runs=100,
        reference_scale=64,
        workers=2,
    )
    gains = [score for score in study.scores if score.quantity == "b0"]
    assert len(gains) == 3
    assert all(
        score.coverage > 0.95 - 3.5 * np.sqrt(0.05 * 0.95 / 100) > score.linear_coverage
        for score in gains
    )


def test_the_numbers_do_not_depend_on_who_runs_them():
    from distributed import LocalCluster

    serial = small_study().scores
    assert small_study(workers=2).scores == serial
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert small_study(scheduler=cluster.scheduler_address).scores == serial
    assert small_study(plants={"cubic": CUBIC}).scores == tuple(
        each for each in serial if each.plant == "cubic"
    )
    assert small_study(seed=1).scores != serial


def test_failed_runs_are_counted():
    def moody(data):
        if data.y[0, 0, 0, 0] > 0:
            raise ZeroDivisionError("no luck")
        return 1.0, 0.0, 2.0

    estimators = {"moody": moody, "nan": lambda data: np.nan, "text": lambda data: "good"}
    study = small_study(
        plants={"cubic": CUBIC, "wild": systems.Duffing(k3=-1e4)},
        estimators=estimators,
        true_values={"cubic": {"value": 1}},
        runs=20,
    )
    some, *none = study.scores
    assert 0 < some.failed == 20 - some.runs < 20
    assert some.coverage == some.runs / 20
    assert [score.failed for score in none] == [20] * 5
    text = " ".join(study.warnings)
    assert all(cause in text for cause in ("no luck", "NaN or infinite", "not str", "diverges"))
    assert "failed" in kinds(study)


def test_a_checkpoint_is_reused_only_for_the_same_case(tmp_path):
    path, firsts = tmp_path / "a.runs", []

    def run(factor, **changes):
        seen = []
        study = small_study(
            estimators={"own": lambda data: factor * data.y.std()},
            checkpoint=path,
            progress=lambda done, total: seen.append(done),
            **changes,
        )
        firsts.append(seen[0])
        return study.scores[0].true_value

    value = run(1)
    assert run(1) == run(1, runs=15) == value
    assert run(2) == 2 * value
    run(1, plants={"duffing": systems.Duffing(k3=3)})
    assert firsts == [0, 26, 26, 0, 0]


def test_a_file_that_is_no_checkpoint_is_left_alone(tmp_path):
    (tmp_path / "notes.txt").write_text("my notes\n")
    with pytest.raises(vlab.InputError, match="not a study's checkpoint"):
        small_study(checkpoint=tmp_path / "notes.txt")
    assert (tmp_path / "notes.txt").read_text() == "my notes\n"


def test_checkpoint_version_1_opens_whole(tmp_path):
    from vlab.studies._journal import Journal

    journal = Journal(shutil.copy(ROOT / "tests/samples/study_v1.runs", tmp_path))
    assert sorted(run for _, run in journal.done) == [-1, 0, 1]
    assert all(
        outcome["one"]["values"] == {"value": 1.0}
        for (_, run), outcome in journal.done.items()
        if run >= 0
    )


STUDY = """
version = 1
runs = 150
reference_scale = 8
[plants."=duffing"]
system = "duffing"
signal = { period = 1024, realizations = 4 }
[estimators.fit]
kind = "transfer-function"
zeros = 0
poles = 2
[estimators.mine]
kind = "function"
file = "mine.py"
name = "level"
"""


def test_a_killed_study_resumes_to_the_same_numbers(tmp_path):
    (tmp_path / "a.toml").write_text(STUDY)
    (tmp_path / "mine.py").write_text(
        "import vlab\ndef level(data):\n    return vlab.analyze(data).levels[0].odd_db\n"
    )
    command = [sys.executable, "-m", "vlab_cli", "study", "a.toml", "--json"]
    checkpoint = tmp_path / "a.runs"
    with subprocess.Popen(
        [*command, "--workers", "1"],
        cwd=tmp_path,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    ) as study:
        while study.poll() is None and not (
            checkpoint.exists() and checkpoint.read_bytes().count(b"\n") > 20
        ):
            time.sleep(0.02)
        study.kill()
    assert 20 < checkpoint.read_bytes().count(b"\n") < 150
    with checkpoint.open("ab") as file:
        file.write(b'{"case": "cut off')
    resumed = subprocess.run(
        [*command, "--save", "a.csv", "--report", "a.html"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=True,
    )
    assert not resumed.stderr.startswith("Running: 0 ")
    fresh = subprocess.check_output([*command, "--no-resume"], cwd=tmp_path)
    assert json.loads(resumed.stdout) == json.loads(fresh)
    assert "'=duffing,multisine,mine,value" in (tmp_path / "a.csv").read_text()
    assert "Coverage of each quantity" in (tmp_path / "a.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("zeros = 0", "zeros = -1"), r"estimators\.fit.*zeros"),
        (("runs", "rnus"), "rnus: Extra inputs"),
        (("version = 1", "version = 2"), "version: Input should be 1"),
        (('"duffing"', '"duff"'), "plants.=duffing: system='duff' is unknown"),
        (("period = 1024", "rms = -1"), "signals.multisine for plants.=duffing: rms=-1"),
        (("[estimators.fit]", "[estimators.fit"), "is not TOML"),
        (("", ""), "mine.py does not run"),
    ],
)
def test_a_mistake_in_the_file_is_named(tmp_path, change, message):
    from systems.study_file import read_study

    (tmp_path / "a.toml").write_text(STUDY.replace(*change))
    with pytest.raises(vlab.InputError, match=message):
        read_study(tmp_path / "a.toml")


@pytest.mark.parametrize(
    "path", sorted((ROOT / "examples").glob("*.toml")), ids=lambda path: path.name
)
def test_the_example_studies_are_valid(path):
    from systems.study_file import read_study

    assert read_study(path)["runs"] >= 400


def test_a_zippered_plant_can_be_studied():
    study = small_study(
        plants={"diesel": systems.Diesel()},
        signals={"usual": default_signal("diesel", period=512, realizations=4)},
        estimators={"bla": vlab.estimate_bla},
        runs=3,
    )
    assert study.scores[0].coverage > 0.7


@pytest.mark.xfail(sys.version_info[:2] != (3, 11), reason="Its keys hold Python 3.11's bytecode")
def test_a_released_checkpoint_resumes_without_a_run(tmp_path):
    study = read_study(ROOT / "tests/samples/study_v1_resumed.toml")
    study["estimators"] |= {
        "direct-bla": vlab.estimate_bla,
        "direct-frf": vlab.estimate_frf,
        "direct-lpm": vlab.estimate_frf_lpm,
        "direct-oe": partial(vlab.fit_output_error, zeros=1, poles=2),
        "direct-nonlinear": partial(vlab.fit_nonlinear, poles=2),
    }
    stored, reports = ROOT / "tests/samples/study_v1_resumed.runs", []
    checkpoint = tmp_path / "copy.runs"
    checkpoint.write_bytes(stored.read_bytes())
    vlab.run_study(**study, checkpoint=checkpoint, progress=lambda *now: reports.append(now))
    assert reports == [(4, 4)]
    assert checkpoint.read_bytes() == stored.read_bytes()


def test_a_wrapper_of_our_estimator_counts_by_its_own_code():
    def scaled(factor):
        return wraps(vlab.estimate_bla)(lambda data: factor * vlab.estimate_bla(data).response)

    assert len({fingerprint(each) for each in (scaled(1), scaled(2), vlab.estimate_bla)}) == 3
