# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Tracking
#
# Can the sensors follow a pressure that really changes, from an ordinary cuff?

# %% tags=["remove-input"]
# The opening answer, from the recorded run.
from cuffless.companion import Recorded, summaries


def opening(real):
    each = summaries.by_person(real.scores, 15)
    sbp, dbp = summaries.between_readings(real.scores).loc[(15, 0, "tracker"), "Over hold's"]
    return f"""In {len(each)} operations, with an exact reading every 15 minutes, our `tracker` has
    {sbp:.2f} of the last reading's systolic error and {dbp:.2f} of its diastolic one. It was
    designed with these same people in view."""


Recorded("tracking").answer(opening)

# %% [markdown]
# This is what a cuffless device is for, and no chapter so far has asked it. In intensive care each
# test lasts a minute or two, in which pressure hardly moves. And each model was calibrated on an
# arterial line, a catheter in an artery, which almost nobody has. In an operation, SBP can fall by
# 40 mmHg between two cuff readings. The rival to beat is what the anaesthetist has on the screen in
# the meantime: **the last reading**.

# %% tags=["parameters"]
data = "simulated"  # simulated, surgery, or any source with records of 20 minutes or more
profile = "quick"  # quick or paper
records: int | None = None  # how many records, 1 or more; None takes the profile's value
every_min: list[float] = [5, 15]  # minutes between readings, 1 or more; the figures use the last
cuff_sd = 5.0  # the SD of a cuff's error, in mmHg, 0 or more
offsets = 5  # how many starting times of the readings are tried, 1 or more
fall_mmhg = 20.0  # the fall of SBP that matters, 1 or more
calibration_s = 300.0  # for the models that are calibrated once, in seconds, 1 or more

# %% tags=["hide-input"]
# Import what the chapter needs, check the parameters, and open the records.
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

import cuffless
from cuffless import plots
from cuffless.companion import (
    Page,
    Recorded,
    check_function,
    cohorts_of,
    describe_source,
    keep,
    open_study,
    operations,
    publish,
    require_between,
    require_whole,
    summaries,
    text,
)


def check_parameters():
    require_whole(1, records=records, offsets=offsets)
    require_between(1, every_min=every_min, fall_mmhg=fall_mmhg, calibration_s=calibration_s)
    require_between(0, cuff_sd=cuff_sd)


check_parameters()
page = Page(data)
real = Recorded("tracking", data)
study = open_study(data, profile, records=records)
page.announce(
    f"{describe_source(data)} This chapter uses the records that last 20 minutes or more."
)

# %%
people = operations.find_operations(study)
person = max(people, key=lambda one: one.truth["sbp"].std())
course, truth = person.course, person.truth

# %% [markdown]
# ## A clue, and what hides it
#
# Higher pressure stiffens the arteries, and a pulse runs faster in a stiff artery.
# ([Features](features.ipynb#why-a-stiffer-artery-is-faster) says why.) So the *arrival time*, from
# the R peak to the PPG's rise, should fall when pressure rises. Here is the stretch with the fewest
# gaps, from the real patient whose pressure varies most.

# %% tags=["hide-input"]
# Show the clue in a real operation.
real.show("clue")

# %% [markdown]
# The whole clue in {numref}`fig-tracking-real_clue` is a few tens of milliseconds, and a bedside
# monitor adds errors of the same size. Its oximeter's clock drifts against the ECG's and is reset
# every minute or two, which draws a *sawtooth* on the arrival time. Now and then the delay also
# *steps* to a new value. And a cuff on the sensor's arm first stops the pulse and then delays it,
# just when it takes its reading. The cleaned line is what is left after three repairs. Late pulses
# after a pause are left out. A step is subtracted if it comes from one beat to the next, lasts, and
# has no change of the heart rate to go with it. And the rest is averaged over 80 seconds, which
# leaves little of the sawtooth. A step of 30 ms or less may pass for a change of pressure. (The
# simulator has none of these faults.)
#
# ## From one reading to the next
#
# A reading gives the pressure $P_0$ at a moment when the arrival time was $a_0$. From there, let
# each millisecond change the pressure by a fixed percentage $s$:
#
# $$
# \ln P(t) = \ln P_0 + s \, \bigl(a(t) - a_0\bigr)
# $$ (eq-anchor)
#
# We have no cuff here, so a reading is the arterial line's mean over 30 seconds. We score medians
# over ten seconds, which leaves out the ripple from beat to beat. This is {eq}`eq-anchor` on this
# build's data, which by default are simulated, with a slope that was fitted on other people.

