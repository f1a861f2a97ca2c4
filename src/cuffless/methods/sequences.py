"""The recurrent networks on per-beat features, trained on all records of a cohort at once.

As written, one network serves everyone. At its best chance it sees each record on that record's
own scale, a copy is fine-tuned on each, and the output is anchored. The constants of that reading
were settled within the calibration spans of ``icu``.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cuffless import _released
from cuffless.methods._fits import fit_models, tune_models
from cuffless.methods.anchoring import as_best_chance, on_own_scale
from cuffless.methods.runs import (
    Labelled,
    features_of,
    labelled_runs,
    only_targets,
    placed,
    runs_of,
)
from cuffless.protocol.choices import (
    AS_WRITTEN,
    BEST_CHANCE,
    NO_RESIDUAL,
    SCALED_PER_SEQUENCE,
    SINGLE_TASK,
)
from cuffless.protocol.profiles import Profile
from cuffless.protocol.scoring import Estimate
from cuffless.protocol.split import Case
from cuffless.signals.features import PRESSURES

#: A long record gives the cohort's network only its last so many beats, which is about as many
#: as a record of the published cohort has. It would otherwise outweigh the short ones.
_POOLED_BEATS = 600
#: Sequences per step of fine-tuning. One record has too few for the cohort's batch.
_PERSONAL_BATCH = 16

#: A network is named by its model and its ablation, which is empty for the whole network.
Network = tuple[str, str]
#: The networks whose gradients are measured: four layers, with and without residual links.
_WATCHED = (("deeprnn-4", ""), ("deeprnn-4", NO_RESIDUAL))

__getattr__ = _released.former_names(__name__)


@dataclass(frozen=True)
class _Training:
    """One network to train. ``targets`` are the columns of the pressures that it learns."""

    name: str
    ablation: str
    seed: int
    targets: list[int]

    @property
    def is_watched(self) -> bool:
        """Whether this network's gradients are measured."""
        return (self.name, self.ablation) in _WATCHED

    def estimate(self, case: Case, runs: list, outputs: Any, notes: dict) -> Estimate:
        """Label the network's outputs for these runs of one case."""
        return Estimate(
            case,
            self.name,
            "ecg+ppg",
            placed(case, runs, outputs, self.targets),
            reading=AS_WRITTEN,
            ablation=self.ablation,
            seed=self.seed,
            targets=tuple(PRESSURES[column] for column in self.targets),
            notes=notes,
        )


def fit(cases: Sequence[Case], name: str, profile: Profile, reading: str) -> list[Estimate]:
    """Train the network of this name under one reading, as the registry asks."""
    fit_reading = fit_personal_networks if reading == BEST_CHANCE else fit_networks
    return fit_reading(cases, [(name, "")], profile)


def fit_given(
    cases: Sequence[Case], network: Any, profile: Profile, reading: str
) -> list[Estimate]:
    """Train a user's own :class:`~cuffless.DeepRNN` once, in place of the profile's."""
    fit_reading = fit_personal_networks if reading == BEST_CHANCE else fit_networks
    return fit_reading(cases, [("deeprnn", "")], replace(profile, seeds=1), make=lambda *_: network)


def describe(name: str, profile: Profile, reading: str) -> str:
    """Give the network's sizes, for a report."""
    layers = "one layer" if _layers(name) == 1 else f"{_layers(name)} layers"
    steps = f"up to {profile.rnn_steps} steps on the whole cohort"
    if reading == BEST_CHANCE:
        steps = (
            f"up to {_pooled_steps(profile)} steps on the whole cohort and "
            f"{profile.personal_steps} on each record, to whose last beats it is anchored"
        )
    return f"{layers} of {profile.rnn_units} units, and {steps}"


def make_rnn(profile: Profile, name: str, ablation: str = "", seed: int = 0) -> Any:
    """Make the unfitted :class:`~cuffless.DeepRNN` that a name stands for, as written."""
    from cuffless.models.deeprnn import DeepRNN  # torch takes seconds to load

    return DeepRNN(
        layers=_layers(name),
        hidden=profile.rnn_units,
        bidirectional=name != "lstm",
        residual=ablation != NO_RESIDUAL,
        batch_size=profile.rnn_batch,
        steps=profile.rnn_steps,
        learning_rate=profile.rnn_learning_rate,
        seed=seed,
        scale_each_sequence=ablation == SCALED_PER_SEQUENCE,
    )


def make_personal_rnn(profile: Profile, name: str, ablation: str = "", seed: int = 0) -> Any:
    """Make the same network for its best chance.

    The plain rivals get no path around their top layer, which is DeepRNN's own idea.
    """
    return replace(
        make_rnn(profile, name, ablation, seed),
        steps=_pooled_steps(profile),
        learning_rate=profile.personal_rate,
        bypass=_layers(name) > 1 and ablation != NO_RESIDUAL,
    )


