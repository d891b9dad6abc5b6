"""Build the book into ``site/``. A warning or a broken link fails the build."""

import os
import re
import shutil
import sys
from pathlib import Path

from joblib import Parallel, delayed
from sphinx.cmd.build import build_main

from erdlab.course import copy_course
from tools.slides import write_decks

from .api import write_api
from .lessons import execute, first_explorer, write_lesson
from .links import broken_links
from .search import write_index

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
# The sources are laid out as in the repository, so that the same links work in both.
SOURCE, SITE = ROOT / "build" / "book", ROOT / "site"
COPIED = [
    "README.md",
    "CONTRIBUTING.md",
    "LICENSE",
    "CITATION.cff",
    "data/README.md",
    "notebooks/glossary.md",
]


def with_address(text: str, repository: str) -> str:
    """Fill in the repository's OWNER/NAME, and drop the words that ask the reader to do so."""
    text = re.sub(r"(?s)<!-- address -->.*?<!-- end -->", "", text)
    return text.replace("OWNER/REPOSITORY", repository)


def stage_pages() -> None:
    for name in COPIED:
        (SOURCE / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, SOURCE / name)
    for name in ("docs", "notebooks/diagrams"):
        no_decks = shutil.ignore_patterns("slides")  # they are no pages of the book
        shutil.copytree(ROOT / name, SOURCE / name, ignore=no_decks, dirs_exist_ok=True)
    if repository := os.environ.get("GITHUB_REPOSITORY"):
        for page in [SOURCE / "README.md", *SOURCE.glob("docs/*.md")]:
            page.write_text(with_address(page.read_text("utf-8"), repository), "utf-8")
    shutil.copytree(HERE / "static", SOURCE / "_static", dirs_exist_ok=True)
    write_api(SOURCE / "api", ROOT / "notebooks" / "text")
    stage_downloads()

    slider = first_explorer(SOURCE / "notebooks" / "00_start_here.ipynb").replace("../_", "_")
    front = (HERE / "front.md").read_text("utf-8").replace("<!-- slider -->", slider)
    contents = (HERE / "contents.md").read_text("utf-8")
    (SOURCE / "index.md").write_text(f"{front}\n{contents}", "utf-8")


def stage_downloads() -> None:
    folder = SOURCE / "_static" / "erdlab-course"
    shutil.rmtree(folder, ignore_errors=True)
    copy_course(folder)
    shutil.make_archive(str(folder), "zip", folder.parent, folder.name)


def run_lesson(path: Path) -> None:
    static = SOURCE / "_static" / "lessons" / path.stem
    write_lesson(execute(path, static), static, SOURCE / "notebooks" / path.name)


def main() -> int:
    # This is also the test of the lessons on real EEG, so their claims must hold.
    os.environ.update(ERDLAB_OFFLINE="1", ERDLAB_STRICT_CLAIMS="1")
    if folder := os.environ.get("ERDLAB_DATA"):
        os.environ.update(ERDLAB_DATA=str(Path(folder).resolve()), ERDLAB_LESSON_DATA="real")
    shutil.rmtree(SITE, ignore_errors=True)
    if "--keep-lessons" not in sys.argv:
        shutil.rmtree(SOURCE, ignore_errors=True)
        lessons = sorted((ROOT / "notebooks").glob("*.ipynb"), reverse=True)
        Parallel(2, prefer="threads")(delayed(run_lesson)(path) for path in lessons)
    stage_pages()
    # MyST-NB leaves a folder beside Sphinx's output, so that must not be the repository's root.
    pages = SOURCE.parent / "html"
    shutil.rmtree(pages, ignore_errors=True)
    options = ["-q", "-E", "-W", "-j", "2", "-c", str(HERE), "-d", str(SOURCE.parent / "doctrees")]
    if build_main([*options, str(SOURCE), str(pages)]):
        return 1
    pages.rename(SITE)
    write_index(SITE)
    write_decks(SITE / "slides")
    broken = broken_links(SITE)
    print("\n".join(broken) or "Open site/index.html")
    return int(bool(broken))


if __name__ == "__main__":
    sys.exit(main())
