"""Read Vital Recorder's files, the format of VitalDB, and join each track's records.

In many of VitalDB's cases the stamps are pulled back by 0.48 s about every two hours, while the
samples run on. In a few, two streams are interleaved. Splicing either by the stamps would make
false steps in the pressure.
"""

from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cuffless.data.formats.channels import Offer, Wanted, assemble, candidates, rate_factor
from cuffless.data.formats.damage import damage
from cuffless.data.formats.names import with_unit
from cuffless.data.formats.vital_packets import Case, Record, Track, read_case
from cuffless.data.limits import MIN_FS, check_length, check_rate
from cuffless.data.recording import SIGNALS, Array, Channel, Recording
from cuffless.errors import CufflessError

_ROUNDING_SAMPLES = 1.5  # a record that starts this near to the last one's end continues it
_LONGEST_PULL_BACK_S = 2.0  # a choice: four times VitalDB's
_STEADY_S = 10.0  # a choice: around a pull-back, the stamps make no other jump for this long
# An overlap within both of these, which are choices, is put down to a clock's jitter or drift.
_JITTER_S, _JITTER_SHARE_OF_RECORD = 0.05, 0.25


class _PullBack(NamedTuple):
    """A correction of the recorder's clock, and the first record that it applies to."""

    stamp_s: float
    by_s: float
    record: int


def read_vital(path: Path, fs: float | None, wanted: Wanted) -> Recording:
    with damage("the file is truncated or damaged"):
        case = read_case(path)
        if not case.tracks:
            raise CufflessError("it holds a monitor's numerics, not waveforms; give another file")
        notes: list[str] = []
        factor = rate_factor(max(track.fs for track in case.tracks), fs, notes)
        tracks = [replace(track, records=_without_repeats(track.records)) for track in case.tracks]
        labels = [_label(track) for track in tracks]
        signals = [tracks[i] for kind in SIGNALS for i in candidates(labels, kind, wanted)]
        if pull_backs := _shared_pull_backs(signals):
            notes.append(
                f"the recorder's clock was set back by {sum(p.by_s for p in pull_backs):.3g} s in "
                f"all, first at {pull_backs[0].stamp_s - case.start_s:.0f} s; "
                "the samples were kept in their order"
            )
        overlaps: list[str] = []
        load = partial(_load, case, pull_backs, factor, overlaps)
        offers = [Offer(_label(track), partial(load, track)) for track in tracks]
        since_1970 = timedelta(seconds=case.start_s, minutes=-case.minutes_behind_utc)
        recording = assemble(path.stem, offers, wanted, notes, datetime(1970, 1, 1) + since_1970)
    return replace(recording, warnings=(*dict.fromkeys(overlaps), *recording.warnings))


def _label(track: Track) -> str:
    """Name a track as VitalDB does, with its device first."""
    return with_unit(f"{track.device}/{track.name}" if track.device else track.name, track.unit)


def _without_repeats(records: list[Record]) -> list[Record]:
    """Leave out each record that was written before, with the same stamp and samples."""
    kept = []
    by_stamp: dict[float, np.ndarray] = {}
    for record in records:
        earlier = by_stamp.get(record.stamp_s)
        if earlier is None or earlier.tobytes() != record.stored.tobytes():
            kept.append(record)
            by_stamp[record.stamp_s] = record.stored
    return kept


def _pull_backs(track: Track) -> list[_PullBack]:
    """Find the short steps back in stamps that are otherwise steady."""
    stamps_s = np.array([record.stamp_s for record in track.records])
    lengths_s = np.array([len(record.stored) for record in track.records]) / track.fs
    jumps_s = np.diff(stamps_s) - lengths_s[:-1]
    jumps = np.flatnonzero(np.abs(jumps_s) * track.fs >= _ROUNDING_SAMPLES)
    steady = np.diff(np.cumsum(lengths_s)[jumps], prepend=-np.inf, append=np.inf) >= _STEADY_S
    return [
        _PullBack(stamps_s[i + 1], -jumps_s[i], i + 1)
        for i in jumps[steady[:-1] & steady[1:]]
        if -_LONGEST_PULL_BACK_S <= jumps_s[i] < 0
    ]


def _shared_pull_backs(tracks: list[Track]) -> list[_PullBack]:
    """List the pull-backs of all the tracks, each once. All must make room for each of them.

    Otherwise a track that was off at the time would be early from then on, and its arrival times
    with it.
    """
    shared: list[_PullBack] = []
    for one in sorted(pull_back for track in tracks for pull_back in _pull_backs(track)):
        if shared and one.stamp_s - shared[-1].stamp_s < _STEADY_S / 2:
            shared[-1] = shared[-1]._replace(by_s=max(one.by_s, shared[-1].by_s))
        else:
            shared.append(one)
    return shared


def _corrected_stamps_s(track: Track, pull_backs: list[_PullBack]) -> Array:
    """Compute the stamps that the records would have, had the clock never been set back."""
    stamps_s = np.array([record.stamp_s for record in track.records])
    corrected_s, own = stamps_s.copy(), _pull_backs(track)
    for shared in pull_backs:
        same = [one for one in own if abs(one.stamp_s - shared.stamp_s) < _STEADY_S / 2]
        if same:
            corrected_s[same[0].record :] += shared.by_s
        else:
            corrected_s[stamps_s >= shared.stamp_s] += shared.by_s
    return corrected_s


def _load(
    case: Case, pull_backs: list[_PullBack], factor: float, notes: list[str], track: Track
) -> Channel:
    """Lay a track's records out in time. Where two claim the same time, neither is believed."""
    fs = track.fs
    check_rate(max(fs * factor, MIN_FS))
    duration_s = case.end_s - case.start_s + sum(one.by_s for one in pull_backs)
    spare = 2  # samples, for the rounding of the last record's place
    check_length(samples := duration_s * fs + spare)
    values, end, disputed = np.full(int(samples), np.nan), 0, 0
    places = (_corrected_stamps_s(track, pull_backs) - case.start_s) * fs
    for i in np.argsort(places, kind="stable"):
        record = track.records[i]
        start = end if abs(places[i] - end) < _ROUNDING_SAMPLES else round(places[i])
        if start < 0:
            continue
        stop = min(start + len(record.stored), len(values))
        physical = record.scale.physical(record.stored[: stop - start])
        if end - start > min(_JITTER_S * fs, _JITTER_SHARE_OF_RECORD * len(record.stored)):
            disputed += _mark_disputed(values[start:stop], physical, end - start)
        else:
            values[start:stop] = physical
        end = max(end, stop)
    if disputed:
        notes.append(
            f"{track.name} has records that overlap in time and disagree, as when two streams "
            "are interleaved; they were taken as a gap"
        )
    return Channel(track.name, fs * factor, values[: max(end, len(values) - spare)])


def _mark_disputed(place: Array, record: Array, overlap: int) -> bool:
    """Write a record whose place is partly taken. If it disagrees, write a gap and return True."""
    agrees = np.array_equal(place[:overlap], record[:overlap], equal_nan=True)
    place[:] = record if agrees else np.nan
    return not agrees
