"""Pressure between cuff readings, and after a single calibration, in long recordings."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from cuffless.companion.study import Study, spread
from cuffless.data.cohorts.entry import Entry
from cuffless.data.cohorts.sources import list_source
from cuffless.data.recording import Array, Recording
from cuffless.data.simulate import simulate
from cuffless.errors import Unavailable
from cuffless.jobs.workers import run_jobs
from cuffless.methods.registry import WITH_CUFF, get_method
from cuffless.methods.tracker_numbers import numbers_without
from cuffless.methods.tracking import CALIBRATION_EVERY_S as CALIBRATION_EVERY_S
from cuffless.methods.tracking import follow
from cuffless.protocol import cuffs
from cuffless.protocol.choices import CUFF
from cuffless.protocol.cohort import FEWEST_BEATS
from cuffless.protocol.metrics import BASELINES
from cuffless.protocol.predictions import (
    BOUNDS,
    score_rows,
    window_rows,
    with_stand_in,
)
from cuffless.protocol.questions import FIRST_READING_S, Question, schedules
from cuffless.protocol.split import Case, split
from cuffless.signals._windows import runs
from cuffless.signals.beats import find_beats
from cuffless.signals.clues import clue_course
from cuffless.signals.features import PRESSURES

SHORTEST_S = 1200.0
#: One model of each family.
FAMILIES = ("nnoe", "waveform-lstm", "poon", "svr", "deeprnn-4", "cnn", "pulse-shape", "tracker")
TRIAL = ["subject", "record", "every_min", "cuff_sd", "offset", "model"]
_TARGETS = ("sbp", "dbp")
_FIRST_SEED = 3000


@dataclass(frozen=True, eq=False)
class Operation:
    """A long recording's beats, and the course of its clues."""

    entry: Entry
    beats: pd.DataFrame
    course: pd.DataFrame

    @property
    def truth(self) -> pd.DataFrame:
        return cuffs.medians(self.beats.loc[self.beats["abp_ok"], ["time_s", *_TARGETS]])

    @property
    def slope(self) -> float:
        """The change of ln SBP per ms of a large, slow change of arrival time, in other people."""
        return float(numbers_without(self.entry.subject).weights.slope[0])

    def readings(self, every_s: float, first_s: float = FIRST_READING_S) -> pd.DataFrame:
        return cuffs.readings_at(
            self.beats, np.arange(first_s, self.beats["time_s"].max(), every_s)
        )

    def answer(self, time_s: Array, readings: pd.DataFrame, model: str) -> Array:
        """A model's answer at these times. Its fitted numbers leave this person out."""
        return follow(time_s, self.course, readings, model, self.entry.subject)

    def estimate(self, readings: pd.DataFrame, model: str) -> pd.DataFrame:
        """The same as a table, for each beat with a sound pressure."""
        time_s = self.beats.loc[self.beats["abp_ok"], "time_s"].to_numpy()
        answer = pd.DataFrame(self.answer(time_s, readings, model), columns=[*PRESSURES, *BOUNDS])
        return answer.assign(time_s=time_s)


def find_operations(study: Study) -> list[Operation]:
    """The accepted records of 20 minutes or more. Every fourth simulated one has no response."""
    if study.data == "simulated":
        count, duration_s = study.profile.operations
        names = {
            f"simulated-operation{i + 1}": partial(_simulated, i, duration_s) for i in range(count)
        }
        entries = [Entry(name, name, reader) for name, reader in names.items()]
    else:
        study.require("ecg", "ppg")
        long = [case for case in study.cohort.cases if case.recording.duration_s >= SHORTEST_S]
        chosen = {case.name for case in spread(long, study.profile.records)}
        entries = [entry for entry in list_source(study.data) if entry.name in chosen]
    if not entries:
        raise Unavailable(
            f"No accepted record lasts {SHORTEST_S / 60:.0f} minutes. Those of --data surgery do."
        )
    found = run_jobs(_examine, [(entry,) for entry in entries], "operations")
    return [Operation(entry, *tables) for entry, tables in zip(entries, found, strict=True)]


def trials(
    people: Sequence[Operation], every_min: Sequence[float], cuff_sds: Sequence[float], offsets: int
) -> pd.DataFrame:
    """A row per trial and ten seconds: the truth, the ``last`` reading, the estimate and bounds.

    Where a model gives no estimate, the last reading stands in.
    """
    jobs = [(one, *settings, offsets) for one, *settings in product(people, every_min, cuff_sds)]
    tables = [table for found in run_jobs(_trials, jobs, "trials") for table in found]
    return pd.concat(tables, ignore_index=True)


