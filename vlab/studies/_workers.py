"""Running tasks here, in local processes, or on a Dask cluster."""

from __future__ import annotations

import concurrent.futures
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from vlab.core.errors import InputError, VlabError
from vlab.studies._trial import Outcome, work

Task = tuple[Any, ...]  # the arguments of `work`
# Gives the number of each task with its result, in the order in which they finish.
Runner = Callable[[Sequence[Task]], Iterator[tuple[int, list[Outcome]]]]


@contextmanager
def open_runner(workers: int | None, scheduler: str | None) -> Iterator[Runner]:
    if scheduler is not None:
        with _dask_client(scheduler) as client:
            yield _on(client.get_executor(pure=False))
    elif workers == 1:
        yield lambda tasks: ((at, work(*task)) for at, task in enumerate(tasks))
    else:
        # Unlike the standard pool, loky can send functions from a notebook, also on Windows.
        from loky import ProcessPoolExecutor

        pool = ProcessPoolExecutor(workers, timeout=20)  # so orphans of a killed study end
        try:
            yield _on(pool)
        finally:
            pool.shutdown(kill_workers=True)


def _on(executor: concurrent.futures.Executor) -> Runner:
    def run(tasks: Sequence[Task]) -> Iterator[tuple[int, list[Outcome]]]:
        try:
            futures = {executor.submit(work, *task): at for at, task in enumerate(tasks)}
            for future in concurrent.futures.as_completed(futures):
                yield futures[future], future.result()
        except Exception as error:  # a run's own errors are in its outcome, so this is the worker's
            raise VlabError(
                f"A worker failed, with {type(error).__name__}: {error}. With a checkpoint, the "
                "finished runs are kept. One worker runs the study in this process"
            ) from error

    return run


def _dask_client(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'scheduler needs Dask: in the vlab folder, pip install ".[cluster]"'
        ) from None
    try:
        return Client(scheduler, timeout=20, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"scheduler={scheduler!r} cannot be reached: {error}") from None
