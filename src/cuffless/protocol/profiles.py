"""How large the models are: ``quick`` for a few minutes' work, ``paper`` as published."""

from dataclasses import dataclass

from cuffless.errors import CufflessError


@dataclass(frozen=True)
class Profile:
    """The size and the training of every network, by default those of ``quick``.

    Examples
    --------
    >>> QUICK.rnn_units, PAPER.rnn_units
    (24, 128)
    """

    name: str = "quick"
    #: Waveform networks train on the last so many usable seconds, or with ``None`` on all.
    waveform_training_s: float | None = 60
    #: NNOE's tanh units, its most Levenberg–Marquardt iterations, and its random starts.
    nnoe_units: int = 12
    nnoe_iterations: int = 60
    nnoe_restarts: int = 2
    #: The waveform LSTM's input samples per step, its units, and its Adam steps.
    lstm_window: int = 175
    lstm_units: int = 32
    lstm_steps: int = 120
    #: The networks on per-beat features: units per layer, Adam steps, and sequences per step.
    rnn_units: int = 24
    rnn_steps: int = 120
    rnn_batch: int = 16
    rnn_learning_rate: float = 0.02
    #: Their best chance takes half of ``rnn_steps`` on the cohort and ``personal_steps`` on each
    #: record, both at this learning rate.
    personal_rate: float = 0.02
    personal_steps: int = 5
    #: How often each of them is trained, from different first weights.
    seeds: int = 1
    cnn_steps: int = 120


QUICK = Profile()
PAPER = Profile(
    name="paper",
    waveform_training_s=400,
    nnoe_units=50,
    nnoe_iterations=150,
    nnoe_restarts=3,
    lstm_window=350,
    lstm_units=500,
    lstm_steps=300,
    rnn_units=128,
    rnn_steps=600,
    rnn_batch=64,
    rnn_learning_rate=0.01,
    personal_rate=0.001,
    personal_steps=20,
    seeds=3,
    cnn_steps=400,
)


def get_profile(name: str) -> Profile:
    """Find a profile by its name.

    Examples
    --------
    >>> get_profile("paper").lstm_units
    500
    """
    profiles = {profile.name: profile for profile in (QUICK, PAPER)}
    if name not in profiles:
        raise CufflessError(f"Unknown profile {name!r}: choose {' or '.join(profiles)}.")
    return profiles[name]
