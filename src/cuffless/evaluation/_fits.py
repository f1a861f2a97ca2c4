"""The slow jobs. They take a model and arrays, and import nothing of ours.

A cached fit is therefore redone only when its own model's code or its own data change.
"""

import copy
from typing import Any

import numpy as np


def fit_and_predict(model: Any, training: tuple, inputs: Any) -> tuple[Any, dict[str, Any]]:
    """The model's estimate and what it noted on the way. If it fails: None, and the reason."""
    model = copy.copy(model)
    try:
        estimate = model.fit(*training).predict(inputs)
    except (ValueError, np.linalg.LinAlgError) as error:
        return None, {"failure": str(error)}
    names = ("history", "converged")
    notes = {name: getattr(model, f"{name}_") for name in names if hasattr(model, f"{name}_")}
    if hasattr(model, "gradient_norms"):
        notes["gradients"] = model.gradient_norms(training[0])
    return estimate, notes


def pretrain_and_tune(
    model: Any, pretraining: tuple, subjects: list[tuple[Any, Any, Any]], steps: int
) -> list[Any]:
    """For each subject's (training, validation, inputs), the estimate of a fine-tuned copy."""
    model = copy.copy(model).fit(*pretraining)
    return [
        model.fine_tuned(training, validation, steps).predict(inputs)
        for training, validation, inputs in subjects
    ]
