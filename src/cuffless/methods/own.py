"""A user's own function: how it is called under each question, and how its answer is read."""

import re
import sysconfig
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cuffless.data.recording import Array
from cuffless.jobs.workers import run_jobs
from cuffless.protocol.predictions import BOUNDS, empty_answer
from cuffless.protocol.questions import Span, asked_on_line, copy_of, line_spans, stretches
from cuffless.protocol.scoring import Estimate
from cuffless.protocol.split import Case
from cuffless.signals.features import PRESSURES

_NOT_THE_USERS = (str(Path(__file__).parents[1]), *map(sysconfig.get_path, ("stdlib", "purelib")))
#: A poor model may put SBP below DBP now and then. In more than this share, it has swapped them.
_SWAPPED_SHARE = 0.9

#: From the calibration, which is None if there is none, and the later beats, to their pressures.
Function = Callable[[Any, Span], Any]


class BadAnswer(Exception):
    """A model raised, or returned something that is no answer. The message says what."""


def fit_function(cases: Sequence[Case], name: str, function: Function) -> list[Estimate]:
    """Call a function on each case, after an arterial line.

    Returns
    -------
    list of Estimate
        One per case. Where the function failed, it is empty, and its notes say why.
    """
    jobs = [(function, *line_spans(case)) for case in cases]
    estimates = []
    for case, found in zip(cases, run_jobs(_answer_or_cause, jobs, name), strict=True):
        answer, notes = empty_answer(len(case.beats)), dict[str, Any]()
        if isinstance(found, str):
            notes["failure"] = found
        else:
            answer[asked_on_line(case)] = found
        pressures, bounds = np.hsplit(answer, [len(PRESSURES)])
        notes |= {"gives_map": bool(np.isfinite(pressures[:, 2]).any()), "bounds": bounds}
        estimates.append(Estimate(case, name, "+".join(case.sensors), pressures, notes=notes))
    return estimates


def between_readings(
    function: Function, record: Span, readings_by_start: Sequence[pd.DataFrame]
) -> list[Array]:
    """Call a function for each stretch between readings, and give an answer per starting time."""
    answers = [empty_answer(len(record.beats)) for _ in readings_by_start]
    for start, asked, calibration, later in stretches(record, readings_by_start):
        answers[start][asked] = ask(function, calibration, later)
    for answer in answers:
        _refuse_swapped(answer)
    return answers


def uncalibrated(function: Function, record: Span) -> Array:
    """Call a function once, for all the beats that have sound sensors."""
    answer, asked = empty_answer(len(record.beats)), record.beats["sensors_ok"].to_numpy()
    answer[asked] = ask(function, None, copy_of(record, asked))
    _refuse_swapped(answer)
    return answer


def ask(function: Function, calibration: Span | None, later: Span) -> Array:
    """Call a function, and read what it returns as an answer of shape (beats, 7).

    Raises
    ------
    BadAnswer
        If the function raises, or returns anything but a row of pressures for each beat.
    """
    beats = len(later.beats)
    try:
        returned = function(calibration, later)
    except (Exception, SystemExit) as error:
        raise BadAnswer(f"raised {in_words(error)}{_hint(error, calibration)}") from None
    if callable(returned):
        raise BadAnswer("returned a function; give one that learns as cuffless.Learner(learn)")
    answer = empty_answer(beats)
    bounds = None
    if isinstance(returned, pd.DataFrame):
        returned, bounds = _by_labels(returned, beats)
    pressures = _as_numbers(returned, beats, widths=(2, 3))
    answer[:, : pressures.shape[1]] = pressures
    if bounds is not None:
        answer[:, len(PRESSURES) :] = _as_numbers(bounds, beats, widths=(len(BOUNDS),))
    answer[np.isnan(answer[:, :2]).any(axis=1)] = np.nan
    return answer


def looks_swapped(sbp: Array, dbp: Array) -> bool:
    """Whether SBP lies below DBP in nearly all the rows that have both.

    Examples
    --------
    >>> looks_swapped(np.array([80, np.nan]), np.array([120, np.nan]))
    True
    """
    answered = np.isfinite(sbp) & np.isfinite(dbp)
    return bool(answered.any() and np.mean(sbp[answered] < dbp[answered]) > _SWAPPED_SHARE)


def in_words(error: BaseException) -> str:
    """Tell an exception in one line, with the innermost place in the user's own code."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [f for f in frames if not f.filename.startswith((*_NOT_THE_USERS, "<frozen"))]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {' '.join(str(error).split())}{place}"


def _hint(error: BaseException, calibration: Span | None) -> str:
    """Say what a function lacks here, if it seems to be written for an arterial line."""
    if not isinstance(error, AttributeError | KeyError | TypeError):
        return ""
    if calibration is None and "NoneType" in str(error):
        return (
            '; with "none", calibration is None, so learn from other people in a Learner, '
            'or use the calibration "line" or "cuff"'
        )
    is_between_readings = calibration is not None and calibration.readings is not None
    if is_between_readings and re.search(r"'(sbp|dbp|map|NoneType)'", str(error)):
        return (
            '; with "cuff", the only pressures are in calibration.readings, so read those, '
            'or use the calibration "line"'
        )
    return ""


def _answer_or_cause(function: Function, calibration: Span, later: Span) -> Array | str:
    """The job for one record gives the function's answer, or what is wrong with it."""
    try:
        answer = ask(function, calibration, later)
        _refuse_swapped(answer)
    except BadAnswer as error:
        return str(error)
    return answer


def _refuse_swapped(answer: Array) -> None:
    """This is judged on a whole record, since a short stretch may be upside down by chance."""
    if looks_swapped(answer[:, 0], answer[:, 1]):
        raise BadAnswer("returned an SBP below the DBP for nearly every beat; SBP comes first")


def _as_numbers(returned: Any, beats: int, widths: tuple[int, ...]) -> Array:
    """Turn what a function returned into an array with a row per beat, and no infinity."""
    wanted = f"give an array of shape ({beats}, 2) or ({beats}, 3), a row per beat of later.beats"
    if returned is None:
        raise BadAnswer(f"returned None; {wanted}")
    try:
        if np.iscomplexobj(returned):
            raise BadAnswer(f"returned complex numbers; {wanted}")
        numbers: Array = np.ma.filled(np.ma.array(returned, dtype=float, copy=True), np.nan)
    except (TypeError, ValueError, RuntimeError) as error:
        kind = type(returned).__name__
        raise BadAnswer(
            f"returned a {kind} that is no table of numbers ({error}); {wanted}"
        ) from None
    if numbers.shape not in [(beats, width) for width in widths]:
        raise BadAnswer(f"returned the shape {numbers.shape}; {wanted}")
    if infinite := np.isinf(numbers).any(axis=1).sum():
        raise BadAnswer(
            f"returned infinite values for {infinite} of {beats} beats; NaN declines a beat"
        )
    return np.asarray(numbers)


def _by_labels(table: pd.DataFrame, beats: int) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """A table's labels say which beat a value is for, and which pressure or bound it is."""
    if set(table.index) == set(range(beats)):
        table = table.sort_index()
    named = table.rename(columns=lambda name: str(name).lower())
    if not {"sbp", "dbp"} <= set(named):
        return table, None
    bounds = named.reindex(columns=BOUNDS) if set(BOUNDS) & set(named) else None
    return named[[name for name in PRESSURES if name in named]], bounds
