"""One colour per signal and per model, from Okabe and Ito's and Paul Tol's palettes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

_COLOURS = {
    "ecg": "#0072B2",
    "ppg": "#E69F00",
    "ecg+ppg": "#009E73",
    "abp": "#000000",
    "hold": "#555555",
    "mean": "#999999",
    "nnoe": "#D55E00",
    "waveform-lstm": "#CC79A7",
    "pulse-shape": "#332288",
    "cnn": "#56B4E9",
    "chen": "#999933",
    "poon": "#117733",
    "blr": "#88CCEE",
    "svr": "#44AA99",
    "tree": "#DDCC77",
    "kalman": "#CC6677",
    "lstm": "#AA4499",
    "bilstm": "#AA4499",
    **{f"deeprnn-{layers}": "#882255" for layers in range(2, 6)},
}
BASELINE_LINES = {"hold": "--", "mean": ":"}
UNITS = {"ecg": "ECG", "ppg": "PPG", "abp": "ABP (mmHg)"}


def colour(name: str) -> str:
    """The colour of a signal (``ecg``, ``ppg``, ``ecg+ppg``, ``abp``) or of a model."""
    return _COLOURS.get(name, "#444444")


def figure(
    rows: int = 1, columns: int = 1, height: float = 2.8, **shared: Any
) -> tuple[Figure, Any]:
    """A figure as wide as the page, and its axes as ``plt.subplots`` would return them."""
    fig = Figure(figsize=(7.4, height), layout="constrained")
    axes = fig.subplots(rows, columns, **shared)
    for ax in np.ravel(axes):
        ax.spines[["top", "right"]].set_visible(False)
        ax.tick_params(labelsize=9)
    return fig, axes


def legend(fig: Figure) -> None:
    """One legend above the panels, with each label once."""
    entries: dict[str, Any] = {}
    for ax in fig.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    columns = len(entries) if len(entries) <= 5 else -(-len(entries) // 2)
    style: dict[str, Any] = {"ncols": columns, "frameon": False, "fontsize": 9}
    fig.legend(entries.values(), entries, loc="outside upper center", **style)


def title(ax: Axes, words: str) -> None:
    """A panel's title. A record's name is shown as it is, never as mathematics."""
    ax.set_title(words, loc="left", fontsize=10, parse_math=False)


def plain_ticks(axis: Axis) -> None:
    """Label a logarithmic axis with ordinary numbers."""
    decades = np.ptp(np.log10(axis.get_view_interval()))
    steps = (1, 1.5, 2, 3, 5, 7) if decades < 1 else (1, 2, 5) if decades < 2.5 else (1,)
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(NullLocator())
