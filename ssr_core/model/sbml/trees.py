"""From our expressions to libsbml's trees of mathematics."""

from collections.abc import Callable
from typing import Any

from ssr_core.errors import InputError
from ssr_core.model.expression import TIME, Call, Expression
from ssr_core.model.sbml.library import filled, import_libsbml
from ssr_core.model.sbml.logic import RELATIONS

_OPERATORS = {"+": "PLUS", "-": "MINUS", "neg": "MINUS", "*": "TIMES", "/": "DIVIDE"}
_OPERATORS |= {"and": "LOGICAL_AND", "or": "LOGICAL_OR"}
_OPERATORS |= {symbol: f"RELATIONAL_{kind}" for kind, symbol in RELATIONS.items()}
# libsbml's names for functions, where they are not ours in capitals.
_RENAMED = {"pow": "POWER", "log": "LN", "log10": "LOG", "sqrt": "ROOT"}
_FIRST_ARGUMENTS = {"sqrt": 2, "log10": 10}  # a root's degree, and a logarithm's base


def tree_of(expression: Expression, level: int, number: Callable[[float], float] = float) -> Any:
    """`number` gives what stands for each number."""
    libsbml = import_libsbml()
    if expression == TIME:
        return filled(libsbml.ASTNode(libsbml.AST_NAME_TIME), Name="time")
    if isinstance(expression, str):
        return filled(libsbml.ASTNode(libsbml.AST_NAME), Name=expression)
    if not isinstance(expression, Call):
        return filled(libsbml.ASTNode(libsbml.AST_REAL), Value=number(expression))
    function = expression.function
    if function in ("min", "max") and level == 2:
        raise InputError(f"SBML level 2 has no {function}. Use level 3.")
    kind = _OPERATORS.get(function) or f"FUNCTION_{_RENAMED.get(function, function.upper())}"
    node = libsbml.ASTNode(getattr(libsbml, f"AST_{kind}"))
    if first := _FIRST_ARGUMENTS.get(function):
        node.addChild(filled(libsbml.ASTNode(libsbml.AST_INTEGER), Value=first))
    for argument in _operands(expression):
        node.addChild(tree_of(argument, level, number))
    return node


def _operands(call: Call) -> list[Expression]:
    """A file has a*(b*c) as one product of three, since libsbml writes it so."""
    operands: list[Expression] = []
    for one in call.arguments:
        if isinstance(one, Call) and one.function == call.function in ("+", "*"):
            operands += _operands(one)
        else:
            operands.append(one)
    return operands
