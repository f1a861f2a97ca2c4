"""Any model, scored by the book's protocol."""

import runpy
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from cuffless._progress import progress
from cuffless._words import counted
from cuffless.api.answering import Outcome, answer_all
from cuffless.api.report import Report
from cuffless.errors import CufflessError
from cuffless.jobs import workers
from cuffless.methods.entrants import Entrant, entrants_of
from cuffless.methods.own import in_words
from cuffless.protocol import scoring
from cuffless.protocol.choices import CUFF, LINE, NONE
from cuffless.protocol.loading import Intake
from cuffless.protocol.predictions import BOUNDS, score_rows, with_stand_in
from cuffless.protocol.profiles import get_profile
from cuffless.protocol.questions import Question
from cuffless.protocol.split import split, uncut
from cuffless.protocol.variants import CHOICES, WAVEFORM_MODELS

_PREDICTIONS = [
    *("model", "subject", "record", "time_s", "sbp", "dbp", "sbp_estimate", "dbp_estimate"),
    *("seed", "answered"),
]


def evaluate(
    model: Any,
    data: Any = "simulated",
    profile: str = "quick",
    *,
    calibration: str = LINE,
    every_min: float | None = None,
    reading: str | None = None,
    jobs: int | None = None,
) -> Report:
    """Score models beside baselines that read no sensor, on every accepted record of ``data``.

    Parameters
    ----------
    model
        A function ``(calibration, later)``, a :class:`~cuffless.Learner`, a scikit-learn
        regressor, one of the papers' networks, or the name of one of the book's models. Several
        go in a list, or in a dictionary whose keys name them.
    data
        The name of a source, a path, a list of recordings, or any of the records that
        :func:`cuffless.load` gives.
    profile : {"quick", "paper"}
        The sizes of the models that are given by name.
    calibration : {"line", "cuff", "none"}
        What a model knows of the person: the first 80 % of the record with its arterial pressure,
        the cuff readings so far, or no pressure at all.
    every_min : float, optional
        With ``"cuff"``, the minutes between readings. The default is 15.
    reading : {"as written", "best chance"}, optional
        For the papers' models.
    jobs : int, optional
        How many records or folds to work on at once. Your own model is never cached, and runs in
        this process unless this or ``$CUFFLESS_JOBS`` asks for more.

    Returns
    -------
    Report
    """
    if jobs is not None and jobs < 1:
        raise CufflessError(f"jobs must be at least 1, not {jobs}.")
    question = Question(calibration) if every_min is None else Question(calibration, every_min)
    if every_min is not None and calibration != CUFF:
        raise CufflessError('every_min is the time between readings: add the calibration "cuff".')
    entrants = entrants_of(model, question, get_profile(profile), reading)
    return report_on(entrants, data, question, jobs)


def report_on(
    entrants: Sequence[Entrant], data: Any, question: Question, jobs: int | None = None
) -> Report:
    """Do as :func:`evaluate` does, for models and a question that have been understood."""
    if any(entrant.is_own for entrant in entrants):
        workers.restart()  # a worker may hold the user's module as it was before an edit
    with progress("evaluate"):
        intake = Intake(data, split if question.calibration == LINE else uncut, jobs)
        outcomes = answer_all(entrants, intake, question, jobs)
        for entrant in entrants:
            _require_an_answer(entrant.name, outcomes[entrant.name])
        by_name = {entrant.name: entrant for entrant in entrants}
        by_name |= {name: Entrant(name=name) for name in question.baselines}
        rows = {name: _rows(entrant, outcomes, question) for name, entrant in by_name.items()}
        if question.calibration == LINE:
            scores = _line_scores(entrants, outcomes)
        else:
            scores = pd.concat(
                _window_scores(entrant, rows[name], outcomes[name], question, intake.sensors)
                for name, entrant in by_name.items()
            )
    scores = scores.assign(calibration=question.calibration).reset_index(drop=True)
    scores.insert(0, "chapter", "evaluate")
    predictions = pd.concat(rows.values(), ignore_index=True)
    bounds = [name for name in BOUNDS if name in predictions and predictions[name].notna().any()]
    notes = [str(question), *(entrant.settings for entrant in entrants if entrant.settings)]
    if question.calibration == CUFF and not outcomes[question.baselines[0]].had_second_reading:
        notes.append(
            "No record holds a second reading, so hold and mean are the same, and this shows only "
            f"the first {predictions['time_s'].max() / 60:.0f} minutes of a record. Lower "
            "every_min, or give longer records."
        )
    if question.calibration == NONE or any(entrant.learn for entrant in entrants):
        _warn_of_unknown_subjects(intake)
    return Report(
        entrants[0].name,
        intake.source,
        scores,
        intake.refusals(),
        predictions=predictions[[*_PREDICTIONS, *bounds]],
        calibration=question.calibration,
        baselines=question.baselines,
        notes=tuple(notes),
    )


