"""What a table of predictions is set beside when nobody knows how its model was calibrated."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cuffless.data.recording import Array
from cuffless.errors import CufflessError
from cuffless.protocol.metrics import Interval, interval

#: The other subjects' median, the subject's first reference held, and the subject's own mean.
RIVALS = ("others", "first", "own_mean")
_BOTH = ("sbp", "dbp")
_ESTIMATES = ["sbp_estimate", "dbp_estimate"]
#: A variance below this, in mmHg², is what rounding leaves of a constant.
_CONSTANT = 1e-12


@dataclass(frozen=True, eq=False)
class Changes:
    """A reference and its estimate, each less its subject's mean, in mmHg, and how they agree."""

    reference: pd.Series
    estimate: pd.Series
    reference_sd: float
    r: Interval


def shared_rows(table: pd.DataFrame) -> tuple[dict[str, pd.DataFrame], int]:
    """Keep the rows that every model has estimated, so that all are scored on the same ones.

    Parameters
    ----------
    table : pandas.DataFrame
        Predictions, each model's in time order.

    Returns
    -------
    dict of pandas.DataFrame
        By model, the same rows in the same order. An estimate is NaN where any model that gives
        that pressure lacks it.
    int
        How many of the first model's rows were left out, for one pressure or for both.
    """
    models = {
        str(name): rows.drop(columns="model").reset_index(drop=True)
        for name, rows in table.groupby("model", sort=False, observed=True)
    }
    given = len(next(iter(models.values())))
    if len(models) > 1:
        models = _aligned(models)
    for name, rows in models.items():
        if rows[_ESTIMATES].isna().all(axis=None):
            raise CufflessError(f"{name} has no estimate at all: fill in its rows, or remove them.")

    complete = {}
    for target in _BOTH:
        giving = [rows for rows in models.values() if rows[f"{target}_estimate"].notna().any()]
        if giving:
            known = [rows[[target, f"{target}_estimate"]].notna().all(axis=1) for rows in giving]
            complete[f"{target}_estimate"] = np.all(known, axis=0)
    kept = np.any(list(complete.values()), axis=0)
    if not kept.any():
        raise CufflessError("No row has a reference and every model's estimate: fill them in.")
    for name, rows in models.items():
        masked = {column: rows[column].where(known) for column, known in complete.items()}
        models[name] = rows.assign(**masked)[kept].reset_index(drop=True)
    return models, given - int(np.all(list(complete.values()), axis=0).sum())


def rival_estimates(models: Sequence[pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Estimate the rows of :func:`shared_rows` by each rival. One subject has no ``others``.

    Examples
    --------
    >>> rows = pd.DataFrame(dict(subject=list("aab"), sbp=[100, 110, 150], dbp=70))
    >>> rivals = rival_estimates([rows.assign(sbp_estimate=120, dbp_estimate=80)])
    >>> [rivals[name]["sbp_estimate"].tolist() for name in ("others", "first")]
    [[150.0, 150.0, 105.0], [100.0, 100.0, 150.0]]
    """
    rows = models[0][[name for name in models[0] if not name.endswith(("_low", "_high"))]]
    subject = pd.factorize(rows["subject"])[0]
    columns: dict[str, dict[str, pd.Series]] = {rival: {} for rival in RIVALS}
    for target in _BOTH:
        scored = np.any([one[f"{target}_estimate"].notna() for one in models], axis=0)
        references = rows[target].astype(float).where(scored).groupby(subject)
        estimates = {
            "others": pd.Series(_median_of_the_rest(references.median().to_numpy())[subject]),
            "first": references.transform("first"),
            "own_mean": references.transform("mean"),
        }
        for rival, estimate in estimates.items():
            columns[rival][f"{target}_estimate"] = estimate.where(scored)
    rivals = {rival: rows.assign(**estimates) for rival, estimates in columns.items()}
    return {name: one for name, one in rivals.items() if one[_ESTIMATES].notna().any(axis=None)}


def within_subjects(rows: pd.DataFrame, target: str) -> Changes:
    """Take each subject's mean out of a reference and its estimate, and correlate what is left.

    The correlation is 0 for estimates that never move, and NaN if the reference never does.

    Examples
    --------
    >>> rows = pd.DataFrame(dict(subject=list("aabb"), sbp=[100, 104, 150, 154]))
    >>> within_subjects(rows.assign(sbp_estimate=[102, 102, 152, 152]), "sbp").r.value
    0.0
    """
    pairs = rows[[target, f"{target}_estimate"]].dropna()
    subject = pd.Index(pd.factorize(rows["subject"][pairs.index])[0], name="subject")
    pairs = pairs.set_axis(subject)
    centred = pairs - pairs.groupby(level="subject").transform("mean")
    reference, estimate = centred[target], centred[f"{target}_estimate"]
    products = {"xy": reference * estimate, "xx": reference**2, "yy": estimate**2}
    moments = pd.DataFrame({name: values.to_numpy() for name, values in products.items()}, subject)
    variance, subjects = moments["xx"].mean(), subject.nunique()
    if variance < _CONSTANT:
        return Changes(reference, estimate, 0.0, Interval(np.nan, np.nan, np.nan, subjects))
    if moments["yy"].mean() < _CONSTANT:
        return Changes(reference, estimate, variance**0.5, Interval(0.0, 0.0, 0.0, subjects))
    r = interval(moments, lambda xy, xx, yy: xy / np.sqrt(np.maximum(xx * yy, _CONSTANT**2)))
    return Changes(reference, estimate, variance**0.5, r)


def _aligned(models: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Match the models' rows by subject, record and time, and by their order where those tie."""
    keys = ["subject", "record", "time_s"]
    keyed = {
        name: rows.assign(tie=rows.groupby(keys, dropna=False, observed=True).cumcount())
        for name, rows in models.items()
    }
    shared = next(iter(keyed.values()))[[*keys, "tie"]]
    for rows in keyed.values():
        shared = shared.merge(rows[[*keys, "tie"]])
    if shared.empty:
        raise CufflessError("The models have no row in common: score each in a table of its own.")
    aligned = {name: shared.merge(rows).drop(columns="tie") for name, rows in keyed.items()}
    (first_name, first), *rest = aligned.items()
    for name, rows in rest:
        if ((rows[list(_BOTH)] - first[list(_BOTH)]).abs() > 0.5).any(axis=None):
            raise CufflessError(
                f"{name} and {first_name} have different references in rows that should be the "
                "same: give each row its time_s, or score each model in a table of its own."
            )
    return aligned


def _median_of_the_rest(values: Array) -> Array:
    """For each value, give the median of all the others, from one sorting. NaN counts as absent."""
    known = np.flatnonzero(np.isfinite(values))
    found, rest = np.full(len(values), np.nan), len(known) - 1
    if rest < 1:
        return found
    order = known[np.argsort(values[known])]
    ordered, rank = values[order], np.arange(len(order))
    # Without the value of some rank, those above it each move down by one place.
    lower, upper = (ordered[place + (place >= rank)] for place in ((rest - 1) // 2, rest // 2))
    found[order] = (lower + upper) / 2
    return found
