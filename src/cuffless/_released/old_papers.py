"""The papers' figures and experiments, under the names and arguments of earlier releases."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from cuffless._released.stored import variant_of
from cuffless.companion.papers import paper_a, paper_c
from cuffless.companion.papers import paper_b as two_channels
from cuffless.companion.study import Study
from cuffless.companion.verdicts import evidence
from cuffless.companion.verdicts.comparisons import Published
from cuffless.methods.registry import METHODS
from cuffless.methods.tracker_numbers import numbers_without
from cuffless.models.clue_weights import ClueWeights
from cuffless.protocol.choices import AS_WRITTEN, BEST_CHANCE, SCALED_PER_SEQUENCE
from cuffless.protocol.scoring import Estimate

#: A paper's figures by model, inputs and the label of the variant.
ByLabel = dict[tuple[str, str, str], tuple[float, ...]]


def _by_label(table: Published) -> ByLabel:
    return {(one.model, one.inputs, one.label): values for one, values in table.items()}


def _reading(best_chance: bool) -> str:
    return BEST_CHANCE if best_chance else AS_WRITTEN


MODELS = tuple(METHODS)
A_RMSE, A_AVERAGES = _by_label(paper_a.RMSE), _by_label(paper_a.AVERAGES)
B_MAE, B_SPEARMAN, B_SSE = _by_label(two_channels.MAE), two_channels.SPEARMAN, two_channels.SSE
C_RMSE, C_VISITS = _by_label(paper_c.RMSE), paper_c.VISITS


def by_variant(table: ByLabel | None) -> Published | None:
    return {variant_of(*key): values for key, values in table.items()} if table else None


def under_both(table: ByLabel) -> ByLabel:
    best = {evidence.best_chance_of(variant_of(*key)): values for key, values in table.items()}
    return table | _by_label(best)


def paper_a_nnoe(
    study: Study, order: int = 6, delay: int = 1, seed: int = 0, aligned: bool = False
) -> list[Estimate]:
    return paper_a.fit_nnoe(study, _reading(aligned), order, delay, seed)


def paper_a_lstm(study: Study, seed: int = 0, aligned: bool = False) -> list[Estimate]:
    return paper_a.fit_lstm(study, _reading(aligned), seed)


def paper_b(
    study: Study, regressors: int = 3, delay: int = 1, seed: int = 0, aligned: bool = False
) -> list[Estimate]:
    return two_channels.fit_channels(study, _reading(aligned), regressors, delay, seed)


def size_search(
    study: Study, delay: int = 1, seed: int = 0, aligned: bool = False
) -> list[Estimate]:
    return two_channels.search_sizes(study, _reading(aligned), delay, seed)


def fit_tables(study: Study, best_chance: bool = False) -> list[Estimate]:
    # A released notebook would put the row of this ablation into its Tables II and III.
    estimates = paper_c.fit_tables(study, _reading(best_chance))
    return [one for one in estimates if one.ablation != SCALED_PER_SEQUENCE]


def fit_best_chance(study: Study, subjects: Sequence) -> list[Estimate]:
    return paper_c.fit_follow_ups(study, subjects, BEST_CHANCE)


def score_visits(subjects: Sequence, estimates: Sequence[Estimate]) -> pd.DataFrame:
    # A released notebook adds a column of this name itself.
    return paper_c.score_visits(subjects, estimates).drop(columns="reading")


def trained_gradients(estimates: Sequence[Estimate]) -> pd.DataFrame:
    as_written = [one for one in estimates if one.reading == AS_WRITTEN and not one.postprocessing]
    return paper_c.trained_gradients(as_written).rename(columns={"ablation": "variant"})


def untrained_gradients(study: Study) -> pd.DataFrame:
    return paper_c.untrained_gradients(study).rename(columns={"ablation": "variant"})


def prior_without(subject: str | None = None) -> ClueWeights:
    # A released notebook reads only its ``slope``.
    return numbers_without(subject).weights


@dataclass(eq=False)
class Evidence(evidence.Evidence):
    @property
    def nnoe(self) -> pd.DataFrame:
        return paper_a.nnoe_scores(self).query("variant != 'raw'")
