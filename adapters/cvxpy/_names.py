"""The user's names for compiled rows and columns. Only messages need them, so they are made on demand."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from flowcuts._types import Ints

from ._compile import Program


class Names(Sequence[str]):
    """The names in `after`, and then `name(index)` for each of the indices."""

    def __init__(self, indices: Ints, name: Callable[[int], str], after: Sequence[str] = ()) -> None:
        self._indices, self._name, self._before = indices, name, after

    def __len__(self) -> int:
        return len(self._before) + len(self._indices)

    def __getitem__(self, at: Any) -> Any:
        at, first = range(len(self))[at], len(self._before)
        if isinstance(at, range):
            return [self[each] for each in at]
        return self._before[at] if at < first else self._name(int(self._indices[at - first]))


def row_name(program: Program, row: int) -> str:
    if program.source[row] >= 0:
        return f"constraints[{program.source[row]}][{program.entry[row]}]"
    return column_name(program, int(np.argmax(program.defined_by == row)))


def column_name(program: Program, column: int) -> str:
    block = program.blocks[bisect_right(program.blocks, column, key=lambda block: block.start) - 1]
    expression = block.expression
    name = " ".join(expression.name().split())
    if expression.args:  # its text may spell out whole arrays of data
        name = f"{type(expression).__name__}({', '.join(each.name() for each in expression.variables())})"
    index = np.unravel_index(column - block.start, expression.shape, order="F")
    return f"{name}[{', '.join(map(str, index))}]" if index else name
