"""From a source's recordings to those that pass the gate, with a reason for each that does not."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cuffless.data.recording import Recording
from cuffless.data.simulate import simulate
from cuffless.data.sources import load_source
from cuffless.evaluation.split import Case, split
from cuffless.signals.beats import find_beats

#: The book reads this much of each record: paper A's 300,000 samples at 125 Hz.
LONGEST_S = 2400.0
#: The share of beats that must be usable, in the calibration and in the test span alike.
USABLE_SHARE = 2 / 3
FEWEST_BEATS = {"train": 60, "validation": 8, "test": 15}
_EXCERPT_S = 8.0


@dataclass(frozen=True, eq=False)
class Cohort:
    """The accepted ``cases``, and what became of every record that the source lists.

    ``flow`` has a row per record, whose ``reason`` is empty if it was accepted. ``sensors`` are
    those that all cases have. ``refused`` holds a few poor seconds of each refused record.
    """

    cases: list[Case]
    flow: pd.DataFrame
    sensors: tuple[str, ...]
    refused: dict[str, Recording]


def simulated_recordings(seeds: range, duration_s: float, day: int = 0) -> list[Recording]:
    return [simulate(s, duration_s, day=day, artefacts_per_minute=0.4).recording for s in seeds]


def simulated_cohort(seeds: tuple[int, int], duration_s: float) -> Cohort:
    return gate(simulated_recordings(range(*seeds), duration_s), {})


def real_cohort(data: str, checksum: str) -> Cohort:
    """The cohort of a source. The checksum is not read: it is there to key the cache."""
    source = load_source(data)
    return gate(list(source.recordings), source.unreadable)


def gate(recordings: list[Recording], unreadable: dict[str, str]) -> Cohort:
    """Accept the records whose signals are sound. No model's error has a say.

    Both sensors are required, unless no record with both is accepted.
    """
    cohorts = []
    for sensors in (("ecg", "ppg"), ("ppg",), ("ecg",)):
        if any({"abp", *sensors} == set(recording.channels) for recording in recordings):
            cohorts.append(_gate(recordings, unreadable, sensors))
            if cohorts[-1].cases:
                return cohorts[-1]
    return cohorts[0] if cohorts else _gate(recordings, unreadable, ("ecg", "ppg"))


def _gate(
    recordings: list[Recording], unreadable: dict[str, str], sensors: tuple[str, ...]
) -> Cohort:
    cases, refused = [], {}
    rows: list[dict] = [
        {"record": name, "subject": name, "reason": "unreadable", "detail": detail}
        for name, detail in unreadable.items()
    ]
    for whole in recordings:
        unused: dict = {kind: None for kind in ("ecg", "ppg") if kind not in sensors}
        recording = replace(whole.between(0, LONGEST_S), **unused)
        row: dict = {"record": recording.name, "subject": recording.subject}
        if absent := [kind for kind in ("abp", *sensors) if kind not in recording.channels]:
            rows.append(row | {"reason": f"no {absent[0].upper()}"})
            continue
        beats = find_beats(recording)
        # Splitting measures a record three times more, which a hopeless one is spared.
        case = split(recording) if beats["usable"].mean() > 0.8 * USABLE_SHARE else None
        beats = case.beats if case else beats
        reason = _refusal(case)
        faults = beats.loc[~beats["usable"], "reason"].mode()
        row |= {"beats": len(beats), "usable": int(beats["usable"].sum()), "reason": reason}
        rows.append(row | {"detail": faults.iloc[0] if reason and len(faults) else ""})
        if case and not reason:
            cases.append(case)
        else:
            refused[recording.name] = _poor_excerpt(recording, beats)
    columns = ["record", "subject", "beats", "usable", "reason", "detail"]
    return Cohort(
        cases, pd.DataFrame(rows, columns=columns).fillna({"detail": ""}), sensors, refused
    )


def _refusal(case: Case | None) -> str:
    if case is None:
        return "too few usable beats"
    if case.beats.groupby(case.beats["span"] == "test")["usable"].mean().min() < USABLE_SHARE:
        return "too few usable beats"
    if any(len(case.usable(span)) < least for span, least in FEWEST_BEATS.items()):
        return "a span is too short"
    return ""


def _poor_excerpt(recording: Recording, beats: pd.DataFrame) -> Recording:
    poor_s = beats.loc[~beats["usable"], "time_s"].to_numpy()
    start_s = max(0.0, poor_s[len(poor_s) // 2] - _EXCERPT_S / 2) if len(poor_s) else 0.0
    return recording.between(float(np.floor(start_s)), float(np.floor(start_s)) + _EXCERPT_S)
