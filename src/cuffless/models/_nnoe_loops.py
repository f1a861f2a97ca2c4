"""NNOE's two recurrences: the free run and its Jacobian.

The weights are one vector: a (regressors + 1, hidden) matrix whose last row holds the biases, then
the output weights, then the output bias. The regressors are the past outputs, newest first,
followed by a row of ``drive``, which holds the lagged inputs and a constant 1.
"""

import numpy as np
from numpy.typing import NDArray

from cuffless.models._compiled import compiled


@compiled
def _tanh(x: float) -> float:
    """tanh to 1e-13 in plain arithmetic, which vectorises where the C library's does not."""
    z = min(max(x, -16.0), 16.0) / 16
    s = z * z
    # A Pade approximant of exp(z) is (even + odd) / (even - odd). Five squarings give exp(2x).
    even = 1 + s * (1 / 9 + s * (1 / 1008))
    odd = z * (1 / 2 + s * (1 / 72 + s * (1 / 30240)))
    up, down = even + odd, even - odd
    for _ in range(5):
        up, down = up * up, down * down
    return (up - down) / (up + down)


@compiled
def run(
    weights: NDArray,
    drive: NDArray,
    restart: NDArray,
    lags: int,
    output: NDArray,
    start: int,
    units: NDArray,
) -> None:
    """Continue the free run over ``len(units)`` samples from ``start``.

    ``output[t + lags]`` receives the estimate at t, and ``units`` the hidden layer. Where
    ``restart[t]`` is set, the past outputs count as zero, which is the calibration mean.
    """
    hidden, inputs = units.shape[1], drive.shape[1]
    first = weights[: (lags + inputs) * hidden].reshape(lags + inputs, hidden)
    second = weights[(lags + inputs) * hidden : -1]
    total = np.empty(hidden)
    for i in range(len(units)):
        t = start + i
        total[:] = 0.0
        for k in range(inputs):
            value = drive[t, k]
            for j in range(hidden):
                total[j] += first[lags + k, j] * value
        for k in range(lags):
            if restart[t - k]:
                break
            value = output[t + lags - 1 - k]
            for j in range(hidden):
                total[j] += first[k, j] * value
        estimate = weights[-1]
        for j in range(hidden):
            unit = _tanh(total[j])
            units[i, j] = unit
            estimate += second[j] * unit
        output[t + lags] = estimate


@compiled
def fill_jacobian(
    weights: NDArray,
    drive: NDArray,
    restart: NDArray,
    lags: int,
    output: NDArray,
    start: int,
    units: NDArray,
    rows: NDArray,
) -> None:
    """Write d(output)/d(weights) of a block into ``rows[lags:]``.

    ``rows[:lags]`` holds the previous block's last rows. Each row is the direct derivative plus
    the earlier rows, weighted by how much the output depends on each past output.
    """
    hidden, inputs = units.shape[1], drive.shape[1]
    first = weights[: (lags + inputs) * hidden].reshape(lags + inputs, hidden)
    second = weights[(lags + inputs) * hidden : -1]
    gain = np.empty(hidden, dtype=rows.dtype)
    factor = np.empty(lags + inputs, dtype=rows.dtype)
    for i in range(len(units)):
        t = start + i
        row = rows[lags + i]
        for j in range(hidden):
            gain[j] = second[j] * (1 - units[i, j] * units[i, j])
        known = 0
        while known < lags and not restart[t - known]:
            known += 1
        for k in range(lags):
            factor[k] = output[t + lags - 1 - k] if k < known else 0.0
        for k in range(inputs):
            factor[lags + k] = drive[t, k]
        for k in range(lags + inputs):
            part, value = row[k * hidden : (k + 1) * hidden], factor[k]
            for j in range(hidden):
                part[j] = gain[j] * value
        part = row[(lags + inputs) * hidden :]
        for j in range(hidden):
            part[j] = units[i, j]
        part[hidden] = 1.0
        for k in range(known):
            feedback = 0.0
            for j in range(hidden):
                feedback += gain[j] * first[k, j]
            factor[k] = feedback
            earlier, value = rows[lags + i - 1 - k], factor[k]
            for w in range(len(row)):
                row[w] += value * earlier[w]
