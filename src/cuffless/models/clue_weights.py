"""How much a change of the clues changes the pressure in a typical person, learned from many.

The change of ln P since a reading is the sum of three terms:

``pulse``
    A weighted sum of the changes in the heart rate and the pulse's shape. If they are all far
    larger than usual, they are shrunk together, since that is more often a sensor than a heart.
``agreed``
    The change of the arrival time, as far as the pulse tells the same story. If only one of the two
    has moved, it is zero.
``slow``
    The change of the arrival time by itself. It counts only in a long recording, and only once the
    arrival time has been seen to vary by more than a monitor's drift.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cuffless.data.recording import Array

TERMS = ("pulse", "agreed", "slow")
#: The unit of the arrival time's terms: ln P falls by this much per ms. The fitted factors on the
#: terms then come out near 1.
NOMINAL_SLOPE = -0.005

# The constants below were chosen by cross-validation over the subjects of `uci` and `surgery`.
#: Changes whose RMS is this many times the usual are shrunk by √2, and larger ones by more.
_SHRINK_AT = 2.5
#: The ridge penalty on the pulse's weights, beside the mean absolute error of ln P.
_PENALTY = 0.5
#: The arrival time counts up to this many times the change that the pulse gives.
_AGREEMENT = 1.0
#: The slow term fades in between these times from the recording's start, in s...
_LONG_ENOUGH_S = (300.0, 900.0)
#: ...has half its weight where the arrival time has varied with this SD, in ms...
_DRIFT_MS = 10.0
#: ...and levels off at this change of ln P.
_LARGEST_SLOW = 0.25
#: Only four long recordings teach the slow term, so this share of its fitted factor is kept. The
#: share is about the least that still does well on them.
_SLOW_KEPT = 0.6
#: Just after a reading the pressure has had no time to move, so a change of the clues is mostly
#: noise. Until this many seconds, it counts by this power of the time.
_SETTLED_S, _SETTLING_POWER = 300.0, 0.3

#: Least absolute deviations are found by so many reweighted least squares, in which an error below
#: this size, 1 % of the pressure, counts as a square.
_REWEIGHTINGS, _SMALL_ERROR = 8, 0.01


@dataclass(frozen=True, eq=False)
class Changes:
    """How the clues have changed since a reading, at several later times. Unknown is NaN.

    Parameters
    ----------
    pulse : array of shape (times, clues)
        The changes of the heart rate and the pulse's shape.
    arrival_ms : array of shape (times,)
        The change of the smooth arrival time.
    arrival_sd_ms : array of shape (times,)
        How much the arrival time has varied so far.
    elapsed_s, recorded_s : arrays of shape (times,)
        The time since the reading, and since the start of the recording.
    """

    pulse: Array
    arrival_ms: Array
    arrival_sd_ms: Array
    elapsed_s: Array
    recorded_s: Array

    @staticmethod
    def joined(parts: Sequence["Changes"]) -> "Changes":
        """Lay several end to end."""
        names = Changes.__dataclass_fields__
        return Changes(*(np.concatenate([getattr(one, name) for one in parts]) for name in names))


@dataclass(frozen=True, eq=False)
class ClueWeights:
    """The fitted numbers, each for SBP and for DBP.

    Parameters
    ----------
    usual_change : array of shape (clues,)
        The median size of each pulse clue's change, which is its unit.
    pulse : array of shape (clues, 2)
        The change of ln P for one such unit.
    factors : array of shape (3, 2)
        The factor on each of ``TERMS``.

    Examples
    --------
    >>> weights = ClueWeights(np.ones(1), np.full((1, 2), 0.01), np.ones((3, 2)))
    >>> alone = Changes(np.zeros((1, 1)), *np.array([[-60.0], [30], [200], [240]]))
    >>> float(np.abs(weights.terms(alone)).max())
    0.0
    """

    usual_change: Array
    pulse: Array
    factors: Array

    @property
    def slope(self) -> Array:
        """The change of ln P per ms of a large, slow change of the arrival time."""
        return NOMINAL_SLOPE * self.factors[TERMS.index("slow")]

    def terms(self, changes: Changes) -> Array:
        """The change of ln P that each term gives, as an array of shape (times, 3, 2)."""
        pulse = _standardised(changes.pulse, self.usual_change) @ self.pulse
        return _unit_terms(changes, pulse) * self.factors


def fit_clue_weights(changes: Changes, log_changes: Array, shares: Array) -> ClueWeights:
    """Fit the pulse's weights, and then the factors on the terms, by least absolute deviations.

    Parameters
    ----------
    changes : Changes
        Between pairs of moments in many people.
    log_changes : array of shape (times, 2)
        The true changes of ln SBP and ln DBP.
    shares : array of shape (times,)
        How much each pair counts.
    """
    usual_change = np.nanmedian(np.abs(changes.pulse), axis=0)
    standardised = _standardised(changes.pulse, usual_change)
    pulse = np.column_stack(
        [_least_absolute(standardised, y, shares, _PENALTY) for y in log_changes.T]
    )
    terms = _unit_terms(changes, standardised @ pulse)
    factors = [_least_absolute(terms[:, :, i], log_changes[:, i], shares) for i in (0, 1)]
    kept = np.array([[_SLOW_KEPT if term == "slow" else 1] for term in TERMS])
    return ClueWeights(usual_change, pulse, kept * np.column_stack(factors))


def _standardised(pulse: Array, usual_change: Array) -> Array:
    """Give changes in units of their usual size, shrunk together where they are all very large."""
    # For a normal distribution, 1.5 times the median size is the SD.
    z = np.nan_to_num(pulse / (1.5 * usual_change))
    mean_square = np.mean(z**2, axis=1, keepdims=True)
    return z / np.sqrt(1 + mean_square / _SHRINK_AT**2)


def _unit_terms(changes: Changes, pulse: Array) -> Array:
    """Give the three terms before their factors, from the pulse's change of shape (times, 2)."""
    arrival = NOMINAL_SLOPE * np.nan_to_num(changes.arrival_ms)[:, np.newaxis]
    arrival = np.broadcast_to(arrival, pulse.shape)
    # The median with zero is the smaller of the two if they have one sign, and otherwise zero.
    agreed = np.median([arrival, _AGREEMENT * pulse, np.zeros_like(pulse)], axis=0)

    long_enough = np.interp(changes.recorded_s, _LONG_ENOUGH_S, (0, 1))
    activity = (np.nan_to_num(changes.arrival_sd_ms) / _DRIFT_MS) ** 4
    trust = long_enough * activity / (1 + activity)
    slow = trust[:, np.newaxis] * _LARGEST_SLOW * np.tanh(arrival / _LARGEST_SLOW)

    settled = np.clip(changes.elapsed_s / _SETTLED_S, 0, 1) ** _SETTLING_POWER
    return np.stack([pulse, agreed, slow], axis=1) * settled[:, np.newaxis, np.newaxis]


def _least_absolute(x: Array, y: Array, shares: Array, penalty: float = 1e-6) -> Array:
    """Minimise the mean absolute error plus a ridge penalty, by reweighted least squares."""
    coefficients, shares = np.zeros(x.shape[1]), shares / shares.sum()
    for _ in range(_REWEIGHTINGS):
        weighted = x.T * (shares / np.hypot(y - x @ coefficients, _SMALL_ERROR))
        coefficients = np.linalg.solve(weighted @ x + penalty * np.eye(x.shape[1]), weighted @ y)
    return coefficients
