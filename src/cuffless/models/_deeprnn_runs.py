"""DeepRNN's data: runs of consecutive beats, and the sequences that are cut from them."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cuffless.data.recording import Array
from cuffless.models._estimator import as_floats

#: Features (beats, features) and pressures (beats, targets) of consecutive beats.
Run = tuple[Array, Array]


def is_list_of_tables(data: Any) -> bool:
    """Tell a list of runs' features from a single table, which may be a list of rows."""
    return isinstance(data, list | tuple) and (len(data) == 0 or _is_table(data[0]))


def is_list_of_runs(data: Any) -> bool:
    """Tell a list of (features, pressures) pairs from a single table of features."""
    if not isinstance(data, list | tuple):
        return False
    if len(data) == 0:
        return True
    first = data[0]
    return isinstance(first, list | tuple) and len(first) == 2 and _is_table(first[0])


def as_features(X: Any, columns: int | None = None) -> Array:
    """Convert features to an array of shape (beats, features), with so many columns if given."""
    features = as_floats("X", X)
    if features.ndim != 2 or features.size == 0:
        raise ValueError(f"X must have shape (beats, features), not {features.shape}")
    if columns is not None and features.shape[1] != columns:
        raise ValueError(f"X must have {columns} features, as in training, not {features.shape[1]}")
    return features


def as_run(X: Any, y: Any) -> Run:
    """Convert features and their pressures to two tables with a row for each beat."""
    features, pressures = as_features(X), as_floats("y", y)
    beats = len(features)
    if pressures.ndim not in (1, 2) or len(pressures) != beats or pressures.size == 0:
        raise ValueError(
            f"y must have shape ({beats},) or ({beats}, targets) to match X, not {pressures.shape}"
        )
    return features, pressures.reshape(beats, -1)


def as_runs(pairs: Any) -> list[Run]:
    """Convert a list of (features, pressures) pairs."""
    if not is_list_of_runs(pairs):
        raise ValueError("runs must be a list of (X, y) pairs, each X of shape (beats, features)")
    return [as_run(X, y) for X, y in pairs]


def require_columns(runs: Sequence[Run], features: int, targets: int) -> None:
    """Refuse a run with other numbers of features or of targets."""
    for X, y in runs:
        if (X.shape[1], y.shape[1]) != (features, targets):
            raise ValueError(
                f"X and y must have {features} and {targets} columns, as in training, "
                f"not {X.shape[1]} and {y.shape[1]}"
            )


def complete_spans(features: Array) -> list[slice]:
    """Find the stretches of consecutive beats in which no feature is missing."""
    complete = np.isfinite(features).all(axis=1)
    changes = np.diff(complete.astype(int), prepend=0, append=0)
    starts, stops = np.flatnonzero(changes == 1), np.flatnonzero(changes == -1)
    return [slice(start, stop) for start, stop in zip(starts, stops, strict=True)]


def split_at_gaps(X: Any, y: Any) -> list[Run]:
    """Cut one table of beats into runs, leaving out each beat that lacks a feature."""
    features, pressures = as_run(X, y)
    pressures = np.where(np.isfinite(pressures), pressures, np.nan)
    runs = [(features[span], pressures[span]) for span in complete_spans(features)]
    if not runs:
        raise ValueError("X has no beat whose features are all finite")
    return runs


def end_to_end(runs: Sequence[Run]) -> Run:
    """Join the runs' features into one table, and their pressures into another."""
    return np.concatenate([X for X, _ in runs]), np.concatenate([y for _, y in runs])


def sequences(run_lengths: Sequence[int], beats: int) -> NDArray[np.int_]:
    """Index every sequence of consecutive beats that lies within one run.

    Parameters
    ----------
    run_lengths : sequence of int
        The beats in each run. The runs are laid end to end.
    beats : int
        The length of a sequence. If no run is that long, the longest one sets the length.

    Returns
    -------
    array of shape (sequences, beats)
        The beats of each sequence.

    Examples
    --------
    >>> from cuffless.models.deeprnn import sequences
    >>> sequences([4, 2, 3], beats=3).tolist()
    [[0, 1, 2], [1, 2, 3], [6, 7, 8]]
    """
    beats = min(beats, max(run_lengths))
    first_beats = []
    run_start = 0
    for length in run_lengths:
        first_beats.append(run_start + np.arange(length - beats + 1))
        run_start += length
    return np.concatenate(first_beats)[:, None] + np.arange(beats)


def half_overlapping_starts(run_length: int, beats: int) -> list[int]:
    """Cover a run with sequences that overlap by half. The last one ends where the run does."""
    last_start = max(0, run_length - beats)
    return [*range(0, last_start, max(1, beats // 2)), last_start]


def mean_over_sequences(
    outputs_of: Callable[[Array], Array], runs: Sequence[Array], beats: int, ceiling: Array
) -> list[Array]:
    """Average a network's outputs over half-overlapping sequences of each run's features.

    ``outputs_of`` maps (sequences, beats, features) to (sequences, beats, targets), as shares of
    each target's ``ceiling``. The result has the pressures of each run, in the ceiling's unit.
    """
    # Sequences of one length can share a batch. A short run is one sequence of its own length.
    places_by_length: dict[int, list[tuple[int, slice]]] = defaultdict(list)
    for run, features in enumerate(runs):
        length = min(beats, len(features))
        for start in half_overlapping_starts(len(features), beats):
            places_by_length[length].append((run, slice(start, start + length)))

    totals = [np.zeros((len(features), len(ceiling))) for features in runs]
    weights = [np.zeros((len(features), 1)) for features in runs]
    for length, places in places_by_length.items():
        outputs = outputs_of(np.stack([runs[run][span] for run, span in places]))
        # A Hann window without its two zeros: a sequence's ends, which have context on one side
        # only, count least.
        window = np.hanning(length + 2)[1:-1, None]
        for (run, span), output in zip(places, outputs, strict=True):
            totals[run][span] += window * output
            weights[run][span] += window
    return [ceiling * total / weight for total, weight in zip(totals, weights, strict=True)]


def standardised_within(features: Array) -> Array:
    """Give each feature a mean of 0 and an SD of 1 within each sequence, or 0 if it is constant.

    The shape is (sequences, beats, features).
    """
    # Rounding can leave a constant with an SD just above 0, but never with a range.
    is_constant = np.ptp(features, axis=1, keepdims=True) == 0
    sd = np.where(is_constant, 1.0, features.std(axis=1, keepdims=True))
    return (features - features.mean(axis=1, keepdims=True)) / sd


def _is_table(value: Any) -> bool:
    """Say whether a value has rows and columns, be it an array, a DataFrame or nested lists."""
    if isinstance(value, list | tuple):
        return len(value) > 0 and isinstance(value[0], list | tuple | np.ndarray)
    return np.ndim(value) == 2
