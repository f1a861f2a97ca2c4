"""Recordings and their landmarks."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cuffless.data.recording import Channel, Recording
from cuffless.plots.style import UNITS, colour, figure, legend, title

_MARKS = {
    "foot_s": ("foot", "^"),
    "rise_s": ("steepest rise", "o"),
    "peak_s": ("systolic peak", "v"),
    "notch_s": ("notch", "x"),
    "dicrotic_s": ("dicrotic peak", "+"),
}


def signals(
    recordings: dict[str, Recording],
    start_s: float,
    stop_s: float,
    beats: pd.DataFrame | None = None,
) -> Figure:
    """A column per titled recording and a row per signal, with the landmarks of ``beats``."""
    kinds = [kind for kind in UNITS if any(kind in r.channels for r in recordings.values())]
    fig, axes = figure(
        len(kinds), len(recordings), 0.7 + 1.15 * len(kinds), sharex=True, squeeze=False
    )
    for column, (name, recording) in zip(axes.T, recordings.items(), strict=True):
        title(column[0], name)
        column[-1].set(xlabel="Time (s)", xlim=(start_s, stop_s))
        for ax, kind in zip(column, kinds, strict=True):
            if kind not in recording.channels:
                continue
            whole = recording.channels[kind]
            part = whole.between(start_s, stop_s)
            ax.plot(max(start_s, 0) + part.time_s, part.values, color=colour(kind), lw=1)
            if beats is not None:
                marks = beats.filter(regex=f"^{kind}_").rename(columns=lambda c: c[4:])
                mark_fiducials(ax, whole, beats[["time_s"]] if kind == "ecg" else marks)
    for ax, kind in zip(axes[:, 0], kinds, strict=True):
        ax.set_ylabel(UNITS[kind])
    if beats is not None:
        legend(fig)
    return fig


def mark_fiducials(
    ax: Axes, channel: Channel, points: pd.DataFrame, shade: str = "#882255"
) -> None:
    """Mark the R peaks (``time_s``) or a pulse's five points, within the axes' time limits."""
    for column, (name, marker) in {"time_s": ("R peak", "*"), **_MARKS}.items():
        if column in points:
            at_s = points.loc[points[column].between(*ax.get_xlim()), column]
            heights = np.interp(at_s, channel.time_s, channel.values)
            ax.plot(at_s, heights, marker, color=shade, ms=6, label=name)
