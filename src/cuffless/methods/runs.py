"""A case's beats as the arrays that the models on per-beat features take."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from cuffless.data.recording import Array
from cuffless.protocol.scoring import no_answer
from cuffless.protocol.split import Case, pressures_of
from cuffless.signals.features import FEATURES

#: A run ends where the sensors give no sound beat for this long. A few dropped beats leave the
#: sequence a sequence, and after a longer gap the beats before it say little.
LONG_GAP_S = 8.0

#: Features of shape (beats, 7), and pressures in mmHg of shape (beats, targets).
Labelled = tuple[Array, Array]


def features_of(beats: pd.DataFrame) -> Array:
    """The seven features of these beats, as an array of shape (beats, 7)."""
    return beats[list(FEATURES)].to_numpy(dtype=float)


def runs_of(case: Case, *spans: str) -> list[pd.DataFrame]:
    """Find the stretches of beats with sound sensors that cross no cut, visit or long gap.

    Parameters
    ----------
    case : Case
    *spans : {"train", "validation", "test"}

    Returns
    -------
    list of pandas.DataFrame
        The rows of ``case.blind.beats`` that make up each run, in time order.

    Examples
    --------
    >>> from cuffless import simulate
    >>> from cuffless.protocol.split import split
    >>> case = split(simulate(seed=0, duration_s=120).recording)
    >>> [run["span"].iloc[0] for run in runs_of(case, "validation", "test")]
    ['validation', 'test']
    """
    beats = case.blind.beats
    beats = beats[beats["sensors_ok"] & beats["span"].isin(spans)].dropna(subset=list(FEATURES))
    starts = (beats["time_s"].diff() > LONG_GAP_S) | (beats["span"] != beats["span"].shift())
    if "visit" in beats:
        starts |= beats["visit"].diff() != 0
    return [run for _, run in beats.groupby(starts.cumsum())]


def labelled_runs(cases: Sequence[Case], span: str) -> list[Labelled]:
    """The features and pressures of each run in a calibration span, case after case."""
    return [(features_of(run), pressures_of(run)) for case in cases for run in runs_of(case, span)]


def only_targets(runs: list[Labelled], targets: list[int]) -> list[Labelled]:
    """The same runs with only some of the pressures, which are given by their columns."""
    return [(features, pressures[:, targets]) for features, pressures in runs]


def placed(
    case: Case,
    runs: Iterable[pd.DataFrame],
    outputs: Iterable[Array] | None,
    targets: Sequence[int] = (0, 1, 2),
) -> Array:
    """Put a model's output for each run at that run's beats.

    Parameters
    ----------
    case : Case
    runs : iterable of pandas.DataFrame
        Stretches of the case's beats.
    outputs : iterable of arrays of shape (beats of the run, targets), or None
        One is taken for each run. A failed fit has None.
    targets : sequence of int
        The columns that the outputs fill.

    Returns
    -------
    array of shape (beats, 3)
        NaN wherever there is no output.
    """
    pressures = no_answer(case)
    for run, output in zip(runs, outputs or (), strict=False):
        pressures[np.ix_(run.index, targets)] = output
    return pressures
