"""MathML's logic as the text of our conditions, which have `and` and `or` but no `not`."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

RELATIONS = {"LT": "<", "LEQ": "<=", "GT": ">", "GEQ": ">=", "EQ": "==", "NEQ": "!="}
_OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}


class Truth(NamedTuple):
    """A condition and its negation."""

    holds: str
    fails: str

    def __invert__(self) -> "Truth":
        return Truth(self.fails, self.holds)


TRUE = Truth("0 < 1", "0 > 1")


def compared(symbol: str, terms: Sequence[str]) -> Truth:
    """Each term with the next."""
    pairs = itertools.pairwise(terms)
    return all_of([Truth(f"{a} {symbol} {b}", f"{a} {_OPPOSITES[symbol]} {b}") for a, b in pairs])


def all_of(parts: Sequence[Truth]) -> Truth:
    if len(parts) < 2:
        return parts[0] if parts else TRUE
    factors = [f"({part.holds})" if " or " in part.holds else part.holds for part in parts]
    return Truth(" and ".join(factors), " or ".join(part.fails for part in parts))


def any_of(parts: Sequence[Truth]) -> Truth:
    return ~all_of([~part for part in parts])


def odd_number_of(parts: Sequence[Truth]) -> Truth:
    """MathML's xor. Halving keeps the text from doubling with each part."""
    if len(parts) < 2:
        return any_of(parts)
    a, b = odd_number_of(parts[::2]), odd_number_of(parts[1::2])
    return any_of([all_of([a, ~b]), all_of([~a, b])])
