"""A figure that shows itself in Jupyter, with words for those who cannot see it."""

import html
from base64 import b64encode
from io import BytesIO
from typing import Any

from matplotlib.figure import Figure


def alternative_text(figure: Figure) -> str:
    """Return what the figure shows, followed by its panels, its legend and its data's origin."""
    panels = []
    for ax in figure.axes:
        if ax.get_label() != "<colorbar>":
            labels = " against ".join(filter(None, [ax.get_ylabel(), ax.get_xlabel()]))
            panels.append(": ".join(filter(None, [ax.get_title(), labels])))
    entries = []
    for legend in [*figure.legends, *(ax.get_legend() for ax in figure.axes)]:
        if legend is not None:
            entries += [text.get_text() for text in legend.get_texts()]
    parts = {
        "Axes": "; ".join(dict.fromkeys(filter(None, panels))),
        "Legend": ", ".join(entries),
        "Data": figure.get_supxlabel(),
    }
    sentences = [f"{name}: {words}." for name, words in parts.items() if words]
    text = " ".join([getattr(figure, "shows", ""), *sentences])
    return " ".join(text.replace(r"\$", "$").replace("\u200b", "").split())


def image_bundle(png: bytes, alt: str) -> dict[str, str]:
    """Offer a picture as HTML too, because JupyterLab gives a bare PNG no alternative text."""
    data = b64encode(png).decode()
    source = f"data:image/png;base64,{data}"
    tag = f'<img alt="{html.escape(alt)}" src="{source}" style="max-width:100%">'
    return {"text/html": tag, "image/png": data, "text/plain": alt}


class Picture(Figure):
    """Jupyter shows it without pyplot, so nothing piles up in pyplot's list of open figures."""

    shows = ""

    def _repr_png_(self) -> bytes:
        buffer = BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()

    def _ipython_display_(self) -> None:
        from IPython.display import display  # a report needs no IPython

        bundle: dict[str, Any] = image_bundle(self._repr_png_(), alternative_text(self))
        display(bundle, raw=True)
