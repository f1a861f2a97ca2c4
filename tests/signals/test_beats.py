from dataclasses import replace

import numpy as np
import pytest

from cuffless.data.recording import Channel, Recording
from cuffless.data.simulate import simulate
from cuffless.signals import beats as beats_module
from cuffless.signals.beats import COLUMNS, find_beats
from cuffless.signals.summary import summarize

SIMULATION = simulate(2, 90)
RECORDING = SIMULATION.recording
BEATS = find_beats(RECORDING)


def changed(kind, change):
    channel = RECORDING.channels[kind]
    return replace(RECORDING, **{kind: replace(channel, values=change(channel.values.copy()))})


def filled(kind, start_s, stop_s, value):
    inside = (RECORDING.ecg.time_s >= start_s) & (RECORDING.ecg.time_s < stop_s)
    return changed(kind, lambda x: np.where(inside, value, x))


def test_pressures_match_the_truth():
    assert len(BEATS) == len(SIMULATION.beats) and BEATS["usable"].mean() > 0.95
    error = (BEATS[["sbp", "dbp"]] - SIMULATION.beats[["sbp", "dbp"]])[BEATS["usable"]]
    assert error.abs().mean().max() < 1


@pytest.mark.parametrize(
    ("kind", "factor"), [("ecg", -1), ("ecg", 1000), ("ppg", -1), ("ppg", 4e6)]
)
def test_sign_and_unit_change_no_time(kind, factor):
    beats = find_beats(changed(kind, lambda x: factor * x))
    times = ["time_s", "ppg_peak_s", "arrival_ms", "up_time_ms"]
    np.testing.assert_allclose(beats[times], BEATS[times], atol=1e-5)


@pytest.mark.parametrize("kind", ["ecg", "ppg", "abp"])
def test_one_missing_sample_costs_a_beat_or_two_at_most(kind):
    beats = find_beats(filled(kind, 40, 40.001, np.nan))
    assert len(beats) == len(BEATS) and beats["usable"].sum() >= BEATS["usable"].sum() - 2


@pytest.mark.parametrize(
    ("kind", "value", "reason"),
    [
        ("ecg", np.nan, "ECG missing"),
        ("ecg", 0.0, "ECG missing"),
        ("ppg", np.nan, "PPG missing"),
        ("ppg", 2.0, "PPG flat or clipped"),
        ("abp", np.nan, "ABP missing"),
        ("abp", 300.0, "ABP flat or clipped"),
    ],
)
def test_a_bad_stretch_is_dropped_with_its_reason_and_spares_the_rest(kind, value, reason):
    beats = find_beats(filled(kind, 30, 60, value))
    assert set(beats.loc[beats["time_s"].between(32, 58), "reason"]) == {reason}
    assert beats.loc[~beats["time_s"].between(27, 63), "usable"].mean() > 0.93


def test_clipped_peaks_are_dropped():
    beats = find_beats(changed("ppg", lambda x: np.minimum(x, np.quantile(x, 0.7))))
    assert beats["reason"].mode()[0] == "PPG flat or clipped"


@pytest.mark.parametrize("samples", [1, 5, 200, 5000])
@pytest.mark.parametrize("content", ["flat", "missing", "noise"])
def test_no_beats_at_all_is_no_error(content, samples):
    noise = np.random.default_rng(0).normal(size=(3, samples))
    values = {"flat": 0 * noise, "missing": np.nan * noise, "noise": noise}[content]
    recording = Recording("r", *(Channel("x", 125, row) for row in values))
    assert set(COLUMNS) <= set(find_beats(recording))
    summary = summarize(recording)
    assert summary["usable_beats"] == 0 and summary["warnings"]
    assert summary["sbp"] is summary["arrival_ms"] is None


@pytest.mark.parametrize("absent", [["ecg"], ["ppg"], ["abp"], ["ecg", "ppg"], ["ppg", "abp"]])
def test_the_channels_that_are_there_give_their_values(absent):
    summary = summarize(replace(RECORDING.between(0, 10), **dict.fromkeys(absent)))
    truth = SIMULATION.beats[SIMULATION.beats["time_s"] < 10]
    assert summary["heart_rate"] == pytest.approx(60 / truth["time_s"].diff().median(), abs=2)
    sbp = None if "abp" in absent else pytest.approx(truth["sbp"].median(), abs=2)
    assert summary["sbp"] == sbp
    assert (summary["arrival_ms"] is None) == bool({"ecg", "ppg"} & set(absent))


def test_pieces_join_without_a_lost_or_doubled_beat(monkeypatch):
    monkeypatch.setattr(beats_module, "PIECE_S", 20.0)
    columns = ["time_s", "arrival_ms", "sbp"]
    np.testing.assert_allclose(find_beats(RECORDING)[columns], BEATS[columns], atol=1e-3)
