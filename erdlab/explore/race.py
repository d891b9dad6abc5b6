"""Several methods on the same planes, each with a slider for its own setting."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ..plots.detection import draw_curves
from ..plots.style import BLACK, LABELS, colour_of, legend_above, new_figure
from .frame import Explorer, slider

_SETTINGS = {"stop_time": "stop (s)", "time_cost": "time cost", "max_false_per_minute": "asked rate", "allowed": "rate"}


def setting_text(value: float) -> str:
    """Show enough digits to tell neighbouring thresholds apart, also next to 1."""
    return f"1-{1 - value:.0e}" if 0.999 < value < 1 else f"{value:.3g}"


def race(
    curves: Mapping[str, pd.DataFrame],
    pairs: Sequence[tuple[str, str]],
    *,
    origin: object,
    start: Mapping[str, float] | None = None,
) -> Explorer:
    """Draw each table, whose first column is a method's setting, in one panel for each pair of columns (x, y)."""
    figure, axes = new_figure(origin, 1, len(pairs), height=3.6)
    together = pd.concat(curves, names=["detector"]).reset_index("detector")
    for ax, pair in zip(axes, pairs, strict=True):
        draw_curves(ax, together, *pair)
    legend_above(axes[0], 5)
    shown = list(dict.fromkeys(name for pair in pairs for name in pair))[:3]
    labels = {x: ax.get_xlabel() for ax, (x, _) in zip(axes, pairs, strict=True)} | {y: LABELS[y] for _, y in pairs}

    def draw(**settings: float) -> str:
        words = []
        for index, (name, curve) in enumerate(curves.items()):
            point = curve.iloc[np.abs(curve.iloc[:, 0] - settings[name]).argmin()]
            for ax, (x, y) in zip(axes, pairs, strict=True):
                ax.plot(point[x], point[y], "o", color=colour_of(name, index), markersize=9, markeredgecolor=BLACK)
            words.append(
                f"{name}: {', '.join('none' if np.isnan(point[each]) else f'{point[each]:.2f}' for each in shown)}."
            )
        return f"{'; '.join(labels[each] for each in shown)}. {' '.join(words)}"

    sliders = {}
    for name, curve in curves.items():
        setting, values = curve.columns[0], np.sort(curve.iloc[:, 0])
        first = (start or {}).get(name, values[len(values) // 2])
        sliders[name] = slider(
            f"{name} {_SETTINGS.get(setting, setting)}", values[:: 1 + len(values) // 80], first, setting_text
        )
    return Explorer(figure, draw, **sliders)
