# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Two channels
#
# Are ECG and PPG together better than either alone?

# %% tags=["remove-input"]
from cuffless.companion import BEST_CHANCE, Recorded, mean_error, standing


def opening(real):
    ecg, ppg = (mean_error(real.scores, inputs=s, reading=BEST_CHANCE) for s in ("ecg", "ppg"))
    return f"""{real.yes_or_no("B1")}. The systolic MAE is {ecg:.1f} mmHg from the ECG and {ppg:.1f}
    from the PPG. From both, the network
    {standing(real.scores, inputs="ecg+ppg", reading=BEST_CHANCE)}."""


Recorded("double_channel").answer(opening)

# %% [markdown]
# Paper B gives [NNOE](nnoe.ipynb) both sensors at once, for 29 patients. Its Table 1 reports an MAE
# of 2.42 mmHg for SBP and 3.17 for DBP, lower than from either sensor. There is a good reason to
# expect this: only the two together show how long the pulse took to arrive.

# %% tags=["parameters"]
data = "simulated"  # simulated, icu, surgery, mimic, or a file or folder
profile = "quick"  # quick or paper
records: int | None = None  # how many records; None takes the profile's value
hidden: int | None = None  # tanh units; None takes the profile's value (paper: 50)
regressors = 3  # past outputs, and samples of each input
delay = 1  # age of the newest input, in samples
iterations: int | None = None  # the most Levenberg-Marquardt iterations
seed = 0  # seeds the first weights

# %% tags=["hide-input"]
import numpy as np
import pandas as pd

from cuffless import plots
from cuffless.companion import (
    AS_WRITTEN,
    BEST_CHANCE,
    READINGS,
    Recorded,
    check,
    fit_ridges,
    fits_in_words,
    keep,
    network_data,
    notice,
    open_study,
    paper_b,
    publish,
    results_table,
    say,
    score_estimates,
    show,
    skill_in_words,
    summaries,
    table,
)
from cuffless.protocol.metrics import interval, per_record

real = Recorded("double_channel", data)
study = open_study(data, profile, records=records, paper_b_units=hidden, nnoe_iterations=iterations)
notice(study.describe())

# %% [markdown]
# ## What the network sees
#
# NNOE computes each sample of the pressure $\hat y$ from a short list $\varphi$ of past values, its
# *regressors*. Paper B keeps three of each signal, which makes nine:
#
# $$
# \varphi(t) = \begin{bmatrix} \hat y(t-k) \\ \text{ECG}(t-k) \\ \text{PPG}(t-k)
# \end{bmatrix}_{k = 1, 2, 3}
# $$ (eq-two-channels)
#
# That is 24 ms of each signal. Anything older has to survive in the network's own output. So it
# matters *when* each sensor speaks.

# %%
study.require("ecg", "ppg")
case = study.example
u, y, _, _ = network_data(case, "ecg+ppg")
t = round(125 * case.calibration["abp_rise_s"].iloc[20])
phi = pd.DataFrame({"Output": y[t - 3 : t], "ECG": u[t - 3 : t, 0], "PPG": u[t - 3 : t, 1]})
table(
    phi.set_axis(["t − 3", "t − 2", "t − 1"]),
    """All that the network knows at one steepest rise of the pressure, if its last outputs were
    right.""",
    3,
)

# %% tags=["hide-input"]
fig, axes = plots.figure(2, 1, 3.6, sharex=True)
start = round(125 * case.calibration["time_s"].iloc[20]) - 25
part, seconds = slice(start, start + 250), np.arange(250) / 125
for ax, aligned in zip(axes, [False, True], strict=True):
    inputs = network_data(case, "ecg+ppg", aligned)[0]
    for kind, values in zip(["ecg", "ppg", "abp"], [*inputs[part].T, y[part]], strict=True):
        ax.plot(
            seconds,
            (values - np.nanmin(values)) / (np.nanmax(values) - np.nanmin(values)),
            color=plots.colour(kind),
            label=kind.upper(),
        )
    ax.set_ylabel("Scaled to 0–1")
    plots.title(ax, "Aligned" if aligned else "As recorded")
axes[1].set_xlabel("Time (s)")
plots.legend(fig)
show(
    fig,
    """As recorded, see how far the R peak and the PPG's rise are from the pressure's rise. Aligned,
    each is moved to come just before it.""",
    """ECG, PPG and pressure overlaid, before and after shifting the two inputs.""",
    name="alignment",
    keep=True,
)

