"""The built book, opened from disk in Chromium with no network."""

import os
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tools.book.api import public_names
from tools.browser import NOTEBOOKS, QUIET, find_chromium

SITE = NOTEBOOKS.parent / "site"
LESSONS = sorted(path.stem for path in NOTEBOOKS.glob("*.ipynb"))
pytestmark = [
    pytest.mark.book,
    pytest.mark.skipif(not find_chromium(), reason="install Chromium to run the browser tests"),
    pytest.mark.skipif(not SITE.exists(), reason="run `make site` first"),
]


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=find_chromium(), args=QUIET)


@pytest.fixture(params=[(1366, 768), (375, 667)], ids=["laptop", "phone"])
def page(browser, request):
    width, height = request.param
    page = browser.new_page(viewport={"width": width, "height": height}, offline=True)
    page.asked, errors = [], []
    page.on("request", lambda request: page.asked.append(request.url))
    page.on("pageerror", lambda error: errors.append(error))
    yield page
    assert not errors and all(url.startswith(("file:", "data:")) for url in page.asked)
    page.close()


def drag(page, explorer, share):
    """Drag the slider to a share of its length; return the picture's address and the caption."""
    slider = explorer.locator("input")
    slider.evaluate("slider => slider.scrollIntoView({block: 'center', behavior: 'instant'})")
    box = slider.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + share * box["width"], box["y"] + box["height"] / 2, steps=3)
    page.mouse.up()
    source = explorer.locator("img").evaluate(
        "async image => { await image.decode(); return image.src }"
    )
    return Path(SITE, source.split("/site/")[-1]).read_bytes(), explorer.locator("p").inner_text()


def test_the_first_screen_has_the_slider(page):
    page.goto((SITE / "index.html").as_uri())
    explorer = page.locator(".explorer")
    expect(explorer.locator("input")).to_be_in_viewport()
    assert "wait" in drag(page, explorer, 0)[1]
    if os.environ.get("ERDLAB_DATA"):
        assert "Real EEG" in explorer.locator("img").get_attribute("alt")


@pytest.mark.parametrize("lesson", LESSONS)
def test_every_explorer_moves_and_the_page_fits(page, lesson):
    page.goto((SITE / "notebooks" / f"{lesson}.html").as_uri())
    explorers = page.locator(".explorer").all()
    assert len(explorers) == (NOTEBOOKS / "text" / f"{lesson}.py").read_text("utf-8").count(
        "\nexplore."
    )
    if lesson != LESSONS[0]:  # whose explorer is near the top
        assert sum(url.endswith(".webp") for url in page.asked) <= len(explorers), "loaded too soon"
    for explorer in explorers:
        (low, low_caption), (high, high_caption) = drag(page, explorer, 0), drag(page, explorer, 1)
        assert low != high and low_caption != high_caption
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert page.locator("article img:not([alt]), article img[alt='']").count() == 0
    assert page.locator("article a[href*='api/erdlab.']").count() > 5


@pytest.mark.parametrize(
    "name", ["docs/results", "docs/formats", "api/erdlab.detection.AdaptiveSwitchingDetector"]
)
def test_wide_tables_and_long_names_fit(page, name):
    page.goto((SITE / f"{name}.html").as_uri())
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_an_explorer_weighs_under_three_megabytes():
    sizes = [
        sum(path.stat().st_size for path in folder.iterdir())
        for folder in SITE.glob("_static/lessons/*/explorer*")
    ]
    assert len(sizes) >= len(LESSONS) and max(sizes) < 3e6


def test_equations_search_and_a_page_for_each_name(page):
    assert all((SITE / "api" / f"{name}.html").exists() for name in public_names())
    for name in ("notebooks/03_markov_switching", "api/erdlab.sequential.BTSPRT"):
        page.goto((SITE / f"{name}.html").as_uri())
        assert page.locator(".equation math").first.bounding_box()["height"] > 20
    assert page.locator("article a[href$='05_btsprt.html']").count() == 1
    page.goto(f"{(SITE / 'search.html').as_uri()}?q=hindsight")
    expect(page.locator("#search-results a", has_text="A latency study").first).to_be_visible()
    expect(page.locator(".search-summary")).to_contain_text("Search finished", timeout=30_000)
