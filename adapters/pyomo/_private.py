"""What we use of Pyomo that it does not promise."""

from __future__ import annotations

import shlex
from typing import Any

from pyomo.opt import OptSolver


def parsed_options(text: str) -> dict[str, Any]:
    """Options such as "sec=60 ratioGap=0.01", by the rules of Pyomo's own solvers if it still has them."""
    if parse := getattr(OptSolver, "_options_string_to_dict", None):
        return dict(parse(text))
    return dict(option.partition("=")[::2] for option in shlex.split(text))


def attach_symbols(results: Any, symbols: Any) -> None:
    """`model.solutions.load_from` finds the components by them. Without them it goes by name."""
    results._smap = symbols
    results._smap_id = None
