"""Paper B's experiments, and the tables that its claims rest on."""

from dataclasses import replace

import pandas as pd

from cuffless.companion.papers.paper_b.correlation import pulse_timing, spearman_by_lag
from cuffless.companion.papers.paper_b.published import REGRESSORS
from cuffless.companion.study import Study
from cuffless.companion.verdicts.evidence import Evidence, table
from cuffless.methods.waveforms import Setup, fit_waveforms, make_nnoe
from cuffless.protocol.choices import AS_WRITTEN
from cuffless.protocol.scoring import Estimate, score_estimates
from cuffless.protocol.variants import Variant

#: The best lag of a sensor is looked for this far to each side, which covers any monitor's delay.
_REACH_S = 1.2


def fit_channels(
    study: Study,
    reading: str = AS_WRITTEN,
    regressors: int = REGRESSORS,
    delay: int = 1,
    seed: int = 0,
) -> list[Estimate]:
    """NNOE from the PPG, from the ECG and from both."""
    study.require("ecg", "ppg")
    network = make_nnoe(study.profile, study.profile.paper_b_units, regressors, delay, seed)
    variants = [Variant("nnoe", inputs, reading=reading) for inputs in ("ppg", "ecg", "ecg+ppg")]
    setups = [Setup(network, variant) for variant in variants]
    return fit_waveforms(study.network_cases, setups, study.profile)


def search_sizes(
    study: Study, reading: str = AS_WRITTEN, delay: int = 1, seed: int = 0
) -> list[Estimate]:
    """Two-channel NNOE at the profile's size, with other units, and with other regressors.

    It runs on the study's few records.
    """
    study.require("ecg", "ppg")
    profile = study.profile
    sizes = {(units, REGRESSORS) for units in profile.search_units}
    sizes |= {(profile.paper_b_units, regressors) for regressors in profile.search_regressors}
    setups = [
        Setup(make_nnoe(profile, *size, delay, seed), of_size(*size, reading))
        for size in sorted(sizes)
    ]
    return fit_waveforms(study.few_cases, setups, profile)


def of_size(units: int, regressors: int, reading: str) -> Variant:
    """Two-channel NNOE of one size in the search."""
    return Variant("nnoe", "ecg+ppg", reading=reading, setting=f"{units}x{regressors}")


@table
def channel_scores(evidence: Evidence) -> pd.DataFrame:
    """The scores of NNOE from each choice of sensors."""
    return score_estimates(fit_channels(evidence.study, evidence.reading))


@table
def size_scores(evidence: Evidence) -> pd.DataFrame:
    """The scores of each size on the validation span."""
    return score_estimates(search_sizes(evidence.study, evidence.reading), "validation")


@table
def correlations(evidence: Evidence) -> pd.DataFrame:
    """The size of each sensor's rank correlation with the pressure: at lag zero, or at its best."""
    evidence.study.require("ecg", "ppg")
    reach_s = _REACH_S if evidence.best_chance else 0.0
    curves = {s: spearman_by_lag(evidence.study.cases, s, reach_s) for s in ("ecg", "ppg")}
    return pd.DataFrame({s: rho.abs().max(axis=1) for s, rho in curves.items()}).reset_index()


@table
def timing(evidence: Evidence) -> pd.DataFrame:
    """The timing of the two pulses, which is the same under both readings."""
    if evidence.best_chance:
        return timing(replace(evidence, reading=AS_WRITTEN))
    evidence.study.require("ppg")
    return pulse_timing(evidence.study.cases).reset_index()
