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
# The opening answer, from the recorded run.
from cuffless.companion import BEST_CHANCE, Recorded, mean_error, standing


def opening(real):
    best = {"model": "nnoe", "reading": BEST_CHANCE}
    ecg, ppg = (mean_error(real.scores, inputs=sensor, **best) for sensor in ("ecg", "ppg"))
    return f"""{real.yes_or_no("B1")}. The systolic MAE is {ecg:.1f} mmHg from the ECG and {ppg:.1f}
    from the PPG. From both, the network
    {standing(real.scores, inputs="ecg+ppg", **best)}."""


Recorded("double_channel").answer(opening)

# %% [markdown]
# Paper B gives [NNOE](nnoe.ipynb) both sensors at once, for 29 patients. Its Table 1 reports an MAE
# of 2.42 mmHg for SBP and 3.17 for DBP, lower than from either sensor. There is a good reason to
# expect this: only the two together show how long the pulse took to arrive.

# %% tags=["parameters"]
data = "simulated"  # simulated, icu, uci, surgery, mimic, or a file or folder
profile = "quick"  # quick or paper
records: int | None = None  # how many records, 1 or more; None takes the profile's value
hidden: int | None = None  # tanh units, 1 or more; None takes the profile's value (paper: 50)
regressors = 3  # past outputs, and samples of each input, 1 or more
delay = 1  # age of the newest input, in samples, 0 or more
iterations: int | None = None  # the most Levenberg-Marquardt iterations, 1 or more
seed = 0  # seeds the first weights, 0 or more

# %% tags=["hide-input"]
# Import what the chapter needs, check the parameters, and open the records.
import numpy as np
import pandas as pd

from cuffless import NNOE, plots
from cuffless.companion import (
    AS_WRITTEN,
    BEST_CHANCE,
    READINGS,
    Page,
    Recorded,
    check_function,
    fit_ridges,
    fits_in_words,
    keep,
    network_data,
    notice,
    open_study,
    paper_b,
    publish,
    require_whole,
    results_table,
    score_estimates,
    skill_in_words,
    summaries,
)
from cuffless.protocol.metrics import interval, per_record


def check_parameters():
    require_whole(1, records=records, hidden=hidden, regressors=regressors, iterations=iterations)
    require_whole(0, delay=delay, seed=seed)


check_parameters()
page = Page(data)
real = Recorded("double_channel", data)
study = open_study(data, profile, records=records, paper_b_units=hidden, nnoe_iterations=iterations)
page.announce(study.describe())

# %% [markdown]
# ## What the network sees
#
# NNOE computes each sample of the pressure $\hat y$ from a short list $\varphi$ of past values, its
# *regressors*. We read paper B's three regressors as three of each signal, which makes nine:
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
page.table(
    phi.set_axis(["t − 3", "t − 2", "t − 1"]),
    """All that the network knows at one steepest rise of the pressure, if its last outputs were
    right.""",
    3,
)

# %% tags=["hide-input"]
# Show the timing in a real patient.
real.show("alignment")

# %% [markdown]
# In the upper panel of {numref}`fig-double_channel-real_alignment`, the R peak is long past when
# the pressure starts to rise, and that beat's PPG has not yet risen. The network sees only past
# inputs, so a late PPG is of little use for the beat at hand. The paper does not give its delay.
# *As written*, we take one sample. Its *best chance*, which gives the verdicts, is *aligned*. Each
# input is shifted by one constant, measured on the calibration beats. Moving the PPG earlier means
# that this reading looks ahead by that much. Aligning is meant for real monitors. In the simulator,
# whose PPG comes on time, it can do harm.

# %% [markdown]
# ## Try it
#
# Train the network on one minute of both sensors, and let it run through the test span.

# %%
check_parameters()
case = study.example
u, y, train, validation = network_data(case, "ecg+ppg", aligned=True, training_s=60)

model = NNOE(
    hidden=hidden or 12,
    output_lags=regressors,
    input_lags=regressors,
    delay=delay,
    max_iterations=iterations or 60,
    weight_decay=0.1,
    curvature_stride=7,
    seed=seed,
)
model.fit(u[train], y[train], (u[validation], y[validation]))
page.score(case, model, model.predict(u))

