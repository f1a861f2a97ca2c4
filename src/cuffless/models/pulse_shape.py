"""``pulse-shape``: a regression on each pulse, plus an offset that wanders with time.

It is a Gaussian process, which is ridge regression with a richer prior. Let y be the calibration's
pressures less their median, K their kernel matrix, N the diagonal matrix of their noise variances,
and k the kernel between a new beat and the calibration's. Then

    L Lᵀ = K + N                         the Cholesky factor
    α = (K + N)⁻¹ y                      the dual coefficients
    estimate = kᵀα
    variance = k(new, new) + noise − ‖L⁻¹k‖².

``_pulse_shape_prior`` defines the kernel. The constants that tune the model were found by trial on
the calibration spans of the ``icu`` records, by predicting a later part from an earlier one.
"""

from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from cuffless.data.recording import Array
from cuffless.models._pulse_shape_prior import (
    PRIORS,
    group_scale,
    kernel_inputs,
    kernels,
    prior_variance,
)

#: The share of beats that an interval is meant to contain.
COVERAGE = 0.9
# Forecasts inside the calibration share its scaling and weights, and so miss by too little. The
# intervals are wider than their errors by this factor.
_WIDENING = 1.15
# The variance of an ordinary beat's noise, on the scale of the kernel's variances.
_NOISE_VARIANCE = 0.06
# The place in PRIORS of the central prior, which sets the beats' noise and the intervals' shape.
_CENTRAL = 0

# A calibration needs enough beats to forecast some from others. And its cost is cubic in them.
_FEWEST_BEATS = 10
_MOST_BEATS = 1200
# An estimate takes so many beats at once, which bounds the memory of its kernels.
_BEATS_AT_ONCE = 4096

# A wrong beat spoils its neighbours' errors too, until it is weighted down itself. So the beats
# are weighed a second time.
_REWEIGHTING_ROUNDS = 2
# A normal distribution's SD is this many times its median absolute deviation.
_SD_PER_MEDIAN_DEVIATION = 1.48
# This is added to an error that is divided by, since a constant pressure makes it 0.
_ERROR_FLOOR_MMHG = 1e-9

# The priors are judged by forecasts from these points of the calibration, as shares of its beats.
# Each forecast runs over a quarter of the beats, or to the end.
_FORECAST_ORIGINS = np.linspace(0.4, 0.9, 11)
_FORECAST_SHARE = 0.25
# A prior's share of the average falls with this power of its forecasts' MAE. One that is 3.5 %
# worse than the best counts half as much.
_SHARE_EXPONENT = 20


class PulseShape:
    """Calibrated pressures with 90 % intervals, from descriptors of each beat.

    The offset makes the estimate start from the last calibration beats, as ``hold`` does, and
    keeps a drift in the calibration from being blamed on the sensors. Beats that fit badly are
    weighted down. Descriptors saturate outside the calibration's range. Several priors are
    averaged, by how well each forecasts later calibration beats from earlier ones, and the errors
    of those forecasts set the width of the intervals. Descriptors are smoothed both ways in time,
    so an estimate looks some seconds ahead.

    Attributes
    ----------
    shares_ : array of shape (priors,)
        Each prior's share of the average. They sum to 1.

    Examples
    --------
    >>> import numpy as np
    >>> from cuffless.models.pulse_shape import PulseShape
    >>> rng = np.random.default_rng(0)
    >>> time_s, amplitude = 0.8 * np.arange(200), rng.normal(size=(200, 1))
    >>> sbp = 120 + 5 * amplitude + rng.normal(size=(200, 1))
    >>> model = PulseShape().fit(time_s[:150], {"amplitude": amplitude[:150]}, sbp[:150])
    >>> estimate, half_width = model.predict(time_s, {"amplitude": amplitude})
    >>> bool(np.abs(estimate - sbp)[150:].mean() < 1.5), half_width.shape
    (True, (200, 1))
    """

    def fit(self, time_s: Array, descriptors: dict[str, Array], pressures: Array) -> Self:
        """Calibrate on consecutive beats.

        Parameters
        ----------
        time_s : array of shape (beats,)
            The beats' times in seconds, in order.
        descriptors : dict of arrays of shape (beats, columns)
            The named groups that ``describe_beats`` returns, with NaN for a doubtful value.
        pressures : array of shape (beats, targets)
            The pressures in mmHg, and NaN where they are unknown.

        Returns
        -------
        PulseShape
            This model, fitted.
        """
        known = np.flatnonzero(np.isfinite(pressures).all(axis=1))
        if len(known) < _FEWEST_BEATS:
            raise ValueError(
                f"calibration needs {_FEWEST_BEATS} beats with pressures, not {len(known)}"
            )
        self._scales = {name: group_scale(values[known]) for name, values in descriptors.items()}
        used = _thinned(known)
        self._calibration = kernel_inputs(time_s, descriptors, self._scales)[used]
        self._median_mmhg = np.median(pressures[used], axis=0)
        y = pressures[used] - self._median_mmhg

        # Factor K + N for each prior.
        kernel_matrices = kernels(self._calibration, self._calibration)
        noise = _robust_noise(kernel_matrices[_CENTRAL], y)
        factors = [
            linalg.cholesky(kernel + np.diag(noise), lower=True) for kernel in kernel_matrices
        ]
        self._central_factor = factors[_CENTRAL]

        # Average the priors by their forecasts. The estimate is linear in α, so each α can carry
        # its prior's share.
        errors = np.array([_forecast_errors(factor, y) for factor in factors])
        self.shares_ = _shares(errors)
        self._dual_coefficients = [
            share * linalg.cho_solve((factor, True), y)
            for share, factor in zip(self.shares_, factors, strict=True)
        ]

        # Find how many predictive SDs cover the errors of the averaged forecasts.
        averaged_errors = np.tensordot(self.shares_, errors, axes=1)
        forecast_sd = np.sqrt(_forecast_variances(self._central_factor, noise))
        errors_per_sd = np.abs(averaged_errors) / forecast_sd[:, None]
        self._half_width_per_sd = _WIDENING * np.quantile(errors_per_sd, COVERAGE, axis=0)
        return self

    def predict(self, time_s: Array, descriptors: dict[str, Array]) -> tuple[Array, Array]:
        """Estimate the pressures of consecutive beats.

        Parameters
        ----------
        time_s : array of shape (beats,)
            The beats' times in seconds, in order and on the calibration's clock.
        descriptors : dict of arrays of shape (beats, columns)
            The same groups as in the calibration.

        Returns
        -------
        pressures, half_widths : arrays of shape (beats, targets)
            The estimates, and how far their 90 % intervals reach to either side, in mmHg.
        """
        beats = kernel_inputs(time_s, descriptors, self._scales)
        estimates, variances = [], []
        for start in range(0, len(time_s), _BEATS_AT_ONCE):
            batch = beats[start : start + _BEATS_AT_ONCE]
            cross_kernels = kernels(batch, self._calibration)

            # kᵀα, summed over the priors.
            pairs = zip(cross_kernels, self._dual_coefficients, strict=True)
            estimates.append(sum(kernel @ alpha for kernel, alpha in pairs))

            # k(new, new) + noise − ‖L⁻¹k‖², under the central prior.
            whitened = linalg.solve_triangular(
                self._central_factor, cross_kernels[_CENTRAL].T, lower=True
            )
            explained = np.square(whitened).sum(axis=0)
            variances.append(prior_variance(batch, PRIORS[_CENTRAL]) + _NOISE_VARIANCE - explained)
        sd = np.sqrt(np.concatenate(variances))
        return self._median_mmhg + np.concatenate(estimates), sd[:, None] * self._half_width_per_sd


