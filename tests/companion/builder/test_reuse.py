"""A chapter runs again for each cause and for no other, and the site is as a cold one would be."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from cuffless.companion.builder.reuse import PACKAGE

CHAPTER = """\
# %% [markdown]
# # {name}
#
# ## Part

# %% tags=["parameters"]
data = "simulated"
profile = "quick"
{parameter}

# %%
from pathlib import Path

from cuffless.companion import say
from cuffless.companion.verdicts.recorded import recorded_folder
{code}
"""
CHAPTERS = {
    "first": (
        'mine = "mine.txt"',
        "say(Path(mine).read_text() + str(len(list(Path('more').iterdir()))))",
    ),
    "second": (
        "size = 1",
        "from cuffless.later import helper\nsay((recorded_folder() / 'note.txt').read_text())",
    ),
}
# Rendering is slow, and most of these tests ask only what ran.
BUILD = """
import sys, cuffless.cli, cuffless.companion.builder.site as site
if sys.argv[1] == "blank":
    site.render = lambda stage, *_: stage
sys.exit(cuffless.cli.main(["book", *sys.argv[2:]]))
"""


class Project:
    """A checkout of its own, with two chapters, whose code can be edited."""

    def __init__(self, root, tiny_book):
        self.root = shutil.copytree(tiny_book, root / "checkout")
        shutil.copytree(PACKAGE, self.root / "src/cuffless")
        for name, (parameter, code) in CHAPTERS.items():
            text = CHAPTER.format(name=name, parameter=parameter, code=code)
            self.write(f"notebooks/{name}.py", text)
        index = "# Tiny\n\n[On](../notebooks/second.ipynb#part)\n\n```{include} ../README.md\n"
        self.write("book/index.md", index + ":start-after: <!-- start -->\n```\n")
        self.write("src/cuffless/later.py", "def helper():\n    import cuffless.deep\n")
        self.write("library/some-1.0.dist-info/METADATA", "Name: some\nVersion: 1.0\n")
        for name in ("mine.txt", "more/a", "book/recorded/note.txt", "src/cuffless/deep.py"):
            self.write(name, "1")

    def write(self, name, text):
        (self.root / name).parent.mkdir(parents=True, exist_ok=True)
        (self.root / name).write_text(text, encoding="utf-8")

    def edit(self, name, old, new):
        text = (self.root / name).read_text(encoding="utf-8")
        assert old in text
        self.write(name, text.replace(old, new))

    def build(self, *arguments, pages="blank"):
        path = os.pathsep.join(str(self.root / folder) for folder in ("src", "library"))
        command = [sys.executable, "-c", BUILD, pages, *arguments]
        options = {"cwd": self.root, "env": os.environ | {"PYTHONPATH": path}}
        return subprocess.run(command, capture_output=True, text=True, **options)

    def ran(self, *arguments, pages="blank"):
        done = self.build(*arguments, pages=pages)
        assert done.returncode == 0, done.stderr
        return re.findall(r"\] (\w+) .* done", done.stderr)

    def site(self, out):
        """Without the run times, which also reach the index of words."""
        html = self.root / out / "html"
        files = [file for file in html.rglob("*") if file.is_file()]
        return {
            file.relative_to(html): file.read_bytes()
            for file in files
            if file.stem not in ("this_build", "searchindex")
        }


@pytest.fixture
def project(tmp_path, tiny_book):
    return Project(tmp_path, tiny_book)


def test_a_chapter_runs_again_for_each_cause_and_no_other(project):
    both = ["first", "second"]
    assert project.ran() == both
    project.edit("src/cuffless/models/kalman.py", "import numpy", "import os, numpy")
    project.edit("book/index.md", "Tiny", "Small")
    project.write("library/new-1.0.dist-info/METADATA", "Name: new\nVersion: 1.0\n")
    os.utime(project.root / "mine.txt")
    assert project.ran("--only", "first", "--jobs", "2") == []
    assert project.ran() == []

    project.edit("notebooks/first.py", "## Part", "## Section")
    assert project.ran() == ["first"], "its source"
    project.write("mine.txt", "2")
    assert project.ran() == ["first"], "a file that it read"
    project.write("more/b", "2")
    assert project.ran() == ["first"], "a folder that it listed"
    project.write("src/cuffless/deep.py", "2")
    assert project.ran() == ["second"], "code that it can reach, though it did not run"
    project.write("book/recorded/note.txt", "2")
    assert project.ran() == ["second"], "the recorded run"
    project.write("_build/.cuffless/chapters/first.json", '{"key": ')
    assert project.ran("-p", "size", "2") == both, "a damaged record, and a parameter"
    project.edit("library/some-1.0.dist-info/METADATA", "1.0", "1.1")
    assert project.ran("-p", "size", "2") == both, "a library's version"
    assert project.ran("-p", "size", "2", "--force") == both


def test_a_chapter_runs_again_when_its_data_change_under_the_same_name(project):
    for value in "12":
        project.write("cohort/one.csv", f"time,ppg\n0,{value}\n")
        assert project.ran("--only", "first", "--data", "cohort") == ["first"]


def test_a_file_that_changes_while_it_is_in_use_is_not_trusted(project):
    code = "Path(mine).read_text(), Path(mine).write_text('2')"
    project.write(
        "notebooks/first.py", CHAPTER.format(name="a", parameter="mine='mine.txt'", code=code)
    )
    assert project.ran("--only", "first") == project.ran("--only", "first") == ["first"]


def test_an_incremental_site_equals_a_cold_one(project):
    project.write("book/_static/old.css", "")
    project.ran(pages="real")
    project.edit("notebooks/first.py", "# # first", "# # A title in every sidebar")
    project.edit("README.md", "From the README", "Included anew")
    (project.root / "book/_static/old.css").unlink()
    trees = project.root / "_build/.cuffless/sphinx/_build/.doctrees"
    parsed = (trees / "notebooks/second.doctree").stat().st_mtime_ns
    assert project.ran(pages="real") == ["first"]
    assert (trees / "notebooks/second.doctree").stat().st_mtime_ns == parsed
    project.ran("--out", "cold", pages="real")
    assert project.site("_build") == project.site("cold")
    assert "Included anew" in (project.root / "_build/html/book/index.html").read_text("utf-8")

    # The link is in a page that has not changed, and a second try must not forget it.
    project.edit("notebooks/second.py", "## Part", "## Gone")
    for _ in range(2):
        assert "did not render: book/index.md" in project.build(pages="real").stderr
