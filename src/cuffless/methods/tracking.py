"""The models that are calibrated by cuff readings alone, and follow the pressure between them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cuffless.data.recording import Array
from cuffless.models import tracker, transit
from cuffless.protocol.cuffs import readings_at
from cuffless.protocol.predictions import BOUNDS
from cuffless.protocol.profiles import Profile
from cuffless.protocol.questions import Span
from cuffless.protocol.scoring import Estimate
from cuffless.protocol.split import Case
from cuffless.signals.arrival import arrival_course
from cuffless.signals.features import PRESSURES

#: ``tracker.moments`` of the four operations of ``surgery``. A test computes them again.
MOMENTS = {
    "case_05": (35.66, -0.4635, -0.3538, 0.01318, 0.009754),
    "case_20": (639.4, -6.44, -5.965, 0.08159, 0.07458),
    "case_26": (10.22, -0.06488, -0.02703, 0.003302, 0.001438),
    "case_27": (142.9, -0.9494, -0.8529, 0.01115, 0.009942),
}
CALIBRATION_EVERY_S = 150.0


def prior_without(subject: str | None = None) -> tracker.Prior:
    """The prior that ships, or that of the other three people."""
    return tracker.fit_prior(found for name, found in MOMENTS.items() if name != subject)


def follow(
    time_s: Array,
    arrival_ms: pd.Series,
    readings: pd.DataFrame,
    model: str,
    prior: tracker.Prior | None = None,
) -> pd.DataFrame:
    """Pressures and intervals at these times, from a smooth arrival time that is indexed by time.

    They are NaN before the first reading. ``hold`` is the last reading, and ``mean`` the mean of
    those so far.
    """
    steps_s = np.union1d(arrival_ms.index, readings["time_s"])
    arrival = arrival_ms.reindex(steps_s, method="ffill").to_numpy()
    last = np.searchsorted(readings["time_s"], steps_s, "right") - 1
    sbp, dbp, mean = readings[list(PRESSURES)].to_numpy().T
    share = np.nan_to_num((mean - dbp) / (sbp - dbp), nan=1 / 3)[last]
    known, found = np.c_[sbp, dbp], np.full((3, len(steps_s), 2), np.nan)
    if model == "tracker":
        found = tracker.track(
            steps_s, arrival, np.c_[readings["time_s"], known], prior or prior_without()
        )
    elif model in ("chen", "poon"):
        found[1] = _transit(
            model, arrival, np.searchsorted(steps_s, readings["time_s"]), known, last
        )
    else:
        so_far = known.cumsum(axis=0) / np.arange(1, len(known) + 1)[:, None]
        found[1] = (known if model == "hold" else so_far)[last]
    (sbp_low, dbp_low), (sbp, dbp), (sbp_high, dbp_high) = found.transpose(0, 2, 1)
    table = np.c_[sbp, dbp, dbp + share * (sbp - dbp), sbp_low, sbp_high, dbp_low, dbp_high]
    table[last < 0] = np.nan
    step = np.maximum(np.searchsorted(steps_s, time_s, "right") - 1, 0)
    return pd.DataFrame(table[step], columns=[*PRESSURES, *BOUNDS])


def answers(model: str, record: Span, readings_by_start: Sequence[pd.DataFrame]) -> list[Array]:
    """Follow one record's beats from each set of readings, with a prior that leaves it out."""
    time_s, course = record.beats["time_s"].to_numpy(), arrival_course(record.beats)["smooth"]
    prior = prior_without(record.recording.subject)
    return [follow(time_s, course, one, model, prior).to_numpy() for one in readings_by_start]


def fit(cases: Sequence[Case], name: str, profile: Profile) -> list[Estimate]:
    """``tracker`` in the book's protocol: a few readings from the calibration, and no more."""
    estimates = []
    for case in cases:
        beats, end_s = case.blind.beats, case.calibration["time_s"].max() + 0.1
        readings = readings_at(beats, np.arange(end_s, 0, -CALIBRATION_EVERY_S)[::-1])
        if readings.empty:
            readings = case.calibration[["time_s", *PRESSURES]].tail(1)
        prior, course = prior_without(case.recording.subject), arrival_course(beats)["smooth"]
        found = follow(beats["time_s"].to_numpy(), course, readings, name, prior)
        bounds = found[list(BOUNDS)].to_numpy()
        pressures, inputs = found[list(PRESSURES)].to_numpy(), "+".join(case.sensors)
        estimates.append(Estimate(case, name, inputs, pressures, notes={"bounds": bounds}))
    return estimates


def _transit(name: str, arrival: Array, at: np.ndarray, known: Array, last: np.ndarray) -> Array:
    """Anchored at the last reading, with the γ that has best predicted the readings so far."""
    anchors = pd.Series(arrival).bfill().to_numpy()[at]  # the first arrival time that is known

    def predict(ptt: Array, reading: np.ndarray, gamma: Array) -> Array:
        ptt0, (sbp0, dbp0) = anchors[reading], known[reading].T
        if name == "chen":
            return np.stack(np.broadcast_arrays(transit.chen(ptt, ptt0, sbp0, gamma), np.nan), -1)
        return np.stack(transit.poon(ptt, ptt0, sbp0, dbp0, gamma), -1)

    gammas = transit.GAMMAS[np.argsort(np.abs(np.log(transit.GAMMAS / transit.GAMMA)))]
    misses = predict(arrival[at][1:], np.arange(len(at) - 1), gammas[:, None]) - known[1:]
    best = np.append(0, np.nansum(misses**2, axis=2).cumsum(axis=1).argmin(axis=0))
    return predict(arrival, last, gammas[best][last])
