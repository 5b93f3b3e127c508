"""Names that CBC, HiGHS and SCIP all read back. A name that is fine already never changes."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence

from flowcuts.model import LinearModel

from ._text import encoded

_LONGEST_MPS = 159  # bytes; CBC crashes past this
_LONGEST_LP = 100  # CBC drops all names if one is longer
_ROOM_FOR_NUMBER = 10

_MPS_ILLEGAL = re.compile(r"[\s\x00-\x1f\x7f\ud800-\udc7f\udd00-\udfff]|^\$|^[+-]$|^'(?=MARKER'$)")
# HiGHS takes these for section headers even where they are indented.
_MPS_KEYWORDS = {"name", "objsense", "qsection", "qcmatrix", "csection"}

_LP_ILLEGAL = re.compile(r"""[^A-Za-z0-9!"#$%&(),.;?@_'`{}~]""")
_LP_KEYWORDS = re.compile(
    r"(min|max)(imi[sz]e|imum)?|subject|such|st\.?|s\.t\.?|bounds?|free|inf(inity)?|nan(\(.*\))?|end|sos[12]?"
    r"|bin(ary|aries)?|gen(erals?)?|int(egers?)?|semis?|pwlobj|gencons|scenario",
    re.IGNORECASE,
)
_BRACKETS = str.maketrans("[]", "()")


def row_names(model: LinearModel) -> list[str]:
    """The name of each row, and last a name for the objective."""
    return [*_given(model.row_names, model.num_rows), "obj"]


def column_names(model: LinearModel) -> list[str]:
    return _given(model.column_names, model.num_columns)


def mps_names(names: Sequence[str], prefix: str) -> list[str]:
    """An empty name becomes `prefix` and its index."""
    return _distinct(
        names, [_for_mps(name or f"{prefix}{index}") for index, name in enumerate(names)], _for_mps
    )


def lp_names(names: Sequence[str], prefix: str) -> list[str]:
    # By way of the MPS names, so that no name means one column in one format and another in the other.
    names = mps_names(names, prefix)
    return _distinct(names, [_for_lp(name) for name in names], _for_lp)


def title(model: LinearModel) -> str:
    return _for_mps(model.name or "model")


def _given(names: Sequence[str], size: int) -> list[str]:
    return [*names[:size], *[""] * (size - len(names))]


def _for_mps(name: str, room: int = 0) -> str:
    name = _MPS_ILLEGAL.sub("_", unicodedata.normalize("NFC", name))  # composed, as files are read
    name = name[: _LONGEST_MPS - room]
    while len(encoded(name)) > _LONGEST_MPS - room:
        name = name[:-1]
    return name + "_" if name.lower() in _MPS_KEYWORDS else name


def _for_lp(name: str, room: int = 0) -> str:
    if _LP_ILLEGAL.search(name):
        letters = (char for char in unicodedata.normalize("NFKD", name) if not unicodedata.combining(char))
        name = _LP_ILLEGAL.sub("_", "".join(letters).translate(_BRACKETS))
    if not name or name[0] in "0123456789.;" or _LP_KEYWORDS.fullmatch(name):
        name = "_" + name
    return name[: _LONGEST_LP - room]


def _distinct(names: Sequence[str], wanted: list[str], shorten: Callable[[str, int], str]) -> list[str]:
    """Number the repeats in `wanted`. The first claim to a name goes to the one that had it all along."""
    taken = set(wanted)
    if len(taken) == len(wanted):
        return wanted
    owners: dict[str, int] = {}
    for index in sorted(range(len(names)), key=lambda index: names[index] != wanted[index]):
        owners.setdefault(wanted[index], index)
    repeats: Counter[str] = Counter()
    result = []
    for index, name in enumerate(wanted):
        if owners[name] != index:
            stem = shorten(name, _ROOM_FOR_NUMBER)
            while name in taken:
                repeats[stem] += 1
                name = f"{stem}_{repeats[stem] + 1}"
            taken.add(name)
        result.append(name)
    return result
