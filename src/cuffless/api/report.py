"""What :func:`cuffless.evaluate` returns."""

from __future__ import annotations

import html
import textwrap
from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from cuffless.protocol import metrics
from cuffless.protocol.metrics import BASELINES, TARGET_NAMES
from cuffless.signals.features import PRESSURES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_FAILURES = 5


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """A model's errors beside the baselines'. Print it, or let Jupyter display it.

    ``scores`` has rows as in ``scores.csv``, for the model, ``hold`` and ``mean``. ``refused``
    gives the gate's reason for each record that was not scored.
    """

    model: str
    source: str
    scores: pd.DataFrame
    refused: dict[str, str]
    settings: str = ""

    @property
    def skill(self) -> dict[str, float]:
        """The model's MAE over the better baseline's, by target. Below 1, the model is better."""
        return {target: float(ratio.value) for target, ratio in self._ratios().items()}

    @property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """Each skill ratio's 95 % interval over subjects, which is NaN for one subject."""
        return {target: (float(r.low), float(r.high)) for target, r in self._ratios().items()}

    @property
    def failures(self) -> dict[str, str]:
        """The cause for each record on which the model failed. It is scored as ``hold`` there."""
        failed = self._own[self._own["status"] == "failed"]
        return dict(zip(failed["record"], failed["failure"], strict=True))

    def plot(self) -> Figure:
        """The error in each record for the model and the baselines, and the skill ratios."""
        from cuffless.plots.scores import report_figure

        ratios = {target: ratio for target, ratio in self._ratios().items() if target != "map"}
        return report_figure(self.scores, self.model, ratios, self.source)

    def __repr__(self) -> str:
        first, *notes = (textwrap.fill(words, 88) for words in self._sentences())
        return "\n".join([first, "", self._table().to_string(col_space=14), "", *notes])

    def _repr_html_(self) -> str:
        first, *notes = (f"<p>{html.escape(words)}</p>" for words in self._sentences())
        return "".join([first, self._table().to_html(border=0), *notes])

    @property
    def _own(self) -> pd.DataFrame:
        return self.scores[self.scores["model"] == self.model]

    def _ratios(self) -> dict[str, metrics.Interval]:
        targets = [target for target in PRESSURES if target in set(self._own["target"])]
        return {t: metrics.skill(self.scores, t, model=self.model) for t in targets}

    def _table(self) -> pd.DataFrame:
        columns = {}
        for target, ratio in self._ratios().items():
            column = {}
            for name in dict.fromkeys([self.model, *BASELINES]):
                mae = metrics.per_record(self.scores, target=target, model=name).mean()
                column[f"MAE of {name} (mmHg)"] = f"{mae:.2f}"
            column["Skill ratio"] = f"{ratio.value:.2f}"
            column["95 % interval"] = (
                f"{ratio.low:.2f} to {ratio.high:.2f}" if ratio.subjects > 1 else "none"
            )
            columns[TARGET_NAMES[target]] = column
        return pd.DataFrame(columns)

    def _sentences(self) -> list[str]:
        own, failures = self._own, self.failures
        records, subjects = own["record"].nunique(), own["subject"].nunique()
        sentences = [
            f"{self.source} Scored: {records} record{'s' * (records != 1)} "
            f"of {subjects} subject{'s' * (subjects != 1)}.",
            "A skill ratio below 1 beats the better baseline, which reads no sensor. "
            f"{self.model} answered {own.groupby('record')['answered'].mean().mean():.1%} of the "
            "scored beats, and hold stands in for any others.",
        ]
        if self.settings:
            sentences.append(self.settings)
        if self.refused:
            counts = Counter(reason.partition(":")[0] for reason in self.refused.values())
            why = ", ".join(f"{reason}: {count}" for reason, count in counts.most_common())
            sentences.append(f"The quality gate refused {len(self.refused)} more ({why}).")
        if wild := list(own.loc[own["status"] == "diverged", "record"].unique()):
            names = ", ".join(wild[:_MOST_FAILURES]) + ", ..." * (len(wild) > _MOST_FAILURES)
            sentences.append(f"It left 0 to 300 mmHg on {len(wild)} of {records}: {names}.")
        if failures:
            sentences.append(f"It failed on {len(failures)} of {records}, scored as hold:")
            sentences += [f"- {name}: {why}" for name, why in failures.items()][:_MOST_FAILURES]
        return sentences
