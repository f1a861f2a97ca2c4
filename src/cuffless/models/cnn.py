"""A small one-dimensional convolutional network, which Paviglianiti et al. (ICIC 2020) propose."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import torch
from torch import Tensor, nn

from cuffless.data.recording import Array
from cuffless.models import _torch_training as training

# The paper names the idea as future work and gives no design, so these sizes are all our choice.
_CONVOLUTIONS = 3
_KERNEL_SAMPLES = 7
_STRIDE_SAMPLES = 2
_BATCH_BEATS = 32
# An estimate runs so many beats at once, which bounds its memory.
_BEATS_AT_ONCE = 1024


@dataclass(eq=False)
class CNN:
    """Three strided convolutions and a linear layer, from a window of signals to pressures.

    Signals and pressures are standardised on the training beats. A missing sample counts as its
    signal's mean.

    Parameters
    ----------
    filters : int
        The channels of each convolution.
    steps : int
        The most training steps.
    learning_rate : float
        Adam's rate, which warms up and then falls along a cosine.
    seed : int
        The seed of the first weights and of the batches.

    Attributes
    ----------
    history_ : array of shape (checks, 3)
        Rows of step, training loss, and validation MAE in the pressures' unit.

    Examples
    --------
    >>> import numpy as np
    >>> from cuffless.models.cnn import CNN
    >>> windows = np.random.default_rng(0).normal(size=(60, 2, 24))
    >>> pressures = 100 + 10 * windows.mean(axis=2)
    >>> validation = (windows[50:], pressures[50:])
    >>> CNN(steps=5).fit(windows[:50], pressures[:50], validation).predict(windows).shape
    (60, 2)
    """

    filters: int = 16
    steps: int = 300
    learning_rate: float = 3e-3
    seed: int = 0

    def fit(self, windows: Array, pressures: Array, validation: tuple[Array, Array]) -> Self:
        """Train with Adam, and keep the weights that are best on the validation data.

        Parameters
        ----------
        windows : array of shape (beats, signals, samples)
            The signals around each beat, in any units.
        pressures : array of shape (beats, targets)
            Each beat's pressures, in mmHg.
        validation : (windows, pressures)
            Other beats, whose error ends the training and chooses the weights that are kept.

        Returns
        -------
        CNN
            This model, fitted.
        """
        _, signals, samples = windows.shape
        column_per_signal = np.hstack(list(windows)).T
        self._signal_mean, self._signal_scale = training.location_and_scale(column_per_signal)
        self._pressure_mean, self._pressure_scale = training.location_and_scale(pressures)
        inputs = self._inputs(windows)
        targets = training.tensor((pressures - self._pressure_mean) / self._pressure_scale)
        with training.seeded(self.seed):
            self._network = _network(signals, samples, self.filters, targets.shape[1])
        held_out_windows, held_out_pressures = validation
        rng = np.random.default_rng(self.seed)

        def batch_loss() -> Tensor:
            batch = rng.integers(len(inputs), size=_BATCH_BEATS)
            return nn.functional.smooth_l1_loss(self._network(inputs[batch]), targets[batch])

        def validation_error() -> float:
            return float(np.abs(self.predict(held_out_windows) - held_out_pressures).mean())

        self.history_ = training.train(
            self._network, batch_loss, validation_error, self.steps, self.learning_rate
        )
        return self

    def predict(self, windows: Array) -> Array:
        """Estimate each beat's pressures.

        Parameters
        ----------
        windows : array of shape (beats, signals, samples)
            The signals around each beat, as in training.

        Returns
        -------
        array of shape (beats, targets)
            The pressures, in mmHg.
        """
        batches = self._inputs(windows).split(_BEATS_AT_ONCE)
        with torch.no_grad():
            standardised = torch.cat([self._network(batch) for batch in batches])
        return standardised.double().numpy() * self._pressure_scale + self._pressure_mean

    def _inputs(self, windows: Array) -> Tensor:
        """Standardise each signal, and put its mean in place of a missing sample."""
        standardised = (windows - self._signal_mean[:, None]) / self._signal_scale[:, None]
        return training.tensor(np.nan_to_num(standardised))


def _network(signals: int, samples: int, filters: int, targets: int) -> nn.Sequential:
    """Stack the convolutions, each of which halves the window, and the linear layer."""
    layers: list[nn.Module] = []
    channels = signals
    for _ in range(_CONVOLUTIONS):
        convolution = nn.Conv1d(
            channels, filters, _KERNEL_SAMPLES, stride=_STRIDE_SAMPLES, padding=_KERNEL_SAMPLES // 2
        )
        layers += [convolution, nn.ReLU()]
        channels, samples = filters, math.ceil(samples / _STRIDE_SAMPLES)
    return nn.Sequential(*layers, nn.Flatten(), nn.Linear(channels * samples, targets))
