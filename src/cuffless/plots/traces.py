"""One estimate over time, beside the measured pressure and the two baselines."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cuffless.data.recording import Channel
from cuffless.plots.recordings import mark_fiducials
from cuffless.plots.style import BASELINE_LINES, colour, figure, legend, title
from cuffless.protocol.metrics import TARGET_NAMES
from cuffless.protocol.scoring import Estimate, baseline_estimates, measured_waveform
from cuffless.signals.pulses import FS, find_pulses, smooth_pulses

_BOTH = ("sbp", "dbp")


def waveforms(
    panels: dict[str, Estimate], columns: int = 1, seconds: float = 6, marks: bool = False
) -> Figure:
    """Each titled estimate over the measured pressure, from the start of its test span."""
    rows = -(-len(panels) // columns)
    fig, axes = figure(rows, columns, 0.8 + 1.55 * rows, squeeze=False, sharey="row")
    for ax, (name, estimate) in zip(axes.flat, panels.items(), strict=False):
        case = estimate.case
        start_s = np.floor(case.usable("test")["time_s"].iloc[2])
        ax.set_xlim(start_s, start_s + seconds)
        lines = {"measured": measured_waveform(case), estimate.model: estimate.waveform}
        for label, values in lines.items():
            assert values is not None
            whole, shade = Channel("", FS, values), colour(label.replace("measured", "abp"))
            part = whole.between(start_s, start_s + seconds)
            ax.plot(start_s + part.time_s, part.values, color=shade, lw=1.2, label=label)
            if marks:
                pulses = find_pulses(smooth_pulses(values, FS))
                mark_fiducials(ax, whole, pulses.drop(columns="rise_s"), shade)
        _baselines(ax, estimate, [0, 1])
        title(ax, name)
    fig.supxlabel("Time (s)", fontsize=10)
    fig.supylabel("Pressure (mmHg)", fontsize=10)
    legend(fig)
    return fig


def tracking(panels: dict[str, Estimate]) -> Figure:
    """Measured and estimated SBP and DBP of each test beat, with intervals where there are any."""
    fig, axes = figure(2, len(panels), 4.2, squeeze=False, sharex="col")
    for column, (name, estimate) in zip(axes.T, panels.items(), strict=True):
        beats, style = estimate.beats(), {"color": colour(estimate.model), "lw": 1.1}
        time_s = beats["time_s"] - beats["time_s"].iloc[0]
        for i, (ax, target) in enumerate(zip(column, _BOTH, strict=True)):
            values = beats[f"{target}_estimate"]
            ax.plot(time_s, beats[target], color=colour("abp"), lw=0.8, label="measured")
            ax.plot(time_s, values, label=estimate.model, **style)
            if "reach" in estimate.notes:
                reach = estimate.notes["reach"][beats.index, i]
                band = {"color": style["color"], "alpha": 0.15, "lw": 0, "label": "90 % interval"}
                ax.fill_between(time_s, values - reach, values + reach, **band)
            _baselines(ax, estimate, [i])
            axes[i, 0].set_ylabel(f"{TARGET_NAMES[target]} (mmHg)")
        title(column[0], name)
    fig.supxlabel("Time in the test span (s)", fontsize=10)
    legend(fig)
    return fig


def _baselines(ax: Axes, estimate: Estimate, targets: list[int]) -> None:
    for baseline in baseline_estimates([estimate.case]):
        line: dict[str, Any] = {
            "color": colour(baseline.model),
            "ls": BASELINE_LINES[baseline.model],
        }
        for level in baseline.pressures[0, targets]:
            ax.axhline(level, lw=1, label=baseline.model, **line)
