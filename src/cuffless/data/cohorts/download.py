"""Keep local copies of the cohorts' files: checked before use, and never half written."""

import errno
import os
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from urllib.parse import quote

from tqdm import tqdm

from cuffless.data.cohorts.checksums import is_sound, repack
from cuffless.errors import CufflessError
from cuffless.folders import data_folder

_PHYSIONET = "https://physionet.org/files/"
#: The folders that are not PhysioNet's, and where they come from unless a mirror is named.
_ELSEWHERE = {
    "queensland": "https://raw.githubusercontent.com/asiabachanowicz/"
    "Blood-Pressure-Estimation-using-PPG-signal/842795e0a85cba473c5995d0d97f43cdf3a9c352/"
    "matlab/baza_uporz%C4%85dkowana/",
    "uci": "https://raw.githubusercontent.com/DedSec-1/"
    "Cuffless-Blood-Pressure-estimation/54b80457f2428aba2f4003abec369eaef7c0eb8f/data/",
}
_TIMEOUT_S = 20.0
_WAITS_S = (1.0, 2.0, 4.0)  # between attempts
_OFFLINE = "or work offline with --data simulated"
#: A file whose name ends so is kept gzipped. Its SHA-256 is that of its content.
_GZIPPED = ".gz"

#: Tells whether a file that has no checksum holds what it should.
Check = Callable[[Path], bool]


class NotOnServer(CufflessError):
    """The server answered that it has no such file."""


def read_registry(cohort: str) -> dict[str, str]:
    """The SHA-256 of each of a cohort's files, by its path in the download folder."""
    text = files(__package__).joinpath(f"{cohort}_registry.txt").read_text("ascii")
    return {line.rpartition(" ")[0]: line.rpartition(" ")[2] for line in text.splitlines()}


class Mirror:
    """The download folder, and the server that fills it. Names are paths below both."""

    def __init__(self, base_url: str | None = None) -> None:
        self.folder = data_folder()
        self.url = (base_url or os.environ.get("CUFFLESS_BASE_URL") or _PHYSIONET).rstrip("/") + "/"
        #: How the user names another server. Only ``fetch`` has the flag.
        self.setting = "--base-url" if base_url else "$CUFFLESS_BASE_URL"
        if not self.url.startswith(("http://", "https://")):
            raise CufflessError(
                f"{self.url} is not a web address; start {self.setting} with http:// or https://"
            )

    def address(self, name: str) -> str:
        """The address that is asked first for a file."""
        top, _, rest = name.partition("/")
        if self.url == _PHYSIONET and top in _ELSEWHERE:
            return _ELSEWHERE[top] + quote(rest.removesuffix(_GZIPPED))
        return self.url + quote(name)

    def has(self, name: str, digest: str | None, check: Check | None = None) -> bool:
        """Whether the local copy is present and sound."""
        path = self.folder / name
        try:
            return path.is_file() and _passes(path, name, digest, check)
        except OSError as error:
            raise self._disk_error(name, error) from error

    def fetch_all(self, digests: Mapping[str, str | None], title: str, size: str) -> None:
        absent = [name for name, digest in digests.items() if not self.has(name, digest)]
        if absent:
            count = f"{len(absent)} of its {len(digests)} files"
            print(f"{title} ({size}) lacks {count}: downloading to {self.folder}", file=sys.stderr)
            with tqdm(absent, desc=f"Downloading {title}", unit="file", leave=False) as progress:
                for name in progress:
                    self.fetch(name, digests[name])

    def fetch(self, name: str, digest: str | None, check: Check | None = None) -> Path:
        """The local copy. One that is present and sound costs no request and no write."""
        if not self.has(name, digest, check):
            from filelock import FileLock

            try:
                (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
                with FileLock(self.folder / ".download.lock"):
                    if not self.has(name, digest, check):  # another process may have been quicker
                        self._download(name, digest, check)
            except OSError as error:
                raise self._disk_error(name, error) from error
        return self.folder / name

    def _download(self, name: str, digest: str | None, check: Check | None) -> None:
        """Download a file. A mirror may hold a gzipped one as it is kept, or as it is published."""
        url = self.address(name)
        try:
            self._download_from(url, name, digest, check)
        except NotOnServer:
            if not url.endswith(_GZIPPED):
                raise
            self._download_from(url.removesuffix(_GZIPPED), name, digest, check)

    def _download_from(self, url: str, name: str, digest: str | None, check: Check | None) -> None:
        """Try one address until it gives a sound file, or another attempt would not help."""
        from cuffless.data.cohorts.faults import diagnose

        path = self.folder / name
        for wait in (*_WAITS_S, None):
            try:
                self._attempt(url, name, digest, check)
                return
            except (OSError, ValueError) as error:
                fault = diagnose(error, self.setting)
            if wait is None or fault.wait_s is None:
                break
            time.sleep(max(wait, fault.wait_s))
        damaged = f"the copy in {path.parent} is damaged, and " if path.exists() else ""
        kind = NotOnServer if fault.absent else CufflessError
        raise kind(f"{url}: {damaged}{fault.cause}; {fault.remedy}, {_OFFLINE}")

    def _attempt(self, url: str, name: str, digest: str | None, check: Check | None) -> None:
        """Download to a temporary file, which gets its name only once it has proved sound."""
        import pooch

        from cuffless.data.cohorts.faults import NotTheFile

        path = self.folder / name
        handle, temporary = tempfile.mkstemp(dir=path.parent)
        os.close(handle)
        draft = Path(temporary)
        try:
            pooch.HTTPDownloader(timeout=_TIMEOUT_S, chunk_size=1 << 16)(url, temporary, None)
            repack(draft, gzipped=name.endswith(_GZIPPED))
            if not _passes(draft, name, digest, check):
                if digest is None:
                    raise NotTheFile("the reply is empty, or a web page or other text in its place")
                raise NotTheFile("the download does not match its SHA-256 checksum")
            with suppress(OSError):  # a temporary file is private, but the folder may be shared
                draft.chmod(path.parent.stat().st_mode & 0o666)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)

    def _disk_error(self, name: str, error: OSError) -> CufflessError:
        cause, remedy = error.strerror or error, "point $CUFFLESS_DATA at a writable folder"
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            cause, remedy = (
                "the disk is full",
                "free some space, or point $CUFFLESS_DATA at another",
            )
        return CufflessError(
            f"{self.folder / name}: absent or damaged, and cannot be stored ({cause}); "
            f"{remedy}, {_OFFLINE}"
        )


def _passes(path: Path, name: str, digest: str | None, check: Check | None) -> bool:
    """Tell whether the file at ``path`` may be kept under ``name``."""
    if not is_sound(path, digest, gzipped=name.endswith(_GZIPPED)):
        return False
    return digest is not None or check is None or check(path)
