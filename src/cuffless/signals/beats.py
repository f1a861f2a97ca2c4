"""From a recording to its table of beats."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cuffless._progress import progress
from cuffless.data.recording import Recording, require_recording
from cuffless.signals import quality
from cuffless.signals.arterial import measure_pressures
from cuffless.signals.features import FEATURES, PRESSURES
from cuffless.signals.pairing import TOLERANCE_S
from cuffless.signals.sensors import Known, measure_sensors

#: The columns that ``cuffless beats`` prints.
COLUMNS = ("time_s", "ppg_peak_s", *FEATURES, *PRESSURES, "usable", "reason", "ectopic")

#: A long recording is worked through in pieces of this many seconds, which bounds the memory.
PIECE_S = 3600.0
# A piece starts this much sooner, so that its thresholds have a past to learn from...
_LEAD_IN_S = 90.0
# ...and ends this much later, which is as far as any beat looks ahead.
_LOOK_AHEAD_S = 40.0


@dataclass(frozen=True)
class _Piece:
    """This is a span of a recording, with times on the clock of the whole.

    Its ``signals`` run from ``first_s`` to ``last_s``, and overlap those of its neighbours. Only
    the beats from ``start_s`` to before ``stop_s`` are its own.
    """

    signals: Recording
    first_s: float
    start_s: float
    stop_s: float
    last_s: float

    def owns(self, beats: pd.DataFrame) -> pd.Series:
        """Mark the beats that belong to this piece and no other."""
        return beats["time_s"].between(self.start_s, self.stop_s, inclusive="left")


def find_beats(recording: Recording, *, like: pd.DataFrame | None = None) -> pd.DataFrame:
    """Give one row per heartbeat, with its fiducials, features, pressures and the gate's verdict.

    Parameters
    ----------
    recording : Recording
        Any of ECG, PPG and arterial pressure (mmHg), each at its own rate.
    like : DataFrame, optional
        The beats of an earlier span of the same person. Its PPG delay and the length over which
        pulse shapes are sampled are then reused, which makes the two tables comparable.

    Returns
    -------
    DataFrame
        ``time_s`` marks the R peak, or the foot of the pulse where there is no ECG. Columns that
        end in ``_s`` are in seconds and those in ``_ms`` in milliseconds. ``heart_rate`` is in
        beats a minute, and ``sbp``, ``dbp`` and ``map`` are in mmHg. What could not be measured is
        NaN.

        ``usable`` says that every channel the recording has is sound, and ``reason`` why not.
        ``sensors_ok`` says the same of ECG and PPG alone. ``ectopic`` marks a real beat that is
        early or of another shape.

        ``paired_anew`` marks a beat from which on the rhythm has shown the pulses to belong to
        other beats than was thought. ``arrival_ms`` moves there by whole beats, which is no change
        in the person: do not compare it across such a mark.

    Notes
    -----
    While either sensor is present, the rows and all that is measured on those two depend neither
    on the pressure channel nor on signal that comes more than 40 s later.

    Examples
    --------
    >>> from cuffless import find_beats, simulate
    >>> truth = simulate(duration_s=20)
    >>> beats = find_beats(truth.recording)
    >>> len(beats) == len(truth.beats)
    True
    >>> error_mmhg = (beats["sbp"] - truth.beats["sbp"])[beats["usable"]]
    >>> bool(error_mmhg.abs().mean() < 1)
    True
    """
    require_recording(recording, "recording")
    with progress("beats"):
        return with_pressures(sensor_beats(recording, like), recording)


def sensor_beats(recording: Recording, like: pd.DataFrame | None = None) -> pd.DataFrame:
    """Give the table of beats as far as ECG and PPG determine it.

    Parameters
    ----------
    recording : Recording
        The signals. The pressure is used only if there is neither an ECG nor a PPG.
    like : DataFrame, optional
        The beats of an earlier span of the same person, as in :func:`find_beats`. If they come
        from this function, the start is their ``likeliest_delay_ms``. So a second pass over a
        recording is paired from its first beat as the first pass would have been with hindsight.

    Returns
    -------
    DataFrame
        The table of :func:`find_beats`, without ``usable`` and what is read from the pressure.
        ``likeliest_delay_ms`` is the PPG's delay by the evidence so far, even where that is too
        weak to change the pairing.

    Examples
    --------
    >>> from cuffless import simulate
    >>> from cuffless.signals.beats import sensor_beats
    >>> beats = sensor_beats(simulate(duration_s=10).recording)
    >>> "arrival_ms" in beats, "sbp" in beats
    (True, False)
    """
    known = Known().after(_with_hindsight(like))
    tables = []
    for piece in _pieces(recording):
        beats = shifted(measure_sensors(piece.signals, known), piece.first_s)
        tables.append(beats[piece.owns(beats)])
        before_next_piece = beats["time_s"] < piece.stop_s - _LEAD_IN_S
        known = known.after(beats[before_next_piece])
    return pd.concat(tables, ignore_index=True)


def with_pressures(beats: pd.DataFrame, recording: Recording) -> pd.DataFrame:
    """Add what the pressure channel gives, and the gate's verdict on all channels.

    Parameters
    ----------
    beats : DataFrame
        The table of :func:`sensor_beats`.
    recording : Recording
        The signals, on the same clock. Without a pressure channel, the sensors alone decide.

    Returns
    -------
    DataFrame
        The table of :func:`find_beats`.

    Examples
    --------
    >>> from cuffless import simulate
    >>> from cuffless.signals.beats import find_beats, sensor_beats, with_pressures
    >>> recording = simulate(duration_s=10).recording
    >>> with_pressures(sensor_beats(recording), recording).equals(find_beats(recording))
    True
    """
    rhythm = beats[["time_s", "early"]]
    tables = []
    for piece in _pieces(recording):
        covered = rhythm[rhythm["time_s"].between(piece.first_s, piece.last_s)]
        pressures = measure_pressures(piece.signals, shifted(covered, -piece.first_s))
        tables.append(shifted(pressures, piece.first_s)[piece.owns(covered)])
    beats = beats.join(pd.concat(tables))

    abp_faults = beats["abp_fault"].to_numpy(object)
    reasons = beats["reason"].to_numpy(object)
    if recording.abp:
        reasons = quality.first_of(reasons, abp_faults)
    return beats.drop(columns=["reason", "likeliest_delay_ms"], errors="ignore").assign(
        abp_ok=abp_faults == "", usable=reasons == "", reason=pd.Series(reasons, dtype=str)
    )


def shifted(beats: pd.DataFrame, by_s: float) -> pd.DataFrame:
    """Move a table of beats to another clock.

    Parameters
    ----------
    beats : DataFrame
        A table whose columns that end in ``_s`` are instants, but for the length ``shape_reach_s``.
    by_s : float
        How many seconds more the new clock reads.

    Returns
    -------
    DataFrame
        A copy with every instant moved.

    Examples
    --------
    >>> import pandas as pd
    >>> from cuffless.signals.beats import shifted
    >>> shifted(pd.DataFrame({"time_s": [1.5], "arrival_ms": [250]}), 60).to_dict("records")
    [{'time_s': 61.5, 'arrival_ms': 250}]
    """
    instants = [name for name in beats if name.endswith("_s") and name != "shape_reach_s"]
    return beats.assign(**{name: beats[name] + by_s for name in instants})


def _with_hindsight(beats: pd.DataFrame | None) -> pd.DataFrame | None:
    """Put the likeliest delay for each arrival time that is a whole beat off it, if it is known."""
    if beats is None or "likeliest_delay_ms" not in beats:
        return beats
    arrival_ms, likeliest_ms = beats["arrival_ms"], beats["likeliest_delay_ms"]
    mispaired = (arrival_ms - likeliest_ms).abs() > 1000 * TOLERANCE_S
    return beats.assign(arrival_ms=arrival_ms.mask(mispaired, likeliest_ms))


def _pieces(recording: Recording) -> Iterator[_Piece]:
    """Cut a recording into overlapping pieces. Even an empty one gives a piece."""
    for start_s in np.arange(0, max(recording.duration_s, 1), PIECE_S):
        stop_s = start_s + PIECE_S
        first_s, last_s = max(0.0, start_s - _LEAD_IN_S), stop_s + _LOOK_AHEAD_S
        yield _Piece(recording.between(first_s, last_s), first_s, start_s, stop_s, last_s)
