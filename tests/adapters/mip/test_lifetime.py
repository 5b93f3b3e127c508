"""Nothing that a generator does to a model outlives the solve, or the generator."""

import gc
import signal
import sys
import traceback
import weakref

import mip
import pytest

from flowcuts import FlowcutsWarning, PathCover, Separator
from flowcuts.adapters.mip import PathCutGenerator, tighten
from tests.adapters import bank
from tests.adapters.mip.support import MODEL, Status, all_setups, in_child, with_generator

MAXIMISED = bank.maximised(MODEL)


def refill(native, how, path):
    """Replace the model's solver, and state MAXIMISED again."""
    if how == "clear":
        native.clear()
    bank.to_mip(MODEL).write(str(path))
    native.read(str(path))
    native.verbose = 0
    native.objective = mip.maximize(MAXIMISED.offset - native.objective)
    return [(var, 1) for var in native.vars if var.var_type != mip.CONTINUOUS]


@pytest.mark.parametrize("how", ["clear", "read"])
@in_child
def test_a_model_that_is_filled_again_has_its_true_optimum(how, optimum, tmp_path):
    native, _ = with_generator(max_rounds=0)
    native.optimize()
    native.start = refill(native, how, tmp_path / "model.lp")
    native.cuts_generator = None
    assert native.preprocess == -1
    assert MAXIMISED.offset - bank.mip_optimum(native) == optimum


@in_child
def test_a_generator_from_before_read_gives_no_cuts(optimum, tmp_path):
    native, report = with_generator(max_rounds=0)
    generator = native.cuts_generator
    refill(native, "read", tmp_path / "model.lp")
    native.cuts_generator = generator
    with pytest.warns(FlowcutsWarning, match=r"before clear\(\) or read\(\)"):
        assert MAXIMISED.offset - bank.mip_optimum(native) == optimum
    assert not report.cuts


@in_child
def test_a_rolling_horizon_keeps_one_generator_and_then_none(optimum):
    native, made = bank.to_mip(MODEL), []
    sys.setrecursionlimit(len(traceback.extract_stack()) + 60)
    for _ in range(60):
        native.cuts_generator = PathCutGenerator(native, cuts="none")
        made.append(weakref.ref(native.cuts_generator))
    gc.collect()
    assert [ref() for ref in made if ref()] == [native.cuts_generator]
    assert bank.mip_optimum(native) == optimum
    native.cuts_generator = None
    gc.collect()
    assert "optimize" not in vars(native.solver)


@pytest.mark.parametrize("entry", ["generator", "detached generator", "tighten"])
@pytest.mark.parametrize("model", [MODEL, MAXIMISED], ids=["min", "max"])
@in_child
def test_the_users_start_reaches_cbc(model, entry):
    """With its heuristics off and no nodes, CBC has no other solution."""
    native = bank.to_mip(model)
    native.start = start = all_setups(native)
    if entry == "tighten":
        tighten(native, cuts="node", max_rounds=1)
    else:
        generator = PathCutGenerator(native, cuts="node", max_rounds=0)  # so it seeks no solution
        native.cuts_generator = generator if entry == "generator" else None
    native.cuts = 0
    mip.cbc.cbc_set_parameter(native.solver, "heuristicsOnOff", "off")
    assert native.optimize(max_solutions=1) == Status.FEASIBLE
    assert [(var, round(var.x)) for var, _ in start] == start == native.start


@in_child
def test_what_a_signal_handler_raises_reaches_the_caller():
    class Signals(Separator):
        def separate(self, point):
            signal.raise_signal(signal.SIGTERM)
            return PathCover().separate(point)

    def leave(*_):
        sys.exit(3)

    signal.signal(signal.SIGTERM, leave)
    native, _ = with_generator(cuts=Signals(), max_rounds=0)
    with pytest.raises(SystemExit, match="3"):
        native.optimize()
    assert (signal.getsignal(signal.SIGTERM), native.preprocess) == (leave, -1)
