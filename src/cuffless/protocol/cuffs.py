"""Cuff readings taken from an arterial line, and the truth that an estimate between them meets."""

import numpy as np
import pandas as pd

from cuffless.data.recording import Array
from cuffless.signals.features import PRESSURES

#: A reading is the arterial mean over this long, in s: the least that ISO 81060-2 asks of one.
READING_S = 30.0
#: Estimates are scored as medians over this long, in s, which leaves out the ripple from beat to
#: beat. ISO 81060-3 typically scores stretches of 5 to 10 s.
SCORED_S = 10.0
#: With fewer sound beats than this, the line shows too little for a reading. A round number.
_FEWEST_BEATS = 10
#: Independent errors could put DBP above SBP, so it is kept this far below, in mmHg.
_LEAST_PULSE_PRESSURE_MMHG = 10


def readings_at(beats: pd.DataFrame, times_s: Array) -> pd.DataFrame:
    """Take readings from the arterial line: the mean of the 30 s before each time.

    Parameters
    ----------
    beats
        In time order, with ``time_s``, ``abp_ok``, and ``sbp``, ``dbp`` and ``map`` in mmHg.
    times_s
        When each reading ends, in s, of shape (readings,).

    Returns
    -------
    DataFrame
        ``time_s``, ``sbp``, ``dbp`` and ``map``. A time with too few sound beats has no row.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from cuffless.protocol.cuffs import readings_at
    >>> beats = pd.DataFrame(dict(time_s=range(60), sbp=120, dbp=75, map=90, abp_ok=True))
    >>> readings_at(beats, np.array([5.0, 40.0])).to_numpy().tolist()
    [[40.0, 120.0, 75.0, 90.0]]
    """
    sound = beats[beats["abp_ok"]]
    first = np.searchsorted(sound["time_s"], times_s - READING_S)
    stop = np.searchsorted(sound["time_s"], times_s)
    counts = stop - first
    taken = counts >= _FEWEST_BEATS
    # Row i is the sum of the first i beats, so a window's sum is the difference of two rows.
    running_sums = np.vstack([np.zeros(len(PRESSURES)), sound[list(PRESSURES)].cumsum()])
    sums = running_sums[stop] - running_sums[first]
    means = sums[taken] / counts[taken, np.newaxis]
    return pd.DataFrame(np.column_stack([times_s[taken], means]), columns=["time_s", *PRESSURES])


def with_error(readings: pd.DataFrame, sd_mmhg: float, rng: np.random.Generator) -> pd.DataFrame:
    """Add a cuff's error to exact readings. Its errors in SBP and DBP are taken to be independent.

    Parameters
    ----------
    readings
        With ``sbp`` and ``dbp`` in mmHg.
    sd_mmhg
        The standard deviation of the normally distributed error.
    rng
        The source of the errors.

    Returns
    -------
    DataFrame
        A copy, in which DBP is at least 10 mmHg below SBP, and ``map`` is NaN.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from cuffless.protocol.cuffs import with_error
    >>> exact = pd.DataFrame({"sbp": [120.0], "dbp": [80.0]})
    >>> with_error(exact, 5.0, np.random.default_rng(0)).round(1).to_numpy().tolist()
    [[120.6, 79.3, nan]]
    """
    sbp_error, dbp_error = rng.normal(0, sd_mmhg, (2, len(readings)))
    sbp = readings["sbp"].to_numpy() + sbp_error
    dbp = readings["dbp"].to_numpy() + dbp_error
    dbp = np.minimum(dbp, sbp - _LEAST_PULSE_PRESSURE_MMHG)
    return readings.assign(sbp=sbp, dbp=dbp, map=np.nan)


def medians(beats: pd.DataFrame) -> pd.DataFrame:
    """Reduce beats to ten-second medians, which leave out the ripple from beat to beat.

    Parameters
    ----------
    beats
        ``time_s`` and any other numeric columns.

    Returns
    -------
    DataFrame
        Each column's median, indexed by the number of the ten-second stretch from time 0.

    Examples
    --------
    >>> import pandas as pd
    >>> from cuffless.protocol.cuffs import medians
    >>> beats = pd.DataFrame({"time_s": [1, 2, 3, 25], "sbp": [118, 150, 120, 110]})
    >>> medians(beats)["sbp"].to_dict()
    {0.0: 120.0, 2.0: 110.0}
    """
    stretch = (beats["time_s"] // SCORED_S).rename(None)
    return beats.groupby(stretch).median()
