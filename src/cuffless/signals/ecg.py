"""R peaks, from sleepecg's Pan-Tompkins detector and the rules that we put around it.

The detector itself is used unchanged. :func:`find_r_peaks` takes these steps, in this order.
Each but the fourth is a departure from calling ``sleepecg.detect_heartbeats`` on the lead.

Before the detector:

1. Resample to 250 Hz if the rate lies outside 120 to 400 Hz. Bridge a pacemaker's spikes
   (``pacing.without_pacing``) and missing samples. sleepecg takes the signal as it comes.
2. Band-pass the lead, and turn it so that its main deflection points up (``_lead.prepare``).
   sleepecg looks for maxima only.
3. Divide by the height of the nearby beats (``_lead.prepare``), clip, and put typical signal in
   front (``_detect``). sleepecg learns its thresholds from the first two seconds and from every
   peak since, so one artefact can blind it.

The detector:

4. Run it (``_detect``): its own band-pass, derivative, squaring, moving-window integration,
   adaptive thresholds, search-back and T-wave test.

After the detector:

5. Move each detection to the apex of its complex, which may point down (``_marks.apexes``).
6. Add tall deflections of the usual shape that it passed over (``_tall_beats``).
7. Drop very low detections (``_drop_ripples``). sleepecg halves its thresholds again and again
   during a pause, until it finds something.
8. Replace peaked T waves by their R peaks (``_peaked_t.replace_peaked_t_waves``). Then drop
   P waves, blunt T waves and second detections of one complex
   (``_false_beats.drop_p_and_t_waves``). sleepecg tests for blunt T waves only, within 360 ms.
9. Drop noise that falls between two beats of an undisturbed rhythm (``_false_beats.drop_noise``).
10. Search every gap for wide and small beats (``_missed_beats.find_missed_beats``). sleepecg
    searches back only once 1.66 RR intervals have passed, and in the same frequency band.
11. Mark every complex of the usual shape on the same wave (``_marks.align_marks``).
12. Drop peaks where the recorded signal is missing or flat (``_drop_unrecorded``).
13. Time each peak to less than a sample, and measure how far it can be trusted (``_measure``).
    sleepecg returns whole sample numbers.

In these modules, a threshold whose comment names no source is empirical. Its comment says what it
is for, and the value itself was found by trial.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import signal
from sleepecg import detect_heartbeats

from cuffless.data.recording import Array
from cuffless.signals import _windows as win
from cuffless.signals._false_beats import drop_noise, drop_p_and_t_waves
from cuffless.signals._lead import REFRACTORY_S, Lead, complexes, prepare
from cuffless.signals._marks import align_marks, apexes
from cuffless.signals._missed_beats import find_missed_beats
from cuffless.signals._peaked_t import replace_peaked_t_waves
from cuffless.signals.filters import bridge_gaps, resample
from cuffless.signals.pacing import without_pacing

#: The detector is at home between these rates, in Hz. Other rates are resampled to WORKING_FS.
NATIVE_FS = (120.0, 400.0)
WORKING_FS = 250.0
#: Less signal than this need not hold a whole beat.
_SHORTEST_ECG_S = 1.0

# Heights are those of ``Lead.normalized``, in which a typical R peak stands at 1.

#: The detector sees nothing higher than this, so that an artefact cannot raise its thresholds far.
_CLIP_HEIGHT = 1.5
#: The lead-in repeats a typical block this often, which outlasts the detector's learning phase.
_LEAD_IN_BLOCKS = 2
#: Silence after the lead-in. It outlasts the 360 ms in which the detector suspects a T wave.
_SILENCE_S = 0.4
#: Heights that agree to this many decimals tie, so that the lead's unit cannot decide between them.
_TIE_DECIMALS = 6

#: A deflection that the detector passed over is a beat if it is this high, and correlates this
#: well with the usual complex.
_TALL_HEIGHT = 0.5
_TALL_LIKENESS = 0.95
#: A detection no higher than this is a ripple of the baseline.
_RIPPLE_HEIGHT = 0.1

#: A complex that correlates less than this with the usual one is odd. Its like is then sought
#: among this many beats before it: an ectopic focus repeats its shape, and noise does not.
_ODD_LIKENESS = 0.9
_RECURRENCE_BEATS = 100

#: The baseline beside a peak starts this far from it, and ends this far from the next complex.
_BASELINE_START_S = 0.08
_BASELINE_MARGIN_S = 0.1
#: However near or far that complex is, the baseline ends between these times from the peak.
_BASELINE_END_S = (0.12, 0.9)
#: The baseline's mean square counts as at least this, which keeps the contrast finite.
_LEAST_MEAN_SQUARE = 1e-6

_COLUMNS = ("time_s", "amplitude", "likeness", "recurrence", "contrast")


def find_r_peaks(ecg: Array, fs: float) -> pd.DataFrame:
    """Find the QRS complexes of one ECG lead. The module's docstring lists the steps.

    Parameters
    ----------
    ecg : ndarray, shape (samples,)
        The lead, with NaN where it is missing. Neither its sign nor its unit affects the times.
    fs : float
        Sampling rate, in Hz.

    Returns
    -------
    DataFrame
        One row per complex, or none if the lead is flat or shorter than a second.

        - ``time_s``: the R peak, in seconds from the first sample.
        - ``amplitude``: its height after the band-pass, in the lead's unit. It is negative in a
          beat that points the other way from the rest.
        - ``likeness``: the complex's correlation with the usual one.
        - ``recurrence``: the same, or if the complex is odd, its best correlation with a
          recent one.
        - ``contrast``: its height over the root mean square of the signal between the beats.

    Examples
    --------
    >>> from cuffless import simulate
    >>> from cuffless.signals.ecg import find_r_peaks
    >>> simulation = simulate(seed=0, duration_s=20, heart_rate=60)
    >>> ecg = simulation.recording.ecg
    >>> peaks = find_r_peaks(ecg.values, ecg.fs)
    >>> error_s = peaks["time_s"] - simulation.beats["time_s"]
    >>> len(peaks), bool(error_s.abs().max() < 0.002)
    (21, True)
    """
    if not NATIVE_FS[0] <= fs <= NATIVE_FS[1]:  # step 1
        ecg, fs = resample(ecg, fs, WORKING_FS), WORKING_FS
    ecg = without_pacing(ecg, fs)
    if len(ecg) < _SHORTEST_ECG_S * fs or np.ptp(bridge_gaps(ecg)) == 0:
        return pd.DataFrame(columns=_COLUMNS, dtype=float)

    lead = prepare(ecg, fs)  # steps 2 and 3
    peaks = _detect(lead)  # steps 3 and 4
    peaks = apexes(lead, peaks)  # step 5
    peaks = np.union1d(peaks, _tall_beats(lead))  # step 6
    peaks = _drop_ripples(lead, peaks)  # step 7
    peaks = replace_peaked_t_waves(lead, peaks)  # step 8
    peaks = drop_p_and_t_waves(lead, peaks)  # step 8
    peaks = drop_noise(lead, peaks)  # step 9
    peaks = np.union1d(peaks, find_missed_beats(lead, peaks))  # step 10
    peaks = align_marks(lead, peaks)  # step 11
    peaks = _drop_unrecorded(lead, peaks)  # step 12
    return _measure(lead, peaks)  # step 13


def _detect(lead: Lead) -> win.Indices:
    """Run sleepecg's detector behind a lead-in of typical signal, from which it learns."""
    silence = np.zeros(round(_SILENCE_S * lead.fs))
    lead_in = np.concatenate([np.tile(_typical_block(lead), _LEAD_IN_BLOCKS), silence])
    # The silence at the end lets the detector finish with a beat in the last samples.
    padded = np.concatenate([lead_in, lead.normalized, silence, silence])
    clipped = np.clip(padded, -_CLIP_HEIGHT, _CLIP_HEIGHT)
    found = np.asarray(detect_heartbeats(clipped, lead.fs), dtype=np.intp) - len(lead_in)
    return found[(found >= 0) & (found < len(lead.normalized))]


