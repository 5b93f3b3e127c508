"""`flowcuts inspect`: the network, why other rows are left out, the periods, and what the hull keeps."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable, Sequence
from dataclasses import asdict
from textwrap import indent

from flowcuts._budget import Budget
from flowcuts._decomposition.commodities import commodity_bound
from flowcuts._decomposition.design import find_design
from flowcuts._decomposition.items import item_bound
from flowcuts._decomposition.transport import find_transport
from flowcuts._hull import explained_obstacle
from flowcuts._structure.network import detect
from flowcuts._structure.structure import Structure
from flowcuts._types import Ints
from flowcuts.model import LinearModel
from flowcuts.network import Network

from .._shared.lifetime import without_cuts
from .._shared.wording import count, printable, table
from ..files._errors import naming
from ._answer import Answer
from ._inputs import Tell, describe_size, load_model, size_of
from ._inspect_design import describe_design, design_data
from ._inspect_time import describe_time, time_of
from ._process import interruptibly


def run(args: Namespace, tell: Tell) -> Answer:
    model = without_cuts(load_model(args.model, tell))
    tell("looking for the network")
    with naming(args.model, "inspect"):
        network, hindrance, time = interruptibly(
            lambda: (detect(model), explained_obstacle(model), time_of(model))
        )
        obstacles = interruptibly(lambda: _obstacles(model))
        design = interruptibly(lambda: design_data(model))
    data = {
        "model": args.model,
        **size_of(model),
        "maximize": model.maximize,
        "detected": asdict(network.summary()),
        "node_rows": _names(network, network.rows),
        "chains": [_names(network, network.rows[chain]) for chain in network.chains],
        "left_out": {reason: _names(network, rows) for reason, rows in network.left_out.items()},
        "hull_applies": not hindrance,
        "hull_obstacle": hindrance or None,
        "obstacles": obstacles,
        **time,
        **design,
    }
    sense = "maximise" if model.maximize else "minimise"
    parts = [f"{printable(args.model)}: {describe_size(model)}, {sense}", _found(network, args.examples)]
    if time["periods"]:
        parts.append(describe_time(time, args.examples))
    if design["design_integers"] or design["continuous_hubs"]:
        parts.append(describe_design(design, args.examples))
    parts.append(_hull(hindrance, bool(time["priced_rows"])))
    parts.append("\n".join(_verdict(method, reason) for method, reason in obstacles.items()))
    if network.left_out:
        parts.append(_left_out(network, args.examples))
    return Answer("\n\n".join(parts), data)


def _found(network: Network, examples: int) -> str:
    if not network.num_nodes:
        return f"No flow network was found, so there are no path cuts: {network.details.why_empty}."
    detected = network.summary()
    lines = [f"Network: {detected}"]
    if examples:
        lines.append(f"  nodes   {_some(network, network.rows, examples)}")
    longest = sorted(network.chains, key=len, reverse=True)[:examples]
    for chain in longest:
        first, last = _names(network, network.rows[chain[[0, -1]]])
        lines.append(f"  chain   {first} to {last}, {count(len(chain), 'node')}")
    if 0 < len(longest) < len(network.chains):
        lines.append(f"          and {len(network.chains) - len(longest)} more")
    if detected.tightened_capacities:
        lines.append(f"  big-M   tightened on {count(detected.tightened_capacities, 'arc')}")
    return "\n".join(map(printable, lines))


def _hull(hindrance: str, is_priced: bool) -> str:
    if is_priced:
        return "The hull cut applies, with those rows priced."
    if hindrance:
        return printable(f"The hull cut does not apply to the whole model: {hindrance}.")
    return "The hull cut applies."


def _obstacles(model: LinearModel) -> dict[str, str | None]:
    """For each method that needs a structure of its own, why it does not apply, or None."""
    finders: dict[str, Callable[[LinearModel, Budget], object]] = {
        "item bound": item_bound,
        "commodity bound": commodity_bound,
        "transport": find_transport,
        "rerouting": find_design,
    }
    found = {method: find(model, Budget()) for method, find in finders.items()}
    structure = Structure(model, Budget())
    if not isinstance(found["commodity bound"], str) and (structure.has_streets or structure.is_site):
        stronger = "directed cuts are" if structure.has_streets else "the hull cut is"
        found["commodity bound"] = f"{stronger} stronger on such a model"
    return {method: each if isinstance(each, str) else None for method, each in found.items()}


def _verdict(method: str, reason: str | None) -> str:
    verdict = "applies" if reason is None else f"does not apply: {reason}"
    return printable(f'The method "{method}" {verdict}.')


def _left_out(network: Network, examples: int) -> str:
    reasons = sorted(network.left_out.items(), key=lambda item: -len(item[1]))
    rows = [(str(len(rows)), reason, _some(network, rows, examples)) for reason, rows in reasons]
    header = ("rows", "reason", "for example" if examples else "")
    return "Left out of the network, and kept in the model:\n" + indent(table(header, rows, (1, 2)), "  ")


def _some(network: Network, rows: Ints, examples: int) -> str:
    return ", ".join([*_names(network, rows[:examples]), *["..."] * (0 < examples < len(rows))])


def _names(network: Network, rows: Ints) -> Sequence[str]:
    return [network.model.row_name(row) for row in rows.tolist()]
