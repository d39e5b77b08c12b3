"""A rough forecast of what a run costs, from the model's rates. It shapes jobs, never results.

The invader's share is treated as a diffusion between the two residents' states, first within its
patch and then from patch to patch. The time spent at each share, times the rate of events there,
adds up to the events in a run.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ssr_core.estimate.critical import TYPICAL_EVALUATIONS
from ssr_core.exact.limits import estimated_states
from ssr_core.kernels.compiler import target_cpu
from ssr_core.model.expression import evaluate
from ssr_core.model.lattice import Lattice
from ssr_core.model.network import Model
from ssr_core.model.rates import smooth_rates
from ssr_core.model.residents import typical_state
from ssr_core.model.validity import Values
from ssr_core.sweep.grid import Sweep
from ssr_core.theory.diffusion import State, patch_between
from ssr_core.theory.fixation import log_fixation

_NODES = 20  # of the quadrature over shares

# Measured on one AVX-512 core; docs/performance.md has the method.
_SECONDS_TO_START_A_RUN = 1.5e-7
_SECONDS_PER_REACTION = 2.4e-10  # of the model, for each event
_SECONDS_PER_PATCH = 1e-10
_SECONDS_PER_UNCACHED_PATCH = 4e-10  # past about 100 patches the lanes outgrow the L1 cache
_LATTICE_SLOWDOWN = 3.4
_SCORING_SLOWDOWN = 1.3
_SECONDS_PER_STATE = 4e-9  # to the power 1.7, for both directions
_SECONDS_TO_SETTLE = 1.1e-9  # for each such state, to the power 1.5
_SECONDS_FOR_THEORY = 2e-3
_SECONDS_PER_SDE_STEP = 2e-8  # for each reaction or hop


def seconds_per_replicate(sweep: Sweep, values: Values) -> Any:
    """CPU seconds for a run each way or, where a cell is one answer, for that answer."""
    model, seconds = sweep.model, _SECONDS_FOR_THEORY
    states = {one: typical_state(model, one, values, sweep.counts) for one in model.phenotypes}
    if sweep.method == "exact":
        seconds = (
            _SECONDS_PER_STATE * estimated_states(model, values, states.values()) ** 1.7 + 0.05
        )
    elif sweep.samples:
        seconds = _seconds_per_run(sweep, values, states)
        seconds *= _SCORING_SLOWDOWN if sweep.method == "martingale" else 1
        if sweep.stationary:  # once for a cell, so shared among its runs
            seconds += _SECONDS_TO_SETTLE * estimated_states(model, values) ** 1.5 / sweep.runs
    if sweep.critical:
        return TYPICAL_EVALUATIONS * seconds * (sweep.runs if sweep.samples else 1)
    return seconds


def seconds_per_sde_step(model: Model, lattice: Lattice) -> float:
    """For one patch."""
    return _SECONDS_PER_SDE_STEP * (len(model.reactions) + 2 * lattice.degree)


def pace(model: Model, values: Values, counts: NDArray[np.float64]) -> Any:
    """The fastest turnover of a species, which sets an SDE's step, at counts by (..., species)."""
    turnover = smooth_rates(model, values, counts + 1) @ np.abs(model.changes)
    return (turnover / (counts + 1)).max(axis=-1)


def _seconds_per_run(sweep: Sweep, values: Values, states: Mapping[str, State]) -> Any:
    """CPU seconds for one run in each direction, on a CPU like this one."""
    model, lattice = sweep.model, sweep.lattice
    events = sum(
        np.fmin(events_per_run(sweep, values, states, invader), sweep.max_events)
        for invader in model.phenotypes
    )
    if sweep.sde_step:
        return events * seconds_per_sde_step(model, lattice)
    per_event = _SECONDS_PER_REACTION * len(model.reactions)
    if lattice.degree:
        per_event = per_event * _LATTICE_SLOWDOWN + _SECONDS_PER_PATCH * lattice.patches
        per_event += _SECONDS_PER_UNCACHED_PATCH * max(lattice.patches - 100, 0)
    features = target_cpu()[1].split(",")
    slowdown = 1 if "+avx512f" in features else 2 if "+avx2" in features else 3
    return (2 * _SECONDS_TO_START_A_RUN + events * per_event) * slowdown


