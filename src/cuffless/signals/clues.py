"""The clues to a change of pressure: slow courses of the arrival time and of the pulse."""

import numpy as np
import pandas as pd

from cuffless.signals._windows import Mask
from cuffless.signals.arrival import CELL_S, arrival_course
from cuffless.signals.features import SHAPE

#: What is read from the pulse. Only its height depends on the gain, which a monitor may change.
SHAPE_CLUES = (
    *("log_height", "log_steepness", "reflection_index", "systolic_time_ms", "up_time_ms"),
    *("systolic_area", "diastolic_area", *SHAPE),
)
PULSE_CLUES = ("log_heart_rate", *SHAPE_CLUES)

#: A cell counts if it has this many sound beats, and they are this share of its beats. A few beats
#: that pass the gate amid an artefact have passed it by luck.
_FEWEST_BEATS, _SOUND_SHARE = 2, 0.5
#: The pulse is read only if this share of the last so many cells count, since its shape needs time
#: to recover from a movement or a cuff.
_CALM_CELLS, _CALM_SHARE = 6, 0.7
#: A pulse clue is the mean of the cells within this many to each side, if so many of them count.
_REACH_CELLS, _FEWEST_CELLS = 2, 2
#: A sensor has been moved or its gain changed if, from one cell that counts to the next, the
#: pulse's height changes by this factor, and stays so. After a gap, so has one whose shape changes
#: by this RMS share of its height. Both are more than the patients of ``surgery`` ever show.
_MOVED_HEIGHT, _MOVED_SHAPE = 1.8, 0.17
#: The levels before and after are taken over this many cells, which have to lie within so many.
_MOVED_CELLS, _MOVED_WITHIN_CELLS = 3, 18


def clue_course(beats: pd.DataFrame) -> pd.DataFrame:
    """Follow the clues to the pressure through a recording, without the sensors' own faults.

    Only beats that pass the gate are read or, while there is no ECG, those with a sound PPG.

    Parameters
    ----------
    beats : pandas.DataFrame
        From :func:`cuffless.find_beats`. No pressure is read.

    Returns
    -------
    pandas.DataFrame
        A row per five seconds, indexed by its start in s, which is NaN where too few beats are
        sound. It has the columns of :func:`~cuffless.signals.arrival.arrival_course`, the
        ``PULSE_CLUES`` as means over 25 s, and ``moved``, which marks where the pulse changed at
        once as it does when the sensor is moved. The clues go on from there as if it had not.

    Examples
    --------
    >>> from cuffless import find_beats, simulate
    >>> course = clue_course(find_beats(simulate(0, 60, heart_rate=75).recording))
    >>> len(course), round(float(np.exp(course["log_heart_rate"].median())), -1)
    (12, 80.0)
    """
    cell = (beats["time_s"] // CELL_S).astype(int)
    cells = pd.RangeIndex(np.max(cell.to_numpy(), initial=0) + 1)
    sound = beats["sensors_ok"] | (beats["ppg_ok"] & beats["qrs_likeness"].isna())
    enough = sound.groupby(cell).transform("mean") >= _SOUND_SHARE
    enough &= sound.groupby(cell).transform("sum") >= _FEWEST_BEATS
    counts = pd.Series(cells.isin(cell[enough]))
    is_calm = counts.rolling(_CALM_CELLS, min_periods=1).mean() >= _CALM_SHARE
    regular = beats[sound & enough & ~beats["ectopic"]]

    pulse = _pulse_clues(regular).groupby(cell).median().reindex(cells)
    pulse, moved = _without_moves(pulse)
    pulse.loc[~is_calm] = np.nan
    window = pulse[list(PULSE_CLUES)].rolling(2 * _REACH_CELLS + 1, _FEWEST_CELLS, center=True)

    timed = regular[regular["sensors_ok"]].dropna(subset="arrival_ms")
    paired_anew = cells.isin(cell[beats["paired_anew"]])
    course = arrival_course(timed, moved | paired_anew)
    return course.join(window.mean().set_axis(course.index)).assign(moved=moved)


def _pulse_clues(beats: pd.DataFrame) -> pd.DataFrame:
    """Each beat gives one value of each clue."""
    height = beats["ppg_amplitude"]
    derived = {
        "log_heart_rate": np.log(beats["heart_rate"]),
        "log_steepness": np.log((beats["ppg_slope"] / height).where(beats["ppg_slope"] > 0)),
        "systolic_area": beats["systolic_volume"] / height,
        "diastolic_area": beats["diastolic_volume"] / height,
        "log_height": np.log(height),
    }
    return beats.assign(**derived)[list(PULSE_CLUES)]


def _without_moves(pulse: pd.DataFrame) -> tuple[pd.DataFrame, Mask]:
    """Subtract each sudden, lasting change of the pulse from its shape, and mark where it was."""
    known = pulse.dropna(subset="log_height")
    before = known.rolling(_MOVED_CELLS).median().shift(1)
    after = known.rolling(_MOVED_CELLS).median().shift(1 - _MOVED_CELLS)
    spread = known.index.to_series().diff(2 * _MOVED_CELLS - 1).shift(1 - _MOVED_CELLS)
    after_gap = known.index.to_series().diff() > 1

    def size(change: pd.DataFrame) -> pd.Series:
        """A size of 1 is that of a moved sensor."""
        in_shape = np.sqrt((change[list(SHAPE)] ** 2).mean(axis=1)) / _MOVED_SHAPE
        return np.fmax(change["log_height"].abs() / np.log(_MOVED_HEIGHT), in_shape * after_gap)

    # A cell that straddles the move holds a mixture, so the change may take two cells.
    sudden = np.fmax(size(known.diff()), size(known.diff(2)))
    is_move = (sudden > 1) & (size(after - before) > 1) & (spread < _MOVED_WITHIN_CELLS)
    is_move &= ~is_move.shift(1, fill_value=False) & ~is_move.shift(2, fill_value=False)

    jumps = (after - before)[list(SHAPE_CLUES)].where(is_move, 0).fillna(0)
    mended = pulse.copy()
    mended.loc[known.index, list(SHAPE_CLUES)] -= jumps.cumsum()
    straddling = known.index[is_move | is_move.shift(-1, fill_value=False)]
    mended.loc[straddling, list(SHAPE_CLUES)] = np.nan
    return mended, pulse.index.isin(known.index[is_move])
