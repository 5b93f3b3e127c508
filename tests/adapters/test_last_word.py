"""A solver's word never beats a solution that we have checked, and a bound that is known is shown."""

import subprocess
import sys
from dataclasses import replace

import highspy
import mip
import numpy as np
import pytest

from flowcuts import LinearModel
from flowcuts.adapters import highs
from flowcuts.adapters._solvers import SOLVERS
from flowcuts.adapters._solvers import highs as highs_back_end
from flowcuts.adapters.mip import PathCutGenerator, solve
from tests.adapters import bank, test_big_m
from tests.adapters.forked import isolated
from tests.adapters.solvers import faulty
from tests.modelling import optimum_of
from tests.solve.models import several_items

ITEMS = several_items(3, 8)


def with_generator(native, **keywords):
    native.cuts_generator = PathCutGenerator(native, **keywords)
    return native.optimize().name, native.objective_value, native.objective_bound


@pytest.mark.parametrize("seed", range(3))
def test_costs_in_millions_give_the_same_optimum(seed):
    model = several_items(2, 7, seed)
    tiny = replace(model, cost=1e-9 * model.cost)
    best = pytest.approx(1e-9 * optimum_of(model), rel=2e-4, abs=0)
    assert isolated(with_generator, bank.to_mip(tiny))[:2] == ("OPTIMAL", best)
    assert solve(bank.to_mip(tiny), solver=SOLVERS[seed], threads=1 + seed % 2).objective == best


@pytest.mark.parametrize("is_infeasible", [False, True])
def test_the_generator_does_not_accept_a_last_word_that_its_solution_refutes(is_infeasible):
    """The solver errs here because its search holds a row that the model lacks."""

    def run():
        native = bank.to_mip(ITEMS)
        solver = native.solver
        search = solver.optimize

        def wrong(*arguments):
            setups = mip.xsum(var for var in native.vars if var.var_type != mip.CONTINUOUS)
            solver.add_constr(setups >= ITEMS.integer.sum() + is_infeasible, "wrong")
            return search(*arguments)

        solver.optimize = wrong
        return with_generator(native, cuts="path")

    status, objective, bound = isolated(run)
    assert (status, objective) == ("OPTIMAL", pytest.approx(optimum_of(ITEMS)))
    assert bound <= objective + 1e-6


def test_the_generator_gives_the_true_optimum_where_flow_can_circle_under_a_huge_m():
    truth = optimum_of(test_big_m.network(1e3))
    native = bank.to_mip(test_big_m.network(1e12))
    assert isolated(with_generator, native)[:2] == ("OPTIMAL", pytest.approx(truth))


def test_a_second_solve_does_not_inherit_a_solvers_bound(monkeypatch):
    native = bank.to_mip(ITEMS)
    with monkeypatch.context() as first:
        first.setattr(highs_back_end, "search", faulty.claim_every_setup)
        assert solve(native, cuts="none").objective > 1.1 * optimum_of(ITEMS)
    assert solve(native, solver="cbc").objective == pytest.approx(optimum_of(ITEMS))


def test_at_a_limit_the_generator_shows_the_lps_bound_also_without_a_network():
    rng = np.random.default_rng(0)
    weights = rng.integers(1, 100, (6, 50))
    targets = weights.sum(axis=1) // 2
    model = LinearModel(weights, targets, targets, 0, 1, True, rng.integers(1, 9, 50))

    def run():
        native = bank.to_mip(model)
        native.cuts_generator = PathCutGenerator(native)
        native.optimize(max_seconds=1e-3)
        return native.objective_bound

    assert isolated(run) >= optimum_of(replace(model, integer=False)) - 1e-6


def test_the_search_for_a_conflict_leaves_highs_pool_as_it_was():
    highspy.Highs.resetGlobalScheduler(True)
    assert highs.solve(bank.to_highs(bank.infeasible())).conflict
    own = bank.to_highs(bank.knapsack())
    own.setOptionValue("threads", 3)
    assert bank.highs_optimum(own) == pytest.approx(19)
    highspy.Highs.resetGlobalScheduler(True)


LATE = """
import threading

def work():
    threading.main_thread().join()
    from flowcuts.adapters.scipy import solve
    print(solve([-1], integrality=[1], bounds=(0, 3.5), threads=3).fun)

threading.Thread(target=work).start()
"""

FORKING = """
import multiprocessing
from flowcuts.adapters.highs import solve, tighten
from tests.adapters import bank

solve(bank.to_highs(bank.PROBLEMS["two items"]()), threads=2)
work = lambda: tighten(bank.to_highs(bank.lot_sizing()))
children = [multiprocessing.get_context("fork").Process(target=work, daemon=True) for _ in range(3)]
for child in children:
    child.start()
print([child.join(60) or child.exitcode for child in children])
"""


@pytest.mark.parametrize(
    ("program", "output"), [(LATE, "-3.0"), (FORKING, "[0, 0, 0]")], ids=["late", "fork"]
)
def test_a_late_thread_and_a_forked_child_get_their_answers(program, output):
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == output
