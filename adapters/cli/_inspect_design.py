"""What `flowcuts inspect` says of the columns that decide for all periods, and of the blocks without them."""

from __future__ import annotations

from typing import Any

import numpy as np

from flowcuts._structure.design import design_of, hubs_of
from flowcuts._structure.reduced import Reduced
from flowcuts.model import LinearModel

from .._shared.wording import count, printable


def design_data(model: LinearModel) -> dict[str, Any]:
    reduced = Reduced(model)
    design = design_of(reduced.model)

    def name_of(column: int) -> str:
        return model.column_name(int(reduced.columns[column]))

    sizes = np.flatnonzero(hubs_of(reduced.model) & ~reduced.model.integer)
    return {
        "design_integers": [name_of(column) for column in design.integers.tolist()],
        "continuous_hubs": [name_of(column) for column in sizes.tolist()],
        "long_rows": [model.row_name(int(row)) for row in reduced.rows[design.is_long_row]],
        "blocks": len(design.block_integers),
        "most_integers_in_a_block": int(design.block_integers.max(initial=0)),
        "has_block_bound": design.has_small_blocks,
        "design_obstacle": design.obstacle(name_of) or None,
    }


def describe_design(data: dict[str, Any], examples: int) -> str:
    found = (
        f"{count(len(data['design_integers']), 'integer')} and {count(len(data['continuous_hubs']), 'size')}"
    )
    lines = [f"Design: {found} that many periods share"]
    for label, key in (
        ("integers", "design_integers"),
        ("sizes", "continuous_hubs"),
        ("long rows", "long_rows"),
    ):
        if examples and data[key]:
            more = ["..."] * (examples < len(data[key]))
            lines.append(f"  {label:<10} {', '.join(data[key][:examples] + more)}")
    largest = count(data["most_integers_in_a_block"], "integer")
    lines.append(f"  {'blocks':<10} {data['blocks']} without those, the largest with {largest}")
    if data["design_obstacle"]:
        lines.append(f"Branching on the design does not apply: {data['design_obstacle']}.")
    elif data["has_block_bound"]:
        lines.append("Branching on the design applies, with a bound from the blocks.")
    else:
        lines.append("Branching on the design applies.")
    return "\n".join(map(printable, lines))
