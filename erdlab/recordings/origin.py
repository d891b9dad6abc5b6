"""Where a recording comes from, kept in ``info["description"]`` so that it follows the data into figures."""

from typing import Any

SIMULATED = "Simulated"


def describe_origin(data: Any) -> str:
    """Name the source of a Raw, an Epochs or a list of them, for a figure's caption."""
    items = data if isinstance(data, list | tuple) else [data]
    origins = [item.info["description"] or "Recording of unstated origin" for item in items]
    is_mix = len({SIMULATED in origin for origin in origins}) > 1
    # First, because a figure cuts a long caption short.
    return "A MIX of real and simulated EEG. " * is_mix + "; ".join(dict.fromkeys(origins))


def is_simulated(data: Any) -> bool:
    """Tell whether erdlab's simulator made any of the data."""
    return SIMULATED in describe_origin(data)
