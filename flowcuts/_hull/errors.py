"""Why the program cannot go on."""

from __future__ import annotations

from flowcuts._types import Ints


class Obstacle(Exception):
    """`{rows}` and `{columns}` in the text stand for those of the form."""

    def __init__(self, text: str, rows: Ints | None = None, columns: Ints | None = None) -> None:
        super().__init__(text)
        self.text, self.rows, self.columns = text, rows, columns


class CrowdedStage(Obstacle):
    """No single level parts these rows, and they are too many for one stage."""


class TooManyStates(Obstacle):
    """Leaving out rows of binaries may help."""


class OutOfBudget(Obstacle):
    def __init__(self) -> None:
        super().__init__("it ran out of time or work")


class UnboundedLevel(Obstacle):
    pass
