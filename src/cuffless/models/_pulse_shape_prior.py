"""The prior of ``pulse-shape``: how descriptors are scaled, and the kernel between two beats.

Before any calibration, a beat's pressure is taken to be a sum of independent parts. The kernel is
the sum of their covariances. With x for a beat's scaled descriptors and t for its time:

=================================  ==========================================================
Part                               Covariance between two beats
=================================  ==========================================================
ridge regression on x              variance × x · x′, and the same for three filterings of x
a constant level                   variance
a ripple that lasts seconds        variance × exp(−|t − t′| / memory)
a smooth nonlinear function of x   variance × exp(−‖x − x′‖² / width)
an offset that wanders slowly      variance × exp(−|t − t′| / memory)
=================================  ==========================================================

The variances have no unit, because only their ratios matter: the estimate does not depend on a
common factor, and the intervals are scaled afterwards. The weights, variances and time scales were
found by trial on the calibration spans of the ``icu`` records, by predicting a later part from an
earlier one.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from cuffless.data.recording import Array

#: How much each group of descriptors may count: a factor on its standardised values.
WEIGHTS = {
    "earlier intervals": 1.7,
    "steps of level": 1.7,
    "interval": 1.0,
    "interval before": 1.0,
    "interval after": 1.0,
    "amplitude": 1.0,
    "slope": 1.0,
    "level": 1.0,
    "shape": 0.68,
    "arrival": 0.6,
    "neighbours' amplitude": 0.6,
    "QRS amplitude": 0.6,
}
_WEIGHT_OF_OTHER_GROUPS = 0.3

# A descriptor counts for at most this many SDs, which limits how far a pulse unlike any seen can
# move the estimate.
_SATURATION_SDS = 3
# A group that is known in fewer calibration beats than this gives no usable scale.
_FEWEST_BEATS_FOR_SCALE = 5
# A normal distribution's 10th and 90th percentiles are this many SDs apart.
_INTERDECILE_RANGE_SDS = 2.56

# The time constants of the descriptors' near and slow means, and of the mean that fills a gap.
_NEAR_MEMORY_S = 2
_SLOW_MEMORY_S = 15
_GAP_MEMORY_S = 5
# This is added to a mean's total weight, so that with no known value nearby the mean is 0.
_WEIGHT_FLOOR = 1e-9

# The prior variances of the regression's coefficients: on a beat's own descriptors, on their
# departures from the slow mean, and on their near mean. That on the slow mean is in PRIORS.
_OWN_VARIANCE = 0.02
_DEPARTURE_VARIANCE = 0.0067
_NEAR_VARIANCE = 0.005
# The other parts of the table above.
_LEVEL_VARIANCE = 10.0
_RIPPLE_VARIANCE = 0.02
_RIPPLE_MEMORY_S = 5
_NONLINEAR_VARIANCE = 0.3
_NONLINEAR_WIDTH = 60  # a squared distance between scaled descriptors
_WANDER_MEMORY_S = 2000


@dataclass(frozen=True)
class Prior:
    """One belief about a slow change of pressure: do the sensors explain it, or the offset?"""

    #: The variance of the regression's coefficients on the descriptors' slow mean.
    slow_variance: float
    #: The variance of the wandering offset.
    wander_variance: float


#: The priors that are averaged. The first is the central one, which also sets each beat's noise
#: and the intervals' shape. The others run from trusting slow changes of the sensors to ignoring
#: them.
PRIORS = (
    Prior(slow_variance=0.0017, wander_variance=9.0),
    Prior(slow_variance=0.0017, wander_variance=1.5),
    Prior(slow_variance=0.02, wander_variance=1.5),
    Prior(slow_variance=0.0, wander_variance=30.0),
    Prior(slow_variance=0.0, wander_variance=200.0),
)


@dataclass(frozen=True)
class GroupScale:
    """The median of each descriptor in a group, and one robust SD that they share."""

    median: Array
    sd: float


@dataclass(frozen=True)
class KernelInputs:
    """Beats as the kernel sees them. All but the times are of shape (beats, descriptors)."""

    time_s: Array
    #: Each beat's scaled descriptors.
    own: Array
    #: Their means over the neighbouring beats, with a short and with a long memory.
    near: Array
    slow: Array

    def __getitem__(self, rows: slice | np.ndarray) -> "KernelInputs":
        """Select some of the beats."""
        return KernelInputs(self.time_s[rows], self.own[rows], self.near[rows], self.slow[rows])


def group_scale(values: Array) -> GroupScale:
    """Find the scale of a group of shape (beats, columns) from the beats in which it is complete.

    A group that is absent or constant gets an infinite SD, which scales all its values to 0.
    """
    complete = values[np.isfinite(values).all(axis=1)]
    if len(complete) < _FEWEST_BEATS_FOR_SCALE:
        return GroupScale(np.zeros(values.shape[1]), np.inf)
    first_decile, median, last_decile = np.quantile(complete, [0.1, 0.5, 0.9], axis=0)
    rms_range = float(np.sqrt(np.mean(np.square(last_decile - first_decile))))
    sd = rms_range / _INTERDECILE_RANGE_SDS
    return GroupScale(median, np.inf if sd == 0 else sd)


def kernel_inputs(
    time_s: Array, descriptors: dict[str, Array], scales: dict[str, GroupScale]
) -> KernelInputs:
    """Standardise, saturate and weigh consecutive beats' descriptors, and then smooth them."""
    groups = []
    for name, scale in scales.items():
        standardised = (descriptors[name] - scale.median) / scale.sd
        weight = WEIGHTS.get(name, _WEIGHT_OF_OTHER_GROUPS)
        groups.append(weight * _SATURATION_SDS * np.tanh(standardised / _SATURATION_SDS))
    own = np.hstack(groups)
    own = np.where(np.isfinite(own), own, local_mean(time_s, own, _GAP_MEMORY_S))
    near = local_mean(time_s, own, _NEAR_MEMORY_S)
    slow = local_mean(time_s, own, _SLOW_MEMORY_S)
    return KernelInputs(time_s, own, near, slow)


