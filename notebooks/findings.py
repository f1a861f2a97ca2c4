# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Findings
#
# Which of the papers' claims hold here?

# %% tags=["remove-input"]
from cuffless.companion import UNCOUNTED, Recorded


def opening(real):
    claims = real.results.claims
    verdicts = claims.loc[~claims["claim"].isin(UNCOUNTED), "verdict"].tolist()
    return f"""Of {len(verdicts)} claims that could have been false, the data support
    {verdicts.count("holds")}, contradict {verdicts.count("does not hold") or "none"}, leave
    {verdicts.count("inconclusive")} open, and cannot test
    {verdicts.count("not testable on this data")}."""


Recorded("findings").answer(opening)

# %% [markdown]
# The three papers make twenty claims that can be tested. We tested them all in the *recorded run*,
# which used real patients and the published network sizes. The results come first. How a claim is
# turned into a verdict comes after them, with this build's own verdicts.
#
# None of the authors' own records could be used: papers A and B list none, and paper C's are
# private. A claim that fails here is a finding about these patients and our [reading of the
# method](../book/paper_map.md). It does not refute the paper.

# %% tags=["parameters"]
data = "simulated"  # simulated, icu, surgery, mimic, or a file or folder
profile = "quick"  # quick or paper
records: int | None = None  # how many records; None takes the profile's value

# %% tags=["hide-input"]
import numpy as np
import pandas as pd

from cuffless.companion import (
    Evidence,
    Margin,
    Recorded,
    baseline_estimates,
    check,
    cohorts_of,
    describe_source,
    findings,
    headline_scores,
    judge,
    judge_claims,
    judge_cohorts,
    notice,
    open_study,
    paper_a,
    paper_b,
    paper_c,
    publish,
    say,
    score_estimates,
    show,
    summaries,
    table,
)
from cuffless.protocol.metrics import interval, per_record

real = Recorded("findings", data)
recorded = real.results
study = open_study(data, profile, records=records)
notice(study.describe())

# %% [markdown]
# ## The claims, one by one
#
# These are the recorded run's results, on real patients, whatever data this build used.
#
# A claim **holds** if the data clearly support it, and **does not hold** if they clearly contradict
# it. Otherwise it is **inconclusive**. "Clearly" rests on a 95 % interval: the range of true values
# that our subjects leave plausible.
#
# A paper cannot say everything, so we ran each method twice. *As written* is the plainest reading
# of its text. Its *best chance* fills each gap as a careful author would, and gives the verdict.
# The verdicts rest on *held-out* patients alone, on whom we chose nothing. All our choices were
# made on other cohorts. The section *What had seen the held-out patients* has the
# exceptions.
#
# ### Paper A: the waveform from one sensor
#
# The networks are [NNOE](nnoe.ipynb), which is small, and an [LSTM](lstm.ipynb), which is large.

# %% tags=["remove-input"]
real.verdicts(*(one.claim for one in paper_a.CLAIMS))

# %% [markdown]
# ### Paper B: two sensors
#
# NNOE is given [the ECG, the PPG or both](double_channel.ipynb).

# %% tags=["remove-input"]
real.verdicts(*(one.claim for one in paper_b.CLAIMS))

# %% [markdown]
# ### Paper C: a deep network on seven features
#
# [DeepRNN](deeprnn.ipynb) is set against [simpler models](features.ipynb), and against itself with
# a part taken out. `deeprnn-4` has four layers.

# %% tags=["remove-input"]
real.verdicts(*(one.claim for one in paper_c.CLAIMS))

# %% [markdown]
# ## The question that the papers do not ask
#
# Most of the claims compare one model with another. A claim can hold while both models lose to an
# estimate that reads no sensor. The *skill ratio* is a model's error over that estimate's, so
# anything above 1 is worse than not measuring at all.

# %% tags=["hide-input"]
show(
    findings.headline_figure(recorded.scores),
    """The held-out patients: each paper's best model, and simple ones. Diamonds are skill
    ratios with 95 % intervals, and points are records. Left of the dashed line, the sensors added
    something.""",
    """Skill ratios of the main models for SBP and DBP, on a logarithmic scale.""",
)
main = headline_scores(recorded.scores)
parts = dict(list(main.groupby("cohort")))
if len(parts) > 1:
    for name, rows in (parts | {"these cohorts together": main}).items():
        subjects = rows["subject"].nunique()
        table(
            findings.skill_table(rows).rename(lambda label: label.replace("`", "")),
            f"""The recorded run on {name}, with {subjects} subjects. MAE is SBP/DBP, and brackets
            hold 95 % intervals.""",
        )

