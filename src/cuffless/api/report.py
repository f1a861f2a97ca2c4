"""What :func:`cuffless.evaluate` and :func:`cuffless.score` return."""

from __future__ import annotations

import html
import textwrap
from collections import Counter
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cuffless._words import counted
from cuffless.errors import CufflessError
from cuffless.protocol import metrics, standards
from cuffless.protocol.choices import LINE
from cuffless.protocol.metrics import BASELINES, TARGET_NAMES, Interval
from cuffless.protocol.predictions import inside_bounds
from cuffless.signals.features import PRESSURES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BOTH = ("sbp", "dbp")
#: A printed report names at most so many records, and has lines of this width.
_MOST_NAMES, _WIDTH = 5, 88


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """The errors of one or more models beside the baselines'. Print it, or let Jupyter display it.

    After an arterial line, errors are averaged within a record and then across records. Otherwise
    each subject counts once. Intervals are of 95 %, and come from resampling subjects.

    Attributes
    ----------
    model : str
        The first model's name. ``skill``, ``intervals``, ``failures`` and ``plot`` are about it.
    calibration : str
        The question that the report answers.
    scores : pandas.DataFrame
        Rows as in ``scores.csv``, for the models and the baselines.
    predictions : pandas.DataFrame
        A row per model or baseline and scored beat or window: ``model``, ``subject``, ``record``,
        ``time_s``, ``sbp``, ``dbp``, ``sbp_estimate`` and ``dbp_estimate``, and any intervals. The
        baseline stands in where ``answered`` is False. ``seed`` tells repeats apart: the starting
        times of the readings, or the trainings of a network.
    refused : dict
        The quality gate's reason for each record that was not scored.
    """

    model: str
    source: str
    scores: pd.DataFrame
    refused: dict[str, str]
    _: KW_ONLY
    predictions: pd.DataFrame = field(default_factory=pd.DataFrame)
    calibration: str = LINE
    baselines: tuple[str, ...] = BASELINES
    notes: tuple[str, ...] = ()

    @property
    def skill(self) -> dict[str, float]:
        """The model's MAE over the better baseline's, by target. Below 1, the model is better."""
        return {target: float(ratio.value) for target, ratio in self._ratios(self.model).items()}

    @property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """Each skill ratio's 95 % interval over subjects, which is NaN for one subject."""
        ratios = self._ratios(self.model)
        return {target: (float(ratio.low), float(ratio.high)) for target, ratio in ratios.items()}

    @property
    def failures(self) -> dict[str, str]:
        """The cause for each record on which the model failed. The baseline stands in there."""
        return self._failures(self.model)

    def table(self) -> pd.DataFrame:
        """The results as a paper would print them, with a row per ``model`` and ``target``.

        The columns are ``subjects``, ``mae``, the ``bias`` and ``sd`` of all errors pooled (in
        mmHg), ``skill`` with ``skill_low`` and ``skill_high``, the ``coverage`` of any intervals,
        and a grade under each validation standard. A grade is no certificate. The baseline that
        skill is measured against has the skill 1, and no interval.
        """
        rows = {}
        for name in self._names():
            own, ratios = self._rows(name), self._ratios(name)
            # Repeats are the same beats again, and no more evidence for a standard.
            once = own[own["seed"] == own["seed"].min()]
            for target in (target for target in _BOTH if target in ratios):
                error, ratio = own[f"{target}_estimate"] - own[target], ratios[target]
                is_yardstick = name in self._rivals() and ratio.value < 1 + metrics.NO_ERROR
                rows[name, target] = {
                    "subjects": ratio.subjects,
                    "mae": self._errors(name, target).mean(),
                    "bias": error.mean(),
                    "sd": error.std(),
                    "skill": ratio.value,
                    "skill_low": np.nan if is_yardstick else ratio.low,
                    "skill_high": np.nan if is_yardstick else ratio.high,
                    "coverage": inside_bounds(own, target).mean(),
                    **standards.grades(once.dropna(subset=[target, f"{target}_estimate"]), target),
                }
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["model", "target"])
        return table if table["coverage"].notna().any() else table.drop(columns="coverage")

    def compare(self, a: str, b: str) -> pd.DataFrame:
        """The MAE of the model ``a`` minus that of ``b``, in mmHg. Below 0, ``a`` is better.

        There is a row per ``target``: the ``difference``, its paired 95 % interval from ``low`` to
        ``high``, and the number of ``subjects``. Either name may be a baseline's.
        """
        rows = {}
        shared = [target for target in self._targets(a) if target in self._targets(b)]
        for target in (target for target in _BOTH if target in shared):
            found = metrics.interval((self._errors(a, target) - self._errors(b, target)).dropna())
            rows[target] = (found.value, found.low, found.high, found.subjects)
        columns = ["difference", "low", "high", "subjects"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("target")

    def plot(self) -> Figure:
        """The model's error against each baseline's, in each record or subject."""
        from cuffless.plots.report_figures import errors_figure

        ratios = {t: ratio for t, ratio in self._ratios(self.model).items() if t in _BOTH}
        errors = {
            target: {name: self._errors(name, target) for name in (self.model, *self.baselines)}
            for target in ratios
        }
        unit = "record" if self.calibration == LINE else "subject"
        return errors_figure(errors, self.model, ratios, unit, self.source)

    def bland_altman(self, model: str | None = None) -> Figure:
        """A Bland–Altman plot of a model, by default the first.

        Its limits of agreement allow for repeated measures, and stand beside the baselines'.
        """
        from cuffless.plots.report_figures import agreement_figure

        model = model or self.model
        targets = [target for target in _BOTH if target in self._targets(model)]
        rows = {name: self._rows(name) for name in (model, *self.baselines)}
        return agreement_figure(rows, targets, self.source)

    def __repr__(self) -> str:
        first, *notes = (textwrap.fill(words, _WIDTH) for words in self._sentences())
        return "\n".join([first, "", self._overview().to_string(col_space=14), "", *notes])

    def _repr_html_(self) -> str:
        first, *notes = (f"<p>{html.escape(words)}</p>" for words in self._sentences())
        return "".join([first, self._overview().to_html(border=0), *notes])

    def _names(self) -> list[str]:
        """The models come first, in the order in which they were given, and then the baselines."""
        return list(self.predictions["model"].unique())

    def _models(self) -> list[str]:
        return [name for name in self._names() if name == self.model or name not in self.baselines]

    def _rows(self, name: str) -> pd.DataFrame:
        return self.predictions[self.predictions["model"] == name]

    def _scores(self, name: str) -> pd.DataFrame:
        scores = self.scores[self.scores["model"] == name]
        if scores.empty:
            raise CufflessError(
                f"The report has no {name!r}: choose from {', '.join(self._names())}."
            )
        return scores

    def _targets(self, name: str) -> list[str]:
        scored = set(self._scores(name)["target"])
        return [target for target in PRESSURES if target in scored]

    def _errors(self, name: str, target: str) -> pd.Series:
        """Give the MAE of each unit that counts once: a record, or else a subject."""
        scores = self._scores(name)
        by_record = scores[scores["target"] == target].groupby(["subject", "record"])["mae"].mean()
        return by_record if self.calibration == LINE else by_record.groupby("subject").mean()

    def _rivals(self) -> tuple[str, ...]:
        """A skill ratio is against the better of these."""
        return self.baselines

    def _ratios(self, name: str) -> dict[str, Interval]:
        return {
            target: metrics.ratio(
                self._errors(name, target), *(self._errors(one, target) for one in self._rivals())
            )
            for target in self._targets(name)
            if all(target in self._targets(rival) for rival in self._rivals())
        }

    def _failures(self, name: str) -> dict[str, str]:
        failed = self._scores(name).query("status == 'failed'")
        return dict(zip(failed["record"], failed["failure"], strict=True))

    def _overview(self) -> pd.DataFrame:
        """The printed table has each MAE, and then each model's skill."""
        cells: dict[str, dict[str, str]] = {}
        for name in self._names():
            errors = {t: f"{self._errors(name, t).mean():.2f}" for t in self._targets(name)}
            cells[f"MAE of {name} (mmHg)"] = errors
        for name in self._models():
            whose = f" of {name}" if len(self._models()) > 1 else ""
            ratios = self._ratios(name).items()
            cells[f"Skill ratio{whose}"] = {
                target: f"{r.value:.2f}" if np.isfinite(r.value) else "none" for target, r in ratios
            }
            cells[f"95 % interval{whose}"] = {
                target: f"{r.low:.2f} to {r.high:.2f}" if np.isfinite(r.high) else "none"
                for target, r in ratios
            }
        given = {target for name in self._models() for target in self._targets(name)}
        table = pd.DataFrame(cells).T.reindex(columns=[t for t in PRESSURES if t in given])
        return table.fillna("").rename(columns=TARGET_NAMES)

    def _sentences(self) -> list[str]:
        """The first sentence stands above the table, and the others below it."""
        records, subjects = self._scores(self.model)[["record", "subject"]].nunique()
        scored = f"Scored: {counted(records, 'record')} of {counted(subjects, 'subject')}."
        question, *settings = self.notes or ("",)
        sentences = [
            f"{self.source} {scored} {question}",
            "A skill ratio below 1 beats the better baseline, which reads no sensor.",
            *settings,
        ]
        for name in self._models():
            sentences += self._conduct(name)
        if self.refused:
            counts = Counter(reason.partition(":")[0] for reason in self.refused.values())
            why = ", ".join(f"{reason}: {count}" for reason, count in counts.most_common())
            sentences.append(f"The quality gate refused {len(self.refused)} more ({why}).")
        return sentences

    def _conduct(self, name: str) -> list[str]:
        """Say how much a model answered, what its intervals cover, and where it went wrong."""
        own, stand_in = self._scores(name), self.baselines[0]
        records, units = own["record"].nunique(), "beats" if self.calibration == LINE else "windows"
        sentences = [
            f"{name} answered {own.groupby('record')['answered'].mean().mean():.1%} of the scored "
            f"{units}, and {stand_in} stands in for any others."
        ]
        coverage = pd.Series({t: inside_bounds(self._rows(name), t).mean() for t in _BOTH}).dropna()
        if len(coverage):
            shares = " and ".join(f"{share:.0%} for {t.upper()}" for t, share in coverage.items())
            sentences.append(f"Its intervals cover {shares}.")
        if wild := list(own.loc[own["status"] == "diverged", "record"].unique()):
            names = ", ".join([*wild[:_MOST_NAMES], "..."] if len(wild) > _MOST_NAMES else wild)
            sentences.append(f"It left 0 to 300 mmHg on {len(wild)} of {records}: {names}.")
        if failures := self._failures(name):
            sentences.append(f"It failed on {len(failures)} of {records}, scored as {stand_in}:")
            sentences += [f"- {record}: {why}" for record, why in failures.items()][:_MOST_NAMES]
        return sentences
