"""A quick start from the root's point."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from flowcuts._primal.dive import WHOLE, dive
from flowcuts._primal.flips import flipped
from flowcuts._types import Floats
from flowcuts.model import LinearModel

from .highs import HighsRelaxation


def dive_on_the_rest(model: LinearModel, values: Floats, deadline: float) -> Floats | None:
    """As `dive`, with the integers that are whole already fixed. Presolve then leaves a small LP."""
    whole = np.round(values)
    is_fixed = model.integer & (np.abs(values - whole) <= WHOLE)
    lower, upper = (np.where(is_fixed, whole, bound) for bound in (model.lower, model.upper))
    rest = replace(model, lower=lower, upper=upper)
    with HighsRelaxation(rest) as relaxation:
        return dive(rest, relaxation, values, deadline)


def polished(model: LinearModel, point: Floats, relaxed: Floats, deadline: float) -> Floats:
    """As `flipped`, in an LP without cuts: once the integers are fixed, those would only slow it."""
    with HighsRelaxation(model) as relaxation:
        return flipped(model, relaxation, point, relaxed, deadline)
