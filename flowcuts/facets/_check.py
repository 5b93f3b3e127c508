"""Whether an inequality defines a facet of the convex hull of its path's feasible points."""

from __future__ import annotations

from dataclasses import dataclass

from flowcuts.errors import FlowcutsError
from flowcuts.facets._conditions import Condition, assumptions, necessary
from flowcuts.facets._inequality import Inequality
from flowcuts.facets._sufficient import sufficient

_VERDICTS = {True: "a facet", False: "not a facet", None: "undecided"}


@dataclass(frozen=True)
class FacetCheck:
    """`is_facet` is None where the theorems do not decide, and `reason` says what settled it."""

    is_facet: bool | None
    reason: str
    assumptions: tuple[Condition, ...]
    necessary: tuple[Condition, ...]
    sufficient: tuple[Condition, ...]

    def __str__(self) -> str:
        """The verdict, and the failures in the first group that has any."""
        groups = (self.assumptions, self.necessary, self.sufficient)
        failing = next((group for group in groups if not _all_hold(group)), ())
        lines = [f"  {condition}" for condition in failing if not condition.holds]
        return "\n".join([f"{_VERDICTS[self.is_facet]}: {self.reason}", *lines])


def check_facet(inequality: Inequality) -> FacetCheck:
    """Test the necessary and the sufficient facet conditions of a path cover or pack inequality."""
    if not isinstance(inequality, Inequality):
        raise FlowcutsError(f"check_facet takes what cover or pack returns, not {type(inequality).__name__}")
    assumed = assumptions(inequality)
    if not _all_hold(assumed):
        return FacetCheck(None, "the theorems do not apply", assumed, (), ())
    if _is_bound(inequality):
        return FacetCheck(None, "it is a bound on one arc, which the model has already", assumed, (), ())
    needed, enough = necessary(inequality), sufficient(inequality)
    if not _all_hold(needed):
        return FacetCheck(False, "a necessary condition fails", assumed, needed, enough)
    if not _all_hold(enough):
        return FacetCheck(
            None, "the necessary conditions hold, but not the sufficient", assumed, needed, enough
        )
    return FacetCheck(True, "the necessary and the sufficient conditions hold", assumed, needed, enough)


def _all_hold(conditions: tuple[Condition, ...]) -> bool:
    return all(condition.holds for condition in conditions)


def _is_bound(inequality: Inequality) -> bool:
    """Whether it has terms of one arc alone, as it stands or less the path's balance equation."""
    flows = set(inequality.flow)
    return any(
        len(arcs | set(inequality.is_open)) == 1 for arcs in (flows, set(inequality.path.side_arcs) - flows)
    )
