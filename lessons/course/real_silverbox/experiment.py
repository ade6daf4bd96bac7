"""The analyses of this lesson, and the answers that follow from them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

import vlab
from lessons import Bench, Check, Curve, Feedback, decibels

from .recording import (
    ARROW_START,
    FS_HZ,
    SUB_RECORDS,
    TAIL_START,
    TWIN,
    Recording,
    on_the_twin,
    tail_signal,
)

DEGREE, READ_AT_HZ, ARROW_S, TEST_S = 3, 70, 66, 3
_FREQUENCY_HZ = np.arange(1.0, 201)
_STRETCHES = 10
_SHORTEST_S = 2  # a second-order fit needs some tens of time constants
_RECIPE_S = 5  # on each side of the test
_MARGIN_DB = 3  # by which an error may pass that of the hint's recipe
_RMS_TOLERANCE = 0.25  # without it, a far smaller input passes if the test happens to be quiet


class Spread(NamedTuple):
    """Of several fits, in dB at each frequency."""

    gain_db: np.ndarray
    observed_db: np.ndarray
    textbook_db: np.ndarray


class Pair(NamedTuple):
    linear: vlab.Validation
    nonlinear: vlab.Validation


class Attempt(NamedTuple):
    own: vlab.Validation
    tail_db: float
    goal_db: float
    stretch_s: tuple[float, float]
    rms_ratio: float  # of the input in that stretch to the input in use


def fit_linear(data: Recording, number: int) -> vlab.BoxJenkins:
    part = data.sub_record(number)
    return vlab.fit_box_jenkins(part, zeros=2, poles=2, noise_zeros=6, noise_poles=6)


def on_own_data(data: Recording, bench: Bench, number: int = SUB_RECORDS) -> vlab.Validation:
    return vlab.validate(fit_linear(data, number), data.sub_record(number))


def spectrum_curves(run: vlab.Validation) -> list[Curve]:
    size = run.error.size
    # Every fourth line is enough for the eye. The window keeps the power of noise.
    hz, window = np.fft.rfftfreq(size, 1 / FS_HZ)[4::4], np.hanning(size) / np.sqrt(0.375)
    hz = hz[hz < _FREQUENCY_HZ[-1]]

    def magnitude_db(x: np.ndarray) -> np.ndarray:
        lines = np.fft.rfft((x.ravel() - x.mean()) * window, norm="forward")[4::4]
        return np.asarray(decibels(np.abs(lines[: hz.size]) ** 2))

    assert isinstance(run.model, vlab.BoxJenkins)
    bound_db = decibels(run.model.error_bound(hz, samples=size) ** 2)
    return [
        Curve("Output", hz, magnitude_db(run.data.y), style="points", color="blue"),
        Curve("Simulation error", hz, magnitude_db(run.error), style="points", color="red"),
        Curve("95 % bound of the noise model", hz, bound_db, color="black"),
    ]


def resonance_hz(run: vlab.Validation) -> float:
    assert isinstance(run.model, vlab.BoxJenkins)
    return run.model.modes[0].frequency_hz


def correlation_curves(run: vlab.Validation) -> list[Curve]:
    ends, bound = run.lags[[0, -1]], np.full(2, run.cross_correlation_bound)
    return [
        Curve("Residual with input", run.lags, run.cross_correlation, style="stems", color="red"),
        Curve("95 % band", ends, 0 * bound, color="grey", bounds=(-bound, bound)),
    ]


def spread(data: Recording, bench: Bench, fits: int = SUB_RECORDS) -> Spread:
    models = []
    for done in range(fits):
        bench.progress(done, fits)
        models.append(fit_linear(data, done + 1))
    responses = np.array([each.evaluate(_FREQUENCY_HZ).ravel() for each in models])
    textbook = [each.response_deviation(_FREQUENCY_HZ, method="linear").ravel() for each in models]
    powers = (
        np.abs(responses.mean(axis=0)) ** 2,
        responses.var(axis=0, ddof=1),
        np.mean(np.square(textbook), axis=0),
    )
    return Spread(*(np.asarray(decibels(each)) for each in powers))


def spread_curves(found: Spread) -> list[Curve]:
    labels = ("Mean of the models", "Observed deviation", "Textbook deviation")
    looks = zip(labels, found, ("blue", "red", "green"), strict=True)
    return [Curve(label, _FREQUENCY_HZ, values, color=color) for label, values, color in looks]


def gap_check(found: Spread) -> Check:
    gain_db, observed_db, textbook_db = (float(each[READ_AT_HZ - 1]) for each in found)
    mistakes = {
        "That is the red curve itself. Subtract the green one.": observed_db,
        "That is the distance from the model to its deviation. Compare red with green.": (
            gain_db - observed_db
        ),
    }
    return Check(observed_db - textbook_db, 1.0, "dB", mistakes)


def on_the_arrow(data: Recording, bench: Bench, number: int = SUB_RECORDS) -> vlab.Validation:
    return vlab.validate(fit_linear(data, number), data.arrow(), skip=0)


def _rms_mv(x: np.ndarray, stretches: int = _STRETCHES) -> np.ndarray:
    return np.array([1000 * each.std() for each in np.array_split(x.ravel(), stretches)])


def time_curves(signals: dict[str, np.ndarray]) -> list[Curve]:
    """The rms value of each of these signals of the arrow, in stretches of two seconds."""
    time_s = np.arange(1, ARROW_S, 2)
    looks = zip(signals.items(), ("grey", "blue", "red"), strict=False)
    return [
        Curve(label, time_s, _rms_mv(x, time_s.size), style="joined", color=color)
        for (label, x), color in looks
    ]


def error_curve(label: str, run: vlab.Validation, color: str) -> Curve:
    error_db = 20 * np.log10(_rms_mv(run.error) / _rms_mv(run.data.y))
    return Curve(label, _rms_mv(run.data.u), error_db, style="joined", color=color)


def tip_mv(run: vlab.Validation) -> float:
    """The rms error in the last fifth of the arrow."""
    return float(_rms_mv(run.error, 5)[-1])


def best_input_check(run: vlab.Validation) -> Check:
    inputs_mv = _rms_mv(run.data.u)
    best_mv = float(inputs_mv[np.argmin(_rms_mv(run.error) / _rms_mv(run.data.y))])
    mistakes = {
        "There the error is smallest in mV, but so is the output. Use the second chart.": float(
            inputs_mv[0]
        ),
        "That is in V. Give it in mV.": best_mv / 1000,
    }
    return Check(best_mv, 0.25 * best_mv, "mV", mistakes)


def distortion(data: Recording, bench: Bench, realizations: int = SUB_RECORDS) -> vlab.Analysis:
    return vlab.analyze(data.periods(realizations))


def truth(data: Recording, bench: Bench, realizations: int = SUB_RECORDS) -> vlab.Truth | None:
    return None if data.is_real else TWIN.truth(tail_signal(bench.seed), realizations=16)


def both_models(data: Recording, bench: Bench, degree: int = DEGREE) -> Pair:
    model = vlab.fit_nonlinear(data.sub_record(SUB_RECORDS), poles=2, degree=degree)
    return Pair(on_the_arrow(data, bench), vlab.validate(model, data.arrow(), skip=0))


def use_mv(seed: int) -> int:
    return int(np.random.default_rng([seed, 15]).integers(7, 13))


def _time_of_use_s(data: Recording, seed: int) -> float:
    # A signal that grows in a straight line from zero ends at √3 times its overall rms value.
    return ARROW_S * use_mv(seed) / float(np.sqrt(3) * 1000 * data.arrow().u.std())


def attempt(data: Recording, bench: Bench, from_s: float, to_s: float) -> Attempt:
    def part(start_s: float, stop_s: float) -> vlab.Record:
        start, stop = (ARROW_START + round(each * FS_HZ) for each in (start_s, stop_s))
        return data.part(start, min(stop, TAIL_START))

    middle_s = _time_of_use_s(data, bench.seed)
    first_s, last_s = middle_s - TEST_S / 2, middle_s + TEST_S / 2
    test = part(first_s, last_s)

    def tested(start_s: float, stop_s: float) -> vlab.Validation:
        sides = (start_s, min(stop_s, first_s)), (max(start_s, last_s), stop_s)
        if not (parts := [part(*side) for side in sides if side[1] - side[0] >= _SHORTEST_S]):
            raise vlab.InputError(
                f"The fit needs {_SHORTEST_S} s in one piece, outside the {TEST_S} s of the test. "
                "Let your stretch end later, or start earlier."
            )
        return vlab.validate(vlab.fit_output_error(parts, zeros=2, poles=2), test)

    own, recipe = tested(from_s, to_s), tested(*_recipe(data, bench.seed))
    tail = vlab.validate(fit_linear(data, SUB_RECORDS), test)
    ratio = 1000 * float(part(from_s, to_s).u.std()) / use_mv(bench.seed)
    return Attempt(own, tail.error_db, recipe.error_db + _MARGIN_DB, (from_s, to_s), ratio)


def stretch_curves(data: Recording, tried: Attempt, seed: int) -> list[Curve]:
    (whole,) = time_curves({"Input": data.arrow().u})
    time_s = np.linspace(*tried.stretch_s, 50)
    rms_mv = np.interp(time_s, np.asarray(whole.x), np.asarray(whole.y))
    return [
        whole,
        Curve("Your stretch", time_s, rms_mv, style="points", color="blue"),
        Curve("Input in use", [0, ARROW_S], [use_mv(seed)] * 2, style="dashed", color="orange"),
    ]


def grade_challenge(tried: Attempt) -> Feedback:
    is_alike = abs(tried.rms_ratio - 1) <= _RMS_TOLERANCE
    advice = (
        "Centre your stretch on the input in use, and try about 10 s."
        if is_alike
        else f"Your stretch has {tried.rms_ratio:.2f} times the rms value of the input in use."
    )
    return Feedback(
        is_alike and tried.own.error_db <= tried.goal_db,
        f"Your model's error is {tried.own.error_db:.1f} dB, and the goal is {tried.goal_db:.1f} "
        f"dB. {advice}",
    )


def _recipe(data: Recording, seed: int) -> tuple[int, int]:
    middle_s = round(_time_of_use_s(data, seed))
    return middle_s - _RECIPE_S, middle_s + _RECIPE_S


def solve(bench: Bench) -> dict[str, float]:
    """The hint's recipe. The twin's arrow grows as the real one does."""
    return dict(zip(("from", "to"), _recipe(on_the_twin(bench.seed), bench.seed), strict=True))
