# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # DeepRNN
#
# Does a deep recurrent network, reading many beats at once, beat models that read one?

# %% tags=["remove-input"]
# The opening answer, from the recorded run.
from cuffless.companion import BEST_CHANCE, Recorded, mean_error, standing


def opening(real):
    rival = mean_error(real.scores, model="kalman", reading=BEST_CHANCE)
    return f"""{real.yes_or_no("C1")}, if it has to beat them all. At its best chance it
    {standing(real.scores, model="deeprnn-4", reading=BEST_CHANCE, ablation="")}. A Kalman filter's
    error is {rival:.1f}."""


Recorded("deeprnn").answer(opening)

# %% [markdown]
# Pressure is regulated, so each beat depends on those before it. Paper C builds on that with a
# *recurrent neural network* (RNN): one that reads a sequence step by step, and carries a state
# along. Its DeepRNN is a stack of [LSTM](lstm.ipynb#a-memory-with-gates) layers over the [seven
# features](features.ipynb#seven-features). Its Table I gives the four-layer network an RMSE of 3.73
# mmHg for SBP and 2.43 for DBP, the best of eleven models. (Its abstract gives 3.90 and 2.66. We
# use the table.)

# %% tags=["parameters"]
data = "simulated"  # simulated, icu, uci, surgery, mimic, or a file or folder
profile = "quick"  # quick or paper
records: int | None = None  # how many records, 1 or more; None takes the profile's value
hidden: int | None = None  # units per layer, 1 or more; None takes the profile's (paper: 128)
steps: int | None = None  # Adam steps, 1 or more
seeds: int | None = None  # how many times each network is trained, 1 or more (paper profile: 3)

# %% tags=["hide-input"]
# Import what the chapter needs, check the parameters, and open the records.
import numpy as np
import pandas as pd
import torch

from cuffless import DeepRNN, plots
from cuffless.companion import (
    AS_WRITTEN,
    BEST_CHANCE,
    Page,
    Recorded,
    anchored,
    check_function,
    diagrams,
    fits_in_words,
    keep,
    open_study,
    paper_c,
    publish,
    require_whole,
    results_table,
    score_estimates,
    show,
    skill_in_words,
)
from cuffless.models.deeprnn import Network
from cuffless.protocol import standards
from cuffless.protocol.metrics import BASELINES
from cuffless.signals.features import FEATURES


def check_parameters():
    require_whole(1, records=records, hidden=hidden, steps=steps, seeds=seeds)


check_parameters()
page = Page(data)
real = Recorded("deeprnn", data)
study = open_study(data, profile, records=records, rnn_units=hidden, rnn_steps=steps, seeds=seeds)
page.announce(study.describe())

# %% [markdown]
# ## The network

# %% tags=["hide-input"]
# Draw the network.
show(
    diagrams.deeprnn_diagram(),
    """Diagram.
    DeepRNN with four layers, the bidirectional one included. The paths below carry a layer's
    input around it.""",
    """A chain of a bidirectional LSTM, three LSTM layers with skip paths, and a sigmoid output.""",
)

# %% [markdown]
# Each *layer* is an LSTM that turns a sequence $x$ into a sequence of states $h$, and hands it to
# the layer above. The first is *bidirectional*. It reads 32 beats forwards ($h^f$) and backwards
# ($h^b$), and merges its two states by a weighted sum. **It therefore looks ahead**: the estimate
# for a beat can use the 31 that follow, so a live monitor would answer that many beats late.
#
# $$
# x^{(2)}_t = W^f h^f_t + W^b h^b_t + b_h
# $$ (eq-merge)
#
# A message that is retold at every layer of a tall stack gets lost, as in a game of whispers. So
# each further layer $l$ passes its input on unchanged, and only *adds* its own state to it. That is
# a *residual link*. The output $z$ reads the state and the input of the top layer $L$, through the
# *sigmoid* $\sigma$, which is the logistic function of the [LSTM's
# gates](lstm.ipynb#a-memory-with-gates).
#
# $$
# \begin{aligned}
# x^{l+1}_t &= h^l_t + x^l_t \\
# z_t &= \sigma\bigl(W_{hz} h^L_t + W_{xz} x^L_t + b\bigr)
# \end{aligned}
# $$ (eq-residual)
#
# Here are {eq}`eq-merge` and {eq}`eq-residual`, applied to the package's own layers.

