"""Finish a recorded run: the README's findings, the front page's figure, and smaller pictures."""

import re
from pathlib import Path
from textwrap import fill

import pandas as pd
from PIL import Image

from cuffless.companion.page.findings import headline_figure, skill_table, tally
from cuffless.companion.page.summaries import at_best_chance, by_person
from cuffless.companion.page.tables import brief, parts_in_words
from cuffless.companion.papers import paper_c
from cuffless.companion.papers.catalogue import headline_methods, headline_scores
from cuffless.companion.verdicts import recorded
from cuffless.companion.verdicts.comparisons import gain, rows_of
from cuffless.companion.verdicts.evidence import best_chance_of
from cuffless.data.cohorts.icu import SEEN, seen_subjects
from cuffless.data.cohorts.sources import HELD_OUT
from cuffless.protocol.metrics import BASELINES, TARGET_NAMES, skill

BLOCK = re.compile(r"(?<=<!-- findings -->\n).*(?=<!-- end of findings -->)", re.DOTALL)
_BOTH = ("sbp", "dbp")


def headline(results: recorded.Results) -> str:
    """The findings as Markdown."""
    tested = recorded.final_test(results.scores)
    shown, table = headline_scores(tested), skill_table(tested)
    untouched = bool(tested["cohort"].isin(HELD_OUT).all())
    held_out = ", on which no choice was made" if untouched else ""
    method = (
        f"The table gives the mean absolute error (MAE) per beat, systolic/diastolic, in "
        f"{_count(shown)} from intensive care{held_out}. Each "
        "is scored on its last fifth, after calibrating on the rest. The skill ratio is the error "
        "over that of the better baseline, so below 1 the sensors added something. Brackets hold "
        "95 % intervals. A paper's *best chance* fills its gaps as a careful author would."
    )
    rows = [["Method", *table], ["---"] * 4, *map(list, table.itertuples())]
    after = [
        _beside_the_ridge(tested[tested["chapter"] == "deeprnn"]),
        f"{'The verdicts rest on the held-out subjects alone. ' if untouched else ''}"
        f"{tally(results.claims)}",
        _pulse_shape(tested[tested["chapter"] == "beyond"], untouched),
        days_later(results.scores[results.scores["chapter"] == "multi_day"]),
        between_cuffs(results.scores[results.scores["chapter"] == "tracking"]),
        _strangers(tested[tested["chapter"] == "strangers"]),
    ]
    lead, method, *after = (
        fill(words, 100, break_on_hyphens=False)
        for words in (_winners(shown), method, *after)
        if words
    )
    grid = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    return "\n\n".join([lead, method, grid, *after]) + "\n"


def _count(scores: pd.DataFrame) -> str:
    return f"{scores['record'].nunique()} recordings of {scores['subject'].nunique()} subjects"


def _winners(scores: pd.DataFrame) -> str:
    wins = {
        label: " and ".join(
            TARGET_NAMES[t] for t in _BOTH if skill(scores, t, **method.columns).high < 1
        )
        for label, method in headline_methods(scores).items()
        if method.model not in BASELINES
    }
    papers = [f"{label} ({won})" for label, won in wins.items() if won and label[:5] == "Paper"]
    ours = wins["Our `pulse-shape`"]
    rival = "an estimate that reads no sensor"
    theirs = f"these clearly beat {rival}: {'; '.join(papers)}"
    return (
        f"Of the papers' models in the table, {theirs if papers else f'none clearly beats {rival}'}"
        ". Our small regression, `pulse-shape`, does "
        + (f"for {ours}, just after a calibration." if ours else "not.")
    )


def _beside_the_ridge(scores: pd.DataFrame) -> str:
    """Say whether four LSTM layers add anything to a regression with the same treatment."""
    if scores.empty:
        return ""
    network, ridge = (best_chance_of(paper_c.method(name)) for name in ("deeprnn-4", "blr"))
    own, rivals = (
        " and ".join(brief(skill(scores, target, **one.columns)) for target in _BOTH)
        for one in (network, ridge)
    )
    ahead = []
    for target in _BOTH:
        rows = rows_of(scores, network, [target]), rows_of(scores, ridge, [target])
        if gain(*rows, "mae").low > 0:
            ahead.append(TARGET_NAMES[target])
    verdict = "The network is not clearly the better."
    if ahead:
        verdict = f"Record by record, the network is clearly the better for {' and '.join(ahead)}."
    return (
        f"In all its {_count(scores)}, DeepRNN's best chance has skill ratios of {own}, and a "
        f"ridge regression with the same treatment {rivals}. {verdict}"
    )


