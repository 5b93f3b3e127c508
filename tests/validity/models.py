"""Seeded random models: a network, some rows beside it, and a disguise."""

import math
from fractions import Fraction
from itertools import count

from tests.validity.draft import Draft
from tests.validity.networks import SHAPES
from tests.validity.oracle import useful_oracle

SCALES = [Fraction(text) for text in ("1", "2", "1/4", "3", "1/10", "7/3", "1000", "1/1000")]
_MAX_DISCRETE = 10  # columns; more are too slow to enumerate


def random_draft(seed, data=None, having=()):
    """A model that may be infeasible, or too large for the oracle. Empty if `having` names another shape."""
    draft = Draft(seed, data)
    build, _ = SHAPES[draft.pick({shape: weight for shape, (_, weight) in SHAPES.items()})]
    if not draft.features >= SHAPES.keys() & having:
        return draft
    build(draft)
    _add_side_rows(draft)
    _rewrite_columns(draft)
    _rewrite_rows(draft)
    _disguise_columns(draft)
    _disguise_rows(draft)
    return draft


def random_model(seed, data=None, having=(), most_discrete=_MAX_DISCRETE):
    """The seed's first draft that has these features and a feasible point, and its oracle."""
    for attempt in count():
        draft = random_draft(f"{seed}.{attempt}", data, having)
        discrete = sum(column.integer or column.semicontinuous for column in draft.columns)
        if discrete > most_discrete or not draft.features.issuperset(having):
            continue
        if (oracle := useful_oracle(draft.columns, draft.rows)) is not None:
            return draft, oracle


def _add_side_rows(draft):
    choose = draft.random.choice
    if draft.has("side constraint", 0.15):
        terms = {at: choose([-1, 1, 1]) * draft.factor() for at in draft.some(draft.flows, 4)}
        draft.row(terms, choose([-math.inf, -draft.amount(0, 4)]), draft.amount(4, 20))
    if draft.binaries and draft.has("row of binaries", 0.15):
        terms = {at: choose([-1, 1, 1]) for at in draft.some(draft.binaries, 4)}
        draft.row(terms, *choose([(1, math.inf), (-math.inf, 1), (1, 1), (0, 0)]))
    if draft.has("one binary over a sum", 0.08):
        terms = dict.fromkeys(draft.some(draft.flows, 3), 1)
        draft.row({**terms, draft.binary(): -draft.amount(6, 20)}, upper=0)
    if draft.has("empty row", 0.08):
        draft.row({}, *choose([(0, 0), (-1, 1), (-math.inf, 0)]))
    if draft.has("free row", 0.05):
        draft.row(dict.fromkeys(draft.some(draft.flows, 4), 1))


def _rewrite_columns(draft):
    """Give some of a flow's rows to a second column, which an equation defines, as a converter does."""
    choose, chance = draft.random.choice, 0.3 if draft.random.random() < 0.2 else 0
    for at in draft.flows:
        if draft.has("column defined by another", chance):
            factor, shift = choose([1, 1, -1, draft.factor()]), choose([0, 0, draft.amount(1, 3)])
            twin = draft.column(-math.inf)  # factor * twin + shift
            for row in [row for row in draft.rows if at in row.terms and draft.random.random() < 0.5]:
                value = row.terms.pop(at)
                row.terms[twin] = value * factor
                row.lower, row.upper = row.lower - value * shift, row.upper - value * shift
            draft.row({at: 1, twin: -factor}, shift, shift)
            if draft.has("bound on a defined column", 0.4):
                ends = sorted([Fraction(-shift) / factor, (draft.amount(3, 12) - shift) / factor])
                draft.columns[twin].lower, draft.columns[twin].upper = ends
    if draft.has("column fixed by a row", 0.08) and draft.columns:
        at = draft.random.randrange(len(draft.columns))
        value = choose([0, 1]) if draft.columns[at].integer else draft.amount(0, 4)
        draft.row({at: 3}, 3 * value, 3 * value)


def _rewrite_rows(draft):
    """Say the same thing in other ways."""
    for row in list(draft.rows):
        if row.lower > -math.inf and row.upper < math.inf and draft.has("row split in two", 0.05):
            draft.row(dict(row.terms), upper=row.upper)
            row.upper = math.inf
        elif draft.has("duplicate row", 0.02):
            looser = draft.amount(0, 1)
            draft.row(dict(row.terms), row.lower - looser, row.upper + looser)
        elif row.terms and draft.has("nearly parallel row", 0.01):
            twin = draft.row(dict(row.terms), upper=row.upper)
            twin.terms[draft.random.choice(list(row.terms))] *= 1 - Fraction(1, 10**8)
        elif row.lower == -math.inf and draft.has("range row", 0.03):
            row.lower = -draft.amount(4, 20)
    for at, column in enumerate(draft.columns):
        if not (column.integer or column.semicontinuous) and draft.has("bound as a row", 0.04):
            draft.row({at: 1}, column.lower, column.upper)
            column.lower, column.upper = draft.random.choice([column.lower, -math.inf]), math.inf


def _disguise_columns(draft):
    """Replace a column x by `scale * x + shift`, and shuffle the columns."""
    is_scaled, is_negated = draft.has("scaled columns", 0.25), draft.has("negated columns", 0.15)
    is_shifted = draft.has("shifted columns", 0.15)
    for at, column in enumerate(draft.columns):
        is_flipped = is_negated and draft.random.random() < 0.4
        scale, shift = Fraction(-1 if is_flipped else 1), int(is_flipped and column.integer)
        if column.semicontinuous:
            continue
        if is_scaled and not column.integer:
            scale *= draft.random.choice(SCALES)
        if is_shifted and not column.integer:
            shift = draft.amount(0, 5) * draft.random.choice([-1, 1])
        column.lower, column.upper = sorted((bound - shift) / scale for bound in (column.lower, column.upper))
        for row in draft.rows:
            if value := row.terms.get(at):
                row.terms[at] = value * scale
                row.lower, row.upper = row.lower - value * shift, row.upper - value * shift
    if draft.has("shuffled columns", 0.5):
        order = draft.random.sample(range(len(draft.columns)), len(draft.columns))
        draft.columns = [draft.columns[at] for at in order]
        for row in draft.rows:
            row.terms = {order.index(at): value for at, value in row.terms.items()}


def _disguise_rows(draft):
    scales = SCALES if draft.has("scaled rows", 0.3) else [1]
    signs = [1, -1] if draft.has("negated rows", 0.5) else [1]
    for row in draft.rows:
        scale = draft.random.choice(scales) * draft.random.choice(signs)
        row.terms = {at: value * scale for at, value in row.terms.items()}
        row.lower, row.upper = sorted((row.lower * scale, row.upper * scale))
    if draft.has("shuffled rows", 0.5):
        draft.random.shuffle(draft.rows)
