"""Which pulse belongs to which heartbeat.

A beat's own pulse is the one nearest to the beat's time plus the delay, which
:mod:`cuffless.signals.delay` measures.
"""

import numpy as np
import pandas as pd

from cuffless.data.recording import Array
from cuffless.signals import _windows as win
from cuffless.signals.delay import follow_delay
from cuffless.signals.pulses import FS, find_pulses

#: A pulse counts as a beat's own within this many seconds of the delay. The value is empirical.
TOLERANCE_S = 0.2
# A weak rise must be closer than that, as it may be a dicrotic wave. It is expected a little late,
# because an early beat opens the aortic valve later. Both values are empirical.
_WEAK_TOLERANCE_S, _WEAK_LATE_S = 0.1, 0.03
#: The index of the pulse of a beat that has none.
NO_PULSE = -1


def paired_pulses(
    beats_s: Array,
    delay_s: Array,
    smooth: Array,
    upstrokes: tuple[win.Indices, win.Indices],
    *,
    floating: bool = False,
) -> tuple[pd.DataFrame, win.Indices]:
    """Mark a signal's pulses, and give each beat its own.

    An early beat's pulse is small and can pass for a dicrotic wave. It counts if a beat expects it.

    Parameters
    ----------
    beats_s : ndarray, shape (beats,)
        The times of the heartbeats, in seconds and in order.
    delay_s : ndarray, shape (beats,)
        The time from each to its steepest rise, from :func:`~cuffless.signals.delay.follow_delay`.
    smooth : ndarray, shape (samples,)
        An upright signal from :func:`~cuffless.signals.pulses.smooth_pulses`.
    upstrokes : (ndarray of int, ndarray of int)
        Its sure and its weak rises, from :func:`~cuffless.signals.upstrokes.find_upstrokes`.
    floating : bool
        Whether the baseline means nothing, as in a PPG.

    Returns
    -------
    pulses : DataFrame
        The table of :func:`~cuffless.signals.pulses.find_pulses`.
    partner : ndarray of int, shape (beats,)
        Each beat's row in it, or -1.

    Examples
    --------
    >>> import numpy as np
    >>> from cuffless.signals.pairing import paired_pulses
    >>> from cuffless.signals.upstrokes import find_upstrokes
    >>> phase_s = np.arange(750) % 125 / 125
    >>> smooth = np.exp(-0.5 * ((phase_s - 0.46) / 0.06) ** 2)  # six pulses, a second apart
    >>> upstrokes = find_upstrokes(smooth, fs=125)
    >>> pulses, partner = paired_pulses(np.arange(7.0), np.full(7, 0.4), smooth, upstrokes)
    >>> partner.tolist()
    [0, 1, 2, 3, 4, 5, -1]
    """
    sure, weak = upstrokes
    lacking = pair(beats_s, sure / FS, delay_s) == NO_PULSE
    expected = pair(beats_s[lacking], weak / FS, delay_s[lacking] + _WEAK_LATE_S, _WEAK_TOLERANCE_S)
    confirmed = weak[expected[expected != NO_PULSE]]

    pulses = find_pulses(smooth, np.union1d(sure, confirmed), floating=floating)
    partner = pair(beats_s, pulses["rise_s"].to_numpy(), delay_s)
    return pulses, partner


def measure_delay(beats_s: Array, pulses_s: Array, within_s: tuple[float, float]) -> float:
    """Measure the typical time from a beat to its own pulse.

    When the rhythm is too regular to tell, the shortest lag is taken.

    Parameters
    ----------
    beats_s : ndarray, shape (beats,)
        The times of the heartbeats, in seconds and in order.
    pulses_s : ndarray, shape (pulses,)
        The times of the pulses, likewise.
    within_s : (float, float)
        The shortest and the longest possible delay, in seconds.

    Returns
    -------
    float
        The median delay in seconds, or NaN if nothing pairs.

    Examples
    --------
    >>> import numpy as np
    >>> from cuffless.signals.pairing import measure_delay
    >>> beats_s = np.cumsum(np.random.default_rng(0).normal(0.5, 0.02, 100))
    >>> round(measure_delay(beats_s, beats_s + 0.9, within_s=(0.12, 1.5)), 3)
    0.9
    """
    delay_s, _ = follow_delay(beats_s, pulses_s, within_s, wait_s=np.inf)
    partner = pair(beats_s, pulses_s, delay_s)
    paired = partner != NO_PULSE
    if not paired.any():
        return np.nan
    return float(np.median(pulses_s[partner[paired]] - beats_s[paired]))


def pair(
    beats_s: Array, pulses_s: Array, delay_s: float | Array, tolerance_s: float = TOLERANCE_S
) -> win.Indices:
    """Give each beat the pulse that lies nearest to ``delay_s`` after it.

    No pulse is shared: of the beats that want one, it goes to the beat that it fits best.

    Parameters
    ----------
    beats_s : ndarray, shape (beats,)
        The times of the heartbeats, in seconds.
    pulses_s : ndarray, shape (pulses,)
        The times of the pulses, in seconds and in order.
    delay_s : float or ndarray, shape (beats,)
        The expected time from a beat to its pulse, in seconds.
    tolerance_s : float
        A pulse must miss the expected time by less than this many seconds.

    Returns
    -------
    ndarray of int, shape (beats,)
        The index of each beat's pulse, or -1 if it has none.

    Examples
    --------
    >>> import numpy as np
    >>> from cuffless.signals.pairing import pair
    >>> pair(np.array([1.0, 2.0, 3.0]), np.array([0.3, 1.3, 3.3]), delay_s=0.3).tolist()
    [1, -1, 2]
    """
    partner = np.full(len(beats_s), NO_PULSE)
    if len(pulses_s) == 0:
        return partner
    expected_s = beats_s + delay_s
    midpoints_s = (pulses_s[1:] + pulses_s[:-1]) / 2
    nearest = np.searchsorted(midpoints_s, expected_s)
    miss_s = np.abs(pulses_s[nearest] - expected_s)

    best_first = np.argsort(miss_s)
    claimants = best_first[miss_s[best_first] < tolerance_s]
    _, first_claim = np.unique(nearest[claimants], return_index=True)
    winners = claimants[first_claim]
    partner[winners] = nearest[winners]
    return partner


def rows_at(table: pd.DataFrame, index: win.Indices) -> pd.DataFrame:
    """Turn a table with a row per pulse into one with a row per beat.

    Parameters
    ----------
    table : DataFrame
        A row of numbers for each pulse.
    index : ndarray of int, shape (beats,)
        The position of each beat's pulse, or -1, as :func:`pair` gives it.

    Returns
    -------
    DataFrame
        Those rows as floats, numbered from 0. A beat without a pulse has NaN throughout.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from cuffless.signals.pairing import rows_at
    >>> rows_at(pd.DataFrame({"sbp": [120, 125]}), np.array([1, -1, 0]))["sbp"].tolist()
    [125.0, nan, 120.0]
    """
    values = np.full((len(index), table.shape[1]), np.nan)
    paired = index != NO_PULSE
    values[paired] = table.to_numpy(dtype=float)[index[paired]]
    return pd.DataFrame(values, columns=table.columns)
