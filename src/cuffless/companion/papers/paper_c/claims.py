"""Paper C's claims, each with the rule that gives its margins."""

import numpy as np
import pandas as pd

from cuffless.companion.papers.paper_c.experiments import (
    gradients,
    per_beat_scores,
    shares_inside,
    visit_scores,
)
from cuffless.companion.papers.paper_c.published import RIVALS, RMSE, method
from cuffless.companion.verdicts.comparisons import (
    BOTH,
    NEGLIGIBLE,
    RECORD,
    Margins,
    PaperTable,
    against_published,
    beats,
    error_in,
    gain,
    margin_of,
    rows_of,
)
from cuffless.companion.verdicts.evidence import Evidence
from cuffless.companion.verdicts.judging import Claim
from cuffless.companion.verdicts.margins import Difference, Doublings, Margin, Quantity, Term
from cuffless.errors import Unavailable
from cuffless.methods.reference import REFERENCE_MODELS
from cuffless.protocol.choices import NO_RESIDUAL, SINGLE_TASK
from cuffless.protocol.metrics import TARGET_NAMES, interval
from cuffless.protocol.variants import Variant

_TABLES = PaperTable(RMSE, "rmse")
#: "About 95 %" is taken to mean more than 90 %.
_ABOUT_95 = 90


def wins(evidence: Evidence, winner: str, *rivals: Variant) -> Margins:
    """The margins of one model over its rivals, as in the paper's tables."""
    return beats(evidence, per_beat_scores(evidence), _TABLES, method(winner), rivals)


def depth(evidence: Evidence) -> Margins:
    steps = [(4, 2)] if evidence.best_chance else [(3, 2), (4, 3)]
    for deeper, shallower in steps:
        yield from wins(evidence, f"deeprnn-{deeper}", method(f"deeprnn-{shallower}"))
    for target in BOTH:
        four, five = (
            rows_of(per_beat_scores(evidence), evidence.variant(method(name)), [target])
            for name in ("deeprnn-4", "deeprnn-5")
        )
        compared = Difference(error_in(target), _term("deeprnn-4"), _term("deeprnn-5"), NEGLIGIBLE)
        yield margin_of(compared, gain(four, five, "rmse"))


def gradients_stay_alive(evidence: Evidence) -> Margins:
    norms = gradients(evidence)
    if set(norms["ablation"]) != {"", NO_RESIDUAL}:
        raise Unavailable("The four-layer networks failed to train.")
    norms = norms.assign(ratio=np.log2(norms[1] / norms[4]))
    linked = norms["ablation"] == ""
    compared = Doublings(
        "With links over without",
        "with links, the lowest layer's share of the gradient is {} times as large",
    )
    yield Margin(compared, gain(norms[~linked], norms[linked], "ratio"))


def multi_task(evidence: Evidence) -> Margins:
    names = ("deeprnn-2", "deeprnn-3", "deeprnn-4")
    if not evidence.best_chance:
        for name in names:
            yield from wins(evidence, name, method(name, SINGLE_TASK))
        return
    scores = per_beat_scores(evidence)
    joint, single = [method(name) for name in names], [method(name, SINGLE_TASK) for name in names]
    for column, target in enumerate(BOTH):
        own, theirs = (
            pd.concat(rows_of(scores, evidence.variant(one), [target]) for one in side)
            for side in (joint, single)
        )
        papers = [float(np.mean([RMSE[one][column] for one in side])) for side in (joint, single)]
        error = error_in(target)._replace(label=f"{TARGET_NAMES[target]}, over three depths")
        compared = Difference(
            error, Term("together", "one network"), Term(SINGLE_TASK, "separate networks")
        )
        yield against_published(compared, own, theirs, "rmse", papers)


def inside_limits(evidence: Evidence) -> Margins:
    for target, rows in shares_inside(evidence).groupby("target", sort=False):
        share, name = rows.set_index(RECORD)["inside"], TARGET_NAMES[target]
        compared = Quantity(name, f"for {name}, {{}} % lie within the limits", _ABOUT_95)
        yield Margin(compared, interval(share - _ABOUT_95), 95.0 - _ABOUT_95)


