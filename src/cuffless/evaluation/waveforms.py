"""The experiments of papers A and B: networks that turn one waveform into another."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cuffless.data.recording import Array
from cuffless.evaluation._fits import fit_and_predict
from cuffless.evaluation.jobs import run_jobs
from cuffless.evaluation.profiles import Profile
from cuffless.evaluation.scoring import Estimate, measured_waveform, samples_of
from cuffless.evaluation.split import Case
from cuffless.evaluation.study import Study
from cuffless.models.nnoe import NNOE
from cuffless.signals.features import read_pressures
from cuffless.signals.filters import bridge_gaps, moving_mean, remove_wander
from cuffless.signals.pulses import FS, LONGEST_BEAT_S

#: Paper A's moving mean on NNOE's output, in samples.
PAPER_A_SMOOTHING = {"ppg": 25, "ecg": 10}
# Aligned, an input's landmark comes this long before the pressure's, so that it can cause it.
_LEAD_S = 0.04


@dataclass(frozen=True)
class Method:
    """An unfitted waveform network, under the names by which it is scored."""

    network: Any
    model: str
    inputs: str
    variant: str = ""
    aligned: bool = False


def sensor_waveform(case: Case, sensor: str) -> Array:
    """An input as the papers prepare it: the ECG loses its wander, and both get a moving mean."""
    values = case.recording.channels[sensor].values
    return moving_mean(remove_wander(values, FS) if sensor == "ecg" else values, FS)


def alignment_s(case: Case, sensor: str) -> float:
    """How much later a sensor has to be moved to come just before the pressure pulse."""
    beats = case.blind.calibration
    own, pressure = ("time_s", "abp_foot_s") if sensor == "ecg" else ("ppg_rise_s", "abp_rise_s")
    return float((beats[pressure] - beats[own]).median()) - _LEAD_S


def network_data(
    case: Case, inputs: str, aligned: bool = False, training_s: float | None = None
) -> tuple[Array, Array, slice, slice]:
    """Inputs (samples, sensors), the calibration's target, and the two spans as slices.

    The target is NaN in the test span and in every beat that fails the gate. With
    ``training_s``, training takes only that many seconds of its last usable beats.
    """
    blind, columns = case.blind, []
    for sensor in inputs.split("+"):
        values = sensor_waveform(blind, sensor)
        source = np.arange(len(values)) - (round(alignment_s(case, sensor) * FS) if aligned else 0)
        columns.append(values[np.clip(source, 0, len(values) - 1)])
    target = np.where(samples_of(blind, blind.calibration), measured_waveform(blind), np.nan)
    middle, end = round(case.train_end_s * FS), round(case.calibration_end_s * FS)
    known = np.flatnonzero(np.isfinite(target[:middle]))
    start = known[-round(training_s * FS) :][0] if training_s and len(known) else 0
    return np.column_stack(columns), target, slice(start, middle), slice(middle, end)


def fit_waveforms(
    cases: Sequence[Case], methods: Sequence[Method], profile: Profile
) -> list[Estimate]:
    """Fit every method on every case, and run it freely from the record's first sample on."""
    pairs, jobs = [(case, method) for case in cases for method in methods], []
    for case, method in pairs:
        u, y, train, held_out = network_data(
            case, method.inputs, method.aligned, profile.waveform_training_s
        )
        whole = np.column_stack([bridge_gaps(column) for column in u.T])
        if not isinstance(method.network, NNOE):
            u, whole = u[:, 0], whole[:, 0]
        jobs.append((method.network, (u[train], y[train], (u[held_out], y[held_out])), whole))
    results = run_jobs(fit_and_predict, jobs, methods[0].model)
    estimates = []
    for (case, method), job, (waveform, notes) in zip(pairs, jobs, results, strict=True):
        waveform = np.full(len(job[2]), np.nan) if waveform is None else waveform
        names = {"variant": method.variant, "seed": method.network.seed, "notes": notes}
        pressures = beat_pressures(case, waveform)
        estimates.append(
            Estimate(case, method.model, method.inputs, pressures, waveform=waveform, **names)
        )
    return estimates