def _typical_block(lead: Lead) -> Array:
    """Return the block near the start whose highest peak is closest to the typical height of 1."""
    opening = lead.normalized[: round(win.WARM_UP_S * lead.fs)]
    heights = win.block_maxima(np.abs(opening), lead.fs)
    block = int(np.argmin(np.abs(heights - 1).round(_TIE_DECIMALS)))
    width = round(win.BLOCK_S * lead.fs)
    return lead.normalized[block * width : (block + 1) * width]


def _tall_beats(lead: Lead) -> win.Indices:
    """Find all tall deflections of the usual shape, whether or not the detector saw them."""
    refractory = REFRACTORY_S * lead.fs
    tall, _ = signal.find_peaks(lead.normalized, height=_TALL_HEIGHT, distance=refractory)
    return tall[lead.likeness(tall) > _TALL_LIKENESS]


def _drop_ripples(lead: Lead, peaks: win.Indices) -> win.Indices:
    """Drop the detections that are far lower than the beats nearby."""
    return peaks[np.abs(lead.normalized[peaks]) > _RIPPLE_HEIGHT]


def _drop_unrecorded(lead: Lead, peaks: win.Indices) -> win.Indices:
    """Drop the peaks in a gap or on a flat line, which are only the filters' ringing."""
    present = np.isfinite(lead.recorded[peaks])
    moves = lead.peak_to_peak(peaks) > 0
    return peaks[present & moves]


