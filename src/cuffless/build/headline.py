"""Rewrite the README's findings and the front page's figure from the recorded run."""

import re

from cuffless import plots
from cuffless.build.sources import sources_folder
from cuffless.evaluation import verdicts
from cuffless.evaluation.metrics import BASELINES, METHOD, per_record, skill
from cuffless.evaluation.recorded import HEADLINE, Results, headline_scores, read_results

BLOCK = re.compile(r"(?<=<!-- findings -->\n).*(?=<!-- end of findings -->)", re.DOTALL)


def headline(results: Results) -> str:
    """The findings as Markdown."""
    scores = headline_scores(results.scores)
    lines = [
        f"Error per beat on {scores['record'].nunique()} intensive-care recordings of "
        f"{scores['subject'].nunique()} subjects, in the last fifth of each, after",
        "calibrating on the rest. Pairs are systolic/diastolic. The skill ratio is the error over",
        "that of the better baseline, so below 1 the sensors added something.",
        "",
        "| Method | MAE (mmHg) | Skill ratio |",
        "|---|---|---|",
    ]
    for (_, *names), label in HEADLINE.items():
        method = dict(zip(METHOD, names, strict=True))
        mae = [per_record(scores, "mae", target=t, **method).mean() for t in ("sbp", "dbp")]
        ratio = [skill(scores, t, **method).value for t in ("sbp", "dbp")]
        shown = "" if method["model"] in BASELINES else f"{ratio[0]:.2f}/{ratio[1]:.2f}"
        lines.append(f"| {label} | {mae[0]:.1f}/{mae[1]:.1f} | {shown} |")
    count = results.claims["verdict"].eq
    lines += [
        "",
        f"Of the papers' {len(results.claims)} claims, {count(verdicts.HOLDS).sum()} hold on this "
        f"cohort, {count(verdicts.FAILS).sum()} do not, {count(verdicts.OPEN).sum()} are",
        f"inconclusive, and {count(verdicts.UNTESTABLE).sum()} cannot be tested on it.",
    ]
    return "\n".join(lines) + "\n"


def main() -> None:
    root = sources_folder()
    results, readme = read_results(root / "book" / "recorded"), root / "README.md"
    readme.write_text(BLOCK.sub(headline(results), readme.read_text("utf-8")), "utf-8")
    figure = plots.skill_ratios(headline_scores(results.scores))
    figure.savefig(root / "book" / "figures" / "findings.png", dpi=160, metadata={"Software": None})


if __name__ == "__main__":
    main()
