"""The special rules that `benchmarks.ablation` switches off, each by a stand-in for one private name."""

from __future__ import annotations

import pkgutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import replace
from typing import Any, NamedTuple
from unittest.mock import patch

from flowcuts._solve.protocols import Tuning
from flowcuts._solve.settings import PRIOR, TREE_PRIOR

METHODS = "methods"  # the route of the methods alone, as on `solve`'s second core


class Rule(NamedTuple):
    route: str
    names: str  # where it is looked up, below `flowcuts`
    stand_in: Any

    @property
    def paths(self) -> list[str]:
        return [f"flowcuts.{name}" for name in self.names.split()]


def _never(*_: object) -> bool:
    return False


def _always(*_: object) -> bool:
    return True


def _plain(*arguments: Any, **keywords: Any) -> Tuning:
    return replace(Tuning(*arguments, **keywords), is_proving=False, has_our_cuts=False)


_M, _FOR_GAP = "_solve.methods", "adapters.mip._handover.Handover.for_gap"
RULES = {
    "second tree set up to prove": Rule(METHODS, f"{_M}.second_tree.Tuning", _plain),
    "tree prior by its gap": Rule(METHODS, "_solve.tree.TreeSearch._prior", lambda _: TREE_PRIOR),
    "pricing's prior": Rule(METHODS, f"{_M}.hull.LEADER_PRIOR {_M}.priced_hull.LEADER_PRIOR", PRIOR),
    "slope scaling's prior": Rule(METHODS, f"{_M}.slope_scaling.LEADER_PRIOR", TREE_PRIOR),
    "plans before cuts": Rule(METHODS, f"{_M}.root_loop._are_plans_first", _never),
    "rounds wait for the hull": Rule(METHODS, f"{_M}.root_loop._is_far_behind_hull", _never),
    "windows wait for a first plan": Rule(METHODS, f"{_M}.fix_and_optimize._is_first_plan_coming", _never),
    "solver skips root heuristics": Rule("highs", "_solve.tree.TreeSearch._skips_heuristics", _never),
    "less time for a narrow lead": Rule("highs", "_solve.threads._share_for_lead", lambda lead, *_: lead),
    "methods' head start": Rule("highs", "_solve.threads._head_start", lambda _: 0.0),
    "a first plan before a long turn": Rule("highs", "_solve.threads._is_first_plan_due", _never),
    "only the proof is left": Rule("highs", "_solve.state.State.is_left_to_prove", False),
    "no structure, no methods": Rule("highs", "_solve.threads._lacks_structure", _never),
    "CBC waits for the methods": Rule("cbc", "_solve.threads._is_worth_waiting", _never),
    "rows only where they pay": Rule("cvxpy", "_solve.handover.rows_pay", _always),
    "CVXPY skips root heuristics": Rule("cvxpy", "adapters.cvxpy._start.ROOT_HEURISTICS", ()),
    "CBC set up to prove": Rule("generator", "adapters._solvers.cbc_api.proving", lambda _: nullcontext()),
    "hull cut only to end a search": Rule("generator", _FOR_GAP, lambda same, *_: same),
    "better plans before the solver": Rule("generator", "_solve.cutting._better_plans", lambda *_: ()),
    "rounds end for want of a plan": Rule("generator", "_solve.cutting._is_plan_overdue", _never),
}


@contextmanager
def switched_off(name: str) -> Iterator[None]:
    with ExitStack() as stack:
        for path in RULES[name].paths if name in RULES else ():
            stack.enter_context(patch(path, RULES[name].stand_in))
        yield


@contextmanager
def watched(route: str) -> Iterator[set[str]]:
    """Gathers the rules of this route that make a difference in the block. A constant always counts."""
    acting = {name for name, rule in RULES.items() if rule.route == route and not callable(rule.stand_in)}

    def spy(name: str, real: Any) -> Any:
        def call(*arguments: Any, **keywords: Any) -> Any:
            result, other = real(*arguments, **keywords), RULES[name].stand_in(*arguments, **keywords)
            if result is not other and (not isinstance(result, int | float) or result != other):
                acting.add(name)
            return result

        return call

    with ExitStack() as stack:
        for name, rule in RULES.items():
            for path in rule.paths if rule.route == route and callable(rule.stand_in) else ():
                stack.enter_context(patch(path, spy(name, pkgutil.resolve_name(path))))
        yield acting
