"""The reference models on per-beat features, each with its settings chosen on validation error.

They are two transit-time models, three regressions and a Kalman filter.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from cuffless.data.recording import Array
from cuffless.jobs.workers import Failure, try_jobs
from cuffless.methods.anchoring import as_best_chance, on_own_scale
from cuffless.methods.registry import names_in
from cuffless.methods.runs import Labelled, features_of, placed
from cuffless.models import transit
from cuffless.models.kalman import Kalman
from cuffless.protocol.baselines import hold
from cuffless.protocol.choices import AS_WRITTEN, BEST_CHANCE, PER_RECORD, POOLED
from cuffless.protocol.profiles import Profile
from cuffless.protocol.scoring import Estimate
from cuffless.protocol.split import Case, pressures_of
from cuffless.signals.features import FEATURES, PRESSURES

TRANSIT = ("chen", "poon")
REGRESSIONS = ("blr", "svr", "tree")
REFERENCE_MODELS = names_in("reference")
#: Factors on the Kalman filter's fitted measurement noise, in steps of about three. The noise of
#: neighbouring beats is correlated, which the filter does not know, so it may need to trust less.
DISTRUSTS = (0.3, 1.0, 3.0, 10.0, 30.0)
#: SVR's time grows with the square of the beats, so it is fitted on an even sample of so many.
_MOST_SVR_BEATS = 5000

#: From features of shape (beats, 7) to pressures in mmHg of shape (beats, 3).
Predictor = Callable[[Array], Array]


def fit(
    cases: Sequence[Case], name: str, profile: Profile, reading: str = AS_WRITTEN
) -> list[Estimate]:
    """Fit the model of this name to each case alone, as the registry asks."""
    if reading == BEST_CHANCE:
        return fit_personal_references(cases, [name])
    return fit_reference(cases, [name])


def describe(name: str, profile: Profile, reading: str) -> str:
    """Say how the model is fitted, for a report."""
    words = "fitted to each record alone, with its settings chosen on the validation span"
    return f"{words}, and anchored to its last beats" if reading == BEST_CHANCE else words


def fit_reference(
    cases: Sequence[Case], names: Sequence[str] = REFERENCE_MODELS, pooled: bool = False
) -> list[Estimate]:
    """Fit reference models as written.

    Parameters
    ----------
    cases : sequence of Case
    names : sequence of str
        Some of ``REFERENCE_MODELS``.
    pooled : bool
        Whether one fit serves all the cases. Otherwise each case has its own.

    Returns
    -------
    list of Estimate
        One per model and case, which answers each beat that has sound sensors and all features.

    Examples
    --------
    >>> from cuffless import simulate
    >>> from cuffless.protocol.split import split
    >>> case = split(simulate(seed=0, duration_s=120).recording)
    >>> [estimate.targets for estimate in fit_reference([case], ["chen", "poon"])]
    [('sbp',), ('sbp', 'dbp', 'map')]
    """
    groups = [list(cases)] if pooled else [[case] for case in cases]
    asked = {case: _answerable(case) for case in cases}
    arrays = [
        (
            _labelled(group, "train"),
            _labelled(group, "validation"),
            [features_of(asked[case]) for case in group],
        )
        for group in groups
    ]
    jobs = [(name, *group_arrays) for name, group_arrays in product(names, arrays)]
    results = try_jobs(_tune_and_predict, jobs, "reference")

    estimates = []
    for (name, group), result in zip(product(names, groups), results, strict=True):
        pooling = PER_RECORD if name in REGRESSIONS else ""
        for position, case in enumerate(group):
            outputs = None if isinstance(result, Failure) else [result[position]]
            estimate = Estimate(
                case,
                name,
                "ecg+ppg",
                placed(case, [asked[case]], outputs),
                # A transit-time model starts from the last calibration beats under any reading.
                reading="" if name in TRANSIT else AS_WRITTEN,
                pooling=POOLED if pooled else pooling,
                targets=("sbp",) if name == "chen" else PRESSURES,
                notes=result.notes if isinstance(result, Failure) else {},
            )
            estimates.append(estimate)
    return estimates


def fit_personal_references(
    cases: Sequence[Case], names: Sequence[str] = (*REGRESSIONS, "kalman")
) -> list[Estimate]:
    """Fit reference models at their best chance: on each record's own scale, and anchored.

    Parameters and result are as for :func:`fit_reference`. The transit-time models have all this
    already, and are not among the names.
    """
    originals = {on_own_scale(case): case for case in cases}
    scaled = fit_reference(list(originals), names)
    return [as_best_chance(estimate, originals[estimate.case]) for estimate in scaled]


def tune(name: str, train: Labelled, validation: Labelled) -> Predictor:
    """Fit each setting of a model on ``train``, and keep the one that is best on ``validation``.

    A transit-time model is then calibrated anew on the last calibration beats, like a device.
    """

    def validation_error(predict: Predictor) -> float:
        features, pressures = validation
        return float(np.nanmean((predict(features) - pressures) ** 2))

    if name in TRANSIT:
        gamma = min(
            transit.GAMMAS,
            key=lambda gamma: validation_error(partial(_transit_model, name, gamma, train)),
        )
        calibration = np.vstack([train[0], validation[0]]), np.vstack([train[1], validation[1]])
        return partial(_transit_model, name, gamma, calibration)
    features, pressures = train
    if name == "kalman":
        filters = (Kalman(distrust).fit(features, pressures) for distrust in DISTRUSTS)
        return min((kalman.predict for kalman in filters), key=validation_error)
    from cuffless.models.regression import candidates  # scikit-learn is slow to import

    step = math.ceil(len(features) / _MOST_SVR_BEATS) if name == "svr" else 1
    fitted = (model.fit(features[::step], pressures[::step]) for model in candidates(name))
    return min((model.predict for model in fitted), key=validation_error)


def _tune_and_predict(
    name: str, train: Labelled, validation: Labelled, inputs: list[Array]
) -> list[Array]:
    """The job for one model and group of cases gives the pressures for each case's features."""
    predict = tune(name, train, validation)
    return [predict(features) for features in inputs]


def _transit_model(name: str, gamma: float, calibration: Labelled, features: Array) -> Array:
    """Chen's or Poon's model starts from the mean of the last calibration beats."""
    arrival = FEATURES.index("arrival_ms")
    arrival_ms, arrival0_ms = features[:, arrival], hold(calibration[0])[arrival]
    sbp0, dbp0, map0 = hold(calibration[1])
    if name == "chen":
        absent = np.full(len(arrival_ms), np.nan)
        return np.column_stack([transit.chen(arrival_ms, arrival0_ms, sbp0, gamma), absent, absent])
    sbp, dbp = transit.poon(arrival_ms, arrival0_ms, sbp0, dbp0, gamma)
    # The mean pressure lies a third of the way from DBP to SBP, and so does its change.
    return np.column_stack([sbp, dbp, map0 + (sbp - sbp0 + 2 * (dbp - dbp0)) / 3])


def _answerable(case: Case) -> pd.DataFrame:
    """A model can answer the beats that have sound sensors and all seven features."""
    return case.beats[case.beats["sensors_ok"]].dropna(subset=list(FEATURES))


def _labelled(cases: Sequence[Case], span: str) -> Labelled:
    """The usable beats of one calibration span of all the cases make one pair of arrays."""
    tables = [case.blind.usable(span).dropna(subset=list(FEATURES)) for case in cases]
    features = np.vstack([features_of(beats) for beats in tables])
    return features, np.vstack([pressures_of(beats) for beats in tables])
