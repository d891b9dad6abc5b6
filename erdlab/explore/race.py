"""Several methods on the same planes, each with a slider for its own setting."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ..plots.detection import draw_curves
from ..plots.style import BLACK, MARKERS, colour_of, legend_above, new_figure
from .frame import Explorer, slider

_SETTINGS = {
    "stop_time": "stop (s)",
    "time_cost": "time cost",
    "max_false_per_minute": "asked rate",
    "allowed": "rate",
}
_PHRASES = {
    "fpr": "FPR {:.2f}",
    "tpr": "TPR {:.2f}",
    "time_to_on": "on after {:.2f} s",
    "false_per_minute": "{:.1f} false a minute",
    "hit_rate": "{:.0%} answered",
    "detection_rate": "{:.0%} detected",
    "onset_latency": "latency {:+.2f} s",
    "accuracy": "{:.0%} correct",
    "time": "{:.2f} s",
}


def setting_text(value: float) -> str:
    """Show enough digits to tell neighbouring thresholds apart, also next to 1."""
    return f"1-{1 - value:.0e}" if 0.999 < value < 1 else f"{value:.3g}"


def race(
    curves: Mapping[str, pd.DataFrame],
    pairs: Sequence[tuple[str, str]],
    *,
    origin: object,
    start: Mapping[str, float] | None = None,
    also: Sequence[str] = (),
) -> Explorer:
    """Draw each table, whose first column is a method's setting, in one panel for each pair of columns (x, y)."""
    shows = "A curve for each method, with a marker where its slider stands."
    figure, axes = new_figure(origin, 1, len(pairs), shows=shows, height=3.6)
    together = pd.concat(curves, names=["detector"]).reset_index("detector")
    for ax, pair in zip(axes, pairs, strict=True):
        draw_curves(ax, together, *pair)
    legend_above(axes[0], 5)
    shown = list(dict.fromkeys(name for pair in pairs for name in (*pair, *also)))

    def draw(**settings: float) -> str:
        words = []
        for index, (name, curve) in enumerate(curves.items()):
            point = curve.iloc[np.abs(curve.iloc[:, 0] - settings[name]).argmin()]
            for ax, (x, y) in zip(axes, pairs, strict=True):
                ax.plot(
                    point[x],
                    point[y],
                    MARKERS[index % len(MARKERS)],
                    color=colour_of(name, index),
                    markersize=9,
                    markeredgecolor=BLACK,
                )
            values = [
                _PHRASES.get(each, each + " {:.2f}").format(point[each])
                for each in shown
                if not np.isnan(point[each])
            ]
            words.append(f"{name}: {', '.join(values)}.")
        return " ".join(words)

    sliders = {}
    for name, curve in curves.items():
        setting, values = curve.columns[0], np.sort(curve.iloc[:, 0])
        first = (start or {}).get(name, values[len(values) // 2])
        sliders[name] = slider(
            f"{name} {_SETTINGS.get(setting, setting)}",
            values[:: 1 + len(values) // 80],
            first,
            setting_text,
        )
    return Explorer(figure, draw, **sliders)
