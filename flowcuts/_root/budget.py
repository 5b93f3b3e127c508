"""When the root loop has done enough."""

from __future__ import annotations

import numpy as np

STALL_ROUNDS = 3  # the bound has stalled when this many rounds together
STALL_SHARE = 2e-3  # add less than this share of all that it has gained
PLATEAU_ROUNDS = 8  # how long a bound that moves in jumps may stand still


def is_stalled(bounds: list[float], since: int, is_erratic: bool) -> bool:
    """Whether the bound only creeps, or has stood still for too long, since that round."""
    steps = np.abs(np.diff(bounds[since:]))
    is_move = steps > 1e-9 * abs(bounds[0])
    plateau = PLATEAU_ROUNDS if is_erratic else STALL_ROUNDS
    if len(steps) >= plateau and not is_move[-plateau:].any():
        return True
    latest = (steps[is_move] if is_erratic else steps)[-STALL_ROUNDS:]
    return len(latest) == STALL_ROUNDS and latest.sum() <= STALL_SHARE * abs(bounds[-1] - bounds[0])
