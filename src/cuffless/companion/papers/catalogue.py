"""The claims of all three papers, and the methods that stand for each in the findings."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from cuffless.companion.papers import paper_a, paper_b, paper_c
from cuffless.companion.verdicts.evidence import Evidence, best_chance_of
from cuffless.companion.verdicts.judging import judge_all, judge_each_cohort
from cuffless.data.cohorts.sources import held_out_subjects
from cuffless.methods.waveforms import ridge_variant
from cuffless.protocol.variants import Variant

CLAIMS = (*paper_a.CLAIMS, *paper_b.CLAIMS, *paper_c.CLAIMS)
#: The claims that are true by construction. They are judged, and not counted.
UNCOUNTED = [claim.claim for claim in CLAIMS if not claim.counted]
#: Errors that differ by less than this are the same in a table with one decimal.
_SAME_MMHG = 0.05


class Scored(NamedTuple):
    """A method, and the chapter that scores it."""

    chapter: str
    variant: Variant

    def rows(self, scores: pd.DataFrame) -> pd.DataFrame:
        return self.variant.rows(scores[scores["chapter"] == self.chapter])


def _both_readings(label: str, chapter: str, as_written: Variant) -> dict[str, Scored]:
    return {
        f"{label}, as written": Scored(chapter, as_written),
        f"{label}, best chance": Scored(chapter, best_chance_of(as_written)),
    }


#: The main methods, by their labels.
HEADLINE = {
    "`hold`: the last 30 calibration beats, no sensor": Scored("beyond", Variant("hold", "none")),
    "`mean`: all calibration beats, no sensor": Scored("beyond", Variant("mean", "none")),
    **_both_readings("Paper A's NNOE", "nnoe", paper_a.NNOE_ECG),
    **_both_readings("Paper B's two-channel NNOE", "double_channel", paper_b.FROM_BOTH),
    "A linear filter, treated as NNOE's best chance": Scored(
        "double_channel", ridge_variant("ecg+ppg")
    ),
    **_both_readings("Paper C's DeepRNN", "deeprnn", paper_c.method("deeprnn-4")),
    "Bayesian ridge, treated as DeepRNN's best chance": Scored(
        "deeprnn", best_chance_of(paper_c.method("blr"))
    ),
    "Poon and Zhang's transit-time model": Scored("features", paper_c.method("poon")),
    "Our `pulse-shape`": Scored("beyond", Variant("pulse-shape", "ecg+ppg")),
}


def judge_claims(evidence: Evidence, cohorts: Mapping[str, str] | None = None) -> pd.DataFrame:
    """The verdicts on the papers' claims, as the rows of ``claims.csv``.

    Given the cohort of each subject, they rest on the held-out ones, if there are any.
    """
    if held_out := held_out_subjects(cohorts or {}):
        evidence = replace(evidence, subjects=held_out)
    return judge_all(CLAIMS, evidence)


def judge_cohorts(evidence: Evidence, cohorts: Mapping[str, str]) -> pd.DataFrame:
    """The same for each ``cohort`` alone, given the cohort of each subject."""
    return judge_each_cohort(CLAIMS, evidence, cohorts)


def headline_scores(scores: pd.DataFrame) -> pd.DataFrame:
    """The rows of the main methods that were run, on the records that all of them have.

    Parts of a run may be of different code, so a record counts only if its test beats were the same
    in all of them. Then ``hold`` has the same number of beats in each, and nearly the same error.
    """
    parts = [rows for method in HEADLINE.values() if len(rows := method.rows(scores))]
    shared = set.intersection(*(set(part["record"]) for part in parts))
    hold = scores[scores["chapter"].isin([part["chapter"].iloc[0] for part in parts])]
    hold = hold.query("model == 'hold' and target == 'sbp'").groupby("record")[["n", "mae"]]
    spread = hold.max() - hold.min()
    shared -= set(spread.index[(spread["n"] > 0) | (spread["mae"] > _SAME_MMHG)])
    return pd.concat(part[part["record"].isin(shared)] for part in parts)


def headline_methods(scores: pd.DataFrame) -> dict[str, Variant]:
    """Those of the main methods that were run, by their labels."""
    return {label: one.variant for label, one in HEADLINE.items() if len(one.rows(scores))}
