"""Sphinx's settings."""

import os
from pathlib import Path

project = html_title = "erdlab"
author = "the erdlab developers"
html_show_copyright = html_copy_source = False
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "numpydoc",
    "sphinx_copybutton",
    "tools.book.extension",
]
exclude_patterns = ["_static"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
myst_update_mathjax = False
nb_execution_mode = "off"  # lessons.py has run them
nb_merge_streams = True
highlight_language = "python"
smartquotes = False  # a quoted value in a docstring must be fit to copy

autodoc_typehints = "none"  # the docstrings give the types, with units and shapes
numpydoc_show_class_members = False
python_maximum_signature_line_length = 80
toc_object_entries_show_parents = "hide"

html_theme = "sphinx_book_theme"
html_math_renderer = "mathml"
html_static_path = [str(Path(__file__).parents[2] / "build" / "book" / "_static")]
html_css_files = ["book.css", "math.css"]
html_js_files = [(f"{name}.js", {"defer": "defer"}) for name in ("explorer", "enlarge", "search")]
copybutton_selector = "div.highlight:not(.cell_output *) pre"
copybutton_exclude = ".gp, .go"  # the prompts and the results of an example
html_theme_options: dict[str, object] = {
    "home_page_in_toc": True,
    "use_download_button": False,  # it would offer the book's rewritten copy; lessons.py links ours
    "max_navbar_depth": 2,
    "navbar_persistent": [],  # the sidebar has the search
}

# GitHub's workflows set this to OWNER/NAME. Until then there is nothing to launch.
if repository := os.environ.get("GITHUB_REPOSITORY"):
    html_theme_options |= {
        "repository_url": f"https://github.com/{repository}",
        "repository_branch": "main",
        "use_repository_button": True,
        "launch_buttons": {
            "binderhub_url": "https://mybinder.org",
            "notebook_interface": "jupyterlab",
        },
    }
