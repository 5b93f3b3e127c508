"""Names of rows and columns that are made on demand: mostly, only messages need them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from flowcuts._types import Ints


class Names(Sequence[str]):
    """The names in `after`, and then `name(item)` for each of the items."""

    def __init__(
        self, items: Sequence[Any] | Ints, name: Callable[[Any], str], after: Sequence[str] = ()
    ) -> None:
        self._items, self._name, self._before = items, name, after

    def __len__(self) -> int:
        return len(self._before) + len(self._items)

    def __getitem__(self, at: Any) -> Any:
        at, first = range(len(self))[at], len(self._before)
        if isinstance(at, range):
            return [self[each] for each in at]
        return self._before[at] if at < first else self._name(self._items[at - first])
