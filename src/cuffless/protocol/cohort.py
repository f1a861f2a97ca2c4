"""From a source's records to those that pass the gate, with a reason for each that does not."""

from collections.abc import Callable, Generator, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from cuffless._progress import progress
from cuffless.data.cohorts.entry import Entry
from cuffless.data.recording import Recording
from cuffless.data.simulate import simulate
from cuffless.errors import CufflessError, Unavailable
from cuffless.jobs.workers import Failure, run_jobs
from cuffless.protocol.split import Case, split

#: Poor spans are dropped beat by beat. A record is accepted if it has this many beats left, which
#: are about in the spans' own proportions of 70 to 10 to 20.
FEWEST_BEATS = {"train": 60, "validation": 8, "test": 15}
#: And if this share of the beats that have all their signals is usable. With less, what is left
#: lies between handlings of the patient or the line, which also move the pressure's zero.
SOUND_SHARE = 0.5
#: The sets of sensors to require, in turn, until a record is accepted.
_SENSOR_CHOICES = (("ecg", "ppg"), ("ppg",), ("ecg",))
#: How much of a refused record is kept for a figure, in s: few enough beats to see each one.
_EXCERPT_S = 8.0
#: How many records are examined at a time, so that memory does not grow with the cohort.
_BATCH_RECORDS = 16
#: The rate of artefacts in a simulated record, so that the gate has something to drop.
_SIMULATED_ARTEFACTS_PER_MINUTE = 0.4
_FLOW_COLUMNS = ["record", "subject", "beats", "usable", "reason", "detail"]

#: What finds a recording's beats and spans.
Cut = Callable[[Recording], Case]


@dataclass(frozen=True, eq=False)
class Examined:
    """The gate's finding on one record.

    Attributes
    ----------
    row
        Its row of :attr:`Cohort.flow`.
    channels
        The signals that it has, whether or not they were asked for.
    case
        The record, split, if it was accepted.
    excerpt
        A few of its poor seconds, if it was refused for its quality.
    """

    row: dict
    channels: frozenset[str] = frozenset()
    case: Case | None = None
    excerpt: Recording | None = None


@dataclass(frozen=True, eq=False)
class Cohort:
    """The accepted records, and what became of every record that the source lists.

    Attributes
    ----------
    cases
        The accepted records, split.
    flow
        A row per ``record``: its ``subject``, the counts of its ``beats`` and of the ``usable``
        ones, the ``reason`` for its refusal, which is empty if it was accepted, and a ``detail``.
    sensors
        The sensors that all the cases have.
    refused
        By name, a few poor seconds of each record that was refused for its quality.
    """

    cases: list[Case]
    flow: pd.DataFrame
    sensors: tuple[str, ...]
    refused: dict[str, Recording]


class Gate:
    """Accepts the records whose signals are sound. No model's error has a say.

    Both sensors are required, unless no record with both is accepted. Then the PPG alone is
    tried, and lastly the ECG alone.

    Parameters
    ----------
    entries
        The records that a source lists.
    cut
        Makes a case of each recording.

    Attributes
    ----------
    flow, sensors, refused
        As in :class:`Cohort`. They are complete once :meth:`batches` has run to its end.

    Examples
    --------
    >>> from cuffless.jobs.workers import running
    >>> from cuffless.protocol.cohort import Gate, simulated_entry
    >>> with running(processes=1, cached=False):
    ...     cohort = Gate([simulated_entry(0, 150), simulated_entry(1, 20)]).cohort()
    >>> cohort.flow["reason"].tolist()
    ['', 'too few usable beats']
    """

    flow: pd.DataFrame
    sensors: tuple[str, ...]

    def __init__(self, entries: Sequence[Entry], cut: Cut = split) -> None:
        self._entries, self._cut = entries, cut
        self.refused: dict[str, Recording] = {}

    def cohort(self) -> Cohort:
        """Examine every record, and return the accepted cases all at once."""
        cases = []
        for batch in self.batches():
            cases += batch
        return Cohort(cases, self.flow, self.sensors, self.refused)

    def batches(self) -> Generator[list[Case], None, None]:
        """Examine every record, and yield the accepted cases a few at a time.

        Raises
        ------
        CufflessError
            If no record can be read.
        """
        channel_sets: set[frozenset[str]] = set()
        for sensors in _SENSOR_CHOICES:
            self.sensors = sensors
            # One sensor is tried only if some record has it and lacks the other.
            if channel_sets and frozenset({"abp", *sensors}) not in channel_sets:
                continue
            rows = []
            self.refused = {}
            for batch in _examine_in_batches(self._entries, sensors, self._cut):
                for examined in batch:
                    rows.append(examined.row)
                    channel_sets.add(examined.channels)
                    if examined.excerpt:
                        self.refused[examined.excerpt.name] = examined.excerpt
                if cases := [examined.case for examined in batch if examined.case]:
                    yield cases
            self.flow = pd.DataFrame(rows, columns=_FLOW_COLUMNS)
            _require_a_readable_record(self.flow)
            if (self.flow["reason"] == "").any():
                return


def none_accepted(flow: pd.DataFrame) -> Unavailable:
    """Make the error for a source of which no record was accepted.

    Parameters
    ----------
    flow
        As in :class:`Cohort`.

    Returns
    -------
    Unavailable
        To be raised. It counts the records under each reason.

    Examples
    --------
    >>> import pandas as pd
    >>> from cuffless.protocol.cohort import none_accepted
    >>> print(none_accepted(pd.DataFrame({"reason": ["no ABP", "no ABP"]})))
    No record of this source passes the quality gate: no ABP (2).
    """
    counts = flow["reason"].value_counts()
    reasons = ", ".join(f"{reason} ({count})" for reason, count in counts.items())
    return Unavailable(f"No record of this source passes the quality gate: {reasons}.")


