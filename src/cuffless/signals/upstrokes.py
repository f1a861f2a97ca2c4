"""Find the upstroke of each pulse, and tell it from a dicrotic wave.

An upstroke is a peak of the slope. Its *strength* is that slope over the slope of a typical pulse
nearby, so a normal beat has a strength of about 1, whatever the signal's unit. The thresholds are
empirical: each comment says what its value separates.
"""

import numpy as np
from scipy import signal

from cuffless.data.recording import Array
from cuffless.signals import _windows as win
from cuffless.signals.filters import bridge_gaps

# Strengths. Below the first lies ripple. Up to the second, a rise is a pulse only if a heartbeat
# expects one there. Above the third, it is about as steep as its neighbours.
_WEAK, _SURE, _STRONG = 0.04, 0.2, 0.6
# Of two rises closer than this (about 270 a minute), only the steeper can be a beat.
_REFRACTORY_S = 0.22
# What is left of a flat line after filtering is rounding: a slope below this share of its level.
_ROUNDING_SHARE = 1e-11

# A rise is an echo of the one before if it comes this soon, with less than this share of its slope.
_ECHO_WITHIN_S, _ECHO_SLOPE_RATIO = 0.42, 0.9
# Echoes are habitual if their median slope ratio is below this, which equal beats of a fast heart
# do not reach, and if they make up this share of the rises. One after every beat would be 0.5.
_HABITUAL_SLOPE_RATIO, _HABITUAL_SHARE = 0.7, 0.38
# That share is counted from this long before a rise to this long after it. At the start there is
# no past, so the count covers the opening seconds instead.
_HABIT_BEFORE_S, _HABIT_AFTER_S, _HABIT_WARM_UP_S = 10, 2, 8

# The cardiac cycle is the median interval of the strong rises this long before and after.
_CYCLE_SPAN_S = (6, 2)
# A lone dicrotic wave comes within this share of the cycle, and this time, of its pulse's rise...
_DICROTIC_CYCLE_SHARE, _DICROTIC_WITHIN_S = 0.68, 0.6
# ...and has less than this share of its slope.
_DICROTIC_SLOPE_RATIO = 0.55

# The first rise is the tail of an unseen pulse if its strength is below this, and the second is
# this many times as steep and follows within this share of a cycle.
_TAIL_STRENGTH, _TAIL_SLOPE_RATIO, _TAIL_CYCLE_SHARE = 0.7, 1.3, 0.8


def find_upstrokes(smooth: Array, fs: float) -> tuple[win.Indices, win.Indices]:
    """Find the steepest sample of each sure pulse, and of each rise that may be one.

    Parameters
    ----------
    smooth : ndarray, shape (samples,)
        An upright, low-passed PPG or pressure, in any unit. NaN marks a gap.
    fs : float
        Its sampling rate, in Hz.

    Returns
    -------
    sure : ndarray of int
        The sample indices of the pulses' steepest rises, in order.
    weak : ndarray of int
        Those of the other rises: dicrotic waves, and the small pulses of early beats. It takes an
        ECG to tell the two apart.

    Examples
    --------
    >>> import numpy as np
    >>> from cuffless.signals.upstrokes import find_upstrokes
    >>> phase_s = np.arange(400) % 100 / 100
    >>> smooth = np.exp(-0.5 * ((phase_s - 0.56) / 0.06) ** 2)  # steepest at 0.5 s, 1.5 s, ...
    >>> sure, weak = find_upstrokes(smooth, fs=100)
    >>> sure.tolist(), weak.tolist()
    ([50, 150, 250, 350], [])
    """
    x = bridge_gaps(smooth)
    if len(x) < fs:  # less than a second
        return np.zeros(0, dtype=np.intp), np.zeros(0, dtype=np.intp)
    slope = np.gradient(x)
    strength = slope / win.typical_peak(slope, fs)
    rises, _ = signal.find_peaks(strength, height=_WEAK, distance=round(_REFRACTORY_S * fs))

    recorded = np.isfinite(smooth[rises])
    moving = slope[rises] > _ROUNDING_SHARE * np.abs(x[rises])
    rises = rises[recorded & moving]
    # Where the strongest rises repeat faster than a heart can beat, the signal is hum or flicker.
    not_hum = ~win.oscillates(slope, rises, fs) | (strength[rises] < _STRONG)
    rises = rises[not_hum]

    sure = rises[strength[rises] > _SURE]
    if len(sure) > 1:
        sure = sure[~_is_dicrotic_wave(sure / fs, slope[sure], strength[sure])]
    return sure, np.setdiff1d(rises, sure)


def _is_dicrotic_wave(time_s: Array, slope: Array, strength: Array) -> win.Mask:
    """Mark the rises that are the second wave of a stronger pulse, early in its cycle."""
    # These compare each rise but the first with the one before it.
    later_s = time_s[1:]
    gap_s = np.diff(time_s)
    slope_ratio = slope[1:] / slope[:-1]

    habitual = _is_habitual_echo(later_s, gap_s, slope_ratio)
    is_strong_beat = (strength > _STRONG) & ~np.append(False, habitual)
    cycle_s = _cycle_before_s(later_s, time_s[is_strong_beat])
    soon = gap_s < np.fmin(_DICROTIC_CYCLE_SHARE * cycle_s, _DICROTIC_WITHIN_S)
    lone = soon & (slope_ratio < _DICROTIC_SLOPE_RATIO)

    # The record may open on the tail of a pulse whose upstroke is not there to compare with.
    opens_on_tail = (
        strength[0] < _TAIL_STRENGTH
        and slope_ratio[0] > _TAIL_SLOPE_RATIO
        and gap_s[0] < _TAIL_CYCLE_SHARE * cycle_s[0]
    )
    return np.append(opens_on_tail, habitual | lone)


def _is_habitual_echo(time_s: Array, gap_s: Array, slope_ratio: Array) -> win.Mask:
    """Mark the waves that follow most pulses soon and are always the weaker, however tall."""
    is_echo = (gap_s < _ECHO_WITHIN_S) & (slope_ratio < _ECHO_SLOPE_RATIO)
    usual_ratio = win.local_median(np.where(is_echo, slope_ratio, np.nan), time_s)
    start_s = time_s - _HABIT_BEFORE_S
    stop_s = np.maximum(time_s + _HABIT_AFTER_S, _HABIT_WARM_UP_S)
    echo_share = win.local_share(is_echo, time_s, start_s, stop_s)
    return is_echo & (usual_ratio < _HABITUAL_SLOPE_RATIO) & (echo_share > _HABITUAL_SHARE)


def _cycle_before_s(time_s: Array, beats_s: Array) -> Array:
    """Give the usual interval at the last beat before each time, or NaN if there are no beats."""
    if len(beats_s) == 0:
        return np.full(len(time_s), np.nan)
    cycle_s = win.local_median(np.diff(beats_s, prepend=np.nan), beats_s, *_CYCLE_SPAN_S)
    last_beat = np.maximum(np.searchsorted(beats_s, time_s) - 1, 0)
    return cycle_s[last_beat]
