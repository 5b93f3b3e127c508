"""Cuts as a person would write them, in the model's names: `stock_3 + stock_4 >= 8 (1 - setup_5)`."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from flowcuts._paths.found import CHOSEN_IN, CHOSEN_OUT, COUNTED_OUT, ROLES
from flowcuts._root.checking import rows_behind
from flowcuts._types import Ints
from flowcuts.cuts import Cuts
from flowcuts.network import Network

_DIGITS = 8  # few enough to hide the margin for rounding that each cut has
_NOISE = 1e-7  # of the smallest coefficient; a constant below it is that margin alone
_MOST_TERMS = 40  # on one side or in one list. A hull cut has every column of its store
_COVER_SETS = {"S+": CHOSEN_IN, "S-": CHOSEN_OUT, "L-": COUNTED_OUT}
_PACK_SETS = {"S+": CHOSEN_OUT, "S-": CHOSEN_IN}  # a pack is a cover of the mirrored path

Term = tuple[float, str]  # a coefficient and a name, which is empty for a constant


@dataclass(eq=False)
class Listing:
    """What `Report.show_cuts` needs. No name is looked up until it is called."""

    network: Network
    batches: list[Cuts]
    column_name: Callable[[int], str]
    row_name: Callable[[int], str]

    @classmethod
    def of(cls, network: Network, cuts: Cuts) -> Listing:
        return cls(network, [cuts], network.model.column_name, network.model.row_name)

    def entries(self, limit: int) -> list[str]:
        """A few lines for each of the first cuts."""
        places = ((cuts, cut) for cuts in self.batches for cut in range(len(cuts)))
        return [
            "\n  ".join(map(_printable, self._lines(number, cuts, cut)))
            for number, (cuts, cut) in enumerate(islice(places, limit))
        ]

    def _lines(self, number: int, cuts: Cuts, cut: int) -> Iterator[str]:
        family = cuts.family[cut]
        rows = rows_behind(self.network, cuts, cut)
        place = f" on {_listed([self.row_name(row) for row in rows])}" if rows else ""
        yield f"cut {number}: {family}{place}"
        yield self._inequality(*cuts.terms(cut), float(cuts.upper[cut]))
        if cuts.sets is not None and len(members := cuts.sets.segment(cut)):
            yield self._sets(members, _PACK_SETS if family.endswith("pack") else _COVER_SETS)

    def _inequality(self, columns: list[int], coefficients: list[float], upper: float) -> str:
        """Flows stand on the left, most of them with the coefficient 1, and integer columns on the right."""
        model = self.network.model
        terms = dict(zip(columns, coefficients, strict=True))
        left = [column for column in columns if not model.integer[column]] or columns
        right = sorted(terms.keys() - set(left))
        scale = _scale([terms[column] for column in left])
        constant = upper / scale
        if abs(upper) < _NOISE * min(map(abs, coefficients)):
            constant = 0.0
        flows = [(terms[column] / scale, self.column_name(column)) for column in left]
        counts = [(-terms[column] / scale, self.column_name(column)) for column in right]
        is_binary = bool(np.all((model.lower[right] >= 0) & (model.upper[right] <= 1)))
        limit = _with_complements(constant, counts) if is_binary else None
        sense = "<=" if scale > 0 else ">="
        return f"{_sum(_positive_first(flows))} {sense} {limit or _sum([(constant, ''), *counts])}"

    def _sets(self, members: Ints, roles: dict[str, int]) -> str:
        arcs, role_of = np.divmod(members, ROLES)
        sets = {name: [self._flow(arc) for arc in arcs[role_of == role]] for name, role in roles.items()}
        return ", ".join(f"{name} = {{{_listed(flows)}}}" for name, flows in sets.items())

    def _flow(self, arc: int) -> str:
        """An arc goes by its flow, which is mostly one column."""
        flows = self.network.flow_terms
        span = slice(flows.indptr[arc], flows.indptr[arc + 1])
        names = map(self.column_name, flows.indices[span].tolist())
        terms = [*zip(flows.data[span].tolist(), names, strict=True)]
        return _sum([*_positive_first(terms), (float(self.network.flow_offset[arc]), "")])


def _scale(coefficients: list[float]) -> float:
    """The commonest size, or the smallest of those, with the sign that most of the coefficients have."""
    sizes = sorted(map(abs, coefficients))
    uses = Counter(map(_number, sizes))
    size = max(sizes, key=lambda size: uses[_number(size)])
    lead = sum(math.copysign(1, value) for value in coefficients)
    return math.copysign(size, lead or coefficients[0])


def _with_complements(constant: float, binaries: list[Term]) -> str | None:
    """`8 (1 - a - b)` or `8 (1 - a) + 5 (1 - b)`, if such a form uses up the constant."""
    negative = [(-value, name) for value, name in binaries if value < 0]
    others = [(value, name) for value, name in binaries if value > 0]
    if not negative:
        return None
    if all(_number(value) == _number(constant) for value, _ in negative):
        inner = _sum([(1.0, ""), *((-1.0, name) for _, name in negative)])
        return _sum([(constant, f"({inner})"), *others])
    if _number(sum(value for value, _ in negative)) == _number(constant):
        return _sum([*((value, f"(1 - {name})") for value, name in negative), *others])
    return None


def _positive_first(terms: list[Term]) -> list[Term]:
    return sorted(terms, key=lambda term: term[0] < 0)


def _sum(terms: list[Term]) -> str:
    terms = [term for term in terms if term[0]]
    words = []
    for value, name in terms[:_MOST_TERMS]:
        size = _number(abs(value))
        words += ["-" if value < 0 else "+", name if name and size == "1" else f"{size} {name}".rstrip()]
    if len(terms) > _MOST_TERMS:
        words.append(f"+ ... ({len(terms) - _MOST_TERMS} more)")
    if not words:
        return "0"
    return words[0].strip("+") + " ".join(words[1:])


def _listed(names: list[str]) -> str:
    rest = [f"... ({len(names) - _MOST_TERMS} more)"] if len(names) > _MOST_TERMS else []
    return ", ".join(names[:_MOST_TERMS] + rest)


def _number(value: float) -> str:
    return f"{value:.{_DIGITS}g}"


def _printable(line: str) -> str:
    """A name may hold a line break, or a character that steers a terminal."""
    return line if line.isprintable() else repr(line)[1:-1]
