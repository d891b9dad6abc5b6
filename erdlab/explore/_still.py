"""What a saved notebook shows in place of a widget that has lost its kernel."""

from typing import Any

import ipywidgets as widgets
from IPython.display import display

_NEEDS_A_KERNEL = "This panel needs a running notebook."
# While the widget works, hide the still. While it does not, hide JupyterLab's error about it.
_STYLE = """<style>
body:has(.erdlab-live-{id}) .erdlab-still-{id},
.jp-OutputArea-child:has(.erdlab-still-{id}):has(+ * .erdlab-live-{id}),
.jp-OutputArea-child:has(.erdlab-still-{id}) + :not(:has(.erdlab-live-{id})) {{display: none}}
</style>"""


class _WithStill(widgets.VBox):
    """A box that is saved with a second output, which needs no kernel."""

    def _still(self) -> dict[str, Any]:
        advice = "Run this cell and the cells above it."
        return {"text/html": f"<i>{_NEEDS_A_KERNEL} {advice}</i>", "text/plain": _NEEDS_A_KERNEL}

    def _ipython_display_(self) -> None:
        self.add_class(f"erdlab-live-{self.model_id}")
        still = self._still()
        box = f'<div class="erdlab-still-{self.model_id}">{still["text/html"]}</div>'
        display(still | {"text/html": _STYLE.format(id=self.model_id) + box}, raw=True)
        display(super()._repr_mimebundle_() | {"text/plain": ""}, raw=True)
