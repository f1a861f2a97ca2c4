"""Tell records from the other files that lie beside them."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from cuffless.data.formats.text_layout import stem
from cuffless.data.formats.text_settings import companions
from cuffless.data.formats.wfdb_headers import is_joined, read_header
from cuffless.data.limits import MIN_FS
from cuffless.errors import CufflessError

SUBJECTS_FILE = "subjects.csv"
SUFFIXES_IN_WORDS = ".hea, .csv, .tsv, .txt, .edf, .mat, .npy, .npz or .vital"
_TEXT = re.compile(r"(?i)\.(csv|tsv|txt)(\.gz)?$")
_OWN_FORMATS = (".edf", ".mat", ".npy", ".npz", ".vital")
_SIDECAR = re.compile(
    r"(readme|licen[cs]e|copying|changelog|notes|sha\d+sums|md5sums|annotators)(\W.*)?"
    r"|records(-\w+)?(\.txt)?|subjects\.csv|.*_(fix\.txt|numerics\.csv|breaths\.csv)(\.gz)?"
    r"|participants\.tsv|sub-.*_(events|scans|sessions|channels)\.tsv",  # of BIDS
    re.IGNORECASE,
)


def find_records(folder: Path) -> list[Path]:
    """The WFDB main headers and the other recordings in a folder and below it, sorted."""
    records: list[Path] = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not _hidden(name)]
        files = [Path(parent, name) for name in names if not _hidden(name)]
        headers = [file for file in files if file.suffix == ".hea"]
        parts = {name for header in headers for name in _parts(header)}
        records += [
            file
            for file in files
            if (file.suffix.lower() in (".hea", *_OWN_FORMATS) or _TEXT.search(file.name))
            and file.name not in parts
            and not _SIDECAR.fullmatch(file.name)
            and not _is_companion(file)
        ]
    return sorted(records)


def header_of(file: Path) -> Path | None:
    """The header that describes a WFDB signal or annotation file, if there is one."""
    if _TEXT.search(file.name) or file.suffix.lower() in (".edf", ".npy", ".npz", ".vital"):
        return None
    own = file.with_suffix(".hea")
    if own.is_file() and (file.suffix != ".mat" or file.name in (_parts(own) or [file.name])):
        return own
    return next((h for h in sorted(file.parent.glob("*.hea")) if file.name in _parts(h)), None)


def numbered_record(path: Path) -> tuple[Path, int] | None:
    """The file and the number that ``FILE.mat:3`` names."""
    found = re.fullmatch(r"(?i)(.*\.mat):(\d{1,9})", str(path))
    return (Path(found[1]), int(found[2])) if found and Path(found[1]).is_file() else None


def name_records(records: Sequence[Path], folder: Path) -> dict[str, Path]:
    """Each record under its stem or, where that is shared, under as much of its path as needed."""
    relative = [record.relative_to(folder) for record in records]
    forms = [[stem(p), (p.parent / stem(p)).as_posix(), p.as_posix()] for p in relative]
    while True:
        counts = Counter(form[0] for form in forms)
        shared = [form for form in forms if counts[form[0]] > 1 and len(form) > 1]
        if not shared:
            return {form[0]: record for form, record in zip(forms, records, strict=True)}
        for form in shared:
            del form[0]


def files_of(record: Path) -> list[Path]:
    """Every file that reading a record may open."""
    if _TEXT.search(record.name):
        return [record, *companions(record)]
    if record.suffix != ".hea":
        return [(numbered_record(record) or [record])[0]]
    parts = [record.with_name(name) for name in _parts(record)]
    inner = [record.with_name(n) for part in parts if part.suffix == ".hea" for n in _parts(part)]
    return [record, *parts, *inner]


def _hidden(name: str) -> bool:
    return name.startswith((".", "~$", "__MACOSX", "_build"))


def _is_companion(file: Path) -> bool:
    """Layout headers, and the numerics that MIMIC keeps beside a record as ``<record>n.hea``."""
    if file.name.endswith("_layout.hea"):
        return True
    if file.name.endswith("n.hea") and file.with_name(f"{file.stem[:-1]}.hea").is_file():
        with suppress(CufflessError, OSError):
            return bool(read_header(file).fs < MIN_FS)
    return False


def _parts(path: Path) -> list[str]:
    """Names of the files that a header refers to."""
    with suppress(CufflessError, OSError):  # a bad header is reported when it is read as a record
        header = read_header(path)
        if is_joined(header):
            return [f"{name}.hea" for name in header.seg_name if name != path.stem]
        return [name for name in header.file_name or () if name.strip(".")]
    return []
