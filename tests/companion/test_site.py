"""The real book in a real browser, offline.

The book is built once, on simulated data, unless $CUFFLESS_SITE names a finished ``html`` folder.
"""

import json
import os
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urlsplit

import nbformat
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import expect

from cuffless.companion.papers.catalogue import CLAIMS, judge_claims
from cuffless.companion.papers.stored_evidence import stored_evidence
from cuffless.companion.verdicts.recorded import read_results, recorded_folder
from cuffless.data.cohorts.sources import cohorts_of

WIDTHS = {"desktop": 1280, "phone": 375}

# Waits for the maths, opens what is folded, and lists what is wrong with the page.
FAULTS = """async () => {
    await window.MathJax?.startup?.promise;
    document.querySelectorAll("article details").forEach(details => details.open = true);
    await document.fonts.ready;
    const all = selector => [...document.querySelectorAll(selector)];
    const root = document.documentElement;
    const undefinedCommands = all("mjx-mtext[style*='red']");
    return [
        ...all("article .math").filter(math => !math.querySelector("mjx-container"))
            .map(math => `maths is not typeset: ${math.textContent}`),
        ...[...all("mjx-merror"), ...undefinedCommands]
            .map(error => `error in maths: ${error.closest("mjx-container").textContent}`),
        ...all("article div.math").filter(math => math.querySelector("mjx-math")
            ?.getBoundingClientRect().width > math.getBoundingClientRect().width)
            .map(math => `an equation is cut off: ${math.id}`),
        ...all("img").filter(image => !image.naturalWidth)
            .map(image => `image is not loaded: ${image.src}`),
        ...all("article img").filter(image => !image.alt || /\\.(png|svg)$/.test(image.alt))
            .map(image => `image has no alt text: ${image.src}`),
        ...(root.scrollWidth > root.clientWidth ? [`scrolls sideways: ${root.scrollWidth}`] : []),
    ];
}"""


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    if given := os.environ.get("CUFFLESS_SITE"):
        return Path(given).resolve()
    folder = tmp_path_factory.mktemp("site")
    done = subprocess.run(
        [sys.executable, "-m", "cuffless", "book"], cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return folder / "_build" / "html"


@pytest.fixture(scope="module")
def pages(site):
    found = sorted([*site.glob("book/*.html"), *site.glob("notebooks/*.html")])
    found.append(site / "explore.html")
    assert found[:-1], f"{site} holds no pages"
    return found


@pytest.fixture(scope="module")
def origin(site):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=site)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_every_page_works_offline_at_both_widths(browser, site, pages, origin):
    faults = []
    tab = browser.new_page()

    def note(fault):
        faults.append(f"{tab.url.removeprefix(origin)}: {fault}")

    tab.on("request", lambda sent: sent.url.startswith(origin) or note(f"asks for {sent.url}"))
    tab.on("response", lambda answer: answer.status < 400 or note(f"lacks {answer.url}"))
    tab.on("pageerror", lambda error: note(f"script error: {error}"))
    for page in pages:
        for number, (device, width) in enumerate(WIDTHS.items()):
            tab.set_viewport_size({"width": width, "height": 800})
            if number == 0:
                tab.goto(f"{origin}/{page.relative_to(site).as_posix()}")
            for fault in tab.evaluate(FAULTS):
                note(f"{device}: {fault}")
    assert faults == []


def test_search_finds_a_chapter(browser, origin):
    tab = browser.new_page()
    tab.goto(f"{origin}/search.html?q=Lipschitz")
    tab.locator("#search-results a[href*='lipschitz.html']").first.click()
    tab.wait_for_url("**/lipschitz.html*")
    assert tab.locator("article h1").first.is_visible()


def test_the_front_door_leads_to_the_first_page(browser, origin):
    tab = browser.new_page()
    tab.goto(f"{origin}/")
    tab.wait_for_url("**/book/index.html")
    assert "Blood Pressure Without a Cuff" in tab.title()


def test_no_internal_link_is_broken(site):
    files = [file for file in site.rglob("*.html") if "_static" not in file.relative_to(site).parts]
    documents = {file: BeautifulSoup(file.read_bytes(), "html.parser") for file in files}
    anchors = {file: {tag["id"] for tag in soup(id=True)} for file, soup in documents.items()}
    broken = []
    for file, soup in documents.items():
        for link in soup("a", href=True):
            url = urlsplit(link["href"])
            if url.scheme or url.netloc:
                continue
            target = (file.parent / unquote(url.path)).resolve() if url.path else file
            lost = url.fragment and unquote(url.fragment) not in anchors.get(target, ())
            if lost or not target.is_file():
                broken.append(f"{file.relative_to(site)}: {link['href']}")
    assert broken == []