# %% [markdown]
# In the upper panel of {numref}`fig-double_channel-alignment`, the R peak is long past when the
# pressure starts to rise, and that beat's PPG has not yet risen. The network sees only past inputs,
# so a late PPG is of little use for the beat at hand. The paper does not give its delay. *As
# written*, we take one sample. Its *best chance*, which gives the verdicts, is *aligned*.
# Each input is shifted by one constant, measured on the calibration beats. Moving the PPG
# earlier means that this reading looks ahead by that much. Aligning is meant for real monitors. In
# the simulator, whose PPG comes on time, it can do harm.
#
# ## Choosing the size
#
# The paper settles on 50 units and 3 regressors by trial and error. We vary each in turn, on a few
# records, and score that on the *validation* span. In a quick build, 12 units stand in for the
# paper's 50.

# %%
tried = [one for reading in READINGS for one in paper_b.search_sizes(study, reading, delay, seed)]
search = score_estimates(tried, "validation")
keep("sizes", search)
table(summaries.by_size(search), """Validation MAE in mmHg, averaged over SBP and DBP.""")

# %% [markdown]
# These errors are optimistic, since the same span also stopped each training. They serve to compare
# sizes. A search by trial and error cannot be expected to find the one best size, so the best
# chance asks that no other is 0.5 mmHg better. Since that is also true where no size learns
# anything, the claim holds only if this one beats a flat line too. The other sizes are our choice:
# the paper lists none, and speaks of its own data only.
#
# ## Paper B's experiment
#
# The paper's recordings last 20 to 40 hours, and it does not say how much it trains on. We train on
# 400 seconds at most, which may hold back a network of this size. Beside it stands
# `waveform-ridge`, the [linear filter](nnoe.ipynb), on both aligned sensors.

# %%
estimates = paper_b.fit_channels(study, AS_WRITTEN, regressors, delay, seed)
estimates += paper_b.fit_channels(study, BEST_CHANCE, regressors, delay, seed)
ridges = fit_ridges(study.network_cases, ["ecg+ppg"], study.profile)
scores = score_estimates(estimates + ridges)
publish("scores", scores)
real.this_build = scores
table(
    results_table(scores, "mae", paper_b.MAE),
    """The paper's Table 1, over all records, in mmHg. The paper's values leave out outliers.""",
)
show(
    plots.by_record(scores),
    """One point per record, and a bar at their mean. The dashed line is hold's mean. The scale
    is logarithmic, and a few points on the right can carry a mean.""",
    """SBP and DBP errors of six NNOE variants, a linear filter and the baselines, by record.""",
    name="errors",
    keep=True,
)

# %% tags=["hide-input"]
both_sensors = {"model": "nnoe", "inputs": "ecg+ppg"}
gains = {
    sensor: interval(
        per_record(scores, target="sbp", inputs=sensor, reading=BEST_CHANCE)
        - per_record(scores, target="sbp", reading=BEST_CHANCE, **both_sensors)
    )
    for sensor in ("ppg", "ecg")
}
say(
    f"""Aligned, the SBP error of the PPG alone minus that of both is {gains["ppg"]:+.1f} mmHg. For
    the ECG alone it is {gains["ecg"]:+.1f}. As written, the two-channel network
    {skill_in_words(scores, reading=AS_WRITTEN, **both_sensors)}. Aligned, it
    {skill_in_words(scores, reading=BEST_CHANCE, **both_sensors)}. {fits_in_words(scores)}"""
)

# %% [markdown]
# ## Without the outliers
#
# The paper leaves outliers out of its means, and gives no rule. We use Tukey's: a record is dropped
# if its error lies beyond the *fences*. Take the quartiles, between which the middle half of the
# errors lie, and go out from each by 1.5 times the distance between them. This judges records by
# their error, so it breaks our protocol. The baselines get the same favour. Since it is the
# paper's own way of summarising, the best chance's verdicts on the inputs use it too.

# %%
table(summaries.without_outliers(scores), """The paper's Table 1 without outliers, in mmHg.""")

# %% [markdown]
# ## The best, the median and the worst
#
# The paper's Fig. 9 shows its best patient. Here are three, ranked by the aligned two-channel
# network's SBP error.