def load_model(text: str) -> Any:
    """What the command line's ``NAME`` or ``FILE.py:FUNCTION`` stands for."""
    file, colon, name = text.rpartition(":")
    if text.endswith(".py"):
        raise CufflessError(f"Name the function too, as in {text}:my_model.")
    if not colon:
        return text
    path = Path(file).expanduser()
    if not path.is_file():
        raise CufflessError(f"{file}: no such file; give FILE.py:FUNCTION or a model's name.")
    sys.path.insert(0, str(path.resolve().parent))  # as Python does for a script
    try:
        names = runpy.run_path(str(path))
    except (Exception, SystemExit) as error:
        raise CufflessError(f"{file} cannot be loaded: {in_words(error)}.") from error
    if name not in names:
        defined = [k for k, v in names.items() if getattr(v, "__module__", "") == names["__name__"]]
        raise CufflessError(f"{file} has no {name!r}. It defines: {', '.join(defined) or 'none'}.")
    return names[name]


def _warn_of_unknown_subjects(intake: Intake) -> None:
    """Folds keep people apart only as far as it is known whose each recording is."""
    if names := intake.without_subject():
        warnings.warn(
            f"No subject is given for {counted(len(names), 'recording')}, such as {names[0]!r}, so "
            "each counts as another person. If two are one person's, that person is both learned "
            "from and scored: give each Recording its subject=, or the folder a subjects.csv.",
            stacklevel=4,
        )


def _require_an_answer(name: str, outcome: Outcome) -> None:
    if len(outcome.failures) == len(outcome.rows):
        record, cause = next(iter(outcome.failures.items()))
        raise CufflessError(f"{name} failed on every record. On {record}: {cause}.")


def _rows(entrant: Entrant, outcomes: dict[str, Outcome], question: Question) -> pd.DataFrame:
    """Join a model's predictions in the order of the records, with the baseline standing in."""
    outcome, stand_in = outcomes[entrant.name], outcomes[question.baselines[0]].rows
    rows = pd.concat({record: outcome.rows[record] for record in stand_in}, names=["record", None])
    rows = rows.reset_index("record").reset_index(drop=True).assign(model=entrant.name)
    if question.calibration == LINE:  # there, each estimate has seen to it
        return rows
    targets = [*entrant.targets, "map"] if outcome.gives_map else entrant.targets
    return with_stand_in(rows, pd.concat(stand_in.values()), targets)


def _line_scores(entrants: Sequence[Entrant], outcomes: dict[str, Outcome]) -> pd.DataFrame:
    """Each model's scores come with the baselines', which are kept once."""
    tables = []
    for entrant in entrants:
        scores = pd.concat(outcomes[entrant.name].scores)
        if not outcomes[entrant.name].gives_map:
            scores = scores[(scores["model"] != entrant.name) | (scores["target"] != "map")]
        tables.append(scores)
    scores = pd.concat(tables).drop_duplicates(["record", "model", "seed", "target"])
    # A report's `variant` never names the reading of these, and programs may rely on that.
    return scores.assign(variant=scores["variant"].mask(scores["model"].isin(WAVEFORM_MODELS), ""))


def _window_scores(
    entrant: Entrant,
    rows: pd.DataFrame,
    outcome: Outcome,
    question: Question,
    sensors: tuple[str, ...],
) -> pd.DataFrame:
    """Score each record and starting time of one model, under the columns of ``scores.csv``."""
    labels = dict.fromkeys(["variant", *CHOICES], "") | {
        "model": entrant.name,
        "inputs": "none" if entrant.name in question.baselines else "+".join(sensors),
        "reading": entrant.reading,
    }
    scores = score_rows(rows, ["record", "subject", "seed"], outcome.failures).assign(**labels)
    return scores.reindex(columns=[*scoring.COLUMNS, "coverage"])
