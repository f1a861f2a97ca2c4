"""Where a run's results hold each table of evidence, so that its claims are judged with no fit."""

from collections.abc import Callable
from typing import cast

import pandas as pd

from cuffless.companion.papers.paper_a.experiments import with_nnoe
from cuffless.companion.study import Study
from cuffless.companion.verdicts.evidence import Evidence
from cuffless.companion.verdicts.recorded import Results
from cuffless.errors import Unavailable
from cuffless.protocol.choices import BEST_CHANCE

#: Gives a table under one reading.
_Reader = Callable[[Results, str], pd.DataFrame]


def stored_evidence(results: Results) -> Evidence:
    """Make the evidence whose tables are read from these results."""
    return Evidence(cast(Study, None), read=lambda name, reading: _READERS[name](results, reading))


def _scores_of(chapter: str) -> _Reader:
    """A chapter publishes both readings, and a rule picks its own by the variant."""
    return lambda results, _: results.scores_of(chapter)


def _kept_by(chapter: str, name: str) -> _Reader:
    """The same for a table that a chapter keeps."""
    return lambda results, _: _numbered(results.kept(chapter, name))


def _numbered(table: pd.DataFrame) -> pd.DataFrame:
    """Orders and layers name their columns by numbers, which a file has as text."""
    return table.rename(columns=lambda name: int(name) if name.isdecimal() else name)


def _four_way(results: Results, reading: str) -> pd.DataFrame:
    lstm = results.scores_of("lstm")
    return with_nnoe(lstm[lstm["model"] != "nnoe"], results.scores_of("nnoe"))


def _correlations(results: Results, reading: str) -> pd.DataFrame:
    column = "at_best" if reading == BEST_CHANCE else "at_zero"
    rows = results.kept("spearman", "sensors")
    return rows.pivot_table(column, ["subject", "record"], "sensor").abs().reset_index()


def _gradients(results: Results, reading: str) -> pd.DataFrame:
    rows = _numbered(results.kept("deeprnn", "gradients"))
    if not (during := rows["when"] == "During training").any():
        raise Unavailable("This run did not measure the gradients during training.")
    return rows[during & (rows["reading"] == reading)].fillna({"ablation": ""})


def _inside(results: Results, reading: str) -> pd.DataFrame:
    rows = results.kept("deeprnn", "inside")
    return rows[rows["reading"] == reading]


def _visits(results: Results, reading: str) -> pd.DataFrame:
    """A model that has only one reading stands in both."""
    scores = results.scores_of("multi_day")
    is_best = scores["reading"] == BEST_CHANCE
    if reading == BEST_CHANCE:
        return scores[is_best | ~scores["model"].isin(scores["model"][is_best])]
    return scores[~is_best]


#: By the name of the function that computes the table.
_READERS: dict[str, _Reader] = {
    "orders": _kept_by("lipschitz", "curves"),
    "order_scores": _kept_by("lipschitz", "networks"),
    "nnoe_scores": _scores_of("nnoe"),
    "four_way_scores": _four_way,
    "channel_scores": _scores_of("double_channel"),
    "size_scores": _kept_by("double_channel", "sizes"),
    "correlations": _correlations,
    "timing": _kept_by("spearman", "timing"),
    "per_beat_scores": _scores_of("deeprnn"),
    "gradients": _gradients,
    "shares_inside": _inside,
    "visit_scores": _visits,
}
