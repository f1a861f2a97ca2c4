"""What is measured on each pulse: paper C's features, the pulse's shape, and pressures."""

import numpy as np
import pandas as pd

from cuffless.data.recording import Array
from cuffless.signals import _windows as win
from cuffless.signals.filters import bridge_gaps
from cuffless.signals.pulses import FS

#: Paper C's seven features. Its "PTT" is our ``arrival_ms``.
FEATURES = (
    "arrival_ms",
    "heart_rate",
    "reflection_index",
    "systolic_time_ms",
    "up_time_ms",
    "systolic_volume",
    "diastolic_volume",
)
#: Systolic, diastolic and mean arterial pressure, in the order of every array of pressures.
PRESSURES = ("sbp", "dbp", "map")

#: The times at which a pulse's shape is sampled, from its steepest rise, as shares of the reach.
#: They start before the rise, so as to take in the foot.
_SHAPE_AT = np.linspace(-0.2, 1.0, 16)
#: The pulse at 16 times around its steepest rise, from 0 at the foot to 1 at the peak.
SHAPE = tuple(f"shape_{i:02d}" for i in range(len(_SHAPE_AT)))

# Each window around the steepest rise is a time, or a share of the beat if that is shorter, so
# that it stays within a fast beat. The values were found by trial.
#: The diastolic trough lies this close before the rise.
_TROUGH_WITHIN_S, _TROUGH_WITHIN_BEATS = 0.25, 0.4
#: The systolic peak lies this close after it.
_PEAK_WITHIN_S, _PEAK_WITHIN_BEATS = 0.3, 0.55
#: The mean starts this long before it, at about the foot.
_FOOT_BEFORE_S, _FOOT_BEFORE_BEATS = 0.06, 0.2


def pulse_features(smooth: Array, pulses: pd.DataFrame) -> pd.DataFrame:
    """Measure the five features that need only the PPG, with its amplitude, level and slope.

    Heights and areas count from the foot, since a PPG's zero is arbitrary.

    Parameters
    ----------
    smooth : ndarray, shape (samples,)
        The PPG at 125 Hz, from ``smooth_pulses``.
    pulses : DataFrame
        Its fiducial points in seconds, from ``find_pulses``.

    Returns
    -------
    DataFrame
        One row per pulse.

        - ``reflection_index``: the height of the dicrotic peak over that of the systolic peak.
          Without a dip, it uses the shoulder of the fall.
        - ``systolic_time_ms``, ``up_time_ms``: from the foot to the notch, and to the peak.
        - ``systolic_volume``, ``diastolic_volume``: the area from the foot to the notch, and from
          there to the end, in the PPG's unit times seconds.
        - ``amplitude``, ``level``: the peak's height, NaN unless it is positive, and the value at
          the foot, in the PPG's unit.
        - ``slope``: at the steepest rise, in the PPG's unit per second.

    Examples
    --------
    A pulse that rises to 2 in 0.2 s, and falls back in 0.8 s:

    >>> import numpy as np
    >>> import pandas as pd
    >>> from cuffless.signals.features import pulse_features
    >>> ppg = np.interp(np.arange(126) / 125, [0, 0.2, 1], [0, 2, 0])
    >>> points = dict(foot_s=0, rise_s=0.1, peak_s=0.2, notch_s=0.4, dicrotic_s=0.6, end_s=1)
    >>> features = pulse_features(ppg, pd.DataFrame([points], dtype=float))
    >>> features.loc[0, ["up_time_ms", "reflection_index", "slope"]].round(3).tolist()
    [200.0, 0.5, 10.0]
    """
    x = bridge_gaps(smooth)
    foot, rise, peak, notch, dicrotic, end = (
        pulses[name].to_numpy() * FS
        for name in ("foot_s", "rise_s", "peak_s", "notch_s", "dicrotic_s", "end_s")
    )
    level, amplitude = _level_and_amplitude(x, foot, peak)
    rise_per_sample = win.values_at(x, rise + 0.5) - win.values_at(x, rise - 0.5)
    return pd.DataFrame(
        {
            "reflection_index": (win.values_at(x, dicrotic) - level) / amplitude,
            "systolic_time_ms": (notch - foot) * 1000 / FS,
            "up_time_ms": (peak - foot) * 1000 / FS,
            "systolic_volume": _area(x, foot, notch, above=level),
            "diastolic_volume": _area(x, notch, end, above=level),
            "amplitude": amplitude,
            "level": level,
            "slope": rise_per_sample * FS,
        }
    )


