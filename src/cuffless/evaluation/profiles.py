"""How much is run: ``quick`` for a few minutes' build, ``paper`` for the published sizes."""

from dataclasses import dataclass

from cuffless.errors import CufflessError


@dataclass(frozen=True)
class Profile:
    """The sizes of every experiment. ``None`` means no limit."""

    name: str
    records: int | None
    simulated_subjects: int
    simulated_s: float
    #: Waveform models train on the last so many usable seconds of the training span.
    waveform_training_s: float | None
    lipschitz_samples: int
    paper_a_ppg_units: int
    paper_a_ecg_units: int
    paper_b_units: int
    nnoe_iterations: int
    nnoe_restarts: int
    search_units: tuple[int, ...]
    search_regressors: tuple[int, ...]
    #: The LSTM and the search over NNOE sizes run on this many records.
    few_records: int
    lstm_window: int
    lstm_units: int
    lstm_steps: int
    rnn_units: int
    rnn_steps: int
    rnn_batch: int
    rnn_learning_rate: float
    fine_tuning_steps: int
    seeds: int
    cnn_steps: int
    #: Simulated subjects and seconds: those of the pretraining, and those with repeat visits.
    pretraining: tuple[int, float]
    visits: tuple[int, float]


QUICK = Profile(
    name="quick",
    records=6,
    simulated_subjects=6,
    simulated_s=240,
    waveform_training_s=60,
    lipschitz_samples=1500,
    paper_a_ppg_units=8,
    paper_a_ecg_units=10,
    paper_b_units=12,
    nnoe_iterations=60,
    nnoe_restarts=2,
    search_units=(4, 12),
    search_regressors=(2, 3, 5),
    few_records=3,
    lstm_window=175,
    lstm_units=32,
    lstm_steps=120,
    rnn_units=24,
    rnn_steps=120,
    rnn_batch=16,
    rnn_learning_rate=0.02,
    fine_tuning_steps=40,
    seeds=1,
    cnn_steps=120,
    pretraining=(8, 180),
    visits=(4, 180),
)
PAPER = Profile(
    name="paper",
    records=None,
    simulated_subjects=29,
    simulated_s=300,
    waveform_training_s=None,
    lipschitz_samples=4000,
    paper_a_ppg_units=35,
    paper_a_ecg_units=40,
    paper_b_units=50,
    nnoe_iterations=150,
    nnoe_restarts=3,
    search_units=(10, 25, 50, 70),
    search_regressors=(2, 3, 5),
    few_records=4,
    lstm_window=350,
    lstm_units=500,
    lstm_steps=600,
    rnn_units=128,
    rnn_steps=600,
    rnn_batch=64,
    rnn_learning_rate=0.01,
    fine_tuning_steps=80,
    seeds=3,
    cnn_steps=400,
    pretraining=(84, 600),
    visits=(12, 480),
)


def get_profile(name: str) -> Profile:
    profiles = {profile.name: profile for profile in (QUICK, PAPER)}
    if name not in profiles:
        raise CufflessError(f"Unknown profile {name!r}: choose {' or '.join(profiles)}.")
    return profiles[name]
