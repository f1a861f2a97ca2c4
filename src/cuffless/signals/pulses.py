"""The five fiducial points of an arterial or photoplethysmographic pulse.

Each point is the extremum of the signal, or of a derivative, within a search window. The windows'
lengths are empirical. Most are capped by a share of the beat's interval too, so that at a fast
heart rate they do not reach into the neighbouring pulse.
"""

import numpy as np
import pandas as pd

from cuffless.data.recording import Array
from cuffless.signals import _windows as win
from cuffless.signals.filters import bridge_gaps, low_pass, resample
from cuffless.signals.upstrokes import find_upstrokes

#: The sampling rate at which pulses are marked, in Hz. It is that of the MIMIC waveforms.
FS = 125.0
#: The columns of :func:`find_pulses` that hold the five points, in the order of their times.
FIDUCIALS = ("foot_s", "rise_s", "peak_s", "notch_s", "dicrotic_s")
#: One beat at 24 a minute, the slowest plausible rate. A longer wait is a pause or a gap.
LONGEST_BEAT_S = 2.5
# Derivatives magnify noise, so a PPG is low-passed at this frequency first.
_PPG_CUTOFF_HZ = 12.0

# A block votes for "inverted" if its steepest fall is this many times its steepest rise. The
# margin, and the votes needed for each one against, keep a nearly symmetric pulse as it came.
_INVERTED_SLOPE_RATIO, _INVERTED_VOTES = 1.15, 2
# A signal with fewer samples has no rise and fall to compare.
_FEWEST_SAMPLES = 3

# The foot lies within this time, and this share of the last interval, before the steepest rise.
_FOOT_WITHIN_S, _FOOT_INTERVAL_SHARE = 0.16, 0.4
# The peak lies within this time, and this share of the next interval, after the steepest rise.
_PEAK_WITHIN_S, _PEAK_INTERVAL_SHARE = 0.28, 0.55

# The chord ends this long after the foot at the latest, so that a pause cannot move the notch.
_LONGEST_CHORD_S = 0.75
# The dicrotic wave's steepest rise follows the sag within this time, and so its top that rise.
_REBOUND_WITHIN_S = 0.15
# A rise within this time of the chord's end is the next upstroke, not a dicrotic wave.
_NEXT_UPSTROKE_S = 0.06
# A pulse without a dip sags most in its trough, so its chord spans only this share of the beat...
_SHOULDER_CHORD_SHARE = 0.75
# ...and the search skips this share of the chord, which is still the fall from the peak.
_SHOULDER_SKIPPED_SHARE = 0.3
# The shoulder that stands in for the dicrotic peak follows the notch within this time.
_SHOULDER_WITHIN_S = 0.12

# Shapes are compared up to this share of the usual interval after the rise, and this time at most,
# which takes in systole and the notch but not the next pulse.
_REACH_INTERVAL_SHARE, _LONGEST_REACH_S = 0.65, 0.6
# The points that are compared, as shares of that reach. The negative ones cover the foot.
_COMPARED_AT = np.linspace(-0.2, 1, 30)
# The comparison stops this long before the next foot, but always takes in the first half.
_BEFORE_NEXT_FOOT_S, _FEWEST_COMPARED = 0.03, len(_COMPARED_AT) // 2


def smooth_pulses(x: Array, fs: float, cutoff_hz: float = _PPG_CUTOFF_HZ) -> Array:
    """Bring a signal to 125 Hz, and make it smooth enough for a second derivative.

    Parameters
    ----------
    x : ndarray, shape (samples,)
        A PPG or an arterial pressure, in any unit. NaN marks a gap.
    fs : float
        Its sampling rate, in Hz.
    cutoff_hz : float
        The cutoff of the low-pass filter. The default suits a PPG.

    Returns
    -------
    ndarray
        The signal at ``FS``, in the same unit.

    Examples
    --------
    >>> import numpy as np
    >>> from cuffless.signals.pulses import smooth_pulses
    >>> len(smooth_pulses(np.zeros(1000), fs=500))
    250
    """
    return low_pass(resample(x, fs, FS), FS, cutoff_hz)


def is_inverted(smooth: Array) -> bool:
    """Say whether the pulses fall faster than they rise, as a raw light intensity does.

    Parameters
    ----------
    smooth : ndarray, shape (samples,)
        A signal from :func:`smooth_pulses`.

    Returns
    -------
    bool
        True if more than half of the signal is upside down.

    Examples
    --------
    >>> from cuffless import simulate
    >>> from cuffless.signals.pulses import is_inverted, smooth_pulses
    >>> smooth = smooth_pulses(simulate(duration_s=10).recording.ppg.values, fs=125)
    >>> is_inverted(smooth), is_inverted(-smooth)
    (False, True)
    """
    if len(smooth) < _FEWEST_SAMPLES:
        return False
    inverted = _inverted_blocks(smooth)
    return bool(inverted.sum() > len(inverted) / 2)


