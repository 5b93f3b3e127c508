"""The report's sentence: what the cuts gained or, where they gained nothing, why."""

from __future__ import annotations

import numpy as np

from flowcuts._feasibility import fractional, is_integral
from flowcuts._gap import is_near
from flowcuts._hull import explained_obstacle
from flowcuts._root.cutter import Cutter
from flowcuts._types import Floats
from flowcuts.network import Network
from flowcuts.report import Report
from flowcuts.separators import Hull


def verdict(cutter: Cutter, report: Report, cuts: int, values: Floats, limit: str) -> tuple[str, str]:
    """The status and the message for this many cuts.

    `values` is the relaxation's last optimum, and `limit` what ended the loop before its time, if anything.
    """
    network, options = cutter.network, cutter.options
    if cuts:
        message = f"{cuts} cut{'s' * (cuts > 1)} tightened the relaxation"
        if cutter.is_settled:
            message += " to the optimum"
        elif limit:
            message += f" before {limit}"
        elif is_near(report.lp_bound, report.bound) and not is_integral(network.model, values):
            message += f", but by less than 0.01%, so expect no gain: {_what_is_left(network, values)}"
        return "tightened", message
    if options.separators == (Hull(),) and not limit and (reason := explained_obstacle(network.model)):
        return "no_cuts" if network.num_nodes else "no_network", f"the hull cut does not apply: {reason}"
    if not network.num_nodes:
        return no_network(network)
    if not options.separators or options.max_rounds == 0:
        return "no_cuts", "no cuts were asked for"
    if is_integral(network.model, values):
        return "no_cuts", "the relaxation's optimum is integral already"
    if cutter.is_settled:
        return "no_cuts", "the relaxation is within 0.01% of the optimum already"
    if limit:
        return "no_cuts", f"{limit} came before any cut had raised the bound"
    if options.has_users_separator:
        return "no_cuts", "the separators found no cut that raises the bound"
    return "no_cuts", f"no cut was found that raises the bound ({_what_is_left(network, values)})"


def no_network(network: Network) -> tuple[str, str]:
    if network.details.is_cut_short:
        return "no_cuts", network.details.why_empty
    return "no_network", f"no flow network was found ({network.details.why_empty})"


def _what_is_left(network: Network, values: Floats) -> str:
    is_fractional = fractional(network.model, values)
    total, is_switch = np.count_nonzero(is_fractional), np.zeros(len(values), bool)
    details = network.details
    is_switch[details.terms[np.unique(details.switches[details.switches >= 0])].indices] = True
    others = np.count_nonzero(is_fractional & ~is_switch)
    if 2 * others > total:
        return f"{others} of the {total} fractional columns switch no flow"
    return "the gap comes from outside the flow network, or its switches are tight already"
