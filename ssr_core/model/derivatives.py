"""Symbolic differentiation by the chain rule, which needs no step size."""

from ssr_core.model.expression import Call, Expression, join, names, parse, substitute

# Each function's partial derivatives, at the arguments a and b.
_SLOPES = {
    "+": ["1", "1"],
    "-": ["1", "-1"],
    "*": ["b", "a"],
    "/": ["1/b", "-a/b^2"],
    "neg": ["-1"],
    "pow": ["b*a^(b - 1)", "log(a)*a^b"],
    "exp": ["exp(a)"],
    "log": ["1/a"],
    "log10": ["1/(a*log(10))"],
    "sin": ["cos(a)"],
    "cos": ["-sin(a)"],
    "tanh": ["1 - tanh(a)^2"],
    "sqrt": ["0.5/sqrt(a)"],
    "abs": ["a/abs(a)"],
    "min": ["max(b - a, 0)/abs(a - b)", "max(a - b, 0)/abs(a - b)"],
    "max": ["max(a - b, 0)/abs(a - b)", "max(b - a, 0)/abs(a - b)"],
}


def derivative(expression: Expression, name: str) -> Expression:
    """With respect to `name`. It is NaN at a kink."""
    if not isinstance(expression, Call) or name not in names(expression):
        return float(expression == name)
    operands = dict(zip("ab", expression.arguments, strict=False))
    terms: list[Expression] = [
        Call("*", (substitute(parse(rule), operands), derivative(argument, name)))
        for rule, argument in zip(_SLOPES[expression.function], expression.arguments, strict=True)
        if name in names(argument)
    ]
    return join("+", terms)
