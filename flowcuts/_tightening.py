"""Whether a model has only been tightened, so that its cuts still hold."""

from __future__ import annotations

import numpy as np

from flowcuts._sparse import entry_rows
from flowcuts.model import LinearModel


def is_within(now: LinearModel, then: LinearModel) -> bool:
    """Whether each bound and row of `then` follows from its counterpart in `now`, which may have more rows.

    Cuts do not depend on the objective.
    """
    if now.num_columns != then.num_columns or now.num_rows < then.num_rows:
        return False
    if (then.integer & ~now.integer).any() or (now.semicontinuous != then.semicontinuous).any():
        return False
    if (now.lower < then.lower).any() or (now.upper > then.upper).any():
        return False
    # An old row is the new one plus `change`, whose range follows from the bounds.
    rows, change = then.num_rows, then.matrix - now.matrix[: then.num_rows]
    change.eliminate_zeros()
    ends = change.data * np.array(now.relaxed_bounds())[:, change.indices]
    least, most = (np.bincount(entry_rows(change), end, rows) for end in (ends.min(0), ends.max(0)))
    keeps_lower = now.row_lower[:rows] + least >= then.row_lower
    return bool((keeps_lower & (now.row_upper[:rows] + most <= then.row_upper)).all())
