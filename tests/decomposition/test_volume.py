"""The volume algorithm, on covering LPs whose optimum HiGHS gives."""

import numpy as np
import pytest
from scipy.optimize import linprog

from flowcuts._budget import Budget
from flowcuts._decomposition.volume import Volume


class Covering:
    """Minimise `cost @ x` over `matrix @ x >= 1` and `0 <= x <= most`, with every row priced."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.matrix = (random.random((40, 120)) < 0.12).astype(float)
        self.cost = random.uniform(1, 10, 120)
        self.most = np.ones(120)

    def __call__(self, prices, subgradient, solution):
        reduced = self.cost - prices @ self.matrix
        solution[:] = self.most * (reduced < 0)
        subgradient[:] = 1 - self.matrix @ solution
        return prices.sum() + reduced @ solution

    def optimum(self):
        return linprog(self.cost, -self.matrix, -np.ones(40), bounds=[(0, most) for most in self.most]).fun

    def volume(self, **options):
        return Volume(self, np.zeros(40), 120, lower=0.0, magnitude=10.0, **options)


@pytest.mark.parametrize("seed", range(3))
def test_it_reaches_the_optimum_with_a_nearly_feasible_average(seed):
    problem = Covering(seed)
    volume = problem.volume()
    assert 0.995 * problem.optimum() <= volume.run(Budget(), 3000) <= problem.optimum() + 1e-9
    assert (problem.matrix @ volume.average).min() > 0.9
    assert problem.cost @ volume.average == pytest.approx(problem.optimum(), rel=0.05)


def test_a_copy_restarts_on_a_changed_problem_and_leaves_the_original():
    problem = Covering(0)
    volume = problem.volume()
    volume.run(Budget(), 500)
    before = volume.multipliers.copy()
    problem.most[np.argsort(volume.average)[-3:]] = 0
    child = volume.copy()
    child.restart(0.1)
    assert child.run(Budget(), 1000) == pytest.approx(problem.optimum(), rel=0.01)
    assert child.value > volume.value
    assert (volume.multipliers == before).all()


def test_it_keeps_to_caps_a_target_and_a_budget():
    capped = Covering(1).volume(upper=0.1)
    capped.run(Budget(), 300)
    assert capped.multipliers.max() == 0.1
    aimed = Covering(1).volume(step=1.5)
    aimed.run(Budget(), 3000, target=1.0)
    assert aimed.value == pytest.approx(1.0, abs=0.6)
    limited = Covering(1).volume(work=1000.0)
    limited.run(Budget(10_000), 3000)
    assert limited.passes == 9