# %%
slope = person.slope
readings = person.readings(every_s=60 * every_min[-1])
arrival = course["smooth"].ffill().bfill()
readings["a0"] = arrival.asof(readings["time_s"]).to_numpy()

rows = pd.merge_asof(truth, readings, on="time_s", suffixes=("", "0")).dropna(subset="sbp0")
by_hand = rows["sbp0"] * np.exp(slope * (arrival.asof(rows["time_s"]).to_numpy() - rows["a0"]))
page.say(
    f"""At {100 * slope:+.1f} % per ms, SBP is off by {(by_hand - rows["sbp"]).abs().mean():.1f}
    mmHg on average in {text(person.entry.name)}. The last reading is off by
    {(rows["sbp0"] - rows["sbp"]).abs().mean():.1f}."""
)

# %% [markdown]
# However it did here, so simple a formula is fragile. It hangs on
# one clue, gives everyone the same slope, and never says how wrong it may be. `tracker` mends all
# three.
#
# **It has a second clue.** The heart rate and the pulse's height and shape change with the pressure
# too. A weighted sum of their changes since the reading gives $\Delta_\text{pulse}$, the change of
# $\ln P$ that they would mean in a typical person. The weights were learned from the people of
# `uci` and `surgery`. The arrival time gives a change $\Delta_\text{arrival}$ as in
# {eq}`eq-anchor`, but a small one counts only as far as the pulse tells the same story. By itself
# it counts once it has been seen to vary, over many minutes, by more than a monitor's drift.
#
# **It learns how far to trust each clue in this person**, with a [Kalman
# filter](features.ipynb#six-reference-models), which keeps a running estimate and weighs each new
# reading against it. Its model is
#
# $$
# \begin{aligned}
# \ln P(t) = {}&\text{level}(t) + \text{swing}(t) \\
# &+ r_1 \, \Delta_\text{pulse}(t) + r_2 \, \Delta_\text{arrival}(t)
# \end{aligned}
# $$ (eq-tracker)
#
# The *level* wanders for reasons that the sensors cannot see. The *swing* does so too, but dies
# away in minutes. Each *trust* $r$ starts at 1, and falls towards 0 if the readings do not bear its
# clue out.
#
# **It says how wrong it may be.** The filter keeps the uncertainty of all four. That grows with
# time, and each reading shrinks it again. Several filters run side by side, for a calm or a
# restless pressure and for an exact or a noisy cuff, and those that predict the readings best get
# the most say. It takes a few readings to find out that a cuff is noisy, and until then the
# intervals are too narrow.
#
# Signal that the [quality gate](beats.ipynb#the-quality-gate) rejects moves no estimate. No
# estimate uses a later reading, or signal from more than 40 seconds ahead.

# %% [markdown]
# ## Try it
#
# Give `tracker` one person's readings, and see what it makes of the time between them. Its rivals
# are the last reading (`hold`), the `mean` of the readings so far, and the [transit-time
# models](features.ipynb#six-reference-models) of Chen and of Poon. Those two get the same cleaned
# arrival time, start from the last reading, and fit their constant on the readings so far.

# %%
check_parameters()
one, minutes = person, every_min[-1]
taken = one.readings(every_s=60 * minutes)

fig, ax = plots.figure()
plots.draw_estimates(ax, one.estimate(taken, "tracker"), taken, "tracker", one.truth)
ax.set_xlabel("Time (min)")
plots.legend(fig)
page.show(
    fig,
    f"""SBP and DBP of {one.entry.name}, with an exact reading every {minutes:g} minutes.""",
    """The true pressures, the readings, the last reading held, and the estimate.""",
)
tried = operations.score_trials(operations.trials([one], [minutes], [0], offsets))
page.table(summaries.between_readings(tried), """Below 1, a model beats the last reading.""")

# %% [markdown]
# Set `every_min = [2]` in the parameters, and run that cell and this one again: the fresher the
# last reading, the harder it is to beat. Then try `one = people[-1]`. In the simulator, that
# person's arrival time does not follow the pressure at all.
#
# ## On real patients
#
# These are four real operations. A lucky starting time can flatter any method, so we repeat
# everything with the readings shifted. We do so with exact readings, and with a cuff's random error
# added. In the tables, a reading that falls into a gap waits for its end, which could hurt `hold`
# most. The second table shows how little changes without the times at which a reading is overdue.

