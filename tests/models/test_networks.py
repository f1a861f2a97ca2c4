import numpy as np
import pytest
import torch
from scipy.special import expit

from cuffless.models.cnn import CNN
from cuffless.models.deeprnn import DeepRNN, Network, sequences
from cuffless.models.waveform_lstm import WaveformLSTM


@pytest.fixture(autouse=True, scope="module")
def one_thread():
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    yield
    torch.set_num_threads(before)


def lstm(x, weights, layer, direction=""):
    """Equations 3-7 of paper C."""
    w_x, w_h, b_x, b_h = (
        weights[f"{layer}.{name}_l0{direction}"]
        for name in ("weight_ih", "weight_hh", "bias_ih", "bias_hh")
    )
    h = c = np.zeros(w_h.shape[1])
    states = []
    for x_t in x:
        i, f, g, o = np.split(w_x @ x_t + w_h @ h + b_x + b_h, 4)
        c = expit(f) * c + expit(i) * np.tanh(g)
        h = expit(o) * np.tanh(c)
        states.append(h)
    return np.array(states)


@pytest.mark.parametrize("residual", [True, False])
@pytest.mark.parametrize("layers", [1, 2, 4])
def test_the_forward_pass_is_equations_3_to_14(layers, residual):
    network = Network(7, 3, 5, layers, True, residual).double()
    w = {name: value.numpy() for name, value in network.state_dict().items()}
    x = features = np.random.default_rng(0).normal(size=(9, 7))
    forward, backward = lstm(x, w, "first"), lstm(x[::-1], w, "first", "_reverse")[::-1]
    h = forward @ w["merge.weight"][:, :5].T + backward @ w["merge.weight"][:, 5:].T
    h += w["merge.bias"]
    for i in range(layers - 1):
        x = h + x if residual and x.shape == h.shape else h
        h = lstm(x, w, f"stack.{i}")
    z = h @ w["output.weight"][:, :5].T + x @ w["output.weight"][:, 5:].T + w["output.bias"]
    np.testing.assert_allclose(network(torch.tensor(features[None]))[0].detach(), expit(z))


def test_no_sequence_crosses_a_run():
    assert sequences([4, 2, 3], 3).tolist() == [[0, 1, 2], [1, 2, 3], [6, 7, 8]]


def test_only_a_bidirectional_network_learns_from_the_next_beat():
    runs = [
        (x, 100 + 10 * np.roll(x, -1, axis=0))
        for x in np.random.default_rng(0).normal(size=(6, 150, 1))
    ]
    errors = {}
    for both in (True, False):
        model = DeepRNN(2, 12, both, batch_size=8, steps=200, learning_rate=0.02)
        [estimate] = model.fit(runs[:4], runs[4:5]).predict([runs[5][0]])
        errors[both] = np.abs(estimate - runs[5][1]).mean()
        assert estimate.max() <= max(y.max() for _, y in runs[:4])
    assert errors[True] < 2.5 and errors[False] > 6


def test_fine_tuning_moves_a_copy():
    x = np.random.default_rng(0).normal(size=(99, 2))
    runs, lower = [(x, 100 + 5 * x)], [(x, 85 + 5 * x)]
    model = DeepRNN(2, 8, batch_size=4, steps=60, learning_rate=0.03).fit(runs, runs)
    assert model.fine_tuned(lower, lower, 60).predict([x])[0].mean() == pytest.approx(85, abs=2)
    higher = [(x, 150 + 5 * x)]
    assert model.fine_tuned(higher, higher, 60).predict([x])[0].mean() == pytest.approx(150, abs=2)
    assert model.predict([x])[0].mean() == pytest.approx(100, abs=2)


def test_the_waveform_lstm_learns_a_known_mapping():
    u = np.random.default_rng(0).normal(size=4000)
    y = 90 + 10 * np.tanh(np.roll(u, 12)) + 4 * np.abs(np.roll(u, 2))
    model = WaveformLSTM(16, 24, 300, learning_rate=0.02)
    model.fit(u[:3000], y[:3000], (u[3000:3500], y[3000:3500]))
    assert np.std((model.predict(u) - y)[3500:]) < 0.2 * y.std()


def test_the_cnn_learns_the_height_of_a_bump():
    rng = np.random.default_rng(0)
    height = rng.uniform(0, 1, (500, 1))
    bump = height * np.exp(-(((np.arange(64) - rng.uniform(20, 40, (500, 1))) / 5) ** 2))
    windows, y = np.stack([bump, rng.normal(size=bump.shape)], axis=1), 100 + 40 * height
    model = CNN().fit(windows[:400], y[:400], (windows[400:450], y[400:450]))
    assert np.abs(model.predict(windows[450:]) - y[450:]).mean() < 0.25 * y.std()
