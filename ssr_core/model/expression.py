"""Arithmetic expressions: a parser for a small grammar, and one evaluator for any operand type.

An expression is a number, a name or a `Call`. Its text is never executed.
"""

import contextlib
import decimal
import functools
import math
import operator
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, NamedTuple, NoReturn, TypeAlias

import numpy as np

from ssr_core.documents import SUPERSCRIPT, plain_arithmetic
from ssr_core.errors import InputError, unknown_name
from ssr_core.model import series

MAX_TOKENS = 400
MAX_NESTING = 30
NAME = r"[^\W\d]\w*"
TIME = "@time"  # in an expression. No text spells it, so a model may have a `time` of its own

_UNARY = ["exp", "log", "ln", "log10", "sqrt", "abs", "sin", "cos", "tanh"]
_ARITY = dict.fromkeys(_UNARY, 1) | {"min": 2, "max": 2, "pow": 2}
COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
# The least of several truths is true only if all are, and the greatest if any is.
AND, OR = "min", "max"
OPERATORS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "neg": operator.neg,
    **COMPARISONS,
}
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"{_NUMBER}|{NAME}|\*\*|[<>=!]=|\S")
_WORD = re.compile(rf"{NAME}(?:[⁻⁺]{SUPERSCRIPT})?|{SUPERSCRIPT}|{_NUMBER}|\*\*|[<>=!]=|\S")


class Call(NamedTuple):
    """An operator or a function, applied."""

    function: str
    arguments: tuple["Expression", ...]


Expression: TypeAlias = float | str | Call


def parse(
    text: str, *, condition: bool = False, declared: Collection[str] | None = None
) -> Expression:
    """Parse arithmetic or, if `condition`, comparisons such as `0 < a < 1 or b == 0`.

    Given the `declared` names, `pi` is a number and `X²` a square, unless they are among them.
    """
    parser = _Parser(text, declared)
    result = parser.alternatives() if condition else parser.sum()
    if parser.tokens:
        parser.fail("an operator (+, -, *, / or ^)")
    return result


def _tokens(text: str, declared: Collection[str] | None) -> Iterator[str]:
    for word in _WORD.findall(text):
        if re.fullmatch(NAME, word) and (declared is None or word in declared):
            yield word
            continue
        for token in _TOKEN.findall(plain_arithmetic(word)):
            is_pi = token in ("pi", "π") and declared is not None and token not in declared
            yield repr(math.pi) if is_pi else token


