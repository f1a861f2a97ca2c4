"""The text exports of instruments that state their names and rate above the samples."""

import re
from dataclasses import replace
from functools import partial

from cuffless.data.formats.clocks import start_in_utc
from cuffless.data.formats.names import SECONDS, with_unit
from cuffless.data.formats.text_layout import Layout, find_separator, split
from cuffless.errors import CufflessError

_STEP = r"([\d.,]+(?:[eE][-+]?\d+)?) *(m?s)(?:ec)?"
_SETTING = re.compile(r"(?m)^([A-Za-z]+)=(.*)$")
# The watch's model, the rate on the next line, and the unit a few lines below, before empty lines.
_WATCH_HEAD = re.compile(
    r'\bWatch\d+,\d+.*\n[^,;\n]+[,;]"?(?P<rate>\d+(?:[.,]\d+)?)\s?[^\W\d].*\n(?:.*\n){1,4}?'
    r'[^,;\n]+[,;]"?[µμu]V\b.*(?:\n(?=\n))*'
)
_ONE_NUMBER = re.compile(r"[-−]?\d+(?:[.,]\d+)?")
_WATCH_HEAD_LINES = 20  # it has about a dozen


def recognise(encoding: str, lines: list[str]) -> Layout | None:
    for export in (_acqknowledge, _labchart, _empatica, _apple_watch):
        if layout := export(encoding, lines):
            return layout
    return None


def _acqknowledge(encoding: str, lines: list[str]) -> Layout | None:
    """BIOPAC: the step, the number of channels, a name and a unit for each, and two more rows."""
    found = re.search(rf"(?m)^{_STEP}/sample\W*\n(\d+) channels?\W*$", "\n".join(lines[:5]))
    if not found:
        return None
    first, count = found.string.count("\n", 0, found.start()) + 2, int(found[3])
    pairs = [line.strip(" \t,;") for line in lines[first : first + 2 * count]]
    labels = [with_unit(name, unit) for name, unit in zip(pairs[::2], pairs[1::2], strict=False)]
    skip = first + 2 * count
    separator = find_separator(lines[skip:])
    rows = [split(line, separator) for line in lines[skip:]]
    stated = 0
    if rows and any(cell.startswith("CH") for cell in rows[0]):
        skip, rows = skip + 1, rows[1:]
        # The row of counts is told by its whole, equal numbers, or by its lack of a time.
        counts = [cell.removesuffix(" samples") for cell in rows[0] if cell] if rows else []
        if len(counts) == count and all(cell.isdecimal() and int(cell) > 9 for cell in counts):
            if len(set(counts)) > 1:
                raise CufflessError("its channels have different rates; export them all at one")
            skip, rows, stated = skip + 1, rows[1:], int(counts[0])
    return replace(_layout(encoding, separator, labels, skip, rows, _rate(found)), rows=stated)


def _labchart(encoding: str, lines: list[str]) -> Layout | None:
    """ADInstruments: lines such as ``Interval=``, which are repeated before each block."""
    skip = next((i for i, line in enumerate(lines) if line and not _SETTING.match(line)), 0)
    settings = dict(_SETTING.findall("\n".join(lines[:skip])))
    step = re.search(_STEP, settings.get("Interval", ""))
    if not step or "ChannelTitle" not in settings:
        return None
    separator = settings["ChannelTitle"][:1] or "\t"
    names, units = (split(settings.get(k, ""), separator)[1:] for k in ("ChannelTitle", "UnitName"))
    labels = [with_unit(name, unit) for name, unit in zip(names, units + [""] * 64, strict=False)]
    rows = [split(line.partition(separator + "#")[0], separator) for line in lines[skip:]]
    layout = _layout(encoding, separator, labels, skip, rows, _rate(step))
    gap = separator.join(["0" if name == "time" else "NaN" for name in layout.labels])
    return replace(layout, tidy=partial(_without_settings, settings, separator, gap))


def _without_settings(settings: dict[str, str], separator: str, gap: str, text: str) -> str:
    """Drop the comments, and let the lines between two blocks stand as a short gap."""
    for name, value in _SETTING.findall(text) if "=" in text else ():
        if name in ("Interval", "ChannelTitle", "UnitName") and value != settings.get(name):
            raise CufflessError(f"its blocks differ in {name}; export one block at a time")
    return _SETTING.sub(gap, re.sub(rf"{re.escape(separator)}#[*\d].*", "", text))


def _empatica(encoding: str, lines: list[str]) -> Layout | None:
    """The E4 wristband's BVP.csv: the start as a Unix time or a date, the rate, the samples."""
    if len(lines) < 2 or not re.fullmatch(r"64(?:[.,]0*)?\s*", lines[1]):
        return None
    if (start := start_in_utc(lines[0])) is None:
        return None
    layout = _layout(encoding, "\t", ["BVP"], 2, [[line] for line in lines[2:]], 64.0)
    return replace(layout, start=start)


def _apple_watch(encoding: str, lines: list[str]) -> Layout | None:
    """The Health app's ECG. Its keys are in the phone's language, so only the values tell it."""
    found = _WATCH_HEAD.search("\n".join(lines[:_WATCH_HEAD_LINES]))
    if not found:
        return None
    skip = found.string.count("\n", 0, found.end()) + 1
    rows = [split(line, "\t") for line in lines[skip:]]
    if not all(_ONE_NUMBER.fullmatch(row[0]) for row in rows if any(row)):
        return None  # a spreadsheet has given it more columns
    fs = float(found["rate"].replace(",", "."))
    return _layout(encoding, "\t", ["Lead I [uV]"], skip, rows, fs)


def _rate(step: re.Match[str]) -> float:
    seconds = float(step[1].replace(",", ".")) * SECONDS[step[2]]
    return float(f"{1 / max(seconds, 1e-12):.6g}")


def _layout(
    encoding: str, separator: str, labels: list[str], skip: int, rows: list[list[str]], fs: float
) -> Layout:
    """Columns before the channels hold times."""
    first = next((row for row in rows if any(row)), None)
    if not first:
        raise CufflessError("no rows of numbers were found; export the recording again")
    width = max(i for i, cell in enumerate(first, 1) if cell)
    labels = ["time"] * (width - len(labels)) + labels
    return Layout(encoding, separator, False, tuple(labels), skip, tuple(rows), fs)
