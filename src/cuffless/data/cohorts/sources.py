"""Cohorts by name or path: the open ones, ``mimic``, or the user's own file or folder."""

import hashlib
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

from cuffless.data.cohorts import icu, mimic, surgery, uci
from cuffless.data.cohorts.checksums import sha256
from cuffless.data.cohorts.download import Mirror
from cuffless.data.cohorts.entry import Entry
from cuffless.data.cohorts.subjects import Visit, read_subjects
from cuffless.data.formats import discovery
from cuffless.data.formats.mat_files import count_records, holds_one_person
from cuffless.data.formats.text_layout import stem
from cuffless.data.read import read_record
from cuffless.errors import CufflessError
from cuffless.folders import data_folder


class _Cohort(NamedTuple):
    """How a cohort's files are fetched, and how its records are found among them."""

    fetch: Callable[[Mirror], dict[str, str]]
    entries: Callable[[Mirror, dict[str, str]], list[Entry]]


_COHORTS = {
    "icu": _Cohort(icu.fetch, icu.entries),
    "icu-test": _Cohort(icu.fetch_test, icu.entries),
    "surgery": _Cohort(surgery.fetch, surgery.entries),
    "uci": _Cohort(uci.fetch, uci.entries),
    "uci-test": _Cohort(uci.fetch_test, uci.entries),
}
#: The cohorts on which no rule or constant may be chosen.
HELD_OUT = ("icu-test", "uci-test")
_UNIONS = {"open": ("icu", "icu-test", "surgery"), "all": tuple(_COHORTS)}
#: The cohorts of each source whose checksums the package holds.
_PINNED = {name: (name,) for name in _COHORTS} | _UNIONS
#: A user's own path of one of these names comes first, with a warning.
_ALSO_PATHS = ("uci", "uci-test", "all")


def list_source(source: str) -> list[Entry]:
    """The records of a named source, a file or a folder, downloading first what is absent."""
    if means_a_path(source):
        warnings.warn(
            f"{source!r} is taken as your own recordings in {Path.cwd()}, and not as the data "
            f"source of that name. Write ./{source} for yours, or work in another folder for ours.",
            stacklevel=2,
        )
    elif source in _PINNED:
        return [entry for cohort in _PINNED[source] for entry in _list_cohort(cohort)]
    if source == "mimic":
        database = mimic.Database(Mirror())
        return database.entries(database.cohort())
    records, visits = _own_records(source)
    entries = []
    for name, path in records.items():
        sums = [_sha256_if_readable(file) for file in discovery.files_of(path)]
        one_person = holds_one_person(path)
        for part, place in _parts(name, path):
            subject, day = visits.get(name, (name if one_person else part, None))
            content = repr((part, visits.get(name), sums))
            entries.append(Entry(part, subject, partial(read_record, place), content, day))
    return entries


def cohorts_of(source: str) -> dict[str, str]:
    """For ``open`` and ``all``, the cohort of each subject. No other source has such parts."""
    cohorts = () if means_a_path(source) else _UNIONS.get(source, ())
    return {entry.subject: cohort for cohort in cohorts for entry in _list_cohort(cohort)}


def held_out_subjects(cohorts: Mapping[str, str]) -> list[str]:
    """Pick the subjects of the held-out cohorts, given the cohort of each."""
    return [subject for subject, cohort in cohorts.items() if cohort in HELD_OUT]


def list_visits(source: str) -> list[list[Entry]]:
    """For each subject with two or more records of a known day, those records in order."""
    if source == "mimic":
        database = mimic.Database(Mirror())
        entries = database.entries(database.visits(database.cohort()))
    else:
        entries = [entry for entry in list_source(source) if entry.day is not None]
    subjects: dict[str, list[Entry]] = {}
    for entry in sorted(entries, key=lambda entry: (entry.subject, entry.day, entry.name)):
        # In MIMIC, the days between two records of one patient are unknown.
        key = entry.name.partition("_")[0] if source == "mimic" else entry.subject
        subjects.setdefault(key, []).append(entry)
    return [visits for visits in subjects.values() if len(visits) > 1]