def beat_pressures(case: Case, waveform: Array) -> Array:
    """Each beat's pressures on an estimated waveform, found without the measured one.

    A beat is looked for at its R peak plus the delay of the calibration's pressure pulses.
    """
    calibration, time_s = case.blind.calibration, case.beats["time_s"].to_numpy()
    delay_s = (calibration["abp_rise_s"] - calibration["time_s"]).median()
    interval_s = np.minimum(np.diff(time_s, append=2 * time_s[-1] - time_s[-2]), LONGEST_BEAT_S)
    return read_pressures(waveform, time_s + delay_s, interval_s)


def smoothed(estimate: Estimate) -> Estimate:
    """An NNOE estimate under paper A's moving mean."""
    assert estimate.waveform is not None
    waveform = moving_mean(estimate.waveform, FS, PAPER_A_SMOOTHING[estimate.inputs] / FS)
    pressures = beat_pressures(estimate.case, waveform)
    return replace(estimate, waveform=waveform, pressures=pressures, variant="smoothed")


def make_nnoe(profile: Profile, hidden: int, order: int, delay: int = 1, seed: int = 0) -> NNOE:
    """NNOE as the book trains it, with ``order`` past outputs and as many samples per input."""
    return NNOE(
        hidden=hidden,
        output_lags=order,
        input_lags=order,
        delay=delay,
        max_iterations=profile.nnoe_iterations,
        weight_decay=0.1,
        washout=round(FS),
        restarts=profile.nnoe_restarts,
        curvature_stride=7,
        seed=seed,
    )


def paper_a_nnoe(study: Study, order: int = 6, delay: int = 1, seed: int = 0) -> list[Estimate]:
    """NNOE from each sensor alone: its raw output, and the ``smoothed`` one that paper A scores."""
    units = {"ppg": study.profile.paper_a_ppg_units, "ecg": study.profile.paper_a_ecg_units}
    methods = [
        Method(make_nnoe(study.profile, units[s], order, delay, seed), "nnoe", s, "raw")
        for s in study.sensors
    ]
    raw = fit_waveforms(study.cases, methods, study.profile)
    return raw + [smoothed(estimate) for estimate in raw]


def make_lstm(profile: Profile, seed: int = 0) -> Any:
    from cuffless.models.waveform_lstm import WaveformLSTM  # torch takes seconds to load

    return WaveformLSTM(profile.lstm_window, profile.lstm_units, profile.lstm_steps, seed=seed)


def paper_a_lstm(study: Study, seed: int = 0) -> list[Estimate]:
    """The LSTM from each sensor alone, on the study's few records."""
    methods = [Method(make_lstm(study.profile, seed), "waveform-lstm", s) for s in study.sensors]
    return fit_waveforms(study.few_cases, methods, study.profile)


def paper_b(
    study: Study, regressors: int = 3, delay: int = 1, seed: int = 0, aligned: bool = False
) -> list[Estimate]:
    """NNOE from PPG, from ECG and from both, on every record."""
    study.require("ecg", "ppg")
    network = make_nnoe(study.profile, study.profile.paper_b_units, regressors, delay, seed)
    variant = "aligned" if aligned else ""
    methods = [Method(network, "nnoe", s, variant, aligned) for s in ("ppg", "ecg", "ecg+ppg")]
    return fit_waveforms(study.cases, methods, study.profile)


def size_search(study: Study, delay: int = 1, seed: int = 0) -> list[Estimate]:
    """Two-channel NNOE at each size, as variants ``UNITSxREGRESSORS``, on the few records."""
    study.require("ecg", "ppg")
    profile = study.profile
    methods = [
        Method(make_nnoe(profile, units, order, delay, seed), "nnoe", "ecg+ppg", f"{units}x{order}")
        for units in profile.search_units
        for order in profile.search_regressors
    ]
    return fit_waveforms(study.few_cases, methods, profile)
