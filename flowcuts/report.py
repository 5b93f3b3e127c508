"""What flowcuts found in a model, and what its cuts achieved."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field, replace
from numbers import Integral
from typing import TYPE_CHECKING, Any

from flowcuts.errors import FlowcutsError

if TYPE_CHECKING:
    from flowcuts._listing import Listing

__all__ = ["Detected", "Report"]


@dataclass(frozen=True)
class Detected:
    """The size of the flow network, and how many rows were left out of it for each reason."""

    nodes: int = 0
    arcs: int = 0
    fixed_charge_arcs: int = 0
    chains: int = 0
    longest_chain: int = 0
    tightened_capacities: int = 0
    left_out: dict[str, int] = field(default_factory=dict)

    def __str__(self) -> str:
        text = f"{self.nodes} nodes, {self.arcs} arcs ({self.fixed_charge_arcs} with a fixed charge)"
        if self.chains:
            text += f", {self.chains} chain{'s' * (self.chains > 1)} of up to {self.longest_chain} nodes"
        return text


@dataclass
class Report:
    """The outcome of cutting. Bounds are in the user's objective, with its sense and constant.

    `status` is `tightened`, `no_cuts`, `no_network`, `infeasible`, `unbounded` or `failed`, and
    `message` says why in a sentence. The bounds are None when the relaxation has no optimum.
    """

    status: str = "no_cuts"
    message: str = ""
    lp_bound: float | None = None  # of the untouched model's relaxation
    bound: float | None = None  # of the relaxation with the cuts
    cuts: int = 0
    rounds: int = 0
    seconds: float = 0.0
    by_family: dict[str, int] = field(default_factory=dict)
    dropped: int = 0  # cuts that could not be made numerically safe
    tree_cuts: int = 0  # those among `cuts` that were separated inside a solver's search
    history: list[float] = field(default_factory=list)  # the bound at the start and after each round
    detected: Detected = field(default_factory=Detected)
    _listing: Listing | None = field(default=None, repr=False, compare=False)

    def as_dict(self) -> dict[str, Any]:
        """The fields as plain data, ready for JSON."""
        data = asdict(replace(self, _listing=None))
        del data["_listing"]
        return data

    def show_cuts(self, limit: int | None = 10) -> str:
        """The first cuts as text in the model's names, or all of them if `limit` is None.

        Each has its family, the rows that it came from and, for a cover or pack, its arc sets.
        """
        if limit is not None and (isinstance(limit, bool) or not isinstance(limit, Integral) or limit < 0):
            raise FlowcutsError(f"limit must be a whole number of at least 0, or None, not {limit!r}")
        if not self.cuts:
            return "no cuts"
        if self._listing is None:
            raise FlowcutsError("a copied or pickled report has no cuts to show: ask the original")
        entries = self._listing.entries(self.cuts if limit is None else min(int(limit), self.cuts))
        if len(entries) < self.cuts:
            entries.append(f"{len(entries)} of {self.cuts} cuts shown")
        return "\n".join(entries)

    def __getstate__(self) -> dict[str, Any]:
        """The listing can hold the user's model, which must not travel with a report."""
        return self.__dict__ | {"_listing": None}

    def __str__(self) -> str:
        rows = [("network", str(self.detected))] if self.detected.nodes else []
        if self.lp_bound is not None and self.bound is not None:
            rows.append(("bound", f"{self.lp_bound:.10g} -> {self.bound:.10g}"))
        elif self.bound is not None:
            rows.append(("bound", f"{self.bound:.10g}"))
        families = ", ".join(f"{count} {family}" for family, count in self.by_family.items())
        rows.append(("cuts", f"{self.cuts} ({families})" if families else str(self.cuts)))
        if self.tree_cuts:
            rows.append(("in tree", str(self.tree_cuts)))
        if self.dropped:
            rows.append(("dropped", f"{self.dropped} numerically unsafe"))
        rows.append(("rounds", f"{self.rounds} in {self.seconds:.3f} s"))
        return "\n".join([f"flowcuts: {self.message}", *(f"  {key:<8} {value}" for key, value in rows)])
