"""The numeric limits of the validation standards, all taken at second hand.

Meeting a limit is not certification: each standard also prescribes its subjects, its reference and
its procedure.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize, stats

from cuffless.protocol.scoring import Estimate

#: The fewest subjects that parts 2 and 3 of ISO 81060 accept.
ISO_2_SUBJECTS = 85
ISO_3_SUBJECTS = 30
ISO_2_CAVEAT = (
    f"The {ISO_2_SUBJECTS} subjects of ISO 81060-2 are for a reference by auscultation. With an "
    "arterial line fewer may do, which we could not confirm."
)

#: ISO 81060-2, criterion 1: the largest bias and SD of all the errors.
_ISO_2_BIAS_MMHG = 5
_ISO_2_SD_MMHG = 8
#: ISO 81060-2, criterion 2: a subject's mean error must be within this, with this probability.
_ISO_2_TOLERANCE_MMHG = 10
_ISO_2_PROBABILITY = 0.85
#: Where to search for criterion 2's limit on the SD, which lies between 4.8 and 6.95 mmHg.
_SD_BRACKET_MMHG = (1, 9)
#: ISO 81060-3: the largest bias and repeated-measures SD.
_ISO_3_BIAS_MMHG = 6
_ISO_3_SD_MMHG = 10
#: IEEE 1708: the largest MAE of each grade.
_IEEE_MAE_MMHG = {"A": 5, "B": 6, "C": 7}
#: The British Hypertension Society: the least percentage of errors within each of three limits.
_BHS_LIMITS_MMHG = (5, 10, 15)
_BHS_PERCENTAGES = {"A": (60, 85, 95), "B": (50, 75, 90), "C": (40, 65, 85)}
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
    >>> from cuffless.protocol.standards import differences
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
    >>> from cuffless.protocol.standards import bland_altman
    >>> found = bland_altman([1, 3, 8, 10, 12], ["a", "a", "b", "b", "b"])
    >>> round(found.bias, 1), round(found.low, 1), round(found.high, 1)
    (6.8, -4.6, 18.2)
    """
    values = pd.Series(np.asarray(difference, dtype=float))
    by_subject = values.groupby(np.asarray(subject))
    n = len(values)
    subjects = by_subject.ngroups
    sizes = by_subject.size()
    bias = float(values.mean())

    residuals = values - by_subject.transform("mean")
    mean_square_within = (residuals**2).sum() / max(n - subjects, 1)
    variance_between = 0.0
    if subjects > 1:
        mean_square_between = (sizes * (by_subject.mean() - bias) ** 2).sum() / (subjects - 1)
        excess = mean_square_between - mean_square_within
        # Divide it by the effective readings per subject, which are (n² - Σ sizes²) / ((k - 1) n)
        # for k subjects. Chance can make it negative, which a variance is not.
        variance_between = max(0.0, excess * (subjects - 1) * n / (n**2 - (sizes**2).sum()))
    sd = float(np.sqrt(mean_square_within + variance_between))
    return Agreement(bias, sd, low=bias - _Z_95 * sd, high=bias + _Z_95 * sd)


def subject_sd_limit(bias: float) -> float:
    """Find the largest SD of subjects' mean errors that criterion 2 of ISO 81060-2 allows.

    At that SD, a normally distributed error is within 10 mmHg with a probability of 85 %.

    Parameters
    ----------
    bias
        The mean error in mmHg.

    Returns
    -------
    float
        The limit in mmHg. It is NaN for a bias beyond 5 mmHg, at which no SD will do.

    Examples
    --------
    >>> from cuffless.protocol.standards import subject_sd_limit
    >>> round(subject_sd_limit(0), 2)
    6.95
    """
    if abs(bias) > _ISO_2_BIAS_MMHG:
        return np.nan

    def probability_to_spare(sd: float) -> float:
        below, above = stats.norm.cdf([-_ISO_2_TOLERANCE_MMHG, _ISO_2_TOLERANCE_MMHG], bias, sd)
        return above - below - _ISO_2_PROBABILITY

    return optimize.brentq(probability_to_spare, *_SD_BRACKET_MMHG)


def ieee_grade(mae: float) -> str:
    """Grade an error by IEEE 1708.

    Parameters
    ----------
    mae
        The mean absolute error in mmHg.

    Returns
    -------
    str
        A, B or C up to 5, 6 or 7 mmHg, and D beyond.

    Examples
    --------
    >>> from cuffless.protocol.standards import ieee_grade
    >>> ieee_grade(5.4)
    'B'
    """
    for grade, limit_mmhg in _IEEE_MAE_MMHG.items():
        if mae <= limit_mmhg:
            return grade
    return "D"


