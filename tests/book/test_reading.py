"""The built book, opened from disk in Chromium with no network."""

import os
from pathlib import Path

import nbformat
import pytest
from playwright.sync_api import expect, sync_playwright

from erdlab import plots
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


@pytest.fixture(params=[(1280, 720), (375, 667)], ids=["laptop", "phone"])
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
    assert "claim(" not in " ".join(page.locator(".cell_input").all_text_contents())
    if os.environ.get("ERDLAB_DATA"):  # simulated data leave some claims out
        stored = nbformat.read(NOTEBOOKS / f"{lesson}.ipynb", 4)
        outputs = [output for cell in stored.cells for output in cell.get("outputs", [])]
        n_claims = sum("✓ Holds:" in str(output) for output in outputs)
        assert page.locator("article").inner_text().count("✓ Holds:") == n_claims > 0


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


def test_equations_and_a_page_for_each_name(page):
    assert all((SITE / "api" / f"{name}.html").exists() for name in public_names())
    for name in ("notebooks/03_markov_switching", "api/erdlab.sequential.BTSPRT"):
        page.goto((SITE / f"{name}.html").as_uri())
        assert page.locator(".equation math").first.bounding_box()["height"] > 20
    assert page.locator("article a[href$='05_btsprt.html']").count() == 1
    assert page.evaluate(
        "[...document.fonts].some(f => /Book Math/.test(f.family) && f.status == 'loaded')"
    )


CUT_OFF = """() => [...document.querySelectorAll('article.bd-article :is(div, pre, table)')]
    .filter(box => box.clientWidth && box.scrollWidth > box.clientWidth + 2 && getComputedStyle(box).overflowX != 'visible')
    .map(box => `${box.scrollWidth} of ${box.clientWidth}: ${box.innerText.slice(0, 60)}`)"""


def test_nothing_is_cut_off_on_a_laptop(browser):
    page = browser.new_page(viewport={"width": 1280, "height": 720}, offline=True)
    cut = {}
    for pattern in ("*.html", "docs/*.html", "data/*.html", "notebooks/*.html"):
        for path in SITE.glob(pattern):
            page.goto(path.as_uri())
            page.evaluate("document.fonts.ready.then(() => true)")
            cut[path.name] = page.evaluate(CUT_OFF)
    assert {name: boxes for name, boxes in cut.items() if boxes} == {}
    page.evaluate(
        "document.querySelector('article.bd-article').innerHTML += '<div class=equation><div style=width:900px>x'"
    )
    assert page.evaluate(CUT_OFF)


@pytest.mark.parametrize(
    ("query", "address"),
    [
        ("false trigger", "docs/controls.html#hits"),
        ("Windows", "docs/install.html#windows"),
        ("hindsight", ""),
    ],
)
def test_search_leads_to_the_page_that_explains_and_quotes_its_prose(page, query, address):
    page.goto(f"{(SITE / 'search.html').as_uri()}?q={query}")
    first = page.locator("#search-results li").first
    assert first.locator("a").get_attribute("href").startswith(address)
    quotations = page.locator("#search-results .context").all_inner_texts()
    assert query.lower() in " ".join(quotations[:3]).lower()
    assert not any("import " in each or "Skip to" in each for each in quotations)


def test_a_lesson_says_what_it_lacks_and_its_quiz_figures_and_links_work(page):
    page.goto((SITE / "notebooks" / "01_preprocessing.html").as_uri())
    expect(page.locator(".explorer .book-note")).to_contain_text("The notebook also has")
    assert page.locator(".book-note", has_text="Changing a setting").count() > 0

    colours = set()
    for verdict in ("right", "wrong"):
        option = page.locator(f"details.{verdict}").first
        option.locator("summary").click()
        colours.add(option.evaluate("box => getComputedStyle(box).backgroundColor"))
    assert len(colours) == 2

    page.locator(".cell_output img").first.click()
    assert page.locator("dialog.enlarged img").bounding_box()["width"] >= 900
    page.get_by_role("button", name="Close", exact=True).click()
    expect(page.locator("dialog.enlarged")).to_be_hidden()

    assert page.locator(".cell_input button.copybtn").count() > 5
    assert page.locator("a[download]").count() == 2 and page.locator("a.term").count() > 10
    page.goto((SITE / "data" / "README.html").as_uri())
    assert page.locator("a[href^='https://doi.org/10.']").count() > 2


def test_each_plots_page_shows_its_picture():
    for name in set(plots.__all__) - {"colour_of"}:
        page = (SITE / "api" / f"erdlab.plots.{name}.html").read_text("utf-8")
        assert f"_images/erdlab.plots.{name}.png" in page


MEASURE = """async (number) => {
    Reveal.slide(number);
    await fit({ currentSlide: Reveal.getCurrentSlide() });
    const sheet = Reveal.getCurrentSlide().querySelector('.sheet'), images = [...sheet.querySelectorAll('img')];
    await Promise.all(images.map(image => image.decode()));
    const fits = sheet.scrollHeight <= sheet.clientHeight && sheet.scrollWidth <= sheet.clientWidth;
    const isLegible = parseFloat(sheet.style.fontSize) >= 22 && images.every(image => image.offsetHeight > 280);
    return fits && isLegible ? null : `${number}: ${sheet.innerText.slice(0, 60)}`;
}"""


@pytest.mark.parametrize("lesson", LESSONS)
def test_every_slide_fits_and_can_be_read_from_the_back(browser, lesson):
    page = browser.new_page(viewport={"width": 1280, "height": 720}, offline=True)
    page.goto((SITE / "slides" / f"{lesson}.html").as_uri())
    page.wait_for_function("Reveal.isReady()")
    n_slides = page.evaluate("Reveal.getTotalSlides()")
    assert 8 <= n_slides == page.locator("aside.notes:has(p)").count()
    assert not list(filter(None, (page.evaluate(MEASURE, number) for number in range(n_slides))))
    page.close()
