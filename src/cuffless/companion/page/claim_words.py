"""A row of ``claims.csv`` as a newcomer would want it told."""

import pandas as pd

from cuffless._words import counted
from cuffless.companion.papers.catalogue import CLAIMS
from cuffless.companion.verdicts import rules

_CLAIMS = {claim.claim: claim for claim in CLAIMS}
#: A sentence names at most this many comparisons.
_MOST_NAMED = 2
_SIZES = {
    rules.RULED_OUT: "each gain that the paper reports is ruled out",
    rules.PARTLY_RULED_OUT: "some of the paper's gains are ruled out",
    rules.COMPATIBLE: "none of the paper's gains is ruled out",
}


def verdict_rows(claims: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, str]]:
    """A table with a row for each claim, and the anchor of each row's label."""
    anchors = {f"{one}: {_CLAIMS[one].plain}": f"claim-{one.lower()}" for one in claims["claim"]}
    columns = {
        "verdict": "At its best chance",
        "verdict_as_written": "As written",
        "published_size": "At the best chance, the paper's gain is",
        "subjects": "Subjects",
    }
    rows = claims[list(columns)].rename(columns=columns).set_axis(list(anchors))
    return rows.dropna(axis=1, how="all"), anchors


def claim_in_words(row: pd.Series, by_cohort: pd.DataFrame) -> str:
    """The claim, what we saw, how sure we are, and whether the reading mattered."""
    claim = _CLAIMS[row["claim"]]
    opening = f"**{claim.claim}. “{claim.plain}.”**"
    seen = row["finding"] if pd.notna(row["finding"]) else f"Nothing. {row['comparison']}"
    if not claim.counted:
        return f"{opening} Not counted: the limits are drawn so that this is true of any model."
    return (
        f"{opening} Verdict: **{row['verdict']}**.\n\n"
        f"- *What we saw.* {seen}\n"
        f"- *How sure we are.* {_sureness(row)}{_replication(row, by_cohort)}\n"
        f"- *Did our reading of the paper matter?* {_readings(row)}"
    )


def _readings(row: pd.Series) -> str:
    """The reading matters if it changes the verdict, or what can be said of the paper's size."""
    verdict, size = row["verdict_as_written"], row["published_size_as_written"]
    differs = f"The best chance differs in this: {row['reading']}"
    if verdict != row["verdict"]:
        return f"Yes. As written, the verdict is “{verdict}”. {differs}"
    if pd.notna(size) and size != row["published_size"]:
        return f"In part. As written, the verdict is the same, and {_SIZES[size]}. {differs}"
    return "No. As written, the verdict is the same."


def _sureness(row: pd.Series) -> str:
    subjects = counted(row["subjects"], "subject")
    if row["verdict"] == rules.UNTESTABLE:
        why = row["caveat"] if pd.notna(row["caveat"]) else "That is too few for any verdict."
        rests = f"The comparison rests on {subjects}. {why}"
        return rests if pd.notna(row["subjects"]) else "We could not test it."
    if row["verdict"] != rules.OPEN:
        stands = "and stays so" if row["survives_holm"] == "yes" else "but not quite"
        return (
            f"It is clear in {subjects}, {stands} under a stricter rule, which allows for one of "
            "many claims passing by luck."
        )
    if row["published_size"] == rules.RULED_OUT:
        # The deciding comparison may be a condition of ours, for which the paper has no figure.
        where = "" if pd.notna(row["published_margin"]) else f" in {_ruled_out(row)}"
        return f"Our {subjects} allow a small effect, but none as large as the paper's{where}."
    if row["published_size"] == rules.PARTLY_RULED_OUT:
        return (
            f"Our {subjects} allow some of the paper's gains, and rule out a gain as large as its "
            f"own in {_ruled_out(row)}."
        )
    if row["published_size"] == rules.COMPATIBLE:
        words = f"Our {subjects} do not establish the claim, nor rule out any of the paper's gains."
        if (needed := row["subjects_needed"]) > row["subjects"]:
            words += f" To see all that the paper reports would take about {needed:.0f}."
        return words
    return f"Our {subjects} cannot tell."


def _ruled_out(row: pd.Series) -> str:
    """Name the comparisons in which the paper's gain is too large, or count them."""
    names = row["sizes_ruled_out"].split("; ")
    if len(names) > _MOST_NAMED:
        return f"{len(names)} of its comparisons, which `claims.csv` lists"
    return " and ".join(f"“{name}”" for name in names)


def _replication(row: pd.Series, by_cohort: pd.DataFrame) -> str:
    if row["verdict"] == rules.UNTESTABLE or by_cohort.empty:
        return ""
    found = by_cohort[by_cohort["claim"] == row["claim"]].set_index("cohort")["verdict"]
    found = found[found != rules.UNTESTABLE]
    if len(found) < 2:
        return ""
    each = ", ".join(f"“{verdict}” on `{cohort}`" for cohort, verdict in found.items())
    return f" Each cohort alone gives {each}."
