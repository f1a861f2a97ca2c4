"""``tracker``: a Kalman filter that carries the pressure from one cuff reading to the next.

For one pressure P, since the last reading::

    ln P = level + swing + trust in the pulse × its change + trust in the arrival time × its change

The two changes are those that a typical person would have (``clue_weights.py``). The *level*
wanders for reasons that the sensors cannot see. The *swing* does so too, but dies away in minutes.
Each *trust* starts at 1, and the person's own readings move it. These four are the filter's state.

People also differ in how restless their pressure is, and cuffs in how far off they are. So one
filter runs for each hypothesis on both, and those that predict the readings best get the most say.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, softmax

from cuffless.data.recording import Array


@dataclass(frozen=True)
class Hypothesis:
    """How restless a pressure is beside the typical, the cuff's error, and how likely both are."""

    noise_scale: float
    cuff_sd_mmhg: float
    prior: float


#: A reading is nearly exact, as from an arterial line, or has the error of an ordinary cuff.
EXACT = (
    Hypothesis(noise_scale=0.4, cuff_sd_mmhg=1, prior=0.24),
    Hypothesis(noise_scale=0.9, cuff_sd_mmhg=1, prior=0.40),
    Hypothesis(noise_scale=1.8, cuff_sd_mmhg=1, prior=0.16),
)
HYPOTHESES = (
    *EXACT,
    Hypothesis(noise_scale=0.4, cuff_sd_mmhg=5, prior=0.06),
    Hypothesis(noise_scale=0.9, cuff_sd_mmhg=5, prior=0.10),
    Hypothesis(noise_scale=1.8, cuff_sd_mmhg=5, prior=0.04),
)
#: The chance that a person's restlessness is drawn anew between two readings. The cuff stays.
_CHANGE_OF_HYPOTHESIS = 0.3
#: How much people's trust in a clue differs, as an SD. Two SDs reach down to no trust at all.
_TRUST_SD = 0.5
#: What the clues leave unexplained, as SDs of ln P before a fitted factor: the ripple of ten-second
#: medians, the swing, and the level's wander within a quarter of an hour.
_RIPPLE_SD, _SWING_SD, _WANDER_SD, _WANDER_S = 0.02, 0.025, 0.11, 900.0
_SWING_MEMORY_S = 200.0
#: While the sensors are blind, the level wanders by what they would have explained too.
_BLIND_WANDER_SD = 0.11
#: The clues may move the pressure by at most this much in ln P, which is a factor of 1.65.
_LARGEST_CHANGE = 0.5

_LEVEL, _SWING, _TRUST = 0, 1, slice(2, 4)
_PERCENTILES = np.array([0.05, 0.5, 0.95])
_BISECTIONS = 20


