"""The linear rival of the waveform networks."""

import numpy as np
import pytest
from scipy import signal

from cuffless.models.waveform_ridge import WaveformRidge


def test_it_recovers_a_known_filter_of_two_sensors_across_gaps():
    rng = np.random.default_rng(0)
    u = rng.normal([3, -1], [2, 0.1], (3000, 2))
    true = 90 + signal.lfilter([0, 2, -1], 1, u[:, 0]) + signal.lfilter([30, 0, 0, 10], 1, u[:, 1])
    y, seen = true + rng.normal(0, 0.2, 3000), u.copy()
    y[300:400], seen[700:720, 1] = np.nan, np.nan
    model = WaveformRidge(window=6).fit(seen[:2000], y[:2000], (u[2000:2500], y[2000:2500]))
    found = model.predict(u)
    assert np.isnan(found[:5]).all() and found[5:] == pytest.approx(true[5:], abs=0.15)


def test_from_noise_it_learns_little_more_than_the_mean():
    rng = np.random.default_rng(0)
    u, y = rng.normal(size=(1500, 1)), rng.normal(100, 10, 1500)
    found = WaveformRidge(window=100).fit(u[:500], y[:500], (u[500:1000], y[500:1000])).predict(u)
    assert found[1000:].std() < 3  # least squares would give about 5.7


def test_too_little_pressure_is_refused():
    u, y = np.random.default_rng(0).normal(size=(300, 1)), np.full(300, np.nan)
    with pytest.raises(ValueError, match="too few samples"):
        WaveformRidge().fit(u, y, (u, y))
