"""`flowcuts solve`: a solver, and the methods beside it."""

from __future__ import annotations

import os
from argparse import Namespace
from dataclasses import replace
from time import perf_counter, process_time

from flowcuts._solve.protocols import Tuning
from flowcuts._solve.settings import ROOT_SHARE
from flowcuts._solve.state import Move
from flowcuts._types import Floats
from flowcuts.errors import FlowcutsError
from flowcuts.model import LinearModel
from flowcuts.report import Report
from flowcuts.result import Result

from .._shared.conflict import conflict_of, conflict_seconds
from .._shared.lifetime import without_cuts
from .._shared.wording import printable, search_news
from .._solvers.solve import Interrupted, default_threads, solve
from ..files import write_solution
from ..files._errors import naming
from ..files._output import check_output, write_atomically
from ._answer import Answer, Exit
from ._inputs import Tell, check_other_output, input_paths, load_known_point, load_model, options_of
from ._process import interruptibly
from ._start_up import start_up

_CODES = {"interrupted": Exit.INTERRUPTED, "failed": Exit.FAILED}
_DESCRIBING_SECONDS = 1.0


def run(args: Namespace, tell: Tell) -> Answer:
    began = perf_counter() - process_time()  # so far, Python has been busy importing
    _check_outputs(args)
    model = without_cuts(load_model(args.model, tell))
    result, values = _solve(model, args, tell, began)
    complaints = [f"{args.model}: {result.message}"] if result.status == "failed" else []
    code = _CODES.get(result.status, Exit.DONE)
    if args.output is not None and values is not None:
        write_solution(model, values, args.output)
        result = replace(result, output=args.output)
    elif args.output is not None:
        complaints.append(f"{args.output}: not written, as no solution was found")
    if args.plot is not None:
        try:
            _draw(result, args.plot, tell)
        except FlowcutsError as error:  # which must not cost the user the answer
            complaints, code = [*complaints, str(error)], code or Exit.FAILED
    text = "\n".join(f"{key:<10} {printable(value)}" for key, value in result.lines())
    return Answer(text, result.as_dict(), complaints, code)


def _check_outputs(args: Namespace) -> None:
    if args.output is not None:
        check_other_output(args.output, input_paths(args), "a solution")
    if args.plot is not None:
        from ..compare._plot import picture_format

        check_output(args.plot, input_paths(args))
        picture_format(args.plot)
        if args.output is not None and os.path.realpath(args.output) == os.path.realpath(args.plot):
            raise FlowcutsError(f"{args.plot}: --output and --plot name the same file")


def _solve(model: LinearModel, args: Namespace, tell: Tell, began: float) -> tuple[Result, Floats | None]:
    def on_progress(now: Move) -> None:
        tell(f"solving: {search_news(now.objective, now.bound)}")

    options = options_of(args, load_known_point(args, model), tell)
    start_up([args.solver], tell)
    # The user waits for the whole command, but a short limit must not all go on its start-up.
    start_up_seconds = min(perf_counter() - began, ROOT_SHARE * options.time_limit)
    options = replace(options, time_limit=options.time_limit - start_up_seconds)
    tell("solving")
    try:
        with naming(args.model, "solve"):
            outcome = solve(
                model,
                args.solver,
                options,
                Tuning(
                    gap=args.gap,
                    absolute_gap=args.absolute_gap or 0.0,
                    threads=args.threads or default_threads(),
                ),
                on_progress,
            )
    except Interrupted as interrupt:
        outcome = interrupt.outcome
    if outcome.status == "infeasible":
        tell("finding a conflict")
        left = options.time_limit - outcome.seconds
        conflict = interruptibly(lambda: conflict_of(model, conflict_seconds(outcome.seconds, left)))
        outcome = replace(outcome, conflict=conflict)
    if args.json and outcome.report and outcome.report.lp_bound is None and outcome.values is not None:
        _describe(outcome.report, model, min(_DESCRIBING_SECONDS, options.time_limit - outcome.seconds))
    return outcome.result(args.model), outcome.values


def _describe(report: Report, model: LinearModel, seconds: float) -> None:
    """A solve may need neither the network nor the LP bound, but readers of the JSON count on both."""
    from flowcuts._options import Options

    from .._shared.root import run_root

    plain = run_root(model, Options.of("none", time_limit=max(seconds, 0))).report
    report.lp_bound, report.detected, report.history = plain.lp_bound, plain.detected, plain.history
    if plain.status == "no_network" and not report.cuts:
        report.status = plain.status
    report.bound = plain.bound if report.bound is None else report.bound


def _draw(result: Result, path: str, tell: Tell) -> None:
    from ..compare._plot import picture_format
    from ._progress_plot import picture

    tell(f"drawing {path}")
    write_atomically(path, picture(result, picture_format(path)))
