"""Rounding noise in the data.

An opening stock of 18.1999999999993 is short of a demand of 18.2, but no solver pays a setup for that, and
no cut may ask it to. So a number that is not round counts as known only to a solver's tolerance. Round
numbers cannot fall short of each other by so little, and their cuts stay exact.
"""

from __future__ import annotations

import numpy as np

from flowcuts._types import Floats

TOLERANCE = 1e-6  # by which a solver lets a solution break a row
_LP_TOLERANCE = 1e-7
_DECIMALS = 4  # of a round number
_DIGITS = 1e-14  # relative; what arithmetic on round numbers leaves


def noise_in(values: Floats) -> Floats:
    """How far each number may be from the one that was meant."""
    values = np.where(np.isfinite(values), values, 0)
    distance = np.abs(values - np.round(values, _DECIMALS))
    noise = np.maximum(np.where(distance <= TOLERANCE, distance, 0), _LP_TOLERANCE)
    return np.where(distance <= _DIGITS * np.abs(values), distance, noise)
