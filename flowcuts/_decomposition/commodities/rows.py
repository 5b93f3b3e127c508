"""The rows that are priced, over the relaxation's variables: the arcs' flows, and then the other columns."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from flowcuts._decomposition.commodities.gates import Gates
from flowcuts._decomposition.commodities.network import Network
from flowcuts._decomposition.commodities.pairs import Needs
from flowcuts._decomposition.commodities.sides import Sides, UnsuitedError
from flowcuts._feasibility import TOLERANCE
from flowcuts._groups import greatest
from flowcuts._jit import record
from flowcuts._sparse import entry_rows
from flowcuts._types import Bools, Floats, Ints, Records
from flowcuts.model import LinearModel

ROUNDING = 1e-9  # of its terms: by how much each priced cost and limit is moved to the safe side
_STAND_IN = 2.0  # times the value at which a variable would fill one of its rows
_COVERS = 1 - 1e-6

VARIABLE = record(
    cost=np.float64,
    size=np.float64,  # of the cost; it stays finite when an arc is closed
    lower=np.float64,
    upper=np.float64,
    stand_in=np.float64,  # for a bound that is infinite
)


class Rows(NamedTuple):
    """`matrix @ z <= limit`, or `=` where the price may be negative. The gates come last, as `-gate <= 0`."""

    matrix: sparse.csr_array
    limit: Floats
    # Of the limit. It has a solver's tolerance, or data that fit only within that would let a price run away.
    doubt: Floats
    # Without the gates:
    typical: Floats  # the size of its largest term
    lowest: Floats  # price
    highest: Floats


class Placement(NamedTuple):
    """The model's point for the variables z is `matrix @ z + shift`."""

    matrix: sparse.csr_array
    shift: Floats
    others: Ints  # the columns that are no arcs

    @classmethod
    def of(cls, network: Network) -> Placement:
        arcs = np.flatnonzero((network.column >= 0) & ~network.is_copy)
        others = np.setdiff1d(np.arange(len(network.shift)), network.column[arcs])
        columns = np.concatenate([network.column[arcs], others])
        variables = np.concatenate([arcs, network.num_arcs + np.arange(len(others))])
        factors = np.concatenate([1 / network.unit[arcs], np.ones(len(others))])
        shape = (len(network.shift), network.num_arcs + len(others))
        return cls(sparse.csr_array((factors, (columns, variables)), shape), network.shift, others)


class _Block(NamedTuple):
    matrix: sparse.csr_array
    limit: Floats
    doubt: Floats
    is_equation: Bools


def lower_big_m(sides: Sides, gates: Gates, upper: Floats) -> tuple[Sides, Bools]:
    """The sides with each M no larger than all the flows that it closes can be; and which sides changed."""
    values = sides.matrix.data
    is_closing = (gates.of_side >= 0) & ~sides.is_equation
    terms = np.where(values > 0, upper[sides.matrix.indices], 0) * values
    most = (1 + ROUNDING) * (np.bincount(sides.owner, terms, len(sides.limit)) - sides.limit)[sides.owner]
    is_loose = is_closing[sides.owner] & (values < 0) & (most > 0) & (most < -_COVERS * values)
    matrix = sides.matrix.copy()
    matrix.data[is_loose] = -most[is_loose]
    return sides._replace(matrix=matrix), sides.number_of(is_loose) > 0


def implied_by_links(sides: Sides, gates: Gates, need: Floats) -> Bools:
    """The switch rows whose M covers the `need` of all their columns. The links say more than they do."""
    columns = sides.matrix.indices
    values = sides.matrix.data
    count = len(sides.limit)
    gate = gates.of_side[sides.owner]
    is_linked = (gates.first["gate"][columns] == gate) | (gates.second["gate"][columns] == gate)
    needed = np.bincount(
        sides.owner, np.where(values > 0, np.where(is_linked, need[columns], np.inf), 0) * values, count
    )
    smallest_m = -greatest(sides.owner[values < 0], values[values < 0], count, -np.inf)
    is_plain = (gates.of_side >= 0) & ~sides.is_equation & (sides.limit == 0)
    return is_plain & (smallest_m >= _COVERS * needed)


