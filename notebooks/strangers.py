# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Strangers
#
# Can the sensors give the pressure of someone the model has never seen?

# %% tags=["remove-input"]
# The opening answer, from the recorded run.
from cuffless.companion import Recorded

LOWEST_GRADE_MMHG = 7  # the largest MAE to which IEEE 1708 gives a grade


def errors_of(scores, calibration, target="sbp"):
    """A column of MAEs per model, with a row per record after a line, and else per subject."""
    rows = scores[(scores["calibration"] == calibration) & (scores["target"] == target)]
    errors = rows.pivot_table("mae", ["subject", "record"], "model", sort=False)
    return errors if calibration == "line" else errors.groupby("subject").mean()


def opening(real):
    none, cuff = (errors_of(real.scores, calibration).mean() for calibration in ("none", "cuff"))
    best = none.drop(["others", "shuffled-trees"]).min()
    return f"""{"Not well enough to use" if best > LOWEST_GRADE_MMHG else "Perhaps"}: the best of
    our models misses a stranger's systolic pressure by {best:.1f} mmHg on average, and a guess
    that reads no sensor by {none["others"]:.1f}. One reading of that person, simply repeated for
    the next few minutes, misses by {cuff["hold"]:.1f}."""


Recorded("strangers").answer(opening)

# %% [markdown]
# We tested the papers' models on people whose own pressure they had been trained on. A watch out of
# its box has no such help. So an error means little until you know what the model was told about
# the person, and there are three questions to keep apart. Each has its own *baseline*, a guess that
# is told as much and reads no sensor.
#
# | The question | The model is told | The baseline repeats |
# |---|---|---|
# | After an arterial line | Minutes of every beat's pressure | Their end (`hold`) or their `mean` |
# | From one reading | One SBP and DBP, as from a cuff | That reading (`hold`) |
# | With no calibration | Nothing | The other people's median (`others`) |
#
# We put all three to the same people. Then we make the hardest look easy, by a common mistake, and
# learn to spot that mistake in someone else's result.

# %% tags=["parameters"]
data = "simulated"  # simulated, icu, uci, or a folder with ECG and PPG of two people or more
profile = "quick"  # quick or paper: the sizes of the networks
records: int | None = None  # how many records, 2 or more; None takes 6, or with paper all
trees = 100  # how many boosted trees, 1 or more
leaves = 31  # the most leaves of each tree, 2 or more
seed = 0  # seeds the shuffle, 0 or more

# %% tags=["hide-input"]
# Imports, and the tables of this chapter.
import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.model_selection import KFold, cross_val_predict
from sklearn.multioutput import MultiOutputRegressor

import cuffless
from cuffless import plots
from cuffless.companion import (
    BEST_CHANCE,
    Page,
    Unavailable,
    check_function,
    cohorts_of,
    describe_source,
    keep,
    notice,
    publish,
    require_whole,
    text,
)
from cuffless.protocol.metrics import interval
from cuffless.signals.features import FEATURES, SHAPE

QUESTIONS = {"line": "After a line", "cuff": "One reading", "none": "No calibration"}
BASELINES = {"line": ["hold", "mean"], "cuff": ["hold"], "none": ["others"]}


def skill_of(errors, model, calibration):
    """A model's MAE over the better baseline's: the value, and the ends of its 95 % interval."""
    paired = errors[[model, *BASELINES[calibration]]].dropna()
    found = interval(paired, lambda own, *rivals: np.log(own / np.min(rivals, axis=0)))
    return np.exp([found.value, found.low, found.high])


def three_questions(scores):
    """A row per question and model, the baselines first."""
    rows = {}
    for calibration, question in QUESTIONS.items():
        for target in ("sbp", "dbp"):
            errors, baselines = errors_of(scores, calibration, target), BASELINES[calibration]
            for model in [*baselines, *errors.columns.drop(baselines)]:
                row = rows.setdefault((question, model), {})
                row[target.upper(), "MAE"] = errors[model].mean()
                if model not in baselines:
                    value, low, high = skill_of(errors, model, calibration)
                    row[target.upper(), "Skill ratio"] = f"{value:.2f} ({low:.2f}–{high:.2f})"
    columns = pd.MultiIndex.from_product([["SBP", "DBP"], ["MAE", "Skill ratio"]])
    return pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(rows), columns)


