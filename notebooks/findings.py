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
# The opening answer, from the recorded run.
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
# The three papers make twenty claims that can be tested. We put them to the *recorded run*,
# which used real patients and the published network sizes. The results come first. How a claim is
# turned into a verdict comes after them.
#
# None of the authors' own records could be used: papers A and B list none, and paper C's are
# private. A claim that fails here is a finding about these patients and our [reading of the
# method](../book/paper_map.md). It does not refute the paper.

# %% tags=["parameters"]
data = "simulated"  # simulated, icu, uci, surgery, mimic, or a file or folder
profile = "quick"  # quick or paper
records: int | None = None  # how many records, 1 or more; None takes the profile's value

# %% tags=["hide-input"]
# Import what the chapter needs, check the parameters, and open the records.
import numpy as np
import pandas as pd

from cuffless.companion import (
    AS_WRITTEN,
    BEST_CHANCE,
    Evidence,
    Margin,
    Page,
    Recorded,
    baseline_estimates,
    check_function,
    cohorts_of,
    final_test,
    findings,
    headline_scores,
    judge,
    judge_claims,
    judge_cohorts,
    mean_error,
    open_study,
    publish,
    require_whole,
    score_estimates,
    summaries,
)
from cuffless.protocol.metrics import interval, per_record


def check_parameters():
    require_whole(1, records=records)


check_parameters()
page = Page(data)
real = Recorded("findings", data)
recorded = real.results
study = open_study(data, profile, records=records)
page.announce(study.describe())

# %% [markdown]
# ## The verdicts
#
# A claim **holds** if the data clearly support it, and **does not hold** if they clearly contradict
# it. Otherwise it is **inconclusive**. "Clearly" rests on a 95 % interval: the range of true values
# that our subjects leave plausible.
#
# A paper cannot say everything, so we ran each method twice. *As written* is the plainest reading
# of its text. Its *best chance* fills each gap as a careful author would, and gives the verdict.
# Unless they say otherwise, the sentences below are about the best chance too: as written, several
# of the gains that it rules out are possible. The verdicts rest on *held-out* patients alone, on
# whom we chose nothing. All our choices were made on other cohorts, with the
# [exceptions](#what-had-seen-the-held-out-patients) that we list below.

# %% tags=["hide-input"]
# Show a row for each claim.
rows, anchors = findings.verdict_rows(recorded.claims)
real.table(
    rows,
    """The verdicts. An inconclusive claim may still be far from the paper's figures: the third
    column says whether our subjects rule out a gain as large as the published one.""",
    links={words: f"#{anchor}" for words, anchor in anchors.items()},
)

# %% [markdown]
# ### Paper A: the waveform from one sensor
#
# The networks are [NNOE](nnoe.ipynb), which is small, and an [LSTM](lstm.ipynb), which is large.

# %% tags=["remove-input"]
# Tell the verdicts on paper A. Each has the conditions under which its words are true.
ISO_SD_MMHG = 8
claim = recorded.claims.set_index("claim")


def error(chapter, model, metric="rmse", target="sbp", reading=BEST_CHANCE, ablation="", **more):
    """A model's recorded error in mmHg, by default at its best chance."""
    method = {"model": model, "reading": reading, "ablation": ablation, **more}
    return mean_error(recorded.scores_of(chapter), metric, target, **method)


def is_smaller_than_published(*names):
    return (claim.loc[list(names), "published_size"] == "ruled out").all()


