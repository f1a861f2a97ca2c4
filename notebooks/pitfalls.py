# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Pitfalls
#
# How small can an error be made without improving the model?

# %% tags=["remove-input"]
# The opening answer, from the recorded run.
from cuffless.companion import Recorded


def opening(real):
    errors = real.kept("ways")["forest"]
    return f"""The same model, on the same patients, can be reported with an error of
    {errors.max():.1f} mmHg or of {errors.min():.1f}."""


Recorded("pitfalls").answer(opening)

# %% [markdown]
# {cite:t}`mehta2024` trace this field's too-good results to four habits: splits that overlap, a
# narrowed range of pressures, discarding most of the data, and leaning on a calibration. Here we
# take one model and one cohort, and change only the way of scoring. Most of what follows breaks the
# book's protocol on purpose.

# %% tags=["parameters"]
data = "simulated"  # simulated, icu, uci, surgery, mimic, or a file or folder
profile = "quick"  # quick or paper
records: int | None = None  # how many records, 1 or more; None takes the profile's value
trees = 40  # trees in the forest, 1 or more
seed = 0  # seeds the forest and the shuffle, 0 or more

# %% tags=["hide-input"]
# Import what the chapter needs, check the parameters, and open the records.
import numpy as np
import pandas as pd
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.model_selection import GroupKFold

from cuffless import plots
from cuffless.companion import (
    Page,
    Recorded,
    Unavailable,
    check_function,
    keep,
    open_study,
    require_whole,
)
from cuffless.protocol.metrics import within_fences
from cuffless.signals.features import FEATURES


def check_parameters():
    require_whole(1, records=records, trees=trees)
    require_whole(0, seed=seed)


check_parameters()
page = Page(data)
real = Recorded("pitfalls", data)
study = open_study(data, profile, records=records)
page.announce(study.describe())

# %% [markdown]
# ## One model
#
# The model is a *forest*, the average of many *decision trees*, each a chain of yes-or-no
# questions. It goes from seven numbers that describe a beat, its
# [features](features.ipynb#seven-features), to SBP, for the whole cohort. It is flexible and has a
# good memory, like most models in this field. Beside it stand our two baselines, given the same
# training beats. For a person with no training beat, both fall back on the cohort's mean.

# %%
beats = pd.concat(
    [
        c.usable("train", "validation", "test").assign(record=c.name, subject=c.recording.subject)
        for c in study.cases
    ],
    ignore_index=True,
)
features = beats[list(FEATURES)].dropna(axis=1, how="all")


def estimate(is_test):
    """Train on the other beats, and return the test beats with three estimates of their SBP."""
    forest = ExtraTreesRegressor(trees, min_samples_leaf=2, random_state=seed)
    forest.fit(features[~is_test], beats["sbp"][~is_test])
    known = beats["sbp"].mask(is_test).groupby(beats["record"])
    recent = known.transform(
        lambda sbp: sbp.dropna().rolling(30, 1).mean().reindex(sbp.index).ffill()
    )
    baselines = pd.DataFrame({"hold": recent, "mean": known.transform("mean")}).fillna(
        beats["sbp"][~is_test].mean()
    )
    return beats.join(baselines)[is_test].assign(forest=forest.predict(features[is_test]))


# %% [markdown]
# ## Three ways to split
#
# Everything depends on which beats are held back.

# %%
if beats["subject"].nunique() < 2:
    raise Unavailable("Testing on unseen subjects needs at least two of them.")
folds = GroupKFold(min(5, beats["subject"].nunique())).split(beats, groups=beats["subject"])
splits = {
    "Shuffled beats": [np.random.default_rng(seed).random(len(beats)) < 0.2],
    "Time order": [(beats["span"] == "test").to_numpy()],
    "Unseen subjects": [beats.index.isin(test) for _, test in folds],
}
results = {name: pd.concat(map(estimate, masks)) for name, masks in splits.items()}

# %% tags=["hide-input"]
# Draw which beats each split holds back.
fig, axes = plots.figure(1, 3, 2.2, sharey=True)
for ax, (name, masks) in zip(axes, splits.items(), strict=True):
    row = beats["record"].factorize()[0] + 1
    ax.scatter(
        beats["time_s"],
        row,
        12,
        np.where(masks[0], "#D55E00", "#DDDDDD"),
        marker="|",
        linewidths=0.6,
    )
    ax.set(xlabel="Time (s)", yticks=[1, row.max()])
    plots.title(ax, name)
