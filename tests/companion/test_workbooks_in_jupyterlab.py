"""The workbooks as a student meets them: in JupyterLab, in a real browser."""

import json
import os
import secrets
import subprocess
import sys
import time
from importlib.util import find_spec

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from playwright.sync_api import expect

from cuffless.companion.builder.workbooks import lay_out
from cuffless.folders import sources_folder

pytestmark = pytest.mark.skipif(not find_spec("jupyterlab"), reason="JupyterLab is not installed")
PATIENCE_MS = 90_000
KERNEL = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
SHOWN = ".jp-NotebookPanel:not(.lm-mod-hidden)"


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """A function that gives a workbook's address, on a server of the test's own."""
    home, token = tmp_path_factory.mktemp("lab"), secrets.token_hex()
    lay_out(sources_folder(), home / "workbooks")
    cell = new_code_cell(
        "from cuffless.companion import Recorded\nRecorded('lipschitz').verdicts()"
    )
    verdicts = new_notebook(cells=[new_markdown_cell("# Verdicts"), cell], metadata=KERNEL)
    nbformat.write(verdicts, home / "workbooks" / "verdicts.ipynb")
    settings = home / "config/lab/user-settings/@jupyterlab/notebook-extension"
    settings.mkdir(parents=True)
    # Otherwise only the cells in view are drawn.
    (settings / "tracker.jupyterlab-settings").write_text('{"windowingMode": "none"}')
    folders = {f"JUPYTER_{kind.upper()}_DIR": str(home / kind) for kind in ("config", "runtime")}
    options = [
        *("--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0"),
        *(f"--IdentityProvider.token={token}", "--LabApp.expose_app_in_browser=True"),
        *("--LabApp.news_url=None", "--LabApp.extension_manager=readonly"),
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    with subprocess.Popen(
        [sys.executable, "-m", "jupyterlab", *options],
        cwd=home / "workbooks",
        env=os.environ | folders,
        stderr=subprocess.DEVNULL,
    ) as server:
        try:
            while not list(home.glob("runtime/jpserver-*.html")):
                assert server.poll() is None, "JupyterLab did not start"
                time.sleep(0.1)
            [about] = home.glob("runtime/jpserver-*.json")
            url = json.loads(about.read_text())["url"]

            def address(name):
                [file] = (home / "workbooks").glob(f"*{name}.ipynb")
                return f"{url}lab/workspaces/{name}/tree/{file.name}?token={token}"

            yield address
        finally:
            server.terminate()


@pytest.fixture
def opened(browser, lab):
    """A function that opens a workbook in the test's one tab."""
    tab = browser.new_page(viewport={"width": 1280, "height": 900})
    tab.set_default_timeout(PATIENCE_MS)

    def open_workbook(name):
        tab.goto(lab(name))
        tab.locator(f"{SHOWN} h1").first.wait_for()
        return tab

    yield open_workbook
    tab.close()


def run_all(tab):
    tab.evaluate(
        """async () => {
            const { sessionContext } = jupyterapp.shell.currentWidget;
            await sessionContext.ready;
            await jupyterapp.commands.execute("notebook:run-all-cells");
        }"""
    )


def test_a_student_changes_a_parameter_and_meets_calm_sealed_checks(opened):
    tab = opened("features")
    tab.locator(".cm-line", has_text="gamma = 0.031  #").click()
    tab.keyboard.press("End")
    tab.keyboard.insert_text("\ngamma = 0.25")
    run_all(tab)
    outputs = tab.locator(f"{SHOWN} .jp-OutputArea")
    assert "poon, gamma 0.25" in " ".join(outputs.all_inner_texts())
    assert "".join(tab.locator("[data-mime-type*='stderr']").all_inner_texts()).strip() == ""
    assert outputs.filter(has_text="Not started").count() == 2

    check = tab.locator(".jp-CodeCell", has_text="Run this cell to check").first
    check.locator(".jp-InputPlaceholder .jp-Placeholder-content").click()
    assert "run_sealed" in check.inner_text() and "4.5" not in check.inner_text()


def test_an_equation_has_one_number(opened):
    tab = opened("filtering")
    cell = tab.locator(".jp-MarkdownCell", has_text="The papers' smoother")
    expect(cell.locator(".katex-display, mjx-container[display]")).to_have_count(1)
    # Without the copy for screen readers: beside the equation, and where a sentence points to it.
    cell.locator(".katex-mathml, mjx-assistive-mml").evaluate_all("all => all.map(x => x.remove())")
    assert cell.inner_text().replace("\n", "").count("(1)") == 2


@pytest.mark.parametrize(
    ("words", "shown"),
    [("primer", "img[alt^='A heart']"), ("glossary", "strong:text('Anchoring')")],
)
def test_the_primer_and_the_glossary_are_a_click_away(opened, words, shown):
    tab = opened("recordings")
    tab.locator(SHOWN).get_by_role("link", name=words, exact=True).first.click()
    expect(tab.locator(f"{SHOWN} {shown}")).to_be_visible(timeout=PATIENCE_MS)


def test_a_link_in_computed_output_opens_its_workbook(opened):
    tab = opened("verdicts")
    run_all(tab)
    tab.locator(f"{SHOWN} .jp-OutputArea a", has_text="A1: Six past samples").first.click()
    expect(tab.locator("h1", has_text="Findings")).to_be_visible(timeout=PATIENCE_MS)


def test_a_link_to_another_chapter_lands_on_its_section(opened):
    tab = opened("pitfalls")
    tab.locator(SHOWN).get_by_role("link", name="paper A does").click()
    heading = tab.locator(f"{SHOWN} h2", has_text="Two ways to subtract")
    expect(heading).to_be_in_viewport(timeout=PATIENCE_MS)
