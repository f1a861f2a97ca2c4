# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # NNOE
#
# Can a small network turn the ECG or the PPG into the whole pressure waveform?

# %% tags=["remove-input"]
# The opening answer, from the recorded run.
from cuffless.companion import BEST_CHANCE, Recorded, mean_error, standing


def opening(real):
    best = {"inputs": "ecg", "reading": BEST_CHANCE, "postprocessing": "smoothed"}
    shape = mean_error(real.scores, "rmse", "waveform", **best)
    flat = mean_error(real.scores, "rmse", "waveform", model="hold")
    return f"""At its best chance, its waveform from the ECG is off by {shape:.1f} mmHg (RMSE), and
    a flat line by {flat:.1f}. But it {standing(real.scores, **best)}."""


Recorded("nnoe").answer(opening)

# %% [markdown]
# Paper A (sections III-B and IV-A) treats the body as a *dynamic system*: a box with a memory,
# whose input is a sensor and whose output is the pressure. It imitates that box with a *neural
# network output-error* model (NNOE). The paper reports an RMSE of 5.80 mmHg from the PPG and 2.42
# from the ECG, over the whole waveform.

# %% tags=["parameters"]
data = "simulated"  # simulated, icu, uci, surgery, mimic, or a file or folder
profile = "quick"  # quick or paper
records: int | None = None  # how many records, 1 or more; None takes the profile's value
hidden: int | None = None  # tanh units, 1 or more; None takes the profile's (paper: 35 and 40)
order = 6  # past outputs, and samples of the input, 1 or more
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
    Page,
    Recorded,
    check_function,
    diagrams,
    fit_ridges,
    fits_in_words,
    measured_waveform,
    network_data,
    notice,
    open_study,
    paper_a,
    publish,
    require_whole,
    results_table,
    samples_of,
    score_estimates,
    show,
    skill_in_words,
    summaries,
)
from cuffless.signals.filters import moving_mean


def check_parameters():
    require_whole(1, records=records, hidden=hidden, order=order, iterations=iterations)
    require_whole(0, delay=delay, seed=seed)


check_parameters()
page, toy = Page(data), Page("simulated")
sizes = {"paper_a_ppg_units": hidden, "paper_a_ecg_units": hidden, "nnoe_iterations": iterations}
real = Recorded("nnoe", data)
study = open_study(data, profile, records=records, **sizes)
page.announce(study.describe())

# %% [markdown]
# ## A network that listens to itself
#
# An R peak lasts a few hundredths of a second, and the pressure pulse that follows lasts almost a
# whole one. So a model cannot just rescale its input. Like a bell, it has to go on ringing after it
# is struck. NNOE does so by feeding its own output back in.
#
# The network itself is simple. Each of its *units* takes a weighted sum of a few numbers, and bends
# it through $\tanh$, an S-shaped curve from −1 to 1. The output is a weighted sum of the units.
# *Training* means adjusting the weights until the output is near the measured pressure.

# %% tags=["hide-input"]
# Draw the network.
show(
    diagrams.nnoe_diagram(),
    """Diagram.
    NNOE sees a few samples of its input and a few of its own earlier outputs. It never sees a
    measured pressure.""",
    """A chain from input through regressors, tanh units and a linear output, with a path from the
    output back to the regressors.""",
)

# %% [markdown]
# $$
# \begin{aligned}
# \varphi(t) = \bigl[&\hat y(t-1), \dots, \hat y(t-n), \\
# &u(t-d), \dots, u(t-d-m+1)\bigr] \\
# \hat y(t) = {}&w^\top \tanh\bigl(W \varphi(t) + b\bigr) + c
# \end{aligned}
# $$ (eq-nnoe)
#
# Here $u$ is the sensor, and $\hat y$ the estimated pressure. The *regressors* $\varphi$ are $n$
# past outputs and $m$ input samples, the newest of them $d$ samples old. The weights $W$ and $w$
# and the constants $b$ and $c$ (called *biases*, though they are no errors) together make up
# $\theta$, and we write $g(\varphi, \theta)$ for the last line. Running {eq}`eq-nnoe` forward from
# the first sample is a *free run*. Training minimises that run's squared error, the *output error*
# of the name.
#
# To improve a weight, we need to know how the output would change if we nudged it: the derivative
# $\psi(t) = \mathrm d\hat y(t)/\mathrm d\theta$. A weight acts twice, directly and through every
# earlier output. The chain rule gives one term for each:
#
# $$
# \psi(t) = \frac{\partial g}{\partial \theta} + \sum_{k=1}^{n} \frac{\partial g}{\partial
# \hat y(t-k)}\, \psi(t-k)
# $$ (eq-sensitivity)
#
# Now pretend that the output is a straight-line function of the weights, with these slopes. Finding
# the best change $h$ of the weights is then ordinary linear regression. With the $\psi(t)$ as the
# rows of $\Psi$, and truth minus output in $e$, this *Levenberg–Marquardt* step solves
#
# $$
# (\Psi^\top \Psi + \lambda I)\, h = \Psi^\top e
# $$ (eq-lm)
#
# The *damping* $\lambda$ keeps the step short enough for the pretence to hold, and the step is
# repeated. Here are all three equations for the smallest case, with one unit, one lag and three
# weights: $\hat y(t) = w \tanh(a\,\hat y(t-1) + v\,u(t-1))$. We make a system with the weights
# 0.4, 0.8 and 1.5, and see whether training finds them.


