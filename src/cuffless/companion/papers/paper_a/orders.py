"""The Lipschitz index of every record, from its training span."""

import numpy as np
import pandas as pd
from scipy import stats

from cuffless.companion.study import Study
from cuffless.data.recording import Array
from cuffless.jobs.workers import run_jobs
from cuffless.methods.waveforms import network_data
from cuffless.models.lipschitz import lipschitz_grid
from cuffless.protocol.split import Case
from cuffless.signals._windows import runs


def sound_stretch(case: Case, inputs: str, samples: int) -> tuple[Array, Array]:
    """Standardised inputs and pressure, from the longest run of usable training beats."""
    u, y, train, _ = network_data(case, inputs)
    sound = np.isfinite(y[train] + u[train].sum(axis=1))
    start, stop = max(runs(sound), key=np.ptp)
    chosen = slice(start, min(stop, start + samples))
    return stats.zscore(u[chosen]), stats.zscore(y[chosen])


def order_curves(study: Study, max_order: int = 10) -> pd.DataFrame:
    """A row per input and record, and a column per order, with as many input as output lags."""
    choices = [*study.sensors, "ecg+ppg"] if len(study.sensors) == 2 else list(study.sensors)
    pairs = [(inputs, case) for inputs in choices for case in study.cases]
    samples = study.profile.lipschitz_samples
    jobs = [(*sound_stretch(case, inputs, samples), max_order) for inputs, case in pairs]
    index = pd.MultiIndex.from_tuples(
        [(inputs, case.recording.subject, case.name) for inputs, case in pairs],
        names=["inputs", "subject", "record"],
    )
    curves = [np.diag(grid) for grid in run_jobs(lipschitz_grid, jobs, "lipschitz")]
    return pd.DataFrame(curves, index=index, columns=range(1, max_order + 1))
