"""Place a diary's moments in a recording, or say what stays ambiguous: the day, or the zone."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from cuffless.data.formats.moments import DAY_S, on_day, read_days
from cuffless.data.recording import Array, Recording
from cuffless.errors import CufflessError

#: People often measure first, and then start to record. This long a wait was simply chosen.
EARLY_S = 300.0
# A clock that goes back this much less than a day has passed midnight. An ambulatory monitor
# measures at least hourly, and may miss once.
_OVER_MIDNIGHT_S = 2 * 3600.0
_ZONE_OFFSETS_H = (*range(-11, 15), -3.5, -2.5, 3.5, 4.5, 5.5, 5.75, 6.5, 9.5, 10.5)
_NAME_ZONE = "add a column Time Zone that names the local one, such as Europe/Rome or UTC+1"
_USE_ISO = "write the dates as 2025-11-04"


@dataclass(frozen=True)
class Stamp:
    """When a row says that it was measured."""

    seconds: float  # on the clock; NaN if the row has no legible time
    day: str = ""
    day_is_from_above: bool = False
    zone: tzinfo | None = None  # in which the time is written
    local_zone: tzinfo | None = None  # where it was measured, from a column of its own


def within(elapsed_s: Array, recording: Recording) -> NDArray[np.bool_]:
    """Which times lie in the recording, or just before it."""
    return (elapsed_s >= -EARLY_S) & (elapsed_s <= recording.duration_s)


def place(stamps: list[Stamp], recording: Recording, notes: list[str]) -> Array:
    """Each row's seconds from the recording's start, or NaN if its time or date is illegible."""
    if recording.start is None:
        raise CufflessError(
            "it has clock times, but the record states no start; give time_s instead"
        )
    converts = any(stamp.zone and isinstance(stamp.local_zone, ZoneInfo) for stamp in stamps)
    if converts and not known_starts(recording):
        raise CufflessError(
            "the record states no date, so its summer time is unknown; "
            "write the time zone as an offset, such as UTC+1"
        )
    possible: dict[tuple[str, datetime], Array] = {}
    if not any(stamp.day for stamp in stamps):
        elapsed_s = _by_time_of_day(stamps, recording)
    elif known_starts(recording):
        for start in known_starts(recording):
            for order, days in _days(stamps, start.date()).items():
                possible[order, start] = _elapsed_s(stamps, days, start)
        elapsed_s = _in_the_order_that_fits(stamps, possible, recording, notes)
    else:
        elapsed_s = _on_the_day_that_fits(stamps, recording, notes)
    _check_zones(stamps, elapsed_s, list(possible.values()), recording, notes)
    # A reading of 07:00 may well have come after a start at 07:00:30.
    whole_minutes = np.array([stamp.seconds % 60 == 0 for stamp in stamps])
    return np.where(whole_minutes & (elapsed_s > -60) & (elapsed_s < 0), 0.0, elapsed_s)


def known_starts(recording: Recording) -> tuple[datetime, ...]:
    """The recording's start with its date: none, one, or each that an ambiguous date can mean."""
    if isinstance(recording.start, datetime):
        return (recording.start,)
    return recording.possible_starts


def _by_time_of_day(stamps: list[Stamp], recording: Recording) -> Array:
    """Place each clock time at its first coming after the start, or just before the start."""
    starts = known_starts(recording)
    if starts:
        start = starts[0]
    else:
        assert isinstance(recording.start, time)
        start = datetime.combine(date(2000, 1, 1), recording.start)  # any day will do
    days: list[date | None] = [start.date()] * len(stamps)
    return _wrapped(_elapsed_s(stamps, days, start), recording)


def _wrapped(elapsed_s: Array, recording: Recording) -> Array:
    """Bring times to within a day after the start, or to just before it."""
    after_s = elapsed_s % DAY_S
    is_early = (after_s > recording.duration_s) & (after_s >= DAY_S - EARLY_S)
    return np.where(is_early, after_s - DAY_S, after_s)


def _in_the_order_that_fits(
    stamps: list[Stamp],
    possible: dict[tuple[str, datetime], Array],
    recording: Recording,
    notes: list[str],
) -> Array:
    """Of the times by each order of the dates and each start, those that meet the record."""
    fitting = {key: found for key, found in possible.items() if within(found, recording).any()}
    if not fitting:
        return next(iter(possible.values()))
    spans = {
        order: _span(days)
        for start in known_starts(recording)
        for order, days in _days(stamps, start.date()).items()
    }
    (order, start), elapsed_s = min(fitting.items(), key=lambda item: spans[item[0][0]])
    placed = [np.where(within(found, recording), found, np.nan) for found in fitting.values()]
    if not all(np.array_equal(placed[0], other, equal_nan=True) for other in placed):
        whose = "the record's date reads" if len(spans) == 1 else "its dates read"
        raise CufflessError(
            f"{whose} both day first and month first, and that changes which readings belong "
            f"to the record; {_USE_ISO}"
        )
    # An order that packs the diary into fewer days than any that misses the record needs no word.
    missing = set(spans) - {fits for fits, _ in fitting}
    if any(spans[other] <= spans[order] for other in missing):
        notes.append(
            f"The readings' dates were read {order}, since only then is one on the record's day, "
            f"{start:%Y-%m-%d}. If that is wrong, {_USE_ISO}."
        )
    return elapsed_s


