"""The reduced SDE, with its share turned back into counts on the slow manifold."""

import numpy as np
from numpy.typing import NDArray

from ssr_core.dynamics.course import Course
from ssr_core.kernels.compiler import load_kernel
from ssr_core.kernels.path_memory import SHARES
from ssr_core.kernels.paths import Walker
from ssr_core.theory.manifold import SlowManifold


class ReducedWalker(Walker):
    """Only the phenotypes' shares are kept of the start: the flow projects it onto the manifold."""

    def __init__(self, course: Course) -> None:
        model = course.model
        first, second = (course.start[phenotype] for phenotype in model.competitors)
        manifold = SlowManifold(model, course.parameters)
        self._pair = list(map(model.species.index, model.phenotypes))
        self._shares = np.linspace(0, 1, SHARES)
        inside = self._shares.clip(1e-9, 1 - 1e-9)[:, None]
        motion = manifold.motion(inside)
        self._states = manifold.motion(self._shares[:, None]).counts[:, 0]
        self._totals = self._states[:, self._pair].sum(axis=1)
        drift, noise = (
            (term / (inside * (1 - inside)))[:, 0]
            for term in (motion.induced + motion.selection, motion.noise)
        )
        # As in the full SDE, the pace is the turnover of an individual.
        tables = np.concatenate([drift, noise, noise * self._totals + np.abs(drift)])
        start = np.array([[first / (first + second)]])
        super().__init__(
            load_kernel("reduced_path", None), tables, course.lattice, start, course.step
        )

    def advance(self, times: NDArray[np.float64], budget: int) -> tuple[NDArray[np.float64], int]:
        samples, status = super().advance(times, budget)
        shares = samples[..., 0]
        counts = np.stack([np.interp(shares, self._shares, own) for own in self._states.T], axis=-1)
        totals = np.interp(shares, self._shares, self._totals)
        counts[..., self._pair] = np.stack([shares * totals, (1 - shares) * totals], axis=-1)
        return counts, status
