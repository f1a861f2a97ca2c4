from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from cuffless.companion.papers.paper_b.correlation import pulse_timing, spearman_by_lag
from cuffless.companion.study import open_study
from cuffless.data.cohorts.entry import Entry
from cuffless.data.read import read_record
from cuffless.data.recording import Recording
from cuffless.data.simulate import simulate
from cuffless.jobs.workers import running
from cuffless.methods.sequences import runs_of
from cuffless.methods.waveforms import beat_pressures, network_data
from cuffless.protocol.cohort import Gate
from cuffless.protocol.scoring import Estimate, measured_waveform, score_estimates
from cuffless.protocol.split import pressures_of, split


def test_the_cut_is_70_10_20_in_time(cases):
    spans = cases[0].beats.groupby("span")["time_s"]
    assert spans.max()["train"] < 105 <= spans.min()["validation"]
    assert spans.max()["validation"] < 120 <= spans.min()["test"]


def test_an_offset_scores_as_itself_beside_both_baselines(cases):
    case = cases[0]
    scores = score_estimates([Estimate(case, "blr", "ppg", pressures_of(case.beats) + 2)])
    sbp = scores[scores["target"] == "sbp"].set_index("model")
    test, calibration = case.usable("test")["sbp"], case.calibration["sbp"]
    assert sbp["mae"].to_dict() == pytest.approx(
        {
            "hold": (test - calibration.tail(30).mean()).abs().mean(),
            "mean": (test - calibration.mean()).abs().mean(),
            "blr": 2,
        }
    )
    assert set(sbp["n"]) == {len(test)}


def test_a_failed_or_diverged_fit_is_counted_and_stays_in_the_table(cases):
    shape = (len(cases[0].beats), 3)
    failed = Estimate(cases[0], "a", "ppg", np.full(shape, np.nan), notes={"failure": "why"})
    scores = score_estimates([failed, Estimate(cases[0], "b", "ppg", np.full(shape, 900.0))])
    sbp = scores[scores["target"] == "sbp"].set_index("model")
    assert sbp["status"].tolist() == ["ok", "ok", "failed", "diverged"]
    assert sbp.loc["a", "mae"] == sbp.loc["hold", "mae"] and sbp.loc["a", "answered"] == 0
    assert sbp.loc["b", "mae"] > 700


def test_a_perfect_waveform_gives_the_measured_pressures(cases):
    for case in cases:
        pressures = beat_pressures(case, measured_waveform(case))
        scores = score_estimates([Estimate(case, "nnoe", "ppg", pressures)])
        assert scores.loc[scores["model"] == "nnoe", "mae"].max() < 0.2


def test_runs_stop_at_a_cut_and_at_a_long_gap():
    recording = simulate(0, 150).recording
    recording.ppg.values[50 * 125 : 62 * 125] = np.nan
    runs = runs_of(split(recording), "train", "validation", "test")
    np.testing.assert_allclose([run["time_s"].iloc[0] for run in runs], [0, 62, 105, 120], atol=2)


def test_a_long_gap_does_not_count_towards_the_cuts_and_no_length_is_cut_off():
    recording = simulate(0, 300).recording
    longer = {
        k: np.insert(c.values, 125 * 100, np.full(125 * 2400, np.nan))
        for k, c in recording.channels.items()
    }
    [case] = gate([Recording.from_arrays(125, **longer)]).cases
    assert (case.train_end_s, case.calibration_end_s) == (2400 + 210, 2400 + 240)


def gate(recordings, *entries):
    listed = [Entry(r.name, r.subject, partial(replace, r)) for r in recordings]
    with running(1, cached=False):
        return Gate([*entries, *listed]).cohort()


def test_the_gate_gives_each_refused_record_its_reason():
    good, flat, short, bare = (
        simulate(seed, 45 if seed == 2 else 150).recording for seed in range(4)
    )
    flat.abp.values[100 * 125 :] = 80
    broken = Entry("broken", "broken", partial(read_record, "no such file"))
    cohort = gate([good, flat, short, replace(bare, ppg=None)], broken)
    assert [case.name for case in cohort.cases] == [good.name]
    reasons = ["unreadable", "", "too few usable beats", "too few usable beats", "no PPG"]
    assert cohort.flow["reason"].tolist() == reasons
    assert cohort.flow["detail"][2] == "ABP flat or clipped"


def test_a_delayed_monotone_copy_correlates_fully_at_its_lag():
    recording = simulate(0, 150).recording
    copy = replace(recording.ppg, values=np.roll(recording.abp.values, 30) ** 1.1)
    case = split(replace(recording, ppg=copy))
    [curve] = (row for _, row in spearman_by_lag([case], "ppg", 0.4).iterrows())
    assert curve.idxmax() == pytest.approx(0.24) and curve.max() > 0.999
    timing = pulse_timing([case]).iloc[0]
    assert timing["lag_ms"] == pytest.approx(240, abs=3)
    assert timing["ppg_up_ms"] == pytest.approx(timing["abp_up_ms"], abs=1)


def test_the_gate_keeps_as_many_icu_records_as_paper_b_had(icu_data):
    cohort = open_study("icu").cohort
    assert len(cohort.flow) == 132 and len(cohort.cases) >= 29


def test_one_bad_record_with_an_ecg_does_not_refuse_those_without():
    bad, good = simulate(0, 20).recording, replace(simulate(1, 150).recording, ecg=None)
    cohort = gate([bad, good])
    assert cohort.sensors == ("ppg",) and [case.name for case in cohort.cases] == [good.name]


def test_a_short_training_window_reaches_back_over_a_gap():
    recording = simulate(0, 300).recording
    recording.abp.values[170 * 125 : 210 * 125] = np.nan
    _, target, train, _ = network_data(split(recording), "ppg", training_s=30)
    assert np.isfinite(target[train]).sum() == 30 * 125


def test_a_poor_span_costs_its_beats_and_only_mostly_artefact_the_record():
    def spoiled(seed, share, value):
        recording = simulate(seed, 600).recording
        span = slice(0, round(share * 600 * 125))
        recording.ppg.values[span] = np.random.default_rng(0).normal(value, 0.3, span.stop)
        return recording

    cohort = gate([spoiled(0, 0.4, 2), spoiled(1, 0.52, np.nan), spoiled(3, 0.52, 2)])
    assert cohort.flow["reason"].tolist() == ["", "", "mostly artefact"]
    assert 239 < cohort.cases[0].calibration["time_s"].min() < 245
