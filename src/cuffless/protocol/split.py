"""The cut in time that every model shares, and the view of it that a model is allowed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from cuffless.data.recording import SIGNALS, Array, Channel, Recording
from cuffless.signals._windows import runs
from cuffless.signals.beats import find_beats, sensor_beats, shifted, with_pressures
from cuffless.signals.cleaning import clean, cleaned
from cuffless.signals.features import PRESSURES
from cuffless.signals.filters import moving_mean, remove_wander, resample
from cuffless.signals.pulses import FS

#: Where training and validation end, as shares of a record. The rest is the test span.
CUTS = (0.7, 0.8)
SPANS = ("train", "validation", "test")
#: The share of a calibration that is for training: 70 of the 80 parts before the second cut.
_TRAIN_SHARE = 7 / 8
#: The silence between two recordings that are laid end to end, in s. It is longer than any beat.
_SEAM_S = 4.0
#: A gap of this many seconds or more does not count as recorded time, so that no span is mostly
#: gap. A round number.
_LONG_GAP_S = 60.0
#: A beat this many seconds or fewer before the cut may have a pulse that ends after it.
_ASTRIDE_S = 3.0


@dataclass(frozen=True, eq=False)
class Case:
    """One record, cut in time into a training, a validation and a test span.

    Attributes
    ----------
    recording
        The cleaned signals at 125 Hz.
    beats
        A row per beat as from ``find_beats``, and the ``span`` that it lies in.
    train_end_s, calibration_end_s
        The times of the two cuts, in s. The calibration is the first two spans together.

    Examples
    --------
    >>> from cuffless.data.simulate import simulate
    >>> from cuffless.protocol.split import split
    >>> case = split(simulate(0, 60).recording)
    >>> case.sensors, len(case.usable("test")) > 0, len(case.blind.usable("test"))
    (['ecg', 'ppg'], True, 0)
    """

    recording: Recording
    beats: pd.DataFrame
    train_end_s: float
    calibration_end_s: float

    @property
    def name(self) -> str:
        """The record's name."""
        return self.recording.name

    @property
    def sensors(self) -> list[str]:
        """Which of ``"ecg"`` and ``"ppg"`` the record has."""
        return [kind for kind in self.recording.channels if kind != "abp"]

    def waveform(self, kind: str) -> Array:
        """Prepare a signal as the papers do: under a moving mean, the ECG without its wander.

        Parameters
        ----------
        kind
            ``"ecg"``, ``"ppg"`` or ``"abp"``.

        Returns
        -------
        ndarray
            A copy at 125 Hz in the signal's own unit, of shape (samples,).
        """
        if kind not in self._waveforms:
            values = self.recording.channels[kind].values
            if kind == "ecg":
                values = remove_wander(values, FS)
            self._waveforms[kind] = moving_mean(values, FS)
        return self._waveforms[kind].copy()

    def usable(self, *spans: str) -> pd.DataFrame:
        """Select the beats that pass the gate.

        Parameters
        ----------
        *spans
            Any of ``"train"``, ``"validation"`` and ``"test"``.

        Returns
        -------
        DataFrame
            Those spans' usable rows of ``beats``, under the same index.
        """
        if spans not in self._usable:
            self._usable[spans] = self.beats[self.beats["usable"] & self.beats["span"].isin(spans)]
        return self._usable[spans].copy(deep=False)

    @property
    def calibration(self) -> pd.DataFrame:
        """The usable beats before the test span."""
        return self.usable("train", "validation")

    @cached_property
    def blind(self) -> "Case":
        """The same case with no trace of the test span's pressure. Models get nothing else."""
        beats = self.beats.copy()
        in_test = beats["span"] == "test"
        from_abp = [name for name in beats if name.startswith("abp_")]
        measurements = [name for name in from_abp if name not in ("abp_ok", "abp_fault")]
        beats.loc[in_test, [*PRESSURES, *measurements]] = np.nan
        beats.loc[in_test, ["usable", "abp_ok"]] = False
        beats.loc[in_test, ["reason", "abp_fault"]] = "withheld"
        recording = _without_abp_after(self.recording, self.calibration_end_s)
        return replace(self, recording=replace(recording, warnings=()), beats=beats)

    @cached_property
    def _waveforms(self) -> dict[str, Array]:
        """Keep what :meth:`waveform` has computed."""
        return {}

    @cached_property
    def _usable(self) -> dict[tuple[str, ...], pd.DataFrame]:
        """Keep what :meth:`usable` has selected."""
        return {}


