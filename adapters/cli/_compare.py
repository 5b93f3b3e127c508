"""`flowcuts compare`: a comparison as tables, JSON, CSV or LaTeX, and as a picture."""

from __future__ import annotations

import os
from argparse import Namespace

from flowcuts.errors import FlowcutsError

from ..compare import Comparison, Summary, _compare, paper_grid
from ..compare._plot import picture, picture_format
from ..compare._result import by_model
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
    models = [*args.models, *paper_grid(dict.fromkeys(args.grid or ()), args.draws)]
    comparison = _compare.run(models, args.optimum, plan, tell)
    if comparison.rows:
        _write_files(comparison, args, tell)
    code = Exit.INTERRUPTED if comparison.interrupted else Exit.FAILED if comparison.errors else Exit.DONE
    return Answer(_text(comparison, args), _chosen(comparison, args).as_dicts(), comparison.errors, code)


def _chosen(comparison: Comparison, args: Namespace) -> Comparison | Summary:
    return comparison.summary if args.summary else comparison


def _text(comparison: Comparison, args: Namespace) -> str:
    chosen = _chosen(comparison, args)
    if args.csv == _STDOUT:
        return chosen.csv().replace("\r\n", "\n").rstrip()
    if not comparison.rows:
        return ""
    return comparison.summary.latex().rstrip() if args.latex == _STDOUT else str(chosen)


def _check_outputs(args: Namespace) -> None:
    files = {"--csv": args.csv, "--latex": args.latex}
    files = {option: path for option, path in files.items() if path != _STDOUT}
    files |= {"--rows": args.rows, "--plot": args.plot}
    taken: dict[str, str] = {}
    for option, path in files.items():
        if path is None:
            continue
        if option == "--plot":
            check_output(path, args.models)
            picture_format(path)
        else:
            check_other_output(path, args.models, "LaTeX" if option == "--latex" else "CSV")
        if (earlier := taken.setdefault(os.path.realpath(path), option)) != option:
            raise FlowcutsError(f"{path}: {earlier} and {option} name the same file")


def _write_files(comparison: Comparison, args: Namespace, tell: Tell) -> None:
    """A file that cannot be written after all must not cost the user the table."""
    try:
        if args.csv not in (None, _STDOUT):
            _chosen(comparison, args).write_csv(args.csv)
        if args.rows is not None:
            comparison.write_csv(args.rows)
        if args.latex not in (None, _STDOUT):
            comparison.summary.write_latex(args.latex)
        if args.plot is not None:
            tell(f"drawing {args.plot}")
            kind = picture_format(args.plot)
            write_atomically(args.plot, interruptibly(lambda: picture(by_model(comparison.rows), kind)))
    except FlowcutsError as error:
        comparison.errors.append(str(error))
    except KeyboardInterrupt:
        comparison.interrupted = True
