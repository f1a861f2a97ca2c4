"""From a table of scores to the margins that several claims share."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cuffless.companion.verdicts.evidence import Evidence
from cuffless.companion.verdicts.margins import Difference, Headroom, Margin, Term
from cuffless.errors import Unavailable
from cuffless.protocol.choices import NO_RESIDUAL, SINGLE_TASK, SMOOTHED
from cuffless.protocol.metrics import (
    BASELINES,
    TARGET_NAMES,
    Interval,
    interval,
    per_record,
    with_seeds,
    within_fences,
)
from cuffless.protocol.variants import WAVEFORM_MODELS, Variant

#: A paper's figures for each of its methods as written, in mmHg: one for each target.
Published = Mapping[Variant, tuple[float, ...]]
Margins = Iterator[Margin]

BOTH = ("sbp", "dbp")
RECORD = ["subject", "record"]
#: A difference in error that nobody would act on, in mmHg.
NEGLIGIBLE = 0.5
#: With more than this share of its fits failed, a method is not judged on the rest.
_MOST_FAILED = 0.1
#: The first criterion of ISO 81060-2, in mmHg.
_ISO_BIAS, _ISO_SD = 5, 8


@dataclass(frozen=True)
class PaperTable:
    """One of a paper's tables of errors: its figures, their metric and their targets."""

    values: Published
    metric: str
    targets: tuple[str, ...] = BOTH


def term_for(variant: Variant) -> Term:
    """Name a method, in a label and in words."""
    if variant.model not in WAVEFORM_MODELS:
        ablated = {NO_RESIDUAL: " without links", SINGLE_TASK: " trained for one pressure"}
        words = f"`{variant.model}`{ablated.get(variant.ablation, '')}"
        return Term(f"{variant.model} {variant.label}".strip(), words)
    network = "NNOE" if variant.model == "nnoe" else "the LSTM"
    sensors = "both" if variant.inputs == "ecg+ppg" else f"the {variant.inputs.upper()}"
    label = f"{variant.model} {variant.inputs.upper()} {variant.label}"
    return Term(label.removesuffix(SMOOTHED).strip(), f"{network} from {sensors}")


def error_in(target: str) -> Term:
    """Name the error of a target, in a label and in words."""
    name = TARGET_NAMES[target]
    return Term(name, "waveform error" if target == "waveform" else f"{name} error")


def rows_of(scores: pd.DataFrame, variant: Variant, targets: Sequence[str]) -> pd.DataFrame:
    """A method's rows. A failed fit is scored as ``hold``, which would flatter it, so it is out."""
    rows = variant.rows(scores[scores["target"].isin(targets)])
    name = term_for(variant).label
    if rows.empty:
        raise Unavailable(f"This run has no {name}.")
    failed = rows["record"].isin(rows.loc[rows["status"] == "failed", "record"])
    if failed.mean() > _MOST_FAILED:
        raise Unavailable(f"{rows['record'][failed].nunique()} fits of {name} failed.")
    return rows[~failed]


def gain(own: pd.DataFrame, theirs: pd.DataFrame, metric: str, fenced: bool = False) -> Interval:
    """Their mean less our own, over the records that both have, widened for any seeds.

    ``fenced`` also leaves out each record that is an outlier on either side. The two sides share
    their fences: with a pair each, chance differences between them pass for findings.
    """
    ours, others = (rows.groupby(RECORD)[metric].mean() for rows in (own, theirs))
    if fenced:
        inside = within_fences(pd.concat([ours, others]))
        ours = ours[ours.between(inside.min(), inside.max())]
        others = others[others.between(inside.min(), inside.max())]
    difference = (others - ours).dropna()
    if difference.empty:
        raise Unavailable("No record has both sides of this comparison.")
    kept = difference.index.get_level_values("record")
    by_seed = (r[r["record"].isin(kept)].groupby("seed")[metric].mean() for r in (own, theirs))
    return with_seeds(interval(difference), *by_seed)


def margin_of(compared: Difference, found: Interval) -> Margin:
    """The margin of a measured gain, which has the comparison's leeway added."""
    value, low, high = np.add([found.value, found.low, found.high], compared.leeway)
    return Margin(compared, replace(found, value=value, low=low, high=high))


def against_published(
    compared: Difference,
    own: pd.DataFrame,
    theirs: pd.DataFrame,
    metric: str,
    papers: Sequence[float],
    fenced: bool = False,
) -> Margin:
    """The margin of a gain that the paper has figures for, in mmHg and in proportion.

    ``papers`` holds the paper's errors of the claim's own model and of the rival.
    """
    published_own, published_theirs = papers
    published = published_theirs - published_own
    rivals_error = theirs.groupby(RECORD)[metric].mean().mean()
    margin = margin_of(compared, gain(own, theirs, metric, fenced))
    return replace(
        margin, published=published, in_proportion=published / published_theirs * rivals_error
    )


def beats(
    evidence: Evidence,
    scores: pd.DataFrame,
    paper: PaperTable,
    winner: Variant,
    rivals: Iterable[Variant],
    targets: Sequence[str] = (),
    fenced: bool = False,
) -> Margins:
    """Each rival's error less the winner's, in each target of the paper's table or in these."""
    for rival in rivals:
        own, theirs = evidence.variant(winner), evidence.variant(rival)
        figures = zip(paper.targets, paper.values[winner], paper.values[rival], strict=False)
        for target, published_own, published_theirs in figures:
            if target in (targets or paper.targets):
                rows = rows_of(scores, own, [target]), rows_of(scores, theirs, [target])
                compared = Difference(error_in(target), term_for(own), term_for(theirs))
                papers = published_own, published_theirs
                yield against_published(compared, rows[0], rows[1], paper.metric, papers, fenced)


def within_iso(evidence: Evidence, scores: pd.DataFrame, method: Variant) -> Margins:
    """The room under the first criterion of ISO 81060-2, for the bias and the SD of each target.

    As written each beat is a reading. At the best chance, a test span's average is one.
    """
    size = "bias" if evidence.best_chance else "rmse"
    for target in BOTH:
        rows, name = rows_of(scores, evidence.variant(method), [target]), TARGET_NAMES[target]
        moments = pd.concat([per_record(rows, "bias"), per_record(rows, size) ** 2], axis=1)
        words = f"against a limit of {_ISO_BIAS} mmHg, the bias of {name} is {{}}"
        yield Margin(
            Headroom(f"{name}: {_ISO_BIAS} − |bias|", words, _ISO_BIAS),
            interval(moments, lambda mean, _: _ISO_BIAS - np.abs(mean)),
        )
        words = f"against a limit of {_ISO_SD} mmHg, the SD of the errors in {name} is {{}}"
        yield Margin(
            Headroom(f"{name}: {_ISO_SD} − SD", words, _ISO_SD),
            interval(moments, lambda mean, square: _ISO_SD - np.sqrt(np.abs(square - mean**2))),
        )


def against_flat_line(scores: pd.DataFrame, method: Variant) -> pd.DataFrame:
    """Per record, the waveform's RMSE from the ``method`` and from the better ``flat`` line."""
    own = per_record(rows_of(scores, method, ["waveform"]), "rmse")
    flat = [per_record(scores, "rmse", model=name, target="waveform") for name in BASELINES]
    return pd.DataFrame({"method": own, "flat": np.minimum(*flat)}).dropna()
