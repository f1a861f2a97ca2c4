"""How estimates agree with their reference when each subject gives many readings."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cuffless.protocol.scoring import Estimate

#: 95 % of a normal distribution lies within this many SDs of its mean.
_Z_95 = 1.96


@dataclass(frozen=True)
class Agreement:
    """The result of Bland and Altman's analysis, in mmHg.

    Attributes
    ----------
    bias, sd
        The mean of the differences, and their SD within and between subjects together.
    low, high
        The 95 % limits of agreement.
    """

    bias: float
    sd: float
    low: float
    high: float


def differences(estimates: Sequence[Estimate], target: str) -> pd.DataFrame:
    """Pool the errors of every test beat.

    Parameters
    ----------
    estimates
        One method's estimates, one for each record.
    target
        ``"sbp"``, ``"dbp"`` or ``"map"``.

    Returns
    -------
    DataFrame
        A row per beat: its ``subject`` and ``record``, and in mmHg the ``measured`` value and the
        ``difference``, which is estimate minus measurement.

    Examples
    --------
    >>> from cuffless.data.simulate import simulate
    >>> from cuffless.protocol.scoring import baseline_estimates
    >>> from cuffless.protocol.split import split
    >>> from cuffless.protocol.agreement import differences
    >>> hold, mean = baseline_estimates([split(simulate(0, 60).recording)])
    >>> list(differences([hold], "sbp"))
    ['subject', 'record', 'measured', 'difference']
    """
    tables = []
    for estimate in estimates:
        beats = estimate.beats()
        columns = {
            "subject": estimate.case.recording.subject,
            "record": estimate.case.name,
            "measured": beats[target],
            "difference": beats[f"{target}_estimate"] - beats[target],
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def bland_altman(difference: ArrayLike, subject: ArrayLike) -> Agreement:
    """Find the limits of agreement for repeated measures, by a one-way analysis of variance.

    Parameters
    ----------
    difference
        Estimate minus measurement in mmHg, of shape (readings,).
    subject
        Whose reading each one is, of the same shape.

    Returns
    -------
    Agreement

    Examples
    --------
    >>> from cuffless.protocol.agreement import bland_altman
    >>> found = bland_altman([1, 3, 8, 10, 12], ["a", "a", "b", "b", "b"])
    >>> round(found.bias, 1), round(found.low, 1), round(found.high, 1)
    (6.8, -4.6, 18.2)
    """
    values = pd.Series(np.asarray(difference, dtype=float))
    bias = float(values.mean())
    within, between = _variance_components(values, subject)
    sd = float(np.sqrt(within + between))
    return Agreement(bias, sd, low=bias - _Z_95 * sd, high=bias + _Z_95 * sd)


def independent_readings(difference: ArrayLike, subject: ArrayLike) -> float:
    """Count the independent readings that would fix the bias as precisely as these do.

    That is their number over the design effect, 1 + (m - 1) ICC. The intraclass correlation ICC is
    the share of the variance that lies between subjects, and m is the number of readings that a
    reading's subject has, on average. That neighbours in time are alike is not allowed for.

    Parameters
    ----------
    difference
        Estimate minus measurement in mmHg, of shape (readings,).
    subject
        Whose reading each one is, of the same shape.

    Returns
    -------
    float
        At most the number of readings. A lone subject counts as one, since nothing then shows how
        subjects differ.

    Examples
    --------
    >>> from cuffless.protocol.agreement import independent_readings
    >>> independent_readings([1, 1, 1, 7, 7, 7], ["a", "a", "a", "b", "b", "b"])
    2.0
    """
    values = pd.Series(np.asarray(difference, dtype=float))
    sizes = values.groupby(np.asarray(subject)).size()
    if len(sizes) <= 1:
        return float(len(sizes))
    within, between = _variance_components(values, subject)
    intraclass_correlation = between / (within + between) if between > 0 else 0.0
    readings_per_subject = (sizes**2).sum() / len(values)
    design_effect = 1 + (readings_per_subject - 1) * intraclass_correlation
    return float(len(values) / design_effect)


def _variance_components(values: pd.Series, subject: ArrayLike) -> tuple[float, float]:
    """A one-way analysis of variance gives the variances within and between subjects."""
    by_subject = values.groupby(np.asarray(subject))
    n = len(values)
    subjects = by_subject.ngroups
    sizes = by_subject.size()

    residuals = values - by_subject.transform("mean")
    mean_square_within = (residuals**2).sum() / max(n - subjects, 1)
    if subjects <= 1:
        return mean_square_within, 0.0
    mean_square_between = (sizes * (by_subject.mean() - values.mean()) ** 2).sum() / (subjects - 1)
    excess = mean_square_between - mean_square_within
    # Divide it by the effective readings per subject, which are (n² - Σ sizes²) / ((k - 1) n) for
    # k subjects. Chance can make it negative, which a variance is not.
    variance_between = max(0.0, excess * (subjects - 1) * n / (n**2 - (sizes**2).sum()))
    return mean_square_within, variance_between
