"""`flowcuts generate`: a random lot-sizing model."""

from __future__ import annotations

from argparse import Namespace

from flowcuts.lotsizing import generate

from .._shared.wording import count, printable
from ..files import write_model
from ..files._output import check_model_suffix, check_output
from ._answer import Answer
from ._inputs import Tell, describe_size, size_of


def run(args: Namespace, tell: Tell) -> Answer:
    check_output(args.output)
    check_model_suffix(args.output)
    tell("drawing a feasible model")
    draw = {"family": args.family, "periods": args.periods, "seed": args.seed, "integral": args.integral}
    model = generate(**draw, f=args.fixed_cost, c=args.capacity, k=args.storage).model()
    tell(f"writing {args.output}")
    write_model(model, args.output)
    text = f"wrote {printable(args.output)}: {count(args.periods, 'period')}, {describe_size(model)}"
    return Answer(text, {"output": args.output, **draw, **size_of(model)})