# %% [markdown]
# ## From a claim to a verdict
#
# Each claim becomes one or more *margins*: a quantity per record that is positive where the claim
# is right. "Model $W$ beats model $R$" becomes
#
# $$
# \text{margin} = \text{error}_R - \text{error}_W
# $$ (eq-margin)
#
# Each margin gets a 95 % interval over subjects. Paper C's networks are trained from several seeds,
# and their intervals are widened by the spread over those. The networks of papers A and B are
# trained for each record, from one seed, so their luck is part of the spread over subjects. Then:
#
# | Verdict | Rule |
# |---|---|
# | holds | Every margin's interval lies above zero. |
# | does not hold | Some margin's interval lies below zero, even if widened for being one of many. |
# | inconclusive | Neither. |
# | not testable on this data | Fewer than three subjects, or the experiment is absent or failed. |
#
# A claim to meet ISO 81060-2 can fail on any cohort, but cannot hold on fewer than the standard's
# 85 subjects. A record in which a fit failed is left out of that comparison, and if more than a
# tenth failed there is no verdict. C7 takes "about 95 %" to mean more than 90 %. It is true of
# almost any model, so it is not counted.
#
# The tests try each rule on made-up cohorts in which its claim is true, and in which it is false.
# Here is {eq}`eq-margin` for a claim of our own, that `hold` beats `mean`.

# %%
baselines = score_estimates(baseline_estimates(study.network_cases))
margins = []
for target in ("sbp", "dbp"):
    mean, hold = (per_record(baselines, model=name, target=target) for name in ("mean", "hold"))
    margins.append(Margin(target.upper(), interval(mean - hold)))
verdict, deciding = judge(margins)

# %% tags=["hide-input"]
say(
    f"""The verdict is *{verdict}*. It is decided by {deciding.comparison}, with a margin of
    {deciding.interval:.2f} mmHg."""
)

# %% [markdown]
# ## Two readings
#
# A verdict must be about a paper's idea, and not about a gap that we filled. Hence the best chance,
# in which the rivals get the same care as the favourite.
#
# The best chance never leaks test data. And for A1, A2, A4 and B5 it has a condition of our own,
# without which the claim would hold even for noise, or for perfect networks. Such a condition can
# leave a claim open, and cannot refute it. Where a best chance makes fewer comparisons, each is
# still widened for as many as the claim makes as written.

# %%
evidence = Evidence(study)
cohorts = cohorts_of(data)
claims = judge_claims(evidence, cohorts)
publish("claims", claims)
publish("cohort_claims", judge_cohorts(evidence, cohorts))

# %% tags=["hide-input"]
links = {row.claim: f"{row.chapter}.html" for row in claims.itertuples()}
table(
    summaries.claim_columns(
        claims, statement="Claim", published="Published", reading="Its best chance changes"
    ),
    """All claims. Each label leads to its chapter. Pairs are SBP/DBP in mmHg.""",
    links=links,
)

# %% [markdown]
# ## All verdicts at a glance

# %% tags=["hide-input"]
runs = {"Recorded run": recorded.claims, "This build": claims}
readings = {"verdict": "Verdict", "verdict_as_written": "As written"}
say(f"**In the recorded run,** on real patients. {findings.tally(recorded.claims)}")
say(f"**In this build.** {describe_source(data)} {findings.tally(claims)}")
table(
    pd.concat(
        {name: summaries.claim_columns(rows, **readings) for name, rows in runs.items()}, axis=1
    ),
    """The verdicts. Where the two readings differ, the paper's silence mattered.""",
    links=links,
)
for name, rows in runs.items():
    for caveat, group in rows.groupby("caveat"):
        say(f"**{name}, {' and '.join(group['claim'])}.** {caveat}")
show(
    findings.claims_figure(
        {
            "Recorded run: real patients": recorded.claims,
            f"This build: {'simulated, ' * (data == 'simulated')}{profile}": claims,
        }
    ),
    """The deciding margin of each claim, with its interval, and the paper's
    value of the same margin. Each row has its own scale, so read only its side of zero and its
    width.""",
    """Two panels of intervals around a vertical zero line, coloured by verdict.""",
)
if len(recorded.cohort_claims):
    table(
        recorded.cohort_claims.pivot(index="claim", columns="cohort", values="verdict")
        .assign(verdict=recorded.claims.set_index("claim")["verdict"])
        .rename_axis(index=None, columns=None),
        """Do they replicate? The recorded run's verdicts in each cohort alone, and last the
        verdict on the held-out ones together. Their names end in -test.""",
        links=links,
    )

# %% [markdown]
# ## The numbers behind the verdicts
#
# Where a claim makes several comparisons, the one shown is the one that decides: the clearest
# failure if there is one, and otherwise the one whose interval reaches lowest.
#
# *Inconclusive* can mean two things. If one of the paper's gains lies above our interval, both in
# mmHg and as a share of the rival's error, a gain of that size is ruled out in this cohort. The
# claim's sizes are **ruled out** if that is so for all of its gains, **partly ruled out** if for
# some, and **compatible** if for none.
# **Needed** is how many subjects, as varied as ours, would show each
# of the claim's published margins four times in five. **Holm** says whether a verdict survives
# Holm's correction. Test 19 claims at 95 % each, and one may well pass by luck. Holm's rule asks
# for stronger evidence, to make up for that.

