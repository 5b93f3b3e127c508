"""What a command hands back. Each has `run(args, progress) -> Answer`, and prints nothing itself."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple


class Exit(IntEnum):
    DONE = 0
    FAILED = 1
    BAD_OPTION = 2
    INTERRUPTED = 130  # as a shell reports SIGINT
    PIPE_CLOSED = 141  # and SIGPIPE


class Answer(NamedTuple):
    text: str
    data: object  # what `--json` prints in its place
    complaints: Sequence[str] = ()  # lines for standard error
    code: Exit = Exit.DONE
