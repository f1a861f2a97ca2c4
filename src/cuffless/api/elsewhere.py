"""Predictions that were made anywhere, set beside three rivals that read no sensor."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cuffless._progress import progress
from cuffless._words import counted, listed
from cuffless.api.report import Report
from cuffless.data.prediction_tables import read_predictions
from cuffless.errors import CufflessError
from cuffless.methods.own import looks_swapped
from cuffless.protocol import metrics, scoring
from cuffless.protocol.choices import CUFF, LINE, NONE
from cuffless.protocol.metrics import NO_ERROR, TARGET_NAMES, Interval
from cuffless.protocol.predictions import score_rows
from cuffless.protocol.rivals import RIVALS, rival_estimates, shared_rows, within_subjects
from cuffless.protocol.variants import CHOICES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BOTH = ("sbp", "dbp")
_RIVAL_WORDS = {
    "others": "the other subjects' median (others)",
    "first": "each subject's first reference, held (first)",
    "own_mean": "each subject's own mean (own_mean)",
}
_BEATS = "clearly beats"
#: Below this correlation, estimates account for under a quarter of the changes within a person.
_WEAK_R = 0.5
#: A pressure with a smaller SD within subjects, in mmHg, is too steady to show tracking: holding a
#: reading would then meet the standards' limit on the SD of errors by itself.
_STEADY_SD_MMHG = 5.0


def score(predictions: Any, calibration: str = CUFF) -> ScoreReport:
    """Score a table of predictions that were made anywhere.

    Parameters
    ----------
    predictions : pandas.DataFrame or path
        With the columns ``subject``, ``sbp``, ``dbp``, ``sbp_estimate`` and ``dbp_estimate`` in
        mmHg, and perhaps ``time_s``, ``record`` and ``model``. Without ``time_s``, the rows are in
        time order. A bad row, or one with no estimate, is left out, for the rivals too.
    calibration : {"cuff", "none"}
        Whether the model was told any pressure of the person. That sets the rival of its skill
        ratio: ``first`` or ``others``.

    Returns
    -------
    ScoreReport
    """
    if isinstance(calibration, str) and calibration == LINE:
        raise CufflessError(
            "A table of predictions does not hold the arterial line that the model learned from: "
            "choose the calibration 'cuff', which stands for any pressure of the person, or give "
            "the model itself to evaluate."
        )
    if not isinstance(calibration, str) or calibration not in (CUFF, NONE):
        raise CufflessError(
            f"Unknown calibration {calibration!r:.60}: choose 'cuff' for a model that was told any "
            "pressure of the person, or 'none'."
        )
    with progress("score"):
        table, notes = read_predictions(predictions)
        _refuse_swapped(table)
        models, left_out = shared_rows(table)
        first = next(iter(models.values()))
        if calibration == NONE and first["subject"].nunique() < 2:
            raise CufflessError(
                "The rival of a model with no calibration is the other subjects' median, and there "
                "is one subject: add others, or use the calibration 'cuff'."
            )
        models = {f"your {name}" if name in RIVALS else name: one for name, one in models.items()}
        rivals = rival_estimates(list(models.values()))
        tables = {
            name: one.assign(seed=np.int8(0), answered=True)
            for name, one in (models | rivals).items()
        }
        scores = pd.concat(_scores(name, rows, name in rivals) for name, rows in tables.items())
        stacked = pd.concat(tables.values(), ignore_index=True)
        codes = np.repeat(np.arange(len(tables), dtype=np.int32), list(map(len, tables.values())))
        stacked.insert(0, "model", pd.Categorical.from_codes(codes, list(tables)))
    if left_out:
        notes.append(
            f"Left out, for every model and rival alike: {counted(left_out, 'row')} without a "
            "usable reference or estimate."
        )
    return ScoreReport(
        next(iter(models)),
        "Predictions that were made elsewhere.",
        scores.assign(calibration=calibration).reset_index(drop=True),
        {},
        predictions=stacked,
        calibration=calibration,
        baselines=tuple(rivals),
        notes=tuple(notes),
        left_out=left_out,
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ScoreReport(Report):
    """A :class:`~cuffless.api.report.Report` whose baselines are the three rivals.

    Its ``scores`` have a row per subject, and ``plot`` draws its two questions.
    """

    left_out: int = 0

    @property
    def summary(self) -> dict[str, Any]:
        """What ``cuffless score --json`` prints. An unknown value is None."""
        rows = self._rows(self.model)
        found: dict[str, Any] = {
            "model": self.model,
            "calibration": self.calibration,
            "subjects": int(rows["subject"].nunique()),
            "rows": len(rows),
            "left_out": self.left_out,
        }
        for target, ratio in self._ratios(self.model).items():
            error, changes = (
                rows[f"{target}_estimate"] - rows[target],
                within_subjects(rows, target),
            )
            figures = {
                "mae": self._errors(self.model, target).mean(),
                "bias": error.mean(),
                "sd": error.std(),
                **{
                    rival: self._errors(rival, target).mean() if rival in self.baselines else np.nan
                    for rival in RIVALS
                },
                "within_subject_r": changes.r.value,
                "within_subject_sd": changes.reference_sd,
                "skill": ratio.value,
            }
            found[target] = {k: float(v) if np.isfinite(v) else None for k, v in figures.items()}
        return found | {"warnings": self.warnings}

    @property
    def warnings(self) -> list[str]:
        """What the figures show and what they cannot, in plain sentences."""
        sentences = []
        for target in self._targets(self.model):
            sentences += [self._against_rivals(target), self._following(target)]
            sentences += self._against_records(target)
        return [*sentences, *self._doubts(), *self.notes]

    def plot(self) -> Figure:
        """The errors beside the rivals', and the estimated changes against the true ones."""
        from cuffless.plots.report_figures import rivals_figure

        errors, changes = {}, {}
        for target in self._targets(self.model):
            names = [name for name in self._names() if target in self._targets(name)]
            errors[target] = {name: metrics.interval(self._errors(name, target)) for name in names}
            found = within_subjects(self._rows(self.model), target)
            changes[target] = (found.reference, found.estimate)
        return rivals_figure(errors, changes, self.model, self.source)

    def _rivals(self) -> tuple[str, ...]:
        return ("others",) if self.calibration == NONE else ("first",)

    def _sentences(self) -> list[str]:
        rows = self._rows(self.model)
        question = (
            'With the calibration "none", the skill ratio is against others.'
            if self.calibration == NONE
            else 'With the calibration "cuff", the skill ratio is against first.'
        )
        scored = f"{counted(len(rows), 'row')} of {counted(rows['subject'].nunique(), 'subject')}"
        return [f"{self.source} Scored: {scored}. {question}", *self.warnings]

    def _standing(self, rival_errors: pd.Series, target: str) -> str:
        """Judge the model by the ratio of the errors, as its skill and that interval do."""
        ratio = metrics.ratio(self._errors(self.model, target), rival_errors)
        if np.isnan(ratio.value):
            return "cannot be compared with a rival that has no error here:"
        if ratio.subjects < 2:
            return "is below" if ratio.value < 1 - NO_ERROR else "is not below"
        if ratio.high < 1 - NO_ERROR:
            return _BEATS
        return "is clearly worse than" if ratio.low > 1 + NO_ERROR else "does not clearly beat"

    def _is_no_better(self, constant_errors: pd.Series, r: Interval, target: str) -> bool:
        """Whether a constant's error is as low, or nothing shows that the model is more than one.

        ``r`` says how well the model follows the changes about that constant.
        """
        if constant_errors.mean() < NO_ERROR:  # nothing moves, so no model could do better
            return False
        if constant_errors.mean() <= self._errors(self.model, target).mean():
            return True
        return self._standing(constant_errors, target) != _BEATS and r.value < _WEAK_R

    def _against_rivals(self, target: str) -> str:
        """Say which rivals the model clearly beats, and which it does not."""
        groups: dict[str, list[str]] = {}
        for rival in self.baselines:
            if target in self._targets(rival):
                standing = self._standing(self._errors(rival, target), target)
                groups.setdefault(standing, []).append(_RIVAL_WORDS[rival])
        parts = " It ".join(f"{standing} {listed(names)}." for standing, names in groups.items())
        return f"For {TARGET_NAMES[target]}, {self.model} {parts}"

    def _against_records(self, target: str) -> list[str]:
        """Say so if a constant for each record does as well, which no rival would show."""
        rows = self._rows(self.model)[["subject", "record", target, f"{target}_estimate"]].dropna()
        record = rows.groupby(["subject", "record"], observed=True).ngroup()
        # With a record for each subject this is own_mean, and with one for each row the reference.
        if record.nunique() in (rows["subject"].nunique(), len(rows)):
            return []
        distances = (rows[target] - rows[target].groupby(record).transform("mean")).abs()
        errors = distances.groupby(rows["subject"], observed=True).mean().rename(index=str)
        r = within_subjects(rows.assign(subject=record), target).r
        if not self._is_no_better(errors, r, target):
            return []
        following = f" Within records, r = {r.value:z.2f}." if np.isfinite(r.value) else ""
        return [
            f"For {TARGET_NAMES[target]}, a constant for each record does as well: the record's "
            f"own mean has an MAE of {errors.mean():.2f} mmHg. The rivals are per subject, so a "
            "model that only recognises each record, or is calibrated in each, can beat them and "
            f"seem to follow changes.{following}"
        ]

    def _following(self, target: str) -> str:
        """Say how much the pressure moved within people, and whether the estimates did."""
        changes, name = within_subjects(self._rows(self.model), target), TARGET_NAMES[target]
        if not changes.reference_sd > 0:
            return f"{name} never changes within a subject, so there is nothing to follow."
        r = changes.r
        if r.value <= 0 or r.low <= 0:
            follows = "do not clearly follow those changes"
        else:
            follows = "follow those changes" if r.value >= _WEAK_R else "follow them only weakly"
        is_steady = changes.reference_sd < _STEADY_SD_MMHG
        steady = ", which is too little to test tracking" if is_steady else ""
        return (
            f"Within a subject, {name} moves with an SD of {changes.reference_sd:.1f} mmHg"
            f"{steady}. The estimates {follows} (r = {r.value:z.2f})."
        )

    def _doubts(self) -> list[str]:
        """Say what the pattern of errors suggests, and what no table of predictions can show."""
        target, sentences = self._targets(self.model)[0], []
        own = self._errors(self.model, target).mean()
        rivals = {rival: self._errors(rival, target).mean() for rival in self.baselines}
        own_mean = self._errors("own_mean", target)
        r = within_subjects(self._rows(self.model), target).r
        # Nearer to knowing each person's level than to knowing nothing of them.
        knows_levels = "others" in rivals and own < (rivals["others"] + rivals["own_mean"]) / 2
        if own < NO_ERROR:
            sentences.append(
                "The estimates equal the references: check that one column is no copy of the other."
            )
        if not self._rows(self.model)["subject"].duplicated().any():
            sentences.append(
                "Each subject has one row, so first and own_mean are the reference itself. Without "
                'later rows, only the calibration "none" has a skill ratio.'
            )
        elif knows_levels and self._is_no_better(own_mean, r, target):
            sentences.append(
                "Its gain over others comes from knowing each person's level: a model that only "
                "recognises people gets own_mean, and this one does no better."
            )
        if knows_levels and self.calibration == NONE:
            sentences.append(
                "For a model with no calibration, it knows each person's level suspiciously well. "
                "That is the mark of a leak, such as shuffled windows, in which the same people "
                "were in the training data and it learned to recognise them."
            )
        sentences.append(
            "The table cannot show how the model was calibrated, or whether it was trained on "
            "these same people. If their windows were shuffled into its training data, it can beat "
            "every rival by recognising them."
        )
        return sentences


def _refuse_swapped(table: pd.DataFrame) -> None:
    for name, rows in table.groupby("model", observed=True):
        for sbp, dbp in (("sbp", "dbp"), ("sbp_estimate", "dbp_estimate")):
            if looks_swapped(rows[sbp].to_numpy(), rows[dbp].to_numpy()):
                raise CufflessError(
                    f"{sbp} lies below {dbp} in nearly every row of {name}: swap the two names."
                )


def _scores(name: str, rows: pd.DataFrame, is_rival: bool) -> pd.DataFrame:
    """A subject's errors are averaged over all their rows, so each subject is one ``record``."""
    scores = score_rows(rows, ["subject"]).astype({"subject": str})
    labels = dict.fromkeys(["variant", *CHOICES], "") | {"inputs": "none" if is_rival else ""}
    scores = scores.assign(chapter="score", model=name, record=scores["subject"], seed=0, **labels)
    return scores.reindex(columns=["chapter", *scoring.COLUMNS])
