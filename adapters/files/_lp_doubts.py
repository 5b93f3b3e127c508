"""Find the words of an LP file that may be one name or several terms, so that neither is guessed."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection

from ._errors import LineError, quote
from ._lp_dialects import STANDARD, is_name, is_number

_JOINED = re.compile(r"[^\s<>=:+\-][^\s<>=:]*-[^\s<>=:+\-]+|[0-9]+_[^\s<>=:]*")  # a-b, 0_make
_TIGHT_SUM = re.compile(r"\+(?<=\S\+)(?<![0-9.][eE]\+)\S")
_PRODUCT = re.compile(r"[0-9.]+[^\W_0-9]|.*\+")  # 2x, x+y
_NOT_PLAIN = re.compile(r"^[0-9.]|[-+*^:=<>\\]")


def check_standard(text: str) -> None:
    """Refuse `a-b` in a file that spaces its other signs, if it recurs and `a` and `b` are never apart."""
    text = STANDARD.comment.sub("", text)
    words = Counter(text.split())
    if not (words["+"] or words["-"]) or _TIGHT_SUM.search(text):
        return
    joined = [word for word in words if _JOINED.fullmatch(word) and _is_compound(word)]
    if joined:
        apart = {name for word in words.keys() - joined for name in _names(word)}
        for word in joined:
            if words[word] > 1 and apart.isdisjoint(_names(word)):
                raise ambiguous(text, word)


def edited_word(text: str, columns: Collection[str]) -> str | None:
    """In a spaced file, a name that is more likely a typed `x+y` or `2x`, or a sign that may start a name."""
    words = Counter(text.split())
    for name in columns:
        if not words[name]:  # these writers join no sign to a name
            for word in ("-" + name, "+" + name):
                if words[word]:
                    return word
        is_lone_compound = words[name] <= 1 and _is_compound(name)
        if is_lone_compound and all(part in columns for part in _names(name)):
            return name
    return None


def typed_word(text: str, columns: Collection[str]) -> str | None:
    """A name such as `2x` or `x+y` that does not recur."""
    products = [name for name in columns if _PRODUCT.match(name)]
    words = Counter(text.split() if products else ())
    return next((name for name in products if words[name] <= 1), None)


def has_odd_names(text: str) -> bool:
    """Whether a word that the standard format would cut up recurs, or has a part that is no other word."""
    words = Counter(STANDARD.comment.sub("", text).split())
    return any(
        count > 1 or not all(part in words for part in _names(word))
        for word, count in words.items()
        if _JOINED.fullmatch(word) and _is_compound(word)
    )


def with_advice(error: LineError, text: str) -> LineError:
    """The error, and the fix if its line has a word that may be meant as one name."""
    for word in STANDARD.comment.sub("", text.split("\n")[error.line - 1]).split():
        if word[0] not in "+-[" and not {*word} & {*"<>="} and word[-1] != ":" and _is_compound(word):
            return LineError(error.line, f"{error.cause}; if {quote(word)} is one name, rename it or use MPS")
    return error


def ambiguous(text: str, word: str) -> LineError:
    lines = enumerate(text.split("\n"), 1)
    line = next((at for at, line in lines if word in line and not line.lstrip().startswith("\\")), 1)
    doubt = (
        "is not a number, and may be a name or a product"
        if word[0].isdigit()
        else "may be one name or an expression"
    )
    return LineError(line, f"{quote(word)} {doubt}; put spaces between terms, or rename it, or use MPS")


def _is_compound(word: str) -> bool:
    return bool(_NOT_PLAIN.search(word)) and _names(word) not in ([], [word])


def _names(word: str) -> list[str]:
    tokens = STANDARD.token.findall(STANDARD.comment.sub("", word))
    return [token for token in tokens if is_name(token) and not is_number(token)]
