"""CBC's arrays and callback data, reached directly: python-mip goes entry by entry, and by name."""

from __future__ import annotations

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import current_thread, main_thread
from typing import Any

import mip
import numpy as np
from cffi import FFI  # type: ignore[import-untyped]
from mip.cbc import SolverCbc, cbclib, libfile
from scipy import sparse

from flowcuts._types import Floats
from flowcuts.cuts import Cuts
from flowcuts.model import LinearModel

_ROW_TOLERANCE = 1e-4  # relative; far above the LP's own, far below what other columns would give

# The parts of Cbc_C_Interface.h that python-mip does not declare.
ffi = FFI()
ffi.cdef("""
    typedef struct {
        int struct_size, kind;
        double seconds, primal, dual, gap;
        int nodes, has_incumbent, has_bound;
    } Progress;
    void Cbc_setProgressCallback(void *, int (*)(void *, const Progress *, void *), void *);
    void Cbc_loadProblem(void *, int, int, int *, int *, double *, double *, double *, double *, double *,
                         double *);
    const double *Cbc_getRowLower(void *);
    const double *Cbc_getRowUpper(void *);
    int Cbc_getNodeCount(void *);
""")
extra = ffi.dlopen(libfile)
PROGRESS_CALLBACK = "int(void *, const Progress *, void *)"
# cffi holds a lock during each first look-up. If the garbage collector then frees a model, and that is the
# first use of this function, the process waits for itself for ever.
_ = cbclib.Cbc_deleteModel


def is_behind(model: mip.Model) -> bool:
    return isinstance(model.solver, SolverCbc)


def floats(pointer: Any, size: int) -> Floats:
    """A copy of a C array, with CBC's largest numbers as they are."""
    return np.frombuffer(ffi.buffer(pointer, 8 * size), np.float64).copy() if size else np.zeros(0)


def c_ints(array: np.ndarray) -> Any:
    return ffi.from_buffer("int[]", np.ascontiguousarray(array, np.int32))


def c_floats(array: np.ndarray) -> Any:
    largest = np.finfo(np.float64).max  # CBC's infinity
    return ffi.from_buffer("double[]", np.clip(array, -largest, largest, dtype=np.float64))


def read(model: mip.Model) -> LinearModel:
    """The model without its names. Range rows, which python-mip cannot show, come out right."""
    cbc = model.solver._model
    rows, columns = cbclib.Cbc_getNumRows(cbc), cbclib.Cbc_getNumCols(cbc)
    return LinearModel(
        matrix=_matrix(cbc, rows, columns),
        row_lower=floats(extra.Cbc_getRowLower(cbc), rows),
        row_upper=floats(extra.Cbc_getRowUpper(cbc), rows),
        lower=floats(cbclib.Cbc_getColLower(cbc), columns),
        upper=floats(cbclib.Cbc_getColUpper(cbc), columns),
        integer=np.array([cbclib.Cbc_isInteger(cbc, column) for column in range(columns)], bool),
        cost=floats(cbclib.Cbc_getObjCoefficients(cbc), columns),
        offset=model.objective_const,
        maximize=model.sense == mip.MAXIMIZE,
    )


def _matrix(cbc: Any, rows: int, columns: int) -> sparse.csr_array:
    # Row by row, because CBC's column arrays have gaps once rows were added or removed.
    sizes = [cbclib.Cbc_getRowNz(cbc, row) for row in range(rows)]
    filled = [(row, size) for row, size in enumerate(sizes) if size]
    indices = b"".join([ffi.buffer(cbclib.Cbc_getRowIndices(cbc, row), 4 * size) for row, size in filled])
    data = b"".join([ffi.buffer(cbclib.Cbc_getRowCoeffs(cbc, row), 8 * size) for row, size in filled])
    arrays = np.frombuffer(data, np.float64), np.frombuffer(indices, np.int32), np.cumsum([0, *sizes])
    return sparse.csr_array(arrays, (rows, columns))


