"""The ways in which one model can be run, and how a table of scores tells them apart."""

from dataclasses import KW_ONLY, asdict, dataclass

import pandas as pd

from cuffless.protocol.choices import AS_WRITTEN, BEST_CHANCE, NO_SMOOTHING, SMOOTHED
from cuffless.protocol.metrics import BASELINES

#: The fields of a variant besides its model and inputs. Each is a column of a table of scores.
CHOICES = ("reading", "ablation", "postprocessing", "pooling", "setting")
#: The models that draw a whole waveform. Their labels call the best chance "aligned".
WAVEFORM_MODELS = ("nnoe", "waveform-lstm", "waveform-ridge")


@dataclass(frozen=True)
class Variant:
    """One way of running a model. A choice that does not apply is an empty string.

    Parameters
    ----------
    model : str
        The model's name.
    inputs : str
        The sensors that it reads: ``"ecg"``, ``"ppg"``, ``"ecg+ppg"`` or ``"none"``.
    reading : str
        ``"as written"`` or ``"best chance"``, for a published model that can be read in two ways.
    ablation : str
        The part of the method that was taken out, such as ``"no residual"``.
    postprocessing : str
        What was done to the output afterwards: ``"smoothed"`` or ``"anchored"``.
    pooling : str
        ``"per record"`` or ``"pooled"``, for a model that is fitted in both ways.
    setting : str
        The name of the value that an experiment varies, such as ``"4 clusters"``.

    Examples
    --------
    >>> Variant("deeprnn-4", "ecg+ppg", reading="best chance", ablation="no residual").label
    'no residual, best chance'
    """

    model: str
    inputs: str
    _: KW_ONLY
    reading: str = ""
    ablation: str = ""
    postprocessing: str = ""
    pooling: str = ""
    setting: str = ""

    @property
    def columns(self) -> dict[str, str]:
        """The values by which this variant's rows are found in a table of scores."""
        return asdict(self)

    @property
    def label(self) -> str:
        """The choices as the one string of the column ``variant``, which is only ever written."""
        best = self.reading == BEST_CHANCE
        if self.model not in WAVEFORM_MODELS:
            if best:
                return ", ".join(filter(None, [self.ablation, BEST_CHANCE]))
            return self.setting or self.postprocessing or self.ablation or self.pooling
        if self.postprocessing == SMOOTHED:
            return BEST_CHANCE if best else SMOOTHED
        aligned = "aligned" if best else ""
        raw = "raw" if self.ablation == NO_SMOOTHING else ""
        return " ".join(filter(None, [aligned, raw, self.setting]))

    def rows(self, scores: pd.DataFrame) -> pd.DataFrame:
        """This variant's rows of a table of scores."""
        wanted = pd.Series(self.columns)
        return scores[(scores[wanted.index] == wanted).all(axis=1)]


def method_names(scores: pd.DataFrame) -> pd.Series:
    """Name each row's method for a reader, by what sets it apart in this table.

    Parameters
    ----------
    scores : pandas.DataFrame
        Rows with the columns ``model``, ``inputs`` and those of ``CHOICES``.

    Returns
    -------
    pandas.Series
        A name per row. It has the inputs only if the table compares inputs, and says "as written"
        only if the table also holds a best chance.

    Examples
    --------
    >>> rows = [Variant("nnoe", "ecg", reading=r).columns for r in ("as written", "best chance")]
    >>> method_names(pd.DataFrame(rows)).tolist()
    ['nnoe, as written', 'nnoe, best chance']
    """
    reads_sensors = ~scores["model"].isin(BASELINES)
    compares_inputs = scores.loc[reads_sensors, "inputs"].nunique() > 1
    inputs = scores["inputs"].str.upper().where(reads_sensors & compares_inputs, "")
    reading = scores["reading"]
    if not (reading == BEST_CHANCE).any():
        reading = reading.replace(AS_WRITTEN, "")
    others = [scores[name] for name in CHOICES if name != "reading"]
    parts = zip(scores["model"], inputs, *others, reading, strict=True)
    return pd.Series([", ".join(filter(None, part)) for part in parts], index=scores.index)
