import numpy as np
import pytest

from cuffless.models import _pulse_shape_prior as prior
from cuffless.models import pulse_shape
from cuffless.models.pulse_shape import PulseShape


def known_system(seed, beats=500, gain=5.0):
    """Pressure that follows one of two descriptors, with noise and an offset that wanders."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(beats, 2))
    y = (
        120
        + gain * x[:, :1]
        + rng.normal(size=(beats, 1))
        + rng.normal(0, 0.15, (beats, 1)).cumsum(0)
    )
    return 0.8 * np.arange(beats), {"interval": x[:, :1], "slope": x[:, 1:]}, y


def misses(time_s, descriptors, y, labels=None):
    """Errors and half-widths on the last 100 beats."""
    early = {name: values[:-100] for name, values in descriptors.items()}
    model = PulseShape().fit(time_s[:-100], early, (y if labels is None else labels)[:-100])
    estimate, reach = model.predict(time_s, descriptors)
    return np.abs(estimate - y)[-100:], reach[-100:]


def test_it_recovers_a_known_system_with_honest_intervals():
    errors, reach = np.swapaxes([misses(*known_system(seed)) for seed in range(12)], 0, 1)
    assert errors.mean() < 1.6
    assert 0.85 < np.mean(errors < reach) < 0.97
    assert reach[:, -10:].mean() > reach[:, :10].mean()


def test_useless_sensors_leave_it_near_hold():
    systems = [known_system(seed, gain=0) for seed in range(6)]
    held = [np.abs(y[-100:] - y[-130:-100].mean()) for _, _, y in systems]
    assert np.mean([misses(*system)[0] for system in systems]) < 1.1 * np.mean(held)


def test_wrong_calibration_beats_do_little_harm():
    time_s, descriptors, y = known_system(0)
    wrong = y + 80 * (np.arange(len(y)) % 33 == 2)[:, None]
    assert (
        misses(time_s, descriptors, y, wrong)[0].mean()
        < 0.5 + misses(time_s, descriptors, y)[0].mean()
    )


def test_a_pulse_unlike_any_seen_gives_a_bounded_estimate_and_a_wider_interval():
    time_s, descriptors, y = known_system(0)
    descriptors["interval"][-1] = 1e6
    errors, reach = misses(time_s, descriptors, y)
    assert errors[-1] < 30 and reach[-1] > reach[-5]


def test_a_long_calibration_is_thinned(monkeypatch):
    monkeypatch.setattr(pulse_shape, "_MOST_BEATS", 200)
    monkeypatch.setattr(pulse_shape, "_BEATS_AT_ONCE", 300)
    assert misses(*known_system(1, 1000))[0].mean() < 2.5


def test_forecasts_from_the_cholesky_factor_equal_fitting_again():
    rng = np.random.default_rng(0)
    x, y, noise = (
        rng.normal(size=(40, 5)),
        rng.normal(size=(40, 1)),
        np.full(40, pulse_shape._NOISE_VARIANCE),
    )
    k = x @ x.T + np.diag(noise)
    errors = pulse_shape._forecast_errors(np.linalg.cholesky(k), y)
    variances = pulse_shape._forecast_variances(np.linalg.cholesky(k), noise)
    gain = np.linalg.solve(k[:16, :16], k[:16, 16:26]).T
    assert errors[:10] == pytest.approx(y[16:26] - gain @ y[:16])
    assert variances[:10] == pytest.approx(np.diag(k[16:26, 16:26] - gain @ k[:16, 16:26]))


def test_leave_one_out_errors_equal_fitting_again():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(12, 3)), rng.normal(size=(12, 2))
    k = x @ x.T + 0.1 * np.eye(12)
    errors = pulse_shape._leave_one_out_errors(k, y)
    for beat in range(12):
        others = np.arange(12) != beat
        estimate = k[beat, others] @ np.linalg.solve(k[np.ix_(others, others)], y[others])
        assert errors[beat] == pytest.approx(y[beat] - estimate)


def test_the_local_mean_equals_its_definition():
    rng = np.random.default_rng(0)
    time_s, values = rng.uniform(0.4, 2, 30).cumsum(), rng.normal(size=(30, 2))
    values[[0, 7, 8], 1] = np.nan
    weights = np.exp(-np.abs(time_s[:, None] - time_s) / 3)
    expected = weights @ np.nan_to_num(values) / (weights @ np.isfinite(values))
    assert prior.local_mean(time_s, values, 3) == pytest.approx(expected)


def test_the_prior_variance_is_the_diagonal_of_the_kernel():
    time_s, descriptors, _ = known_system(0, beats=30)
    scales = {name: prior.group_scale(values) for name, values in descriptors.items()}
    beats = prior.kernel_inputs(time_s, descriptors, scales)
    for belief, kernel in zip(prior.PRIORS, prior.kernels(beats, beats), strict=True):
        assert prior.prior_variance(beats, belief) == pytest.approx(np.diag(kernel))