# %% [markdown]
# Put `"ecg"` or `"ppg"` in the place of `"ecg+ppg"`, to see what each sensor gives alone. Then try
# `aligned=False`, or set `hidden = 4` in the parameters. One record proves nothing, so try another
# `seed` before you believe a difference.

# %% [markdown]
# ## Choosing the size
#
# The paper settles on 50 units and 3 regressors by trial and error. We vary each in turn, on a few
# records, and score that on the *validation* span. In a quick build, 12 units stand in for the
# paper's 50.

# %% [markdown]
# The same span also stops each training, so its errors are optimistic, and serve only to compare
# sizes. A search by trial and error cannot be expected to find the one best size, so the best
# chance asks that no other is 0.5 mmHg better. Since that is also true where no size learns
# anything, the claim holds only if this one beats a flat line too. The other sizes are our choice:
# the paper lists none, and speaks of its own data only.
#
# ## Paper B's experiment
#
# The paper's recordings last 20 to 40 hours, and it does not say how much it trains on. We train on
# 400 seconds at most, which may hold back a network of this size. Beside it stands
# `waveform-ridge`, the [linear filter](nnoe.ipynb#paper-as-experiment), on both aligned sensors.

# %% [markdown]
# ## Without the outliers
#
# The paper leaves outliers out of its means, and gives no rule. We use Tukey's: a record is dropped
# if its error lies beyond the *fences*. Take the quartiles, between which the middle half of the
# errors lie, and go out from each by 1.5 times the distance between them. This judges records by
# their error, so it breaks our protocol. The baselines get the same favour. Since it is the
# paper's own way of summarising, the best chance's verdicts on the inputs leave outliers out too.
# But they compare two networks on the same records, and so drop a record from both: their figures
# differ from the table's.

# %% [markdown]
# The paper also says that the ECG alone beats the PPG alone. Its table shows that for DBP only, so
# the best chance is judged on DBP. Its explanation is that the PPG lags, and aligning takes that
# lag away. So only the verdict as written bears on the explanation. The [next
# chapter](spearman.ipynb#does-the-ppg-lag-and-rise-more-slowly) measures that lag.

# %% [markdown]
# ## On real patients
#
# Here is the paper's Table 1, over all records.

# %% tags=["hide-input"]
# Show the recorded errors.
real.compare(
    """All records count, where the paper leaves out outliers.""", "mae", paper_b.MAE, name="beats"
)
real.show("errors")

# %% [markdown]
# Read the ratios first: above 1, a network is worse than repeating the last known pressure. The
# next table gives every method the paper's favour of dropping its own worst records. Below it come
# three patients, where the paper's Fig. 9 shows its best, and then the errors of each size.

# %% tags=["hide-input"]
# Show the errors without outliers, three waveforms, the sizes and the verdicts.
real.table(summaries.without_outliers(real.scores), """Without outliers, in mmHg.""", name="fenced")
real.show("waveforms")
real.table(
    summaries.by_size(real.kept("sizes")),
    """Validation MAE of each size, in mmHg.""",
    name="sizes",
)
real.verdicts()

# %% [markdown]
# ## The whole experiment in this build
#
# Unfold these cells to see the code behind the results above, and what it gives on this build's
# data.

# %% tags=["hide-cell"]
# Fit each choice of sensors to every record, and score them.
check_parameters()
study = study.resized(paper_b_units=hidden, nnoe_iterations=iterations)
notice(study.describe())

estimates = paper_b.fit_channels(study, AS_WRITTEN, regressors, delay, seed)
estimates += paper_b.fit_channels(study, BEST_CHANCE, regressors, delay, seed)
ridges = fit_ridges(study.network_cases, ["ecg+ppg"], study.profile)
scores = score_estimates(estimates + ridges)
publish("scores", scores)
real.this_build = scores
page.table(
    results_table(scores, "mae", paper_b.MAE),
    """The errors over all records, in mmHg.""",
)
page.show(
    plots.by_record(scores),
    """One point per record, and a bar at their mean. The dashed line is hold's mean. The scale
    is logarithmic, and a few points on the right can carry a mean.""",
    """SBP and DBP errors of six NNOE variants, a linear filter and the baselines, by record.""",
    name="errors",
    keep=True,
)

