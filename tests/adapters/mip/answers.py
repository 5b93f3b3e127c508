"""Judge the answer that a python-mip model holds."""

import mip
import numpy as np

from benchmarks.routes import GAP, violation
from flowcuts import LinearModel

_Status = mip.OptimizationStatus


def fault_of(model: mip.Model, source: LinearModel, root_bound: float | None, best: float | None) -> str:
    """What is wrong with the answer in `model`, if anything. `best` is the value of some solution."""

    def is_beyond(first: float | None, second: float | None) -> bool:
        if first is None or second is None:
            return False
        return (-1 if source.maximize else 1) * (first - second) > 1.1 * GAP * max(abs(second), 1)

    if model.status not in (_Status.OPTIMAL, _Status.FEASIBLE, _Status.NO_SOLUTION_FOUND):
        return "" if best is None else "the model has a solution"
    bound, objective = model.objective_bound, model.objective_value
    if is_beyond(bound, best) or is_beyond(bound, objective):
        return f"false bound {bound:.8g}"
    if is_beyond(root_bound, bound):
        return f"the bound {bound:.8g} falls short of the root's {root_bound:.8g}"
    if objective is None:
        return ""
    values = np.array([var.x for var in model.vars])
    if is_beyond(objective, value := source.objective(values)) or is_beyond(value, objective):
        return f"the solution is worth {value:.8g}, not {objective:.8g}"
    if model.status == _Status.OPTIMAL and is_beyond(objective, best):
        return f"wrong optimum {objective:.8g}"
    return "the solution breaks the model" if violation(source, values) > 1e-5 else ""
