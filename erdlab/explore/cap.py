"""A control in the shape of a head, with a button for each electrode."""

from collections.abc import Sequence

import ipywidgets as widgets
import traitlets

from ..electrodes import LARGE, SMALL
from ..plots.electrodes import flat_positions

_SIZE = 400  # pixels across the box
_SCALE = 150  # pixels from the vertex to the ring through Fpz, T7 and Oz
_HEAD = f"""<style>
.erdlab-cap button {{
    padding: 0; font-size: 9px; line-height: 24px; border-radius: 12px; text-overflow: clip;
}}
.erdlab-cap button.mod-active {{ background: #0072B2; color: white; }}
</style><svg width="{_SIZE}" height="{_SIZE}" viewBox="-200 -200 400 400"
    fill="none" stroke="gray" stroke-width="2">
<circle r="170"/><path d="M -20 -169 L 0 -192 L 20 -169"/></svg>"""


class ElectrodeCap(widgets.VBox):
    """``value`` holds the names of the electrodes that are switched on."""

    value = traitlets.Tuple()

    def __init__(self, channels: Sequence[str]) -> None:
        self.buttons = {}
        positions = flat_positions(channels)
        # Electrodes below the ears lie outside the head, and must still fit the box.
        reach = max(abs(positions).max(), 1)
        positions = positions * min(_SCALE, (_SIZE / 2 - 13) / reach)
        for name, (x, y) in zip(channels, positions, strict=True):
            # All share one grid cell, so margins place them freely.
            margin = f"{_SIZE / 2 - y - 12:.0f}px 0 0 {_SIZE / 2 + x - 13:.0f}px"
            layout = widgets.Layout(grid_area="1 / 1", margin=margin, width="26px", height="24px")
            self.buttons[name] = widgets.ToggleButton(description=name, layout=layout)
            self.buttons[name].observe(self._read_buttons, "value")
        outline = widgets.HTML(_HEAD)
        outline.layout = widgets.Layout(grid_area="1 / 1", margin="0", height=f"{_SIZE}px")
        head = widgets.GridBox([outline, *self.buttons.values()])
        head.layout.overflow = "hidden"
        head.add_class("erdlab-cap")
        montages = {"Two": ("C3", "C4"), "Small": SMALL, "Large": LARGE, "All": channels}
        presets = widgets.Dropdown(description="Start from", options=list(montages), value="Small")
        presets.observe(lambda change: self._use(montages.get(change.new, self.value)), "value")
        self._presets = presets
        layout = widgets.Layout(flex="none", width=f"{_SIZE + 4}px")
        super().__init__([presets, head], layout=layout)
        self._writing = False
        self._use(SMALL)

    def _use(self, montage: Sequence[str]) -> None:
        self.value = tuple(name for name in self.buttons if name in montage)

    def _read_buttons(self, _change: object) -> None:
        if not self._writing:
            self._use([name for name, button in self.buttons.items() if button.value])
            self._presets.value = None  # so that the same montage can be chosen again

    @traitlets.observe("value")
    def _write_buttons(self, _change: object) -> None:
        self._writing = True
        for name, button in self.buttons.items():
            button.value = name in self.value
        self._writing = False
