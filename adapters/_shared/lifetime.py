"""Cuts never outlive the model that they came from.

`tighten` keeps a record of the model's rows. Whenever the library hands the model on, to a solver, a file
or a copy, the rows are compared with that record, and the cuts are removed if the model may be looser.
"""

from __future__ import annotations

import inspect
import re
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import wraps
from typing import Any

import numpy as np
from scipy import sparse

from flowcuts._tightening import is_within
from flowcuts._types import Bools
from flowcuts.errors import FlowcutsWarning
from flowcuts.model import LinearModel

_CUT_NAME = re.compile(r"flowcut_\d+")
_NOT_THE_USERS = {
    "flowcuts",
    "contextlib",
    "copy",
    "cvxpy",
    "highspy",
    "linopy",
    "mip",
    "pulp",
    "pyomo",
    "scipy",
}
_GUARD = "_flowcuts_guard"


def has_cut_name(names: Iterable[str]) -> bool:
    return any(map(_CUT_NAME.fullmatch, names))


def cut_rows(model: LinearModel) -> Bools:
    """The rows that `tighten` added. Their names are reserved, and they have no lower limit."""
    is_named = np.zeros(model.num_rows, bool)
    is_named[[row for row, name in enumerate(model.row_names) if _CUT_NAME.fullmatch(name)]] = True
    return is_named & np.isneginf(model.row_lower)


def without_cuts(model: LinearModel, is_cut: Bools | None = None) -> LinearModel:
    """The cuts become empty rows with no limits, so that every other row keeps its index."""
    is_cut = cut_rows(model) if is_cut is None else is_cut
    if not is_cut.any():
        return model
    return replace(
        model,
        matrix=sparse.diags_array(1.0 - is_cut) @ model.matrix,
        row_lower=np.where(is_cut, -np.inf, model.row_lower),
        row_upper=np.where(is_cut, np.inf, model.row_upper),
    )


def only_rows(model: LinearModel, is_kept: Bools) -> LinearModel:
    """Without names, which may refer to the library's objects."""
    return replace(
        model,
        matrix=model.matrix[is_kept],
        row_lower=model.row_lower[is_kept],
        row_upper=model.row_upper[is_kept],
        row_names=(),
        column_names=(),
    )


def warn_stale() -> None:
    """The warning names the line that called the library, however deep in it the check was made."""
    level = 1
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _NOT_THE_USERS:
        level += 1
        frame = frame.f_back
    warnings.warn(
        "flowcuts: the model has changed since tighten() and may be looser, so its cuts are dropped: "
        "call tighten() again for new ones",
        FlowcutsWarning,
        stacklevel=level,
    )


@dataclass(frozen=True, eq=False)
class Record:
    """The user's rows and the cuts, as `tighten` left them."""

    own: LinearModel
    cuts: LinearModel
    is_cut: Bools

    @classmethod
    def of(cls, model: LinearModel, is_cut: Bools) -> Record:
        return cls(only_rows(model, ~is_cut), only_rows(model, is_cut), is_cut)

    def holds(self, model: LinearModel, is_cut: Bools) -> bool:
        """The cuts are compared too, as a library may have put its columns in another order."""
        is_no_looser = is_within(only_rows(model, ~is_cut), self.own)
        return (
            is_no_looser and is_cut.sum() == self.cuts.num_rows and bool(self._matches(model, is_cut).all())
        )

    def renamed_cuts(self, model: LinearModel) -> Bools:
        """The rows that stand where a cut stood, and are still that cut, whatever their names."""
        found = np.zeros(model.num_rows, bool)
        if model.num_rows >= len(self.is_cut):
            found[: len(self.is_cut)] = self.is_cut
            found[found] = self._matches(model, found)
        return found

    def _matches(self, model: LinearModel, is_cut: Bools) -> Bools:
        now = only_rows(model, is_cut)
        then = self.cuts.matrix.copy()
        then.resize(now.matrix.shape)
        has_same_terms = (now.matrix != then).sum(axis=1) == 0
        return has_same_terms & (now.row_upper == self.cuts.row_upper) & np.isneginf(now.row_lower)