def _pulse_shape(scores: pd.DataFrame, untouched: bool) -> str:
    def ratios(rows: pd.DataFrame) -> str:
        sbp, dbp = (brief(skill(rows, target, model="pulse-shape")) for target in _BOTH)
        return f"{sbp} and {dbp}"

    words = parts_in_words(scores, "pulse-shape")
    if not untouched:
        return words
    unseen = scores[~scores["subject"].isin(seen_subjects())]
    return (
        f"On all {_count(scores)} that were held out, `pulse-shape` has skill ratios of "
        f"{ratios(scores)}. Its family was first tried with the test spans of {len(SEEN)} of "
        f"these recordings in view. Without their subjects, {unseen['subject'].nunique()} are "
        f"left, and the ratios are {ratios(unseen)}. {words}"
    )


def days_later(scores: pd.DataFrame) -> str:
    later = at_best_chance(scores).query("visit > 1 and target == 'sbp'")
    mae = later.groupby(["model", "subject", "visit"])["mae"].mean()
    hold, network, ours = (
        ", ".join(f"{value:.0f}" for value in mae[name])
        for name in ("hold", "deeprnn-4", "pulse-shape")
    )
    return (
        f"Only {later['subject'].nunique()} patients were recorded again on later days, too few to "
        f"rank methods on. At their {len(mae['hold'])} visits, the systolic MAE in mmHg is "
        f"{hold} for repeating the calibration; {network} for DeepRNN; "
        f"and {ours} for `pulse-shape`."
    )


def between_cuffs(scores: pd.DataFrame) -> str:
    mae = (
        scores.query("every_min == 15 and cuff_sd == 0").groupby(["model", "target"])["mae"].mean()
    )
    ratio, each = mae["tracker"] / mae["hold"], by_person(scores, 15)
    return (
        f"In {len(each)} operations, with an exact reading every 15 minutes except in the gaps of "
        "a recording, our `tracker` has "
        f"{ratio['sbp']:.2f} of the last reading's systolic error and {ratio['dbp']:.2f} of its "
        f"diastolic one. In single people that runs from {each.min(axis=None):.2f} to "
        f"{each.max(axis=None):.2f}. It was designed with these same people in view."
    )


def _strangers(scores: pd.DataFrame) -> str:
    """Give the systolic errors from one reading and from none, with each subject counted once."""
    if scores.empty:
        return ""
    by = ["calibration", "model"]
    mae = scores.query("target == 'sbp'").groupby([*by, "subject"])["mae"].mean().groupby(by).mean()
    best = mae["none"].drop(["others", "shuffled-trees"]).min()
    return (
        f"From one reading, in {scores['subject'].nunique()} subjects who were held out, `tracker` "
        f"misses the systolic pressure by {mae['cuff', 'tracker']:.1f} mmHg and the reading itself "
        f"by {mae['cuff', 'hold']:.1f}. With no calibration, the best model misses by {best:.1f}, "
        f"and the other people's median by {mae['none', 'others']:.1f}."
    )


def shrink(file: Path) -> None:
    """256 colours are enough for a plot, and take a third of the room."""
    with Image.open(file) as picture:
        if picture.mode == "P":
            return
        full = picture.convert("RGB")
    full.quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=1).save(file)


def write_findings(root: Path) -> None:
    """Rewrite the README's findings and the front page's figure from the recorded run."""
    results, readme = recorded.read_results(root / "book" / "recorded"), root / "README.md"
    readme.write_text(BLOCK.sub(headline(results), readme.read_text("utf-8")), "utf-8")
    figure = headline_figure(results.scores)
    figure.savefig(root / "book" / "figures" / "findings.png", dpi=160, metadata={"Software": None})
