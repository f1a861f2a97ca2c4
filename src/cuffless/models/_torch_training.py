"""What the three torch models share: seeding, scaling and the Adam loop."""

import copy
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
import torch
from torch import Tensor, nn

from cuffless.data.recording import Array

# A longer gradient is scaled down to this norm, as in Su et al. (2018).
_LARGEST_GRADIENT_NORM = 5.0
# The schedule is ours, since the papers give none. The validation error is measured about ten
# times, and training ends once four checks in a row bring no new best.
_CHECKS = 10
_PATIENCE_CHECKS = 4
# The learning rate rises over the first of twenty equal parts of the training, and ends at a tenth.
_WARM_UP_PARTS = 20
_FINAL_RATE_SHARE = 0.1
# torch has one generator for the whole process, and a Dask worker runs several fits at once.
_GENERATOR_LOCK = threading.RLock()


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Draw torch's random numbers from ``seed``, and leave the caller's generator alone."""
    with _GENERATOR_LOCK, torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        yield


def tensor(values: Array) -> Tensor:
    """Copy an array into a tensor of single precision."""
    return torch.tensor(np.asarray(values), dtype=torch.float32)


def location_and_scale(values: Array) -> tuple[Array, Array]:
    """Return the mean and SD of each column, skipping NaN. A constant column gets a scale of 1."""
    sd = np.nanstd(values, axis=0)
    return np.nanmean(values, axis=0), np.where(sd > 0, sd, 1.0)


def squared_errors(estimate: Tensor, target: Tensor) -> Tensor:
    """Return the squared errors where the target is not NaN, as one vector."""
    known = torch.isfinite(target)
    return (estimate[known] - target[known]) ** 2


def rmse(estimate: Array, target: Array) -> float:
    """Return the root-mean-square error over the places where neither array is NaN."""
    return float(np.sqrt(np.nanmean((estimate - target) ** 2)))


def train(
    network: nn.Module,
    batch_loss: Callable[[], Tensor],
    validation_error: Callable[[], float],
    steps: int,
    learning_rate: float,
    at_check: Callable[[], None] | None = None,
) -> Array:
    """Train with Adam, and leave the network with the weights of its lowest validation error.

    Parameters
    ----------
    network : torch.nn.Module
        The network, which is changed in place.
    batch_loss : callable
        Draws a batch and returns the network's loss on it.
    validation_error : callable
        Returns the network's present error on the validation data.
    steps : int
        The most batches to train on.
    learning_rate : float
        Adam's rate, before the schedule scales it.
    at_check : callable, optional
        Is called at each check of the validation error. It may overwrite the weights' gradients.

    Returns
    -------
    array of shape (checks, 3)
        For each check, the step, the mean loss since the check before, and the validation error.
    """
    if steps < 1:
        raise ValueError(f"steps must be at least 1, not {steps}")
    optimizer = torch.optim.Adam(network.parameters(), lr=learning_rate, fused=True)
    steps_between_checks = max(1, steps // _CHECKS)
    best_weights, best_error, checks_since_best = None, np.inf, 0
    history, losses = [], []
    for step in range(1, steps + 1):
        optimizer.param_groups[0]["lr"] = learning_rate * _rate_share(step, steps)
        optimizer.zero_grad()
        loss = batch_loss()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), _LARGEST_GRADIENT_NORM)
        optimizer.step()
        losses.append(loss.item())

        if step % steps_between_checks == 0 or step == steps:
            with torch.no_grad():
                error = validation_error()
            if at_check is not None:
                at_check()
            history.append((step, np.mean(losses), error))
            losses = []
            if error < best_error:
                best_weights = copy.deepcopy(network.state_dict())
                best_error, checks_since_best = error, 0
            else:
                checks_since_best += 1
            if checks_since_best >= _PATIENCE_CHECKS:
                break
    if best_weights is None:
        raise ValueError("training gave no finite validation error")
    network.load_state_dict(best_weights)
    return np.array(history)


def _rate_share(step: int, steps: int) -> float:
    """Scale the learning rate by a linear warm-up, and by half a cosine that falls from 1."""
    warm_up = min(1.0, _WARM_UP_PARTS * step / steps)
    middle, amplitude = (1 + _FINAL_RATE_SHARE) / 2, (1 - _FINAL_RATE_SHARE) / 2
    return float(warm_up * (middle + amplitude * np.cos(np.pi * step / steps)))