def pressures_of(beats: pd.DataFrame) -> Array:
    """Take the pressures out of a table of beats.

    Parameters
    ----------
    beats
        With the columns ``sbp``, ``dbp``, ``map`` and ``usable``.

    Returns
    -------
    ndarray
        SBP, DBP and mean pressure in mmHg, of shape (beats, 3). NaN for a beat that is not usable.

    Examples
    --------
    >>> import pandas as pd
    >>> from cuffless.protocol.split import pressures_of
    >>> beats = pd.DataFrame({"sbp": 120, "dbp": 75, "map": 90, "usable": [True, False]})
    >>> pressures_of(beats).tolist()
    [[120.0, 75.0, 90.0], [nan, nan, nan]]
    """
    pressures = np.column_stack([beats[name].to_numpy() for name in PRESSURES])
    usable = beats["usable"].to_numpy()
    return np.where(usable[:, np.newaxis], pressures, np.nan)


def split(recording: Recording, cuts_s: tuple[float, float] | None = None) -> Case:
    """Find a recording's beats, and cut it in time into training, validation and test spans.

    Filters and detectors look ahead, so the calibration beats are measured on a copy whose
    pressure ends at the cut, and the PPG's delay on the calibration span alone.

    Parameters
    ----------
    recording
        At any sampling rates.
    cuts_s
        Where training and validation end, in s. By default, at 70 % and 80 % of the recorded time.

    Returns
    -------
    Case

    Examples
    --------
    >>> from cuffless.data.simulate import simulate
    >>> from cuffless.protocol.split import split
    >>> case = split(simulate(0, 60).recording)
    >>> case.train_end_s, case.calibration_end_s
    (42.0, 48.0)
    """
    wanted_s = np.array(cuts_s) if cuts_s else _default_cuts_s(recording)
    train_end_s, calibration_end_s = np.rint(FS * wanted_s) / FS  # each on a sample
    beats = _beats_across_cut(recording, calibration_end_s)
    signals = _signals_across_cut(recording, calibration_end_s)
    return _case(signals, beats, train_end_s, calibration_end_s)


def uncut(recording: Recording) -> Case:
    """Find a recording's beats in one pass, for the questions that do not cut it in time.

    Its spans are those of :func:`split`, and serve only the quality gate.

    Examples
    --------
    >>> from cuffless.data.simulate import simulate
    >>> bool(uncut(simulate(0, 60).recording).beats["usable"].iloc[2:-2].all())
    True
    """
    train_end_s, calibration_end_s = np.rint(FS * _default_cuts_s(recording)) / FS
    return _case(_at_working_rate(recording), find_beats(recording), train_end_s, calibration_end_s)


def join(calibration: Recording, later: Sequence[Recording]) -> Case:
    """Make a case that is calibrated on one recording and tested on others, laid end to end.

    Parameters
    ----------
    calibration
        The last eighth of its usable beats is the validation span, and the rest is for training.
    later
        The same person's other recordings, which make up the test span.

    Returns
    -------
    Case
        Its beats have two more columns. ``visit`` is 0 for the calibration and counts ``later``
        from 1, and ``visit_start_s`` is where that recording begins in the joined one.

    Examples
    --------
    >>> from cuffless.data.simulate import simulate
    >>> from cuffless.protocol.split import join
    >>> case = join(simulate(0, 60).recording, [simulate(0, 20, day=1).recording])
    >>> case.beats.groupby("visit")["visit_start_s"].first().to_dict()
    {0: 0.0, 1: 64.0}
    """
    calibration_beats = find_beats(calibration)
    later_beats = [find_beats(recording, like=calibration_beats) for recording in later]
    visits = [_at_working_rate(recording) for recording in (calibration, *later)]
    lengths = [round((visit.duration_s + _SEAM_S) * FS) for visit in visits]
    starts_s = np.cumsum([0, *lengths]) / FS

    tables = []
    for number, beats in enumerate([calibration_beats, *later_beats]):
        start_s = starts_s[number]
        tables.append(shifted(beats, start_s).assign(visit=number, visit_start_s=start_s))
    ecg, ppg, abp = (_end_to_end(kind, visits, lengths) for kind in SIGNALS)

    usable_s = calibration_beats.loc[calibration_beats["usable"], "time_s"].to_numpy()
    train_end_s = usable_s[int(_TRAIN_SHARE * len(usable_s))] if len(usable_s) else 0.0
    middle_of_first_seam_s = starts_s[1] - _SEAM_S / 2
    recording = replace(calibration, ecg=ecg, ppg=ppg, abp=abp)
    return _case(
        recording, pd.concat(tables, ignore_index=True), train_end_s, middle_of_first_seam_s
    )