def _measure(lead: Lead, peaks: win.Indices) -> pd.DataFrame:
    """Make the table that :func:`find_r_peaks` returns."""
    position = win.vertex(lead.filtered, peaks)
    time_s = position / lead.fs
    shapes = complexes(lead.filtered, position, lead.fs)
    likeness = win.likeness(shapes, time_s)
    return pd.DataFrame(
        {
            "time_s": time_s,
            "amplitude": win.values_at(lead.filtered, position),
            "likeness": likeness,
            "recurrence": _recurrence(shapes, likeness),
            "contrast": _contrast(lead, peaks),
        }
    )


def _recurrence(shapes: Array, likeness: Array) -> Array:
    """Raise each odd complex's likeness to its best correlation with a recent one or the next."""
    odd = np.flatnonzero(likeness < _ODD_LIKENESS)
    unit_shapes = win.unit(shapes).astype(np.float32)
    best = likeness.copy()
    for offset in [*range(-_RECURRENCE_BEATS, 0), 1]:
        beats = odd[(odd + offset >= 0) & (odd + offset < len(shapes))]
        correlation = win.row_dot(unit_shapes[beats], unit_shapes[beats + offset])
        best[beats] = np.maximum(best[beats], correlation)
    return best


def _contrast(lead: Lead, peaks: win.Indices) -> Array:
    """Divide each peak's height by the root mean square of the baseline on both sides of it."""
    x, fs = lead.normalized, lead.fs
    energy = np.append(0, np.cumsum(np.square(x)))

    def energy_and_length(start: NDArray, stop: NDArray) -> tuple[Array, Array]:
        """Sum the squares between two positions, and count the samples."""
        start, stop = np.clip(start, 0, len(x)), np.clip(stop, 0, len(x))
        return win.values_at(energy, stop) - win.values_at(energy, start), stop - start

    intervals = np.diff(peaks, prepend=-np.inf, append=np.inf)
    shortest_s, longest_s = _BASELINE_END_S
    near = _BASELINE_START_S * fs
    far = np.clip(intervals - _BASELINE_MARGIN_S * fs, shortest_s * fs, longest_s * fs)
    energy_before, length_before = energy_and_length(peaks - far[:-1], peaks - near)
    energy_after, length_after = energy_and_length(peaks + near, peaks + far[1:])
    mean_square = (energy_before + energy_after) / np.maximum(length_before + length_after, 1)
    baseline_rms = np.sqrt(np.maximum(mean_square, _LEAST_MEAN_SQUARE))
    # One crest of an oscillation, such as mains hum, does not stand out at all.
    return np.where(win.oscillates(x, peaks, fs), 1, np.abs(x[peaks]) / baseline_rms)
