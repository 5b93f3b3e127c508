"""The paper's four experiments as tables: what to run for each entry, and the published figure beside it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from benchmarks.families import Cell, paper_grid
from benchmarks.paper_runs import Run

Plan = list[tuple[Cell, Run]]

_SEPARATIONS = {"the paper's separation": "paper", "our separation": "default"}
_SOLVER_NAMES = {"cbc": "CBC", "highs": "HiGHS", "scip": "SCIP"}
_MEASURES = ("gap closed", "cuts", "nodes", "seconds", "unsolved")

# The paper's averages, in the order of _MEASURES. Those for n = 50 in its Table 3 are means of its rows.
_BY_FAMILY = {
    "cover": (63, 984, 1357, 0.9, 0),
    "pack": (53, 136, 6751, 0.6, 0),
    "path": (96, 1297, 18, 0.3, 0),
}
_MERGED_AT_50 = {"path": _BY_FAMILY["path"], "merged": (53, 219, 1999, 0.6, 0)}
_MERGED_OVERALL = {"path": (95, 4619, 416, 56.3, 0), "merged": (50, 440, 2504012, 903.0, 36)}
_WITH_CPLEX = {"none": (86, None, 1087194, 320.2, 13), "path": (95, None, 1213, 185.1, 6)}


@dataclass(frozen=True)
class Scale:
    """Root loops always run on five instances a cell, and solves on `draws` of them."""

    is_quick: bool
    draws: int
    time_limit: float
    solvers: Sequence[str]


@dataclass(frozen=True)
class Row:
    label: str
    measure: str
    published: float
    plans: list[Plan]  # one for each column


@dataclass(frozen=True)
class Table:
    title: str
    note: str
    columns: list[str]
    rows: list[Row]


def path_length(scale: Scale) -> Table:
    cells = paper_grid([50])

    def plans(cuts: str, longest: int | None) -> list[Plan]:
        return [[(cell, Run(cuts, way, longest)) for cell in cells] for way in _SEPARATIONS.values()]

    rows = [
        Row("none", "initial gap", 45.5, plans("none", None)),
        Row("node", "gap closed", 36, plans("node", None)),
    ]
    for cuts, figures in (("merged", (51, 52, 52)), ("path", (92, 97, 97))):
        for longest, published in zip((5, 25, None), figures, strict=True):
            label = f"{cuts}, up to {longest} nodes" if longest else cuts
            rows.append(Row(label, "gap closed", published, plans(cuts, longest)))
    return Table("Path length", f"n = 50, {len(cells)} instances.", list(_SEPARATIONS), rows)


def covers_and_packs(scale: Scale) -> Table:
    return _with_bare_cbc("Covers, packs and both", [50], _BY_FAMILY, scale)


def merged_paths(scale: Scale) -> Table:
    periods, published = ([50], _MERGED_AT_50) if scale.is_quick else ([50, 100, 150], _MERGED_OVERALL)
    return _with_bare_cbc("Paths against merged paths", periods, published, scale)


def _with_bare_cbc(title: str, periods: list[int], published: dict[str, tuple], scale: Scale) -> Table:
    rooted, solved = paper_grid(periods), paper_grid(periods, scale.draws)

    def plan(cuts: str, separation: str, measure: str) -> Plan:
        at_root = measure in ("gap closed", "cuts")
        pairs = []
        for cell in rooted if at_root else solved:
            run = Run(cuts, separation, 3 * cell.n // 4 if separation == "paper" else None)
            pairs.append((cell, run if at_root else replace(run, solver="cbc", time_limit=scale.time_limit)))
        return pairs

    rows = [
        Row(cuts, measure, figure, [plan(cuts, way, measure) for way in _SEPARATIONS.values()])
        for cuts, figures in published.items()
        for measure, figure in zip(_MEASURES, figures, strict=True)
    ]
    note = (
        f"n = {', '.join(map(str, periods))}: root loops on {len(rooted)} instances, solves on "
        f"{len(solved)}, by CBC without its cuts, heuristics and preprocessing, for at most "
        f"{scale.time_limit:g} s. The paper counts the cuts that it added; we count those that we keep."
    )
    return Table(title, note, list(_SEPARATIONS), rows)


def solvers_own_cuts(scale: Scale) -> Table:
    periods = [50] if scale.is_quick else [100, 150, 200]
    cells = paper_grid(periods, scale.draws)

    def plan(cuts: str, solver: str, measure: str) -> Plan:
        run = Run(cuts, solver=solver, own_cuts=True, time_limit=scale.time_limit)
        return [(cell, replace(run, root_only=measure == "gap closed")) for cell in cells]

    rows = [
        Row(label, measure, figure, [plan(cuts, solver, measure) for solver in scale.solvers])
        for cuts, label in (("none", "own"), ("path", "own and path"))
        for measure, figure in zip(_MEASURES, _WITH_CPLEX[cuts], strict=True)
        if figure is not None
    ]
    note = (
        f"n = {', '.join(map(str, periods))}, {len(cells)} instances, without heuristics and presolve, "
        f"for at most {scale.time_limit:g} s. The published figures are of CPLEX 12.5 with its network "
        "cuts, on 180 instances with n = 100, 150, 200, for at most an hour."
    )
    return Table("A solver's own cuts", note, [_SOLVER_NAMES[solver] for solver in scale.solvers], rows)


EXPERIMENTS: dict[str, Callable[[Scale], Table]] = {
    "length": path_length,
    "families": covers_and_packs,
    "merged": merged_paths,
    "solvers": solvers_own_cuts,
}