# %%
def free_run(theta, u):
    a, v, w = theta
    y, psi = np.zeros(len(u)), np.zeros((len(u), 3))
    for t in range(1, len(u)):
        unit = np.tanh(a * y[t - 1] + v * u[t - 1])
        gain = w * (1 - unit**2)
        y[t] = w * unit
        psi[t] = np.array([gain * y[t - 1], gain * u[t - 1], unit]) + gain * a * psi[t - 1]
    return y, psi


# %%
drive = np.random.default_rng(0).normal(size=400)
truth, _ = free_run([0.4, 0.8, 1.5], drive)

theta = np.array([0.1, 0.3, 1.0])
for _ in range(20):
    output, psi = free_run(theta, drive)
    theta += np.linalg.solve(psi.T @ psi + 1.0 * np.eye(3), psi.T @ (truth - output))

package = NNOE(hidden=1, output_lags=1, input_lags=1, restarts=3).fit(drive, truth)
apart = np.abs(package.predict(drive) - free_run(theta, drive)[0])[50:].max()

# %% tags=["hide-input"]
# Draw the output before and after training.
fig, ax = plots.figure()
ax.plot(truth[:40], color=plots.colour("abp"), lw=3, alpha=0.4, label="the system")
ax.plot(free_run([0.1, 0.3, 1.0], drive)[0][:40], ":", color="grey", label="before training")
ax.plot(free_run(theta, drive)[0][:40], "--", color=plots.colour("nnoe"), label="after 20 steps")
ax.set(xlabel="Sample", ylabel="Output")
plots.legend(fig)
toy.show(
    fig,
    """The one-unit network learns a made-up system. It is never shown the system's past output.""",
    """A jagged curve, a much flatter dotted one, and a dashed one that lies on the first.""",
)
toy.say(
    f"""The weights come out as {theta[0]:.3f}, {theta[1]:.3f} and {theta[2]:.3f}, which are those
    of the system. The package's `NNOE` finds the same output to within {apart:.0e}."""
)

# %% [markdown]
# The package adds what real data need. It adapts $\lambda$, penalises large weights, skips gaps,
# and tries several starts. It keeps the start and the iteration with the lowest validation error.
# Each run begins at the training mean, and its first second is not counted.

# %% [markdown]
# ## Try it
#
# Train the network on one minute of one record, and let it run through the test span. The sensor is
# moved to come just before the pressure's pulse, for a reason that we give below.

# %%
check_parameters()
case, sensor = study.example, study.sensors[0]  # "ecg" or "ppg"
u, y, train, validation = network_data(case, sensor, aligned=True, training_s=60)

model = NNOE(
    hidden=hidden or 10,
    output_lags=order,
    input_lags=order,
    delay=delay,
    max_iterations=iterations or 60,
    weight_decay=0.1,
    curvature_stride=7,
    seed=seed,
)
model.fit(u[train], y[train], (u[validation], y[validation]))
page.score(case, model, model.predict(u))

# %% [markdown]
# Set `hidden = 2` in the parameters, and run that cell and this one again. Then try another `seed`,
# or add `sensor = "ppg"` below the second line of this cell. Expect the seed to matter as much as
# the size: a smaller network may well do better. (`weight_decay` is the penalty on large weights,
# and `curvature_stride` a shortcut that saves time.)

