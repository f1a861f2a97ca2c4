"""What ``estimate`` returns, over time."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cuffless.data.recording import Array
from cuffless.plots.style import BASELINE_LINES, colour, figure, legend
from cuffless.signals._windows import runs

#: No line is drawn across a gap of this many seconds.
_GAP_S = 30.0
#: A stretch of this many seconds is greyed out if most of its beats were rejected, or it has none.
_STRETCH_S = 10.0
_GREY: dict = {"color": "0.75", "alpha": 0.6, "lw": 0, "zorder": 3}
_CLUE_LABELS = {"arrival_ms": "Arrival\ntime (ms)", "heart_rate": "Pulse rate\n(1/min)"}


def estimates(frame: pd.DataFrame) -> Figure:
    """Draw SBP and DBP with their intervals, and grey out the stretches of rejected signal.

    With cuff readings, the last one is held beside them, and the model's main clue lies beneath.
    """
    clue = pd.DataFrame(frame.attrs.get("clue", {}))
    if clue.empty:
        fig, top = figure(height=3.6)
    else:
        fig, (top, bottom) = figure(2, 1, 4.8, sharex=True, height_ratios=[3, 1])
        name = clue.columns[1]
        bottom.plot(clue["time_s"] / 60, clue[name], color=colour("ppg"), lw=1)
        bottom.set_ylabel(_CLUE_LABELS[name])
        bottom.yaxis.set_inverted(name == "arrival_ms")  # so that it rises with the pressure
    readings = pd.DataFrame(frame.attrs.get("readings", {}))
    draw_estimates(top, frame, readings, frame.attrs.get("model", "estimate"))
    for ax in fig.axes:
        for start_s, stop_s in _rejected_s(frame):
            ax.axvspan(start_s / 60, stop_s / 60, label="rejected signal", **_GREY)
    fig.axes[-1].set_xlabel("Time (min)")
    top.set_title("For research and teaching, not for medical use", loc="right", fontsize=8)
    legend(fig)
    return fig


def draw_estimates(
    ax: Axes,
    frame: pd.DataFrame,
    readings: pd.DataFrame,
    model: str,
    truth: pd.DataFrame | None = None,
) -> None:
    frame = _broken(frame)
    minutes, own = frame["time_s"] / 60, colour(model)
    for target in ("sbp", "dbp"):
        if frame[f"{target}_low"].notna().any():
            low, high = frame[f"{target}_low"], frame[f"{target}_high"]
            ax.fill_between(minutes, low, high, color=own, alpha=0.18, lw=0, label="90 % interval")
        if truth is not None:
            shown = _broken(truth)
            ax.plot(
                shown["time_s"] / 60, shown[target], color="black", lw=0.9, label="arterial line"
            )
        ax.plot(minutes, frame[target], color=own, lw=1.3, label=model)
        if len(readings):
            at, values = readings["time_s"] / 60, readings[target]
            held = np.append(at, max(minutes.max(), at.max())), np.append(values, values.iloc[-1])
            style: dict = {"color": colour("hold"), "lw": 0.9, "ls": BASELINE_LINES["hold"]}
            ax.step(*held, where="post", label="last reading", **style)
            ax.plot(at, values, "o", color="#D55E00", ms=4, label="reading")
    ax.set_ylabel("SBP and DBP (mmHg)")


def _rejected_s(frame: pd.DataFrame) -> Array:
    """Find the start and stop of each stretch of rejected signal, as an array of shape (n, 2)."""
    if frame.empty or "reason" not in frame:
        return np.empty((0, 2))
    stretch = (frame["time_s"] // _STRETCH_S).astype(int)
    rejected = (frame["reason"].fillna("") != "").groupby(stretch).mean()
    rejected = rejected.reindex(range(stretch.min(), stretch.max() + 1), fill_value=1)
    return _STRETCH_S * (stretch.min() + runs((rejected > 0.5).to_numpy()))


def _broken(frame: pd.DataFrame) -> pd.DataFrame:
    """With an empty row in each gap, so that no line is drawn across it."""
    gaps = frame.loc[frame["time_s"].diff() > _GAP_S, ["time_s"]] - _GAP_S / 2
    return pd.concat([frame.select_dtypes(float), gaps]).sort_values("time_s")
