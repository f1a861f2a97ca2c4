"""Estimates, and the one way in which all of them are scored."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from cuffless import _released
from cuffless.data.recording import Array
from cuffless.protocol import baselines
from cuffless.protocol.choices import LINE
from cuffless.protocol.metrics import BASELINES, errors
from cuffless.protocol.split import Case, pressures_of
from cuffless.protocol.variants import CHOICES, Variant
from cuffless.signals._windows import Mask
from cuffless.signals.features import PRESSURES
from cuffless.signals.pulses import FS

#: An estimate that leaves this range in the scored span has diverged, in mmHg.
SANE = (0.0, 300.0)
#: The columns of a table of scores, in order.
COLUMNS = [
    *("record", "model", "inputs", "variant", "seed", "target"),
    *("n", "mae", "rmse", "bias", "sd", "sse", "subject", "status", "answered", "failure"),
    *CHOICES,
    "calibration",
]
_MAP = PRESSURES.index("map")

__getattr__ = _released.former_names(__name__)


@dataclass(frozen=True, eq=False)
class Estimate:
    """One method's answer for one case.

    Parameters
    ----------
    case : Case
        The record and its cut.
    model, inputs, reading, ablation, postprocessing, pooling, setting : str
        What was run, as in :class:`~cuffless.protocol.variants.Variant`.
    pressures : array of shape (beats, 3)
        SBP, DBP and mean pressure in mmHg for each of the case's beats. NaN is no answer.
    seed : int
        The seed of the model's first weights.
    waveform : array of shape (samples,), optional
        The estimated pressure in mmHg at 125 Hz, from the models that draw one.
    targets : tuple of str
        The pressures that the model estimates at all.
    notes : dict
        Whatever else the fit found. The key ``"failure"`` holds the cause if it failed.

    Examples
    --------
    >>> from cuffless import simulate
    >>> from cuffless.protocol.split import split
    >>> case = split(simulate(seed=0, duration_s=120).recording)
    >>> constant = Estimate(case, "constant", "none", np.tile([120, 80, 93], (len(case.beats), 1)))
    >>> constant.beats()["sbp_estimate"].unique().tolist()
    [120.0]
    """

    case: Case
    model: str
    inputs: str
    pressures: Array
    _: KW_ONLY
    reading: str = ""
    ablation: str = ""
    postprocessing: str = ""
    pooling: str = ""
    setting: str = ""
    seed: int = 0
    waveform: Array | None = None
    targets: tuple[str, ...] = PRESSURES
    notes: dict[str, Any] = field(default_factory=dict)

    @property
    def choices(self) -> dict[str, str]:
        """The reading, the ablation and the other fields that say how the model was run."""
        return {name: getattr(self, name) for name in CHOICES}

    @property
    def variant(self) -> str:
        """Those choices in one string, as the column ``variant`` has them."""
        return Variant(self.model, self.inputs, **self.choices).label

    def beats(self, span: str = "test") -> pd.DataFrame:
        """The span's usable beats, with ``sbp_estimate`` and so on beside the measured values.

        Every method is scored on all of these. Where it gave no answer, ``hold`` stands in and
        ``answered`` is False. Declining beats can thus bring a method to ``hold``, but not below.
        """
        beats = self.case.usable(span)
        values = self.pressures[beats.index]
        required = [PRESSURES.index(target) for target in self.targets if target != "map"]
        answered = np.isfinite(values[:, required]).all(axis=1)
        values = np.where(np.isfinite(values), values, _baseline(self.case, "hold", span))
        measured = {name: beats[name].to_numpy() for name in ("time_s", *PRESSURES)}
        estimated = {f"{name}_estimate": values[:, i] for i, name in enumerate(PRESSURES)}
        return pd.DataFrame(measured | estimated | {"answered": answered}, index=beats.index)


def no_answer(case: Case) -> Array:
    """An array of shape (beats, 3) that is all NaN, for a method to fill with its pressures."""
    return np.full((len(case.beats), len(PRESSURES)), np.nan)


def baseline_estimates(cases: Iterable[Case], span: str = "test") -> list[Estimate]:
    """Estimate each case by ``hold`` and by ``mean``, which as waveforms are flat lines.

    Parameters
    ----------
    cases : iterable of Case
    span : {"test", "validation"}
        The baselines know the usable beats before this span.

    Returns
    -------
    list of Estimate
        Two for each case.
    """
    estimates = []
    for case in cases:
        samples = round(case.recording.duration_s * FS)
        for name in BASELINES:
            level = _baseline(case, name, span)
            pressures = np.tile(level, (len(case.beats), 1))
            waveform = np.broadcast_to(level[_MAP], samples)
            estimates.append(Estimate(case, name, "none", pressures, waveform=waveform))
    return estimates


def score_estimates(estimates: Sequence[Estimate], span: str = "test") -> pd.DataFrame:
    """Score estimates, with ``hold`` and ``mean`` on the same beats.

    Parameters
    ----------
    estimates : sequence of Estimate
    span : {"test", "validation"}
        The beats that are scored.

    Returns
    -------
    pandas.DataFrame
        A row per estimate and target, with errors in mmHg. ``status`` is ``ok``, ``failed`` or
        ``diverged``. No row is left out for its status, and ``failure`` gives a failure's cause.

    Examples
    --------
    >>> from cuffless import simulate
    >>> from cuffless.protocol.split import split
    >>> case = split(simulate(seed=0, duration_s=120).recording)
    >>> perfect = Estimate(case, "perfect", "none", pressures_of(case.beats))
    >>> scores = score_estimates([perfect])
    >>> scores["model"].unique().tolist(), float(scores["mae"].iloc[-1])
    (['hold', 'mean', 'perfect'], 0.0)
    """
    cases = {estimate.case.name: estimate.case for estimate in estimates}
    with_waveforms = any(estimate.waveform is not None for estimate in estimates)
    models = [estimate for estimate in estimates if estimate.model not in BASELINES]
    rows = []
    for estimate in [*baseline_estimates(cases.values(), span), *models]:
        rows += _rows_of(estimate, span, with_waveforms)
    return pd.DataFrame(rows, columns=COLUMNS)


def measured_waveform(case: Case) -> Array:
    """The arterial pressure in mmHg at 125 Hz, under a three-sample mean, of shape (samples,)."""
    return case.waveform("abp")


def samples_of(case: Case, beats: pd.DataFrame) -> Mask:
    """Mark the samples of the pressure waveform that belong to these beats, foot to foot.

    Parameters
    ----------
    case : Case
    beats : pandas.DataFrame
        Some of the case's beats.

    Returns
    -------
    boolean array of shape (samples,)
        False also wherever the pressure is missing.
    """
    abp = case.recording.channels["abp"].values
    # Count the beats that are open at each sample: one more at each foot, one fewer at each end.
    changes = np.zeros(len(abp) + 1)
    for column, change in (("abp_foot_s", 1), ("abp_end_s", -1)):
        samples = np.ceil(beats[column] * FS).astype(int)
        np.add.at(changes, np.clip(samples, 0, len(abp)), change)
    return (np.cumsum(changes[:-1]) > 0) & np.isfinite(abp)


def _rows_of(estimate: Estimate, span: str, with_waveform: bool) -> list[dict[str, Any]]:
    """One estimate gives a row of scores for each of its targets."""
    beats = estimate.beats(span)
    pairs = {
        target: (beats[f"{target}_estimate"].to_numpy(), beats[target].to_numpy())
        for target in estimate.targets
    }
    if with_waveform and estimate.waveform is not None:
        pairs["waveform"] = _waveform_pair(estimate.case, estimate.waveform, span)
    if "failure" in estimate.notes:
        status = "failed"
    elif all(_is_sane(estimated) for estimated, _ in pairs.values()):
        status = "ok"
    else:
        status = "diverged"
    shared = {
        "record": estimate.case.name,
        "model": estimate.model,
        "inputs": estimate.inputs,
        "variant": estimate.variant,
        "seed": estimate.seed,
        "subject": estimate.case.recording.subject,
        "status": status,
        "answered": beats["answered"].mean(),
        "failure": estimate.notes.get("failure", ""),
        "calibration": LINE,
        **estimate.choices,
    }
    return [shared | {"target": target} | asdict(errors(*pair)) for target, pair in pairs.items()]


def _is_sane(pressures: Array) -> bool:
    """Whether all these pressures, in mmHg, lie within ``SANE``."""
    return bool(SANE[0] <= np.min(pressures) and np.max(pressures) <= SANE[1])


def _waveform_pair(case: Case, waveform: Array, span: str) -> tuple[Array, Array]:
    """The estimated and the measured samples of a span, with ``hold`` in the estimate's gaps."""
    scored = samples_of(case, case.usable(span))
    stand_in = _baseline(case, "hold", span)[_MAP]
    estimated = np.where(np.isfinite(waveform[scored]), waveform[scored], stand_in)
    return estimated, measured_waveform(case)[scored]


def _baseline(case: Case, name: str, span: str) -> Array:
    """A baseline's SBP, DBP and mean pressure come from the usable beats before the span."""
    before = case.blind.usable("train") if span == "validation" else case.blind.calibration
    return getattr(baselines, name)(pressures_of(before))
