"""A row of ``claims.csv`` as a newcomer would want it told."""

import pandas as pd

from cuffless._words import counted
from cuffless.companion.papers.catalogue import CLAIMS
from cuffless.companion.verdicts import rules

_CLAIMS = {claim.claim: claim for claim in CLAIMS}


def claim_in_words(row: pd.Series, by_cohort: pd.DataFrame) -> str:
    """The claim, what we saw, how sure we are, and whether the reading mattered."""
    claim, written = _CLAIMS[row["claim"]], row["verdict_as_written"]
    opening = f"**{claim.claim}. “{claim.plain}.”**"
    seen = (
        row["finding"] if pd.notna(row["finding"]) else "The experiment was not run, or it failed."
    )
    if not claim.counted:
        return f"{opening} Not counted: the limits are drawn so that this is true of any model."
    reading = (
        "No. As written, the verdict is the same."
        if written == row["verdict"]
        else f"Yes. As written, the verdict is “{written}”. The best chance differs in this: "
        f"{row['reading']}"
    )
    return (
        f"{opening} Verdict: **{row['verdict']}**.\n\n"
        f"- *What we saw.* {seen}\n"
        f"- *How sure we are.* {_sureness(row)}{_replication(row, by_cohort)}\n"
        f"- *Did our reading of the paper matter?* {reading}"
    )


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
    if row["published_size"] == "ruled out":
        return f"Our {subjects} allow a small effect, but none as large as the paper's."
    if row["published_size"] == "compatible":
        words = f"Our {subjects} allow both no effect and the paper's."
        if (needed := row["subjects_needed"]) > row["subjects"]:
            words += f" To see all that the paper reports would take about {needed:.0f}."
        return words
    return f"Our {subjects} cannot tell."


def _replication(row: pd.Series, by_cohort: pd.DataFrame) -> str:
    if row["verdict"] == rules.UNTESTABLE:
        return ""
    found = by_cohort[by_cohort["claim"] == row["claim"]].set_index("cohort")["verdict"]
    first, second = found["icu"], found["icu-test"]
    if first == second == row["verdict"]:
        return " Each of our two groups of intensive-care patients gives the same verdict alone."
    return f" Our two groups of intensive-care patients, each alone, give “{first}” and “{second}”."
