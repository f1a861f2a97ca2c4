"""The two estimates that read no sensor. Every result in the book stands beside them."""

from cuffless.data.recording import Array

#: How many beats ``hold`` averages. At a usual heart rate they last about half a minute, as a
#: reading from the arterial line does. The number is a convention.
HOLD_BEATS = 30


def mean(calibration: Array) -> Array:
    """Estimate every later pressure by the mean of all the calibration beats.

    Parameters
    ----------
    calibration
        Pressures in mmHg, of shape (beats, targets).

    Returns
    -------
    ndarray
        One pressure in mmHg for each target.

    Examples
    --------
    >>> import numpy as np
    >>> from cuffless.protocol.baselines import mean
    >>> mean(np.array([[120.0, 80.0], [130.0, 70.0]])).tolist()
    [125.0, 75.0]
    """
    return calibration.mean(axis=0)


def hold(calibration: Array) -> Array:
    """Estimate every later pressure by the mean of the last 30 calibration beats.

    Parameters
    ----------
    calibration
        Pressures in mmHg, of shape (beats, targets), in time order.

    Returns
    -------
    ndarray
        One pressure in mmHg for each target.

    Examples
    --------
    >>> import numpy as np
    >>> from cuffless.protocol.baselines import hold
    >>> hold(np.array([[150.0, 90.0]] * 100 + [[120.0, 80.0]] * 30)).tolist()
    [120.0, 80.0]
    """
    return mean(calibration[-HOLD_BEATS:])