# %% [markdown]
# ## What is left in the errors?
#
# If that model were right, and all that it missed were pure chance (*white noise*), its errors
# would be unrelated to each other and to the input. Both correlations would then stay within about
# $\pm 1.96/\sqrt{N}$ for $N$ samples. Once the first test fails, that band is too narrow for the
# second.

# %%
measured, tested = measured_waveform(case), samples_of(case, case.usable("test"))
free = model.predict(u)
residual = pd.Series(measured - free).where(tested)
lags = np.arange(0, 251, 2)
with_itself = [residual.corr(residual.shift(lag)) for lag in lags]
with_input = [residual.corr(pd.Series(u[:, 0]).shift(lag)) for lag in lags]

# %% tags=["hide-input"]
# Draw both correlations.
fig, axes = plots.figure(1, 2, sharey=True)
band = 1.96 / np.sqrt(tested.sum())
for ax, name, values in zip(
    axes, ["itself", f"the {sensor.upper()}"], [with_itself, with_input], strict=True
):
    ax.plot(lags / 125, values, color=plots.colour("nnoe"))
    ax.axhspan(-band, band, color="grey", alpha=0.4, lw=0)
    ax.set_xlabel("Lag (s)")
    plots.title(ax, f"The error against {name}")
axes[0].set_ylabel("Correlation")
page.show(
    fig,
    """Outside the grey band, the error has structure. On the left that may be any slow disturbance.
    On the right it may be information in the input that the model left unused.""",
    """Two correlation curves against lag, with a narrow band around zero.""",
)

# %% [markdown]
# ## The shortcut that needs a catheter
#
# Feed the same network the *measured* past pressures in place of its own, and it becomes a NARX
# model (nonlinear autoregressive, with an external input). That predicts just one sample ahead.

# %%
narx = NNOE(hidden=8, output_lags=order, input_lags=order, max_iterations=15).fit_one_step(
    u[train], y[train]
)
outputs = {
    "NARX, given the measured past": narx.predict_one_step(u, measured),
    "No model: repeat the last measured sample": np.roll(measured, 1),
    "The same NARX, left to its own past": narx.predict(u),
    "NNOE": free,
}
outputs["hold"] = np.full(len(measured), case.calibration["map"].tail(30).mean())
outputs["mean"] = np.full(len(measured), case.calibration["map"].mean())
rmse = {name: np.sqrt(np.nanmean((x - measured)[tested] ** 2)) for name, x in outputs.items()}
page.table(
    pd.Series(rmse).to_frame("RMSE"),
    """The example's test span, in mmHg. The first two rows read the test pressure, and so break the
    book's protocol.""",
)

# %% [markdown]
# The pressure is smooth, so its last few samples nearly fix the next. That accuracy belongs to the
# catheter. Without one, the network has to run on its own outputs, which it was never trained to
# do.

# %% [markdown]
# ## Paper A's experiment
#
# We train one network per record and sensor, on 400 seconds at most. That is 50,000 samples, a
# quarter of the paper's, and more than most of our records have. The paper then smooths the output
# with a [moving mean](filtering.ipynb#the-moving-mean), over a window of 25 samples for the PPG and
# 10 for the ECG. It states neither its delay nor its sampling rate, and both matter, so we read it
# twice.
#
# - **As written,** the delay $d$ is one sample, and the rate is 125 Hz. But a
#   monitor's PPG trails the pressure, so the network must forecast each pulse from the one before.
#   And the windows last 200 and 80 ms, which flattens the peaks.
# - **At its best chance,** each input is [moved](double_channel.ipynb#what-the-network-sees) to
#   come just before the pressure's pulse, by a shift measured on the calibration. And the paper may
#   have counted its samples at 500 Hz, the rate of the ECG in its database. Its windows would then
#   last only 50 and 20 ms. At our rate, the nearest centred ones have 7 and 3 samples.
#
# The outputs before smoothing are kept too, in the rows marked `no smoothing`. And to see what the
# network itself is worth, `waveform-ridge` gets the same aligned inputs. It is a linear filter: a
# weighted sum of the sensor's last second, fitted by *ridge regression*, which is linear regression
# with a penalty on large weights.
#
# The paper compares the two sensors after smoothing them differently. That alone would favour the
# ECG, even if both networks were perfect. So at the best chance we add a condition of our own: for
# the ECG to count as better, it must also be so before smoothing.

# %% [markdown]
# ## On real patients
#
# First the waveform, which is the first of the paper's two scores.

