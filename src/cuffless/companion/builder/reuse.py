"""Keep each chapter's last run, and tell whether it would come out the same today."""

import functools
import hashlib
import json
import os
import platform
import site
import sys
import sysconfig
from contextlib import suppress
from dataclasses import asdict
from importlib import metadata
from importlib.util import source_from_cache
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from cuffless.companion.builder.execute import Outcome
from cuffless.companion.builder.kernel import Kernel
from cuffless.folders import cache_folder, data_folder
from cuffless.jobs.cache import reachable

PACKAGE = Path(__file__).resolve().parents[2]


class Runs:
    """A run stands while its notebook, its data, the libraries and the files that it read do.

    Those files include our code, the recorded run, and whatever a parameter names.
    """

    def __init__(self, folder: Path, notebooks: dict[str, NotebookNode], checksum: str) -> None:
        self._folder, self._libraries = folder, libraries()
        self._keys = {
            name: digest([one, checksum, str(PACKAGE)]) for name, one in notebooks.items()
        }
        self._content = functools.cache(content_of)

    def last(self, name: str) -> Outcome | None:
        """The chapter's last run, if nothing that it depends on has changed."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            kept = json.loads((self._folder / f"{name}.json").read_text(encoding="utf-8"))
            if (
                kept["key"] == self._keys[name]
                and kept["libraries"].items() <= self._libraries.items()
                and all(self._content(Path(path)) == was for path, was in kept["files"].items())
            ):
                return Outcome(**nbformat.from_dict(kept["outcome"]))
        return None

    def keep(self, name: str, outcome: Outcome, kernel: Kernel) -> None:
        files = {}
        for path in _inputs(kernel.opened()):
            files[str(path)] = content_of(path)
            # The run may have read it before the change.
            if path.is_file() and path.stat().st_mtime_ns >= kernel.started_ns:
                files[str(path)] = "changed during the run"
        kept = {"key": self._keys[name], "libraries": self._libraries, "files": files}
        self._folder.mkdir(exist_ok=True)
        text = json.dumps(kept | {"outcome": asdict(outcome)})
        (self._folder / f"{name}.json").write_text(text, encoding="utf-8")


def libraries() -> dict[str, str]:
    """The version of Python and of everything that is installed."""
    found = {"python": platform.python_version()}
    for distribution in metadata.distributions():
        fields = distribution.metadata
        if fields and "Name" in fields and "Version" in fields:
            found.setdefault(fields["Name"], fields["Version"])
    return found


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def content_of(path: Path) -> str:
    """A hash of a file's bytes or of the names in a folder. Empty where there is neither."""
    with suppress(OSError, ValueError):
        if path.is_dir():
            return digest(sorted(set(os.listdir(path)) - {"__pycache__"}))
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return ""


def _inputs(opened: list[Path]) -> set[Path]:
    """What can change a page: not the libraries' files, caches or downloads, nor the system's."""
    homes = [*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib")]
    ignored = [Path(one).resolve() for one in (*homes, "/dev", "/etc", "/proc", "/sys")]
    ignored += [cache_folder().resolve(), data_folder().resolve()]
    searched = {Path(one).resolve() for one in sys.path}
    inputs, modules = (
        set(),
        ["cuffless.companion.builder.execute", "cuffless.companion.builder.reuse"],
    )
    for path in opened:
        if path.suffix == ".pyc":
            with suppress(ValueError):
                path = Path(source_from_cache(path))
        place = path.resolve()
        if place.is_relative_to(PACKAGE):
            if place.suffix == ".py":
                modules.append(".".join(place.relative_to(PACKAGE.parent).with_suffix("").parts))
            elif place.is_file():
                inputs.add(place)
        elif not (
            any(place.is_relative_to(folder) for folder in ignored)
            or place in searched
            or place.match("fontlist-*.json")
        ):
            inputs.add(path)
    # A worker imports code that the kernel never loads, and a cached fit stands for its code too.
    return inputs | set(reachable(modules).values())
