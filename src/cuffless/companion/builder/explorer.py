"""The files that the explorer loads: Plotly, and the recorded run as a script."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from plotly.offline import get_plotlyjs

from cuffless.companion.verdicts.recorded import read_results
from cuffless.methods.registry import METHODS
from cuffless.protocol.choices import BEST_CHANCE


@dataclass(frozen=True)
class _Question:
    """``rows`` is the query that picks its scores, and ``rival`` the baseline of its chart."""

    label: str
    rows: str
    rival: str
    rival_in_words: str


_QUESTIONS = {
    "line": _Question(
        "after minutes on a catheter",
        "calibration == 'line' and chapter != 'multi_day'",
        "hold",
        "repeating the last 30 known beats",
    ),
    "cuff": _Question(
        "from one reading",
        "calibration == 'cuff' and chapter == 'strangers'",
        "hold",
        "repeating that reading",
    ),
    "none": _Question(
        "with no calibration", "calibration == 'none'", "others", "guessing the others' median"
    ),
    "operations": _Question(
        "in an operation, with a reading every 15 minutes",
        "chapter == 'tracking' and setting == 'every 15 min, cuff SD 0'",
        "hold",
        "repeating the last reading",
    ),
}
#: A model is shown as its paper means it, without the variations that a chapter tries.
_MAIN = (
    "target in ('sbp', 'dbp') and ablation == '' and postprocessing != 'anchored' "
    "and pooling != 'pooled' and not setting.str.contains('cluster')"
)
_PLACE = ["record", "cohort", "target"]
#: Those that have no colour of their own get this one.
_PLAIN_COLOUR = "#882255"


def write_explorer(recorded: Path, folder: Path) -> None:
    """Scripts, and not JSON, because a page that is opened as a file may not fetch another."""
    folder.mkdir(exist_ok=True)
    (folder / "plotly.min.js").write_text(get_plotlyjs(), encoding="utf-8")
    data = json.dumps(explorer_data(recorded), allow_nan=False)
    (folder / "recorded.js").write_text(f"const RECORDED = {data};\n", encoding="utf-8")


def explorer_data(recorded: Path) -> dict[str, Any]:
    """Give each question with its methods, and the errors by time since a calibration."""
    scores = read_results(recorded).scores.query(_MAIN)
    questions = {
        key: {
            "label": one.label,
            "rival": one.rival_in_words,
            "methods": _methods(scores.query(one.rows), one.rival),
        }
        for key, one in _QUESTIONS.items()
    }
    file = recorded / "chapters" / "tracking-decay.csv"
    decay = pd.read_csv(file).dropna().round(3).to_dict("records") if file.is_file() else []
    colours = {name: method.colour for name, method in METHODS.items()}
    return {"questions": questions, "decay": decay, "colours": colours}


def _methods(scores: pd.DataFrame, rival: str) -> list[dict[str, Any]]:
    """Every model with its errors under each reading. One that has a single reading repeats it."""
    rivals = scores[scores["model"] == rival].groupby(["chapter", *_PLACE])["mae"].mean()
    choices_of_inputs = scores.groupby("model")["inputs"].nunique()
    methods = []
    for (model, inputs), rows in scores[scores["model"] != rival].groupby(["model", "inputs"]):
        is_best = rows["reading"] == BEST_CHANCE
        written, best = (_points(part, rivals) for part in (rows[~is_best], rows[is_best]))
        label = f"{model} from {inputs.upper()}" if choices_of_inputs[model] > 1 else model
        known = METHODS.get(model)
        methods.append(
            {
                "label": label,
                "meaning": known.label if known else "",
                "colour": known.colour if known else _PLAIN_COLOUR,
                "written": written or best,
                "best": best or written,
            }
        )
    return methods


def _points(rows: pd.DataFrame, rivals: pd.Series) -> list[dict]:
    """Each record's error and its rival's, from the first chapter that has the most records."""
    if rows.empty:
        return []
    chapter = rows.groupby("chapter")["record"].nunique().idxmax()
    own = rows[rows["chapter"] == chapter].groupby(_PLACE)["mae"].mean()
    both = pd.DataFrame({"mae": own, "rival": rivals[chapter]}).dropna()
    return both.round(3).reset_index().to_dict("records")