def upright(smooth: Array) -> Array:
    """Turn the signal over wherever it has so far been inverted.

    Parameters
    ----------
    smooth : ndarray, shape (samples,)
        A signal from :func:`smooth_pulses`.

    Returns
    -------
    ndarray, shape (samples,)
        The signal with its pulses pointing up.

    Examples
    --------
    >>> from cuffless import simulate
    >>> from cuffless.signals.pulses import smooth_pulses, upright
    >>> smooth = smooth_pulses(simulate(duration_s=10).recording.ppg.values, fs=125)
    >>> bool((upright(-smooth) == smooth).all())
    True
    """
    if len(smooth) < _FEWEST_SAMPLES:
        return smooth
    inverted = _inverted_blocks(smooth)
    if not inverted.any():
        return smooth
    if inverted.all():
        return -smooth
    # Turning the increments over, not the values, leaves no step where the sign changes.
    increments = np.diff(bridge_gaps(smooth), prepend=0)
    sign = win.per_sample(np.where(inverted, -1, 1), len(smooth), FS)
    return np.where(np.isnan(smooth), np.nan, np.cumsum(sign * increments))


def find_pulses(
    smooth: Array, rise: win.Indices | None = None, *, floating: bool = False
) -> pd.DataFrame:
    """Mark the fiducial points of each pulse, to less than a sample.

    Parameters
    ----------
    smooth : ndarray, shape (samples,)
        A signal from :func:`smooth_pulses`.
    rise : ndarray of int, shape (pulses,), optional
        The index of each pulse's steepest sample. The default is the sure upstrokes.
    floating : bool
        Whether the baseline means nothing, as in a PPG. Its tilt then does not make a pulse odd.

    Returns
    -------
    DataFrame
        One row per pulse. The times, in seconds, are ``foot_s``, ``rise_s`` (steepest rise),
        ``peak_s``, ``notch_s``, ``dicrotic_s`` and ``end_s`` (the next foot, NaN if none follows).
        ``has_notch`` marks a true dip. ``likeness`` is the correlation with the usual pulse nearby.

    Notes
    -----
    The rules follow the idea of BP_annotate, which paper A uses, with three departures. The foot
    stays at the largest second derivative even beside a true minimum, whose time is unsteady in a
    flat diastole. The peak is the highest point of systole, not a shoulder before it. The chord
    that locates the notch ends 0.75 s after the foot at the latest, so that a pause cannot move it,
    and before the trough if the pulse has no dip.

    Examples
    --------
    >>> from cuffless import simulate
    >>> from cuffless.signals.pulses import find_pulses, smooth_pulses
    >>> truth = simulate(duration_s=20)
    >>> pulses = find_pulses(smooth_pulses(truth.recording.ppg.values, fs=125))
    >>> error_s = (pulses["peak_s"] - truth.beats["ppg_peak_s"]).abs()
    >>> bool(error_s.median() < 0.01)
    True
    """
    x = bridge_gaps(smooth)
    if rise is None:
        rise, _ = find_upstrokes(smooth, FS)
    if len(rise) == 0:
        return pd.DataFrame(columns=[*FIDUCIALS, "end_s", "has_notch", "likeness"], dtype=float)

    slope = np.gradient(x)
    curvature = np.gradient(slope)  # the second derivative
    foot = _find_feet(curvature, rise)
    peak = _find_peaks(x, rise)
    notch_at, dicrotic_at, has_notch = _find_notches(x, slope, curvature, foot, peak)

    # A name that ends in "_at" is a position in samples, with a fraction.
    foot_at = win.vertex(curvature, foot)
    rise_at = win.vertex(slope, rise)
    end_at = np.append(foot_at[1:], np.nan)
    end_at[end_at - foot_at > LONGEST_BEAT_S * FS] = np.nan
    return pd.DataFrame(
        {
            "foot_s": foot_at / FS,
            "rise_s": rise_at / FS,
            "peak_s": win.vertex(x, peak) / FS,
            "notch_s": notch_at / FS,
            "dicrotic_s": dicrotic_at / FS,
            "end_s": end_at / FS,
            "has_notch": has_notch,
            "likeness": _likeness(x, rise_at, end_at, floating),
        }
    )


def _inverted_blocks(smooth: Array) -> win.Mask:
    """Mark the blocks at which the signal has so far fallen more steeply than it has risen."""
    slope = np.gradient(smooth)
    steepest_rise = win.block_maxima(slope, FS)
    steepest_fall = win.block_maxima(-slope, FS)
    may_vote = win.alive(smooth, FS)
    votes_inverted = may_vote & (steepest_fall > _INVERTED_SLOPE_RATIO * steepest_rise)
    votes_upright = may_vote & (steepest_rise > steepest_fall)
    return win.upside_down(votes_inverted, votes_upright, _INVERTED_VOTES)


