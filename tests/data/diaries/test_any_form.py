"""One diary of several days gives the same readings in any form, or a message, and never others."""

import csv
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from cuffless import Recording
from cuffless.data.readings import read_readings
from cuffless.errors import CufflessError

RECORD = Recording.from_arrays(20, ppg=np.zeros(12_000))
DATES = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y", "%d.%m.%y"),
    *("%m/%d/%y", "%d/%m/%y", "%y-%m-%d", "%b %d, %Y", "%d-%b-%y", "%A %d %B %Y", "%d %b", "%m/%d"),
]
CLOCKS = ["%H:%M", "%H:%M:%S", "%H:%M:%S.%f", "%I:%M %p", "%I:%M:%S%p", "%H.%M", "%Hh%M"]
LAYOUTS = ["one cell", "clock first", "two columns", "date once", "half apart", "unix"]
ZONES = ["Europe/Rome", "America/New_York", "Asia/Kolkata", "Australia/Sydney", "Europe/London"]
LABELS = [("Date", "Time"), ("Datum", "Uhrzeit"), ("Fecha", "Hora"), ("A", "B")]


def pick(rng, options):
    return options[rng.integers(len(options))]


def draw_diary(rng, start):
    """Two readings in the record, among others that any misread date, half or zone would let in."""
    own = [start + timedelta(minutes=minutes) for minutes in (1, 7)]
    shifts_h = [-48, -24, -12, -5, -1, 1, 5, 5.5, 12, 24, 24 * 14, 24 * 365]
    others = [start + timedelta(hours=h, minutes=3) for h in shifts_h if rng.random() < 0.4]
    if start.day <= 12 and start.day != start.month and rng.random() < 0.3:
        others.append(start.replace(month=start.day, day=start.month) + timedelta(minutes=4))
    return sorted([(own[0], 106, 56), (own[1], 112, 60), *((m, 150, 95) for m in others)])


def write_diary(path, rng, readings):
    """Write the readings in a form drawn at random."""
    layout, day_form, clock_form = pick(rng, LAYOUTS), pick(rng, DATES), pick(rng, CLOCKS)
    if "%y" not in day_form.lower():
        readings = [row for row in readings if abs((row[0] - readings[0][0]).days) < 360]
    zone = pick(rng, ["none", "none", "offset", "utc", "column", "utc and column"])
    order = pick(rng, ["oldest first", "newest first", "shuffled"])
    if order == "shuffled" and layout != "date once":
        readings = [readings[i] for i in rng.permutation(len(readings))]
    elif order == "newest first":
        readings = readings[::-1]
    day_label, time_label = pick(rng, LABELS)
    rows, last_day, unpadded = [], None, rng.random() < 0.3
    for local, sbp, dbp in readings:
        moment = local.astimezone(UTC) if "utc" in zone else local
        day, clock = moment.strftime(day_form), moment.strftime(clock_form)
        if unpadded and day_form not in ("%Y%m%d", "%y-%m-%d"):
            day, clock = day.removeprefix("0"), clock.removeprefix("0")
        mark = "" if zone in ("none", "column") else moment.strftime(" %z")
        if mark and ":" not in clock:
            clock = moment.strftime("%H:%M")
        cells = {
            "one cell": {day_label: f"{day} {clock}{mark}"},
            "clock first": {time_label: f"{clock}{mark} {day}"},
            "two columns": {day_label: day, time_label: clock + mark},
            "date once": {day_label: "" if day == last_day else day, time_label: clock + mark},
            "half apart": {day_label: day, time_label: f"{moment:%I:%M}{mark}", "": f"{moment:%p}"},
            "unix": {"timestamp": int(moment.timestamp())},
        }[layout]
        if "column" in zone:
            cells["Time Zone"] = local.tzinfo.key
        rows.append(cells | {"SYS": sbp, "DIA": dbp})
        last_day = day
    with path.open("w", newline="", encoding=pick(rng, ["utf-8", "utf-16"])) as file:
        writer = csv.DictWriter(file, list(rows[0]), delimiter=pick(rng, ",;\t"))
        writer.writeheader()
        writer.writerows(rows)
    return rows


def draw_record(rng, start):
    """The record, with its start as one kind of file or another states it."""
    naive = start.replace(tzinfo=None)
    starts = [naive, naive, start, start.astimezone(UTC), naive.time()]
    recording = replace(RECORD, start=pick(rng, starts))
    if start.day <= 12 and start.day != start.month and rng.random() < 0.2:
        both = (naive, naive.replace(month=start.day, day=start.month))
        return replace(RECORD, start=naive.time(), possible_starts=both)
    return recording


@pytest.mark.parametrize("seed", range(8))
def test_the_same_readings_or_a_message(seed, tmp_path):
    rng, path, read = np.random.default_rng(seed), tmp_path / "cuff.csv", 0
    for _ in range(50):
        day = datetime(2025, rng.integers(1, 13), pick(rng, [1, 2, 4, 11, 12, 13, 28]))
        clock = timedelta(hours=pick(rng, [0, 7, 11, 12, 19, 23]), minutes=pick(rng, [0, 55]))
        start = (day + clock).replace(tzinfo=ZoneInfo(pick(rng, ZONES)))
        rows, recording = write_diary(path, rng, draw_diary(rng, start)), draw_record(rng, start)
        try:
            readings = read_readings(path, recording)[0]
        except CufflessError as error:
            assert str(error).isprintable() and "; " in str(error)
        else:
            found = readings.iloc[:, :3].to_numpy().tolist()
            assert found == [[60, 106, 56], [420, 112, 60]], (recording.start, rows)
            read += 1
    assert read >= 25


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(3))
def test_a_damaged_diary_is_read_or_gives_our_error(seed, tmp_path):
    rng, path = np.random.default_rng(seed), tmp_path / "cuff.csv"
    start = datetime(2025, 11, 4, 7, tzinfo=ZoneInfo("Europe/Rome"))
    pieces = ["", "\n", ",", ";", ":", "/", ".", '"', "0", "9999", "e99", " PM", "-", "²", "٣", "#"]
    for _ in range(60):
        write_diary(path, rng, draw_diary(rng, start)[:3])
        raw = path.read_bytes()
        text = raw.decode("utf-16" if b"\0" in raw else "utf-8")
        for at in rng.integers(len(text), size=3):
            text = text[:at] + pick(rng, pieces) + text[at + pick(rng, [0, 1, 4, 500]) :]
        path.write_text(text, encoding="utf-8")
        try:
            readings = read_readings(path, draw_record(rng, start))[0]
        except CufflessError as error:
            assert str(error).isprintable()
        else:
            assert readings["time_s"].between(0, RECORD.duration_s).all()