# %% tags=["hide-input"]
# Show the four operations, and their errors.
real.show("people")
real.table(summaries.between_readings(real.scores), """Below 1, a model beats the last reading.""")
each = {
    "All times": summaries.by_person(real.scores, 15),
    "No reading overdue": real.kept("on_time").set_index("record"),
}
real.table(
    pd.concat(each, axis=1).rename_axis(None),
    """The error of tracker over the last reading's, with an exact reading every 15 minutes.""",
)

# %% [markdown]
# ### What four people made us believe
#
# The gain comes from those whose pressure moves most, and a mean over four is easily carried by one
# or two. We learned that the hard way. Our first `tracker` was designed on these
# four alone, and had 0.57 of the last reading's systolic error in them. We believed that the
# arrival time was clue enough. In the people of `uci`, it had 1.46: it did harm.
#
# Those records last ten minutes at most, so each has a single reading. Here is today's `tracker` on
# them, and what a study would have found that had met only four.

# %% tags=["hide-input"]
# Draw the people of uci, and studies of four of them.
STUDIES = 2000
errors = real.kept("people")
fours = np.random.default_rng(0).random((STUDIES, len(errors))).argsort(axis=1)[:, :4]
own, held = errors["tracker"].to_numpy(), errors["hold"].to_numpy()
found, everyone = own[fours].sum(axis=1) / held[fours].sum(axis=1), own.sum() / held.sum()

fig, (left, right) = plots.figure(1, 2, 3.2)
left.plot(held, own, "o", color=plots.colour("tracker"), ms=4, alpha=0.7)
left.axline((0, 0), slope=1, color=plots.colour("hold"), ls="--", lw=1)
left.set(xlabel="The reading's SBP error (mmHg)", ylabel="That of tracker (mmHg)")
right.hist(found, 40, color=plots.colour("tracker"))
right.axvline(everyone, color="black")
right.set(xlabel="Ratio in a study of four people", ylabel="Studies")
real.draw(
    fig,
    f"""Left: each of {len(errors)} people. Below the line, tracker beats the reading. Right:
    {STUDIES} studies of four of them, and a line at the ratio in everyone.""",
    """A scatter plot about the diagonal, and a wide histogram of ratios.""",
)
low, high = np.quantile(found, [0.025, 0.975])
real.say(
    f"""In all {len(errors)} people, `tracker` has {everyone:.2f} of the reading's systolic error,
    and does better in {(own < held).sum()}. Four of them can give anything from {low:.2f} to
    {high:.2f}, which is the middle 95 % of the studies."""
)

# %% [markdown]
# :::{admonition} How far to trust this
# :class: warning
#
# `tracker` learned its numbers from `uci` and `surgery`, and a person is never scored with numbers
# that were fitted on them. But we chose its form and its other constants with all of these people
# in view, and only four of them were recorded for more than ten minutes. Expect less on anyone
# else. With so few operations, an interval for the ratios would say nothing, so we show each one.
# [The next chapter](strangers.ipynb#on-real-patients) tries it on people who were held out.
#
# We have one record with a real cuff, from intensive care. Its arrival time hardly followed the
# readings, and `tracker` predicted them worse than the last reading did. It warns of that.
# :::

# %% [markdown]
# ### Does it see a fall?
#
# An average error hides what matters most. So let a model raise an alarm when its SBP stays some
# way below the last reading for 30 seconds. A fall is *caught* if an alarm overlaps it, and an
# alarm is *false* if no fall does. An earlier alarm catches more falls, and cries wolf more often.

# %% tags=["hide-input"]
# Show the changes and the alarms in the four operations.
real.show("change")
falls = real.kept("falls").set_index(["model", "alarm_mmhg"])
real.table(
    falls.rename_axis(["Model", "Alarm at (mmHg)"]).rename(
        columns=lambda name: name.replace("_", " ").capitalize()
    ),
    """Falls of SBP by 20 mmHg or more, and alarms. Counts are means over the starting times.""",
    1,
)

# %% [markdown]
# ### How long does one calibration last?
#
# This is [paper C's question](multi_day.ipynb), on the scale of minutes. We calibrate one model of
# each family on the first minutes of the arterial line, as in the earlier chapters, and then give
# it no more pressure at all.

# %% tags=["hide-input"]
# Show how the errors grew in the four operations.
real.show("decay")

