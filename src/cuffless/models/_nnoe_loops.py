"""NNOE's two recurrences: the free run and its Jacobian.

The network is

    ŷ(t) = g(φ(t), θ) = Σⱼ wⱼ tanh(Σₖ Wₖⱼ φₖ(t)) + c.

The regressors φ(t) are the ``lags`` past outputs, newest first, followed by row t of ``drive``,
which holds the lagged inputs and a constant 1. The vector of weights θ holds W row by row, then w,
then c. Because of the constant, the last row of W is the hidden units' biases.

Both functions work on one block of samples, and share these arguments:

- ``restart``, (samples,): where it is set, the outputs before t count as zero, the training mean.
- ``output``, (lags + samples,): ŷ(t) is at ``output[lags + t]``.
- ``start``: the block's first sample.
- ``units``, (samples in the block, hidden): the value of each hidden unit.

Every innermost loop runs along adjacent memory, so that the compiler can vectorise it.
"""

import numpy as np
from numpy.typing import NDArray

from cuffless.models._compiled import compiled


@compiled
def _tanh(x: float) -> float:
    """Compute tanh to 1e-13 in plain arithmetic, which vectorises where the C library's does not.

    tanh(x) = (exp(2x) − 1) / (exp(2x) + 1), and exp(2x) is exp(x / 16) squared five times.
    """
    # Beyond ±16, tanh is ±1 to that accuracy. So z lies within ±1.
    z = min(max(x, -16.0), 16.0) / 16
    z_squared = z * z
    # The [5/5] Padé approximant of exp(z) is (even + odd) / (even − odd).
    even = 1 + z_squared * (1 / 9 + z_squared * (1 / 1008))
    odd = z * (1 / 2 + z_squared * (1 / 72 + z_squared * (1 / 30240)))
    numerator, denominator = even + odd, even - odd
    for _ in range(5):
        numerator, denominator = numerator * numerator, denominator * denominator
    return (numerator - denominator) / (numerator + denominator)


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
    """Continue the free run over one block, writing into ``output`` and ``units``."""
    hidden, inputs = units.shape[1], drive.shape[1]
    regressors = lags + inputs
    hidden_weights = weights[: regressors * hidden].reshape(regressors, hidden)  # W
    output_weights = weights[regressors * hidden : -1]  # w
    activation = np.empty(hidden)
    for i in range(len(units)):
        t = start + i

        # Σₖ Wₖⱼ φₖ(t): first over the inputs, then over the outputs since the last restart.
        activation[:] = 0.0
        for k in range(inputs):
            regressor = drive[t, k]
            for j in range(hidden):
                activation[j] += hidden_weights[lags + k, j] * regressor
        for k in range(lags):
            if restart[t - k]:
                break
            regressor = output[lags + t - 1 - k]  # ŷ(t − 1 − k)
            for j in range(hidden):
                activation[j] += hidden_weights[k, j] * regressor

        # ŷ(t) = c + Σⱼ wⱼ tanh(activationⱼ)
        estimate = weights[-1]
        for j in range(hidden):
            unit = _tanh(activation[j])
            units[i, j] = unit
            estimate += output_weights[j] * unit
        output[lags + t] = estimate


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
    """Write ψ(t) = dŷ(t)/dθ for a block that :func:`run` has just run, into ``rows[lags:]``.

    A weight acts directly, and through each past output:

        ψ(t) = ∂g/∂θ + Σₖ ∂g/∂ŷ(t − k) · ψ(t − k),  k = 1 … lags.

    ``rows[:lags]`` must hold the last rows of the block before.
    """
    hidden, inputs = units.shape[1], drive.shape[1]
    regressors = lags + inputs
    hidden_weights = weights[: regressors * hidden].reshape(regressors, hidden)  # W
    output_weights = weights[regressors * hidden : -1]  # w
    # These have the rows' precision, so that no loop along a row has to convert.
    slope = np.empty(hidden, dtype=rows.dtype)
    phi = np.empty(regressors, dtype=rows.dtype)
    feedback = np.empty(lags, dtype=rows.dtype)
    for i in range(len(units)):
        t = start + i
        psi = rows[lags + i]

        # slopeⱼ = ∂g/∂activationⱼ = wⱼ (1 − tanh²)
        for j in range(hidden):
            slope[j] = output_weights[j] * (1 - units[i, j] * units[i, j])

        # φ(t). An output from before the last restart is a constant zero.
        live_lags = 0
        while live_lags < lags and not restart[t - live_lags]:
            live_lags += 1
        for k in range(lags):
            phi[k] = output[lags + t - 1 - k] if k < live_lags else 0.0
        for k in range(inputs):
            phi[lags + k] = drive[t, k]

        # The direct part: ∂g/∂Wₖⱼ = slopeⱼ φₖ, ∂g/∂wⱼ = unitⱼ, and ∂g/∂c = 1.
        for k in range(regressors):
            by_hidden_weight, regressor = psi[k * hidden : (k + 1) * hidden], phi[k]
            for j in range(hidden):
                by_hidden_weight[j] = slope[j] * regressor
        by_output_weight = psi[regressors * hidden :]
        for j in range(hidden):
            by_output_weight[j] = units[i, j]
        by_output_weight[hidden] = 1.0

        # The part through the past outputs, with ∂g/∂ŷ(t − 1 − k) = Σⱼ slopeⱼ Wₖⱼ.
        for k in range(live_lags):
            total = 0.0
            for j in range(hidden):
                total += slope[j] * hidden_weights[k, j]
            feedback[k] = total
            earlier_psi, by_past_output = rows[lags + i - 1 - k], feedback[k]
            for index in range(len(psi)):
                psi[index] += by_past_output * earlier_psi[index]
