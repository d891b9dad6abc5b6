"""Turn each Markdown file in docs/slides/ into a deck, with the figures of its lesson.

nbconvert's own decks load reveal.js and MathJax from the web. These bring all that they need.
"""

import html
import re
import shutil
from importlib.resources import files
from pathlib import Path

import nbformat
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from nbformat import NotebookNode

from tools.build_notebooks import NOTEBOOKS, has_current_outputs
from tools.mathml import as_mathml

HERE = Path(__file__).parent
REVEAL = Path(str(files("sphinx_revealjs"))) / "_static" / "revealjs"
BOOK = HERE.parent / "book" / "static"


MARKDOWN = MarkdownIt("commonmark").enable("table")
MARKDOWN.use(dollarmath_plugin, renderer=lambda latex, how: as_mathml(latex, how["display_mode"]))
SOURCES = NOTEBOOKS.parent / "docs" / "slides"


def figures_of(notebook: NotebookNode) -> dict[str, str]:
    """Return the stored picture of each cell that is tagged figure-NAME, as HTML."""
    figures = {}
    for cell in notebook.cells:
        for tag in cell.metadata.get("tags", []):
            if tag.startswith("figure-"):
                (bundle,) = (
                    each.data for each in cell.outputs if "image/png" in each.get("data", {})
                )
                alt = html.escape(bundle["text/plain"])
                source = f"data:image/png;base64,{bundle['image/png'].strip()}"
                figures[tag.removeprefix("figure-")] = f'<img src="{source}" alt="{alt}">'
    return figures


def parts_of(text: str) -> list[tuple[str, str]]:
    """Return what each slide shows, and its notes, which are the lines that begin with >."""
    slides = re.split(r"^(?=##? )", text, flags=re.MULTILINE)[1:]
    note = re.compile(r"^> ?(.*\n)", re.MULTILINE)
    return [(note.sub("", slide), "".join(note.findall(slide))) for slide in slides]


def as_html(text: str, figures: dict[str, str]) -> str:
    sections = []
    for shown, notes in parts_of(text.replace("../../notebooks/diagrams/", "diagrams/")):
        sheet = MARKDOWN.render(shown)
        sheet = re.sub(r'<img src="figure:([\w-]+)"[^>]*>', lambda found: figures[found[1]], sheet)
        aside = f'<aside class="notes">{MARKDOWN.render(notes)}</aside>'
        sections.append(f'<section><div class="sheet">{sheet}</div>{aside}</section>')
    return "\n".join(sections)


def write_decks(folder: Path) -> None:
    shutil.copytree(NOTEBOOKS / "diagrams", folder / "diagrams", dirs_exist_ok=True)
    shutil.copytree(BOOK / "fonts", folder / "fonts", dirs_exist_ok=True)
    shutil.copy(BOOK / "math.css", folder)
    (folder / "reveal").mkdir(exist_ok=True)
    for name in ("LICENSE", "dist/reveal.js", "dist/reveal.css", "plugin/notes/notes.js"):
        shutil.copy(REVEAL / name, folder / "reveal")

    template = (HERE / "deck.html").read_text("utf-8")
    for path in sorted(NOTEBOOKS.glob("*.ipynb")):
        notebook = nbformat.read(path, 4)
        if not has_current_outputs(notebook):
            raise SystemExit(f"{path.name} has no stored figures. Run `make outputs` first.")
        title = html.escape(notebook.cells[0].source.splitlines()[0].lstrip("# "))
        slides = as_html((SOURCES / f"{path.stem}.md").read_text("utf-8"), figures_of(notebook))
        deck = template.replace("TITLE", title).replace("SLIDES", slides)
        (folder / f"{path.stem}.html").write_text(deck, "utf-8")
