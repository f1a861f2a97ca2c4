"""From a system's raw inputs and output to the standardised problem that NNOE is trained on."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from cuffless.data.recording import Array
from cuffless.models._nnoe_training import Problem

# This is added to the variance of each direction of the standardised, lagged inputs before it is
# scaled to 1, so that a direction in which they hardly vary is magnified about 30 times at most.
_WHITENING_FLOOR = 1e-3


class Regressors:
    """The scaling that one training set fixes, with the sizes of the network that it is for.

    ``inputs`` is (samples, inputs) and ``target`` is (samples,), here and in the methods.
    ``input_delays`` are the ages, in samples, at which the network sees each input. The other
    arguments are NNOE's.
    """

    def __init__(
        self,
        inputs: Array,
        target: Array,
        *,
        input_delays: range,
        output_lags: int,
        hidden: int,
        washout: int,
        curvature_stride: int,
    ) -> None:
        self._input_delays, self._output_lags, self._hidden = input_delays, output_lags, hidden
        self._washout, self._curvature_stride = washout, curvature_stride
        known = ~has_gap(inputs) & np.isfinite(target)
        if not known.any():
            raise ValueError("no sample has both a finite target and finite inputs")
        input_sd, target_sd = inputs[known].std(axis=0), target[known].std()
        self.input_mean = inputs[known].mean(axis=0)
        self.input_scale = np.where(input_sd > 0, input_sd, 1.0)
        self.target_mean = target[known].mean()
        self.target_scale = target_sd if target_sd > 0 else 1.0
        self._whitening = _whitening_matrix(self._lagged_inputs(inputs))

    def problem(self, inputs: Array, target: Array | None = None) -> Problem:
        """Standardise a span of data. Without a target, it can be run but has no cost."""
        if inputs.shape[1] != len(self.input_mean):
            raise ValueError(
                f"fitted on {len(self.input_mean)} inputs, but u has {inputs.shape[1]}"
            )
        drive = self._lagged_inputs(inputs) @ self._whitening
        missing = has_gap(inputs)
        # A run starts at the first sample, and again after each missing one.
        restart = np.append(True, missing[:-1])
        scaled_target = np.full(len(inputs), np.nan)
        if target is not None:
            counted = np.isfinite(target) & ~missing & (_samples_since(restart) >= self._washout)
            if not counted.any():
                raise ValueError(f"no target sample is left after the washout of {self._washout}")
            scaled_target[counted] = (target[counted] - self.target_mean) / self.target_scale
        return Problem(
            drive, restart, scaled_target, self._output_lags, self._hidden, self._curvature_stride
        )

    def in_target_unit(self, output: Array) -> Array:
        """Undo the standardisation of the network's output."""
        return output * self.target_scale + self.target_mean

    def _lagged_inputs(self, inputs: Array) -> Array:
        """Standardise and lag the inputs, and add a column of ones. A gap counts as the mean."""
        scaled = (inputs - self.input_mean) / self.input_scale
        scaled[has_gap(inputs)] = 0.0
        return _lagged(scaled, self._input_delays, fill=0.0, columns_of_ones=1)


def has_gap(inputs: Array) -> NDArray[np.bool_]:
    """Mark the samples at which any input is missing."""
    return np.asarray(~np.isfinite(inputs).all(axis=1))


def one_step_ahead(problem: Problem) -> Problem:
    """Turn an output-error problem into a NARX problem that takes the same weights.

    The measured past outputs stand where the network's own did, so nothing is fed back. A sample
    counts only if they are all known.
    """
    past_outputs = _lagged(problem.target[:, None], range(1, problem.lags + 1), fill=np.nan)
    target = np.where(has_gap(past_outputs), np.nan, problem.target)
    drive = np.hstack([np.nan_to_num(past_outputs), problem.drive])
    return replace(problem, drive=drive, target=target, lags=0)


def _whitening_matrix(drive: Array) -> Array:
    """Find the matrix that decorrelates the lagged inputs, and leaves the column of ones alone.

    It is the inverse square root of their covariance. Neighbouring samples are nearly equal.
    Decorrelating them leaves the model as it is, since the weights can undo it, but lets a damped
    step reach their differences as readily as their level. Weight decay acts on the new weights.
    """
    lagged = drive[:, :-1]
    variances, axes = np.linalg.eigh(lagged.T @ lagged / len(lagged))
    whitening = np.eye(drive.shape[1])
    # Rounding can make a variance slightly negative.
    whitening[:-1, :-1] = (axes / np.sqrt(np.abs(variances) + _WHITENING_FLOOR)) @ axes.T
    return whitening


def _samples_since(restart: NDArray[np.bool_]) -> NDArray[np.int_]:
    """Count, at each sample, how many have passed since the latest restart."""
    index = np.arange(len(restart))
    latest_restart = np.maximum.accumulate(np.where(restart, index, 0))
    return index - latest_restart


def _lagged(signals: Array, lags: range, fill: float, columns_of_ones: int = 0) -> Array:
    """Set the signals side by side at each lag in turn, with ``fill`` before their beginning."""
    samples, width = signals.shape
    result = np.ones((samples, width * len(lags) + columns_of_ones))
    for i, lag in enumerate(lags):
        columns = slice(i * width, (i + 1) * width)
        result[:lag, columns] = fill
        result[lag:, columns] = signals[: max(0, samples - lag)]
    return result
