"""Choosing the structure of a nonlinear model."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from vlab.core import checks as check
from vlab.core.data import Measurement, Record, stretch
from vlab.core.errors import Notice
from vlab.core.frozen import Floats, Frozen, Integers, frozen
from vlab.nonparametric.aperiodic import repeats_after
from vlab.nonparametric.moves import can_show_nonlinearity, changes, find_moves
from vlab.parametric.base import Model
from vlab.parametric.blocks.branches import without_branches
from vlab.parametric.blocks.curves import Shape
from vlab.parametric.blocks.fitting import Estimate, Scaling, Tick, refined
from vlab.parametric.blocks.growth import STRUCTURES, Grower
from vlab.parametric.blocks.linear_start import (
    LinearStart,
    linear_ladder,
    linear_start,
    one_input,
    tamed_outside_band,
)
from vlab.parametric.blocks.model import block_model, description, level_notices
from vlab.parametric.blocks.selection import (
    MARGIN_DB,
    Tested,
    best_tested,
    improved,
    is_fragile,
    leaves_only_noise,
    scores_db,
    tested,
    variances,
    with_finer_curves,
)
from vlab.parametric.box_jenkins import BoxJenkins, as_model
from vlab.parametric.in_time.fitting import Fit, is_better
from vlab.parametric.in_time.operating_point import operating_point, trend_of
from vlab.parametric.in_time.search import search_linear
from vlab.parametric.in_time.stability import is_unstable
from vlab.parametric.in_time.start import refitted
from vlab.parametric.in_time.time_data import TimeData, require_room
from vlab.parametric.polynomials import order
from vlab.parametric.record_models import drift_of, strongest_part, without_drift

_PATIENCE = 2  # orders without a gain; a resonance needs two more to show
_WORTH_DB = 0.5  # a nonlinear model that gains less is not worth its trouble
_CONTENDER_DB = 10  # a structure that starts further behind the best is not grown
_LEADER_DB = 1  # and one that ends further behind is not refined on more data
_SHORT = 5000  # samples; fewer cannot spare a third
_LINES_OF_FEW_SINES = 12  # a Hann window spreads each of three sines over four lines
_NEARLY_ALL = 0.999  # of the power; the window leaks less than the rest
_LINEAR_ROUNDS = 3
_FINAL_ROUNDS = 8
_FIRST_CURVES = {
    "feedback": (Shape("polynomial", 3), Shape("sigmoid", 1), Shape("spline", 4)),
    "wiener-hammerstein": (Shape("spline", 8),),
}
_FIRST_CURVE = (Shape("polynomial", 3), Shape("spline", 8))
_ONE_MOVE = Notice(
    "no-evidence",
    "No nonlinear model was tried: the data holds one step or hit, or copies of it, and some "
    "linear system always fits such data. Add one of another size.",
)
_FEW_SINES = Notice(
    "no-evidence",
    "This data cannot tell whether the plant is linear: the input is a few sines, and a linear "
    "model can imitate their harmonics by ringing. Use an input with more frequencies.",
)
_BY_CHANCE = Notice(
    "no-evidence", "No nonlinear model fits better than chance allows, so the linear one is first."
)


@frozen
class StructureScan(Frozen):
    """The best model of each structure, from the first choice to the last.

    Attributes:
        structures: "linear", "hammerstein", "wiener", "wiener-hammerstein" or "feedback".
        models: Each fitted to all data: a `BlockModel`, or for "linear" an output-error model.
        errors_rms: Their simulation errors on data left out.
        errors_db: Those against the rms value of the output about its mean.
        parameter_counts: The ranking charges for them. In a tie the plainer structure is first.
        warnings: Those of the best model, and of the choice.
    """

    structures: tuple[str, ...]
    models: tuple[Model, ...]
    errors_rms: Floats
    errors_db: Floats
    parameter_counts: Integers
    warnings: tuple[Notice, ...]

    @property
    def best(self) -> Model:
        """The first of the `models`."""
        return self.models[0]

    @property
    def descriptions(self) -> tuple[str, ...]:
        """The order, delay and curves of each model, in words."""
        return tuple(
            description("linear", each.denominator.size - 1, each._blind_samples, ())
            if isinstance(each, BoxJenkins)
            else str(each)
            for each in self.models
        )

    @property
    def gain_db(self) -> float:
        """How far its error is under that of the linear model."""
        return float(self.errors_db[self.structures.index("linear")] - self.errors_db[0])

    def __str__(self) -> str:
        if self.structures[0] == "linear":
            leaves = f"leaves {self.errors_db[0]:.1f} dB."
            if {_FEW_SINES, _ONE_MOVE} & set(self.warnings):
                return f"This data cannot show a nonlinearity. A linear model {leaves}"
            return f"A linear model is the best choice. It {leaves}"
        return (
            f"The best model is {self.best}. It leaves {self.errors_db[0]:.1f} dB, which is "
            f"{self.gain_db:.1f} dB less than a linear model."
        )


def scan_structures(
    data: Record | Measurement | Sequence[Record],
    *,
    poles: int,
    restarts: int = 2,
    seed: int | None = 0,
    progress: Callable[[int, int], object] | None = None,
) -> StructureScan:
    """Fit a linear model and each structure of `fit_nonlinear`, and rank them on data left out.

    Each structure starts from the BLA, and grows by the step that pays most: another curve, state,
    delay or branch. Models are judged on the last third of the data. Up to 5000 samples cannot
    spare that, so they are refitted without each fifth in turn, as is the period of an input that
    repeats. A model that is unstable, or diverges for a slightly stronger input, is dropped.

        score = 10 log₁₀ (mean squared error on data left out) + 4.34 d max(ln n, 2 τ) / n

    That is for d parameters and n samples, of which τ count as one. The linear model comes first
    unless a nonlinear one gains 0.5 dB and fits better than chance allows. The winner is chosen by
    these errors, so they flatter it a little: `compare_models` keeps data apart for that.

    Source: our own addition. The charges for the parameters are Rissanen's and Akaike's.

    Args:
        data: One input and one output, in one or more records.
        poles: The highest order to try. The linear model may have more, as a curve could otherwise
            win by imitating them.
        restarts: Further starts for each fit, as for `fit_nonlinear`.
        seed: For those.
        progress: Called often, with the number of finished steps and the number of all. It can
            stop the scan by raising an exception.
    """
    poles, restarts = order("poles", poles), check.count("restarts", restarts, 0, 1000)
    check.function("progress", progress, optional=True)
    rng, whole = check.generator(seed, "restarts"), one_input(data)
    require_room(whole.shortest, 2 * poles + 6)
    done, steps = 0, 2 * len(STRUCTURES) + 2

    def tick(finished: int = 0) -> None:
        nonlocal done
        done += finished
        if progress:
            progress(done, steps)

    tick()
    split, fit, notices = _prepared(whole, poles)
    scaling = Scaling.of(split.whole)
    found: dict[str, Tested] = {}
    growers = [Grower(name, restarts, rng, tick) for name in STRUCTURES]
    tick(1)
    delays = dict.fromkeys((0, 0 if is_unstable(fit) else fit.structure.delay))
    ladders = [_Ladder(split, poles, delay, scaling, tick) for delay in delays]
    if is_varied(whole.record):
        found = _started(growers, ladders, split, fit, partial(tick, 1))
        notices += level_notices(whole)
    else:
        notices.append(_ONE_MOVE)
    if evident := any(_beats(each.estimate, fit) for each in found.values()):
        found = _grown(found, growers, split, poles, partial(tick, 1))
    fits = [fit, *(x for each in ladders for x in each.fits)]
    if evident:  # a curve can imitate a pole that is missing
        fits.append(refitted(search_linear(split.searched).best.plant, split.searched))
        closest = min((each.variance for each in fits if not is_unstable(each)), default=np.inf)
        evident = any(
            x.estimate.variance < closest / 10 ** (_WORTH_DB / 10) for x in found.values()
        )
    fit, rival = _best_linear(fits, split, scaling, tick)
    found = {"linear": rival, **found}
    ranking = _ranking(found)
    if ranking[0] != "linear" and not evident:
        ranking.sort(key=lambda name: name != "linear")
        notices.append(_BY_CHANCE)
    if ranking[0] == "linear" and _is_few_sines(whole):
        notices.insert(0, _FEW_SINES)
    scan = _on_all_data({x: found[x] for x in ranking}, refitted(fit, split.whole), notices, tick)
    tick(steps - done)
    return scan


def is_varied(record: Record) -> bool:
    """Whether the input could show a nonlinearity at all."""
    return bool(changes(record).any()) and can_show_nonlinearity(find_moves(record))


def _is_few_sines(data: TimeData) -> bool:
    inputs = np.array([part.u[0, : data.shortest] for part in data.parts])
    windowed = (inputs.T - inputs.mean(axis=1)).T * np.hanning(data.shortest)
    power = np.sort(np.sum(np.abs(np.fft.rfft(windowed)) ** 2, axis=0))
    return bool(power[-_LINES_OF_FEW_SINES:].sum() > _NEARLY_ALL * power.sum())


class _Split(NamedTuple):
    whole: TimeData
    training: TimeData
    searched: TimeData  # as much of that as many fits have time for
    held_out: TimeData | None  # None if the data is too short to spare any
    period: int | None = None


def _split(whole: TimeData) -> _Split:
    training, held_out = whole, None
    if len(whole.parts) == 1 and (period := repeats_after(whole.record)):
        # Another period is no fresh data, but a second one shows a model that wanders off.
        searched = TimeData(stretch(whole.record, 0, period * max(2, _SHORT // period)))
        return _Split(whole, searched, searched, None, period)
    if whole.samples > _SHORT:
        parts = two_thirds(whole.record)
        if all(is_varied(part) and np.ptp(part.y) for part in parts):
            training, held_out = map(TimeData, parts)
    part = strongest_part(training.record)
    return _Split(
        whole, training, training if part is training.record else TimeData(part), held_out
    )


def two_thirds(data: Record) -> tuple[Record, Record]:
    """The first two thirds of the records and the rest, or of the samples of a single one."""
    if cut := len(data.u) - max(1, len(data.u) // 3):
        return Record.join(data.split()[:cut]), Record.join(data.split()[cut:])
    cut = 2 * data.u.shape[-1] // 3
    return stretch(data, 0, cut), stretch(data, cut, None)


def _prepared(whole: TimeData, poles: int) -> tuple[_Split, Fit, list[Notice]]:
    """The parts of the data, and the best linear model of the one that is searched."""
    split, record, notices = _split(whole), whole.record, []
    fit = search_linear(split.searched, highest=poles).best
    # A nonlinear model could follow a drift better than a linear one, and gain by it.
    if fit.structure.trend and not whole.periodic and (slopes := trend_of(fit)).any():
        slopes = slopes[:, None] if split.searched is whole else drift_of(record)
        split = _split(TimeData(without_drift(record, slopes)))
        text = f"A drift in {record.outputs[0].name} was removed before the models were fitted."
        notices.append(Notice("detrended", text))
    return split, refitted(fit.plant, split.searched), notices


def _start(fit: Fit, split: _Split, scaling: Scaling) -> LinearStart:
    start = linear_start(fit, fit.data, scaling)
    return start._replace(data=replace(start.data, period=split.period))


class _Ladder:
    """Linear starts of rising order, each fitted when it is first needed."""

    def __init__(self, split: _Split, poles: int, delay: int, scaling: Scaling, tick: Tick) -> None:
        self._coming = linear_ladder(split.searched, poles, delay)
        self._split, self._scaling, self._tick = split, scaling, tick
        self._starts: list[LinearStart] = []
        self.fits: list[Fit] = []
        self.delay = delay

    def __iter__(self) -> Iterator[LinearStart]:
        yield from self._starts
        for fit in self._coming:
            self.fits.append(fit)
            self._starts.append(_start(tamed_outside_band(fit), self._split, self._scaling))
            self._tick()
            yield self._starts[-1]


def _best_linear(
    fits: list[Fit], split: _Split, scaling: Scaling, tick: Tick
) -> tuple[Fit, Tested]:
    """Judged as the others are. The first fit is the search's, and wins a tie."""
    starts = (without_branches(_start(fit, split, scaling)) for fit in fits)
    estimates = [refined(start, _LINEAR_ROUNDS, tick) for start in starts]
    best = best_tested(estimates, split.held_out, tick)
    return next(fit for fit, x in zip(fits, estimates, strict=True) if x is best.estimate), best


