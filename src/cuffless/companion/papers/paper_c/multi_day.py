"""Paper C's second experiment: calibrate on the first visit, and test on later ones."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cuffless.companion.study import Study, spread
from cuffless.data.cohorts.entry import Entry
from cuffless.data.cohorts.sources import list_visits
from cuffless.data.recording import Recording
from cuffless.data.simulate import VISIT_DAYS
from cuffless.errors import CufflessError, Unavailable
from cuffless.jobs.workers import run_jobs
from cuffless.methods._fits import tune_models
from cuffless.methods.pulse_shape import fit_pulse_shape
from cuffless.methods.reference import TRANSIT, fit_personal_references, fit_reference
from cuffless.methods.runs import features_of, labelled_runs, placed, runs_of
from cuffless.methods.sequences import fit_personal_networks, make_rnn
from cuffless.protocol.choices import AS_WRITTEN, BEST_CHANCE
from cuffless.protocol.cohort import FEWEST_BEATS, Gate, simulated_entry
from cuffless.protocol.scoring import Estimate, score_estimates
from cuffless.protocol.split import CUTS, Case, join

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
        seeds = range(_VISITS_SEED, _VISITS_SEED + count)
        visits = [[simulated_entry(seed, duration_s, day) for day in VISIT_DAYS] for seed in seeds]
    else:
        visits = list_visits(study.data)
    found = filter(None, run_jobs(_follow_up, [(entries,) for entries in visits], "visits"))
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
        seeds = range(_PRETRAINING_SEED, _PRETRAINING_SEED + count)
        return Gate([simulated_entry(seed, duration_s) for seed in seeds]).cohort().cases
    followed = {follow_up.case.recording.subject for follow_up in subjects}
    others = [case for case in study.cohort.cases if case.recording.subject not in followed]
    return spread(others, study.profile.records or study.profile.network_records) or [
        follow_up.case for follow_up in subjects
    ]


def fit_follow_ups(
    study: Study, subjects: Sequence[FollowUp], reading: str = AS_WRITTEN
) -> list[Estimate]:
    """Calibrate every model on each subject's first visit, under one reading."""
    fit = _fit_best_chance if reading == BEST_CHANCE else _fit_as_written
    return fit(study, subjects)


def _fit_as_written(study: Study, subjects: Sequence[FollowUp]) -> list[Estimate]:
    """DeepRNN-4, pretrained and fine-tuned, the six reference models and ``pulse-shape``."""
    cases, profile = [follow_up.case for follow_up in subjects], study.profile
    others = pretraining_cases(study, subjects)
    pretraining = (labelled_runs(others, "train"), labelled_runs(others, "validation"))
    asked = [runs_of(case, "validation", "test") for case in cases]
    tuning = [
        (
            labelled_runs([case], "train"),
            labelled_runs([case], "validation"),
            list(map(features_of, runs)),
        )
        for case, runs in zip(cases, asked, strict=True)
    ]
    networks = [make_rnn(profile, "deeprnn-4", seed=seed) for seed in range(profile.seeds)]
    jobs = [(network, pretraining, tuning, (profile.fine_tuning_steps,)) for network in networks]
    estimates = fit_reference(cases)
    for seed, results in enumerate(tune_models(jobs, "deeprnn-4")):
        for case, runs, (outputs, notes) in zip(cases, asked, results, strict=True):
            pressures = placed(case, runs, outputs)
            labels: dict = {"reading": AS_WRITTEN, "seed": seed, "notes": notes}
            estimates.append(Estimate(case, "deeprnn-4", "ecg+ppg", pressures, **labels))
    return estimates + fit_pulse_shape(cases)


def _fit_best_chance(study: Study, subjects: Sequence[FollowUp]) -> list[Estimate]:
    """The network and the reference models, each on the first day's scale and anchored there."""
    cases, others = [follow_up.case for follow_up in subjects], pretraining_cases(study, subjects)
    estimates = fit_reference(cases, TRANSIT) + fit_personal_references(cases)
    return estimates + fit_personal_networks(cases, [("deeprnn-4", "")], study.profile, others)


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
                tables.append(score_estimates(own).assign(visit=visit, day=day))
    if not tables:
        raise Unavailable("No repeat visit has enough usable beats to score.")
    return pd.concat(tables, ignore_index=True)


def _follow_up(entries: list[Entry]) -> FollowUp | None:
    """The visits that can be read and have every signal, if there are two."""
    visits = []
    for entry in entries:
        with suppress(CufflessError):
            visits.append(entry.read())
    complete = [visit for visit in visits if len(visit.channels) == 3]
    return _joined(complete) if len(complete) > 1 else None


def _joined(visits: list[Recording]) -> FollowUp:
    first, cut_s = visits[0], CUTS[1] * visits[0].duration_s
    case = join(first.between(0, cut_s), [first.between(cut_s, first.duration_s), *visits[1:]])
    days = [(visit.day or 0) - (first.day or 0) for visit in visits]
    # End to end, the visits are seconds apart. A model that reads the clock must know better.
    beats = case.beats.assign(day=np.take([0, *days], case.beats["visit"]))
    names = [visit.name for visit in visits]
    return FollowUp(replace(case, beats=beats), list(zip(names, days, strict=True)))
