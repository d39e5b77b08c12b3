"""The reduction in sympy. `formulas` runs it as a program, which prints a line for each formula.

Expressions are built from our own parse trees, so sympy never reads a user's text. The numbers pick
among solutions, and a formula that disagrees with them is dropped. Parameters that are zero, other
than the cost, are left out.
"""

import contextlib
import json
import math
import signal
import sys
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import sympy as sp
from sympy.printing.str import StrPrinter

from ssr_core.model.expression import Expression, interpret
from ssr_core.model.files import rebuild_model

_LONGEST = 600  # characters: a longer formula tells a reader nothing
_FUNCTIONS = {
    "number": lambda value: sp.Rational(repr(value)),
    "exp": sp.exp,
    "log": sp.log,
    "log10": lambda x: sp.log(x, 10),
    "sin": sp.sin,
    "cos": sp.cos,
    "tanh": sp.tanh,
    "pow": sp.Pow,
    "sqrt": sp.sqrt,
    "abs": sp.Abs,
    "min": sp.Min,
    "max": sp.Max,
}

Found = Iterator[tuple[str, sp.Expr]]
Point = dict[sp.Symbol, float]
_PACKAGE = str(Path(__file__).parents[1])


class NoFormulaError(Exception):
    """sympy found nothing that agrees with the numbers."""


