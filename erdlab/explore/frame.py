"""Controls, a picture and a caption, redrawn quickly."""

import html
from collections.abc import Callable, Iterable, Mapping
from io import BytesIO
from pathlib import Path
from typing import Any

import anywidget
import ipywidgets as widgets
import numpy as np
import traitlets
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ..errors import InputError
from ..plots.picture import alternative_text, image_bundle
from ._still import _WithStill


def _look() -> dict[str, Any]:
    return {
        "style": {"description_width": "160px"},
        "layout": widgets.Layout(width="420px", max_width="100%"),
    }


def slider(
    label: str, values: Iterable[Any], start: Any, shown: Callable[[Any], str] = "{:g}".format
) -> widgets.Widget:
    """Return a slider over ``values``, set to the one nearest to ``start``."""
    values = np.asarray(list(values)).tolist()
    nearest = min(values, key=lambda value: abs(value - start))
    options = [(shown(value), value) for value in values]
    return widgets.SelectionSlider(options=options, value=nearest, description=label, **_look())


def choice(label: str, options: Iterable[str], start: str | None = None) -> widgets.Widget:
    """Return a menu of ``options``, set to ``start`` if that is one, or else to the first."""
    options = list(options)
    value = start if start in options else options[0]
    return widgets.Dropdown(options=options, value=value, description=label, **_look())


def options_of(control: widgets.Widget) -> list[tuple[str, Any]]:
    """Return the label and the value of each option of a slider or a menu."""
    options = control.options.items() if isinstance(control.options, Mapping) else control.options
    return [each if isinstance(each, tuple) else (str(each), each) for each in options]


class _View(anywidget.AnyWidget):
    """ipywidgets' own image has no alternative text."""

    _esm = Path(__file__).with_name("picture.js").read_text("utf-8")
    format = "png"
    value = traitlets.Bytes().tag(sync=True)
    size = traitlets.List(traitlets.Int()).tag(sync=True)
    alt = traitlets.Unicode().tag(sync=True)
    text = traitlets.Unicode().tag(sync=True)
    # The controls, if each has a list of options; and the options that `value` was drawn for.
    control_ids = traitlets.List(traitlets.Unicode()).tag(sync=True)
    at = traitlets.List(traitlets.Int(allow_none=True)).tag(sync=True)
    # It rises with every answer, so that the browser hears of one that leaves the picture alike.
    n_drawn = traitlets.Int().tag(sync=True)


class Explorer(_WithStill):
    """A figure that follows its controls.

    Only what ``draw`` adds is painted, over a stored background, and then removed; so the axes
    stay still and nothing piles up.

    Parameters
    ----------
    figure : matplotlib.figure.Figure
        The figure, with everything drawn that does not change.
    draw : callable
        A plain function. It takes the controls' values by name, adds what does change to the
        axes, and returns a caption. If it raises ``InputError``, the message is the caption.
    **controls : ipywidgets.Widget
        The controls, each with a ``value``, under the names of the arguments of ``draw``.

    Attributes
    ----------
    controls : dict of str to ipywidgets.Widget
        The controls by name.
    image : ipywidgets.Widget
        The picture: its ``value`` is the PNG, ``text`` the caption, and ``alt`` its alternative
        text. It fades, under a notice, while the kernel has not yet drawn what the controls ask.

    Examples
    --------
    >>> import ipywidgets as widgets
    >>> from erdlab import explore, plots
    >>> figure = plots.lines([0, 1], {"signal": [0, 1]}, origin="Made up")
    >>> def draw(height):
    ...     figure.axes[0].axhline(height, color="red")
    ...     return f"The line is at {height:g}."
    >>> height = widgets.SelectionSlider(options=[0.25, 0.5, 0.75], description="Height")
    >>> explorer = explore.Explorer(figure, draw, height=height)
    >>> explorer.render(height=0.75)[1]
    'The line is at 0.75.'
    """

    def __init__(
        self, figure: Figure, draw: Callable[..., str], /, **controls: widgets.Widget
    ) -> None:
        self.figure = figure
        self.draw = draw
        self.controls = controls
        self._canvas = FigureCanvasAgg(figure)
        self._canvas.draw()
        figure.set_layout_engine("none")
        for ax in figure.axes:
            ax.set_autoscale_on(False)
        self._background = self._canvas.copy_from_bbox(figure.bbox)
        self._fixed = set(self._artists())
        self.image = _View(size=self._canvas.get_width_height(), alt=alternative_text(figure))
        self.image.layout.max_width = "100%"
        self.image.add_class("erdlab-picture")
        has_options = widgets.SelectionSlider | widgets.Dropdown
        if all(isinstance(control, has_options) for control in controls.values()):
            self.image.control_ids = [control.model_id for control in controls.values()]
            self.image.on_msg(self._draw_ahead)
        panel = widgets.Box(list(controls.values()), layout=widgets.Layout(flex_flow="row wrap"))
        super().__init__([panel, self.image])
        self.add_class("erdlab-explorer")
        self._refresh()
        for control in controls.values():
            control.observe(self._refresh, "value")

    def render(self, **values: Any) -> tuple[bytes, str]:
        """Draw the picture for some values, without moving the controls.

        Parameters
        ----------
        **values
            Values by the controls' names. Controls that are not named stay as they are.

        Returns
        -------
        png : bytes
            The picture, as a PNG file.
        caption : str
            The words under it.
        """
        current = {name: control.value for name, control in self.controls.items()}
        self._canvas.restore_region(self._background)
        try:
            caption = self.draw(**(current | values))
        except InputError as error:
            caption = str(error)
        finally:
            self._paint_and_remove_additions()
        picture = Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB")
        png = BytesIO()
        picture.save(png, "png", compress_level=1)
        return png.getvalue(), caption

    @property
    def caption(self) -> widgets.HTML:
        """The caption as it reads now."""
        return widgets.HTML(html.escape(self.image.text))

    def _artists(self) -> list[Artist]:
        return [artist for ax in self.figure.axes for artist in ax.get_children()]

    def _paint_and_remove_additions(self) -> None:
        added = [artist for artist in self._artists() if artist not in self._fixed]
        for artist in sorted(added, key=lambda artist: artist.get_zorder()):
            self.figure.draw_artist(artist)
            artist.remove()
        for ax in self.figure.axes:
            ax.containers.clear()

    def _refresh(self, _change: object = None) -> None:
        with self.image.hold_sync():
            self.image.value, self.image.text = self.render()
            self.image.n_drawn += 1
            if self.image.control_ids:
                self.image.at = [control.index for control in self.controls.values()]

    def _draw_ahead(self, _view: object, request: dict[str, Any], _buffers: object) -> None:
        """Send the browser a picture that it expects to need soon."""
        values = {}
        for (name, control), place in zip(self.controls.items(), request["at"], strict=True):
            _, values[name] = options_of(control)[place]
        png, text = self.render(**values)
        self.image.send({"at": request["at"], "text": text}, [png])

    def _still(self) -> dict[str, Any]:
        return image_bundle(self.image.value, f"{self.image.alt} {self.image.text}")
