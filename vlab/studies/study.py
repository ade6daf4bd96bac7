"""Running estimators over plants, signals and seeds."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any

from vlab.core import checks as check
from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Frozen, frozen
from vlab.signals.signal import Signal
from vlab.store.atomic import FilePath
from vlab.studies._fingerprint import fingerprint
from vlab.studies._journal import Journal
from vlab.studies._trial import REFERENCE, Case, Estimator, Simulated, probe_lines
from vlab.studies._workers import Runner, open_runner
from vlab.studies.scores import Score, score

_RUNS_PER_TASK = 5
_MOST_RUNS, _MOST_WORKERS = 1_000_000, 1024


@frozen
class Study(Frozen):
    """The result of `run_study`. `vlab.plot` draws it.

    Attributes:
        scores: One for each plant, signal, estimator and quantity.
        runs: How many were tried of each.
        level: The nominal coverage of the intervals.
        warnings: Why runs failed, and how many.
    """

    scores: tuple[Score, ...]
    runs: int
    level: float
    warnings: tuple[Notice, ...]

    def to_dataframe(self) -> Any:
        """The scores as a pandas table."""
        import pandas

        return pandas.DataFrame(map(asdict, self.scores))


def run_study(
    *,
    plants: Mapping[str, Simulated],
    signals: Mapping[str, Signal | Mapping[str, Signal]],
    estimators: Mapping[str, Estimator],
    runs: int = 100,
    periods: int = 2,
    level: float = 0.95,
    true_values: Mapping[str, Mapping[str, float]] | None = None,
    reference_scale: int = 64,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: FilePath | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Study:
    """Measure each plant with each signal many times, and score each estimator against the truth.

    Responses are held against the plant's true BLA. Parameters and other numbers are held
    against `true_values` or else against the estimator's own result on a far longer experiment,
    which shows the bias of a short experiment but not one that more data leaves as it is.

    Args:
        plants: By name.
        signals: By name: one for all plants, or a dict with one for each plant's name. Each run
            draws new realizations of it.
        estimators: By name: functions of the measured data. One returns a frequency response, a
            model, a number, a tuple (value, lower, upper), or a dict of the last two.
        runs: For each plant and signal. All estimators get the same data.
        periods: P, for periodic signals.
        level: The nominal coverage of the intervals of responses and models.
        true_values: For each plant's name, the quantities whose true value you know.
        reference_scale: How many times as long that long experiment is.
        seed: Fixes every run, however they are shared out.
        workers: Local processes; by default one for each core. 1 runs in this process.
        scheduler: The address of a Dask scheduler, to run there.
        checkpoint: A file that takes each run as it finishes. A study resumes from it.
        progress: Called with the number of finished runs and the number of all.
    """
    runs = check.count("runs", runs, maximum=_MOST_RUNS)
    check.function("progress", progress, optional=True)
    workers = None if workers is None else check.count("workers", workers, maximum=_MOST_WORKERS)
    settings = (
        check.count("periods", periods),
        check.within("level", level, 0.01, 0.9999),
        check.count("reference_scale", reference_scale),
        check.count("seed", seed, minimum=0, maximum=check.LARGEST),
    )
    cases = {fingerprint(case): case for case in _cases(plants, signals, estimators, settings)}
    if true_values is not None:
        check.instance("true_values", true_values, Mapping, "give a dict for each plant's name")
    if unknown := set(true_values or ()) - set(plants):
        raise InputError(f"true_values names {unknown.pop()!r}, which is not among the plants")
    journal = Journal(checkpoint)
    wanted = [(key, run) for key in cases for run in range(REFERENCE, runs)]

    def report() -> None:
        if progress:
            progress(sum(each in journal.done for each in wanted), len(wanted))

    report()
    if any(each not in journal.done for each in wanted):
        with open_runner(workers, scheduler) as runner:
            _complete(cases, range(REFERENCE, 0), journal, runner, report)
            _complete(cases, range(runs), journal, runner, report)

    with journal.blamed():
        scores, warnings = _scored(cases, journal, runs, true_values or {})
    return Study(scores=tuple(scores), runs=runs, level=level, warnings=tuple(warnings))


def _scored(
    cases: dict[str, Case],
    journal: Journal,
    runs: int,
    true_values: Mapping[str, Mapping[str, float]],
) -> tuple[list[Score], list[Notice]]:
    scores, warnings = [], []
    for key, case in cases.items():
        reference = journal.done[key, REFERENCE]
        for name in case.estimators:
            names = case.plant_name, case.signal_name, name
            limit = reference.get("limits", {}).get(name, reference)
            outcomes = [journal.done[key, run].get(name, reference) for run in range(runs)]
            known = true_values.get(case.plant_name, {})
            scores += score(names, outcomes, reference.get("truth", {}), limit, known)
            causes = Counter(outcome["failed"] for outcome in outcomes if "failed" in outcome)
            where = " / ".join(names)
            if causes:
                text = f"{where}: {causes.total()} of {runs} runs failed, such as with"
                warnings.append(Notice("failed", f"{text} {causes.most_common(1)[0][0]}"))
            if "failed" in limit:
                text = f"{where}: the long run failed, so true values are missing."
                warnings.append(Notice("no-reference", f"{text} {limit['failed']}"))
    return scores, warnings


def _cases(
    plants: Mapping[str, Simulated],
    signals: Mapping[str, Signal | Mapping[str, Signal]],
    estimators: Mapping[str, Estimator],
    settings: tuple[int, float, int, int],
) -> list[Case]:
    for role, named in (("plants", plants), ("signals", signals), ("estimators", estimators)):
        if not isinstance(named, Mapping) or not named:
            raise InputError(f"{role} must be a dict from names to {role}, with at least one")
    if bad := [name for name, estimator in estimators.items() if not callable(estimator)]:
        raise InputError(f"estimators[{bad[0]!r}] must be a function of the measured data")
    cases = []
    for plant_name, plant in plants.items():
        if not hasattr(plant, "truth"):
            raise InputError(f"plants[{plant_name!r}] must be a simulated plant, which has a truth")
        for signal_name, given in signals.items():
            signal = given.get(plant_name) if isinstance(given, Mapping) else given
            if not isinstance(signal, Signal):
                raise InputError(f"signals[{signal_name!r}] has no Signal for {plant_name!r}")
            cases.append(Case(plant_name, signal_name, plant, signal, dict(estimators), *settings))
    return cases


def _complete(
    cases: dict[str, Case],
    runs: range,
    journal: Journal,
    runner: Runner,
    report: Callable[[], None],
) -> None:
    keys, tasks = [], []
    for key, case in cases.items():
        missing = [run for run in runs if (key, run) not in journal.done]
        reference = journal.done.get((key, REFERENCE), {})
        if "failed" in reference:  # without a truth there is nothing to hold a run against
            for run in missing:
                journal.add(key, run, {})
            continue
        with journal.blamed():
            probes = probe_lines(reference["truth"]) if reference else []
        for first in range(0, len(missing), _RUNS_PER_TASK):
            keys.append(key)
            tasks.append((case, missing[first : first + _RUNS_PER_TASK], probes))
    for at, outcomes in runner(tasks):
        for run, outcome in zip(tasks[at][1], outcomes, strict=True):
            journal.add(keys[at], run, outcome)
        report()
