"""Decide whether a downloaded file is the one that was asked for."""

import gzip
import hashlib
import re
import zlib
from contextlib import suppress
from pathlib import Path

from cuffless.folders import cache_folder

#: Enough of a file's start to hold the first tag of a web page, after blank lines.
_START_BYTES = 4096
#: A tag, comment or doctype. Several characters are asked for, since samples can start with "<".
_MARKUP = re.compile(
    rb"(\xef\xbb\xbf)?\s*<(!doctype|!--|\?xml|html|head|body|meta|script|title)", re.IGNORECASE
)
_GZIP_MAGIC = b"\x1f\x8b\x08"
#: What unpacking a damaged file raises.
GZIP_FAULTS = (gzip.BadGzipFile, EOFError, zlib.error)
#: The default of the gzip program. Python's own, 9, takes much longer and saves little.
_GZIP_LEVEL = 6


def sha256(path: Path) -> str:
    """Compute the SHA-256 of a file's bytes, in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def is_sound(path: Path, digest: str | None, *, gzipped: bool) -> bool:
    """Tell whether a file may be used.

    Parameters
    ----------
    path : Path
        A file that exists.
    digest : str or None
        Its SHA-256. Without one, any file will do that is neither blank nor a web page.
    gzipped : bool
        Whether it is kept gzipped. ``digest`` is then that of the content, since two programs
        need not pack one content into the same bytes.
    """
    if digest is None:
        start = _start(path)
        return bool(start.strip()) and not _MARKUP.match(start)
    return _unpacks_to(path, digest) if gzipped else sha256(path) == digest


def repack(path: Path, *, gzipped: bool) -> None:
    """Bring a download into the form in which it is kept, however the server sent it.

    Servers differ: one sends a ``.gz`` file as an encoding, so that it arrives unpacked, and
    another packs a plain file without saying so.
    """
    arrived_gzipped = _start(path).startswith(_GZIP_MAGIC)
    if gzipped and not arrived_gzipped:
        path.write_bytes(gzip.compress(path.read_bytes(), _GZIP_LEVEL, mtime=0))
    elif arrived_gzipped and not gzipped:
        with suppress(*GZIP_FAULTS):  # samples can start with those bytes by chance
            path.write_bytes(gzip.decompress(path.read_bytes()))


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_START_BYTES)


def _unpacks_to(path: Path, digest: str) -> bool:
    """Tell whether a gzipped file's content has this SHA-256.

    Unpacking a cohort takes seconds, so a success is noted in the cache, under the SHA-256 of the
    packed bytes. Those are hashed every time, so no change to the file can go unnoticed.
    """
    packed = path.read_bytes()
    note = cache_folder() / "unpacked" / f"{hashlib.sha256(packed).hexdigest()}-{digest}"
    with suppress(OSError):
        if note.exists():
            return True
    try:
        if hashlib.sha256(gzip.decompress(packed)).hexdigest() != digest:
            return False
    except GZIP_FAULTS:
        return False
    with suppress(OSError):  # without a cache, the file is unpacked each time
        note.parent.mkdir(parents=True, exist_ok=True)
        note.touch()
    return True
