"""The paper's reduction, done in numbers for any model.

At the neutral cost the flow keeps the first phenotype's share f, and comes to rest on a line of
states. On that line f diffuses. Its drift is the selection that the cost adds there, plus what
Itô's lemma makes of the noise. The paper's z is another coordinate on the same line.

The chance of fixation is the scale function of that diffusion, ∫ exp(potential) df, normalised.
The potential, ∫ -2 drift/noise df, is found by Chebyshev collocation.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from ssr_core.errors import InputError
from ssr_core.model.equilibria import Floats, Numbers
from ssr_core.model.network import Model
from ssr_core.model.rates import rate_slopes, smooth_rates
from ssr_core.model.residents import resident_state
from ssr_core.model.settling import conserves, settle
from ssr_core.model.validity import Values, grid_shape
from ssr_core.theory.fixation import Diffusion
from ssr_core.theory.neutrality import ALIKE, LARGE, find_neutrality, probes

_NODES = chebyshev.chebpts1(32)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
_INTERVALS = 1024
_NEWTON_STEPS = 60


class Motion(NamedTuple):
    """df = (selection + induced) dt + √noise dW. Each is by share and point; NaN where the
    phenotypes cannot be made neutral, or do not settle."""

    counts: Floats  # and by species
    relaxation: Floats  # the slowest rate of return to the manifold
    shifts: Floats  # of f, by each reaction
    selection: Floats
    induced: Floats
    noise: Floats


class SlowManifold(Diffusion):
    @np.errstate(all="ignore")
    def __init__(self, model: Model, values: Values) -> None:
        super().__init__(model, values)
        self._shape = grid_shape(values)
        self.residents = [resident_state(model, one, values) for one in model.competitors]
        states = probes(model, values, self.residents)
        neutrality = find_neutrality(model, values, states)
        self.cost, self.neutral_cost, self.neutral, alike, distortion = neutrality
        usable = alike & (distortion < LARGE) & (not conserves(model))
        self._one_or_nan = np.where(usable, 1, np.nan)  # a factor that blanks the other points
        self.excess = values[self.cost] - self.neutral_cost if self.cost else 0.0  # ε

        points = states.shape[1]
        ends = self.motion(np.outer([1.0, 0.0], np.ones(points))).counts
        first, second = model.phenotype_indices
        self._log_sizes = np.log(ends[0, :, first] / ends[1, :, second])
        # Sizes that differ greatly make the motion steep in f near one end; in u it is smooth.
        self._bend = np.where(np.abs(self._log_sizes) > 1e-9, -self._log_sizes, 1e-9)
        u = (_NODES[:, None] + 1) / 2
        self._nodes = nodes = self.motion(_share(u, self._bend))
        self._weight = -self._bend * np.exp(self._bend * u) / np.expm1(self._bend) / nodes.noise
        # A cost that is felt only off the manifold, as a change of pace is, bends the paths back to
        # it. The paper's projection knows nothing of that.
        felt = np.abs(nodes.selection / nodes.noise).max(axis=0) > 1e-6 * distortion
        self.only_sets_pace = (distortion > ALIKE) & ~felt & np.isfinite(nodes.noise).all(axis=0)
        self._weight[:, self.only_sets_pace] = np.nan
        self._potential = self._integrate(nodes.selection + nodes.induced)

    def _integrate(self, drift: Floats) -> Floats:
        """∫ -2 drift/noise df, from the drift at the nodes, as a series in 2u - 1."""
        return np.asarray(chebyshev.chebint(_TO_SERIES @ (self._weight * drift), lbnd=-1))

    def response(self, motion: Motion, cost: Numbers) -> Floats:
        """The derivative of the selection with respect to the cost, just above a value of it."""
        at = {**self.values, str(self.cost): np.nextafter(cost + 1e-30, np.inf)}
        slopes = rate_slopes(self.model, at, motion.counts, str(self.cost))
        return np.asarray((slopes * motion.shifts).sum(axis=-1))

    @property
    def holds(self) -> NDArray[np.bool_]:
        """Where the reduction exists."""
        return np.reshape(np.isfinite(self._potential).all(axis=0), self._shape)

    def require(self) -> None:
        if not self.holds.any():
            raise InputError(
                f"the theory does not apply to {self.model.name} here, between "
                f"{' and '.join(self.model.phenotypes)}. On a model of those two phenotypes, "
                "`ssr reduce` says why. Use another method."
            )

    def search_range(self, guess: float) -> tuple[float, float]:
        # This change in the cost makes selection as strong as chance.
        telling = float(1 / abs(self._integrate(self.response(self._nodes, guess)).sum()))
        reach = max(abs(guess - self.neutral_cost.item()), telling)
        low, high = (self._nearest_valid_cost(guess + side * reach) for side in (-1.25, 1.0))
        return float(f"{low:.6g}"), float(f"{high:.6g}")

    def _nearest_valid_cost(self, cost: float) -> float:
        """`cost` or, if the model does not hold there, one on the way to the present value."""
        given = float(self.values[str(self.cost)])
        tries = (given + (cost - given) * 0.7**attempt for attempt in range(12))
        return next((one for one in tries if math.isfinite(self._lead(one, 1))), given)

    @np.errstate(all="ignore")
    def motion(self, shares: Floats) -> Motion:
        """At `shares` by (share, point). The search for each state starts between the residents."""
        model, f = self.model, shares[..., None]
        first, second = model.phenotype_indices
        new, old = (
            np.stack(np.broadcast_arrays(*state.values()), axis=-1) for state in self.residents
        )
        weight = f * old[..., [second]] / (f * old[..., [second]] + (1 - f) * new[..., [first]])
        guesses = (weight * new + (1 - weight) * old + 1e-3).reshape(shares.size, -1)
        columns = {n: np.broadcast_to(v, shares.shape).ravel() for n, v in self.neutral.items()}
        settled = settle(model, columns, shares.ravel(), guesses)
        counts = settled.counts.reshape(*shares.shape, -1) * self._one_or_nan[:, None]

        total = counts[..., first] + counts[..., second]
        births = model.changes[:, first] + model.changes[:, second]
        shifts = (model.changes[:, first] - f * births) / total[..., None]
        rates = smooth_rates(model, self.neutral, counts)
        return Motion(
            counts,
            settled.relaxation.reshape(shares.shape) * self._one_or_nan,
            shifts,
            selection=((smooth_rates(model, self.values, counts) - rates) * shifts).sum(axis=-1),
            induced=-(rates * shifts * births).sum(axis=-1) / total,
            noise=(rates * shifts * shifts).sum(axis=-1),
        )

    @np.errstate(all="ignore")
    def log_chance(self, invader: str, fraction: Numbers) -> Any:
        sign = 1 if invader == self.model.phenotypes[0] else -1
        potential, bend = self._potential, sign * self._bend

        def log_integral(upto: Numbers) -> Any:
            """log ∫ exp(potential) over the invader's share, taking it as linear in pieces."""
            u = np.linspace(0, 1, _INTERVALS + 1)[:, None] * np.log1p(upto * np.expm1(bend)) / bend
            heights = chebyshev.chebval(sign * (2 * u - 1), potential, tensor=False)
            falls = np.maximum(np.abs(np.diff(heights, axis=0)), 1e-100)
            areas = np.diff(_share(u, bend), axis=0) * -np.expm1(-falls) / falls
            peaks = np.maximum(heights[1:], heights[:-1])
            top = peaks.max(axis=0)
            return top + np.log((areas * np.exp(peaks - top)).sum(axis=0))

        return (log_integral(fraction) - log_integral(1.0)).reshape(self._shape)

    @np.errstate(all="ignore")
    def _leading_cost(self, is_spatial: bool) -> Any:
        if self.cost is None:
            return np.full(self._shape, np.nan)
        # φ_x/φ_y tends to (N_x/N_y) exp(-potential at f = 1). Every Chebyshev polynomial is 1
        # there, so a series is the sum of its coefficients.
        first, second = map(self._log_dispersal, self.model.phenotypes)
        gain = 2 * self._log_sizes + first - second if is_spatial else self._log_sizes
        gain = gain - self._integrate(self._nodes.induced).sum(axis=0)
        nodes = self._nodes
        cost = last = self.neutral_cost + self.excess
        for _ in range(_NEWTON_STEPS):  # one is enough if rates are linear in the cost
            rates = smooth_rates(self.model, {**self.values, self.cost: cost}, nodes.counts)
            miss = gain - self._integrate((rates * nodes.shifts).sum(axis=-1)).sum(axis=0)
            response = self.response(nodes, cost)
            slope = self._integrate(response).sum(axis=0)
            scale = self._integrate(abs(response)).sum(axis=0)
            step = np.where(abs(slope) > 1e-6 * abs(scale), miss / slope, np.nan)
            # Where the rates have ceased to be numbers, go halfway back.
            last = np.where(np.isnan(miss), last, cost)
            cost = np.where(np.isnan(miss), (cost + last) / 2, cost + step)
            if (np.isnan(cost + gain) | (abs(miss) < ALIKE)).all():
                break
        # If noise favours neither phenotype, the critical cost is exactly the neutral one.
        neutral_cost = np.where(np.isfinite(cost), self.neutral_cost, np.nan)
        cost = np.where(abs(gain) < ALIKE, neutral_cost, cost)
        return np.where(abs(miss) < 1e-4, cost, np.nan).reshape(self._shape)


def _share(u: Floats, bend: Floats) -> Floats:
    """f, from the stretched coordinate u. Both run from 0 to 1."""
    return np.expm1(bend * u) / np.expm1(bend)
