"""What paper B leaves for later: a convolutional network, and models per cluster of patients."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from sklearn.cluster import AgglomerativeClustering
from sklearn.preprocessing import scale

from cuffless.data.recording import Array
from cuffless.evaluation._fits import fit_and_predict
from cuffless.evaluation.jobs import run_jobs
from cuffless.evaluation.profiles import Profile
from cuffless.evaluation.reference import fit_reference
from cuffless.evaluation.scoring import Estimate
from cuffless.evaluation.split import Case, pressures_of
from cuffless.evaluation.waveforms import sensor_waveform
from cuffless.signals.features import FEATURES
from cuffless.signals.pulses import FS

#: The network's window in samples from the R peak: the beat before, and a much delayed pulse.
WINDOW = np.arange(-128, 256, 2)


def fit_cnn(cases: Sequence[Case], profile: Profile, seed: int = 0) -> list[Estimate]:
    """One small network per record, on three seconds of its sensors around each beat."""
    from cuffless.models.cnn import CNN  # torch takes seconds to load

    jobs = []
    for case in cases:
        train, validation = (case.blind.usable(span) for span in ("train", "validation"))
        held_out = (_windows(case, validation), pressures_of(validation))
        training = (_windows(case, train), pressures_of(train), held_out)
        jobs.append((CNN(steps=profile.cnn_steps, seed=seed), training, _windows(case, case.beats)))
    estimates = []
    for case, (output, notes) in zip(cases, run_jobs(fit_and_predict, jobs, "cnn"), strict=True):
        pressures = np.where(
            case.beats[["sensors_ok"]], np.nan if output is None else output, np.nan
        )
        pressures = np.broadcast_to(pressures, (len(case.beats), 3))
        estimates.append(
            Estimate(case, "cnn", "+".join(_sensors(case)), pressures, "", seed, notes=notes)
        )
    return estimates


def fit_clusters(cases: Sequence[Case], clusters: int) -> list[Estimate]:
    """Group the records by their median training features, and fit one SVR per group."""
    medians = pd.DataFrame([case.blind.usable("train")[list(FEATURES)].median() for case in cases])
    labels = np.zeros(len(cases))
    if clusters > 1:
        labels = AgglomerativeClustering(clusters).fit_predict(scale(medians))
    estimates = []
    for label in np.unique(labels):
        members = [case for case, own in zip(cases, labels, strict=True) if own == label]
        estimates += fit_reference(members, ["svr"], pooled=True)
    return [replace(one, variant=f"{clusters} cluster{'s' * (clusters > 1)}") for one in estimates]


def _sensors(case: Case) -> list[str]:
    return [kind for kind in ("ecg", "ppg") if kind in case.recording.channels]


def _windows(case: Case, beats: pd.DataFrame) -> Array:
    index = np.rint(beats[["time_s"]].to_numpy() * FS).astype(int) + WINDOW
    signals = [sensor_waveform(case.blind, sensor) for sensor in _sensors(case)]
    return np.stack([signal.take(index, mode="clip") for signal in signals], axis=1)