class CutRows(ABC):
    """The cuts in one library's models. A subclass says how to read and remove them, and where to look.

    The hook is a change of the model's class. That also works where a class has slots, and it leaves no
    bound method in the model for a shallow copy to share.
    """

    library: type
    handing_on: tuple[str, ...]  # the methods and properties of `library` that use or export the rows
    copying: tuple[str, ...] = ()  # the methods that return a copy

    @abstractmethod
    def may_have_cuts(self, model: Any) -> bool:
        """A quick look at the names."""

    @abstractmethod
    def read(self, model: Any) -> tuple[LinearModel, Bools]:
        """All the rows, and which of them are cuts."""

    @abstractmethod
    def remove(self, model: Any, is_cut: Bools) -> None: ...

    def needs_check(self, name: str) -> bool:
        """Whether this call of the method hands the model on."""
        return True

    def guard(self, model: Any, record: Record | None = None) -> None:
        """Watch the cuts that the model has now."""
        _release(model)
        _Guard(self, record or Record.of(*self.read(model)), type(model)).put_on(model)

    def discard(self, model: Any) -> None:
        """Remove every cut."""
        guard = _release(model)
        if guard or self.may_have_cuts(model):
            arrays, is_cut = self.read(model)
            if guard:
                is_cut = is_cut | guard.record.renamed_cuts(arrays)
            if is_cut.any():
                self.remove(model, is_cut)

    def discard_unguarded(self, model: Any) -> None:
        """Remove cuts that have no record, as in a model that was read from a file."""
        if not is_guarded(model):
            self.discard(model)

    @contextmanager
    def checked(self, model: Any, warns: bool = False) -> Iterator[None]:
        """Remove stale cuts now, and do not check again in this block."""
        guard: _Guard | None = getattr(type(model), _GUARD, None)
        if guard is None or guard.is_busy:
            yield
            return
        guard.is_busy = True
        try:
            arrays, is_cut = self.read(model)
            if not guard.record.holds(arrays, is_cut):
                _release(model)
                is_cut = is_cut | guard.record.renamed_cuts(arrays)
                if is_cut.any():
                    self.remove(model, is_cut)
                    if warns:
                        warn_stale()
            yield
        finally:
            guard.is_busy = False


def is_guarded(model: Any) -> bool:
    return hasattr(type(model), _GUARD)


def _release(model: Any) -> _Guard | None:
    guard: _Guard | None = getattr(type(model), _GUARD, None)
    if guard:
        model.__class__ = guard.own_class
    return guard


@dataclass(eq=False)
class _Guard:
    rows: CutRows
    record: Record
    own_class: type
    is_busy: bool = False

    def put_on(self, model: Any) -> None:
        """The checks stand between the user's class and the library's, so `super()` meets them too."""
        library = self.rows.library
        names = [name for name in self.rows.handing_on + self.rows.copying if hasattr(library, name)]
        checks = self._subclass((library,), {name: self._checking(name) for name in names})
        bases = (checks,) if self.own_class is library else (self.own_class, checks)
        model.__class__ = self._subclass(bases, {_GUARD: self, "__reduce_ex__": _reduce})

    def _subclass(self, bases: tuple[type, ...], members: dict[str, Any]) -> type:
        own = self.own_class
        return type(own)(own.__name__, bases, members | {"__slots__": (), "__module__": own.__module__})

    def _checking(self, name: str) -> Any:
        member = getattr(self.rows.library, name)
        method: Any = member.fget if isinstance(member, property) else member

        @wraps(method)
        def call(model: Any, *arguments: Any, **keywords: Any) -> Any:
            if not self.rows.needs_check(name):
                return method(model, *arguments, **keywords)
            with self.rows.checked(model, warns=True):
                result = method(model, *arguments, **keywords)
            if name in self.rows.copying and is_guarded(model):
                self.rows.guard(result, self.record)
            return result

        return member.getter(call) if isinstance(member, property) else call


def _reduce(model: Any, protocol: int) -> tuple[Any, ...]:
    """For `pickle` and `copy`, which cannot name a class that was made at run time."""
    guarded = type(model)
    guard = _release(model)
    assert guard is not None
    try:
        make, arguments, *state = model.__reduce_ex__(protocol)
    finally:
        model.__class__ = guarded
    return _rebuilt, (guard.rows, guard.record, make, arguments), *state


def _rebuilt(rows: CutRows, record: Record, make: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    model = make(*arguments)
    _Guard(rows, record, type(model)).put_on(model)
    return model
