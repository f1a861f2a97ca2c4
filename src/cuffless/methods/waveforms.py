"""The networks that turn a sensor's waveform into the pressure's.

As written they read the sensors as recorded. At their best chance each sensor is *aligned*: moved
by one constant, so that it comes just before the pressure's pulse and can be its cause.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from cuffless.data.recording import Array
from cuffless.errors import CufflessError
from cuffless.methods._fits import fit_models
from cuffless.models.nnoe import NNOE
from cuffless.models.waveform_ridge import WaveformRidge
from cuffless.protocol.choices import BEST_CHANCE
from cuffless.protocol.profiles import Profile
from cuffless.protocol.scoring import Estimate, measured_waveform, samples_of
from cuffless.protocol.split import Case
from cuffless.protocol.variants import CHOICES, Variant
from cuffless.signals.features import read_pressures
from cuffless.signals.filters import bridge_gaps
from cuffless.signals.pulses import FS, LONGEST_BEAT_S

#: Past outputs, and samples of each input, of the NNOE that reads every sensor.
REGRESSORS = 3
#: Aligned, an input's landmark comes this long before the pressure's: five samples, which is
#: within the few that NNOE remembers.
_LEAD_S = 0.04
#: Where training is limited to some seconds, validation takes this many.
_VALIDATION_S = 60
#: NNOE's penalty on large weights, which keeps its free run stable.
_WEIGHT_DECAY = 0.1
#: NNOE's curvature is summed over every so many samples. Neighbouring ones say much the same.
_CURVATURE_STRIDE = 7
#: A free run starts from the training mean, and is given this long to settle.
_WASHOUT_S = 1.0


@dataclass(frozen=True)
class Setup:
    """An unfitted waveform network, and the variant as which it is run and scored."""

    network: Any
    variant: Variant


def fit(cases: Sequence[Case], name: str, profile: Profile, reading: str) -> list[Estimate]:
    """Fit the network of this name to each case, as the registry asks.

    NNOE reads every sensor, and the LSTM the PPG if there is one.
    """
    sensors = cases[0].sensors
    if name == "nnoe":
        network, inputs = make_nnoe(profile, profile.nnoe_units, REGRESSORS), "+".join(sensors)
    else:
        network, inputs = make_lstm(profile), sensors[-1]
    return fit_waveforms(cases, [Setup(network, Variant(name, inputs, reading=reading))], profile)


def describe(name: str, profile: Profile, reading: str) -> str:
    """Give the network's sizes, for a report."""
    inputs = "aligned inputs" if reading == BEST_CHANCE else "inputs as recorded"
    if name == "nnoe":
        return (
            f"{inputs}, {profile.nnoe_units} units, {REGRESSORS} regressors, "
            f"and up to {profile.nnoe_iterations} iterations"
        )
    return (
        f"{inputs}, {profile.lstm_units} units, a window of {profile.lstm_window} samples, "
        f"and up to {profile.lstm_steps} steps"
    )


def make_nnoe(profile: Profile, hidden: int, order: int, delay: int = 1, seed: int = 0) -> NNOE:
    """Make an unfitted NNOE for signals at 125 Hz.

    Parameters
    ----------
    profile : Profile
        Gives the iterations and the restarts.
    hidden : int
        Its tanh units.
    order : int
        Its past outputs, and its samples of each input.
    delay : int
        The age of the newest input, in samples.
    seed : int
        Seeds the first weights.
    """
    return NNOE(
        hidden=hidden,
        output_lags=order,
        input_lags=order,
        delay=delay,
        max_iterations=profile.nnoe_iterations,
        weight_decay=_WEIGHT_DECAY,
        washout=round(_WASHOUT_S * FS),
        restarts=profile.nnoe_restarts,
        curvature_stride=_CURVATURE_STRIDE,
        seed=seed,
    )


def make_lstm(profile: Profile, seed: int = 0) -> Any:
    """Make an unfitted :class:`~cuffless.WaveformLSTM` of the profile's sizes."""
    from cuffless.models.waveform_lstm import WaveformLSTM  # torch takes seconds to load

    return WaveformLSTM(profile.lstm_window, profile.lstm_units, profile.lstm_steps, seed=seed)


def alignment_s(case: Case, sensor: str) -> float:
    """How many seconds later a sensor has to be moved to come just before the pressure's pulse.

    The ECG's R peak is set against the pressure's foot, and the PPG's steepest rise against the
    pressure's. Only calibration beats are used.
    """
    beats = case.blind.calibration
    own, pressure = ("time_s", "abp_foot_s") if sensor == "ecg" else ("ppg_rise_s", "abp_rise_s")
    return float((beats[pressure] - beats[own]).median()) - _LEAD_S


