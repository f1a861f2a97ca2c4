"""He and Asada's Lipschitz index, which suggests how many lags a model of a system needs.

With n output lags and m input lags, the regressors φ(t) are the measured y(t − 1) … y(t − n) and
u(t − 1) … u(t − m). Each pair of times has the Lipschitz quotient |y(i) − y(j)| / ‖φ(i) − φ(j)‖.
If a lag that matters is missing, some pairs have close regressors and distant outputs, and so
large quotients.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cuffless.data.recording import Array
from cuffless.models._compiled import compiled

# As in Nørgaard's NNSYSID, the index takes as many of the largest quotients as 2 % of the
# regressor vectors, and at least ten.
_SHARE_OF_VECTORS = 0.02
_FEWEST_QUOTIENTS = 10
# Standardised regressors whose squared distance is no larger than this count as equal.
_EQUAL_SQUARED_DISTANCE = 1e-20


def lipschitz_grid(u: ArrayLike, y: ArrayLike, max_order: int = 10) -> Array:
    """Compute the Lipschitz index for every pair of orders.

    The index is the square root of the number of regressors, times the geometric mean of the
    largest 2 % × N quotients ``|y_i - y_j| / ||phi_i - phi_j||`` over all pairs of the N regressor
    vectors. A pair with equal regressors, which quantised data contain, has no finite quotient and
    is left out. The result is exact, and no table of all pairs is held.

    Parameters
    ----------
    u : array of shape (samples,) or (samples, inputs)
        The system's inputs, standardised and without gaps.
    y : array of shape (samples,)
        Its output, likewise.
    max_order : int
        The most lags of the output, and of each input.

    Returns
    -------
    array of shape (max_order, max_order)
        The index for n output lags and m input lags is at ``[n - 1, m - 1]``.

    Examples
    --------
    >>> import numpy as np
    >>> from cuffless.models.lipschitz import knee, lipschitz_grid
    >>> u = np.random.default_rng(0).normal(size=500)
    >>> grid = lipschitz_grid(u, np.roll(u, 2), max_order=4)
    >>> grid.shape, knee(np.diag(grid))
    ((4, 4), 2)
    """
    output = np.ascontiguousarray(y, dtype=float)
    inputs = np.asarray(u, dtype=float)
    if output.ndim != 1 or inputs.ndim not in (1, 2) or len(inputs) != len(output):
        raise ValueError(f"u and y must have equal lengths, not {inputs.shape} and {output.shape}")
    if not 1 <= max_order <= len(output) - 2:
        raise ValueError(f"max_order must be from 1 to {len(output) - 2}, not {max_order}")
    if not (np.isfinite(inputs).all() and np.isfinite(output).all()):
        raise ValueError("u and y must have no missing samples: choose a span without gaps")
    row_per_input = np.ascontiguousarray(inputs.reshape(len(output), -1).T)

    orders = np.arange(1, max_order + 1)
    vectors = len(output) - np.maximum.outer(orders, orders)
    quotients_wanted = np.maximum(
        (_SHARE_OF_VECTORS * vectors).astype(np.int64), np.minimum(vectors, _FEWEST_QUOTIENTS)
    )
    squared_quotients = _largest_squared_quotients(row_per_input, output, quotients_wanted)
    regressors = np.add.outer(orders, len(row_per_input) * orders)
    return np.sqrt(regressors) * _geometric_mean_of_roots(squared_quotients)


def knee(curve: ArrayLike, tolerance: float = 0.1) -> int:
    """Find the first order after which no further lag lowers the index by more than a share.

    Parameters
    ----------
    curve : array of shape (orders,)
        The index at the orders 1, 2, 3 and so on.
    tolerance : float
        The share by which a lag must lower the index in order to count.

    Returns
    -------
    int
        The order, counted from 1.

    Examples
    --------
    >>> from cuffless.models.lipschitz import knee
    >>> knee([100, 40, 30, 29, 28.5])
    3
    """
    index = np.asarray(curve, dtype=float)
    orders = np.arange(1, len(index) + 1)
    is_clearly_lower = index[1:] < (1 - tolerance) * index[:-1]
    return int(orders[1:][is_clearly_lower].max(initial=1))


def _geometric_mean_of_roots(squares: Array) -> Array:
    """Average along the last axis, skipping zeros and infinities. With nothing left, give 0."""
    found = (squares > 0) & np.isfinite(squares)
    count = found.sum(axis=-1)
    sum_of_logs = np.log(squares, where=found, out=np.zeros_like(squares)).sum(axis=-1)
    return np.where(count > 0, np.exp(sum_of_logs / (2 * np.maximum(count, 1))), 0.0)


@compiled
def _largest_squared_quotients(u: Array, y: Array, wanted: NDArray[np.int64]) -> Array:
    """Find the ``wanted[n, m]`` largest squared quotients for n + 1 output and m + 1 input lags.

    ``u`` is (inputs, samples). The result is (orders, orders, most wanted), with 0 in a place
    that no pair has filled, and infinity in the places beyond a cell's own number.

    The pairs (t, t + gap) are walked gap by gap, because each cell's squared distance is then a
    sum of terms that all cells share. Adding a lag only lengthens a distance, so a pair that is
    too far apart to matter in the remaining cells is abandoned early.
    """
    samples, orders = len(y), len(wanted)
    largest = np.full((orders, orders, wanted.max()), np.inf)
    for n in range(orders):
        for m in range(orders):
            largest[n, m, : wanted[n, m]] = 0.0
    # What a squared quotient must exceed to enter a cell, and to enter it or any with more lags.
    threshold = np.zeros((orders, orders))
    threshold_onwards = np.zeros((orders, orders))
    # The squared differences between the times t and t + gap.
    y_difference, u_difference = np.empty(samples), np.empty(samples)

    for gap in range(1, samples - 1):
        pairs = samples - gap
        for t in range(pairs):
            y_difference[t], u_difference[t] = (y[t + gap] - y[t]) ** 2, 0.0
        for channel in u:
            for t in range(pairs):
                u_difference[t] += (channel[t + gap] - channel[t]) ** 2
        for n in range(orders):
            for m in range(orders):
                threshold_onwards[n, m] = threshold[n:, m:].min()

        for t in range(1, pairs):
            # The squared quotient is y_difference[t] / distance, where the distance is squared too.
            # It is compared as a product, which needs no division.
            distance_in_y = 0.0
            for n in range(min(orders, t)):
                distance_in_y += y_difference[t - 1 - n]
                shortest_distance = distance_in_y + u_difference[t - 1]
                if y_difference[t] <= threshold_onwards[n, 0] * shortest_distance:
                    break
                distance = distance_in_y
                for m in range(min(orders, t)):
                    distance += u_difference[t - 1 - m]
                    if y_difference[t] <= threshold_onwards[n, m] * distance:
                        break
                    are_distinct = distance > _EQUAL_SQUARED_DISTANCE
                    if are_distinct and y_difference[t] > threshold[n, m] * distance:
                        cell = largest[n, m]
                        cell[cell.argmin()] = y_difference[t] / distance
                        threshold[n, m] = cell.min()
    return largest
