"""The accepted records of a source, as a model may learn from them."""

from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from typing import overload

import pandas as pd

from cuffless.data.cohorts.entry import Entry
from cuffless.data.recording import Recording
from cuffless.errors import CufflessError
from cuffless.jobs.workers import running
from cuffless.protocol.cohort import examine_one
from cuffless.protocol.split import Case


class Record:
    """One accepted record, with its arterial pressure.

    Attributes
    ----------
    recording : Recording
        The cleaned signals at 125 Hz, with the record's ``name`` and ``subject``.
    beats : pandas.DataFrame
        Its usable beats, with the columns of :func:`cuffless.find_beats`.
    """

    def __init__(self, case: Case, entry: Entry, source: str) -> None:
        self.case, self.entry, self.source = case, entry, source

    @property
    def recording(self) -> Recording:
        return self.case.recording

    @cached_property
    def beats(self) -> pd.DataFrame:
        beats = self.case.beats
        return beats[beats["usable"]].drop(columns="span").reset_index(drop=True)

    def __repr__(self) -> str:
        return (
            f"<Record {self.entry.name} of subject {self.entry.subject}: {len(self.beats)} beats>"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Records(Sequence[Record]):
    """A sequence of records, each of which is read only when it is asked for.

    It holds nothing of any record that is not in it. ``kept`` has the cases of recordings that
    were in memory to begin with, and so have no file to be read from again.
    """

    entries: tuple[Entry, ...]
    sensors: tuple[str, ...]
    cut: Callable[[Recording], Case]
    source: str
    kept: dict[str, Case]

    def __len__(self) -> int:
        return len(self.entries)

    @overload
    def __getitem__(self, at: int) -> Record: ...

    @overload
    def __getitem__(self, at: slice) -> "Records": ...

    def __getitem__(self, at: int | slice) -> "Record | Records":
        if isinstance(at, slice):
            return self._only(self.entries[at])
        entry = self.entries[at]
        # Each call gives a copy, so that a learner cannot change what another is scored on.
        case = deepcopy(self.kept[entry.name]) if entry.name in self.kept else self._read(entry)
        return Record(case, entry, self.source)

    def __iter__(self) -> Iterator[Record]:
        return (self[at] for at in range(len(self)))

    def __repr__(self) -> str:
        subjects = {entry.subject for entry in self.entries}
        return f"<{len(self)} records of {len(subjects)} subjects>"

    def of_subjects(self, subjects: set[str]) -> "Records":
        """The records of these subjects."""
        return self._only(tuple(entry for entry in self.entries if entry.subject in subjects))

    def _only(self, entries: tuple[Entry, ...]) -> "Records":
        """A selection keeps no reference to the whole, nor to what it leaves out."""
        kept = {entry.name: self.kept[entry.name] for entry in entries if entry.name in self.kept}
        return Records(entries, self.sensors, self.cut, self.source, kept)

    def _read(self, entry: Entry) -> Case:
        """The gate has seen the record before, so it usually comes from the cache."""
        with running(processes=1, cached=True):
            examined = examine_one(entry, self.sensors, self.cut)
        if examined.case is None:
            cause = examined.row["detail"] or examined.row["reason"]
            raise CufflessError(f"{entry.name} was accepted, and now cannot be used: {cause}")
        return examined.case
