"""Block diagrams of the networks."""

from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from cuffless.plots.style import colour, figure


def nnoe_diagram() -> Figure:
    blocks = [
        "ECG or PPG\n$u(t)$",
        "regressors\n$\\varphi(t)$",
        "one layer of\ntanh units",
        "linear\noutput",
        "pressure\n$\\hat y(t)$",
    ]
    return _chain(blocks, "nnoe", [(4, 1, "its own last $n$ outputs")])


def lstm_diagram() -> Figure:
    blocks = [
        "ECG or PPG\n$u(t)$",
        "its last\n350 samples",
        "500\nLSTM units",
        "linear\noutput",
        "pressure\n$\\hat y(t)$",
    ]
    return _chain(blocks, "waveform-lstm", [(2.25, 1.75, "state $h$, $c$")])


def deeprnn_diagram() -> Figure:
    blocks = [
        "7 features\nper beat",
        "LSTM,\nboth ways",
        *["LSTM\nlayer"] * 3,
        "sigmoid\noutput",
        "SBP, DBP,\nmean",
    ]
    skips = [(1.5, 2.46, "added"), (2.54, 3.46, "added"), (3.54, 5, "read too")]
    return _chain(blocks, "deeprnn-4", skips)


def cnn_diagram() -> Figure:
    convolutions = [f"convolution\n16 × {length}" for length in (96, 48, 24)]
    return _chain(
        ["ECG, PPG\n2 × 192", *convolutions, "linear\nlayer", "SBP, DBP,\nmean"], "cnn", []
    )


def _chain(blocks: list[str], model: str, arcs: list[tuple[float, float, str]]) -> Figure:
    """Blocks from left to right, and labelled paths that go round them from below."""
    fig, ax = figure(height=1.45 if arcs else 0.85)
    ax.set(xlim=(-0.5, len(blocks) - 0.5), ylim=(-1.15 if arcs else -0.45, 0.45))
    ax.set_axis_off()
    arrow = {"arrowstyle": "->", "shrinkA": 0, "shrinkB": 0}
    for at, words in enumerate(blocks):
        if 0 < at < len(blocks) - 1:
            ax.bar(
                at, 0.7, 0.72, -0.35, color=to_rgba(colour(model), 0.15), edgecolor=colour(model)
            )
        ax.text(at, 0, words, ha="center", va="center", fontsize=9)
        if at:
            ax.annotate("", (at - 0.36, 0), (at - 0.64, 0), arrowprops=arrow)
    for start, stop, words in arcs:
        leaves, arrives = (-0.35 if abs(x - round(x)) < 0.36 else 0 for x in (start, stop))
        ax.plot([start, start, stop], [leaves, -0.75, -0.75], color="black", lw=1)
        ax.annotate("", (stop, arrives), (stop, -0.75), arrowprops=arrow)
        ax.text((start + stop) / 2, -0.85, words, ha="center", va="top", fontsize=9)
    return fig
