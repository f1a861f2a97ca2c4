# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # LSTM
#
# Does a large network with a learned memory do better than a small one with a chosen memory?

# %% tags=["remove-input"]
# The opening answer, from the recorded run.
from cuffless.companion import BEST_CHANCE, Recorded
from cuffless.protocol.metrics import interval, per_record


def opening(real):
    from_ecg = {"target": "waveform", "inputs": "ecg"}
    large = per_record(real.scores, "rmse", model="waveform-lstm", **from_ecg)
    small = per_record(real.scores, "rmse", model="nnoe", reading=BEST_CHANCE, **from_ecg)
    gain = interval(small - large)
    return f"""{"Yes" if gain.low > 0 else "No" if gain.high < 0 else "Not clearly"}. From the ECG,
    the large network's waveform is off by {large.mean():.1f} mmHg and the small one's by
    {small.mean():.1f} (RMSE in {gain.subjects} subjects)."""


Recorded("lstm").answer(opening)

# %% [markdown]
# Paper A (sections III-C and IV-B to IV-D) sets a long short-term memory network (LSTM) against
# [NNOE](nnoe.ipynb), each from the PPG and from the ECG. Its Table 2 makes NNOE from the ECG the
# best of the four.

# %% tags=["parameters"]
data = "simulated"  # simulated, icu, uci, surgery, mimic, or a file or folder
profile = "quick"  # quick or paper
records: int | None = None  # how many records, 1 or more; None takes the profile's value
hidden: int | None = None  # LSTM units, 1 or more; None takes the profile's value (paper: 500)
window: int | None = None  # input samples per step, 1 or more (paper: 350)
steps: int | None = None  # Adam steps, 1 or more
seed = 0  # seeds the first weights and the batches, 0 or more

# %% tags=["hide-input"]
# Import what the chapter needs, check the parameters, and open the records.
import numpy as np
import torch

from cuffless import WaveformLSTM, plots
from cuffless.companion import (
    AS_WRITTEN,
    BEST_CHANCE,
    Page,
    Recorded,
    check,
    check_function,
    diagrams,
    fits_in_words,
    network_data,
    open_study,
    paper_a,
    publish,
    require_whole,
    results_table,
    score_estimates,
    show,
    skill_in_words,
    summaries,
)


def check_parameters():
    require_whole(1, records=records, hidden=hidden, window=window, steps=steps)
    require_whole(0, seed=seed)


check_parameters()
page, toy = Page(data), Page("simulated")
real = Recorded("lstm", data)
study = open_study(
    data, profile, records=records, lstm_units=hidden, lstm_window=window, lstm_steps=steps
)
page.announce(study.describe())

# %% [markdown]
# ## A memory with gates
#
# NNOE remembers its last six outputs, because we told it to. An LSTM has a notepad, its *cell
# state*, and learns for itself what to write on it. Three *gates* control the notepad. Each is a
# number between 0 (shut) and 1 (open). The *forget* gate $f$ says how much of the old note to keep,
# the *input* gate $i$ how much of a new one to add, and the *output* gate $o$ how much to show.
#
# Let us work two gates by hand. The input gate opens at each R peak, and the forget gate stays at
# one value.

# %%
r_peak = np.arange(250) % 100 == 20  # an R peak every 100 samples
notes = {}
for forget in (0.5, 0.97, 1.0):
    cell = np.zeros(250)
    for t in range(1, 250):
        cell[t] = forget * cell[t - 1] + r_peak[t] * 1.0
    notes[forget] = cell

# %% tags=["hide-input"]
# Draw the cell state under each forget gate.
fig, ax = plots.figure()
for (forget, cell), line in zip(notes.items(), [":", "-", "--"], strict=True):
    ax.plot(cell, line, color=plots.colour("waveform-lstm"), label=f"forget gate at {forget:g}")
ax.set(xlabel="Sample", ylabel="Cell state")
plots.legend(fig)
toy.show(
    fig,
    """One cell under gates set by hand. At 0.5 it forgets each R peak at once. At 0.97 it tells how
    long ago the last one was. At 1 it counts them.""",
    """Three curves: brief spikes, slowly decaying teeth, and a staircase.""",
    name="gates",
)

