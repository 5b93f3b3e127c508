"""The keywords that every entry point takes, checked once."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from numbers import Integral, Real

from flowcuts._types import Floats
from flowcuts.errors import FlowcutsError
from flowcuts.report import Report
from flowcuts.separators import DirectedCut, FlowCover, FlowPack, Hull, PathCover, PathPack, Separator

CutChoice = str | Separator | Iterable[str | Separator]


def named_separators(name: str, separation: str = "default") -> tuple[Separator, ...]:
    cover, pack = PathCover(separation=separation), PathPack(separation=separation)
    named: dict[str, tuple[Separator, ...]] = {
        "auto": (
            DirectedCut(routes_only=True),
            cover,
            pack,
        ),  # after the hull cut, which the loop tries first
        "hull": (Hull(),),
        "directed": (DirectedCut(),),
        "path": (cover, pack),
        "cover": (cover,),
        "pack": (pack,),
        "merged": tuple(family(merged=True, separation=separation) for family in (FlowCover, FlowPack)),
        "node": tuple(family(separation=separation) for family in (FlowCover, FlowPack)),
        "none": (),
    }
    if name not in named:
        raise FlowcutsError(
            f"unknown cuts {name!r}: choose from {', '.join(named)}, or pass Separator objects"
        )
    return named[name]


@dataclass(frozen=True)
class Options:
    separators: tuple[Separator, ...]
    max_path_length: int | None = None
    max_rounds: int | None = None
    time_limit: float = math.inf
    check_solution: Floats | None = None  # a value for each column; NaN where it is not known
    progress: Callable[[Report], None] | None = None  # called after each round
    solver: str | None = None  # the one that the cuts are for, where that is known
    is_auto: bool = False  # the loop stops when its rounds no longer pay, not when they gain nothing
    needs_bound: bool = True  # or else the LP is not solved where there is no network to cut

    @property
    def is_default(self) -> bool:
        """Whether the separators are those of `auto`, and no others."""
        return self.separators == named_separators("auto")

    @property
    def has_users_separator(self) -> bool:
        return any(not type(each).__module__.startswith("flowcuts.") for each in self.separators)

    @property
    def has_hull(self) -> bool:
        """A limit on the length of paths keeps it out of `auto`: it spans the whole horizon."""
        is_named = any(isinstance(separator, Hull) for separator in self.separators)
        return self.max_rounds != 0 and (is_named or (self.is_auto and self.max_path_length is None))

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
    ) -> Options:
        for key, value, least in (("max_path_length", max_path_length, 1), ("max_rounds", max_rounds, 0)):
            if value is not None and (
                isinstance(value, bool) or not isinstance(value, Integral) or value < least
            ):
                raise FlowcutsError(f"{key} must be a whole number of at least {least}, not {value!r}")
        if time_limit is not None and not (isinstance(time_limit, Real) and time_limit >= 0):
            raise FlowcutsError(f"time_limit must be a number of seconds, at least 0, not {time_limit!r}")
        seconds = math.inf if time_limit is None else float(time_limit)
        choices = list(cuts) if isinstance(cuts, Iterable) and not isinstance(cuts, str) else [cuts]
        if separation == "paper":  # `auto` would put other cuts before the paper's
            choices = ["path" if choice == "auto" else choice for choice in choices]
        limits = max_path_length, max_rounds, seconds, check_solution
        return cls(_separators(choices, separation), *limits, solver=solver, is_auto="auto" in choices)


def _separators(choices: list[str | Separator], separation: str) -> tuple[Separator, ...]:
    chosen: list[Separator] = []
    for choice in choices:
        if isinstance(choice, str):
            chosen += named_separators(choice, separation)
        elif isinstance(choice, Separator):
            chosen.append(choice)
        elif isinstance(choice, type) and issubclass(choice, Separator):
            raise FlowcutsError(f"cuts takes an instance, not the class: write {choice.__name__}()")
        else:
            raise FlowcutsError(f"cuts takes a name such as 'path', or Separator objects, not {choice!r}")
    return tuple(separator for at, separator in enumerate(chosen) if separator not in chosen[:at])
