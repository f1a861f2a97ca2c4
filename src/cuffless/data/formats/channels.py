"""Choose the ECG, PPG and arterial pressure among the signals that a file offers."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, time

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from cuffless.data.formats.names import (
    CARDIAC,
    MILLIVOLTS,
    MMHG,
    UNCALIBRATED,
    classify,
    classify_within,
    split_unit,
    words,
)
from cuffless.data.limits import MIN_FS
from cuffless.data.recording import SIGNALS, Array, Channel, Recording
from cuffless.errors import CufflessError

Wanted = Mapping[str, str | None]
_MEAN_MMHG = (40.0, 200.0)
_LEAD_OFF_S = 10
_SLIGHTLY_MORE = 0.1  # a less preferred channel wins only if it covers this much more of the time


@dataclass(frozen=True)
class Offer:
    """A signal in a file. It is loaded on demand, so that unused leads cost no memory."""

    label: str
    load: Callable[[], Channel]


def candidates(labels: Sequence[str], kind: str, wanted: Wanted) -> list[int]:
    """Positions of the labels that could be this kind of signal, best first."""
    if _ignored(kind, wanted):
        return []
    named = {k: name for k, name in wanted.items() if not _ignored(k, wanted)}
    asked = {k: _find(labels, k, name) for k, name in named.items() if name is not None}
    if len(set(asked.values())) < len(asked):
        raise CufflessError("one channel is named twice; give --ecg, --ppg and --abp one each")
    if kind in asked and wanted[kind] == str(asked[kind] + 1) and labels[asked[kind]] == "time":
        raise CufflessError(f"column {wanted[kind]} is the time; give --{kind} a later number")
    if kind in asked:
        return [asked[kind]]
    free = {i: label for i, label in enumerate(labels) if i not in asked.values()}
    known = {i: found for i, label in free.items() if (found := classify(label))}
    if kind not in {found[0] for found in known.values()}:
        unknown = {i: label for i, label in free.items() if i not in known}
        known = {i: found for i, label in unknown.items() if (found := classify_within(label))}
    ranks = {i: rank for i, (its_kind, rank) in known.items() if its_kind == kind}
    return sorted(ranks, key=ranks.__getitem__)


def require_signals(labels: Sequence[str], wanted: Wanted) -> None:
    if not any(candidates(labels, kind, wanted) for kind in SIGNALS):
        raise CufflessError(
            f"no ECG, PPG or arterial pressure waveform among {_listed(labels)}; "
            "name the channels with --ecg, --ppg or --abp"
        )


def assemble(
    name: str,
    offers: Sequence[Offer],
    wanted: Wanted,
    warnings: Sequence[str] = (),
    start: datetime | time | None = None,
) -> Recording:
    """The best channel of each kind, with a warning for whatever the user should know."""
    labels = [offer.label for offer in offers]
    require_signals(labels, wanted)
    notes = list(warnings)
    ecg, ppg, abp = (
        None
        if _ignored(kind, wanted)
        else _choose(kind, [offers[i] for i in candidates(labels, kind, wanted)], notes)
        for kind in SIGNALS
    )
    if ppg and ppg.name.lower() == CARDIAC and not wanted.get("ppg"):
        notes.append(f"{ppg.name} was taken for a PPG; if it is an ECG, give --ecg {ppg.name}")
    if not (ecg or ppg or abp):
        why = "".join(f" ({note})" for note in notes if "not in mmHg" in note)
        raise CufflessError(
            f"no waveform samples in {_listed(labels)}{why}; "
            "export the waveforms again, or name other channels with --ecg, --ppg or --abp"
        )
    return Recording(name, ecg, ppg, abp, warnings=tuple(notes), start=start)


def rate_factor(stated_hz: float, fs: float | None, notes: list[str]) -> float:
    """In a file that states its rates, ``--fs`` replaces the highest and scales the others."""
    if fs is None or fs == stated_hz:
        return 1.0
    notes.append(f"--fs {fs:g} replaces the file's highest rate of {stated_hz:g} Hz")
    return fs / stated_hz


def convert(values: Array, unit: str, kind: str) -> str | None:
    """Bring values to mV or mmHg in place. Returns a note if the user should hear of it."""
    unit = "".join(words(unit))
    factor = {"ecg": MILLIVOLTS, "abp": MMHG}.get(kind, {}).get(unit, 1.0)
    if factor == 1.0 or (unit == "v" and np.nanstd(_thinned(values)) > 0.02):
        return None  # no ECG swings by 20 mV, so that V named the lead or an amplifier's output
    values *= factor
    return (
        f"converted from {'kPa' if unit == 'kpa' else 'cmH2O'} to mmHg" if kind == "abp" else None
    )


def _ignored(kind: str, wanted: Wanted) -> bool:
    return str(wanted.get(kind) or "").lower() == "none"


def _find(labels: Sequence[str], kind: str, name: str) -> int:
    tests: tuple[Callable[[int, str], bool], ...] = (
        lambda _, label: label == name,
        lambda _, label: words(name) in (words(label), words(split_unit(label)[0])),
        lambda i, _: name == str(i + 1),
    )
    for test in tests:
        found = [i for i, label in enumerate(labels) if test(i, label)]
        if len(found) == 1:
            return found[0]
        if found:
            raise CufflessError(
                f"several channels are called {name!r}; give --{kind} the number of one: "
                + " or ".join(str(i + 1) for i in found)
            )
    raise CufflessError(f"no channel {name!r}; give --{kind} one of {_listed(labels)}")


def _choose(kind: str, offers: Sequence[Offer], notes: list[str]) -> Channel | None:
    best, best_offer, best_score, best_note = None, None, -1.0, None
    rejected = []
    for offer in offers:
        channel = offer.load()
        if np.isnan(channel.values).all():
            rejected.append(f"{channel.name} is empty")
            continue
        if channel.fs < MIN_FS or (kind == "abp" and _holds_readings(channel)):
            rejected.append(f"{channel.name} holds a monitor's numerics, not a waveform")
            continue
        unit = split_unit(offer.label)[1]
        if kind == "abp" and _is_uncalibrated(offer.label, channel):
            rejected.append(f"{channel.name} is in {unit}, not in mmHg: calibrate it first")
            continue
        note = convert(channel.values, unit, kind)
        score = min(float(_live_seconds(channel).mean()), 1 - channel.missing)
        if kind == "abp" and _implausible(channel):
            score /= 4
        if score > best_score + _SLIGHTLY_MORE:
            best, best_offer, best_score, best_note = channel, offer, score, note
        if best_score + _SLIGHTLY_MORE >= 1:
            break
    title = kind.upper()
    if best is None:
        reason = ", ".join(rejected) or f"no channel has a known name (name one with --{kind})"
        notes.append(f"{title} is absent: {reason}")
        return None
    if len(offers) > 1:
        names = _listed([split_unit(offer.label)[0] for offer in offers])
        notes.append(f"{title}: using {best.name} out of {names} (choose with --{kind})")
    notes.extend(f"{title}: {reason}" for reason in rejected)
    if kind == "ecg":
        notes.extend(_stand_in(best, [offer for offer in offers if offer is not best_offer]))
    found = (best_note, _gaps(best), _implausible(best) if kind == "abp" else None)
    notes.extend(f"{title}: {best.name} {note}" for note in found if note)
    return best


def _is_uncalibrated(label: str, pressure: Channel) -> bool:
    """Tell whether a pressure is in counts or volts. ``ABP_Raw`` may only mean unfiltered."""
    unit = split_unit(label)[1]
    if label.lower().endswith("raw") and unit == "raw":
        return bool(_implausible(pressure))
    return unit in UNCALIBRATED


def _stand_in(lead: Channel, others: Sequence[Offer]) -> Iterator[str]:
    """Where a lead is off for long, put another in its place, as when a nurse changes leads."""
    width = round(lead.fs)
    for offer in others:
        off = ndimage.binary_opening(~_live_seconds(lead), np.ones(_LEAD_OFF_S))
        if not off.any():
            return
        if (other := offer.load()).fs < MIN_FS or not len(other.values):
            continue
        convert(other.values, split_unit(offer.label)[1], "ecg")
        if (other.fs, len(other.values)) != (lead.fs, len(lead.values)):
            values = np.interp(lead.time_s, other.time_s, other.values, right=np.nan)
            other = Channel(other.name, lead.fs, values)
        taken = ndimage.binary_opening(off & _live_seconds(other), np.ones(_LEAD_OFF_S))
        if taken.any():
            np.copyto(lead.values, other.values, where=taken.repeat(width)[: len(lead.values)])
            yield (
                f"ECG: the lead changes at {taken.argmax() * width / lead.fs:.0f} s, and "
                f"{other.name} stands in for {lead.name} for {taken.sum()} s"
            )


def _live_seconds(channel: Channel) -> NDArray[np.bool_]:
    """The seconds in which the signal is present and not flat."""
    starts = np.arange(0, len(channel.values), round(channel.fs))
    return np.fmax.reduceat(channel.values, starts) > np.fmin.reduceat(channel.values, starts)


def _holds_readings(channel: Channel) -> bool:
    """Whether values stand still between updates, as a monitor's displayed numbers do."""
    values = channel.values
    moves = (values[1:] > values[:-1]) | (values[1:] < values[:-1])
    if not 2 <= moves.sum() <= 4 * channel.duration_s:
        return False
    return bool(np.quantile(np.diff(np.flatnonzero(moves)), 0.1) >= 0.25 * channel.fs)


def _gaps(channel: Channel) -> str | None:
    absent = np.isnan(channel.values)
    count = int(np.count_nonzero(absent[1:] & ~absent[:-1]) + absent[0])
    if not count:
        return None
    gaps = "1 gap" if count == 1 else f"{count} gaps"
    return f"is missing for {absent.sum() / channel.fs:.6g} s ({absent.mean():.1%}) in {gaps}"


def _implausible(channel: Channel) -> str | None:
    level = float(np.median(_thinned(channel.values)))
    if _MEAN_MMHG[0] <= level <= _MEAN_MMHG[1]:
        return None
    hint = "; if it is in kPa, label it 'ABP [kPa]'" if 5 < level < 25 else ""
    if level <= 0:
        hint = "; the line may not have been connected"
    return f"has a median of {level:.3g}, which is implausible as arterial pressure in mmHg{hint}"


def _thinned(values: Array) -> Array:
    """At most about a million of the samples that are present: enough for a level or a spread."""
    present = values[~np.isnan(values)]
    return present[:: len(present) // 1_000_000 + 1]


def _listed(labels: Sequence[str]) -> str:
    shown = ", ".join(label[:40] for label in labels[:20])
    return shown + (", ..." if len(labels) > 20 else "") or "its channels"
