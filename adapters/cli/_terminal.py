"""Answers go to standard output; errors and progress go to standard error."""

from __future__ import annotations

import sys
import threading
from contextlib import suppress

from flowcuts.errors import FlowcutsError

from .._shared.wording import printable

_QUIET_SECONDS = 1.0  # shorter work shows nothing, and does not wait for rich to load
_REFRESH_SECONDS = 0.1


def say(text: str) -> None:
    try:
        print(text, end="\n" if text else "", flush=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise FlowcutsError(f"cannot write to standard output: {str(error.strerror).lower()}") from None


def complain(message: str) -> None:
    if sys.stderr is not None:
        with suppress(OSError):
            print("flowcuts:", printable(message), file=sys.stderr, flush=True)


class Progress:
    """One line on a terminal that says what is going on, and is wiped afterwards. Elsewhere, nothing."""

    def __init__(self) -> None:
        self._text = "starting"
        self._is_over = threading.Event()
        self._painter = threading.Thread(target=self._paint, daemon=True)

    def __enter__(self) -> Progress:
        if sys.stderr is not None and sys.stderr.isatty():
            self._painter.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._is_over.set()
        if self._painter.is_alive():
            self._painter.join()

    def __call__(self, text: str) -> None:
        self._text = text

    def _paint(self) -> None:
        if self._is_over.wait(_QUIET_SECONDS):
            return
        from rich import progress
        from rich.console import Console
        from rich.table import Column

        console = Console(stderr=True)
        if not console.is_interactive:  # a terminal that cannot redraw a line
            return
        line = progress.Progress(
            progress.SpinnerColumn("line" if console.options.ascii_only else "dots"),
            progress.TimeElapsedColumn(),
            progress.TextColumn(
                "{task.description}",
                markup=False,
                table_column=Column(no_wrap=True, overflow="crop", ratio=1),
            ),
            console=console,
            auto_refresh=False,
            transient=True,
            expand=True,
            redirect_stdout=False,
        )
        task = line.add_task(printable(self._text), total=None)
        line.tasks[0].start_time = line.get_time() - _QUIET_SECONDS
        with suppress(OSError), line:
            console.show_cursor()  # or it would stay hidden after Ctrl-Z or a kill
            while not self._is_over.wait(_REFRESH_SECONDS):
                line.update(task, description=printable(self._text), refresh=True)
