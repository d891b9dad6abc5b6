"""What can be told of a lesson without running it."""

import ast
import re
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

import jupytext
import nbformat
import pytest

from erdlab.exercises.checking import EXERCISES
from tools import slides

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"
LESSONS = sorted(
    {path.stem for pattern in ("*.ipynb", "text/*.py") for path in NOTEBOOKS.glob(pattern)}
)


def sources(lesson, kind):
    cells = nbformat.read(NOTEBOOKS / f"{lesson}.ipynb", 4).cells
    return [cell.source for cell in cells if cell.cell_type == kind]


@pytest.mark.parametrize("lesson", LESSONS)
def test_notebook_matches_its_script(lesson):
    notebook = nbformat.read(NOTEBOOKS / f"{lesson}.ipynb", 4)
    script = jupytext.read(NOTEBOOKS / "text" / f"{lesson}.py")
    cells = [
        [(cell.cell_type, cell.source, cell.metadata.get("tags")) for cell in each.cells]
        for each in (notebook, script)
    ]
    assert cells[0] == cells[1], "run `make notebooks`"
    assert all(set(cell.metadata) <= {"tags"} for cell in notebook.cells)


@pytest.mark.parametrize("lesson", LESSONS)
def test_a_deck_is_short_has_notes_and_finds_its_figures(lesson):
    text = (slides.SOURCES / f"{lesson}.md").read_text("utf-8")
    parts = slides.parts_of(text)
    assert 8 <= len(parts) <= 14
    for shown, notes in parts:
        assert len(notes.split()) >= 12 and len(shown.split()) <= 90 and shown.count("![") <= 1
    figures = slides.figures_of(nbformat.read(NOTEBOOKS / f"{lesson}.ipynb", 4))
    assert set(re.findall(r"\(figure:([\w-]+)\)", text)) == set(figures)
    assert slides.as_html(text, figures).count("data:image/png") >= len(figures) > 0


@pytest.mark.parametrize("number", range(len(LESSONS)))
def test_lesson_has_its_parts_and_links_to_its_neighbours(number):
    text, code = ("\n\n".join(sources(LESSONS[number], kind)) for kind in ("markdown", "code"))
    for part in (
        "**You will**",
        "**You need**",
        "**Time:**",
        "**Things to try**",
        "## Limits",
        "## Recap",
    ):
        assert part in text
    assert "explore." in code and "claim(" in code
    for call in ast.walk(ast.parse(code)):
        if isinstance(call, ast.Call) and getattr(call.func, "id", None) == "claim":
            assert len(call.args) + len(call.keywords) == 3, "say what was expected, and what found"
    minutes = re.findall(
        r"(?<!part )\b\d+", re.search(r"Time:\*\*(.*?)\.(\s|$)", text, re.DOTALL)[1]
    )
    assert max(map(int, minutes)) <= 75
    assert not re.search(r"\bassert\b|noqa|fmt:", code)
    kinds = Counter(
        EXERCISES[name].kind for name in re.findall(r"^check\((\w+)\)", code, re.MULTILINE)
    )
    assert kinds["exercise"] >= 2 and kinds["challenge"] == (1 <= number <= 10) == (
        "yours_or_ours(" in code
    )
    footer = text[text.index("## References") :]
    for neighbour in LESSONS[max(number - 1, 0) : number] + LESSONS[number + 1 : number + 2]:
        assert f"({neighbour}.ipynb)" in footer


@pytest.mark.parametrize("lesson", LESSONS)
def test_everything_asked_has_a_folded_answer(lesson):
    text = "\n\n".join(sources(lesson, "markdown")) + "\n\n"
    for after in text.split("**Things to try**\n\n")[1:]:
        questions, answers = after.split("\n\n")[:2]
        assert (
            len(re.findall(r"^\d\. ", questions, re.MULTILINE))
            == answers.count("<summary>Answer")
            > 0
        )
    questions = [each.split("\n\n")[1] for each in text.split("**Question ")[1:]]
    assert 3 <= len(questions) <= 5
    for options in questions:
        verdicts = re.findall(r"<b>(Right|Wrong)\.</b>\s+\S", options)
        assert sorted(verdicts) == ["Right"] + ["Wrong"] * (options.count("<summary>") - 1)


@pytest.mark.parametrize("lesson", LESSONS)
def test_settings_stand_in_one_cell_near_the_top_and_are_used(lesson):
    imports, settings, *rest = sources(lesson, "code")
    assert imports.endswith("begin()") and settings.startswith("# Settings")
    code = "\n".join(rest)
    for name in re.findall(r"^(\w+) =", settings, re.MULTILINE):
        assert re.search(rf"\b{name}\b", code) and not re.search(rf"^{name} =", code, re.MULTILINE)
    assert not re.search(r'lesson_data\("\w+", (subject=)?\d', code)


def names_of(node, bound, read):
    """Collect the global names that a cell binds, and those that it reads before binding them."""
    if isinstance(node, ast.Name):
        if isinstance(node.ctx, ast.Store):
            bound.add(node.id)
        elif node.id not in bound:
            read.add(node.id)
        return
    children = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        bound.add(node.name)
    if isinstance(node, ast.arg):
        bound.add(node.arg)
    if isinstance(node, ast.FunctionDef | ast.ClassDef | ast.Lambda):
        bound = set(bound)
    if hasattr(node, "generators"):
        bound, children = set(bound), [*node.generators, *children]
    if (
        isinstance(node, ast.AugAssign)
        and isinstance(node.target, ast.Name)
        and node.target.id not in bound
    ):
        read.add(node.target.id)
    if isinstance(node, ast.Assign):
        children = [node.value, *node.targets]
    for child in children:
        names_of(child, bound, read)


@pytest.mark.parametrize("lesson", LESSONS)
def test_a_name_that_passes_between_cells_means_one_thing(lesson):
    binders, passed = Counter(), set()
    for source in sources(lesson, "code"):
        bound = set()
        names_of(ast.parse(source), bound, passed)
        binders.update(bound)
    assert not [name for name in passed if binders[name] > 1]


def test_every_diagram_is_shown_with_alternative_text_on_its_own_background():
    text = "\n".join(source for lesson in LESSONS for source in sources(lesson, "markdown"))
    shown = {name: alt for alt, name in re.findall(r"!\[([^\]]*)\]\(diagrams/(\w+\.svg)\)", text)}
    assert set(shown) == {path.name for path in (NOTEBOOKS / "diagrams").iterdir()}
    for name, alt in shown.items():
        card = ElementTree.parse(NOTEBOOKS / "diagrams" / name).find("{*}rect")
        assert len(alt) > 60 and card.get("fill") == "white"
