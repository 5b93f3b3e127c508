"""The registry of cut families. It serves `cuts=`, the command line and `compare`.

The command line reads it before it knows that its arguments are good, so it loads no separator until asked.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

from flowcuts.errors import FlowcutsError

if TYPE_CHECKING:
    from flowcuts.separators import Separator


class Member(NamedTuple):
    """A class of `flowcuts.separators`, and its keywords."""

    separator: str
    keywords: tuple[tuple[str, Any], ...] = ()


_MERGED = (("merged", True),)

# From the weakest to the strongest, which is the order of a comparison.
FAMILIES: dict[str, tuple[Member, ...]] = {
    "none": (),
    "node": (Member("FlowCover"), Member("FlowPack")),
    "merged": (Member("FlowCover", _MERGED), Member("FlowPack", _MERGED)),
    "cover": (Member("PathCover"),),
    "pack": (Member("PathPack"),),
    "path": (Member("PathCover"), Member("PathPack")),
    "rounding": (Member("Rounding"),),
    "directed": (Member("DirectedCut"),),
    "hull": (Member("Hull"),),
    "decomposition": (Member("Decomposition"),),
}

# The separators of the root loop under `auto`. `Options.of` says what else that name means.
_AUTO = (Member("DirectedCut", (("routes_only", True),)), *FAMILIES["path"], *FAMILIES["rounding"])

NAMES = ("auto", *FAMILIES)


def separators_of(name: str, separation: str = "default") -> tuple[Separator, ...]:
    from flowcuts import separators

    if name not in NAMES:
        raise FlowcutsError(
            f"unknown cuts {name!r}: choose from {', '.join(NAMES)}, or pass Separator objects"
        )
    made = []
    for member in _AUTO if name == "auto" else FAMILIES[name]:
        kind = getattr(separators, member.separator)
        keywords = dict(member.keywords)
        if hasattr(kind, "separation"):
            keywords["separation"] = separation
        made.append(kind(**keywords))
    return tuple(made)
