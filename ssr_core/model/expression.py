"""Arithmetic expressions: a parser for a small grammar, and one evaluator for any operand type.

An expression is a number, a name or a `Call`. Its text is never executed.
"""

import decimal
import functools
import math
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ssr_core.errors import InputError, unknown_name

MAX_TOKENS = 400
MAX_NESTING = 30
NAME = r"[^\W\d]\w*"

_ARITY = {"exp": 1, "log": 1, "sqrt": 1, "abs": 1, "min": 2, "max": 2}
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_OPERATORS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "neg": operator.neg,
    **_COMPARISONS,
}
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"{_NUMBER}|{NAME}|\*\*|<=|>=|\S")


class Call(NamedTuple):
    """An operator or a function, applied."""

    function: str
    arguments: tuple["Expression", ...]


Expression: TypeAlias = float | str | Call


def parse(text: str, *, condition: bool = False) -> Expression:
    """Parse arithmetic or, if `condition`, one comparison such as `a*b < c`."""
    parser = _Parser(text)
    result = parser.sum()
    if condition:
        comparison = parser.accept(*_COMPARISONS) or parser.fail("one of <, <=, > and >=")
        result = Call(comparison, (result, parser.sum()))
    if parser.tokens:
        parser.fail("an operator (+, -, *, / or ^)")
    return result


class _Parser:
    """Recursive descent, one method for each level of precedence."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens: list[str] = _TOKEN.findall(text.replace("−", "-"))[::-1]
        self.depth = 0
        if len(self.tokens) > MAX_TOKENS:
            raise InputError(f"an expression may have {MAX_TOKENS} symbols at most. Shorten it.")

    def accept(self, *wanted: str) -> str | None:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in wanted else None

    def fail(self, expected: str) -> Any:
        found = repr(self.tokens[-1]) if self.tokens else "the end"
        hint = " Decimals take a point, not a comma." if found == "','" else ""
        raise InputError(f"cannot read {self.text!r}: expected {expected}, found {found}.{hint}")

    def sum(self) -> Expression:
        result = self.product()
        while symbol := self.accept("+", "-"):
            result = Call(symbol, (result, self.product()))
        return result

    def product(self) -> Expression:
        result = self.signed()
        while symbol := self.accept("*", "/"):
            result = Call(symbol, (result, self.signed()))
        return result

    def signed(self) -> Expression:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise InputError(f"an expression may nest {MAX_NESTING} deep at most. Flatten it.")
        if sign := self.accept("-", "+"):
            result = Call("neg", (self.signed(),)) if sign == "-" else self.signed()
        else:
            result = self.atom()
            if self.accept("^", "**"):
                result = _power(result, self.signed())
        self.depth -= 1
        return result

    def atom(self) -> Expression:
        if self.accept("("):
            inner = self.sum()
            self.accept(")") or self.fail("')'")
            return inner
        if self.tokens and re.fullmatch(_NUMBER, self.tokens[-1]):
            if not math.isfinite(float(self.tokens[-1])):
                self.fail("a finite number")
            return float(self.tokens.pop())
        if not self.tokens or not re.fullmatch(NAME, self.tokens[-1]):
            self.fail("a number, a name or '('")
        name = self.tokens.pop()
        if not self.accept("("):
            return name
        if name not in _ARITY:
            raise InputError(f"{unknown_name('function', name, _ARITY)} To multiply, write *.")
        arguments = [self.sum()]
        while len(arguments) < _ARITY[name]:
            self.accept(",") or self.fail(f"',' and a second argument of {name}")
            arguments.append(self.sum())
        self.accept(")") or self.fail("')'")
        return Call(name, tuple(arguments))


def _power(base: Expression, exponent: Expression) -> Expression:
    # A product is faster than a general power, and exact on counts.
    if isinstance(base, str) and isinstance(exponent, float) and exponent in (1, 2, 3, 4):
        return join("*", [base] * int(exponent))
    return Call("pow", (base, exponent))


def join(symbol: str, operands: list[Expression]) -> Expression:
    """`a symbol b symbol c ...`, from the left."""
    return functools.reduce(lambda left, right: Call(symbol, (left, right)), operands)


def walk(expression: Expression) -> Iterator[Expression]:
    """The expression and everything inside it."""
    yield expression
    if isinstance(expression, Call):
        for argument in expression.arguments:
            yield from walk(argument)


def names(*expressions: Expression) -> list[str]:
    """The names that the expressions use, in order of first use."""
    return list(dict.fromkeys(name for expression in expressions for name in _names(expression)))


@functools.lru_cache(maxsize=4096)  # every evaluation asks, for each cell of a sweep
def _names(expression: Expression) -> tuple[str, ...]:
    return tuple(node for node in walk(expression) if isinstance(node, str))


def _in_decimal(method: str) -> Callable[..., Any]:
    """A function from `decimal`: the C library's version differs between machines."""
    function = getattr(decimal.Context(prec=25, traps=[]), method)

    @functools.lru_cache(maxsize=4096)
    def scalar(*arguments: float) -> float:
        if method == "power" and arguments[1] == 0:
            return 1.0
        return float(function(*map(decimal.Decimal, map(float, arguments))))

    return np.vectorize(scalar, otypes=[float])


_QUICK_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "number": np.float64,
    "exp": np.exp,
    "log": np.log,
    "pow": np.power,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
}
_PORTABLE_FUNCTIONS = _QUICK_FUNCTIONS | {
    "exp": _in_decimal("exp"),
    "log": _in_decimal("ln"),
    "pow": _in_decimal("power"),
}


def evaluate(expression: Expression, values: Mapping[str, Any], *, portable: bool = True) -> Any:
    """The value on numbers or arrays, which may be inf or NaN.

    If `portable` it has the same bits on any machine, but exp, log and powers are slow.
    """
    operands = {name: np.asarray(values[name], dtype=float) for name in names(expression)}
    functions = _PORTABLE_FUNCTIONS if portable else _QUICK_FUNCTIONS
    with np.errstate(all="ignore"):
        return interpret(expression, operands, functions)


def interpret(
    expression: Expression, values: Mapping[str, Any], functions: Mapping[str, Callable[..., Any]]
) -> Any:
    """The value on operands of any type that has arithmetic and the given `functions`."""
    if isinstance(expression, str):
        return values[expression]
    if not isinstance(expression, Call):
        return functions["number"](expression)
    function = _OPERATORS.get(expression.function) or functions[expression.function]
    return function(*[interpret(argument, values, functions) for argument in expression.arguments])