# %%
torch.manual_seed(0)
network, features = Network(features=7, targets=3, hidden=8, layers=4), torch.randn(1, 32, 7)

x = network.merge(network.first(features)[0])
for layer in network.stack[:-1]:
    x = layer(x)[0] + x
h = network.stack[-1](x)[0]
z = torch.sigmoid(network.output(torch.cat([h, x], dim=-1)))
torch.testing.assert_close(z, network(features))

# %% [markdown]
# The three outputs are SBP, DBP and mean pressure, each as a share of its largest training value. A
# sigmoid stays below 1, so **no estimate can exceed the training maximum**. Training lowers the
# *loss*: the squared error of all three against the truth $y$, over $N$ sequences, plus a penalty
# on large weights $\theta$:
#
# $$
# \mathcal L = \frac1N \sum_{\text{seq.}} \sum_t \lVert z_t - y_t \rVert^2 + \lambda
# \lVert \theta \rVert^2
# $$ (eq-loss)
#
# The *gradient* is the slope of the loss along each weight, and the method Adam steps down it.
# That, and capping the gradient's size at 5, are the paper's. It gives no *learning rate* (the size
# of a step), $\lambda$ or length of training, so these are ours, and validation error picks the
# weights that are kept.
#
# ## Try it
#
# Train a small DeepRNN on the features of one record, and score it on that record's test span.

# %%
check_parameters()
study.require("ecg", "ppg")
case = study.example
train, validation = case.usable("train"), case.usable("validation")
clues, pressures = list(FEATURES), ["sbp", "dbp"]

model = DeepRNN(
    layers=4,
    hidden=hidden or 24,
    steps=steps or 120,
    batch_size=16,
    learning_rate=0.02,
)
model.fit(train[clues], train[pressures], (validation[clues], validation[pressures]))
page.score(case, model, model.predict(case.beats[clues]))

# %% [markdown]
# Set `hidden = 8` in the parameters, and run that cell and this one again. Or change the network
# right here: try `layers=1`, add `residual=False`, or set `clues = ["arrival_ms"]`. Then add
# `seed=1`, and see whether your change did more than luck does. One record has only a few hundred
# beats to learn from, so do not be surprised if a smaller network does better.
#
# ## The paper's experiment
#
# **As written,** one network serves the whole cohort, trained on every record's training span. No
# sequence crosses a record, a cut or a gap of over eight seconds. Its rivals are networks of one
# layer, `lstm` and `bilstm`, and the [reference models](features.ipynb#six-reference-models). The
# paper does not say how it divides a record into 70, 10 and 20 %. We cut in time order, because
# [shuffling leaks](pitfalls.ipynb#three-ways-to-split). If the paper shuffled, its errors cannot be
# compared with ours.
#
# It gives each feature a mean of 0 and a variance of 1, and we take those from all the training
# beats. Read literally, they come from each sequence's 32 beats alone. An arrival time that climbs
# from 200 to 210 ms then looks just like one that climbs from 300 to 340, and the network must
# still give the pressure in mmHg. The row `scaled per sequence` has this one difference. No verdict
# rests on it.

# %% [markdown]
# ## Its best chance
#
# The comparison as written is unequal. The network is never told whose beats it reads. It has to
# recognise the person from the features and recall their level, while `hold` and the transit-time
# models are simply given that level. The paper does not say whose maximum scales the pressures, or
# whether each person has a model. With its scaling of the features read loosely, a careful author
# could have done this:
#
# 1. **Scale per record.** Features are in standard deviations of the record's own training beats,
#    four at most, and pressures are multiples of its mean. The sigmoid's top is then the highest
#    multiple in training.
# 2. **Train on everyone, and then on each record,** as the paper does for its later days. At the
#    published sizes, the shared network takes 300 steps at a rate of 0.001, on the last 600
#    training beats of all the records. Each record's own copy then takes 20 more, on batches of 16.
# 3. **Anchor.** Subtract the mean error over the last validation beats, 30 at most.
# 4. **Keep the plain rivals plain.** The output of {eq}`eq-residual` also reads the top layer's
#    input, which is one more path around a layer. As written, `lstm`, `bilstm` and the network
#    without links have it too. Here they do not.
#
# We settled these steps, and their rates and lengths, inside the calibration spans of the `icu`
# records, where three times as much training on everyone gained nothing. Every network gets them.
# The reference models are scaled and anchored too, but each learns from its own record alone, so
# some of a network's lead may come from the other people's data. This reading gives the verdicts.

