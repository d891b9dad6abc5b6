"""The book's search index: the prose of each section, without code, menus or outputs.

Sphinx's own index holds only word stems. It cannot find a phrase or tell Windows from a window,
and it cannot quote a page when the book is read from disk.
"""

import json
from collections.abc import Iterator
from pathlib import Path

from bs4 import BeautifulSoup

NO_PROSE = (
    ".cell, pre, .equation, .headerlink, .explorer, .book-note, .toctree-wrapper, .sig, script"
)
BLOCKS = "p, li, td, th, dt, dd, summary"


def sections(site: Path, page: Path) -> Iterator[dict[str, str]]:
    article = BeautifulSoup(page.read_text("utf-8"), "html.parser").select_one("article.bd-article")
    if article is None or article.h1 is None:
        return
    for element in article.select(NO_PROSE):
        element.decompose()
    for block in article.select(BLOCKS):
        block.append(" ")
    title = article.h1.get_text()
    # Inner sections first, so that each is taken out of the one around it.
    for section in reversed(article.select("section[id]")):
        heading = section.extract().select_one("h1, h2, h3, h4").extract()
        yield {
            "address": f"{page.relative_to(site).as_posix()}#{section['id']}",
            "page": title,
            "heading": heading.get_text(),
            "text": " ".join(section.get_text().split()),
        }


def write_index(site: Path) -> None:
    pages = [page for page in sorted(site.rglob("*.html")) if page.parent.name != "slides"]
    found = [each for page in pages if "_static" not in page.parts for each in sections(site, page)]
    (site / "_static" / "sections.js").write_text(f"var SECTIONS = {json.dumps(found)};", "utf-8")
