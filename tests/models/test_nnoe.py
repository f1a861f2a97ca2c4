import numpy as np
import pytest
import torch
from scipy import signal

from cuffless.models import _nnoe_training
from cuffless.models._nnoe_training import Problem, Search
from cuffless.models.nnoe import NNOE


def known_system(samples, seed):
    """Narendra and Parthasarathy's second-order benchmark, driven by filtered noise."""
    u = signal.lfilter([0.5], [1, -0.5], np.random.default_rng(seed).uniform(-2, 2, samples))
    y = np.zeros(samples)
    for t in range(2, samples):
        a, b = y[t - 1], y[t - 2]
        y[t] = a * b * (a + 2.5) / (1 + a**2 + b**2) + u[t - 1]
    return u, y


def rmse(a, b):
    return np.sqrt(np.nanmean((a - b)[50:] ** 2))


@pytest.mark.parametrize(("lags", "inputs"), [(0, 2), (1, 1), (3, 4)])
def test_output_and_jacobian_match_autograd(monkeypatch, lags, inputs):
    monkeypatch.setattr(_nnoe_training, "BLOCK", 7)
    rng, hidden, samples = np.random.default_rng(lags), 4, 30
    drive = np.column_stack([rng.normal(size=(samples, inputs)), np.ones(samples)])
    restart = np.isin(np.arange(samples), [0, 17])
    weights = rng.normal(0, 0.6, (lags + inputs + 2) * hidden + 1)
    target = np.where(np.arange(samples) % 9 == 4, np.nan, rng.normal(size=samples))

    def free_run(w):
        first, second = w[: -hidden - 1].reshape(-1, hidden), w[-hidden - 1 : -1]
        outputs = []
        for t in range(samples):
            if restart[t]:
                past = torch.zeros(lags, dtype=w.dtype)
            outputs.append(torch.tanh(torch.cat([past, torch.tensor(drive[t])]) @ first) @ second)
            outputs[-1] = outputs[-1] + w[-1]
            past = torch.cat([outputs[-1][None], past])[:lags]
        return torch.stack(outputs)

    output = free_run(torch.tensor(weights)).numpy()
    jacobian = torch.autograd.functional.jacobian(free_run, torch.tensor(weights)).numpy()
    problem = Problem(drive, restart, target, lags, hidden)
    np.testing.assert_allclose(problem.free_run(weights), output, atol=1e-10)
    rows = np.vstack([block.copy() for block, _ in problem.jacobian_blocks(weights, "float64")])
    np.testing.assert_allclose(rows, jacobian, atol=1e-9)
    known = np.isfinite(target)
    curvature, gradient = problem.normal_equations(weights, "float64")
    np.testing.assert_allclose(curvature, np.triu(jacobian[known].T @ jacobian[known]), atol=1e-8)
    np.testing.assert_allclose(gradient, jacobian[known].T @ (target - output)[known], atol=1e-8)


def test_a_step_solves_the_damped_normal_equations():
    rng, samples, decay = np.random.default_rng(0), 60, 0.5
    drive = np.column_stack([rng.normal(size=samples), np.ones(samples)])
    problem = Problem(drive, np.arange(samples) == 0, np.tanh(drive[:, 0]), lags=1, hidden=2)
    start = rng.normal(0, 0.3, 9)
    nudges = 1e-6 * np.eye(9)
    differences = [problem.free_run(start + h) - problem.free_run(start - h) for h in nudges]
    psi, error = np.column_stack(differences) / 2e-6, problem.target - problem.free_run(start)
    damping = _nnoe_training._FIRST_DAMPING * samples
    matrix = psi.T @ psi + (decay + damping) * np.eye(9)
    step = np.linalg.solve(matrix, psi.T @ error - decay * start)
    search = Search(problem, None, start, decay, "float64")
    search.descend(until=1, patience=1)
    np.testing.assert_allclose(search.weights, start + step, atol=1e-6)


@pytest.mark.parametrize(
    "shortcuts",
    [{"precision": "float64"}, {"precision": "float32"}, {"curvature_stride": 7}],
    ids=str,
)
def test_a_known_system_is_recovered_from_noisy_output(shortcuts):
    u, y = known_system(8000, 0)
    noisy = y + np.random.default_rng(1).normal(0, 0.3, len(y))
    model = NNOE(12, 2, 1, max_iterations=120, **shortcuts).fit(u, noisy)
    assert rmse(model.predict(u), noisy) == pytest.approx(0.3, rel=0.025)
    new_u, new_y = known_system(2000, 2)
    assert rmse(model.predict(new_u), new_y) < 0.06 * new_y.std()


def test_two_inputs_and_their_delay():
    u = np.random.default_rng(0).normal(size=(1500, 2))
    y = signal.lfilter([0, 0, 0, 1], [1, -0.6], np.tanh(u[:, 0]) - 0.5 * u[:, 1])
    right, wrong = (NNOE(6, 1, 1, delay, 50).fit(u, y).predict(u) for delay in (3, 4))
    assert rmse(right, y) < 0.03 * y.std() and rmse(wrong, y) > 0.5 * y.std()


def test_training_goes_across_gaps():
    u, y = known_system(3000, 0)
    holed_u, holed_y = u.copy(), y.copy()
    holed_u[1000:1100], holed_y[1000:1110], holed_y[2000:2300] = np.nan, 20, np.nan
    estimate = NNOE(10, 2, 1, max_iterations=60).fit(holed_u, holed_y).predict(holed_u)
    np.testing.assert_array_equal(np.isnan(estimate), np.isnan(holed_u))
    assert rmse(estimate[2000:2300], y[2000:2300]) < 0.1 * y.std()


def test_it_stops_at_the_best_validation_error():
    u, y = known_system(900, 0)
    y += np.random.default_rng(0).normal(0, 1, len(y))
    model = NNOE(30, max_iterations=200, restarts=2, patience=5)
    model.fit(u[:300], y[:300], (u[300:], y[300:]))
    assert model.converged_ and model.n_iter_ == model.history_[:, 1].argmin() + 5
    assert rmse(model.predict(u[300:]), y[300:]) == pytest.approx(model.history_[:, 1].min())


def test_weight_decay_shrinks_the_weights():
    u, y = known_system(500, 0)
    free, held = (NNOE(5, max_iterations=30, weight_decay=d).fit(u, y).weights_ for d in (0, 30))
    assert np.linalg.norm(held) < 0.7 * np.linalg.norm(free)


def test_one_step_prediction_reads_the_measured_past_and_not_the_present():
    u, y = known_system(1500, 0)
    model = NNOE(10, 2, 1, max_iterations=40).fit_one_step(u, y)
    before = model.predict_one_step(u, y)
    assert rmse(before, y) < 0.05 * y.std()
    y[900] += 1
    assert np.flatnonzero(np.abs(model.predict_one_step(u, y) - before) > 0).tolist() == [901, 902]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: NNOE().predict(np.ones(9)), "not fitted"),
        (lambda: NNOE(hidden=0).fit(np.ones(99), np.ones(99)), "hidden"),
        (lambda: NNOE().fit(np.ones(99), np.ones(98)), "shape"),
        (lambda: NNOE().fit(np.ones(20), np.ones(20)), "washout"),
        (lambda: NNOE().fit(np.ones(99), np.full(99, np.nan)), "finite"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()
