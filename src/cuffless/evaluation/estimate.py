"""Pressures for a recording without a catheter, from an earlier one of the same person with one."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cuffless.data.recording import Recording
from cuffless.errors import CufflessError
from cuffless.evaluation.cohort import FEWEST_BEATS
from cuffless.evaluation.jobs import in_this_process
from cuffless.evaluation.metrics import BASELINES
from cuffless.evaluation.profiles import QUICK, Profile
from cuffless.evaluation.pulse_shape import fit_pulse_shape
from cuffless.evaluation.scoring import Estimate, baseline_estimates
from cuffless.evaluation.sequences import NETWORKS, fit_networks
from cuffless.evaluation.split import Case, join
from cuffless.signals.features import PRESSURES

__all__ = ["MODELS", "estimate"]

_ON_FEATURES = ("chen", "poon", "blr", "svr", "tree", "kalman", *NETWORKS)
#: Every model's name.
MODELS = (*BASELINES, "nnoe", "waveform-lstm", *_ON_FEATURES, "cnn", "pulse-shape")
_FEWEST = FEWEST_BEATS["train"] + FEWEST_BEATS["validation"]


def estimate(
    recording: Recording, calibration: Recording, model: str = "pulse-shape"
) -> pd.DataFrame:
    """One row per heartbeat of ``recording``. For research and teaching, not for medical use.

    The columns are ``time_s``, ``sbp``, ``dbp``, ``map``, the 90 % intervals ``sbp_low``,
    ``sbp_high``, ``dbp_low`` and ``dbp_high``, and the gate's ``reason`` for a beat whose signals
    are unsound. Only ``pulse-shape`` gives intervals, and they assume that ``recording`` begins
    where ``calibration`` ends. Networks have the sizes of the ``quick`` profile. The recording's
    own pressure is never read. ``attrs["warnings"]`` lists reasons for doubt.
    """
    if model not in MODELS:
        raise CufflessError(f"Unknown model {model!r}: choose from {', '.join(MODELS)}.")
    absent, warnings = _absent_sensors(recording, calibration, model)
    case = join(replace(calibration, **absent), [replace(recording, abp=None, **absent)])
    _check_calibration(case)
    beats = case.beats[case.beats["visit"] == 1]
    pressures = reach = np.full((len(beats), 3), np.nan)
    if beats["sensors_ok"].any():
        with in_this_process():
            result = fit_model(case, model, QUICK)
        if "failure" in result.notes:
            raise CufflessError(f"{calibration.name}: {model} failed: {result.notes['failure']}.")
        answered = beats[["sensors_ok"]] | (model in BASELINES)
        pressures = np.where(answered, result.pressures[beats.index], np.nan)
        reach = result.notes["reach"][beats.index] if "reach" in result.notes else reach
        warnings += _changes(case.calibration, beats[beats["sensors_ok"]])
    else:
        warnings.append(f"{recording.name} has no beat with sound signals, so no estimate.")
    frame = pd.DataFrame(pressures, columns=list(PRESSURES))
    frame.insert(0, "time_s", (beats["time_s"] - beats["visit_start_s"]).to_numpy())
    for i, name in enumerate(PRESSURES[:2]):
        frame[f"{name}_low"] = frame[name] - reach[:, i]
        frame[f"{name}_high"] = frame[name] + reach[:, i]
    frame["reason"] = beats["reason"].to_numpy()
    frame.attrs["warnings"] = warnings
    return frame


def fit_model(case: Case, model: str, profile: Profile) -> Estimate:
    """Any one model on one case. Each loads only the libraries that it needs."""
    if model == "pulse-shape":
        return fit_pulse_shape([case])[0]
    if model in BASELINES:
        return baseline_estimates([case])[BASELINES.index(model)]
    if model in NETWORKS:
        return fit_networks([case], [(model, "")], profile)[0]
    if model in _ON_FEATURES:
        from cuffless.evaluation.reference import fit_reference

        return fit_reference([case], [model])[0]
    if model == "cnn":
        from cuffless.evaluation.future_work import fit_cnn

        return fit_cnn([case], profile)[0]
    from cuffless.evaluation.waveforms import Method, fit_waveforms, make_lstm, make_nnoe

    sensors = [kind for kind in ("ecg", "ppg") if kind in case.recording.channels]
    if model == "nnoe":
        network = make_nnoe(profile, profile.paper_b_units, 3)
        method = Method(network, model, "+".join(sensors), aligned=True)
    else:
        method = Method(make_lstm(profile), model, sensors[-1], aligned=True)
    return fit_waveforms([case], [method], profile)[0]


def _absent_sensors(
    recording: Recording, calibration: Recording, model: str
) -> tuple[dict, list[str]]:
    """The sensors that one of the two lacks, which are then left out of both."""
    if calibration.abp is None:
        raise CufflessError(
            f"{calibration.name}: a calibration needs ABP; name its channel with --abp."
        )
    needed = ("ecg", "ppg") if model in _ON_FEATURES else ("ppg",) if model == "pulse-shape" else ()
    absent: dict = {}
    warnings = []
    for kind in ("ecg", "ppg"):
        for lacking in (one for one in (recording, calibration) if kind not in one.channels):
            absent[kind] = None
            if kind in needed or len(absent) == 2:
                raise CufflessError(
                    f"{lacking.name}: {model} needs {kind.upper()}; name its channel with --{kind}."
                )
            warnings.append(f"{lacking.name} has no {kind.upper()}, so none is used.")
    return absent, warnings


def _check_calibration(case: Case) -> None:
    if len(case.calibration) < _FEWEST:
        reasons = case.beats.loc[(case.beats["visit"] == 0) & ~case.beats["usable"], "reason"]
        why = f" (commonest fault: {reasons.mode()[0]})" if len(reasons) > 3 else ""
        raise CufflessError(
            f"{case.name}: a calibration needs {_FEWEST} usable beats, and this has "
            f"{len(case.calibration)}{why}; give a longer or cleaner recording."
        )


def _changes(before: pd.DataFrame, after: pd.DataFrame) -> list[str]:
    """Signs that a sensor was moved or changed, which a model would mistake for pressure."""
    warnings = []
    ratio = after["ppg_amplitude"].median() / before["ppg_amplitude"].median()
    if ratio > 2.5 or ratio < 0.4:
        warnings.append(f"The PPG is {ratio:.2g} times as large as in the calibration.")
    if abs(shift := after["arrival_ms"].median() - before["arrival_ms"].median()) > 60:
        warnings.append(f"The arrival time differs from the calibration's by {shift:+.0f} ms.")
    return [f"{warning} If the sensor changed, calibrate again." for warning in warnings]