# %% [markdown]
# ## With your own cuff
#
# You need a recording with a PPG, best with an ECG too, and at least one reading that was taken
# during it. Write the readings into a file, with their times in seconds from its start:
#
# ```text
# time_s,sbp,dbp
# 60,128,79
# 960,117,72
# ```
#
# ```sh
# cuffless estimate recording.csv --cuff readings.csv --plot pressure.png > pressure.csv
# ```
#
# The [commands](../book/commands.md) page has the other forms that the file may take. In Python,
# `cuff` may also be a table. From the third reading on, `tracker` checks itself: it tells you how
# well it predicted each reading before seeing it, and warns if the last reading did better. This is
# for research and teaching, not for medical use.

# %%
mine = replace(person.entry.read(), abp=None).between(0, 2400)
cuff = readings.loc[readings["time_s"] < 2400, ["time_s", "sbp", "dbp"]].round()
found = cuffless.estimate(mine, cuff=cuff)
page.show(
    plots.estimates(found),
    """What the command draws: all that you would see without an arterial line.""",
    """Estimated SBP and DBP with intervals and the readings, above the arrival time.""",
)

# %% [markdown]
# ## The whole experiment in this build
#
# Unfold these cells to see the code behind the results above, and what it gives on this build's
# data. The simulator's link from pressure to arrival time is not the one that `tracker` learned
# from real people, so its ratios say little either way.

# %% tags=["hide-cell"]
# Follow every person between readings, and score each model.
check_parameters()
every_s = 60 * every_min[-1]

trials = operations.trials(people, every_min, sorted({0, cuff_sd}), offsets)
scores = operations.score_trials(trials)
publish("scores", scores)

overall, own = summaries.between_readings(scores), summaries.by_person(scores, every_min[-1])
page.table(
    overall,
    """Errors of ten-second medians. Below 1, a model beats the last reading. Only tracker gives a
    90 % interval, and Chen's model gives no DBP.""",
)
page.table(
    own,
    f"""tracker's error over the last reading's in each person, with an exact reading every
    {every_min[-1]:g} minutes.""",
)

sbp, dbp = overall.loc[(every_min[-1], 0, "tracker"), "Over hold's"]
page.say(
    f"""With exact readings every {every_min[-1]:g} minutes, `tracker` has {sbp:.0%} of the last
    reading's error in SBP, and {dbp:.0%} in DBP. Its SBP is the better of the two in
    {(own["SBP"] < 1).sum()} of {len(own)} people. Where pressure hardly moves, the last reading is
    nearly perfect, and the best that a sensor can do is no harm."""
)

chosen = trials[(trials["every_min"] == every_min[-1]) & (trials["cuff_sd"] == 0)]
since_s = chosen["time_s"] - chosen.groupby(["record", "offset", "sbp_last"])["time_s"].transform(
    "min"
)
on_time = summaries.by_person(operations.score_trials(chosen[since_s <= every_s]), every_min[-1])
page.table(on_time, """tracker's error over the last reading's, while no reading is overdue.""")
keep("on_time", on_time.rename_axis("record"))

# %% tags=["hide-cell"]
# As a control, play each person's clues backwards. That must spoil the method.
backwards = [replace(one, course=one.course[::-1].set_axis(one.course.index)) for one in people]
control = operations.score_trials(operations.trials(backwards, every_min[-1:], [0], offsets))
control = control[control["target"] == "sbp"].groupby("model")["mae"].mean()
page.say(
    f"""The SBP error is then {control["tracker"] / control["hold"]:.0%} of the last reading's."""
)

# %% tags=["hide-cell"]
# Draw the clue, and each person's estimates.
WINDOW_S = 720
sound = course["smooth"].notna().rolling(round(WINDOW_S / np.diff(course.index[:2])[0])).sum()
end_s = sound.idxmax()  # of the twelve minutes with the fewest gaps
part, near = course.loc[end_s - WINDOW_S : end_s], truth["time_s"].between(end_s - WINDOW_S, end_s)
fig, (top, bottom) = plots.figure(2, 1, 4.2, sharex=True)
top.plot(truth["time_s"][near] / 60, truth["sbp"][near], ".", color=plots.colour("abp"), ms=3)
top.set_ylabel("SBP (mmHg)")
shift_ms = (part["measured"] - part["steady"]).median()
bottom.plot(part.index / 60, part["measured"], ".", color=plots.colour("ppg"), label="measured")
bottom.plot(
    part.index / 60, part["smooth"] + shift_ms, color=plots.colour("tracker"), label="cleaned"
)
bottom.set(xlabel="Time (min)", ylabel="Arrival time (ms)")
bottom.invert_yaxis()
plots.legend(fig)
page.show(
    fig,
    f"""Twelve minutes of {person.entry.name}. The lower axis points down, so that the two curves
    should rise and fall together.""",
    """Systolic pressure above, and the arrival time as points and as a smooth line below.""",
    name="clue",
    keep=True,
)

