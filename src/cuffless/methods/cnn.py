"""A small convolutional network per record."""

from collections.abc import Sequence

import numpy as np

from cuffless.data.recording import Array
from cuffless.methods._fits import fit_models
from cuffless.protocol.profiles import Profile
from cuffless.protocol.scoring import Estimate, no_answer
from cuffless.protocol.split import Case, pressures_of
from cuffless.signals.pulses import FS

#: The network's window, in samples from the R peak. It reaches one second back, for the beat
#: before, and two seconds on, for a much delayed pulse. Every second sample is enough.
WINDOW = np.arange(-128, 256, 2)


def fit(cases: Sequence[Case], name: str, profile: Profile) -> list[Estimate]:
    """Fit the network to each case, as the registry asks."""
    return fit_cnn(cases, profile)


def describe(name: str, profile: Profile, reading: str) -> str:
    """Give the network's sizes, for a report."""
    return f"three convolutions of 16 filters, and up to {profile.cnn_steps} steps"


def fit_cnn(cases: Sequence[Case], profile: Profile, seed: int = 0) -> list[Estimate]:
    """Train one small network per record, on three seconds of its sensors around each beat.

    Parameters
    ----------
    cases : sequence of Case
    profile : Profile
        Gives the number of Adam steps.
    seed : int
        Seeds the first weights and the batches.

    Returns
    -------
    list of Estimate
        One per case, which answers every beat whose sensors are sound.
    """
    from cuffless.models.cnn import CNN  # torch takes seconds to load

    jobs = []
    for case in cases:
        windows = _windows(case)
        train, validation = case.blind.usable("train"), case.blind.usable("validation")
        held_out = (windows[validation.index], pressures_of(validation))
        training = (windows[train.index], pressures_of(train), held_out)
        jobs.append((CNN(steps=profile.cnn_steps, seed=seed), training, windows))

    estimates = []
    for case, (output, notes) in zip(cases, fit_models(jobs, "cnn"), strict=True):
        pressures = no_answer(case)
        if output is not None:
            sound = case.beats["sensors_ok"].to_numpy()
            pressures[sound] = output[sound]
        inputs = "+".join(case.sensors)
        estimates.append(Estimate(case, "cnn", inputs, pressures, seed=seed, notes=notes))
    return estimates


def _windows(case: Case) -> Array:
    """Cut the sensors around every beat, into an array of shape (beats, sensors, samples)."""
    samples = np.rint(case.beats[["time_s"]].to_numpy() * FS).astype(int) + WINDOW
    signals = [case.blind.waveform(sensor) for sensor in case.sensors]
    return np.stack([signal.take(samples, mode="clip") for signal in signals], axis=1)
