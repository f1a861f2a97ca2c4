"""One ECG lead in the forms that the R-peak rules read: steps 2 and 3 of ``ecg``."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from cuffless.data.recording import Array
from cuffless.signals import _windows as win
from cuffless.signals.filters import band_pass, bridge_gaps

#: No heart beats again within this time. It is Pan and Tompkins's value, as in sleepecg.
REFRACTORY_S = 0.2
#: A complex has its steepest slope, and its apex, within this time of its middle.
HALF_QRS_S = 0.06
#: Beats that lie fewer than this many usual RR intervals apart have no beat between them: one
#: interval, and some slack for the rhythm's own variation.
ONE_RR = 1.3

#: This band keeps a narrow complex, and weakens P waves, T waves, wander and hum.
_QRS_BAND_HZ = (6, 30)
#: A wide complex, such as a ventricular beat's, lies lower.
_WIDE_BAND_HZ = (3, 20)
#: The envelope is a mean over about the length of a complex.
_ENVELOPE_S = 0.12
#: Shapes are compared at these times from the peak: a complex, at a step of 8 ms.
_COMPLEX_AT_S = np.linspace(-0.08, 0.08, 21)
COMPLEX_STEP_S = float(_COMPLEX_AT_S[1] - _COMPLEX_AT_S[0])


@dataclass(frozen=True, eq=False)
class Lead:
    """A lead, as :func:`prepare` makes it. Every array has the shape (samples,).

    Attributes
    ----------
    fs : float
        Sampling rate, in Hz.
    recorded : ndarray
        The unfiltered signal, with NaN where it is missing.
    bridged : ndarray
        The same, with straight lines across the gaps.
    filtered : ndarray
        The QRS band in the lead's unit, turned so that the main deflection points up.
    normalized : ndarray
        ``filtered`` over the height of the nearby beats, so that a typical R peak stands at 1.
    envelope : ndarray
        The moving mean of the absolute slope in a lower band. It plays the part of Pan and
        Tompkins's integrated signal. Unlike the slope, it is as large in a wide beat as in a
        narrow one.
    """

    fs: float
    recorded: Array
    bridged: Array
    filtered: Array
    normalized: Array
    envelope: Array

    def strength(self, peaks: win.Indices) -> Array:
        """Return the top of the envelope within each complex."""
        return self.envelope[argmax_in_complex(self.envelope, peaks, self.fs)]

    def peak_to_peak(self, peaks: win.Indices) -> Array:
        """Return the range of the unfiltered signal over each complex, in the lead's unit."""
        return np.ptp(complexes(self.bridged, peaks, self.fs), axis=1)

    def likeness(self, peaks: win.Indices) -> Array:
        """Return each complex's correlation with the median of the recent ones among ``peaks``."""
        return win.likeness(complexes(self.normalized, peaks, self.fs), peaks / self.fs)


def prepare(ecg: Array, fs: float) -> Lead:
    """Filter, turn and normalize a lead of shape (samples,), sampled at ``fs`` Hz."""
    bridged = bridge_gaps(ecg)
    # A large offset would leave rounding errors in the filters' output.
    from_zero = bridged - bridged[0]
    filtered = band_pass(from_zero, fs, *_QRS_BAND_HZ)
    filtered *= _polarity(ecg, filtered, fs)
    normalized = filtered / win.typical_peak(np.abs(filtered), fs)

    wide_slope = np.abs(np.gradient(band_pass(from_zero, fs, *_WIDE_BAND_HZ)))
    width = round(_ENVELOPE_S * fs)
    if width % 2 == 0:
        width += 1  # only a window of odd length is centred on its sample
    envelope = ndimage.uniform_filter1d(wide_slope, width)
    return Lead(fs, ecg, bridged, filtered, normalized, envelope)


def complexes(x: Array, position: NDArray, fs: float) -> Array:
    """Cut out the complex around each position, given in samples, as one row of 21 values."""
    return win.values_at(x, position[:, None] + _COMPLEX_AT_S * fs)


def argmax_in_complex(x: Array, middle: win.Indices, fs: float) -> win.Indices:
    """Return the index of the largest ``x`` within the complex around each index ``middle``."""
    return win.argmax_between(x, middle - HALF_QRS_S * fs, middle + HALF_QRS_S * fs)


def _polarity(ecg: Array, filtered: Array, fs: float) -> Array:
    """Give each sample -1 where the lead points down, and 1 elsewhere.

    Each block of sound signal votes for the side on which it reaches further.
    """
    height, depth = win.block_maxima(filtered, fs), win.block_maxima(-filtered, fs)
    sound = win.alive(ecg, fs)
    # Neither sign is favoured, so at first a simple majority decides.
    turned = win.upside_down(sound & (depth > height), sound & (height > depth), at_first=1)
    return win.per_sample(np.where(turned, -1, 1), len(filtered), fs)
