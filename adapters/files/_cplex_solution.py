"""CPLEX's XML solutions: one, or a pool.

Expat is used directly, for its line numbers. A document type is refused, so no entity is ever expanded.
"""

from __future__ import annotations

import unicodedata
from collections.abc import Container, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from xml.parsers import expat

from flowcuts.errors import FlowcutsError
from flowcuts.model import LinearModel

from ._errors import LineError, no_solution, quote
from ._names import column_names, mps_names
from ._text import decoded, encoded, parse_number

_INTEGERS_ONLY = ("2", "4")  # values of writeLevel


@dataclass
class _Solution:
    line: int
    header: dict[str, str] = field(default_factory=dict)
    variables: list[tuple[int, dict[str, str]]] = field(default_factory=list)  # each with its line


def cplex_entries(text: str, model: LinearModel, known: Container[str]) -> Iterator[tuple[int, str, str]]:
    """The line, name and value of each variable of the best solution."""
    solution = _best(_parse(text), model.maximize)
    _check(solution, model)
    given = column_names(model)
    distinct = mps_names(given, "c")
    for line, variable in solution.variables:
        name, index = _decoded(variable.get("name", ""), known), variable.get("index", "")
        column = int(index) if index.isdecimal() and len(index) < 12 else len(given)
        # The index decides only between equal names, or for want of one: a file may order columns otherwise.
        if column < len(given) and name in ("", given[column]):
            name = distinct[column]
        if not name or "value" not in variable:
            raise LineError(line, "a variable needs a value, and a name or the index of a column")
        yield line, name, variable["value"]


def _parse(text: str) -> list[_Solution]:
    parser = expat.ParserCreate(namespace_separator=" ")
    solutions: list[_Solution] = []
    path: list[str] = []
    document = text.lstrip()
    skipped = text.count("\n", 0, len(text) - len(document))

    def start(tag: str, attributes: dict[str, str]) -> None:
        path.append(tag.rpartition(" ")[2])
        line = skipped + parser.CurrentLineNumber
        attributes = {key.rpartition(" ")[2]: value for key, value in attributes.items()}
        if path[0] not in ("CPLEXSolution", "CPLEXSolutions"):
            raise LineError(line, f"XML, but not a CPLEX solution: it starts with {quote(path[0])}")
        if path[-1] == "CPLEXSolution":
            solutions.append(_Solution(line))
        elif path[-2:] == ["CPLEXSolution", "header"]:
            solutions[-1].header = attributes
        elif path[-3:] == ["CPLEXSolution", "variables", "variable"]:
            solutions[-1].variables.append((line, attributes))

    def refuse_doctype(*_: object) -> None:
        raise LineError(skipped + parser.CurrentLineNumber, "a CPLEX solution has no DOCTYPE; remove it")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: path.pop()
    parser.StartDoctypeDeclHandler = refuse_doctype
    try:
        parser.Parse(encoded(document), True)
    except expat.ExpatError as error:
        cause = f"the XML is truncated or damaged: {expat.ErrorString(error.code)}"
        raise LineError(skipped + error.lineno, cause) from None
    except FlowcutsError:
        raise
    except (LookupError, ValueError):
        raise FlowcutsError("the XML declares an encoding that cannot be read: save it as UTF-8") from None
    return solutions


def _best(solutions: list[_Solution], maximize: bool) -> _Solution:
    if not solutions:
        raise no_solution("an empty pool")
    for solution in solutions:
        if len(solutions) == 1 or solution.header.get("solutionName") == "incumbent":
            return solution
    if not all("objectiveValue" in solution.header for solution in solutions):
        raise LineError(
            solutions[1].line, "several solutions, and no objective values to choose by; keep one"
        )
    best = max if maximize else min
    return best(solutions, key=lambda solution: parse_number(solution.header["objectiveValue"]))


def _check(solution: _Solution, model: LinearModel) -> None:
    header = solution.header
    if header.get("primalFeasible") == "0" or "unbounded" in header.get("solutionStatusString", ""):
        raise no_solution(header.get("solutionStatusString", "infeasible"))
    if not solution.variables and "writeLevel" not in header:  # some levels leave out all zeros
        raise FlowcutsError("the CPLEX solution lists no variables")
    if header.get("writeLevel") in _INTEGERS_ONLY and not model.integer.all():
        raise LineError(solution.line, "only the integer columns are listed; set CPLEX's writelevel to 1")


def _decoded(name: str, known: Container[str]) -> str:
    """CPLEX takes the bytes of a UTF-8 name for Latin-1, unless it is told the encoding."""
    if name not in known:
        with suppress(UnicodeError):
            name = decoded(name.encode("latin-1"))
    return unicodedata.normalize("NFC", name)
