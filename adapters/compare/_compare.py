"""The `compare` function: check the request, then study one model after another."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

from flowcuts import _families
from flowcuts._options import CutChoice, Options
from flowcuts._types import Floats
from flowcuts.errors import FlowcutsError, FlowcutsWarning
from flowcuts.model import LinearModel

from .._shared.lifetime import without_cuts
from .._solvers import SOLVERS
from ..files import read_model
from ..files._errors import PathLike, naming
from ._result import Comparison
from ._study import Plan, Study, installed_solvers
from ._versions import versions_of

Source = PathLike | LinearModel
Optima = float | Iterable[float | None] | None

FAMILIES = tuple(_families.FAMILIES)
TIME_LIMIT = 60.0


def compare(
    models: Source | Iterable[Source],
    *,
    optimum: Optima = None,
    solver: str | None = None,
    baselines: bool = True,
    separation: str = "default",
    cuts: CutChoice | Iterable[CutChoice] = FAMILIES,
    max_path_length: int | None = None,
    max_rounds: int | None = None,
    time_limit: float | None = TIME_LIMIT,
    check_solution: Floats | None = None,
    effort: float = 1.0,
    seed: int = 0,
) -> Comparison:
    """Measure each entry of `cuts`, and the outside baselines, on model files or `LinearModel`s.

    `optimum` has a value or None for each model; a missing one is solved for. With `solver`, each model is
    also solved once for each entry of `cuts`. `time_limit` holds for each single run.

    A model or run that fails gives a `FlowcutsWarning` and a line in `errors`, and the other rows are kept;
    if no row is left, it is a `FlowcutsError`. Ctrl-C returns the finished rows, with `interrupted` set.
    """
    limits = {
        "max_path_length": max_path_length,
        "max_rounds": max_rounds,
        "time_limit": time_limit,
        "check_solution": check_solution,
        "effort": effort,
        "seed": seed,
    }
    comparison = run(models, optimum, make_plan(cuts, separation, limits, solver, baselines), lambda _: None)
    if comparison.errors and not comparison.rows:
        raise FlowcutsError("; ".join(comparison.errors))
    for error in comparison.errors:
        warnings.warn(error, FlowcutsWarning, stacklevel=2)
    return comparison


def make_plan(
    cuts: CutChoice | Iterable[CutChoice],
    separation: str,
    limits: Mapping[str, Any],
    solver: str | None,
    baselines: bool,
) -> Plan:
    if solver is not None and solver not in SOLVERS:
        raise FlowcutsError(f"unknown solver {solver!r}: choose from {', '.join(SOLVERS)}")
    if solver is not None and solver not in installed_solvers():
        raise FlowcutsError("SCIP is not installed: pip install 'flowcuts[scip]'")
    families: dict[str, Options] = {}
    for choice in _listed(cuts):
        chosen = Options.of(choice, separation=separation, **limits)
        name = (
            choice if isinstance(choice, str) else " + ".join(one.name for one in chosen.separators) or "none"
        )
        families[_unused(name, families)] = chosen
    if not families:
        raise FlowcutsError("cuts is empty: name at least one family to compare")
    plain = Options.of("none", **limits)
    settings = {
        "separation": separation,
        "max_path_length": plain.max_path_length and int(plain.max_path_length),
        "max_rounds": plain.max_rounds and int(plain.max_rounds),
        "time_limit": plain.time_limit if plain.time_limit < math.inf else None,
        "effort": plain.effort,
        "seed": plain.seed,
        "solver": solver,
    }
    return Plan(families, plain, solver, baselines, settings)


def run(
    models: Source | Iterable[Source], optima: Optima, plan: Plan, tell: Callable[[str], None]
) -> Comparison:
    sources = _named(_listed(models))
    given = _optima(optima, len(sources))
    comparison = Comparison()
    for (name, source), optimum in zip(sources.items(), given, strict=True):
        try:
            tell(f"reading {name}")
            model = without_cuts(source if isinstance(source, LinearModel) else read_model(source))
            _carry_out(Study(name, model, optimum, tell), name, plan, comparison)
        except FlowcutsError as error:
            comparison.errors.append(str(error))
        except KeyboardInterrupt:
            comparison.interrupted = True
        if comparison.interrupted:
            break
    versions = versions_of(plan.solvers())
    comparison.rows = [replace(row, settings=plan.settings, versions=versions) for row in comparison.rows]
    return comparison


def _carry_out(study: Study, name: str, plan: Plan, comparison: Comparison) -> None:
    with naming(name, "compare"):
        try:
            study.run(plan)
        except KeyboardInterrupt:
            comparison.interrupted = True
        comparison.rows += study.rows()
    comparison.errors += [f"{name}: {error}" for error in study.errors]


def _named(models: Sequence[object]) -> dict[str, Source]:
    named: dict[str, Source] = {}
    for model in models:
        if isinstance(model, LinearModel):
            named[_unused(model.name or "model", named)] = model
        elif isinstance(model, str | os.PathLike):
            named[_unused(os.fspath(model), named)] = model
        else:
            kind = type(model).__name__
            raise FlowcutsError(f"compare takes LP or MPS files or LinearModels: write this {kind} to a file")
    if not named:
        raise FlowcutsError("there is no model to compare")
    return named


def _optima(optima: Optima, size: int) -> list[float | None]:
    values = [None] * size if optima is None else _listed(optima)
    for value in values:
        if value is not None and not (isinstance(value, Real) and math.isfinite(value)):
            raise FlowcutsError(f"an optimum must be a finite number, not {value!r}")
    if len(values) != size:
        raise FlowcutsError(
            f"give one optimum for each model, in their order: found {len(values)} for {size}"
        )
    return [None if value is None else float(value) for value in values]


def _listed(one_or_many: object) -> list:
    is_many = isinstance(one_or_many, Iterable) and not isinstance(one_or_many, str | bytes)
    return list(one_or_many) if is_many else [one_or_many]  # type: ignore[call-overload]


def _unused(name: str, taken: Iterable[str]) -> str:
    """Rows are told apart by their names, so a repeated one gets a number."""
    free, number = name, 1
    while free in taken:
        number += 1
        free = f"{name} ({number})"
    return free
