# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Features and reference models
#
# What can seven numbers per beat say about pressure?

# %% tags=["remove-input"]
# The opening answer, from the recorded run.
from cuffless.companion import BEST_CHANCE, Recorded, mean_error, standing


def opening(real):
    return f"""From the arrival time alone, Poon's model has a systolic MAE of
    {mean_error(real.scores, model="poon"):.1f} mmHg. From all seven, a Kalman filter at its
    best chance
    {standing(real.scores, model="kalman", reading=BEST_CHANCE)}."""


Recorded("features").answer(opening)

# %% [markdown]
# Paper C leaves the waveform behind. It measures seven features on each beat (section IV-B), and
# compares its network with six established models that read some or all of them. Those six deserve
# as much care as the network, because a weak rival makes any method look good.

# %% tags=["parameters"]
data = "simulated"  # simulated, icu, uci, surgery, mimic, or a file or folder
profile = "quick"  # quick or paper
records: int | None = None  # how many records, 1 or more; None takes the profile's value
gamma = 0.031  # how fast an artery stiffens, per mmHg, from 0.001 to 10

# %% tags=["hide-input"]
# Import what the chapter needs, check the parameters, and open the records.
import numpy as np
import pandas as pd

from cuffless import plots
from cuffless.companion import (
    BEST_CHANCE,
    REGRESSIONS,
    Page,
    Recorded,
    check_function,
    fit_personal_references,
    fit_reference,
    fits_in_words,
    keep,
    open_study,
    paper_c,
    publish,
    require_between,
    require_whole,
    results_table,
    score_estimates,
    skill_in_words,
)
from cuffless.models.transit import chen, poon
from cuffless.signals.features import FEATURES
from cuffless.signals.pulses import is_inverted, smooth_pulses


def check_parameters():
    require_whole(1, records=records)
    require_between(0.001, 10, gamma=gamma)


check_parameters()
page, toy = Page(data), Page("simulated")
real = Recorded("features", data)
study = open_study(data, profile, records=records)
page.announce(study.describe())

# %% [markdown]
# ## Seven features
#
# A *feature* is one number that describes a beat. Paper C's seven are times, heights and areas.