axes[0].set_ylabel("Record")
page.show(
    fig,
    """Test beats in orange, training beats in grey. After shuffling, nearly every test beat has a
    training beat as its neighbour.""",
    """Three maps of beats: test beats scattered everywhere, at the end of each record, and filling
    whole records.""",
)

# %% [markdown]
# ## Three ways to summarise
#
# The honest summary takes the size of each beat's error, averages within a record, and then across
# records. Two others are common. One averages first and subtracts afterwards, as [paper A
# does](lstm.ipynb#two-ways-to-subtract). The other drops *outliers*: the records whose errors lie
# [far beyond the others'](double_channel.ipynb#without-the-outliers). A small cohort may have none.


# %%
def errors_by_record(rows, average_first=False):
    error = rows[["forest", "hold", "mean"]].sub(rows["sbp"], axis=0)
    if average_first:
        return error.groupby(rows["record"]).mean().abs()
    return error.abs().groupby(rows["record"]).mean()


honest = errors_by_record(results["Time order"])
ways = {
    "Unseen subjects": errors_by_record(results["Unseen subjects"]),
    "Time order (the book's)": honest,
    "… without outliers": honest.apply(within_fences),
    "… averaged first": errors_by_record(results["Time order"], average_first=True),
    "Shuffled beats": errors_by_record(results["Shuffled beats"]),
    "… and averaged first": errors_by_record(results["Shuffled beats"], average_first=True),
}
mae = pd.DataFrame({name: rows.mean() for name, rows in ways.items()}).T

# %% [markdown]
# ## On real patients
#
# In each row below, look first at how small the error can be made, and then at the baselines, which
# gain from the same tricks. (For unseen subjects we score beats against the others' mean, so the
# figure differs a little from that of [Strangers](strangers.ipynb#on-real-patients).)

# %% tags=["hide-input"]
# Show the recorded errors under each way of scoring.
real.table(
    real.kept("ways").set_index("way").rename_axis(None),
    """The "SBP error" of one model and two baselines, in mmHg.""",
)
real.show("ways")

# %% [markdown]
# Each row answers some question. *Unseen subjects* asks whether the device works out of the box.
# *Time order* asks whether it works just after a calibration. *Shuffled beats* asks whether it can
# fill in a beat between two that a catheter has measured, which nobody needs. The gap between the
# first two appears at scale too: PPG networks on the PulseDB data reach an SBP error of 9.4 mmHg
# with calibration and 14.0 without {cite:p}`pulsedb_benchmark`.
#
# ### A correlation that comes free
#
# A plot of estimated against measured pressure, with all subjects pooled, is the field's favourite
# figure.

# %% tags=["hide-input"]
# Show the recorded correlations.
real.show("correlation")

# %% [markdown]
# ## The whole experiment in this build
#
# Unfold these cells to see the code behind the results above, and what it gives on this build's
# data.

# %% tags=["hide-cell"]
# Tabulate and draw the errors under each way of scoring.
page.table(mae, """The "SBP error" of one model and two baselines, in mmHg.""")
keep("ways", mae.rename_axis("way"))

fig, ax = plots.figure(height=3.4)
points = pd.concat(ways, names=["way"]).reset_index().assign(model="poon")
plots.strips(
    ax, points.assign(forest=points["forest"].clip(lower=0.02)), "forest", "way", mae.index
)
for dots in ax.collections:
    dots.set_alpha(0.25)
ax.plot(mae["forest"], range(len(mae)), "D", color=plots.colour("poon"), mec="k", label="forest")
for name, marker in {"hold": "|", "mean": "x"}.items():
    ax.plot(mae[name], range(len(mae)), marker, color="black", ms=10, mew=1.5, label=name)
ax.set(xscale="log", xlabel="SBP error (mmHg)")
plots.plain_ticks(ax.xaxis)
plots.legend(fig)
page.show(
    fig,
    """The same method in every row. Small points are the forest's records, and the scale is
    logarithmic.""",
    """Six rows of errors, one per way of scoring.""",
    name="ways",
    keep=True,
)
page.say(
    f"""The reported error runs from {mae["forest"].min():.2f} to {mae["forest"].max():.1f} mmHg,
    and the method never changed."""
)