def prepare_source(source: str, base_url: str | None = None) -> str:
    """Download what is absent, verify it, and return a SHA-256 of the source's content."""
    if source == "simulated":
        return _digest([(Path(__file__).parents[1] / "simulate.py").read_text("utf-8")])
    if (source in _PINNED or source == "mimic") and not means_a_path(source):
        return download_source(source, base_url)
    return _digest(entry.content for entry in list_source(source))


def download_source(name: str, base_url: str | None = None) -> str:
    """Do as :func:`prepare_source` does, for the name of a download, which is never a path."""
    mirror = Mirror(base_url)
    if name == "mimic":
        database = mimic.Database(mirror)
        cohort = database.cohort()
        return _digest(e.content for e in database.entries([*cohort, *database.visits(cohort)]))
    sums = [_COHORTS[cohort].fetch(mirror) for cohort in _PINNED[name]]
    return _digest(f"{path} {digest}" for part in sums for path, digest in part.items())


def _list_cohort(name: str) -> list[Entry]:
    mirror, cohort = Mirror(), _COHORTS[name]
    return cohort.entries(mirror, cohort.fetch(mirror))


def means_a_path(source: str) -> bool:
    """Whether one of the names that a path may also have finds recordings in the current folder."""
    if source in _ALSO_PATHS:
        with suppress(OSError):  # what cannot be listed cannot be meant
            records = _records_at(Path(source).absolute())
            return not all(_is_uci_download(path) for path in records.values())
    return False


def _is_uci_download(path: Path) -> bool:
    """Tell whether a file is one of ours, as it is for someone who works in the download folder."""
    folder = (data_folder() / "uci").resolve()
    return path.name.endswith(".csv.gz") and path.resolve().is_relative_to(folder)


def _own_records(source: str) -> tuple[dict[str, Path], dict[str, Visit]]:
    """The records at a path, by name, and the visits that its ``subjects.csv`` declares."""
    with suppress(OSError, RuntimeError):  # an impossible path, or an unknown ~user
        path = Path(source).expanduser().absolute()  # a worker may be in another folder
        if source and (records := _records_at(path)):
            subjects = path / discovery.SUBJECTS_FILE
            return records, read_subjects(subjects, records) if subjects.is_file() else {}
        if source and path.is_dir():
            raise CufflessError(
                f"{source}: the folder holds no recording; add {discovery.SUFFIXES_IN_WORDS} files"
            )
    raise CufflessError(
        f"no data source {source!r}; give simulated, {', '.join(_PINNED)}, mimic, "
        "or the path of a file or folder"
    )


def _records_at(path: Path) -> dict[str, Path]:
    """Find the records of a folder, or the one that a path names. There may be none."""
    if path.is_dir():
        return discovery.name_records(discovery.find_records(path), path)
    if numbered := discovery.numbered_record(path):
        return {f"{numbered[0].stem}_{numbered[1]}": path}
    for file in (path, Path(f"{path}.hea")):
        if file.is_file():
            record = discovery.header_of(file) or file
            return {stem(record): record}
    return {}


def _parts(name: str, path: Path) -> list[tuple[str, Path]]:
    """A file that holds many records is a cohort."""
    with suppress(CufflessError, OSError):  # it is then listed as one unreadable record
        if path.suffix.lower() == ".mat" and (count := count_records(path)) > 1:
            return [(f"{name}_{i}", Path(f"{path}:{i}")) for i in range(1, count + 1)]
    return [(name, path)]


def _sha256_if_readable(file: Path) -> str | None:
    with suppress(OSError):  # such a record is listed as unreadable when it is read
        return sha256(file) if file.is_file() else None
    return None


def _digest(lines: Iterable[str]) -> str:
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()
