"""The keywords that every entry point takes, checked once. This is the one place that reads `auto`."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from numbers import Integral, Real

from flowcuts._families import separators_of
from flowcuts._types import Floats
from flowcuts.errors import FlowcutsError
from flowcuts.report import Report
from flowcuts.separators import Decomposition, Hull, Separator

CutChoice = str | Separator | Iterable[str | Separator]

_MOST_SEED = 2**31 - 1  # solvers take a 32-bit integer


@dataclass(frozen=True)
class Options:
    separators: tuple[Separator, ...]
    max_path_length: int | None = None
    max_rounds: int | None = None
    time_limit: float = math.inf
    check_solution: Floats | None = None  # a value for each column; NaN where it is not known
    solver: str | None = None  # the one that the cuts are for, where that is known
    effort: float = 1.0
    seed: int = 0
    progress: Callable[[Report], None] | None = None  # called after each round
    has_whole_methods: bool = False  # `auto` runs the methods that span the model and have no family's name
    has_hull: bool = False  # the dynamic program runs
    has_decomposition: bool = False
    is_frugal: bool = False  # a method ends when it no longer pays for its work, not when it gains nothing
    has_named_cuts: bool = False  # the user has chosen cuts, so a solver waits for them
    needs_bound: bool = True  # or else the LP is not solved where there is no network to cut

    @property
    def wants_cuts(self) -> bool:
        return bool(self.separators) and self.max_rounds != 0

    @property
    def has_users_separator(self) -> bool:
        return any(not type(each).__module__.startswith("flowcuts.") for each in self.separators)

    @classmethod
    def of(
        cls,
        cuts: CutChoice = "auto",
        max_path_length: int | None = None,
        max_rounds: int | None = None,
        time_limit: float | None = None,
        check_solution: Floats | None = None,
        solver: str | None = None,
        separation: str = "default",
        effort: float = 1.0,
        seed: int = 0,
    ) -> Options:
        _check_limits(max_path_length, max_rounds, time_limit, effort, seed)
        choices = list(cuts) if isinstance(cuts, Iterable) and not isinstance(cuts, str) else [cuts]
        if separation == "paper":  # `auto` would put other cuts before the paper's
            choices = ["path" if choice == "auto" else choice for choice in choices]
        separators = _separators(choices, separation)
        is_auto = "auto" in choices
        # These methods span the whole model, so a limit on the length of paths keeps them out of `auto`.
        has_whole_methods = is_auto and max_path_length is None and max_rounds != 0
        return cls(
            separators,
            max_path_length,
            max_rounds,
            math.inf if time_limit is None else float(time_limit),
            check_solution,
            solver,
            float(effort),
            int(seed),
            has_whole_methods=has_whole_methods,
            has_hull=has_whole_methods or (max_rounds != 0 and Hull() in separators),
            has_decomposition=has_whole_methods or (max_rounds != 0 and Decomposition() in separators),
            is_frugal=is_auto,
            has_named_cuts=not is_auto or separators != separators_of("auto"),
        )


def _check_limits(
    max_path_length: object, max_rounds: object, time_limit: object, effort: object, seed: object
) -> None:
    for key, value, least in (("max_path_length", max_path_length, 1), ("max_rounds", max_rounds, 0)):
        if value is not None and not _is_whole_number(value, least):
            raise FlowcutsError(f"{key} must be a whole number of at least {least}, not {value!r}")
    if time_limit is not None and not (isinstance(time_limit, Real) and float(time_limit) >= 0):
        raise FlowcutsError(f"time_limit must be a number of seconds, at least 0, not {time_limit!r}")
    if isinstance(effort, bool) or not (isinstance(effort, Real) and 0 < float(effort) < math.inf):
        raise FlowcutsError(f"effort must be a positive number, such as 0.5 or 4, not {effort!r}")
    if not _is_whole_number(seed, 0, _MOST_SEED):
        raise FlowcutsError(f"seed must be a whole number from 0 to {_MOST_SEED}, not {seed!r}")


def _is_whole_number(value: object, least: int, most: float = math.inf) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= most


def _separators(choices: list[str | Separator], separation: str) -> tuple[Separator, ...]:
    chosen: list[Separator] = []
    for choice in choices:
        if isinstance(choice, str):
            chosen += separators_of(choice, separation)
        elif isinstance(choice, Separator):
            chosen.append(choice)
        elif isinstance(choice, type) and issubclass(choice, Separator):
            raise FlowcutsError(f"cuts takes an instance, not the class: write {choice.__name__}()")
        else:
            raise FlowcutsError(f"cuts takes a name such as 'path', or Separator objects, not {choice!r}")
    return tuple(separator for at, separator in enumerate(chosen) if separator not in chosen[:at])