def fit_networks(
    cases: Sequence[Case],
    networks: Sequence[Network],
    profile: Profile,
    make: Callable[..., Any] = make_rnn,
) -> list[Estimate]:
    """Train networks as written, each on the training spans of all the cases together.

    Parameters
    ----------
    cases : sequence of Case
    networks : sequence of (name, ablation)
        The ablation ``single-task`` trains one network for SBP and another for DBP.
    profile : Profile
        Gives the sizes, and the number of seeds.
    make : callable
        Makes each unfitted network, as :func:`make_rnn` does.

    Returns
    -------
    list of Estimate
        One per trained network and case. For four layers with and without residual links, the
        ``notes`` have the norm of the gradient in each layer, on that case's training beats:
        ``"gradients_in_training"`` is its geometric mean over the validation checks, and
        ``"gradients"`` that of the trained network.
    """
    own_train = [labelled_runs([case], "train") for case in cases]
    train, validation = (
        [run for runs in own_train for run in runs],
        labelled_runs(cases, "validation"),
    )
    asked = [runs_of(case, "validation", "test") for case in cases]
    inputs = [features_of(run) for runs in asked for run in runs]
    trainings = _trainings(networks, profile.seeds)
    jobs = [
        (
            make(profile, one.name, one.ablation, one.seed),
            (only_targets(train, one.targets), only_targets(validation, one.targets)),
            inputs,
            own_train if one.is_watched else [],
        )
        for one in trainings
    ]

    record_of_run = np.repeat(np.arange(len(cases)), [len(runs) for runs in own_train])
    estimates = []
    for training, (outputs, notes) in zip(trainings, fit_models(jobs, "rnn"), strict=True):
        remaining = iter(outputs or ())  # each case takes its own runs' outputs from the front
        for record, (case, runs) in enumerate(zip(cases, asked, strict=True)):
            own_notes = dict(notes)
            if "gradients" in notes:
                own_runs = notes["gradients"][record_of_run == record]
                own_notes["gradients"] = np.nanmean(own_runs, axis=0)
                own_notes["gradients_in_training"] = notes["gradients_in_training"][record]
            estimates.append(training.estimate(case, runs, remaining, own_notes))
    return estimates


def fit_personal_networks(
    cases: Sequence[Case],
    networks: Sequence[Network],
    profile: Profile,
    cohort: Sequence[Case] = (),
    make: Callable[..., Any] = make_personal_rnn,
) -> list[Estimate]:
    """Train networks at their best chance: on a cohort first, and then a copy on each case.

    Parameters
    ----------
    cases, networks, profile, make
        As for :func:`fit_networks`.
    cohort : sequence of Case
        The records that the shared network learns from. By default they are the cases.

    Returns
    -------
    list of Estimate
        One per trained network and case, anchored to the case's last calibration beats. If the
        shared network learns from the cases, the ``notes`` have its ``"gradients_in_training"``,
        as for :func:`fit_networks`.
    """
    scaled = [on_own_scale(case) for case in cases]
    everyone = [on_own_scale(case) for case in cohort] or scaled
    shared = [_last_beats_of_each(everyone, span) for span in ("train", "validation")]
    own = [[labelled_runs([case], span) for span in ("train", "validation")] for case in scaled]
    asked = [runs_of(case, "validation", "test") for case in scaled]
    inputs = [[features_of(run) for run in runs] for runs in asked]
    watched = [] if cohort else [_last_beats_of_each([case], "train") for case in scaled]
    settings = (profile.personal_steps, profile.personal_rate, _PERSONAL_BATCH)

    trainings, jobs = _trainings(networks, profile.seeds), []
    for one in trainings:
        pretraining = tuple(only_targets(runs, one.targets) for runs in shared)
        subjects = [
            (only_targets(train, one.targets), only_targets(validation, one.targets), features)
            for (train, validation), features in zip(own, inputs, strict=True)
        ]
        network = make(profile, one.name, one.ablation, one.seed)
        jobs.append((network, pretraining, subjects, settings, watched if one.is_watched else []))

    estimates = []
    for training, fits in zip(trainings, tune_models(jobs, "rnn"), strict=True):
        for case, runs, (outputs, notes) in zip(cases, asked, fits, strict=True):
            estimates.append(as_best_chance(training.estimate(case, runs, outputs, notes), case))
    return estimates


def _layers(name: str) -> int:
    """``deeprnn-4`` has four layers, and ``lstm`` and ``bilstm`` have one."""
    return int(name.partition("-")[2] or 1)


def _pooled_steps(profile: Profile) -> int:
    """The best chance trains half as long on the cohort, since longer gained nothing."""
    return math.ceil(profile.rnn_steps / 2)


def _trainings(networks: Sequence[Network], seeds: int) -> list[_Training]:
    """Each network is trained once per seed, or twice if SBP and DBP are separate tasks."""
    trainings = []
    for name, ablation in networks:
        tasks = [[0], [1]] if ablation == SINGLE_TASK else [[0, 1, 2]]
        for targets in tasks:
            trainings += [_Training(name, ablation, seed, targets) for seed in range(seeds)]
    return trainings


def _last_beats_of_each(cases: Sequence[Case], span: str) -> list[Labelled]:
    """Each case gives the runs of a span that hold its last ``_POOLED_BEATS`` beats."""
    everyones = []
    for case in cases:
        kept: list[Labelled] = []
        room = _POOLED_BEATS
        for features, pressures in reversed(labelled_runs([case], span)):
            if room > 0:
                kept.insert(0, (features[-room:], pressures[-room:]))
            room -= len(features)
        everyones += kept
    return everyones
