"""Each rule around the detector, on a lead drawn from Gaussian waves at known times."""

import numpy as np
import pytest

from cuffless.signals._false_beats import drop_noise, drop_p_and_t_waves
from cuffless.signals._lead import prepare
from cuffless.signals._missed_beats import find_missed_beats
from cuffless.signals.ecg import find_r_peaks

FS = 250
TIME_S = np.arange(30 * FS) / FS
BEATS_S = np.arange(0.6, 30, 1.0)
NOISE = np.random.default_rng(0).normal(0, 0.003, len(TIME_S))


def waves(at_s, width_s=0.015, height=1.0):
    return height * np.exp(-(((TIME_S[:, None] - at_s) / width_s) ** 2)).sum(axis=1)


def indices(*times_s):
    return np.sort(np.rint(np.hstack(times_s) * FS).astype(np.intp))


@pytest.mark.parametrize("delay_s", [-0.24, 0.1, 0.3], ids=["P wave", "same complex", "T wave"])
def test_a_blunt_wave_beside_each_beat_is_dropped(delay_s):
    lead = prepare(waves(BEATS_S) + waves(BEATS_S + delay_s, 0.04, 0.5) + NOISE, FS)
    kept = drop_p_and_t_waves(lead, indices(BEATS_S, BEATS_S + delay_s))
    np.testing.assert_array_equal(kept, indices(BEATS_S))


def test_a_blunt_early_beat_is_told_from_a_t_wave_by_the_pause_after_it():
    normal_s, early_s = np.delete(BEATS_S, 15), BEATS_S[14] + 0.32
    lead = prepare(waves(normal_s) + waves(early_s, 0.04, 0.5) + NOISE, FS)
    peaks = indices(normal_s, early_s)
    np.testing.assert_array_equal(drop_p_and_t_waves(lead, peaks), peaks)


@pytest.mark.parametrize(("height", "dropped"), [(0.3, 1), (1.0, 0)])
def test_a_detection_midway_between_two_beats_is_noise_only_if_it_is_weak(height, dropped):
    extra_s = BEATS_S[14] + 0.5
    lead = prepare(waves(BEATS_S) + waves(extra_s, height=height) + NOISE, FS)
    peaks = indices(BEATS_S, extra_s)
    kept = drop_noise(lead, peaks)
    assert len(kept) == len(peaks) - dropped and set(indices(BEATS_S)) <= set(kept)


@pytest.mark.parametrize("t_height", [0.4, 0.8])
@pytest.mark.parametrize(("width_s", "height"), [(0.05, 1.2), (0.015, 0.2)], ids=["wide", "small"])
def test_the_search_finds_a_missed_beat_and_no_t_wave(width_s, height, t_height):
    known_s = np.delete(BEATS_S, 15)
    ecg = waves(known_s) + waves(known_s + 0.34, 0.05, t_height)
    ecg += waves(BEATS_S[15], width_s, height)
    found = find_missed_beats(prepare(ecg + NOISE, FS), indices(known_s))
    assert found / FS == pytest.approx([BEATS_S[15]], abs=0.01)


def test_a_pause_is_left_empty():
    beats_s = np.delete(BEATS_S, [15, 16, 17])
    found_s = find_r_peaks(waves(beats_s) + NOISE, FS)["time_s"]
    np.testing.assert_allclose(found_s, beats_s, atol=0.002)


@pytest.mark.parametrize("gain", [-1, 1e-6, -1e4])
def test_neither_the_sign_nor_the_unit_moves_a_peak(gain):
    ecg = waves(BEATS_S) + waves(BEATS_S + 0.3, 0.05, 0.4) + NOISE
    found_s = find_r_peaks(gain * ecg, FS)["time_s"]
    np.testing.assert_allclose(found_s, BEATS_S, atol=0.002)
    np.testing.assert_allclose(found_s, find_r_peaks(ecg, FS)["time_s"], atol=1e-9)
