"""The commands and their options."""

from __future__ import annotations

import math
import re
from argparse import SUPPRESS, Action, ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from flowcuts._families import NAMES

from .._solvers import SOLVERS
from ._answer import Exit
from ._terminal import complain, say

_MAX_PERIODS = 400_000  # a longer model's file would pass the size limit for reading
_MODEL_FILE = ".mps, .lp, .mps.gz or .lp.gz"


def parse(argv: Sequence[str]) -> Namespace:
    parser = _Parser(
        prog="flowcuts",
        description="Find the flow network in a mixed-integer model, and add path cover and path pack cuts.",
        epilog="`flowcuts COMMAND --help` lists a command's options.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, default=SUPPRESS, help="show the version")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, add_options, summary in (
        ("tighten", _tighten, "add root cuts to a model file, for any solver"),
        ("solve", _solve, "solve a model with the cuts"),
        ("inspect", _inspect, "show the network that was found, and why other rows were left out"),
        ("compare", _compare, "compare the cut families with each other and with outside baselines"),
        ("generate", _generate, "write a random lot-sizing model"),
        ("precompile", lambda _: None, "compile every kernel now, as in a container's build"),
    ):
        command = commands.add_parser(name, help=summary, description=f"{summary.capitalize()}.")
        add_options(command)
        command.add_argument("--json", action="store_true", help="print one JSON document and nothing else")
    args = parser.parse_args(argv or ["--help"])
    if args.command == "compare":
        _check_compare(args, commands.choices["compare"])
    return args


def _check_compare(args: Namespace, parser: ArgumentParser) -> None:
    if not args.models and not args.grid:
        parser.error("give a MODEL or --grid")
    printed = [f"--{key}" for key in ("csv", "latex") if getattr(args, key) == "-"] + ["--json"] * args.json
    if len(printed) > 1:
        parser.error(f"{printed[0]} needs a file name when {printed[1]} is given")
    if args.optimum and args.grid:
        parser.error("--optimum cannot go with --grid, whose optima are solved for")
    if args.optimum and len(args.optimum) != len(args.models):
        parser.error("give --optimum once for each model, in their order")
    if not all(map(math.isfinite, args.optimum or ())):
        parser.error("--optimum must be finite")


def _tighten(parser: ArgumentParser) -> None:
    _add_model(parser)
    parser.add_argument("-o", "--output", metavar="OUT", help=f"write the model and its cuts: {_MODEL_FILE}")
    parser.add_argument("--solver", type=str.lower, choices=SOLVERS, help="keep only the cuts that pay in it")
    parser.add_argument("--show-cuts", type=_whole(0), metavar="N", help="print the first N cuts")
    _add_cutting(parser)


def _solve(parser: ArgumentParser) -> None:
    _add_model(parser)
    parser.add_argument("--solver", type=str.lower, choices=SOLVERS, default="highs", help="default: highs")
    parser.add_argument("-o", "--output", metavar="SOLUTION", help="write the best solution found")
    add = parser.add_argument
    add("--gap", type=_real(0, 1), default=1e-4, metavar="G", help="relative; 0.01 is 1%% (default: 0.0001)")
    add("--absolute-gap", type=_real(0), metavar="A", help="also stop once the bound is this near")
    add(
        "--threads",
        type=_whole(1),
        metavar="N",
        help="from 2, the methods run beside the solver (default: 2, or 1 on one core)",
    )
    add("--plot", metavar="FILE", help="draw incumbent and bound against time: .png, .svg or .pdf")
    _add_cutting(parser)


def _inspect(parser: ArgumentParser) -> None:
    _add_model(parser)
    add = parser.add_argument
    add("--examples", type=_whole(0), default=3, metavar="N", help="row names to show a reason (default: 3)")


