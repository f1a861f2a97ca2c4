"""Scores as a reader sees them: named methods, beside the baselines and the papers."""

from collections.abc import Callable, Sequence

import pandas as pd

from cuffless.companion.page.display import text
from cuffless.companion.verdicts.comparisons import Published
from cuffless.companion.verdicts.evidence import best_chance_of
from cuffless.protocol.metrics import (
    BASELINES,
    METHOD,
    TARGET_NAMES,
    Interval,
    per_record,
    ratio,
    skill,
    summary,
)
from cuffless.protocol.variants import CHOICES, Variant, method_names


def results_table(
    scores: pd.DataFrame,
    metric: str = "mae",
    published: Published | None = None,
    targets: Sequence[str] = ("sbp", "dbp"),
    names: Callable[[pd.DataFrame], pd.Series] = method_names,
) -> pd.DataFrame:
    """A row per method: the metric, the paper's value, the SD over seeds and the skill ratio.

    A published value stands beside both readings of its method. Where fits failed, ``hold`` has
    stood in for them, and the row says so. If all failed, it has no figures.
    """
    means = summary(scores, metric, targets)
    methods = scores.drop_duplicates(METHOD).set_index(METHOD).loc[means.index].reset_index()
    parts = {metric.upper(): means[[f"{target} {metric}" for target in targets]]}
    if published:
        both = {best_chance_of(one): values for one, values in published.items()} | {**published}
        fields = methods[["model", "inputs", *CHOICES]].to_dict("records")
        rows = [dict(enumerate(both.get(Variant(**one), ()))) for one in fields]
        parts["Paper"] = pd.DataFrame(rows, index=means.index, columns=range(len(targets)))
    if scores["seed"].nunique() > 1:
        by_seed = scores.groupby([*METHOD, "target", "seed"])[metric].mean().unstack("seed")
        parts["SD over seeds"] = by_seed.std(axis=1).unstack().reindex(means.index, columns=targets)
    parts["Skill ratio (of MAE)"] = means[[f"{target} skill" for target in targets]]
    headings = [TARGET_NAMES[target] for target in targets]
    table = pd.concat({key: part.set_axis(headings, axis=1) for key, part in parts.items()}, axis=1)
    fits = scores.drop_duplicates([*METHOD, "record", "seed"])
    failed = fits.assign(failed=fits.get("status", "") == "failed").groupby(METHOD)["failed"]
    failures, counts = failed.sum()[means.index], failed.size()[means.index]
    table.loc[failures == counts, table.columns.get_level_values(0) != "Paper"] = float("nan")
    return table.set_axis(
        [
            f"{name} ({failure} of {count} fits failed)" if failure else name
            for name, failure, count in zip(names(methods), failures, counts, strict=True)
        ]
    )


def skill_in_words(scores: pd.DataFrame, **method: str) -> str:
    """The rest of a sentence about a method: its skill ratios, and what their intervals allow."""
    ratios = [skill(scores, target, **method) for target in ("sbp", "dbp")]
    words = f"has a skill ratio of {ratios[0]:.2f} for SBP and {ratios[1]:.2f} for DBP"
    if ratios[0].subjects < 2:
        return words
    sbp, dbp = (
        "better than" if one.high < 1 else "worse than" if one.low > 1 else "not clearly apart from"
        for one in ratios
    )
    if sbp == dbp:
        return f"{words}, so on both it is {sbp} the better baseline"
    return f"{words}, so it is {sbp} the better baseline on SBP, and {dbp} it on DBP"


def mean_error(
    scores: pd.DataFrame, metric: str = "mae", target: str = "sbp", **method: str
) -> float:
    """One method's error in mmHg, averaged over records. ``method`` picks it by its columns."""
    return float(per_record(scores, metric, target=target, **method).mean())


def standing(scores: pd.DataFrame, **method: str) -> str:
    """The rest of a sentence about a method: its systolic error, beside the better baseline's."""
    own, found = mean_error(scores, **method), skill(scores, "sbp", **method)
    side = "not clearly different from"
    if found.high < 1 or found.low > 1:
        side = "clearly less than" if found.high < 1 else "clearly more than"
    return (
        f"misses the systolic pressure by {own:.1f} mmHg on average, which is {side} the "
        f"{own / found.value:.1f} of a guess that reads no sensor ({found.subjects} subjects)"
    )


def brief(found: Interval) -> str:
    """A ratio, with its interval in brackets."""
    if found.subjects < 2:
        return f"{found.value:.2f}"
    return f"{found.value:.2f} ({found.low:.2f}–{found.high:.2f})"


def parts_in_words(scores: pd.DataFrame, model: str) -> str:
    """How a model's systolic error stands to that of ``hold``, in the ripple and in the level."""
    sizes, parts = scores.assign(bias=scores["bias"].abs()), []
    for metric, name in (("sd", "the ripple from beat to beat"), ("bias", "the level")):
        found = ratio(*(per_record(sizes, metric, model=m, target="sbp") for m in (model, "hold")))
        kind = "a gain" if found.high < 1 else "a loss" if found.low > 1 else "no clear difference"
        parts.append(f"{brief(found)} in {name}, which is {kind}")
    return f"As a share of `hold`'s, the systolic error of `{model}` is {', and '.join(parts)}."


def fits_in_words(scores: pd.DataFrame) -> str:
    """How many estimates failed or diverged. Those that only rework another are not counted."""
    reworked = scores["postprocessing"] != ""
    own = scores[~scores["model"].isin(BASELINES) & ~reworked]
    statuses = own.groupby(["record", *METHOD, "seed"])["status"].agg(set)
    failed, diverged = (sum(status in one for one in statuses) for status in ("failed", "diverged"))
    first = own[own["status"] == "failed"].head(1).itertuples()
    cause = "".join(
        text(f" The first failure is {r.model} on {r.record}: {r.failure}") for r in first
    )
    return (
        f"Of {len(statuses)} estimates, {failed} failed and {diverged} diverged, by going outside "
        f"0–300 mmHg. All are in the scores.{cause and ' '}{cause}"
    )