def _on_the_day_that_fits(stamps: list[Stamp], recording: Recording, notes: list[str]) -> Array:
    """Date a record that has only a time of day, if only one of the diary's days fits it."""
    assert isinstance(recording.start, time)
    days = min(_days(stamps, date(2000, 7, 1)).values(), key=_span)  # any leap year will do
    # Each row is first set against a start on its own day.
    on_own_day_s = np.full(len(stamps), np.nan)
    for i, (stamp, day) in enumerate(zip(stamps, days, strict=True)):
        if day:
            [on_own_day_s[i]] = _elapsed_s([stamp], [day], datetime.combine(day, recording.start))
    wrapped_s = _wrapped(on_own_day_s, recording)
    fits = within(wrapped_s, recording)
    start_days = {
        day + timedelta(days=round((on_own_day_s[i] - wrapped_s[i]) / DAY_S))
        for i, day in enumerate(days)
        if day and fits[i]
    }
    if not start_days:
        return wrapped_s
    if len(start_days) > 1 or recording.duration_s > DAY_S:
        raise CufflessError(
            "the record states no date, and the readings fit it on several days; "
            "keep only those of its day, or give time_s instead"
        )
    written = stamps[int(fits.argmax())].day
    notes.append(
        f"The record states no date, so it was taken to be of {written}, the one day with "
        "readings at its time."
    )
    return _elapsed_s(stamps, days, datetime.combine(start_days.pop(), recording.start))


def _days(stamps: list[Stamp], near: date) -> dict[str, list[date | None]]:
    """The rows' dates in each possible order. A date from above moves on at midnight."""
    columns = read_days([stamp.day for stamp in stamps], near)
    for days in columns.values():
        known = list(filter(None, days))
        if known and known[0] > known[-1]:  # newest first, so the clock always goes back
            continue
        midnights, last_s = 0, np.nan
        for i, (stamp, day) in enumerate(zip(stamps, days, strict=True)):
            if not stamp.day_is_from_above:
                midnights, last_s = 0, np.nan
            if last_s - stamp.seconds >= DAY_S - _OVER_MIDNIGHT_S:
                midnights += 1
            last_s = last_s if np.isnan(stamp.seconds) else stamp.seconds
            days[i] = day + timedelta(days=midnights) if day else None
    return columns


def _span(days: list[date | None]) -> timedelta:
    """The time from a diary's first day to its last."""
    known = list(filter(None, days))
    return max(known) - min(known) if known else timedelta.max


def _elapsed_s(stamps: list[Stamp], days: list[date | None], start: datetime) -> Array:
    """The seconds from ``start``. If only one side has a zone, both clocks are taken as written."""
    elapsed_s = np.full(len(stamps), np.nan)
    for i, (stamp, day) in enumerate(zip(stamps, days, strict=True)):
        if day is None or np.isnan(stamp.seconds):
            continue
        moment = on_day(day, stamp.seconds, stamp.zone or stamp.local_zone)
        origin = start.replace(tzinfo=start.tzinfo or stamp.local_zone)
        if moment.tzinfo and origin.tzinfo:
            elapsed = moment.astimezone(UTC) - origin.astimezone(UTC)
        else:
            elapsed = moment.replace(tzinfo=None) - origin.replace(tzinfo=None)
        elapsed_s[i] = elapsed.total_seconds()
    return elapsed_s


def _check_zones(
    stamps: list[Stamp],
    elapsed_s: Array,
    by_date_s: list[Array],
    recording: Recording,
    notes: list[str],
) -> None:
    """Warn where only one side states its zone, and refuse if another would pick other rows.

    An offset from UTC shows that a time is local. UTC itself says nothing of the local time.
    ``by_date_s`` has the times by each way to read the dates, where both sides have dates.
    """
    starts = known_starts(recording)
    record_zone = starts[0].tzinfo if starts else None
    timed = [stamp for stamp in stamps if not np.isnan(stamp.seconds)]
    zones = {stamp.zone for stamp in timed if stamp.local_zone is None}
    if not record_zone and any(stamp.local_zone == UTC and not stamp.zone for stamp in timed):
        zones.add(UTC)
    if record_zone == UTC and None in zones:
        cause, sign = "the record's clock is in UTC, and the readings state no time zone", -1
    elif not record_zone and UTC in zones and _is_in_utc(stamps, elapsed_s):
        cause, sign = "the readings are in UTC, and the record states no time zone", 1
    else:
        if not record_zone and zones - {None}:
            notes.append("The record states no time zone, so it was taken to be the readings'.")
        return
    outside = ~within(elapsed_s, recording)
    fitting = [] if outside.all() else ["UTC"]
    for offset_h in _ZONE_OFFSETS_H:
        shifted_s = np.array(by_date_s or [elapsed_s])[:, outside] + sign * offset_h * 3600
        if within(shifted_s if by_date_s else _wrapped(shifted_s, recording), recording).any():
            fitting.append(_zone_name(offset_h))
    if fitting not in ([], ["UTC"]):
        raise CufflessError(
            f"{cause}, which decides what readings belong to the record (some do in "
            f"{' and in '.join(dict.fromkeys(fitting))}); {_NAME_ZONE}"
        )
    notes.append(
        f"{cause[0].upper()}{cause[1:]}, so both were taken as UTC. If they are not, {_NAME_ZONE}."
    )


def _zone_name(offset_h: float) -> str:
    """An offset as a diary may state it, such as UTC+05:30."""
    return timezone(timedelta(hours=offset_h)).tzname(None)


def _is_in_utc(stamps: list[Stamp], elapsed_s: Array) -> bool:
    """Whether the row nearest to the record's start is written in UTC."""
    nearest = stamps[int(np.nan_to_num(np.abs(elapsed_s), nan=np.inf).argmin())]
    return (nearest.zone or nearest.local_zone) == UTC
