"""The ``icu`` cohort: 122 records of the PhysioNet Challenge 2015 and 10 of BIDMC."""

import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from importlib.resources import files
from pathlib import Path

from cuffless.data.read import read_record
from cuffless.data.recording import Recording
from cuffless.data.wfdb_files import read_wfdb

_BEFORE_ALARM = (0, 280 * 250)  # frames: each Challenge record ends in an arrhythmia alarm


def registry() -> dict[str, str]:
    """The SHA-256 of each file, by its path on PhysioNet."""
    lines = files("cuffless.data").joinpath("icu_registry.txt").read_text("ascii").splitlines()
    return {path: digest for path, digest in map(str.split, lines)}


def read_challenge(folder: Path) -> list[Recording]:
    headers = [folder / path for path in registry() if path.endswith(".hea")]
    subjects = guess_subjects(header.stem for header in headers)
    return [
        replace(read_wfdb(header, None, {}, _BEFORE_ALARM), subject=subjects[header.stem])
        for header in headers
    ]


def read_bidmc(folder: Path) -> list[Recording]:
    notes = [folder / path for path in registry() if path.endswith("_Fix.txt")]
    origins = {note: _origin(note) for note in notes}
    recordings = []
    for note, (patient, start) in origins.items():
        name = note.stem.removesuffix("_Fix")
        first = min(time for other, time in origins.values() if other == patient)
        day = (start - first).total_seconds() / 86_400
        recording = read_record(note.with_name(f"{name}_Signals.csv"))
        recordings.append(replace(recording, name=name, subject=patient, day=day))
    return recordings


def guess_subjects(names: Iterable[str]) -> dict[str, str]:
    """One subject for each run of neighbouring numbers, since a patient can recur in one."""
    numbers = {name: int(name[1:4]) for name in names}
    first: dict[int, int] = {}
    for number in sorted(numbers.values()):
        first[number] = first.get(number - 1, number)
    return {name: f"challenge_{first[number]}" for name, number in numbers.items()}


def _origin(note: Path) -> tuple[str, datetime]:
    """The MIMIC-II patient, and the start of the record that the excerpt was taken from."""
    fields = dict(re.findall(r"^MIMIC II (.+?): *(\S+)", note.read_text("ascii"), re.MULTILINE))
    return fields["matched wdb ID"], datetime.strptime(fields["data segment"], "%Y-%m-%d-%H-%M")
