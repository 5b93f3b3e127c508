"""A long LP's start from its blocks, against the same LP solved in one piece."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.disguise import shuffled
from benchmarks.routes import violation
from benchmarks.sites import site
from flowcuts._budget import Budget
from flowcuts.adapters._solvers.lp import algorithm, dense, partition, start
from flowcuts.adapters._solvers.lp.highs import HighsRelaxation
from flowcuts.adapters._solvers.lp.runs import Runs
from tests.modelling import optimum_of


@pytest.fixture
def bases(monkeypatch):
    """Those that the blocks give, with the sizes scaled down to these models."""
    found, joined = [], start.Blocks.basis
    monkeypatch.setattr(algorithm, "LONG_MODEL", 1000)
    monkeypatch.setattr(start, "LONG_MODEL", 1000)
    monkeypatch.setattr(start, "BLOCK_COLUMNS", 900)
    monkeypatch.setattr(dense, "LONG_MODEL", 1000)
    monkeypatch.setattr(dense, "BLOCK_COLUMNS", 900)
    monkeypatch.setattr(dense, "_FIRST_STEPS", 5)
    monkeypatch.setattr(partition, "BLOCK_COLUMNS", 1000)
    monkeypatch.setattr(start.Blocks, "basis", lambda *given: found.append(joined(*given)) or found[-1])
    return found


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("forms", ["battery", "cyclic", "cap", "fuel_cap", "ramps", "sized"])
def test_it_ends_at_the_optimum_and_can_go_on_from_there(bases, forms, maximize):
    model = replace(shuffled(site(forms, 500), 1), integer=False)
    sign = -1 if maximize else 1
    lp = HighsRelaxation(replace(model, cost=sign * model.cost, maximize=maximize))
    solution = lp.solve(Budget())
    assert any(bases) == (forms != "sized")  # a free size joins all blocks
    assert sign * solution.objective == pytest.approx(optimum_of(model), rel=1e-9)
    assert violation(model, solution.values) < 1e-6
    assert lp.reduced_costs() == pytest.approx(sign * model.cost - solution.duals @ model.matrix, abs=1e-6)
    largest, upper = solution.values.argmax(keepdims=True), model.upper.copy()
    upper[largest] = solution.values[largest] / 2
    lp.set_bounds(largest, model.lower[largest], upper[largest])
    assert sign * lp.solve(Budget()).objective == pytest.approx(
        optimum_of(replace(model, upper=upper)), rel=1e-9
    )


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("side", [1, -1])
def test_a_binding_cap_is_met_by_its_price_without_an_interior_point(bases, monkeypatch, side, maximize):
    model = replace(site("fuel_cap", 600), integer=False)
    best = optimum_of(model)
    if side < 0:
        model = replace(model, matrix=-model.matrix, row_lower=-model.row_upper, row_upper=-model.row_lower)
    monkeypatch.delattr(Runs, "interior_point")
    sign = -1 if maximize else 1
    solution = HighsRelaxation(replace(model, cost=sign * model.cost, maximize=maximize)).solve(Budget())
    assert sign * solution.objective == pytest.approx(best, rel=1e-9)
    assert sign * side * solution.duals[np.diff(model.matrix.indptr).argmax()] < 0


def test_a_sale_without_a_limit_does_not_spoil_the_blocks(bases):
    model = replace(site("battery", 500), integer=False)
    model.upper[["sold" in name or "bought" in name for name in model.column_names]] = np.inf
    solution = HighsRelaxation(model).solve(Budget())
    assert bases[0] is not None
    assert solution.objective == pytest.approx(optimum_of(model), rel=1e-9)


def test_blocks_that_are_feasible_only_apart_make_an_infeasible_lp(bases):
    model = replace(site("cap", 500), integer=False)
    cap = np.diff(model.matrix.indptr).argmax()
    least = optimum_of(replace(model, cost=model.matrix[[cap]].toarray()[0]))
    model.row_upper[cap] = 0.99 * least
    assert (HighsRelaxation(model).solve(Budget()).status, bases[0] is None) == ("infeasible", False)
