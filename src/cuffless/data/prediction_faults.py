"""Which rows of a table of predictions cannot be scored, and why.

A table of faults has a ``cause`` and a ``remedy`` for each such row, indexed by the row's number.
"""

import pandas as pd

from cuffless._words import counted
from cuffless.data.formats.names import words
from cuffless.errors import CufflessError

_PRESSURES = ["sbp", "dbp", "sbp_estimate", "dbp_estimate"]
#: The pressures in mmHg that the quality gate accepts of an arterial line too.
_POSSIBLE_MMHG = (20, 300)
#: A typical estimate so many times too large or small is on another scale. The nearest one, kPa,
#: is off by 7.5, and this lies about halfway to that on a logarithmic scale.
_OTHER_SCALE = 3
#: If this share of the rows is bad, the fault is the table's, and the rest is no fair sample.
_REFUSED_SHARE = 0.5
#: A note names at most so many rows.
_MOST_NAMED = 5
#: What ends the label of a spreadsheet's summary, as in "Grand Total" or "p01 Average".
_SUMMARIES = {"average", "avg", "mean", "median", "overall", "subtotal", "sum", "total"}
#: These may also be a person's name or initials, so they count only beside one of the above.
_PERHAPS_SUMMARIES = {"all", "count", "max", "maximum", "min", "minimum", "sd", "std", "stdev"}


def faults_at(rows: pd.Index, cause: str | pd.Series, remedy: str) -> pd.DataFrame:
    """Make a table of faults, whose ``cause`` goes on from the words "row 7"."""
    return pd.DataFrame({"cause": cause, "remedy": remedy}, index=rows)


def without_bad_rows(table: pd.DataFrame, unread: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Empty the pressures of each bad row, so that it is left out and counted like any gap.

    Parameters
    ----------
    table : pandas.DataFrame
        Predictions, indexed by the numbers of their rows.
    unread : pandas.DataFrame
        The faults that were met in reading it.

    Returns
    -------
    pandas.DataFrame
        The same rows. They keep their places, by which several models may be matched.
    list of str
        Sentences that name the bad rows, and any doubtful ones.
    """
    faults = pd.concat([_not_a_subjects(table), unread, _untimed(table), _impossible(table)])
    faults = faults[~faults.index.duplicated()].sort_index()
    if len(faults) >= _REFUSED_SHARE * len(table):
        cause, remedy = faults.iloc[0]
        share = f" ({len(faults):,} of {len(table):,} rows are bad)" if len(faults) > 1 else ""
        raise CufflessError(f"row {faults.index[0]} {cause}{share}; {remedy}")
    is_bad = table.index.isin(faults.index)
    table.loc[is_bad, _PRESSURES] = float("nan")
    # A bad row must not bring in a model of its own, nor be matched with another model's row.
    models = table.loc[~is_bad, "model"]
    is_stray = ~table["model"].isin(models.unique())
    table.loc[is_stray, "model"] = models.iloc[0]
    table.loc[is_stray, "time_s"] = float("inf")
    _check_scale(table)
    return table, [*_named(faults), *_wild_estimates(table)]


def _not_a_subjects(table: pd.DataFrame) -> pd.DataFrame:
    """Find the rows that lack a name, and those in which a spreadsheet sums up the others."""
    counts = table["subject"].value_counts()
    last_words = {name: "".join(words(name)[-1:]) for name in counts.index}
    summaries = [name for name, word in last_words.items() if word in _SUMMARIES]
    if summaries:
        once = counts.index[counts == 1]
        summaries += [name for name in once if last_words[name] in _PERHAPS_SUMMARIES]
    labels = table.loc[table["subject"].isin(summaries), "subject"].astype(str)
    causes = labels.map("is a summary ({!r:.40})".format)
    faults = [faults_at(labels.index, causes, "remove it, or rename that subject")]
    for kind in ("subject", "model"):
        faults.append(faults_at(table.index[table[kind] == ""], f"has no {kind}", "fill it in"))
    return pd.concat(faults)


def _untimed(table: pd.DataFrame) -> pd.DataFrame:
    """Among rows that have a time, one without has no place."""
    rows = table.index[table["time_s"].isna() & table["time_s"].notna().any()]
    return faults_at(rows, "has no time_s", "fill it in, or remove the column")


def _impossible(table: pd.DataFrame) -> pd.DataFrame:
    """Find the references that nobody can have, and the zeros that stand for no estimate."""
    faults = []
    for name in ("sbp", "dbp"):
        values = table.loc[_is_outside(table[name]), name]
        causes = values.map(f"has {{:.4g}} for {name}, which cannot be mmHg".format)
        remedy = "undo any scaling, and leave a missing reference empty"
        faults.append(faults_at(values.index, causes, remedy))
    swapped = table.index[table["sbp"] <= table["dbp"]]
    zeros = table.index[(table["sbp_estimate"] == 0) & (table["dbp_estimate"] == 0)]
    faults.append(faults_at(swapped, "has an sbp that is not above its dbp", "swap the two names"))
    faults.append(faults_at(zeros, "has the estimate 0/0", "leave a missing estimate empty"))
    return pd.concat(faults)


def _is_outside(pressures: pd.Series) -> pd.Series:
    return pressures.notna() & ~pressures.between(*_POSSIBLE_MMHG)


def _check_scale(table: pd.DataFrame) -> None:
    """Refuse a model whose typical estimate is of another size than the typical reference."""
    medians = table.groupby("model", observed=True)[_PRESSURES].median()
    for model, typical in medians.iterrows():
        for name in ("sbp", "dbp"):
            reference, estimate = typical[name], typical[f"{name}_estimate"]
            if estimate < reference / _OTHER_SCALE or estimate > reference * _OTHER_SCALE:
                whose = f" of {model}" if len(medians) > 1 else ""
                raise CufflessError(
                    f"a typical {name}_estimate{whose} is {estimate:.3g} where {name} is "
                    f"{reference:.3g}, so it cannot be mmHg; undo any scaling to 0..1 or to "
                    "z-scores, multiply kPa by 7.5, or add the baseline to a change"
                )


def _named(faults: pd.DataFrame) -> list[str]:
    """Name the first few bad rows in a sentence, if there are any."""
    named = [f"row {row} {cause}" for row, cause in faults["cause"].head(_MOST_NAMED).items()]
    if len(faults) > _MOST_NAMED:
        named.append(f"and {len(faults) - _MOST_NAMED:,} more")
    return [f"{counted(len(faults), 'bad row')}: {'; '.join(named)}."] if named else []


def _wild_estimates(table: pd.DataFrame) -> list[str]:
    """A wild estimate is pointed out but kept, since leaving it out would flatter the model."""
    rows = table.index[_is_outside(table["sbp_estimate"]) | _is_outside(table["dbp_estimate"])]
    if rows.empty:
        return []
    low, high = _POSSIBLE_MMHG
    return [
        f"An estimate lies outside {low} to {high} mmHg in {counted(len(rows), 'row')}, first in "
        f"row {rows[0]}, and is scored as it is. If it stands for no estimate, leave it empty."
    ]
