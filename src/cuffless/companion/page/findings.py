"""The findings of a whole run, as the chapter on them shows them."""

import pandas as pd
from matplotlib.figure import Figure

from cuffless.companion.page.claim_words import verdict_rows as verdict_rows
from cuffless.companion.page.tables import brief, mean_error
from cuffless.companion.papers.catalogue import UNCOUNTED, headline_methods, headline_scores
from cuffless.companion.verdicts import rules
from cuffless.companion.verdicts.recorded import final_test
from cuffless.plots import figure, legend, skill_ratios, title
from cuffless.protocol.metrics import BASELINES, TARGET_NAMES, skill

_VERDICTS = {
    rules.HOLDS: ("#009E73", "o"),
    rules.FAILS: ("#D55E00", "X"),
    rules.OPEN: ("#0072B2", "s"),
    rules.UNTESTABLE: ("#999999", "d"),
}


def tally(claims: pd.DataFrame) -> str:
    """The verdicts in a few sentences, without the claim that is true by construction."""
    rows = claims[~claims["claim"].isin(UNCOUNTED)]

    def named(chosen: pd.Series) -> str:
        return f"{chosen.sum()} ({', '.join(rows['claim'][chosen])})" if chosen.any() else "none"

    verdict, undecided = rows["verdict"], rows["verdict"] == rules.OPEN
    words = (
        f"Of {len(rows)} claims, the data support {named(verdict == rules.HOLDS)}, contradict "
        f"{named(verdict == rules.FAILS)}, leave open {undecided.sum() or 'none'}, and cannot "
        f"test {named(verdict == rules.UNTESTABLE)}."
    )
    if rows["verdict_as_written"].isna().all():
        return f"{words} That run judged the papers only as written."
    size = rows["published_size"]
    return (
        f"{words} Among the open ones, an effect as large as the published one is ruled out for "
        f"{named(undecided & (size == rules.RULED_OUT))}, and in some of their comparisons for "
        f"{named(undecided & (size == rules.PARTLY_RULED_OUT))}. Holm's correction for "
        f"testing so many leaves standing {named(rows['survives_holm'] == 'yes')}. These are the "
        "verdicts of each paper's best chance. Reading it as written changes "
        f"{named(verdict != rows['verdict_as_written'])}."
    )


def skill_table(scores: pd.DataFrame) -> pd.DataFrame:
    """The main methods: their MAE, and their skill ratios with 95 % intervals, as text."""
    scores, rows = headline_scores(scores), {}
    for label, variant in headline_methods(scores).items():
        sbp, dbp = (mean_error(scores, "mae", t, **variant.columns) for t in ("sbp", "dbp"))
        rows[label] = {"MAE (mmHg)": f"{sbp:.1f}/{dbp:.1f}"}
        for target in ("sbp", "dbp"):
            ratio = brief(skill(scores, target, **variant.columns))
            shown = "" if variant.model in BASELINES else ratio
            rows[label][f"Skill ratio, {TARGET_NAMES[target]}"] = shown
    return pd.DataFrame(rows).T


def headline_figure(recorded_scores: pd.DataFrame) -> Figure:
    """The skill ratios of the main methods, with a point for each record."""
    scores = headline_scores(final_test(recorded_scores))
    methods = headline_methods(scores).items()
    labels = [label.replace("`", "") for label, one in methods if one.model not in BASELINES]
    return skill_ratios(scores, labels)


def claims_figure(tables: dict[str, pd.DataFrame]) -> Figure:
    """Each claim's deciding margin. Units differ, so each row is scaled to fill the panel."""
    fig, axes = figure(1, len(tables), 6.2, sharey=True, squeeze=False)
    for ax, (name, table) in zip(axes.flat, tables.items(), strict=True):
        numbers = table[["low", "measured", "high", "published_margin"]].astype(float)
        scaled = numbers.div(numbers.abs().max(axis=1), axis=0).reset_index(drop=True)
        for verdict, (shade, marker) in _VERDICTS.items():
            rows = scaled[(table["verdict"] == verdict).to_numpy()]
            ax.hlines(rows.index, rows["low"], rows["high"], color=shade, lw=2)
            ax.plot(rows["measured"], rows.index, marker, color=shade, label=verdict)
        ax.plot(scaled["published_margin"], scaled.index, "k|", ms=10, label="published")
        for at in scaled.index[scaled["measured"].isna()]:
            ax.text(0.05, at, "nothing to measure", va="center", fontsize=8, color="#666666")
        ax.axvline(0, color="black", lw=0.8)
        ax.set_yticks(scaled.index, table["claim"])
        ax.set_xticks([-0.6, 0, 0.6], ["against", "0", "for the claim"])
        ax.set(xlim=(-1.1, 1.1), ylim=(len(table) - 0.5, -0.5))
        ax.grid(axis="y", lw=0.3)
        title(ax, name)
    legend(fig)
    return fig
