"""Models that learn from other people, and what makes a scikit-learn regressor one of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cuffless.data.recording import Array
from cuffless.errors import CufflessError
from cuffless.methods.own import Function
from cuffless.protocol import cuffs
from cuffless.protocol.baselines import HOLD_BEATS
from cuffless.protocol.questions import Question, Span, schedules
from cuffless.protocol.records import Record
from cuffless.protocol.split import pressures_of
from cuffless.signals.features import FEATURES, PRESSURES

_BOTH = ["sbp", "dbp"]
#: From a table of features to an array of shape (rows, targets), which is NaN in incomplete rows.
Predictor = Callable[[pd.DataFrame], Array]


@dataclass(frozen=True)
class Learner:
    """A model that learns from other people, for :func:`cuffless.evaluate`.

    Parameters
    ----------
    learn : callable
        Takes a sequence of other people's records, each with ``.recording`` and ``.beats``,
        pressure included. It returns a model: a function ``(calibration, later)``. It is called
        once for each fold, and that model is scored on the subjects who were left out.

    Examples
    --------
    >>> def typical_person(others):
    ...     level = np.median([one.beats[["sbp", "dbp"]].median() for one in others], axis=0)
    ...     return lambda calibration, later: [level] * len(later.beats)
    >>> learner = Learner(typical_person)
    """

    learn: Callable[[Sequence[Record]], Function]

    def __post_init__(self) -> None:
        if not callable(self.learn):
            kind = type(self.learn).__name__
            raise CufflessError(f"Learner takes a function learn(others), and not a {kind}.")


def regress_on_line(regressor: Any, calibration: Span, later: Span) -> Array:
    """After an arterial line, a copy of the regressor is fitted to that person's own beats."""
    beats = calibration.beats
    predict = fitted(regressor, beats[list(FEATURES)], pressures_of(beats))
    return predict(later.beats[list(FEATURES)])


def learn_values(regressor: Any, others: Sequence[Record]) -> Function:
    """With no calibration, the regressor maps a window's features to its pressures."""
    rows = pd.concat(cuffs.medians(one.beats[["time_s", *FEATURES, *PRESSURES]]) for one in others)
    predict = fitted(regressor, rows[list(FEATURES)], rows[list(PRESSURES)].to_numpy())
    return partial(_from_values, predict)


def learn_changes(regressor: Any, question: Question, others: Sequence[Record]) -> Function:
    """Between readings, it maps the features' changes since the last one to the pressures'."""
    features, pressures = [], []
    for one in others:
        rows = cuffs.medians(one.beats[["time_s", *FEATURES, *_BOTH]])
        sound = one.case.beats[one.case.beats["sensors_ok"]]
        for readings in schedules(one.case.beats, one.recording.name, question):
            at_readings = pd.DataFrame([_features_at(sound, at_s) for at_s in readings["time_s"]])
            last = np.searchsorted(readings["time_s"], rows["time_s"], side="right") - 1
            later, last = rows[last >= 0], last[last >= 0]
            features.append(later[list(FEATURES)] - at_readings.to_numpy()[last])
            pressures.append(later[_BOTH].to_numpy() - readings[_BOTH].to_numpy()[last])
    return partial(_from_changes, fitted(regressor, pd.concat(features), np.vstack(pressures)))


def fitted(regressor: Any, features: pd.DataFrame, targets: Array) -> Predictor:
    """Fit fresh copies of a regressor, one for each target if it allows.

    Parameters
    ----------
    regressor
        Anything with ``fit`` and ``predict``. A scikit-learn estimator gets named columns.
    features : pandas.DataFrame
        A feature that the sensors never give is left out, and then so is any incomplete row.
    targets : array of shape (rows, targets)
    """
    from sklearn.base import clone

    def prepared(table: pd.DataFrame) -> tuple[Any, np.ndarray]:
        whole = table[columns].notna().all(axis=1).to_numpy()
        rows = table.loc[whole, columns].reset_index(drop=True)
        return (rows if hasattr(regressor, "__sklearn_tags__") else rows.to_numpy()), whole

    columns = features.columns[features.notna().any()]
    x, whole = prepared(features)
    try:
        models = [clone(regressor, safe=False).fit(x, y) for y in targets[whole].T]
    except ValueError:  # some regressors take several targets only
        models = [clone(regressor, safe=False).fit(x, targets[whole])]

    def predict(table: pd.DataFrame) -> Array:
        x, whole = prepared(table)
        found = np.full((len(table), targets.shape[1]), np.nan)
        if whole.any():
            found[whole] = np.column_stack([model.predict(x) for model in models])
        return found

    return predict


def _from_values(predict: Predictor, calibration: None, later: Span) -> Array:
    """Each beat gets the estimate of its window."""
    rows, window_of_beat = _window_features(later.beats)
    return predict(rows)[window_of_beat]


def _from_changes(predict: Predictor, calibration: Span, later: Span) -> Array:
    """Each beat gets the last reading, plus the estimated change of its window."""
    assert calibration.readings is not None
    reading = calibration.readings.iloc[-1]
    rows, window_of_beat = _window_features(later.beats)
    changes = predict(rows - _features_at(calibration.beats, reading["time_s"]))
    return reading[_BOTH].to_numpy(dtype=float) + changes[window_of_beat]


def _window_features(beats: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """Give the median features of each ten seconds, and the row of those that each beat is in."""
    rows = cuffs.medians(beats[["time_s", *FEATURES]])
    return rows[list(FEATURES)], rows.index.get_indexer(beats["time_s"] // cuffs.SCORED_S)


def _features_at(beats: pd.DataFrame, reading_s: float) -> pd.Series:
    """A reading's features are those of its 30 s or, if that has no beat, of the last beats."""
    first, stop = np.searchsorted(beats["time_s"], [reading_s - cuffs.READING_S, reading_s])
    first = first if first < stop else max(0, stop - HOLD_BEATS)
    return beats.iloc[first:stop][list(FEATURES)].median()
