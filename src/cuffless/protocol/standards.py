"""The numeric limits of the validation standards, all taken at second hand.

Meeting a limit is not certification: each standard also prescribes its subjects, its reference and
its procedure.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize, stats

from cuffless.errors import CufflessError
from cuffless.protocol.agreement import Agreement, bland_altman, differences, independent_readings
from cuffless.protocol.stretches import stretch_means

__all__ = [
    "ISO_2_CAVEAT",
    "ISO_2_SUBJECTS",
    "ISO_3_SUBJECTS",
    "Agreement",
    "against_limits",
    "bhs_grade",
    "bland_altman",
    "differences",
    "grades",
    "ieee_grade",
    "subject_sd_limit",
    "unmet_conditions",
]

#: The fewest subjects that parts 2 and 3 of ISO 81060 accept.
ISO_2_SUBJECTS = 85
ISO_3_SUBJECTS = 30
ISO_2_CAVEAT = (
    f"The {ISO_2_SUBJECTS} subjects of ISO 81060-2 are for a reference by auscultation. With an "
    "arterial line fewer may do, which we could not confirm."
)

#: The fewest subjects of each standard. IEEE 1708 asked for 45 in 2014, and for 85 since 2019.
_SUBJECTS = {
    "ISO 81060-2": ISO_2_SUBJECTS,
    "ISO 81060-3": ISO_3_SUBJECTS,
    "IEEE 1708": 85,
    "BHS": 85,
}
#: ISO 81060-2: against an arterial line, a reading is a mean over at least this long.
_ISO_2_READING_S = 30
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
#: ISO 81060-3: a reading lasts for the device's output period, which is typically 5 to 10 s.
_ISO_3_READING_S = 10
#: ISO 81060-3: the fewest effectively independent readings.
_ISO_3_INDEPENDENT_READINGS = 278
#: IEEE 1708, in its edition of 2025: the largest MAE of each grade, and the largest bias.
_IEEE_MAE_MMHG = {"A": 5, "B": 6, "C": 7}
_IEEE_BIAS_MMHG = 5
#: The British Hypertension Society: the least percentage of errors within each of three limits.
_BHS_LIMITS_MMHG = (5, 10, 15)
_BHS_PERCENTAGES = {"A": (60, 85, 95), "B": (50, 75, 90), "C": (40, 65, 85)}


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


def ieee_grade(mae: float, bias: float = 0.0) -> str:
    """Grade an error by IEEE 1708.

    Parameters
    ----------
    mae, bias
        The mean absolute error and the mean error, in mmHg.

    Returns
    -------
    str
        A, B or C for an MAE up to 5, 6 or 7 mmHg. It is D beyond that, or for a bias beyond 5 mmHg.

    Examples
    --------
    >>> from cuffless.protocol.standards import ieee_grade
    >>> ieee_grade(5.4), ieee_grade(5.4, bias=-5.2)
    ('B', 'D')
    """
    # The limit is stated for B and C. A needs none, since no bias is larger than the MAE.
    if abs(bias) > _IEEE_BIAS_MMHG:
        return "D"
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

    Each error is taken as one reading, and the number of subjects is left to `unmet_conditions`.
    For beats with their times, `grades` forms each standard's own readings first.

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
        criterion; and the grades of IEEE 1708 and the BHS. In place of ``"within"``, ISO 81060-3
        has ``"too few readings"`` unless 278 are effectively independent.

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

    criterion_2 = "unknown"  # one subject has no SD between subjects
    if pd.Series(np.asarray(subject)).nunique() > 1:
        criterion_2 = _verdict(_meets_criterion_2(values, subject))
    part_3 = _verdict(_meets_part_3(values, subject))
    if part_3 == "within" and independent_readings(values, subject) < _ISO_3_INDEPENDENT_READINGS:
        part_3 = "too few readings"
    return {
        "Bias": bias,
        "SD": sd,
        "MAE": mae,
        "ISO 81060-2, criterion 1": _verdict(_meets_criterion_1(values)),
        "ISO 81060-2, criterion 2": criterion_2,
        "ISO 81060-3": part_3,
        "IEEE 1708": ieee_grade(mae, bias),
        "BHS": bhs_grade(values),
    }


def grades(predictions: pd.DataFrame, target: str) -> dict[str, str]:
    """Grade one model by each standard, in a few words for a table's cell.

    ISO 81060-2 is scored as against an arterial line: by criterion 1, on means over 30 s, with as
    much of each error forgiven as the reference's own SD in that time. ISO 81060-3 is scored on
    means over 10 s. A record that is too short for such a reading gives none. IEEE 1708 and the BHS
    are scored on the rows as they are.

    A row whose time is NaN is taken as one reading, and nothing of its error is forgiven. If no row
    has a time, the reference may have been a cuff, so criterion 2 is applied as well.

    Parameters
    ----------
    predictions
        A row per beat or ten-second median, with ``subject``, ``record``, ``time_s``, and in mmHg
        ``sbp`` and ``sbp_estimate``, or the same for DBP. A row that lacks a pressure is left out.
    target
        ``"sbp"`` or ``"dbp"``.

    Returns
    -------
    dict
        A cell for each of ``"ISO 81060-2"``, ``"ISO 81060-3"``, ``"IEEE 1708"`` and ``"BHS"``. It
        says how the errors stand to the limits, and then names any lack of subjects or of
        independent readings. No cell is a certification.

    Examples
    --------
    >>> import pandas as pd
    >>> from cuffless.protocol.standards import grades
    >>> rows = pd.DataFrame({"subject": range(30), "record": "visit", "time_s": float("nan")})
    >>> found = grades(rows.assign(sbp=120, sbp_estimate=122), "sbp")
    >>> found["ISO 81060-2"]
    'within the limits; 30 of 85 subjects'
    >>> found["ISO 81060-3"]
    'within the limits; 30 of 278 independent readings'
    """
    rows = _rows_to_grade(predictions, target)
    if rows.empty:
        return dict.fromkeys(_SUBJECTS, "not graded: no readings")
    difference = rows["difference"]
    letters = {
        "IEEE 1708": ieee_grade(difference.abs().mean(), difference.mean()),
        "BHS": bhs_grade(difference),
    }
    cells = {"ISO 81060-2": _part_2_cell(rows), "ISO 81060-3": _part_3_cell(rows)}
    for standard, letter in letters.items():
        verdict = "outside the limits (D)" if letter == "D" else f"within the limits of {letter}"
        cells[standard] = _with_subjects(verdict, standard, rows)
    return cells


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
    for standard, needed in _SUBJECTS.items():
        if subjects < needed:
            unmet.append(f"{standard} needs {needed} subjects, and there are {subjects}.")
    if subjects < ISO_2_SUBJECTS:
        unmet.append(ISO_2_CAVEAT)
    return [
        *unmet,
        "ISO 81060-2 is written for cuffs, and does not apply criterion 2 to an arterial line.",
        "ISO 81060-3 also tests the tracking of changes, which is not done here.",
        "IEEE 1708 also tests after the pressure has been changed, which is not done here.",
        "Nobody recruited these subjects to span a prescribed range of pressures.",
    ]


def _rows_to_grade(predictions: pd.DataFrame, target: str) -> pd.DataFrame:
    """Take the rows that have both pressures, and number their subjects for speed."""
    needed = ["subject", "record", "time_s", target, f"{target}_estimate"]
    if missing := [name for name in needed if name not in predictions]:
        raise CufflessError(
            f"The predictions lack {', '.join(missing)}: give the columns {', '.join(needed)}."
        )
    measured = predictions[target].to_numpy(float)
    columns = {
        "subject": pd.factorize(predictions["subject"])[0],
        "record": pd.factorize(predictions["record"])[0],
        "time_s": predictions["time_s"].to_numpy(float),
        "measured": measured,
        "difference": predictions[f"{target}_estimate"].to_numpy(float) - measured,
    }
    rows = pd.DataFrame(columns)
    return rows[np.isfinite(rows["difference"])]


def _part_2_cell(rows: pd.DataFrame) -> str:
    """Say how the rows stand to ISO 81060-2."""
    readings = stretch_means(rows, _ISO_2_READING_S)
    if len(readings) < 2:  # an SD needs two
        return f"not graded: under two readings of {_ISO_2_READING_S} s"
    # The reference is a band of one SD about its mean, and the error is the distance from it.
    band = readings["reference_sd"]
    error = readings["difference"] - readings["difference"].clip(-band, band)
    met = _meets_criterion_1(error)
    verdict = f"{_verdict(met)} the limits"
    needs_criterion_2 = rows["time_s"].isna().all() and readings["subject"].nunique() > 1
    if met and needs_criterion_2 and not _meets_criterion_2(error, readings["subject"]):
        verdict = "outside the limit of criterion 2"
    return _with_subjects(verdict, "ISO 81060-2", readings)


def _part_3_cell(rows: pd.DataFrame) -> str:
    """Say how the rows stand to ISO 81060-3."""
    readings = stretch_means(rows, _ISO_3_READING_S)
    if len(readings) < 2:  # an SD needs two
        return f"not graded: under two readings of {_ISO_3_READING_S} s"
    met = _meets_part_3(readings["difference"], readings["subject"])
    cell = _with_subjects(f"{_verdict(met)} the limits", "ISO 81060-3", readings)
    independent = independent_readings(readings["difference"], readings["subject"])
    if independent < _ISO_3_INDEPENDENT_READINGS:
        shown = min(round(independent), _ISO_3_INDEPENDENT_READINGS - 1)  # never "278 of 278"
        cell += f"; {shown} of {_ISO_3_INDEPENDENT_READINGS} independent readings"
    return cell


def _with_subjects(verdict: str, standard: str, readings: pd.DataFrame) -> str:
    """Add the count of subjects to a verdict, if the standard asks for more."""
    subjects, needed = readings["subject"].nunique(), _SUBJECTS[standard]
    return verdict if subjects >= needed else f"{verdict}; {subjects} of {needed} subjects"


def _meets_criterion_1(difference: pd.Series) -> bool:
    """Whether the bias and SD of all the readings are within the limits of ISO 81060-2."""
    return abs(difference.mean()) <= _ISO_2_BIAS_MMHG and difference.std() <= _ISO_2_SD_MMHG


def _meets_criterion_2(difference: pd.Series, subject: ArrayLike) -> bool:
    """Whether the SD of the subjects' mean errors is within the limit of ISO 81060-2."""
    subject_means = difference.groupby(np.asarray(subject)).mean()
    return subject_means.std() <= subject_sd_limit(difference.mean())


def _meets_part_3(difference: pd.Series, subject: ArrayLike) -> bool:
    """Whether the bias and the repeated-measures SD are within the limits of ISO 81060-3."""
    found = bland_altman(difference, subject)
    return abs(found.bias) <= _ISO_3_BIAS_MMHG and found.sd <= _ISO_3_SD_MMHG


def _verdict(met: bool) -> str:
    """Put into a word whether a limit is met."""
    return "within" if met else "outside"
