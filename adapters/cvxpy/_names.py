"""The user's names for compiled rows and columns. Only messages need them, so they are made on demand."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from flowcuts._types import Ints

from ._compile import Program


class Names(Sequence[str]):
    """Runs of indices, each with the function that names them, end to end."""

    def __init__(self, *runs: tuple[Ints, Callable[[int], str]]) -> None:
        self._runs = runs

    def __len__(self) -> int:
        return sum(len(indices) for indices, _ in self._runs)

    def __getitem__(self, at: Any) -> Any:
        if isinstance(at, slice):
            return [self[each] for each in range(len(self))[at]]
        at = range(len(self))[at]
        for indices, name in self._runs:
            if at < len(indices):
                return name(int(indices[at]))
            at -= len(indices)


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
