"""The ascent to the commodity bound, and what it tells about the model's columns."""

from __future__ import annotations

import copy
import math

import numpy as np

from flowcuts._budget import Budget
from flowcuts._decomposition.commodities.cuts import cuts_at
from flowcuts._decomposition.commodities.formulation import Formulation
from flowcuts._decomposition.commodities.lagrangian import Lagrangian
from flowcuts._decomposition.commodities.pruning import prune
from flowcuts._decomposition.volume import Volume
from flowcuts._types import Floats, Ints
from flowcuts.cuts import Cuts

PRUNED_FROM = 100_000  # pairs
_ROUND = 50  # passes between two proofs of the bound
_GLANCE = 10  # passes between two looks at a pruned ascent, whose round ends early once it has risen by
_SUSPECT_RISE = 0.1
_MOST_PASSES = 5000
_QUIET_ROUNDS = 4  # the ascent ends once so many rounds together gain under `_SMALL_GAIN` of the bound
_SMALL_GAIN = 2e-5
_FINE_STEP = 1e-3  # with longer steps, a pause in the gains says nothing
_FIRST_STEP = 0.1
_WARM_STEP = 0.02
_PATIENCE = 10
_RETREATS = (0.0, 1e-4, 1e-3, 1e-2, 0.1)
_MARGIN = 2.0  # mean prices of a link, by which a path may lose and stay
_PRUNING_WORK = 3.0  # sweeps
_ROW_SCALE = 1.5  # beside a link's; or more where there are many links for each row, which it must outweigh
_LINKS_FOR_A_SCALE = 25
_FREE_SHARE = 0.1  # of a commodity's cost on an arc: the first price of a gate that costs nothing


