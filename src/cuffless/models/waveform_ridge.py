"""The simplest rival of the waveform networks: a linear filter from the sensors to the pressure."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cuffless.data.recording import Array

#: The penalties that are tried, per training sample, on inputs whose SD is 1.
_PENALTIES = (1e-4, 1e-3, 1e-2, 1e-1, 1.0)


@dataclass(eq=False)
class WaveformRidge:
    """A ridge regression of the pressure on each sensor's last samples.

    Parameters
    ----------
    window : int
        The samples of each sensor that it reads, the present one included. A second at 125 Hz
        holds a whole beat.

    Examples
    --------
    >>> u = np.random.default_rng(0).normal(size=(600, 1))
    >>> y = 100 + 5 * np.roll(u[:, 0], 2)
    >>> model = WaveformRidge(window=4).fit(u[:400], y[:400], (u[400:], y[400:]))
    >>> bool(np.nanmax(np.abs(model.predict(u) - y)) < 0.01)
    True
    """

    window: int = 125
    #: Nothing in it is random. A table of scores wants a seed all the same.
    seed: int = 0

    def fit(self, u: Array, y: Array, validation: tuple[Array, Array]) -> Self:
        """Solve the normal equations for each penalty, and keep the best on the validation data.

        Parameters
        ----------
        u : array of shape (samples, sensors)
        y : array of shape (samples,)
            The pressure in mmHg. NaN marks a gap in either.
        validation : (u, y)
        """
        self._mean, self._sd = np.nanmean(u, axis=0), np.nanstd(u, axis=0)
        x, y = self._known(u, y)
        held_out_x, held_out_y = self._known(*validation)
        if len(y) <= x.shape[1] or not len(held_out_y):
            raise ValueError("too few samples have both a whole window and a pressure")
        centre, level = x.mean(axis=0), y.mean()
        x = x - centre
        gram, moment = x.T @ x / len(y), x.T @ (y - level) / len(y)
        fits = [np.linalg.solve(gram + one * np.eye(len(gram)), moment) for one in _PENALTIES]
        errors = [np.mean(((held_out_x - centre) @ fit + level - held_out_y) ** 2) for fit in fits]
        self.weights_ = fits[int(np.argmin(errors))]
        self.intercept_ = level - centre @ self.weights_
        return self

    def predict(self, u: Array) -> Array:
        """Give the pressure at each sample, which is NaN until there is a whole window."""
        kernels = self.weights_.reshape(u.shape[1], self.window)
        standardised = ((u - self._mean) / self._sd).T
        parts = [np.correlate(*pair) for pair in zip(standardised, kernels, strict=True)]
        return np.append(np.full(self.window - 1, np.nan), self.intercept_ + np.sum(parts, axis=0))

    def _known(self, u: Array, y: Array) -> tuple[Array, Array]:
        """Make a row of standardised samples for each pressure, and drop the rows with a gap."""
        windows = sliding_window_view((u - self._mean) / self._sd, self.window, axis=0)
        x, y = windows.reshape(len(windows), -1), y[self.window - 1 :]
        known = np.isfinite(y) & np.isfinite(x).all(axis=1)
        return x[known], y[known]
