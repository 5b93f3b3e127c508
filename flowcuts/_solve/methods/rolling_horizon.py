"""A first solution for a long model, one window of time after another, with no LP of the whole."""

from __future__ import annotations

import numpy as np

from flowcuts._solve.primal.rolling import has_windows, roll
from flowcuts._solve.settings import LONG_MODEL
from flowcuts._solve.state import State, Steps
from flowcuts._structure.reduced import WINDOWS

NAME = "rolling horizon"


def applies(state: State) -> bool:
    """It goes ahead of an LP that will be slow. Otherwise the LP guides a better solution, if it can."""
    if state.values is not None or NAME in state.accounts or not has_windows(state):
        return False
    return state.lp is not None or _is_lp_slow(state)


def _is_lp_slow(state: State) -> bool:
    """That of a site is solved in blocks of time, unless a size or a cap joins them."""
    reduced = state.structure.reduced
    if reduced.model.num_columns <= LONG_MODEL:
        return False
    has_long_row = np.diff(reduced.model.matrix.indptr).max() > reduced.periods / WINDOWS
    return bool(has_long_row or len(reduced.sizes)) or not (
        state.options.has_hull and state.structure.is_site
    )


def steps(state: State) -> Steps:
    state.offer((yield from roll(None, state)))