# %% tags=["hide-input"]
ranked = (
    per_record(scores, target="sbp", reading=BEST_CHANCE, **both_sensors)
    .sort_values()
    .index.get_level_values("record")
)
picks = {"Best": ranked[0], "Median": ranked[len(ranked) // 2], "Worst": ranked[-1]}
found = {(e.case.name, e.inputs): e for e in estimates if e.reading == BEST_CHANCE}
panels = {
    f"{rank}: {inputs.upper()}": found[name, inputs]
    for rank, name in picks.items()
    for inputs in ("ecg", "ppg", "ecg+ppg")
}
show(
    plots.waveforms(panels, columns=3, seconds=3),
    f"""Free runs in the test span of {", ".join(picks.values())}, the best, the median and the
    worst record by SBP error.""",
    """Nine panels of estimated over measured pressure: three records by three inputs.""",
    name="waveforms",
    keep=True,
)

# %% [markdown]
# The paper also says that the ECG alone beats the PPG alone. Its table shows that for DBP only, so
# the best chance is judged on DBP. Its explanation is that the PPG lags, and aligning takes that
# lag away. So only the verdict as written bears on the explanation. The [next
# chapter](spearman.ipynb) measures that lag.

# %% [markdown]
# ## On real patients
#
# A bedside monitor delays its PPG, which the simulator does not. So the timing matters more here.

# %% tags=["hide-input"]
real.show("alignment")
real.compare("""All records count, where the paper leaves out outliers.""", "mae", paper_b.MAE)
real.show("errors")

# %% [markdown]
# Read the ratios first: above 1, a network is worse than repeating the last known pressure. The
# next table gives every method the paper's favour of dropping its own worst records.

# %% tags=["hide-input"]
table(summaries.without_outliers(real.scores), """Real patients, without outliers, in mmHg.""")
real.show("waveforms")
table(
    summaries.by_size(real.kept("sizes")),
    """Real patients: validation MAE of each size, in mmHg.""",
)
real.contrast(
    "the aligned network with both sensors",
    """In the simulator, the time from the R peak to the PPG's pulse follows the pressure by a
    built-in law, and the PPG is made from the pressure's own pulse. In patients, both links are far
    looser.""",
    model="nnoe",
    inputs="ecg+ppg",
    reading=BEST_CHANCE,
)
real.verdicts()

# %% [markdown]
# ## What to remember
#
# - A network with a short window depends on how its inputs are timed.
# - A mean without outliers needs its rule and its count beside it.
# - The best record shows what a method can do. The median shows what it does.
#
# **Next:** [Spearman](spearman.ipynb) asks why one sensor does better than the other.
#
# ## Exercises

# %% [markdown]
# **1.** Build the nine regressors of {eq}`eq-two-channels` for sample `t`. Give the three outputs,
# then the ECG, then the PPG, each with its newest sample first.
#
# *Hint:* Sample `t` itself is not among them. Loop over the signals, and inside that over `k`.


# %% tags=["stub"]
def regressors_at(t, y, ecg, ppg):
    return ...


# %% tags=["solution"]
def regressors_at(t, y, ecg, ppg):
    return [x[t - k] for x in (y, ecg, ppg) for k in (1, 2, 3)]


# %% tags=["check"]
count = np.arange(10)
check(regressors_at(5, count, 10 + count, 20 + count), [4, 3, 2, 14, 13, 12, 24, 23, 22])

# %% [markdown]
# **2.** Write Tukey's rule: return the mean of the errors that lie within the fences.
#
# *Hint:* `np.percentile(errors, [25, 75])` gives the quartiles.


# %% tags=["stub"]
def fenced_mean(errors):
    return ...


# %% tags=["solution"]
def fenced_mean(errors):
    low, high = np.percentile(errors, [25, 75])
    reach = 1.5 * (high - low)
    return errors[(errors >= low - reach) & (errors <= high + reach)].mean()


# %% tags=["check"]
check(fenced_mean(np.array([0.0, 7, 8, 8, 8, 9, 10, 13, 45])), 9)

# %% [markdown] tags=["solution"]
# The plain mean is 12. The rule can drop a lucky record too, but errors cannot go below zero, so it
# mostly drops bad ones. A monitor would still have been 45 mmHg off in that patient.
