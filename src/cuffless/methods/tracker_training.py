"""Learn the numbers of ``tracker`` from ``uci`` and ``surgery``. ``make tracker`` runs this."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize

from cuffless.data.recording import Array
from cuffless.methods.tracker_numbers import EVERYONE, FILE, Numbers, as_toml
from cuffless.methods.tracking import Clues, by_sensor
from cuffless.models.clue_weights import Changes, fit_clue_weights
from cuffless.models.tracker import EXACT, Tracker
from cuffless.protocol import cuffs
from cuffless.protocol.loading import load
from cuffless.protocol.questions import FIRST_READING_S, folds_of
from cuffless.signals.clues import clue_course

#: A reading is imagined every so many seconds, and paired with the windows for so long after it.
_READING_EVERY_S, _HORIZON_S = 30.0, 900.0
#: Neighbouring windows say much the same, so every so many are used.
_WINDOW_STEP = 2
#: The noise is fitted on every so many pairs, for this share to lie in their intervals.
_NOISE_STEP, _COVERAGE = 10, 0.9
_TYPICAL_MMHG = (120.0, 70.0)


@dataclass(frozen=True, eq=False)
class Pairs:
    """One record's readings and later windows: the clues' changes, and those of ln SBP and DBP."""

    subject: str
    changes: Changes
    log_changes: Array


def pairs_of(subject: str, beats: pd.DataFrame) -> Pairs:
    """Pair many imagined readings of a record with the windows that follow each."""
    clues = Clues(clue_course(beats))
    windows = cuffs.medians(beats.loc[beats["usable"], ["time_s", "sbp", "dbp"]])[::_WINDOW_STEP]
    times_s = np.arange(FIRST_READING_S, beats["time_s"].max(), _READING_EVERY_S)
    changes, log_changes = [], []
    for reading in cuffs.readings_at(beats, times_s).itertuples():
        later = windows[(windows["time_s"] - reading.time_s).between(0, _HORIZON_S)]
        changes.append(clues.since(reading.time_s, later["time_s"].to_numpy())[0])
        log_changes.append(np.log(later[["sbp", "dbp"]].to_numpy() / [reading.sbp, reading.dbp]))
    return Pairs(subject, Changes.joined(changes), np.vstack(log_changes))


def fit_numbers(records: Sequence[Pairs], left_out: set[str]) -> Numbers:
    """Fit on all subjects but some. Each subject counts once, however many pairs they have."""
    used = [one for one in records if one.subject not in left_out]
    subjects = [one.subject for one in used for _ in one.log_changes]
    counts = Counter(subjects)
    shares = np.array([1 / counts[subject] for subject in subjects])
    changes = Changes.joined([one.changes for one in used])
    log_changes = np.vstack([one.log_changes for one in used])
    weights = fit_clue_weights(changes, log_changes, shares)

    some = slice(None, None, _NOISE_STEP)
    from_clues, elapsed_s = by_sensor(weights.terms(changes))[some], changes.elapsed_s[some]

    def excess_coverage(noise: float, target: int) -> float:
        tracker = Tracker(_TYPICAL_MMHG[target], noise, EXACT)
        low, _, high = tracker.forecast(elapsed_s, from_clues[..., target], 0 * elapsed_s).T
        truth = _TYPICAL_MMHG[target] * np.exp(log_changes[some, target])
        return float(np.average((low < truth) & (truth < high), weights=shares[some]) - _COVERAGE)

    noise = [optimize.brentq(excess_coverage, 0.05, 5, (target,), xtol=0.002) for target in (0, 1)]
    return Numbers(weights, np.array(noise), tuple(sorted(left_out)))


def learn() -> dict[str, Numbers]:
    """Fit on everyone, and again without each fold."""
    short, long = (
        [pairs_of(one.recording.subject, one.case.beats) for one in load(cohort)]
        for cohort in ("uci", "surgery")
    )
    folds = folds_of([one.subject for one in short])
    # Only the operations teach the slow term, so no fold may lose more than one of them.
    for fold, operation in zip(folds, long, strict=False):
        fold.add(operation.subject)
    left_out: dict[str, set[str]] = {EVERYONE: set()}
    left_out |= {f"fold_{number}": fold for number, fold in enumerate(folds, 1)}
    return {name: fit_numbers(short + long, subjects) for name, subjects in left_out.items()}


if __name__ == "__main__":
    FILE.write_text(as_toml(learn()), encoding="utf-8")
