"""From libsbml's trees of mathematics to the text of our expressions."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from ssr_core.errors import InputError
from ssr_core.model.expression import MAX_NESTING, MAX_TOKENS
from ssr_core.model.sbml.library import import_libsbml

_SUM, _PRODUCT, _POWER, _ATOM = range(4)  # how tightly text binds
_Text = tuple[str, int]
_CHAINS = {"PLUS": (" + ", _SUM, "0"), "TIMES": ("*", _PRODUCT, "1")}
_FUNCTIONS = {"FUNCTION_EXP": "exp", "FUNCTION_LN": "log", "FUNCTION_ABS": "abs"}
_FUNCTIONS |= {"FUNCTION_SIN": "sin", "FUNCTION_COS": "cos", "FUNCTION_TANH": "tanh"}
_KINDS = [*_CHAINS, *_FUNCTIONS, "MINUS", "DIVIDE", "POWER", "FUNCTION_POWER", "FUNCTION_ROOT"]
_KINDS += ["FUNCTION_LOG", "FUNCTION_MIN", "FUNCTION_MAX", "FUNCTION", "NAME", "NAME_TIME"]
_KINDS += ["CONSTANT_E", "CONSTANT_PI", "NAME_AVOGADRO"]


class Translator:
    """`meaning` turns a name into text, or into a tree that stands in its place."""

    def __init__(self, functions: Mapping[str, Any], meaning: Callable[[str], Any]) -> None:
        libsbml = import_libsbml()
        self._kinds = {getattr(libsbml, f"AST_{kind}"): kind for kind in _KINDS}
        self._functions, self._meaning, self._nodes = functions, meaning, 0

    def text(self, tree: Any, local: Mapping[str, str]) -> str:
        if tree is None:
            raise InputError("it has no mathematics. Add some.")
        self._nodes = 0
        return self._node(tree, {name: (alias, _ATOM) for name, alias in local.items()}, 0)[0]

    def _node(self, node: Any, bound: Mapping[str, _Text], depth: int) -> _Text:
        self._nodes += 1
        if not (node.isNumber() or node.getType() in self._kinds):
            raise _unsupported(node.getName() or node.getOperatorName())
        if self._nodes <= 4 * MAX_TOKENS and depth <= 5 * MAX_NESTING:
            children = map(node.getChild, range(node.getNumChildren()))
            parts = [self._node(child, bound, depth + 1) for child in children]
            text, binding = self._apply(node, parts, bound, depth)
            if len(text) <= 100 * MAX_TOKENS:
                return text, binding
        raise InputError(
            f"with its functions and rules written out it is circular, or over the limit of "
            f"{MAX_TOKENS} symbols. Simplify it."
        )

    def _apply(
        self, node: Any, parts: list[_Text], bound: Mapping[str, _Text], depth: int
    ) -> _Text:
        kind, name = self._kinds.get(node.getType()), node.getName()
        if node.isNumber() or kind in ("CONSTANT_E", "CONSTANT_PI", "NAME_AVOGADRO"):
            value = {"CONSTANT_E": math.e, "CONSTANT_PI": math.pi}.get(str(kind), node.getValue())
            if node.isReal() and node.getExponent():  # getValue would multiply, and round twice
                value = float(f"{node.getMantissa():.17f}e{node.getExponent()}")
            return number(value), _ATOM if value >= 0 else _SUM
        match kind, parts:
            case "NAME", []:
                meaning = bound.get(name) or self._meaning(name)
                if isinstance(meaning, str):
                    return meaning, _ATOM if meaning.isidentifier() else _PRODUCT
                return meaning if isinstance(meaning, tuple) else self._node(meaning, {}, depth + 1)
            case "FUNCTION", _ if name in self._functions:
                definition = self._functions[name]
                formals = map(definition.getArgument, range(definition.getNumArguments()))
                if definition.getBody() is None or definition.getNumArguments() != len(parts):
                    raise InputError(f"the function {name} does not take {len(parts)} arguments.")
                arguments = {one.getName(): part for one, part in zip(formals, parts, strict=True)}
                return self._node(definition.getBody(), arguments, depth + 1)
            case "PLUS" | "TIMES", _:
                symbol, binding, empty = _CHAINS[str(kind)]
                # A chain groups from the left, so its later operands must bind more tightly.
                tight = [_bracketed(p, binding + 1 if i else binding) for i, p in enumerate(parts)]
                return symbol.join(tight) or empty, binding
            case "MINUS", [only]:
                return f"-{_bracketed(only, _POWER)}", _SUM
            case "MINUS", [left, right]:
                return f"{left[0]} - {_bracketed(right, _PRODUCT)}", _SUM
            case "DIVIDE", [left, right]:
                return f"{_bracketed(left, _PRODUCT)}/{_bracketed(right, _POWER)}", _PRODUCT
            case "POWER" | "FUNCTION_POWER", [left, right]:
                return f"{_bracketed(left, _ATOM)}^{_bracketed(right, _ATOM)}", _POWER
            case ("FUNCTION_ROOT", [only]) | ("FUNCTION_ROOT", [("2", _), only]):
                return f"sqrt({only[0]})", _ATOM
            case "FUNCTION_ROOT", [degree, only]:
                return f"{_bracketed(only, _ATOM)}^(1/{_bracketed(degree, _POWER)})", _POWER
            case "FUNCTION_LOG", [*base, only]:
                return f"log({only[0]})/log({base[0][0] if base else 10})", _PRODUCT
            case "FUNCTION_MIN" | "FUNCTION_MAX", [first, *rest]:
                function = "min" if kind == "FUNCTION_MIN" else "max"
                for part in rest:
                    first = f"{function}({first[0]}, {part[0]})", _ATOM
                return first
            case _, [only] if kind in _FUNCTIONS:
                return f"{_FUNCTIONS[kind]}({only[0]})", _ATOM
        raise _unsupported("time" if kind == "NAME_TIME" else name or node.getOperatorName())


def _unsupported(what: str) -> InputError:
    return InputError(f"it uses {what!r}, which ssr does not support. Rewrite it without.")


def number(value: float) -> str:
    if not math.isfinite(value):
        raise InputError("a number is missing or not finite. Give it a value.")
    return repr(float(value)).removesuffix(".0")


def _bracketed(part: _Text, binding: int) -> str:
    return part[0] if part[1] >= binding else f"({part[0]})"