orders = recorded.kept("lipschitz", "networks")
rmse = orders.query("target == 'waveform'").pivot_table("rmse", "record", ["setting", "inputs"])
gain = rmse["order 6"] - rmse["order 10"]
real.verdict(
    "A1",
    "inconclusive",
    "orders",
    f"""Ten past samples drew the waveform {gain["ecg"].mean():.1f} mmHg better than six from the
    ECG, which may or may not exceed the 0.5 that we forgive. From the PPG they were
    {gain["ppg"].mean():.1f} better, but mostly in one patient. As written, the claim fails only
    because the paper's index levels off sooner here than in its figure.""",
    gain["ecg"].mean() > 0
    and gain["ppg"].max() > gain["ppg"].sum() / 2 > 0
    and claim["verdict_as_written"]["A1"] == "does not hold",
)
ecg, ppg = (error("nnoe", "nnoe", target="waveform", inputs=one) for one in ("ecg", "ppg"))
real.verdict(
    "A2",
    "holds",
    "waveform",
    f"""Its waveform was off by {ecg:.1f} mmHg from the ECG and by {ppg:.1f} from the PPG. That is a
    far smaller gap than the paper's {claim["published_margin"]["A2"]:.1f} mmHg, and among so many
    claims it could be luck. As written, the gap is in line with the paper's.""",
    is_smaller_than_published("A2")
    and claim["published_size_as_written"]["A2"] == "compatible"
    and claim["survives_holm"]["A2"] == "no",
)
from_ecg = error("lstm", "waveform-lstm", target="waveform", reading=AS_WRITTEN, inputs="ecg")
from_ppg = error("lstm", "waveform-lstm", target="waveform", inputs="ppg")
real.verdict(
    "A3",
    "inconclusive",
    "waveform",
    f"""Here too the ECG came out ahead, with {from_ecg:.1f} mmHg against {from_ppg:.1f}. That could
    be chance, but the paper's lead for the PPG is ruled out. As written, the PPG clearly loses.""",
    from_ecg < from_ppg
    and is_smaller_than_published("A3")
    and claim["verdict_as_written"]["A3"] == "does not hold",
)
small = error("lstm", "nnoe", target="waveform", inputs="ecg")
real.verdict(
    "A4",
    "inconclusive",
    "waveform",
    f"""Its waveform was off by {small:.1f} mmHg, and the LSTM's from the ECG by {from_ecg:.1f}. So
    the small network kept up with the large one, but it had nothing like the paper's lead.""",
    abs(small - from_ecg) < 0.5 and "waveform-lstm ECG" in claim["sizes_ruled_out"]["A4"],
)
sd = {end: ISO_SD_MMHG - claim[end] for end in ("measured", "low", "high")}
real.verdict(
    "A5",
    "inconclusive",
    "beats",
    f"""The standard lets the errors scatter by {ISO_SD_MMHG} mmHg. Averaged over each test, the
    systolic ones scattered by {sd["measured"]["A5"]:.1f}, but our people leave room for anything up
    to {sd["low"]["A5"]:.1f}. And to pass would mean little here: in these short tests, repeating
    the last known pressure does better than the network.""",
    claim["comparison"]["A5"] == "SBP: 8 − SD"
    and error("nnoe", "hold", "mae", reading="") < error("nnoe", "nnoe", "mae", inputs="ecg"),
)

# %% [markdown]
# ### Paper B: two sensors
#
# NNOE is given [the ECG, the PPG or both](double_channel.ipynb).

