"""Cohorts by name or path: ``icu``, ``mimic``, or the user's own file or folder."""

import hashlib
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from cuffless.data import icu, mimic
from cuffless.data.discovery import SUBJECTS_FILE, files_of, find_records, header_of, name_records
from cuffless.data.download import Mirror, sha256
from cuffless.data.read import read_record
from cuffless.data.recording import Recording
from cuffless.data.subjects import Visit, read_subjects
from cuffless.errors import CufflessError

__all__ = ["Source", "load_source", "load_visits", "prepare_source"]


@dataclass(frozen=True)
class Source:
    """The recordings that could be read, and the reason, by name, for each that could not."""

    recordings: tuple[Recording, ...]
    unreadable: dict[str, str]


def load_source(source: str) -> Source:
    """Read ``icu``, ``mimic``, a file or a folder, downloading first what is absent."""
    if source == "icu":
        folder = _fetch_icu(Mirror())
        return Source((*icu.read_challenge(folder), *icu.read_bidmc(folder)), {})
    if source == "mimic":
        database = mimic.Database(Mirror())
        loaded = _read_windows(database, database.cohort())
    else:
        records, visits = _own_records(source)
        loaded = _read_own(records, visits)
    if not loaded.recordings:
        reason = next(iter(loaded.unreadable.values()))
        count = len(loaded.unreadable)
        raise CufflessError(
            reason
            if count == 1
            else f"none of the {count} records in {source} is readable: {reason}"
        )
    return loaded


def load_visits(source: str) -> tuple[Recording, ...]:
    """The recordings of subjects who have two or more with a known day, by subject and day."""
    recordings: Iterable[Recording]
    if source == "icu":
        recordings = icu.read_bidmc(_fetch_icu(Mirror()))
    elif source == "mimic":
        database = mimic.Database(Mirror())
        recordings = _read_windows(database, database.visits(database.cohort())).recordings
    else:
        records, visits = _own_records(source)
        recordings = _read_own({name: records[name] for name in visits}, visits).recordings
    dated = [recording for recording in recordings if recording.day is not None]
    counts = Counter(recording.subject for recording in dated)
    repeated = (recording for recording in dated if counts[recording.subject] > 1)
    return tuple(sorted(repeated, key=lambda r: (r.subject, r.day, r.name)))


def prepare_source(source: str, base_url: str | None = None) -> str:
    """Download what is absent, verify it, and return a SHA-256 of the source's content."""
    if source == "simulated":
        return _digest([Path(__file__).with_name("simulate.py").read_text("utf-8")])
    if source == "icu":
        _fetch_icu(Mirror(base_url))
        return _digest(f"{name} {digest}" for name, digest in icu.registry().items())
    if source == "mimic":
        mirror = Mirror(base_url)
        database = mimic.Database(mirror)
        cohort = database.cohort()
        windows = [*cohort, *database.visits(cohort)]
        sums = [sha256(mirror.folder / name) for name in database.fetch(windows)]
        return _digest([*map(repr, windows), *sums])
    records, visits = _own_records(source)
    return _digest(
        repr((name, visits.get(name), [_sha256_if_readable(file) for file in files_of(path)]))
        for name, path in records.items()
    )


def _fetch_icu(mirror: Mirror) -> Path:
    mirror.fetch_all(icu.registry(), "icu")
    return mirror.folder


def _own_records(source: str) -> tuple[dict[str, Path], dict[str, Visit]]:
    """The records at a path, by name, and the visits that its ``subjects.csv`` declares."""
    with suppress(OSError, RuntimeError):  # an impossible path, or an unknown ~user
        path = Path(source).expanduser()
        if source and path.is_dir():
            records = name_records(find_records(path), path)
            if not records:
                raise CufflessError(
                    f"{source}: the folder holds no recording; add .hea, .csv, .tsv or .txt files"
                )
            subjects = path / SUBJECTS_FILE
            return records, read_subjects(subjects, records) if subjects.is_file() else {}
        for file in (path, Path(f"{path}.hea")):
            if file.is_file():
                record = header_of(file) or file
                return {record.stem: record}, {}
    raise CufflessError(
        f"no data source {source!r}; give simulated, icu, mimic, or the path of a file or folder"
    )


def _read_own(records: Mapping[str, Path], visits: Mapping[str, Visit]) -> Source:
    def read(name: str) -> Recording:
        subject, day = visits.get(name, (name, None))
        return replace(read_record(records[name]), name=name, subject=subject, day=day)

    return _read_each({name: partial(read, name) for name in records})


def _read_windows(database: mimic.Database, windows: list[mimic.Window]) -> Source:
    database.fetch(windows)
    return _read_each({window.name: partial(database.read, window) for window in windows})


def _read_each(readers: Mapping[str, Callable[[], Recording]]) -> Source:
    recordings, unreadable = [], {}
    for name, read in readers.items():
        try:
            recordings.append(read())
        except CufflessError as error:
            unreadable[name] = str(error)
    return Source(tuple(recordings), unreadable)


def _sha256_if_readable(file: Path) -> str | None:
    with suppress(OSError):  # such a record is listed as unreadable when it is loaded
        return sha256(file) if file.is_file() else None
    return None


def _digest(lines: Iterable[str]) -> str:
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()