def _default_cuts_s(recording: Recording) -> Array:
    """Find the times of ``CUTS``. A long gap in the first sensor is not recorded time."""
    cuts_s = np.multiply(CUTS, recording.duration_s)
    sensor = recording.ecg or recording.ppg
    if sensor is None:
        return cuts_s
    gaps_s = runs(np.isnan(sensor.values)) / sensor.fs  # (gaps, 2): each one's start and stop
    lengths_s = gaps_s[:, 1] - gaps_s[:, 0]
    is_long = lengths_s >= _LONG_GAP_S
    # Place the cuts as if the long gaps were closed, and then open each one again.
    cuts_s -= np.multiply(CUTS, lengths_s[is_long].sum())
    for start_s, stop_s in gaps_s[is_long]:
        cuts_s[cuts_s > start_s] += stop_s - start_s
    return cuts_s


def _beats_across_cut(recording: Recording, cut_s: float) -> pd.DataFrame:
    """Measure all the beats, and those before the cut without the pressure that follows it."""
    sensed = sensor_beats(recording, like=sensor_beats(recording.between(0, cut_s)))
    blinded = with_pressures(sensed, _without_abp_after(recording, cut_s))
    whole = with_pressures(sensed, recording)
    before = blinded[blinded["time_s"] < cut_s]
    after = whole[whole["time_s"] >= cut_s]
    beats = pd.concat([before, after], ignore_index=True)
    near_cut = beats["time_s"].between(cut_s - _ASTRIDE_S, cut_s)
    beats.loc[near_cut & (beats["reason"] == "ABP missing"), "reason"] = "astride the cut"
    return beats


def _signals_across_cut(recording: Recording, cut_s: float) -> Recording:
    """Bring the signals to 125 Hz, and the pressure before the cut without what follows it."""
    working = _at_working_rate(recording)
    blinded = _without_abp_after(recording, cut_s).abp
    if working.abp is None or blinded is None:
        return working
    cut = round(cut_s * FS)
    before = _to_length(resample(clean(blinded, "abp").values, blinded.fs, FS), cut)
    after = working.abp.values[cut:]
    return replace(working, abp=replace(working.abp, values=np.concatenate([before, after])))


def _case(
    recording: Recording, beats: pd.DataFrame, train_end_s: float, calibration_end_s: float
) -> Case:
    """Make a case, with each beat labelled by its span. A beat on a cut is in the later span."""
    cuts_passed = np.searchsorted([train_end_s, calibration_end_s], beats["time_s"], side="right")
    beats = beats.assign(span=np.array(SPANS)[cuts_passed])
    return Case(recording, beats, float(train_end_s), float(calibration_end_s))


def _without_abp_after(recording: Recording, end_s: float) -> Recording:
    """Copy a recording with its pressure missing from ``end_s`` on."""
    if recording.abp is None:
        return recording
    values = recording.abp.values.copy()
    values[round(end_s * recording.abp.fs) :] = np.nan
    return replace(recording, abp=replace(recording.abp, values=values))


def _at_working_rate(recording: Recording) -> Recording:
    """Clean the signals, and resample them to 125 Hz and to one length."""
    samples = round(recording.duration_s * FS)
    recording = cleaned(recording)
    channels = {}
    for kind, channel in recording.channels.items():
        values = resample(channel.values, channel.fs, FS)
        channels[kind] = Channel(channel.name, FS, _to_length(values, samples))
    ecg, ppg, abp = (channels.get(kind) for kind in SIGNALS)
    return replace(recording, ecg=ecg, ppg=ppg, abp=abp)


def _end_to_end(kind: str, visits: list[Recording], lengths: list[int]) -> Channel | None:
    """Join one signal of all the visits, if the first has it. Where a later one does not, NaN."""
    if kind not in visits[0].channels:
        return None
    pieces = []
    for visit, samples in zip(visits, lengths, strict=True):
        values = visit.channels[kind].values if kind in visit.channels else np.zeros(0)
        pieces.append(_to_length(values, samples))
    return replace(visits[0].channels[kind], values=np.concatenate(pieces))


def _to_length(values: Array, samples: int) -> Array:
    """Cut a signal to that many samples, or pad its end with NaN."""
    padding = np.full(max(0, samples - len(values)), np.nan)
    return np.append(values[:samples], padding)
