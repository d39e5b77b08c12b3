"""From libsbml's trees of mathematics to the text of our expressions."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from ssr_core.errors import InputError
from ssr_core.model.expression import MAX_NESTING, MAX_TOKENS, TIME
from ssr_core.model.sbml import logic
from ssr_core.model.sbml.library import import_libsbml
from ssr_core.model.sbml.logic import Truth
from ssr_core.model.vocabulary import MAX_WRITTEN_OUT

_SUM, _PRODUCT, _POWER, _ATOM = range(4)  # how tightly text binds
_Text = tuple[str, int]
_Value = _Text | Truth
_CHAINS = {"PLUS": (" + ", _SUM, "0"), "TIMES": ("*", _PRODUCT, "1")}
_FUNCTIONS = {"FUNCTION_EXP": "exp", "FUNCTION_LN": "log", "FUNCTION_ABS": "abs"}
_FUNCTIONS |= {"FUNCTION_SIN": "sin", "FUNCTION_COS": "cos", "FUNCTION_TANH": "tanh"}
_KINDS = [*_CHAINS, *_FUNCTIONS, "MINUS", "DIVIDE", "POWER", "FUNCTION_POWER", "FUNCTION_ROOT"]
_KINDS += ["FUNCTION_LOG", "FUNCTION_MIN", "FUNCTION_MAX", "FUNCTION", "NAME", "NAME_TIME"]
_KINDS += ["CONSTANT_E", "CONSTANT_PI", "NAME_AVOGADRO"]
_RELATIONS = {f"RELATIONAL_{kind}": symbol for kind, symbol in logic.RELATIONS.items()}
_LOGIC = [f"LOGICAL_{kind}" for kind in ("AND", "OR", "XOR", "NOT", "IMPLIES")]
_LOGIC += ["CONSTANT_TRUE", "CONSTANT_FALSE"]
_KINDS += [*_RELATIONS, *_LOGIC]


class Translator:
    """`meaning` turns a name, or TIME, into text, or into a tree that stands in its place."""

    def __init__(self, functions: Mapping[str, Any], meaning: Callable[[str], Any]) -> None:
        libsbml = import_libsbml()
        self._kinds = {getattr(libsbml, f"AST_{kind}"): kind for kind in _KINDS}
        self._functions, self._meaning, self._nodes = functions, meaning, 0

    def text(self, tree: Any, local: Mapping[str, str]) -> str:
        return _as_number(self._whole(tree, local))[0]

    def condition(self, tree: Any) -> str:
        return _as_truth(self._whole(tree, {})).holds

    def _whole(self, tree: Any, local: Mapping[str, str]) -> _Value:
        if tree is None:
            raise InputError("it has no mathematics. Add some.")
        self._nodes = 0
        return self._node(tree, {name: (alias, _ATOM) for name, alias in local.items()}, 0)

    def _node(self, node: Any, bound: Mapping[str, _Value], depth: int) -> _Value:
        self._nodes += 1
        if not (node.isNumber() or node.getType() in self._kinds):
            raise _unsupported(node.getName() or node.getOperatorName())
        if self._nodes <= MAX_WRITTEN_OUT and depth <= 5 * MAX_NESTING:
            children = map(node.getChild, range(node.getNumChildren()))
            parts = [self._node(child, bound, depth + 1) for child in children]
            value = self._apply(node, parts, bound, depth)
            if len(value[0]) <= 100 * MAX_TOKENS:
                return value
        raise InputError(
            f"with its functions and rules written out it is circular, or over the limit of "
            f"{MAX_TOKENS} symbols. Simplify it."
        )

    def _apply(
        self, node: Any, parts: list[_Value], bound: Mapping[str, _Value], depth: int
    ) -> _Value:
        kind, name = self._kinds.get(node.getType()), node.getName()
        if node.isNumber() or kind in ("CONSTANT_E", "CONSTANT_PI", "NAME_AVOGADRO"):
            value = {"CONSTANT_E": math.e, "CONSTANT_PI": math.pi}.get(str(kind), node.getValue())
            if node.isReal() and node.getExponent():  # getValue would multiply, and round twice
                value = float(f"{node.getMantissa():.17f}e{node.getExponent()}")
            return number(value), _ATOM if value >= 0 else _SUM
        match kind, parts:
            case "NAME" | "NAME_TIME", []:
                name = name if kind == "NAME" else TIME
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
        if kind in _RELATIONS:
            return logic.compared(_RELATIONS[kind], [_as_number(part)[0] for part in parts])
        if kind in _LOGIC:
            result: _Value | None = _logical(kind, list(map(_as_truth, parts)))
        else:
            result = _arithmetical(kind, list(map(_as_number, parts)))
        if result is None:
            raise _unsupported(name or node.getOperatorName())
        return result


def _arithmetical(kind: str | None, parts: list[_Text]) -> _Text | None:
    match kind, parts:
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
    return None


def _logical(kind: str, parts: list[Truth]) -> Truth | None:
    match kind, parts:
        case "LOGICAL_AND" | "CONSTANT_TRUE", _:
            return logic.all_of(parts)
        case "LOGICAL_OR" | "CONSTANT_FALSE", _:
            return logic.any_of(parts)
        case "LOGICAL_XOR", _:
            return logic.odd_number_of(parts)
        case "LOGICAL_NOT", [only]:
            return ~only
        case "LOGICAL_IMPLIES", [premise, conclusion]:
            return logic.any_of([~premise, conclusion])
    return None


def _as_number(value: _Value) -> _Text:
    if isinstance(value, Truth):
        raise InputError(
            f"it uses the condition {value.holds} as a number, which ssr does not support. Use a "
            "parameter that events set."
        )
    return value


def _as_truth(value: _Value) -> Truth:
    if not isinstance(value, Truth):
        raise InputError(f"it uses the number {value[0]} as a condition. Compare it, as with != 0.")
    return value


def _unsupported(what: str) -> InputError:
    return InputError(f"it uses {what!r}, which ssr does not support. Rewrite it without.")


def number(value: float) -> str:
    if not math.isfinite(value):
        raise InputError("a number is missing or not finite. Give it a value.")
    return repr(float(value)).removesuffix(".0")


def _bracketed(part: _Text, binding: int) -> str:
    return part[0] if part[1] >= binding else f"({part[0]})"
