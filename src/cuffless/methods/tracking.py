"""The models that are calibrated by cuff readings alone, and follow the pressure between them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cuffless import _released
from cuffless.data.recording import Array
from cuffless.methods.tracker_numbers import Numbers, numbers_without
from cuffless.models import transit
from cuffless.models.clue_weights import Changes
from cuffless.models.tracker import Tracker
from cuffless.protocol.cuffs import READING_S, readings_at
from cuffless.protocol.metrics import BASELINES
from cuffless.protocol.predictions import baseline_answer, empty_answer
from cuffless.protocol.profiles import Profile
from cuffless.protocol.questions import Span
from cuffless.protocol.scoring import Estimate
from cuffless.protocol.split import Case
from cuffless.signals.arrival import CELL_S
from cuffless.signals.clues import PULSE_CLUES, clue_course
from cuffless.signals.features import PRESSURES

#: Given an arterial line, ``tracker`` takes from it a reading every so many seconds.
CALIBRATION_EVERY_S = 150.0
#: How much the arrival time has varied is measured over this many seconds, two hours.
_ACTIVITY_S = 7200.0
#: The estimated DBP stays below this share of the SBP, since the two are followed apart.
_HIGHEST_DBP_SHARE = 0.9

__getattr__ = _released.former_names(__name__)


class Clues:
    """A course of clues, which says how they have changed since any reading.

    Parameters
    ----------
    course : pandas.DataFrame
        From :func:`~cuffless.signals.clues.clue_course`.
    """

    def __init__(self, course: pd.DataFrame) -> None:
        values = course[[*PULSE_CLUES, "smooth"]].reset_index(drop=True)
        cells = pd.DataFrame(
            np.where(values.notna(), values.index.to_numpy()[:, np.newaxis], np.nan)
        )
        self._values = values.to_numpy()
        #: For each cell and clue: the last cell at which the clue was known, and the next.
        self._last_known, self._next_known = cells.ffill().to_numpy(), cells.bfill().to_numpy()
        recent = values["smooth"].rolling(round(_ACTIVITY_S / CELL_S), min_periods=2)
        self._arrival_sd_ms = recent.std().to_numpy()

    def since(self, reading_s: float, time_s: Array) -> tuple[Changes, Array]:
        """Give the changes from a reading to some later times, and for how long they were blind.

        A reading stands for the middle of its 30 s. A clue that was unknown then starts from its
        next known value, and one that becomes unknown stays at its last.
        """
        now, then = self._cell(time_s), self._cell(np.array(reading_s - READING_S / 2))
        first, last = self._next_known[then], self._last_known[now]
        is_known = last >= first  # False wherever either is NaN
        clue = np.arange(len(first))
        ends = [self._values[np.nan_to_num(cell).astype(int), clue] for cell in (first, last)]
        change = np.where(is_known, ends[1] - ends[0], np.nan)
        pulse, arrival_ms = change[:, :-1], change[:, -1]
        seen_s = CELL_S * np.where(is_known, last - first, 0).max(axis=1)
        # While no clue is known, the clock by which their weights grow stands still too.
        latest = np.nan_to_num(last).max(axis=1).astype(int)
        clock_s = np.minimum(time_s, CELL_S * (latest + 1))
        elapsed_s = np.maximum(clock_s - reading_s, 0)
        changes = Changes(pulse, arrival_ms, self._arrival_sd_ms[latest], elapsed_s, clock_s)
        return changes, np.maximum(time_s - reading_s - seen_s, 0)

    def _cell(self, time_s: Array) -> np.ndarray:
        """A time outside the course has the nearest cell."""
        return np.clip(time_s // CELL_S, 0, len(self._values) - 1).astype(int)


def follow(
    time_s: Array, course: pd.DataFrame, readings: pd.DataFrame, model: str, subject: str = ""
) -> Array:
    """Estimate the pressure between cuff readings.

    Parameters
    ----------
    time_s : array of shape (times,)
        When it is wanted, in rising order.
    course : pandas.DataFrame
        From :func:`~cuffless.signals.clues.clue_course`.
    readings : pandas.DataFrame
        ``time_s``, ``sbp``, ``dbp`` and ``map``, which may be NaN, in time order.
    model : {"tracker", "hold", "mean", "chen", "poon"}
    subject : str
        ``tracker`` uses numbers that were not learned from this subject.

    Returns
    -------
    array of shape (times, 7)
        SBP, DBP, mean pressure, and the ends of the 90 % intervals of the first two, in mmHg. All
        are NaN before the first reading. The mean pressure lies between the other two as the last
        reading's did, or else a third of the way up.

    Examples
    --------
    >>> from cuffless import find_beats, simulate
    >>> course = clue_course(find_beats(simulate(0, 60).recording))
    >>> readings = pd.DataFrame({"time_s": [40.0], "sbp": 120, "dbp": 75, "map": np.nan})
    >>> follow(np.array([10.0, 40.0]), course, readings, "tracker")[:, :3].round().tolist()
    [[nan, nan, nan], [120.0, 75.0, 90.0]]
    """
    last = np.searchsorted(readings["time_s"], time_s, side="right") - 1
    if model in BASELINES:
        answer = baseline_answer(time_s, readings, model)
    elif model == "tracker":
        answer = _track(time_s, Clues(course), readings, numbers_without(subject))
    else:
        answer = empty_answer(len(time_s))
        answer[last >= 0, :2] = _transit(model, time_s[last >= 0], course["smooth"], readings)
    sbp, dbp, mean = readings[list(PRESSURES)].to_numpy(dtype=float).T
    share = np.nan_to_num((mean - dbp) / (sbp - dbp), nan=1 / 3)[last]
    answer[:, 2] = answer[:, 1] + share * (answer[:, 0] - answer[:, 1])
    return answer


def answers(model: str, record: Span, readings_by_start: Sequence[pd.DataFrame]) -> list[Array]:
    """Follow one record's beats from each set of readings."""
    time_s, course = record.beats["time_s"].to_numpy(), clue_course(record.beats)
    subject = record.recording.subject
    return [follow(time_s, course, readings, model, subject) for readings in readings_by_start]


