"""`flowcuts tighten`: the root loop, and the model written again with its cuts."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace
from itertools import compress

from flowcuts.model import LinearModel

from .._shared.leaks import refuse_leaks
from .._shared.lifetime import cut_rows, only_rows
from .._shared.root import run_root
from .._shared.wording import printable
from ..files import write_model
from ..files._errors import naming
from ..files._output import check_model_suffix, check_output
from ._answer import Answer
from ._inputs import Tell, input_paths, load_known_point, load_model, options_of
from ._process import interruptibly


def run(args: Namespace, tell: Tell) -> Answer:
    if args.output is not None:
        check_output(args.output, input_paths(args))
        check_model_suffix(args.output)
    model = _without_earlier_cuts(load_model(args.model, tell))
    known = load_known_point(args, model)
    tell("cutting")
    with naming(args.model, "tighten"):
        root = interruptibly(lambda: run_root(model, options_of(args, known, tell)))
        if args.output is not None:
            refuse_leaks(root)
    lines = [str(root.report)]
    if args.output is not None:
        tell(f"writing {args.output}")
        write_model(model.with_cuts(root.cuts), args.output)
        lines.append(f"  wrote    {printable(args.output)}{'' if len(root.cuts) else ', with no cut added'}")
    data = {"model": args.model, "output": args.output, **root.report.as_dict()}
    if args.show_cuts is not None:
        data["shown_cuts"] = root.report.show_cuts(args.show_cuts)
        lines += ["", data["shown_cuts"]]
    return Answer("\n".join(lines), data)


def _without_earlier_cuts(model: LinearModel) -> LinearModel:
    is_own = ~cut_rows(model)
    names = list(compress(model.row_names, is_own))
    return replace(only_rows(model, is_own), row_names=names, column_names=model.column_names)
