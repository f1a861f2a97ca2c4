"""``pulse-shape``, calibrated on each record alone."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cuffless.data.recording import Array
from cuffless.jobs.workers import Failure, try_jobs
from cuffless.models.pulse_shape import PulseShape
from cuffless.protocol.profiles import Profile
from cuffless.protocol.scoring import Estimate, no_answer
from cuffless.protocol.split import Case, pressures_of
from cuffless.signals.descriptors import describe_beats
from cuffless.signals.features import PRESSURES

_DAY_S = 24 * 3600


def fit(cases: Sequence[Case], name: str, profile: Profile) -> list[Estimate]:
    """Fit the model to each case, as the registry asks. It has no size to set."""
    return fit_pulse_shape(cases)


def fit_pulse_shape(cases: Sequence[Case]) -> list[Estimate]:
    """Fit ``pulse-shape`` to each case's calibration, and estimate every beat with a sound PPG.

    Parameters
    ----------
    cases : sequence of Case

    Returns
    -------
    list of Estimate
        ``notes["reach"]``, of shape (beats, 3), has the half-widths of the 90 % intervals in mmHg.
        ``notes["bounds"]``, of shape (beats, 4), has the lower and upper ends for SBP and for DBP.

    Examples
    --------
    >>> from cuffless import simulate
    >>> from cuffless.protocol.split import split
    >>> [estimate] = fit_pulse_shape([split(simulate(seed=0, duration_s=120).recording)])
    >>> bool(estimate.beats()["answered"].all())
    True
    """
    results = try_jobs(_fit_and_predict, [(case.blind.beats,) for case in cases], "pulse-shape")
    estimates = []
    for case, result in zip(cases, results, strict=True):
        notes: dict = {}
        if isinstance(result, Failure):
            pressures, reach = no_answer(case), no_answer(case)
            notes |= result.notes
        else:
            pressures, reach = result
        low, high = pressures - reach, pressures + reach
        bounds = np.column_stack([low[:, 0], high[:, 0], low[:, 1], high[:, 1]])
        notes |= {"reach": reach, "bounds": bounds}
        inputs = "+".join(case.sensors)
        estimates.append(Estimate(case, "pulse-shape", inputs, pressures, notes=notes))
    return estimates


def coverage(estimates: Sequence[Estimate]) -> pd.DataFrame:
    """Test the 90 % intervals of :func:`fit_pulse_shape` on the test beats.

    Returns
    -------
    pandas.DataFrame
        A row per record and target. ``coverage`` is the share of beats inside their interval, and
        ``reach`` the intervals' mean half-width in mmHg.
    """
    rows = []
    for estimate in estimates:
        beats, case = estimate.beats(), estimate.case
        for target, reach in zip(PRESSURES, estimate.notes["reach"][beats.index].T, strict=True):
            inside = np.abs(beats[f"{target}_estimate"] - beats[target]) <= reach
            rows.append((case.recording.subject, case.name, target, inside.mean(), reach.mean()))
    return pd.DataFrame(rows, columns=["subject", "record", "target", "coverage", "reach"])


def _fit_and_predict(beats: pd.DataFrame) -> tuple[Array, Array]:
    """The job for one record gives each beat's pressures, and their intervals' half-widths."""
    calibration = beats[beats["span"] != "test"]
    model = PulseShape().fit(
        calibration["time_s"].to_numpy(), describe_beats(calibration), pressures_of(calibration)
    )
    # Visits that are laid end to end are seconds apart in ``time_s``, and days apart in truth.
    clock_s = beats["time_s"] + _DAY_S * beats.get("day", 0)
    pressures, reach = model.predict(clock_s.to_numpy(), describe_beats(beats))
    sound = beats[["ppg_ok"]].to_numpy()
    return np.where(sound, pressures, np.nan), np.where(sound, reach, np.nan)
