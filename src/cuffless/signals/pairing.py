"""Which pulse belongs to which heartbeat."""

import numpy as np
from scipy import ndimage, signal

from cuffless.data.recording import Array
from cuffless.signals import _windows as win

_STEP_S = 0.01


def measure_delay(beats_s: Array, pulses_s: Array, within_s: tuple[float, float]) -> float:
    """The typical time from a beat to its own pulse, in seconds, or NaN if nothing pairs.

    Monitors can delay a pulse past the next beat, so "the next pulse" is not a safe rule. Every
    common beat-to-pulse lag in ``within_s`` is a candidate, one per cycle. At the right one the
    pulses repeat the beats' irregularities, and the lag scatters least. When the rhythm
    is too regular to tell, the shortest candidate is taken.
    """
    if len(beats_s) == 0 or len(pulses_s) == 0:
        return np.nan
    nearby = np.searchsorted(pulses_s, beats_s + within_s[0])[:, None] + np.arange(7)
    lags = np.append(pulses_s, np.full(7, np.inf))[nearby] - beats_s[:, None]
    counts, edges = np.histogram(lags, np.arange(*within_s, _STEP_S))
    density = np.pad(ndimage.gaussian_filter1d(counts.astype(float), 2, mode="constant"), 1)
    modes = signal.find_peaks(density, height=0.3 * density.max(), distance=0.25 / _STEP_S)[0]
    best, least = np.nan, np.inf
    for delay in edges[modes - 1] + _STEP_S / 2:
        partner = pair(beats_s, pulses_s, delay)
        lag = np.where(partner >= 0, pulses_s[partner] - beats_s, np.nan)
        if (partner < 0).all():
            continue
        # The cap keeps wrong detections from deciding. The floor is the timing's own noise.
        scatter = 0.001 + np.nanmean(np.minimum(np.abs(lag - win.local_median(lag)), 0.04))
        scatter /= np.mean(partner >= 0)
        # A longer delay has to win by more than chance, which takes more in a short record.
        margin = min(0.5, 0.02 + 4 / len(lag))
        if scatter < least * (1 - margin):
            best, least = float(np.nanmedian(lag)), scatter
    return best


def pair(beats_s: Array, pulses_s: Array, delay_s: float) -> win.Indices:
    """For each beat, the index of the pulse nearest ``delay_s`` later, or -1. None is shared."""
    if len(beats_s) == 0 or len(pulses_s) == 0 or np.isnan(delay_s):
        return np.full(len(beats_s), -1)
    expected = beats_s + delay_s
    partner = _nearest(pulses_s, expected)
    mutual = _nearest(expected, pulses_s)[partner] == np.arange(len(beats_s))
    return np.where(mutual & (np.abs(pulses_s[partner] - expected) < 0.25), partner, -1)


def _nearest(sorted_times: Array, times: Array) -> win.Indices:
    return np.searchsorted((sorted_times[1:] + sorted_times[:-1]) / 2, times)
