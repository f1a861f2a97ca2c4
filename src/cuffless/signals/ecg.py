"""R peaks."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import signal
from sleepecg import detect_heartbeats

from cuffless.data.recording import Array
from cuffless.signals import _windows as win
from cuffless.signals.filters import bridge_gaps, low_pass, remove_wander, resample

# The detector is at home between these rates. Other rates are resampled to WORKING_FS.
NATIVE_FS = (120.0, 400.0)
WORKING_FS = 250.0


def find_r_peaks(ecg: Array, fs: float) -> pd.DataFrame:
    """One row per QRS complex: ``time_s``, ``amplitude`` and ``likeness`` to its neighbours.

    sleepecg's Pan-Tompkins detector finds the complexes. Around it, the lead is turned so that
    its main deflection points up, levelled so that one artefact cannot blind the thresholds,
    cleared of T waves and noise, and timed to less than a sample. Neither the sign nor the unit of
    the lead affects the times.
    """
    if not NATIVE_FS[0] <= fs <= NATIVE_FS[1]:
        ecg, fs = resample(ecg, fs, WORKING_FS), WORKING_FS
    bridged = bridge_gaps(ecg)
    if len(ecg) < fs or np.ptp(bridged) == 0:
        return pd.DataFrame(columns=["time_s", "amplitude", "likeness"], dtype=float)
    smooth = low_pass(bridged - bridged[0], fs, 30)
    qrs = remove_wander(smooth, fs, 6)
    if np.sum(np.sign(win.block_maxima(qrs, fs) - win.block_maxima(-qrs, fs))) < 0:
        smooth, qrs = -smooth, -qrs
    levelled = qrs / win.typical_peak(np.abs(qrs), fs)

    peaks = _with_missed_beats(_apexes(levelled, _detect(levelled, fs), fs), levelled, fs)
    peaks = peaks[np.isfinite(ecg[peaks]) & (np.abs(levelled[peaks]) > 0.1)]
    peaks = _drop_noise(_drop_p_and_t_waves(peaks, levelled, fs), levelled, fs)
    position = win.vertex(qrs, peaks)
    amplitude, likeness = win.values_at(qrs, position), win.likeness(_shapes(qrs, position, fs))
    return pd.DataFrame({"time_s": position / fs, "amplitude": amplitude, "likeness": likeness})


def _shapes(qrs: Array, position: NDArray, fs: float) -> Array:
    return win.values_at(qrs, position[:, None] + np.linspace(-0.08, 0.08, 21) * fs)


def _detect(levelled: Array, fs: float) -> win.Indices:
    """Run the detector with a lead-in of typical signal, from which it learns its thresholds."""
    width = round(win.BLOCK_S * fs)
    typical = width * int(np.argmin(np.abs(win.block_maxima(np.abs(levelled), fs) - 1)))
    quiet = np.zeros(round(0.4 * fs))
    lead_in = np.concatenate([np.tile(levelled[typical : typical + width], 2), quiet])
    padded = np.clip(np.concatenate([lead_in, levelled, quiet, quiet]), -1.5, 1.5)
    found = np.asarray(detect_heartbeats(padded, fs), dtype=np.intp) - len(lead_in)
    return found[(found >= 0) & (found < len(levelled))]


def _apexes(levelled: Array, found: win.Indices, fs: float) -> win.Indices:
    """The upward apex near each detection, or the downward one of a clearly opposite beat."""
    up = win.argmax_between(levelled, found - 0.07 * fs, found + 0.07 * fs)
    down = win.argmax_between(-levelled, found - 0.07 * fs, found + 0.07 * fs)
    return np.unique(np.where(-levelled[down] > 1.6 * levelled[up], down, up))


def _with_missed_beats(peaks: win.Indices, levelled: Array, fs: float) -> win.Indices:
    """Add the tall deflections that the detector passed over although they look like the rest."""
    tall = signal.find_peaks(levelled, height=0.5, distance=0.2 * fs)[0]
    return np.union1d(peaks, tall[win.likeness(_shapes(levelled, tall, fs)) > 0.95])


def _drop_noise(peaks: win.Indices, levelled: Array, fs: float) -> win.Indices:
    """Drop odd detections that crowd a neighbour and leave the rhythm as it was."""
    if len(peaks) < 5:
        return peaks
    likeness = win.likeness(_shapes(levelled, peaks, fs))
    interval_s = np.diff(peaks) / fs
    before, after = interval_s[:-1], interval_s[1:]
    intrudes = before + after < 1.3 * win.local_median(interval_s)[1:]
    odd = likeness[1:-1] < np.minimum(likeness[:-2], likeness[2:])
    return peaks[~np.pad(intrudes & odd & (np.minimum(before, after) < 0.33), 1)]


def _drop_p_and_t_waves(peaks: win.Indices, levelled: Array, fs: float) -> win.Indices:
    """Drop blunt detections close to a much steeper one."""
    if len(peaks) < 2:
        return peaks
    slope = np.abs(np.gradient(levelled))
    steepness = slope[win.argmax_between(slope, peaks - 0.06 * fs, peaks + 0.06 * fs)]
    interval_s = np.diff(peaks) / fs
    ratio = steepness[1:] / steepness[:-1]
    # A T wave splits one cycle in two. An early beat with a blunt QRS is followed by a pause.
    sharp = peaks[steepness > 0.6 * win.typical_peak(slope, fs)[peaks]]
    cycle_s = np.full(len(interval_s), np.inf)
    if len(sharp) > 2:
        cycle_s = np.interp(peaks[:-1], sharp[1:], win.local_median(np.diff(sharp) / fs))
    splits_cycle = interval_s + np.append(interval_s[1:], 0) < 1.3 * cycle_s
    t_wave = (ratio < 0.55) & (interval_s < 0.36 * np.maximum(1, np.minimum(cycle_s, 1.8)))
    false = np.zeros(len(peaks), dtype=bool)
    # Two detections on one complex share its steepest slope, and then the taller is the R peak.
    later_wins = np.where(ratio == 1, np.diff(np.abs(levelled[peaks])) > 0, ratio > 1)
    false[1:] |= (t_wave & splits_cycle) | ((interval_s < 0.2) & ~later_wins)
    false[:-1] |= ((ratio > 2.5) & (interval_s < 0.28)) | ((interval_s < 0.2) & later_wins)
    return peaks[~false]
