"""The recorded run is made in parts, and judged from what they stored."""

import shutil

import pandas as pd
import pytest

from cuffless.companion.builder import record
from cuffless.companion.verdicts.recorded import read_results, recorded_folder
from cuffless.errors import CufflessError

CHAPTER = """\
# %% [markdown]
# # A chapter

# %% tags=["parameters"]
data = "simulated"
profile = "quick"
mae = 1.0

# %%
import pandas as pd

from cuffless.companion import Unavailable, keep, publish

if mae < 0:
    raise Unavailable("No record has an ECG.")
keep(f"table_{mae:.0f}", pd.DataFrame({"top": [mae]}))
row = {"record": "041", "subject": "041", "model": "hold", "inputs": "none", "mae": mae}
publish("scores", pd.DataFrame([row]))

# %% [markdown]
# ## On real patients

# %%
raise Unavailable("The recorded run has no such table.")
"""


@pytest.fixture
def sources(tmp_path):
    (tmp_path / "notebooks").mkdir()
    for name in ("first", "second"):
        (tmp_path / "notebooks" / f"{name}.py").write_text(CHAPTER)
    chapters = "[{file: notebooks/first}, {file: notebooks/second}]"
    (tmp_path / "_toc.yml").write_text(f"parts: [{{chapters: {chapters}}}]")
    return tmp_path


def test_a_part_is_redone_alone_and_a_failed_one_loses_nothing(sources, capsys):
    folder = sources / "book" / "recorded"
    record.record(sources, "simulated", "quick", [], {})
    record.record(sources, "simulated", "paper", ["second"], {"mae": "2"})
    files = {file: file.read_bytes() for file in folder.rglob("*.*")}
    with pytest.raises(CufflessError, match=r"second .* was not recorded: No record has an ECG"):
        record.record(sources, "simulated", "quick", [], {"mae": "-1"})
    assert "first is recorded already" in capsys.readouterr().err
    assert files == {file: file.read_bytes() for file in folder.rglob("*.*")}

    stored = read_results(folder)
    rows = stored.scores[["chapter", "record", "mae", "cohort"]].values.tolist()
    assert rows == [["first", "041", 1, "simulated"], ["second", "041", 2, "simulated"]]
    assert [stored.part(name)["profile"] for name in ("first", "second")] == ["quick", "paper"]
    assert stored.part("second")["parameters"] == {"mae": 2}
    kept = {file.name for file in (folder / "chapters").iterdir()}
    assert kept == {"first-table_1.csv", "second-table_2.csv", "figures.csv"}
    assert set(stored.claims["verdict"]) == {"not testable on this data"}


def test_the_recorded_verdicts_are_those_of_the_stored_tables(tmp_path):
    copy = shutil.copytree(recorded_folder(), tmp_path / "recorded")
    record.judge(copy)
    for name in ("claims.csv", "cohort_claims.csv"):
        found, stored = (pd.read_csv(folder / name) for folder in (copy, recorded_folder()))
        pd.testing.assert_frame_equal(found, stored, atol=1e-6, obj="`make record ONLY=findings`")


def test_a_verdict_counts_held_out_subjects_whom_only_a_kept_table_has():
    stored = read_results(recorded_folder())
    assert stored.claims.set_index("claim").loc["A1", "subjects"] == 24
    assert stored.kept("lipschitz", "networks")["subject"].nunique() == 24