def decays_least(evidence: Evidence) -> Margins:
    scores = visit_scores(evidence)
    scores = scores[scores["target"].isin(BOTH)]
    if (scores["status"] == "failed").any():
        raise Unavailable("Some fits failed.")
    scores = scores.assign(record=scores["subject"])
    by, is_later = [*RECORD, "target", "model", "seed"], scores["visit"] > 1
    first = scores[~is_later].groupby(by)["rmse"].mean()
    later = scores[is_later].groupby(by)["rmse"].mean()
    rmse = pd.DataFrame({"later RMSE": later, "its rise": later - first}).dropna().reset_index()
    if rmse.empty:
        raise Unavailable("No subject has usable beats both on the first day and later.")
    for measure in ["later RMSE"] if evidence.best_chance else ["later RMSE", "its rise"]:
        for (target, model), rival in rmse.groupby(["target", "model"]):
            if model in REFERENCE_MODELS:
                own = rmse[(rmse["target"] == target) & (rmse["model"] == "deeprnn-4")]
                error = error_in(target)._replace(label=f"{TARGET_NAMES[target]}, {measure}")
                compared = Difference(error, _term("deeprnn-4"), _term(model))
                yield margin_of(compared, gain(own, rival, measure))


def _term(model: str) -> Term:
    return Term(model, f"`{model}`")


_RMSE = "Difference in RMSE (mmHg)"
_PERSONAL = (
    "Each model is scaled and fitted per record, and anchored to its last calibration beats."
)
_PLAIN = "The plain networks have no path around their top layer."
CLAIMS = (
    Claim(
        claim="C1",
        chapter="deeprnn",
        statement="Four-layer DeepRNN beats ten other models",
        plain="The four-layer DeepRNN beats each of ten other models",
        published="RMSE 3.73/2.43",
        measure=_RMSE,
        rule=lambda evidence: wins(evidence, "deeprnn-4", *RIVALS),
        reading=f"{_PERSONAL} {_PLAIN}",
    ),
    Claim(
        claim="C2",
        chapter="deeprnn",
        statement="A bidirectional layer helps",
        plain="Reading the beats in both directions helps",
        published="RMSE 5.25/3.04 against 6.31/4.58",
        measure=_RMSE,
        rule=lambda evidence: wins(evidence, "bilstm", method("lstm")),
        reading=f"{_PERSONAL} {_PLAIN}",
    ),
    Claim(
        claim="C3",
        chapter="deeprnn",
        statement="Depth helps up to four layers, and not at five",
        plain="More layers help, up to four",
        published="RMSE 5.13/3.73, 4.92/3.13, 3.73/2.43",
        measure=f"{_RMSE}; a fifth layer may gain up to {NEGLIGIBLE}",
        rule=depth,
        reading=f"{_PERSONAL} Four layers must beat two, and each step between need not show.",
    ),
    Claim(
        claim="C4",
        chapter="deeprnn",
        statement="Residual links lower the error",
        plain="Links that skip a layer lower the error",
        published="RMSE 3.73/2.43 against 5.31/3.13",
        measure=_RMSE,
        rule=lambda evidence: wins(evidence, "deeprnn-4", method("deeprnn-4", NO_RESIDUAL)),
        reading=f"{_PERSONAL} {_PLAIN}",
    ),
    Claim(
        claim="C5",
        chapter="deeprnn",
        statement="Residual links keep the lower layers' gradients alive",
        plain="Those links let training reach the lowest layer",
        published="equations 16 and 17",
        measure="The lowest layer's gradient over the top one's, during training (doublings)",
        rule=gradients_stay_alive,
        reading=f"{_PERSONAL} {_PLAIN}",
    ),
    Claim(
        claim="C6",
        chapter="deeprnn",
        statement="Training three pressures together helps",
        plain="One network for three pressures beats one network for each",
        published="RMSE 3.73/2.43 against 4.27/3.02 at four layers",
        measure=_RMSE,
        rule=multi_task,
        reading=f"{_PERSONAL} The gain is averaged over the three depths.",
    ),
    Claim(
        claim="C7",
        chapter="deeprnn",
        statement="About 95 % of differences lie within the limits of agreement",
        plain="About 95 % of the errors lie within the limits of agreement",
        published="95 %",
        measure=f"Share within the limits, less {_ABOUT_95} (%)",
        rule=inside_limits,
        reading=_PERSONAL,
        counted=False,
    ),
    Claim(
        claim="C8",
        chapter="multi_day",
        statement="On later days DeepRNN has the lowest error, and decays least",
        plain="Days later, DeepRNN is still the best model",
        published="RMSE from 3.84/1.80 to 5.81/5.21",
        measure=_RMSE,
        rule=decays_least,
        reading=f"{_PERSONAL} The lowest error is enough, without the smallest rise.",
    ),
)
