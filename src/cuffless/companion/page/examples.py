"""A few seconds around telling beats, to draw in the chapters on signals."""

from collections.abc import Sequence

from cuffless.data.recording import Recording
from cuffless.protocol.split import Case

#: Each example has its beat in the middle.
EXAMPLE_S = 5.0


def around(cases: Sequence[Case], queries: dict[str, str]) -> dict[str, Recording]:
    """For each titled query on beats, the middle match in the soundest record that has three."""
    found, half_s = {}, EXAMPLE_S / 2
    for title, query in queries.items():
        for case in sorted(cases, key=lambda case: -case.beats["usable"].mean()):
            time_s = case.beats.query(query)["time_s"]
            time_s = time_s[time_s.between(half_s, case.recording.duration_s - half_s)]
            if len(time_s) >= 3:
                middle_s = time_s.iloc[len(time_s) // 2]
                found[title] = case.recording.between(middle_s - half_s, middle_s + half_s)
                break
    return found


def sound_parts(cases: Sequence[Case], seconds: float) -> list[Recording]:
    """From each record that has one, its first stretch of that length with only usable beats."""
    parts = []
    for case in cases:
        time_s, usable = case.beats["time_s"], case.beats["usable"]
        next_fault_s = time_s.mask(usable).bfill().fillna(case.recording.duration_s)
        for start_s in time_s[next_fault_s - time_s > seconds].head(1):
            parts.append(case.recording.between(start_s, start_s + seconds))
    return parts
