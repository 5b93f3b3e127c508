"""Rounding errs to the weaker side, unsafe cuts are dropped and counted, and files keep cuts valid."""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import count, islice

import numpy as np
import pytest

from flowcuts import Cuts, LinearModel, Separator
from flowcuts._options import Options
from flowcuts._root.cleaning import clean
from flowcuts._structure.network import detect
from flowcuts.adapters._shared.root import run_root
from flowcuts.adapters.files import read_model, write_model
from tests.modelling import Sketch, optimum_of
from tests.validity.cone import TooLargeError
from tests.validity.fuzz import check_seed, generated_cuts, judge
from tests.validity.models import random_model
from tests.validity.oracle import Column, Oracle, Row

HARD = [
    ("real data", []),
    ("data from 1e-4 to 1e7", []),
    ("near-ties", []),
    ("decimal data", ["big-M"]),
    ("decimal data", ["scaled columns", "scaled rows"]),
    ("decimal data", ["shifted columns"]),
]
LAST_DIGIT = 4e-16  # a coefficient that is a product of two doubles is itself rounded


def oracle_of(model):
    """The oracle for a model's doubles, each taken exactly."""

    def exact(*values):
        return [value if math.isinf(value) else Fraction(value) for value in values]

    kinds = zip(model.lower, model.upper, model.integer, model.semicontinuous, strict=True)
    columns = [Column(*exact(lower, upper), *kind) for lower, upper, *kind in kinds]
    rows = [
        Row({at: Fraction(value) for at, value in enumerate(terms) if value}, *exact(lower, upper))
        for terms, lower, upper in zip(model.matrix.toarray(), model.row_lower, model.row_upper, strict=True)
    ]
    return Oracle(columns, rows)


def hard_cases(data, having, count):
    for seed in range(count):
        draft, oracle = random_model(seed, data, having)
        model = draft.model()
        yield model, oracle, generated_cuts(model, oracle, np.random.default_rng(seed), 10)


@pytest.mark.parametrize(("data", "having"), HARD)
def test_cuts_hold_to_the_last_digit_for_the_doubles_as_given(data, having):
    checked = 0
    for model, _, cuts in hard_cases(data, having, 4):
        try:
            exact = oracle_of(model)
        except TooLargeError:  # doubles split vertices that are one in the exact data
            continue
        assert judge(cuts, exact, LAST_DIGIT).invalid == []
        checked += len(cuts) * (len(exact.points) > 0)
    assert checked >= 10


def two_periods(big_m=35, demands=(10, 10), store=10):
    """Columns: two flows, their switches, the stock between them and what is left at the end."""
    matrix = [[1, 0, 0, 0, -1, 0], [0, 1, 0, 0, 1, -1], [1, 0, -big_m, 0, 0, 0], [0, 1, 0, -big_m, 0, 0]]
    return LinearModel(
        np.array(matrix, float),
        row_lower=[*demands, -np.inf, -np.inf],
        row_upper=[*demands, 0, 0],
        lower=0,
        upper=[np.inf, np.inf, 1, 1, store, np.inf],
        integer=[False, False, True, True, False, False],
        cost=[1, 1, 50, 50, 20, 1],
    )


def with_a_spare_column(model):
    """One more column, in no row and with no upper bound."""
    spare = {"lower": 0, "upper": np.inf, "integer": False, "semicontinuous": False, "cost": 0}
    wider = {key: np.append(getattr(model, key), value) for key, value in spare.items()}
    return replace(model, matrix=np.pad(model.matrix.toarray(), [(0, 0), (0, 1)]), **wider)


@pytest.mark.parametrize("big_m", [1e3, 1e9, 1e9 + 0.1])
@pytest.mark.parametrize("demands", [(0.1, 0.2), (1e-4, 3e-4), (0.7, 1e-4), (333.3, 1 / 3)])
def test_a_big_m_that_cannot_be_tightened_costs_no_validity(big_m, demands):
    """`c - w` then subtracts two numbers near M."""
    model = two_periods(big_m, demands, store=0.3)
    oracle = oracle_of(model)
    cuts = generated_cuts(model, oracle, np.random.default_rng(0), 20)
    assert len(cuts)
    assert judge(cuts, oracle, tolerance=0).invalid == []


def holds_a_big_m(network):
    sizes = np.abs(network.model.matrix[network.rows].data)
    return network.num_nodes and sizes.max() >= 1e6 * sizes.min()


def test_a_big_m_row_that_is_also_a_node_costs_no_validity():
    """A cut on these models may hold the binary three times: as an arc, in the slack, and as a switch."""
    having = ["big-M", "one binary over a sum", "transportation"]
    seeds = (seed for seed in count() if holds_a_big_m(detect(random_model(seed, having=having)[0].model())))
    verdicts = [check_seed(seed, points=60, having=having) for seed in islice(seeds, 4)]
    assert not any(verdict.invalid for verdict in verdicts)
    assert any(verdict.families["path pack"] for verdict in verdicts)


def repeating(columns, coefficients, upper):
    cut = Cuts.of([(dict(enumerate(coefficients)), upper)])
    return replace(cut, columns=np.array(columns))


