"""A linear Kalman filter whose state is the pressure and whose measurements are the features."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cuffless.data.recording import Array


def kalman_filter(
    measurements: Array,
    transition: Array,
    observation: Array,
    process_noise: Array,
    measurement_noise: Array,
    state: Array,
    covariance: Array,
) -> Array:
    """Filtered states of x' = A x + w, z = H x + v, from the state *before* the first z."""
    states = np.empty((len(measurements), len(state)))
    for i, z in enumerate(measurements):
        state = transition @ state
        covariance = transition @ covariance @ transition.T + process_noise
        spread = observation @ covariance @ observation.T + measurement_noise
        gain = np.linalg.solve(spread, observation @ covariance).T
        state = state + gain @ (z - observation @ state)
        covariance = covariance - gain @ spread @ gain.T
        states[i] = state
    return states


@dataclass(eq=False)
class Kalman:
    """Paper C names a Kalman filter and no more. This is the usual decoder form of one.

    The four matrices come from least squares on the training beats. ``distrust`` multiplies the
    measurement noise, because errors that persist over many beats are worse than white ones.
    ``predict`` takes features only, and starts from the training mean.
    """

    distrust: float = 1.0

    def fit(self, features: Array, pressures: Array) -> Self:
        """Identify the system from consecutive beats: (beats, features) and (beats, targets)."""
        self._z_mean, self._x_mean = features.mean(axis=0), pressures.mean(axis=0)
        self._z_scale = features.std(axis=0) + 1e-12
        z, x = (features - self._z_mean) / self._z_scale, pressures - self._x_mean
        self.transition_, self._process_noise = _regress(x[:-1], x[1:])
        self._observation, self._measurement_noise = _regress(x, z)
        self._covariance = x.T @ x / len(x)
        return self

    def predict(self, features: Array) -> Array:
        """Pressures for consecutive beats."""
        return self._x_mean + kalman_filter(
            (features - self._z_mean) / self._z_scale,
            self.transition_,
            self._observation,
            self._process_noise,
            self.distrust * self._measurement_noise,
            np.zeros(len(self._x_mean)),
            self._covariance,
        )


def _regress(cause: Array, effect: Array) -> tuple[Array, Array]:
    """The least-squares matrix and the covariance of what it leaves over."""
    matrix = np.asarray(np.linalg.lstsq(cause, effect, rcond=None)[0], dtype=float)
    rest = effect - cause @ matrix
    return matrix.T, rest.T @ rest / len(rest) + 1e-6 * np.eye(effect.shape[1])
