"""The size of the gradient in each layer of DeepRNN, of which section III of Su et al. speaks."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from cuffless.data.recording import Array
from cuffless.models._deeprnn_network import Network
from cuffless.models._deeprnn_runs import Run, end_to_end, sequences
from cuffless.models._torch_training import squared_errors

# During training a record is measured on so many sequences. That is our choice: at the published
# sizes four take little longer than one, and about a tenth of the time of a training step.
_SAMPLED_SEQUENCES = 4


def sample_sequences(runs: Sequence[Run], beats: int) -> Run | None:
    """Take a few sequences at even steps through the runs, of those that have a pressure.

    The features and the pressures both have the shape (sequences, beats, columns). If there is no
    such sequence, the result is None.
    """
    if not runs:
        return None
    features, pressures = end_to_end(runs)
    index = sequences([len(X) for X, _ in runs], beats)
    index = index[np.isfinite(pressures[index]).any(axis=(1, 2))]
    if len(index) == 0:
        return None
    count = min(_SAMPLED_SEQUENCES, len(index))
    chosen = index[np.linspace(0, len(index) - 1, count).round().astype(int)]
    return features[chosen], pressures[chosen]


def layer_norms(network: Network, inputs: Tensor, targets: Tensor) -> Array:
    """Return the norm of the squared error's gradient on each LSTM layer, the lowest first.

    A norm of zero, which means that no target was known, is given as NaN.
    """
    network.zero_grad()
    loss = squared_errors(network(inputs), targets).sum() / len(inputs)
    loss.backward()
    norms = np.array([_gradient_norm(layer) for layer in (network.first, *network.stack)])
    return np.where(norms > 0, norms, np.nan)


def _gradient_norm(layer: nn.Module) -> float:
    """Return the Euclidean norm of the gradient on all of a layer's weights."""
    gradients = [weights.grad for weights in layer.parameters() if weights.grad is not None]
    # The square of a gradient that has all but vanished is too small for single precision.
    return float(torch.linalg.vector_norm(nn.utils.parameters_to_vector(gradients).double()))
