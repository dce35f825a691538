"""Executors, and a real Dask cluster on loopback with worker processes."""

import multiprocessing
import os
import signal
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from fractions import Fraction as F

import numpy as np
import pytest
from distributed import LocalCluster
from running import answer

import domainifs as di
from domainifs.runtime import budget
from domainifs.runtime.tasks import distribute

LONG = {"time_limit": 600}


def jobs(**resources):
    measure = di.measure("rotations", method="tree", grid=300, **LONG, **resources)
    sampled = di.integrate("cyclic", "x", method="chaos", samples=2 * 10**7, **LONG, **resources)
    swept = di.sweep(di.integrate, "bernoulli", {"r": ["1/2", "1/3", "1/4"]}, "x^2", **LONG, **resources)
    return measure.bound, measure.points.tobytes(), measure.weights.tobytes(), sampled, swept.results


@pytest.fixture(scope="module")
def alone():
    return jobs(workers=1)


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None, "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as local:
        yield local


def test_the_answers_are_right(alone):
    assert [value.exact for value in alone[4]] == [F(4, 3), F(9, 8), F(16, 15)]
    assert abs(alone[3].estimate - 8966 / 17499) < 5 * alone[3].standard_error < 1e-3


def test_threads_and_executors_give_the_same_bits(alone):
    assert jobs(workers=3) == alone
    with (
        ThreadPoolExecutor(2) as threads,
        ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as processes,
    ):
        assert jobs(executor=threads) == jobs(executor=processes) == alone


def test_a_cluster_gives_the_same_bits(alone, cluster):
    assert jobs(scheduler=cluster.scheduler_address) == alone
    line = f"integrate cyclic x --method chaos --samples 2e7 --scheduler {cluster.scheduler_address}"
    assert answer(line)["estimate"] == alone[3].estimate


@pytest.mark.parametrize("method", ["tree", "chaos"])
def test_a_worker_killed_mid_run_loses_nothing(cluster, method, monkeypatch):
    options = {"tree": {"resolution": 2.5e-3}, "chaos": {"samples": 2 * 10**8}}[method]
    expected = di.measure("rotations", method=method, grid=300, **options, **LONG)
    with cluster.get_client() as client:
        client.wait_for_workers(2)
        victim = min(client.run(os.getpid).values())
    submitted, submit = [], type(client.get_executor()).submit

    def submit_and_kill(executor, *arguments):
        """Once a task is back, and while others are under way."""
        submitted.append(submit(executor, *arguments))
        if len(submitted) == 2 * max(2, budget.current().workers) + 1:
            os.kill(victim, signal.SIGKILL)
        return submitted[-1]

    monkeypatch.setattr(type(client.get_executor()), "submit", submit_and_kill)
    found = di.measure(
        "rotations",
        method=method,
        grid=300,
        workers=2,
        scheduler=cluster.scheduler_address,
        **options,
        **LONG,
    )
    assert len(submitted) > 5
    assert np.array_equal(found.points, expected.points)
    assert np.array_equal(found.weights, expected.weights)


def test_results_come_in_order_whoever_finishes_first():
    def slower_first(k):
        time.sleep(0.01 * (5 - k))
        return k

    with budget.limited(workers=4):
        assert list(distribute(slower_first, range(5))) == [0, 1, 2, 3, 4]


def test_a_sweep_goes_on_past_a_point_that_fails():
    swept = di.sweep(di.moments, "bernoulli", {"r": ["1/2", 2]}, order=2)
    assert swept.results[0][2].exact == F(4, 3)
    assert [bool(failure) for failure in swept.failures] == [False, True]
