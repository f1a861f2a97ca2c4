"""What a text file says about itself: its rate, and the names and units of its columns.

A *setting* is a key with one or more values. It stands on a line above the samples, in JSON on
such a line, or in a JSON file beside the recording, as BIDS has it. Keys are known by their words,
whichever program wrote them.
"""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from cuffless.data.formats.names import SECONDS, classify, classify_within, with_unit, words
from cuffless.data.formats.text_layout import Layout, detect_encoding, sniff, stem
from cuffless.errors import CufflessError

_SAMPLING = r"sampl(?:e|ing)"
_RATE_KEY = re.compile(
    rf"(?P<signal>.*?)(?:{_SAMPLING}(?:rate|freq|frequency)|samplespersecond|fs|srate|sfreq"
    r"|framerate|fps|abtast(?:rate|frequenz))(?:in)?(?P<unit>k?hz|sps|)"
)
_STEP_KEY = re.compile(rf"{_SAMPLING}(?:interval|period)(?:in)?(?P<unit>[a-z]*)")
_HERTZ = dict.fromkeys(("", "hz", "hertz", "sps", "fps", "samples"), 1.0) | {"khz": 1000.0}
# Best first: a file may list all its columns, and label only its channels.
_NAME_KEYS = (
    *("columns", "column", "columnnames", "labels", "label", "channelnames", "channellabels"),
    *("channels", "channel", "signals", "signal", "leads", "lead"),
)
_UNIT_KEYS = ("units", "unit")

_LINE = re.compile(r"""[\s#%/*"']*([^\W\d][^:=,;|\t"\d]*)"?\s*(:=|[:=,;|\t]|(?<= )(?=\d))(.*)""")
_NEXT_SETTING = re.compile(r"[,;|\t] *(?=[^\W\d][\w ()]{0,40}[:=])")
_QUANTITY = re.compile(r"(\d+(?:[.,]\d*)?(?:[eE][-+]?\d{1,2})?) *[(\[]?([^\W\d_]*)\D*")
_THOUSANDS = re.compile(r"[1-9]\d?,\d00")  # as likely a decimal comma
_STARTS_WITH_NUMBER = re.compile(r"""[\s"'\[]*[-+−]?[.,]?\d""")
_TITLE_NUMBERS = 5  # lines in a row that start with a number, and may still belong to a title
_LONGEST_LINE = 20_000  # characters: a longer line holds samples
_MAX_COMPANION_BYTES = 1_000_000  # a larger JSON file holds data, not settings
_TOP = "{}"  # the owner of the settings in the outermost JSON object
_BIDS_LEVELS = 4  # the folders of the data type, the session, the subject and the data set


@dataclass(frozen=True)
class _Setting:
    key: str  # its words, run together
    values: tuple[str, ...]
    line: int = -1  # from 0, or -1 in a companion
    owner: str = ""  # in JSON, the key of the object that it stands in


def stated_layout(path: Path, encoding: str, lines: list[str]) -> tuple[Layout, list[float]]:
    """Work out a file's layout with the help of its settings, and list the rates that they state.

    The rates are in Hz, and each is listed once.
    """
    settings = [*_of_lines(lines), *_of_companions(path)]
    rates = {setting: hertz for setting in settings if (hertz := _rates_hz(setting))}
    # A line with a rate or with JSON is neither the row of names nor a sample.
    spent = {setting.line for setting in rates} | {s.line for s in settings if s.owner}
    lines = ["#" if i in spent else line for i, line in enumerate(lines)]
    layout = _with_stated_names(encoding, lines, settings) or sniff(encoding, lines)
    return layout, sorted({rate for hertz in rates.values() for rate in hertz})


