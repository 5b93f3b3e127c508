"""A model that grows while its file is read."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from flowcuts._types import Floats
from flowcuts.errors import FlowcutsError
from flowcuts.model import LinearModel


@dataclass
class Draft:
    """Column data is keyed by index, and holds only what the file has stated."""

    name: str = ""
    maximize: bool = False
    offset: float = 0.0
    columns: dict[str, int] = field(default_factory=dict)
    cost: dict[int, float] = field(default_factory=dict)
    lower: dict[int, float] = field(default_factory=dict)
    upper: dict[int, float] = field(default_factory=dict)
    integer: set[int] = field(default_factory=set)
    semicontinuous: set[int] = field(default_factory=set)
    row_names: list[str] = field(default_factory=list)
    row_lower: list[float] = field(default_factory=list)
    row_upper: list[float] = field(default_factory=list)
    entry_rows: list[int] = field(default_factory=list)
    entry_columns: list[int] = field(default_factory=list)
    entry_values: list[float] = field(default_factory=list)

    def column(self, name: str) -> int:
        """The index of this column, which is added if it is new."""
        return self.columns.setdefault(name, len(self.columns))

    def remove_column(self, name: str) -> None:
        """Remove a column that is in no row."""
        gone = self.columns.pop(name)
        moved = {old: new for new, old in enumerate(self.columns.values())}
        self.columns = {name: moved[old] for name, old in self.columns.items()}
        self.entry_columns = [moved[old] for old in self.entry_columns]
        self.cost, self.lower, self.upper = (
            {moved[old]: value for old, value in stated.items() if old != gone}
            for stated in (self.cost, self.lower, self.upper)
        )
        self.integer, self.semicontinuous = (
            {moved[old] for old in kind - {gone}} for kind in (self.integer, self.semicontinuous)
        )

    def add_row(self, name: str, lower: float, upper: float) -> None:
        self.row_names.append(name)
        self.row_lower.append(lower)
        self.row_upper.append(upper)

    def model(self) -> LinearModel:
        if not self.columns:
            raise FlowcutsError("the model has no columns")
        places = np.array(self.entry_rows, np.int32), np.array(self.entry_columns, np.int32)
        indices = np.arange(len(self.columns))
        return LinearModel(
            matrix=sparse.csr_array((self.entry_values, places), (len(self.row_names), len(self.columns))),
            row_lower=np.array(self.row_lower),
            row_upper=np.array(self.row_upper),
            lower=self._dense(self.lower, 0.0),
            upper=self._dense(self.upper, math.inf),
            integer=np.isin(indices, list(self.integer)),
            cost=self._dense(self.cost, 0.0),
            offset=self.offset + 0.0,
            maximize=self.maximize,
            semicontinuous=np.isin(indices, list(self.semicontinuous)),
            row_names=self.row_names,
            column_names=list(self.columns),
            name=self.name,
        )

    def _dense(self, stated: dict[int, float], default: float) -> Floats:
        values = np.full(len(self.columns), default)
        values[list(stated)] = list(stated.values())
        return values
