"""Put one question to every model, on every accepted record of a source."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from cuffless._progress import progress
from cuffless.data.recording import Array
from cuffless.errors import CufflessError
from cuffless.jobs import workers
from cuffless.methods import own
from cuffless.methods.entrants import Entrant
from cuffless.protocol.choices import CUFF, LINE, NONE
from cuffless.protocol.loading import Intake
from cuffless.protocol.predictions import (
    BOUNDS,
    ESTIMATES,
    baseline_answer,
    empty_answer,
    window_rows,
)
from cuffless.protocol.questions import OTHERS, Question, folds_of, schedules, sensed
from cuffless.protocol.records import Records
from cuffless.protocol.scoring import Estimate, baseline_estimates, score_estimates
from cuffless.protocol.split import Case, pressures_of


@dataclass(eq=False)
class Outcome:
    """What one model gave on some records.

    ``rows`` holds a table of predictions for each record, by its name. After an arterial line,
    ``scores`` has their scores too, since only the estimates themselves can score a waveform.
    """

    rows: dict[str, pd.DataFrame] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)
    scores: list[pd.DataFrame] = field(default_factory=list)
    gives_map: bool = False
    had_second_reading: bool = False

    def add(self, other: "Outcome") -> None:
        self.rows |= other.rows
        self.failures |= other.failures
        self.scores += other.scores
        self.gives_map |= other.gives_map
        self.had_second_reading |= other.had_second_reading


def answer_all(
    entrants: Sequence[Entrant], intake: Intake, question: Question, jobs: int | None
) -> dict[str, Outcome]:
    """Give the outcome of each model and each baseline, by name.

    Records go by a few at a time, so that memory does not grow with the cohort. Learners come
    afterwards, when it is known who was accepted.
    """
    outcomes: dict[str, Outcome] = defaultdict(Outcome)
    pooled_cases: list[Case] = []
    pressures: dict[str, list[Array]] = defaultdict(list)
    for cases in intake.batches(keep=any(entrant.learn for entrant in entrants)):
        _require_sensors(entrants, intake.sensors)
        for name, outcome in _baselines(cases, question).items():
            outcomes[name].add(outcome)
        for entrant in entrants:
            if entrant.function or entrant.follow or (entrant.fit and not entrant.pooled):
                with _processes_for(entrant, jobs, intake.cached):
                    outcomes[entrant.name].add(_answer(entrant, cases, question))
        if any(entrant.pooled for entrant in entrants):
            pooled_cases += cases
        if question.calibration == NONE:
            for case in cases:
                usable = case.beats[case.beats["usable"]]
                pressures[case.recording.subject].append(pressures_of(usable))

    if question.calibration == NONE:
        _fill_in_others(outcomes[OTHERS], pressures)
    for entrant in entrants:
        with _processes_for(entrant, jobs, intake.cached):
            if entrant.pooled:
                outcomes[entrant.name] = _answer(entrant, pooled_cases, question)
            elif entrant.learn:
                outcomes[entrant.name] = _answer_by_folds(entrant, intake.records(), question)
    return outcomes


def _require_sensors(entrants: Sequence[Entrant], sensors: tuple[str, ...]) -> None:
    for entrant in entrants:
        if absent := [kind.upper() for kind in entrant.needs if kind not in sensors]:
            raise CufflessError(
                f"{entrant.name} needs {' and '.join(absent)}, which the records lack."
            )


@contextmanager
def _processes_for(entrant: Entrant, jobs: int | None, cached: bool) -> Iterator[None]:
    """A user's model is never cached, and stays in this process unless more were asked for."""
    if entrant.is_own:
        asked = jobs or os.environ.get("CUFFLESS_JOBS") or os.environ.get("CUFFLESS_SCHEDULER")
        jobs = jobs if asked and workers.can_travel(entrant) else 1
    with workers.running(jobs, cached=cached and entrant.fit is not None):
        yield


def _answer(entrant: Entrant, cases: Sequence[Case], question: Question) -> Outcome:
    """Let a model that needs no training on others answer these cases."""
    if question.calibration == LINE:
        if entrant.function:
            return _of_estimates(own.fit_function(cases, entrant.name, entrant.function), entrant)
        assert entrant.fit is not None
        return _of_estimates(entrant.fit(cases), entrant)
    outcome = Outcome()
    jobs = [(entrant, case, question) for case in cases]
    for found in workers.run_jobs(_answer_windows, jobs, entrant.name):
        outcome.add(found)
    return outcome


def _answer_by_folds(entrant: Entrant, records: Records, question: Question) -> Outcome:
    """Train a learner once for each fold, on the subjects outside it, and ask it about the rest."""
    subjects = {entry.subject for entry in records.entries}
    jobs = [
        (entrant, records.of_subjects(subjects - fold), records.of_subjects(fold), question)
        for fold in folds_of(list(subjects))
    ]
    outcome = Outcome()
    for found in workers.run_jobs(_learn_and_answer, jobs, f"{entrant.name}, folds"):
        outcome.add(found)
    return outcome


