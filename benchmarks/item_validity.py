"""Check the decomposition by item on seeded random plans. Exits with 1 if a check fails.

`plans` holds each bound and cut of tiny plans against the exact oracle, a fifth of them with noise in the
data. `faults` seeds one slip at a time in a copy of flowcuts, which that check must then catch.
"""

from __future__ import annotations

import argparse
from collections import Counter
from contextlib import suppress
from itertools import count

from benchmarks.fault_list import Fault
from benchmarks.faults import output_with
from benchmarks.records import markdown
from tests.decomposition.item_fuzz import FEATURES, NOISE, check_seed

_HUNT_SECONDS = 300


def _slip(file: str, name: str, right: str, wrong: str, *having: str) -> Fault:
    return Fault(f"_decomposition/items/{file}.py", name, right, wrong, having)


FAULTS = [
    _slip(
        "lagrangian",
        "noise may put a link out of reach",
        "- self.items.link_room *",
        "- 0 *",
        NOISE,
        "set-ups that exclude each other",
    ),
    _slip(
        "plants",
        "an item with no demand needs a source",
        " if has_demand else 0.0",
        "",
        "plants with no demand",
    ),
    _slip(
        "minimum_lots",
        "every lot is as large as the largest minimum",
        "np.minimum.reduceat(sizes, firsts)",
        'np.maximum.reduceat(arcs["least"], firsts)',
        "minimum lot",
    ),
    _slip(
        "chains",
        "lots are counted upwards only",
        "times * lots[owner]",
        "np.maximum(times, 0) * lots[owner]",
        "minimum lot",
    ),
    _slip("rows", "a fixed column stays out of the limits", "model.row_upper - taken", "model.row_upper + 0"),
    _slip(
        "rows",
        "a running total keeps its whole demand",
        "balances.right - earlier @",
        "balances.right + 0 * earlier @",
        "running totals",
    ),
    _slip(
        "rows",
        "a surplus has the wrong sign",
        "diags_array(side,",
        "diags_array(-side,",
        "inequality balances",
    ),
    _slip(
        "networks",
        "a capacity keeps its column's unit",
        "(high - low) * np.abs(weight)",
        "high - low",
        "limit on stock",
        "scaled columns",
    ),
    _slip(
        "networks",
        "a safety stock is no demand",
        "balances.right - balances.matrix @ origin",
        "balances.right",
        "safety stock",
    ),
    _slip(
        "networks",
        "noise needs a set-up",
        "self.error + by_item(TOLERANCE)",
        "0 * self.error",
        NOISE,
        "opening stock",
    ),
    _slip(
        "structure",
        "each of two periods pays a set-up that they share",
        "is_local[is_local] = _all_agree(most.switch[is_local], place[is_local])",
        "pass",
        "one set-up for two periods",
    ),
    _slip("arcs", "a set-up that pays for itself counts for nothing", "least += cost[switch]", "pass"),
    _slip(
        "arcs",
        "flow may gain without end",
        "            return False\n    return True",
        "            return False\n    return False",
        "disposal",
    ),
    _slip(
        "chains",
        "a full store is no level",
        "np.isfinite(marks) & (marks != so_far)",
        "np.isfinite(marks) & (marks < so_far)",
        "limit on stock",
    ),
    _slip(
        "chains",
        "the run that keeps lot sizes gives the bound",
        "if run == first_run:",
        "if True:",
        "minimum lot",
    ),
    _slip(
        "plants",
        "shortest paths take one sweep",
        "for sweep in range(item.nodes):",
        "for sweep in range(1):",
        "plants",
    ),
    _slip("plants", "what a source earns is forgotten", "bound -= profit", "bound -= profit / 2", "plants"),
    _slip(
        "lagrangian",
        "a price counts at the wrong side of its row",
        "prices > 0, self.items.link_lower",
        "prices > 0, self.items.link_upper",
        "least use",
    ),
    _slip(
        "lagrangian", "overtime never pays", "np.where(cost < 0, loose.upper, resting)", "resting", "overtime"
    ),
    _slip(
        "lagrangian",
        "a cut forgets its columns' origins",
        "- np.bincount(owner, shifts, items.count)",
        "- 2 * np.bincount(owner, shifts, items.count)",
        "safety stock",
    ),
]


def check_plans(first_seed: int, wanted: int) -> int:
    """Each plan has one feature in turn, and others by chance. Returns the number of invalid claims."""
    plans_with: Counter[str] = Counter()
    totals: Counter[str] = Counter()
    for seed in count(first_seed):
        having = {FEATURES[seed % len(FEATURES)]} | ({NOISE} if seed % 5 == 0 else set())
        verdict = check_seed(seed, having - {"data from 1e-4 to 1e7"} if NOISE in having else having)
        for fault in verdict.invalid[:1]:
            print(f"seed {seed}: {fault}", flush=True)
        if verdict.families:
            plans_with.update(verdict.features)
            totals.update(verdict.families, plans=1, invalid=len(verdict.invalid))
        if totals["plans"] >= wanted:
            break
    print(markdown(["feature", "plans"], sorted(plans_with.items())))
    summary = (
        "{bounds:,} bounds, {tight:,} of them the optimum, and {decomposition:,} cuts from {plans:,} plans"
    )
    print(f"{summary.format_map(totals)}: {totals['invalid']} invalid")
    return totals["invalid"]


def first_refuted_seed(having: tuple[str, ...]) -> int:
    """A crash does not count."""
    seed = 0
    while True:
        with suppress(ArithmeticError, IndexError, ValueError):
            if check_seed(seed, having).invalid:
                return seed
        seed += 1


def outcome(fault: Fault) -> str:
    code = f"import benchmarks.item_validity as v; print(v.first_refuted_seed({fault.having!r}))"
    said = output_with(fault, code, _HUNT_SECONDS, interprets=True)
    if not said:
        return "MISSED"
    seed = int(said)
    return f"{'INVALID WITHOUT IT' if check_seed(seed, fault.having).invalid else 'caught'} on plan {seed}"


def check_faults() -> int:
    """Returns the number that were missed."""
    missed = 0
    for fault in FAULTS:
        result = outcome(fault)
        missed += not result.startswith("caught")
        print(f"{result}: {fault.name}", flush=True)
    return missed


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.item_validity", description=__doc__)
    parser.add_argument("check", choices=("plans", "faults"))
    parser.add_argument("--count", type=int, default=5000, help="of plans that fall into items")
    parser.add_argument("--seed", type=int, default=0, help="of the first plan")
    given = parser.parse_args(arguments)
    return int((check_plans(given.seed, given.count) if given.check == "plans" else check_faults()) > 0)


if __name__ == "__main__":
    raise SystemExit(main())
