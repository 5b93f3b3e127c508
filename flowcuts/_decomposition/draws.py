"""Random numbers for kernels, from a state that the caller owns, so that a seed fixes the result."""

from __future__ import annotations

import numpy as np

from flowcuts._jit import step
from flowcuts._types import Ints


def new_draws(random: np.random.Generator) -> Ints:
    return random.integers(1, 2**32, 1, np.int64)


@step
def uniform(draws: Ints) -> float:
    """A number strictly between 0 and 1, by Marsaglia's multiply-with-carry."""
    state = 2083801278 * (draws[0] & 0xFFFFFFFF) + (draws[0] >> 32)
    draws[0] = state
    return ((state & 0xFFFFFFFF) + 0.5) / 2**32


@step
def below(draws: Ints, count: int) -> int:
    return int(uniform(draws) * count)