def simulated_entry(seed: int, duration_s: float, day: int = 0) -> Entry:
    """List a simulated record, with a few artefacts. It is made when it is read.

    Parameters
    ----------
    seed
        Which simulated person it is.
    duration_s
        Its length in s.
    day
        The days since that person's first record.

    Returns
    -------
    Entry

    Examples
    --------
    >>> from cuffless.protocol.cohort import simulated_entry
    >>> entry = simulated_entry(7, 60, day=1)
    >>> entry.name, entry.subject
    ('sim007_day2', 'sim007')
    """
    subject = f"sim{seed:03d}"
    name = f"{subject}_day{day + 1}" if day else subject
    return Entry(name, subject, partial(_simulated, seed, duration_s, day), day=float(day))


def examine(entry: Entry, sensors: tuple[str, ...], cut: Cut = split) -> Examined:
    """Read, split and judge one record.

    Parameters
    ----------
    entry
        The record.
    sensors
        Which of ``"ecg"`` and ``"ppg"`` it must have. The other is left out.
    cut
        Makes a case of the recording.

    Returns
    -------
    Examined

    Examples
    --------
    >>> from cuffless.protocol.cohort import examine, simulated_entry
    >>> examine(simulated_entry(0, 150), ("ppg",)).case.sensors
    ['ppg']
    """
    row: dict = {"record": entry.name, "subject": entry.subject, "detail": ""}
    try:
        whole = entry.read()
    except CufflessError as error:
        return Examined(row | {"reason": "unreadable", "detail": str(error)})
    channels = frozenset(whole.channels)
    for kind in ("abp", *sensors):
        if kind not in channels:
            return Examined(row | {"reason": f"no {kind.upper()}"}, channels)

    recording = replace(
        whole,
        ecg=whole.ecg if "ecg" in sensors else None,
        ppg=whole.ppg if "ppg" in sensors else None,
    )
    case = cut(recording)
    poor = case.beats[~case.beats["usable"]]
    reason = _reason_to_refuse(case)
    row |= {"beats": len(case.beats), "usable": len(case.beats) - len(poor), "reason": reason}
    if not reason:
        return Examined(row, channels, case)
    if len(poor):
        row["detail"] = poor["reason"].mode()[0]
    return Examined(row, channels, excerpt=_excerpt(recording, poor))


def examine_one(entry: Entry, sensors: tuple[str, ...], cut: Cut) -> Examined:
    """Do as :func:`examine` does, through the cache."""
    return _examine_all([entry], sensors, cut)[0]


def _examine_in_batches(
    entries: Sequence[Entry], sensors: tuple[str, ...], cut: Cut
) -> Iterator[list[Examined]]:
    """Examine the records a batch at a time."""
    with progress("records", len(entries)) as step:
        for start in range(0, len(entries), _BATCH_RECORDS):
            batch = entries[start : start + _BATCH_RECORDS]
            yield _examine_all(batch, sensors, cut)
            step.advance(len(batch))


def _examine_all(entries: Sequence[Entry], sensors: tuple[str, ...], cut: Cut) -> list[Examined]:
    """Examine some records in parallel."""
    jobs = [(entry, sensors, cut) for entry in entries]
    results = run_jobs(_examine_if_readable, jobs, "finding beats")
    # A worker on another machine may lack the files, so what it could not read is tried here.
    return [
        examine(*job) if isinstance(result, Failure) else result
        for job, result in zip(jobs, results, strict=True)
    ]


def _examine_if_readable(entry: Entry, sensors: tuple[str, ...], cut: Cut) -> Examined | Failure:
    """Keep an unreadable record out of the cache, since the cause may lie with the machine."""
    examined = examine(entry, sensors, cut)
    return Failure({}) if examined.row["reason"] == "unreadable" else examined


def _require_a_readable_record(flow: pd.DataFrame) -> None:
    """Raise the first record's error if none could be read."""
    if (flow["reason"] != "unreadable").any():
        return
    cause = flow["detail"].iloc[0]
    if len(flow) == 1:
        raise CufflessError(cause)
    raise CufflessError(f"none of the {len(flow)} records is readable: {cause}")


def _reason_to_refuse(case: Case) -> str:
    """Say why a record is refused, or give an empty string if it is accepted."""
    for span, fewest in FEWEST_BEATS.items():
        if len(case.usable(span)) < fewest:
            return "too few usable beats"
    with_all_signals = case.beats[~case.beats["reason"].str.contains("missing|flat")]
    if with_all_signals["usable"].mean() < SOUND_SHARE:
        return "mostly artefact"
    return ""


def _excerpt(recording: Recording, poor: pd.DataFrame) -> Recording:
    """Take a few seconds around the middle one of the poor beats, or the first if there is none."""
    start_s = 0.0
    if len(poor):
        middle_s = poor["time_s"].iloc[len(poor) // 2]
        start_s = max(0.0, np.floor(middle_s - _EXCERPT_S / 2))
    # A copy, since a view would keep the whole record in memory.
    return deepcopy(recording.between(start_s, start_s + _EXCERPT_S))


def _simulated(seed: int, duration_s: float, day: int) -> Recording:
    """Make the recording that :func:`simulated_entry` lists."""
    rate = _SIMULATED_ARTEFACTS_PER_MINUTE
    return simulate(seed, duration_s, day=day, artefacts_per_minute=rate).recording