# %% [markdown]
# The middle curve of {numref}`fig-lstm-gates` already falls like a pressure between beats. A real
# LSTM has hundreds of such cells, or *units*, and computes its gates anew at every step.

# %% tags=["hide-input"]
# Draw the network.
show(
    diagrams.lstm_diagram(),
    """Diagram.
    Paper A's LSTM. We read its input layer of 350 as the last 350 samples, which is 2.8 seconds,
    given anew at every step.""",
    """A chain from a window of input samples through an LSTM layer with a loop on itself to a
    linear output.""",
)

# %% [markdown]
# Each gate is a weighted sum, squeezed between 0 and 1 by the S-shaped *logistic* function
# $\sigma(x) = 1 / (1 + e^{-x})$. Training finds the weights $W$ and the biases $b$. Write $c_t$ for
# the cell state, $h_t$ for the output, $\odot$ for multiplying element by element, and
# $z_t = [h_{t-1}, x_t]$ for the last output joined to the new input:
#
# $$
# \begin{aligned}
# f_t &= \sigma(W_f z_t + b_f) \\
# i_t &= \sigma(W_i z_t + b_i) \\
# o_t &= \sigma(W_o z_t + b_o) \\
# \tilde c_t &= \tanh(W_c z_t + b_c) \\
# c_t &= f_t \odot c_{t-1} + i_t \odot \tilde c_t \\
# h_t &= o_t \odot \tanh(c_t)
# \end{aligned}
# $$ (eq-lstm)
#
# These few lines are {eq}`eq-lstm`, and they agree with the layer of the library torch, which the
# package uses.

# %%
torch.manual_seed(0)
layer, x = torch.nn.LSTM(input_size=3, hidden_size=2), torch.randn(10, 3)
W = torch.cat([layer.weight_hh_l0, layer.weight_ih_l0], dim=1)
b = layer.bias_hh_l0 + layer.bias_ih_l0

h = c = torch.zeros(2)
for x_t in x:
    i, f, new, o = (W @ torch.cat([h, x_t]) + b).chunk(4)
    c = f.sigmoid() * c + i.sigmoid() * new.tanh()
    h = o.sigmoid() * c.tanh()
torch.testing.assert_close(h, layer(x)[0][-1])

# %% [markdown]
# ## Try it
#
# Train a small LSTM on one minute of one record, and let it draw the pressure of the test span.

# %%
check_parameters()
case, sensor = study.example, study.sensors[0]  # "ecg" or "ppg"
u, y, train, validation = network_data(case, sensor, training_s=60)

model = WaveformLSTM(window=window or 175, hidden=hidden or 32, steps=steps or 120, seed=seed)
model.fit(u[train], y[train], (u[validation], y[validation]))
page.score(case, model, model.predict(u))

# %% [markdown]
# Set `window = 10` in the parameters, and run that cell and this one again. From the ECG, the
# network then sees no R peak for most of each beat, and the waveform's RMSE should rise. The error
# at the peaks need not: a network that guesses the same pulse each time is much like a baseline.
# Then put the window back, and see whether `hidden = 64` or `steps = 400` buys anything.

# %% [markdown]
# ## Four networks on the same records
#
# The LSTM is slow to train, so it runs on a few records. They are taken at even steps through the
# sorted names, from different subjects where possible, and no error has a say. The paper gives no
# training schedule. Ours uses Adam, which moves every weight a little downhill on the error, again
# and again. Each such update looks at a *batch* of 32 stretches of 32 samples. In the end we keep
# the weights that were best on validation error.
#
# The network also predicts in stretches of that length. Its state therefore remembers a quarter of
# a second at most, and the window supplies the rest. The LSTM trains on the same seconds as NNOE,
# once, where the paper reports the best of several experiments. On the calibration spans of `icu`,
# longer training lowered its error a little from either sensor and left their order alone, so read
# its errors as a little too high.
#
# As with [NNOE](nnoe.ipynb#paper-as-experiment), a PPG that trails the pressure puts the network at
# a disadvantage. The best chance from the PPG is therefore *aligned* in the same way. The ECG comes
# before the pressure and lies within the window, so from the ECG both readings are the same
# network.