# %% tags=["remove-input"]
# Tell the verdicts on paper B.
both, ecg, ppg = (
    error("double_channel", "nnoe", "mae", inputs=one) for one in ("ecg+ppg", "ecg", "ppg")
)
real.verdict(
    "B1",
    "inconclusive",
    "beats",
    f"""The systolic MAE was {both:.1f} mmHg from both, {ecg:.1f} from the ECG and {ppg:.1f} from
    the PPG. Without the records that are outliers for either network, both together are not
    clearly ahead of the PPG alone. Most of the paper's large gains are ruled out.""",
    both < min(ecg, ppg)
    and "nnoe PPG" in claim["comparison"]["B1"]
    and claim["sizes_ruled_out"]["B1"].count(";") >= 2,
)
real.verdict(
    "B2",
    "inconclusive",
    "fenced",
    f"""As written it does, for the PPG then comes too late to be of use. With that lag taken away,
    the PPG was the better for DBP by {-claim["measured"]["B2"]:.1f} mmHg, which could be chance.
    So a late PPG does hurt, as the paper says, but here the delay is mostly the monitor's.""",
    claim["verdict_as_written"]["B2"] == "holds" and claim["measured"]["B2"] < 0,
)
sensors = recorded.kept("spearman", "sensors").groupby("sensor")
rho = sensors["at_best"].mean()
real.verdict(
    "B3",
    "holds",
    "sensors",
    f"""Each at its best lag, the PPG correlates with the pressure at {rho["ppg"]:.2f}, and the ECG
    at {rho["ecg"]:.2f}. At lag zero, as written, it holds in size only: the monitors delay the PPG
    so much that it mostly runs opposite to the pressure.""",
    sensors["at_zero"].median()["ppg"] < 0 and claim["verdict_as_written"]["B3"] == "holds",
)
networks = recorded.scores_of("double_channel").query("model == 'nnoe' and target == 'waveform'")
sse = networks[networks["reading"] == BEST_CHANCE].groupby("inputs")["sse"].sum()
alone = recorded.cohort_claims.query("claim == 'B4'").set_index("cohort")["measured"]
real.verdict(
    "B4",
    "does not hold",
    "sensors",
    f"""In the typical record (the geometric mean), the ECG's squared error was
    {2 ** claim["measured"]["B4"]:.2f} times the PPG's. But this verdict is a weak one. Summed over
    all records, the PPG's is the smaller, and one of our two cohorts leans the paper's way too.""",
    sse["ppg"] < sse["ecg"] and alone["uci-test"] < 0 < alone["icu-test"],
)
sizes = summaries.by_size(recorded.kept("double_channel", "sizes"))["Best chance"]
real.verdict(
    "B5",
    "inconclusive",
    "sizes",
    f"""Its validation error was {sizes["50x3"]:.1f} mmHg, the same as that of repeating the last
    pressure. With five regressors in place of three it was {sizes["50x5"]:.1f}, but in
    {claim["subjects"]["B5"]:.0f} people we cannot tell whether that matters.""",
    sizes.idxmin() == "50x5" and abs(sizes["50x3"] - sizes["hold"]) < 0.1,
)
real.verdict(
    "B6",
    "inconclusive",
    "beats",
    f"""Averaged over each test, its systolic errors scattered by {sd["measured"]["B6"]:.1f} mmHg,
    against the standard's {ISO_SD_MMHG}. The true figure may be anywhere from
    {sd["high"]["B6"]:.1f} to {sd["low"]["B6"]:.1f}. As written, and beat by beat, it fails.""",
    claim["comparison"]["B6"] == "SBP: 8 − SD"
    and claim["verdict_as_written"]["B6"] == "does not hold",
)
real.verdict(
    "B7",
    "holds",
    "timing",
    f"""In the median record it came {recorded.kept("spearman", "timing")["lag_ms"].median():.0f} ms
    later, and on average it took {claim["measured"]["B7"]:.0f} ms longer to rise. Most of that lag
    is the monitor's, and not the body's.""",
    claim["comparison"]["B7"].startswith("Up time"),
)

# %% [markdown]
# ### Paper C: a deep network on seven features
#
# [DeepRNN](deeprnn.ipynb) is set against [simpler models](features.ipynb#six-reference-models), and
# against itself with a part taken out. `deeprnn-4` has four layers.

# %% tags=["remove-input"]
# Tell the verdicts on paper C.
names = ("deeprnn-4", "deeprnn-2", "bilstm", "lstm", "kalman")
four, two, both_ways, one_way, kalman = (error("deeprnn", name) for name in names)
real.verdict(
    "C1",
    "inconclusive",
    "best",
    f"""It is among the best, with a systolic RMSE of {four:.1f} mmHg where a Kalman filter has
    {kalman:.1f}. But the smaller networks do about as well, and most of the paper's large leads are
    ruled out. As written, it loses to some of its rivals.""",
    four < kalman
    and claim["published_size"]["C1"] == "partly ruled out"
    and claim["verdict_as_written"]["C1"] == "does not hold",
)
real.verdict(
    "C2",
    "inconclusive",
    "best",
    f"""The systolic RMSE was {one_way:.2f} mmHg in one direction and {both_ways:.2f} in both. That
    could be chance, and it is nothing like the paper's gain of
    {claim["published_margin"]["C2"]:.1f}.""",
    is_smaller_than_published("C2"),
)
real.verdict(
    "C3",
    "inconclusive",
    "best",
    f"""Two layers had a systolic RMSE of {two:.2f} mmHg, and four had {four:.2f}. If depth helps at
    all here, it is by far less than in the paper.""",
    is_smaller_than_published("C3"),
)
real.verdict(
    "C4",
    "inconclusive",
    "parts",
    f"""They lowered the systolic RMSE by {claim["measured"]["C4"]:.2f} mmHg, which is just short of
    clear. The paper's gain of {claim["published_margin"]["C4"]:.1f} is ruled out.""",
    is_smaller_than_published("C4") and -0.05 < claim["low"]["C4"] < 0,
)
plain = (
    recorded.kept("deeprnn", "gradients").dropna(subset="ablation").query("reading == @BEST_CHANCE")
)
share = (plain["1"] / plain["4"]).groupby(plain["when"]).median()
real.verdict(
    "C5",
    "holds",
    "gradients",
    f"""Against the top layer's, the lowest layer's gradient was
    {2 ** claim["measured"]["C5"]:.1f} times as large with the links. Without them it was tiny at
    the first step, but training did reach it. As written, the effect is not clear.""",
    claim["verdict_as_written"]["C5"] == "inconclusive"
    and share["At the first step"] < 0.1 < share["During training"],
)
real.verdict(
    "C6",
    "inconclusive",
    "parts",
    f"""The systolic errors of the two ways differed by {abs(claim["measured"]["C6"]):.2f} mmHg,
    which is nothing. The paper's gain of {claim["published_margin"]["C6"]:.1f} is ruled out.""",
    is_smaller_than_published("C6"),
)
inside = recorded.kept("deeprnn", "inside").query("reading == @BEST_CHANCE and target == 'sbp'")
real.verdict(
    "C7",
    "inconclusive",
    "inside",
    f"""In the average record, {inside["inside"].mean():.0f} % of the systolic errors did. We do not
    count this claim: the limits are drawn so as to hold about that share of all errors, for a good
    model and for a bad one.""",
)
real.verdict(
    "C8",
    "not testable on this data",
    "patient1",
    """None of the held-out patients was recorded on a later day. Two others were, which is too few
    to rank models on.""",
)

