"""Solving (I - P) x = b for a jump chain P, forwards or backwards."""

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from ssr_core.master_equation.space import Floats, Integers

_RESTARTS = 6
_ITERATIONS = 300


def _factorise(blocks: sparse.csr_array | sparse.coo_array) -> linalg.SuperLU:
    # The given order keeps blocks apart and banded, and these options keep the factors small.
    return linalg.splu(blocks.tocsc(), permc_spec="NATURAL", relax=1, panel_size=1)


class LinearSolver:
    """BiCGSTAB (van der Vorst 1992) with aggregation-disaggregation preconditioning.

    States with the same phenotype totals form a block. The coarse level solves the chain between
    blocks, averaged over the environment in each. The fine level is block Jacobi: it solves each
    block exactly.
    """

    def __init__(self, jumps: sparse.csr_array, block: Integers) -> None:
        size = len(block)
        self.matrix = (sparse.eye_array(size, format="csr") - jumps).tocsr()
        within = self.matrix.tocoo(copy=True)
        within.data[block[within.row] != block[within.col]] = 0
        within.eliminate_zeros()
        self.fine = _factorise(within)
        # The environment's equilibrium in each block: its visits if the block is almost never left.
        leaving = sparse.diags_array(within.tocsr() @ np.full(size, 1 - 1e-6))
        weights = np.abs(_factorise(within - leaving).solve(np.ones(size), "T"))
        weights /= np.bincount(block, weights)[block]
        self.spread = sparse.csr_array((np.ones(size), (np.arange(size), block)))
        self.average = sparse.csr_array((weights, (block, np.arange(size))))
        self.coarse = linalg.splu((self.average @ self.matrix @ self.spread).tocsc())

    def solve(
        self, source: Floats, guess: Floats, accuracy: float, *, forward: bool
    ) -> tuple[Floats, float]:
        """The solution and the 1-norm of its residual. Iterates to bring that under `accuracy`."""
        matrix, side = (self.matrix.T, "T") if forward else (self.matrix, "N")
        down, up = (self.spread.T, self.average.T) if forward else (self.average, self.spread)

        def precondition(residual: Floats) -> Floats:
            step = up @ self.coarse.solve(down @ residual, side)
            return np.asarray(step + self.fine.solve(residual - matrix @ step, side))

        inverse = linalg.LinearOperator(matrix.shape, precondition, dtype=float)
        for _ in range(_RESTARTS):
            residual = source - matrix @ guess
            if (error := np.abs(residual).sum()) <= accuracy:
                break
            # Scaled to 1, since BiCGSTAB takes a tiny number for a breakdown.
            step, _ = linalg.bicgstab(
                matrix,
                residual / error,
                rtol=max(accuracy / error / 3, 1e-9),
                maxiter=_ITERATIONS,
                M=inverse,
            )
            guess = guess + step * error
        return guess, float(np.abs(source - matrix @ guess).sum())
