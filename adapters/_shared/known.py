"""`check_solution` as users give it: a value for each column, or a mapping from variables or names."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flowcuts._options import Options
from flowcuts.errors import FlowcutsError
from flowcuts.model import LinearModel

KnownPoint = ArrayLike | Mapping[Any, float] | list[tuple[Any, float]] | None
ColumnOf = Callable[[Any], int | None]  # the column of one of the model's variables; None for anything else


def with_known_point(options: Options, given: KnownPoint, model: LinearModel, column_of: ColumnOf) -> Options:
    """Columns that a mapping leaves out are unknown, and cuts in them go unchecked."""
    if given is None:
        return options
    pairs = _pairs(given)
    columns = _columns([key for key, _ in pairs or ()], model, column_of)
    try:
        values = np.array(given if pairs is None else [value for _, value in pairs], np.float64)
    except (TypeError, ValueError):
        raise FlowcutsError(
            "check_solution takes numbers: one for each column, or a mapping to them"
        ) from None
    if pairs is None:
        return replace(options, check_solution=values)
    point = np.full(model.num_columns, np.nan)
    point[columns] = values
    return replace(options, check_solution=point)


def _pairs(given: KnownPoint) -> list[tuple[Any, Any]] | None:
    if isinstance(given, Mapping):
        return list(given.items())
    # Not every solver's variables can be keys, and python-mip writes its start solutions this way.
    if (
        isinstance(given, list)
        and given
        and all(isinstance(pair, tuple) and len(pair) == 2 for pair in given)
    ):
        return list(given)
    return None


def _columns(keys: list[Any], model: LinearModel, column_of: ColumnOf) -> list[int]:
    uses = Counter(model.column_names)
    by_name = {name: column for column, name in enumerate(model.column_names)}
    columns = []
    for key in keys:
        if isinstance(key, str) and uses[key] > 1:
            raise FlowcutsError(
                f"check_solution names {key!r}, as {uses[key]} variables are: use the variables"
            )
        column = by_name.get(key) if isinstance(key, str) else column_of(key)
        if column is None or not 0 <= column < model.num_columns:
            raise FlowcutsError(f"check_solution has a value for {key!r}, which is no variable of this model")
        columns.append(column)
    return columns
