"""The experiments between cuff readings: their arithmetic, and their results on real operations."""

import numpy as np
import pandas as pd
import pytest

import cuffless
from cuffless.companion import operations as tracking
from cuffless.data.cohorts.sources import list_source
from cuffless.protocol.cuffs import readings_at


def test_a_reading_is_the_mean_of_the_30_s_before_it():
    time_s = np.arange(0.5, 200)
    beats = pd.DataFrame(
        {"time_s": time_s, "sbp": time_s, "dbp": 1, "map": 2, "abp_ok": time_s < 105}
    )
    assert readings_at(beats, np.array([5.0, 60, 130]))[["time_s", "sbp"]].values.tolist() == [
        [60, 45]
    ]


def test_falls_and_false_alarms_are_counted_by_episode():
    truth, estimate = np.full((2, 360), 120.0)
    truth[10:20] = truth[100:110] = truth[200:202] = 95  # the last is too short to count
    estimate[15:30] = estimate[300:310] = 99
    rows = {
        "time_s": 10 * np.arange(360) + 5,
        "sbp": truth,
        "sbp_estimate": estimate,
        "sbp_last": 120,
    }
    rows = pd.DataFrame(rows | dict.fromkeys(tracking.TRIAL, 0))
    assert tracking.falls(rows, 20, 20) == {"falls": 2, "caught": 1, "false_per_hour": 1}
    assert tracking.falls(rows, 20, 25) == {"falls": 2, "caught": 0, "false_per_hour": 0}


@pytest.fixture(scope="module")
def people(surgery_data):
    return [
        tracking.Operation(entry, *tracking._examine(entry)) for entry in list_source("surgery")
    ]


def test_it_beats_the_last_reading_and_its_intervals_cover(people):
    scores = tracking.score_trials(tracking.trials(people, [5, 15], [0, 5], 5))
    by = ["every_min", "cuff_sd", "target"]
    mae = scores.pivot_table("mae", [*by, "record"], "model")
    pooled = mae.groupby(by).mean().eval("tracker / hold")
    assert pooled[15, 0, "sbp"] <= 0.7 and pooled[15, 0, "dbp"] <= 0.75 and pooled.max() < 1
    assert mae.eval("tracker - hold")[15, 0].max() <= 2
    coverage = scores.groupby(by)["coverage"].mean()
    assert coverage.xs(0, level="cuff_sd").between(0.85, 0.95).all()
    # It takes several readings to find out that a cuff is noisy, and the chapter says so.
    assert coverage.xs(5, level="cuff_sd").between(0.78, 0.95).all()


def test_the_chapter_and_evaluate_give_the_same_figures(people):
    chapter = tracking.score_trials(tracking.trials(people, [15], [0], 5))
    report = cuffless.evaluate(["tracker", "poon"], "surgery", calibration="cuff")
    by = ["model", "record", "seed", "target"]
    both = report.scores.merge(chapter, on=by)
    assert len(both) == 4 * 4 * 5 * 2
    np.testing.assert_allclose(both["mae_x"], both["mae_y"])
