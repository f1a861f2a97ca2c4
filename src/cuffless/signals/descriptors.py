"""What ``pulse-shape`` reads from each beat, in groups that share a scale."""

import numpy as np
import pandas as pd

from cuffless.data.recording import Array
from cuffless.signals.features import SHAPE

#: Outside these rates, in beats a minute, an interval more likely spans a gap or ends on a false
#: detection than belongs to a heart.
_CREDIBLE_HEART_RATES = (24, 240)


def describe_beats(beats: pd.DataFrame) -> dict[str, Array]:
    """Describe each beat by its rhythm, its pulse and those of its neighbours.

    Neighbours' values are included because a beat's pressure depends on how long the heart had to
    fill, and on what the last stroke left in the arteries.

    Parameters
    ----------
    beats : DataFrame
        Consecutive rows of a table from ``find_beats``. No pressure is read.

    Returns
    -------
    dict of str to ndarray, each of shape (beats, columns)
        The groups of descriptors. Intervals (s), the PPG's amplitudes and its slope are natural
        logarithms, and areas are divided by the amplitude. The rest keep the table's units. A value
        is NaN if a sensor that it needs is doubtful, or a neighbour lies outside the table.

    Examples
    --------
    >>> from cuffless import find_beats, simulate
    >>> from cuffless.signals.descriptors import describe_beats
    >>> beats = find_beats(simulate(duration_s=20).recording)
    >>> groups = describe_beats(beats.head(10))
    >>> groups["arrival"].shape, groups["shape"].shape
    ((10, 1), (10, 16))
    """
    numbers = beats.select_dtypes(float)
    ppg = numbers.where(beats["ppg_ok"])
    ecg_and_ppg = numbers.where(beats["sensors_ok"])
    heart_rate = beats["heart_rate"].where(beats["heart_rate"].between(*_CREDIBLE_HEART_RATES))
    log_interval = np.log(60 / heart_rate)
    amplitude, level, slope = ppg["ppg_amplitude"], ppg["ppg_level"], ppg["ppg_slope"]
    log_amplitude = np.log(amplitude)

    # shift(1) is the value of the beat before, and shift(-1) that of the beat after.
    groups = {
        "interval": [log_interval],
        "interval before": [log_interval.shift(1)],
        "interval after": [log_interval.shift(-1)],
        "earlier intervals": [log_interval.shift(2), log_interval.shift(3)],
        "arrival": [ecg_and_ppg["arrival_ms"]],
        "amplitude": [log_amplitude],
        "neighbours' amplitude": [log_amplitude.shift(1), log_amplitude.shift(-1)],
        "slope": [np.log(slope.where(slope > 0))],
        "level": [level],
        "steps of level": [level - level.shift(1), level - level.shift(-1)],
        "QRS amplitude": [ecg_and_ppg["qrs_amplitude"]],
        "reflection": [ppg["reflection_index"]],
        "systolic time": [ppg["systolic_time_ms"]],
        "up time": [ppg["up_time_ms"]],
        "systolic area": [ppg["systolic_volume"] / amplitude],
        "diastolic area": [ppg["diastolic_volume"] / amplitude],
        "shape": [ppg[name] for name in SHAPE],
    }
    return {name: np.array(columns, dtype=float).T for name, columns in groups.items()}