def test_every_chapter_ran_to_its_end_without_a_warning(site):
    run = json.loads((site.parent / "results" / "run.json").read_text(encoding="utf-8"))
    assert run["warnings"] == []
    if run["source"] == "simulated":
        assert run["unavailable"] == {}
        for name in run["seconds"]:
            soup = BeautifulSoup((site / f"notebooks/{name}.html").read_bytes(), "html.parser")
            notice = soup.select_one(".cuffless-notice")
            assert notice and "simulated" in notice.text.lower(), name


def test_the_stored_tables_give_the_verdicts_that_the_fits_gave(site):
    results = read_results(site.parent / "results")
    judged = judge_claims(stored_evidence(results), cohorts_of(results.run["source"]))
    columns = ["claim", "verdict", "verdict_as_written", "comparison", "measured", "low"]
    pd.testing.assert_frame_equal(judged[columns], results.claims[columns], atol=1e-4)


def test_every_chapter_can_be_downloaded_as_a_notebook(site):
    chapters = sorted(site.glob("notebooks/*.html"))
    assert chapters
    for chapter in chapters:
        notebook = nbformat.read(site / f"_sources/notebooks/{chapter.stem}.ipynb", as_version=4)
        nbformat.validate(notebook)
        assert notebook.metadata.kernelspec.language == "python"


def test_figures_and_tables_are_numbered_through_the_book(site, pages):
    numbers = {"Fig.": [], "Table": []}
    for page in pages:
        soup = BeautifulSoup(page.read_bytes(), "html.parser")
        assert "The recorded run has no" not in soup.text, page
        for caption in soup.select("article figcaption"):
            kind, number = caption.select_one(".caption-number").text.split()
            numbers[kind].append(int(number))
    for found in numbers.values():
        assert len(found) > 30
        assert sorted(found) == list(range(1, len(found) + 1))


def test_every_chapter_links_to_a_workbook_without_solutions(site):
    for chapter in site.glob("notebooks/*.html"):
        assert f'href="../workbooks/{chapter.stem}.ipynb"' in chapter.read_text(encoding="utf-8")
        workbook = nbformat.read(site / f"workbooks/{chapter.stem}.ipynb", as_version=4)
        nbformat.validate(workbook)
        tags = [tag for cell in workbook.cells for tag in cell.metadata.tags]
        assert "solution" not in tags and tags.count("stub") == tags.count("check") > 0
        assert not any(cell.get("outputs") for cell in workbook.cells)


def test_whatever_is_computed_says_whose_data_it_shows(site):
    origins = ("Simulated", "Real patients", "From the paper")
    for page in site.glob("notebooks/*.html"):
        soup = BeautifulSoup(page.read_bytes(), "html.parser")
        captions = [one.text for one in soup.select(".cell_output .caption-text")]
        unlabelled = [one for one in captions if not one.startswith((*origins, "Diagram"))]
        paragraphs = soup.select(".cell_output > p, .cell_output > blockquote")
        unlabelled += [
            one.text
            for one in paragraphs
            if not any(origin.lower() in one.text.lower() for origin in origins)
        ]
        assert captions and unlabelled == [], page.name


def test_real_results_come_first_and_a_simulated_table_quotes_no_paper(site):
    for page in site.glob("notebooks/*.html"):
        soup = BeautifulSoup(page.read_bytes(), "html.parser")
        for table in soup.select(".cuffless-table"):
            if table.select_one(".caption-text").text.startswith("Simulated"):
                assert not [one for one in table.select("thead th") if "Paper" in one.text]
        if whole := soup.select_one("#the-whole-experiment-in-this-build"):
            assert all(one.find_parent("details") for one in whole.select("figure")), page.name
            assert not whole.find_next(id="on-real-patients"), page.name


def test_each_verdict_has_a_row_an_anchor_and_a_link_to_its_table(site):
    soup = BeautifulSoup((site / "notebooks/findings.html").read_bytes(), "html.parser")
    for claim in CLAIMS:
        anchor = f"claim-{claim.claim.lower()}"
        assert len(soup.select(f"th a[href='#{anchor}']")) == 1
        evidence = soup.find(id=anchor).find_parent("p").find_all("a")[-1]
        assert evidence["href"].startswith(f"{claim.chapter}.html#tab-")


