"""The one type that every reader returns."""

from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cuffless.data.limits import check_rate
from cuffless.errors import CufflessError

Array = NDArray[np.float64]
SIGNALS = ("ecg", "ppg", "abp")
UNNAMED = "recording"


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
        """Take the samples of a span, as :meth:`cuffless.Recording.between` does for every signal.

        Examples
        --------
        >>> import numpy as np
        >>> from cuffless.data.recording import Channel
        >>> Channel("PPG", 2.0, np.arange(6.0)).between(1, np.inf).values.tolist()
        [2.0, 3.0, 4.0, 5.0]
        """
        start_s, stop_s = _clipped_span(start_s, stop_s, self.duration_s)
        return replace(self, values=self.values[round(start_s * self.fs) : round(stop_s * self.fs)])


@dataclass(frozen=True, eq=False)
class Recording:
    """Simultaneous ECG, PPG and arterial pressure (mmHg), each at its own rate or absent.

    Recordings with the same ``subject`` are, or may be, one person's; it defaults to ``name``.
    ``day`` counts from that person's first recording, and is None where it is unknown. ``start``
    is the clock time of the first sample, with its date if the file gives one. Where that date
    reads in several ways, as 04/11/2025 does, ``start`` has none, and ``possible_starts`` has each.
    """

    name: str
    ecg: Channel | None = None
    ppg: Channel | None = None
    abp: Channel | None = None
    subject: str = ""
    day: float | None = None
    warnings: tuple[str, ...] = ()
    start: datetime | time | None = None
    possible_starts: tuple[datetime, ...] = ()

    def __post_init__(self) -> None:
        for kind, channel in self.channels.items():
            if not isinstance(channel, Channel):
                raise CufflessError(
                    f"{kind} must be a Channel: for arrays, use Recording.from_arrays."
                )
        if not self.subject:
            object.__setattr__(self, "subject", self.name)

    @classmethod
    def from_arrays(
        cls,
        fs: float,
        *,
        ecg: ArrayLike | None = None,
        ppg: ArrayLike | None = None,
        abp: ArrayLike | None = None,
        name: str = UNNAMED,
        subject: str = "",
    ) -> "Recording":
        """Copy signals that start together and have ``fs`` samples a second. NaN marks a gap."""
        check_rate(fs, "fs")
        given = zip(SIGNALS, (ecg, ppg, abp), strict=True)
        channels = [None if x is None else _channel(kind, fs, x) for kind, x in given]
        if len(lengths := {len(c.values) for c in channels if c}) != 1:
            raise CufflessError(f"Give ecg, ppg or abp, all of one length, not {sorted(lengths)}.")
        return cls(name, channels[0], channels[1], channels[2], subject)

    @property
    def channels(self) -> dict[str, Channel]:
        """The signals that are present, under the keys ``ecg``, ``ppg`` and ``abp``."""
        return {kind: channel for kind in SIGNALS if (channel := getattr(self, kind)) is not None}

    @property
    def duration_s(self) -> float:
        return max((channel.duration_s for channel in self.channels.values()), default=0.0)

    def between(self, start_s: float, stop_s: float) -> "Recording":
        """Take a span of every signal.

        Parameters
        ----------
        start_s, stop_s
            The span's ends in seconds, of which the stop is left out. A time outside the
            recording, infinite or not, stands for the recording's nearer end.

        Returns
        -------
        Recording
            The span, with time counted from its first sample. It is empty if it lies wholly
            outside the recording.

        Raises
        ------
        CufflessError
            If a time is NaN, or the start is after the stop.

        Examples
        --------
        >>> from cuffless.data.recording import Recording
        >>> Recording.from_arrays(100, ppg=range(3000)).between(-5, 10).duration_s
        10.0
        """
        start_s, stop_s = _clipped_span(start_s, stop_s, self.duration_s)
        ecg, ppg, abp = (c and c.between(start_s, stop_s) for c in (self.ecg, self.ppg, self.abp))
        start, later = self.start, timedelta(seconds=float(start_s))
        if isinstance(start, time):
            start = (datetime.combine(date.min, start) + later).time()
        elif start:
            start += later
        possible = tuple(moment + later for moment in self.possible_starts)
        return replace(self, ecg=ecg, ppg=ppg, abp=abp, start=start, possible_starts=possible)


def require_recording(value: object, name: str) -> None:
    """Refuse what is often given in its place: a file's name, an array or a simulation."""
    if not isinstance(value, Recording):
        raise CufflessError(
            f"{name} must be a Recording, not a {type(value).__name__}: use read_record(path), "
            "Recording.from_arrays(...) or simulate().recording."
        )


def _clipped_span(start_s: float, stop_s: float, duration_s: float) -> tuple[float, float]:
    """Check the ends of a span, and bring each to within 0 and ``duration_s``."""
    if np.isnan(start_s) or np.isnan(stop_s):
        raise CufflessError(f"A span needs two times in seconds, not {start_s} and {stop_s}.")
    if start_s > stop_s:
        raise CufflessError(
            f"A span cannot start at {start_s} s, after its stop at {stop_s} s: "
            "give the earlier time first."
        )
    return min(max(start_s, 0.0), duration_s), min(max(stop_s, 0.0), duration_s)


def _channel(kind: str, fs: float, samples: ArrayLike) -> Channel:
    try:
        values: Array = np.ma.filled(np.ma.asarray(samples, dtype=float), np.nan).squeeze()
    except (TypeError, ValueError) as error:
        raise CufflessError(f"{kind} must hold numbers: {error}.") from None
    if values.ndim != 1 or not values.size:
        raise CufflessError(f"{kind} must be a vector of samples, not of shape {values.shape}.")
    return Channel(kind.upper(), float(fs), np.where(np.isfinite(values), values, np.nan))
