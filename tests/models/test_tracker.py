"""The filter and the weights of ``tracker``, on systems whose truth is known."""

import numpy as np
import pytest
from scipy import stats

from cuffless.models import clue_weights
from cuffless.models import tracker as model
from cuffless.models.clue_weights import NOMINAL_SLOPE, Changes, ClueWeights, fit_clue_weights
from cuffless.models.tracker import Hypothesis, Tracker, mixture_percentiles

QUARTER_S, NOT_BLIND = np.array([900.0]), np.zeros(1)


def follow_a_person(seed, trust, own_sd, readings=24):
    """Give the tracker after its readings, and whether each lay in the interval before it."""
    rng = np.random.default_rng(seed)
    tracker, log_mmhg, inside = Tracker(120.0, noise=0.7), np.log(120), []
    for changes in rng.normal(0, 0.08, (readings, 2)):
        log_mmhg += changes @ trust + rng.normal(0, own_sd)
        [[low, _, high]] = tracker.forecast(QUARTER_S, changes[np.newaxis], NOT_BLIND)
        inside.append(low < np.exp(log_mmhg) < high)
        tracker.advance(900, changes, 0, np.exp(log_mmhg))
    return tracker, inside


@pytest.mark.parametrize("trust", [(0, 1), (1, 0), (0.5, 0.5), (1, 1.6)])
def test_a_persons_readings_set_the_trust_in_each_clue(trust):
    found = [follow_a_person(seed, trust, 0.02)[0].trust for seed in range(8)]
    assert np.mean(found, axis=0) == pytest.approx(trust, abs=0.2)


def test_the_intervals_cover_nine_in_ten():
    rng = np.random.default_rng(0)
    people = [(seed, rng.normal(1, 0.5, 2), (0.04, 0.08, 0.14)[seed % 3]) for seed in range(90)]
    assert np.mean([follow_a_person(*one)[1] for one in people]) == pytest.approx(0.9, abs=0.04)


def test_one_filter_is_the_gaussian_posterior_of_all_the_readings_at_once():
    time_s = np.array([0.0, 300, 420, 1300, 1500])
    clues = np.array([[0, 0], [0.05, 0.02], [0.02, 0.08], [-0.04, 0.03], [0.01, 0.1]])
    read = np.array([120.0, 131, 135, 118])
    tracker = Tracker(read[0], 1, [Hypothesis(noise_scale=1, cuff_sd_mmhg=3, prior=1)])
    for i in (1, 2, 3):
        tracker.advance(time_s[i] - time_s[i - 1], clues[i] - clues[i - 1], 0, read[i])
    [[_, middle, high]] = tracker.forecast(time_s[4:] - time_s[3], clues[4:] - clues[3], NOT_BLIND)

    covariance = (
        1
        + model._WANDER_SD**2 * np.minimum.outer(time_s, time_s) / model._WANDER_S
        + model._SWING_SD**2 * np.exp(-np.abs(time_s[:, None] - time_s) / model._SWING_MEMORY_S)
        + model._TRUST_SD**2 * clues @ clues.T
        + np.diag([*(3 / read) ** 2, model._RIPPLE_SD**2])
    )
    prior = np.log(read[0]) + clues.sum(axis=1)
    gain = np.linalg.solve(covariance[:4, :4], covariance[:4, 4])
    mean = prior[4] + gain @ (np.log(read) - prior[:4])
    sd = np.sqrt(covariance[4, 4] - gain @ covariance[:4, 4])
    assert np.log([middle, high]) == pytest.approx(stats.norm.ppf([0.5, 0.95], mean, sd), abs=1e-4)


def test_a_noisy_cuff_is_averaged_where_the_readings_come_often():
    read = 120 + np.random.default_rng(0).normal(0, 5, 200)
    tracker, found = Tracker(read[0], noise=1), []
    for value in read[1:]:
        tracker.advance(60, np.zeros(2), 0, value)
        found.append(tracker.forecast(np.zeros(1), np.zeros((1, 2)), NOT_BLIND)[0, 1])
    assert np.abs(np.array(found) - 120).mean() < 0.8 * np.abs(read - 120).mean()


def test_the_interval_widens_with_time_and_more_so_when_blind():
    elapsed_s, still = np.arange(20, 2000, 20.0), np.zeros((99, 2))
    seeing, blind = (
        np.ptp(Tracker(120, 1).forecast(elapsed_s, still, share * elapsed_s), axis=1)
        for share in (0, 1)
    )
    assert (np.diff(seeing) > 0).all() and (blind > seeing).all()


def test_no_clue_can_double_the_pressure():
    [[_, middle, _]] = Tracker(158, 1).forecast(QUARTER_S, np.array([[3.0, 3.0]]), NOT_BLIND)
    assert 200 < middle < 1.7 * 158


def test_the_percentiles_of_a_mixture():
    weights, means, sds = np.array([0.3, 0.7]), np.array([0, 1.0]), np.array([0.1, 2])
    found = mixture_percentiles(weights, means[:, None], sds[:, None]).ravel()
    below = stats.norm.cdf(found[:, None], means, sds) @ weights
    assert below == pytest.approx([0.05, 0.5, 0.95], abs=1e-3)


def changes_of(pulse, arrival_ms, arrival_sd_ms=100.0, recorded_s=3000.0):
    constants = (np.full(len(pulse), value) for value in (arrival_sd_ms, 600.0, recorded_s))
    return Changes(pulse, arrival_ms, *constants)


def test_the_weights_recover_a_known_system_despite_wild_pairs(monkeypatch):
    monkeypatch.setattr(clue_weights, "_SLOW_KEPT", 1)
    rng = np.random.default_rng(0)
    pulse, arrival_ms = rng.normal(size=(6000, 3)), rng.normal(0, 4, 6000)
    true = np.column_stack([0.05 * pulse[:, 0], -0.03 * pulse[:, 1]])
    true += np.outer(arrival_ms, [-0.004, -0.002])
    seen = true + rng.normal(0, 0.01, true.shape) + 2 * (rng.random((6000, 1)) < 0.05)
    changes = changes_of(pulse, arrival_ms)
    weights = fit_clue_weights(changes, seen, np.ones(6000))
    assert weights.slope == pytest.approx([-0.004, -0.002], abs=0.0005)
    assert np.abs(weights.terms(changes).sum(axis=1) - true).mean() < 0.12 * np.abs(true).mean()


def test_the_arrival_time_alone_counts_only_once_it_has_been_seen_to_vary_for_long():
    weights = ClueWeights(np.ones(1), np.full((1, 2), 0.05), np.ones((3, 2)))

    def change(pulse, **seen):
        changes = changes_of(np.array([[pulse]]), np.array([-10.0]), **seen)
        return weights.terms(changes)[0, 1:, 0].sum()

    assert change(0.0) == pytest.approx(-10 * NOMINAL_SLOPE, rel=0.03)
    assert change(0.0, recorded_s=200) == 0 and change(0.0, arrival_sd_ms=3) < 0.001
    assert change(2.0, recorded_s=200) > 0.04 and change(-2.0, recorded_s=200) == 0
