"""The answer that opens the README and the site, with its numbers from the recorded run."""

import re
from pathlib import Path
from textwrap import fill

import pandas as pd
from matplotlib.figure import Figure

from cuffless.companion.builder.progress import report
from cuffless.companion.papers.catalogue import HEADLINE, headline_scores
from cuffless.companion.verdicts.recorded import Results, final_test, read_results
from cuffless.protocol.choices import CUFF, LINE, NONE
from cuffless.protocol.metrics import BASELINES, Interval, skill

BLOCK = re.compile(r"(?<=<!-- findings -->\n).*(?=<!-- end of findings -->)", re.DOTALL)
#: What a model is told under each question, in the words of the table.
_TOLD = {
    LINE: "Minutes of pressure from a catheter",
    CUFF: "One exact reading, minutes ago",
    NONE: "Nothing",
}
_NO_SENSOR = [*BASELINES, "others"]
#: These trees saw the people that they are scored on, to show what that does.
_LEAKING = "shuffled-trees"
_PAPERS = {
    "Paper A": "Paper A's NNOE",
    "Paper B": "Paper B's two-channel NNOE",
    "Paper C": "Paper C's DeepRNN",
}
_OURS = "Our `pulse-shape`"
#: A model that has more than this share of a guess's error is no better than the guess.
_NO_BETTER = 0.95
_ALT = "Bars of each model's error, beside a line for repeating the known pressure"


def errors_by_question(results: Results) -> pd.DataFrame:
    """The systolic MAE of the best ``guess`` without sensors, and of the best ``model``.

    Each subject counts once, except after a line, where each record does.
    """
    scores = final_test(results.scores_of("strangers"))
    scores = scores[(scores["target"] == "sbp") & (scores["model"] != _LEAKING)]
    rows = {}
    for question in _TOLD:
        own = scores[scores["calibration"] == question]
        each = own.pivot_table("mae", ["subject", "record"], "model")
        mae = (each if question == LINE else each.groupby("subject").mean()).mean()
        is_guess = mae.index.isin(_NO_SENSOR)
        rows[question] = {"guess": mae[is_guess].min(), "model": mae[~is_guess].min()}
    return pd.DataFrame(rows).T


def findings(results: Results, on_site: bool) -> str:
    """Three sentences, a picture and a table, as Markdown for the site or for the README."""
    errors = errors_by_question(results)
    records, people = final_test(results.scores_of("strangers"))[["record", "subject"]].nunique()
    answer = f"""**Mostly not.** Built as three papers describe them, the models did worse than
    simply repeating the patient's last known pressure. The best models help a little in the minutes
    after that pressure was measured, but for a stranger they miss by {errors["model"][NONE]:.0f}
    mmHg, which is not clearly better than guessing."""
    folder, ending = ("../notebooks", "ipynb") if on_site else ("notebooks", "py")
    last = "[explorer](../explore.md)" if on_site else "[stored scores](book/recorded)"
    method = f"""These are average misses of the systolic (upper) pressure in mmHg, in {records}
    recordings of {people} intensive-care patients. Without sensors, we repeat what is known, or
    guess other patients' typical pressure. The best models are small ones of our own, trained on
    few people. The picture has one recording per patient, and a “best chance”
    fills in kindly what a paper leaves unsaid. The evidence is in
    [Strangers]({folder}/strangers.{ending}), [Findings]({folder}/findings.{ending}) and the
    {last}."""
    table = [
        "| What is known of the patient | Miss without sensors | Miss of the best model |",
        "|---|--:|--:|",
        *(
            f"| {_TOLD[told]} | {guess:.1f} | {best:.1f} |"
            for told, guess, best in errors.itertuples()
        ),
    ]
    picture = f'<img src="book/figures/findings.png" alt="{_ALT}" width="340" align="right">'
    if on_site:
        picture = f"```{{image}} figures/findings.png\n:alt: {_ALT}\n:width: 440px\n```"
    parts = [_paragraph(answer), picture, "\n".join(table), _paragraph(method)]
    return "\n\n".join(parts) + "\n"


def unsupported(results: Results) -> list[str]:
    """Name each part of the three sentences that these results do not bear out."""
    errors, ratios = errors_by_question(results), _ratios(results)
    share = errors["model"] / errors["guess"]
    borne_out = {
        "did worse": all(ratios[f"{paper}, as written"].low > 1 for paper in _PAPERS.values()),
        "help a little": ratios[_OURS].high < 1 and share[[LINE, CUFF]].between(0.5, 1).all(),
        "not clearly better than guessing": share[NONE] > _NO_BETTER,
    }
    return [words for words, is_true in borne_out.items() if not is_true]


def picture(results: Results) -> Figure:
    """Each paper's model and ours after a line, drawn narrow enough to be read on a phone."""
    ratios = _ratios(results)
    bars = []
    for name, label in _PAPERS.items():
        bars.append((f"{name}, as written", ratios[f"{label}, as written"]))
        bars.append(("at its best chance", ratios[f"{label}, best chance"]))
    bars.append(("Our own model", ratios[_OURS]))

    fig = Figure(figsize=(4.4, 3.9), layout="constrained")
    ax = fig.subplots()
    for row, (_, found) in enumerate(bars):
        shade = "#0072B2" if found.high < 1 else "#D55E00" if found.low > 1 else "#999999"
        ax.barh(row, found.value, 0.7, color=shade)
        ax.hlines(row, found.low, found.high, color="black", lw=1.2)
        ax.text(0.04, row, f"{found.value:.2f} ×", color="white", va="center", weight="bold")
    ax.axvline(1, color="black", ls="--", lw=1.2)
    ax.text(1, -0.65, "← better   worse → ", ha="center", va="bottom")
    ax.set_yticks(range(len(bars)), [name for name, _ in bars])
    ax.set(ylim=(len(bars) - 0.5, -0.6))
    ax.spines[["top", "right"]].set_visible(False)
    fig.suptitle("Real patients, after minutes of known pressure:\nerror against just repeating it")
    fig.supxlabel("Systolic error. Thin lines are 95 % intervals.", fontsize=10)
    return fig


def write_findings(root: Path) -> None:
    """Rewrite the findings in the README and on the front page, and their picture."""
    results = read_results(root / "book" / "recorded")
    for file, on_site in ((root / "README.md", False), (root / "book" / "index.md", True)):
        file.write_text(BLOCK.sub(findings(results, on_site), file.read_text("utf-8")), "utf-8")
    file = root / "book" / "figures" / "findings.png"
    picture(results).savefig(file, dpi=200, metadata={"Software": None})
    for words in unsupported(results):
        report(f"warning: the front page says “{words}”, which this run does not bear out")


def _ratios(results: Results) -> dict[str, Interval]:
    """The systolic skill ratio of each main method, on the records that all of them have."""
    scores = headline_scores(final_test(results.scores))
    return {
        label: skill(scores, "sbp", **method.variant.columns)
        for label, method in HEADLINE.items()
        if len(method.rows(scores))
    }


def _paragraph(words: str) -> str:
    return fill(" ".join(words.split()), 100, break_on_hyphens=False, break_long_words=False)
