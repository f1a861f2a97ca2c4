"""The figures of a report."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cuffless.plots.style import colour, figure, legend, title
from cuffless.protocol.agreement import bland_altman
from cuffless.protocol.metrics import TARGET_NAMES, Interval

#: A cloud has at most so many points, taken at even steps. More would only hide each other.
_MOST_POINTS = 5000
_RIVAL_LINES = ("--", ":", "-.")


def errors_figure(
    errors: Mapping[str, Mapping[str, pd.Series]],
    model: str,
    ratios: Mapping[str, Interval],
    unit: str,
    source: str,
) -> Figure:
    """A panel per target: the model's error in each ``unit`` against each baseline's there.

    ``errors`` has, by target and by name, the MAE of each unit.
    """
    fig, axes = figure(1, len(ratios), 4.2, squeeze=False)
    for ax, (target, ratio) in zip(axes.flat, ratios.items(), strict=True):
        own = errors[target][model]
        baselines = [name for name in errors[target] if name != model] or [model]
        for name, marker, shade in zip(baselines, "o+x", [colour(model), "#999999"], strict=False):
            theirs, label = errors[target][name][own.index], f"a {unit}, against {name}"
            ax.plot(theirs, own, marker, color=shade, ms=5, label=label)
        top = 1.05 * np.max([ax.get_xlim(), ax.get_ylim()])
        ax.plot([0, top], [0, top], "k--", lw=0.8, label="equal error; below is better")
        ax.set(xlim=(0, top), ylim=(0, top), xlabel="MAE of the baseline (mmHg)")
        ax.set_ylabel(f"MAE of {model} (mmHg)", parse_math=False)
        title(ax, f"{TARGET_NAMES[target]}: skill ratio\n{ratio:.2f}")
    return _finished(fig, source)


def agreement_figure(
    rows: Mapping[str, pd.DataFrame], targets: Sequence[str], source: str
) -> Figure:
    """Differences against means for the first model of ``rows``, and the limits of all of them."""
    fig, axes = figure(1, len(targets), 3.8, squeeze=False)
    model = next(iter(rows))
    for ax, target in zip(axes.flat, targets, strict=True):
        for (name, own), line in zip(rows.items(), cycle(("-", *_RIVAL_LINES))):
            own = own.dropna(subset=[target, f"{target}_estimate"])
            difference = own[f"{target}_estimate"] - own[target]
            limits = bland_altman(difference, own["subject"])
            shade = colour(model) if name == model else "#555555"
            for level in (limits.low, limits.high):
                ax.axhline(level, color=shade, ls=line, lw=1.2, label=f"limits of {_plain(name)}")
            if name == model:
                _cloud(ax, own[target] + difference / 2, difference, shade)
                ax.axhline(limits.bias, color="black", lw=0.8, label="bias")
                title(
                    ax, f"{TARGET_NAMES[target]}: bias {limits.bias:z.1f}, SD {limits.sd:.1f} mmHg"
                )
        ax.set_xlabel("Mean of estimate and reference (mmHg)")
    axes[0, 0].set_ylabel("Estimate − reference (mmHg)")
    return _finished(fig, source)


def rivals_figure(
    errors: Mapping[str, Mapping[str, Interval]],
    changes: Mapping[str, tuple[pd.Series, pd.Series]],
    model: str,
    source: str,
) -> Figure:
    """Above, each model's and rival's MAE. Below, the changes within people, true and estimated."""
    fig, axes = figure(2, len(errors), 6.0, squeeze=False, height_ratios=[2, 3])
    for (top, bottom), target in zip(axes.T, errors, strict=True):
        found, name = errors[target], TARGET_NAMES[target]
        shades = [colour(model) if one == model else "#999999" for one in found]
        top.barh(list(map(_plain, found)), [one.value for one in found.values()], color=shades)
        for row, one in enumerate(found.values()):
            top.plot([one.low, one.high], [row, row], color="black", lw=1.5)
        top.invert_yaxis()
        top.set(xlabel="MAE with its 95 % interval (mmHg)", xlim=(0, None))
        title(top, f"{name}: does it beat its rivals?")
        _cloud(bottom, *changes[target], colour(model))
        bottom.axline((0, 0), slope=1, color="black", lw=0.8, label="follows every change")
        bottom.axhline(0, color="#555555", ls="--", lw=1, label="follows none")
        bottom.set_xlabel("Reference − its subject's mean (mmHg)")
        title(bottom, f"{name}: does it follow a change?")
    axes[1, 0].set_ylabel("Estimate − its subject's mean (mmHg)")
    return _finished(fig, source)


def _cloud(ax: Axes, x: pd.Series, y: pd.Series, shade: str) -> None:
    step = max(1, len(x) // _MOST_POINTS)
    ax.scatter(x.iloc[::step], y.iloc[::step], 5, shade, alpha=0.3, linewidths=0)


def _plain(name: str) -> str:
    """A name is shown as it is, and never as mathematics."""
    return name.replace("$", r"\$")


def _finished(fig: Figure, source: str) -> Figure:
    fig.supxlabel(_plain(source), fontsize=9)
    legend(fig)
    return fig
