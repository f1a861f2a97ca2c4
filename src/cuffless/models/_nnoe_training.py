"""Levenberg-Marquardt on the free-run error."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy import linalg

from cuffless.data.recording import Array
from cuffless.models import _nnoe_loops as loops

# Rows of the Jacobian held at once: few enough to stay in the processor's cache.
BLOCK = 4096


@dataclass(frozen=True)
class Problem:
    """Standardised data: lagged inputs, where runs restart, and the target (NaN: not counted)."""

    drive: Array
    restart: NDArray[np.bool_]
    target: Array
    lags: int
    hidden: int
    stride: int = 1

    def free_run(self, weights: Array) -> Array:
        output = np.zeros(self.lags + len(self.drive))
        for _ in self._blocks(weights, output):
            pass
        return output[self.lags :]

    def jacobian_blocks(self, weights: Array, dtype: DTypeLike) -> Iterator[tuple[NDArray, Array]]:
        """Consecutive rows of the Jacobian with their errors. The buffer is reused."""
        lags = self.lags
        output = np.zeros(lags + len(self.drive))
        rows = np.zeros((lags + BLOCK, len(weights)), dtype=dtype)
        for start, units in self._blocks(weights, output):
            stop = start + len(units)
            loops.fill_jacobian(weights, self.drive, self.restart, lags, output, start, units, rows)
            carried = rows[len(units) : len(units) + lags].copy()
            error = self.target[start:stop] - output[lags + start : lags + stop]
            yield rows[lags : lags + len(units)], error
            rows[:lags] = carried

    def normal_equations(self, weights: Array, dtype: DTypeLike) -> tuple[Array, Array]:
        """J'J (its upper triangle) and J'e, summed in double precision over the blocks.

        J'e takes every row. J'J takes one in ``stride``, scaled up to match.
        """
        # SciPy's BLAS throughout: NumPy brings a second one, and their threads would compete.
        syrk, gemv = linalg.get_blas_funcs(("syrk", "gemv"), dtype=dtype)
        curvature, gradient = np.zeros((len(weights),) * 2, order="F"), np.zeros(len(weights))
        for rows, error in self.jacobian_blocks(weights, dtype):
            skipped = np.isnan(error)
            rows[skipped], error[skipped] = 0, 0
            curvature += syrk(self.stride, rows[:: self.stride].T)
            gradient += gemv(1.0, rows.T, error.astype(dtype))
        return curvature, gradient

    def _blocks(self, weights: Array, output: Array) -> Iterator[tuple[int, Array]]:
        buffer = np.empty((BLOCK, self.hidden))
        for start in range(0, len(self.drive), BLOCK):
            units = buffer[: len(self.drive) - start]
            loops.run(weights, self.drive, self.restart, self.lags, output, start, units)
            yield start, units


@dataclass
class Search:
    """One descent from one start, which remembers its best point on validation error."""

    problem: Problem
    validation: Problem | None
    weights: Array
    decay: float
    dtype: DTypeLike
    history: list[tuple[float, float]] = field(default_factory=list)
    stuck: bool = False

    def __post_init__(self) -> None:
        self._count = int(np.isfinite(self.problem.target).sum())
        self._damping = 0.05 * self._count
        self._sse = _sse(self.problem, self.weights)
        self.best_weights, self.best_error, self.best_iteration = self.weights, np.inf, 0
        self._record()

    @property
    def iterations(self) -> int:
        return len(self.history) - 1

    def descend(self, until: int, patience: int) -> None:
        """Iterate up to ``until`` in all, or until ``patience`` iterations bring no new best."""
        while not self.stuck and self.iterations < min(until, self.best_iteration + patience):
            self._iterate()

    def _iterate(self) -> None:
        with np.errstate(over="ignore", invalid="ignore"):
            curvature, gradient = self.problem.normal_equations(self.weights, self.dtype)
        gradient -= self.decay * self.weights
        cost = self._sse + self.decay * np.square(self.weights).sum()
        self.stuck = True
        while np.isfinite(curvature).all() and self._damping < 1e9 * self._count:
            system = curvature.copy(order="F")
            system[np.diag_indices_from(system)] += self.decay + self._damping
            _, step, failed = linalg.lapack.dposv(system, gradient, overwrite_a=True)
            trial = self.weights + step
            sse = np.inf if failed else _sse(self.problem, trial)
            gain = cost - sse - self.decay * np.square(trial).sum()
            if not gain > 0:
                self._damping *= 4
                continue
            predicted = (step * (gradient + self._damping * step)).sum()
            self._damping *= 0.5 if gain > 0.75 * predicted else 2 if gain < 0.25 * predicted else 1
            self.weights, self._sse, self.stuck = trial, sse, False
            self._record()
            return

    def _record(self) -> None:
        train = np.sqrt(self._sse / self._count)
        held_out = np.nan
        if (other := self.validation) is not None:
            held_out = np.sqrt(_sse(other, self.weights) / np.isfinite(other.target).sum())
        self.history.append((train, held_out))
        error = train if self.validation is None else held_out
        if error < self.best_error:
            self.best_weights, self.best_error = self.weights, error
            self.best_iteration = self.iterations


def _sse(problem: Problem, weights: Array) -> float:
    error = problem.target - problem.free_run(weights)
    return float(np.square(error[np.isfinite(problem.target)]).sum())
