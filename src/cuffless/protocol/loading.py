"""From whatever a user gives as ``data`` to its accepted records."""

import contextlib
import os
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from cuffless._progress import progress
from cuffless.data.cohorts.entry import Entry
from cuffless.data.cohorts.sources import list_source, means_a_path
from cuffless.data.recording import UNNAMED, Recording
from cuffless.errors import CufflessError
from cuffless.jobs.workers import running
from cuffless.protocol.cohort import Cut, Gate, none_accepted, simulated_entry
from cuffless.protocol.records import Record, Records
from cuffless.protocol.split import Case, uncut

#: The cohort ``simulated``: enough people for an interval, and few enough to score in seconds.
SIMULATED_SUBJECTS, SIMULATED_S = 6, 240.0

_DESCRIPTIONS = {
    "simulated": "Simulated data: what comes from them says nothing about real patients.",
    "icu": "Real intensive-care recordings.",
    "icu-test": "Real intensive-care recordings, on which no choice was made.",
    "surgery": "Real recordings from four operations.",
    "uci": "Real intensive-care recordings from the UCI set, whose makers dropped poor signals.",
    "uci-test": "Real intensive-care recordings from the UCI set, kept for a final test.",
    "open": "Real recordings from intensive care and from four operations.",
    "all": "Real recordings from intensive care, the UCI set included, and from four operations.",
    "mimic": "Real recordings from the MIMIC database.",
}
_OWN = "Your own recordings."


def load(data: Any = "simulated") -> Records:
    """Give the records of a source that pass the quality gate.

    Parameters
    ----------
    data
        The name of a source, a path, or a list of recordings.

    Returns
    -------
    sequence of Record
        Each has ``.recording`` and its usable ``.beats``, with their arterial pressure, and is
        read when it is asked for. :func:`cuffless.evaluate` takes them, or any selection of them.

    Examples
    --------
    >>> records = load("simulated")
    >>> len(records), records[0].recording.subject, "sbp" in records[0].beats
    (6, 'sim000', True)
    """
    with progress("load"):
        intake = Intake(data, uncut)
        for _ in intake.batches(keep=True):
            pass
    return intake.records()


class Intake:
    """One pass of ``data`` through the quality gate, and what is known after it.

    Attributes
    ----------
    source : str
        What the data are, in a sentence.
    cached : bool
        False for recordings in memory, of which nothing is written to the cache.
    """

    def __init__(self, data: Any, cut: Cut, jobs: int | None = None) -> None:
        self._entries, self.source = _listed(data)
        self.cached = not any(map(_is_in_memory, self._entries))
        self._gate, self._cut, self._jobs = Gate(self._entries, cut), cut, jobs
        self._kept: dict[str, Case] = {}

    @property
    def sensors(self) -> tuple[str, ...]:
        """The sensors that all accepted records have."""
        return self._gate.sensors

    def batches(self, keep: bool) -> Iterator[list[Case]]:
        """Yield the accepted cases a few at a time. ``keep`` says that :meth:`records` follows."""
        with contextlib.closing(self._gate.batches()) as batches:
            while True:
                with running(self._jobs, self.cached):
                    cases = next(batches, None)
                if cases is None:
                    break
                if keep and not self.cached:
                    self._kept |= {case.name: case for case in cases}
                yield cases
        if not (self._gate.flow["reason"] == "").any():
            raise none_accepted(self._gate.flow)

    def records(self) -> Records:
        """The accepted records, to be read again as they are needed."""
        reasons = zip(self._entries, self._gate.flow["reason"], strict=True)
        accepted = tuple(entry for entry, reason in reasons if not reason)
        return Records(accepted, self.sensors, self._cut, self.source, self._kept)

    def without_subject(self) -> list[str]:
        """The user's accepted records that count as a person each, for want of a subject."""
        entries = self.records().entries if _OWN in self.source else ()
        records_of = Counter(entry.subject for entry in entries)
        return [
            one.name for one in entries if one.subject == one.name and records_of[one.name] == 1
        ]

    def refusals(self) -> dict[str, str]:
        """The gate's reason for each record that it refused, with the commonest fault."""
        refused = self._gate.flow.query("reason != ''")
        return {
            row.record: f"{row.reason}: {row.detail}" if row.detail else row.reason
            for row in refused.itertuples()
        }


def describe_source(data: Any) -> str:
    """Say in one sentence what a source holds. Only a string can name one of ours.

    Examples
    --------
    >>> describe_source("icu")
    'Real intensive-care recordings.'
    """
    is_name = isinstance(data, str) and not means_a_path(data)
    return _DESCRIPTIONS.get(data, _OWN) if is_name else _OWN


def entries_of(data: Any) -> list[Entry]:
    """List the records of a source, without reading them.

    Parameters
    ----------
    data : str or path
        A string is the name of a source, or else a path. A path object is always a path, even if
        it is spelled like a source.

    Returns
    -------
    list of Entry
        Each has a name, a subject and a method ``read``.

    Examples
    --------
    >>> entries_of("simulated")[0].name
    'sim000'
    """
    if isinstance(data, os.PathLike):
        return list_source(os.path.abspath(os.path.expanduser(data)))
    if data == "simulated":
        return [simulated_entry(seed, SIMULATED_S) for seed in range(SIMULATED_SUBJECTS)]
    return list_source(data)


def _listed(data: Any) -> tuple[list[Entry], str]:
    """Give the entries that ``data`` stands for, and what they are in a sentence."""
    if isinstance(data, str | os.PathLike):
        return entries_of(data), describe_source(data)
    if isinstance(data, Records):
        entries, sources = list(data.entries), {data.source}
    else:
        entries, sources = [], set()
        for one in data if isinstance(data, Iterable) else [data]:
            if not isinstance(one, Record | Recording):
                raise CufflessError(
                    "data must be a source, one path or a list of Recordings, "
                    f"and holds a {type(one).__name__}."
                )
            if isinstance(one, Record):
                entries.append(one.entry)
            else:
                entries.append(Entry(one.name, one.subject, partial(replace, one), day=one.day))
            sources.add(one.source if isinstance(one, Record) else _OWN)
    if not entries:
        raise CufflessError("data holds no recording.")
    return _named_apart(entries), " ".join(sorted(sources))


def _named_apart(entries: list[Entry]) -> list[Entry]:
    """Records that share a name are numbered, and each unnamed one is a subject of its own."""
    counts = Counter(entry.name for entry in entries)
    apart = []
    for number, entry in enumerate(entries, 1):
        name = f"{entry.name} #{number}" if counts[entry.name] > 1 else entry.name
        subject = name if entry.subject == UNNAMED else entry.subject
        apart.append(replace(entry, name=name, subject=subject))
    return apart


def _is_in_memory(entry: Entry) -> bool:
    """Such an entry reads no file, and only copies the recording that it holds."""
    return getattr(entry.reader, "func", None) is replace