class CommodityBound:
    """`value` is a proved dual bound, as if minimising. It is inf if fixed switches cut a demand off."""

    def __init__(self, form: Formulation, pruned_from: int = PRUNED_FROM) -> None:
        self.form = form
        self.value = -math.inf
        self._lagrangian = Lagrangian(form)
        self._links = np.arange(len(form.pairs.gates))  # those that the volume algorithm prices now
        self._lives = None
        if len(form.pairs.pairs) >= pruned_from:
            self._lives = np.zeros(len(form.pairs.pairs), np.uint8)
        self._history: list[float] = []  # `value` after each round
        self._work = 0.0
        start, magnitude = _first_prices(form)
        lower, upper = self._ranges()
        self._volume = Volume(
            self._lagrangian,
            start,
            len(form.variables),
            lower=lower,
            upper=upper,
            step=_FIRST_STEP,
            magnitude=magnitude,
            patience=_PATIENCE,
            weighs_cost=True,
        )
        self._proof = self._volume.multipliers.copy()  # the multipliers behind `value`, for all links

    @property
    def passes(self) -> int:
        return self._volume.passes

    @property
    def switches(self) -> Ints:
        """The model's columns that are in the gate of some link."""
        form = self.form
        return form.reduced.columns[np.unique(form.gates.matrix[np.unique(form.pairs.gates)].indices)]

    @property
    def row_prices(self) -> Floats:
        """Those behind `value`, of the formulation's rows."""
        return self._proof[: self.form.num_priced_rows]

    @property
    def work_for_a_pass(self) -> float:
        """On average so far, with the proofs and the pruning."""
        return self._work / max(self.passes, 1)

    @property
    def has_converged(self) -> bool:
        history = self._history
        if self.value == math.inf or self._volume.has_converged or len(history) * _ROUND > _MOST_PASSES:
            return True
        if len(history) <= _QUIET_ROUNDS or self._volume.step > _FINE_STEP:
            return False
        return history[-1] - history[-1 - _QUIET_ROUNDS] <= _SMALL_GAIN * abs(history[-1])

    def ascend(self, budget: Budget, passes: int = _MOST_PASSES, target: float = math.inf) -> float:
        """Raise `value` for at most so many passes, or until it reaches the target."""
        spent = budget.spent
        if not self._history:
            self._review(budget)
        for done in range(0, passes, _ROUND):
            if self.has_converged or self.value >= target or budget.is_spent:
                break
            self._run_round(budget, min(_ROUND, passes - done), target)
            self._review(budget)
        self._work += budget.spent - spent
        return self.value

    def fixed(self, columns: Ints, values: Floats, step: float = _WARM_STEP) -> CommodityBound:
        """A copy that goes on from these prices, with integer columns of the model fixed. Call its `ascend`.

        Its value and its cuts hold only under that fixing. Columns that the presolve removed are ignored.
        """
        form = self.form
        variable_of = np.full(form.model.num_columns, -1)
        variable_of[form.reduced.columns[form.placement.others]] = np.arange(
            form.network.num_arcs, len(form.variables)
        )
        chosen = variable_of[columns]
        variables = self._lagrangian.variables.copy()
        variables["lower"][chosen[chosen >= 0]] = np.asarray(values)[chosen >= 0]
        variables["upper"][chosen[chosen >= 0]] = np.asarray(values)[chosen >= 0]
        gates = -form.rows.matrix[form.num_priced_rows :]
        widest = (
            form.gates.constant
            + gates.maximum(0) @ variables["upper"]
            + gates.minimum(0) @ variables["lower"]
        )
        is_closed = np.append(widest <= 0, False)[form.network.closing["gate"]]
        variables["cost"][np.flatnonzero(is_closed)] = np.inf

        twin = copy.copy(self)
        twin._lagrangian = copy.copy(self._lagrangian)
        twin._lagrangian.variables = variables
        twin._lives = None if self._lives is None else self._lives.copy()
        twin._history = []
        twin._volume = self._volume.copy()
        twin._volume.evaluate = twin._lagrangian
        twin._volume.restart(step)
        return twin

    def averages(self) -> Floats:
        """The averaged switches and flows, in the model's columns: nearly a solution of the relaxation."""
        placement = self.form.placement
        return self.form.reduced.expand(placement.matrix @ self._volume.average + placement.shift)

    def reduced_costs(self) -> Floats:
        """Each column's cost at the prices behind `value`, as if minimising.

        A flow's has the prices of its capacities and side rows, but no toll. A switch's is less the prices of
        its links, and `value` rises by at least its size if the switch is forced the other way.
        """
        self._lagrangian.bound(self._proof)
        priced = self._lagrangian.priced
        return self._in_columns(np.sign(priced.costs) * np.maximum(np.abs(priced.costs) - priced.doubts, 0))

    def tolls(self) -> Floats:
        """What the links charge for a unit of each flow column: the most, over the commodities on it."""
        pairs = self.form.pairs.pairs
        tolls = np.zeros(len(self.form.variables))
        np.maximum.at(
            tolls, pairs["arc"], pairs["weight"] * self._proof[self.form.num_priced_rows :][pairs["link"]]
        )
        return self._in_columns(tolls)

    def cuts(self) -> Cuts:
        """Rows that hold for any objective, and with which the LP reaches `value`."""
        if not math.isfinite(self._lagrangian.bound(self._proof)):
            return Cuts()
        return cuts_at(self._lagrangian, self._proof)

    def _in_columns(self, costs: Floats) -> Floats:
        placed = self.form.placement.matrix
        in_columns = np.zeros(self.form.model.num_columns)
        in_columns[self.form.reduced.columns] = costs[placed.indices] / placed.data
        return in_columns

    def _run_round(self, budget: Budget, passes: int, target: float) -> None:
        """A pruned relaxation may have no solution, and then its value would rise without end."""
        volume = self._volume
        start = volume.run(budget, 0)
        volume.work = self._lagrangian.work
        ceiling = math.inf if self._lives is None else start + _SUSPECT_RISE * abs(start)
        for done in range(0, passes, _GLANCE):
            if volume.run(budget, min(_GLANCE, passes - done), target) > ceiling:
                break

    def _review(self, budget: Budget) -> None:
        """Prove the bound by a sweep of all pairs, and choose the pairs and the scales for the next round."""
        multipliers = self._for_all_links(self._volume.multipliers)
        value, proof = self._prove(multipliers, budget)
        has_strayed = proof is multipliers and -math.inf < value < self.value
        if value > self.value:
            self.value = value
            self._proof = proof
        self._history.append(self.value)
        mean = self._mean_toll(multipliers[self.form.num_priced_rows :])
        if self._lives is not None:
            budget.charge(_PRUNING_WORK * self._lagrangian.work)
            self._prune(multipliers, _MARGIN * mean, has_strayed)
        self._volume.scales = self._scales(mean)

    def _prove(self, multipliers: Floats, budget: Budget) -> tuple[float, Floats]:
        """A bound, and the multipliers that give it.

        The best prices leave an unbounded column all but free, and often a little less. Lower ones do not.
        """
        rows = self.form.rows
        proof = multipliers
        for retreat in _RETREATS:
            if retreat:
                proof = (1 - retreat) * multipliers
                proof[: len(rows.lowest)] = proof[: len(rows.lowest)].clip(rows.lowest, rows.highest)
            value = self._lagrangian.bound(proof)
            budget.charge(self._lagrangian.work)
            if value > -math.inf:
                break
        return value, proof

    def _mean_toll(self, tolls: Floats) -> float:
        if tolls.any():
            return float(tolls.sum() / np.count_nonzero(tolls))
        return (abs(self.value) if 0 < abs(self.value) < math.inf else 1.0) / len(tolls)

    def _prune(self, multipliers: Floats, margin: float, has_strayed: bool) -> None:
        """An ascent that has strayed learns the paths that it lacked, and goes back to the best prices."""
        assert self._lives is not None
        form = self.form
        volume = self._volume
        count = form.num_priced_rows
        # A link that comes back has carried nothing, so its averaged slope is that of its gate.
        slopes = form.rows.matrix @ volume.average - form.rows.limit
        direction = np.concatenate([volume.direction[:count], slopes[count + form.pairs.gates]])
        direction[count + self._links] = volume.direction[count:]
        self._lagrangian.pairs, self._links = prune(
            form.pairs,
            form.commodities,
            self._lagrangian.graph,
            multipliers[count:],
            margin,
            self._lives,
            not has_strayed,
        )
        if has_strayed:
            multipliers = self._proof
        kept = np.concatenate([np.arange(count), count + self._links])
        lower, upper = self._ranges()
        volume.replace_multipliers(multipliers[kept], direction[kept], lower=lower, upper=upper)

    def _for_all_links(self, multipliers: Floats) -> Floats:
        count = self.form.num_priced_rows
        whole = np.zeros(count + len(self.form.pairs.gates))
        whole[:count] = multipliers[:count]
        whole[count + self._links] = multipliers[count:]
        return whole

    def _ranges(self) -> tuple[Floats, Floats]:
        links = (0, len(self._links))
        rows = self.form.rows
        return np.pad(rows.lowest, links), np.pad(rows.highest, links, constant_values=np.inf)

    def _scales(self, mean: float) -> Floats:
        """Large prices take longer steps. A row counts as a link once it is divided by its typical term."""
        typical = self.form.rows.typical
        worth = np.abs(self._volume.multipliers)
        worth[: len(typical)] *= typical
        scales = np.sqrt(worth / mean + 0.3)
        links_for_a_row = len(self.form.pairs.gates) / max(len(typical), 1)
        scales[: len(typical)] *= max(_ROW_SCALE, links_for_a_row / _LINKS_FOR_A_SCALE) / typical**2
        return scales


def _first_prices(form: Formulation) -> tuple[Floats, float]:
    """Multipliers that share each gate's cost equally among its links; and the size of a typical cost."""
    on_gates = -(form.rows.matrix @ form.variables["cost"])[form.num_priced_rows :]
    on_gates /= np.diff(form.gates.matrix.indptr) ** 2
    arcs = form.variables[: form.network.num_arcs]
    costs = arcs["size"] * form.needs.smallest.clip(max=form.needs.largest)
    on_flows = float(np.median(costs[costs > 0])) if costs.any() else 0.0
    gates = form.pairs.gates
    tolls = np.where(on_gates > 0, on_gates, _FREE_SHARE * on_flows)[gates] / np.bincount(gates)[gates]
    return np.concatenate([np.zeros(form.num_priced_rows), tolls]), float(max(on_gates.max(), on_flows))
