"""A Sphinx extension: equations that need no script, and names that link to their API pages."""

from docutils import nodes
from latex2mathml.converter import convert
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

from .api import full_name


def visit_inline_math(writer: HTML5Translator, node: nodes.math) -> None:
    writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def visit_math_block(writer: HTML5Translator, node: nodes.math_block) -> None:
    for equation in node.astext().strip().split("\n\n"):
        writer.body.append(f'<div class="equation">{convert(equation, display="block")}</div>')
    raise nodes.SkipNode


def link_names(app: Sphinx, page: nodes.document) -> None:
    """Turn `code` that is a public name into a link to its page."""
    for literal in list(page.findall(nodes.literal)):
        target = full_name(literal.astext())
        is_taken = isinstance(literal.parent, nodes.reference | addnodes.pending_xref | nodes.title)
        if target and not is_taken:
            link = addnodes.pending_xref(
                refdomain="py",
                reftype="obj",
                reftarget=target,
                refdoc=app.env.docname,
                refwarn=True,
            )
            literal.replace_self(link)
            link += literal


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_html_math_renderer("mathml", (visit_inline_math, None), (visit_math_block, None))
    app.connect("doctree-read", link_names)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
