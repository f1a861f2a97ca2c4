"""The five fiducial points of an arterial or photoplethysmographic pulse."""

import numpy as np
import pandas as pd
from scipy import signal

from cuffless.data.recording import Array
from cuffless.signals import _windows as win
from cuffless.signals.filters import bridge_gaps, low_pass, resample

FS = 125.0
FIDUCIALS = ("foot_s", "rise_s", "peak_s", "notch_s", "dicrotic_s")
LONGEST_BEAT_S = 2.5


def smooth_pulses(x: Array, fs: float, cutoff_hz: float = 12.0) -> Array:
    """The signal at 125 Hz, smooth enough for a second derivative."""
    return low_pass(resample(x, fs, FS), FS, cutoff_hz)


def is_inverted(smooth: Array) -> bool:
    """Whether the pulses fall faster than they rise, as a raw light intensity does."""
    if len(smooth) < 3:
        return False
    slope = np.gradient(bridge_gaps(smooth))
    up, down = win.block_maxima(slope, FS), win.block_maxima(-slope, FS)
    return bool(np.sum(down > 1.05 * up) > 2 * np.sum(up > down))


def find_pulses(smooth: Array) -> pd.DataFrame:
    """One row per pulse of a signal from :func:`smooth_pulses`, timed to less than a sample.

    The columns are ``foot_s``, ``rise_s`` (steepest rise), ``peak_s``, ``notch_s``,
    ``dicrotic_s``, ``end_s`` (the next foot, NaN if none follows), ``has_notch`` (a true dip) and
    ``likeness`` to the neighbouring pulses.

    The rules follow the idea of BP_annotate, which paper A uses, with three departures. The foot
    stays at the largest second derivative even beside a true minimum, whose time is unsteady in a
    flat diastole. The peak is the highest point of systole, not a shoulder before it. The chord
    that locates the notch ends 0.75 s after the foot at the latest, so that a pause cannot move it.
    """
    x = bridge_gaps(smooth)
    rise = np.zeros(0, dtype=np.intp)
    if len(x) >= FS and np.ptp(x) > 1e-9 * np.abs(x).max():
        slope = np.gradient(x)
        rise = _upstrokes(slope)
        rise = rise[np.isfinite(smooth[rise])]
    if len(rise) == 0:
        return pd.DataFrame(columns=[*FIDUCIALS, "end_s", "has_notch", "likeness"], dtype=float)

    bend = np.gradient(slope)
    interval = np.diff(rise, append=rise[-1] + LONGEST_BEAT_S * FS)
    before = np.minimum(0.16 * FS, 0.4 * np.append(np.inf, interval[:-1]))
    foot = win.argmax_between(bend, rise - before, rise - 1)
    peak = win.argmax_between(x, rise + 1, rise + np.minimum(0.28 * FS, 0.55 * interval))
    next_foot = np.append(foot[1:], len(x) - 1)
    stop = np.clip(np.minimum(next_foot, foot + round(0.75 * FS)), peak, len(x) - 1)
    notch, dicrotic, has_notch = _notches(x, slope, bend, peak, stop)

    foot_at, rise_at = win.vertex(bend, foot), win.vertex(slope, rise)
    end_at = np.append(foot_at[1:], np.nan)
    end_at[end_at - foot_at > LONGEST_BEAT_S * FS] = np.nan
    reach = np.minimum(0.65 * np.minimum(win.local_median(interval), interval), 0.6 * FS)
    shapes = win.values_at(x, rise_at[:, None] + np.linspace(-0.2, 1, 30) * reach[:, None])
    points = (foot_at, rise_at, win.vertex(x, peak), notch, dicrotic, end_at)
    table = {name: at / FS for name, at in zip((*FIDUCIALS, "end_s"), points, strict=True)}
    return pd.DataFrame({**table, "has_notch": has_notch, "likeness": win.likeness(shapes)})


def _upstrokes(slope: Array) -> win.Indices:
    """Steep rises, less the dicrotic waves: weak ones early in a stronger pulse's cycle."""
    relative = slope / win.typical_peak(slope, FS)
    found = signal.find_peaks(relative, height=0.2, distance=round(0.22 * FS))[0]
    strong = found[relative[found] > 0.6]
    if len(strong) < 2:
        return strong
    cycle = np.interp(found[1:], strong[1:], win.local_median(np.diff(strong).astype(float), 9))
    early = np.diff(found) < np.minimum(0.68 * cycle, 0.6 * FS)
    dicrotic = early & (slope[found[1:]] < 0.55 * slope[found[:-1]])
    # The record may open on the tail of a pulse whose upstroke is not there to compare with.
    opening = relative[found[0]] < 0.55 and found[1] - found[0] < 0.8 * cycle[0]
    return found[~np.append(opening, dicrotic)]


def _notches(
    x: Array, slope: Array, bend: Array, peak: win.Indices, stop: win.Indices
) -> tuple[Array, Array, win.Mask]:
    """Notch and dicrotic peak: true extrema where there is a dip, else where the fall pauses."""
    chord = (x[stop] - x[peak]) / np.maximum(stop - peak, 1)
    sag = win.argmax_between(-x, peak + 1, stop - 1, tilt=chord)
    limit = np.maximum(sag, stop - 0.06 * FS)
    pause = win.argmax_between(slope, sag, np.minimum(sag + 0.15 * FS, limit))
    top = win.argmax_between(x, pause, np.minimum(pause + 0.15 * FS, limit))
    has_notch = (slope[pause] > 0) & (top < np.rint(limit))
    dip = win.argmax_between(-x, sag, pause)
    shoulder = win.argmax_between(-bend, sag, np.minimum(sag + 0.2 * FS, limit))
    # Where the signal sags furthest below the chord, its slope equals the chord's.
    offset = np.divide(chord - slope[sag], bend[sag], out=np.zeros(len(sag)), where=bend[sag] > 0)
    notch = np.where(has_notch, win.vertex(x, dip), sag + np.clip(offset, -0.5, 0.5))
    dicrotic = np.where(has_notch, win.vertex(x, top), win.vertex(bend, shoulder))
    return notch, np.maximum(dicrotic, notch), has_notch
