"""From the arguments to a model, a known point and options; and the check of a command's outputs."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from flowcuts._feasibility import QUOTED, infeasibility
from flowcuts._types import Floats
from flowcuts.errors import FlowcutsError
from flowcuts.model import LinearModel

from .._shared.wording import count, round_news
from ..files import read_model, read_solution
from ..files._output import check_output

if TYPE_CHECKING:
    from flowcuts._options import Options

Tell = Callable[[str], None]


def input_paths(args: Namespace) -> list[str]:
    return [path for path in (args.model, args.check_solution) if path is not None]


def check_other_output(path: str, inputs: Iterable[str], what: str) -> None:
    """For an output that is no model. Under a model's name, it is most likely an input in the wrong place."""
    check_output(path, inputs)
    if path.lower().removesuffix(".gz").endswith((".mps", ".lp")):
        raise FlowcutsError(f"{path}: will not write {what} under the name of a model file")
    if path == "-":
        raise FlowcutsError(f"-: {what} needs a file name; /dev/stdout prints it")


def load_model(path: str, tell: Tell) -> LinearModel:
    tell(f"reading {path}")
    return read_model(path)


def load_known_point(args: Namespace, model: LinearModel) -> Floats | None:
    if args.check_solution is None:
        return None
    values = read_solution(args.check_solution, model)
    if fault := infeasibility(model, values, relative=QUOTED):
        raise FlowcutsError(f"{args.check_solution}: not a feasible point of {args.model}: {fault}")
    return values


def options_of(args: Namespace, known: Floats | None, tell: Tell) -> Options:
    from flowcuts._options import Options  # loads numba

    limits = args.max_path_length, args.max_rounds, args.time_limit, known
    options = Options.of(args.cuts, *limits, args.solver, args.separation, args.effort, args.seed)
    return replace(options, progress=lambda report: tell(f"cutting: {round_news(report)}"))


def size_of(model: LinearModel) -> dict[str, int]:
    binary = model.integer & (model.lower >= 0) & (model.upper <= 1)
    return {
        "rows": model.num_rows,
        "columns": model.num_columns,
        "integer_columns": int(model.integer.sum()),
        "binary_columns": int(binary.sum()),
        "nonzeros": int(model.matrix.nnz),
    }


def describe_size(model: LinearModel) -> str:
    size = size_of(model)
    kinds = f"{size['binary_columns']} binary"
    if general := size["integer_columns"] - size["binary_columns"]:
        kinds += f", {general} general integer"
    return f"{count(size['rows'], 'row')}, {count(size['columns'], 'column')} ({kinds})"