# %% tags=["hide-cell"]
# Correlate the estimates with the truth, pooled and within records.
rows = results["Time order"]
centred = rows[["sbp", "forest"]] - rows.groupby("record")[["sbp", "forest"]].transform("mean")
panels = {
    "hold, pooled": (rows["sbp"], rows["hold"]),
    "forest, pooled": (rows["sbp"], rows["forest"]),
    "forest, within records": (centred["sbp"], centred["forest"]),
}

fig, axes = plots.figure(1, 3, 2.7)
for ax, (name, (true, guess)) in zip(axes, panels.items(), strict=True):
    ax.plot(
        true, guess, ".", color=plots.colour("hold" if "hold" in name else "poon"), ms=2, alpha=0.4
    )
    ax.axline((true.mean(), true.mean()), slope=1, color="black", lw=0.8)
    ax.set_xlabel("Measured (mmHg)")
    plots.title(ax, f"{name}\nr = {true.corr(guess):.2f}")
axes[0].set_ylabel("Estimated (mmHg)")
page.show(
    fig,
    """Pooled, even an estimate that reads no sensor correlates with SBP, because people differ. The
    right panel removes each record's mean, and shows what is followed.""",
    """Three scatter plots of estimated against measured SBP.""",
    name="correlation",
    keep=True,
)

# %% [markdown]
# ## What to remember
#
# When you read a result, ask:
#
# - Could a test beat's neighbours be in the training data?
# - Was the size of each error taken before or after averaging?
# - Who was left out, and was that decided by their signals or by their errors?
# - What does an estimate without sensors score under the same rules?
#
# **Next:** [Beyond the papers](beyond.ipynb) tries to beat `hold` honestly.
#
# ## Exercises

# %% [markdown]
# **1.** Write the honest split. `rows` has the columns `record` and `time_s`. Return `True` for the
# last fifth of the beats of each record.
#
# *Hint:* `rows.groupby("record")["time_s"].rank(pct=True)` runs up to 1 within each record.


# %% tags=["stub"]
def is_test(rows):
    return ...


# %% tags=["solution"]
def is_test(rows):
    return rows.groupby("record")["time_s"].rank(pct=True) > 0.8


# %% tags=["check"]
two = pd.DataFrame({"record": list("a" * 10 + "b" * 5), "time_s": [*range(10), 50, 10, 20, 30, 40]})
one = pd.DataFrame({"record": "c", "time_s": range(5)})
check_function(
    is_test,
    [((two,), [0] * 8 + [1, 1] + [1, 0, 0, 0, 0]), ((one,), [0, 0, 0, 0, 1])],
    {
        "That is the last fifth of all the beats. Cut each record by itself.": (
            lambda rows: rows["time_s"].rank(pct=True) > 0.8
        ),
        "That is one beat too many in each record. The beat at exactly 0.8 is for training.": (
            lambda rows: rows.groupby("record")["time_s"].rank(pct=True) >= 0.8
        ),
    },
)

# %% [markdown]
# **2.** Write the honest correlation. `rows` has the columns `record`, `true` and `guess`. Remove
# the mean of each record from both, and correlate what is left.
#
# *Hint:* `rows.groupby("record")[["true", "guess"]].transform("mean")` gives each row its
# record's means.


# %% tags=["stub"]
def within(rows):
    return ...


# %% tags=["solution"]
def within(rows):
    left = rows[["true", "guess"]] - rows.groupby("record")[["true", "guess"]].transform("mean")
    return left["true"].corr(left["guess"])


# %% tags=["check"]
two = pd.DataFrame(
    {"record": list("aabb"), "true": [100, 104, 150, 154], "guess": [104, 100, 151, 153]}
)
check_function(
    within,
    [((two,), -1 / np.sqrt(10)), ((two.assign(guess=[150, 152, 100, 102]),), 1)],
    {
        "That is the pooled correlation. Remove each record's own mean first.": (
            lambda rows: rows["true"].corr(rows["guess"])
        ),
    },
)

# %% [markdown] tags=["solution"]
# Pooled, these four beats correlate at 0.99. Within the two people, the guess goes the wrong way
# more than the right one.
