"""Levenberg–Marquardt training of an output-error network, after Nørgaard's NNSYSID.

With the weights θ, the free run's errors e = y − ŷ and the weight decay α, the cost is

    V(θ) = eᵀe + α θᵀθ.

The rows of the Jacobian Ψ are ψ(t) = dŷ(t)/dθ. Each iteration does this:

1. Form ΨᵀΨ, and the descent direction Ψᵀe − αθ, which is −½ dV/dθ.
2. Solve (ΨᵀΨ + αI + λI) h = Ψᵀe − αθ for the step h, where λ is the damping.
3. If V(θ + h) is no lower than V(θ), raise λ and go back to 2.
4. Take the step. Adapt λ to how the actual fall of V compares with the predicted one.

The cost is a sum over the samples and not a mean, so the limits of λ are stated per sample.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy import linalg

from cuffless.data.recording import Array
from cuffless.models import _nnoe_loops as loops

#: Rows of the Jacobian held at once: few enough to stay in the processor's cache.
BLOCK = 4096

# λ at the start, per sample. It is our choice, and the rule below adapts it.
_FIRST_DAMPING = 0.05
# λ per sample at which steps have become so short that the search gives up.
_LARGEST_DAMPING = 1e9
# NNSYSID's rule: λ is halved if the cost falls by more than the first share of what was predicted,
# and doubled if it falls by less than the second.
_GOOD_AGREEMENT = 0.75
_POOR_AGREEMENT = 0.25
# The factor on λ after a step that does not lower the cost at all. It is our choice.
_DAMPING_AFTER_REJECTION = 4


@dataclass(frozen=True)
class Problem:
    """Standardised data and a network's sizes: all that turns weights into errors.

    Attributes
    ----------
    drive : array of shape (samples, lagged inputs + 1)
        The regressors that do not depend on the weights. The last column is 1.
    restart : boolean array of shape (samples,)
        Where the run forgets its past outputs. The first sample is always such a place.
    target : array of shape (samples,)
        The measured output y, and NaN where a sample does not count in the cost.
    lags, hidden : int
        The numbers of past outputs that are fed back, and of hidden units.
    stride : int
        ΨᵀΨ is estimated from one row of Ψ in so many.
    """

    drive: Array
    restart: NDArray[np.bool_]
    target: Array
    lags: int
    hidden: int
    stride: int = 1

    @property
    def counted_samples(self) -> int:
        """The number of samples that count in the cost."""
        return int(np.isfinite(self.target).sum())

    def free_run(self, weights: Array) -> Array:
        """Return ŷ at every sample, with the network fed its own past outputs."""
        output = np.zeros(self.lags + len(self.drive))
        units = np.empty((BLOCK, self.hidden))
        for start, stop in self._blocks():
            self._run_block(weights, output, start, units[: stop - start])
        return output[self.lags :]

    def squared_error(self, weights: Array) -> float:
        """Return eᵀe, the free run's sum of squared errors."""
        error = self.target - self.free_run(weights)
        return float(np.square(error[np.isfinite(self.target)]).sum())

    def jacobian_blocks(self, weights: Array, dtype: DTypeLike) -> Iterator[tuple[NDArray, Array]]:
        """Yield consecutive rows of Ψ with their errors e. Each block overwrites the one before."""
        lags = self.lags
        output = np.zeros(lags + len(self.drive))
        unit_buffer = np.empty((BLOCK, self.hidden))
        rows = np.zeros((lags + BLOCK, len(weights)), dtype=dtype)
        for start, stop in self._blocks():
            length = stop - start
            units = unit_buffer[:length]
            self._run_block(weights, output, start, units)
            loops.fill_jacobian(weights, self.drive, self.restart, lags, output, start, units, rows)
            # The next block's recursion needs these rows, which the caller is free to change.
            last_rows = rows[length : length + lags].copy()
            error = self.target[start:stop] - output[lags + start : lags + stop]
            yield rows[lags : lags + length], error
            rows[:lags] = last_rows

    def normal_equations(self, weights: Array, dtype: DTypeLike) -> tuple[Array, Array]:
        """Return the upper triangle of ΨᵀΨ, and Ψᵀe, summed over the blocks in double precision.

        Ψᵀe takes every row. ΨᵀΨ takes one in ``stride``, and is scaled up to match.
        """
        # syrk(a, A) is the upper triangle of a A Aᵀ, and gemv(a, A, x) is a A x. Both come from
        # SciPy's BLAS: NumPy brings a second one, and their threads would compete.
        syrk, gemv = linalg.get_blas_funcs(("syrk", "gemv"), dtype=dtype)
        psi_t_psi = np.zeros((len(weights), len(weights)), order="F")
        psi_t_error = np.zeros(len(weights))
        for psi, error in self.jacobian_blocks(weights, dtype):
            not_counted = np.isnan(error)
            psi[not_counted] = 0
            error[not_counted] = 0
            psi_t_psi += syrk(self.stride, psi[:: self.stride].T)
            psi_t_error += gemv(1.0, psi.T, error.astype(dtype))
        return psi_t_psi, psi_t_error

    def _blocks(self) -> Iterator[tuple[int, int]]:
        """Yield the start and the stop of each block of samples."""
        samples = len(self.drive)
        for start in range(0, samples, BLOCK):
            yield start, min(start + BLOCK, samples)

    def _run_block(self, weights: Array, output: Array, start: int, units: Array) -> None:
        """Continue the free run from ``start``, writing into ``output`` and ``units``."""
        loops.run(weights, self.drive, self.restart, self.lags, output, start, units)


