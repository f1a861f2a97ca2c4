"""The slow jobs. They take a model and arrays, and import no model and no method.

A cached fit is therefore redone only when its own model's code or its own data change.
"""

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple

from cuffless.jobs.workers import Failure, attempt, try_jobs


class Fit(NamedTuple):
    """A model's output, and notes on its training. A failed fit has no output, and says why."""

    output: Any
    notes: dict[str, Any]


def fit_models(jobs: Sequence[tuple[Any, tuple, Any]], label: str) -> list[Fit]:
    """Fit several models, in parallel and through the cache.

    Parameters
    ----------
    jobs : sequence of (model, training, inputs)
        Each stands for ``model.fit(*training).predict(inputs)``, on a copy of the model.
    label : str
        Names the work in the line of progress.
    """
    results = try_jobs(_fit_and_predict, jobs, label)
    return [Fit(None, one.notes) if isinstance(one, Failure) else Fit(*one) for one in results]


def tune_models(
    jobs: Sequence[tuple[Any, tuple, list[tuple], tuple]], label: str
) -> list[list[Fit]]:
    """Pretrain several models, and fine-tune a copy of each for every subject.

    Parameters
    ----------
    jobs : sequence of (model, pretraining, subjects, settings)
        ``pretraining`` goes to ``model.fit``. Each subject is a (training, validation, inputs),
        whose first two go to ``model.fine_tuned`` together with the ``settings``.
    label : str
        Names the work in the line of progress.

    Returns
    -------
    list of list of Fit
        For each job, a fit per subject.
    """
    found = []
    results = try_jobs(_pretrain_and_tune, jobs, label)
    for (_, _, subjects, _), result in zip(jobs, results, strict=True):
        # If the pretraining failed, it failed for every subject.
        outputs = [result] * len(subjects) if isinstance(result, Failure) else result
        found.append(
            [Fit(None, one.notes) if isinstance(one, Failure) else Fit(one, {}) for one in outputs]
        )
    return found


def first_gradients(model: Any, runs: Any) -> Any:
    """The norm of the gradient in each layer of an untrained network, for each run of beats."""
    return copy.copy(model).start(runs).gradient_norms(runs)


def _fit_and_predict(model: Any, training: tuple, inputs: Any) -> tuple[Any, dict[str, Any]]:
    """One job of :func:`fit_models` gives the output, and what the model tells of its training."""
    model = copy.copy(model)
    output = model.fit(*training).predict(inputs)
    names = ("history", "converged")
    notes = {name: getattr(model, f"{name}_") for name in names if hasattr(model, f"{name}_")}
    if hasattr(model, "gradient_norms"):
        notes["gradients"] = model.gradient_norms(training[0])
    return output, notes


def _pretrain_and_tune(
    model: Any, pretraining: tuple, subjects: list[tuple], settings: tuple
) -> list[Any]:
    """One job of :func:`tune_models` gives an output or a failure for each subject."""
    model = copy.copy(model).fit(*pretraining)

    def tune_and_predict(training: Any, validation: Any, inputs: Any) -> Any:
        return model.fine_tuned(training, validation, *settings).predict(inputs)

    return [attempt(tune_and_predict, *subject) for subject in subjects]