shown = people[:6]
fig, axes = plots.figure(len(shown), 1, 0.8 + 2.1 * len(shown), squeeze=False)
for ax, one in zip(axes.flat, shown, strict=True):
    taken = one.readings(every_s)
    plots.draw_estimates(ax, one.estimate(taken, "tracker"), taken, "tracker", one.truth)
    plots.title(ax, one.entry.name)
axes[-1, 0].set_xlabel("Time (min)")
plots.legend(fig)
page.show(
    fig,
    f"""SBP above and DBP below, with an exact reading every {every_min[-1]:g} minutes. Look for
    where the estimate leaves the dashed line to follow the black one, and where it leaves it in
    vain. Blanks are gaps in the recording. Here a reading that falls into one is left out.""",
    """For each person: the true pressures, the readings, the last reading held, and the estimate
    with its interval, against time.""",
    name="people",
    keep=True,
)

# %% tags=["hide-cell"]
# Count the falls that an alarm catches.
tracked = chosen[chosen["model"] == "tracker"]
fig, axes = plots.figure(1, 2, 3.5)
for ax, target in zip(axes, ["sbp", "dbp"], strict=True):
    true, found = (tracked[n] - tracked[f"{target}_last"] for n in (target, f"{target}_estimate"))
    ax.plot(true, found, ".", color=plots.colour("tracker"), ms=2, alpha=0.2, label="ten seconds")
    ax.axline((0, 0), slope=1, color="black", lw=0.8, label="perfect")
    ax.axhline(0, color=plots.colour("hold"), ls="--", label="last reading")
    ax.set(xlabel=f"True change of {target.upper()} (mmHg)", ylabel="Estimated change (mmHg)")
plots.legend(fig)
page.show(
    fig,
    """Points on the diagonal are followed fully, and points on the dashed line not at all.""",
    """Scatter plots of tracker's estimated change against the true change, for SBP and DBP.""",
    name="change",
    keep=True,
)

alarms = {
    (model, alarm): operations.falls(chosen[chosen["model"] == model], fall_mmhg, alarm)
    for model in ("tracker", "chen", "poon", "mean", "hold")
    for alarm in (fall_mmhg / 2, fall_mmhg)
}
columns = {"falls": "Falls", "caught": "Caught", "false_per_hour": "False alarms per hour"}
keep("falls", pd.DataFrame(alarms).T.rename_axis(["model", "alarm_mmhg"]))
page.table(
    pd.DataFrame(alarms).T.rename(columns=columns).rename_axis(["Model", "Alarm at (mmHg)"]),
    f"""Falls of SBP by {fall_mmhg:g} mmHg or more below the last reading, in all the records
    together. The counts are means over the starting times.""",
    1,
)

# %% tags=["hide-cell"]
# Score short records from one reading: those of uci, if the source has them.
source = "uci" if "uci" in cohorts_of(data).values() else data
short = cuffless.load(source)[: study.profile.records]
rows = cuffless.evaluate("tracker", short, calibration="cuff", every_min=np.inf).scores
by_record = rows.query("target == 'sbp'").pivot_table("mae", ["subject", "record"], "model")
by_subject = by_record.groupby("subject")[["tracker", "hold"]].mean()
keep("people", by_subject)
page.table(by_subject.mean().to_frame("SBP MAE"), f"""{len(by_subject)} people, in mmHg.""")

# %% tags=["hide-cell"]
# Calibrate one model of each family once, and leave it alone.
misses = operations.decay(study, people, calibration_s)
edges_min = [0, 2, 5, 10, 20, 40, 60]
misses["minutes"] = pd.cut(
    misses["since_s"] / 60, edges_min, labels=[f"{a}–{b}" for a, b in pairwise(edges_min)]
)
decay = misses.groupby(["model", "minutes", "record"], observed=True, sort=False)[["sbp", "dbp"]]
decay = decay.mean().reset_index()
keep("decay", decay)