# %% tags=["hide-input"]
# Draw the features on one beat.
study.require("ecg", "ppg")
case = study.example
beat = case.calibration.iloc[len(case.calibration) // 2]
at = {
    name: beat[f"ppg_{name}_s"] - beat["time_s"]
    for name in ("foot", "rise", "peak", "notch", "dicrotic", "end")
}
ppg = smooth_pulses(case.recording.ppg.values, 125)
height = ((-ppg if is_inverted(ppg) else ppg) - beat["ppg_level"]) / beat["ppg_amplitude"]
t = case.recording.ppg.time_s - beat["time_s"]
near = (t > -0.15) & (t < at["end"] + 0.1)

fig, (top, ax) = plots.figure(2, 1, 4.4, sharex=True, height_ratios=[1, 3])
top.plot(t[near], case.recording.ecg.values[near], color=plots.colour("ecg"))
top.set_ylabel("ECG")
ax.plot(t[near], height[near], color=plots.colour("ppg"))
for name, start, stop, alpha in [
    ("systolic volume", "foot", "notch", 0.35),
    ("diastolic volume", "notch", "end", 0.15),
]:
    ax.fill_between(
        t,
        height,
        where=(t >= at[start]) & (t <= at[stop] + 0.008),
        color=plots.colour("ppg"),
        alpha=alpha,
        lw=0,
    )
    ax.text((at[start] + at[stop]) / 2, -0.12, name, ha="center", va="top", fontsize=9)
for name, start, stop, level in [
    ("arrival time", 0, at["rise"], 1.4),
    ("up time", at["foot"], at["peak"], 1.14),
    ("systolic time", at["foot"], at["notch"], -0.52),
]:
    ax.annotate(
        "",
        (start, level),
        (stop, level),
        arrowprops={"arrowstyle": "<->", "shrinkA": 0, "shrinkB": 0},
    )
    ax.text((start + stop) / 2, level + 0.04, name, ha="center", fontsize=9)
for name, point, level in [(" a", "peak", 1), (" b", "dicrotic", beat["reflection_index"])]:
    ax.vlines(at[point], 0, level, color="black", lw=0.8, ls=":")
    ax.text(at[point], 0.35 * level, name, style="italic")
ax.set(
    xlim=(-0.15, at["end"] + 0.1),
    ylim=(-0.62, 1.65),
    xlabel="Time from the R peak (s)",
    ylabel="PPG, scaled",
)
page.show(
    fig,
    """One beat and its own pulse. The reflection index is b over a, and the seventh feature is the
    heart rate.""",
    """An ECG above a PPG pulse, with arrows for three times, two shaded areas and two heights.""",
    name="beat",
)

# %% [markdown]
# | Feature | From, to | Unit |
# |---|---|---|
# | `arrival_ms` | R peak to the PPG's steepest rise | ms |
# | `heart_rate` | From the time since the last R peak | a minute |
# | `reflection_index` | Height of the dicrotic peak over that of the systolic peak | |
# | `systolic_time_ms` | Foot to notch | ms |
# | `up_time_ms` | Foot to systolic peak | ms |
# | `systolic_volume` | Area from foot to notch | PPG × s |
# | `diastolic_volume` | Area from the notch to the next foot | PPG × s |
#
# Heights and areas count from the foot, since the PPG's zero is arbitrary. Many pulses have no
# visible notch. There we take the point where the fall pauses, so that every sound beat has all
# seven values. On a straight fall that point can jump from beat to beat, and the four features that
# use it are then noisy.

# %%
calibration = case.calibration
arrival_ms = 1000 * (calibration["ppg_rise_s"] - calibration["time_s"])
np.testing.assert_allclose(arrival_ms, calibration["arrival_ms"])

# %% [markdown]
# ## Why a stiffer artery is faster
#
# Flick a slack rope, and a bump crawls along it. Pull the rope tight, and the bump races. A pulse
# is such a bump. Each heartbeat stretches a short piece of artery, whose wall springs back and
# pushes the blood into the next piece. A stiffer wall springs back harder, and so hands the bump on
# sooner. The *Moens–Korteweg* equation gives the speed $c$, for a wall of stiffness $E$ and
# thickness $h$, a diameter $d$, and blood of density $\rho$:
#
# $$
# c = \sqrt{\frac{E\,h}{\rho\,d}}
# $$ (eq-moens)
#
# An artery's wall gets stiffer the more it is stretched, as a balloon does when it is nearly full.
# Roughly, $E = E_0\,e^{\gamma P}$ at the pressure $P$, where $\gamma$ is a constant of that
# person's arteries. The *transit time* $T$ over a fixed length is proportional to $1/c$, and so to
# $e^{-\gamma P/2}$. Solve that for $P$, from a calibration whose values are marked 0:
#
# $$
# P = P_0 + \frac{2}{\gamma} \ln \frac{T_0}{T}
# $$ (eq-transit)

# %%
transit_ms = np.linspace(150, 270)
law = 120 + 2 / gamma * np.log(200 / transit_ms)
tangent = 120 - 2 / gamma * (transit_ms - 200) / 200

# %% tags=["hide-input"]
# Draw the law and its tangent.
fig, ax = plots.figure()
ax.plot(transit_ms, law, color=plots.colour("poon"), label="the law")
ax.plot(transit_ms, tangent, "--", color=plots.colour("chen"), label="its tangent (Chen)")
ax.plot(200, 120, "ko", label="calibration")
ax.set(xlabel="Transit time (ms)", ylabel="Pressure (mmHg)")
plots.legend(fig)
toy.show(
    fig,
    f"""The higher the pressure, the sooner the pulse arrives. Near the calibration, 10 ms are worth
    {2 / gamma * 10 / 200:.1f} mmHg.""",
    """A gently curved falling line, and a straight one that touches it at the calibration.""",
    name="law",
)

# %% [markdown]
# ## Arrival is not transit
#
# What we can measure from the R peak, and what the paper calls the pulse transit time (PTT), is the
# *arrival* time. It adds two things that do not follow the artery's stiffness:
#
# $$
# \begin{aligned}
# \text{arrival} = {}&\text{time until the heart ejects} \\
# &+ \text{transit} \\
# &+ \text{the monitor's delay}
# \end{aligned}
# $$ (eq-arrival)
#
# The catheter lets us see roughly the last term of {eq}`eq-arrival`, because its pulse makes nearly
# the same journey without passing through the oximeter.

# %% tags=["hide-input"]
# Show both delays in a real patient.
real.show("sawtooth")

# %% [markdown]
# Some oximeter modules add both an offset and a sawtooth to the arrival time {cite:p}`bennis2019`.
# The ramps in {numref}`fig-features-real_sawtooth` are in the PPG's delay alone, and a model reads
# them as pressure. (What moves in both panels is no fault of the oximeter.) The offset lengthens
# $T_0$, and so flattens the law.
#
# ## Six reference models
#
# **Two transit-time models** use {eq}`eq-transit`, with the arrival time as $T$. {cite:t}`chen2000`
# take its tangent, the dashed line of {numref}`fig-features-law`, and give SBP alone:
#
# $$
# \text{SBP} = \text{SBP}_0 - \frac{2}{\gamma}\,\frac{T - T_0}{T_0}
# $$ (eq-chen)
#
# {cite:t}`poon2005` give both pressures. They use {eq}`eq-transit` for the mean pressure, which
# lies a third of the way from DBP up to SBP. And the same stroke of blood makes a taller pulse in a
# stiffer artery. So the *pulse pressure* PP, which is SBP minus DBP, grows as $E$ does, or as
# $1/T^2$:
#
# $$
# \begin{aligned}
# \text{PP} = {}&\text{PP}_0\,(T_0/T)^2 \\
# \text{DBP} = {}&\text{DBP}_0 + \tfrac13(\text{PP}_0 - \text{PP}) \\
# &+ \tfrac{2}{\gamma} \ln(T_0/T) \\
# \text{SBP} = {}&\text{DBP} + \text{PP}
# \end{aligned}
# $$ (eq-poon)

# %%
T0, sbp0, dbp0 = calibration[["arrival_ms", "sbp", "dbp"]].tail(30).mean()
T = case.usable("test")["arrival_ms"].to_numpy()

np.testing.assert_allclose(sbp0 - 2 / gamma * (T - T0) / T0, chen(T, T0, sbp0, gamma))

pp = (sbp0 - dbp0) * (T0 / T) ** 2
dbp = dbp0 + (sbp0 - dbp0 - pp) / 3 + 2 / gamma * np.log(T0 / T)
np.testing.assert_allclose([dbp + pp, dbp], poon(T, T0, sbp0, dbp0, gamma))

# %% [markdown]
# **Three regressions** map the seven features to the pressures, beat by beat. Bayesian linear
# regression (`blr`) takes a weighted sum of the features, with a *prior*, a belief held before the
# data, that the weights are small. Support vector regression (`svr`) averages over training beats
# with similar features, where a *kernel* says what counts as similar. A decision tree asks a chain
# of yes-or-no questions. The paper does not say whether it fits one per person or one for all
# (`pooled`), so we do both.
#
# **A Kalman filter** follows a quantity that changes slowly, from measurements that are noisy. It
# keeps an estimate $\hat y$, and a variance $p$ that says how unsure it is. At each beat it first
# grows less sure, by the variance $q$ of one beat's change. Then it moves part of the way towards
# the new measurement $x$, whose noise has the variance $r$. That part is the *gain* $k$: large if
# the filter is unsure, and small if the measurement is poor.
#
# $$
# \begin{aligned}
# p &\leftarrow p + q \\
# k &= p \,/\, (p + r) \\
# \hat y &\leftarrow \hat y + k\,(x - \hat y) \\
# p &\leftarrow (1 - k)\,p
# \end{aligned}
# $$ (eq-kalman)

# %%
rng = np.random.default_rng(1)
hidden = 120 + rng.normal(0, 1, 120).cumsum()  # a made-up pressure, with q = 1
noisy = hidden + rng.normal(0, 5, 120)  # r = 25
noisy[60:90] = np.nan  # the sensor falls off

y, p, course = 120.0, 25.0, []
for x in noisy:
    p += 1
    if not np.isnan(x):
        k = p / (p + 25)
        y, p = y + k * (x - y), (1 - k) * p
    course.append((y, np.sqrt(p)))

# %% tags=["hide-input"]
# Draw the filter's course.
fig, ax = plots.figure()
level, sd = np.transpose(course)
ax.plot(noisy, ".", color="grey", label="measured")
ax.plot(hidden, color=plots.colour("abp"), lw=1, label="true")
ax.plot(level, color=plots.colour("kalman"), lw=2, label="filter")
band = {"color": plots.colour("kalman"), "alpha": 0.2, "lw": 0, "label": "± 2 SD"}
ax.fill_between(range(120), level - 2 * sd, level + 2 * sd, **band)
ax.set(xlabel="Beat", ylabel="Pressure (mmHg)")
plots.legend(fig)
toy.show(
    fig,
    """A Kalman filter on made-up data. It is steadier than the measurements. Without any, it holds
    its last estimate, and its band widens until the next one comes.""",
    """Scattered points with a gap, a line through them, and a band that swells in the gap.""",
    name="kalman",
)

# %% [markdown]
# The package's filter is that of {numref}`fig-features-kalman` with matrices for numbers. The
# hidden quantities are the pressures, and the measurements are the seven features. Its matrices
# come from the training beats, and it never sees a test pressure.
#
# Each model's settings are chosen on validation error: $\gamma$, the strength of the prior, the
# kernel and penalty, the tree's depth and leaf size, and how far the filter trusts its
# measurements.
#
# The transit-time models start from the last calibration beats, and the others do not. So these get
# a *best chance*, the same as [the paper's network](deeprnn.ipynb#its-best-chance) will. They are
# fitted per record, a feature counts for at most four of that record's standard deviations, and the
# estimate is *anchored*: its mean error over the last 30 calibration beats is subtracted.

# %% [markdown]
# ## Try it
#
# Calibrate Poon's model on the last 30 known beats of one record, and follow the arrival time from
# there.

# %%
check_parameters()
case = study.example
start = case.calibration.tail(30)[["arrival_ms", "sbp", "dbp"]].mean()

sbp, dbp = poon(case.beats["arrival_ms"].to_numpy(), *start, gamma)
page.score(case, f"poon, gamma {gamma:g}", np.column_stack([sbp, dbp]))

# %% [markdown]
# Set `gamma = 0.01` in the parameters, and then `gamma = 1`, and run that cell and this one again.
# The transit-time models begin at the last calibration beats. So with a large $\gamma$,
# Chen's ignores the arrival time and *is* `hold`, and Poon's keeps only the change of its pulse
# pressure. A skill ratio near 1 may mean just that, and a network that loses to them may have lost
# to `hold` under another name.

# %% [markdown]
# ## On real patients
#
# First the raw material. If a feature were a reliable sign of pressure, its points in the next
# figure would all lie far to one side.

# %% tags=["hide-input"]
# Show how each feature went with the pressure.
real.show("correlations")

# %% [markdown]
# Now the models, each at its best chance.

# %% tags=["hide-input"]
# Show the recorded errors.
main = "reading == 'best chance' or model in ['chen', 'poon']"
real.compare("""The paper's subjects were healthy and at rest.""", "rmse", paper_c.RMSE, only=main)
real.show("errors")

# %% [markdown]
# ## The whole experiment in this build
#
# Unfold these cells to see the code behind the results above, and what it gives on this build's
# data.

# %% tags=["hide-cell"]
# Fit the six models to every record, and score them.
estimates = fit_reference(study.cases) + fit_reference(study.cases, REGRESSIONS, pooled=True)
estimates += fit_personal_references(study.cases)
scores = score_estimates(estimates)
publish("scores", scores)
real.this_build = scores
page.table(
    results_table(scores, "rmse", paper_c.RMSE),
    """The reference models' errors, in mmHg.""",
)
page.show(
    plots.by_record(scores, "rmse"),
    """One point per record, and a bar at their mean. The dashed and dotted lines are the means of
    hold and mean. Compare each regression per record with its pooled twin.""",
    """SBP and DBP errors of the reference models and baselines in each record.""",
    name="errors",
    keep=True,
)

page.say(
    f"""Poon's model {skill_in_words(scores, model="poon")}. At its best chance, the Kalman filter
    {skill_in_words(scores, model="kalman", reading=BEST_CHANCE)}. {fits_in_words(scores)}"""
)

real.contrast(
    "Poon's model",
    """The simulator has the transit-time law built in, and no sawtooth, so there the model is right
    by construction. In patients, the pressure moves little during a test, and the arrival time
    also follows the heart's own delay and the monitor's.""",
    model="poon",
)

# %% tags=["hide-cell"]
# Correlate each feature with SBP.
with_sbp = pd.DataFrame(
    [c.calibration[list(FEATURES)].corrwith(c.calibration["sbp"]) for c in study.cases]
)
keep("correlations", with_sbp.assign(record=[c.name for c in study.cases]))

fig, ax = plots.figure()
points = with_sbp.melt(var_name="feature").assign(model="ecg+ppg")
plots.strips(ax, points, "value", "feature", FEATURES)
ax.axvline(0, color="black", lw=0.8)
ax.set_yticks(range(7), [name.removesuffix("_ms").replace("_", " ") for name in FEATURES])
ax.set(xlabel="Correlation with SBP over the calibration beats", xlim=(-1, 1), ylim=(6.5, -0.5))
page.show(
    fig,
    """One point per record. A feature whose points lie on both sides of zero means opposite things
    in different people.""",
    """Seven rows of points, one row per feature.""",
    name="correlations",
    keep=True,
)


# %% tags=["hide-cell"]
# Look for a sawtooth in the arrival time. The simulator has none.
def extra_delay_ms(one):
    return 1000 * (one.calibration["ppg_rise_s"] - one.calibration["abp_rise_s"])


def slow_share(one):
    return extra_delay_ms(one).rolling(9).median().std() / extra_delay_ms(one).diff().std()


clearest = max(study.cases, key=slow_share)
beats = clearest.calibration
fig, axes = plots.figure(2, 1, 3.6, sharex=True)
for ax, kind in zip(axes, ["ppg", "abp"], strict=True):
    delay_ms = 1000 * (beats[f"{kind}_rise_s"] - beats["time_s"])
    ax.plot(beats["time_s"], delay_ms, ".", color=plots.colour(kind), ms=3)
    ax.set(ylabel=f"R to {kind.upper()} (ms)", ylim=delay_ms.median() + np.array([-35, 35]))
plots.title(axes[0], clearest.name)
axes[1].set_xlabel("Time (s)")
page.show(
    fig,
    """Both delays on one scale, in the record where their difference drifts most clearly. Ramps and
    sudden drops that only the upper panel has come from the oximeter.""",
    """Two scatter plots of delay against time.""",
    name="sawtooth",
    keep=True,
)
page.say(
    f"""In the median record, the PPG's delay minus the pressure's is
    {np.median([extra_delay_ms(one).median() for one in study.cases]):+.0f} ms."""
)

# %% [markdown]
# ## What to remember
#
# - Arrival time is transit time plus the heart's delay plus the monitor's.
# - The same feature can mean different things in different people.
# - Tune the rivals as carefully as the favourite.
#
# **Next:** [DeepRNN](deeprnn.ipynb) reads the same features, many beats at a time.
#
# ## Exercises

# %% [markdown]
# **1.** Write one step of the Kalman filter, {eq}`eq-kalman`. Return the new estimate and its
# variance.
#
# *Hint:* Follow the four lines in order. An arrow means "becomes".


# %% tags=["stub"]
def kalman_step(y, p, x, q, r):
    return ...


# %% tags=["solution"]
def kalman_step(y, p, x, q, r):
    p = p + q
    k = p / (p + r)
    return y + k * (x - y), (1 - k) * p


# %% tags=["check"]
# After growing less sure, the first has the variance 6, against 18 for the measurement.
check_function(
    kalman_step,
    [((120, 5, 128, 1, 18), [122, 4.5]), ((100, 6, 90, 2, 2), [92, 1.6])],
    {
        "The filter first grows less sure. Add `q` to `p` before you work out the gain.": (
            lambda y, p, x, q, r: (y + p / (p + r) * (x - y), p * r / (p + r))
        ),
        "The estimate is right, but a measurement also shrinks the variance.": (
            lambda y, p, x, q, r: (y + (p + q) / (p + q + r) * (x - y), p + q)
        ),
    },
)

# %% [markdown]
# **2.** A constant delay seems harmless, since calibration absorbs it. Is it? Write Chen's change
# of SBP for a pulse that comes 10 ms sooner than at the calibration. The check tries $T_0$ = 250
# ms, and the same behind a monitor that adds 300.
#
# *Hint:* Use {eq}`eq-chen`, with $T - T_0 = -10$.


# %% tags=["stub"]
def change_of_sbp(T0, gamma=0.031):
    return ...


# %% tags=["solution"]
def change_of_sbp(T0, gamma=0.031):
    return -2 / gamma * -10 / T0


# %% tags=["check"]
def by_chen(T0, gamma=0.031):
    return chen(np.array([T0 - 10]), T0, 0.0, gamma)[0]


check_function(
    change_of_sbp,
    [(case, by_chen(*case)) for case in [(250.0,), (550.0,), (250.0, 0.02)]],
    {"A pulse that comes sooner means a higher pressure. Mind the signs.": lambda *x: -by_chen(*x)},
)

# %% [markdown] tags=["solution"]
# It is not. The same change reads as 2.6 mmHg or as 1.2. The models use *ratios* of times, so a
# delay changes their slope. Fitting $\gamma$ per record undoes that.
