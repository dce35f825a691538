"""Run independent tasks. Results come back in order, so no answer depends on who computed what."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sized
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextvars import copy_context
from itertools import islice
from typing import TypeVar

from domainifs.runtime import budget

T = TypeVar("T")
R = TypeVar("R")

_POLL_SECONDS = 0.1


def on_threads(function: Callable[[T], R], tasks: Iterable[T]) -> Iterator[R]:
    """Yield `function(task)` for each task, computed on this machine's threads, which may share arrays.

    The time limit is checked between tasks, so keep each to a fraction of a second.
    """
    workers = budget.current().workers
    if workers == 1 or (isinstance(tasks, Sized) and len(tasks) < 2):
        for task in tasks:
            budget.check_time()
            yield function(task)
        return
    with ThreadPoolExecutor(workers) as pool:
        yield from _in_order(lambda task: pool.submit(copy_context().run, function, task), tasks, 2 * workers)


def distribute(function: Callable[[T], R], tasks: Iterable[T]) -> Iterator[R]:
    """As `on_threads`, but on the user's executor or cluster if there is one.

    `function` and the tasks must pickle, and a task must have no effect but its result:
    a cluster runs it again if its worker dies.
    """
    executor = budget.current().executor
    if executor is None:
        return on_threads(function, tasks)
    window = 2 * max(budget.current().workers, getattr(executor, "_max_workers", 1))
    return _in_order(lambda task: executor.submit(function, task), tasks, window)


def _in_order(submit: Callable[[T], Future[R]], tasks: Iterable[T], window: int) -> Iterator[R]:
    """Keep at most `window` tasks under way, which bounds the memory that results hold."""
    waiting = iter(tasks)
    running = deque(map(submit, islice(waiting, window)))
    try:
        while running:
            budget.check_time()
            if wait([running[0]], _POLL_SECONDS).done:
                result = running.popleft().result()
                running.extend(map(submit, islice(waiting, 1)))
                yield result
    finally:
        for future in running:
            future.cancel()