# %% [markdown]
# ## On real patients
#
# These are networks of the paper's size, each trained from three *seeds*, or sets of random first
# weights. First the main models as written, and then all of them at their best chance, as in the
# paper's Table I. Its subjects were healthy and at rest, so a different ranking here is a finding
# about these patients.

# %% tags=["hide-input"]
# Show the recorded errors under both readings.
plain = "model in ['chen', 'poon', 'kalman', 'lstm', 'deeprnn-4'] and reading != 'best chance'"
plain += " and ablation in ['', 'scaled per sequence'] and postprocessing == ''"
real.compare("""As written.""", "rmse", paper_c.RMSE, only=plain)
main = "(reading == 'best chance' and ablation == '') or model in ['chen', 'poon']"
real.compare("""At the best chance.""", "rmse", paper_c.RMSE, only=main, name="best")
real.show("tracking")

# %% [markdown]
# A network's gain from its error as written to its best chance is what scaling, training and
# anchoring on each person are worth together. Set it beside the gaps between one network and the
# next, which the paper's claims are about. Its Tables II and III take a part away: the residual
# links, or the learning of all three pressures at once. A `single-task` row stands for two
# networks, one for SBP and one for DBP.

# %% tags=["hide-input"]
# Show the recorded errors with a part taken away.
parts = "model in ['deeprnn-2', 'deeprnn-3', 'deeprnn-4'] and reading == 'best chance'"
real.compare("""At the best chance.""", "rmse", paper_c.RMSE, only=parts, name="parts")

# %% [markdown]
# Why should the links help? A low layer learns from a gradient that
# has come down through all the layers above it. If each of them shrinks it, little is left: the
# gradient *vanishes*. But unrolling {eq}`eq-residual` gives $x^L = x^l + \sum_{i=l}^{L-1} h^i$, so
# the gradient at a low layer has a term that passes through no weights:
#
# $$
# \frac{\partial \mathcal L}{\partial x^l} = \frac{\partial \mathcal L}{\partial x^L}
# \Bigl(1 + \frac{\partial}{\partial x^l} \sum_{i=l}^{L-1} h^i\Bigr)
# $$ (eq-gradient)
#
# We measure it as the size of the gradient on each layer's weights, on each record's training
# beats. The paper reports better gradients *during* training, so that is what we judge. Each time
# the validation error is checked, which is about ten times, we take the gradient on the same four
# sequences of each record. The sizes can differ by orders of magnitude, so we combine them by their
# *geometric mean*, which averages their logarithms. For comparison we also measure at the first
# step, where the weights are small, and after training.

# %% tags=["hide-input"]
# Show the recorded gradients.
real.show("gradients")
norms = real.kept("gradients").query("when == 'During training'")
links = norms["ablation"].notna().map({False: "With links", True: "Without"})
shares = np.log(norms["1"] / norms["4"]).groupby([norms["reading"], links]).mean()
real.table(
    np.exp(shares).unstack().rename_axis(index=None, columns=None),
    """The lowest layer's gradient over the top one's, during training.""",
    name="gradients",
)

# %% [markdown]
# Adam rescales each weight's step by the size of its own gradient. A smaller gradient in one layer
# therefore need not mean slower learning there, and {numref}`fig-deeprnn-real_gradients` and the
# errors can disagree.

# %% tags=["hide-input"]
# Show how many errors lie within the limits of agreement, and the verdicts.
real.table(
    real.kept("inside")
    .pivot_table("inside", "reading", "target")
    .rename(columns=str.upper)
    .rename_axis(index=None, columns=None),
    """The share of errors within the limits of agreement, in %, averaged over the records.""",
    0,
    name="inside",
)
real.verdicts()

# %% tags=["hide-cell"]
# Real patients: show each record's errors at the best chance.
real.show("errors")

# %% [markdown]
# ## The whole experiment in this build
#
# Unfold these cells to see the code behind the results above, and what it gives on this build's
# data.

# %% tags=["hide-cell"]
# Fit every model as written, and score it.
check_parameters()
study = study.resized(rnn_units=hidden, rnn_steps=steps, seeds=seeds)

written = paper_c.fit_tables(study)
plain = [e for e in written if e.model == "deeprnn-4" and not e.ablation]
as_written = score_estimates(written + [anchored(e) for e in plain])
page.table(
    results_table(
        as_written.query("ablation == '' and postprocessing == ''"), "rmse", paper_c.RMSE
    ),
    """Table I as written, with a fifth layer added, in mmHg.""",
)

