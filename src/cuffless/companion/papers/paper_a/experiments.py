"""Paper A's experiments, and the tables that its claims rest on."""

from dataclasses import replace
from typing import Any

import pandas as pd

from cuffless.companion.papers.paper_a import published
from cuffless.companion.papers.paper_a.orders import order_curves
from cuffless.companion.study import Study
from cuffless.companion.verdicts.evidence import Evidence, table
from cuffless.methods.waveforms import Setup, beat_pressures, fit_waveforms, make_lstm, make_nnoe
from cuffless.protocol.choices import AS_WRITTEN, BEST_CHANCE, NO_SMOOTHING, SMOOTHED
from cuffless.protocol.scoring import Estimate, score_estimates
from cuffless.protocol.variants import Variant
from cuffless.signals.filters import moving_mean
from cuffless.signals.pulses import FS

#: The samples of the moving mean under each reading. If the paper counted its own at 500 Hz, they
#: last 50 and 20 ms, and the best chance has the nearest centred windows at 125 Hz.
_SMOOTHING = {AS_WRITTEN: published.SMOOTHING, BEST_CHANCE: {"ppg": 7, "ecg": 3}}


def fit_nnoe(
    study: Study,
    reading: str = AS_WRITTEN,
    order: int = published.ORDER,
    delay: int = 1,
    seed: int = 0,
) -> list[Estimate]:
    """NNOE from each sensor alone: with the ablation ``no smoothing``, and then smoothed."""
    setups = [
        Setup(_nnoe(study, sensor, order, delay, seed), unsmoothed(sensor, reading))
        for sensor in study.sensors
    ]
    raw = fit_waveforms(study.network_cases, setups, study.profile)
    return raw + [smoothed(estimate) for estimate in raw]


def fit_orders(study: Study) -> list[Estimate]:
    """NNOE's best chance from each sensor at two orders, unsmoothed, on the study's few records."""
    setups = [
        Setup(_nnoe(study, sensor, order), of_order(sensor, order))
        for sensor in study.sensors
        for order in (published.ORDER, published.HIGHEST_ORDER)
    ]
    return fit_waveforms(study.few_cases, setups, study.profile)


def _nnoe(study: Study, sensor: str, order: int, delay: int = 1, seed: int = 0) -> Any:
    """The paper gives each sensor a network of its own size."""
    units = {"ppg": study.profile.paper_a_ppg_units, "ecg": study.profile.paper_a_ecg_units}
    return make_nnoe(study.profile, units[sensor], order, delay, seed)


def fit_lstm(study: Study, reading: str = AS_WRITTEN, seed: int = 0) -> list[Estimate]:
    """The LSTM from each sensor alone, on the study's few records.

    Only the PPG has a best chance. The ECG comes before the pressure, and so is in the window.
    """
    network = make_lstm(study.profile, seed)
    sensors = [sensor for sensor in study.sensors if sensor == "ppg" or reading == AS_WRITTEN]
    setups = [Setup(network, Variant("waveform-lstm", s, reading=reading)) for s in sensors]
    return fit_waveforms(study.few_cases, setups, study.profile) if setups else []


def unsmoothed(sensor: str, reading: str) -> Variant:
    """NNOE from one sensor, before its moving mean."""
    return Variant("nnoe", sensor, reading=reading, ablation=NO_SMOOTHING)


def of_order(sensor: str, order: int) -> Variant:
    """NNOE's best chance at one of the orders that are compared."""
    return Variant("nnoe", sensor, reading=BEST_CHANCE, setting=f"order {order}")


def smoothed(raw: Estimate) -> Estimate:
    """An NNOE estimate under the moving mean of its sensor and reading."""
    assert raw.waveform is not None
    waveform = moving_mean(raw.waveform, FS, _SMOOTHING[raw.reading][raw.inputs] / FS)
    pressures = beat_pressures(raw.case, waveform)
    return replace(
        raw, waveform=waveform, pressures=pressures, ablation="", postprocessing=SMOOTHED
    )


@table
def orders(evidence: Evidence) -> pd.DataFrame:
    """Each record's Lipschitz index by order."""
    return order_curves(evidence.study).reset_index()


@table
def order_scores(evidence: Evidence) -> pd.DataFrame:
    """The scores of NNOE at the paper's order and at a higher one, and of the baselines."""
    return score_estimates(fit_orders(evidence.study))


@table
def nnoe_scores(evidence: Evidence) -> pd.DataFrame:
    """The scores of NNOE from each sensor, and of the baselines."""
    return score_estimates(fit_nnoe(evidence.study, evidence.reading))


@table
def four_way_scores(evidence: Evidence) -> pd.DataFrame:
    """The scores of both networks from both sensors, on the records that the LSTM ran on."""
    estimates = fit_lstm(evidence.study)
    if evidence.best_chance:
        estimates += fit_lstm(evidence.study, BEST_CHANCE)
    return with_nnoe(score_estimates(estimates), nnoe_scores(evidence))


def with_nnoe(lstm: pd.DataFrame, nnoe: pd.DataFrame) -> pd.DataFrame:
    """Add to the LSTM's scores those of NNOE on the same records."""
    return pd.concat([lstm, nnoe[nnoe["record"].isin(lstm["record"]) & (nnoe["model"] == "nnoe")]])
