"""Errors over a cohort, always beside the two baselines."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cuffless._released.stored import with_choices
from cuffless.plots.style import BASELINE_LINES, colour, figure, legend, plain_ticks, strips
from cuffless.protocol import standards
from cuffless.protocol.metrics import BASELINES, METHOD, TARGET_NAMES, per_record, skill
from cuffless.protocol.scoring import Estimate, baseline_estimates
from cuffless.protocol.variants import method_names

_BOTH = ("sbp", "dbp")


def by_record(scores: pd.DataFrame, metric: str = "mae", targets: Sequence[str] = _BOTH) -> Figure:
    """A row per method, with a point per record and a bar at their mean."""
    scores = scores.assign(name=method_names(with_choices(scores)))
    names = list(scores["name"].unique())
    fig, axes = figure(1, len(targets), 1.2 + 0.3 * len(names), sharey=True, squeeze=False)
    for ax, target in zip(axes.flat, targets, strict=True):
        rows = scores[scores["target"] == target]
        rows = rows.groupby(["name", "model", "record"], as_index=False)[metric].mean()
        means = rows.groupby("name")[metric].mean().reindex(names)
        strips(ax, rows, metric, "name", names)
        ax.plot(means, range(len(names)), "k|", ms=14, mew=2, label="mean over records")
        for name in (name for name in BASELINES if name in names):
            line: dict[str, Any] = {"color": colour(name), "ls": BASELINE_LINES[name], "lw": 1}
            ax.axvline(means[name], label=f"that of {name}", **line)
        _log_axis(ax, f"{TARGET_NAMES[target]}: {metric.upper()} (mmHg)")
    legend(fig)
    return fig


def skill_ratios(scores: pd.DataFrame, labels: Sequence[str] = ()) -> Figure:
    """Each method's skill ratio with its interval, over a point per record."""
    methods = scores[~scores["model"].isin(BASELINES)].drop_duplicates(METHOD)
    names = list(labels or method_names(with_choices(methods)))
    fig, axes = figure(1, 2, 1.4 + 0.33 * len(names), sharey=True, sharex=True)
    for ax, target in zip(axes, _BOTH, strict=True):
        floors = [per_record(scores, target=target, model=name) for name in BASELINES]
        points, ratios = [], []
        for name, method in zip(names, methods[METHOD].to_dict("records"), strict=True):
            own = per_record(scores, target=target, **method)
            own /= min((floor[own.index] for floor in floors), key=np.mean)
            points.append(own.to_frame("ratio").assign(name=name, model=method["model"]))
            ratios.append(skill(scores, target, **method))
        strips(ax, pd.concat(points, ignore_index=True), "ratio", "name", names)
        value, low, high = np.transpose([(one.value, one.low, one.high) for one in ratios])
        ax.hlines(range(len(names)), low, high, color="black", lw=1.5, zorder=3)
        ax.plot(value, range(len(names)), "kD", ms=4, label="together, with 95 % interval")
        ax.axvline(1, color=colour("hold"), ls="--", lw=1, label="the better baseline")
        _log_axis(ax, f"{TARGET_NAMES[target]}: skill ratio")
    legend(fig)
    return fig


def bland_altman(estimates: Sequence[Estimate]) -> Figure:
    """Differences against means, with the repeated-measures limits of model and baselines."""
    fig, axes = figure(1, 2, 3.3)
    cases = list({estimate.case.name: estimate.case for estimate in estimates}.values())
    everyone, model = [*estimates, *baseline_estimates(cases)], estimates[0].model
    for ax, target in zip(axes, _BOTH, strict=True):
        for name in dict.fromkeys([model, *BASELINES]):
            beats = standards.differences([e for e in everyone if e.model == name], target)
            limits = standards.bland_altman(beats["difference"], beats["subject"])
            line = {"color": colour(name), "ls": BASELINE_LINES.get(name, "-"), "lw": 1.2}
            for level in (limits.low, limits.high):
                ax.axhline(level, label=f"limits of {name}", **line)
            if name == model:
                middle = beats["measured"] + beats["difference"] / 2
                ax.scatter(middle, beats["difference"], 5, colour(name), alpha=0.3, linewidths=0)
        ax.set_xlabel(f"Mean of estimated and measured {TARGET_NAMES[target]} (mmHg)", fontsize=9)
    axes[0].set_ylabel("Estimated − measured (mmHg)")
    legend(fig)
    return fig


def _log_axis(ax: Axes, label: str) -> None:
    ax.set(xscale="log", xlabel=label)
    ax.autoscale(axis="x")
    plain_ticks(ax.xaxis, few=True)
