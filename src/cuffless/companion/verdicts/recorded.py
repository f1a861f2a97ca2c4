"""The recorded run, and whether a new run agrees with it."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cuffless._released.stored import with_choices
from cuffless.data.cohorts.sources import HELD_OUT
from cuffless.errors import Unavailable
from cuffless.folders import sources_folder
from cuffless.protocol.metrics import METHOD
from cuffless.protocol.variants import CHOICES

#: A method's mean MAE agrees if it is within this share, or this many mmHg, of the recorded one.
#: Training amplifies the rounding differences between processors, so equality is too much to ask.
TOLERANCE_SHARE, TOLERANCE_MMHG = 0.1, 0.3
ABSENT = "The recorded run has no {}. `make record` makes a new one."
CLAIM_COLUMNS = [
    *("claim", "published", "measured", "low", "high", "verdict", "statement", "measure"),
    *("comparison", "published_margin", "subjects", "chapter", "reading", "verdict_as_written"),
    *("published_size", "subjects_needed", "survives_holm", "caveat", "finding"),
    *("published_size_as_written", "sizes_ruled_out"),
]


@dataclass(frozen=True, eq=False)
class Results:
    """The tables of a ``results`` folder. What an earlier release did not write is empty."""

    scores: pd.DataFrame
    claims: pd.DataFrame
    run: dict[str, Any]
    cohort_claims: pd.DataFrame = field(default_factory=pd.DataFrame)
    folder: Path = Path()

    def part(self, chapter: str) -> dict[str, Any]:
        """How a chapter was run."""
        return part_of(self.run, chapter)

    def scores_of(self, chapter: str) -> pd.DataFrame:
        """The rows that a chapter published."""
        rows = self.scores[self.scores["chapter"] == chapter]
        if rows.empty:
            raise Unavailable(ABSENT.format(f"scores of {chapter}"))
        return rows

    def kept(self, chapter: str, name: str) -> pd.DataFrame:
        """A table that a chapter kept."""
        file = self.folder / "chapters" / f"{chapter}-{name}.csv"
        if not file.is_file():
            raise Unavailable(ABSENT.format(file.name))
        return read_table(file)


def part_of(run: dict[str, Any], chapter: str) -> dict[str, Any]:
    """Describe a chapter's run. Only a ``run.json`` with ``parts`` tells the chapters apart."""
    return run | run.get("parts", {}).get(chapter, {})


def recorded_folder() -> Path:
    """The folder that holds the results of the recorded run."""
    return sources_folder() / "book" / "recorded"


def read_table(file: Path) -> pd.DataFrame:
    """A stored table. Names stay text even where they look like numbers."""
    names = ("record", "subject", "variant", "failure", "cohort", *CHOICES)
    table = pd.read_csv(file, dtype=dict.fromkeys(names, str), low_memory=False)
    return with_choices(table) if {"model", "inputs", "variant"} <= set(table) else table


def read_results(folder: Path) -> Results:
    """Open a ``results`` folder of this release or of an earlier one."""
    if not (folder / "run.json").is_file():
        raise Unavailable("There is no recorded run. `make record` makes one.")
    scores = read_table(folder / "scores.csv")
    run = json.loads((folder / "run.json").read_text(encoding="utf-8"))
    if "cohort" not in scores:
        scores["cohort"] = run.get("source")
    claims = pd.read_csv(folder / "claims.csv")
    claims = claims.reindex(columns=list(dict.fromkeys([*claims, *CLAIM_COLUMNS])))
    file = folder / "cohort_claims.csv"
    by_cohort = pd.read_csv(file) if file.is_file() else pd.DataFrame()
    return Results(scores, claims, run, by_cohort, folder)


def agreement(scores: pd.DataFrame, claims: pd.DataFrame, recorded: Path) -> str:
    """One line that compares the mean MAEs and the verdicts of the chapters that were run."""
    before, by = read_results(recorded), ["chapter", "calibration", *METHOD, "target"]
    scores = with_choices(scores) if len(scores) else before.scores[:0]
    new, old = (table.groupby(by)["mae"].mean() for table in (scores, before.scores))
    old = old[old.index.get_level_values("chapter").isin(scores["chapter"])]
    new, old = new.astype(float).align(old)
    if new.empty:
        return "This run has no scores to compare with the recorded run."
    close = (new - old).abs() <= np.maximum(TOLERANCE_SHARE * old, TOLERANCE_MMHG)
    earlier = dict(zip(before.claims["claim"], before.claims["verdict"], strict=True))
    changed = [row.claim for row in claims.itertuples() if row.verdict != earlier.get(row.claim)]
    return (
        f"This run {'agrees' if close.all() and not changed else 'differs'} "
        f"{'with' if close.all() and not changed else 'from'} the recorded run: "
        f"{close.sum()} of {len(close)} mean MAEs are within {TOLERANCE_SHARE:.0%} or "
        f"{TOLERANCE_MMHG} mmHg, and {len(claims) - len(changed)} of {len(claims)} verdicts are "
        f"the same{' (not ' + ', '.join(changed) + ')' if changed else ''}."
    )


def final_test(scores: pd.DataFrame) -> pd.DataFrame:
    """The rows of the held-out cohorts. All rows if there are none."""
    untouched = scores.get("cohort", pd.Series(index=scores.index)).isin(HELD_OUT)
    return scores[untouched] if untouched.any() else scores
