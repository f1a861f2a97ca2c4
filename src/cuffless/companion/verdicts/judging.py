"""A claim, and the verdicts on a list of claims as the rows of ``claims.csv``."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cuffless.companion.verdicts import rules
from cuffless.companion.verdicts.evidence import Evidence
from cuffless.companion.verdicts.margins import Margin
from cuffless.companion.verdicts.recorded import CLAIM_COLUMNS
from cuffless.errors import Unavailable
from cuffless.protocol.choices import AS_WRITTEN, BEST_CHANCE
from cuffless.protocol.standards import ISO_2_CAVEAT


@dataclass(frozen=True, kw_only=True)
class Claim:
    """What a paper says, where the book tests it, and what is measured to do so.

    Parameters
    ----------
    claim, chapter : str
        Its code, such as ``"A1"``, and the chapter that gives its verdict.
    statement, plain : str
        What it says: in the paper's terms, and as a newcomer would want it told.
    published : str
        The paper's evidence.
    measure : str
        What its margins are, with their unit.
    rule : callable
        Gives its margins under the reading of the evidence.
    reading : str
        What its best chance changes.
    subjects_to_hold : int
        A cohort that is smaller can refute it, and cannot establish it.
    counted : bool
        False for a claim that is true by construction.
    """

    claim: str
    chapter: str
    statement: str
    plain: str
    published: str
    measure: str
    rule: Callable[[Evidence], Iterable[Margin]]
    reading: str = "Nothing."
    subjects_to_hold: int = rules.FEWEST_SUBJECTS
    counted: bool = True


def judge_all(claims: Sequence[Claim], evidence: Evidence) -> pd.DataFrame:
    """A row per claim. The verdict and the numbers are those of the best chance."""
    rows: list[dict[str, Any]] = []
    for claim in claims:
        written = _judged(claim, replace(evidence, reading=AS_WRITTEN))
        # A best chance that drops comparisons keeps their correction, or it would refute sooner.
        best = _judged(claim, replace(evidence, reading=BEST_CHANCE), written.get("comparisons", 1))
        as_written = {
            f"{name}_as_written": written.get(name) for name in ("verdict", "published_size")
        }
        rows.append(vars(claim) | best | as_written)
    counted = [row for row in rows if row["counted"]]
    for row, survives in zip(counted, rules.holm([row["p"] for row in counted]), strict=True):
        if row["verdict"] in (rules.HOLDS, rules.FAILS):
            row["survives_holm"] = "yes" if survives else "no"
    return pd.DataFrame(rows, columns=CLAIM_COLUMNS)


def judge_each_cohort(
    claims: Sequence[Claim], evidence: Evidence, cohorts: Mapping[str, str]
) -> pd.DataFrame:
    """The same for each ``cohort`` alone, given the cohort of each subject."""
    tables = []
    for name in dict.fromkeys(cohorts.values()):
        subjects = [subject for subject, own in cohorts.items() if own == name]
        tables.append(judge_all(claims, replace(evidence, subjects=subjects)).assign(cohort=name))
    return pd.concat(tables or [pd.DataFrame()]).reindex(columns=["cohort", *CLAIM_COLUMNS])


def _judged(claim: Claim, evidence: Evidence, comparisons: int = 1) -> dict[str, Any]:
    """One claim under one reading gives its verdict, and the margin that decides it."""
    try:
        margins = list(claim.rule(evidence))
    except Unavailable as reason:
        return {"verdict": rules.UNTESTABLE, "comparison": str(reason), "p": 1.0}
    verdict, deciding = rules.judge(margins, claim.subjects_to_hold, comparisons)
    finding = deciding.in_words()
    if len(margins) > 1:
        finding = f"of its several comparisons, this one decides: {finding}"
    sizes = rules.too_large(margins)
    row: dict[str, Any] = {
        "measured": deciding.interval.value,
        "low": deciding.interval.low,
        "high": deciding.interval.high,
        "subjects": deciding.interval.subjects,
        "verdict": verdict,
        "comparison": str(deciding.comparison),
        "finding": finding[0].upper() + finding[1:],
        "published_margin": deciding.published,
        "published_size": rules.published_size(margins) or np.nan,
        "sizes_ruled_out": "; ".join(name for name, is_out in sizes.items() if is_out) or np.nan,
        "subjects_needed": rules.subjects_needed(margins),
        "p": rules.p_value(margins, verdict, comparisons),
        "comparisons": sum(not margin.guard for margin in margins),
    }
    if claim.subjects_to_hold > rules.FEWEST_SUBJECTS:
        row["subjects_needed"] = claim.subjects_to_hold
        if (otherwise := rules.judge(margins, comparisons=comparisons)[0]) != verdict:
            row["caveat"] = (
                f"{ISO_2_CAVEAT} Without that count, the verdict would be “{otherwise}”."
            )
    return row
