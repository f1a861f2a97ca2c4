"""Any model, scored by the book's protocol."""

import os
import runpy
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from cuffless.api.report import Report
from cuffless.data.recording import Recording
from cuffless.errors import CufflessError
from cuffless.jobs import workers
from cuffless.methods import own
from cuffless.methods.registry import BOTH, Method, method_for
from cuffless.protocol.cohort import Gate, none_accepted
from cuffless.protocol.loading import describe_source, entries_of
from cuffless.protocol.metrics import BASELINES
from cuffless.protocol.profiles import Profile, get_profile
from cuffless.protocol.scoring import Estimate, score_estimates
from cuffless.protocol.split import Case
from cuffless.protocol.variants import WAVEFORM_MODELS

_Fit = Callable[[Sequence[Case]], list[Estimate]]


def evaluate(
    model: Any,
    data: str | Path | Sequence[Recording] = "simulated",
    profile: str = "quick",
    *,
    jobs: int | None = None,
    reading: str | None = None,
) -> Report:
    """Score a model beside ``hold`` and ``mean``, on every record of ``data`` that is accepted.

    ``model`` is a function ``(calibration, later)``, a scikit-learn regressor, or the name of one
    of the book's models. ``data`` is a source, a path or a list of recordings. ``profile`` sets
    the sizes of the book's own models. Your own model is never cached, and runs in this process
    unless ``jobs`` or ``$CUFFLESS_JOBS`` asks for more. ``reading`` is ``"as written"`` or
    ``"best chance"``, for a paper's model.
    """
    if jobs is not None and jobs < 1:
        raise CufflessError(f"jobs must be at least 1, not {jobs}.")
    sizes = get_profile(profile)
    method = method_for(model, reading) if isinstance(model, str) else None
    if reading is not None and method is None:
        raise CufflessError("Only a paper's model has a reading: leave it out for your own.")
    name, needs, pooled, fit = _understand(method or model, sizes, jobs)
    named = isinstance(data, str | os.PathLike)
    # The profile sizes models alone, so the simulated cohort is the same under each.
    gate = Gate(entries_of(data))
    if not isinstance(model, str):
        workers.restart()  # a worker may hold the user's module as it was before an edit
    tables, gives_map = [], False
    with workers.running(jobs, cached=named):
        for cases in _groups(gate, pooled):
            if absent := [kind.upper() for kind in needs if kind not in gate.sensors]:
                raise CufflessError(f"{name} needs {' and '.join(absent)}, which the records lack.")
            estimates = fit(cases)
            gives_map |= any(one.notes.get("gives_map", True) for one in estimates)
            tables.append(score_estimates(estimates))
    if not tables:
        raise none_accepted(gate.flow)
    scores = pd.concat(tables, ignore_index=True)
    if not gives_map:
        scores = scores[(scores["model"] != name) | (scores["target"] != "map")]
        scores = scores.reset_index(drop=True)
    scores.insert(0, "chapter", "evaluate")
    refused = gate.flow[gate.flow["reason"] != ""]
    reasons = refused["reason"] + (": " + refused["detail"]).replace(": ", "")
    source = describe_source(data)
    # A report's `variant` never names the reading of these, and programs may rely on that.
    scores.loc[scores["model"].isin(WAVEFORM_MODELS), "variant"] = ""
    refusals = dict(zip(refused["record"], reasons, strict=True))
    report = Report(name, source, scores, refusals, method.describe(sizes) if method else "")
    if len(report.failures) == scores["record"].nunique():
        record, cause = next(iter(report.failures.items()))
        raise CufflessError(f"{name} failed on every record. On {record}: {cause}.")
    return report


def load_model(text: str) -> Any:
    """What the command line's ``NAME`` or ``FILE.py:FUNCTION`` stands for."""
    file, colon, name = text.rpartition(":")
    if text.endswith(".py"):
        raise CufflessError(f"Name the function too, as in {text}:my_model.")
    if not colon:
        return text
    path = Path(file).expanduser()
    if not path.is_file():
        raise CufflessError(f"{file}: no such file; give FILE.py:FUNCTION or a model's name.")
    sys.path.insert(0, str(path.resolve().parent))  # as Python does for a script
    try:
        names = runpy.run_path(str(path))
    except (Exception, SystemExit) as error:
        raise CufflessError(f"{file} cannot be loaded: {own.in_words(error)}.") from error
    if name not in names:
        defined = [k for k, v in names.items() if getattr(v, "__module__", "") == names["__name__"]]
        raise CufflessError(f"{file} has no {name!r}. It defines: {', '.join(defined) or 'none'}.")
    return names[name]


def _understand(
    model: Any, profile: Profile, jobs: int | None
) -> tuple[str, tuple[str, ...], bool, _Fit]:
    """A model's name, the sensors that it needs, whether it is pooled, and how it is fitted."""
    if isinstance(model, Method):
        return model.name, model.needs, model.pooled, partial(model.fit, profile=profile)
    if isinstance(model, type):
        raise CufflessError(f"{model.__name__} is a class: give {model.__name__}() instead.")
    needs: tuple[str, ...] = ()
    if hasattr(model, "fit") and hasattr(model, "predict"):
        name, function, needs = type(model).__name__, partial(own.regress, model), BOTH
    elif callable(model):
        inner = model.func if isinstance(model, partial) else model
        name, function = getattr(inner, "__name__", type(inner).__name__).strip("<>"), model
    else:
        raise CufflessError(
            f"A {type(model).__name__} is no model: give a function (calibration, later), "
            "a scikit-learn regressor, or a name such as 'poon'."
        )
    name = f"your {name}" if name in BASELINES else name
    asked = jobs or os.environ.get("CUFFLESS_JOBS") or os.environ.get("CUFFLESS_SCHEDULER")
    processes = jobs if asked and workers.can_travel(function) else 1

    def fit(cases: Sequence[Case]) -> list[Estimate]:
        with workers.running(processes, cached=False):
            return own.fit_function(cases, name, function)

    return name, needs, False, fit


def _groups(gate: Gate, pooled: bool) -> Iterator[list[Case]]:
    """The cases a few at a time, so that memory does not grow with the cohort, or all at once."""
    if not pooled:
        yield from gate.batches()
    elif cases := gate.cohort().cases:
        yield cases
