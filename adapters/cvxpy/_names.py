"""The user's names for compiled rows and columns."""

from __future__ import annotations

from bisect import bisect_right

import numpy as np

from ._compile import Program, stated_row_name


def row_name(program: Program, row: int) -> str:
    total = program.total_defined_in.get(row)
    return (
        stated_row_name(program.place, program.entry, row) if total is None else column_name(program, total)
    )


def column_name(program: Program, column: int) -> str:
    at = bisect_right(program.blocks, column, key=lambda block: block.start) - 1
    if at < 0 or column >= (block := program.blocks[at]).start + block.expression.size:
        return f"auxiliary column {column}"
    index = np.unravel_index(column - block.start, block.expression.shape, order="F")
    return f"{block.name}[{', '.join(map(str, index))}]" if index else block.name
