"""The lesson's sentences, and its challenge."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import resample

import systems
from lessons.course.simulation_to_bench import experiment
from tests.lessons.course.support import lesson_named, rehearsed

NAME = "simulation-to-bench"


def test_the_text_is_true(seed):
    done = rehearsed(NAME, seed)
    samples = experiment._signal(seed, 1000).samples
    crest = abs(resample(samples, 16 * samples.shape[-1], axis=-1)).max()
    assert 2.3 < crest < 5
    assert "cannot play this signal" in done.result("limits").message
    assert done.checks["level"].grade(f"{100 / crest:.1f}").right

    pair = done.result("twin")
    assert experiment.mismatch_percent(pair) < 1
    twin_db, device_db = experiment.odd_levels(pair).values()
    assert device_db == pytest.approx(twin_db, abs=1.5)
    assert 20 < experiment.latency_ms(pair) < 120
    lag = np.degrees(2 * np.pi * 70 * pair.device.data.source["system"]["latency_s"])
    assert done.checks["phase"].grade(f"{lag:.0f}").right

    pair = done.result("clipping")
    assert "clipping" in {each.kind for each in pair.device.data.warnings}
    twin, recorded = (abs(each.y).max() for each in experiment.waveforms(pair._asdict()))
    assert recorded == pytest.approx(10, rel=0.15)
    assert twin > 1.3 * recorded
    clipped = pair.device.levels[0]
    assert clipped.odd_db > max(clipped.even_db, clipped.noise_db, pair.twin.levels[0].odd_db) + 10

    found = done.result("files")
    trusting, aligned = found.trusting.levels[0], found.aligned.levels[0]
    assert trusting.noise_db > aligned.noise_db + 25
    assert trusting.even_db > aligned.even_db + 10
    assert aligned.odd_db > aligned.noise_db + 10
    (ppm,) = re.findall(r"([\d.]+) ppm slow", " ".join(found.aligned.data.warnings))
    assert float(ppm) < 1000
    assert done.checks["slip"].answer == pytest.approx(2048e-6 * float(ppm), rel=0.01)


def test_the_signal_that_is_too_much_never_drives_a_device():
    card = systems.SoundCard.emulated(systems.Duffing(), drive_gain=6, max_drive_v=4)
    refusal = experiment.ask_too_much(replace(lesson_named(NAME).bench(1), plant=card))
    assert "beyond -4 to 4" in refusal.message
    assert card.finished is None


@pytest.mark.parametrize(
    ("design", "fault"),
    [
        ((50, 5), "refused"),
        ((10, 10), "raise the level"),
        ((25, 30), "lower the gain"),
        ((25, 1), "raise the gain"),
    ],
)
def test_the_challenge_says_what_is_wrong(design, fault):
    feedback = experiment.grade_challenge(experiment.attempt(lesson_named(NAME).bench(1), *design))
    assert not feedback.right
    assert fault in feedback.text