# %% tags=["hide-input"]
# Show a real waveform, and the recorded errors.
real.show("waveforms")
main = "postprocessing == 'smoothed' or model == 'waveform-ridge'"
real.compare(
    """The error of the whole waveform.""",
    "rmse",
    paper_a.RMSE,
    ["waveform"],
    f"{main} or reading == 'best chance'",
    "waveform",
)

# %% [markdown]
# A ratio below 1 here says that the network draws a pulse where the baselines draw a flat line.
# Replaying this person's average pulse would be enough for that. A clinician reads the peaks and
# troughs, and there a flat line is a serious rival.

# %% tags=["hide-input"]
# Show the recorded errors of each beat, and the verdicts.
real.compare("""The error of each beat's peak and trough.""", only=main, name="beats")
real.show("errors")
real.verdicts()

# %% [markdown]
# ## The whole experiment in this build
#
# Unfold these cells to see the code behind the results above, and what it gives on this build's
# data.

# %% tags=["hide-cell"]
# Fit both readings to every record, and score them.
check_parameters()
units = {"paper_a_ppg_units": hidden, "paper_a_ecg_units": hidden}
study = study.resized(**units, nnoe_iterations=iterations)
notice(study.describe())

estimates = paper_a.fit_nnoe(study, AS_WRITTEN, order, delay, seed)
estimates += paper_a.fit_nnoe(study, BEST_CHANCE, order, delay, seed)
ridges = fit_ridges(study.network_cases, study.sensors, study.profile)
scores = score_estimates(estimates + ridges)
publish("scores", scores)
real.this_build = scores

cut_off = sum(not e.notes.get("converged", True) for e in estimates if not e.postprocessing)
page.table(
    results_table(scores, "rmse", paper_a.RMSE, ["waveform"]),
    """Error of the whole waveform, in mmHg. As waveforms, the baselines are flat lines.""",
)
page.table(results_table(scores), """Error of each beat's peak and trough, in mmHg.""")
page.show(
    plots.by_record(scores),
    """One point per record, and a bar at their mean. Left of the dashed line, a model beats the
    mean error of hold.""",
    """SBP and DBP errors of NNOE and the baselines in each record.""",
    name="errors",
    keep=True,
)

smoothed = {"inputs": study.sensors[0], "postprocessing": "smoothed"}
page.say(
    f"""On each beat, NNOE from the {study.sensors[0].upper()} as written
    {skill_in_words(scores, reading=AS_WRITTEN, **smoothed)}. At its best
    chance it {skill_in_words(scores, reading=BEST_CHANCE, **smoothed)}."""
)
page.say(
    f"""{fits_in_words(scores)} The limit on iterations cut off {cut_off} of the fits, and the
    others stopped by themselves."""
)

real.contrast(
    "NNOE from the ECG",
    """The simulator's beats are regular and much alike, and its pressure wanders by a rule of our
    own. Real hearts vary from beat to beat, and real pressure is steady in some patients and not
    in others.""",
    inputs="ecg",
    reading=BEST_CHANCE,
    postprocessing="smoothed",
)

# %% tags=["hide-cell"]
# Draw the training and the waveforms of the median record.
shown = {"inputs": study.sensors[0], "reading": BEST_CHANCE, "postprocessing": "smoothed"}
name, ranked = summaries.median_record(scores, "waveform", **shown)
median = next(one for one in study.network_cases if one.name == name)
best = [e for e in estimates if e.case is median and e.reading == BEST_CHANCE]
example = {e.inputs: e for e in best if e.postprocessing == "smoothed"}

fig, ax = plots.figure()
for sensor, estimate in example.items():
    if "history" in estimate.notes:
        training, validation = estimate.notes["history"].T
        ax.plot(training, color=plots.colour(sensor), label=f"{sensor.upper()}, training")
        ax.plot(validation, "--", color=plots.colour(sensor), label=f"{sensor.upper()}, validation")
        ax.plot(validation.argmin(), validation.min(), "o", color=plots.colour(sensor))
ax.set(xlabel="Iteration", ylabel="Free-run RMSE (mmHg)")
plots.legend(fig)
page.show(
    fig,
    """Training on the example record. The dots mark the weights that are kept.""",
    """Training and validation error falling over the iterations.""",
)
page.show(
    plots.waveforms({f"From the {sensor.upper()}": e for sensor, e in example.items()}),
    f"""The best chance's free run over the measured pressure, in the test span of {ranked} by the
    waveform's error from the {study.sensors[0].upper()}. Judge the tips against the baselines' SBP
    and DBP, not the likeness of the shapes.""",
    """Estimated and measured pressure waveforms, with level lines for the baselines.""",
    name="waveforms",
    keep=True,
)