# %% [markdown]
# ## The question that the papers do not ask
#
# Most of the claims compare one model with another. A claim can hold while both models lose to an
# estimate that reads no sensor. The *skill ratio* is a model's error over that estimate's, so
# anything above 1 is worse than not measuring at all.

# %% tags=["hide-input"]
# Show the main models beside the baselines.
real.draw(
    findings.headline_figure(recorded.scores),
    """Each paper's best model, and simple ones. Diamonds are skill ratios with 95 % intervals, and
    points are records. Left of the dashed line, the sensors added something.""",
    """Skill ratios of the main models for SBP and DBP, on a logarithmic scale.""",
)
main = headline_scores(final_test(recorded.scores))
real.table(
    findings.skill_table(main).rename(lambda label: label.replace("`", "")),
    f"""The same in numbers, on {main["subject"].nunique()} held-out subjects. MAE is SBP/DBP, and
    brackets hold 95 % intervals.""",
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
# tenth failed there is no verdict. C7 takes "about 95 %" to mean more than 90 %. Over all beats
# together it is roughly true of most models, so it is not counted.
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
# Put the verdict into words.
page.say(
    f"""The verdict is *{verdict}*. It is decided by {deciding.comparison}, with a margin of
    {deciding.interval:.2f} mmHg."""
)

# %% [markdown]
# ## Two readings
#
# A verdict must be about a paper's idea, and not about a gap that we filled. Hence the best chance,
# in which the rivals are scaled, tuned and anchored as the favourite is.
#
# The best chance never trains on test data. And for A1, A2, A4 and B5 it has a condition of our
# own, without which the claim would hold even for noise, or for perfect networks. Such a condition
# can leave a claim open, and cannot refute it. Where a best chance makes fewer comparisons, each is
# still widened for as many as the claim makes as written.

# %% tags=["hide-cell"]
# Real patients: list what each claim's best chance changes.
real.table(
    summaries.claim_columns(
        recorded.claims, statement="Claim", published="Published", reading="Its best chance changes"
    ),
    """All claims. Pairs are SBP/DBP in mmHg.""",
)

# %% [markdown]
# ## Do they replicate?
#
# A verdict that is worth anything should turn up in each of the two held-out cohorts alone, though
# with fewer people it more often stays open.

# %% tags=["hide-input"]
# Show the verdicts in each cohort.
real.table(
    recorded.cohort_claims.pivot(index="claim", columns="cohort", values="verdict")
    .filter(like="-test")
    .assign(together=recorded.claims.set_index("claim")["verdict"])
    .rename_axis(index=None, columns=None),
    """The verdicts in each held-out cohort, and in both.""",
)

# %% [markdown]
# ## The numbers behind the verdicts
#
# Where a claim makes several comparisons, the one shown is the one that decides: the clearest
# failure if there is one, and otherwise the one whose interval reaches lowest.
#
# If one of the paper's gains lies above our interval, both in
# mmHg and as a share of the rival's error, a gain of that size is ruled out in this cohort. The
# claim's sizes are **ruled out** if that is so for all of its gains, **partly ruled out** if for
# some, and **compatible** if for none.
# **Needed** is how many subjects, as varied as ours, would show each
# of the claim's published margins four times in five. For A5 and B6 it is the standard's minimum.
# **Holm** says whether a verdict survives Holm's correction. Test 19 claims at 95 % each, and one
# may well pass by luck. Holm's rule asks for stronger evidence, to make up for that.


# %% tags=["hide-cell"]
# Real patients: show each claim's deciding comparison, and its numbers.
def show_margins(shown, draw, claims):
    shown.say(findings.tally(claims))
    draw(
        findings.claims_figure({"The deciding margins": claims}),
        """The deciding margin of each claim, with its interval. Each row has its own scale, so read
        only its side of zero and its width.""",
        """Intervals around a vertical zero line, coloured by verdict.""",
    )
    decides = summaries.claim_columns(claims, comparison="Comparison", measure="Measured as")
    shown.table(decides, """What decides each claim. The next table has the numbers.""")
    shown.table(summaries.claim_numbers(claims), """The margins, with their intervals.""")


show_margins(real, real.draw, recorded.claims)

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
#   view, and an earlier gate and model were once run on all of it.
# - `uci-test` was part of one rough trial of the whole UCI set, which suggested features of the
#   pulse, and an earlier `tracker` was once run on it. No rule or constant was chosen on it.
#
# Subjects are [guessed](../book/data.md), so a held-out patient may also be in a development
# cohort.
#
# No rule or constant has changed since `uci-test` was first scored for this book. The run is
# recorded a chapter at a time, and each part keeps its own date and code.

# %% tags=["hide-cell"]
# Real patients: list the parts of the recorded run.
parts = pd.DataFrame({name: recorded.part(name) for name in recorded.run["seconds"]}).T
parts = parts.assign(code=parts["code"].str[:8])
real.table(
    parts[["source", "profile", "date", "code"]].rename(columns=str.capitalize),
    """The parts of the recorded run. Code is the start of a fingerprint of the package.""",
)

# %% [markdown]
# ## The whole experiment in this build
#
# Unfold these cells to see the code behind the results above, and what it gives on this build's
# data.

# %% tags=["hide-cell"]
# Judge every claim.
evidence = Evidence(study)
cohorts = cohorts_of(data)
claims = judge_claims(evidence, cohorts)
publish("claims", claims)
publish("cohort_claims", judge_cohorts(evidence, cohorts))

page.table(findings.verdict_rows(claims)[0], f"""This build's verdicts. {study.describe()}""")
show_margins(page, page.show, claims.assign(published_margin=np.nan) if real.simulated else claims)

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
verdicts = {1.5: "holds", 0.5: "inconclusive", -0.5: "inconclusive", -1.5: "does not hold"}


def judge_of(mean):
    right = verdicts[mean]
    advice = f"A mean of {mean} with a standard error of 0.37 is “{right}”."
    return lambda found: "" if found == right else advice


check_function(
    verdict_of,
    [((spread + mean,), judge_of(mean)) for mean in verdicts],
    {
        "Yours looks only at the sign of the mean. The whole interval has to be on one side.": (
            lambda margin: "holds" if margin.mean() > 0 else "does not hold"
        ),
        "Your interval is far too wide. Divide the SD by the root of the number of subjects.": (
            lambda margin: "inconclusive"
        ),
    },
)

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


# %% tags=["check"]
from scipy import stats

check_function(
    power,
    [((n,), stats.nct.sf(2, n - 1, np.sqrt(n) / 2)) for n in (8, 20, 50)],
    {
        "That is how often the mean is above zero. It has to be so by two standard errors.": (
            lambda n: stats.norm.cdf(np.sqrt(n) / 2)
        ),
    },
    tolerance=0.04,
)

# %% [markdown] tags=["solution"]
# Only about six times in ten, with 20 subjects. That chance is called the *power* of a study.
