"""Put a finished build in place, without losing the last one or anyone else's files.

A build is made under ``DIR/.cuffless/``, on the same file system as its destination, and then
renamed into place. Each published folder lists the files that the build wrote, so that the next
build can tell them from files that the user added.
"""

import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from cuffless._files import copy_contents
from cuffless.companion.builder.progress import report
from cuffless.errors import CufflessError

_MANIFEST = ".cuffless-files"
# The names that every build writes, so that a clash over them is found before any chapter runs.
_ALWAYS = {"html": ["index.html"], "results": ["scores.csv", "claims.csv", "run.json"]}


@contextmanager
def workspace(out: Path) -> Iterator[Path]:
    """An empty folder to build in. Builds with the same ``out`` take turns."""
    if out.exists() and not out.is_dir():
        raise CufflessError(f"{out} is a file: give --out a folder.")
    work = out / ".cuffless" / "work"
    work.parent.mkdir(parents=True, exist_ok=True)
    lock = FileLock(work.parent / "lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        report(f"Waiting for another build in {out}")
        lock.acquire()
    try:
        _clear(work, out)
        for name, files in _ALWAYS.items():
            folder = out / name
            if folder.is_symlink() or folder.is_file():
                raise _in_the_way(folder)
            for file in _foreign(folder):
                if file in files:
                    raise _in_the_way(folder / file)
        work.mkdir()
        yield work
    finally:
        try:
            _clear(work, out)
        finally:
            lock.release()


def install(folders: dict[str, Path], out: Path, work: Path) -> None:
    """Make each of ``folders`` the folder of that name in ``out``."""
    # Whatever can fail for lack of space comes before the first rename.
    for name, new in folders.items():
        (new / _MANIFEST).write_text(json.dumps(_entries(new)), encoding="utf-8")
        for entry in _foreign(out / name):
            _carry_over(out / name / entry, new / entry)
    # Windows refuses to rename a folder that is in use, so all move aside before any is replaced.
    for name in folders:
        try:
            if (out / name).exists():
                (out / name).rename(work / f"last-{name}")
        except PermissionError:
            raise CufflessError(
                f"{out / name} cannot be replaced: close the programs that have it or one of its "
                "files open, and build again."
            ) from None
    for name, new in folders.items():
        new.rename(out / name)


def _clear(work: Path, out: Path) -> None:
    """Remove the work folder, after undoing an installation that stopped between two renames."""
    for name in _ALWAYS:
        last = work / f"last-{name}"
        if last.exists() and not (out / name).exists():
            last.rename(out / name)
    shutil.rmtree(work, ignore_errors=True)


def _entries(folder: Path) -> list[str]:
    """Everything under a folder, parents first. Links are not followed."""
    return sorted(
        Path(parent, name).relative_to(folder).as_posix()
        for parent, folders, files in os.walk(folder)
        for name in folders + files
    )


def _foreign(folder: Path) -> list[str]:
    """What a published folder holds that no build wrote."""
    try:
        ours = set(json.loads((folder / _MANIFEST).read_text(encoding="utf-8")))
    except (FileNotFoundError, ValueError):
        ours = set()
    return [
        entry
        for entry in _entries(folder)
        if entry != _MANIFEST and (entry not in ours or (folder / entry).is_symlink())
    ]


def _carry_over(source: Path, target: Path) -> None:
    if source.is_dir() and not source.is_symlink() and not target.is_file():
        target.mkdir(parents=True, exist_ok=True)
    elif target.exists():
        raise _in_the_way(source)
    else:
        target.parent.mkdir(parents=True, exist_ok=True)
        if source.is_symlink():
            shutil.copy2(source, target, follow_symlinks=False)
        else:
            copy_contents(source, target)
            shutil.copystat(source, target)


def _in_the_way(path: Path) -> CufflessError:
    return CufflessError(
        f"{path} was not written by cuffless and would be replaced: "
        "move it, or choose another --out."
    )
