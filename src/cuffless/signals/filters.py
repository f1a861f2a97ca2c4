"""Filters that take their settings in hertz and seconds, shift nothing in time and keep gaps.

Each one bridges missing samples with a straight line, filters, and marks them missing again, so
that one NaN does not spread. They run forwards and backwards and therefore look ahead.
"""

import numpy as np
from scipy import ndimage, signal

from cuffless.data.recording import Array

#: Orders of the Butterworth filters. Running both ways doubles each.
_HIGH_PASS_ORDER = 2
_LOW_PASS_ORDER = 4
#: The notch's frequency over its width. It is 2 Hz wide at 50 Hz, and spares the ECG beside it.
_NOTCH_QUALITY = 25

#: The signal is continued beyond both ends for this long, so that a filter settles outside it.
_HIGH_PASS_PADDING_S = 3
_NOTCH_PADDING_S = 1
#: A low-pass settles within a few periods of its cutoff frequency.
_LOW_PASS_PADDING_PERIODS = 3

#: The cutoff against aliasing, as a share of the new rate: a little below the Nyquist limit of 0.5.
_ANTI_ALIAS_SHARE = 0.4
#: A rate that falls by no more than this factor folds next to nothing, and needs no such filter.
_NEARLY_SAME_RATE = 1.01
#: Between samples, the signal is a cubic spline.
_SPLINE_ORDER = 3


def moving_mean(x: Array, fs: float, width_s: float = 0.024) -> Array:
    """Replace each sample by the mean of a window around it.

    Parameters
    ----------
    x : ndarray, shape (samples,)
        The signal, with NaN where it is missing.
    fs : float
        Sampling rate, in Hz.
    width_s : float
        Length of the window, in seconds. The default is the papers' three samples at 125 Hz. A
        window of an even number of samples lies half a sample early.

    Returns
    -------
    ndarray, shape (samples,)
        The smoothed signal, in the unit of ``x``.

    Examples
    --------
    >>> import numpy as np
    >>> from cuffless.signals.filters import moving_mean
    >>> moving_mean(np.array([0.0, 0, 3, 0, 0]), fs=125).tolist()
    [0.0, 1.0, 1.0, 1.0, 0.0]
    """
    width = max(1, round(width_s * fs))
    return _restore_gaps(ndimage.uniform_filter1d(bridge_gaps(x), width, mode="nearest"), x)


def remove_wander(x: Array, fs: float, cutoff_hz: float = 0.5) -> Array:
    """High-pass against the baseline wander that breathing and movement add to an ECG.

    Parameters
    ----------
    x : ndarray, shape (samples,)
        The signal, with NaN where it is missing.
    fs : float
        Sampling rate, in Hz.
    cutoff_hz : float
        The frequency whose amplitude is halved. Slower waves are weakened more.

    Returns
    -------
    ndarray, shape (samples,)
        The signal around a level of zero, in the unit of ``x``.

    Examples
    --------
    >>> import numpy as np
    >>> from cuffless.signals.filters import remove_wander
    >>> breathing = np.sin(2 * np.pi * 0.1 * np.arange(0, 60, 1 / 125))
    >>> bool(np.abs(remove_wander(breathing, fs=125)).max() < 0.01)
    True
    """
    return _both_ways(_high_pass_sections(fs, cutoff_hz), x, _HIGH_PASS_PADDING_S * fs)


def remove_mains(x: Array, fs: float, mains_hz: float = 50.0) -> Array:
    """Take out the hum of the mains with a notch filter.

    Parameters
    ----------
    x : ndarray, shape (samples,)
        The signal, with NaN where it is missing.
    fs : float
        Sampling rate, in Hz.
    mains_hz : float
        The mains frequency: 50 or 60, depending on the country.

    Returns
    -------
    ndarray, shape (samples,)
        The filtered signal, or an unchanged copy if ``fs`` is too low to hold ``mains_hz``.

    Examples
    --------
    >>> import numpy as np
    >>> from cuffless.signals.filters import remove_mains
    >>> hum = np.sin(2 * np.pi * 50 * np.arange(0, 10, 1 / 500))
    >>> bool(np.abs(remove_mains(hum, fs=500)[1000:-1000]).max() < 0.01)
    True
    """
    if mains_hz >= fs / 2:
        return np.array(x, dtype=float)
    numerator, denominator = signal.iirnotch(mains_hz, _NOTCH_QUALITY, fs=fs)
    return _both_ways(signal.tf2sos(numerator, denominator), x, _NOTCH_PADDING_S * fs)


def low_pass(x: Array, fs: float, cutoff_hz: float = 40.0) -> Array:
    """Low-pass against fast noise.

    Parameters
    ----------
    x : ndarray, shape (samples,)
        The signal, with NaN where it is missing.
    fs : float
        Sampling rate, in Hz.
    cutoff_hz : float
        The frequency whose amplitude is halved. The default suits muscle noise in an ECG.

    Returns
    -------
    ndarray, shape (samples,)
        The filtered signal, or an unchanged copy if ``cutoff_hz`` is ``fs / 2`` or more.

    Examples
    --------
    >>> import numpy as np
    >>> from cuffless.signals.filters import low_pass
    >>> wave = np.cos(2 * np.pi * 40 * np.arange(0, 2, 1 / 500))
    >>> round(float(low_pass(wave, fs=500, cutoff_hz=40)[500]), 2)
    0.5
    """
    if cutoff_hz >= fs / 2:
        return np.array(x, dtype=float)
    padding = _LOW_PASS_PADDING_PERIODS * fs / cutoff_hz
    return _both_ways(_low_pass_sections(fs, cutoff_hz), x, padding)