class Algebra:
    def __init__(self, definition: str, numbers: dict[str, Any]) -> None:
        self.model = model = rebuild_model(definition)
        self.numbers = numbers
        self.parameters, self.values = {}, {}
        for name, value in numbers["parameters"].items():
            if name == numbers["cost"] or value < 0:
                symbol = sp.Symbol(name, real=True)
            elif value > 0:
                symbol = sp.Symbol(name, positive=True)
            else:
                self.parameters[name] = sp.Integer(0)
                continue
            self.parameters[name], self.values[symbol] = symbol, value
        # Somewhere on the manifold, if there is one, to tell which brackets are negative.
        self.z = self.fresh("z")
        if numbers["manifold"]:
            self.values[self.z] = numbers["manifold"][4]["z"]
        self.size = self.convert(model.size, {})
        self.densities = {name: sp.Symbol(name, positive=True) for name in model.species}
        counts = {name: self.size * density for name, density in self.densities.items()}
        self.rates = [
            sp.factor_terms(self.convert(r.rate, counts) / self.size) for r in model.reactions
        ]
        self.drift = {
            name: self.total([r.change[index] for r in model.reactions])
            for index, name in enumerate(model.species)
        }

    def convert(self, expression: Expression, counts: dict[str, sp.Expr]) -> sp.Expr:
        return interpret(expression, self.parameters | counts, _FUNCTIONS)

    def total(self, weights: list[sp.Expr]) -> sp.Expr:
        return sp.Add(*(weight * rate for weight, rate in zip(weights, self.rates, strict=True)))

    def agrees(self, formula: sp.Expr, number: float, at: Point, scale: float = 0) -> bool:
        with contextlib.suppress(TypeError):
            found = complex(formula.evalf(40, subs=self.values | at))
            return abs(found - number) <= 1e-5 * max(abs(number), scale)
        return False

    def solve(self, equations: list[sp.Expr], known: Point, at: Point) -> dict[sp.Symbol, sp.Expr]:
        """The solution for the keys of `known` that takes its values."""
        for solution in sp.solve(equations, list(known), dict=True, check=False):
            if all(
                s in solution and self.agrees(solution[s], n, at, 1e-6) for s, n in known.items()
            ):
                return {symbol: sp.factor(solution[symbol]) for symbol in known}
        raise NoFormulaError

    def fresh(self, name: str) -> sp.Symbol:
        while name in self.parameters or name in self.model.species:
            name += "_"
        return sp.Symbol(name, positive=True)

    def equations(self) -> Found:
        """The SDE of the densities: the noise is V times their covariance per unit time."""
        species, reactions = self.model.species, self.model.reactions
        for name in species:
            yield f"drift of {name}", sp.factor_terms(self.drift[name])
        for i, first in enumerate(species):
            for j, second in enumerate(species[i:], i):
                if noise := self.total([r.change[i] * r.change[j] for r in reactions]):
                    pair = first if i == j else f"{first} with {second}"
                    yield f"noise of {pair}", sp.factor_terms(noise)

    def growth(self, phenotype: str) -> sp.Expr:
        return sp.factor_terms(sp.expand_mul(self.drift[phenotype] / self.densities[phenotype]))

    def balance(self, phenotype: str) -> list[sp.Expr]:
        """What is zero when the phenotype and its environment are at rest."""
        others = [self.drift[name] for name in self.drift if name not in self.model.phenotypes]
        return [self.growth(phenotype), *others]

    def residents(self) -> Found:
        for phenotype, state in self.numbers["residents"].items():
            if state:
                absent = {self.densities[name]: 0 for name, count in state.items() if not count}
                known = {self.densities[s]: n / self.numbers["size"] for s, n in state.items() if n}
                equations = [one.subs(absent) for one in self.balance(phenotype)]
                with contextlib.suppress(NoFormulaError):
                    solution = self.solve([one for one in equations if one], known, {})
                    density = solution[self.densities[phenotype]]
                    yield f"N[{phenotype}]", sp.factor(self.size * density)

    def vanishing_factor(self, product: sp.Expr) -> sp.Expr:
        """The first factor that is a sum of parameters whose terms cancel at their values."""
        for factor in sp.Mul.make_args(product):
            if factor.is_Add and factor.free_symbols <= set(self.values):
                largest = max(abs(term.subs(self.values)) for term in factor.args)
                if abs(factor.subs(self.values)) < 1e-12 * largest:
                    return factor
        raise NoFormulaError

    def reduction(self) -> Found:
        model, numbers = self.model, self.numbers
        if not numbers["manifold"]:
            return
        first, second = model.phenotypes
        x, y, z, f = self.densities[first], self.densities[second], self.z, self.fresh("f")
        row = numbers["manifold"][4]
        cost = self.parameters[numbers["cost"]] if numbers["cost"] else sp.Dummy()
        neutral = {cost: sp.Integer(0)}
        gap = sp.factor(self.growth(first) - self.growth(second))
        if numbers["neutral_cost"]:
            neutral = self.solve([gap], {cost: numbers["neutral_cost"]}, {})
            yield f"neutral {cost}", neutral[cost]
        # The phenotypes may grow alike only because some other parameters happen to be equal.
        if residue := sp.factor(gap.subs(neutral)):
            zero = self.vanishing_factor(residue)
            symbol = min(zero.free_symbols, key=str)
            neutral |= self.solve([zero], {symbol: self.values[symbol]}, {})
            yield f"what follows needs {symbol}", neutral[symbol]
        known = {
            self.densities[s]: n / numbers["size"] for s, n in row["counts"].items() if s != first
        }
        equations = [one.subs(neutral).subs(x, z) for one in self.balance(second)]
        line = self.solve(equations, known, {z: row["z"]})
        for symbol, formula in line.items():
            yield f"{symbol} on the manifold", formula

        def on_line(formula: sp.Expr) -> sp.Expr:
            return sp.factor(formula.subs(neutral).subs(line | {x: z}))

        # What each reaction adds to x and to y, and so to the share.
        share, changes = x / (x + y), model.changes[:, model.phenotype_indices].astype(int).tolist()
        shifts = [(dx - share * (dx + dy)) / (x + y) for dx, dy in changes]
        ito_terms = [s * (dx + dy) / (x + y) for s, (dx, dy) in zip(shifts, changes, strict=True)]
        selection = on_line(-self.total(shifts).diff(cost))
        induced = on_line(-self.total(ito_terms))
        noise = on_line(self.total([shift**2 for shift in shifts]))
        slope = sp.factor(1 / on_line(share).diff(z))  # dz/df
        terms = {
            "D": slope * selection,
            "S": slope * (induced + slope.diff(z) * noise / 2),
            "B": slope**2 * noise,
        }
        for name, formula in terms.items():
            scale = abs(row["B"] / row["z"]) if name == "S" else 0
            if self.agrees(formula := sp.factor(formula), row[name], {z: row["z"]}, scale):
                yield f"{name}({z})", formula

        place = self.solve([on_line(share) - f], {z: row["z"]}, {f: row["share"]})
        selected = sp.factor((2 * self.size * selection).subs(place) / noise.subs(place))
        induced = sp.factor((-2 * induced).subs(place) / noise.subs(place))
        if numbers["leading_critical_cost"] is not None:
            gain = sp.log(sp.factor(place[z].subs(f, 1) / sp.factor(place[z] / f).subs(f, 0)))
            lost, per_cost = (_integral(term, f).subs(f, 1) for term in (induced, selected))
            ratio = ((gain - lost) / per_cost).replace(sp.log, lambda x: sp.log(sp.factor(x)))
            forms = sp.factor(ratio), sp.factor(sp.expand_log(ratio))
            critical = neutral[cost] + min(forms, key=sp.count_ops)
            if self.agrees(critical, numbers["leading_critical_cost"], {}, 1e-9):
                yield f"leading critical {cost}", critical
        chance = _fixation(sp.factor((cost - neutral[cost]) * selected + induced), f)
        mutant = {f: 1 / numbers["residents"][second][second]}
        # At the neutral cost the formula is 0/0, so it is tried a hair away.
        nudged = {cost: self.values[cost] + sp.Float("1e-25", 60)} if cost in self.values else {}
        if self.agrees(chance, numbers["invasion_probabilities"][first], mutant | nudged):
            yield f"chance of {first} from a share {f}", chance

    def tidy(self, formula: sp.Expr) -> sp.Expr:
        """As a person would write it: sums of logarithms joined, and negative brackets turned."""
        if formula.is_Atom:
            return formula
        terms = [term.as_coeff_Mul() for term in formula.args]
        if formula.is_Add and all(n.is_Integer and isinstance(x, sp.log) for n, x in terms):
            return sp.log(self.tidy(sp.factor(sp.Mul(*(x.args[0] ** n for n, x in terms)))))
        parts = list(map(self.tidy, formula.args))
        if not formula.is_Mul:
            return formula.func(*parts)
        sign = 1
        for index, (base, power) in enumerate(part.as_base_exp() for part in list(parts)):
            if base.is_Add and power.is_Integer and base.subs(self.values).is_negative:
                parts[index], sign = (-base) ** power, sign * (-1) ** power
        return sign * sp.Mul(*parts)


