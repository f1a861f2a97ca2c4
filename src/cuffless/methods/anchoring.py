"""What a model on per-beat features can be given of one person's calibration.

A transit-time model starts from the person's last known pressure. To be compared with it fairly,
another model may see the record on that record's own scale, and be anchored to those same beats.
"""

from dataclasses import replace

import pandas as pd

from cuffless.data.recording import Array
from cuffless.protocol.baselines import HOLD_BEATS
from cuffless.protocol.choices import ANCHORED, BEST_CHANCE
from cuffless.protocol.scoring import Estimate
from cuffless.protocol.split import Case, pressures_of
from cuffless.signals.features import FEATURES, PRESSURES

#: A feature counts for at most this many of its record's standard deviations, so that one odd
#: pulse cannot carry a model far outside what it was trained on.
_LARGEST_Z = 4.0


def anchored(estimate: Estimate) -> Estimate:
    """Subtract an estimate's mean error over the last validation beats, 30 at most.

    Examples
    --------
    >>> from cuffless import simulate
    >>> from cuffless.protocol.split import split
    >>> case = split(simulate(seed=0, duration_s=120).recording)
    >>> too_high = Estimate(case, "too high", "none", pressures_of(case.beats) + 10)
    >>> beats = anchored(too_high).beats()
    >>> round(float((beats["sbp_estimate"] - beats["sbp"]).abs().max()), 6)
    0.0
    """
    beats = estimate.case.blind.usable("validation")
    errors = pd.DataFrame(estimate.pressures[beats.index] - pressures_of(beats))
    offset = errors.dropna(how="all").tail(HOLD_BEATS).mean().to_numpy()
    return replace(estimate, pressures=estimate.pressures - offset, postprocessing=ANCHORED)


def on_own_scale(case: Case) -> Case:
    """Give features in SDs of the training beats, and pressures as multiples of their mean."""
    beats = case.blind.beats.copy()
    train = case.blind.usable("train")[list(FEATURES)]
    z_scores = (beats[list(FEATURES)] - train.mean()) / train.std().replace(0, 1)
    beats[list(FEATURES)] = z_scores.clip(-_LARGEST_Z, _LARGEST_Z)
    beats[list(PRESSURES)] /= _training_level(case)
    return replace(case.blind, beats=beats)


def as_best_chance(estimate: Estimate, case: Case) -> Estimate:
    """Turn an estimate that was made :func:`on_own_scale` of ``case`` into mmHg, and anchor it."""
    in_mmhg = replace(estimate, case=case, pressures=estimate.pressures * _training_level(case))
    # The scale and the anchor are what this reading means, so no other field repeats them.
    return replace(anchored(in_mmhg), reading=BEST_CHANCE, postprocessing="", pooling="")


def _training_level(case: Case) -> Array:
    """A record's scale is its mean SBP, DBP and mean pressure over the training beats, in mmHg."""
    return pressures_of(case.blind.usable("train")).mean(axis=0)