def band_pass(x: Array, fs: float, low_hz: float, high_hz: float) -> Array:
    """Apply :func:`remove_wander` and :func:`low_pass` in one pass.

    Parameters
    ----------
    x : ndarray, shape (samples,)
        The signal, with NaN where it is missing.
    fs : float
        Sampling rate, in Hz.
    low_hz, high_hz : float
        The edges of the band that is kept. Both must lie below ``fs / 2``.

    Returns
    -------
    ndarray, shape (samples,)
        The filtered signal, in the unit of ``x``.

    Examples
    --------
    >>> import numpy as np
    >>> from cuffless.signals.filters import band_pass
    >>> wave = 100 + np.cos(2 * np.pi * 10 * np.arange(0, 8, 1 / 250))
    >>> round(float(band_pass(wave, fs=250, low_hz=1, high_hz=40)[1000]), 2)
    1.0
    """
    sections = np.vstack([_low_pass_sections(fs, high_hz), _high_pass_sections(fs, low_hz)])
    return _both_ways(sections, x, _HIGH_PASS_PADDING_S * fs)


def resample(x: Array, fs: float, to_fs: float) -> Array:
    """Change the sampling rate, with a low-pass against aliasing if the rate falls.

    Parameters
    ----------
    x : ndarray, shape (samples,)
        The signal, with NaN where it is missing.
    fs, to_fs : float
        The old and the new sampling rate, in Hz.

    Returns
    -------
    ndarray, shape (new samples,)
        The signal at the times 0, ``1 / to_fs``, ``2 / to_fs``, ... up to its last sample. A new
        sample is missing if the nearest old one is.

    Examples
    --------
    >>> import numpy as np
    >>> from cuffless.signals.filters import resample
    >>> time_s = np.arange(0, 2, 1 / 100)
    >>> round(float(resample(time_s, fs=100, to_fs=125)[125]), 3)
    1.0
    """
    if fs == to_fs or len(x) == 0:
        return np.asarray(x, dtype=float)
    step = fs / to_fs  # old samples per new one
    smooth = low_pass(x, fs, _ANTI_ALIAS_SHARE * to_fs) if step > _NEARLY_SAME_RATE else x
    if step.is_integer():
        return smooth[:: int(step)].copy()
    positions = np.arange(int((len(x) - 1) / step) + 1) * step
    resampled = ndimage.map_coordinates(
        bridge_gaps(smooth), [positions], order=_SPLINE_ORDER, mode="nearest"
    )
    nearest = np.rint(positions).astype(int)
    resampled[np.isnan(x)[nearest]] = np.nan
    return resampled


def bridge_gaps(x: Array) -> Array:
    """Replace missing samples by straight lines between their neighbours.

    Parameters
    ----------
    x : ndarray, shape (samples,)
        The signal. NaN and infinite samples count as missing.

    Returns
    -------
    ndarray, shape (samples,)
        The signal without gaps, which may be ``x`` itself if it had none. A gap at either end holds
        the nearest value, and a signal that is all missing becomes zeros.

    Examples
    --------
    >>> import numpy as np
    >>> from cuffless.signals.filters import bridge_gaps
    >>> bridge_gaps(np.array([1, np.nan, 3, np.nan])).tolist()
    [1.0, 2.0, 3.0, 3.0]
    """
    x = np.asarray(x, dtype=float)
    missing = ~np.isfinite(x)
    if not missing.any():
        return x
    if missing.all():
        return np.zeros(len(x))
    bridged = x.copy()
    bridged[missing] = np.interp(np.flatnonzero(missing), np.flatnonzero(~missing), x[~missing])
    return bridged


def _high_pass_sections(fs: float, cutoff_hz: float) -> Array:
    """Design the Butterworth high-pass, as second-order sections."""
    return signal.butter(_HIGH_PASS_ORDER, cutoff_hz, "highpass", fs=fs, output="sos")


def _low_pass_sections(fs: float, cutoff_hz: float) -> Array:
    """Design the Butterworth low-pass, as second-order sections."""
    return signal.butter(_LOW_PASS_ORDER, cutoff_hz, "lowpass", fs=fs, output="sos")


def _both_ways(sections: Array, x: Array, padding: float) -> Array:
    """Filter forwards and backwards, with up to ``padding`` samples added at each end."""
    if len(x) == 0:
        return np.zeros(0)
    padlen = min(len(x) - 1, round(padding))
    return _restore_gaps(signal.sosfiltfilt(sections, bridge_gaps(x), padlen=padlen), x)


def _restore_gaps(filtered: Array, original: Array) -> Array:
    """Mark as missing, in place, the samples that were missing before the filter."""
    filtered[~np.isfinite(original)] = np.nan
    return filtered