# %% tags=["hide-cell"]
# Smooth the measured pressure, as if both networks were perfect.
blurred = {n: moving_mean(measured, 125, n / 125) - measured for n in (25, 10, 7, 3)}
cost = {n: np.sqrt(np.mean(error[tested] ** 2)) for n, error in blurred.items()}

page.say(
    f"""As written, a perfect network would have an RMSE of {cost[25]:.1f} mmHg from the PPG and
    {cost[10]:.1f} from the ECG. With the short windows these are {cost[7]:.1f} and
    {cost[3]:.1f}."""
)

# %% [markdown]
# ## What to remember
#
# - A model that must run freely should be trained on its free run.
# - Training is exact and fast with {eq}`eq-sensitivity`, which carries the derivative along with
#   the run.
# - A waveform can look right while its peaks are further off than a constant.
#
# **Next:** [LSTM](lstm.ipynb) tries the paper's other network.
#
# ## Exercises

# %% [markdown]
# **1.** Write the free run of {eq}`eq-nnoe` for several units, with one past output and one past
# input. `W` has a row per unit, and its two columns weigh $\hat y(t-1)$ and $u(t-1)$. Start from
# $\hat y(0) = 0$, and return the whole output.
#
# *Hint:* Loop over `t` from 1. In each turn, `phi = [y[t - 1], u[t - 1]]`, and `W @ phi` gives one
# sum per unit.


# %% tags=["stub"]
def run(W, b, w, c, u):
    return ...


# %% tags=["solution"]
def run(W, b, w, c, u):
    y = np.zeros(len(u))
    for t in range(1, len(u)):
        y[t] = w @ np.tanh(W @ [y[t - 1], u[t - 1]] + b) + c
    return y


# %% tags=["check"]
def by_formula(W, b, w, c, u, feedback=1, age=1):
    """The free run, or with no feedback or an input of age 0, a wrong one."""
    y = [0.0]
    for t in range(1, len(u)):
        y.append(np.sum(w * np.tanh(feedback * W[:, 0] * y[-1] + W[:, 1] * u[t - age] + b)) + c)
    return y


two = np.array([[0.5, 1.0], [-0.3, 0.2]]), np.array([0.1, 0.0]), np.array([1.0, 2.0]), 0.1
three = np.array([[0.9, 0.1], [0.2, -1], [0.4, 0.3]]), np.zeros(3), np.array([1, -1, 0.5]), -0.2
cases = [(*two, np.array([1.0, 0, 0, 0])), (*three, np.array([0.5, -1, 2, 0, 1]))]
check_function(
    run,
    [(case, by_formula(*case)) for case in cases],
    {
        "Yours reads the present input. The newest is `u[t - 1]`.": (
            lambda *case: by_formula(*case, age=0)
        ),
        "Yours never hears itself. Feed `y[t - 1]` back in.": (
            lambda *case: by_formula(*case, feedback=0)
        ),
    },
)

# %% [markdown]
# **2.** Test {eq}`eq-sensitivity` without calculus. Nudge weight number `k` up by `h` and down by
# `h`, run `free_run` for each, and divide the difference of the outputs by the distance between the
# two weights.
#
# *Hint:* `np.eye(3)[k]` is 1 at position `k` and 0 elsewhere. The output is `free_run(theta,
# u)[0]`.


# %% tags=["stub"]
def slope(theta, u, k, h=1e-6):
    return ...


# %% tags=["solution"]
def slope(theta, u, k, h=1e-6):
    nudge = h * np.eye(3)[k]
    return (free_run(theta + nudge, u)[0] - free_run(theta - nudge, u)[0]) / (2 * h)


# %% tags=["check"]
def exact(theta, u, k):
    return free_run(theta, u)[1][:, k]


check_function(
    slope,
    [
        ((np.array([0.4, 0.8, 1.5]), drive[:50], k), exact([0.4, 0.8, 1.5], drive[:50], k))
        for k in range(3)
    ],
    {
        "Yours is twice too large. The two weights lie `2 * h` apart.": lambda *case: (
            2 * exact(*case)
        )
    },
    tolerance=1e-4,
)

# %% [markdown] tags=["solution"]
# This method, *finite differences*, needs two runs per weight. {eq}`eq-sensitivity` gets all the
# slopes from one.
