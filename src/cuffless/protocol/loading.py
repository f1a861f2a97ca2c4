"""From whatever a user gives as ``data`` to a list of records that can be read."""

import contextlib
import os
from collections import Counter
from dataclasses import replace
from functools import partial
from typing import Any

from cuffless.data.cohorts.entry import Entry
from cuffless.data.cohorts.sources import list_source
from cuffless.data.recording import UNNAMED, Recording
from cuffless.errors import CufflessError
from cuffless.protocol.cohort import simulated_entry

#: The cohort ``simulated``: enough people for an interval, and few enough to score in seconds.
SIMULATED_SUBJECTS, SIMULATED_S = 6, 240.0

_DESCRIPTIONS = {
    "simulated": "Simulated data: what comes from them says nothing about real patients.",
    "icu": "Real intensive-care recordings.",
    "icu-test": "Real intensive-care recordings, on which no choice was made.",
    "surgery": "Real recordings from four operations.",
    "uci": "Real intensive-care recordings from the UCI set, whose makers dropped poor signals.",
    "uci-test": "Real intensive-care recordings from the UCI set, kept for a final test.",
    "open": "Real recordings from intensive care and from four operations.",
    "all": "Real recordings from intensive care, the UCI set included, and from four operations.",
    "mimic": "Real recordings from the MIMIC database.",
}


def describe_source(data: Any) -> str:
    """Say in one sentence what a source holds. Only a string can name one of ours.

    Examples
    --------
    >>> describe_source("icu")
    'Real intensive-care recordings.'
    """
    own = "Your own recordings."
    return _DESCRIPTIONS.get(data, own) if isinstance(data, str) else own


def entries_of(data: Any) -> list[Entry]:
    """List the records of a source, without reading them.

    Parameters
    ----------
    data : str, path or sequence of Recording
        A string is the name of a source, or else a path. A path object is always a path, even if
        it is spelled like a source.

    Returns
    -------
    list of Entry
        Each has a name, a subject and a method ``read``.

    Examples
    --------
    >>> entries_of("simulated")[0].name
    'sim000'
    """
    if isinstance(data, os.PathLike):
        return list_source(os.path.abspath(os.path.expanduser(data)))
    if not isinstance(data, str):
        return _entries_of_recordings(data)
    if data == "simulated":
        return [simulated_entry(seed, SIMULATED_S) for seed in range(SIMULATED_SUBJECTS)]
    return list_source(data)


def _entries_of_recordings(recordings: Any) -> list[Entry]:
    """Recordings that share a name are numbered, and each unnamed one is a subject of its own."""
    with contextlib.suppress(TypeError):
        recordings = list(recordings)
    recordings = recordings if isinstance(recordings, list) else [recordings]
    if wrong := [type(one).__name__ for one in recordings if not isinstance(one, Recording)]:
        raise CufflessError(
            f"data must be a source, one path or a list of Recordings, and holds a {wrong[0]}."
        )
    if not recordings:
        raise CufflessError("data holds no recording.")
    counts = Counter(one.name for one in recordings)
    entries = []
    for number, one in enumerate(recordings, 1):
        name = f"{one.name} #{number}" if counts[one.name] > 1 else one.name
        subject = name if one.subject == UNNAMED else one.subject
        entries.append(Entry(name, subject, partial(replace, one), day=one.day))
    return entries