HOW_TO_READ = """MAEs are in mmHg. A skill ratio, with its 95 % interval, is below 1 where a model
beats the better baseline. shuffled-trees is the mistake, and no result."""

# %% tags=["hide-input"]
# Choose the people. Of a source with held-out cohorts, only those are used.
QUICK_RECORDS = 6  # as in the other chapters
require_whole(2, records=records, leaves=leaves)
require_whole(1, trees=trees)
require_whole(0, seed=seed)

held_out = {who: cohort for who, cohort in cohorts_of(data).items() if cohort.endswith("-test")}
accepted = [one for one in cuffless.load(data) if not held_out or one.recording.subject in held_out]
subjects = pd.Series([one.recording.subject for one in accepted])
in_turns = subjects.groupby(subjects).cumcount().argsort(kind="stable")  # everyone once, then twice
most = records or (QUICK_RECORDS if profile == "quick" else None)
people = [accepted[at] for at in sorted(in_turns.iloc[:most])]
refused = cuffless.evaluate("hold", people, profile).refused  # a line needs sound beats to its end
people = [one for one in people if one.recording.name not in refused]

page, source = Page(data), describe_source(data)
if held_out:
    source = f"Real patients of {' and '.join(sorted(set(held_out.values())))}."
page.announce(
    f"{source} Profile “{profile}”, on {len(people)} of {len(accepted)} accepted records."
)
if people[0].recording.ecg is None or people[0].recording.ppg is None:
    raise Unavailable("This needs both ECG and PPG, and these records lack one.")
if len({one.recording.subject for one in people}) < 2:
    raise Unavailable("Testing on a stranger needs at least two subjects.")

# %% [markdown]
# ## Why a stranger is hard
#
# We cut each record into *windows* of ten seconds, and take the medians of each: of the pressures,
# and of our clues to them. Those are the seven [features](features.ipynb#seven-features) of a beat,
# and 16 points that trace the shape of its pulse.

# %%
WINDOW_S = 10
clues, pressures = [*FEATURES, *SHAPE], ["sbp", "dbp"]


def windows_of(people):
    beats = pd.concat(
        one.beats.assign(subject=one.recording.subject, record=one.recording.name) for one in people
    )
    beats["window"] = beats["time_s"] // WINDOW_S
    return beats.groupby(["subject", "record", "window"])[clues + pressures].median()


windows = windows_of(people)

# %% tags=["hide-input"]
# Draw the windows, with a few people in colours of their own.
PALETTE = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000"]
ranked = windows.groupby("subject")["sbp"].mean().sort_values().index
ranks = np.unique(np.linspace(0, len(ranked) - 1, len(PALETTE)).round().astype(int))


def draw_clouds(ax, rows, x, y):
    ax.plot(rows[x], rows[y], ".", color="#DDDDDD", ms=3)
    for subject, colour in zip(ranked[ranks], PALETTE, strict=False):
        own = rows[rows["subject"] == subject]
        ax.plot(own[x], own[y], ".", color=colour, ms=3.5)


fig, ax = plots.figure(height=3.6)
draw_clouds(ax, windows.reset_index(), "arrival_ms", "sbp")
ax.set(xlabel="Arrival time (ms)", ylabel="SBP (mmHg)")
page.show(
    fig,
    f"""A point is a window. Pick an arrival time, and see how many pressures go with it. Of the
    {len(ranked)} people, {len(ranks)} have a colour, at even steps from the lowest mean SBP to the
    highest.""",
    """A scatter plot of systolic pressure against arrival time, with a cloud for each person.""",
    name="people",
    keep=True,
)

