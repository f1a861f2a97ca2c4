"""NNOE, WaveformLSTM and DeepRNN as ordinary estimators."""

import dataclasses
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import torch
from sklearn.base import clone, is_regressor
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from cuffless.models.deeprnn import DeepRNN
from cuffless.models.nnoe import NNOE
from cuffless.models.waveform_lstm import WaveformLSTM

SMALL = [
    NNOE(hidden=3, max_iterations=4, washout=5),
    WaveformLSTM(window=4, hidden=3, steps=4),
    DeepRNN(layers=2, hidden=3, batch_size=4, steps=4),
]
X = np.random.default_rng(0).normal(size=(150, 1))
Y = 100 + 10 * np.tanh(np.roll(X[:, 0], 1))


def name_of(model):
    return type(model).__name__


@pytest.fixture(autouse=True, scope="module")
def one_thread():
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    yield
    torch.set_num_threads(before)


@pytest.fixture(params=SMALL, ids=name_of)
def model(request):
    return dataclasses.replace(request.param)


@pytest.fixture
def rnn():
    return dataclasses.replace(SMALL[2])


def test_the_defaults_are_the_published_sizes():
    nnoe, lstm, rnn = NNOE(), WaveformLSTM(), DeepRNN()
    assert (nnoe.hidden, nnoe.output_lags, nnoe.input_lags) == (50, 3, 3)
    assert (lstm.window, lstm.hidden) == (350, 500)
    assert (rnn.layers, rnn.hidden, rnn.sequence_beats, rnn.batch_size) == (4, 128, 32, 64)
    assert rnn.bidirectional and rnn.residual and rnn.bypass


@pytest.mark.parametrize(
    "model", [NNOE(max_iterations=1), WaveformLSTM(steps=1), DeepRNN(steps=1)], ids=name_of
)
def test_the_published_sizes_fit_and_predict(model):
    estimate = model.fit(X, Y).predict(X)
    assert estimate.shape == Y.shape and np.isfinite(estimate).all()


def test_the_parameters_are_the_fields_in_their_order():
    assert " ".join(NNOE().get_params()) == (
        "hidden output_lags input_lags delay max_iterations weight_decay washout restarts "
        "patience precision curvature_stride seed"
    )
    assert " ".join(WaveformLSTM().get_params()) == "window hidden steps learning_rate seed"
    assert " ".join(DeepRNN().get_params()) == (
        "layers hidden bidirectional residual sequence_beats batch_size steps learning_rate "
        "penalty seed bypass scale_each_sequence"
    )


def test_set_params_sets_all_or_nothing(model):
    assert model.set_params(hidden=5) is model and model.get_params()["hidden"] == 5
    with pytest.raises(ValueError, match="no parameter 'units'.*hidden"):
        model.set_params(seed=9, units=5)
    assert model.seed == 0


def test_a_clone_is_unfitted_and_fits_alike(model):
    assert clone(model).get_params() == model.get_params()
    estimate = model.fit(X, Y).predict(X)
    twin = clone(model)
    with pytest.raises(NotFittedError, match="call fit first"):
        twin.predict(X)
    np.testing.assert_array_equal(twin.fit(X, Y).predict(X), estimate)


def test_new_sizes_wait_for_the_next_fit(model):
    estimate = model.fit(X, Y).predict(X)
    sizes = {name: 2 for name in ("hidden", "window", "input_lags") if hasattr(model, name)}
    np.testing.assert_array_equal(model.set_params(**sizes).predict(X), estimate)
    np.testing.assert_array_equal(model.fit(X, Y).predict(X), clone(model).fit(X, Y).predict(X))


def test_a_pickle_from_before_the_fit_fits_alike(model):
    reloaded = pickle.loads(pickle.dumps(model))
    np.testing.assert_array_equal(reloaded.fit(X, Y).predict(X), model.fit(X, Y).predict(X))


