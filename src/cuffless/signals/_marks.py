"""Where on its complex a beat is marked: steps 5 and 11 of ``ecg``.

A complex may have several waves of like size. A mark that goes to and fro between them adds their
distance, often 100 ms, to the arrival time and to the intervals between beats.

Heights are those of ``Lead.normalized``, in which a typical R peak stands at 1.
"""

import numpy as np
from scipy import signal

from cuffless.signals import _windows as win
from cuffless.signals._lead import Lead, complexes

#: The apex of a complex lies within this time of its detection.
_APEX_WITHIN_S = 0.07
#: A complex points down if it is this many times as deep as it is high. A ratio of 1 would make
#: the mark jump between R and S waves of like size.
_DOWNWARD_RATIO = 1.6

#: The waves of one complex, but not its P wave, lie within this time of each other.
_COMPLEX_S = 0.1

#: A mark may be misplaced if the signal around it correlates less than this with the usual complex.
_ODD_LIKENESS = 0.8
#: It moves to another wave that correlates this well, and has this share of its own wave's height.
_USUAL_LIKENESS = 0.93
_LEAST_HEIGHT_SHARE = 0.4


def apexes(lead: Lead, detections: win.Indices) -> win.Indices:
    """Move each detection to the top nearby, or to the bottom if the beat clearly points down."""
    x, reach = lead.normalized, _APEX_WITHIN_S * lead.fs
    top = win.argmax_between(x, detections - reach, detections + reach)
    bottom = win.argmax_between(-x, detections - reach, detections + reach)
    points_down = -x[bottom] > _DOWNWARD_RATIO * x[top]
    return np.unique(np.where(points_down, bottom, top))


def align_marks(lead: Lead, peaks: win.Indices) -> win.Indices:
    """Move the mark of an odd complex to another of its waves, if it is the usual one from there.

    A beat that truly has another shape is like the usual one from nowhere, and keeps its mark.
    """
    if len(peaks) == 0:
        return peaks
    x, fs = lead.normalized, lead.fs
    shapes = win.unit(complexes(x, peaks, fs))
    usual = win.unit(win.usual_shapes(shapes, peaks / fs))
    odd = np.flatnonzero(win.row_dot(shapes, usual) < _ODD_LIKENESS)

    # Each odd complex gets a row of the waves near its mark, padded with -1.
    waves, _ = signal.find_peaks(np.abs(x))
    nearby = win.neighbours(waves / fs, peaks[odd] / fs - _COMPLEX_S, peaks[odd] / fs + _COMPLEX_S)
    row, column = np.nonzero(nearby >= 0)
    beat, wave = odd[row], waves[nearby[row, column]]
    high_enough = np.abs(x[wave]) > _LEAST_HEIGHT_SHARE * np.abs(x[peaks[beat]])
    likeness = np.zeros(nearby.shape)
    likeness[row, column] = np.where(
        high_enough, win.row_dot(win.unit(complexes(x, wave, fs)), usual[beat]), 0
    )

    moves = likeness.max(axis=1) > _USUAL_LIKENESS
    aligned = peaks.copy()
    aligned[odd[moves]] = waves[nearby[moves, likeness[moves].argmax(axis=1)]]
    return np.unique(aligned)
