"""The deterministic limit: each reaction and hop flows at its rate."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import integrate, sparse

from ssr_core.dynamics.course import Course
from ssr_core.errors import InputError
from ssr_core.kernels.path_memory import RUNNING, SPENT
from ssr_core.model.expression import evaluate
from ssr_core.model.rates import flow, reaction_rates, smooth_rates

# Absolute tolerances. A count may dip far below one individual and recover, so it must stay
# accurate there. That cannot be had across a kink at zero, nor cheaply in the tails of a front.
_FINE, _COARSE = 1e-100, 1e-12
_COARSE_STEPS = 50  # to get past a kink
_SLACK = 1e-6  # how far below zero the solver's error might take a count, or a relative rate


class Solver:
    """Used as a `Walker` is. Its steps take no notice of the times that are sampled."""

    def __init__(self, course: Course) -> None:
        self.model, self.values, self.until = course.model, course.parameters, course.until
        start = course.patches().astype(float)
        self._shape = start.shape
        # Patches that start alike stay alike, so one can stand for all.
        self._start = start[:1] if (start == start[0]).all() else start
        self._hopping = None
        if len(self._start) > 1:
            neighbours = course.lattice.neighbours()
            (patches, degree), ends = neighbours.shape, neighbours.ravel()
            links = sparse.coo_array((np.ones(len(ends)), (np.arange(len(ends)) // degree, ends)))
            rates = [
                evaluate(self.model.dispersal.get(s, 0.0), self.values) for s in self.model.species
            ]
            laplacian = links - degree * sparse.eye_array(patches)
            self._hopping = sparse.kron(laplacian, np.diag(rates), format="csr")

    @property
    def time(self) -> float:
        return float(self._solver.t)

    def begin(self, key: bytes, run: int) -> None:
        self.events, self._fastest, self._between, self._suspect = 0, 0.0, None, self._start
        self._restart(0.0, self._start.ravel(), coarse=False)

    def _restart(self, time: float, state: NDArray[np.float64], *, coarse: bool) -> None:
        problem = self._change, time, state, self.until
        self._coarse_until = self.events + _COARSE_STEPS if coarse else None
        if self._hopping is None:
            self._solver = integrate.LSODA(*problem, rtol=1e-9, atol=_COARSE if coarse else _FINE)
        else:
            patches, species = self._shape
            pattern = sparse.kron(sparse.eye_array(patches), np.ones((species, species)))
            pattern += abs(self._hopping)
            self._solver = integrate.BDF(*problem, rtol=1e-8, atol=_COARSE, jac_sparsity=pattern)

    def advance(self, times: NDArray[np.float64], budget: int) -> tuple[NDArray[np.float64], int]:
        if self._between is None or self.time < times[0]:
            if self.events >= budget:
                return np.empty((0, *self._shape)), SPENT
            self._step()
        reached = times[times <= self.time]
        counts = self._between(reached).T.reshape(len(reached), *self._start.shape)  # type: ignore[misc]
        counts[reached == 0] = self._start
        return np.broadcast_to(counts.clip(0), (len(reached), *self._shape)), RUNNING

    @np.errstate(all="ignore")
    def _change(self, time: float, state: NDArray[np.float64]) -> Any:
        counts = state.reshape(self._start.shape).clip(0)
        within = flow(self.model, self.values, counts).ravel()
        if not np.isfinite(within).all() and np.isfinite(counts).all():
            self._suspect = counts  # only a trial, which the solver may yet step back from
        return within if self._hopping is None else within + self._hopping @ state

    def _step(self) -> None:
        before, state = self.time, self._solver.y.copy()
        if self.events == self._coarse_until:
            self._restart(before, state, coarse=False)
        with warnings.catch_warnings(action="ignore"):  # we report a failure ourselves
            self._solver.step()
        self.events += 1
        counts = self._solver.y.reshape(self._start.shape)
        failed = self._solver.status == "failed" or self.time == before
        if failed and self._coarse_until is None:
            self._restart(before, state, coarse=True)
            self._step()
            return
        if failed or not np.abs(counts).max() < 1e150:
            reaction_rates(self.model, self.values, self._suspect.T, continuous=True)
            raise InputError(
                f"the ODE cannot be followed past time {before:g}: its counts grow without bound, "
                "or change too fast. Change the parameters, or stop earlier."
            )
        rates = smooth_rates(self.model, self.values, counts.clip(0))
        self._fastest = max(self._fastest, rates.max())
        if counts.min() < -_SLACK or not rates.min() >= -_SLACK * self._fastest:
            reaction_rates(self.model, self.values, counts.clip(0).T, continuous=True)
        self._between = self._solver.dense_output()