def companions(path: Path) -> list[Path]:
    """Find the JSON files that describe a text file, the nearest last.

    In BIDS, ``task-rest_physio.json`` also describes ``sub-01_task-rest_physio.tsv.gz``, in its
    own folder or in one below.
    """
    if not stem(path).endswith("_physio"):
        return [own] if (own := path.with_name(f"{stem(path)}.json")).is_file() else []
    parts = set(stem(path).split("_"))
    found: list[Path] = []
    for folder in path.absolute().parents[:_BIDS_LEVELS]:
        fitting = [f for f in folder.glob("*physio.json") if set(f.stem.split("_")) <= parts]
        found = sorted(fitting, key=lambda file: len(file.name)) + found
        if (folder / "dataset_description.json").exists():
            return [file for file in found if file.is_file()]
    # Outside a BIDS data set, other folders' files have no say.
    return [file for file in found if file.parent == path.absolute().parent and file.is_file()]


def _of_companions(path: Path) -> Iterator[_Setting]:
    """Read the settings of the JSON files beside a text file."""
    merged: dict[str, Any] = {}
    for file in companions(path):
        if file.stat().st_size > _MAX_COMPANION_BYTES:
            continue
        raw = file.read_bytes()
        found = _json_object(raw.decode(detect_encoding(raw), "replace"))
        if found is None and file.stem.endswith("physio"):
            raise CufflessError(f"its companion {file.name} is not valid JSON; mend or remove it")
        merged |= found or {}
    return _of_json(merged, -1)


def _of_lines(lines: list[str]) -> Iterator[_Setting]:
    """Read the settings above the samples."""
    numbers_in_a_row = 0
    for i, line in enumerate(lines):
        if line.strip():
            numbers_in_a_row = numbers_in_a_row + 1 if _STARTS_WITH_NUMBER.match(line) else 0
        if numbers_in_a_row > _TITLE_NUMBERS or len(line) > _LONGEST_LINE:
            return
        if found := _json_object(line.lstrip("#%/ ")):
            yield from _of_json(found, i)
            continue
        for part in _NEXT_SETTING.split(line):
            if setting := _LINE.fullmatch(part):
                key, mark, rest = setting.groups()
                yield _Setting("".join(words(key)), _values(rest, mark), i)


def _json_object(text: str) -> dict[str, Any] | None:
    """Parse text that is one JSON object."""
    try:
        found = json.loads(text) if text.lstrip().startswith("{") else None
    except (ValueError, RecursionError):
        return None
    return found


def _of_json(found: dict[str, Any], line: int, owner: str = _TOP) -> Iterator[_Setting]:
    """Yield the settings of a JSON object, and of the objects within it."""
    for key, value in found.items():
        if isinstance(value, dict):
            yield from _of_json(value, line, key or owner)
        else:
            values = value if isinstance(value, list) else [value]
            yield _Setting("".join(words(key)), tuple(map(str, values)), line, owner)


def _values(text: str, mark: str) -> tuple[str, ...]:
    """Split what follows a key and its ``mark``. A comma between digits is a decimal one."""
    is_per_column = mark == "," and not re.search(r"\d,\d+(?: *[^\W\d]|\")", text)
    separators = r"[,;|\t]" if is_per_column else r"[;|\t]|(?<!\d),|,(?!\d)"
    values = (value.strip(" '\"") for value in re.split(separators, text))
    return tuple(value for value in values if value)


def _rates_hz(setting: _Setting) -> list[float]:
    """List the sampling rates that a setting states, as rates or as the time between samples."""
    rate_key, step_key = _RATE_KEY.fullmatch(setting.key), _STEP_KEY.fullmatch(setting.key)
    rates = []
    for value in setting.values:
        quantity = _QUANTITY.fullmatch(value)
        if not quantity or _THOUSANDS.fullmatch(quantity[1]):
            break
        number, unit = float(quantity[1].replace(",", ".")), "".join(words(quantity[2]))
        if len(setting.values) == 2 and not unit and not setting.values[1][:1].isdigit():
            unit = "".join(words(setting.values[1]))  # the unit has a cell of its own
        if rate_key and (not rate_key["signal"] or classify(rate_key["signal"])):
            rates.append(number * _HERTZ.get(unit or rate_key["unit"], 0))
        elif setting.key == "rate" and unit in ("hz", "khz"):  # with no unit, it may be a pulse's
            rates.append(number * _HERTZ[unit])
        elif step_key and number and (unit_s := SECONDS.get(unit or step_key["unit"])):
            rates.append(float(f"{1 / (number * unit_s):.6g}"))
    return [rate for rate in rates if rate > 0]