def priced_rows(
    model: LinearModel, sides: Sides, is_priced: Bools, gates: Gates, network: Network, needs: Needs
) -> tuple[Rows, Records, Placement]:
    """The rows, a `VARIABLE` for each of their columns, and the way back. The model is to be minimised."""
    placement = Placement.of(network)
    matrix = sides.matrix[is_priced]
    limit = sides.limit[is_priced]
    doubt = sides.error[is_priced] + ROUNDING * (abs(matrix) @ np.abs(network.shift))
    doubt += TOLERANCE * (sides.number_of(~model.integer[sides.matrix.indices]) > 0)[is_priced]
    width = placement.matrix.shape[1]
    blocks = [
        _Block(
            matrix @ placement.matrix, limit - matrix @ network.shift, doubt, sides.is_equation[is_priced]
        ),
        _arc_limits(model, network, needs, width),
        _copy_equations(network, width),
    ]
    is_equation = np.concatenate([block.is_equation for block in blocks])
    blocks.append(
        _Block(-gates.matrix @ placement.matrix, gates.constant, 0 * gates.constant, is_equation[:0])
    )
    matrix = sparse.vstack([block.matrix for block in blocks], format="csr")
    limit = np.concatenate([block.limit for block in blocks])
    doubt = np.concatenate([block.doubt for block in blocks]) + ROUNDING * np.abs(limit)

    variables = np.zeros(width, VARIABLE)
    variables["cost"] = model.cost @ placement.matrix
    variables["size"] = np.abs(variables["cost"])
    variables["lower"][network.num_arcs :] = model.lower[placement.others]
    variables["upper"] = np.concatenate([network.upper, model.upper[placement.others]])
    usual = np.concatenate([np.minimum(needs.largest, network.upper), model.integer[placement.others]])
    owner = entry_rows(matrix)
    typical = np.maximum(
        greatest(owner, np.abs(matrix.data) * usual[matrix.indices], len(limit), 0.0), abs(limit)
    )
    typical = np.where(typical > 0, typical, greatest(owner, np.abs(matrix.data), len(limit), 0.0))
    filling = greatest(matrix.indices, typical[owner] / np.abs(matrix.data), width, 0.0)
    variables["stand_in"] = _STAND_IN * np.maximum(filling, usual)
    lowest, highest = _price_ranges(matrix, is_equation, variables, network.num_arcs)
    typical = np.maximum(typical[: len(is_equation)], TOLERANCE)
    return Rows(matrix, limit, doubt, typical, lowest, highest), variables, placement


def _arc_limits(model: LinearModel, network: Network, needs: Needs, width: int) -> _Block:
    """The supplies, and those upper bounds of flows that the commodities could exceed."""
    own = np.where(network.column >= 0, (model.upper - network.shift)[network.column] * network.unit, np.inf)
    binds = (own < _COVERS * needs.total) & ~network.is_copy & ~network.is_outlet[network.head]
    arcs = np.flatnonzero(binds | network.is_supply)
    matrix = sparse.csr_array((np.ones(len(arcs)), (np.arange(len(arcs)), arcs)), (len(arcs), width))
    doubt = TOLERANCE * np.where(network.is_supply, network.scale[network.head], network.unit)[arcs]
    return _Block(matrix, network.upper[arcs], doubt, network.is_supply[arcs])


def _copy_equations(network: Network, width: int) -> _Block:
    copies = np.flatnonzero(network.is_tied)
    is_first = (network.column >= 0) & ~network.is_copy
    arc_of = np.zeros(len(network.shift), np.int64)
    arc_of[network.column[is_first]] = np.flatnonzero(is_first)
    arcs = np.concatenate([copies, arc_of[network.column[copies]]])
    values = np.repeat([1.0, -1.0], len(copies)) / network.unit[arcs]
    matrix = sparse.csr_array((values, (np.tile(np.arange(len(copies)), 2), arcs)), (len(copies), width))
    return _Block(matrix, np.zeros(len(copies)), np.zeros(len(copies)), np.ones(len(copies), bool))


def _price_ranges(
    matrix: sparse.csr_array, is_equation: Bools, variables: Records, arcs: int
) -> tuple[Floats, Floats]:
    """An unbounded column in one row only, such as overtime, limits the row's price to what it costs.

    Within that range the column never gains by going to infinity, so it loses that end of its bounds.
    """
    lowest = np.where(is_equation, -np.inf, 0.0)
    highest = np.full(len(is_equation), np.inf)
    owner = entry_rows(matrix)
    is_single = np.bincount(matrix.indices, minlength=len(variables))[matrix.indices] == 1
    is_single &= (matrix.indices >= arcs) & (owner < len(is_equation))
    row = owner[is_single]
    column = matrix.indices[is_single]
    value = matrix.data[is_single]
    even = -variables["cost"][column] / value
    lower = variables["lower"][column]
    upper = variables["upper"][column]
    for is_endless, way in ((np.isinf(upper), value), (np.isinf(lower), -value)):
        np.maximum.at(lowest, row[is_endless & (way > 0)], even[is_endless & (way > 0)])
        np.minimum.at(highest, row[is_endless & (way < 0)], even[is_endless & (way < 0)])
    if (lowest > highest).any():
        raise UnsuitedError("its relaxation is unbounded")
    rest = np.where(np.isfinite(lower), lower, np.where(np.isfinite(upper), upper, 0.0))
    variables["lower"][column] = np.where(np.isinf(lower), rest, lower)
    variables["upper"][column] = np.where(np.isinf(upper), rest, upper)
    return lowest, highest
