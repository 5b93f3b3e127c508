"""Runs of annealing for a design, which follow a relaxation if there is one."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from flowcuts._budget import Budget
from flowcuts._decomposition.design.moves import Memory, Wants, anneal, construct
from flowcuts._decomposition.design.problem import Design
from flowcuts._decomposition.design.routing import first_levels, new_routing, per_flow
from flowcuts._decomposition.draws import new_draws
from flowcuts._sparse import Segments, starts_of, take_segments
from flowcuts._types import Bools, Floats, Ints

_HOT = 0.6  # of the mean cost of an open link's last level
_COLD = 0.05
_STAGES = 40  # temperatures in a run, at least
_STAGE_WORK = 30_000  # at most, so that a time limit is soon seen
_USED = 0.02  # a relaxation uses a link that it opens this far, or an arc with this share of the commodity
_NEARLY_PAID = 0.4  # a link is promising also if the prices leave no more than this share of its cost
_OPEN = 0.4  # a run starts with the links that the relaxation opens this far

_COUNT_WORK = 0.016  # for each operation that the kernels count
_LINK_WORK = 600.0
_DEMAND_WORK = 400.0
_ARC_WORK = 0.3
_PATH_WORK = 0.1  # for each arc, in a search of all commodities


class Guide(NamedTuple):
    """What a relaxation says of each column of the user's model, as if minimising."""

    values: Floats
    costs: Floats | None = None  # a flow's has the prices of capacity, and a module's is less the tolls
    tolls: Floats | None = None  # what a unit of a flow pays towards its link


