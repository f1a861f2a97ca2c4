"""Errors of one record, their summary over a cohort, and intervals over subjects."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from cuffless.data.recording import Array

#: The estimates that read no sensor, against which skill is measured.
BASELINES = ("hold", "mean")
#: The columns of a table of scores that together name one way of estimating.
METHOD = ["model", "inputs", "variant"]
TARGET_NAMES = {"sbp": "SBP", "dbp": "DBP", "map": "MAP", "waveform": "Waveform"}
#: An error or a relative difference below this is what rounding leaves of none.
NO_ERROR = 1e-9
#: Draws of the bootstrap. They give a standard error to about 1 %, which is 1 / sqrt(2 × 4000).
_RESAMPLES = 4000
#: More subjects than this are drawn in so many random groups, which bounds the time and memory.
_MOST_DRAWN = 500
#: The quantile at which a two-sided 95 % interval ends.
_UPPER_QUANTILE = 0.975
#: How far Tukey's fences lie beyond the quartiles, in interquartile ranges.
_FENCE_IQRS = 1.5


@dataclass(frozen=True)
class Errors:
    """Statistics of estimate minus truth, in the unit of both.

    Attributes
    ----------
    n
        The number of pairs.
    sse
        The sum of squared errors, in the unit's square.
    rmse, mae
        The root mean square error and the mean absolute error.
    bias, sd
        The errors' mean, and their sample standard deviation, which is NaN for one pair.
    """

    n: int
    sse: float
    rmse: float
    mae: float
    bias: float
    sd: float


@dataclass(frozen=True)
class Interval:
    """A value with its 95 % confidence interval.

    Attributes
    ----------
    value, low, high
        The value and the interval's ends, which are NaN for fewer than two subjects.
    subjects
        How many people it rests on.
    freedom
        The degrees of freedom, where they are not one less than the subjects.

    Examples
    --------
    >>> from cuffless.protocol.metrics import Interval
    >>> f"{Interval(0.84, 0.71, 0.97, subjects=12):.1f}"
    '0.8 (95 % interval 0.7 to 1.0)'
    """

    value: float
    low: float
    high: float
    subjects: int
    freedom: float | None = field(default=None, repr=False)

    def __format__(self, spec: str) -> str:
        if self.subjects < 2:
            return f"{self.value:{spec}} (one subject, so no interval)"
        return f"{self.value:{spec}} (95 % interval {self.low:{spec}} to {self.high:{spec}})"


def errors(estimate: ArrayLike, truth: ArrayLike) -> Errors:
    """Compute the SSE, RMSE, MAE, bias and SD of an estimate.

    Parameters
    ----------
    estimate
        Of the shape of ``truth``, or one number, which is compared with every true value.
    truth
        The measured values, in the same unit. Neither may hold NaN.

    Returns
    -------
    Errors

    Examples
    --------
    >>> from cuffless.protocol.metrics import errors
    >>> found = errors(120, [117, 121, 125])
    >>> found.mae, found.bias, found.sd
    (3.0, -1.0, 4.0)
    """
    difference = np.ravel(np.subtract(estimate, truth, dtype=float))
    if np.shape(estimate) not in ((), np.shape(truth)):
        raise ValueError(f"shapes differ: {np.shape(estimate)} against {np.shape(truth)}")
    if len(difference) == 0 or not np.isfinite(difference).all():
        raise ValueError("errors need at least one pair, and no missing value")
    n = len(difference)
    sse = float(np.sum(difference**2))
    return Errors(
        n=n,
        sse=sse,
        rmse=float(np.sqrt(sse / n)),
        mae=float(np.abs(difference).mean()),
        bias=float(difference.mean()),
        sd=float(difference.std(ddof=1)) if n > 1 else np.nan,
    )


def interval(
    values: pd.Series | pd.DataFrame,
    statistic: Callable[..., Array] | None = None,
    seed: int = 0,
) -> Interval:
    """Average over records, with a 95 % interval from resampling their subjects.

    This cluster bootstrap gives the standard error, and Student's t the width: bare percentiles
    are much too narrow for a handful of subjects.

    Parameters
    ----------
    values
        A row per record, with an index level ``subject``.
    statistic
        With several columns, it combines their means, which it takes as one argument each. It
        must work element by element on arrays.
    seed
        The seed of the draws.

    Returns
    -------
    Interval

    Examples
    --------
    >>> import pandas as pd
    >>> from cuffless.protocol.metrics import interval
    >>> mae = pd.Series([4.0, 5.0, 6.0, 9.0], index=pd.Index(list("abcd"), name="subject"))
    >>> f"{interval(mae):.0f}"
    '6 (95 % interval 3 to 9)'
    """
    combine = statistic or (lambda mean: mean)
    by_subject = pd.DataFrame(values).groupby(level="subject")
    sums = by_subject.sum(skipna=False).to_numpy(dtype=float)  # (subjects, columns)
    records = by_subject.size().to_numpy()
    subjects = len(records)
    means = sums.sum(axis=0) / records.sum()
    value = float(combine(*means))
    if subjects < 2:
        return Interval(value, np.nan, np.nan, subjects)

    if subjects > _MOST_DRAWN:
        group = np.random.default_rng(seed).permutation(subjects) % _MOST_DRAWN
        sums = pd.DataFrame(sums).groupby(group).sum(skipna=False).to_numpy()
        records = np.bincount(group, records)
    # How often each subject is drawn, with all their records, as (resamples, subjects).
    drawn = len(records)
    equal_chances = np.full(drawn, 1 / drawn)
    times_drawn = np.random.default_rng(seed).multinomial(drawn, equal_chances, _RESAMPLES)
    resampled_means = (times_drawn @ sums).T / (times_drawn @ records)
    with np.errstate(invalid="ignore"):
        bootstrap_sd = np.std(combine(*resampled_means))
    # The bootstrap's variance divides by n, where Student's t expects n - 1.
    bessel_correction = np.sqrt(subjects / (subjects - 1))
    half_width = float(_critical_t(subjects - 1) * bootstrap_sd * bessel_correction)
    return Interval(value, value - half_width, value + half_width, subjects)


def with_seeds(found: Interval, *by_seed: pd.Series) -> Interval:
    """Widen an interval by the luck of training.

    The squared standard errors add, with Welch and Satterthwaite's degrees of freedom.

    Parameters
    ----------
    found
        An interval over subjects, from :func:`interval`.
    *by_seed
        For each method that enters it, the cohort's mean under each seed.

    Returns
    -------
    Interval
        It is ``found`` itself if no method varies with the seed.

    Examples
    --------
    >>> import pandas as pd
    >>> from cuffless.protocol.metrics import Interval, with_seeds
    >>> f"{with_seeds(Interval(6.0, 5.0, 7.0, subjects=10), pd.Series([5.0, 6.0, 7.0])):.1f}"
    '6.0 (95 % interval 4.1 to 7.9)'
    """
    varying = [means for means in by_seed if means.var() > 0]
    if not varying or found.subjects < 2:
        return found
    standard_error = (found.high - found.value) / _critical_t(found.subjects - 1)
    variances = np.array([standard_error**2] + [means.var() / len(means) for means in varying])
    freedoms = np.array([found.subjects - 1] + [len(means) - 1 for means in varying])
    variance = variances.sum()
    freedom = float(variance**2 / np.sum(variances**2 / freedoms))
    half_width = _critical_t(freedom) * np.sqrt(variance)
    low, high = found.value - half_width, found.value + half_width
    return Interval(found.value, low, high, found.subjects, freedom)


def per_record(scores: pd.DataFrame, metric: str = "mae", **where: object) -> pd.Series:
    """Pick one method's metric in each record, averaged over seeds.

    Parameters
    ----------
    scores
        A table from :func:`cuffless.protocol.scoring.score`.
    metric
        The column to take.
    **where
        The value wanted in each of some columns. They must leave one method and one target.

    Returns
    -------
    Series
        Indexed by ``subject`` and ``record``.

    Examples
    --------
    >>> import pandas as pd
    >>> from cuffless.protocol.metrics import per_record
    >>> row = dict(subject="a", record="a1", target="sbp", model="nnoe", inputs="ppg", variant="")
    >>> scores = pd.DataFrame(row | {"seed": [0, 1], "mae": [4.0, 5.0]})
    >>> per_record(scores, model="nnoe", target="sbp").to_dict()
    {('a', 'a1'): 4.5}
    """
    for column, wanted in where.items():
        scores = scores[scores[column] == wanted]
    methods = len(scores.groupby([*METHOD, "target"]))
    if methods != 1:
        raise ValueError(f"{where} picks {methods} methods and targets, not one")
    return scores.groupby(["subject", "record"])[metric].mean()


def skill(scores: pd.DataFrame, target: str, **method: Any) -> Interval:
    """Divide a method's MAE by that of the better baseline, on the records that it ran on.

    Parameters
    ----------
    scores
        A table from :func:`cuffless.protocol.scoring.score`, with ``hold`` and ``mean``.
    target
        ``"sbp"``, ``"dbp"``, ``"map"`` or ``"waveform"``.
    **method
        What picks the method, as in :func:`per_record`.

    Returns
    -------
    Interval
        The skill ratio. Below 1, the method beats both baselines.

    Examples
    --------
    >>> import pandas as pd
    >>> from cuffless.protocol.metrics import skill
    >>> row = dict(subject="a", record="a1", target="sbp", inputs="", variant="")
    >>> scores = pd.DataFrame(row | {"model": ["hold", "mean", "nnoe"], "mae": [5.0, 8.0, 4.0]})
    >>> f"{skill(scores, 'sbp', model='nnoe').value:.2f}"
    '0.80'
    """
    own = per_record(scores, target=target, **method)
    baselines = [per_record(scores, target=target, model=name) for name in BASELINES]
    return ratio(own, *baselines)


def ratio(own: pd.Series, *rivals: pd.Series) -> Interval:
    """Divide one method's mean error by the least of its rivals' mean errors.

    Parameters
    ----------
    own
        An error for each record, as from :func:`per_record`.
    *rivals
        The same of other methods. Only the records of ``own`` count.

    Returns
    -------
    Interval
        It is symmetric on a log scale, so it stays above zero, and NaN if a rival has no error.

    Examples
    --------
    >>> import pandas as pd
    >>> from cuffless.protocol.metrics import ratio
    >>> own = pd.Series([2.0, 4.0], index=pd.Index(["a", "b"], name="subject"))
    >>> f"{ratio(own, 2 * own, 3 * own).value:.2f}"
    '0.50'
    """
    on_own_records = [rival[own.index] for rival in rivals]
    log = interval(pd.concat([own, *on_own_records], axis=1), _log_ratio)
    best = min(on_own_records, key=lambda rival: rival.mean())
    if best.mean() < NO_ERROR:
        return Interval(np.nan, np.nan, np.nan, log.subjects)
    if own.mean() == 0 and log.subjects > 1:
        return Interval(0.0, 0.0, 0.0, log.subjects)
    if np.isfinite(log.value) and not np.isfinite(log.high):
        # Some draws hold only subjects without error. The delta method takes no logarithm of them.
        linear = interval(own / own.mean() - best / best.mean())
        log = Interval(log.value, log.value + linear.low, log.value + linear.high, log.subjects)
    return Interval(np.exp(log.value), np.exp(log.low), np.exp(log.high), log.subjects)


def summary(
    scores: pd.DataFrame, metric: str = "mae", targets: Sequence[str] = ("sbp", "dbp")
) -> pd.DataFrame:
    """Tabulate each method's metric, averaged over records, and its skill ratio.

    Parameters
    ----------
    scores
        A table from :func:`cuffless.protocol.scoring.score`, with ``hold`` and ``mean``.
    metric
        The column to average. The skill ratio is of the MAE, whichever this is.
    targets
        The targets to show.

    Returns
    -------
    DataFrame
        A row per method, in the order of ``scores``, and two columns per target.

    Examples
    --------
    >>> import pandas as pd
    >>> from cuffless.protocol.metrics import summary
    >>> row = dict(target="sbp", inputs="", variant="")
    >>> scores = pd.DataFrame(row | {"model": ["hold", "mean", "nnoe"], "mae": [5.0, 8.0, 4.0]})
    >>> summary(scores, targets=["sbp"]).to_dict("list")
    {'sbp mae': [5.0, 8.0, 4.0], 'sbp skill': [1.0, 1.6, 0.8]}
    """
    mae = _means_by_method(scores, "mae", targets)
    is_baseline = mae.index.get_level_values("model").isin(BASELINES)
    skill_ratios = mae / mae[is_baseline].min()
    means = _means_by_method(scores, metric, targets)
    return means.add_suffix(f" {metric}").join(skill_ratios.add_suffix(" skill"))


def within_fences(values: pd.Series) -> pd.Series:
    """Drop the outliers by Tukey's rule.

    Parameters
    ----------
    values
        Any numbers, such as an error for each record.

    Returns
    -------
    Series
        Those that lie no more than 1.5 interquartile ranges beyond the quartiles.

    Examples
    --------
    >>> import pandas as pd
    >>> from cuffless.protocol.metrics import within_fences
    >>> within_fences(pd.Series([4, 5, 6, 7, 40])).tolist()
    [4, 5, 6, 7]
    """
    lower_quartile, upper_quartile = values.quantile([0.25, 0.75])
    margin = _FENCE_IQRS * (upper_quartile - lower_quartile)
    return values[values.between(lower_quartile - margin, upper_quartile + margin)]


def _critical_t(freedom: float) -> float:
    """Give the half-width of a 95 % interval from Student's t, in standard errors."""
    return stats.t.ppf(_UPPER_QUANTILE, freedom)


def _log_ratio(own: Array, *rivals: Array) -> Array:
    """Take the logarithm of a mean error over the least of its rivals."""
    with np.errstate(divide="ignore", invalid="ignore"):  # a perfect estimate has no error at all
        return np.log(own / np.min(rivals, axis=0))


def _means_by_method(scores: pd.DataFrame, metric: str, targets: Sequence[str]) -> pd.DataFrame:
    """Average a metric into a row per method, in their first order, and a column per target."""
    chosen = scores[scores["target"].isin(targets)]
    means = chosen.groupby([*METHOD, "target"], sort=False)[metric].mean()
    methods = means.index.droplevel("target").unique()
    return means.unstack("target").reindex(methods, columns=targets)
