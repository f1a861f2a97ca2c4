"""Text with a signal per row, as the UCI set is often saved."""

import io
import re
from itertools import zip_longest
from pathlib import Path

from cuffless.data.formats.text_layout import SPACES, find_separator, open_bytes
from cuffless.data.limits import MAX_CHANNELS
from cuffless.errors import CufflessError

_FEWEST_SAMPLES = 200
_MOST_LINES = 10_000  # empty ones included
MAX_BYTES = 200 * 10**6


def holds_rows(lines: list[str]) -> bool:
    """Whether the first lines are few, and have hundreds of numbers each."""
    filled = [line for line in lines if line.strip()]
    long = [len(re.findall(r"\d[,;\t ]", line[:20_000])) >= _FEWEST_SAMPLES for line in filled]
    return 0 < len(filled) <= MAX_CHANNELS and 2 * sum(long) > len(filled)


def transpose(path: Path, encoding: str, target: Path) -> None:
    """Write the same cells with a signal per column, which is then read like any other table."""
    with io.TextIOWrapper(open_bytes(path), encoding, errors="replace") as file:
        text = file.read(MAX_BYTES + 1)
    is_long = len(text) > MAX_BYTES or text.count("\n") > _MOST_LINES
    lines = [] if is_long else [line for line in text.split("\n") if line.strip()]
    if is_long or len(lines) > MAX_CHANNELS:
        raise CufflessError(
            f"a signal per row is limited to {MAX_CHANNELS} rows and {MAX_BYTES // 10**6} MB; "
            "save one recording, with a sample per row"
        )
    separator = find_separator([line[:2000] for line in lines])
    rows = [line.split(None if separator == SPACES else separator) for line in lines]
    with target.open("w", encoding="utf-8") as file:
        file.writelines("\t".join(cells) + "\n" for cells in zip_longest(*rows, fillvalue=""))