# %% [markdown]
# A pulse runs faster when the pressure rises. But its arrival time also depends on the length of
# the arm, the age of the arteries and the delay of the monitor. So one arrival time in
# {numref}`fig-strangers-people` need not mean the same pressure in two people. Write the pressure
# of person $i$ as
#
# $$
# P_i(t) = \text{level}_i + \text{change}_i(t)
# $$ (eq-level)
#
# A calibration gives the level away, and leaves the sensors only the change to find. With a
# stranger, they have to find both. Here are the sizes of the two parts of {eq}`eq-level`.

# %%
level = windows.groupby("subject")["sbp"].mean()
change = windows["sbp"].sub(level, level="subject")
page.say(f"The levels have an SD of {level.std():.1f} mmHg, the changes of {change.std():.1f}.")

# %% [markdown]
# ## Try it
#
# Our model is *boosted trees*: a sum of small decision trees, each fitted to the errors that those
# before it have left. `evaluate` deals the **people** into five groups, called *folds*. For each
# fold it calls `learn` with everyone else, and scores the result on the people who were left out.

# %%
boosted = HistGradientBoostingRegressor(
    max_iter=trees, max_leaf_nodes=leaves, min_samples_leaf=5, early_stopping=False
)


def learn(others):
    known = windows_of(others)
    model = MultiOutputRegressor(boosted).fit(known[clues], known[pressures])

    def estimate(calibration, later):
        by_window = later.beats.groupby(later.beats["time_s"] // WINDOW_S)
        return model.predict(by_window[clues].transform("median"))

    return estimate


honest = cuffless.evaluate({"boosted-trees": cuffless.Learner(learn)}, people, calibration="none")
page.show(
    honest.plot(),
    """A point is a person. Below the diagonal, the trees beat the other people's median.""",
    """The error of the trees against that of the baseline, for SBP and for DBP.""",
)

# %% [markdown]
# Set `leaves = 4`, or `clues = ["heart_rate"]`, at the top of that cell and run it again. With a
# handful of people, expect the ratio to jump about and its interval to be wide: the trees have
# many windows to learn from, but only as many levels as there are people.
#
# ## The trap
#
# Now deal the **windows** into five folds instead, as `KFold(shuffle=True)` or `train_test_split`
# will do if you let them. The trees are the same, and no window is ever both learned from and
# scored. But its neighbours, ten seconds away, are in the training data. The trees need only
# recognise the cloud that a window belongs to, and recall its level. That is a *leak*.

# %%
folds = KFold(5, shuffle=True, random_state=seed)
guesses = windows[pressures].droplevel("subject")
guesses[pressures] = cross_val_predict(
    MultiOutputRegressor(boosted), windows[clues], windows[pressures], cv=folds
)


def look_up(calibration, later):
    return guesses.loc[later.recording.name].reindex(later.beats["time_s"] // WINDOW_S).to_numpy()


shuffled = cuffless.evaluate({"shuffled-trees": look_up}, people, calibration="none")

# %% tags=["hide-input"]
# Draw the estimates of the two splits side by side.
fig, axes = plots.figure(1, 2, 3.6, sharex=True, sharey=True)
for ax, report, dealt in zip(axes, [honest, shuffled], ["People", "Windows"], strict=True):
    rows = report.predictions[report.predictions["model"] == report.model]
    draw_clouds(ax, rows, "sbp", "sbp_estimate")
    ax.axline((level.mean(), level.mean()), slope=1, color="black", lw=0.8)
    ax.set_xlabel("Measured SBP (mmHg)")
    mae = errors_of(report.scores, "none")[report.model].mean()
    plots.title(ax, f"{dealt} in folds: MAE {mae:.1f} mmHg")
axes[0].set_ylabel("Estimated SBP (mmHg)")
page.show(
    fig,
    """The same trees on the same windows, coloured by person. Only the left panel says what a new
    user would get.""",
    """Two scatter plots of estimated against measured SBP, one for each way to split.""",
    name="trap",
    keep=True,
)

# %% [markdown]
# Raise `trees` and `leaves`, which gives the model a better memory, and see which panel gains.
# Notice too that `evaluate` scored the leak without complaint. It can keep people apart only if the
# training happens inside `learn`.
#
# ## Check a published result
#
# You need no model to check a paper, only its predictions. Ask the authors for a table with a row
# per window and the columns below, and tell `cuffless score` what they claim: `none` for no
# calibration, or else `cuff`.
#
# ```sh
# cuffless score predictions.csv --calibration none
# ```
#
# It sets the model beside three guesses that read no sensor: `others`, each person's `first`
# pressure, and each person's `own_mean`. The last knows every level and no change. So when a model
# comes near it or beats it, and claims never to have met these people, ask how it knows their
# levels. Here is the same call in Python, on our shuffled trees. The next section has what it says
# of them on real patients.

# %%
columns = ["subject", "record", "time_s", "sbp", "dbp", "sbp_estimate", "dbp_estimate", "model"]
published = shuffled.predictions.query("model == 'shuffled-trees'")[columns]
checked = cuffless.score(published, calibration="none")

# %% [markdown]
# A table can raise the suspicion, and cannot prove it. For that, read the paper's methods, and look
# for the sentence that says that no *person* was in both the training and the test data.
#
# ## On real patients
#
# After a line we run [Poon's transit-time model, a Kalman filter and a Bayesian ridge
# regression](features.ipynb#six-reference-models) (`blr`), [DeepRNN](deeprnn.ipynb), and our
# [`pulse-shape`](beyond.ipynb#a-regression-that-knows-about-drift). The filter, `blr` and
# DeepRNN all get their *best chance*: each record's own scale, and an output that starts from its
# last known pressure. From one reading, which is the line's exact mean over 30 seconds, we run
# [`tracker`](tracking.ipynb#from-one-reading-to-the-next) and the two transit-time models. With no
# calibration, `blr`, the trees, DeepRNN and the [waveform LSTM](lstm.ipynb) learn from other
# people. That is our test, and no claim of the papers.

# %% tags=["hide-input"]
# Read the recorded run, and put its tables into words.
#: The waveform networks after a line, which their own chapters fit: the chapter, and its inputs.
FITTED_ELSEWHERE = {"nnoe": ("nnoe", "ecg"), "waveform-lstm": ("lstm", "ppg")}


def with_waveform_networks(real):
    """The recorded scores, and those of each network that ran on all of these people."""
    parts, everything = [real.scores], real.results.scores
    for model, (chapter, inputs) in FITTED_ELSEWHERE.items():
        wanted = pd.Series({"chapter": chapter, "model": model, "inputs": inputs, "ablation": ""})
        rows = everything[(everything[wanted.index] == wanted).all(axis=1)]
        rows = rows[(rows["reading"] == BEST_CHANCE) & rows["record"].isin(real.scores["record"])]
        if set(rows["subject"]) == set(real.scores["subject"]):
            parts.append(rows.assign(calibration="line"))
    return pd.concat(parts)


def who_in_words(real):
    part = real.part
    cohorts = sorted(real.scores["cohort"].fillna(part["source"]).unique())
    choices = "We chose our methods with these people in view, so expect less on anyone else."
    if all(cohort.endswith("-test") for cohort in cohorts):
        choices = "They were held out: no choice was made on them, with the exceptions in Findings."
    sizes = "their published sizes" if part["profile"] == "paper" else "far smaller sizes"
    return f"""These are {real.count()}, from {" and ".join(f"`{one}`" for one in cohorts)}.
    {choices} The papers' networks have {sizes}. The run is of {part["date"]}."""


def findings_in_words(scores):
    sentences = []
    for calibration, question in QUESTIONS.items():
        errors = errors_of(scores, calibration).drop(columns="shuffled-trees", errors="ignore")
        models = errors.columns.drop(BASELINES[calibration])
        better = [f"`{one}`" for one in models if skill_of(errors, one, calibration)[2] < 1]
        sentences.append(f"- **{question}:** {', '.join(better) or 'no model'}.")
    line = errors_of(scores, "line")
    gap = interval(line["deeprnn-4"] - line["blr"])
    verdict = "DeepRNN does better than a ridge regression"
    if gap.high >= 0:
        verdict = "DeepRNN's four layers do not clearly beat a ridge regression"
    return "\n".join(
        [
            "Which models clearly beat their baseline in SBP, with a whole interval below 1?\n",
            *sentences,
            f"\nIn these real patients after a line, {verdict}: its SBP error minus "
            f"the ridge's, in mmHg, is {gap:z.2f}.",
        ]
    )


real = Recorded("strangers", data)
try:
    recorded = with_waveform_networks(real)
except Unavailable as reason:
    notice(str(reason))
else:
    real.say(who_in_words(real))
    real.show("people")
    real.table(three_questions(recorded), HOW_TO_READ, 1, name="real")
    real.say(findings_in_words(recorded))
    real.show("questions")
    real.show("trap")
    none = errors_of(recorded, "none").mean()
    real.say(
        f"""On people whom they have never met, the trees miss by {none["boosted-trees"]:.1f} mmHg.
        Shuffle the windows, and the same trees seem to miss by {none["shuffled-trees"]:.1f}."""
    )
    remarks = "\n".join(f"- {text(remark)}" for remark in real.kept("remarks")["remark"])
    real.say(f"Of the shuffled predictions, `cuffless score` says:\n\n{remarks}")

# %% [markdown]
# Compare a model with its own baseline, and not across the questions. After a line we score single
# beats, ripple and all, and each record counts once. Otherwise we score windows, and each person
# counts once. NNOE's row is its best chance from the ECG, on one record of each person. After a
# line, the waveform LSTM is too slow to run on them all: [its chapter](lstm.ipynb#on-real-patients)
# has it on fewer. Which records are one person is [partly a guess](../book/data.md), and one person
# who is taken for two would flatter the models with no calibration.
#
# ## The whole experiment in this build
#
# Unfold these cells to see the code behind the results above, and what it gives on this build's
# data.

# %% tags=["hide-cell"]
# Ask the three questions. With endless minutes between readings, there is only the first.
after_line = ["poon", "kalman", "blr", "deeprnn-4", "pulse-shape"]
reports = [
    cuffless.evaluate(after_line, people, profile, reading=BEST_CHANCE),
    cuffless.evaluate(["tracker", "chen", "poon"], people, calibration="cuff", every_min=np.inf),
    cuffless.evaluate(["blr", "deeprnn-4", "waveform-lstm"], people, profile, calibration="none"),
    honest,
    shuffled,
]
scores = pd.concat([report.scores for report in reports]).drop(columns="chapter")
scores = scores.drop_duplicates(["calibration", "model", "record", "seed", "target"])
scores = scores.query("calibration != 'cuff' or model != 'mean'")  # of one reading, it is hold
publish("scores", scores)
page.table(three_questions(scores), HOW_TO_READ, 1)

# %% tags=["hide-cell"]
# Draw each person's error under each question.
COLOUR_AS = {"others": "hold", "boosted-trees": "tree", "shuffled-trees": "tree"}
LEAST_DRAWN_MMHG = 0.5  # a logarithmic axis has no place for an error of 0
fig, axes = plots.figure(3, 1, 6.2, sharex=True, height_ratios=[7, 4, 6])
for ax, (calibration, question) in zip(axes, QUESTIONS.items(), strict=True):
    errors, baselines = errors_of(scores, calibration), BASELINES[calibration]
    order = [*baselines, *errors.columns.drop(baselines)]
    by_person = errors.groupby("subject").mean().clip(lower=LEAST_DRAWN_MMHG)
    points = by_person.melt(var_name="name", value_name="mae")
    plots.strips(ax, points.assign(model=points["name"].replace(COLOUR_AS)), "mae", "name", order)
    ax.plot(errors[order].mean(), range(len(order)), "k|", ms=14, mew=2, label="mean error")
    floor = errors[baselines].mean().min()
    ax.axvline(floor, color="grey", ls="--", lw=1, zorder=0, label="the better baseline")
    plots.title(ax, question)
axes[-1].set(xscale="log", xlabel="SBP: MAE (mmHg)")
axes[-1].autoscale(axis="x")
plots.plain_ticks(axes[-1].xaxis)
plots.legend(fig)
page.show(
    fig,
    f"""A point is a person, and the scale is logarithmic, from {LEAST_DRAWN_MMHG} mmHg up. A model
    beats the baseline where its bar lies to the left of the dashed line.""",
    """Three panels, one per question, with a row of systolic errors for each model.""",
    name="questions",
    keep=True,
)

# %% tags=["hide-cell"]
# See what the check of a published result says of the shuffled trees.
remarks = [sentence for sentence in checked.warnings if "DBP" not in sentence]
page.say("In its words:\n\n" + "\n".join(f"- {text(remark)}" for remark in remarks))
keep("remarks", pd.DataFrame({"remark": remarks}))

# %% [markdown]
# ## What to remember
#
# - Ask first what the model was told about the person, and then what a guess does with as much.
# - A calibration gives away the level. With a stranger, the sensors have to find that too.
# - Split by person. Shuffled windows test whether a model can recognise people.
# - A table of predictions is enough to check a result, with `cuffless score`.
#
# **Next:** [Your recording](your_recording.ipynb) runs these models on signals of your own.
#
# ## Exercises

# %% [markdown]
# **1.** Write the honest split. `subjects` names the person of each window. Give each window the
# number of its fold, from 0 to `count - 1`, so that no fold is empty and nobody is in two.
#
# *Hint:* `pd.factorize(subjects)[0]` numbers the people, and `%` deals numbers out in turn.


# %% tags=["stub"]
def fold_of(subjects, count):
    return ...


# %% tags=["solution"]
def fold_of(subjects, count):
    return pd.factorize(subjects)[0] % count


# %% tags=["check"]
def fault_in(letters, count):
    def fault(folds):
        folds = pd.Series(np.asarray(folds))
        if len(folds) != len(letters):
            return "Give one number for each window, and not for each person."
        if folds.groupby(np.array(list(letters))).nunique().max() > 1:
            return f"Of the windows {letters}, one person's are in two folds. That is the leak."
        if set(folds) != set(range(count)):
            return f"With count = {count}, use each fold from 0 to {count - 1}, and no other."

    return fault


cases = [("aabbcc", 3), ("abcabcdd", 2), ("eaaaaabcdfg", 5)]
check_function(
    fold_of, [((np.array(list(who)), count), fault_in(who, count)) for who, count in cases]
)

# %% [markdown]
# **2.** Write the baseline `others`. `rows` has the columns `subject` and `sbp`. Guess the SBP of
# `stranger` as the median of the other people's medians.
#
# *Hint:* Group by subject first, so that a long record counts no more than a short one.


# %% tags=["stub"]
def guess_for(stranger, rows):
    return ...


# %% tags=["solution"]
def guess_for(stranger, rows):
    return rows.groupby("subject")["sbp"].median().drop(stranger).median()


# %% tags=["check"]
four = pd.DataFrame(
    {"subject": list("aaaaabcccd"), "sbp": [98, 99, 100, 101, 102, 110, 128, 130, 141, 170]}
)


def fault_unless(right):
    advice = "Take each other person's median, and then the median of those. Take no mean."
    return lambda found: "" if found == right else advice


check_function(
    guess_for,
    [((who, four), fault_unless(right)) for who, right in {"a": 130, "b": 130, "d": 110}.items()],
    {
        "The stranger's own pressure is still among the others'.": lambda who, rows: 120,
        "That is the median of all their windows, in which a long record outvotes the rest.": (
            lambda who, rows: rows.loc[rows["subject"] != who, "sbp"].median()
        ),
    },
)