def test_a_pickled_fit_predicts_identically_here_and_in_a_fresh_process(tmp_path):
    models = [clone(model).fit(X, Y) for model in SMALL]
    expected = [model.predict(X) for model in models]
    kept = pickle.dumps((models, X))
    np.testing.assert_array_equal([one.predict(X) for one in pickle.loads(kept)[0]], expected)
    code = """
import pickle, sys, numpy, torch
torch.set_num_threads(1)
models, X = pickle.load(sys.stdin.buffer)
numpy.save(sys.argv[1], [model.predict(X) for model in models])
"""
    subprocess.run([sys.executable, "-c", code, tmp_path / "found.npy"], input=kept, check=True)
    np.testing.assert_array_equal(np.load(tmp_path / "found.npy"), expected)


def test_it_works_in_a_pipeline_and_a_search(model):
    assert is_regressor(model)
    pipeline = make_pipeline(StandardScaler(), model)
    grid = {f"{type(model).__name__.lower()}__hidden": [2, 3]}
    search = GridSearchCV(
        pipeline, grid, scoring="r2", cv=TimeSeriesSplit(2), error_score="raise"
    ).fit(X, Y)
    assert search.predict(X).shape == Y.shape


@pytest.mark.parametrize(
    "convert",
    [
        lambda x, y: (x.tolist(), y.tolist()),
        lambda x, y: (pd.DataFrame(x, columns=["ppg"]), pd.Series(y, index=y)),
        lambda x, y: (pd.DataFrame(x, dtype="Float64"), pd.Series(y, dtype="Float64")),
    ],
    ids=["lists", "pandas", "nullable"],
)
def test_lists_and_tables_give_what_arrays_give(model, convert):
    x, y = X.copy(), Y.copy()
    x[60], y[20] = np.nan, np.nan
    expected = clone(model).fit(x[:100], y[:100], (x[100:], y[100:])).predict(x)
    model.fit(*convert(x[:100], y[:100]), validation=convert(x[100:], y[100:]))
    np.testing.assert_array_equal(model.predict(convert(x, y)[0]), expected)


def test_other_columns_than_in_training_are_refused(model):
    ppg, ecg = pd.DataFrame(X, columns=["ppg"]), pd.DataFrame(X, columns=["ecg"])
    with pytest.raises(ValueError, match="ppg.*ecg"):
        model.fit(ppg, Y, (ecg, Y))
    with pytest.raises(ValueError, match="ppg.*ecg"):
        model.fit(ppg, Y).predict(ecg)
    np.testing.assert_array_equal(model.predict(X), model.predict(ppg))
    model.fit(X, Y).predict(ecg)


@pytest.mark.parametrize("gap", [np.nan, np.inf])
def test_only_a_missing_input_gives_a_missing_estimate(model, gap):
    x, y = X.copy(), Y.copy()
    x[70:73], y[100] = gap, gap
    assert np.flatnonzero(~np.isfinite(model.fit(x, y).predict(x))).tolist() == [70, 71, 72]
    assert np.isnan(model.predict(np.full_like(X, gap))).all()


def test_the_callers_arrays_are_left_alone(model):
    x, y = X.copy(), Y.copy()
    x[70], y[100] = np.nan, np.inf
    x.flags.writeable = y.flags.writeable = False
    model.fit(x, y).predict(x)


@pytest.mark.parametrize("model", SMALL[:2], ids=name_of)
def test_a_waveform_may_be_a_vector_or_a_column(model):
    from_vectors = clone(model).fit(X[:, 0], Y).predict(X[:, 0])
    np.testing.assert_array_equal(clone(model).fit(X, Y[:, None]).predict(X), from_vectors)
    assert from_vectors.shape == (150,)


@pytest.mark.parametrize(
    "y", [Y, Y[:, None], np.column_stack([Y, Y / 2])], ids=["vector", "column", "table"]
)
def test_deeprnn_gives_back_the_shape_of_y(rnn, y):
    features = np.hstack([X, X**2])
    assert rnn.fit(features, y).predict(features).shape == y.shape
    assert rnn.predict(features[:1]).shape == y[:1].shape


def test_a_table_with_a_gap_is_two_runs(rnn):
    x, y = X.copy(), Y[:, None]
    x[70] = np.nan
    runs = [(x[:70], y[:70]), (x[71:], y[71:])]
    expected = np.concatenate(clone(rnn).fit(runs, runs).predict([x[:70], x[71:]]))
    np.testing.assert_array_equal(np.delete(rnn.fit(x, y).predict(x), 70, axis=0), expected)
    np.testing.assert_array_equal(rnn.fit(runs, validation=runs).predict(x)[:70], expected[:70])
    np.testing.assert_array_equal(rnn.fit(runs).predict(x)[:70], expected[:70])
    assert rnn.predict([]) == []