class Tracker:
    """The filters for one pressure of one person, standing at a reading.

    Parameters
    ----------
    first_mmhg : float
        The first reading.
    noise : float
        The fitted factor on all that the clues leave unexplained.
    hypotheses : sequence of Hypothesis
        One filter runs for each.

    Examples
    --------
    >>> tracker = Tracker(120.0, noise=1.0)
    >>> ten_minutes, up_by_a_tenth = np.array([600.0]), np.array([[np.log(1.1), 0]])
    >>> [[low, middle, high]] = tracker.forecast(ten_minutes, up_by_a_tenth, blind_s=np.zeros(1))
    >>> round(middle), bool(low < 120 and high > 145)
    (132, True)
    """

    def __init__(
        self, first_mmhg: float, noise: float, hypotheses: Sequence[Hypothesis] = HYPOTHESES
    ) -> None:
        self._prior = np.array([one.prior for one in hypotheses])
        self._scale2 = (noise * np.array([one.noise_scale for one in hypotheses])) ** 2
        self._cuff_sd_mmhg = np.array([one.cuff_sd_mmhg for one in hypotheses])
        self.weights = self._prior
        #: By hypothesis: the state, and its covariance. The first level is all but unknown.
        self.state = np.tile([np.log(first_mmhg), 0, 1, 1], (len(hypotheses), 1))
        self.covariance = np.array(
            [
                np.diag([1, scale2 * _SWING_SD**2, _TRUST_SD**2, _TRUST_SD**2])
                for scale2 in self._scale2
            ]
        )
        self._update(first_mmhg)

    @property
    def trust(self) -> Array:
        """The present trust in the pulse and in the arrival time."""
        return self.weights @ self.state[:, _TRUST]

    def forecast(self, elapsed_s: Array, changes: Array, blind_s: Array) -> Array:
        """Estimate the pressure at several times after the reading.

        Parameters
        ----------
        elapsed_s : array of shape (times,)
            The time since the reading.
        changes : array of shape (times, 2)
            The change of ln P that the pulse and the arrival time would mean in a typical person.
        blind_s : array of shape (times,)
            For how long of the elapsed time the clues say nothing.

        Returns
        -------
        array of shape (times, 3)
            The 5th, 50th and 95th percentile in mmHg.
        """
        observation = np.column_stack([np.ones(len(elapsed_s)), _decay(elapsed_s), changes])
        from_clues = self.state[:, _TRUST].clip(0) @ changes.T  # no clue counts against itself
        means = self.state[:, :2] @ observation[:, :2].T
        means += from_clues.clip(-_LARGEST_CHANGE, _LARGEST_CHANGE)
        variances = np.einsum("ti,hij,tj->ht", observation, self.covariance, observation)
        wander, swing = self._process_noise(elapsed_s, blind_s)
        variances += wander + swing + self._scale2[:, np.newaxis] * _RIPPLE_SD**2
        return np.exp(mixture_percentiles(self.weights, means, np.sqrt(variances)))

    def advance(
        self, elapsed_s: float, changes: Array, blind_s: float, reading_mmhg: float
    ) -> None:
        """Move on to the next reading, with arguments as for :meth:`forecast`, and weigh it."""
        transition = np.eye(4)
        transition[_SWING, _SWING] = _decay(np.array(elapsed_s))
        transition[_LEVEL, _TRUST] = changes
        wander, swing = self._process_noise(np.array([elapsed_s]), np.array([blind_s]))
        self.state = self.state @ transition.T
        self.covariance = transition @ self.covariance @ transition.T
        self.covariance[:, _LEVEL, _LEVEL] += wander[:, 0]
        self.covariance[:, _SWING, _SWING] += swing[:, 0]
        self._update(reading_mmhg)

    def _update(self, reading_mmhg: float) -> None:
        """This is Kalman's update in each filter, and Bayes' rule between them."""
        observation = np.array([1.0, 1, 0, 0])
        innovation = np.log(reading_mmhg) - self.state @ observation
        cross_covariance = self.covariance @ observation
        innovation_variance = (
            cross_covariance @ observation + (self._cuff_sd_mmhg / reading_mmhg) ** 2
        )
        gain = cross_covariance / innovation_variance[:, np.newaxis]
        self.state = self.state + gain * innovation[:, np.newaxis]
        self.covariance = self.covariance - gain[:, :, np.newaxis] * cross_covariance[:, np.newaxis]
        log_likelihood = -(innovation**2 / innovation_variance + np.log(innovation_variance)) / 2
        same_cuff = self._cuff_sd_mmhg[:, np.newaxis] == self._cuff_sd_mmhg
        drawn_anew = self._prior * (same_cuff @ self.weights) / (same_cuff @ self._prior)
        before = (1 - _CHANGE_OF_HYPOTHESIS) * self.weights + _CHANGE_OF_HYPOTHESIS * drawn_anew
        self.weights = softmax(np.log(before) + log_likelihood)

    def _process_noise(self, elapsed_s: Array, blind_s: Array) -> tuple[Array, Array]:
        """Give the variances that time adds to the level and the swing, as (hypotheses, times)."""
        wander = (_WANDER_SD**2 * elapsed_s + _BLIND_WANDER_SD**2 * blind_s) / _WANDER_S
        swing = _SWING_SD**2 * (1 - _decay(elapsed_s) ** 2)
        return np.outer(self._scale2, wander), np.outer(self._scale2, swing)


def mixture_percentiles(weights: Array, means: Array, sds: Array) -> Array:
    """Find the 5th, 50th and 95th percentile of mixtures of normal distributions, by bisection.

    Parameters
    ----------
    weights : array of shape (parts,)
    means, sds : arrays of shape (parts, mixtures)

    Returns
    -------
    array of shape (mixtures, 3)

    Examples
    --------
    >>> mixture_percentiles(np.ones(1), np.full((1, 1), 10), np.ones((1, 1))).round(2).tolist()
    [[8.36, 10.0, 11.64]]
    """
    means, sds = means[..., np.newaxis], sds[..., np.newaxis]
    # Each part has less than 5 % beyond two SDs, and so has the mixture.
    low, high = (means - 2 * sds).min(axis=0), (means + 2 * sds).max(axis=0)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2 + np.zeros(len(_PERCENTILES))
        is_below = np.tensordot(weights, ndtr((middle - means) / sds), 1) < _PERCENTILES
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    return (low + high) / 2


def _decay(elapsed_s: Array) -> Array:
    """This share of a swing is left after some time."""
    return np.exp(-elapsed_s / _SWING_MEMORY_S)
