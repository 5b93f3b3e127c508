"""Check the commodity bound and its cuts on seeded random networks. Exits with 1 if a check fails.

`models` holds each bound, also with a fixed switch, and each cut against the exact oracle. `faults` seeds
one slip at a time in a copy of flowcuts, which that check must then catch.
"""

from __future__ import annotations

import argparse
from collections import Counter
from contextlib import suppress
from itertools import count

from benchmarks.fault_list import Fault
from benchmarks.faults import is_caught
from benchmarks.records import markdown
from tests.decomposition.commodity_fuzz import check_seed

_HUNT_SECONDS = 60


def _fault(file: str, name: str, right: str, wrong: str, *having: str) -> Fault:
    return Fault(f"_decomposition/commodities/{file}.py", name, right, wrong, having)


FAULTS = [
    _fault("gates", "a row with room at 0 is a switch", "== 0) & (limit <= 0)", "== 0)", "leaking switch"),
    _fault(
        "gates",
        "a row with overtime is a switch",
        "(sides.number_of(may_be_negative & ~opens) == 0) & ",
        "",
        "overtime",
    ),
    _fault(
        "gates", "an M is halved", "np.abs(values[in_gate]),", "np.abs(values[in_gate]) / 2,", "M that binds"
    ),
    _fault(
        "gates",
        "a size passes on its own limit",
        '["limit"][flows] *= ratio',
        '["limit"][flows] /= ratio**2',
        "size between flows and switch",
        "M that binds",
    ),
    _fault(
        "network", "a gain on a cycle is overlooked", "- 1) > _NO_GAIN", "- 1) > 9", "gain", "two-way edge"
    ),
    _fault(
        "network",
        "a surplus cannot leave",
        "-np.ones(sizes[3])",
        "np.ones(sizes[3])",
        "balance with a surplus",
    ),
    _fault(
        "network",
        "an inflow is limited by the demand alone",
        "outflow[sources[at]] += ratios[at] * upper[arc]",
        "outflow[sources[at]] = max(outflow[sources[at]], ratios[at] * upper[arc])",
    ),
    _fault(
        "network",
        "a supply is sent along one of two ways",
        "len(rounding)) == 1)",
        "len(rounding)) >= 1)",
        "opening stock",
    ),
    _fault(
        "groups",
        "sites in a row are merged",
        "gates.chain[gate], part, level)",
        "gates.chain[gate], part)",
        "shared switch",
    ),
    _fault(
        "groups",
        "the groups of a recipe are merged",
        "has_cycle | has_recipe[part]",
        "has_cycle",
        "levels",
        "shared switch",
    ),
    _fault(
        "pairs",
        "a component that is needed twice counts once",
        "tally.total += ratios[entry] * needs[at]",
        "tally.total = ratios[entry] * needs[at]",
        "levels",
    ),
    _fault(
        "pairs",
        "a link takes the first gate of its chain",
        "member.position > meeting.position",
        "meeting.position == -2",
        "sites",
    ),
    _fault(
        "pairs",
        "a weight is too large by one part in 1e6",
        "member.measure / most",
        "1.000001 * member.measure / most",
    ),
    _fault("paths", "a cycle is relaxed once", "                is_settled = False\n", "", "two-way edge"),
    _fault(
        "lagrangian",
        "an optional sale is forced",
        "commodity.is_optional and value >= 0",
        "commodity.is_optional and value == np.inf",
        "final stock",
    ),
    _fault(
        "lagrangian", "a cycle's negative cost is dropped", "or cost >= doubt)", "or True)", "two-way edge"
    ),
    _fault(
        "rows",
        "overtime does not limit its row's price",
        "np.minimum.at(highest,",
        "np.maximum.at(highest,",
        "overtime",
    ),
    _fault(
        "rows", "an M is lowered too far", "= -most[is_loose]", "= -0.9 * most[is_loose]", "limit on a flow"
    ),
    _fault("cuts", "a supply's price is left out", "-costs[supplies] *", "0 *", "opening stock"),
    _fault(
        "cuts",
        "an inverted switch loses its constant",
        "    lower -= on_gates @ form.gates.constant\n",
        "",
        "inverted switch",
    ),
]


def check_models(first_seed: int, wanted: int) -> int:
    """The number of invalid results, once so many models have had a bound."""
    checked: Counter[str] = Counter()
    invalid = 0
    for seed in count(first_seed):
        verdict = check_seed(seed)
        checked += verdict.families
        for fault in verdict.invalid:
            print(f"seed {seed}: {fault}", flush=True)
        invalid += len(verdict.invalid)
        if checked["bound"] >= wanted:
            break
    print(markdown(["checked", "count"], [*checked.most_common(), ("invalid", invalid)]))
    return invalid


def hunt(having: tuple[str, ...]) -> None:
    """Print the first seed with an invalid result. A crash does not count. It runs beside the faulty copy."""
    for seed in count():
        with suppress(ArithmeticError, IndexError, ValueError):
            if check_seed(seed, having).invalid:
                print(seed)
                return


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.commodity_validity", description=__doc__)
    parser.add_argument("check", choices=("models", "faults"))
    parser.add_argument("--count", type=int, default=5000, help="of models that have a bound")
    parser.add_argument("--seed", type=int, default=0, help="of the first model")
    parser.add_argument("--only", default="", metavar="TEXT", help="the faults with this in their name")
    given = parser.parse_args(arguments)
    if given.check == "models":
        return int(check_models(given.seed, given.count) > 0)
    caught = [
        is_caught(fault, "benchmarks.commodity_validity", check_seed, _HUNT_SECONDS)
        for fault in FAULTS
        if given.only in fault.name
    ]
    return int(not all(caught))


if __name__ == "__main__":
    raise SystemExit(main())
