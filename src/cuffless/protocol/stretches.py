"""The readings that a standard scores: means over stretches of a record."""

import numpy as np
import pandas as pd

#: A row is a beat or a ten-second median, so it stands for no more than this.
_LONGEST_ROW_S = 10.0
#: A stretch is a reading if its rows fill more than this share of it. The choice is ours: it lets
#: the quality gate drop some beats, but lets no stray beat or lone median stand for 30 s.
_LEAST_COVER = 0.5
#: Times are rounded to this many decimals of a second, so that floating-point error cannot move a
#: row that opens a stretch into the one before.
_TIME_DECIMALS = 3


def stretch_means(rows: pd.DataFrame, length_s: float) -> pd.DataFrame:
    """Cut each record into stretches from its first row on, and average each into one reading.

    A stretch that the record's end cuts short is left out, and so is one that is half gaps or more.
    Of a record's rows that share a time only the first is used, since their mean would be a better
    estimate than any that was made. A row without a time is a reading as it stands.

    Parameters
    ----------
    rows
        Beats or ten-second medians in any order, with ``subject``, ``record`` and ``time_s``, and
        in mmHg the ``measured`` value and the ``difference``.
    length_s
        The length of a stretch.

    Returns
    -------
    DataFrame
        A row per reading: its ``subject``, and in mmHg its mean ``difference`` and the
        ``reference_sd`` of its measured values, which is 0 for a single one.

    Examples
    --------
    >>> import pandas as pd
    >>> from cuffless.protocol.stretches import stretch_means
    >>> rows = pd.DataFrame({"time_s": [0, 10, 20, 30], "difference": [1, 2, 6, 9]})
    >>> rows = rows.assign(subject="a", record="a", measured=120)
    >>> stretch_means(rows, 30)["difference"].tolist()
    [3.0]
    """
    timed = np.isfinite(rows["time_s"])
    untimed = rows.loc[~timed, ["subject", "difference"]].assign(reference_sd=0.0)
    if not timed.any():
        return untimed.reset_index(drop=True)

    placed = _place_in_records(rows[timed])
    placed["stretch"] = placed["elapsed_s"] // length_s
    stretches = placed.groupby(["record", "stretch"], as_index=False).agg(
        subject=("subject", "first"),
        difference=("difference", "mean"),
        reference_sd=("measured", "std"),
        covered_s=("row_s", "sum"),
        record_s=("record_s", "first"),
    )
    complete = (stretches["stretch"] + 1) * length_s <= stretches["record_s"]
    covered = stretches["covered_s"] > _LEAST_COVER * length_s
    readings = stretches.loc[complete & covered, untimed.columns].fillna({"reference_sd": 0.0})
    return pd.concat([readings, untimed], ignore_index=True)


def _place_in_records(rows: pd.DataFrame) -> pd.DataFrame:
    """Give each row its time since its record began, its own length, and its record's length."""
    # Two subjects may each have a record of the same name.
    record = rows.groupby(["subject", "record"], sort=False, dropna=False).ngroup()
    placed = rows.assign(record=record).drop_duplicates(["record", "time_s"])
    placed = placed.sort_values("time_s", ignore_index=True)
    times = placed.groupby("record")["time_s"]
    placed["elapsed_s"] = (placed["time_s"] - times.transform("min")).round(_TIME_DECIMALS)

    # A row lasts for its record's usual step. A record of one row borrows that of the whole table.
    steps_s = times.diff().clip(upper=_LONGEST_ROW_S)
    usual_step_s = steps_s.median() if steps_s.notna().any() else _LONGEST_ROW_S
    placed["row_s"] = steps_s.groupby(placed["record"]).transform("median").fillna(usual_step_s)
    last_s = placed.groupby("record")["elapsed_s"].transform("max")
    placed["record_s"] = (last_s + placed["row_s"]).round(_TIME_DECIMALS)
    return placed
