"""CBC's arrays and callback data, reached directly: python-mip goes entry by entry, and by name.

All of this is private to python-mip. `LACKING` names what this installation does not have, if anything.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import mip
import numpy as np
from cffi import FFI  # type: ignore[import-untyped]
from scipy import sparse

from flowcuts._types import Floats
from flowcuts.cuts import Cuts
from flowcuts.model import LinearModel

_ROW_TOLERANCE = 1e-4  # relative; far above the LP's own, far below what other columns would give
FEW_PASSES = 3  # of its own cuts at the root. After ours, its usual hundred cost more than they gain
_MODEL_WORDS = 128  # the pointer to the lazy constraints is among this many of a Cbc_Model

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
    void Cbc_setColName(void *, int, const char *);
    void Cbc_setRowName(void *, int, const char *);
""")
PROGRESS_CALLBACK = "int(void *, const Progress *, void *)"
FINAL = 3  # the `kind` of a search's last `Progress`
_DECLARED = """
    Cbc_newModel Cbc_deleteModel Cbc_getNumRows Cbc_getNumCols Cbc_getColLower Cbc_getColUpper Cbc_isInteger
    Cbc_getObjCoefficients Cbc_getRowNz Cbc_getRowIndices Cbc_getRowCoeffs Cbc_setInteger Cbc_setMIPStartI
    Cbc_setParameter Cbc_addCutCallback Cbc_addLazyConstraint Cbc_numberSOS
    Osi_getNumCols Osi_getColSolution OsiCuts_addRowCut
"""
try:
    from mip.cbc import cbclib, libfile

    extra = ffi.dlopen(libfile)
    # This is also each one's first look-up, for which cffi holds a lock. If the garbage collector then freed
    # a model, and that were the first use of Cbc_deleteModel, the process would wait for itself for ever.
    for _name in _DECLARED.split():
        getattr(cbclib, _name)
    for _name in ("Cbc_loadProblem", "Cbc_getRowLower", "Cbc_getRowUpper", "Cbc_getNodeCount"):
        getattr(extra, _name)
except (ImportError, AttributeError, NameError, OSError) as error:  # mip 1.15 without CBC gives a NameError
    LACKING, HAS_PROGRESS = str(error), False
else:
    LACKING, HAS_PROGRESS = "", hasattr(extra, "Cbc_setProgressCallback")


def is_cbc(model: mip.Model) -> bool:
    return type(model.solver).__name__ == "SolverCbc"


def has_c_api(model: mip.Model) -> bool:
    """Whether the model's solver is a CBC that the functions here can reach."""
    return is_cbc(model) and not LACKING and isinstance(getattr(model.solver, "_model", None), ffi.CData)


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
    if not HAS_PROGRESS:  # the older CBC crashes in its presolve if a model without names gets a named row
        for column in range(source.num_columns):
            extra.Cbc_setColName(cbc, column, b"c%d" % column)
        for row in range(source.num_rows):
            extra.Cbc_setRowName(cbc, row, b"r%d" % row)
    return model


def is_plain(model: mip.Model) -> bool:
    """Whether the model is known to have neither SOS nor lazy rows."""
    cbc, word = model.solver._model, _lazy_rows_word()
    return word is not None and not ffi.cast("void **", cbc)[word] and not has_sos(model)


def has_sos(model: mip.Model) -> bool:
    return bool(cbclib.Cbc_numberSOS(model.solver._model))


@cache
def _lazy_rows_word() -> int | None:
    """No function tells of lazy rows, and a clone drops them. So see which pointer the first of them sets."""
    for word in range(_MODEL_WORDS):
        cbc = cbclib.Cbc_newModel()
        words = ffi.cast("void **", cbc)
        was_null = not words[word]
        cbclib.Cbc_addLazyConstraint(cbc, 1, [0], [1.0], b"L", 1.0)
        is_set = was_null and bool(words[word])
        cbclib.Cbc_deleteModel(cbc)
        if is_set:
            return word
    return None


def set_start(model: mip.Model, columns: np.ndarray, values: Floats) -> None:
    """Replace the MIP start: the user's, or the solution that CBC keeps from its last solve."""
    cbclib.Cbc_setMIPStartI(model.solver._model, len(columns), c_ints(columns), c_floats(values))


def drop_start(model: mip.Model) -> None:
    cbclib.Cbc_setMIPStartI(model.solver._model, 0, ffi.NULL, ffi.NULL)


