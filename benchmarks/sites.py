"""Heat and power sites over any horizon, in each form that the priced hull covers.

A CHP unit with a minimum load and a start-up cost feeds a heat tank, beside a boiler and the grid.

    python -m benchmarks.sites battery --hours 720 -o month.mps
    python -m benchmarks.sites "battery,ramps,cap" --hours 8760 --series boiler_year.mps.gz -o year.mps
"""

from __future__ import annotations

import argparse
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from scipy import sparse

from benchmarks.sites_series import series
from flowcuts import LinearModel
from flowcuts._types import Floats, Ints
from flowcuts.adapters.files import read_model, write_model

FORMS = {
    "tank": "the heat tank alone",
    "battery": "a battery as well",
    "two_tanks": "a second, slower heat store",
    "ramps": "limits on how fast the CHP unit's output changes",
    "cap": "a cap on emissions over the horizon",
    "cyclic": "a battery, and both stores end as they start",
    "up_down": "a battery, and minimum up and down times",
    "sized": "the tank's size is a decision",
    "own_units": "two more tanks, each fed by an on/off unit of its own",
    "fuel_cap": "a battery, and a cap on the CHP unit's fuel over the horizon",
    "emission_cap": "a battery, and the cap on emissions",
    "heat_pump": "a battery, and an on/off heat pump beside the CHP unit",
}
Term = tuple[float | Floats, Ints]


def _demand_in(source: Path, hours: int, seed: int) -> Floats:
    """With the shape of a one-store model's right sides, from the month that the seed names."""
    given = read_model(source)
    demand = np.abs(given.row_lower[given.row_lower == given.row_upper])
    demand = np.resize(np.roll(demand, -720 * seed), hours)
    return 4 * demand / demand.mean()


class _Builder:
    """Columns and rows come an hour each. Column -1 stands for nothing, as before the first hour."""

    def __init__(self, hours: int, is_cyclic: bool) -> None:
        self.hours, self._is_cyclic = hours, is_cyclic
        self._columns: list[tuple[str, float, float, bool]] = []
        self._rows: list[tuple[str, float, float]] = []
        self._entries: list[np.ndarray] = []

    def columns(self, name: str, upper: float, cost: float | Floats = 0, integer: bool = False) -> Ints:
        first, costs = len(self._columns), np.broadcast_to(cost, self.hours)
        self._columns += [(f"{name}_{t}", upper, costs[t], integer) for t in range(self.hours)]
        return first + np.arange(self.hours)

    def size(self, name: str, upper: float, cost: float) -> Ints:
        self._columns.append((name, upper, cost, False))
        return np.full(self.hours, len(self._columns) - 1)

    def rows(self, name: str, terms: list[Term], low: float | Floats, high: float | Floats) -> None:
        self._add(len(self._rows) + np.arange(self.hours), terms)
        limits = np.broadcast_to(low, self.hours), np.broadcast_to(high, self.hours)
        self._rows += [(f"{name}_{t}", limits[0][t], limits[1][t]) for t in range(self.hours)]

    def total(self, name: str, terms: list[Term], high: float) -> None:
        self._add(np.full(self.hours, len(self._rows)), terms)
        self._rows.append((name, -np.inf, high))

    def _add(self, rows: Ints, terms: list[Term]) -> None:
        for value, columns in terms:
            self._entries.append(np.array(np.broadcast_arrays(value, rows, columns))[:, columns >= 0])

    def before(self, columns: Ints, hours: int = 1) -> Ints:
        return np.append(np.full(hours, -1), columns)[: self.hours]

    def store(self, name: str, level: Ints, keeps: float, rate: float, efficiency: float) -> list[Term]:
        """Returns what it gives to its bus."""
        charge, discharge = (self.columns(f"{name}_{way}", rate) for way in ("charge", "discharge"))
        flows = [(efficiency, charge), (-1 / efficiency, discharge)]
        earlier = np.roll(level, 1) if self._is_cyclic else self.before(level)
        self.rows(f"{name}_balance", [(keeps, earlier), (-1, level), *flows], 0, 0)
        return [(-1, charge), (1, discharge)]

    def unit(self, name: str, low: float, high: float, costs: tuple[float, ...]) -> tuple[Ints, Ints, Ints]:
        """Its output, status and start-ups, at these three costs."""
        output, on = (
            self.columns(f"{name}_heat", np.inf, costs[0]),
            self.columns(f"{name}_on", 1, costs[1], True),
        )
        start = self.columns(f"{name}_start", 1, costs[2])
        self.rows(f"{name}_most", [(1, output), (-high, on)], -np.inf, 0)
        self.rows(f"{name}_least", [(1, output), (-low, on)], 0, np.inf)
        self.rows(f"{name}_starts", [(1, start), (-1, on), (1, self.before(on))], 0, np.inf)
        return output, on, start

    def model(self) -> LinearModel:
        names, upper, cost, integer = zip(*self._columns, strict=True)
        row_names, row_lower, row_upper = zip(*self._rows, strict=True)
        values, rows, columns = np.hstack(self._entries)
        places = rows.astype(np.int32), columns.astype(np.int32)
        return LinearModel(
            sparse.csr_array((values, places), (len(row_names), len(names))),
            *map(np.array, (row_lower, row_upper, np.zeros(len(names)), upper, integer, cost)),
            row_names=row_names,
            column_names=names,
        )