def _thinned(beats: NDArray[np.int_]) -> NDArray[np.int_]:
    """Cut too long a calibration down to its latest beats and an even sample of those before."""
    if len(beats) <= _MOST_BEATS:
        return beats
    half = _MOST_BEATS // 2
    earlier, latest = beats[:-half], beats[-half:]
    even_sample = np.linspace(0, len(earlier) - 1, half).astype(int)
    return np.concatenate([earlier[even_sample], latest])


def _robust_noise(kernel: Array, y: Array) -> Array:
    """Give each beat a noise variance that grows with its error when the others predict it.

    With z for that error in robust SDs, the factor is (1 + z²) / 2, which is 1 at one SD. These
    are the weights of iteratively reweighted least squares for Cauchy noise.
    """
    noise = np.full(len(y), _NOISE_VARIANCE)
    for _ in range(_REWEIGHTING_ROUNDS):
        errors = _leave_one_out_errors(kernel + np.diag(noise), y)
        robust_sd = _SD_PER_MEDIAN_DEVIATION * np.median(np.abs(errors), axis=0) + _ERROR_FLOOR_MMHG
        z_squared = np.mean(np.square(errors / robust_sd), axis=1)  # the mean over the targets
        noise = _NOISE_VARIANCE * ((1 + z_squared) / 2)
    return noise


def _leave_one_out_errors(covariance: Array, y: Array) -> Array:
    """Return each beat's error when it is predicted from the others: [C⁻¹y]ᵢ / [C⁻¹]ᵢᵢ."""
    precision = linalg.inv(covariance)
    return (precision @ y) / np.diag(precision)[:, None]


def _forecast_spans(beats: int) -> list[slice]:
    """List the spans of the calibration that are each forecast from all the beats before them."""
    origins = (_FORECAST_ORIGINS * beats).astype(int)
    length = int(_FORECAST_SHARE * beats)
    return [slice(origin, origin + length) for origin in origins]


def _forecast_errors(factor: Array, y: Array) -> Array:
    """Return the errors of the forecasts, span after span, as (forecast beats, targets).

    Nothing has to be fitted again. The beats are in time order, so y = L e, where the innovations
    e are independent with a variance of 1, and the beats before a span fix the innovations before
    it. What they cannot foresee is the rest of the product: L[span, span] e[span].
    """
    innovations = linalg.solve_triangular(factor, y, lower=True)
    spans = _forecast_spans(len(y))
    return np.concatenate([factor[span, span] @ innovations[span] for span in spans])


def _forecast_variances(factor: Array, noise: Array) -> Array:
    """Return the variances that the model expects of those errors, as (forecast beats,).

    Each beat's own noise is exchanged for an ordinary beat's, which is what a new beat is given.
    """
    variances = []
    for span in _forecast_spans(len(noise)):
        with_own_noise = np.square(factor[span, span]).sum(axis=1)
        variances.append(with_own_noise - noise[span] + _NOISE_VARIANCE)
    return np.concatenate(variances)


def _shares(errors: Array) -> Array:
    """Share out the average among the priors, from errors of shape (priors, beats, targets)."""
    mae = np.abs(errors).mean(axis=(1, 2)) + _ERROR_FLOOR_MMHG
    weights = (mae.min() / mae) ** _SHARE_EXPONENT
    return weights / weights.sum()
