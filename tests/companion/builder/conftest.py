"""A tiny book with the real configuration, which renders in a few seconds."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from cuffless.folders import sources_folder

TOC = """\
format: jb-book
root: book/index
parts:
  - caption: All
    chapters:
      - file: notebooks/first
      - file: notebooks/second
      - file: book/this_build
"""

INDEX = """\
# Tiny

```{include} ../README.md
:start-after: <!-- start -->
```

See [the end](../notebooks/second.ipynb#the-end) and {eq}`late`.
"""

FIRST = """\
# %% [markdown]
# # First chapter
#
# On to [the second](second.ipynb), with $x^2$.

# %% tags=["parameters"]
data = "simulated"
profile = "quick"
hidden: int | None = None
action = "none"

# %%
import os
import sys
import time
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from cuffless.companion import keep, notice, publish, say, show, table, text

# %%
notice("Simulated data <b>")
say(f"Hidden is {hidden!r}, jobs {os.environ.get('CUFFLESS_JOBS')}, record {text('*a*<i>$x$')}.")

# %%
if action == "fail":
    raise ValueError("broken on purpose")
if action == "die":
    os._exit(1)
if action == "wait":
    Path("kernel.pid").write_text(str(os.getpid()))
    time.sleep(120)
print("a stray warning", file=sys.stderr)
fig = Figure(figsize=(8, 2), layout="constrained")
fig.subplots().plot([0, 1, 0])
show(fig, "A peak.", "A line rises and falls.", name="peak", keep=True)
keep("tops", pd.DataFrame({"top": [1]}))
scores = pd.DataFrame({"note": "x", "record": ["041", "=1+1"], "seed": [0, None], "bias": -1.5})
table(scores, "Scores.")
publish("scores", scores)

# %% [markdown]
# See {numref}`fig-first-peak`.

# %% tags=["solution"]
6 * 7
"""

SECOND = """\
# %% [markdown]
# # Second chapter

# %% tags=["parameters"]
data = "simulated"
profile = "quick"

# %%
from cuffless.errors import Unavailable

print("before" + " the cut")

# %%
raise Unavailable("No record has an ECG.")

# %% [markdown]
# ## On real patients

# %%
print("after" + " the cut")

# %% [markdown]
# ## The end
#
# $$ y = x $$ (late)
"""

_RUN = """
import signal, sys, pathlib, cuffless.folders, cuffless.cli
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits "ignore"
cuffless.folders.sources_folder = lambda: pathlib.Path(sys.argv[1])
sys.exit(cuffless.cli.main(["book", *sys.argv[2:]]))
"""


@pytest.fixture(scope="session")
def tiny_book(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sources")
    shutil.copytree(sources_folder() / "book/_static", folder / "book/_static")
    shutil.copy(sources_folder() / "_config.yml", folder)
    (folder / "notebooks").mkdir()
    for name, content in {
        "_toc.yml": TOC,
        "README.md": "# Read me\n\n<!-- start -->\nFrom the README.\n",
        "book/index.md": INDEX,
        "book/references.bib": "",
        "notebooks/first.py": FIRST,
        "notebooks/second.py": SECOND,
    }.items():
        (folder / name).write_text(content, encoding="utf-8")
    return folder


@pytest.fixture(scope="session")
def start_build(tiny_book):
    """Starts ``cuffless book`` on the tiny book as a process of its own."""

    def start(cwd: Path, *arguments: str, env=None) -> subprocess.Popen:
        command = [sys.executable, "-c", _RUN, str(tiny_book), *arguments]
        return subprocess.Popen(command, cwd=cwd, env=env, stderr=subprocess.PIPE, text=True)

    return start
