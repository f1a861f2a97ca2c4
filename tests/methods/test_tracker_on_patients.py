"""``tracker`` on real people: its figures, its fitted numbers, and planted faults."""

from dataclasses import replace

import numpy as np
import pytest

import cuffless
from cuffless.data.cohorts.sources import list_source
from cuffless.methods import tracker_training
from cuffless.methods.tracker_numbers import EVERYONE, numbers_without
from cuffless.protocol.cuffs import readings_at

#: The true change in the minutes around a fault is lost with it: up to 10 ms, at 1 % per ms.
LOST_MMHG = 14


def figures(report):
    """Give the errors by record and target, and the skill and coverage with each subject once."""
    scores = report.scores[report.scores["target"] != "map"]
    mae = scores.pivot_table("mae", ["target", "subject", "record"], "model")
    by_subject = mae.groupby(["target", "subject"]).mean().groupby("target").mean()
    covered = scores[scores["model"] == "tracker"].groupby(["target", "subject"])["coverage"].mean()
    return mae, by_subject["tracker"] / by_subject["hold"], covered.groupby("target").mean()


@pytest.mark.parametrize(("data", "sbp", "dbp"), [("uci", 0.88, 0.90), ("surgery", 0.70, 0.75)])
def test_it_beats_the_last_reading_in_people_left_out(uci_data, surgery_data, data, sbp, dbp):
    mae, skill, coverage = figures(cuffless.evaluate("tracker", data, calibration="cuff"))
    assert skill["sbp"] <= sbp and skill["dbp"] <= dbp
    assert (mae["tracker"] - mae["hold"]).max() <= 10
    assert coverage.between(0.85, 0.95).all()


def test_the_shipped_numbers_are_what_the_command_writes(uci_data, surgery_data):
    for name, learned in tracker_training.learn().items():
        shipped = numbers_without(None if name == EVERYONE else learned.left_out[0])
        assert shipped.left_out == learned.left_out, "run `make tracker`"
        assert shipped.noise == pytest.approx(learned.noise, rel=0.02), "run `make tracker`"
        assert shipped.weights.pulse == pytest.approx(learned.weights.pulse, abs=3e-4)
        assert shipped.weights.factors == pytest.approx(learned.weights.factors, abs=0.03)


def test_everyone_it_learned_from_has_numbers_that_left_them_out(uci_data, surgery_data):
    for entry in (*list_source("uci"), *list_source("surgery")):
        assert entry.subject in numbers_without(entry.subject).left_out


@pytest.fixture(scope="module")
def operation(surgery_data):
    [entry] = [one for one in list_source("surgery") if one.name == "case_05"]
    recording = entry.read().between(0, 3700)
    readings = readings_at(cuffless.find_beats(recording), np.arange(40, 3700, 900.0))
    return recording, readings, cuffless.estimate(recording, cuff=readings)


def largest_effect(operation, start_s, stop_s=np.inf, step_ms=0, gain=1):
    """Delay and scale the PPG for a while, and give the largest change of the estimated SBP."""
    recording, readings, usual = operation
    ppg = recording.ppg
    changed = gain * np.roll(ppg.values, round(step_ms * ppg.fs / 1000))
    values = np.where((ppg.time_s >= start_s) & (ppg.time_s < stop_s), changed, ppg.values)
    found = cuffless.estimate(replace(recording, ppg=replace(ppg, values=values)), cuff=readings)
    return np.nanmax(
        np.abs(found["sbp"] - np.interp(found["time_s"], usual["time_s"], usual["sbp"]))
    )


@pytest.mark.parametrize("at_s", [1920, 3000])
@pytest.mark.parametrize("step_ms", [-100, -60, -40, -30, 30, 40, 70, 100])
def test_a_step_in_the_delay_is_no_pressure(operation, at_s, step_ms):
    assert largest_effect(operation, at_s, step_ms=step_ms) < LOST_MMHG


@pytest.mark.parametrize("lasts_s", [20, 300])
def test_nor_is_one_that_returns(operation, lasts_s):
    assert largest_effect(operation, 2200, 2200 + lasts_s, step_ms=60) < LOST_MMHG


@pytest.mark.parametrize(("step_ms", "gain"), [(30, 0.4), (-20, 2.5), (0, 0.3), (50, 1.4)])
def test_nor_a_sensor_on_another_finger(operation, step_ms, gain):
    assert largest_effect(operation, 2200, step_ms=step_ms, gain=gain) < LOST_MMHG


def test_a_record_with_a_real_cuff_and_much_rejected_signal(samples):
    recording = cuffless.read_record(samples / "cuff" / "85594648_0001")
    found = cuffless.estimate(recording, cuff=samples / "cuff" / "readings.csv")
    check = found.attrs["check"]
    assert len(check["readings"]["time_s"]) == 14 and check["sbp_last_mae"] == 12.5
    # It does worse than the last reading here, and has to say so.
    assert 1 < check["sbp_mae"] / check["sbp_last_mae"] < 1.2
    assert "worse than the last reading" in found.attrs["warnings"][-1]
    too_high = found[found["sbp"] > 140]
    assert len(too_high) < 0.01 * len(found) and (too_high["reason"] == "").mean() > 0.3
