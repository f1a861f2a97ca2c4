"""Tables of predictions: a row per model and scored beat or window, and the scores of those."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from cuffless.data.recording import Array
from cuffless.protocol import cuffs
from cuffless.protocol.scoring import SANE
from cuffless.signals.features import PRESSURES

ESTIMATES = tuple(f"{target}_estimate" for target in PRESSURES)
#: The ends of a model's intervals, if it gives any.
BOUNDS = ("sbp_low", "sbp_high", "dbp_low", "dbp_high")
#: A model's answer is an array with these columns, in mmHg, and NaN where it gives none.
ANSWER = (*ESTIMATES, *BOUNDS)


def empty_answer(beats: int) -> Array:
    """An answer of shape (beats, 7) that declines every beat."""
    return np.full((beats, len(ANSWER)), np.nan)


def baseline_answer(time_s: Array, readings: pd.DataFrame, name: str) -> Array:
    """Answer by the last reading (``hold``), or by the ``mean`` of the readings so far.

    Examples
    --------
    >>> readings = pd.DataFrame({"time_s": [0, 60], "sbp": [120, 100], "dbp": 70, "map": 85})
    >>> baseline_answer(np.array([30, 90]), readings, "mean")[:, 0].tolist()
    [120.0, 110.0]
    """
    levels = readings[list(PRESSURES)]
    levels = (levels if name == "hold" else levels.expanding().mean()).to_numpy(dtype=float)
    last = np.searchsorted(readings["time_s"], time_s, side="right") - 1
    answer = empty_answer(len(time_s))
    answer[last >= 0, : len(PRESSURES)] = levels[last[last >= 0]]
    return answer


def windows(beats: pd.DataFrame, answer: Array, from_s: float = 0.0) -> pd.DataFrame:
    """Reduce a record's usable beats and a model's answer to ten-second medians.

    Parameters
    ----------
    beats : pandas.DataFrame
        All the record's beats.
    answer : array of shape (beats, 7)
    from_s : float
        Earlier beats are not scored.

    Returns
    -------
    pandas.DataFrame
        ``time_s``, the measured pressures and the columns of ``ANSWER``. An estimate is the median
        over the beats that were answered, and NaN if none was.
    """
    names = ["time_s", *PRESSURES]
    scored = beats["usable"].to_numpy() & (beats["time_s"].to_numpy() >= from_s)
    values = np.column_stack([beats[names].to_numpy(dtype=float), answer])[scored]
    return cuffs.medians(pd.DataFrame(values, columns=[*names, *ANSWER])).reset_index(drop=True)


def window_rows(
    beats: pd.DataFrame, answers: Sequence[Array], readings_by_start: Sequence[pd.DataFrame]
) -> pd.DataFrame:
    """Make a record's :func:`windows` for each starting time, which is numbered in ``seed``.

    Each has an answer, and is scored from its first reading on. With no readings, there is one
    answer, and all of it is scored.
    """
    first_s = [readings["time_s"].iloc[0] for readings in readings_by_start] or [0.0]
    tables = [
        windows(beats, answer, from_s).assign(seed=start)
        for start, (answer, from_s) in enumerate(zip(answers, first_s, strict=True))
    ]
    return pd.concat(tables, ignore_index=True)


def with_stand_in(
    rows: pd.DataFrame, baseline: pd.DataFrame, targets: Sequence[str]
) -> pd.DataFrame:
    """Put a baseline's estimate wherever a model declined, and say where it ``answered``.

    Both tables have the same rows. Declining can thus bring a model to the baseline, but not below.
    """
    required = [f"{target}_estimate" for target in targets if target != "map"]
    filled = {
        name: np.where(rows[name].isna(), baseline[name], rows[name])
        for name in (f"{target}_estimate" for target in targets)
    }
    return rows.assign(answered=rows[required].notna().all(axis=1), **filled)


def score_rows(
    rows: pd.DataFrame, by: Sequence[str], failures: Mapping[str, str] | None = None
) -> pd.DataFrame:
    """Score one model's predictions.

    Parameters
    ----------
    rows : pandas.DataFrame
        With ``answered``, and for each target its reference and its estimate. A row that lacks
        either is left out of that target.
    by : sequence of str
        The columns that make up a unit, such as a record.
    failures : mapping, optional
        The cause, for each unit on which the model failed, by the first column of ``by``.

    Returns
    -------
    pandas.DataFrame
        A row per unit and target, with the statistics of ``scores.csv``.

    Examples
    --------
    >>> rows = pd.DataFrame(dict(record="a", sbp=120, sbp_estimate=[117, 123], answered=True))
    >>> score_rows(rows, ["record"])[["n", "mae", "bias"]].to_numpy().tolist()
    [[2.0, 3.0, 0.0]]
    """
    tables = []
    for target in (name for name in PRESSURES if f"{name}_estimate" in rows):
        estimate = rows[f"{target}_estimate"]
        error = estimate - rows[target]
        parts = {
            "error": error,
            "size": error.abs(),
            "square": error**2,
            "answered": rows["answered"],
            "sane": estimate.between(*SANE),
            "inside": inside_bounds(rows, target),
        }
        known = rows[list(by)].assign(**parts)[error.notna()]
        statistics = known.groupby(list(by), sort=False, observed=True).agg(
            n=("error", "size"),
            mae=("size", "mean"),
            bias=("error", "mean"),
            sd=("error", "std"),
            sse=("square", "sum"),
            answered=("answered", "mean"),
            sane=("sane", "all"),
            coverage=("inside", "mean"),
        )
        tables.append(statistics.reset_index().assign(target=target))
    scores = pd.concat(tables, ignore_index=True)
    causes = failures or {}
    failure = pd.Series([causes.get(unit, "") for unit in scores[by[0]]], dtype=str)
    status = np.select([failure != "", scores["sane"]], ["failed", "ok"], "diverged")
    rmse = np.sqrt(scores["sse"] / scores["n"])
    return scores.drop(columns="sane").assign(rmse=rmse, status=status, failure=failure)


def inside_bounds(rows: pd.DataFrame, target: str) -> pd.Series:
    """1 where the reference lies in the model's interval, 0 where not, and NaN without one."""
    if f"{target}_low" not in rows:
        return pd.Series(np.nan, rows.index)
    low, high = rows[f"{target}_low"], rows[f"{target}_high"]
    return rows[target].between(low, high).astype(float).where(low.notna() & high.notna())
