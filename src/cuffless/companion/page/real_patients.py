"""One chapter's part of the recorded run, for its section "On real patients"."""

import sys
from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from cuffless._words import counted
from cuffless.companion.page.claim_words import claim_in_words, verdict_rows
from cuffless.companion.page.display import notice, say, show_png
from cuffless.companion.page.labelled import Page
from cuffless.companion.page.links import link
from cuffless.companion.page.tables import brief, results_table
from cuffless.companion.verdicts import rules
from cuffless.companion.verdicts.comparisons import Published
from cuffless.companion.verdicts.recorded import ABSENT, read_results, recorded_folder
from cuffless.errors import Unavailable
from cuffless.protocol.metrics import BASELINES, skill


class Recorded:
    """What the recorded run stored of a chapter.

    ``say``, ``table`` and ``draw`` are the ``say``, ``table`` and ``show`` of a :class:`Page` for
    that run's data. Set ``this_build`` to the chapter's own scores, for :meth:`contrast`.
    """

    def __init__(self, chapter: str, data: str = "") -> None:
        self.chapter, self.simulated = chapter, data == "simulated"
        self.results = read_results(recorded_folder())
        self.this_build: pd.DataFrame | None = None
        page = Page(self.part["source"])
        self.origin, self.say, self.table, self.draw = page.origin, page.say, page.table, page.show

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
        found = " ".join(found.split())
        if "best chance" in found:
            found += " (A model's *best chance* fills the gaps in its paper in its favour.)"
        say(f"> **The answer on real patients.** {found}")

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
        caption = f"{self.origin}. {about['caption'].removeprefix(f'{self.origin}. ')}"
        show_png(file.read_bytes(), caption, about["alt"], f"real_{name}")

    def compare(
        self,
        caption: str,
        metric: str = "mae",
        published: Published | None = None,
        targets: Sequence[str] = ("sbp", "dbp"),
        only: str = "model != ''",
        name: str = "",
    ) -> None:
        """A table of the methods that the query ``only`` picks, the paper and the baselines."""
        rows = self.scores[self.scores.eval(only) | self.scores["model"].isin(BASELINES)]
        found, ratio = results_table(rows, metric, published, targets), "Skill ratio (of MAE)"
        # The ratio comes first, so that a phone shows it without scrolling.
        parts = {ratio: found[ratio], f"{metric.upper()} (mmHg)": found[metric.upper()]}
        parts |= {"Paper": found["Paper"]} if published else {}
        wild = rows[rows["status"] == "diverged"].groupby("model")["record"].nunique()
        for model, count in wild.items():
            caption += f" {model} went outside 0–300 mmHg in {counted(count, 'record')}."
        self.table(pd.concat(parts, axis=1), f"{self.count()}. {caption}", name=name)

    def contrast(self, label: str, why: str, **method: str) -> None:
        """If the simulation gives a method another SBP ratio than the patients allow, say why."""
        if not self.simulated or self.this_build is None:
            return
        if not (self.scores[list(method)] == pd.Series(method)).all(axis=1).any():
            return notice(ABSENT.format(f"scores of {label}"))
        real, own = (skill(scores, "sbp", **method) for scores in (self.scores, self.this_build))
        agrees = real.low <= own.value <= real.high
        say(
            f"**Simulated, beside real patients.** In the simulation, {label} has an SBP ratio of "
            f"{own.value:.2f}, which lies "
            f"{'inside' if agrees else 'outside'} the patients' 95 % interval: {brief(real)}. "
            f"{'' if agrees else ' '.join(why.split())}"
        )

    def verdicts(self, *claims: str) -> None:
        """A row for each of the chapter's claims, or else these claims in words."""
        rows = self.results.claims
        if claims:
            chosen = rows[rows["claim"].isin(claims)].iterrows()
            cohorts = self.results.cohort_claims
            return self.say("\n\n".join(claim_in_words(row, cohorts) for _, row in chosen))
        found, anchors = verdict_rows(rows[rows["chapter"] == self.chapter])
        self.table(
            found,
            """The verdicts on the paper's claims. That at the best chance counts. Each claim
            links to a few sentences on what we saw.""",
            links={words: f"findings.html#{anchor}" for words, anchor in anchors.items()},
        )

    def verdict(self, claim: str, verdict: str, table: str, words: str, true: bool = True) -> None:
        """Tell one verdict in ``words`` that were written about the recorded run.

        They stand only while that run gives this ``verdict``, and while ``true`` is. Otherwise the
        page gets computed sentences, and the build a warning. ``table`` is the ``name`` of the
        table that shows it, in the claim's chapter.
        """
        row = self.results.claims.set_index("claim", drop=False).loc[claim]
        [(statement, anchor)] = verdict_rows(row.to_frame().T)[1].items()
        told = f"**{statement}.** *{row['verdict'].capitalize()}.* {' '.join(words.split())}"
        if row["verdict"] != verdict or not true:
            print(f"The recorded run no longer bears out the words on {claim}.", file=sys.stderr)
            told = claim_in_words(row, self.results.cohort_claims)
        label = f"tab-{row['chapter']}-{table}".replace("_", "-")
        evidence = link(f"{self.origin}: see the table.", f"{row['chapter']}.html#{label}")
        say(f'<span id="{anchor}"></span>{told} {evidence}')

    def count(self) -> str:
        records, subjects = self.scores[["record", "subject"]].nunique()
        return f"{records} records of {subjects} subjects"
