"""The deep recurrent network of Su et al. (2018), from per-beat features to per-beat pressures."""

import copy
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from cuffless.data.recording import Array
from cuffless.models import _deeprnn_runs as data
from cuffless.models import _estimator as checks
from cuffless.models import _torch_training as training
from cuffless.models._deeprnn_gradients import layer_norms, sample_sequences
from cuffless.models._deeprnn_network import Network
from cuffless.models._deeprnn_runs import Run, sequences
from cuffless.models._estimator import Estimator

__all__ = ["DeepRNN", "Network", "Run", "sequences"]

# The output starts at least this far from 0 and from 1, where the sigmoid's inverse is infinite.
_SIGMOID_MARGIN = 1e-3
# Unless it is given a rate, fine-tuning is this many times slower than training. It is our choice.
_FINE_TUNING_SLOWDOWN = 3
# An estimate runs so many sequences at once, which bounds its memory.
_SEQUENCES_AT_ONCE = 256


@dataclass(eq=False)
class DeepRNN(Estimator):
    """The network of Su et al. (2018) with its scaling and training, by default at their sizes.

    Rows are consecutive beats. The data are either one table, or a list of *runs*: tables that do
    not follow on from each other, such as those of several people. A sequence never leaves the
    run that it is cut from. In one table, a beat that lacks a feature ends a run.

    Features are standardised and pressures divided by their maximum, both over the training data,
    so every estimate lies between 0 and the training maximum. A NaN pressure is left out of the
    loss (the paper's equation 15). The paper gives no learning rate, schedule or ``penalty``:
    these are ours, as is starting the output at the mean pressure. The bidirectional layer looks
    ahead, by up to ``sequence_beats`` − 1 beats.

    It is a scikit-learn estimator, and can be cloned and pickled.

    Parameters
    ----------
    layers, hidden : int
        The number of LSTM layers, the first included, and the units in each.
    bidirectional, residual, bypass : bool
        The parts of the design that can be left out: see :class:`Network`.
    sequence_beats : int
        The length of a sequence. A shorter run is trained on only if no run is that long.
    batch_size : int
        The sequences in a training step.
    steps : int
        The most training steps.
    learning_rate : float
        Adam's rate, which warms up and then falls along a cosine.
    penalty : float
        The factor on the squared weights in the loss.
    seed : int
        The seed of the first weights and of the batches.
    scale_each_sequence : bool
        Whether features are standardised within each sequence, and not over the training data.
        The network then sees how they change, and never their level.

    Attributes
    ----------
    network_ : Network
        The torch module.
    history_ : array of shape (checks, 3)
        Rows of step, training loss, and validation RMSE in the pressures' unit.

    Examples
    --------
    >>> import numpy as np
    >>> from cuffless.models.deeprnn import DeepRNN
    >>> features = np.random.default_rng(0).normal(size=(200, 2))
    >>> sbp = 120 + 10 * features[:, 0]
    >>> model = DeepRNN(layers=1, hidden=4, batch_size=4, steps=80, learning_rate=0.03)
    >>> estimate = model.fit(features, sbp).predict(features)
    >>> estimate.shape, bool(np.abs(estimate - sbp).mean() < 3)
    ((200,), True)
    """

    layers: int = 4
    hidden: int = 128
    bidirectional: bool = True
    residual: bool = True
    sequence_beats: int = 32
    batch_size: int = 64
    steps: int = 400
    learning_rate: float = 3e-3
    penalty: float = 1e-6
    seed: int = 0
    bypass: bool = True
    scale_each_sequence: bool = False

    def fit(
        self,
        X: ArrayLike | Sequence[Run],
        y: ArrayLike | Sequence[Run] | None = None,
        validation: tuple[ArrayLike, ArrayLike] | Sequence[Run] | None = None,
    ) -> Self:
        """Train from scratch, as ``fit(X, y, validation)`` or as ``fit(runs, validation)``.

        Parameters
        ----------
        X : array of shape (beats, features), or a list of (X, y) runs
            The features, in any units.
        y : array of shape (beats,) or (beats, targets)
            The pressures, which are positive, and NaN where unknown. Runs bring their own, so
            after a list of runs this place is free for ``validation``.
        validation : (X, y) or a list of such runs, optional
            Other data, whose error ends the training and chooses the weights that are kept.
            Without them the error on the training data does.

        Returns
        -------
        DeepRNN
            This estimator, fitted.
        """
        self._forget_fit()
        if data.is_list_of_runs(X):
            if y is not None and validation is not None:
                raise ValueError("runs bring their own y: call fit(runs, validation)")
            runs, y_is_vector = data.as_runs(X), False
            held_out = _validation_runs(validation if y is None else y, X, runs)
        else:
            runs, y_is_vector = data.split_at_gaps(X, y), checks.as_floats("y", y).ndim == 1
            held_out = _validation_runs(validation, X, runs)
        _require_runs(runs, held_out)
        self._initialise(runs, y_is_vector)
        self._train(runs, held_out, self.steps, self.learning_rate)
        self._mark_fitted(len(self._feature_mean), X)
        return self

    def predict(self, X: ArrayLike | Sequence[Array]) -> Any:
        """Estimate each beat's pressures, as a weighted mean over half-overlapping sequences.

        Parameters
        ----------
        X : array of shape (beats, features), or a list of such runs
            The features, as in training.

        Returns
        -------
        array, or list of arrays
            For one table, (beats,) if the training's ``y`` was a vector and otherwise
            (beats, targets), with NaN where a feature is missing. For a list of runs, a list of
            arrays of shape (beats, targets).
        """
        self._require_fitted_on(X)
        if isinstance(X, list | tuple) and data.is_list_of_tables(X):
            return self._estimate([data.as_features(run, self.n_features_in_) for run in X])
        features = data.as_features(X, self.n_features_in_)
        spans = data.complete_spans(features)
        estimates = self._estimate([features[span] for span in spans])
        pressures = np.full((len(features), len(self._ceiling)), np.nan)
        for span, estimate in zip(spans, estimates, strict=True):
            pressures[span] = estimate
        return pressures[:, 0] if self._y_is_vector else pressures

    def start(self, runs: Sequence[Run]) -> Self:
        """Set the scaling and the first weights, as they are before the first training step.

        Parameters
        ----------
        runs : list of (X, y)
            The training data.

        Returns
        -------
        DeepRNN
            This estimator, which can now be used like a fitted one.
        """
        self._forget_fit()
        self._initialise(data.as_runs(runs), y_is_vector=False)
        self._mark_fitted(len(self._feature_mean), runs)
        return self

    def fine_tuned(
        self,
        runs: Sequence[Run],
        validation: Sequence[Run],
        steps: int,
        learning_rate: float | None = None,
        batch_size: int | None = None,
    ) -> Self:
        """Train a copy further, with the scaling that it has.

        Only the maximum pressure moves, and only up, or a person above it could never be fitted.

        Parameters
        ----------
        runs, validation : lists of (X, y)
            The new training and validation data.
        steps : int
            The most training steps.
        learning_rate : float, optional
            By default a third of this estimator's.
        batch_size : int, optional
            By default this estimator's.

        Returns
        -------
        DeepRNN
            The copy. This estimator stays as it is.
        """
        self._require_fitted()
        runs, validation = data.as_runs(runs), data.as_runs(validation)
        _require_runs(runs, validation)
        if learning_rate is None:
            learning_rate = self.learning_rate / _FINE_TUNING_SLOWDOWN
        checks.require_positive("learning_rate", learning_rate)
        checks.require_whole_number("steps", steps, 1)
        data.require_columns(runs, len(self._feature_mean), len(self._ceiling))

        tuned = copy.deepcopy(self)
        if batch_size is not None:
            checks.require_whole_number("batch_size", batch_size, 1)
            tuned.batch_size = batch_size
        _, pressures = data.end_to_end(runs)
        tuned._ceiling = np.nanmax(np.vstack([self._ceiling, pressures]), axis=0)
        tuned._train(runs, validation, steps, learning_rate)
        return tuned

    def gradient_norms(self, runs: Sequence[Run]) -> Array:
        """Measure the gradient of each run's squared error on each LSTM layer's weights.

        Parameters
        ----------
        runs : list of (X, y)
            The data, each run of which is cut into sequences that do not overlap.

        Returns
        -------
        array of shape (runs, layers)
            The gradients' norms, lowest layer first. A run without pressures gives NaN.
        """
        self._require_fitted()
        runs = data.as_runs(runs)
        data.require_columns(runs, len(self._feature_mean), len(self._ceiling))
        norms = np.full((len(runs), 1 + len(self.network_.stack)), np.nan)
        for i, (features, pressures) in enumerate(runs):
            index = sequences([len(features)], self.sequence_beats)[:: self.sequence_beats]
            norms[i] = self._layer_norms((features[index], pressures[index]))
        return norms

    def trace_gradients(
        self, runs: Sequence[Run], validation: Sequence[Run], records: Sequence[Sequence[Run]]
    ) -> Array:
        """Train exactly as :meth:`fit` does, and measure the gradients at each validation check.

        Parameters
        ----------
        runs, validation : lists of (X, y)
            The training and validation data.
        records : list of lists of (X, y)
            The runs of each record. The same four of its sequences are measured at every check.

        Returns
        -------
        array of shape (checks, records, layers)
            Norms as in :meth:`gradient_norms`, for each row of ``history_``.
        """
        self._forget_fit()
        runs, validation = data.as_runs(runs), data.as_runs(validation)
        _require_runs(runs, validation)
        self._initialise(runs, y_is_vector=False)
        samples, norms = [], []
        for own_runs in map(data.as_runs, records):
            data.require_columns(own_runs, len(self._feature_mean), len(self._ceiling))
            samples.append(sample_sequences(own_runs, self.sequence_beats))

        def measure() -> None:
            norms.append([self._layer_norms(sample) for sample in samples])

        self._train(runs, validation, self.steps, self.learning_rate, measure)
        self._mark_fitted(len(self._feature_mean), runs)
        return np.reshape(norms, (len(norms), len(samples), self.layers))

    def _layer_norms(self, sample: Run | None) -> Array:
        """Measure each layer's gradient on some sequences. Without any, it is NaN."""
        if sample is None:
            return np.full(self.layers, np.nan)
        features, pressures = sample
        targets = training.tensor(pressures / self._ceiling)
        return layer_norms(self.network_, self._inputs(features), targets)

    def _check_parameters(self) -> None:
        """Refuse a parameter that is out of its range."""
        for name in ("layers", "hidden", "sequence_beats", "batch_size", "steps"):
            checks.require_whole_number(name, getattr(self, name), 1)
        checks.require_whole_number("seed", self.seed, 0)
        checks.require_positive("learning_rate", self.learning_rate)
        checks.require_at_least("penalty", self.penalty, 0)

    def _initialise(self, runs: Sequence[Run], y_is_vector: bool) -> None:
        """Learn the scaling, and build a network whose output starts near the mean pressure."""
        self._check_parameters()
        if not runs:
            raise ValueError("DeepRNN needs at least one training run")
        feature_count, target_count = runs[0][0].shape[1], runs[0][1].shape[1]
        data.require_columns(runs, feature_count, target_count)
        features, pressures = data.end_to_end(runs)
        if not np.isfinite(features).all():
            raise ValueError("a run must have no missing feature: cut it in two at the gap")
        _check_reachable(pressures)
        self._y_is_vector = y_is_vector
        self._feature_mean, self._feature_scale = training.location_and_scale(features)
        self._ceiling = np.nanmax(pressures, axis=0)
        with training.seeded(self.seed), torch.no_grad():
            self.network_ = Network(
                feature_count,
                target_count,
                hidden=int(self.hidden),
                layers=self.layers,
                bidirectional=bool(self.bidirectional),
                residual=self.residual,
                bypass=self.bypass,
            )
            mean_output = training.tensor(np.nanmean(pressures, axis=0) / self._ceiling)
            self.network_.output.bias.copy_(torch.logit(mean_output, eps=_SIGMOID_MARGIN))

    def _train(
        self,
        runs: Sequence[Run],
        validation: Sequence[Run],
        steps: int,
        learning_rate: float,
        at_check: Callable[[], None] | None = None,
    ) -> None:
        """Train the present network on random sequences of the runs."""
        data.require_columns(validation, len(self._feature_mean), len(self._ceiling))
        _, held_out_pressures = data.end_to_end(validation)
        if np.isnan(held_out_pressures).all():
            raise ValueError("no validation beat has a known pressure")
        network, rng = self.network_, np.random.default_rng(self.seed)
        features, pressures = data.end_to_end(runs)
        targets = training.tensor(pressures / self._ceiling)
        all_sequences = sequences([len(X) for X, _ in runs], self.sequence_beats)

        def batch_loss() -> Tensor:
            batch = all_sequences[rng.integers(len(all_sequences), size=self.batch_size)]
            errors = training.squared_errors(network(self._inputs(features[batch])), targets[batch])
            squared_weights = sum(weights.square().sum() for weights in network.parameters())
            return errors.sum() / len(batch) + self.penalty * squared_weights  # equation 15

        def validation_error() -> float:
            estimates = self._estimate([X for X, _ in validation])
            return training.rmse(np.concatenate(estimates), held_out_pressures)

        self.history_ = training.train(
            network, batch_loss, validation_error, steps, learning_rate, at_check
        )

    def _estimate(self, runs: Sequence[Array]) -> list[Array]:
        """Average the network's outputs over half-overlapping sequences of each run's features."""
        return data.mean_over_sequences(self._outputs, runs, self.sequence_beats, self._ceiling)

    def _outputs(self, features: Array) -> np.ndarray:
        """Run the network on features of shape (sequences, beats, features)."""
        batches = self._inputs(features).split(_SEQUENCES_AT_ONCE)
        with torch.no_grad():
            return torch.cat([self.network_(batch) for batch in batches]).numpy()

    def _inputs(self, features: Array) -> Tensor:
        """Standardise features of shape (sequences, beats, features) for the network."""
        if self.scale_each_sequence:
            return training.tensor(data.standardised_within(features))
        return training.tensor((features - self._feature_mean) / self._feature_scale)


def _validation_runs(validation: Any, X: Any, training_runs: list[Run]) -> list[Run]:
    """Convert validation data of either form to runs. Without any, the training runs stand in."""
    if validation is None:
        return training_runs
    if data.is_list_of_runs(validation):
        return data.as_runs(validation)
    return data.split_at_gaps(*checks.validation_pair(validation, X))


def _require_runs(runs: Sequence[Run], validation: Sequence[Run]) -> None:
    """Refuse an empty list of runs."""
    if not runs or not validation:
        raise ValueError("DeepRNN needs at least one training and one validation run")


def _check_reachable(pressures: Array) -> None:
    """Refuse a target that a sigmoid times its maximum cannot follow, and warn if only in part."""
    if not (pressures > 0).any(axis=0).all():
        raise ValueError("each column of y needs a finite value above 0, as a pressure has")
    if (pressures < 0).any():
        warnings.warn("y has values below 0, which DeepRNN cannot estimate", stacklevel=4)
