"""A pacemaker's spikes, once a monitor's filter has made them a few samples wide.

A narrow R wave can be as sharp as such a spike. What tells them apart is what follows: a spike is
followed, beat after beat and after a fixed time, by a wider QRS complex. What follows an R wave
that soon is blunt, or is noise.

The thresholds are empirical. Each comment says what one is for, and its value was found by trial.
"""

import numpy as np
from scipy import signal

from cuffless.data.recording import Array
from cuffless.signals import _windows as win
from cuffless.signals.filters import bridge_gaps

#: Less signal than this need not hold a spike and its beat.
_SHORTEST_ECG_S = 1.0
#: A deflection's tip reaches this far to either side, and its base this far. Its *sharpness* is
#: the share of its height above the base that lies in the tip.
_TIP_S = 0.016
_BASE_S = 0.032

#: A candidate has at least this share of the typical tip's height.
_CANDIDATE_HEIGHT = 0.5
#: Candidates lie this far apart, so that a spike's own complex is not one as well.
_CANDIDATES_APART_S = 0.3
#: The complex is the highest tip between these times after the spike.
_QRS_AFTER_SPIKE_S = (0.1, 0.28)
#: Between these times after the complex, there are only the T wave and noise.
_QUIET_AFTER_QRS_S = (0.1, 0.3)

#: A spike is nearly all tip.
_SPIKE_SHARPNESS = 0.8
#: The complex is sharper than a T wave, and has less than this share of the spike's sharpness.
_QRS_SHARPNESS = 0.4
_QRS_OVER_SPIKE_SHARPNESS = 0.9
#: So as not to be noise, its tip is this high against the spike's, and against any that follows.
_QRS_OVER_SPIKE_HEIGHT = 0.05
_QRS_OVER_QUIET_HEIGHT = 3

#: A pacemaker keeps time: the delay from spike to complex stays this close to its median.
_DELAY_JITTER_S = 0.02
#: It also keeps going: this share of the candidates, from so long before to so long after, are
#: spikes too.
_PACED_SHARE = 0.6
_PACED_BEFORE_S = 8
_PACED_AFTER_S = 2

#: The signal is replaced this far to either side of a spike, which is nearly all of its base.
_BRIDGE_S = 0.028


def without_pacing(ecg: Array, fs: float) -> Array:
    """Replace a pacemaker's spikes by straight lines, so that they are not taken for R peaks.

    Parameters
    ----------
    ecg : ndarray, shape (samples,)
        One lead in any unit, with NaN where it is missing.
    fs : float
        Sampling rate, in Hz. The rules are meant for 120 Hz and more.

    Returns
    -------
    ndarray, shape (samples,)
        The lead with its gaps as they were. If it has no spikes, this is ``ecg`` itself.

    Examples
    --------
    Spikes of height 3 come 160 ms before complexes of height 1.

    >>> import numpy as np
    >>> from cuffless.signals.pacing import without_pacing
    >>> phase_s = np.arange(0, 20, 1 / 250) % 1
    >>> spikes = 3 * np.exp(-(((phase_s - 0.34) / 0.006) ** 2))
    >>> qrs = np.exp(-(((phase_s - 0.5) / 0.02) ** 2))
    >>> round(float(without_pacing(spikes + qrs, 250).max()), 2)
    1.0
    """
    if len(ecg) < _SHORTEST_ECG_S * fs:
        return ecg
    bridged = bridge_gaps(ecg)
    spikes = _find_spikes(bridged, fs)
    if len(spikes) == 0:
        return ecg
    reach = round(_BRIDGE_S * fs)
    around_spikes = spikes[:, None] + np.arange(-reach, reach + 1)
    cut = bridged.copy()
    cut[np.clip(around_spikes, 0, len(cut) - 1)] = np.nan
    return np.where(np.isnan(ecg), np.nan, bridge_gaps(cut))


def _find_spikes(x: Array, fs: float) -> win.Indices:
    """Find the sharp deflections that come, beat after beat, a fixed time before a complex."""
    tip = _tip_height(x, fs)
    least_height = _CANDIDATE_HEIGHT * win.typical_peak(tip, fs)
    candidates, _ = signal.find_peaks(tip, height=least_height, distance=_CANDIDATES_APART_S * fs)
    qrs = _highest_after(tip, candidates, _QRS_AFTER_SPIKE_S, fs)
    quiet = _highest_after(tip, qrs, _QUIET_AFTER_QRS_S, fs)

    sharpness, qrs_sharpness = _sharpness(x, tip, candidates, fs), _sharpness(x, tip, qrs, fs)
    is_sharp = sharpness > _SPIKE_SHARPNESS
    complex_follows = (
        (qrs_sharpness > _QRS_SHARPNESS)
        & (qrs_sharpness < _QRS_OVER_SPIKE_SHARPNESS * sharpness)
        & (tip[qrs] > _QRS_OVER_SPIKE_HEIGHT * tip[candidates])
        & (tip[qrs] > _QRS_OVER_QUIET_HEIGHT * tip[quiet])
    )
    time_s, delay_s = candidates / fs, (qrs - candidates) / fs
    keeps_time = np.abs(delay_s - win.local_median(delay_s, time_s)) < _DELAY_JITTER_S
    is_spike = is_sharp & complex_follows & keeps_time

    # At the start there is no past, so the window reaches further ahead and keeps its length.
    stop_s = np.maximum(time_s + _PACED_AFTER_S, _PACED_BEFORE_S + _PACED_AFTER_S)
    paced_share = win.local_share(is_spike, time_s, time_s - _PACED_BEFORE_S, stop_s)
    return candidates[is_spike & (paced_share > _PACED_SHARE)]


def _tip_height(x: Array, fs: float) -> Array:
    """Measure how far each sample lies from the mean of the two that are ``_TIP_S`` away."""
    reach = round(_TIP_S * fs)
    before, middle, after = x[: -2 * reach], x[reach:-reach], x[2 * reach :]
    return np.pad(np.abs(middle - (before + after) / 2), reach)


def _highest_after(
    tip: Array, start: win.Indices, within_s: tuple[float, float], fs: float
) -> win.Indices:
    """Find the highest tip between two times after each index ``start``."""
    earliest_s, latest_s = within_s
    return win.argmax_between(tip, start + earliest_s * fs, start + latest_s * fs)


def _sharpness(x: Array, tip: Array, at: win.Indices, fs: float) -> Array:
    """Give the share of each deflection's height that lies in its tip, from 0 to 1."""
    base = (win.values_at(x, at - _BASE_S * fs) + win.values_at(x, at + _BASE_S * fs)) / 2
    height = np.maximum(np.abs(x[at] - base), tip[at])
    return tip[at] / (height + win.TINY)
