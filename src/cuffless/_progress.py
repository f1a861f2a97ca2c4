"""One line that says what a long wait is for, in a terminal and in a notebook."""

import multiprocessing
import os
import shutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

#: Work that ends sooner than this, in s, shows nothing.
DELAY_S = 2.0
_REFRESH_S = 0.5


@dataclass(eq=False)
class Step:
    """A piece of work, and how many of its ``total`` parts are done, if it has parts."""

    label: str
    total: int = 0
    done: int = 0

    def advance(self, parts: int = 1) -> None:
        self.done += parts
        if self in _steps:  # a worker's step is not shown
            _tell_the_builder()

    def __str__(self) -> str:
        return f"{self.label}: {self.done}/{self.total}" if self.total else self.label


#: The steps that are under way, the outermost first.
_steps: list[Step] = []


@contextmanager
def progress(label: str, total: int = 0) -> Iterator[Step]:
    """Show ``label`` on stderr while the block runs, beside those of any blocks around it.

    A worker and a log file get nothing. In a build of the book, the line goes to the file that
    ``$CUFFLESS_PROGRESS`` names.
    """
    step = Step(label, total)
    in_main_process = multiprocessing.current_process().name == "MainProcess"
    if not in_main_process or threading.current_thread() is not threading.main_thread():
        yield step
        return
    finished, shower = threading.Event(), None
    if not _steps and _is_watched():
        shower = threading.Thread(target=_show_until, args=(finished,), daemon=True)
        shower.start()
    _steps.append(step)
    _tell_the_builder()
    try:
        yield step
    finally:
        _steps.remove(step)
        _tell_the_builder()
        finished.set()
        if shower:
            shower.join()


def _line() -> str:
    return ", ".join(map(str, _steps.copy()))


def _is_watched() -> bool:
    """Someone is watching if stderr is a terminal or a notebook's cell."""
    if os.environ.get("CUFFLESS_PROGRESS") or sys.stderr is None:
        return False
    return sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel")


def _show_until(finished: threading.Event) -> None:
    """A thread of its own keeps the seconds running during one long step, and then clears up."""
    start, width = time.monotonic(), 0
    if finished.wait(DELAY_S):
        return
    while not finished.is_set():
        line = f"{time.monotonic() - start:.0f} s  {_line()}"
        line = line[: shutil.get_terminal_size().columns - 1]
        width = max(width, len(line))
        print(f"\r{line:<{width}}", end="", file=sys.stderr, flush=True)
        finished.wait(_REFRESH_S)
    print(f"\r{'':<{width}}\r", end="", file=sys.stderr, flush=True)


def _tell_the_builder() -> None:
    """The file holds what is under way now, and so is empty between steps."""
    if path := os.environ.get("CUFFLESS_PROGRESS"):
        with suppress(OSError):
            Path(path).write_text(_line(), encoding="utf-8")