def fit(cases: Sequence[Case], name: str, profile: Profile) -> list[Estimate]:
    """Run ``tracker`` after an arterial line: a few readings from the calibration, and no more."""
    estimates = []
    for case in cases:
        beats = case.blind.beats
        just_after_last_beat_s = case.calibration["time_s"].max() + 0.1
        times_s = np.arange(just_after_last_beat_s, 0, -CALIBRATION_EVERY_S)[::-1]
        readings = readings_at(beats, times_s)
        if readings.empty:
            readings = case.calibration[["time_s", *PRESSURES]].tail(1)
        [answer] = answers(name, Span(case.blind.recording, beats), [readings])
        pressures, bounds = np.hsplit(answer, [len(PRESSURES)])
        inputs = "+".join(case.sensors)
        estimates.append(Estimate(case, name, inputs, pressures, notes={"bounds": bounds}))
    return estimates


def by_sensor(terms: Array) -> Array:
    """Join the terms into what the pulse says and what the arrival time says: (times, 2, 2)."""
    return np.stack([terms[:, 0], terms[:, 1:].sum(axis=1)], axis=1)


def _track(time_s: Array, clues: Clues, readings: pd.DataFrame, numbers: Numbers) -> Array:
    """Run one tracker for SBP and one for DBP, from each reading up to the next."""
    answer = empty_answer(len(time_s))
    taken_s, pressures = (
        readings["time_s"].to_numpy(float),
        readings[["sbp", "dbp"]].to_numpy(float),
    )
    trackers = [Tracker(*pair) for pair in zip(pressures[0], numbers.noise, strict=True)]
    edges = [*np.searchsorted(time_s, taken_s), len(time_s)]
    for number, reading_s in enumerate(taken_s):
        rows = slice(edges[number], edges[number + 1])
        # The estimate moves once a cell, so it is made only for each cell's first time.
        _, first, cell_of = np.unique(
            time_s[rows] // CELL_S, return_index=True, return_inverse=True
        )
        wanted_s = time_s[rows][first]
        changes, blind_s = clues.since(reading_s, wanted_s)
        from_clues = by_sensor(numbers.weights.terms(changes))
        for target, tracker in enumerate(trackers):
            found = tracker.forecast(wanted_s - reading_s, from_clues[..., target], blind_s)
            low, middle, high = found[cell_of].T
            answer[rows, target] = middle
            answer[rows, 3 + 2 * target], answer[rows, 4 + 2 * target] = low, high

        if number + 1 < len(taken_s):
            next_s = taken_s[number + 1]
            middle_s = max(reading_s, next_s - READING_S / 2)
            changes, blind_s = clues.since(reading_s, np.array([middle_s]))
            [to_next] = by_sensor(numbers.weights.terms(changes))
            for target, tracker in enumerate(trackers):
                next_mmhg = pressures[number + 1, target]
                tracker.advance(next_s - reading_s, to_next[:, target], blind_s[0], next_mmhg)
    answer[:, 1] = np.minimum(answer[:, 1], _HIGHEST_DBP_SHARE * answer[:, 0])
    answer[:, 5] = np.minimum(answer[:, 5], answer[:, 1])
    return answer


def _transit(name: str, time_s: Array, arrival_ms: pd.Series, readings: pd.DataFrame) -> Array:
    """Run Chen's or Poon's model from the last reading, with the γ that has done best so far."""
    known = readings[["sbp", "dbp"]].to_numpy(dtype=float)
    at_readings = arrival_ms.reindex(readings["time_s"], method="ffill").to_numpy()
    # A reading without an arrival time starts from the next one that is known.
    anchors = arrival_ms.bfill().reindex(readings["time_s"], method="ffill").to_numpy()

    def predict(now_ms: Array, reading: np.ndarray, gamma: Array) -> Array:
        sbp0, dbp0 = known[reading].T
        if name == "chen":
            sbp = transit.chen(now_ms, anchors[reading], sbp0, gamma)
            return np.stack([sbp, np.full_like(sbp, np.nan)], axis=-1)
        return np.stack(transit.poon(now_ms, anchors[reading], sbp0, dbp0, gamma), axis=-1)

    # The textbook's γ comes first, so it is chosen until the readings prefer another.
    gammas = transit.GAMMAS[np.argsort(np.abs(np.log(transit.GAMMAS / transit.GAMMA)))]
    predicted = predict(at_readings[1:], np.arange(len(known) - 1), gammas[:, np.newaxis])
    errors_so_far = np.nansum((predicted - known[1:]) ** 2, axis=2).cumsum(axis=1)
    best_gammas = gammas[np.append(0, errors_so_far.argmin(axis=0))]
    last = np.searchsorted(readings["time_s"], time_s, side="right") - 1
    return predict(arrival_ms.reindex(time_s, method="ffill").to_numpy(), last, best_gammas[last])
