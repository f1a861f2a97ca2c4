"""A linear Kalman filter whose state is the pressure and whose measurements are the features."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cuffless.data.recording import Array

# This is added to each feature's SD, so that a constant feature is not divided by zero.
_SD_FLOOR = 1e-12
# This is added to each noise variance, so that the innovation's covariance can be inverted even
# where features are constant or repeat each other.
_VARIANCE_FLOOR = 1e-6


def kalman_filter(
    measurements: Array,
    transition: Array,
    observation: Array,
    process_noise: Array,
    measurement_noise: Array,
    state: Array,
    covariance: Array,
) -> Array:
    """Filter the linear system x(t) = A x(t − 1) + w, z(t) = H x(t) + v.

    Parameters
    ----------
    measurements : array of shape (times, m)
        z, in order.
    transition : array of shape (n, n)
        A, the state-transition matrix.
    observation : array of shape (m, n)
        H, the observation matrix.
    process_noise, measurement_noise : arrays of shape (n, n) and (m, m)
        Q and R, the covariances of w and of v.
    state, covariance : arrays of shape (n,) and (n, n)
        The estimate of x one step *before* the first measurement, and its covariance P.

    Returns
    -------
    array of shape (times, n)
        The estimate of each state, given the measurements up to and including its own.

    Examples
    --------
    A constant that is measured with noise is estimated by the running mean.

    >>> import numpy as np
    >>> from cuffless.models.kalman import kalman_filter
    >>> z, one = np.array([[2.0], [4.0], [9.0]]), np.eye(1)
    >>> states = kalman_filter(z, one, one, 0 * one, one, np.zeros(1), 1e6 * one)
    >>> states.round(3).ravel().tolist()
    [2.0, 3.0, 5.0]
    """
    states = np.empty((len(measurements), len(state)))
    for t, measurement in enumerate(measurements):
        # Predict.
        state = transition @ state
        covariance = transition @ covariance @ transition.T + process_noise

        # Update. The gain K = P Hᵀ S⁻¹ is found by solving S Kᵀ = H P.
        innovation = measurement - observation @ state
        innovation_covariance = observation @ covariance @ observation.T + measurement_noise
        gain = np.linalg.solve(innovation_covariance, observation @ covariance).T
        state = state + gain @ innovation
        covariance = covariance - gain @ innovation_covariance @ gain.T
        states[t] = state
    return states


@dataclass(eq=False)
class Kalman:
    """A Kalman filter that decodes pressures from features, identified by least squares.

    Su et al. (2018) name a Kalman filter and no more. This is the usual decoder form of one. Its
    state is the pressures less their training mean, and it measures the standardised features.

    Parameters
    ----------
    distrust : float
        A factor on the measurement noise's covariance, because errors that persist over many
        beats are worse than white ones.

    Attributes
    ----------
    transition_ : array of shape (targets, targets)
        The state-transition matrix, from one beat to the next.

    Examples
    --------
    >>> import numpy as np
    >>> from cuffless.models.kalman import Kalman
    >>> sbp = 120 + 10 * np.sin(np.arange(300) / 20)[:, None]
    >>> noise = np.random.default_rng(0).normal(0, 2, sbp.shape)
    >>> arrival_ms = 400 - sbp + noise
    >>> estimate = Kalman().fit(arrival_ms, sbp).predict(arrival_ms)
    >>> bool(np.abs(estimate - sbp).mean() < np.abs(noise).mean())
    True
    """

    distrust: float = 1.0

    def fit(self, features: Array, pressures: Array) -> Self:
        """Identify the system from consecutive beats.

        Parameters
        ----------
        features : array of shape (beats, features)
            The measurements, in any units.
        pressures : array of shape (beats, targets)
            The true states, in mmHg.

        Returns
        -------
        Kalman
            This model, fitted.
        """
        self._feature_mean = features.mean(axis=0)
        self._feature_scale = features.std(axis=0) + _SD_FLOOR
        self._pressure_mean = pressures.mean(axis=0)
        states = pressures - self._pressure_mean
        self.transition_, self._process_noise = _regress(states[:-1], states[1:])
        self._observation, self._measurement_noise = _regress(states, self._measurements(features))
        self._first_covariance = states.T @ states / len(states)
        return self

    def predict(self, features: Array) -> Array:
        """Filter consecutive beats, starting from the training mean.

        Parameters
        ----------
        features : array of shape (beats, features)
            The measurements, as in training.

        Returns
        -------
        array of shape (beats, targets)
            The pressures, in mmHg.
        """
        states = kalman_filter(
            self._measurements(features),
            transition=self.transition_,
            observation=self._observation,
            process_noise=self._process_noise,
            measurement_noise=self.distrust * self._measurement_noise,
            state=np.zeros(len(self._pressure_mean)),
            covariance=self._first_covariance,
        )
        return self._pressure_mean + states

    def _measurements(self, features: Array) -> Array:
        """Standardise the features."""
        return (features - self._feature_mean) / self._feature_scale


def _regress(inputs: Array, outputs: Array) -> tuple[Array, Array]:
    """Fit output = M input + noise to the rows, and return M and the noise's covariance."""
    coefficients = np.asarray(np.linalg.lstsq(inputs, outputs, rcond=None)[0], dtype=float)
    residuals = outputs - inputs @ coefficients
    covariance = residuals.T @ residuals / len(residuals)
    return coefficients.T, covariance + _VARIANCE_FLOOR * np.eye(outputs.shape[1])
