from dataclasses import replace

import pytest

from cuffless.data.simulate import simulate
from cuffless.evaluation.profiles import QUICK
from cuffless.evaluation.split import split


@pytest.fixture(autouse=True)
def one_process(monkeypatch):
    monkeypatch.setenv("CUFFLESS_JOBS", "1")


@pytest.fixture(scope="session")
def tiny():
    """Sizes at which every model runs in a moment."""
    steps = dict.fromkeys(("lstm_steps", "rnn_steps", "cnn_steps", "fine_tuning_steps"), 4)
    return replace(QUICK, **steps, nnoe_iterations=4, rnn_units=6, lstm_units=6, lstm_window=20)


@pytest.fixture(scope="session")
def cases():
    return [split(simulate(seed, 150, artefacts_per_minute=0.5).recording) for seed in range(3)]