def _compare(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("models", nargs="*", metavar="MODEL", help="LP or MPS files, gzipped or not")
    add(
        "--grid",
        type=_whole(1, _MAX_PERIODS),
        action="append",
        metavar="PERIODS",
        help="the paper's 12 classes of lot-sizing models, at this horizon; may be repeated",
    )
    add("--draws", type=_whole(1, 100), default=5, metavar="N", help="models in each class (default: 5)")
    add(
        "--optimum",
        type=_real(),
        action="append",
        metavar="V",
        help="the known optimum; repeat for each model",
    )
    add("--solver", type=str.lower, choices=SOLVERS, help="also solve with each family")
    add("--summary", action="store_true", help="one row for each family, over all the models")
    add("--csv", nargs="?", const="-", metavar="FILE", help="write the rows or summary as CSV, or print it")
    add("--rows", metavar="FILE", help="write every model's rows as CSV, even with --summary")
    add("--latex", nargs="?", const="-", metavar="FILE", help="write the summary as LaTeX, or print it")
    add("--plot", metavar="FILE", help="draw one model's bounds, or a set's profile: .png, .svg or .pdf")
    add("--cuts", type=str.lower, choices=NAMES, action="append", help="only this family; may be repeated")
    add("--no-baselines", dest="baselines", action="store_false", help="leave out the outside baselines")
    add("--time-limit", type=_real(0), metavar="S", help="seconds for each run (default: 60)")
    _add_search(parser)


def _generate(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", metavar="OUT", required=True, help=f"the file to write: {_MODEL_FILE}")
    add("--family", choices=("paper", "long-cycles"), default="paper", help="default: paper")
    add("-n", "--periods", type=_whole(1, _MAX_PERIODS), default=50, metavar="N", help="default: 50")
    for flags, default, meaning in (
        (("-f", "--fixed-cost"), 200.0, "as a multiple of the unit cost (default: 200)"),
        (("-c", "--capacity"), None, "in mean demands (default: 5; long cycles 10)"),
        (
            ("-k", "--storage"),
            None,
            "room for stock and backlog, in mean demands (default: 1; long cycles 3)",
        ),
    ):
        add(*flags, type=_real(0, 1e9), default=default, metavar=flags[0][1].upper(), help=meaning)
    add("--seed", type=_whole(0), default=0, metavar="N", help="default: 0")
    add("--non-integral", dest="integral", action="store_false", help="draw real demands and capacities")


def _add_model(parser: ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="an LP or MPS file, gzipped or not")


def _add_cutting(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--cuts", type=str.lower, choices=NAMES, default="auto", help="the families to add (default: auto)")
    add("--time-limit", type=_real(0), metavar="S", help="seconds for the whole command")
    add("--check-solution", metavar="FILE", help="a feasible point: a cut that removes it is an error")
    _add_search(parser)


def _add_search(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--max-path-length", type=_whole(1), metavar="N", help="the most nodes in a path")
    add("--max-rounds", type=_whole(0), metavar="N", help="the most rounds of cuts at the root")
    add("--separation", choices=("default", "paper"), default="default", help="paper: its knapsack heuristic")
    add("--effort", type=_real(1e-6, 1e6), default=1.0, metavar="E", help="a multiple of the default work")
    add("--seed", type=_whole(0, 2**31 - 1), default=0, metavar="N", help="of random choices (default: 0)")


def _whole(least: int, most: float = math.inf) -> Callable[[str], float]:
    return _ranged(int, "a whole number", least, most)


def _real(least: float = -math.inf, most: float = math.inf) -> Callable[[str], float]:
    return _ranged(float, "a number", least, most)


def _ranged(kind: type, noun: str, least: float, most: float) -> Callable[[str], float]:
    if most < math.inf:
        noun += f" from {least:g} to {most:g}"
    elif least > -math.inf:
        noun += f" of at least {least:g}"

    def convert(text: str) -> float:
        try:
            value = kind(text)
        except ValueError:
            value = math.nan
        if not least <= value <= most:
            raise ArgumentTypeError(f"expected {noun}, not {text!r}")
        return value

    return convert


class _Parser(ArgumentParser):
    def __init__(self, **keywords: Any) -> None:
        super().__init__(allow_abbrev=False, **keywords)  # a new option must not break a user's script
        self._negative_number_matcher = re.compile(r"-\.?\d")  # argparse takes -1e5 for an option

    def error(self, message: str) -> NoReturn:
        complain(f"{message.removeprefix('argument ')} (see {self.prog} --help)")
        raise SystemExit(Exit.BAD_OPTION)


class _Version(Action):
    def __call__(self, parser: ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version  # too slow to load for every command

        say(f"flowcuts {version('flowcuts')}")
        parser.exit()
