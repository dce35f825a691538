"""The same bits on any number of threads, on other processes, and after a run was stopped."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import domainifs as di
from domainifs.runtime import budget
from domainifs.tree import checkpoint, deposit, linearised, search, terms

CURVED = di.System(["x/2 + x^2/10", "x/3 + 2/3"], domain=[[0, 1]])
JOBS = {
    "dense": lambda **options: di.measure("sierpinski", method="tree", grid=64, **options),
    "sparse": lambda **options: di.measure("cantor", method="tree", resolution=1e-6, **options),
    "set": lambda **options: di.attractor("sierpinski", method="tree", grid=64, **options),
    "curved": lambda **options: di.measure(CURVED, method="tree", resolution=1e-4, **options),
    "integral": lambda **options: di.integrate(CURVED, "x^2", method="tree", tol=2e-8, **options),
    "indicator": lambda **options: di.integrate(
        "sierpinski", "1 if x < y else 0", method="tree", tol=3e-3, **options
    ),
}
EACH_JOB = pytest.mark.parametrize("job", JOBS.values(), ids=JOBS)


@pytest.fixture(autouse=True)
def small_tasks(monkeypatch):
    monkeypatch.setattr(deposit, "_LEAVES_A_TASK", 61)
    monkeypatch.setattr(deposit, "_TASKS_A_WORKER", 4)
    monkeypatch.setattr(terms, "_CHUNK", 100)
    monkeypatch.setattr(linearised, "_PAIRS_A_TASK", 200)
    monkeypatch.setattr(search, "_LISTED_NODES", 0)


@pytest.fixture(scope="module")
def processes():
    class Counting(ProcessPoolExecutor):
        tasks = 0

        def submit(self, *args):
            self.tasks += 1
            return super().submit(*args)

    with Counting(2, mp_context=get_context("spawn")) as executor:
        yield executor


def bits(result):
    if isinstance(result, di.Value):
        return result.lower, result.upper
    return result.bound, result.points.tobytes(), np.asarray(result.weights, dtype=float).tobytes()


@EACH_JOB
def test_threads_and_processes_give_the_same_bits(job, processes):
    alone, before = bits(job(workers=1)), processes.tasks
    assert bits(job(workers=3)) == alone
    assert bits(job(executor=processes, time_limit=600)) == alone
    assert processes.tasks > before + 1


@EACH_JOB
@pytest.mark.parametrize("stop", ["killed", "out of time"])
def test_a_stopped_run_resumes_where_it_was(job, stop, tmp_path, monkeypatch):
    path, steps, step = tmp_path / "run.npz", [], checkpoint.Checkpoint.step

    def counted(self, *args):
        steps.append(self.path)
        if self.path and len(steps) == last:
            if stop == "killed":
                raise KeyboardInterrupt
            patch.setattr(budget, "seconds_left", lambda: -1 if budget.current().deadline < np.inf else 1)
        self.next_save = 0 if stop == "killed" else np.inf
        return step(self, *args)

    monkeypatch.setattr(checkpoint.Checkpoint, "step", counted)
    whole = bits(job(workers=1))
    last, steps[:] = len(steps), []
    with monkeypatch.context() as patch, pytest.raises((KeyboardInterrupt, di.LimitReached)):
        job(workers=1, checkpoint=path)
    assert last > 2
    last, steps[:] = None, []
    assert bits(job(workers=1, checkpoint=path)) == whole
    assert len(steps) == (2 if stop == "killed" else 1)


def test_a_file_that_is_not_this_runs_checkpoint_is_refused_and_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "_LEAST_PAUSE", 0)
    path = tmp_path / "run.npz"
    JOBS["dense"](checkpoint=path)
    for job in ("set", "integral"):
        with pytest.raises(di.InputError, match="belongs to another run"):
            JOBS[job](checkpoint=path)
    path.write_text("notes")
    with pytest.raises(di.InputError, match="not a checkpoint"):
        JOBS["dense"](checkpoint=path)
    assert path.read_text() == "notes"


def test_a_checkpoint_that_cannot_be_used_is_not_ignored_in_silence(tmp_path):
    with pytest.warns(di.DomainIFSWarning, match="checkpoint: ignored"):
        di.integrate("cantor", "x", arithmetic="ball", checkpoint=tmp_path / "run.npz")
