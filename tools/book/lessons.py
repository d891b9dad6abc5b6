"""Run a lesson, and rewrite its outputs for a reader who has no kernel."""

import html
import re
import tempfile
from base64 import b64decode
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_output
from PIL import Image

from erdlab.exercises import solution

from .api import names_used

ROOT = Path(__file__).parents[2]
WIDGET = "application/vnd.jupyter.widget-view+json"
IN_THE_BOOK = """```{note}
On this page the cells have been run for you, and each explorer has its main slider. For the other
controls, the settings and the exercises, [run the notebook](../docs/install.md).
```"""


def address_of(static: Path) -> str:
    return f"../_static/lessons/{static.name}"


def execute(path: Path, static: Path) -> NotebookNode:
    notebook = nbformat.read(path, 4)
    preparation = (
        f"import sys; sys.path.insert(0, {str(ROOT)!r})\n"
        f"from tools.book.frames import capture; capture({str(static)!r}, {address_of(static)!r})"
    )
    notebook.cells.insert(0, new_code_cell(preparation))
    with tempfile.TemporaryDirectory() as scratch:
        client = NotebookClient(notebook, timeout=600, store_widget_state=False)
        client.extra_arguments = ["--log-level=ERROR"]
        client.execute(cwd=scratch)
    del notebook.cells[0]
    return notebook


def html_output(text: str) -> NotebookNode:
    return new_output("display_data", {"text/html": text})


def for_the_book(output: NotebookNode, picture: Path) -> list[NotebookNode]:
    """Put a figure into a file of its own, and leave out what only a kernel can show."""
    data = output.get("data", {})
    if WIDGET in data:
        is_progress_bar = "%|" in data.get("text/plain", "")
        return (
            []
            if is_progress_bar
            else [html_output("<p><em>This panel needs a running notebook.</em></p>")]
        )
    if "image/png" in data:
        picture.write_bytes(b64decode(data["image/png"]))
        width, height = Image.open(picture).size
        source = f"{address_of(picture.parent)}/{picture.name}"
        size = f'width="{width}" height="{height}"'
        alt = html.escape(data["text/plain"])
        return [html_output(f'<img src="{source}" alt="{alt}" {size} loading="lazy">')]
    if output.output_type == "stream":
        output.text = re.sub(r"Our solution stands in.*\n", "", output.text)
        return [output] if output.text else []
    return [output]


def write_lesson(notebook: NotebookNode, static: Path, path: Path) -> None:
    static.mkdir(parents=True, exist_ok=True)
    cells = []
    for number, cell in enumerate(notebook.cells):
        cells.append(cell)
        if cell.cell_type != "code":
            continue
        outputs, cell.outputs = cell.outputs, []
        if exercise := re.search(r"^check\((\w+)\)", cell.source, re.MULTILINE):
            answer = f"```python\n{solution(exercise[1]).message}```"
            cells.append(
                new_markdown_cell(f"<details><summary>Solution</summary>\n\n{answer}\n\n</details>")
            )
            continue
        for place, output in enumerate(outputs):
            cell.outputs += for_the_book(output, static / f"{number}_{place}.png")
    cells.insert(1, new_markdown_cell(IN_THE_BOOK))
    cells[2].metadata["tags"] = ["hide-input"]  # the imports

    code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    links = [
        f"`{name.removeprefix('erdlab.') if name.count('.') > 1 else name}`"
        for name in names_used(code)
        if not name.startswith(("erdlab.exercises.", "erdlab.course."))  # every lesson has these
    ]
    cells.insert(-1, new_markdown_cell(f"## From the package\n\n{', '.join(links)}"))
    # The theme has its own links to the neighbouring pages.
    cells[-1].source = re.sub(r"(?s)\n(Previous: |\[Glossary\]).*", "", cells[-1].source)
    notebook.cells = cells
    path.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, path)


def first_explorer(path: Path) -> str:
    """Return the HTML of the first explorer of a lesson that ``write_lesson`` wrote."""
    outputs = (
        output for cell in nbformat.read(path, 4).cells for output in cell.get("outputs", [])
    )
    pieces = (output.get("data", {}).get("text/html", "") for output in outputs)
    return next(piece for piece in pieces if piece.startswith('<div class="explorer"'))