both_sensors = {"model": "nnoe", "inputs": "ecg+ppg"}
gains = {
    sensor: interval(
        per_record(scores, target="sbp", inputs=sensor, reading=BEST_CHANCE)
        - per_record(scores, target="sbp", reading=BEST_CHANCE, **both_sensors)
    )
    for sensor in ("ppg", "ecg")
}
page.say(
    f"""Aligned, the SBP error of the PPG alone minus that of both is {gains["ppg"]:+.1f} mmHg. For
    the ECG alone it is {gains["ecg"]:+.1f}. As written, the two-channel network
    {skill_in_words(scores, reading=AS_WRITTEN, **both_sensors)}. Aligned, it
    {skill_in_words(scores, reading=BEST_CHANCE, **both_sensors)}. {fits_in_words(scores)}"""
)

page.table(summaries.without_outliers(scores), """The errors without outliers, in mmHg.""")

real.contrast(
    "the aligned network with both sensors",
    """In the simulator, the time from the R peak to the PPG's pulse follows the pressure by a
    built-in law, and the PPG is made from the pressure's own pulse. In patients, both links are far
    looser.""",
    model="nnoe",
    inputs="ecg+ppg",
    reading=BEST_CHANCE,
)

# %% tags=["hide-cell"]
# Try other sizes.
tried = [one for reading in READINGS for one in paper_b.search_sizes(study, reading, delay, seed)]
search = score_estimates(tried, "validation")
keep("sizes", search)
page.table(summaries.by_size(search), """Validation MAE in mmHg, averaged over SBP and DBP.""")

# %% tags=["hide-cell"]
# Draw the best, the median and the worst record, and the alignment.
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
page.show(
    plots.waveforms(panels, columns=3, seconds=3),
    f"""Free runs in the test span of {", ".join(picks.values())}, the best, the median and the
    worst record by SBP error.""",
    """Nine panels of estimated over measured pressure: three records by three inputs.""",
    name="waveforms",
    keep=True,
)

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
page.show(
    fig,
    """As recorded, see how far the R peak and the PPG's rise are from the pressure's rise. Aligned,
    each is moved to come just before it.""",
    """ECG, PPG and pressure overlaid, before and after shifting the two inputs.""",
    name="alignment",
    keep=True,
)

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
signals = np.arange(10), np.arange(10, 20), np.arange(20, 30)
check_function(
    regressors_at,
    [
        ((5, *signals), [4, 3, 2, 14, 13, 12, 24, 23, 22]),
        ((3, *signals), [2, 1, 0, 12, 11, 10, 22, 21, 20]),
    ],
    {
        "Sample `t` is the one to be estimated. Start one earlier.": (
            lambda t, *signals: [x[t - k] for x in signals for k in (0, 1, 2)]
        ),
        "Those are the right samples, but the newest should come first.": (
            lambda t, *signals: [x[t - k] for x in signals for k in (3, 2, 1)]
        ),
    },
)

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
def mean_between(errors, reach_low, reach_high):
    low, high = np.percentile(errors, [25, 75])
    size = high - low
    return errors[(errors >= low - reach_low * size) & (errors <= high + reach_high * size)].mean()


check_function(
    fenced_mean,
    [((np.array([0.0, 7, 8, 8, 8, 9, 10, 13, 45]),), 9), ((np.array([1.0, 2, 3, 4, 7]),), 3.4)],
    {
        "There is a fence below too.": lambda errors: mean_between(errors, np.inf, 1.5),
        "You kept only the middle half. The fences lie 1.5 times its width further out.": (
            lambda errors: mean_between(errors, 0, 0)
        ),
    },
)

# %% [markdown] tags=["solution"]
# The plain mean is 12. The rule can drop a lucky record too, but errors cannot go below zero, so it
# mostly drops bad ones. A monitor would still have been 45 mmHg off in that patient.
