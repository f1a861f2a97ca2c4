"""Fiducial points of pulses made of Gaussian waves, whose derivatives are known in closed form."""

import numpy as np
import pytest

from cuffless.signals.pulses import FS, find_pulses
from cuffless.signals.upstrokes import find_upstrokes

TIME_S = np.arange(20 * FS) / FS
PEAKS_S = 0.5 + 0.903 * np.arange(21)  # each falls elsewhere between two samples
SD_S = 0.05


def waves(at_s):
    return np.exp(-0.5 * ((TIME_S[:, None] - at_s) / SD_S) ** 2).sum(axis=1)


@pytest.mark.parametrize(("column", "sds"), [("foot_s", -(3**0.5)), ("rise_s", -1), ("peak_s", 0)])
def test_the_upstroke_is_marked_at_the_extrema_of_the_derivatives(column, sds):
    pulses = find_pulses(waves(PEAKS_S))
    np.testing.assert_allclose(pulses[column], PEAKS_S + sds * SD_S, atol=0.25 / FS)


def test_a_second_wave_is_a_dicrotic_peak_and_no_pulse():
    smooth = waves(PEAKS_S) + 0.4 * waves(PEAKS_S + 0.25)
    sure, weak = find_upstrokes(smooth, FS)
    np.testing.assert_allclose(sure / FS, PEAKS_S - SD_S, atol=1 / FS)
    np.testing.assert_allclose(weak / FS, PEAKS_S + 0.25 - SD_S, atol=1 / FS)

    after_s = np.linspace(0, 0.25, 2501)
    first, second = (np.exp(-0.5 * ((after_s - at_s) / SD_S) ** 2) for at_s in (0, 0.25))
    dip_s = after_s[np.argmin(first + 0.4 * second)]
    pulses = find_pulses(smooth)
    assert pulses["has_notch"].all()
    np.testing.assert_allclose(pulses["notch_s"], PEAKS_S + dip_s, atol=0.25 / FS)
    np.testing.assert_allclose(pulses["dicrotic_s"], PEAKS_S + 0.25, atol=0.25 / FS)
