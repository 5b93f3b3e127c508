"""`flowcuts compare`: a comparison as a table, JSON or CSV, and as a picture."""

from __future__ import annotations

import os
from argparse import Namespace

from flowcuts.errors import FlowcutsError

from ..compare import Comparison, _compare
from ..compare._plot import picture, picture_format
from ..compare._result import by_model, csv_text
from ..files._output import check_output, write_atomically
from ._answer import Answer, Exit
from ._inputs import Tell, check_other_output
from ._process import interruptibly
from ._start_up import start_up

_STDOUT = "-"


def run(args: Namespace, tell: Tell) -> Answer:
    _check_outputs(args)
    seconds = _compare.TIME_LIMIT if args.time_limit is None else args.time_limit
    limits = {key: getattr(args, key) for key in ("max_path_length", "max_rounds", "effort", "seed")}
    limits["time_limit"] = seconds
    families = dict.fromkeys(args.cuts or _compare.FAMILIES)
    plan = _compare.make_plan(families, args.separation, limits, args.solver, args.baselines)
    start_up(plan.solvers(), tell)
    comparison = _compare.run(args.models, args.optimum, plan, tell)
    if comparison.rows:
        _write_files(comparison, args, tell)
    text = (
        csv_text(comparison.rows).replace("\r\n", "\n").rstrip() if args.csv == _STDOUT else str(comparison)
    )
    code = Exit.INTERRUPTED if comparison.interrupted else Exit.FAILED if comparison.errors else Exit.DONE
    return Answer(text, comparison.as_dicts(), comparison.errors, code)


def _check_outputs(args: Namespace) -> None:
    if args.csv not in (None, _STDOUT):
        check_other_output(args.csv, args.models, "CSV")
    if args.plot is not None:
        check_output(args.plot, args.models)
        picture_format(args.plot)
        if args.csv and os.path.realpath(args.csv) == os.path.realpath(args.plot):
            raise FlowcutsError(f"{args.plot}: --csv and --plot name the same file")


def _write_files(comparison: Comparison, args: Namespace, tell: Tell) -> None:
    """A file that cannot be written after all must not cost the user the table."""
    try:
        if args.csv not in (None, _STDOUT):
            comparison.write_csv(args.csv)
        if args.plot is not None:
            tell(f"drawing {args.plot}")
            kind = picture_format(args.plot)
            write_atomically(args.plot, interruptibly(lambda: picture(by_model(comparison.rows), kind)))
    except FlowcutsError as error:
        comparison.errors.append(str(error))
    except KeyboardInterrupt:
        comparison.interrupted = True
