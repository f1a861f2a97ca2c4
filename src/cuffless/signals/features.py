"""What is measured on each pulse: paper C's features, the pulse's shape, and pressures."""

import numpy as np
import pandas as pd

from cuffless.data.recording import Array
from cuffless.signals import _windows as win
from cuffless.signals.filters import bridge_gaps
from cuffless.signals.pulses import FS

#: Paper C's seven features. Its "PTT" is our ``arrival_ms``.
FEATURES = (
    "arrival_ms",
    "heart_rate",
    "reflection_index",
    "systolic_time_ms",
    "up_time_ms",
    "systolic_volume",
    "diastolic_volume",
)
PRESSURES = ("sbp", "dbp", "map")
_SHAPE_AT = np.linspace(-0.2, 1.0, 16)
#: The pulse at 16 times around its steepest rise, from 0 at the foot to 1 at the peak.
SHAPE = tuple(f"shape_{i:02d}" for i in range(len(_SHAPE_AT)))


def pulse_features(smooth: Array, pulses: pd.DataFrame) -> pd.DataFrame:
    """The five features that need only the PPG, with its amplitude, level and slope.

    Heights and areas count from the foot, since a PPG's zero is arbitrary. Volumes are in the
    PPG's unit times seconds. Without a dip, the reflection index uses the shoulder of the fall.
    """
    x = bridge_gaps(smooth)
    at = {name: pulses[f"{name}_s"].to_numpy() * FS for name in ("foot", "rise", "peak", "notch")}
    base = win.values_at(x, at["foot"])
    amplitude = win.values_at(x, at["peak"]) - base
    amplitude[amplitude <= 0] = np.nan
    reflection = win.values_at(x, pulses["dicrotic_s"].to_numpy() * FS) - base
    end = pulses["end_s"].to_numpy() * FS
    rise = win.values_at(x, at["rise"] + 0.5) - win.values_at(x, at["rise"] - 0.5)
    return pd.DataFrame(
        {
            "reflection_index": reflection / amplitude,
            "systolic_time_ms": (at["notch"] - at["foot"]) * 1000 / FS,
            "up_time_ms": (at["peak"] - at["foot"]) * 1000 / FS,
            "systolic_volume": _area(x, at["foot"], at["notch"], base),
            "diastolic_volume": _area(x, at["notch"], end, base),
            "amplitude": amplitude,
            "level": base,
            "slope": rise * FS,
        }
    )


def pulse_shapes(smooth: Array, pulses: pd.DataFrame, reach_s: float) -> pd.DataFrame:
    """The ``SHAPE`` columns: each pulse from a little before its rise to ``reach_s`` after it."""
    x = bridge_gaps(smooth)
    foot, rise, peak = (pulses[[name]].to_numpy() * FS for name in ("foot_s", "rise_s", "peak_s"))
    base = win.values_at(x, foot)
    height = win.values_at(x, peak) - base
    height[height <= 0] = np.nan
    samples = win.values_at(x, rise + _SHAPE_AT * reach_s * FS)
    return pd.DataFrame((samples - base) / height, columns=list(SHAPE))


def read_pressures(abp: Array, rise_s: Array, interval_s: Array) -> Array:
    """SBP, DBP and mean pressure, shape (beats, 3), from a 125 Hz waveform.

    ``rise_s`` is the time of each steepest rise and ``interval_s`` the length of its beat. SBP is
    the highest point of the systole that follows, DBP the lowest just before it, and the mean
    covers one interval from there. Measured and estimated waveforms are read alike.
    """
    x = bridge_gaps(abp)
    rise, interval = rise_s * FS, interval_s * FS
    first = rise - np.minimum(0.25 * FS, 0.4 * interval)
    low = win.argmax_between(-x, first, rise)
    high = win.argmax_between(x, rise, rise + np.minimum(0.3 * FS, 0.55 * interval))
    start = np.maximum(rise - np.minimum(0.06 * FS, 0.2 * interval), 0)
    stop = np.minimum(start + interval, len(x) - 1)
    mean = _area(x, start, stop, np.zeros(len(rise))) * FS / np.maximum(stop - start, 1)
    pressures = np.column_stack([x[high], x[low], mean])
    pressures[win.any_between(~np.isfinite(abp), first, stop) | (rise >= len(x))] = np.nan
    return pressures


def _area(x: Array, start: Array, stop: Array, base: Array) -> Array:
    integral = np.concatenate([[0.0], np.cumsum(x[1:] + x[:-1]) / 2])
    whole = win.values_at(integral, stop) - win.values_at(integral, start)
    return (whole - base * (stop - start)) / FS
