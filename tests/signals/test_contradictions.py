"""False beats, planted in a simulated ECG, and real ones that resemble them."""

import numpy as np
import pytest

from cuffless import Recording, find_beats, simulate
from cuffless.signals.ecg import find_r_peaks
from cuffless.signals.quality import CONTRADICTED
from cuffless.signals.summary import summarize

FS = 125
TRUTH = simulate(0, 120, heart_rate=80)
ECG, PPG = TRUTH.recording.ecg.values, TRUTH.recording.ppg.values
TIME_S, R_S = TRUTH.recording.ecg.time_s, TRUTH.beats["time_s"].to_numpy()
HEIGHT = np.median(np.interp(R_S, TIME_S, ECG)) - np.median(ECG)


def waves(at_s, width_s, height=1.0):
    return height * np.exp(-(((TIME_S[:, None] - at_s) / width_s) ** 2)).sum(axis=1)


def with_jolts(seed):
    rng = np.random.default_rng(seed)
    since_s = np.clip(TIME_S[:, None] - rng.uniform(0, 120, 90), 0, None)
    sizes = rng.choice([-1, 1], 90) * rng.uniform(1, 3, 90) * HEIGHT
    jolts = (np.exp(-since_s / 0.2) - np.exp(-since_s / 0.015)) @ sizes
    return Recording.from_arrays(FS, ecg=ECG + jolts, ppg=PPG)


@pytest.mark.parametrize("seed", range(3))
def test_jolts_of_an_electrode_do_not_pass_the_gate(seed):
    beats = find_beats(with_jolts(seed))
    usable = beats[beats["usable"]]
    assert np.abs(usable["time_s"].to_numpy()[:, None] - R_S).min(axis=1).max() < 0.08
    assert (usable["heart_rate"] > 120).sum() <= 1
    assert len(usable) > 0.75 * len(R_S)
    assert "ECG and the PPG disagree" in " ".join(summarize(with_jolts(seed))["warnings"])


def test_a_false_beat_leaves_its_neighbours_as_they_were():
    clean = find_beats(Recording.from_arrays(FS, ecg=ECG, ppg=PPG))
    ecg = ECG - waves(R_S[50] + 0.38, 0.02, 1.5 * HEIGHT)
    beats = find_beats(Recording.from_arrays(FS, ecg=ecg, ppg=PPG))
    assert beats.at[51, "reason"] == CONTRADICTED and not beats["ectopic"].any()
    others = beats.drop(index=51)
    np.testing.assert_allclose(others["heart_rate"], clean["heart_rate"], atol=0.5)
    np.testing.assert_array_equal(others["usable"], clean["usable"])


def test_a_bigeminy_whose_early_beats_have_no_pulse_is_real():
    normal_s = np.arange(0.5, 119, 1.4)
    ecg = waves(normal_s, 0.015) - waves(normal_s + 0.48, 0.04, 1.5)
    beats = find_beats(Recording.from_arrays(FS, ecg=ecg, ppg=waves(normal_s + 0.4, 0.12)))
    assert len(beats) == 2 * len(normal_s)
    assert not (beats["reason"] == CONTRADICTED).any()


@pytest.mark.parametrize("sensors", [{}, {"ppg": PPG}], ids=["ECG alone", "with a PPG"])
@pytest.mark.parametrize(("width_s", "height"), [(0.03, 1), (0.04, 2), (0.04, 3)])
def test_a_peaked_t_wave_is_no_beat(width_s, height, sensors):
    ecg = ECG + waves(R_S + 0.26, width_s, height * HEIGHT)
    beats = find_beats(Recording.from_arrays(FS, ecg=ecg, **sensors))
    np.testing.assert_allclose(beats["time_s"], R_S, atol=0.01)


def test_the_mark_stays_on_one_wave_of_a_complex():
    depths = np.random.default_rng(0).uniform(1.5, 4, len(R_S))
    s_waves = sum(waves([r_s + 0.04], 0.02, depth) for r_s, depth in zip(R_S, depths, strict=True))
    found_s = find_r_peaks(waves(R_S, 0.012) - s_waves, FS)["time_s"]
    assert np.ptp(found_s - R_S) < 0.01


@pytest.mark.parametrize("rate", [45, 60, 90, 150])
def test_a_sinusoidal_ppg_is_no_hum(rate):
    ppg = np.sin(2 * np.pi * rate / 60 * TIME_S)
    summary = summarize(Recording.from_arrays(FS, ppg=ppg))
    assert summary["beats"] == pytest.approx(2 * rate, abs=1)
    assert summary["heart_rate"] == pytest.approx(rate, abs=1)


def test_four_clean_seconds_give_a_heart_rate():
    true_rate = 60 / np.median(np.diff(R_S[(R_S > 20) & (R_S < 24)]))
    summary = summarize(Recording.from_arrays(25, ppg=PPG[20 * FS : 24 * FS : 5]))
    assert summary["heart_rate"] == pytest.approx(true_rate, abs=2)
    assert "amid poor signal" not in summary["dropped"]