four_layers = {"model": "deeprnn-4", "ablation": ""}
page.say(
    f"""Each network has {study.profile.rnn_units} units, and takes up to {study.profile.rnn_steps}
    steps on batches of {study.profile.rnn_batch}. The one with four layers
    {skill_in_words(as_written, postprocessing="", **four_layers)}."""
)

scalings = "ablation in ['', 'scaled per sequence'] and postprocessing == ''"
four_and_baselines = as_written[as_written["model"].isin([*BASELINES, "deeprnn-4"])]
page.table(
    results_table(four_and_baselines.query(scalings), "rmse"),
    """The four-layer network as written, under the two ways of scaling, in mmHg.""",
)

# %% tags=["hide-cell"]
# Do the same at the best chance. The row anchored has its third step alone.
best = paper_c.fit_tables(study, BEST_CHANCE)
at_best = score_estimates(best)
scores = pd.concat([as_written, at_best[at_best["reading"] == BEST_CHANCE]])
publish("scores", scores)
inside = {AS_WRITTEN: paper_c.within_limits(written), BEST_CHANCE: paper_c.within_limits(best)}
keep("inside", pd.concat(inside, names=["reading", None]).droplevel(1))
real.this_build = scores

first = at_best[at_best["ablation"] == ""]
page.table(results_table(first, "rmse", paper_c.RMSE), """Table I at its best chance, in mmHg.""")
page.show(
    plots.by_record(first, "rmse"),
    """The best chance. Points are records, and each black bar is their mean. The dashed and dotted
    lines are the means of hold and mean.""",
    """SBP and DBP errors of twelve models and two baselines in each record.""",
    name="errors",
    keep=True,
)

page.say(
    f"""Anchored only, the four-layer network
    {skill_in_words(scores, postprocessing="anchored", **four_layers)}. At its best chance it
    {skill_in_words(scores, reading=BEST_CHANCE, **four_layers)}. {fits_in_words(scores)}"""
)

real.contrast(
    "the four-layer network's best chance",
    """The simulator's features are computed from its pressure by fixed laws, which a network can
    learn. In patients, the links are weaker and drift. A quick build's networks are also small, and
    briefly trained.""",
    model="deeprnn-4",
    reading=BEST_CHANCE,
    ablation="",
)

# %% tags=["hide-cell"]
# Take a part of the network away.
second = scores[scores["model"].isin([*BASELINES, "deeprnn-4"])]
second = second.query("ablation in ['', 'no residual']")
page.table(
    results_table(second, "rmse", paper_c.RMSE),
    """Table II under both readings, in mmHg.""",
)

third = scores[scores["model"].isin([*BASELINES, "deeprnn-2", "deeprnn-3", "deeprnn-4"])]
third = third.query("ablation in ['', 'single-task'] and postprocessing == ''")
page.table(
    results_table(third, "rmse", paper_c.RMSE), """Table III under both readings, in mmHg."""
)

