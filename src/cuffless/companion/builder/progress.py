"""One line of progress per step, on stderr."""

import shutil
import sys
import time

# A log cannot rewrite its last line, so it gets a new one this often at most.
_LOG_INTERVAL_S = 30


class Progress:
    """The line of one step. A terminal sees it change in place."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._start = self._logged = time.monotonic()
        self._live = sys.stderr.isatty()
        self.update("")

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._start

    def update(self, detail: str) -> None:
        if self._live:
            self._overwrite(self._line(detail))
        elif time.monotonic() - self._logged >= _LOG_INTERVAL_S:
            self._logged = time.monotonic()
            report(self._line(detail))

    def finish(self, detail: str) -> None:
        self.clear()
        report(self._line(detail))

    def clear(self) -> None:
        """Empty the terminal's line, so that something else can be printed."""
        if self._live:
            self._overwrite("")

    def _overwrite(self, line: str) -> None:
        """With spaces, since an older Windows console would print an escape code."""
        width = shutil.get_terminal_size().columns - 1
        print(f"\r{line[:width]:<{width}}\r", end="", file=sys.stderr, flush=True)

    def _line(self, detail: str) -> str:
        return line_of(self._label, self.seconds, detail)


def line_of(label: str, seconds: float, detail: str) -> str:
    return f"{label:<24}{seconds:5.0f} s  {' '.join(detail.split())}".rstrip()


def report(line: str) -> None:
    print(line, file=sys.stderr, flush=True)