def load(source: LinearModel) -> mip.Model:
    """A silent CBC model of these arrays. Its `vars` and `constrs` lists stay empty."""
    model = mip.Model(sense=mip.MAXIMIZE if source.maximize else mip.MINIMIZE, solver_name=mip.CBC)
    model.verbose = 0
    cbc, matrix = model.solver._model, source.matrix.tocsc()
    numbers = matrix.data, source.lower, source.upper, source.cost, source.row_lower, source.row_upper
    shape = source.num_columns, source.num_rows
    extra.Cbc_loadProblem(cbc, *shape, c_ints(matrix.indptr), c_ints(matrix.indices), *map(c_floats, numbers))
    for column in np.flatnonzero(source.integer).tolist():
        cbclib.Cbc_setInteger(cbc, column)
    return model


def drop_start(model: mip.Model) -> None:
    """Forget the start solution: the user's, or the one that CBC keeps from its last solve."""
    cbclib.Cbc_setMIPStartI(model.solver._model, 0, ffi.NULL, ffi.NULL)


@contextmanager
def stoppable(model: mip.Model, should_stop: Callable[[], bool]) -> Iterator[None]:
    """A solve inside this block ends early on Ctrl-C, or once `should_stop` says so."""
    cbc, interrupts = model.solver._model, list[int]()
    callback = ffi.callback(PROGRESS_CALLBACK, lambda *_: bool(interrupts) or should_stop())
    extra.Cbc_setProgressCallback(cbc, callback, ffi.NULL)
    try:
        with _ctrl_c_put_off(interrupts):
            yield
    finally:
        extra.Cbc_setProgressCallback(cbc, ffi.NULL, ffi.NULL)
        # python-mip frees its cut callback now, and CBC would call it in a later solve without a generator.
        cbclib.Cbc_addCutCallback(cbc, ffi.NULL, b"", ffi.NULL, 1, b"\0")


@contextmanager
def _ctrl_c_put_off(interrupts: list[int]) -> Iterator[None]:
    """Note Ctrl-C and raise it at the end. Raised at once, in some callback, it would be swallowed."""
    if current_thread() is not main_thread() or signal.getsignal(signal.SIGINT) != signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, lambda number, _: interrupts.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if interrupts:
        raise KeyboardInterrupt


@contextmanager
def extra_rows(model: mip.Model, cuts: Cuts) -> Iterator[None]:
    """CBC has the cuts as rows inside this block. python-mip's list of constraints never does."""
    cbc, first = model.solver._model, model.solver.num_rows()
    try:
        for cut, row in enumerate(_c_rows(cuts)):
            cbclib.Cbc_addRow(cbc, b"flowcuts_root_%d" % cut, *row)
        yield
    finally:
        if added := list(range(first, model.solver.num_rows())):
            model.solver.remove_constrs(added)


def _c_rows(cuts: Cuts) -> Iterator[tuple[int, Any, Any, bytes, float]]:
    """Each cut as CBC takes a row: size, columns, coefficients, sense and right side."""
    columns, coefficients, starts = c_ints(cuts.columns), c_floats(cuts.coefficients), cuts.starts.tolist()
    for start, end, upper in zip(starts[:-1], starts[1:], cuts.upper.tolist(), strict=True):
        yield end - start, columns + start, coefficients + start, b"L", upper


class Nodes:
    """The LP points that CBC shows to a callback while it solves `model`."""

    def __init__(self, model: LinearModel) -> None:
        self._model, self._sizes = model, abs(model.matrix)

    def values(self, node: mip.Model) -> Floats | None:
        """None where the columns are not the model's, as in CBC's restarts and sub-MIPs."""
        model, osi = self._model, node.solver.osi
        if cbclib.Osi_getNumCols(osi) != model.num_columns:
            return None
        values = floats(cbclib.Osi_getColSolution(osi), model.num_columns)
        activity, room = model.matrix @ values, _ROW_TOLERANCE * (1 + self._sizes @ np.abs(values))
        fits = (activity >= model.row_lower - room).all() and (activity <= model.row_upper + room).all()
        return values if fits else None

    @staticmethod
    def add(node: mip.Model, cuts: Cuts) -> None:
        for row in _c_rows(cuts) if len(cuts) else ():
            cbclib.OsiCuts_addGlobalRowCut(node.solver.osi_cutsp, *row)
