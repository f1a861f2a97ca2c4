"""The pairing of pulses with beats, in rhythms that do and do not prove it."""

import numpy as np
import pytest

from cuffless import Recording, find_beats
from cuffless.data.read import read_record
from cuffless.signals.beats import sensor_beats
from cuffless.signals.delay import follow_delay

WITHIN_S = (0.12, 1.5)


def recording_of(beats_s, pulses_s):
    time_s = np.arange(0, beats_s[-1] + 0.3, 1 / 125)[:, None]
    ecg = np.exp(-(((time_s - beats_s) / 0.015) ** 2)).sum(axis=1)
    since_s = np.clip(time_s - pulses_s + 0.04, 0, None)
    ppg = (since_s**2 * np.exp(-since_s / 0.06)).sum(axis=1)
    return Recording.from_arrays(125, ecg=ecg, ppg=ppg)


def breathing(n_beats, cycle_s, delay_s, from_beat=0, swing_s=0.004):
    """Give beats and pulses whose delay, from some beat on, is steadier from the beat before."""
    swings_s = swing_s * np.sin(np.arange(n_beats) * 1.3) * (np.arange(n_beats) >= from_beat)
    beats_s = np.cumsum(cycle_s + swings_s)
    return beats_s, beats_s + delay_s - swings_s


def test_breathing_does_not_prove_an_implausible_delay():
    delay_s, _ = follow_delay(*breathing(130, 0.94, 0.51, swing_s=0.006), WITHIN_S)
    np.testing.assert_allclose(delay_s, 0.51, atol=0.03)


def test_an_irregular_rhythm_proves_an_implausible_delay():
    beats_s = np.cumsum(np.random.default_rng(0).normal(0.9, 0.04, 130))
    delay_s, settled = follow_delay(beats_s, beats_s + 1.43, WITHIN_S)
    np.testing.assert_allclose(delay_s, 1.43, atol=0.03)
    assert settled.all()


def test_weak_evidence_does_not_change_the_pairing():
    delay_s, settled = follow_delay(*breathing(800, 0.6, 0.55, 100, swing_s=0.003), WITHIN_S)
    np.testing.assert_allclose(delay_s, 0.55, atol=0.03)
    assert not settled.any()


def test_a_second_pass_starts_from_the_likeliest_delay():
    recording = recording_of(*breathing(400, 0.6, 0.55, 100, swing_s=0.0035))
    first = sensor_beats(recording)
    assert first["arrival_ms"].max() < 600
    assert sensor_beats(recording, like=first)["arrival_ms"].min() > 1100
    assert find_beats(recording, like=find_beats(recording))["arrival_ms"].max() < 600


def test_a_late_decision_is_marked_where_the_arrival_time_moves():
    irregular_s = np.random.default_rng(0).normal(0.6, 0.04, 100)
    beats_s = np.cumsum(np.append(np.full(100, 0.6), irregular_s))
    beats = find_beats(recording_of(beats_s, beats_s + 1.1))
    [change] = np.flatnonzero(beats["paired_anew"])
    assert beats["arrival_ms"][:change].max() < 750
    np.testing.assert_allclose(beats["arrival_ms"][change:].dropna(), 1100, atol=20)


def test_a_step_of_the_monitor_is_no_new_pairing():
    beats_s = np.cumsum(np.random.default_rng(0).normal(0.8, 0.03, 150))
    beats = find_beats(recording_of(beats_s, beats_s + np.where(beats_s < 60, 0.3, 0.6)))
    assert beats["arrival_ms"].tail(50).median() == pytest.approx(600, abs=20)
    assert not beats["paired_anew"].any()


def test_a_very_regular_operation_is_paired_plausibly(surgery_data):
    recording = read_record(surgery_data / "queensland/osoba_26/140min - 150min.csv")
    beats = find_beats(recording.between(0, 120))
    assert beats.loc[beats["sensors_ok"], "arrival_ms"].between(440, 600).all()