def network_data(
    case: Case, inputs: str, aligned: bool = False, training_s: float | None = None
) -> tuple[Array, Array, slice, slice]:
    """Prepare one case for a waveform network.

    Parameters
    ----------
    case : Case
    inputs : {"ecg", "ppg", "ecg+ppg"}
    aligned : bool
        Whether each sensor is moved by its :func:`alignment_s`.
    training_s : float, optional
        Training takes only so many seconds of its last usable beats, and validation only the last
        minute of its own.

    Returns
    -------
    u : array of shape (samples, sensors)
        The whole record's sensors at 125 Hz.
    y : array of shape (samples,)
        The pressure in mmHg. It is NaN in the test span and in every beat that fails the gate.
    train, validation : slice
        The samples of those two spans.

    Examples
    --------
    >>> from cuffless import simulate
    >>> from cuffless.protocol.split import split
    >>> case = split(simulate(seed=0, duration_s=120).recording)
    >>> u, y, train, validation = network_data(case, "ecg+ppg")
    >>> u.shape, train.stop, validation.stop
    ((15000, 2), 10500, 12000)
    """
    blind, columns = case.blind, []
    for sensor in inputs.split("+"):
        if sensor not in case.sensors:
            raise CufflessError(
                f"There is no sensor {sensor!r}. This record has {' and '.join(case.sensors)}."
            )
        values = blind.waveform(sensor)
        shift = round(alignment_s(case, sensor) * FS) if aligned else 0
        columns.append(values.take(np.arange(len(values)) - shift, mode="clip"))
    pressure = np.where(samples_of(blind, blind.calibration), measured_waveform(blind), np.nan)
    train_end, calibration_end = round(case.train_end_s * FS), round(case.calibration_end_s * FS)
    train, validation = slice(0, train_end), slice(train_end, calibration_end)
    if training_s:
        train = _last_known(pressure, train, training_s)
        validation = _last_known(pressure, validation, _VALIDATION_S)
    return np.column_stack(columns), pressure, train, validation


def fit_waveforms(
    cases: Sequence[Case], setups: Sequence[Setup], profile: Profile
) -> list[Estimate]:
    """Fit every setup on every case, and run it over the record.

    Returns
    -------
    list of Estimate
        One per case and setup, with the waveform and the pressures that are read from it.
    """
    pairs = list(product(cases, setups))
    jobs = [_job(case, setup, profile) for case, setup in pairs]
    fits = fit_models(jobs, setups[0].variant.model)
    estimates = []
    for (case, setup), (waveform, notes) in zip(pairs, fits, strict=True):
        if waveform is None:
            waveform = np.full(len(case.recording.channels["abp"].values), np.nan)
        variant = setup.variant
        estimate = Estimate(
            case,
            variant.model,
            variant.inputs,
            beat_pressures(case, waveform),
            seed=setup.network.seed,
            waveform=waveform,
            notes=notes,
            **{name: getattr(variant, name) for name in CHOICES},
        )
        estimates.append(estimate)
    return estimates


def ridge_variant(inputs: str) -> Variant:
    """The linear rival gets the inputs of a network's best chance."""
    return Variant("waveform-ridge", inputs, reading=BEST_CHANCE)


def fit_ridges(cases: Sequence[Case], inputs: Sequence[str], profile: Profile) -> list[Estimate]:
    """Fit the linear rival from each choice of sensors, as :func:`fit_waveforms` does a network."""
    setups = [Setup(WaveformRidge(), ridge_variant(one)) for one in inputs]
    return fit_waveforms(cases, setups, profile)


def beat_pressures(case: Case, waveform: Array) -> Array:
    """Read each beat's pressures from an estimated waveform, without the measured one.

    A beat is looked for at its R peak plus the delay of the calibration's pressure pulses.

    Parameters
    ----------
    case : Case
    waveform : array of shape (samples,)
        The estimated pressure in mmHg at 125 Hz.

    Returns
    -------
    array of shape (beats, 3)
        SBP, DBP and mean pressure in mmHg.
    """
    calibration, time_s = case.blind.calibration, case.beats["time_s"].to_numpy()
    delay_s = (calibration["abp_rise_s"] - calibration["time_s"]).median()
    # The last beat is taken to last as long as the one before it.
    interval_s = np.diff(time_s, append=2 * time_s[-1] - time_s[-2])
    return read_pressures(waveform, time_s + delay_s, np.minimum(interval_s, LONGEST_BEAT_S))


def _job(case: Case, setup: Setup, profile: Profile) -> tuple[Any, tuple, Array]:
    """A job is the network, what it is trained on, and the inputs that it then runs over.

    NNOE runs freely from the record's first sample on. The LSTM has a short memory and is slow,
    so it skips what comes before the validation span.
    """
    aligned = setup.variant.reading == BEST_CHANCE
    u, y, train, validation = network_data(
        case, setup.variant.inputs, aligned, profile.waveform_training_s
    )
    whole = np.column_stack([bridge_gaps(column) for column in u.T])
    if not isinstance(setup.network, NNOE | WaveformRidge):
        u, whole = u[:, 0], whole[:, 0]
        first_needed = train.stop - setup.network.window - round(_WASHOUT_S * FS)
        whole[: max(0, first_needed)] = np.nan
    return setup.network, (u[train], y[train], (u[validation], y[validation])), whole


def _last_known(pressure: Array, span: slice, seconds: float) -> slice:
    """Keep the end of a span that holds so many seconds of known pressure, or else all of it."""
    known, wanted = np.flatnonzero(np.isfinite(pressure[span])), round(seconds * FS)
    return slice(span.start + known[-wanted], span.stop) if len(known) > wanted else span
