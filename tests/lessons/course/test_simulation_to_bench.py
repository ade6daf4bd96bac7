"""The lesson's sentences, and its challenge."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import resample

import systems
import vlab
from lessons.course.simulation_to_bench import experiment, faults, picture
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
    from_u, from_r = experiment.phase_curves(pair)
    assert from_u.y[-1] == pytest.approx(-180, abs=10)
    assert done.checks["latency"].grade(f"{(from_u.y - from_r.y)[-1] / 360 / from_u.x[-1]} s").right

    pair = done.result("clipping")
    assert "clipping" in {each.kind for each in pair.device.data.warnings}
    twin, recorded = (abs(each.y).max() for each in experiment.waveforms(pair._asdict()))
    assert recorded == pytest.approx(10, rel=0.15)
    assert twin > 1.3 * recorded
    assert done.checks["headroom"].grade(f"{1000 / twin:.0f}").right
    clipped = pair.device.levels[0]
    assert clipped.odd_db > max(clipped.even_db, clipped.noise_db, pair.twin.levels[0].odd_db) + 10

    found = done.result("files")
    trusting, aligned = found.trusting.levels[0], found.aligned.levels[0]
    assert trusting.noise_db > aligned.noise_db + 25
    assert trusting.even_db > aligned.even_db + 10
    assert aligned.odd_db > aligned.noise_db + 10
    (ppm,) = re.findall(r"([\d.]+) ppm slow", " ".join(found.aligned.data.warnings))
    assert float(ppm) < 1000
    assert experiment.usual_ppm(seed) == pytest.approx(float(ppm), rel=0.01)
    assert done.checks["fault"] == diagnosis(found.colleague)


def diagnosis(recordings):
    """By the rules in the feedback on the options."""
    full, half = (each.levels[0] for each in recordings.values())
    repeats = full.odd_db > full.noise_db + 15
    signs = {
        faults.CIRCUIT: repeats and abs(half.odd_db - full.odd_db) < 1,
        faults.CLIPPING: repeats and half.odd_db < full.odd_db - 10,
        faults.CLOCKS: full.noise_db > -30 and abs(half.noise_db - full.noise_db) < 1,
        faults.NOISE: full.noise_db > -30 and abs(half.noise_db - full.noise_db - 6) < 1.5,
    }
    (fault,) = (fault for fault, seen in signs.items() if seen)
    return fault


def test_each_fault_can_be_told_from_its_table():
    assert [diagnosis(faults.recordings(fault, 1)) for fault in range(4)] == [0, 1, 2, 3]


@pytest.mark.parametrize("bits", [6, 12])
def test_the_picture_s_rounding_has_a_twelfth_of_the_squared_step(bits):
    data = picture.recorded(bits)
    assert abs(data.u).max() < 1
    # An odd signal, rounded, has its error on the 256 odd lines.
    per_line = (2 / 2**bits) ** 2 / 12 / 256 / (picture.RMS_V**2 / data.excited.size)
    level_db = vlab.analyze_distortions(data).levels[0].odd_db
    assert level_db == pytest.approx(10 * np.log10(per_line), abs=4)  # of a dozen lines


def test_the_signal_that_is_too_much_never_drives_a_device():
    card = systems.SoundCard.emulated(systems.Duffing(), drive_gain=6, max_drive_v=4)
    refusal = experiment.ask_too_much(replace(lesson_named(NAME).bench(1), plant=card))
    assert "beyond -4 to 4" in refusal.message
    assert card.finished is None


@pytest.mark.parametrize(("rms_mv", "gain"), [(70, 20), (25, 2)])
def test_the_challenge_draws_the_peak_that_decides_even_if_the_card_refuses(rms_mv, gain):
    tried = experiment.attempt(lesson_named(NAME).bench(1), rms_mv, gain)
    (asked, upper, _), recorded = experiment.challenge_curves(tried)
    assert (abs(asked.y).max() > upper.y[0]) == (tried.run is None) == (rms_mv == 70)
    assert abs(asked.y).max() == pytest.approx(100 * rms_mv / tried.highest_mv, rel=0.04)
    if tried.run is not None:
        assert abs(recorded[0].y).max() == pytest.approx(gain * abs(tried.run.data.y).max())


@pytest.mark.parametrize(
    ("design", "fault"),
    [
        ((80, 5), "refused"),
        ((10, 10), "raise the input"),
        ((25, 30), "lower the gain"),
        ((25, 1), "raise the gain"),
    ],
)
def test_the_challenge_says_what_is_wrong(design, fault):
    feedback = experiment.grade_challenge(experiment.attempt(lesson_named(NAME).bench(1), *design))
    assert not feedback.right
    assert fault in feedback.text
