"""The lesson's sentences on the twin and on the real circuit, and the file that it opens."""

import zipfile

import numpy as np
import pytest
from scipy.io import savemat

import vlab
from lessons import Picture, Step
from lessons.course.real_silverbox import experiment, picture, recording
from lessons.frame.attempt import Attempt
from lessons.frame.rehearsal import Rehearsal
from lessons.frame.report import lab_report
from tests.lessons.course.support import lesson_named, rehearsed

NAME = "real-silverbox"
REAL, TWIN = "real circuit", "simulated twin"


def assert_the_text_is_true(done, data, seed):
    run = done.result("fit")
    _, error, bound = experiment.spectrum_curves(run)
    assert np.mean(error.y < bound.y) == pytest.approx(0.95, abs=0.06)
    assert sum(abs(run.cross_correlation[run.lags < 0]) > run.cross_correlation_bound) >= 3
    assert 1 < done.checks["gap"].answer < 11

    linear, nonlinear = (experiment.error_curve("", each, "red") for each in done.result("cubic"))
    assert linear.x[-1] == pytest.approx(0.95 * 39, rel=0.06)
    assert min(linear.y[:2].mean(), linear.y[-2:].max()) > linear.y.min() + 3
    assert done.checks["best"].answer == pytest.approx(22, abs=9)
    assert nonlinear.y[-1] < linear.y[-1] - 20
    assert nonlinear.y[0] > nonlinear.y[5] + 6
    bench = lesson_named(NAME).bench(seed)
    assert experiment.both_models(data, bench, 2).nonlinear.error_db > -1.5 + (
        done.result("arrow").error_db
    )

    levels = done.result("distortion").levels[0]
    assert levels.total_db == pytest.approx(run.error_db, abs=3.5)
    assert levels.total_db - levels.even_db == pytest.approx(30, abs=3)

    tried = done.results["challenge"][1]
    assert tried.own.error_db < tried.tail_db - 6
    for shortcut in ((0, 66), (0, 60), (40, 66), (30, 45)):
        assert not experiment.grade_challenge(experiment.attempt(data, bench, *shortcut)).right


def test_the_text_is_true_of_the_twin(seed):
    done = rehearsed(NAME, seed)
    assert_the_text_is_true(done, recording.on_the_twin(seed), seed)
    true_db = done.result("distortion.truth").levels[0].total_db
    assert done.result("distortion").levels[0].total_db == pytest.approx(true_db, abs=2)
    assert any(TWIN in text and "**Data:" in text for text in done.texts)


def test_the_text_is_true_of_the_real_circuit(real_data, seed):
    done = Rehearsal(lesson_named(NAME), seed)
    done.files["silverbox"] = path = real_data / "silverbox" / "SNLS80mV.mat"
    assert done.complete().faults == []
    assert_the_text_is_true(done, recording.read(path), seed)
    assert done.checks["gap"].answer == pytest.approx(4, abs=1.5)  # as in the paper
    assert done.result("distortion").levels[0].total_db == pytest.approx(-18.0, abs=0.2)
    assert done.result("distortion.truth") is None
    assert all(REAL in panel.description for panel in done.panels)
    assert not any(TWIN in text for text in done.texts)


def test_the_published_forms_give_the_same_recording(real_data, tmp_path):
    mat, csv = (real_data / "silverbox" / f"SNLS80mV.{kind}" for kind in ("mat", "csv"))
    with zipfile.ZipFile(packed := tmp_path / "SilverboxFiles (1).zip", "w") as archive:
        archive.writestr("SilverboxFiles/Schroeder80mV.mat", "another experiment")
        archive.write(mat, "SilverboxFiles/SNLS80mV.mat")
    for other in (csv, packed):
        assert recording.read(other).y == pytest.approx(recording.read(mat).y, abs=1e-5)


def written(folder, change=lambda u, y: {"V1": u, "V2": y}):
    data = recording.on_the_twin(0)
    savemat(path := folder / "mine.mat", change(data.u, data.y))
    return path


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda u, y: {"u": u, "y": y}, "no channels V1 and V2"),
        (lambda u, y: {"V1": u[:65535], "V2": y[:65535]}, "65,535 samples"),
        (lambda u, y: {"V1": np.resize(u[-1024:], u.size), "V2": y}, "ten odd multisines"),
        (lambda u, y: {"V1": y, "V2": u}, "rms values"),
        (lambda u, y: {"V1": 1000 * u, "V2": 1000 * y}, "rms values"),
    ],
)
def test_another_recording_is_refused(change, cause, tmp_path):
    with pytest.raises(vlab.InputError, match=f"mine.mat .*{cause}.*Open SilverboxFiles.zip"):
        recording.read(written(tmp_path, change))


def test_a_wrong_or_damaged_archive_is_refused(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "EMPS.zip", "w") as archive:
        archive.writestr("DATA_EMPS.mat", "another benchmark")
    with pytest.raises(vlab.InputError, match="holds no SNLS80mV"):
        recording.read(path)
    path.write_bytes(path.read_bytes()[:40])
    with pytest.raises(vlab.InputError, match="Download it again"):
        recording.read(path)


def test_other_data_starts_again_and_a_reload_asks_for_the_file(tmp_path):
    lesson, path = lesson_named(NAME), written(tmp_path)
    done = Rehearsal(lesson, 1)
    done.visit("Fit")
    on_the_twin = done.results["fit"][1].error_db
    assert "A simulated plant" in lab_report(lesson, done.attempt, {}, "")
    done.files["silverbox"] = path
    done.visit("Question")
    assert (done.attempt.solved, "fit" in done.results) == ([], False)
    done.visit("Fit")
    assert done.results["fit"][1].error_db != on_the_twin

    stored = Attempt.model_validate_json(done.attempt.model_dump_json())
    with pytest.raises(vlab.InputError, match=r"working on mine\.mat.*Open it again"):
        lesson.steps["Fit"](Step(lesson, stored, {}))
    html = lab_report(lesson, stored, {}, "")
    assert "The file mine.mat" in html
    assert "mine.mat is not open" in html
    assert 'class="chart"' not in html

    done.results.clear()
    done.files["silverbox"] = path
    done.visit("Question")
    assert done.attempt.solved == ["future"]


@pytest.mark.parametrize(("time_s", "rms_mv"), [(36, 39 * 36 / 66.3), (148, 22.3)])
def test_the_picture_follows_the_input(time_s, rms_mv):
    picture.window(frame := Picture(), time_s)
    assert float(frame._note.split("has ")[1].split()[0]) == pytest.approx(rms_mv, rel=0.06)


def test_the_rms_value_in_use_typed_as_a_time_does_not_pass(seed):
    data, bench = recording.on_the_twin(seed), lesson_named(NAME).bench(seed)
    tried = experiment.attempt(data, bench, 0, experiment.use_mv(seed))
    assert not experiment.grade_challenge(tried._replace(goal_db=0)).right
