"""One chapter's part of the recorded run, for its section "On real patients"."""

from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from cuffless.companion.page.claim_words import claim_in_words
from cuffless.companion.page.display import notice, say, show_png
from cuffless.companion.page.html_table import table
from cuffless.companion.page.tables import brief, results_table
from cuffless.companion.verdicts import rules
from cuffless.companion.verdicts.comparisons import Published
from cuffless.companion.verdicts.recorded import ABSENT, read_results, recorded_folder
from cuffless.errors import Unavailable
from cuffless.protocol.metrics import BASELINES, skill


class Recorded:
    """Set ``this_build`` to the chapter's own scores, to show them beside the recorded ones."""

    def __init__(self, chapter: str, data: str = "") -> None:
        self.chapter, self.simulated = chapter, data == "simulated"
        self.results = read_results(recorded_folder())
        self.this_build: pd.DataFrame | None = None

    @property
    def scores(self) -> pd.DataFrame:
        """The rows that the chapter published in the recorded run."""
        return self.results.scores_of(self.chapter)

    @property
    def part(self) -> dict[str, Any]:
        """The ``source``, ``profile`` and ``date`` with which the chapter was recorded."""
        return self.results.part(self.chapter)

    def answer(self, words: Callable[["Recorded"], str]) -> None:
        """Open a chapter with the answer that ``words`` computes, or say why there is none yet."""
        try:
            found = words(self)
        except Unavailable as reason:
            found = str(reason)
        say(f"> **The answer on real patients.** {' '.join(found.split())}")

    def yes_or_no(self, claim: str) -> str:
        """The verdict on a claim, as the first word of an answer."""
        verdict = self.results.claims.set_index("claim")["verdict"][claim]
        return {rules.HOLDS: "Yes", rules.FAILS: "No"}.get(verdict, "Not clearly")

    def kept(self, name: str) -> pd.DataFrame:
        """A table that the chapter gave to :func:`keep`."""
        return self.results.kept(self.chapter, name)

    def show(self, name: str) -> None:
        """A figure that the chapter kept. Its label is ``fig-CHAPTER-real_NAME``."""
        file = recorded_folder() / "chapters" / f"{self.chapter}-{name}.png"
        if not file.is_file():
            return notice(ABSENT.format(file.name))
        about = pd.read_csv(file.with_name("figures.csv"), index_col="file").loc[file.name]
        caption = f"Real patients, from the recorded run. {about['caption']}"
        show_png(file.read_bytes(), caption, about["alt"], f"real_{name}")

    def compare(
        self,
        caption: str,
        metric: str = "mae",
        published: Published | None = None,
        targets: Sequence[str] = ("sbp", "dbp"),
        only: str = "model != ''",
    ) -> None:
        """A table of the methods that the query ``only`` picks, the paper and the baselines."""

        def tabled(scores: pd.DataFrame) -> pd.DataFrame:
            rows = scores[scores.eval(only) | scores["model"].isin(BASELINES)]
            return results_table(rows, metric, published, targets)

        real, ratio = tabled(self.scores), "Skill ratio (of MAE)"
        parts = {f"{metric.upper()} (mmHg)": real[metric.upper()]}
        parts |= {"Paper": real["Paper"]} if published else {}
        parts[ratio] = real[ratio]
        if self.this_build is not None:
            build = "simulation" if self.simulated else "this build"
            parts[f"Ratio in {build}"] = tabled(self.this_build)[ratio].reindex(real.index)
        table(pd.concat(parts, axis=1), f"Real patients: {self.count()}. {caption}")

    def contrast(self, label: str, why: str, **method: str) -> None:
        """If the simulation gives a method another SBP ratio than the patients allow, say why."""
        if not self.simulated or self.this_build is None:
            return
        if not (self.scores[list(method)] == pd.Series(method)).all(axis=1).any():
            return notice(ABSENT.format(f"scores of {label}"))
        real, own = (skill(scores, "sbp", **method) for scores in (self.scores, self.this_build))
        agrees = real.low <= own.value <= real.high
        say(
            f"**The simulation {'is in line with this' if agrees else 'disagrees'}.** There, "
            f"{label} has an SBP ratio of {own.value:.2f}, which lies "
            f"{'inside' if agrees else 'outside'} the patients' 95 % interval: {brief(real)}. "
            f"{'' if agrees else ' '.join(why.split())}"
        )

    def verdicts(self, *claims: str) -> None:
        """The recorded verdicts on these claims, or else on the chapter's, in plain words."""
        rows = self.results.claims
        rows = rows[rows["claim"].isin(claims) if claims else rows["chapter"] == self.chapter]
        cohorts = self.results.cohort_claims
        if not claims:
            say(
                "Here is what that means for the paper's claims. Each verdict is that of its best "
                "chance, and rests on 95 % intervals over subjects. The chapter *Findings* has "
                "the rules."
            )
        say("\n\n".join(claim_in_words(row, cohorts) for _, row in rows.iterrows()))

    def count(self) -> str:
        records, subjects = self.scores[["record", "subject"]].nunique()
        return f"{records} records of {subjects} subjects"