@pytest.mark.parametrize("big_m", [1e6, 1e9, 7e9 / 3])
@pytest.mark.parametrize("demands", [(0.1, 0.2), (0.7, 1e-4), (5.3, 1 / 3), (2.2, 1.7)])
def test_digits_lost_where_terms_cancel_are_added_to_the_right_side(big_m, demands):
    model = two_periods(demands=demands, store=0)
    cuts, _ = clean(repeating([0, 2, 2, 2], [1, -big_m, -demands[0], big_m], 0), detect(model))
    assert judge(cuts, oracle_of(model), tolerance=0).invalid == []
    assert cuts.upper[0] / cuts.coefficients[0] < 1e-13 * big_m


@pytest.mark.parametrize(("size", "dropped"), [(0.1, 0), (1e9, 1)])
def test_terms_that_cancel_in_a_column_with_no_bound_must_be_of_ordinary_size(size, dropped):
    cut = repeating([0, 2, 6, 6, 6], [1, -20, size, 2 * size, -3 * size], 0)
    cuts, count = clean(cut, detect(with_a_spare_column(two_periods())))
    assert (cuts.columns.tolist(), count) == ([] if dropped else [0, 2], dropped)


@pytest.mark.parametrize("nudge", [sign * 10.0**-digits for digits in (6, 9, 12, 15) for sign in (1, -1)])
def test_sets_that_only_just_cover_or_only_just_fail_to(nudge):
    model = two_periods(2 + nudge, (1, 1), store=1 - nudge / 2)
    oracle = oracle_of(model)
    cuts = generated_cuts(model, oracle, np.random.default_rng(0), 20)
    assert len(cuts)
    assert judge(cuts, oracle, tolerance=0).invalid == []


@pytest.mark.parametrize("small", [1e-9, -1e-9])
def test_a_tiny_term_moves_to_the_right_side_at_its_worst(small):
    model = two_periods()
    cuts, dropped = clean(Cuts.of([({0: 1, 2: -20, 4: small}, max(10 * small, 0))]), detect(model))
    assert (dropped, cuts.terms(0)[0]) == (0, [0, 2])
    assert cuts.upper[0] / cuts.coefficients[0] >= 1e-8
    assert judge(cuts, oracle_of(model), tolerance=0).invalid == []


def test_cleaning_scales_by_a_power_of_two():
    given = [1e5 / 3, -2e6 / 3]
    cuts, _ = clean(Cuts.of([(dict(zip([0, 2], given, strict=True)), 0.1)]), detect(two_periods()))
    [scale] = {*(cuts.coefficients / given), cuts.upper[0] / 0.1}
    assert math.frexp(scale)[0] == 0.5
    assert scale < 1e-4


class Unsafe(Separator):
    """Its cut is valid, but has a tiny term in a column with no upper bound."""

    def separate(self, point):
        return Cuts.of([({0: 1, 2: -20, 6: -1e-12}, 0)])


def test_a_cut_that_cannot_be_made_safe_is_dropped_and_counted():
    report = run_root(with_a_spare_column(two_periods()), Options.of(Unsafe())).report
    assert (report.cuts, report.dropped, report.bound) == (0, 1, report.lp_bound)
    assert "1 numerically unsafe" in str(report)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_cut_that_is_not_finite_is_dropped(bad):
    safe = ({0: 1, 2: -20}, 0)
    cuts, dropped = clean(Cuts.of([({0: 1, 2: bad}, 0), safe, ({0: 1}, bad)]), detect(two_periods()))
    assert (len(cuts), dropped) == (1, 2)
    assert cuts.coefficients[1] / cuts.coefficients[0] == -20


@pytest.mark.parametrize(("data", "having"), HARD[:5])
def test_cuts_are_still_valid_when_read_back_from_a_file(data, having, tmp_path):
    checked = 0
    for model, oracle, cuts in hard_cases(data, having, 3):
        for name in "model.lp", "model.mps":
            write_model(model.with_cuts(cuts), tmp_path / name)
            written = read_model(tmp_path / name)
            order = [written.column_names.index(model.column_name(at)) for at in range(model.num_columns)]
            rows = np.flatnonzero([row.startswith("flowcut_") for row in written.row_names])
            matrix, upper = written.matrix.toarray()[np.ix_(rows, order)], written.row_upper[rows]
            assert oracle.counterexamples(matrix, upper) == {}
            assert np.array_equal(matrix, cuts.matrix(model.num_columns).toarray())
            assert np.array_equal(upper, cuts.upper)
            checked += len(rows)
    assert checked > 0


@pytest.mark.parametrize("short", [4e-15, 1e-12, 1e-9, 1e-7])
@pytest.mark.parametrize("demand", [18.2, 18 / 7])
def test_a_stock_that_is_short_by_noise_forces_no_setup(short, demand):
    def plan(opening):
        sketch = Sketch()
        sketch.flow("stock0", 0, opening, opening)
        for t, amount in enumerate([demand, 0, 12, 7], 1):
            terms = {f"stock{t - 1}": 1, sketch.switched(f"make{t}", 60, 100 - t): 1}
            sketch.equation(terms | {sketch.flow(f"stock{t}", 1): -1}, amount)
        return sketch.model()

    report = run_root(plan(demand - short), Options.of("path")).report
    assert report.bound == pytest.approx(optimum_of(plan(demand)))
