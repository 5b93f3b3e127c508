"""Write a file whole or not at all, and tell beforehand whether that can work."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterable
from contextlib import suppress

from flowcuts.errors import FlowcutsError

from ._errors import PathLike, naming


def check_model_suffix(path: PathLike) -> str:
    """The format that this name asks for: "mps" or "lp"."""
    with naming(path, "write"):
        for kind in ("mps", "lp"):
            if os.fspath(path).lower().endswith((f".{kind}", f".{kind}.gz")):
                return kind
        raise FlowcutsError("the name of a model file must end in .mps, .lp, .mps.gz or .lp.gz")


def check_output(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Raise if `path` cannot be written, or is one of `inputs` under any name."""
    with naming(path, "write"):
        _check_writable(path)
        if any(_same_file(path, source) for source in inputs):
            raise FlowcutsError("the output would overwrite an input; choose another name")


def write_atomically(path: PathLike, data: bytes) -> None:
    """Put `data` in the file. After an error or Ctrl-C, the file is as it was."""
    with naming(path, "write"):
        _check_writable(path)
        if _is_stream(path):
            with open(path, "wb") as stream:
                stream.write(data)
        else:
            _replace(os.path.realpath(path), data)  # a link stays, and its target changes


def _replace(target: str, data: bytes) -> None:
    draft = os.path.join(os.path.dirname(target), f".flowcuts-{os.urandom(8).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            with suppress(OSError):  # no earlier file, or a file system without modes
                shutil.copymode(target, draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        try:  # noqa: SIM105 - a pending Ctrl-C would strike inside `suppress`, before the unlink
            os.unlink(draft)
        except OSError:
            pass


def _check_writable(path: PathLike) -> None:
    if os.path.isdir(path) or os.fspath(path).endswith(("/", os.sep)):
        raise FlowcutsError("cannot write: it is a directory")
    if _is_stream(path):
        return
    folder = os.path.dirname(os.path.realpath(path))
    if not os.path.isdir(folder):
        raise FlowcutsError("cannot write: its folder does not exist")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise FlowcutsError("cannot write: its folder is not writable")
    with suppress(FileNotFoundError):
        os.stat(path)  # raises for a name that is too long, or a loop of links
        if not os.access(path, os.W_OK):
            raise FlowcutsError("cannot write: the file is read-only")


def _is_stream(path: PathLike) -> bool:
    """A pipe or a device, which must be written to and not replaced."""
    return os.path.exists(path) and not os.path.isfile(path)


def _same_file(first: PathLike, second: PathLike) -> bool:
    try:
        return os.path.samefile(first, second)
    except (OSError, ValueError):
        return False
