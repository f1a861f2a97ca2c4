"""``uci`` and ``uci-test``: records of the UCI Cuff-Less Blood Pressure Estimation set."""

from functools import partial
from importlib.resources import files
from pathlib import Path, PurePosixPath

import numpy as np

from cuffless.data.cohorts.checksums import GZIP_FAULTS
from cuffless.data.cohorts.download import Mirror, read_registry
from cuffless.data.cohorts.entry import Entry
from cuffless.data.read import naming
from cuffless.data.recording import Channel, Recording
from cuffless.errors import CufflessError

#: The rate of every signal of the set, in Hz. The files do not state it.
FS = 125.0
_TERMS = "CC BY 4.0; cite Kachuee, Kiani, Mohammadzade and Shabany 2015"


def fetch(mirror: Mirror) -> dict[str, str]:
    """Download what ``uci`` lacks, and return the SHA-256 of each file's content by its path."""
    sums = read_registry("uci")
    mirror.fetch_all(sums, "uci", f"193 MB; {_TERMS}")
    return sums


def fetch_test(mirror: Mirror) -> dict[str, str]:
    """Do for ``uci-test`` what :func:`fetch` does for ``uci``."""
    sums = read_registry("uci_test")
    mirror.fetch_all(sums, "uci-test", f"124 MB; {_TERMS}")
    return sums


def entries(mirror: Mirror, sums: dict[str, str]) -> list[Entry]:
    """List one record for each of these downloaded files."""
    subjects = _subjects()
    found = []
    for path, digest in sums.items():
        name = _record_name(PurePosixPath(path))
        found.append(Entry(name, subjects[name], partial(_read, mirror.folder / path), digest))
    return found


def _record_name(path: PurePosixPath) -> str:
    """Name a record by part and number: ``uci/Part_3/1003.csv.gz`` is ``p3_1003``."""
    part = path.parent.name.removeprefix("Part_")
    return f"p{part}_{path.name.removesuffix('.csv.gz')}"


def _subjects() -> dict[str, str]:
    """Read the guessed subject of each record. A line holds a subject, and then its records.

    A subject is named like a record, which no other cohort's subject is.
    """
    subjects: dict[str, str] = {}
    for line in files(__package__).joinpath("uci_subjects.txt").read_text("ascii").splitlines():
        subject, _, records = line.partition(":")
        subjects |= dict.fromkeys(records.split(), subject)
    return subjects


def _read(path: Path) -> Recording:
    """Read a file's three rows, which are the PPG, the pressure in mmHg and the ECG."""
    with naming(path):
        try:
            ppg, abp, ecg = np.loadtxt(path, delimiter=",", encoding="ascii")
        except (ValueError, *GZIP_FAULTS) as error:
            raise CufflessError("damaged since it was checked; run the command again") from error
    return Recording("", Channel("ECG", FS, ecg), Channel("PPG", FS, ppg), Channel("ABP", FS, abp))
