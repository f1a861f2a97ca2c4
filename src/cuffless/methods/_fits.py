"""The slow jobs. They take a model and arrays, and import no model and no method.

A cached fit is therefore redone only when its own model's code or its own data change.
"""

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cuffless.jobs.workers import Failure, attempt, try_jobs


class Fit(NamedTuple):
    """A model's output, and notes on its training. A failed fit has no output, and says why."""

    output: Any
    notes: dict[str, Any]


def fit_models(jobs: Sequence[tuple], label: str) -> list[Fit]:
    """Fit several models, in parallel and through the cache.

    Parameters
    ----------
    jobs : sequence of (model, training, inputs) or of (model, training, inputs, watched)
        Each stands for ``model.fit(*training).predict(inputs)``, on a copy of the model.
        ``watched`` has the runs of each record on which a DeepRNN's gradients are measured.
    label : str
        Names the work in the line of progress.
    """
    results = try_jobs(_fit_and_predict, jobs, label)
    return [_as_fit(one) for one in results]


def tune_models(jobs: Sequence[tuple], label: str) -> list[list[Fit]]:
    """Pretrain several models, and fine-tune a copy of each for every subject.

    Parameters
    ----------
    jobs : sequence of (model, pretraining, subjects, settings)
        ``pretraining`` goes to ``model.fit``. Each subject is a (training, validation, inputs),
        whose first two go to ``model.fine_tuned`` together with the ``settings``. A fifth item,
        ``watched``, has each subject's runs on which the pretraining's gradients are measured.
    label : str
        Names the work in the line of progress.

    Returns
    -------
    list of list of Fit
        For each job, a fit per subject.
    """
    found = []
    results = try_jobs(_pretrain_and_tune, jobs, label)
    for (_, _, subjects, *_), result in zip(jobs, results, strict=True):
        # If the pretraining failed, it failed for every subject.
        fits = [result] * len(subjects) if isinstance(result, Failure) else result
        found.append([_as_fit(one) for one in fits])
    return found


def first_gradients(model: Any, runs: Any) -> Any:
    """The norm of the gradient in each layer of an untrained network, for each run of beats."""
    return copy.copy(model).start(runs).gradient_norms(runs)


def _as_fit(result: Failure | tuple[Any, dict[str, Any]]) -> Fit:
    """A job gives either a failure, or an output with its notes."""
    return Fit(None, result.notes) if isinstance(result, Failure) else Fit(*result)


def _fit_watching(model: Any, training: tuple, watched: Sequence) -> np.ndarray:
    """Fit a DeepRNN, and give each record's gradient in each layer as one norm for the training.

    The norms change by orders of magnitude as it learns, so their mean over the checks is
    geometric. The ratio of two layers' means is then also the mean of their ratios.
    """
    return np.exp(np.log(model.trace_gradients(*training, watched)).mean(axis=0))


def _fit_and_predict(
    model: Any, training: tuple, inputs: Any, watched: Sequence = ()
) -> tuple[Any, dict[str, Any]]:
    """One job of :func:`fit_models` gives the output, and what the model tells of its training."""
    model, notes = copy.copy(model), {}
    if watched:
        notes["gradients_in_training"] = _fit_watching(model, training, watched)
        notes["gradients"] = model.gradient_norms(training[0])
    else:
        model = model.fit(*training)
    for name in ("history", "converged"):
        if hasattr(model, f"{name}_"):
            notes[name] = getattr(model, f"{name}_")
    return model.predict(inputs), notes


def _pretrain_and_tune(
    model: Any, pretraining: tuple, subjects: list[tuple], settings: tuple, watched: Sequence = ()
) -> list[Any]:
    """One job of :func:`tune_models` gives each subject a failure, or an output with its notes."""
    model = copy.copy(model)
    if watched:
        by_subject = _fit_watching(model, pretraining, watched)
        notes = [{"gradients_in_training": norms} for norms in by_subject]
    else:
        model = model.fit(*pretraining)
        notes = [{} for _ in subjects]

    def tune_and_predict(training: Any, validation: Any, inputs: Any, own_notes: dict) -> tuple:
        return model.fine_tuned(training, validation, *settings).predict(inputs), own_notes

    return [
        attempt(tune_and_predict, *subject, own_notes)
        for subject, own_notes in zip(subjects, notes, strict=True)
    ]
