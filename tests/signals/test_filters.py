import numpy as np
import pytest

from cuffless.signals.filters import low_pass, moving_mean, remove_mains, remove_wander, resample


def tone(hz, fs):
    return np.sin(2 * np.pi * hz * np.arange(40 * fs) / fs)


@pytest.mark.parametrize("fs", [250, 360, 1000])
@pytest.mark.parametrize(
    ("function", "kept_hz", "removed_hz"),
    [(remove_wander, 8, 0.1), (remove_mains, 10, 50), (low_pass, 10, 90)],
)
def test_a_filter_keeps_its_band_without_delay(function, kept_hz, removed_hz, fs):
    filtered = function(tone(kept_hz, fs) + tone(removed_hz, fs), fs)
    middle = slice(10 * fs, 30 * fs)
    np.testing.assert_allclose(filtered[middle], tone(kept_hz, fs)[middle], atol=0.01)


def test_the_moving_mean_is_three_samples_at_125_hz():
    x = np.random.default_rng(0).normal(size=50)
    np.testing.assert_allclose(moving_mean(x, 125)[1:-1], (x[:-2] + x[1:-1] + x[2:]) / 3)


@pytest.mark.parametrize("function", [moving_mean, remove_wander, remove_mains, low_pass])
def test_one_missing_sample_stays_one(function):
    x = tone(1, 250)
    x[700] = np.nan
    assert np.flatnonzero(np.isnan(function(x, 250))).tolist() == [700]


@pytest.mark.parametrize("function", [remove_mains, low_pass])
def test_a_frequency_above_nyquist_changes_nothing(function):
    np.testing.assert_array_equal(function(tone(3, 60), 60), tone(3, 60))


@pytest.mark.parametrize("fs", [40, 250, 360, 2000])
def test_resampling_keeps_time(fs):
    np.testing.assert_allclose(
        resample(tone(2, fs), fs, 125)[100:4000], tone(2, 125)[100:4000], atol=1e-3
    )