# %% [markdown]
# ## Two ways to subtract
#
# Paper A averages all the peaks of the output, averages all the peaks of the target, and subtracts.
# We call that the *error of averages*. An output that is 10 mmHg too high on one beat and 10 too
# low on the next scores a perfect 0. This error is the size of the bias, and it can never exceed
# the MAE:
#
# $$
# \Bigl|\tfrac1n \sum_i \hat y_i - \tfrac1n \sum_i y_i\Bigr| \;\le\; \tfrac1n \sum_i |\hat
# y_i - y_i|
# $$ (eq-averages)
#
# If you read the paper, note that its text on Table 2 says that NNOE has the lower RMSE from the
# PPG. The table, and the rest of the paper, say the ECG. We follow the table.

# %% [markdown]
# ## On real patients
#
# All four networks ran on the same records. Set their errors beside the paper's, and then beside
# the baselines'.

# %% tags=["hide-input"]
# Show a real waveform, the recorded errors and the verdicts.
real.show("waveforms")
real.compare(
    """The error of the whole waveform.""", "rmse", paper_a.RMSE, ["waveform"], name="waveform"
)
real.compare("""The error of each beat's peak and trough.""")
real.table(
    summaries.error_of_averages(real.scores),
    """The paper's way to subtract, beside the MAE, in mmHg.""",
)
real.verdicts()

# %% [markdown]
# ## The whole experiment in this build
#
# Unfold these cells to see the code behind the results above, and what it gives on this build's
# data.

# %% tags=["hide-cell"]
# Fit the four networks under both readings, and score them.
check_parameters()
study = study.resized(lstm_units=hidden, lstm_window=window, lstm_steps=steps)

few = study.few_cases
lstm = paper_a.fit_lstm(study, AS_WRITTEN, seed) + paper_a.fit_lstm(study, BEST_CHANCE, seed)
nnoe = paper_a.fit_nnoe(study, AS_WRITTEN) + paper_a.fit_nnoe(study, BEST_CHANCE)
nnoe = [e for e in nnoe if e.case in few and e.postprocessing == "smoothed"]
scores = score_estimates(nnoe + lstm)
publish("scores", scores)
real.this_build = scores
checks = [e.notes["history"][:, 2] for e in lstm if "history" in e.notes]
unfinished = [errors[-1] == errors.min() for errors in checks]

page.say(
    f"""This build uses {len(few)} records. The LSTM has
    {study.profile.lstm_units} units and a window of {study.profile.lstm_window} samples, and takes
    up to {study.profile.lstm_steps} steps. In {sum(unfinished)} of {len(lstm)} fits, the last check
    was still the best. {fits_in_words(scores)}"""
)

page.table(
    results_table(scores, "rmse", paper_a.RMSE, ["waveform"]),
    """The waveform's error, in mmHg.""",
)
page.table(
    summaries.error_of_averages(scores), """The error of averages beside the MAE, in mmHg."""
)

best = {"model": "waveform-lstm", "inputs": lstm[-1].inputs, "reading": lstm[-1].reading}
page.say(
    f"""From the {lstm[-1].inputs.upper()}, at its best chance, the LSTM
    {skill_in_words(scores, **best)}.
    With few records, only a large difference between the four networks can be told from chance."""
)

real.contrast(
    "the LSTM from the ECG",
    """The simulator has the pressure written into the timing and shape of its signals, with little
    else to disturb them. And a quick build trains a far smaller network than the paper's.""",
    model="waveform-lstm",
    inputs="ecg",
)

# %% tags=["hide-cell"]
# Draw the median record, and what the error of averages hides.
shown = {"model": "waveform-lstm", "inputs": lstm[-1].inputs, "reading": lstm[-1].reading}
name, ranked = summaries.median_record(scores, "waveform", **shown)
example = {f"From the {e.inputs.upper()}": e for e in lstm if e.case.name == name}
page.show(
    plots.waveforms(example, seconds=4, marks=True),
    f"""The LSTM at its best chance, and the measured pressure in the test span of {ranked}, with
    paper A's four points on each. SBP is read at each peak, and DBP at the lowest point just
    before each foot.""",
    """Estimated and measured waveforms with markers on foot, systolic peak, notch and dicrotic
    peak.""",
    name="waveforms",
    keep=True,
)

