"""Every control of a detector's score, with the words that figures and reports have for it."""

from typing import NamedTuple

import pandas as pd


class _Control(NamedTuple):
    """One control. One with ``electrodes`` fits the detector again on those alone."""

    # Its few words in a figure or above a column, and its phrase in a Methods paragraph.
    label: str
    method: str
    # Its entry in a report's glossary.
    meaning: str
    # A regular expression for the electrodes, and what a good score on them points to.
    electrodes: str = ""
    suspect: str = ""


# By the column of ``run_controls`` that holds each one's score.
_CONTROLS = {
    "sham_rate": _Control(
        "sham cues",
        "the response to sham cues, which ask for rest",
        "Cues that ask for rest, which should not be answered. They control for seeing the cue "
        "only if they are as visible as the task cues, and so evoke the same wave in the EEG.",
    ),
    "occipital_hit_rate": _Control(
        "occipital only",
        "a new fit on occipital electrodes alone",
        "The detector, fitted anew on electrodes over the visual cortex. A good score there warns "
        "that it may read the sight of the cue. On a cap without them, the parietal row stands in.",
        electrodes=r"(PO|O|I)(z|\d+)",
        suspect="the sight of the cue",
    ),
    "frontal_hit_rate": _Control(
        "frontal only",
        "a new fit on frontal electrodes alone",
        "The detector, fitted anew on electrodes near the eyes. A good score there warns that it "
        "may read the eyes or the face.",
        electrodes=r"(Fp|AF|F)(z|\d+)",
        suspect="the eyes or the face",
    ),
    "no_blinks_hit_rate": _Control(
        "without blinks",
        "a new fit after blinks were regressed out, with weights from the training runs",
        "The detector, fitted anew on EEG from which blinks were regressed out.",
    ),
    "rest_per_minute": _Control(
        "in pure rest",
        "the triggers in pure rest",
        "The triggers a minute in a run without any cue or task.",
    ),
}
_REGIONS = {
    column.removesuffix("_hit_rate"): control
    for column, control in _CONTROLS.items()
    if control.electrodes
}
_PARIETAL_ROW = r"P(z|\d+)"


def _controls_of(scores: pd.DataFrame) -> dict[str, _Control]:
    """Return the controls that a table holds, named after the electrodes that they really had."""
    held = {name: each for name, each in _CONTROLS.items() if scores.filter([name]).count().any()}
    stood_in = scores.get("parietal_stands_in", pd.Series(dtype=float)).astype(float).mean()
    if stood_in > 0 and (occipital := held.get("occipital_hit_rate")):
        row = "parietal" if stood_in == 1 else "occipital or parietal"
        method = f"a new fit on {row} electrodes alone"
        held["occipital_hit_rate"] = occipital._replace(label=f"{row} only", method=method)
    return held