# %% tags=["hide-input"]
captions = [
    "The recorded run, on real patients.",
    f"This build. {study.describe()}",
]
for rows, caption in zip(runs.values(), captions, strict=True):
    decides = summaries.claim_columns(rows, comparison="Deciding comparison", measure="Measured as")
    table(decides, f"{caption} The next table has the numbers.", links=links)
    table(
        summaries.claim_numbers(rows), f"{caption} The margins, with their intervals.", links=links
    )

# %% [markdown]
# ## What had seen the held-out patients
#
# A test is only fair once. So here is all that we know of that touched the held-out cohorts before
# these verdicts.
#
# - `icu-test` was scored by an earlier recorded run, which judged the same claims. Its numbers of
#   records and of seeds were cut for cost after its rules were committed, and before any score was
#   seen.
# - With those results in view, four rules changed. A1 also compares two orders. C5 is measured
#   during training. A best chance keeps the correction for all of a claim's comparisons, which
#   bears on B2. And a published size is judged in each comparison, and in proportion too. The
#   linear filter and the ridge were added beside the networks, and the pairing of pulses was
#   mended on the development cohorts.
# - The family of [`pulse-shape`](beyond.ipynb) was first tried with 14 records of `icu-test` in
#   view.
# - `uci-test` was part of one rough trial of the whole UCI set, which suggested features of the
#   pulse, and an earlier `tracker` was once run on it. No rule or constant was chosen on it.
#
# Subjects are [guessed](../book/data.md), so a held-out patient may also be in a development
# cohort.
#
# The run is recorded a chapter at a time. A part whose source is `open` has only `icu-test` for its
# held-out patients, and one on `all` has `uci-test` too. So the verdicts rest on different numbers
# of subjects, and each gives its own.

# %% tags=["hide-input"]
parts = pd.DataFrame({name: recorded.part(name) for name in recorded.run["seconds"]}).T
parts = parts.assign(code=parts["code"].str[:8]).drop("findings", errors="ignore")
table(
    parts[["source", "profile", "date", "code"]].rename(columns=str.capitalize),
    """The parts of the recorded run. Code is the start of a fingerprint of the package.""",
)

# %% [markdown]
# ## What to remember
#
# - *Inconclusive* is not *false*. With a few subjects, most true differences cannot be seen.
# - A claim that makes many comparisons, such as C1, needs them all, and so can hardly hold on a
#   small cohort.
# - The intervals cover the choice of subjects. They do not cover other hospitals, or a third
#   reading of the papers.
#
# **Next:** [Pitfalls](pitfalls.ipynb) shows how errors come to look smaller than they are.
#
# ## Exercises

# %% [markdown]
# **1.** Write the rule for one margin. Given its value in each subject, return `"holds"`, `"does
# not hold"` or `"inconclusive"`.
#
# *Hint:* The 95 % interval is about the mean ± 2 standard errors, and the standard error is
# `margin.std(ddof=1) / np.sqrt(len(margin))`.


# %% tags=["stub"]
def verdict_of(margin):
    return ...


# %% tags=["solution"]
def verdict_of(margin):
    reach = 2 * margin.std(ddof=1) / np.sqrt(len(margin))
    if abs(margin.mean()) < reach:
        return "inconclusive"
    return "holds" if margin.mean() > 0 else "does not hold"


# %% tags=["check"]
spread = np.linspace(-3, 3, 25)
four = [verdict_of(spread + mean) for mean in (1.5, 0.5, -0.5, -1.5)]
check(four, ["holds", "inconclusive", "inconclusive", "does not hold"])

# %% [markdown]
# **2.** A claim is true, with a margin of 1 mmHg and an SD of 2 between subjects. Simulate 2,000
# studies of `n` subjects each. In what share of them does the mean lie more than 2 standard errors
# above zero?
#
# *Hint:* `np.random.default_rng(0).normal(1, 2, (2000, n))` has one study in each row.


# %% tags=["stub"]
def power(n):
    return ...


# %% tags=["solution"]
def power(n):
    studies = np.random.default_rng(0).normal(1, 2, (2000, n))
    return np.mean(studies.mean(axis=1) > 2 * studies.std(axis=1, ddof=1) / np.sqrt(n))


# %% tags=["check", "hide-input"]
from scipy import stats

check(power(20), stats.nct.sf(2, 19, np.sqrt(20) / 2), tolerance=0.04)

# %% [markdown] tags=["solution"]
# Only about six times in ten, with 20 subjects. That chance is called the *power* of a study.
