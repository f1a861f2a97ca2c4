"""The LSTM of Paviglianiti et al. (IJCNN 2020), from one sensor's waveform to the pressure's."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor, nn

from cuffless.data.recording import Array
from cuffless.models import _estimator as checks
from cuffless.models import _torch_training as training
from cuffless.models._estimator import Estimator

# The network only ever runs over stretches of this many samples, each from a blank state. That is
# a quarter of a second at 125 Hz: the window at each step supplies the longer memory.
_STRETCH_SAMPLES = 32
# The stretches in a training batch. Like their length, this is our choice.
_BATCH_STRETCHES = 32
# In an estimate, a stretch's first samples only fill the blank state, and are then dropped.
_WARM_UP_SAMPLES = 8
# An estimate runs so many stretches at once, which bounds its memory.
_STRETCHES_AT_ONCE = 256


class _Network(nn.Module):
    """One LSTM layer and a linear output."""

    def __init__(self, window: int, hidden: int) -> None:
        super().__init__()
        self.lstm = nn.LSTM(window, hidden, batch_first=True)
        self.output = nn.Linear(hidden, 1)

    def forward(self, windows: Tensor) -> Tensor:
        """Map windows of shape (stretches, samples, window) to (stretches, samples)."""
        states, _ = self.lstm(windows)
        return self.output(states)[..., 0]


@dataclass(eq=False)
class WaveformLSTM(Estimator):
    """One LSTM layer and a linear output. Each step receives the last ``window`` input samples.

    That is our reading of the input layer of 350 in Paviglianiti et al. (IJCNN 2020), whose sizes
    are the defaults. The paper gives no training schedule. Ours takes Adam steps on 32 random
    stretches of 32 samples, each from a blank state, and keeps the weights that are best on
    validation error. The estimate is made from overlapping stretches of the same length, so the
    state remembers 32 samples at most, and the window supplies the rest.

    Rows are consecutive samples, and NaN marks a gap, in input or target. It is a scikit-learn
    estimator, and can be cloned and pickled.

    Parameters
    ----------
    window : int
        The input samples that each step receives, the present one included.
    hidden : int
        The number of LSTM units.
    steps : int
        The most training steps.
    learning_rate : float
        Adam's rate, which warms up and then falls along a cosine.
    seed : int
        The seed of the first weights and of the batches.

    Attributes
    ----------
    history_ : array of shape (checks, 3)
        Rows of step, training RMSE and validation RMSE, in the target's unit.

    Examples
    --------
    >>> import numpy as np
    >>> from cuffless.models.waveform_lstm import WaveformLSTM
    >>> phase = np.arange(600) / 10
    >>> ppg, pressure = np.sin(phase), 100 + 20 * np.sin(phase - 1)
    >>> model = WaveformLSTM(window=12, hidden=8, steps=60, learning_rate=0.03).fit(ppg, pressure)
    >>> bool(np.abs(model.predict(ppg) - pressure).mean() < 3)
    True
    """

    window: int = 350
    hidden: int = 500
    steps: int = 400
    learning_rate: float = 2e-3
    seed: int = 0

    def fit(
        self, u: ArrayLike, y: ArrayLike, validation: tuple[ArrayLike, ArrayLike] | None = None
    ) -> Self:
        """Train the network from scratch.

        Parameters
        ----------
        u, y : arrays of shape (samples,) or (samples, 1)
            The input and the target, in any units.
        validation : (u, y), optional
            Other data, whose error ends the training and chooses the weights that are kept.
            Without them the error on the training data does.

        Returns
        -------
        WaveformLSTM
            This estimator, fitted.
        """
        self._forget_fit()
        self._check_parameters()
        signal, target = _as_pair(u, y)
        known = np.isfinite(signal) & np.isfinite(target)
        # A stretch is trained on if its last sample is known, so that its loss is never empty.
        starts = np.flatnonzero(known[_STRETCH_SAMPLES - 1 :])
        if len(starts) == 0:
            raise ValueError(
                f"training needs at least {_STRETCH_SAMPLES} samples with input and target"
            )
        held_out_signal, held_out_target = signal, target
        if validation is not None:
            held_out_signal, held_out_target = _as_pair(*checks.validation_pair(validation, u))
            if np.isnan(held_out_signal + held_out_target).all():
                raise ValueError("no validation sample has both an input and a target")

        self._input_mean, self._input_scale = training.location_and_scale(signal[known])
        self._target_mean, self._target_scale = training.location_and_scale(target[known])
        with training.seeded(self.seed):
            self._network = _Network(int(self.window), int(self.hidden))
        windows = self._windows(signal)
        standardised = (target - self._target_mean) / self._target_scale
        targets = training.tensor(np.where(known, standardised, np.nan))
        rng = np.random.default_rng(self.seed)

        def batch_loss() -> Tensor:
            first_samples = rng.choice(starts, (_BATCH_STRETCHES, 1))
            index = torch.as_tensor(first_samples + np.arange(_STRETCH_SAMPLES))
            return training.squared_errors(self._network(windows[index]), targets[index]).mean()

        def validation_error() -> float:
            return training.rmse(self._estimate(held_out_signal), held_out_target)

        self.history_ = training.train(
            self._network, batch_loss, validation_error, self.steps, self.learning_rate
        )
        # The loss is a mean square on the standardised scale.
        self.history_[:, 1] = np.sqrt(self.history_[:, 1]) * self._target_scale
        self._mark_fitted(1, u)
        return self

    def predict(self, u: ArrayLike) -> Array:
        """Estimate the target's waveform.

        Parameters
        ----------
        u : array of shape (samples,) or (samples, 1)
            The input, as in training.

        Returns
        -------
        array of shape (samples,)
            The estimate in the target's unit, and NaN where the input is missing.
        """
        self._require_fitted_on(u)
        return self._estimate(_as_signal(u))

    def _check_parameters(self) -> None:
        """Refuse a parameter that is out of its range."""
        for name in ("window", "hidden", "steps"):
            checks.require_whole_number(name, getattr(self, name), 1)
        checks.require_whole_number("seed", self.seed, 0)
        checks.require_positive("learning_rate", self.learning_rate)

    def _estimate(self, signal: Array) -> Array:
        """Run the network over stretches that overlap by their warm-up, and join the rest."""
        samples, windows = len(signal), self._windows(signal)
        first_kept = torch.arange(0, samples, _STRETCH_SAMPLES - _WARM_UP_SAMPLES)
        stretches = first_kept[:, None] - _WARM_UP_SAMPLES + torch.arange(_STRETCH_SAMPLES)
        stretches = stretches.clamp(0, samples - 1)
        kept = stretches[:, _WARM_UP_SAMPLES:]

        # Stretches that lie wholly in a gap are not worth running.
        has_input = torch.as_tensor(np.isfinite(signal))[kept].any(dim=1)
        to_run = torch.arange(len(stretches))[has_input]
        output = torch.zeros(kept.shape)
        with torch.no_grad():
            for first in range(0, len(to_run), _STRETCHES_AT_ONCE):
                batch = to_run[first : first + _STRETCHES_AT_ONCE]
                output[batch] = self._network(windows[stretches[batch]])[:, _WARM_UP_SAMPLES:]
        standardised = output.ravel()[:samples].double().numpy()
        estimate = standardised * self._target_scale + self._target_mean
        return np.where(np.isfinite(signal), estimate, np.nan)

    def _windows(self, signal: Array) -> Tensor:
        """Give each sample a row of its standardised past. What is unknown counts as the mean."""
        window = self._network.lstm.input_size
        standardised = np.nan_to_num((signal - self._input_mean) / self._input_scale)
        padded = np.pad(standardised, (window - 1, 0))
        return training.tensor(padded).unfold(0, window, 1)


def _as_signal(u: ArrayLike) -> Array:
    """Convert the input to a vector, in which an infinite sample is a gap."""
    signal = checks.as_floats("u", u)
    if signal.size == 0 or signal.shape not in ((signal.size,), (signal.size, 1)):
        raise ValueError(f"u must have shape (samples,) or (samples, 1), not {signal.shape}")
    return np.where(np.isfinite(signal), signal, np.nan).ravel()


def _as_pair(u: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
    """Convert an input and its target to vectors of one length, with NaN in every gap."""
    signal = _as_signal(u)
    target = checks.as_target("y", y, len(signal))
    return signal, np.where(np.isfinite(target), target, np.nan)