def _started(
    growers: list[Grower], ladders: list[_Ladder], split: _Split, linear: Fit, finished: Tick
) -> dict[str, Tested]:
    """The best of each structure with one curve."""
    found: dict[str, Tested] = {}
    climbed: Sequence[Iterable[LinearStart]] = ladders
    for grower in growers:
        if first := _first_models(grower, climbed):
            if not any(_beats(each, linear) for each in first):  # tested for the table alone
                first = [min(first, key=lambda each: each.variance)]
            found[grower.structure] = best_tested(first, split.held_out, grower.tick)
            best = found[grower.structure].estimate
            if climbed is ladders and _beats(best, linear) and leaves_only_noise(best):
                # The others can hardly win, so they get this delay and one more state at most.
                own = (each for each in ladders if each.delay == best.data.delay)
                climbed = [list(islice(next(own), best.network.states + 1))]
        finished()
    return found


def _first_models(grower: Grower, ladders: Iterable[Iterable[LinearStart]]) -> list[Estimate]:
    """With one curve, for each order that fits better than those below it."""
    models = []
    for ladder in ladders:
        for shape in _FIRST_CURVES.get(grower.structure, _FIRST_CURVE):
            best = None
            for each in grower.climb(ladder, shape):
                if not np.isfinite(each.variance):
                    break
                more = each.network.states - (best.network.states if best else 0)
                if best is None or is_better(best.errors, each.errors, 2 * more):
                    best = each
                    models.append(each)
                elif more >= _PATIENCE:
                    break
    return sorted(models, key=lambda each: each.simulator.parameters.size)


