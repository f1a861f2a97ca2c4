"""Which of a MATLAB file's variables gives a signal's sampling rate."""

import re
from collections.abc import Mapping

import numpy as np

from cuffless.data.formats.names import classify, classify_within
from cuffless.data.limits import MIN_FS
from cuffless.data.recording import Array
from cuffless.errors import CufflessError

_RATE = re.compile(
    r"(?i)(?:^|_)(?:(fsample|fs|srate|sfreq|sampl\w+?_?(?:rate|freq(?:uency)?))|rate|freq(?:uency)?)(?:_hz)?"
)


def stated_rate(numbers: Mapping[str, float], label: str) -> float | None:
    """The best of these variables for a signal. Names in a structure are paths, as in ``a/fs``.

    A name such as ``Fs`` beats a vague one such as ``rate``, which may be a pulse's or a filter's.
    Then the nearest structure wins, and then a name that includes the signal's.
    """
    kind, ranked = classify(label) or classify_within(label), {}
    for name, value in numbers.items():
        above, _, last = name.rpartition("/")
        last = re.sub(r"(?i)(ecg|ekg|ppg|abp)(?=fs)", r"\1_", last)
        if not (found := _RATE.search(last)):
            continue
        rest = last.replace(found[0], "", 1)
        meant = classify(rest or above)
        near = len(above) + 1 if f"/{label}/".startswith(f"/{above}/" if above else "/") else 0
        if (kind and meant[0] == kind[0] if meant else not rest) and (near or found[1] or meant):
            ranked[name] = (bool(found[1]), bool(near or meant), near, bool(meant)), value
    best = {
        name: value for name, (rank, value) in ranked.items() if rank == max(ranked.values())[0]
    }
    if len(set(best.values())) > 1:
        raise CufflessError(
            f"{' and '.join(best)} state different rates; give the right one with --fs"
        )
    return next(iter(best.values()), None)


def rate_of_times(times: Array, notes: list[str]) -> float | None:
    """The rate of an even vector of times, which may have gaps, in seconds or milliseconds."""
    steps = np.diff(times)
    if len(steps) == 0 or not steps.min() > 0:
        return None
    steps = steps[steps < 20 * np.median(steps)]
    if np.ptp(steps) > 0.2 * steps.mean() or steps.mean() == 1:
        return None
    if 1 < steps.mean() <= 1000 / MIN_FS:
        notes.append("the times state no unit and were read as milliseconds; if not, give --fs")
        steps = steps / 1000
    return float(f"{1 / steps.mean():.6g}")
