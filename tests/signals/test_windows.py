"""The operations on all windows at once, against a loop over one window at a time."""

import numpy as np
import pytest

from cuffless.signals import _windows as win


@pytest.mark.parametrize("tilted", [False, True])
def test_argmax_between_is_the_argmax_of_each_slice(tilted):
    rng = np.random.default_rng(0)
    x, start = rng.normal(size=200), rng.integers(-10, 200, 300)
    stop, tilt = np.maximum(start, 0) + rng.integers(0, 30, 300), rng.normal(0, 0.1, 300)
    expected = []
    for first, last, slope in zip(np.maximum(start, 0), stop, tilt, strict=True):
        window = x[first : last + 1]
        if tilted:
            window = window + slope * np.arange(len(window))
        expected.append(first + window.argmax())
    assert win.argmax_between(x, start, stop, tilt if tilted else None).tolist() == expected


def test_local_median_is_the_median_of_each_window():
    rng = np.random.default_rng(0)
    time_s, values = np.cumsum(rng.uniform(0.3, 1.5, 100)), rng.normal(size=100)
    values[::7] = np.nan
    expected = [np.nanmedian(values[(time_s >= t - 5) & (time_s <= max(t + 1, 8))]) for t in time_s]
    np.testing.assert_allclose(win.local_median(values, time_s, 5, 1, warm_up_s=8), expected)


def test_likeness_is_pearsons_correlation_with_the_usual_shape():
    usual = np.sin(np.linspace(0, 3, 21))
    rows = np.tile(usual, (30, 1))
    rows[20] = np.random.default_rng(0).normal(size=21)
    expected = [np.corrcoef(row, usual)[0, 1] for row in rows]
    np.testing.assert_allclose(win.likeness(rows, np.arange(30.0)), expected, atol=1e-6)


def test_a_levelled_likeness_ignores_a_tilt():
    rows = np.tile(np.sin(np.linspace(0, 3, 21)), (30, 1))
    rows[20] += np.linspace(0, 5, 21)
    time_s, inside = np.arange(30.0), np.ones(rows.shape, dtype=bool)
    assert win.likeness(rows, time_s, inside)[20] < 0.5
    assert win.likeness(rows, time_s, inside, level=True)[20] == pytest.approx(1)


def test_the_typical_peak_ignores_a_short_artefact():
    x = np.zeros(6000)
    x[::100], x[3050] = 2, 500
    np.testing.assert_allclose(win.typical_peak(x, 100), 2)