@np.errstate(all="ignore")
def events_per_run(sweep: Sweep, values: Values, states: Mapping[str, State], invader: str) -> Any:
    """The expected events in a run or, for the SDE, steps of a patch."""
    model, lattice, resident = sweep.model, sweep.lattice, sweep.model.rival(invader)
    old, new = states[resident], states[invader]
    hops = {
        species: lattice.degree * evaluate(rate, values)
        for species, rate in model.dispersal.items()
    }

    def patch_at(share: Any) -> tuple[Any, Any, Any]:
        counts, activity, *rest = patch_between(model, values, invader, old, new, share)
        if sweep.sde_step:
            table = np.stack(np.broadcast_arrays(*counts.values(), activity)[:-1], axis=-1)
            return pace(model, values, table) / sweep.sde_step, *rest
        return activity + sum(rate * counts[species] for species, rate in hops.items()), *rest

    (quiet, old_time, _), (busy, new_time, _) = patch_at(1e-9), patch_at(1 - 1e-9)
    s = patch_at(0.5)[2]

    def in_own_patch(share: Any) -> tuple[Any, Any]:
        activity, time, own_s = patch_at(share)
        return (activity + (lattice.patches - 1) * quiet) * time, own_s

    first, last = 0.5 if sweep.counts else 1 / old[resident], 1 / new[invader]
    events = lattice.patches * quiet * old_time * first + _over_a_run(in_own_patch, first, last)
    if not lattice.degree:
        return events * (2 if sweep.counts else 1)  # the shares below the start count as well

    patches = lattice.patches
    log_wins, log_loses = log_fixation(s, first), log_fixation(-s, last)
    # Patches convert their neighbours at rates W = m N φ; at best as fast as drift allows.
    log_gain, log_loss = (
        np.log(hops.get(one, 0) * state[one] + 1e-300) + log_phi
        for one, state, log_phi in [(invader, new, log_wins), (resident, old, log_loses)]
    )
    log_ratio = log_loss - log_gain
    spread = np.maximum(np.abs(log_ratio), 1e-9)
    conversion = np.exp(np.maximum(log_gain, log_loss)) * -np.expm1(-spread) / spread

    def among_patches(share: Any) -> tuple[Any, Any]:
        time = 1 / conversion + (1 - share) * old_time + share * new_time
        return patches * ((1 - share) * quiet + share * busy) * patches * time, patches * log_ratio

    return events + np.exp(log_wins) * _over_a_run(among_patches, 0.5 / patches, 0.5 / patches)


def _over_a_run(at: Callable[[Any], tuple[Any, Any]], first: Any, last: Any) -> Any:
    """Integrate over shares from `first` to 1 - `last`, weighted by the time spent at each.

    `at(share)` gives the events in one drift time, and s. The weight is the diffusion's Green's
    function, Q(first) ∫ψ/ψ with the integral running from the share up to 1, and ψ = exp ∫s.
    """
    low, high = np.log(first / (1 - first)), np.log((1 - last) / last)

    def descend(log_ahead: Any, s: Any, width: Any) -> Any:
        """log(∫ψ/ψ) at a share lower by `width`."""
        size = np.maximum(np.abs(s), 1e-9)
        log_stretch = np.log(-np.expm1(-size * width) / size) + np.maximum(s, 0) * width
        return np.logaddexp(log_stretch, log_ahead + s * width)

    log_total, log_ahead, previous, previous_s = -np.inf, -np.inf, 1.0, None
    for node in reversed(range(_NODES)):
        share = 1 / (1 + np.exp(-low - (high - low) * (node + 0.5) / _NODES))
        events, s = at(share)
        log_ahead = descend(
            log_ahead, s if previous_s is None else (s + previous_s) / 2, previous - share
        )
        log_total = np.logaddexp(log_total, log_ahead + np.log(events))
        previous, previous_s = share, s
    log_chance = descend(-np.inf, s, first) - descend(log_ahead, s, previous)
    return np.exp(log_chance + log_total) * np.maximum(high - low, 0.1) / _NODES
