"""Subproblems on real executors, also on ones whose workers die."""

import os
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from itertools import islice
from multiprocessing import get_context

import numpy as np
import pytest

from benchmarks.routes import violation
from flowcuts._solve.methods import dive, first_lp, fix_and_optimize
from flowcuts._solve.running import run
from flowcuts.adapters import highs
from flowcuts.adapters._solvers.solvers import RealSolvers
from tests.adapters import bank
from tests.solve.models import several_items
from tests.solve.support import state_of

MODEL = several_items(12, 24)


class Search:
    def __init__(self, executor, threads=1):
        self.solvers = RealSolvers("highs", executor, threads)
        self.state = state_of(MODEL, self.solvers)
        for method in (first_lp, dive):
            run(method, self.state, self.state.limit)
        self.steps = fix_and_optimize.steps(self.state)

    def improve(self, times):
        with self.state.acting("fix and optimize", self.state.limit.part(time_limit=60)) as account:
            wanted = account.solutions + times
            assert any(account.solutions >= wanted for _ in islice(self.steps, 1000))
        assert violation(MODEL, self.state.values) <= 1e-6


def test_a_broken_process_pool_leaves_the_search_to_go_on_here():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        worker, search = pool.submit(os.getpid).result(), Search(pool)
        search.improve(2)
        assert not search.state.failures
        os.kill(worker, signal.SIGKILL)
        search.improve(8)
    assert ["BrokenProcessPool" in failure for failure in search.state.failures] == [True]


@pytest.mark.filterwarnings("ignore")
def test_a_dask_cluster_goes_on_when_a_worker_dies():
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, dashboard_address=None, host="127.0.0.1"
    )
    with cluster, distributed.Client(cluster) as client:
        search = Search(client.get_executor())
        search.improve(2)
        os.kill(min(client.run(os.getpid).values()), signal.SIGKILL)
        search.improve(4)
        search.steps.close()
    assert not search.state.failures


def test_more_than_two_threads_are_an_executor():
    search = Search(None, threads=3)
    search.improve(3)
    search.solvers.close()
    assert (search.solvers.workers, search.state.failures) == (2, [])


class Busy(ThreadPoolExecutor):
    """Its one worker is at a task that does not end, as on a cluster that is full."""

    def __init__(self, on_submit):
        super().__init__(1)
        self.futures, self._on_submit = [], on_submit
        self._read, self._write = os.pipe()
        super().submit(os.read, self._read, 1)

    def submit(self, *arguments):
        self.futures.append(super().submit(*arguments))
        if len(self.futures) == 1:
            self._on_submit()
        return self.futures[-1]

    def shutdown(self, wait=True):
        os.close(self._write)
        super().shutdown(wait)
        os.close(self._read)


def test_the_time_limit_holds_while_no_window_comes_back():
    Search(None).improve(1)  # loads the kernels
    with Busy(lambda: None) as executor:
        # A limit on paths leaves the decomposition out, so the windows begin at once.
        native = bank.to_highs(MODEL)
        result = highs.solve(native, time_limit=2, threads=2, executor=executor, max_path_length=1)
        assert (result.status, len(executor.futures)) == ("time_limit", 2)
    assert result.objective > result.bound


def test_ctrl_c_keeps_the_best_plan():
    native = bank.to_highs(MODEL)
    with Busy(lambda: os.kill(os.getpid(), signal.SIGINT)) as executor, pytest.raises(KeyboardInterrupt):
        highs.solve(native, time_limit=60, threads=2, executor=executor)
    assert violation(MODEL, np.array(native.getSolution().col_value)) <= 1e-6
