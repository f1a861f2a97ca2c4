"""The three questions that a model can be asked, and all that it is handed for each.

A result means nothing until one knows what the model was told about the person: minutes of an
arterial ``line``, a ``cuff`` reading now and then, or ``none`` of their pressure at all.
"""

import math
from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
import pandas as pd

from cuffless.data.recording import Recording
from cuffless.errors import CufflessError
from cuffless.protocol import cuffs
from cuffless.protocol.choices import CALIBRATIONS, CUFF, LINE, NONE
from cuffless.protocol.metrics import BASELINES
from cuffless.protocol.split import Case
from cuffless.signals._windows import Mask
from cuffless.signals.features import PRESSURES

#: The baseline of a model with no calibration: the median of the training subjects' medians.
OTHERS = "others"
#: The first reading ends at this time in s, so that it leaves out the record's first ten seconds.
FIRST_READING_S = 40.0
#: People who are left out of training are split into so many folds, by this seed.
FOLDS, _FOLD_SEED = 5, 0


@dataclass(frozen=True)
class Question:
    """What a model is told about a person.

    Parameters
    ----------
    calibration : {"line", "cuff", "none"}
    every_min : float
        With ``"cuff"``, the minutes between readings.
    starts : int
        With ``"cuff"``, a record that holds several readings is scored with so many starting
        times, since a lucky one can flatter any method.
    cuff_sd : float
        With ``"cuff"``, the SD in mmHg of a random error on each reading.

    Examples
    --------
    >>> Question("none").baselines
    ('others',)
    """

    calibration: str = LINE
    every_min: float = 15.0
    starts: int = 5
    cuff_sd: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.calibration, str) or self.calibration not in CALIBRATIONS:
            raise CufflessError(
                f"Unknown calibration {self.calibration!r:.60}: choose 'line', 'cuff' or 'none'."
            )
        shortest_min = cuffs.READING_S / 60
        if not isinstance(self.every_min, Real) or not self.every_min >= shortest_min:
            raise CufflessError(
                f"every_min must be at least {shortest_min:g}, the minutes that a reading takes, "
                f"and not {self.every_min!r}."
            )

    @property
    def baselines(self) -> tuple[str, ...]:
        """The estimates that know as much of the person and read no sensor."""
        return (OTHERS,) if self.calibration == NONE else BASELINES

    def __str__(self) -> str:
        if self.calibration == LINE:
            return (
                "The question: can it follow a person just after minutes on an arterial line "
                '(calibration "line")? It learns from the first 80 % of each record, and is scored '
                "on the beats of the rest."
            )
        if self.calibration == CUFF:
            return (
                "The question: can it follow a person from one reading every "
                f'{self.every_min:g} minutes (calibration "cuff")? It is scored on ten-second '
                "medians. hold is the last reading, and mean the mean of those so far. A model "
                "sees the whole stretch up to the next reading, so this does not prove it causal."
            )
        return (
            "The question: can it give the pressure of a person whom it has never seen "
            '(calibration "none")? It is scored on ten-second medians. others is the median of '
            "the training subjects' medians."
        )


@dataclass(frozen=True, eq=False)
class Span:
    """What a model is handed: signals at 125 Hz, and beats whose times index them.

    Between cuff readings, the calibration also has the ``readings`` so far.
    """

    recording: Recording
    beats: pd.DataFrame
    readings: pd.DataFrame | None = None


def without_pressure(beats: pd.DataFrame) -> pd.DataFrame:
    """Drop every column of a table of beats that was measured on, or judged by, the pressure."""
    from_abp = [name for name in beats if name.startswith("abp_")]
    return beats.drop(columns=[*PRESSURES, "usable", "reason", *from_abp])


def sensed(case: Case) -> Span:
    """All of a record that its ECG and PPG give: every beat, sound or not, and no pressure."""
    recording = replace(case.recording, abp=None, warnings=())
    return Span(recording, without_pressure(case.beats).drop(columns="span"))


def line_spans(case: Case) -> tuple[Span, Span]:
    """Copy the calibration, and the test beats that have sound sensors, without their pressure."""
    blind = case.blind
    calibration = Span(
        blind.recording.between(0, case.calibration_end_s), blind.calibration.reset_index(drop=True)
    )
    later = without_pressure(blind.beats[asked_on_line(case)]).reset_index(drop=True)
    return deepcopy(calibration), deepcopy(Span(replace(blind.recording, abp=None), later))


def asked_on_line(case: Case) -> Mask:
    """Mark the beats that a model is asked for after an arterial line."""
    return ((case.beats["span"] == "test") & case.beats["sensors_ok"]).to_numpy()


