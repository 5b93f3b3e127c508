"""The `flowcuts` command. Nothing heavy is imported until the arguments are known to be good."""

from __future__ import annotations

import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from importlib import import_module

from flowcuts.errors import FlowcutsError

from .._shared.wording import json_text
from . import _process
from ._answer import Answer, Exit
from ._parser import parse
from ._terminal import Progress, complain, say

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit code. Without `argv` it is the program, and owns the process."""
    is_program = argv is None
    if is_program:
        _process.prepare()
    try:
        code = _run(sys.argv[1:] if argv is None else argv, is_program)
    except KeyboardInterrupt:
        code = Exit.INTERRUPTED
    except BrokenPipeError:  # as in `flowcuts inspect ... | head -1`
        code = Exit.PIPE_CLOSED
    except Exception as error:
        if os.environ.get("FLOWCUTS_TRACEBACK"):
            raise
        complain(_describe(error))
        code = Exit.FAILED
    if is_program:
        _process.ignore_interrupts()
    if code == Exit.INTERRUPTED:
        complain("interrupted")
    if is_program:
        _process.finish(code)
    return int(code)


def _run(argv: Sequence[str], is_program: bool) -> int:
    try:
        args = parse(argv)
    except SystemExit as stop:  # help, the version, or a bad option
        say("")
        return int(stop.code or 0)
    if is_program and args.json:
        _process.reserve_stdout()
    answer = _answer(args)
    say(json_text(answer.data) if args.json else answer.text)
    for line in answer.complaints:
        complain(line)
    return answer.code


def _answer(args: Namespace) -> Answer:
    with Progress() as progress, warnings.catch_warnings():
        warnings.showwarning = lambda message, *_: complain(f"warning: {message}")
        command = _process.interruptibly(lambda: import_module(f"{__name__}._{args.command}"))
        return command.run(args, progress)


def _describe(error: Exception) -> str:
    if isinstance(error, FlowcutsError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory"
    return f"internal error: {type(error).__name__}: {error} (set FLOWCUTS_TRACEBACK=1 to see where)"
