"""The course of the arrival time, on made-up beats whose true course is known."""

import numpy as np
import pandas as pd
import pytest

from cuffless.signals.arrival import CELL_S, arrival_course

TIME_S = np.arange(0, 3000, 0.8)
TRUE_MS = 500 + 15 * np.sin(2 * np.pi * TIME_S / 1100)
NOISE_MS = np.random.default_rng(0).normal(0, 6, len(TIME_S))
#: The true change between the levels to each side of a step is lost with it, and is at most this.
#: A step that returns may lose it twice for a while.
DRIFT_MS = 10
CELLS_S = np.arange(0, 3000, CELL_S)


def course_of(added_ms, sound=True, heart_rate=75, break_s=-1):
    arrival_ms = TRUE_MS + NOISE_MS + added_ms
    beats = {"time_s": TIME_S, "arrival_ms": arrival_ms, "heart_rate": heart_rate, "sound": sound}
    return arrival_course(pd.DataFrame(beats).query("sound"), breaks=break_s == CELLS_S)


def miss_ms(added_ms, column="steady", **options):
    """How far a column is from what it would be with nothing added."""
    return (course_of(added_ms, **options)[column] - course_of(0)[column]).loc[600:]


def test_the_smooth_course_follows_a_slow_change():
    smooth = course_of(0)["smooth"].loc[100:]
    lag_s = 20  # of its 80 s, 60 lie before the cell's start
    assert np.abs(smooth - np.interp(smooth.index - lag_s, TIME_S, TRUE_MS)).max() < 2.5


@pytest.mark.parametrize("period_s", [60, 80, 103])
def test_a_sawtooth_is_no_step_and_little_of_it_is_left(period_s):
    sawtooth = 30 * (TIME_S / period_s % 1 - 0.5)
    assert not course_of(sawtooth)["step"].any()
    assert miss_ms(sawtooth, "smooth").std() < 0.4 * miss_ms(sawtooth, "measured").std()


@pytest.mark.parametrize("step_ms", [-300, -100, -60, -35, 35, 45, 70, 100, 800])
@pytest.mark.parametrize("lasts_s", [20, 45, 200, 1000])
def test_a_step_is_taken_out_and_its_return_leaves_nothing(step_ms, lasts_s):
    miss = miss_ms(step_ms * ((TIME_S > 1002) & (1002 + lasts_s > TIME_S)), "smooth")
    assert miss.abs().max() < 2 * DRIFT_MS and abs(miss.loc[2300:].mean()) < 0.5


@pytest.mark.parametrize("change_ms", [-60, 60])
def test_a_change_that_takes_a_minute_is_the_hearts(change_ms):
    miss = miss_ms(change_ms * np.clip((TIME_S - 1000) / 60, 0, 1), "smooth")
    assert miss.loc[1300:].mean() == pytest.approx(change_ms, abs=1)


def test_a_quick_change_is_the_hearts_if_its_rate_moves_with_it():
    later = TIME_S > 1000
    with_rate = miss_ms(-38 * later, heart_rate=np.where(later, 95, 75))
    assert with_rate.loc[1300:].mean() == pytest.approx(-38, abs=1)
    assert abs(miss_ms(-38 * later).loc[1300:].mean()) < DRIFT_MS


def test_at_a_known_break_even_a_small_change_is_taken_out():
    added_ms = 20 * (TIME_S > 1375)
    assert miss_ms(added_ms).loc[1600:].mean() == pytest.approx(20, abs=1)
    assert abs(miss_ms(added_ms, break_s=1375).loc[1600:].mean()) < 3


def test_a_true_change_across_a_gap_is_kept():
    miss = miss_ms(70 * (TIME_S > 1500), sound=np.abs(TIME_S - 1500) > 200)
    assert miss.loc[2000:].mean() == pytest.approx(70, abs=2) and miss.loc[1320:1680].isna().all()


def test_a_jolt_just_before_a_gap_does_not_make_that_change_a_step():
    added_ms = -40 * (np.abs(TIME_S - 1292) < 8) - 70 * (TIME_S > 1500)
    miss = miss_ms(added_ms, sound=np.abs(TIME_S - 1500) > 200)
    assert miss.loc[2000:].mean() < -25


def test_a_cuff_on_the_same_arm_is_no_fall_of_pressure():
    since_s = TIME_S % 300
    late_ms = np.where((since_s >= 20) & (since_s < 35), 45, 0)
    assert miss_ms(late_ms, "measured").max() > 40
    assert np.ptp(miss_ms(late_ms, "smooth", sound=since_s >= 20)) < 8