def _fixation(s: sp.Expr, f: sp.Symbol) -> sp.Expr:
    """Q(f): the scale function ∫ψ from 0 to f, over its value at 1, where ψ = exp ∫s."""
    denominator = sp.denom(s).as_independent(f, as_Add=False)[1]
    below = sp.factor(denominator / denominator.subs(f, 0))
    if sp.cancel(below.diff(f) + s * below).has(f) or not s:
        area = _integral(sp.powsimp(sp.exp(_integral(s, f))), f)
    else:  # then ψ × below is an integral of ψ, up to a factor; sympy takes very long to see that
        exponent = _integral(sp.factor(s + below.diff(f) / below), f)
        area = sp.exp(sp.factor(exponent)) - 1
    return (area / area.subs(f, 1)).replace(sp.log, lambda x: sp.log(sp.factor(x)))


def _integral(integrand: sp.Expr, f: sp.Symbol) -> sp.Expr:
    """From 0 to f, with logarithms of ratios, which stay real where the parts are negative."""
    primitive = sp.integrate(integrand, f, conds="none")
    primitive = primitive.replace(
        lambda node: isinstance(node, sp.log) and node.has(f),
        lambda node: sp.log(sp.factor(node.args[0] / node.args[0].subs(f, 0))),
    )
    return primitive - primitive.subs(f, 0)


class _ModelFileSyntax(StrPrinter):  # type: ignore[misc]
    def _print_Exp1(self, _: sp.Expr) -> str:
        return "exp(1)"

    def _print_Function(self, call: sp.Expr) -> str:
        return f"{type(call).__name__.lower()}({self.stringify(call.args, ', ')})"

    _print_LatticeOp = _print_Function


@contextlib.contextmanager
def _giving_up() -> Iterator[None]:
    """sympy gives up in many ways, and the numbers remain. A fault in this file is no such way."""
    try:
        yield
    except NoFormulaError:
        pass
    except Exception as error:
        if traceback.extract_tb(error.__traceback__)[-1].filename.startswith(_PACKAGE):
            raise


def main() -> None:
    question = json.load(sys.stdin)
    signal.alarm(math.ceil(question["seconds"]) + 5)  # in case the process that asked is killed
    algebra = Algebra(question["definition"], question["numbers"])
    for part in (algebra.equations, algebra.residents, algebra.reduction):
        with _giving_up():
            for name, raw in part():
                formula = algebra.tidy(raw)
                text = _ModelFileSyntax().doprint(formula).replace("**", "^")
                if len(text) <= _LONGEST and not formula.has(sp.Integral, sp.Piecewise, sp.I):
                    print(json.dumps([name, text, sp.latex(formula)]), flush=True)


if __name__ == "__main__":
    main()
