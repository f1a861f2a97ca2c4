"""Two transit-time models, as the table of a later review (PMC7035551) states them.

A name that ends in 0 is a value at the calibration.
"""

import numpy as np

from cuffless.data.recording import Array

#: γ, the artery's stiffening with pressure, per mmHg, in that review.
GAMMA = 0.031
#: The values among which γ is fitted: from a sixteenth of that to sixteen times it, by doubling.
GAMMAS = GAMMA * 2.0 ** np.arange(-4, 5)
_Number = float | Array


def chen(ptt: Array, ptt0: _Number, sbp0: _Number, gamma: _Number = GAMMA) -> Array:
    """Estimate SBP by the model of Chen et al. (2000), which is linear in the transit time.

    Parameters
    ----------
    ptt : array
        Pulse transit times, in any unit.
    ptt0 : float or array
        The transit time at the calibration, in the same unit.
    sbp0 : float or array
        SBP at the calibration, in mmHg.
    gamma : float or array
        The artery's stiffening with pressure, per mmHg.

    Returns
    -------
    array
        SBP in mmHg, with the shape of ``ptt``. The model gives no DBP.

    Examples
    --------
    >>> import numpy as np
    >>> from cuffless.models.transit import chen
    >>> chen(np.array([250.0, 275.0]), ptt0=250, sbp0=120, gamma=0.02).tolist()
    [120.0, 110.0]
    """
    return sbp0 - 2 * (ptt - ptt0) / (gamma * ptt0)


def poon(
    ptt: Array, ptt0: _Number, sbp0: _Number, dbp0: _Number, gamma: _Number = GAMMA
) -> tuple[Array, Array]:
    """Estimate SBP and DBP by the model of Poon and Zhang (2005).

    The mean pressure follows the logarithm of the transit time, and the pulse pressure its inverse
    square. The mean lies a third of the way from DBP to SBP.

    Parameters
    ----------
    ptt : array
        Pulse transit times, in any unit.
    ptt0 : float or array
        The transit time at the calibration, in the same unit.
    sbp0, dbp0 : float or array
        SBP and DBP at the calibration, in mmHg.
    gamma : float or array
        The artery's stiffening with pressure, per mmHg.

    Returns
    -------
    sbp, dbp : arrays
        In mmHg, each with the shape of ``ptt``.

    Examples
    --------
    >>> import numpy as np
    >>> from cuffless.models.transit import poon
    >>> sbp, dbp = poon(np.array([250.0, 275.0]), ptt0=250, sbp0=120, dbp0=75)
    >>> sbp.round().tolist(), dbp.round().tolist()
    ([120.0, 109.0], [75.0, 71.0])
    """
    pulse_pressure0 = sbp0 - dbp0
    mean_pressure0 = dbp0 + pulse_pressure0 / 3
    pulse_pressure = pulse_pressure0 * (ptt0 / ptt) ** 2
    mean_pressure = mean_pressure0 + 2 / gamma * np.log(ptt0 / ptt)
    dbp = mean_pressure - pulse_pressure / 3
    return dbp + pulse_pressure, dbp