def _setting(model: mip.Model, name: bytes) -> bytes:
    value = ffi.new("char[]", 64)
    if hasattr(cbclib, "Cbc_getParam"):
        cbclib.Cbc_getParam(model.solver._model, name, value, len(value))
    return ffi.string(value)


def preprocessing(model: mip.Model) -> bytes:
    """CBC's own setting. It outlasts `model.preprocess`, whose -1 leaves it as it is."""
    return _setting(model, b"preprocess") or b"sos"


@contextmanager
def proving(model: mip.Model) -> Iterator[None]:
    """No heuristics and few passes of cuts in this block, if the user is known to have chosen neither."""
    cbc, is_default = model.solver._model, _setting(model, b"heuristicsOnOff") in (b"", b"on")
    if not (
        is_default and hasattr(cbclib, "Cbc_getParam") and model.cut_passes == -1 and not model.emphasis.value
    ):
        yield
        return
    cbclib.Cbc_setParameter(cbc, b"heuristicsOnOff", b"off")
    model.cut_passes = FEW_PASSES
    try:
        yield
    finally:
        model.cut_passes = -1
        cbclib.Cbc_setIntParam(cbc, mip.cbc.INT_PARAM_CUT_PASS, -1)
        cbclib.Cbc_setParameter(cbc, b"heuristicsOnOff", b"on")


@contextmanager
def keeping_the_limit(model: mip.Model) -> Iterator[None]:
    """No lift-and-project cuts in this block, unless the user has chosen. They ignore CBC's time limit."""
    cbc = model.solver._model
    if not HAS_PROGRESS or _setting(model, b"liftAndProjectCuts") not in (b"", b"root"):
        yield
        return
    cbclib.Cbc_setParameter(cbc, b"liftAndProjectCuts", b"off")
    try:
        yield
    finally:
        cbclib.Cbc_setParameter(cbc, b"liftAndProjectCuts", b"root")


def set_preprocessing(model: mip.Model, value: bytes) -> None:
    cbclib.Cbc_setParameter(model.solver._model, b"preprocess", value)


@contextmanager
def minding_sos(model: mip.Model) -> Iterator[None]:
    """With SOS, CBC's preprocessing can end in a wrong optimum, and more rows can bring that about.

    So it is off in this block, unless the user has chosen. A maximisation must then do without a start,
    whose value CBC would give the wrong sign.
    """
    if not (has_c_api(model) and model.preprocess == -1 and has_sos(model)):
        yield
        return
    before = preprocessing(model)
    model.preprocess = 0
    if model.sense == mip.MAXIMIZE:
        drop_start(model)
    try:
        yield
    finally:
        model.preprocess = -1
        set_preprocessing(model, before)


def drop_cut_callback(model: mip.Model) -> None:
    """python-mip frees its callback after a solve, and CBC would call it in one without a generator."""
    cbclib.Cbc_addCutCallback(model.solver._model, ffi.NULL, b"", ffi.NULL, 1, b"\0")


def node_count(model: mip.Model) -> int:
    """Of the last solve, which must have found a solution to a MIP: otherwise CBC may abort the process."""
    return int(extra.Cbc_getNodeCount(model.solver._model))


@contextmanager
def watched(model: mip.Model, should_stop: Callable[[Any], bool]) -> Iterator[None]:
    """A solve in this block shows its `Progress` to `should_stop`, if this CBC is new enough."""
    if not HAS_PROGRESS:
        yield
        return
    callback = ffi.callback(PROGRESS_CALLBACK, lambda _model, progress, _data: should_stop(progress))
    extra.Cbc_setProgressCallback(model.solver._model, callback, ffi.NULL)
    try:
        yield
    finally:
        extra.Cbc_setProgressCallback(model.solver._model, ffi.NULL, ffi.NULL)


def has_sound_bound(progress: Any, is_near_the_limit: bool, is_past_it: bool) -> bool:
    """When time runs out in one of its LPs, CBC's bound can be any number up to its incumbent's value.

    Its clock is not ours, so its last report is in doubt a little earlier.
    """
    return bool(progress.has_bound and not is_past_it and not (progress.kind == FINAL and is_near_the_limit))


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
        """As local cuts, though they hold everywhere: global ones in the tree corrupt CBC's heap."""
        if not len(cuts):
            return
        columns, values, starts = c_ints(cuts.columns), c_floats(cuts.coefficients), cuts.starts.tolist()
        for start, end, upper in zip(starts[:-1], starts[1:], cuts.upper.tolist(), strict=True):
            row = end - start, columns + start, values + start, b"L", upper
            cbclib.OsiCuts_addRowCut(node.solver.osi_cutsp, *row)
