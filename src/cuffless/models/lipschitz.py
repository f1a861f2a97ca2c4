"""He and Asada's Lipschitz index, with which paper A chooses the order of its model."""

import numpy as np
from numpy.typing import ArrayLike

from cuffless.data.recording import Array
from cuffless.models._compiled import compiled


def lipschitz_grid(u: ArrayLike, y: ArrayLike, max_order: int = 10) -> Array:
    """The index for every pair of orders: ``[n - 1, m - 1]`` has n output and m input lags.

    ``u`` is (samples,) or (samples, inputs). Standardise both signals first. The index is
    sqrt(number of regressors) times the geometric mean of the largest 2 % x N quotients
    ``|y_i - y_j| / ||phi_i - phi_j||`` over all pairs of the N regressor vectors. A pair with equal
    regressors, which quantised data contain, has no finite quotient and is left out. The result
    is exact, and no table of all pairs is held.
    """
    target = np.ascontiguousarray(y, dtype=float)
    inputs = np.asarray(u, dtype=float)
    if target.ndim != 1 or inputs.ndim not in (1, 2) or len(inputs) != len(target):
        raise ValueError(f"u and y must have equal lengths, not {inputs.shape} and {target.shape}")
    if not 1 <= max_order <= len(target) - 2:
        raise ValueError(f"max_order must be from 1 to {len(target) - 2}, not {max_order}")
    if not (np.isfinite(inputs).all() and np.isfinite(target).all()):
        raise ValueError("u and y must have no missing samples: choose a span without gaps")
    inputs = np.ascontiguousarray(inputs.reshape(len(target), -1).T)
    orders = np.arange(1, max_order + 1)
    vectors = len(target) - np.maximum.outer(orders, orders)
    counts = np.maximum((0.02 * vectors).astype(np.int64), np.minimum(vectors, 10))
    squared = _largest_squared_quotients(inputs, target, counts)
    found = (squared > 0) & np.isfinite(squared)
    logs = np.log(squared, where=found, out=np.zeros_like(squared)).sum(axis=2)
    kept = found.sum(axis=2)
    typical = np.where(kept > 0, np.exp(logs / (2 * np.maximum(kept, 1))), 0.0)
    return np.sqrt(np.add.outer(orders, len(inputs) * orders)) * typical


def knee(curve: ArrayLike, tolerance: float = 0.1) -> int:
    """The first order after which no further lag lowers the index by more than ``tolerance``."""
    index = np.asarray(curve, dtype=float)
    steep = np.flatnonzero(index[1:] < (1 - tolerance) * index[:-1])
    return int(steep[-1]) + 2 if len(steep) else 1


@compiled
def _largest_squared_quotients(u: Array, y: Array, counts: Array) -> Array:
    """Walk the pairs (t, t + gap), for which every cell's distance is a sum of shared terms.

    Adding a lag only lengthens a distance, so a pair that is too far apart to matter in the
    remaining cells is abandoned early.
    """
    size, orders = len(y), len(counts)
    best = np.full((orders, orders, counts.max()), np.inf)
    for n in range(orders):
        for m in range(orders):
            best[n, m, : counts[n, m]] = 0.0
    least = np.zeros((orders, orders))
    least_beyond = np.zeros((orders, orders))
    dy, du = np.empty(size), np.empty(size)
    for gap in range(1, size - 1):
        span = size - gap
        for t in range(span):
            dy[t], du[t] = (y[t + gap] - y[t]) ** 2, 0.0
        for channel in u:
            for t in range(span):
                du[t] += (channel[t + gap] - channel[t]) ** 2
        for n in range(orders):
            for m in range(orders):
                least_beyond[n, m] = least[n:, m:].min()
        for t in range(1, span):
            from_y = 0.0
            for n in range(min(orders, t)):
                from_y += dy[t - 1 - n]
                if dy[t] <= least_beyond[n, 0] * (from_y + du[t - 1]):
                    break
                distance = from_y
                for m in range(min(orders, t)):
                    distance += du[t - 1 - m]
                    if dy[t] <= least_beyond[n, m] * distance:
                        break
                    if distance > 1e-20 and dy[t] > least[n, m] * distance:
                        cell = best[n, m]
                        cell[cell.argmin()] = dy[t] / distance
                        least[n, m] = cell.min()
    return best