def score_trials(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows as in ``scores.csv``, with the offset as ``seed``, and the intervals' ``coverage``."""
    scores = score_rows(rows, TRIAL).rename(columns={"offset": "seed"})
    setting = "every " + scores["every_min"].map("{:g} min, cuff SD ".format)
    setting += scores["cuff_sd"].map("{:g}".format)
    inputs = np.where(scores["model"].isin(BASELINES), "none", "ecg+ppg")
    return scores.assign(inputs=inputs, variant=setting, setting=setting, calibration=CUFF)


def falls(rows: pd.DataFrame, fall_mmhg: float, alarm_mmhg: float) -> dict[str, float]:
    """How many falls of SBP below the last reading are caught, and how often an alarm is false.

    Both must last 30 s. A fall is caught if an alarm overlaps it, and an alarm is false if no fall
    does. The counts are means over the offsets.
    """
    count = caught = false = 0
    for _, trial in rows.groupby(TRIAL):
        trial = trial.set_index(trial["time_s"] // cuffs.SCORED_S)
        trial = trial.reindex(np.arange(trial.index.min(), trial.index.max() + 1))
        fallen = (trial["sbp"] <= trial["sbp_last"] - fall_mmhg).to_numpy()
        alarmed = (trial["sbp_estimate"] <= trial["sbp_last"] - alarm_mmhg).to_numpy()
        events, alarms = ([(a, b) for a, b in runs(x) if b - a >= 3] for x in (fallen, alarmed))
        overlap = np.array([[a < d and c < b for c, d in alarms] for a, b in events], dtype=bool)
        overlap = overlap.reshape(len(events), len(alarms))
        count, caught = count + len(events), caught + overlap.any(axis=1).sum()
        false += (~overlap.any(axis=0)).sum()
    offsets, hours = rows["offset"].nunique(), len(rows) * cuffs.SCORED_S / 3600
    return {"falls": count / offsets, "caught": caught / offsets, "false_per_hour": false / hours}


def decay(study: Study, people: Sequence[Operation], calibration_s: float) -> pd.DataFrame:
    """Each family's absolute errors by ``since_s``, after one calibration on the arterial line."""
    jobs = [(one.entry, _cuts_s(one, calibration_s), study.profile.decay_s) for one in people]
    cases = [
        case
        for case in run_jobs(_calibrated_once, jobs, "cuts")
        if all(len(case.usable(span)) >= least for span, least in FEWEST_BEATS.items())
    ]
    if not cases:
        raise Unavailable("No record has enough usable beats after its calibration.")
    tables = []
    for name in (*BASELINES, *FAMILIES):
        for estimate in get_method(name).fit(cases, study.profile):
            rows = cuffs.medians(estimate.beats().drop(columns="answered"))
            misses = {t: (rows[f"{t}_estimate"] - rows[t]).abs() for t in _TARGETS}
            since_s = rows["time_s"] - estimate.case.calibration_end_s
            about = {"model": name, "record": estimate.case.name, "since_s": since_s}
            tables.append(pd.DataFrame(about | misses))
    return pd.concat(tables, ignore_index=True)


def _simulated(number: int, duration_s: float) -> Recording:
    slow: dict = {"swing_mmhg": 9.0, "response": float(number % 4 != 3)}
    return simulate(_FIRST_SEED + number, duration_s, artefacts_per_minute=0.4, **slow).recording


def _examine(entry: Entry) -> tuple[pd.DataFrame, pd.DataFrame]:
    beats = find_beats(entry.read())
    kept = ["time_s", "sbp", "dbp", "map", "heart_rate", "abp_ok", "usable"]
    return beats[kept], clue_course(beats)


def _trials(one: Operation, every_min: float, cuff_sd: float, offsets: int) -> list[pd.DataFrame]:
    """The readings, the windows and the baselines are those of :func:`cuffless.evaluate`."""
    readings = schedules(one.beats, one.entry.name, Question(CUFF, every_min, offsets, cuff_sd))
    time_s, rows = one.beats["time_s"].to_numpy(), {}
    for model in WITH_CUFF:
        answers = [one.answer(time_s, taken, model) for taken in readings]
        rows[model] = window_rows(one.beats, answers, readings).rename(columns={"seed": "offset"})
    about = {
        "subject": one.entry.subject,
        "record": one.entry.name,
        "every_min": every_min,
        "cuff_sd": cuff_sd,
        **{f"{target}_last": rows["hold"][f"{target}_estimate"] for target in _TARGETS},
    }
    return [
        with_stand_in(found, rows["hold"], _TARGETS[:1] if model == "chen" else _TARGETS)
        .drop(columns=["map", "map_estimate"])
        .assign(model=model, **about)
        for model, found in rows.items()
    ]


def _cuts_s(one: Operation, calibration_s: float) -> tuple[float, float]:
    """Where seven eighths, and all, of that much usable signal have passed."""
    usable = one.beats[one.beats["usable"]]
    cuts_s = np.interp(
        [0.875, 1], (60 / usable["heart_rate"]).cumsum() / calibration_s, usable["time_s"]
    )
    return float(cuts_s[0]), float(cuts_s[1])


def _calibrated_once(entry: Entry, cuts_s: tuple[float, float], follow_s: float) -> Case:
    return split(entry.read().between(0, cuts_s[1] + follow_s), cuts_s)
