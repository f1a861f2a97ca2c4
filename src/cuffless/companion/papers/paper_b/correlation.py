"""Paper B's discussion, measured on each record's calibration span."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import signal

from cuffless.data.recording import Array
from cuffless.methods.waveforms import network_data
from cuffless.protocol.split import Case
from cuffless.signals.pulses import FS, find_pulses, is_inverted, smooth_pulses


def spearman_by_lag(cases: Sequence[Case], sensor: str, reach_s: float = 0.0) -> pd.DataFrame:
    """Rank correlation with the pressure: a row per record, and a column per lag in seconds.

    At a positive lag the sensor is read that much later than the pressure. Ranks are taken once,
    over the samples of usable beats, so the value at lag zero is exactly Spearman's.
    """
    half = round(reach_s * FS / 2)
    lags, rows = 2 * np.arange(-half, half + 1), []
    for case in cases:
        u, y, _, _ = network_data(case, sensor)
        both = pd.DataFrame({"u": u[:, 0], "y": y})
        ranks = both.dropna().rank().reindex(both.index)
        centred = ((ranks - ranks.mean()) / len(ranks)).to_numpy()
        rows.append(_correlations(centred[:, 0], centred[:, 1], lags))
    return pd.DataFrame(rows, index=_records(cases), columns=lags / FS)


def pulse_timing(cases: Sequence[Case]) -> pd.DataFrame:
    """Medians per record: how far the PPG's rise trails the pressure's, and both up times."""
    rows = []
    for case in cases:
        beats = case.blind.calibration
        row = {"lag_ms": 1000 * (beats["ppg_rise_s"] - beats["abp_rise_s"]).median()}
        for kind in ("ppg", "abp"):
            # One filter for both: smoothing lengthens a rise, and the table of beats uses two.
            channel = case.blind.recording.channels[kind].between(0, case.calibration_end_s)
            smooth = smooth_pulses(channel.values, FS)
            pulses = find_pulses(-smooth if kind == "ppg" and is_inverted(smooth) else smooth)
            row[f"{kind}_up_ms"] = 1000 * (pulses["peak_s"] - pulses["foot_s"]).median()
        rows.append(row)
    return pd.DataFrame(rows, index=_records(cases))


def _correlations(u: Array, y: Array, lags: np.ndarray) -> Array:
    """Pearson's coefficient at each lag, over the pairs of samples that are both known."""

    def sums(later: Array, now: Array) -> Array:
        return signal.correlate(later, now, method="fft")[len(now) - 1 + lags]

    known, u, y = np.isfinite(y).astype(float), np.nan_to_num(u), np.nan_to_num(y)
    n, of_u, of_y = sums(known, known), sums(u, known), sums(known, y)
    spread = (sums(u**2, known) - of_u**2 / n) * (sums(known, y**2) - of_y**2 / n)
    return (sums(u, y) - of_u * of_y / n) / np.sqrt(spread)


def _records(cases: Sequence[Case]) -> pd.MultiIndex:
    names = [(case.recording.subject, case.name) for case in cases]
    return pd.MultiIndex.from_tuples(names, names=["subject", "record"])
