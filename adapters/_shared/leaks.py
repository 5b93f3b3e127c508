"""Refuse to hand back a model in which a huge M can still give a wrong optimum."""

from __future__ import annotations

from flowcuts._solve.findings import Findings
from flowcuts._structure.big_m import HUGE_M
from flowcuts.errors import FlowcutsError

_BEYOND_THE_SIMPLEX = 1e9  # the dual of a row with such an M is below a solver's tolerance


def refuse_leaks(found: Findings, copes_with_cycles: bool = False) -> None:
    """A caller that `copes_with_cycles` gives the solver our MIP start, or scales the rows."""
    big_m = found.big_m
    wants_cuts = found.cutter.options.wants_cuts
    if not wants_cuts or big_m.leak < HUGE_M or found.report.status in ("infeasible", "unbounded"):
        return
    if not found.is_sealed:
        harm = "solvers let flow through closed arcs, and the cuts have not stopped that"
    elif trips_the_simplex(found) and not copes_with_cycles:
        harm = "flow can circle without limit, so a solver can stop at a wrong optimum"
    else:
        return
    raise FlowcutsError(
        f"{big_m.leak_name} is too large: {harm}. "
        "Lower it to the most that can flow there, such as the total demand, or call flowcuts' solve"
    )


def trips_the_simplex(found: Findings) -> bool:
    """Whether the simplex method may stop above the optimum, though no leak pays."""
    return found.big_m.can_circle and found.big_m.leak >= _BEYOND_THE_SIMPLEX
