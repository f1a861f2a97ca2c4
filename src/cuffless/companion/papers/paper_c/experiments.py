"""The models of paper C's three tables, the gradients of its section III, and their evidence."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd

from cuffless.companion.papers.paper_c import multi_day
from cuffless.companion.study import Study
from cuffless.companion.verdicts.evidence import Evidence, table
from cuffless.jobs.workers import run_jobs
from cuffless.methods._fits import first_gradients
from cuffless.methods.reference import REGRESSIONS, TRANSIT, fit_personal_references, fit_reference
from cuffless.methods.registry import names_in
from cuffless.methods.runs import labelled_runs
from cuffless.methods.sequences import fit_networks, fit_personal_networks, make_personal_rnn
from cuffless.protocol.choices import (
    AS_WRITTEN,
    BEST_CHANCE,
    NO_RESIDUAL,
    SCALED_PER_SEQUENCE,
    SINGLE_TASK,
)
from cuffless.protocol.scoring import Estimate, score_estimates
from cuffless.protocol.standards import bland_altman, differences

#: The networks of each table, by name and ablation.
TABLE_I = [(name, "") for name in names_in("sequences")]
TABLE_II = [("deeprnn-4", NO_RESIDUAL)]
TABLE_III = [(f"deeprnn-{layers}", SINGLE_TASK) for layers in (2, 3, 4)]
#: The paper standardises each row of a sequence's features. This network takes that literally.
_LITERAL_SCALING = [("deeprnn-4", SCALED_PER_SEQUENCE)]
_WITH_AND_WITHOUT_LINKS = ("", NO_RESIDUAL)


def fit_tables(study: Study, reading: str = AS_WRITTEN) -> list[Estimate]:
    """The six reference models and all the networks, under one reading.

    As written, the four-layer network is also trained on features that are scaled per sequence.
    """
    study.require("ecg", "ppg")
    cases, networks = study.network_cases, TABLE_I + TABLE_II + TABLE_III
    estimates = fit_reference(cases, TRANSIT)
    if reading == BEST_CHANCE:
        estimates += fit_personal_references(cases)
        return estimates + fit_personal_networks(cases, networks, study.profile)
    estimates += fit_reference(cases, REGRESSIONS, pooled=True) + fit_reference(cases, ["kalman"])
    return estimates + fit_networks(cases, networks + _LITERAL_SCALING, study.profile)


def gradients_in_training(estimates: Sequence[Estimate]) -> pd.DataFrame:
    """Per four-layer network and record, the gradient's norm in each of the layers 1 to 4.

    Each norm is the geometric mean over the validation checks of the training on the whole cohort.
    """
    return _noted_gradients(estimates, "gradients_in_training")


def trained_gradients(estimates: Sequence[Estimate]) -> pd.DataFrame:
    """The same for the networks as written, once they are trained."""
    return _noted_gradients(estimates, "gradients")


def untrained_gradients(study: Study) -> pd.DataFrame:
    """The same for the networks of the best chance, at the first step of training."""
    study.require("ecg", "ppg")
    own_runs = [labelled_runs([case], "train") for case in study.network_cases]
    all_runs = [run for runs in own_runs for run in runs]
    networks = list(product(_WITH_AND_WITHOUT_LINKS, range(study.profile.seeds)))
    jobs = [(make_personal_rnn(study.profile, "deeprnn-4", *one), all_runs) for one in networks]
    case_ends, rows = np.cumsum([len(runs) for runs in own_runs])[:-1], []
    for network, norms in zip(networks, run_jobs(first_gradients, jobs, "gradients"), strict=True):
        for case, own in zip(study.network_cases, np.split(norms, case_ends), strict=True):
            rows.append((*network, case.recording.subject, case.name, *pd.DataFrame(own).mean()))
    return _gradient_table(rows)


def within_limits(estimates: Sequence[Estimate]) -> pd.DataFrame:
    """Per ``target`` and record, the percentage of beats ``inside`` the whole cohort's limits."""
    four = [one for one in estimates if one.model == "deeprnn-4" and not one.ablation]
    shares = {}
    for target in ("sbp", "dbp"):
        rows = differences(four, target)
        limits = bland_altman(rows["difference"], rows["subject"])
        rows["inside"] = 100 * rows["difference"].between(limits.low, limits.high)
        shares[target] = rows.groupby(["subject", "record"])["inside"].mean()
    return pd.concat(shares, names=["target"]).reset_index()


@table
def per_beat_scores(evidence: Evidence) -> pd.DataFrame:
    """The scores of all the models of the three tables."""
    return score_estimates(_fits(evidence))


@table
def gradients(evidence: Evidence) -> pd.DataFrame:
    """The gradients during training, with and without residual links."""
    return gradients_in_training(_fits(evidence))


@table
def shares_inside(evidence: Evidence) -> pd.DataFrame:
    """The four-layer network's test beats within its limits of agreement."""
    return within_limits(_fits(evidence))


@table
def visit_scores(evidence: Evidence) -> pd.DataFrame:
    """The scores at each visit of the people who return."""
    subjects = multi_day.follow_ups(evidence.study)
    estimates = multi_day.fit_follow_ups(evidence.study, subjects, evidence.reading)
    return multi_day.score_visits(subjects, estimates)


def _fits(evidence: Evidence) -> list[Estimate]:
    return evidence.once("paper C", lambda: fit_tables(evidence.study, evidence.reading))


def _noted_gradients(estimates: Sequence[Estimate], note: str) -> pd.DataFrame:
    """Tabulate the norms that some of the estimates have under this name in their notes."""
    rows = [
        (one.ablation, one.seed, one.case.recording.subject, one.case.name, *one.notes[note])
        for one in estimates
        if note in one.notes
    ]
    return _gradient_table(rows)


def _gradient_table(rows: list[tuple]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=["ablation", "seed", "subject", "record", 1, 2, 3, 4])