errors = summaries.by_minutes(decay)
fig = plots.over_time(errors, "Minutes since the calibration", "MAE")
for ax, target in zip(fig.axes, ["SBP", "DBP"], strict=True):
    ax.set_ylim(0, min(ax.get_ylim()[1], 3 * errors[target].loc[["hold", "mean"]].max(axis=None)))
counts = decay[decay["model"] == "hold"].groupby("minutes", observed=True).size()
page.show(
    fig,
    f"""Error against time since a calibration of {calibration_s / 60:g} minutes. A model is of use
    where its line lies below both grey ones. From left to right, the points rest on
    {", ".join(map(str, counts))} people.""",
    """Lines of mean absolute error against time for each model, for SBP and DBP.""",
    name="decay",
    keep=True,
)
page.table(
    errors["SBP"],
    f"""The SBP errors of the figure in mmHg, by minutes since the calibration. The columns rest on
    {", ".join(map(str, counts))} people.""",
    1,
)

whole = misses.groupby(["model", "record"])["sbp"].mean().groupby("model").mean()
better = whole[whole < whole[["hold", "mean"]].min()].sort_values()
page.say(
    f"""Over the {study.profile.decay_s / 60:g} minutes, `hold` is off by {whole["hold"]:.1f} mmHg
    in SBP and `mean` by {whole["mean"]:.1f}. Below both:
    {", ".join(f"`{name}` ({error:.1f})" for name, error in better.items()) or "no model"}.
    `tracker` ({whole["tracker"]:.1f}) gets only a reading every {operations.CALIBRATION_EVERY_S:g}
    seconds of the calibration, which lasts {calibration_s / 60:g} minutes. This is one stretch of
    each person, so the order of the models may well be luck. The networks have the sizes of the
    `{profile}` profile."""
)

# %% [markdown]
# ## What to remember
#
# - Between readings, the baseline is the last reading. Judge a device on pressure that changes.
# - A sensor can at best give the *change*. The level still comes from a cuff.
# - The arrival time is a small clue, among monitor errors of the same size, and in some people it
#   is no clue at all.
#
# **Next:** [Strangers](strangers.ipynb) takes away even the first reading.
#
# ## Exercises

# %% [markdown]
# **1.** Write {eq}`eq-anchor`, solved for the pressure: from a reading `p0` at the arrival time
# `a0`, give the pressure at the arrival times `a`.
#
# *Hint:* Take the exponential of both sides. A sum of logarithms becomes a product.


# %% tags=["stub"]
def follow(p0, a0, a, s):
    return ...


# %% tags=["solution"]
def follow(p0, a0, a, s):
    return p0 * np.exp(s * (a - a0))


# %% tags=["check"]
check_function(
    follow,
    [
        ((120, 250, np.array([250, 260, 230]), -0.01), [120, 108.58, 146.57]),
        ((80, 400, np.array([500]), -0.005), [48.52]),
    ],
    {
        "That is the logarithm. Take its exponential.": (
            lambda p0, a0, a, s: np.log(p0) + s * (a - a0)
        ),
        "A sum of logarithms becomes a product, so multiply by `p0`.": (
            lambda p0, a0, a, s: p0 + np.exp(s * (a - a0))
        ),
    },
    tolerance=0.01,
)

# %% [markdown]
# **2.** Write the rival. For each of `times_s`, give the latest reading that was taken at or before
# it. The first reading comes before them all.
#
# *Hint:* `np.searchsorted(taken_s, times_s, side="right")` counts the readings up to each time.


# %% tags=["stub"]
def last_reading(taken_s, values, times_s):
    return ...


# %% tags=["solution"]
def last_reading(taken_s, values, times_s):
    return values[np.searchsorted(taken_s, times_s, side="right") - 1]


# %% tags=["check"]
readings = np.array([0, 900, 1800]), np.array([130, 95, 110])
check_function(
    last_reading,
    [
        ((*readings, np.array([10, 899, 900])), [130, 130, 95]),
        ((*readings, np.array([1700, 2000])), [95, 110]),
    ],
    {
        "That is the nearest reading, which may not have been taken yet.": (
            lambda taken_s, values, times_s: values[
                np.abs(taken_s - times_s[:, None]).argmin(axis=1)
            ]
        ),
        "A reading counts from the very moment at which it is taken.": (
            lambda taken_s, values, times_s: values[np.searchsorted(taken_s, times_s) - 1]
        ),
    },
)

# %% [markdown] tags=["solution"]
# At 899 seconds the *nearest* reading would be much better. But it has not been taken yet, and a
# score that uses it has seen the future.
