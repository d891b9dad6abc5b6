"""Run a lesson, and rewrite its outputs for a reader who has no kernel."""

import ast
import html
import re
from base64 import b64decode
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_output
from PIL import Image

from erdlab.exercises import solution
from tools.build_notebooks import WIDGET, is_a_panels_still, run_in_scratch_folder

from .api import names_used

ROOT = Path(__file__).parents[2]
IN_THE_BOOK = """```{{note}}
On this page the cells have been run for you, so you need not run anything. To change the settings
and to do the exercises, [install erdlab](../docs/install.md) and run the notebook. The code that
tests each statement marked "Holds" is left out here.

Download <a href="../_static/erdlab-course/{name}.ipynb" download>this notebook</a>, or
<a href="../_static/erdlab-course.zip" download>all lessons with their diagrams</a>.
For teachers, there are <a href="../slides/{name}.html">slides</a>.
```"""
NEEDS_SETTING = (
    "Changing a setting needs the running notebook, as this page keeps the first values."
)
NEEDS_CONTROL = "A question that uses a control which this page lacks needs the running notebook."
NEEDS_KERNEL = "Running code of your own needs the notebook."
NEEDS_PANEL = "This panel, with its buttons, appears only in the running notebook."


def note(text: str) -> str:
    return f'<div class="book-note">{text}</div>'


def address_of(static: Path) -> str:
    return f"../_static/lessons/{static.name}"


def execute(path: Path, static: Path) -> NotebookNode:
    notebook = nbformat.read(path, 4)
    preparation = (
        f"import sys; sys.path.insert(0, {str(ROOT)!r})\n"
        f"from tools.book.frames import capture; capture({str(static)!r}, {address_of(static)!r})"
    )
    notebook.cells.insert(0, new_code_cell(preparation))
    run_in_scratch_folder(notebook)
    del notebook.cells[0]
    return notebook


def html_output(text: str) -> NotebookNode:
    return new_output("display_data", {"text/html": text})


def for_the_book(output: NotebookNode, picture: Path) -> list[NotebookNode]:
    """Put a figure into a file of its own, and leave out what only a kernel can show."""
    data = output.get("data", {})
    if WIDGET in data:
        return []
    if is_a_panels_still(data):
        return [html_output(note(NEEDS_PANEL))]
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


def without_claims(code: str) -> str:
    """Return code without its ``claim(...)`` statements, or the blocks that hold only those."""

    def is_claim(node: ast.stmt) -> bool:
        if isinstance(node, ast.If | ast.For):
            return all(map(is_claim, node.body + node.orelse))
        return isinstance(node, ast.Expr) and ast.unparse(node).startswith("claim(")

    lines: list[str | None] = list(code.splitlines())

    def remove_from(block: list[ast.stmt]) -> None:
        for node in block:
            if is_claim(node):
                lines[node.lineno - 1 : node.end_lineno] = [None] * (
                    node.end_lineno - node.lineno + 1
                )
                continue
            for inner in (getattr(node, "body", []), getattr(node, "orelse", [])):
                remove_from(inner)
                if inner and all(map(is_claim, inner)):  # a branch must keep a body
                    lines[inner[0].lineno - 1] = " " * inner[0].col_offset + "..."

    remove_from(ast.parse(code).body)
    kept = "\n".join(line for line in lines if line is not None)
    return re.sub(r"\n{4,}", "\n\n\n", kept).strip()


def for_the_reader(text: str, lacks_controls: bool) -> str:
    """Mark the right and wrong answers of a quiz, and say what this page cannot do."""
    text = re.sub(
        r"(?s)<details>(<summary>(?:(?!</summary>).)*</summary>\s*<b>(Right|Wrong)\.)",
        lambda found: f'<details class="{found[2].lower()}">{found[1]}',
        text,
    )
    if text.startswith("<details"):  # answers ask for nothing
        return text
    needs = {
        NEEDS_CONTROL: lacks_controls and "**Things to try**" in text,
        NEEDS_SETTING: re.search(r"`[A-Z_]+ = ", text),
        NEEDS_KERNEL: re.search(r"in\s+a\s+new\s+cell", text),
    }
    notes = " ".join(words for words, is_needed in needs.items() if is_needed)
    return f"{text}\n\n{note(notes)}" if notes else text


def solution_cell(name: str) -> NotebookNode:
    answer = f"```python\n{solution(name).message}```"
    advice = note("In the notebook, this cell checks your answer. Here, compare it with ours.")
    return new_markdown_cell(
        f"{advice}\n\n<details><summary>Solution</summary>\n\n{answer}\n\n</details>"
    )


def write_lesson(notebook: NotebookNode, static: Path, path: Path) -> None:
    static.mkdir(parents=True, exist_ok=True)
    cells = []
    lacks_controls = False  # of the last explorer or panel, until its questions have been asked
    for number, cell in enumerate(notebook.cells):
        cells.append(cell)
        cell.metadata = {}
        if cell.cell_type != "code":
            cell.source = for_the_reader(cell.source, lacks_controls)
            lacks_controls &= "**Things to try**" not in cell.source
            continue
        outputs, cell.outputs = cell.outputs, []
        if exercise := re.search(r"^check\((\w+)\)", cell.source, re.MULTILINE):
            cells.append(solution_cell(exercise[1]))
            continue
        for place, output in enumerate(outputs):
            cell.outputs += for_the_book(output, static / f"{number}_{place}.png")
        lacks_controls |= "book-note" in str(cell.outputs)
        cell.source = without_claims(cell.source)
        if not cell.source:
            cell.source = "pass"  # MyST-NB drops an empty cell, with its outputs
            cell.metadata["tags"] = ["remove-input"]
    imports = next(cell for cell in cells if cell.cell_type == "code")
    imports.metadata["tags"] = ["hide-input"]
    cells.insert(cells.index(imports), new_markdown_cell(IN_THE_BOOK.format(name=path.stem)))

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
