"""The ``mimic`` cohort: windows of the MIMIC database, chosen from its headers."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from tqdm import tqdm

from cuffless.data.cohorts.checksums import sha256
from cuffless.data.cohorts.download import Check, Mirror, NotOnServer
from cuffless.data.cohorts.entry import Entry
from cuffless.data.formats.names import classify
from cuffless.data.formats.wfdb_files import read_wfdb
from cuffless.data.formats.wfdb_headers import (
    BadHeader,
    is_joined,
    read_header,
    segment_spans,
    signal_names,
)
from cuffless.data.read import naming
from cuffless.data.recording import SIGNALS, Recording
from cuffless.errors import CufflessError

_ROOT = "mimicdb/1.0.0"
_SUMS = "SHA256SUMS.txt"
_SUM_LINE = re.compile(r"^([0-9a-f]{64}) +\*?(?:\./)?(\S+)", re.MULTILINE)
_RECORDS = 29
_WINDOW_S = 40 * 60
_VISITED_RECORDS = 12
_VISIT_S = 10 * 60
_VISIT_HOURS = (0, 2, 6, 12)
_VISIT_LEEWAY_S = 3600
# Known at second hand.
_SAME_PATIENT = (
    *("039 041", "216 218 219", "220 221", "230 231", "252 253 254", "262 453 454"),
    *("401 403", "408 409", "413 414"),
)


@dataclass(frozen=True)
class Window:
    """Frames ``start`` to ``stop`` of a record, and the files below the root that hold them."""

    name: str
    record: str
    start: int
    stop: int
    files: tuple[str, ...]
    day: float | None = None


class Database:
    """Every step reads the cache first, so a complete one gives the same windows offline."""

    def __init__(self, mirror: Mirror) -> None:
        self._mirror = mirror
        self._headers: dict[str, Any] = {}
        self._sums: dict[str, str] = {}
        self._sums_sought = False
        if os.path.isfile(mirror.folder / _ROOT / _SUMS):
            self._seek_sums()

    def cohort(self) -> list[Window]:
        """The earliest 40 unbroken minutes with all three signals, in the first 29 records."""
        windows: list[Window] = []
        listed = _text(self._fetch("RECORDS", _lists_records)).split()
        # Only plain names, since they become paths on this computer.
        records = [found[1] for line in listed if (found := re.fullmatch(r"(\w+)/?", line))]
        with tqdm(records, "Choosing MIMIC records", unit="record", leave=False, delay=3) as bar:
            for record in bar:
                if window := self._window(record, _WINDOW_S, 0, float("inf")):
                    windows.append(window)
                if len(windows) == _RECORDS:
                    break
        if not windows:
            raise CufflessError(
                f"{self._mirror.folder / _ROOT}: no listed record has {_WINDOW_S / 60:g} minutes "
                f"of ECG, PPG and ABP; delete that folder and check {self._mirror.setting}, "
                "or use --data simulated"
            )
        return windows

    def visits(self, cohort: Sequence[Window]) -> list[Window]:
        """Short windows some hours after the cohort's, for the first records that have any."""
        found = (visits for first in cohort if len(visits := list(self._visits(first))) > 1)
        return [
            v for _, visits in zip(range(_VISITED_RECORDS), found, strict=False) for v in visits
        ]

    def entries(self, windows: Sequence[Window]) -> list[Entry]:
        """Download what the windows need."""
        names = sorted({name for window in windows for name in window.files})
        if not all(self._mirror.has(f"{_ROOT}/{name}", None) for name in names):
            self._seek_sums()
        digests = {f"{_ROOT}/{name}": self._sums.get(name) for name in names}
        self._mirror.fetch_all(digests, "MIMIC", f"{len(windows)} windows")
        root, found = self._mirror.folder / _ROOT, []
        for one in windows:
            reader = partial(_read, root / one.record / f"{one.record}.hea", (one.start, one.stop))
            content = repr((one, [sha256(root / name) for name in one.files]))
            found.append(Entry(one.name, patient_of(one.record), reader, content, one.day))
        return found

    def _visits(self, first: Window) -> Iterator[Window]:
        fs = self._header(first.record, first.record).fs
        for hours in _VISIT_HOURS:
            earliest = first.start + hours * 3600 * fs
            if visit := self._window(first.record, _VISIT_S, earliest, _VISIT_LEEWAY_S * fs):
                day = (visit.start - first.start) / fs / 86_400
                yield replace(visit, name=f"{first.record}_{hours:02d}h", day=day)

    def _window(self, record: str, seconds: float, earliest: float, leeway: float) -> Window | None:
        header = self._header(record, record)
        if header is None:
            return None
        spans = segment_spans(header) if is_joined(header) else [(record, 0, header.sig_len or 0)]
        frames, start = round(seconds * header.fs), round(earliest)
        while spans and start <= earliest + leeway and start + frames <= spans[-1][2]:
            inside = [span for span in spans if span[1] < start + frames and span[2] > start]
            resume = self._after_last_fault(record, inside, start, start + frames)
            if resume is None:
                files = {f"{record}.hea"}
                for name, _, _ in inside:
                    files |= {f"{name}.hea", *self._header(record, name).file_name}
                names = tuple(sorted(f"{record}/{file}" for file in files))
                return Window(record, record, start, start + frames, names)
            start = min(
                (max(span[1], resume) for span in spans if span[2] > resume), default=resume
            )
        return None

    def _after_last_fault(
        self, record: str, spans: Sequence[tuple[str, int, int]], start: int, stop: int
    ) -> int | None:
        """Where the last gap or lack of a signal ends. Looking from the end saves most requests."""
        for name, first, end in reversed(spans):
            if end < stop or not _has_all_signals(self._header(record, name)):
                return stop
            stop = first
        return stop if stop > start else None

    def _header(self, record: str, name: str) -> Any:
        """A header, or None if the server has no valid one."""
        key = f"{record}/{name}.hea"
        if key not in self._headers:
            path = self._mirror.folder / _ROOT / key
            absent = path.with_suffix(".absent")  # remembered, so that later runs need no network
            self._headers[key] = None
            if key in self._sums or path.exists() or not absent.exists():
                try:
                    self._fetch(key)
                except NotOnServer:
                    if key in self._sums:
                        raise
                    with suppress(OSError):
                        absent.touch()
                else:
                    self._headers[key] = self._parse(path, verified=key in self._sums)
        return self._headers[key]

    @staticmethod
    def _parse(path: Path, verified: bool) -> Any:
        with naming(path):
            try:
                return read_header(path)
            except BadHeader:
                if verified:  # the fault is the database's own, and no download would mend it
                    return None
                raise

    def _fetch(self, name: str, check: Check | None = None) -> Path:
        if not self._mirror.has(f"{_ROOT}/{name}", None, check):
            self._seek_sums()
        return self._mirror.fetch(f"{_ROOT}/{name}", self._sums.get(name), check)

    def _seek_sums(self) -> None:
        """Read the database's checksums, once. Only a server that has none is used without."""
        if self._sums_sought:
            return
        self._sums_sought = True
        try:
            path = self._mirror.fetch(f"{_ROOT}/{_SUMS}", None, _lists_sums)
        except NotOnServer:
            with suppress(OSError):  # a damaged copy would send every later run to the server
                (self._mirror.folder / _ROOT / _SUMS).unlink()
            return
        lines = _SUM_LINE.findall(_text(path))
        self._sums = {name: digest for digest, name in lines if name != _SUMS}


def _text(path: Path) -> str:
    return path.read_text("ascii", errors="replace")


def _lists_sums(path: Path) -> bool:
    """Tell whether a file holds checksums, and no markup."""
    text = _text(path)
    return "<" not in text and _SUM_LINE.search(text) is not None


def _lists_records(path: Path) -> bool:
    """Tell whether a file holds one name to a line, and no markup."""
    text = _text(path)
    return "<" not in text and all(len(line.split()) <= 1 for line in text.splitlines())


def patient_of(record: str) -> str:
    """The patient, under the name of their first record."""
    return next((group[0] for group in map(str.split, _SAME_PATIENT) if record in group), record)


def _read(path: Path, span: tuple[int, int]) -> Recording:
    with naming(path):
        return read_wfdb(path, None, {}, span)


def _has_all_signals(header: Any) -> bool:
    if header is None or is_joined(header):
        return False
    return {found[0] for name in signal_names(header) if (found := classify(name))} == set(SIGNALS)
