"""The neural-network output-error model (NNOE), as Paviglianiti et al. (2020) use it.

This file chooses the starts. ``_nnoe_regressors`` prepares the data, ``_nnoe_training`` is the
Levenberg–Marquardt search, and ``_nnoe_loops`` has the network and its derivatives.
"""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from cuffless.data.recording import Array
from cuffless.models import _estimator as checks
from cuffless.models._estimator import Estimator
from cuffless.models._nnoe_regressors import Regressors, has_gap, one_step_ahead
from cuffless.models._nnoe_training import Problem, Search

# The iterations of a one-step-ahead fit that serves only as a start. The number is our choice.
_NARX_ITERATIONS = 6
# Every start gets this many iterations before the best on validation error carries on alone.
_TRIAL_ITERATIONS = 8
# The length of the random output weights. It is small, so that the first run is stable.
_OUTPUT_WEIGHT_NORM = 0.1
# One hidden unit starts as a memory of the last output. Its small input weight keeps tanh nearly
# linear, and the product of the two is 0.8, below 1, so that the memory fades.
_MEMORY_INPUT_WEIGHT = 0.2
_MEMORY_OUTPUT_WEIGHT = 4.0


@dataclass(eq=False)
class NNOE(Estimator):
    """A tanh network that is fed its own past outputs, trained on its free-run error.

    The estimate at t is a function of the last ``output_lags`` estimates and of ``input_lags``
    samples of each input. Training is by Levenberg–Marquardt with the exact recursive Jacobian.
    The default sizes, 50 units and 3 regressors, are those that Paviglianiti et al. (ICIC 2020)
    publish for two channels.

    Rows are consecutive samples, and NaN marks a gap. A missing target is left out of the cost.
    After a missing input the run starts again. Every run starts from the training mean, never
    from a measured output, which is a departure from Nørgaard's NNSYSID toolbox.

    It is a scikit-learn estimator, and can be cloned and pickled.

    Parameters
    ----------
    hidden : int
        The number of hidden units.
    output_lags, input_lags : int
        How many past outputs, and how many samples of each input, the network sees.
    delay : int
        The age of the newest input that it sees, in samples.
    max_iterations : int
        The most Levenberg–Marquardt steps from one start.
    weight_decay : float
        The factor on the squared weights, beside the summed squared error of the standardised
        target. The input weights are those on the decorrelated lags.
    washout : int
        The first samples of each run, which are left out of the cost while it settles.
    restarts : int
        The number of starts. The second, fourth and so on begin from a one-step-ahead (NARX) fit,
        as NNSYSID does, and the others from small random weights with a gently decaying feedback.
    patience : int
        Training ends when so many iterations bring no lower validation error.
    precision : {"float32", "float64"}
        That of the Jacobian alone. Errors, costs and steps are always in double precision.
    curvature_stride : int
        Only one row in so many of the Jacobian Ψ goes into ΨᵀΨ. The gradient stays exact, and so
        do the minima. That saves most of the time where neighbouring samples are alike.
    seed : int
        The seed of the random starts.

    Attributes
    ----------
    weights_ : array
        The weights with the lowest validation error.
    n_iter_ : int
        The iterations of the chosen start.
    history_ : array of shape (iterations + 1, 2)
        Its training and validation RMSE from the start on, in the target's unit.
    converged_ : bool
        False if training was cut off at ``max_iterations``. True says only that it stopped by
        itself, which it also does where no step can be found: see ``n_iter_``.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy.signal import lfilter
    >>> from cuffless.models.nnoe import NNOE
    >>> u = np.random.default_rng(0).normal(size=500)
    >>> y = lfilter([0, 1], [1, -0.7], np.tanh(u))
    >>> model = NNOE(hidden=4, output_lags=1, input_lags=1, max_iterations=30).fit(u, y)
    >>> bool(np.std(model.predict(u) - y) < 0.05)
    True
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
        """Train the network on its free run.

        Parameters
        ----------
        u : array of shape (samples,) or (samples, inputs)
            The system's inputs, in any units.
        y : array of shape (samples,) or (samples, 1)
            Its measured output.
        validation : (u, y), optional
            Other data, whose error chooses the start and the iteration that are kept. Without
            them the training error does.

        Returns
        -------
        NNOE
            This estimator, fitted.
        """
        training = self._prepare(u, y)
        held_out = None
        if validation is not None:
            held_out = self._problem(*checks.validation_pair(validation, u))

        rng = np.random.default_rng(self.seed)
        searches = []
        for start in range(self.restarts):
            weights = self._random_weights(training, rng)
            if start % 2 == 1:
                weights = self._narx_weights(training, weights, _NARX_ITERATIONS)
            search = Search(training, held_out, weights, self.weight_decay, self.precision)
            search.descend(min(_TRIAL_ITERATIONS, self.max_iterations), self.patience)
            searches.append(search)
        best = min(searches, key=lambda search: search.best_error)
        best.descend(self.max_iterations, self.patience)

        self.weights_ = best.best_weights
        self.n_iter_ = best.iterations
        self.history_ = np.array(best.history) * self._regressors.target_scale
        self.converged_ = best.iterations < self.max_iterations
        self._mark_fitted(len(self._regressors.input_mean), u)
        return self

    def predict(self, u: ArrayLike) -> Array:
        """Run the network freely, on its own past outputs.

        Parameters
        ----------
        u : array of shape (samples,) or (samples, inputs)
            The inputs, as in training.

        Returns
        -------
        array of shape (samples,)
            The estimate in the target's unit, and NaN where an input is missing.
        """
        self._require_fitted_on(u)
        inputs = _as_columns(u)
        output = self._regressors.problem(inputs).free_run(self.weights_)
        return np.where(has_gap(inputs), np.nan, self._regressors.in_target_unit(output))

    def fit_one_step(self, u: ArrayLike, y: ArrayLike) -> Self:
        """Fit the same network as a NARX model, fed the measured outputs in place of its own.

        Parameters
        ----------
        u, y : arrays
            As for :meth:`fit`.

        Returns
        -------
        NNOE
            This estimator, with ``weights_`` but no record of its training.
        """
        training = self._prepare(u, y)
        weights = self._random_weights(training, np.random.default_rng(self.seed))
        self.weights_ = self._narx_weights(training, weights, self.max_iterations)
        self._mark_fitted(len(self._regressors.input_mean), u)
        return self

    def predict_one_step(self, u: ArrayLike, y: ArrayLike) -> Array:
        """Estimate each sample from the *measured* outputs before it.

        Parameters
        ----------
        u, y : arrays
            As for :meth:`fit`.

        Returns
        -------
        array of shape (samples,)
            The estimate in the target's unit, and NaN in and just after a washout or a gap.
        """
        self._require_fitted_on(u)
        problem = one_step_ahead(self._problem(u, y))
        estimate = self._regressors.in_target_unit(problem.free_run(self.weights_))
        return np.where(np.isfinite(problem.target), estimate, np.nan)

    def _check_parameters(self) -> None:
        """Refuse a parameter that is out of its range."""
        for name in ("hidden", "input_lags", "restarts", "curvature_stride"):
            checks.require_whole_number(name, getattr(self, name), 1)
        for name in ("output_lags", "delay"):
            checks.require_whole_number(name, getattr(self, name), 0)
        # These only set limits or factors, so they need not be whole.
        for name in ("max_iterations", "washout", "weight_decay"):
            checks.require_at_least(name, getattr(self, name), 0)
        checks.require_at_least("patience", self.patience, 1)
        if self.precision not in ("float32", "float64"):
            raise ValueError(f"precision must be 'float32' or 'float64', not {self.precision!r}")

    def _prepare(self, u: ArrayLike, y: ArrayLike) -> Problem:
        """Begin a fit: learn the scaling from the training data, and return their problem."""
        self._forget_fit()
        self._check_parameters()
        inputs = _as_columns(u)
        target = checks.as_target("y", y, len(inputs))
        self._regressors = Regressors(
            inputs,
            target,
            input_delays=range(self.delay, self.delay + self.input_lags),
            output_lags=self.output_lags,
            hidden=self.hidden,
            washout=self.washout,
            curvature_stride=self.curvature_stride,
        )
        return self._regressors.problem(inputs, target)

    def _problem(self, u: ArrayLike, y: ArrayLike) -> Problem:
        """Put other data on the training data's scale."""
        inputs = _as_columns(u)
        return self._regressors.problem(inputs, checks.as_target("y", y, len(inputs)))

    def _random_weights(self, problem: Problem, rng: np.random.Generator) -> Array:
        """Draw a start whose output is small, and whose feedback is stable."""
        regressors = self.output_lags + problem.drive.shape[1]
        # Each unit's weighted sum then has an SD of about 1, within which tanh is not yet flat.
        hidden_weights = rng.normal(0, 1 / np.sqrt(regressors), (regressors, self.hidden))
        output_weights = rng.normal(0, _OUTPUT_WEIGHT_NORM / np.sqrt(self.hidden), self.hidden)
        if self.output_lags > 0:
            # The first unit reads only the first regressor, which is the last output.
            hidden_weights[:, 0] = 0.0
            hidden_weights[0, 0] = _MEMORY_INPUT_WEIGHT
            output_weights[0] = _MEMORY_OUTPUT_WEIGHT
        output_bias = 0.0
        return np.concatenate([hidden_weights.ravel(), output_weights, [output_bias]])

    def _narx_weights(self, problem: Problem, weights: Array, iterations: int) -> Array:
        """Train the weights to predict one step ahead, if any sample has a measured past."""
        narx_problem = one_step_ahead(problem)
        if narx_problem.counted_samples == 0:
            return weights
        search = Search(narx_problem, None, weights, self.weight_decay, self.precision)
        search.descend(iterations, self.patience)
        return search.best_weights


def _as_columns(u: ArrayLike) -> Array:
    """Convert the inputs to an array of shape (samples, inputs)."""
    inputs = checks.as_floats("u", u)
    if inputs.ndim not in (1, 2) or inputs.size == 0:
        raise ValueError(f"u must have shape (samples, inputs), not {inputs.shape}")
    return inputs.reshape(len(inputs), -1)
