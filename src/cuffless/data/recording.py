"""The one type that every reader returns."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
SIGNALS = ("ecg", "ppg", "abp")


@dataclass(frozen=True, eq=False)
class Channel:
    """One evenly sampled signal that starts at time 0. A missing sample is NaN."""

    name: str
    fs: float
    values: Array

    @property
    def duration_s(self) -> float:
        return len(self.values) / self.fs

    @property
    def time_s(self) -> Array:
        return np.arange(len(self.values), dtype=np.float64) / self.fs

    @property
    def missing(self) -> float:
        """Share of the samples that are missing, from 0 to 1."""
        return float(np.isnan(self.values).mean())

    def between(self, start_s: float, stop_s: float) -> "Channel":
        """The samples of a span, with time counted from ``start_s``."""
        return replace(self, values=self.values[round(start_s * self.fs) : round(stop_s * self.fs)])


@dataclass(frozen=True, eq=False)
class Recording:
    """Simultaneous ECG, PPG and arterial pressure (mmHg), each at its own rate or absent.

    Recordings with the same ``subject`` are, or may be, one person's; it defaults to ``name``.
    ``day`` counts from that person's first recording, and is None where it is unknown.
    """

    name: str
    ecg: Channel | None = None
    ppg: Channel | None = None
    abp: Channel | None = None
    subject: str = ""
    day: float | None = None
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not self.subject:
            object.__setattr__(self, "subject", self.name)

    @property
    def channels(self) -> dict[str, Channel]:
        """The signals that are present, under the keys ``ecg``, ``ppg`` and ``abp``."""
        return {kind: channel for kind in SIGNALS if (channel := getattr(self, kind)) is not None}

    @property
    def duration_s(self) -> float:
        return max((channel.duration_s for channel in self.channels.values()), default=0.0)

    def between(self, start_s: float, stop_s: float) -> "Recording":
        """A span of every signal, with time counted from ``start_s``."""
        ecg, ppg, abp = (c and c.between(start_s, stop_s) for c in (self.ecg, self.ppg, self.abp))
        return replace(self, ecg=ecg, ppg=ppg, abp=abp)
