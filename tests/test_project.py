import ast
import re
import tomllib
from pathlib import Path

import jupytext
import nbformat
import pytest
import yaml
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
LESSONS = sorted({path.stem for pattern in ("*.ipynb", "text/*.py") for path in (ROOT / "notebooks").glob(pattern)})
LAYERS = [
    {"errors", "fitting", "fingerprint", "folds"}, {"storage", "estimators"}, {"recordings"}, {"simulate"}, {"datasets"}, {"preprocessing"}, {"online", "triggers"},
    {"detection", "sequential", "mrcp", "electrodes", "stats"}, {"studies", "people", "live"}, {"cohort"},
    {"plots"}, {"report"}, {"explore", "exercises", "lesson"}, {"classroom"}, {"cli"},
]  # fmt: skip


def test_conda_environment_agrees_with_pyproject():
    listed = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert listed == [
        f"python{PROJECT['requires-python']}",
        *PROJECT["dependencies"],
        "pip",
        {"pip": ["--editable .[test]"]},
    ]


def test_every_requirement_has_a_pin_that_satisfies_it():
    pins = dict(re.findall(r"^(\S+)==(\S+)$", (ROOT / "constraints.txt").read_text(), re.MULTILINE))
    for lines in (PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()):
        for requirement in map(Requirement, lines):
            assert pins[requirement.name] in requirement.specifier


@pytest.mark.parametrize("lesson", LESSONS)
def test_notebook_matches_its_script_and_has_no_outputs(lesson):
    notebook = nbformat.read(ROOT / "notebooks" / f"{lesson}.ipynb", 4)
    script = jupytext.read(ROOT / "notebooks" / "text" / f"{lesson}.py")
    cells = [[(cell.cell_type, cell.source) for cell in each.cells] for each in (notebook, script)]
    assert cells[0] == cells[1], "run `make notebooks`"
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells), (
        "run `make notebooks`"
    )


@pytest.mark.parametrize("number", range(len(LESSONS)))
def test_lesson_has_its_parts_and_links_to_its_neighbours(number):
    text = (ROOT / "notebooks" / "text" / f"{LESSONS[number]}.py").read_text(encoding="utf-8")
    for part in (
        "**You will**",
        "**You need**",
        "**Time:**",
        "explore.",
        "**Things to try**",
        "## Limits",
        "## Recap",
        "## References",
    ):
        assert part in text
    assert len(re.findall(r"^check\(", text, re.MULTILINE)) >= 2
    footer = text[text.index("## References") :]
    for neighbour in LESSONS[max(number - 1, 0) : number] + LESSONS[number + 1 : number + 2]:
        assert f"({neighbour}.ipynb)" in footer


def test_links_lead_to_files():
    pages = {page: page.parent for pattern in ("*.md", "docs/*.md", "data/*.md") for page in ROOT.glob(pattern)}
    pages |= dict.fromkeys(ROOT.glob("notebooks/text/*.py"), ROOT / "notebooks")
    for page, folder in pages.items():
        for target in re.findall(r"\]\(([\w./-]+\.(?:md|ipynb|png|csv|cff))[#)]", page.read_text(encoding="utf-8")):
            assert (folder / target).exists(), f"{page.name} links to {target}"


def test_imports_point_one_way():
    rank = {name: level for level, layer in enumerate(LAYERS) for name in layer}
    for path in (ROOT / "erdlab").rglob("*.py"):
        parts = path.relative_to(ROOT / "erdlab").with_suffix("").parts
        if parts == ("__init__",):
            continue
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if not isinstance(node, ast.Import | ast.ImportFrom):
                continue
            module = getattr(node, "module", None)
            targets = {name.split(".")[0] for name in ([module] if module else [alias.name for alias in node.names])}
            if getattr(node, "level", 0) == len(parts):
                assert all(rank[name] < rank[parts[0]] for name in targets - {"__version__"}), (
                    f"{path} imports {targets}"
                )
            elif not getattr(node, "level", 0):
                assert "erdlab" not in targets, f"{path} should use a relative import"
                assert rank[parts[0]] >= rank["plots"] or not targets & {"matplotlib", "ipywidgets"}, path


@pytest.mark.real
@pytest.mark.filterwarnings("ignore::erdlab.DataWarning")
@pytest.mark.parametrize(
    ("page", "result"), [("controls.md", "scores.hit_rate"), ("extending.md", "result.table.hit_rate")]
)
def test_the_examples_in_the_docs_run(page, result):
    names = {"__name__": "__main__"}
    for example in re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL):
        exec(example, names)
    assert eval(result, names).between(0.1, 1).all()