class _Parser:
    """Recursive descent, one method for each level of precedence."""

    def __init__(self, text: str, declared: Collection[str] | None) -> None:
        self.text = text
        self.tokens = list(_tokens(text, declared))[::-1]
        self.depth = 0
        if len(self.tokens) > MAX_TOKENS:
            raise InputError(f"an expression may have {MAX_TOKENS} symbols at most. Shorten it.")

    def accept(self, *wanted: str) -> str | None:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in wanted else None

    def expect(self, token: str, description: str) -> None:
        if not self.accept(token):
            self.fail(description)

    def fail(self, expected: str) -> NoReturn:
        found = repr(self.tokens[-1]) if self.tokens else "the end"
        hint = " Decimals take a point, not a comma." if found == "','" else ""
        if self.tokens and re.fullmatch(rf"{NAME}|{_NUMBER}|\(", self.tokens[-1]):
            hint = " To multiply, write *, as in b*X."
        if found in ("'&'", "'|'"):
            hint = " Join conditions with `and` and `or`."
        raise InputError(f"cannot read {self.text!r}: expected {expected}, found {found}.{hint}")

    def alternatives(self) -> Expression:
        tests = [self.requirements()]
        while self.accept("or"):
            tests.append(self.requirements())
        return join(OR, tests)

    def requirements(self) -> Expression:
        tests = [self.clause()]
        while self.accept("and"):
            tests.append(self.clause())
        return join(AND, tests)

    def clause(self) -> Expression:
        if not self.opens_a_condition():
            return self.comparisons()
        self.tokens.pop()
        with self.nested():
            inner = self.alternatives()
        self.expect(")", "')'")
        return inner

    def opens_a_condition(self) -> bool:
        """Whether the next token is a bracket around a comparison, and not around arithmetic."""
        depth = 0
        for token in reversed(self.tokens):
            depth += (token == "(") - (token == ")")
            if depth <= 0 or token in COMPARISONS:
                return depth > 0
        return False

    @contextlib.contextmanager
    def nested(self) -> Iterator[None]:
        if self.depth > MAX_NESTING:
            raise InputError(f"an expression may nest {MAX_NESTING} deep at most. Flatten it.")
        self.depth += 1
        yield
        self.depth -= 1

    def comparisons(self) -> Expression:
        left = self.sum()
        tests: list[Expression] = []
        while symbol := self.accept(*COMPARISONS):
            right = self.sum()
            tests.append(Call(symbol, (left, right)))
            left = right
        return join(AND, tests) if tests else self.fail("one of <, <=, >, >=, == and !=")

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
        with self.nested():
            if sign := self.accept("-", "+"):
                return Call("neg", (self.signed(),)) if sign == "-" else self.signed()
            base = self.atom()
            return _power(base, self.signed()) if self.accept("^", "**") else base

    def atom(self) -> Expression:
        if self.accept("("):
            inner = self.sum()
            self.expect(")", "')'")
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
            self.expect(",", f"',' and a second argument of {name}")
            arguments.append(self.sum())
        self.expect(")", "')'")
        if name == "pow":
            return _power(*arguments)
        return Call("log" if name == "ln" else name, tuple(arguments))


def _power(base: Expression, exponent: Expression) -> Expression:
    # A product is faster than a general power, and exact on counts.
    if isinstance(base, str) and isinstance(exponent, float) and exponent in (1, 2, 3, 4):
        return join("*", [base] * int(exponent))
    return Call("pow", (base, exponent))


def join(symbol: str, operands: list[Expression]) -> Expression:
    """`a symbol b symbol c ...`, from the left."""
    return functools.reduce(lambda left, right: Call(symbol, (left, right)), operands)


def substitute(expression: Expression, replacements: Mapping[Any, Expression]) -> Expression:
    """With names, or larger parts, replaced."""
    if expression in replacements:
        return replacements[expression]
    if isinstance(expression, Call):
        arguments = [substitute(argument, replacements) for argument in expression.arguments]
        return Call(expression.function, tuple(arguments))
    return expression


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


QUICK_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "number": np.float64,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "sin": np.sin,
    "cos": np.cos,
    "tanh": np.tanh,
    "where": np.where,
    "pow": np.power,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
}
PORTABLE_FUNCTIONS: dict[str, Callable[..., Any]] = QUICK_FUNCTIONS | {
    "exp": _in_decimal("exp"),
    "log": _in_decimal("ln"),
    "pow": _in_decimal("power"),
    "log10": _in_decimal("log10"),
    "sin": lambda x: series.sine(x, np.where),
    "cos": lambda x: series.sine(x, np.where, phase=0.5),
    "tanh": lambda x: series.tanh(x, np.where, PORTABLE_FUNCTIONS["exp"]),
}


def evaluate(expression: Expression, values: Mapping[str, Any], *, portable: bool = True) -> Any:
    """The value on numbers or arrays, which may be inf or NaN.

    If `portable` it has the same bits on any machine, but exp, log and powers are slow.
    """
    operands = {name: np.asarray(values[name], dtype=float) for name in names(expression)}
    functions = PORTABLE_FUNCTIONS if portable else QUICK_FUNCTIONS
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
    function = OPERATORS.get(expression.function) or functions[expression.function]
    return function(*[interpret(argument, values, functions) for argument in expression.arguments])