def _learn_and_answer(
    entrant: Entrant, others: Records, tested: Records, question: Question
) -> Outcome:
    """This is the job for one fold. A learner that fails is an error, and no model to score."""
    assert entrant.learn is not None
    try:
        function = entrant.learn(others)
    except (Exception, SystemExit) as error:
        raise CufflessError(f"{entrant.name} failed to learn: {own.in_words(error)}.") from error
    if not callable(function):
        raise CufflessError(
            f"{entrant.name} returned {type(function).__name__} from learning: "
            "return a function (calibration, later)."
        )
    outcome, trained = Outcome(), replace(entrant, learn=None, function=function)
    with workers.running(processes=1, cached=False), progress("records", len(tested)) as step:
        for record in tested:
            outcome.add(_answer(trained, [record.case], question))
            step.advance()
    return outcome


def _answer_windows(entrant: Entrant, case: Case, question: Question) -> Outcome:
    """This is the job for one record, between readings or with no calibration."""
    record, failures = sensed(case), {}
    readings = schedules(case.beats, case.name, question) if question.calibration == CUFF else []
    try:
        if entrant.function is None:
            assert entrant.follow is not None
            answers = entrant.follow(record, readings)
        elif question.calibration == CUFF:
            answers = own.between_readings(entrant.function, record, readings)
        else:
            answers = [own.uncalibrated(entrant.function, record)]
    except own.BadAnswer as error:
        failures = {case.name: str(error)}
        answers = [empty_answer(len(case.beats))] * max(1, len(readings))
    rows = _rows(case, answers, readings)
    return Outcome({case.name: rows}, failures, gives_map=bool(rows["map_estimate"].notna().any()))


def _rows(case: Case, answers: Sequence[Array], readings: Sequence[pd.DataFrame]) -> pd.DataFrame:
    return window_rows(case.beats, answers, readings).assign(subject=case.recording.subject)


def _baselines(cases: Sequence[Case], question: Question) -> dict[str, Outcome]:
    """Answer by each baseline. ``others`` is left empty, until everyone's pressure is known."""
    outcomes = {name: Outcome(gives_map=True) for name in question.baselines}
    if question.calibration == LINE:
        for estimate in baseline_estimates(cases):
            outcomes[estimate.model].rows[estimate.case.name] = _beat_rows(estimate)
        return outcomes
    for case in cases:
        if question.calibration == NONE:
            outcomes[OTHERS].rows[case.name] = _rows(case, [empty_answer(len(case.beats))], [])
            continue
        time_s, readings = (
            case.beats["time_s"].to_numpy(),
            schedules(case.beats, case.name, question),
        )
        for name, outcome in outcomes.items():
            answers = [baseline_answer(time_s, one, name) for one in readings]
            outcome.had_second_reading |= any(len(one) > 1 for one in readings)
            outcome.rows[case.name] = _rows(case, answers, readings)
    return outcomes


def _fill_in_others(outcome: Outcome, pressures: dict[str, list[Array]]) -> None:
    """Each subject is estimated by the median of the medians of those outside their fold."""
    medians = {subject: np.median(np.vstack(parts), axis=0) for subject, parts in pressures.items()}
    levels: dict[str, Array] = {}
    for fold in folds_of(list(medians)):
        level = np.median([one for subject, one in medians.items() if subject not in fold], axis=0)
        levels |= dict.fromkeys(fold, level)
    for rows in outcome.rows.values():
        rows[list(ESTIMATES)] = levels[rows["subject"].iloc[0]]


def _of_estimates(estimates: Sequence[Estimate], entrant: Entrant) -> Outcome:
    """Keep the predictions and the scores of estimates, and let go of their signals."""
    estimates = [replace(one, model=entrant.name) for one in estimates]
    by_record = defaultdict(list)
    for estimate in estimates:
        by_record[estimate.case.name].append(_beat_rows(estimate))
    return Outcome(
        rows={name: pd.concat(tables) for name, tables in by_record.items()},
        failures={
            one.case.name: one.notes["failure"] for one in estimates if "failure" in one.notes
        },
        scores=[score_estimates(estimates)],
        gives_map=any(one.notes.get("gives_map", True) for one in estimates),
    )


def _beat_rows(estimate: Estimate) -> pd.DataFrame:
    """An estimate's test beats are its predictions, with any intervals that it gives."""
    rows = estimate.beats().assign(seed=estimate.seed, subject=estimate.case.recording.subject)
    if "dbp" not in estimate.targets:
        rows["dbp_estimate"] = np.nan
    if "bounds" in estimate.notes:
        rows[list(BOUNDS)] = estimate.notes["bounds"][rows.index]
    return rows