def bhs_grade(difference: ArrayLike) -> str:
    """Grade errors as the British Hypertension Society does.

    Parameters
    ----------
    difference
        Estimate minus measurement in mmHg, of shape (readings,).

    Returns
    -------
    str
        The best of A, B and C whose shares within 5, 10 and 15 mmHg are all reached, or else D.

    Examples
    --------
    >>> from cuffless.protocol.standards import bhs_grade
    >>> bhs_grade([1, -4, 8, -9])
    'B'
    """
    absolute = np.abs(np.asarray(difference))
    counts_within = np.array([np.sum(absolute <= limit) for limit in _BHS_LIMITS_MMHG])
    for grade, percentages in _BHS_PERCENTAGES.items():
        # In whole numbers, so that rounding cannot decide a share that is exactly at its limit.
        if np.all(100 * counts_within >= len(absolute) * np.array(percentages)):
            return grade
    return "D"


def against_limits(difference: ArrayLike, subject: ArrayLike) -> dict[str, float | str]:
    """Say how pooled errors stand to each standard's numeric limits.

    Parameters
    ----------
    difference
        Estimate minus measurement in mmHg, of shape (readings,).
    subject
        Whose reading each one is, of the same shape.

    Returns
    -------
    dict
        The bias, SD and MAE in mmHg; ``"within"``, ``"outside"`` or ``"unknown"`` for each ISO
        criterion; and the grades of IEEE 1708 and the BHS.

    Examples
    --------
    >>> from cuffless.protocol.standards import against_limits
    >>> found = against_limits([-9, 9, -9, 9], ["a", "a", "b", "b"])
    >>> found["ISO 81060-2, criterion 1"], found["ISO 81060-2, criterion 2"]
    ('outside', 'within')
    """
    values = pd.Series(np.asarray(difference, dtype=float))
    bias = values.mean()
    sd = values.std()
    mae = values.abs().mean()
    subject_means = values.groupby(np.asarray(subject)).mean()
    repeated_sd = bland_altman(difference, subject).sd

    criterion_1 = _verdict(abs(bias) <= _ISO_2_BIAS_MMHG and sd <= _ISO_2_SD_MMHG)
    criterion_2 = "unknown"  # one subject has no SD between subjects
    if len(subject_means) > 1:
        criterion_2 = _verdict(subject_means.std() <= subject_sd_limit(bias))
    part_3 = _verdict(abs(bias) <= _ISO_3_BIAS_MMHG and repeated_sd <= _ISO_3_SD_MMHG)
    return {
        "Bias": bias,
        "SD": sd,
        "MAE": mae,
        "ISO 81060-2, criterion 1": criterion_1,
        "ISO 81060-2, criterion 2": criterion_2,
        "ISO 81060-3": part_3,
        "IEEE 1708": ieee_grade(mae),
        "BHS": bhs_grade(values),
    }


def unmet_conditions(subjects: int) -> list[str]:
    """List what a cohort of bedside recordings lacks for a validation, whatever the errors are.

    Parameters
    ----------
    subjects
        How many people the cohort has.

    Returns
    -------
    list of str
        A sentence or two for each lack.

    Examples
    --------
    >>> from cuffless.protocol.standards import unmet_conditions
    >>> unmet_conditions(40)[0]
    'ISO 81060-2 needs 85 subjects, and there are 40.'
    """
    unmet = []
    for standard, needed in (("ISO 81060-2", ISO_2_SUBJECTS), ("ISO 81060-3", ISO_3_SUBJECTS)):
        if subjects < needed:
            unmet.append(f"{standard} needs {needed} subjects, and there are {subjects}.")
    if subjects < ISO_2_SUBJECTS:
        unmet.append(ISO_2_CAVEAT)
    return [
        *unmet,
        "ISO 81060-2 is written for cuffs, and does not apply criterion 2 to an arterial line.",
        "ISO 81060-3 also tests the tracking of changes, which is not done here.",
        "Nobody recruited these subjects to span a prescribed range of pressures.",
    ]


def _verdict(met: bool) -> str:
    """Put into a word whether a limit is met."""
    return "within" if met else "outside"