def _with_stated_names(encoding: str, lines: list[str], settings: list[_Setting]) -> Layout | None:
    """Label the columns as a setting does, if it names them all and no row names them better."""
    for key in _NAME_KEYS:
        if not (setting := _only(settings, key)):
            continue
        names = _with_units(_with_sensors(setting.values, settings), settings)
        unit_lines = [one.line for one in settings if one.key in _UNIT_KEYS]
        top = max([setting.line, *unit_lines]) + 1
        try:
            layout = sniff(encoding, ["#"] * top + lines[top:])
        except CufflessError:
            continue
        if key == "lead" and len(names) == 1 and _has_decimal_commas(layout):
            rows = tuple([",".join(row)] for row in layout.head)
            layout = replace(layout, separator="\t", labels=("1",), head=rows, ends_empty=False)
        is_named = any(map(classify, layout.labels)) or (
            not layout.labels[0].isdecimal() and not any(map(_is_signal, names))
        )
        width = len(layout.labels) - 1 if layout.ends_empty else len(layout.labels)
        if len(names) == width and not is_named:
            return replace(layout, labels=(*names, *layout.labels[len(names) :]))
    return None


def _has_decimal_commas(layout: Layout) -> bool:
    """Tell whether two columns are the halves of one number, rather than a time and a sample."""
    if layout.separator != "," or layout.labels != ("1", "2"):
        return False
    if not all(re.fullmatch(r"[-−]?\d+", cell) for cell in layout.column(0) + layout.column(1)):
        return False
    wholes = [int(cell.replace("−", "-")) for cell in layout.column(0)]
    return wholes != sorted(wholes)


def _only(settings: list[_Setting], key: str) -> _Setting | None:
    """Find the setting with this key, unless there are several, as for several devices."""
    found = [one for one in settings if one.key == key and one.values]
    return found[0] if len(found) == 1 else None


def _with_sensors(names: Sequence[str], settings: list[_Setting]) -> list[str]:
    """Say what each channel measures, where the file lists a sensor for each."""
    if not (sensors := _only(settings, "sensor") or _only(settings, "sensors")):
        return list(names)
    labelled = _only(settings, "label")
    channels = labelled.values if labelled else ()
    if len(channels) != len(sensors.values) or not set(channels) <= set(names):
        channels = tuple(names[-len(sensors.values) :])
    sensor_of = dict(zip(channels, sensors.values, strict=False))
    return [
        f"{sensor} {name}" if _is_signal(sensor := sensor_of.get(name, "")) else name
        for name in names
    ]


def _with_units(names: list[str], settings: list[_Setting]) -> list[str]:
    """Add the units, which are listed in the order of the names, or stand under each name."""
    units = [one for one in settings if one.key in _UNIT_KEYS and one.values]
    unit_of = {one.owner: one.values[0] for one in units}
    for one in units:
        if len(one.values) == len(names) and one.owner not in names:
            unit_of |= dict(zip(names, one.values, strict=True))
    return [_with_any_unit(name, unit_of.get(name, "")) for name in names]


def _with_any_unit(name: str, unit: str) -> str:
    """Label a signal or a time with its unit."""
    return f"{name} [{unit}]" if unit in SECONDS else with_unit(name, unit)


def _is_signal(label: str) -> bool:
    """Tell whether a label names the ECG, the PPG or the arterial pressure."""
    return bool(classify(label) or classify_within(label))
