"""Files that are written whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def replacing(file: Path) -> Iterator[Path]:
    """Give a draft to write, which becomes ``file`` only if the writing succeeds.

    An error names ``file``, and never the draft. A link stays a link, and a device or a pipe is
    written to directly.
    """
    target = Path(os.path.realpath(file))
    try:
        if target.exists() and not target.is_file():
            yield file
            return
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".cuffless-") as folder:
            yield (draft := Path(folder, file.name))
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
    except OSError as error:
        names_another = error.filename and Path(error.filename).name != file.name
        if error.errno is None or (names_another and ".cuffless-" not in str(error.filename)):
            raise
        raise OSError(error.errno, error.strerror, str(file)) from error


def copy_contents(source: Path, target: Path) -> None:
    """Copy a file's bytes. Unlike ``shutil``, it blames a full disk on the file that is written."""
    content = source.read_bytes()
    try:
        target.write_bytes(content)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(target)) from error
