"""Fiducials and features on pulses made of half cosines, whose answers follow in closed form."""

import numpy as np
import pytest

from cuffless.signals.features import pulse_features, read_pressures
from cuffless.signals.pulses import FS, find_pulses

TIME_S = np.arange(20 * FS) / FS
CYCLE_S = 0.9013  # no multiple of the sampling interval, so that every phase occurs


def pulse_train(knots_s, heights):
    phase = np.interp((TIME_S - 0.5) % CYCLE_S, knots_s, np.arange(len(knots_s)))
    piece = phase.astype(int)
    return np.take(heights, piece) + np.diff(heights)[piece] * np.sin(np.pi / 2 * (phase % 1)) ** 2


def test_a_notched_pulse():
    x = 5 + 2 * pulse_train([0, 0.14, 0.36, 0.48, CYCLE_S], [0, 1, 0.35, 0.5, 0])
    pulses = find_pulses(x)[1:-1]
    start_s = 0.5 + CYCLE_S * np.arange(1, len(pulses) + 1)
    np.testing.assert_allclose(pulses["rise_s"] - start_s, 0.07, atol=0.0005)
    for name, at_s in {"peak_s": 0.14, "notch_s": 0.36, "dicrotic_s": 0.48}.items():
        np.testing.assert_allclose(pulses[name] - start_s, at_s, atol=0.004)
    # The second derivative jumps at this pulse's foot, and is smoothed over two samples.
    np.testing.assert_allclose(pulses["foot_s"] - start_s, 0, atol=2.5 / FS)
    assert pulses["has_notch"].all()
    features = pulse_features(x, pulses).mean()
    assert features["up_time_ms"] == pytest.approx(140, abs=20)
    assert features["systolic_time_ms"] == pytest.approx(360, abs=20)
    assert features["reflection_index"] == pytest.approx(0.5, abs=0.02)
    base = features["level"] - 5
    systolic = 2 * (0.14 * 0.5 + 0.22 * 0.675) - 0.36 * base
    diastolic = 2 * (0.12 * 0.425 + (CYCLE_S - 0.48) * 0.25) - (CYCLE_S - 0.36) * base
    assert features["systolic_volume"] == pytest.approx(systolic, rel=0.01)
    assert features["diastolic_volume"] == pytest.approx(diastolic, rel=0.01)


def test_a_pulse_without_a_notch_uses_its_shoulder():
    x = pulse_train([0, 0.14, 0.36, CYCLE_S], [0, 1, 0.4, 0])
    pulses = find_pulses(x)[1:-1]
    assert not pulses["has_notch"].any()
    np.testing.assert_allclose(pulse_features(x, pulses)["reflection_index"], 0.38, atol=0.03)


def test_pressures_of_a_sinusoid():
    abp = 100 + 20 * np.sin(2 * np.pi * 1.25 * TIME_S)
    rise_s = 0.8 * np.arange(1, 20)
    pressures = read_pressures(abp, rise_s, np.full(19, 0.8))
    np.testing.assert_allclose(pressures, np.tile([120, 80, 100], (19, 1)), atol=0.01)