# %% tags=["hide-cell"]
# Draw two records, and the limits of agreement.
shown = [e for e in best if (e.model, e.ablation, e.seed) == ("deeprnn-4", "", 0)]
ranked = sorted(shown, key=lambda e: (e.beats()["sbp_estimate"] - e.beats()["sbp"]).abs().mean())
picks = {"Best": ranked[0], "Median": ranked[len(ranked) // 2]}
page.show(
    plots.tracking({f"{rank}: {e.case.name}": e for rank, e in picks.items()}),
    """The four-layer network's best chance in two test spans, as in the paper's Fig. 6. Look at the
    level and at the ups and downs separately.""",
    """Measured and estimated SBP and DBP against time for two records.""",
    name="tracking",
    keep=True,
)
page.show(
    plots.bland_altman(shown),
    """Bland–Altman plots, as in the paper's Fig. 4. What counts is how far apart the limits are,
    beside those of the baselines. Each point is a beat.""",
    """Differences against means for SBP and DBP, with three pairs of limits.""",
    name="agreement",
)
beats = standards.differences(shown, "sbp")
limits = standards.bland_altman(beats["difference"], beats["subject"])
page.say(
    f"""For SBP, {beats["difference"].between(limits.low, limits.high).mean():.1%} of the
    differences lie within the limits of {limits.low:.1f} and {limits.high:+.1f} mmHg. The paper
    reports 95 %. The limits are drawn so as to hold about that share, so this would be true of a
    poor model too."""
)

# %% tags=["hide-cell"]
# Measure the gradients.
gradients = {
    ("At the first step", BEST_CHANCE): paper_c.untrained_gradients(study),
    ("During training", BEST_CHANCE): paper_c.gradients_in_training(best),
    ("During training", AS_WRITTEN): paper_c.gradients_in_training(written),
    ("After training, as written", AS_WRITTEN): paper_c.trained_gradients(written),
}
keep("gradients", pd.concat(gradients, names=["when", "reading", None]).droplevel(2))

fig, axes = plots.figure(2, 2, height=5, sharey=True)
layers = [1, 2, 3, 4]
for ax, ((when, reading), rows) in zip(axes.flat, gradients.items(), strict=True):
    for ablation, norms in rows.groupby("ablation"):
        shares = norms[layers].div(norms[4], axis=0)
        name, line, shade = (
            ("without links", "s--", "cnn") if ablation else ("with links", "o-", "deeprnn-4")
        )
        ax.semilogy(layers, shares.T, color=plots.colour(shade), lw=0.5, alpha=0.25)
        ax.semilogy(layers, shares.median(), line, color=plots.colour(shade), lw=2, label=name)
    ax.set(xlabel="Layer", xticks=layers)
    plots.title(ax, when if when.endswith(reading) else f"{when}, {reading}")
for ax in axes[:, 0]:
    ax.set_ylabel("Gradient over the top layer's")
    plots.plain_ticks(ax.yaxis)
plots.legend(fig)
page.show(
    fig,
    """Thin lines are single records, and thick ones their median. A vanishing gradient sinks
    towards the left.""",
    """Relative gradient norm against layer, with and without residual links, in four panels.""",
    name="gradients",
    keep=True,
)

# %% [markdown]
# ## What to remember
#
# - A cohort-wide network has two jobs: to know the person's level, and to follow its changes.
# - A bidirectional layer buys its context with delay.
# - That 95 % of errors lie within the limits of agreement is nearly a definition.
#
# **Next:** [Days later](multi_day.ipynb) asks how long this accuracy lasts.
#
# ## Exercises

# %% [markdown]
# **1.** Write the first line of {eq}`eq-residual` for a whole stack. Each of `layers` is a function
# from its input to its state. Return what comes out at the top.
#
# *Hint:* Loop over the layers, and replace `x` in each turn.


# %% tags=["stub"]
def stack(layers, x):
    return ...


# %% tags=["solution"]
def stack(layers, x):
    for layer in layers:
        x = layer(x) + x
    return x


# %% tags=["check"]
# The first layer has learned nothing. With links, the input still gets through it.
three = [lambda x: 0 * x, lambda x: x / 2, lambda x: x / 2]


def without_links(layers, x):
    return without_links(layers[1:], layers[0](x)) if layers else x


check_function(
    stack,
    [((three, np.array([2.0, 4.0])), [4.5, 9]), (([np.square, np.square], np.array([1.0])), [6])],
    {
        "That stack has no links. Add each layer's input to its state.": without_links,
        "Each layer should read the sum that the one below has made, and not the first input.": (
            lambda layers, x: x + sum(layer(x) for layer in layers)
        ),
    },
)

# %% [markdown]
# **2.** Write the anchoring. `estimated` and `true` are the last calibration beats, and `later`
# holds the estimates for the test. Return those, corrected.
#
# *Hint:* If the model was 6 mmHg too high at the end of the calibration, assume that it still is.


# %% tags=["stub"]
def anchor(later, estimated, true):
    return ...


# %% tags=["solution"]
def anchor(later, estimated, true):
    return later - np.mean(estimated - true)


# %% tags=["check"]
check_function(
    anchor,
    [
        ((np.array([130, 128]), np.array([117, 127]), np.array([120, 120])), [128, 126]),
        ((np.array([100]), np.array([90, 91, 98]), np.array([99, 98, 100])), [106]),
    ],
    {
        "That doubles the error. A model that was too high has to come down.": (
            lambda later, estimated, true: later + np.mean(estimated - true)
        ),
        "One beat is noisy. Take the mean error over all of them.": (
            lambda later, estimated, true: later - (estimated[-1] - true[-1])
        ),
    },
)

# %% [markdown] tags=["solution"]
# Anchor a model that always gives the same number, and you have made `hold`.
