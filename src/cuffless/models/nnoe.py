"""The neural-network output-error model (NNOE) of papers A and B."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from cuffless.data.recording import Array
from cuffless.models._nnoe_training import Problem, Search

_WHITENING_FLOOR = 1e-3
_NARX_ITERATIONS = 6
# Every start gets this many iterations before the best on validation error carries on alone.
_TRIAL_ITERATIONS = 8


@dataclass(eq=False)
class NNOE:
    """A tanh network that is fed its own past outputs, trained on its free-run error.

    The estimate at t is a function of the last ``output_lags`` estimates and of ``input_lags``
    samples of each input, the newest of them ``delay`` samples old. Training is by
    Levenberg-Marquardt with the exact recursive Jacobian.

    NaN marks a gap. A missing target is left out of the cost. After a missing input the run
    starts again. Every run starts from the training mean, never from a measured output (a
    departure from NNSYSID), so its first ``washout`` samples are left out of the cost too.

    ``weight_decay`` multiplies the squared weights, beside the summed squared error of the
    standardised target. Of the ``restarts`` starts, the second, fourth and so on begin from a
    one-step-ahead (NARX) fit, as NNSYSID does, and the others from small random weights with a
    gently decaying feedback. Training ends after ``max_iterations``, or when ``patience``
    iterations bring no lower validation error. ``precision`` is that of the Jacobian alone:
    errors, costs and steps are always in double precision. With a ``curvature_stride`` of k, only
    every k-th row of the Jacobian goes into J'J. The gradient stays exact, and so do the minima.
    That saves most of the time where neighbouring samples are alike.

    After :meth:`fit`, ``n_iter_`` counts the chosen start's iterations, ``history_`` holds its
    training and validation RMSE from the start on, ``converged_`` is False if it was cut off at
    ``max_iterations``, and ``weights_`` are those with the lowest validation error.
    """

    hidden: int = 50
    output_lags: int = 3
    input_lags: int = 3
    delay: int = 1
    max_iterations: int = 100
    weight_decay: float = 1e-3
    washout: int = 50
    restarts: int = 1
    patience: int = 15
    precision: Literal["float32", "float64"] = "float32"
    curvature_stride: int = 1
    seed: int = 0

    def fit(
        self, u: ArrayLike, y: ArrayLike, validation: tuple[ArrayLike, ArrayLike] | None = None
    ) -> Self:
        """Fit on ``u`` (samples, inputs) and the target ``y``. ``validation`` is another pair."""
        problem = self._prepare(u, y)
        held_out = None if validation is None else self._problem(*validation)
        rng = np.random.default_rng(self.seed)
        searches = []
        for start in range(self.restarts):
            weights = self._random_start(problem, rng)
            if start % 2:
                weights = self._narx_fit(problem, weights, _NARX_ITERATIONS)
            search = Search(problem, held_out, weights, self.weight_decay, self.precision)
            search.descend(min(_TRIAL_ITERATIONS, self.max_iterations), self.patience)
            searches.append(search)
        best = min(searches, key=lambda search: search.best_error)
        best.descend(self.max_iterations, self.patience)
        self.weights_, self.n_iter_ = best.best_weights, best.iterations
        self.history_ = np.array(best.history) * self._y_scale
        self.converged_ = best.iterations < self.max_iterations
        return self

    def predict(self, u: ArrayLike) -> Array:
        """The free run on ``u``, in the target's unit. It is NaN where an input is missing."""
        problem = self._problem(u)
        estimate = problem.free_run(self.weights_) * self._y_scale + self._y_mean
        return np.where(np.isfinite(_columns(u)).all(axis=1), estimate, np.nan)

    def fit_one_step(self, u: ArrayLike, y: ArrayLike) -> Self:
        """Fit the same network as a NARX model, fed the measured outputs in place of its own."""
        problem = self._prepare(u, y)
        start = self._random_start(problem, np.random.default_rng(self.seed))
        self.weights_ = self._narx_fit(problem, start, self.max_iterations)
        return self

    def predict_one_step(self, u: ArrayLike, y: ArrayLike) -> Array:
        """Each sample's estimate given the *measured* outputs before it."""
        problem = self._open_loop(self._problem(u, y))
        estimate = problem.free_run(self.weights_) * self._y_scale + self._y_mean
        return np.where(np.isfinite(problem.target), estimate, np.nan)

    def _prepare(self, u: ArrayLike, y: ArrayLike) -> Problem:
        least = {"hidden": 1, "input_lags": 1, "restarts": 1, "patience": 1, "curvature_stride": 1}
        zero = ("output_lags", "delay", "max_iterations", "weight_decay", "washout")
        for name, bound in (least | dict.fromkeys(zero, 0)).items():
            if getattr(self, name) < bound:
                raise ValueError(f"{name} must be at least {bound}, not {getattr(self, name)}")
        if self.precision not in ("float32", "float64"):
            raise ValueError(f"precision must be 'float32' or 'float64', not {self.precision!r}")
        inputs, target = _columns(u), _target(y, len(_columns(u)))
        known = np.isfinite(inputs).all(axis=1) & np.isfinite(target)
        if not known.any():
            raise ValueError("no sample has both a finite target and finite inputs")
        self._u_mean, spread = inputs[known].mean(axis=0), inputs[known].std(axis=0)
        self._u_scale = np.where(spread > 0, spread, 1.0)
        self._y_mean, self._y_scale = target[known].mean(), target[known].std() or 1.0
        # Neighbouring samples are nearly equal. Decorrelating the lagged inputs leaves the model
        # as it is, but lets a damped step reach their differences as readily as their level.
        self._whitening = np.eye(inputs.shape[1] * self.input_lags + 1)
        lagged = self._problem(u).drive[:, :-1]
        power, axes = np.linalg.eigh(lagged.T @ lagged / len(lagged))
        self._whitening[:-1, :-1] = axes / np.sqrt(np.abs(power) + _WHITENING_FLOOR) @ axes.T
        return self._problem(u, y)

    def _problem(self, u: ArrayLike, y: ArrayLike | None = None) -> Problem:
        if not hasattr(self, "_u_mean"):
            raise ValueError("this NNOE is not fitted: call fit first")
        inputs = _columns(u)
        if inputs.shape[1] != len(self._u_mean):
            raise ValueError(f"fitted on {len(self._u_mean)} inputs, but u has {inputs.shape[1]}")
        missing = np.asarray(~np.isfinite(inputs).all(axis=1))
        scaled = np.where(missing[:, None], 0.0, (inputs - self._u_mean) / self._u_scale)
        drive = _lagged(scaled, range(self.delay, self.delay + self.input_lags), fill=0.0, extra=1)
        drive = drive @ self._whitening
        restart = np.append(True, missing[:-1])
        target = np.full(len(inputs), np.nan)
        if y is not None:
            index = np.arange(len(inputs))
            age = index - np.maximum.accumulate(np.where(restart, index, 0))
            target = (_target(y, len(inputs)) - self._y_mean) / self._y_scale
            target[missing | (age < self.washout) | np.isinf(target)] = np.nan
            if np.isnan(target).all():
                raise ValueError(f"no target sample is left after the washout of {self.washout}")
        return Problem(drive, restart, target, self.output_lags, self.hidden, self.curvature_stride)

    def _random_start(self, problem: Problem, rng: np.random.Generator) -> Array:
        lags, inputs = self.output_lags, problem.drive.shape[1]
        first = rng.normal(0, 1 / np.sqrt(lags + inputs), (lags + inputs, self.hidden))
        second = rng.normal(0, 0.1 / np.sqrt(self.hidden), self.hidden)
        if lags:
            # One nearly linear unit carries the last output forward, which gives a stable memory.
            first[:, 0], first[0, 0], second[0] = 0.0, 0.2, 4.0
        return np.concatenate([first.ravel(), second, [0.0]])

    def _open_loop(self, problem: Problem) -> Problem:
        """The same weights read as a network without feedback, whose inputs include measured y."""
        past = _lagged(problem.target[:, None], range(1, self.output_lags + 1), fill=np.nan)
        target = np.where(np.isnan(past).any(axis=1), np.nan, problem.target)
        drive = np.hstack([np.nan_to_num(past), problem.drive])
        return replace(problem, drive=drive, target=target, lags=0)

    def _narx_fit(self, problem: Problem, weights: Array, iterations: int) -> Array:
        open_loop = self._open_loop(problem)
        if np.isnan(open_loop.target).all():
            return weights
        search = Search(open_loop, None, weights, self.weight_decay, self.precision)
        search.descend(iterations, self.patience)
        return search.best_weights


def _columns(u: ArrayLike) -> Array:
    inputs = np.asarray(u, dtype=float)
    if inputs.ndim not in (1, 2) or inputs.size == 0:
        raise ValueError(f"u must have shape (samples, inputs), not {inputs.shape}")
    return inputs.reshape(len(inputs), -1)


def _target(y: ArrayLike, samples: int) -> Array:
    target = np.asarray(y, dtype=float)
    if target.shape not in ((samples,), (samples, 1)):
        raise ValueError(f"y must have shape ({samples},) to match u, not {target.shape}")
    return target.ravel()


def _lagged(x: Array, lags: range, fill: float, extra: int = 0) -> Array:
    """Every column of ``x`` at each lag in turn, then ``extra`` columns of ones."""
    width = x.shape[1]
    result = np.ones((len(x), width * len(lags) + extra))
    for i, lag in enumerate(lags):
        part = result[:, i * width : (i + 1) * width]
        part[:lag], part[lag:] = fill, x[: max(0, len(x) - lag)]
    return result
