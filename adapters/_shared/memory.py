"""What each user's model keeps from its last solve. It goes with the model, and is not stored in it."""

from __future__ import annotations

import weakref
from contextlib import suppress

from flowcuts._solve.previous import Previous
from flowcuts.model import LinearModel

_kept: dict[int, Previous] = {}  # by `id`: not every library's model can be hashed or compared


def recall(owner: object, model: LinearModel) -> Previous | None:
    previous = _kept.get(id(owner))
    return previous if previous and previous.fits(model) else None


def keep(owner: object, previous: Previous) -> None:
    with suppress(TypeError):  # None, or an owner whose end we could not see
        if id(owner) not in _kept:
            weakref.finalize(owner, _kept.pop, id(owner), None)
        _kept[id(owner)] = previous