def _beats(model: Estimate, linear: Fit) -> bool:
    more = max(model.simulator.parameters.size - linear.structure.size, 2)
    return is_better(linear.errors, model.errors, more)


def _grown(
    found: dict[str, Tested], growers: list[Grower], split: _Split, poles: int, finished: Tick
) -> dict[str, Tested]:
    """Those that are far behind stay as they are."""
    found, by_name = dict(found), {grower.structure: grower for grower in growers}
    for name in sorted(found, key=lambda name: found[name].estimate.variance):
        if name in _within(_CONTENDER_DB, found):
            found[name] = improved(found[name], split.held_out, by_name[name], poles)
        finished()
    if split.held_out is not None and split.training is not split.searched:
        for name in _within(_LEADER_DB, found):
            tick = by_name[name].tick
            estimate = refined(found[name].estimate.on(split.training), _FINAL_ROUNDS, tick)
            if not is_fragile(estimate):
                again = tested(estimate, split.held_out, tick)
                found[name] = with_finer_curves(again, split.held_out, by_name[name])
    return found


def _within(reach_db: float, found: dict[str, Tested]) -> list[str]:
    scores = scores_db(list(found.values()))
    return [name for name, x in zip(found, scores, strict=True) if x <= scores.min() + reach_db]


def _ranking(found: dict[str, Tested]) -> list[str]:
    """By score, but the plainest of the leading structures first. Without any that diverged."""
    scores = dict(zip(found, scores_db(list(found.values())), strict=True))
    scores["linear"] -= _WORTH_DB
    names = sorted((x for x in found if np.isfinite(scores[x]) or x == "linear"), key=scores.get)  # type: ignore[arg-type]
    leaders = (name for name in names if scores[name] <= scores[names[0]] + MARGIN_DB)
    first = min(leaders, key=("linear", *STRUCTURES).index)
    return sorted(names, key=lambda name: name != first)


def _on_all_data(
    ranked: dict[str, Tested], linear: Fit, notices: list[Notice], tick: Tick
) -> StructureScan:
    whole, point, sizes = linear.data, operating_point(linear), []
    models: list[Model] = []
    for name, each in ranked.items():
        sizes.append(linear.structure.size + 1 if name == "linear" else each.size)
        estimate = each.estimate
        if name != "linear" and (estimate.data.source is not whole or not models):
            final = refined(estimate.on(whole), 1 if models else _FINAL_ROUNDS, tick)
            estimate = estimate if is_fragile(final) else final
        model = as_model(linear) if name == "linear" else None
        models.append(model or block_model(name, estimate, whole.record, point))
    errors = variances(list(ranked.values()))
    return StructureScan(
        structures=tuple(ranked),
        models=tuple(models),
        errors_rms=np.sqrt(errors) * whole.y_rms,
        errors_db=10 * np.log10(errors),
        parameter_counts=np.array(sizes),
        warnings=tuple(dict.fromkeys((*notices, *models[0].warnings))),
    )
