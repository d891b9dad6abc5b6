"""Controls, a picture and a caption, redrawn quickly."""

import html
from base64 import b64encode
from collections.abc import Callable, Iterable
from io import BytesIO
from typing import Any

import ipywidgets as widgets
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ..errors import InputError


def _look() -> dict[str, Any]:
    return {"style": {"description_width": "160px"}, "layout": widgets.Layout(width="420px", max_width="100%")}


def slider(
    label: str, values: Iterable[Any], start: Any, shown: Callable[[Any], str] = "{:g}".format
) -> widgets.Widget:
    """Return a slider over ``values``, set to the one nearest to ``start``."""
    values = np.asarray(list(values)).tolist()
    nearest = min(values, key=lambda value: abs(value - start))
    return widgets.SelectionSlider(
        options=[(shown(value), value) for value in values], value=nearest, description=label, **_look()
    )


def choice(label: str, options: Iterable[str], start: str | None = None) -> widgets.Widget:
    options = list(options)
    return widgets.Dropdown(
        options=options, value=start if start in options else options[0], description=label, **_look()
    )


class Explorer(widgets.VBox):
    """A figure that follows its controls.

    ``figure`` arrives with everything drawn that does not change. ``draw`` is a plain function: it takes the
    controls' values by name, adds what does change to the axes, and returns a caption. Only those additions are
    painted, over a stored background, and then removed; so the axes stay still and nothing piles up.
    """

    def __init__(self, figure: Figure, draw: Callable[..., str], /, **controls: widgets.Widget) -> None:
        self.figure, self.draw, self.controls = figure, draw, controls
        self._canvas = FigureCanvasAgg(figure)
        self._canvas.draw()
        figure.set_layout_engine("none")
        for ax in figure.axes:
            ax.set_autoscale_on(False)
        self._background = self._canvas.copy_from_bbox(figure.bbox)
        self._fixed = {artist for ax in figure.axes for artist in ax.get_children()}
        self.image = widgets.Image(
            format="png", layout=widgets.Layout(width=f"{figure.bbox.width:.0f}px", max_width="100%")
        )
        self.caption = widgets.HTML()
        panel = widgets.Box(list(controls.values()), layout=widgets.Layout(flex_flow="row wrap"))
        super().__init__([panel, self.image, self.caption])
        self.add_class("erdlab-explorer")
        self._refresh()
        for control in controls.values():
            control.observe(self._refresh, "value")

    def render(self, **values: Any) -> tuple[bytes, str]:
        """Return the PNG and the caption for these values; controls not named stay as they are."""
        self._canvas.restore_region(self._background)
        try:
            caption = self.draw(**({name: control.value for name, control in self.controls.items()} | values))
        except InputError as error:
            caption = str(error)
        finally:
            added = [artist for ax in self.figure.axes for artist in ax.get_children() if artist not in self._fixed]
            for artist in sorted(added, key=lambda artist: artist.get_zorder()):
                self.figure.draw_artist(artist)
                artist.remove()
            for ax in self.figure.axes:
                ax.containers.clear()
        png = BytesIO()
        Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB").save(png, "png", compress_level=1)
        return png.getvalue(), caption

    def _refresh(self, _change: object = None) -> None:
        self.image.value, caption = self.render()
        # A fixed height, so that the page does not jump when a caption wraps.
        self.caption.value = (
            f'<div style="line-height:1.4;min-height:2.8em;max-width:900px">{html.escape(caption)}</div>'
        )

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        # Viewers without widgets show the still picture.
        still = {
            "image/png": b64encode(self.image.value).decode(),
            "text/plain": "An explorer; it needs a running kernel.",
        }
        return super()._repr_mimebundle_(**options) | still
