"""Paper C's second experiment: calibrate on the first visit, and test on later ones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
import pandas as pd

from cuffless.data.recording import Recording
from cuffless.data.simulate import VISIT_DAYS
from cuffless.data.sources import load_visits, prepare_source
from cuffless.errors import Unavailable
from cuffless.evaluation._fits import pretrain_and_tune
from cuffless.evaluation.cohort import (
    FEWEST_BEATS,
    LONGEST_S,
    simulated_cohort,
    simulated_recordings,
)
from cuffless.evaluation.jobs import run_jobs
from cuffless.evaluation.pulse_shape import fit_pulse_shape
from cuffless.evaluation.reference import fit_reference
from cuffless.evaluation.scoring import Estimate, score
from cuffless.evaluation.sequences import features_of, labelled_runs, make_rnn, runs_of
from cuffless.evaluation.split import CUTS, Case, join
from cuffless.evaluation.study import Study, spread

# Simulated subjects of the two groups, apart from each other and from the other chapters'.
_PRETRAINING_SEED, _VISITS_SEED = 1000, 2000


@dataclass(frozen=True, eq=False)
class FollowUp:
    """One subject's visits as one case, with the name and day of each test span.

    The first test span, which is visit 1 of the case, is the rest of the calibration's recording.
    """

    case: Case
    visits: list[tuple[str, float]]


def follow_ups(study: Study) -> list[FollowUp]:
    """The subjects with repeat visits who have enough usable beats to calibrate and test on."""
    study.require("ecg", "ppg")
    if study.data == "simulated":
        count, duration_s = study.profile.visits
        jobs = [(_VISITS_SEED + i, duration_s) for i in range(count)]
        found = run_jobs(_simulated, jobs, "visits")
    else:
        [found] = run_jobs(_real, [(study.data, prepare_source(study.data))], "visits")
    sound = [f for f in found if all(len(f.case.usable(s)) >= n for s, n in FEWEST_BEATS.items())]
    if not sound:
        raise Unavailable(
            "These records hold no usable repeat visits. A folder declares them in subjects.csv."
        )
    kept = spread([follow_up.case for follow_up in sound], study.profile.records)
    return [follow_up for follow_up in sound if follow_up.case in kept]


def pretraining_cases(study: Study, subjects: Sequence[FollowUp]) -> list[Case]:
    """Other subjects' records or, where there are none, these subjects' own calibrations."""
    if study.data == "simulated":
        count, duration_s = study.profile.pretraining
        seeds = (_PRETRAINING_SEED, _PRETRAINING_SEED + count)
        return run_jobs(simulated_cohort, [(seeds, duration_s)], "beats")[0].cases
    followed = {follow_up.case.recording.subject for follow_up in subjects}
    others = [case for case in study.cohort.cases if case.recording.subject not in followed]
    return spread(others, study.profile.records) or [follow_up.case for follow_up in subjects]


def fit_follow_ups(study: Study, subjects: Sequence[FollowUp]) -> list[Estimate]:
    """DeepRNN-4, pretrained and fine-tuned, the six reference models and ``pulse-shape``."""
    cases, profile = [follow_up.case for follow_up in subjects], study.profile
    others = pretraining_cases(study, subjects)
    pretraining = (labelled_runs(others, "train"), labelled_runs(others, "validation"))
    asked = [runs_of(case, "test") for case in cases]
    tuning = [
        (
            labelled_runs([case], "train"),
            labelled_runs([case], "validation"),
            list(map(features_of, runs)),
        )
        for case, runs in zip(cases, asked, strict=True)
    ]
    networks = [make_rnn(profile, "deeprnn-4", seed=seed) for seed in range(profile.seeds)]
    jobs = [(network, pretraining, tuning, profile.fine_tuning_steps) for network in networks]
    estimates = fit_reference(cases)
    for seed, results in enumerate(run_jobs(pretrain_and_tune, jobs, "deeprnn-4")):
        for case, runs, outputs in zip(cases, asked, results, strict=True):
            pressures = np.full((len(case.beats), 3), np.nan)
            for run, output in zip(runs, outputs, strict=True):
                pressures[run.index] = output
            estimates.append(Estimate(case, "deeprnn-4", "ecg+ppg", pressures, seed=seed))
    return estimates + fit_pulse_shape(cases)


def at_visit(follow_up: FollowUp, estimates: Sequence[Estimate], visit: int) -> list[Estimate]:
    """The subject's estimates, with that one visit as their test span."""
    case, beats = follow_up.case, follow_up.case.beats
    span = beats["span"].where(beats["visit"].isin([0, visit]), "other")
    recording = replace(case.recording, name=follow_up.visits[visit - 1][0])
    narrowed = replace(case, recording=recording, beats=beats.assign(span=span))
    return [replace(estimate, case=narrowed) for estimate in estimates if estimate.case is case]


def score_visits(subjects: Sequence[FollowUp], estimates: Sequence[Estimate]) -> pd.DataFrame:
    """Scores with the columns ``visit`` and ``day``, for each visit with enough usable beats."""
    tables = []
    for follow_up in subjects:
        for visit, (_, day) in enumerate(follow_up.visits, 1):
            own = at_visit(follow_up, estimates, visit)
            if len(own[0].case.usable("test")) >= FEWEST_BEATS["test"]:
                tables.append(score(own).assign(visit=visit, day=day))
    if not tables:
        raise Unavailable("No repeat visit has enough usable beats to score.")
    return pd.concat(tables, ignore_index=True)


def _simulated(seed: int, duration_s: float) -> FollowUp:
    return _joined(
        [simulated_recordings(range(seed, seed + 1), duration_s, d)[0] for d in VISIT_DAYS]
    )


def _real(data: str, checksum: str) -> list[FollowUp]:
    """The checksum is not read: it is there to key the cache."""
    complete = [r.between(0, LONGEST_S) for r in load_visits(data) if len(r.channels) == 3]
    subjects = [list(own) for _, own in groupby(complete, lambda recording: recording.subject)]
    return [_joined(visits) for visits in subjects if len(visits) > 1]


def _joined(visits: list[Recording]) -> FollowUp:
    first, cut_s = visits[0], CUTS[1] * visits[0].duration_s
    case = join(first.between(0, cut_s), [first.between(cut_s, first.duration_s), *visits[1:]])
    days = [(visit.day or 0) - (first.day or 0) for visit in visits]
    # End to end, the visits are seconds apart. A model that reads the clock must know better.
    beats = case.beats.assign(day=np.take([0, *days], case.beats["visit"]))
    names = [visit.name for visit in visits]
    return FollowUp(replace(case, beats=beats), list(zip(names, days, strict=True)))
