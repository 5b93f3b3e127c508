"""What a whole solve found, and how far it got."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from flowcuts._gap import relative_gap
from flowcuts.report import Report

__all__ = ["Progress", "Result"]

_SHOWN = 30  # names of a conflict


class Step(NamedTuple):
    """A moment at which the incumbent or the bound moved."""

    seconds: float
    objective: float | None
    bound: float | None


@dataclass(frozen=True)
class Progress:
    """Where a solve stands, for `on_progress`. Objective and bound are None until there is one."""

    seconds: float
    objective: float | None
    bound: float | None

    @property
    def relative_gap(self) -> float | None:
        gap = relative_gap(self.objective, self.bound)
        return gap if math.isfinite(gap) else None


class Contribution(NamedTuple):
    """What one method of a solve had and gave."""

    seconds: float
    solutions: int  # that became the incumbent
    objective: float | None  # of the last of those
    bound: float | None  # the best that it proved


def end_gap(objective: float | None, bound: float | None) -> float | None:
    """What a solve left unproved, in percent of the larger of the two in size."""
    gap = relative_gap(objective, bound)
    return 100 * gap if math.isfinite(gap) else None


@dataclass(frozen=True)
class Result:
    """The outcome of `solve`. Objective and bound are the user's, and None where there is none.

    `status` is `optimal` (within the gap asked for), `time_limit`, `infeasible`, `unbounded`, `interrupted`
    (Ctrl-C or `on_progress`) or `failed` (the solver gave out, and `message` says how). There is a solution
    exactly when `objective` is not None.
    """

    status: str
    objective: float | None = None
    bound: float | None = None
    nodes: int = 0
    seconds: float = 0.0
    report: Report | None = None  # of the cuts; None if none were asked for
    solver: str = ""
    message: str = ""
    history: list[Step] = field(default_factory=list, repr=False)
    model: str | None = None  # the model's file on the command line, and otherwise its name
    output: str | None = None  # the solution file, if one was written
    methods: dict[str, Contribution] = field(default_factory=dict, repr=False)  # by name
    conflict: list[str] = field(default_factory=list)  # if infeasible: rows and bounds that cannot all hold

    @property
    def gap(self) -> float | None:
        """The distance between objective and bound, in percent of the larger in size."""
        return end_gap(self.objective, self.bound)

    @property
    def relative_gap(self) -> float | None:
        """The same as a fraction, like the keyword `gap`."""
        return None if self.gap is None else self.gap / 100

    def as_dict(self) -> dict[str, Any]:
        """The fields as plain data, as `flowcuts solve --json` prints them."""
        plain = "model output solver status message objective bound gap nodes seconds conflict"
        return {key: getattr(self, key) for key in plain.split()} | {
            "history": [step._asdict() for step in self.history],
            "relative_gap": self.relative_gap,
            "methods": {name: each._asdict() for name, each in self.methods.items()},
            "report": self.report and self.report.as_dict(),
        }

    def __str__(self) -> str:
        return "\n".join(f"{key:<10} {value}" for key, value in self.lines())

    def lines(self) -> list[tuple[str, str]]:
        """The label and the text of each printed line."""
        rows = [("status", self.status.replace("_", " ") + (f": {self.message}" if self.message else ""))]
        if self.status not in ("infeasible", "unbounded"):
            rows.append(("objective", "none found" if self.objective is None else _number(self.objective)))
            rows.append(
                ("bound", _number(self.bound) + ("" if self.gap is None else f" (gap {self.gap:.2f}%)"))
            )
        if self.conflict:
            more = len(self.conflict[_SHOWN:])
            rows.append(("conflict", "; ".join(self.conflict[:_SHOWN]) + f"; and {more} more" * (more > 0)))
        if report := self.report:
            bounds = f"root bound {_number(report.lp_bound)} -> {_number(report.bound)}"
            has_gain = report.cuts and report.bound is not None
            rows.append(
                ("cuts", f"{report.cuts}, {bounds}" if has_gain else f"{report.cuts}: {report.message}")
            )
        rows.append(("search", f"{self.nodes} node{'s' * (self.nodes != 1)} in {self.solver}"))
        rows.append(("seconds", f"{self.seconds:.2f}"))
        return rows if self.output is None else [*rows, ("wrote", self.output)]


def _number(value: float | None) -> str:
    return "-" if value is None else f"{value + 0.0:.10g}"
