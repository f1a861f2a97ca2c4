# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Project: beat `hold`
#
# Can a model of your own beat a guess that reads no sensor?

# %% tags=["remove-input"]
# The opening answer, from the recorded run.
from cuffless.companion import Recorded, final_test, standing


def opening(real):
    scores = final_test(real.results.scores.query("chapter == 'beyond'"))
    return (
        f"""The mark to aim at is `pulse-shape`, which {standing(scores, model="pulse-shape")}."""
    )


Recorded("project").answer(opening)

# %% [markdown]
# You have seen three papers try. Now it is your turn, under the same rules. You write one function,
# and `cuffless.evaluate` cuts the records, hides the test pressure, and sets your error beside the
# baselines'. Allow an afternoon for the exercises, and a few more for real patients. A clear
# account of a model that lost is a good result.

# %% tags=["parameters"]
data = "simulated"  # simulated, icu, uci, surgery, mimic, or a file or folder
profile = "quick"  # quick or paper
records: int | None = None  # how many records, 1 or more; None takes the profile's value

# %% tags=["hide-input"]
# Import what the chapter needs, check the parameters, and open the records.
import numpy as np

import cuffless
from cuffless.companion import (
    CufflessError,
    Page,
    check,
    check_function,
    describe_source,
    notice,
    open_study,
    require_whole,
)


def check_parameters():
    require_whole(1, records=records)


check_parameters()
page = Page(data)
study = open_study(data, profile, records=records)
chosen = {case.name for case in study.cases}
people = [one for one in cuffless.load(data) if one.recording.name in chosen]
notice(f"{describe_source(data)} The models here are scored on {len(people)} of its records.")

# %% [markdown]
# ## A model is a function
#
# It is called once for each record. `calibration.beats` is a table of the earlier beats, with their
# [features](features.ipynb#seven-features) and their pressures. `later.beats` has the features of
# the test beats, and no pressure. Return one row of SBP and DBP for each of those.
#
# Start by rebuilding the baseline. If that does not score a [skill
# ratio](metrics.ipynb#from-beats-to-a-cohort) of about 1, you have misunderstood something, and now
# is the time to find out.


# %%
def my_hold(calibration, later):
    level = calibration.beats[["sbp", "dbp"]].tail(30).mean()
    return np.tile(level, (len(later.beats), 1))


print(cuffless.evaluate(my_hold, data=people))

# %% [markdown]
# The ratio is against the *better* of `hold` and `mean`, so it lies above 1 where `mean` wins. Its
# interval has some width even here, because with other subjects the other baseline might be the
# better one.
#
# ## A first try
#
# Perhaps pressure rises with the heart rate. Fit a straight line on the calibration, and follow it.


# %%
def from_heart_rate(calibration, later):
    known = calibration.beats
    slope, level = np.polyfit(known["heart_rate"], known[["sbp", "dbp"]], 1)
    return level + slope * later.beats[["heart_rate"]].to_numpy()


report = cuffless.evaluate(from_heart_rate, data=people)

# %% tags=["hide-input"]
# Draw the report, and say whether the model won.
page.show(
    report.plot(),
    """The first try beside the baselines in each record, and its skill ratios with 95 %
    intervals.""",
    """Errors of the model, hold and mean in each record, and skill ratios.""",
)
_, high = report.intervals["sbp"]
page.say(
    f"""Its SBP ratio is {report.skill["sbp"]:.2f}. A model has beaten the baselines only if the
    whole interval lies below 1, and this one has {"done so" if high < 1 else "not"}."""
)

# %% [markdown]
# ## On to real patients
#
# The simulator has the transit-time law built in, so beating `hold` there shows only that your code
# works. The project is to do it on patients. The first use of a cohort [downloads
# it](../book/data.md).
#
# 1. **Develop on `icu`.** Call `cuffless.evaluate(mine, data="icu", profile="paper")`, which takes
#    all of its records. Try as many ideas as you like, and keep a list of them.
# 2. **Freeze one model.** Write down what you expect it to score.
# 3. **Test once on `icu-test`.** If you change the model after that, the result is no longer a
#    test.
# 4. **Report** both skill ratios with their intervals, the number of subjects, the share of beats
#    that your model answered, how many ideas you tried, and the record on which it did worst.
#
# Some ideas, from the easiest up: predict the *change* from the last calibration beats and not the
# level; shrink that change towards zero; cap each feature at a few standard deviations; use the
# PPG's own samples, in `later.recording`; give the drift a term of its own, as
# [`pulse-shape`](beyond.ipynb#a-regression-that-knows-about-drift) does. The [API
# page](../book/api.md) has the details of `evaluate`.
#
# ## What to remember
#
# - Rebuild the baseline first.
# - Choose on one cohort, and test once on another.
# - Report the interval, and everything that you tried.
#
# **Next:** [further reading](../book/reading.md).
#
# ## Exercises

# %% [markdown]
# **1.** Beat `hold` on the simulator. Write a model whose skill ratio is below 0.9 for SBP. The
# check always uses simulated people.
#
# *Hint:* Fit the pressures on `arrival_ms`, as the first try does on the heart rate.


# %% tags=["stub"]
def mine(calibration, later):
    return ...


# %% tags=["solution"]
def mine(calibration, later):
    known = calibration.beats
    slope, level = np.polyfit(known["arrival_ms"], known[["sbp", "dbp"]], 1)
    return level + slope * later.beats[["arrival_ms"]].to_numpy()


# %% tags=["check"]
def fault(model):
    try:
        ratio = cuffless.evaluate(model, data="simulated", jobs=1).skill["sbp"]
    except CufflessError as error:
        return str(error)
    if ratio >= 0.9:
        return f"Its SBP ratio is {ratio:.2f}. In the simulator, `arrival_ms` is the best clue."


# A stub gives its dots back whatever it is called with, and a model needs its arguments.
try:
    is_stub = mine(None, None) is ...
except Exception:
    is_stub = False
check(... if is_stub else mine, fault)

# %% [markdown]
# **2.** A model that cannot do much harm. Given `hold` and some bold `estimates`, keep only the
# given `share` of their distance from `hold`, and never more than `limit` mmHg either way.
#
# *Hint:* `np.clip(x, -limit, limit)` caps a change. Shrink first, and then cap.


# %% tags=["stub"]
def cautious(estimates, hold, share, limit):
    return ...


# %% tags=["solution"]
def cautious(estimates, hold, share, limit):
    return hold + np.clip(share * (estimates - hold), -limit, limit)


# %% tags=["check"]
bold = np.array([124, 60, 180])
check_function(
    cautious,
    [((bold, 120, 0.5, 10), [122, 110, 130]), ((bold, 100, 0.25, 15), [106, 90, 115])],
    {
        "You capped first. Shrink first, and then cap.": (
            lambda estimates, hold, share, limit: (
                hold + share * np.clip(estimates - hold, -limit, limit)
            )
        ),
        "That is the change. Add `hold` back.": (
            lambda estimates, hold, share, limit: np.clip(share * (estimates - hold), -limit, limit)
        ),
    },
)
