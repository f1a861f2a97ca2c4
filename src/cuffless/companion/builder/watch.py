"""Inside a kernel: write down each file that a chapter opens, and each folder that it lists."""

import os
import sys
from contextlib import suppress
from typing import Any

_EVENTS = frozenset({"open", "os.listdir", "os.scandir"})


def watch(log: str) -> None:
    """From now on, append each such path to ``log``, with a zero byte after it."""
    file = open(log, "ab", buffering=0)  # noqa: SIM115 (it lives as long as the kernel)
    seen: set[bytes] = set()

    def note(event: str, arguments: tuple[Any, ...]) -> None:
        if event in _EVENTS and isinstance(arguments[0], str | bytes | os.PathLike):
            only_writes = event == "open" and arguments[2] & os.O_WRONLY
            if not only_writes and (path := os.fsencode(arguments[0])) not in seen:
                seen.add(path)
                # Both, since the chapter may change its folder, and so may the user between builds.
                with suppress(OSError, ValueError):
                    file.write(path + b"\0" + os.path.abspath(path) + b"\0")

    sys.addaudithook(note)