@dataclass
class Search:
    """One descent from one start, which remembers its best point.

    Attributes
    ----------
    problem, validation : Problem
        The data to fit, and those that choose the best point. If ``validation`` is None, the
        training error chooses.
    weights : array
        θ, at first the start.
    decay : float
        α, the weight decay.
    dtype : dtype
        The precision of the Jacobian.
    history : list
        The training and the validation RMSE, at the start and after each iteration.
    stuck : bool
        Whether an iteration has found no step that lowers the cost.
    best_weights, best_error, best_iteration
        The best point so far, its RMSE, and when it was reached.
    """

    problem: Problem
    validation: Problem | None
    weights: Array
    decay: float
    dtype: DTypeLike
    history: list[tuple[float, float]] = field(default_factory=list)
    stuck: bool = False

    def __post_init__(self) -> None:
        self._samples = self.problem.counted_samples
        self._damping = _FIRST_DAMPING * self._samples
        self._squared_error = self.problem.squared_error(self.weights)
        self.best_weights, self.best_error, self.best_iteration = self.weights, np.inf, 0
        self._record()

    @property
    def iterations(self) -> int:
        """The number of steps taken."""
        return len(self.history) - 1

    def descend(self, until: int, patience: int) -> None:
        """Iterate up to ``until`` in all, or until ``patience`` iterations bring no new best."""
        while not self.stuck and self.iterations < min(until, self.best_iteration + patience):
            if self._take_step():
                self._record()
            else:
                self.stuck = True

    def _take_step(self) -> bool:
        """Do the four steps of one iteration, and say whether the cost could be lowered."""
        # 1. The normal equations. Where the feedback is unstable, Ψ overflows.
        with np.errstate(over="ignore", invalid="ignore"):
            psi_t_psi, psi_t_error = self.problem.normal_equations(self.weights, self.dtype)
        if not np.isfinite(psi_t_psi).all():
            return False
        descent = psi_t_error - self.decay * self.weights
        cost = self._squared_error + self._penalty(self.weights)

        while self._damping < _LARGEST_DAMPING * self._samples:
            # 2. The step. Rounding can leave the matrix indefinite, which more damping cures.
            step = _solve_damped(psi_t_psi, self.decay + self._damping, descent)
            if step is not None:
                # 3. The trial.
                trial = self.weights + step
                squared_error = self.problem.squared_error(trial)
                actual_fall = cost - squared_error - self._penalty(trial)
                if actual_fall > 0:
                    # 4. Were ŷ linear in θ, the cost would fall by hᵀ(Ψᵀe − αθ + λh).
                    # With a stride ΨᵀΨ is an estimate, and so is this, which only sets λ.
                    predicted_fall = (step * (descent + self._damping * step)).sum()
                    self._adapt_damping(actual_fall, predicted_fall)
                    self.weights, self._squared_error = trial, squared_error
                    return True
            self._damping *= _DAMPING_AFTER_REJECTION
        return False

    def _penalty(self, weights: Array) -> float:
        """Return α θᵀθ, the weight decay's part of the cost."""
        return self.decay * np.square(weights).sum()

    def _adapt_damping(self, actual_fall: float, predicted_fall: float) -> None:
        """Allow longer steps if the linear model predicted well, and shorter ones if badly."""
        if actual_fall > _GOOD_AGREEMENT * predicted_fall:
            self._damping /= 2
        elif actual_fall < _POOR_AGREEMENT * predicted_fall:
            self._damping *= 2

    def _record(self) -> None:
        """Add the present errors to the history, and keep the weights if they are the best yet."""
        training_rmse = np.sqrt(self._squared_error / self._samples)
        if self.validation is None:
            validation_rmse = np.nan
            deciding_rmse = training_rmse
        else:
            squared_error = self.validation.squared_error(self.weights)
            validation_rmse = np.sqrt(squared_error / self.validation.counted_samples)
            deciding_rmse = validation_rmse
        self.history.append((training_rmse, validation_rmse))
        if deciding_rmse < self.best_error:
            self.best_weights, self.best_error = self.weights, deciding_rmse
            self.best_iteration = self.iterations


def _solve_damped(upper_triangle: Array, diagonal: float, right_side: Array) -> Array | None:
    """Solve (A + diagonal · I) x = b by Cholesky, or return None if that is not definite."""
    matrix = upper_triangle.copy(order="F")
    matrix[np.diag_indices_from(matrix)] += diagonal
    _, solution, failed = linalg.lapack.dposv(matrix, right_side, overwrite_a=True)
    return None if failed else solution
