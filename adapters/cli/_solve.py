"""`flowcuts solve`: the root loop, then a solver's search."""

from __future__ import annotations

from argparse import Namespace

from .._shared.wording import count, end_gap, number, printable, search_news
from .._solvers.job import Outcome
from .._solvers.solve import solve
from ..files import write_solution
from ..files._errors import naming
from ._answer import Answer
from ._inputs import Tell, check_other_output, input_paths, load_known_point, load_model, options_of
from ._start_up import start_up


def run(args: Namespace, tell: Tell) -> Answer:
    if args.output is not None:
        check_other_output(args.output, input_paths(args), "a solution")
    model = load_model(args.model, tell)
    known = load_known_point(args, model)
    options = options_of(args, known, tell)
    start_up([args.solver], bool(options.separators), tell)
    tell("solving")
    with naming(args.model, "solve"):
        outcome = solve(
            model, args.solver, options, on_progress=lambda *news: tell(f"solving: {search_news(*news)}")
        )
    written, complaints = None, []
    if args.output is not None and outcome.values is not None:
        write_solution(model, outcome.values, args.output)
        written = args.output
    elif args.output is not None:
        complaints.append(f"{args.output}: not written, as no solution was found")
    return Answer(_text(outcome, args.solver, written), _data(outcome, args, written), complaints)


def _text(outcome: Outcome, solver: str, written: str | None) -> str:
    rows = [("status", outcome.status.replace("_", " "))]
    if outcome.status in ("optimal", "time_limit"):
        gap = end_gap(outcome.objective, outcome.bound)
        rows.append(("objective", "none found" if outcome.objective is None else number(outcome.objective)))
        rows.append(("bound", number(outcome.bound) + ("" if gap is None else f" (gap {gap:.2f}%)")))
    if report := outcome.report:
        bounds = f"root bound {number(report.lp_bound)} -> {number(report.bound)}"
        has_gain = report.cuts and report.bound is not None
        rows.append(("cuts", f"{report.cuts}, {bounds}" if has_gain else f"{report.cuts}: {report.message}"))
    rows.append(("search", f"{count(outcome.nodes, 'node')} in {solver}"))
    rows.append(("seconds", f"{outcome.seconds:.2f}"))
    if written is not None:
        rows.append(("wrote", written))
    return "\n".join(f"{key:<10} {printable(value)}" for key, value in rows)


def _data(outcome: Outcome, args: Namespace, written: str | None) -> dict[str, object]:
    return {
        "model": args.model,
        "output": written,
        "solver": args.solver,
        "status": outcome.status,
        "objective": outcome.objective,
        "bound": outcome.bound,
        "gap": end_gap(outcome.objective, outcome.bound),
        "nodes": outcome.nodes,
        "seconds": outcome.seconds,
        "report": outcome.report and outcome.report.as_dict(),
    }