def site(forms: str | Iterable[str], hours: int, seed: int = 0, source: Path | None = None) -> LinearModel:
    """`forms` are among `FORMS`, and may be combined."""
    has = set(forms.split(",") if isinstance(forms, str) else forms)
    if unknown := has - set(FORMS):
        raise ValueError(f"unknown forms {sorted(unknown)}: choose from {', '.join(FORMS)}")
    data, build = series(hours, seed), _Builder(hours, "cyclic" in has)
    if source is not None:
        data = data._replace(heat=_demand_in(source, hours, seed))
    chp, on, start = build.unit("chp", 6, 12, (52, 110, 350))
    boiler = build.columns("boiler_heat", np.inf, 62)
    bought, sold = build.columns("bought", 20, data.price + 45), build.columns("sold", 20, -0.7 * data.price)
    heat: list[Term] = [(1, chp), (1, boiler)]
    power: list[Term] = [(0.6, chp), (1, bought), (-1, sold)]

    level = build.columns("tank_level", np.inf if "sized" in has else 30)
    heat += build.store("tank", level, 0.995, 10, 1)
    if "sized" in has:
        build.rows("tank_room", [(1, level), (-1, build.size("tank_size", 80, 0.7 * hours))], -np.inf, 0)
    if has & {"battery", "cyclic", "up_down", "fuel_cap", "emission_cap", "heat_pump"}:
        power += build.store("battery", build.columns("battery_level", 6), 1, 2, 0.95)
    if "two_tanks" in has:
        heat += build.store("pit", build.columns("pit_level", 60), 0.999, 1.5, 0.97)
    if "ramps" in has:
        change = [(1, chp), (-1, build.before(chp))]
        build.rows("ramp_up", [*change, (-5, start)], -np.inf, 2)
        build.rows("ramp_down", [*change, (-5, on)], -7, np.inf)
    if "up_down" in has:
        starts = [(1.0, build.before(start, lag)) for lag in range(4)]
        build.rows("up_time", [*starts, (-1, on)], -np.inf, 0)
        build.rows("down_time", [*starts[:3], (1, build.before(on, 3))], -np.inf, 1)
    if "heat_pump" in has:
        pump = build.unit("pump", 2.5, 5, (0, 10, 40))[0]
        heat.append((1, pump))
        power.append((-1 / 3, pump))
    if "fuel_cap" in has:
        build.total("fuel", [(1.7, chp), (2, on)], data.heat.sum())
    if has & {"cap", "emission_cap"}:
        emissions = [(0.4, chp), (0.8, on), (0.22, boiler), (0.1, bought)]
        build.total("emissions", emissions, 0.36 * data.heat.sum() + 0.05 * data.power.sum())
    for name, low, high, costs in (("wood", 2, 4, (18, 35, 120)), ("straw", 1.5, 3, (15, 30, 90))):
        if "own_units" in has:
            output, level = build.unit(name, low, high, costs)[0], build.columns(f"{name}_level", 3 * high)
            drawn = build.columns(f"{name}_drawn", low / 2)
            build.rows(
                f"{name}_balance", [(0.99, build.before(level)), (-1, level), (1, output), (-1, drawn)], 0, 0
            )
            heat.append((1, drawn))
    build.rows("heat", heat, data.heat, data.heat)
    build.rows("power", power, data.power, data.power)
    return build.model()


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.sites", description=__doc__)
    parser.add_argument("forms", help=f"with commas between them, among {', '.join(FORMS)}")
    parser.add_argument("--hours", type=int, default=720)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--series", type=Path, help="a one-store model whose equations hold the heat demand")
    parser.add_argument("-o", "--output", type=Path, required=True)
    given = parser.parse_args(arguments)
    write_model(site(given.forms, given.hours, given.seed, given.series), given.output)


if __name__ == "__main__":
    main()