def pulse_shapes(smooth: Array, pulses: pd.DataFrame, reach_s: float) -> pd.DataFrame:
    """Sample each pulse at 16 even times around its steepest rise.

    Parameters
    ----------
    smooth : ndarray, shape (samples,)
        The PPG at 125 Hz, from ``smooth_pulses``.
    pulses : DataFrame
        Its fiducial points in seconds, from ``find_pulses``.
    reach_s : float
        The time from the rise to the last sample. The first lies a fifth of it before the rise.

    Returns
    -------
    DataFrame, shape (pulses, 16)
        The ``SHAPE`` columns, scaled to 0 at the foot and 1 at the peak.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from cuffless.signals.features import pulse_shapes
    >>> ppg = np.interp(np.arange(126) / 125, [0, 0.2, 1], [5, 7, 5])
    >>> pulses = pd.DataFrame({"foot_s": [0.0], "rise_s": [0.1], "peak_s": [0.2]})
    >>> pulse_shapes(ppg, pulses, reach_s=0.5).iloc[0, :7].round(2).tolist()
    [0.0, 0.2, 0.4, 0.6, 0.8, 1.0, 0.95]
    """
    x = bridge_gaps(smooth)
    foot, rise, peak = (pulses[name].to_numpy() * FS for name in ("foot_s", "rise_s", "peak_s"))
    level, amplitude = _level_and_amplitude(x, foot, peak)
    samples = win.values_at(x, rise[:, None] + _SHAPE_AT * reach_s * FS)
    return pd.DataFrame((samples - level[:, None]) / amplitude[:, None], columns=list(SHAPE))


def read_pressures(abp: Array, rise_s: Array, interval_s: Array) -> Array:
    """Read each beat's pressures from a waveform. Measured and estimated ones are read alike.

    SBP is the highest point of the systole that follows the steepest rise, and DBP the lowest just
    before it. The mean covers one interval from about the foot.

    Parameters
    ----------
    abp : ndarray, shape (samples,)
        Arterial pressure at 125 Hz, in mmHg, with NaN where it is missing.
    rise_s : ndarray, shape (beats,)
        The time of each beat's steepest rise, in seconds.
    interval_s : ndarray, shape (beats,)
        The length of each beat, in seconds.

    Returns
    -------
    ndarray, shape (beats, 3)
        SBP, DBP and mean pressure, in mmHg. A beat that touches a gap, or rises after the
        waveform's end, is all NaN.

    Examples
    --------
    >>> import numpy as np
    >>> from cuffless.signals.features import read_pressures
    >>> abp = np.interp(np.arange(375) / 125 % 1, [0, 0.2, 1], [80, 120, 80])
    >>> read_pressures(abp, rise_s=np.array([1.1]), interval_s=np.array([1.0])).round(1).tolist()
    [[120.0, 80.0, 100.0]]
    """
    x = bridge_gaps(abp)
    rise, interval = rise_s * FS, interval_s * FS  # in samples
    trough_from = rise - np.minimum(_TROUGH_WITHIN_S * FS, _TROUGH_WITHIN_BEATS * interval)
    peak_until = rise + np.minimum(_PEAK_WITHIN_S * FS, _PEAK_WITHIN_BEATS * interval)
    dbp = x[win.argmax_between(-x, trough_from, rise)]
    sbp = x[win.argmax_between(x, rise, peak_until)]

    start = np.maximum(rise - np.minimum(_FOOT_BEFORE_S * FS, _FOOT_BEFORE_BEATS * interval), 0)
    stop = np.minimum(start + interval, len(x) - 1)
    mean = _area(x, start, stop, above=0.0) * FS / np.maximum(stop - start, 1)

    pressures = np.column_stack([sbp, dbp, mean])
    touches_gap = win.any_between(~np.isfinite(abp), trough_from, stop)
    pressures[touches_gap | (rise >= len(x))] = np.nan
    return pressures


def _level_and_amplitude(x: Array, foot: Array, peak: Array) -> tuple[Array, Array]:
    """Give the value at each foot, and the peak's height above it or NaN if it is not above."""
    level = win.values_at(x, foot)
    amplitude = win.values_at(x, peak) - level
    amplitude[amplitude <= 0] = np.nan
    return level, amplitude


def _area(x: Array, start: Array, stop: Array, above: Array | float) -> Array:
    """Integrate ``x - above`` over time between two positions, by the trapezoidal rule."""
    integral = np.concatenate([[0.0], np.cumsum(x[1:] + x[:-1]) / 2])
    above_zero = win.values_at(integral, stop) - win.values_at(integral, start)
    return (above_zero - above * (stop - start)) / FS