class DesignSearch:
    """`favoured` marks the design's arcs that the relaxation uses."""

    def __init__(
        self, design: Design, random: np.random.Generator, guide: Guide | None, budget: Budget
    ) -> None:
        self.design = design
        self._draws = new_draws(random)
        self._routing, self._order = new_routing(design)
        self._memory = Memory.of(self._routing)
        arcs = self._routing.arcs
        links = self._routing.links
        levels = self._routing.levels
        self._origins = np.unique(self._routing.demands["origin"])
        self._routing.nodes["estimate"] = self._distances(arcs["cost"], self._origins, backwards=False)
        self._tolls = per_flow(design, links, levels, levels["cost"][first_levels(links)])
        self.favoured = np.zeros(len(self._tolls), bool)
        links["is_promising"] = True
        if guide is not None:
            self._follow(guide)
        self._wants = self._find_wants(budget)
        budget.charge(2000 + _ARC_WORK * len(arcs))

    @property
    def short_run(self) -> float:
        """The work of a run that tries each link some dozens of times."""
        return _LINK_WORK * len(self._routing.links) + _DEMAND_WORK * len(self._routing.demands)

    def anneal(self, budget: Budget) -> Floats:
        """One run from a fresh start, which cools as it spends this finite budget.

        It returns its best point of the design's model, which may leave some demand unserved.
        """
        routing = self._routing
        walk = routing.walk[0]
        self._construct()
        heat = self._heat()
        stages = max(_STAGES, int(budget.work_left / _STAGE_WORK))
        for stage, share in enumerate(np.geomspace(_HOT, _COLD, stages)):
            counts = int(budget.work_left / (stages - stage) / _COUNT_WORK)
            anneal(routing, self._memory, self._wants, share * heat, counts, self._draws)
            budget.charge(30 + _COUNT_WORK * walk["work"])
            walk["work"] = 0
            if budget.is_spent:
                break
        return self._best_point()

    def _follow(self, guide: Guide) -> None:
        design = self.design
        links = self._routing.links
        columns = design.presolved.columns
        flows = columns[design.commodities.columns]
        unit = design.commodities.flow_per_column * design.directions[design.commodities.columns]
        modules = np.flatnonzero(design.links.of_column >= 0)
        owner = design.links.of_column[modules]
        links["usage"] = np.clip(np.bincount(owner, guide.values[columns[modules]], len(links)), 0, 1)
        totals = design.commodities.totals[design.commodities.of_arc]
        self.favoured = guide.values[flows] * unit > _USED * totals
        if guide.costs is not None:
            is_nearly_paid = guide.costs[columns[modules]] <= _NEARLY_PAID * design.model.cost[modules]
            links["is_promising"] = links["usage"] > _USED
            links["is_promising"][owner[is_nearly_paid]] = True
            arcs = self._routing.arcs
            arcs["price"] = np.maximum(self._by_arc(guide.costs[flows] / unit) - arcs["cost"], 0)
        if guide.tolls is not None:
            self._tolls = guide.tolls[flows] / unit

    def _construct(self) -> None:
        links = self._routing.links
        walk = self._routing.walk[0]
        walk["best_cost"] = math.inf
        walk["price_share"] = 1.0
        walk["charge_share"] = walk["return_share"] = 0.8
        walk["is_narrow"] = walk["splits"] = False
        links["prepaid"] = np.where(links["usage"] > _OPEN, first_levels(links), links["bottom"])
        construct(self._routing, self._memory, self._draws)
        links["prepaid"] = links["bottom"]

    def _heat(self) -> float:
        """The mean cost of an open link's last level. Where links are free, a tenth of its flow's."""
        links = self._routing.links
        arcs = self._routing.arcs
        levels = links["level"][links["level"] > links["bottom"]]
        costs = self._routing.levels["cost"]
        total = np.sum(costs[levels] - costs[levels - 1]) or 0.1 * np.sum(arcs["cost"] * arcs["flow"])
        return float(total / max(len(levels), 1))

    def _best_point(self) -> Floats:
        demands = self._routing.demands
        starts = np.column_stack([demands["first"], demands["first"] + demands["best_count"]]).ravel()
        legs = self._memory.best_legs[take_segments(starts, np.arange(0, len(starts), 2))[1]]
        flow = np.bincount(self._order[legs["arc"]], legs["amount"], len(self._order)).astype(float)
        return self.design.point_of(flow[: len(self.favoured)], self._routing.links["best"])

    def _by_arc(self, of_design: Floats | Bools) -> Floats:
        return np.pad(of_design.astype(float), (0, len(self._order) - len(of_design)))[self._order]

    def _distances(self, lengths: Floats, ends: Ints, backwards: bool) -> Floats:
        """From the nearest of these nodes, or to it."""
        from scipy.sparse.csgraph import dijkstra  # slow to import, and many models never need it

        nodes = self._routing.nodes
        entering = (
            lengths.copy(),
            self._routing.arcs["tail"].copy(),
            np.append(nodes["first"], nodes["end"][-1]),
        )
        graph = sparse.csr_array(entering, (len(nodes), len(nodes)))
        return dijkstra(graph if backwards else graph.T.tocsr(), indices=ends, min_only=True)

    def _find_wants(self, budget: Budget) -> Wants:
        """A demand wants the links that its cheapest route at the prices would take but for their toll."""
        routing = self._routing
        arcs = routing.arcs
        sinks = routing.demands["sink"]
        heads = np.repeat(np.arange(len(routing.nodes)), routing.nodes["end"] - routing.nodes["first"])
        lengths = arcs["cost"] + arcs["price"]
        tolled = lengths + self._by_arc(self._tolls)
        from_origin = self._distances(tolled, self._origins, backwards=False)
        commodity = self.design.commodities.of_node
        is_favoured = self._by_arc(self.favoured) > 0
        pairs = [np.zeros(0, np.int64)]
        waiting = np.arange(len(sinks))
        while len(waiting) and not budget.is_spent:
            # The commodities' graphs are apart, so one search serves a demand of each.
            served, first = np.unique(commodity[sinks[waiting]], return_index=True)
            of_commodity = np.full(len(commodity), -1)
            of_commodity[served] = waiting[first]
            demand = of_commodity[commodity[heads]]
            to_sink = self._distances(tolled, sinks[waiting[first]], backwards=True)
            is_short = (
                from_origin[arcs["tail"]] + lengths + to_sink[heads]
                <= (1 + 1e-9) * from_origin[sinks[demand]]
            )
            is_wanted = (is_short | is_favoured) & (demand >= 0) & (arcs["link"] < len(routing.links) - 1)
            pairs.append(demand[is_wanted] * len(routing.links) + arcs["link"][is_wanted])
            waiting = np.delete(waiting, first)
            budget.charge(300 + _PATH_WORK * len(arcs))
        demand, link = np.divmod(np.unique(np.concatenate(pairs)), len(routing.links))
        by_demand = Segments(starts_of(np.bincount(demand, minlength=len(sinks))), link)
        starts = starts_of(np.bincount(link, minlength=len(routing.links)))
        return Wants(by_demand, Segments(starts, demand[np.argsort(link, kind="stable")]))