fig, axes = plots.figure(1, 2, 3.2, sharex=True, sharey=True)
for ax, target in zip(axes, ["sbp", "dbp"], strict=True):
    groups = scores[scores["target"] == target].groupby("model", sort=False)
    for (model, rows), marker in zip(groups, "os^x", strict=False):
        style = {"color": plots.colour(model), "mfc": "none", "ms": 5, "label": model}
        ax.plot(rows["mae"], rows["bias"].abs(), marker, **style)
    ax.axline((0, 0), slope=1, color="black", lw=0.8)
    ax.set_xlabel(f"{target.upper()}: MAE of each beat (mmHg)")
axes[0].set_ylabel("Error of averages (mmHg)")
plots.legend(fig)
page.show(
    fig,
    """One point per record and method. The further a point lies below the line, the more the error
    of averages hides.""",
    """Scatter plots of the error of averages against MAE, with all points on or below the
    diagonal.""",
    name="averages",
)

# %% [markdown]
# ## What to remember
#
# - NNOE is told how much to remember. An LSTM learns what to keep, at the price of many more
#   weights.
# - Averaging before subtracting measures bias. It says nothing about following the pressure.
# - Compare models on the same records, chosen before any error is known.
#
# **Next:** [Two channels](double_channel.ipynb) gives NNOE both sensors at once.
#
# ## Exercises

# %% [markdown]
# **1.** Write the last two lines of {eq}`eq-lstm`. You are given the old cell state, the three
# gates and the new note $\tilde c$. Return the new cell state and the output.
#
# *Hint:* For NumPy arrays, $\odot$ is plain `*`.


# %% tags=["stub"]
def step(c, f, i, o, note):
    return ...


# %% tags=["solution"]
def step(c, f, i, o, note):
    c = f * c + i * note
    return c, o * np.tanh(c)


# %% tags=["check"]
# The first unit keeps its state and hides it. The second has its gates half open.
two = (
    np.array([2, 2]),
    np.array([1, 0.5]),
    np.array([0, 0.25]),
    np.array([0, 0.8]),
    np.array([1, -1]),
)
check_function(
    step,
    [
        (two, [[2, 0.75], [0, 0.8 * np.tanh(0.75)]]),
        ((1.0, 0.0, 1.0, 1.0, 0.5), [0.5, np.tanh(0.5)]),
    ],
    {
        "Your output shows the old cell state. Update it first.": (
            lambda c, f, i, o, note: (f * c + i * note, o * np.tanh(c))
        ),
        "The output shows the cell state through a tanh.": (
            lambda c, f, i, o, note: (f * c + i * note, o * (f * c + i * note))
        ),
    },
)

# %% [markdown]
# **2.** How many weights and biases does paper A's LSTM have? It has 500 units, 350 inputs and one
# output.
#
# *Hint:* There are four matrices $W$. Each has a row per unit and a column per entry of $z_t$, and
# a bias per unit. The output adds a weight per unit and one bias.

# %% tags=["stub"]
weights = ...

# %% tags=["solution"]
weights = 4 * 500 * (350 + 500 + 1) + 500 + 1

# %% tags=["check"]
check(
    weights,
    1_702_501,
    mistakes={
        "That is the LSTM layer alone. Add the output's weights and its bias.": 1_702_000,
        "Each gate also reads the 500 outputs of the step before.": 702_501,
        "The biases of the four gates are missing.": 1_700_501,
    },
)

# %% [markdown] tags=["solution"]
# Our NNOE from the ECG has 561. Both learn from a few hundred beats, which are much alike.

# %% [markdown]
# **3.** Make an estimate of the four beats below whose error of averages is 0, and whose MAE is 10
# mmHg or more.
#
# *Hint:* Any constant at the right level has no bias.

# %% tags=["stub"]
true = np.array([100, 110, 130, 140])
estimate = ...

# %% tags=["solution"]
estimate = np.full(4, true.mean())


# %% tags=["check"]
def fault(estimate):
    error = np.asarray(estimate) - true
    if abs(error.mean()) > 1e-6:
        return f"It is {error.mean():+.1f} mmHg off on average. The misses have to cancel."
    if np.abs(error).mean() < 10:
        return f"It is too good, with an MAE of {np.abs(error).mean():.1f}. Miss more, both ways."


check(estimate, fault)
