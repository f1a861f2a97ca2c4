"""A user's own function or regressor, which is handed nothing of the test span's pressure."""

import sysconfig
import traceback
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cuffless.data.recording import Array, Recording
from cuffless.jobs.workers import run_jobs
from cuffless.protocol.scoring import Estimate, no_answer
from cuffless.protocol.split import Case, pressures_of
from cuffless.signals.features import FEATURES, PRESSURES

_NOT_THE_USERS = (str(Path(__file__).parents[1]), *map(sysconfig.get_path, ("stdlib", "purelib")))
#: A poor model may put SBP below DBP now and then. In more than this share, it has swapped them.
_SWAPPED_SHARE = 0.9


@dataclass(frozen=True, eq=False)
class Span:
    """What a model is handed: signals at 125 Hz, and beats whose times index them."""

    recording: Recording
    beats: pd.DataFrame


Function = Callable[[Span, Span], Any]


def fit_function(cases: Sequence[Case], name: str, function: Function) -> list[Estimate]:
    """Call the function on each case. Where it fails, the estimate is empty and says why."""
    jobs = [(function, *spans_of(case)) for case in cases]
    estimates = []
    for case, answer in zip(cases, run_jobs(_ask, jobs, name), strict=True):
        notes: dict = {"failure": answer} if isinstance(answer, str) else {}
        pressures = no_answer(case)
        if not isinstance(answer, str):
            answer[np.isnan(answer[:, :2]).any(axis=1)] = np.nan
            pressures[_asked(case).index, : answer.shape[1]] = answer
        notes["gives_map"] = bool(np.isfinite(pressures[:, 2]).any())
        estimates.append(Estimate(case, name, "+".join(case.sensors), pressures, notes=notes))
    return estimates


def spans_of(case: Case) -> tuple[Span, Span]:
    """Copies of the calibration, and of the test beats with the sensors of the whole record."""
    blind = case.blind
    calibration = Span(
        blind.recording.between(0, case.calibration_end_s), blind.calibration.reset_index(drop=True)
    )
    withheld = [*PRESSURES, "usable", "reason", *blind.beats.filter(regex="^abp_")]
    beats = _asked(case).drop(columns=withheld).reset_index(drop=True)
    return deepcopy(calibration), deepcopy(Span(replace(blind.recording, abp=None), beats))


def regress(regressor: Any, calibration: Span, later: Span) -> Array:
    """Fit a fresh copy of a scikit-learn regressor on paper C's seven features."""
    from sklearn.base import clone

    known = calibration.beats.dropna(subset=list(FEATURES))
    x, asked = known[list(FEATURES)], later.beats[list(FEATURES)]
    y, whole = pressures_of(known), asked.notna().all(axis=1).to_numpy()
    if not hasattr(regressor, "__sklearn_tags__"):
        x, asked = x.to_numpy(), asked.to_numpy()

    def answer(target: Array) -> Array:
        return clone(regressor, safe=False).fit(x, target).predict(asked[whole])

    pressures = np.full((len(asked), 3), np.nan)
    try:
        pressures[whole] = np.column_stack([answer(target) for target in y.T])
    except ValueError:  # some regressors take several targets only
        pressures[whole] = answer(y)
    return pressures


def in_words(error: BaseException) -> str:
    """An exception in one line, with the innermost place in the user's own code."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [f for f in frames if not f.filename.startswith((*_NOT_THE_USERS, "<frozen"))]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {' '.join(str(error).split())}{place}"


def _asked(case: Case) -> pd.DataFrame:
    beats = case.blind.beats
    return beats[(beats["span"] == "test") & beats["sensors_ok"]]


def _ask(function: Function, calibration: Span, later: Span) -> Array | str:
    """The function's answer, or what is wrong with it."""
    beats = len(later.beats)
    try:
        answer = function(calibration, later)
    except (Exception, SystemExit) as error:
        return f"raised {in_words(error)}"
    wanted = f"give an array of shape ({beats}, 2) or ({beats}, 3), a row per beat of later.beats"
    if answer is None:
        return f"returned None; {wanted}"
    if isinstance(answer, pd.DataFrame):
        answer = _in_order(answer, beats)
    try:
        if np.iscomplexobj(answer):
            return f"returned complex numbers; {wanted}"
        pressures: Array = np.ma.filled(np.ma.array(answer, dtype=float, copy=True), np.nan)
    except (TypeError, ValueError, RuntimeError) as error:
        return f"returned a {type(answer).__name__} that is no table of numbers ({error}); {wanted}"
    if pressures.shape not in ((beats, 2), (beats, 3)):
        return f"returned the shape {pressures.shape}; {wanted}"
    if infinite := np.isinf(pressures).any(axis=1).sum():
        return f"returned infinite values for {infinite} of {beats} beats; NaN declines a beat"
    if looks_swapped(pressures[:, 0], pressures[:, 1]):
        return "returned an SBP below the DBP for nearly every beat; SBP comes first"
    return np.asarray(pressures)


def looks_swapped(sbp: Array, dbp: Array) -> bool:
    """Whether SBP lies below DBP in nearly all the rows that have both."""
    answered = np.isfinite(sbp) & np.isfinite(dbp)
    return bool(answered.any() and np.mean(sbp[answered] < dbp[answered]) > _SWAPPED_SHARE)


def _in_order(answer: pd.DataFrame, beats: int) -> pd.DataFrame:
    """A table's labels say which beat and which pressure a value is."""
    named = answer.rename(columns=lambda name: str(name).lower())
    if {"sbp", "dbp"} <= set(named):
        answer = named[[name for name in PRESSURES if name in named]]
    return answer.sort_index() if set(answer.index) == set(range(beats)) else answer
