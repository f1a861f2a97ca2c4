"""The files that the explorer loads: Plotly, and the recorded run as a script."""

import json
from pathlib import Path
from typing import Any

import pandas as pd
from plotly.offline import get_plotlyjs

from cuffless.companion.papers import paper_a, paper_b, paper_c
from cuffless.companion.verdicts.evidence import best_chance_of
from cuffless.companion.verdicts.recorded import read_results
from cuffless.methods.registry import METHODS
from cuffless.protocol.variants import Variant

#: What can be chosen: a label, the chapter that scored it, and the method as written.
_CHOICES = [
    ("NNOE from ECG (paper A)", "nnoe", paper_a.NNOE_ECG),
    ("NNOE from PPG (paper A)", "nnoe", paper_a.NNOE_PPG),
    ("LSTM from ECG (paper A)", "lstm", paper_a.LSTM_ECG),
    ("LSTM from PPG (paper A)", "lstm", paper_a.LSTM_PPG),
    ("NNOE from both (paper B)", "double_channel", paper_b.FROM_BOTH),
    ("DeepRNN (paper C)", "deeprnn", paper_c.method("deeprnn-4")),
    ("Poon's transit-time model", "features", paper_c.method("poon")),
    ("Kalman filter", "features", paper_c.method("kalman")),
    ("Support vector regression", "features", paper_c.method("svr")),
    ("Convolutional network (ours)", "beyond", Variant("cnn", "ecg+ppg")),
    ("pulse-shape (ours)", "beyond", Variant("pulse-shape", "ecg+ppg")),
    ("mean (no sensor)", "beyond", Variant("mean", "none")),
]


def write_explorer(recorded: Path, folder: Path) -> None:
    """Scripts, and not JSON, because a page that is opened as a file may not fetch another."""
    folder.mkdir(exist_ok=True)
    (folder / "plotly.min.js").write_text(get_plotlyjs(), encoding="utf-8")
    data = json.dumps(explorer_data(recorded), allow_nan=False)
    (folder / "recorded.js").write_text(f"const RECORDED = {data};\n", encoding="utf-8")


def explorer_data(recorded: Path) -> dict[str, Any]:
    scores = read_results(recorded).scores.query("target in ('sbp', 'dbp')")
    place = ["record", "subject", "cohort", "target"]

    def rows(chapter: str, method: Variant) -> list[dict]:
        own, hold = (
            one.rows(scores[scores["chapter"] == chapter]).groupby(place)["mae"].mean().round(3)
            for one in (method, Variant("hold", "none"))
        )
        return pd.DataFrame({"mae": own, "hold": hold}).dropna().reset_index().to_dict("records")

    methods = [
        {
            "label": label,
            "colour": METHODS[method.model].colour,
            "written": rows(chapter, method),
            "best": rows(chapter, best_chance_of(method)),
        }
        for label, chapter, method in _CHOICES
    ]
    file = recorded / "chapters" / "tracking-decay.csv"
    decay = pd.read_csv(file).dropna().round(3).to_dict("records") if file.is_file() else []
    colours = {name: method.colour for name, method in METHODS.items()}
    return {"methods": methods, "decay": decay, "colours": colours}