def schedules(beats: pd.DataFrame, name: str, question: Question) -> list[pd.DataFrame]:
    """Take a record's cuff readings from its arterial line.

    Parameters
    ----------
    beats : pandas.DataFrame
        All its beats, with ``time_s``, ``abp_ok`` and the pressures.
    name : str
        Its name, which seeds the cuff's error.
    question : Question

    Returns
    -------
    list of pandas.DataFrame
        For each starting time that gives any, the readings: ``time_s``, and ``sbp``, ``dbp`` and
        ``map`` in mmHg. Where the line shows too few sound beats, a reading is postponed in steps
        of ten seconds.

    Examples
    --------
    >>> beats = pd.DataFrame(dict(time_s=range(300), sbp=120, dbp=75, map=90, abp_ok=True))
    >>> [len(schedules(beats, "one", Question("cuff", minutes))) for minutes in (15, 2)]
    [1, 5]
    >>> schedules(beats, "one", Question("cuff", 2))[0]["time_s"].tolist()
    [40.0, 160.0, 280.0]
    """
    end_s = float(beats["time_s"].max())
    every_s = min(60 * question.every_min, end_s)
    starts = question.starts if FIRST_READING_S + every_s < end_s else 1
    delays_s = cuffs.SCORED_S * np.arange(math.ceil(every_s / cuffs.SCORED_S))
    found = []
    for start in range(starts):
        due_s = np.arange(FIRST_READING_S + every_s * start / starts, end_s, every_s)
        tried_s = (due_s[:, np.newaxis] + delays_s).ravel()
        possible = cuffs.readings_at(beats, tried_s[tried_s < end_s])
        belongs_to = np.searchsorted(due_s, possible["time_s"], side="right")
        readings = possible.groupby(belongs_to).head(1).reset_index(drop=True)
        if question.cuff_sd:
            rng = np.random.default_rng([start, *name.encode(errors="replace")])
            readings = cuffs.with_error(readings, question.cuff_sd, rng)
        if len(readings):
            found.append(readings)
    return found


def stretches(
    record: Span, readings_by_start: Sequence[pd.DataFrame]
) -> Iterator[tuple[int, Mask, Span, Span]]:
    """Cut a record into the stretches between its readings, for each starting time.

    They come in the order in which they open, whichever starting time they belong to. So not even
    a model that remembers its earlier calls has met a later reading.

    Parameters
    ----------
    record : Span
        From :func:`sensed`.
    readings_by_start : sequence of pandas.DataFrame
        From :func:`schedules`.

    Yields
    ------
    start : int
        The place of the stretch's readings in ``readings_by_start``.
    asked : boolean array of shape (beats,)
        The record's beats that are in ``later``. There is at least one.
    calibration, later : Span
        Copies, which end with the reading that opens the stretch and with the stretch.
    """
    time_s, sound = record.beats["time_s"].to_numpy(), record.beats["sensors_ok"].to_numpy()
    spans = []
    for start, readings in enumerate(readings_by_start):
        opens_s = readings["time_s"].tolist()
        for number, (open_s, close_s) in enumerate(
            zip(opens_s, [*opens_s[1:], np.inf], strict=True)
        ):
            spans.append((open_s, close_s, start, number))
    for open_s, close_s, start, number in sorted(spans):
        asked = sound & (time_s >= open_s) & (time_s < close_s)
        if asked.any():
            so_far = readings_by_start[start].loc[:number, ["time_s", "sbp", "dbp"]].copy()
            calibration = copy_of(record, sound & (time_s < open_s), open_s)
            yield (
                start,
                asked,
                replace(calibration, readings=so_far),
                copy_of(record, asked, close_s),
            )


def copy_of(record: Span, rows: Mask, end_s: float = np.inf) -> Span:
    """Copy some beats and the signals up to a time. A view would still hold what follows."""
    beats = record.beats[rows].reset_index(drop=True).copy()
    return Span(deepcopy(record.recording.between(0, end_s)), beats)


def folds_of(subjects: Sequence[str]) -> list[set[str]]:
    """Deal subjects into five seeded folds, or into one each if there are fewer.

    Examples
    --------
    >>> sorted(map(len, folds_of(list("abcdefg"))))
    [1, 1, 1, 2, 2]
    """
    names = sorted(set(subjects))
    if len(names) < 2:
        raise CufflessError(
            "Learning from other people needs at least two subjects, and there is one: "
            "give more records, or name each one's subject."
        )
    shuffled = [names[at] for at in np.random.default_rng(_FOLD_SEED).permutation(len(names))]
    return [set(shuffled[fold::FOLDS]) for fold in range(min(FOLDS, len(names)))]
