"""Where the deterministic flow comes to rest, for many points and starts at once.

The method is pseudo-transient continuation (Kelley and Keyes 1998): it follows the flow, in the
logarithms of the counts, by implicit Euler steps that lengthen until they are Newton's method. So
it reaches stable states, however stiff the model, and not just any root.
"""

import enum
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Numbers = float | Floats  # at one point, or over a grid
# Per-capita growth rates, from the indices of some rows and their counts by (..., row, variable).
Growth = Callable[[NDArray[np.intp], Floats], Floats]

_ABSENT, _ENDLESS = np.log(1e-12), np.log(1e15)
_LONGEST_MOVE = 0.8  # in the logarithm
_MOST_STEPS = 1500
_NUDGE = 1e-5  # for central differences
_CONVERGED = 1e-11


class Fate(enum.IntEnum):
    STABLE = 0
    UNBOUNDED = 1
    RESTLESS = 2  # it never stops, or only at a point that does not attract
    UNDEFINED = 3  # the rates are not numbers at the start


class Rest(NamedTuple):
    """A row for each start."""

    counts: Floats
    fate: NDArray[np.int64]
    relaxation: Floats  # the slowest rate of return to a stable state


@np.errstate(all="ignore")
def come_to_rest(growth: Growth, starts: Floats) -> Rest:
    logs = np.log(starts).clip(_ABSENT)
    rows = np.arange(len(logs))
    speed = np.abs(growth(rows, np.exp(logs))).max(axis=1)
    fate = np.where(np.isfinite(speed), Fate.RESTLESS, Fate.UNDEFINED)
    pace, calm = speed + 1e-200, np.zeros(len(logs), dtype=int)  # pace is 1 / the time step
    identity = np.eye(logs.shape[1])
    rows = rows[np.isfinite(speed)]
    for _ in range(_MOST_STEPS):
        if not len(rows):
            break
        rates, jacobian, held = _linearise(growth, rows, logs[rows])
        matrix = identity - jacobian / pace[rows, None, None]
        # A step longer than an instability's time would run against it, into a saddle.
        sound = np.linalg.det(matrix) > 0
        matrix[~sound] = identity
        push = np.where(held, 0, rates) / pace[rows, None]
        move = np.linalg.solve(matrix, push[..., None])[..., 0]
        length = np.abs(move).max(axis=1)
        target = (logs[rows] + move).clip(_ABSENT)
        sound &= length <= _LONGEST_MOVE
        sound &= np.isfinite(growth(rows, np.exp(target))).all(axis=1)
        logs[rows[sound]] = target[sound]
        pace[rows] *= np.where(sound, (1.5 * length / _LONGEST_MOVE).clip(0.25), 2)
        calm[rows] = np.where(sound & (length < _CONVERGED), calm[rows] + 1, 0)
        fate[rows[calm[rows] == 4]] = Fate.STABLE
        fate[rows[logs[rows].max(axis=1) > _ENDLESS]] = Fate.UNBOUNDED
        rows = rows[fate[rows] == Fate.RESTLESS]

    rows = np.flatnonzero(fate == Fate.STABLE)
    relaxation = np.full(len(logs), np.nan)
    if len(rows):
        eigenvalues = np.linalg.eigvals(np.nan_to_num(_linearise(growth, rows, logs[rows])[1]))
        relaxation[rows] = -eigenvalues.real.max(axis=1)
        # Differences leave a centre's eigenvalues a little off the imaginary axis.
        attracts = (eigenvalues.real < -1e-7 * np.abs(eigenvalues)).all(axis=1)
        fate[rows[~attracts]] = Fate.RESTLESS
    return Rest(np.where(logs > _ABSENT, np.exp(logs), 0), fate, relaxation)


def _linearise(
    growth: Growth, rows: NDArray[np.intp], logs: Floats
) -> tuple[Floats, Floats, NDArray[np.bool_]]:
    """Growth rates, their Jacobian, and which variables are held at zero as they still decline."""
    size = logs.shape[1]
    nudges = _NUDGE * np.concatenate([np.zeros((1, size)), np.eye(size), -np.eye(size)])
    values = growth(rows, np.exp(logs + nudges[:, None]))
    rates = values[0]
    jacobian = (values[1 : size + 1] - values[size + 1 :]).transpose(1, 2, 0) / (2 * _NUDGE)
    held = (logs <= _ABSENT) & (rates < 0)
    return rates, np.where(held[..., None], rates[..., None] * np.eye(size), jacobian), held
