"""The pressures in a diary's rows, and which of them are no new or no credible reading."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cuffless.data.diaries.columns import is_blank, to_number
from cuffless.data.diaries.labels import pressure_kind
from cuffless.data.formats.names import MMHG, split_unit
from cuffless.errors import CufflessError

# Wider than anything that a cuff reports of a living person.
_SBP_RANGE_MMHG = (40, 300)
_DBP_RANGE_MMHG = (15, 200)
_LEAST_PULSE_PRESSURE_MMHG = 5

_QUICKEST_CUFF_S = 30.0  # a cuff needs about this long to inflate and deflate again
# A monitor's log is told by its many repeats, which come sooner than people measure. These three
# were chosen by trial, on a log whose repeats are 2 minutes apart as a rule, and 7 at most.
_FEWEST_LOG_REPEATS = 5
_USUAL_LOG_STEP_S = 300.0
_LONGEST_LOG_STEP_S = 600.0

# SBP and DBP move together, so a leap of one alone is more likely a wrong digit. The sizes were
# chosen by trial, and pass the swings of an operation.
_LEAP_MMHG = {"sbp": 50, "dbp": 35}
_STEADY_MMHG = 10
_NEIGHBOUR_S = 1800.0

_VALUE = r"\d+(?:[.,]\d+)?"
_PAIR = re.compile(r"(?<![\d/.])\d{2,3} ?/ ?\d{2,3}(?![\d/])")
# A pulse or a mean may follow, as in 128/79/64 or 128/79 (95).
_BOTH = re.compile(rf"(?i)({_VALUE}) ?(?:/|over|x|-) ?({_VALUE})(?: ?mm ?hg)?(?:/\d+| ?\(\d+\))?")
_FAILED = re.compile(r"(?i)err(or)? ?\d*|e+\d*")


def read_pressures(row: list[str], labels: list[str], at: dict[str, int]) -> list[float]:
    """A row's SBP, DBP and mean in mmHg, with NaN for what is missing.

    Raises a ``CufflessError`` whose words follow "row 3", if the row cannot be believed.
    """
    cells = {kind: row[i] for kind, i in at.items()}
    if "both" in cells:
        if len(_PAIR.findall(cells["both"])) > 1:
            raise CufflessError("has a second pair of pressures in one cell")
        pair = _BOTH.fullmatch(cells["both"])
        cells["sbp"], cells["dbp"] = pair.groups() if pair else cells["both"].partition("/")[::2]
    unit = split_unit(labels[at.get("sbp", at.get("both", 0))])[1]
    sbp, dbp, mean = (
        _pressure(cells.get(kind, "")) * MMHG.get(unit, 1) for kind in ("sbp", "dbp", "map")
    )
    if np.isnan(sbp) or np.isnan(dbp):
        return [sbp, dbp, mean]
    if _is_plausible(dbp, sbp):
        raise CufflessError(f"has {sbp:g}/{dbp:g}, so SBP and DBP seem swapped")
    if not _is_plausible(sbp, dbp):
        raise CufflessError(f"has {sbp:g}/{dbp:g}, which is implausible in mmHg")
    if mean < dbp or mean > sbp:
        raise CufflessError(f"has a mean of {mean:g}, which is implausible beside it")
    return [sbp, dbp, mean]


def has_second_pair(row: list[str], labels: list[str], used: set[int]) -> bool:
    """Whether a row holds more pressures than those in the columns that are ``used``."""
    kinds = set()
    for i, (label, cell) in enumerate(zip(labels, row, strict=False)):
        if i in used or is_blank(cell):
            continue
        for pair in _PAIR.findall(cell):
            if _is_plausible(*map(float, pair.split("/"))):
                return True
        if (kind := pressure_kind(label)) and to_number(cell.split()[0]) > 0:
            kinds.add(kind[0])
    return {"sbp", "dbp"} <= kinds


def logged_again(readings: pd.DataFrame) -> pd.Series:
    """Which readings, in order of time, are only a monitor's log repeating the one before."""
    changes = readings[["sbp", "dbp", "map"]].diff().fillna({"map": 0})
    same, step_s = (changes == 0).all(axis=1), readings["time_s"].diff()
    is_log = (
        same.sum() >= _FEWEST_LOG_REPEATS
        and same.mean() >= 0.5
        and step_s[same].median() < _USUAL_LOG_STEP_S
    )
    return same & (step_s < (_LONGEST_LOG_STEP_S if is_log else _QUICKEST_CUFF_S))


def find_typos(readings: pd.DataFrame) -> tuple[list[int], list[int]]:
    """The rows at which one pressure alone leaps away from the two before it, which agree.

    The second list has the rows on both sides of any other such leap. A later reading has no
    vote, since no estimate may depend on one.
    """
    time_s, values = readings["time_s"].to_numpy(), readings[["sbp", "dbp"]].to_numpy()
    outvoted, unsettled = set(), set()
    for i in range(1, len(readings)):
        before = [j for j in range(max(i - 2, 0), i) if time_s[i] - time_s[j] <= _NEIGHBOUR_S]
        leaping = [j for j in before if _leaps_alone(values[i], values[j])]
        if len(leaping) == 2 and np.ptp(values[leaping], axis=0).max() <= 2 * _STEADY_MMHG:
            outvoted.add(i)
        elif i - 1 in leaping and i - 1 not in outvoted:
            unsettled |= {i - 1, i}
    return sorted(readings.index[sorted(outvoted)]), sorted(readings.index[sorted(unsettled)])


def _pressure(cell: str) -> float:
    """A cell's number. Cuffs write 0 or a code for a measurement that failed."""
    cell = re.sub(r"(?i) *(mm ?hg|kpa)$", "", cell.strip())
    if is_blank(cell) or _FAILED.fullmatch(cell):
        return np.nan
    if cell.lower() == "inf":
        return np.inf
    if np.isnan(value := to_number(cell)):
        raise CufflessError(f"has {cell[:40]!r}, which is no number")
    return value or np.nan


def _is_plausible(sbp: float, dbp: float) -> bool:
    """Whether a cuff could have measured this."""
    return (
        _SBP_RANGE_MMHG[0] <= sbp <= _SBP_RANGE_MMHG[1]
        and _DBP_RANGE_MMHG[0] <= dbp <= _DBP_RANGE_MMHG[1]
        and sbp - dbp >= _LEAST_PULSE_PRESSURE_MMHG
    )


def _leaps_alone(one: NDArray[np.float64], other: NDArray[np.float64]) -> bool:
    """Whether SBP or DBP differs greatly between two readings, while the other hardly does."""
    sbp_change, dbp_change = np.abs(one - other)
    sbp_leaps = sbp_change >= _LEAP_MMHG["sbp"] and dbp_change <= _STEADY_MMHG
    dbp_leaps = dbp_change >= _LEAP_MMHG["dbp"] and sbp_change <= _STEADY_MMHG
    return bool(sbp_leaps or dbp_leaps)
