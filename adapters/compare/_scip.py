"""SCIP's lifted flow covers, with its other cuts, its heuristics and nearly all of its presolve off."""

from __future__ import annotations

import re
from time import perf_counter
from typing import Any, cast

import pyscipopt

from flowcuts.model import LinearModel

from .._solvers.job import Link, Milp, finite
from .._solvers.scip import load

_FLOW_COVERS_ALONE = {
    # The aggregation separator does the work, for those of its three families that are switched on.
    "separating/aggregation/freq": 0,
    "separating/flowcover/freq": 0,
    # Only this presolve tells SCIP which rows are variable upper bounds. It also tightens their
    # capacities, as our own families do.
    "presolving/maxrounds": -1,
    "constraints/linear/maxprerounds": -1,
    "constraints/varbound/maxprerounds": -1,
    "presolving/donotaggr": True,
    "presolving/donotmultaggr": True,
    # Nothing else may raise the bound, so there is no strong branching and no use of the objective.
    "limits/nodes": 1,
    "branching/mostinf/priority": 1_000_000,
    "conflict/enable": False,
    "misc/usesymmetry": 0,
    "misc/scaleobj": False,
    "misc/allowstrongdualreds": False,
    "misc/allowweakdualreds": False,
    "misc/catchctrlc": False,
    "propagating/maxroundsroot": 0,
}


def loop_scip(model: LinearModel, link: Link) -> None:
    scip, _ = load(cast(Milp, model))
    for switch_off in (scip.setPresolve, scip.setHeuristics, scip.setSeparating):
        switch_off(pyscipopt.SCIP_PARAMSETTING.OFF)
    scip.setParams({key: -1 for key in scip.getParams() if re.fullmatch(r"propagating/\w+/freq", key)})
    scip.setParams(_FLOW_COVERS_ALONE)
    watcher = _Watcher(link)
    scip.includeSepa(watcher, "watcher", "reports each round", priority=1_000_000, freq=0)
    getattr(scip, "optimizeNogil", scip.optimize)()
    if scip.getStatus() in ("optimal", "nodelimit"):
        watcher.tell()


class _Watcher(pyscipopt.Sepa):
    """A separator that adds nothing. SCIP calls it first in every round."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._started = perf_counter()
        self._told: tuple[float, int] | None = None

    def sepaexeclp(self) -> dict[str, Any]:
        self.tell()
        if self._link.is_stopped:
            self.model.interruptSolve()
        return {"result": pyscipopt.SCIP_RESULT.DIDNOTRUN}

    def tell(self) -> None:
        scip = self.model
        bound = finite(scip.getDualbound())
        cuts = scip.getNCutsApplied() if self._told else 0  # SCIP has no count if its presolve solved it
        if bound is not None and (bound, cuts) != self._told:
            self._told = (bound, cuts)
            self._link.tell((bound, cuts, perf_counter() - self._started))