def _find_feet(curvature: Array, rise: win.Indices) -> win.Indices:
    """Find the largest second derivative just before each steepest rise."""
    last_interval = np.append(np.inf, np.diff(rise))
    window = np.minimum(_FOOT_WITHIN_S * FS, _FOOT_INTERVAL_SHARE * last_interval)
    return win.argmax_between(curvature, rise - window, rise - 1)


def _find_peaks(x: Array, rise: win.Indices) -> win.Indices:
    """Find the highest point just after each steepest rise."""
    next_interval = np.append(np.diff(rise), np.inf)
    window = np.minimum(_PEAK_WITHIN_S * FS, _PEAK_INTERVAL_SHARE * next_interval)
    return win.argmax_between(x, rise + 1, rise + window)


def _find_notches(
    x: Array, slope: Array, curvature: Array, foot: win.Indices, peak: win.Indices
) -> tuple[Array, Array, win.Mask]:
    """Give the positions of each notch and dicrotic peak, and whether the notch is a true dip."""
    length = np.minimum(np.diff(foot, append=len(x) - 1), _LONGEST_CHORD_S * FS)
    dip_at, top_at, has_dip = _dip_and_top(x, slope, peak, foot + length)
    sag_at, shoulder_at = _sag_and_shoulder(
        x, slope, curvature, peak, foot + _SHOULDER_CHORD_SHARE * length
    )
    notch_at = np.where(has_dip, dip_at, sag_at)
    dicrotic_at = np.where(has_dip, top_at, shoulder_at)
    return notch_at, np.maximum(dicrotic_at, notch_at), has_dip


def _dip_and_top(
    x: Array, slope: Array, peak: win.Indices, chord_end_at: Array | win.Indices
) -> tuple[Array, Array, win.Mask]:
    """Find the minimum and the maximum of a dicrotic wave, and say whether the pulse has one."""
    end, chord_slope = _chord(x, peak, chord_end_at)
    sag = _deepest_sag(x, chord_slope, peak + 1, end)
    latest = np.maximum(sag, end - _NEXT_UPSTROKE_S * FS)
    window = _REBOUND_WITHIN_S * FS
    rebound = win.argmax_between(slope, sag, np.minimum(sag + window, latest))
    top = win.argmax_between(x, rebound, np.minimum(rebound + window, latest))
    dip = win.argmax_between(-x, sag, rebound)
    # The signal must really rise again, and have stopped rising before the next upstroke.
    has_dip = (slope[rebound] > 0) & (top < np.rint(latest))
    return win.vertex(x, dip), win.vertex(x, top), has_dip


def _sag_and_shoulder(
    x: Array, slope: Array, curvature: Array, peak: win.Indices, chord_end_at: Array
) -> tuple[Array, Array]:
    """Find where the fall of a pulse without a dip slows, and where it then steepens again."""
    end, chord_slope = _chord(x, peak, chord_end_at)
    sag = _deepest_sag(x, chord_slope, peak + 1 + _SHOULDER_SKIPPED_SHARE * (end - peak), end)
    shoulder = win.argmax_between(-curvature, sag, np.minimum(sag + _SHOULDER_WITHIN_S * FS, end))
    # At the deepest sag the signal's slope equals the chord's. One Newton step towards that point,
    # of half a sample at most, places it between the samples.
    step = np.divide(
        chord_slope - slope[sag], curvature[sag], out=np.zeros(len(sag)), where=curvature[sag] > 0
    )
    return sag + np.clip(step, -0.5, 0.5), win.vertex(curvature, shoulder)


def _chord(x: Array, peak: win.Indices, end_at: Array | win.Indices) -> tuple[win.Indices, Array]:
    """Give the last sample and the slope of the straight line from each peak to ``end_at``."""
    end = np.clip(np.rint(end_at).astype(np.intp), peak, len(x) - 1)
    return end, (x[end] - x[peak]) / np.maximum(end - peak, 1)


def _deepest_sag(
    x: Array, chord_slope: Array, start: Array | win.Indices, end: win.Indices
) -> win.Indices:
    """Find the sample from ``start`` on that lies furthest below each chord."""
    return win.argmax_between(-x, np.minimum(start, end), end - 1, chord_slope)


def _likeness(x: Array, rise_at: Array, end_at: Array, floating: bool) -> Array:
    """Correlate each pulse with the usual one nearby.

    A pulse is compared only up to the next, so that an early neighbour does not make it odd.
    """
    rise_s = rise_at / FS
    interval = np.minimum(np.diff(rise_at, prepend=np.nan), LONGEST_BEAT_S * FS)
    usual_interval = win.local_median(interval, rise_s)
    reach = np.fmin(_REACH_INTERVAL_SHARE * usual_interval, _LONGEST_REACH_S * FS)
    points_at = rise_at[:, None] + _COMPARED_AT * reach[:, None]
    in_next_pulse = points_at > end_at[:, None] - _BEFORE_NEXT_FOOT_S * FS
    compared = ~in_next_pulse
    compared[:, :_FEWEST_COMPARED] = True
    return win.likeness(win.values_at(x, points_at), rise_s, compared, floating)