def test_on_a_phone_a_wide_table_says_that_it_scrolls(browser, origin):
    tab = browser.new_page(viewport={"width": WIDTHS["phone"], "height": 800})
    tab.goto(f"{origin}/notebooks/findings.html")
    expect(tab.locator(".cuffless-more").first).to_be_visible()
    tab.set_viewport_size({"width": 1600, "height": 800})
    expect(tab.locator(".cuffless-more").first).to_be_hidden()


@pytest.fixture
def explorer(browser, site):
    """The explorer, opened as a file on a phone."""
    phone = {"viewport": {"width": WIDTHS["phone"], "height": 700}, "has_touch": True}
    tab, faults = browser.new_page(**phone), []
    tab.on("pageerror", lambda error: faults.append(error))
    tab.goto((site / "explore.html").as_uri())
    yield tab
    assert faults == []


def choose(tab, model, **menus):
    for name, value in menus.items():
        tab.select_option(f"[name={name}]", value)
    for box in tab.locator("#explore-methods input").all():
        box.set_checked(box.get_attribute("value") == model)


def summary_of(tab):
    return tab.locator("#explore-summary tbody tr > *").all_text_contents()


@pytest.mark.parametrize(
    ("model", "menus", "query"),
    [
        ("deeprnn-4", {"reading": "written"}, "chapter == 'deeprnn' and variant == ''"),
        (
            "blr",
            {"reading": "best"},
            "chapter == 'strangers' and calibration == 'line' and reading == 'best chance'",
        ),
        ("tracker", {"question": "cuff"}, "chapter == 'strangers' and calibration == 'cuff'"),
        ("boosted-trees", {"question": "none"}, "calibration == 'none'"),
    ],
)
def test_the_explorer_shows_the_recorded_scores(explorer, model, menus, query):
    choose(explorer, model, **menus, cohort="icu-test", target="dbp")
    rows = read_results(recorded_folder()).scores.query(query)
    rows = rows[rows["model"] == model].query("cohort == 'icu-test' and target == 'dbp'")
    mae, cells = rows.groupby("record")["mae"].mean(), summary_of(explorer)
    assert int(cells[1]) == len(mae) == explorer.locator("#explore-records .points .point").count()
    assert float(cells[2]) == pytest.approx(mae.mean(), abs=0.006)
    explorer.locator("#explore-records .points .point").first.hover(force=True)
    hovered = explorer.locator("#explore-records .hovertext").first.text_content()
    assert any(record in hovered for record in mae.index)
    assert explorer.locator("#explore-time .scatterlayer .trace").count() > 2


def test_the_explorer_offers_every_recorded_model(explorer):
    offered = {"hold", "others"}
    for question in ("line", "cuff", "none", "operations"):
        explorer.select_option("[name=question]", question)
        labels = explorer.locator("#explore-methods label").all_text_contents()
        offered |= {label.split()[0] for label in labels}
    assert offered == set(read_results(recorded_folder()).scores["model"])


def test_after_back_the_explorers_numbers_are_those_of_its_controls(explorer, site):
    at_first = summary_of(explorer)
    choose(explorer, "blr", question="none", cohort="uci-test", target="dbp")
    chosen = summary_of(explorer)
    explorer.goto((site / "book/index.html").as_uri())
    explorer.go_back()
    assert summary_of(explorer) == chosen != at_first
    assert explorer.input_value("[name=target]") == "dbp"
    assert explorer.locator("#explore-methods input:checked").get_attribute("value") == "blr"


def test_an_empty_choice_gets_a_message(explorer):
    choose(explorer, "nothing")
    assert "No model is chosen" in explorer.inner_text("#explore-message")
    choose(explorer, "chen", target="dbp")
    assert "no such result" in explorer.inner_text("#explore-message")


def test_a_swipe_over_a_chart_scrolls_the_page(explorer):
    chart = explorer.locator("#explore-records")
    chart.evaluate("one => one.scrollIntoView({block: 'center', behavior: 'instant'})")
    before, session = explorer.evaluate("scrollY"), explorer.context.new_cdp_session(explorer)
    box = chart.locator(".nsewdrag").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] - 20
    moves = [("touchMove", [{"x": x, "y": y - 20 * step}]) for step in range(1, 9)]
    for kind, points in [("touchStart", [{"x": x, "y": y}]), *moves, ("touchEnd", [])]:
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    explorer.wait_for_function(f"scrollY > {before} + 50")
