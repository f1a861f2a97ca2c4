"""What the notebooks of earlier releases put on their pages with."""

from collections.abc import Sequence

import pandas as pd

from cuffless._released.old_papers import ByLabel, by_variant
from cuffless._released.stored import with_choices
from cuffless.companion.page import real_patients, summaries, tables
from cuffless.companion.page.display import notice
from cuffless.protocol.metrics import BASELINES


def answer(chapter: str) -> None:
    notice(
        "This notebook asks for its opening answer, which is no longer stored in the package. "
        f"The current chapter “{chapter}” has it. Everything else here runs as before."
    )


def method_names(scores: pd.DataFrame) -> pd.Series:
    reads = ~scores["model"].isin(BASELINES)
    inputs = scores["inputs"].str.upper().where(reads & (scores["inputs"][reads].nunique() > 1), "")
    parts = zip(scores["model"], inputs, scores["variant"], strict=True)
    return pd.Series([", ".join(filter(None, part)) for part in parts], index=scores.index)


def results_table(
    scores: pd.DataFrame,
    metric: str = "mae",
    published: ByLabel | None = None,
    targets: Sequence[str] = ("sbp", "dbp"),
) -> pd.DataFrame:
    scores = with_choices(scores)
    return tables.results_table(scores, metric, by_variant(published), targets, method_names)


def fits_in_words(scores: pd.DataFrame) -> str:
    return tables.fits_in_words(with_choices(scores))


def at_best_chance(scores: pd.DataFrame) -> pd.DataFrame:
    return summaries.at_best_chance(with_choices(scores))


class Recorded(real_patients.Recorded):
    @property
    def scores(self) -> pd.DataFrame:
        """Those notebooks pick NNOE by its inputs and variant, which its linear rival shares."""
        return super().scores.query("model != 'waveform-ridge'")

    def compare(  # type: ignore[override]
        self,
        caption: str,
        metric: str = "mae",
        published: ByLabel | None = None,
        targets: Sequence[str] = ("sbp", "dbp"),
        only: str = "model != ''",
    ) -> None:
        super().compare(caption, metric, by_variant(published), targets, only)
