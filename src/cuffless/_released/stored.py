"""Scores that earlier releases stored, which name a method's choices in ``variant`` alone."""

import pandas as pd

from cuffless.methods.registry import METHODS
from cuffless.protocol import choices
from cuffless.protocol.metrics import METHOD
from cuffless.protocol.variants import CHOICES, WAVEFORM_MODELS, Variant

#: The field and the value that each word of a label stood for.
_WORDS = {
    "best chance": ("reading", choices.BEST_CHANCE),
    "aligned": ("reading", choices.BEST_CHANCE),
    "raw": ("ablation", choices.NO_SMOOTHING),
    "no residual": ("ablation", choices.NO_RESIDUAL),
    "single-task": ("ablation", choices.SINGLE_TASK),
    "smoothed": ("postprocessing", choices.SMOOTHED),
    "anchored": ("postprocessing", choices.ANCHORED),
    "per record": ("pooling", choices.PER_RECORD),
    "pooled": ("pooling", choices.POOLED),
}


def variant_of(model: str, inputs: str, label: str) -> Variant:
    """The variant that has this label."""
    fields = {}
    if model in WAVEFORM_MODELS:
        words = ["aligned", "smoothed"] if label == "best chance" else label.split()
    else:
        words = label.split(", ") if label.endswith("best chance") else [label]
    for word in filter(None, words):
        name, value = _WORDS.get(word, ("setting", word))
        fields[name] = value
    is_ours = "setting" in fields and model not in WAVEFORM_MODELS
    if model in METHODS and METHODS[model].reading and not is_ours:
        fields.setdefault("reading", choices.AS_WRITTEN)
    return Variant(model, inputs, **fields)


def with_choices(scores: pd.DataFrame) -> pd.DataFrame:
    """Scores with all the columns of a variant, which are empty strings where they do not apply."""
    scores = scores.assign(variant=scores["variant"].fillna(""))
    if "calibration" not in scores:
        between_readings = scores["variant"].str.startswith("every ")
        scores["calibration"] = between_readings.map({True: choices.CUFF, False: choices.LINE})
    if "reading" in scores:
        return scores.assign(**scores.reindex(columns=CHOICES).fillna("").astype(str))
    methods = scores[METHOD].drop_duplicates()
    rows = [variant_of(*method).columns for method in methods.itertuples(index=False)]
    found = pd.DataFrame(rows, pd.MultiIndex.from_frame(methods), CHOICES)
    return scores.drop(columns=list(CHOICES), errors="ignore").join(found, on=METHOD)