def test_validation_data_give_the_validation_error(model):
    model.fit(X[:100], Y[:100], (X[100:], Y[100:] + 50))
    assert model.history_[:, -1].min() > 30


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((X, Y[1:]), "y must have shape"),
        ((X, None), "y must be an array"),
        ((X[:, :, None], Y), "must have shape"),
        ((X[:0], Y[:0]), "must have shape"),
        (([[1.0], [2.0, 3.0]], [1.0, 2.0]), "rectangular array of numbers"),
        ((np.full((150, 1), "high"), Y), "array of numbers"),
        ((X, Y * np.nan), "finite|input and target"),
        ((X * np.nan, Y), "finite|input and target"),
        ((X, Y, X), "validation must be a pair"),
        ((X, Y, (X, Y[1:])), "y must have shape"),
        ((X, Y, (np.hstack([X, X]), Y)), "inputs|columns|shape"),
        ((X, Y, (X, Y * np.nan)), "no (target|validation)"),
    ],
)
def test_bad_data_name_their_cause_and_leave_no_half_fit(model, arguments, message):
    model.fit(X, Y)
    with pytest.raises(ValueError, match=message):
        model.fit(*arguments)
    with pytest.raises(NotFittedError):
        model.predict(X)


def test_predicting_from_another_number_of_columns_is_refused(model):
    with pytest.raises(ValueError, match=r"\b1\b.*\b2\b"):
        model.fit(X, Y).predict(np.hstack([X, X]))


@pytest.mark.parametrize("value", [-1, np.nan, "3", None])
def test_every_bad_number_is_named(model, value):
    for field in dataclasses.fields(model):
        if field.type in (int, float) and field.name != "seed":
            with pytest.raises(ValueError, match=f"^{field.name} must be"):
                clone(model).set_params(**{field.name: value}).fit(X, Y)


@pytest.mark.parametrize("hidden", [0, 2.5])
def test_a_size_is_a_whole_number_above_zero(model, hidden):
    with pytest.raises(ValueError, match="^hidden must be"):
        model.set_params(hidden=hidden).fit(X, Y)


def test_a_size_may_be_a_numpy_integer(model):
    sizes = {name: np.int64(size) for name, size in vars(model).items() if type(size) is int}
    expected = clone(model).fit(X, Y).predict(X)
    np.testing.assert_array_equal(model.set_params(**sizes).fit(X, Y).predict(X), expected)


def test_deeprnn_says_what_it_cannot_do(rnn):
    runs = [(X, Y)]
    for call in (lambda: rnn.fine_tuned(runs, runs, 1), lambda: rnn.gradient_norms(runs)):
        with pytest.raises(NotFittedError):
            call()
    with pytest.raises(ValueError, match=r"\(beats, features\)"):
        rnn.fit(X[:, 0], Y)
    with pytest.raises(ValueError, match="one validation run"):
        rnn.fit(runs, [])
    with pytest.raises(ValueError, match="missing feature"):
        rnn.fit([(X * np.nan, Y)])
    with pytest.raises(ValueError, match="above 0"):
        rnn.fit(X, -Y)
    with pytest.warns(UserWarning, match="below 0"):
        rnn.fit(X, Y - 100)


def test_the_other_models_fit_without_torch():
    code = """
import sys
import numpy as np
from cuffless.models import kalman, lipschitz, nnoe, pulse_shape, regression, tracker, transit
from sklearn.base import clone

x = np.random.default_rng(0).normal(size=(100, 1))
y, time_s = 100 + x, np.arange(100.0)
clone(nnoe.NNOE(3, max_iterations=2)).fit(x, y).predict(x)
kalman.Kalman().fit(x, y).predict(x)
lipschitz.lipschitz_grid(x, y[:, 0], 2)
pulse_shape.PulseShape().fit(time_s, {"slope": x}, y).predict(time_s, {"slope": x})
for name in ("blr", "svr", "tree"):
    regression.candidates(name)[0].fit(x, np.hstack([y, y])).predict(x)
transit.poon(y, 100, 120, 80)
assert "torch" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)
