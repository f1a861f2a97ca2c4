"""The published models, trained on other people and never told this person's pressure."""

from collections.abc import Sequence
from copy import copy
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from cuffless.data.recording import Array, Recording
from cuffless.methods.own import Function
from cuffless.methods.reference import tune
from cuffless.methods.runs import LONG_GAP_S, features_of
from cuffless.protocol.questions import Span
from cuffless.protocol.records import Record
from cuffless.protocol.scoring import measured_waveform, samples_of
from cuffless.protocol.split import pressures_of
from cuffless.signals.features import FEATURES, PRESSURES
from cuffless.signals.filters import moving_mean
from cuffless.signals.pulses import FS, LONGEST_BEAT_S

#: One training subject in so many chooses settings and ends the training, as one part in eight of
#: a calibration does.
_VALIDATE_ON_ONE_IN = 8
#: Of each record, the waveform network gets so many seconds for training or for validation. Many
#: people teach it more than many beats of one, and every check runs over all of the validation.
_TRAINING_S, _VALIDATION_S = 60, 10


class TunedRegression:
    """One of the reference regressions, with its settings chosen on the last eighth of its rows.

    The rows come record by record, so those are mostly other people than it is fitted on.
    """

    def __init__(self, name: str) -> None:
        self.name = name

    def fit(self, features: Array, target: Array) -> Self:
        cut = len(features) - max(1, len(features) // _VALIDATE_ON_ONE_IN)
        if target.ndim == 1:
            raise ValueError("it is fitted to all its targets at once")
        self.predict = tune(
            self.name, (features[:cut], target[:cut]), (features[cut:], target[cut:])
        )
        return self


def learn_sequences(network: Any, others: Sequence[Record]) -> Function:
    """Train a copy of a :class:`~cuffless.DeepRNN` on the runs of beats of other people."""
    runs = [
        (one.recording.subject, (features_of(run), pressures_of(run)))
        for one in others
        for run in _runs(one.beats)
    ]
    validating = _validation_subjects([subject for subject, _ in runs])
    train = [run for subject, run in runs if subject not in validating]
    validation = [run for subject, run in runs if subject in validating]
    return partial(_from_sequences, copy(network).fit(train, validation or None))


def learn_waveforms(network: Any, others: Sequence[Record]) -> Function:
    """Train a copy of a :class:`~cuffless.WaveformLSTM` on other people's signals, end to end."""
    excerpts = [(one.recording.subject, _excerpt(one)) for one in others]
    validating = _validation_subjects([subject for subject, _ in excerpts])
    # The window must not reach from one person's samples into the next one's.
    seam = np.full((network.window, 2), np.nan)

    def joined(is_validation: bool, seconds: float) -> tuple[Array, Array]:
        parts = [
            np.vstack([seam, samples[: round(seconds * FS)]])
            for subject, samples in excerpts
            if (subject in validating) == is_validation
        ]
        sensor, pressure = np.vstack(parts).T
        return sensor, pressure

    validation = joined(True, _VALIDATION_S) if validating else None
    return partial(_from_waveform, copy(network).fit(*joined(False, _TRAINING_S), validation))


def _validation_subjects(subjects: Sequence[str]) -> set[str]:
    """Set some subjects aside, unless there is only one."""
    names = sorted(set(subjects))
    return set(names[1::_VALIDATE_ON_ONE_IN])


def _runs(beats: pd.DataFrame) -> list[pd.DataFrame]:
    """Cut the beats that have all their features wherever there is a long gap."""
    whole = beats.dropna(subset=list(FEATURES))
    return [run for _, run in whole.groupby((whole["time_s"].diff() > LONG_GAP_S).cumsum())]


def _from_sequences(network: Any, calibration: None, later: Span) -> Array:
    """Run the trained network over each run of the person's beats."""
    pressures, runs = np.full((len(later.beats), len(PRESSURES)), np.nan), _runs(later.beats)
    outputs = network.predict([features_of(run) for run in runs]) if runs else []
    for run, output in zip(runs, outputs, strict=True):
        pressures[run.index] = output
    return pressures


def _sensor(recording: Recording) -> Array:
    """The PPG, or else the ECG, in SDs of its own record, since each monitor has its own scale."""
    channel = recording.ppg or recording.ecg
    assert channel is not None
    values = moving_mean(channel.values, FS)
    return (values - np.nanmean(values)) / np.nanstd(values)


def _excerpt(record: Record) -> Array:
    """Take the sensor and the usable pressure from the first usable beat on, as (samples, 2)."""
    usable = samples_of(record.case, record.beats)
    pressure = np.where(usable, measured_waveform(record.case), np.nan)
    first = int(usable.argmax())
    both = np.column_stack([_sensor(record.recording), pressure])
    return both[first : first + round(_TRAINING_S * FS)].copy()


def _from_waveform(network: Any, calibration: None, later: Span) -> Array:
    """The pulse's delay is unknown, but any span as long as a beat holds one peak and one foot."""
    waveform = network.predict(_sensor(later.recording))
    interval_s = (60 / later.beats["heart_rate"]).clip(upper=LONGEST_BEAT_S).fillna(1.0)
    pressures = np.full((len(later.beats), len(PRESSURES)), np.nan)
    for row, (start_s, length_s) in enumerate(zip(later.beats["time_s"], interval_s, strict=True)):
        cycle = waveform[round(start_s * FS) : round((start_s + length_s) * FS)]
        if len(cycle):
            pressures[row] = cycle.max(), cycle.min(), cycle.mean()
    return pressures
