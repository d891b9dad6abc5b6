"""Build a static site of the executed lessons, the docs and the API, which needs no network to build or to read."""

import html
import inspect
import os
import re
import shutil
import tempfile
from importlib import import_module
from pathlib import Path

import nbformat
from joblib import Parallel, delayed
from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from mdit_py_plugins.anchors import anchors_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin
from nbclient import NotebookClient
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

import erdlab

ROOT = Path(__file__).parents[1]
MENU = {
    "erdlab": "index",
    "Lessons": "notebooks/00_start_here",
    "Glossary": "notebooks/glossary",
    "Results": "docs/results",
    "Teaching": "docs/teaching",
    "API": "api",
}
STYLE = """
body { font: 17px/1.55 system-ui, sans-serif; max-width: 920px; margin: 0 auto 4em; padding: 0 1em; color: #222; }
nav { padding: 1em 0; border-bottom: 1px solid #ccc; } nav a { margin-right: 1.2em; } a { color: #0072B2; }
img { max-width: 100%; } pre { font-size: 14px; white-space: pre-wrap; padding: .6em; margin: .5em 0; }
.highlight, pre:has(code) { background: #f6f6f6; } .note { color: #666; font-size: 14px; }
table { border-collapse: collapse; font-size: 15px; display: block; overflow-x: auto; margin: 1em 0; border: 0; }
td, th { border: 0; border-bottom: 1px solid #ddd; padding: .25em .7em; text-align: left; }
"""
MARKDOWN = (
    MarkdownIt("commonmark")
    .enable("table")
    .use(anchors_plugin, max_level=3)
    .use(
        dollarmath_plugin,
        double_inline=True,
        renderer=lambda text, options: convert(
            text, display="block" if options["display_mode"] else "inline"
        ),
    )
)


def write_page(site: Path, name: str, body: str) -> None:
    path, up = site / f"{name}.html", "../" * name.count("/")
    body = re.sub(r'href="(?!https?:)([^"#]+)\.(?:md|ipynb)(#[^"]*)?"', r'href="\1.html\2"', body)
    menu = "".join(f'<a href="{up}{target}.html">{label}</a>' for label, target in MENU.items())
    title = re.search(r"<h1[^>]*>(.*?)</h1>", body)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(
        f'<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        f'<title>{title[1] if title else name}</title><link rel="stylesheet" href="{up}style.css">'
        f"<nav>{menu}</nav>{body}",
        "utf-8",
    )


def render_output(output: nbformat.NotebookNode) -> str:
    data = output.get("data", {})
    is_widget = "application/vnd.jupyter.widget-view+json" in data
    if "image/png" in data:
        note = (
            '<p class="note">A still picture of an explorer. Run the notebook to move its controls.</p>'
            * is_widget
        )
        return f'<img alt="A figure of this lesson" src="data:image/png;base64,{data["image/png"]}">{note}'
    if is_widget:
        return ""
    return (
        data.get("text/html")
        or f"<pre>{html.escape(data.get('text/plain') or output.get('text', ''))}</pre>"
    )


def render_lesson(path: Path) -> str:
    notebook, parts = nbformat.read(path, 4), []
    with tempfile.TemporaryDirectory() as scratch:
        NotebookClient(notebook, timeout=600, extra_arguments=["--log-level=ERROR"]).execute(
            cwd=scratch
        )
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            parts.append(MARKDOWN.render(cell.source))
        else:
            parts += [
                highlight(cell.source, PythonLexer(), HtmlFormatter()),
                *map(render_output, cell.outputs),
            ]
    return "\n".join(parts)


def describe(name: str, thing: object, level: int = 3) -> str:
    if not callable(thing):
        return f"<h{level}>{name}</h{level}><pre>{html.escape(repr(thing))}</pre>"
    is_error = isinstance(thing, type) and issubclass(thing, Exception)
    text = "" if is_error else f"{name}{inspect.signature(thing)}\n\n"
    # A class is described by its own docstring and those of erdlab's classes that it builds on.
    owners = [
        each for each in getattr(thing, "__mro__", [thing]) if each.__module__.startswith("erdlab")
    ]
    text += "\n\n".join(inspect.cleandoc(each.__doc__) for each in owners if each.__doc__)
    members = inspect.getmembers(thing, inspect.isroutine) if isinstance(thing, type) else []
    methods = [
        describe(key, value, 4)
        for key, value in members
        if not key.startswith("_") and (getattr(value, "__module__", "") or "").startswith("erdlab")
    ]
    return (
        f'<h{level} id="{name}">{name}</h{level}><pre>{html.escape(text)}</pre>{"".join(methods)}'
    )


def render_api() -> str:
    modules = [erdlab, *(import_module(f"erdlab.{name}") for name in erdlab._MODULES)]
    parts = [
        "<h1>API reference</h1>",
        " · ".join(f'<a href="#{each.__name__}">{each.__name__}</a>' for each in modules),
    ]
    for module in modules:
        parts.append(
            f'<h2 id="{module.__name__}">{module.__name__}</h2><p>{html.escape(module.__doc__ or "")}</p>'
        )
        parts += [describe(name, getattr(module, name)) for name in module.__all__]
    return "\n".join(parts)


def build(site: Path, lessons: list[Path]) -> None:
    shutil.copytree(ROOT / "docs" / "figures", site / "docs" / "figures", dirs_exist_ok=True)
    for name in ("LICENSE", "CITATION.cff"):
        shutil.copy(ROOT / name, site)
    (site / "style.css").write_text(HtmlFormatter().get_style_defs(".highlight") + STYLE)
    for page in (
        path
        for pattern in ("*.md", "docs/*.md", "data/*.md", "notebooks/*.md")
        for path in ROOT.glob(pattern)
    ):
        name = page.relative_to(ROOT).with_suffix("").as_posix()
        write_page(
            site, "index" if name == "README" else name, MARKDOWN.render(page.read_text("utf-8"))
        )
    write_page(site, "api", render_api())
    for path, body in zip(
        lessons, Parallel(2, prefer="threads")(map(delayed(render_lesson), lessons)), strict=True
    ):
        write_page(site, f"notebooks/{path.stem}", body)


if __name__ == "__main__":
    os.environ["ERDLAB_OFFLINE"] = "1"
    build(ROOT / "site", sorted((ROOT / "notebooks").glob("*.ipynb")))
    print("Open site/index.html")