def kernels(a: KernelInputs, b: KernelInputs) -> list[Array]:
    """Return, for each of ``PRIORS``, the covariance of a's pressures (rows) with b's (columns)."""
    apart_s = np.abs(a.time_s[:, None] - b.time_s)
    squared_distance = cdist(a.own, b.own, "sqeuclidean")
    shared_parts = (
        _ridge_features(a) @ _ridge_features(b).T
        + _LEVEL_VARIANCE
        + _RIPPLE_VARIANCE * np.exp(-apart_s / _RIPPLE_MEMORY_S)
        + _NONLINEAR_VARIANCE * np.exp(-squared_distance / _NONLINEAR_WIDTH)
    )
    slow_ridge = a.slow @ b.slow.T
    wander = np.exp(-apart_s / _WANDER_MEMORY_S)
    return [
        shared_parts + prior.slow_variance * slow_ridge + prior.wander_variance * wander
        for prior in PRIORS
    ]


def prior_variance(beats: KernelInputs, prior: Prior) -> Array:
    """Return the diagonal of one prior's kernel, on which every exponential is 1."""
    return (
        np.square(_ridge_features(beats)).sum(axis=1)
        + prior.slow_variance * np.square(beats.slow).sum(axis=1)
        + _LEVEL_VARIANCE
        + _RIPPLE_VARIANCE
        + _NONLINEAR_VARIANCE
        + prior.wander_variance
    )


def local_mean(time_s: Array, values: Array, memory_s: float) -> Array:
    """Average each column's known values around each beat, weighted by exp(−|t − t′| / memory)."""
    known = np.isfinite(values)
    weighted_sum = _exponential_sum(time_s, np.where(known, values, 0.0), memory_s)
    total_weight = _exponential_sum(time_s, known.astype(float), memory_s)
    return weighted_sum / (total_weight + _WEIGHT_FLOOR)


def _exponential_sum(time_s: Array, values: Array, memory_s: float) -> Array:
    """Sum values(t′) exp(−|t − t′| / memory) over all beats t′, by one recursion each way."""
    decay = np.exp(-np.diff(time_s) / memory_s)  # decay[i] is that between beats i and i + 1
    forwards, backwards = values.copy(), values.copy()
    for i in range(len(decay)):
        forwards[i + 1] += decay[i] * forwards[i]
    for i in reversed(range(len(decay))):
        backwards[i] += decay[i] * backwards[i + 1]
    # Each beat's own value is in both sums.
    return forwards + backwards - values


def _ridge_features(beats: KernelInputs) -> Array:
    """Scale the regressors by their coefficients' prior SDs, so that a dot product is a kernel."""
    return np.hstack(
        [
            np.sqrt(_OWN_VARIANCE) * beats.own,
            np.sqrt(_DEPARTURE_VARIANCE) * (beats.own - beats.slow),
            np.sqrt(_NEAR_VARIANCE) * beats.near,
        ]
    )
