"""A final assignment: simulated people to hand out, and further runs of them to score on."""

import hashlib
import os
import re
import shutil
import tempfile
import warnings
from pathlib import Path
from typing import Any

import joblib
import jupytext
import mne
import nbformat
import numpy as np
import pandas as pd

from .. import simulate
from .._utils.arguments import check_positive
from ..detection import BrainSwitch, MarkovSwitchingDetector
from ..errors import DataWarning, InputError, _explaining
from ..evaluation import check_detector, run_controls
from ..online import Detector
from ._probing import STOPPED, UNREADABLE, code_of, hand_ins, probe, run_cells

_ABILITIES = (0.4, 0.55, 0.7, 0.85)  # one person each
_FALSE_PER_MINUTE = 3
_RULES: dict[str, Any] = {"max_false_per_minute": _FALSE_PER_MINUTE, "same_idle_time": True}
_Runs = list[mne.io.BaseRaw]
_RATES = ["hit_rate", "sham_rate", "blind_hit_rate", "false_per_minute", "rest_per_minute"]
_CONTROLS = ["occipital_hit_rate", "frontal_hit_rate"]


def _derived(seed: str, purpose: str) -> int:
    """Return a seed from which neither the secret nor another purpose's seed can be worked out."""
    return int.from_bytes(hashlib.sha256(f"{purpose}:{seed}".encode()).digest()[:8])


def _label_of(seed: str) -> int:
    """Return four digits that tell a mistyped seed, and are too few to find the right one."""
    return _derived(seed, "label") % 10_000


def _simulate(seed: str, purpose: str) -> list[_Runs]:
    """Return each person's three runs with cues and one of pure rest."""
    people = []
    for number, ability in enumerate(_ABILITIES, start=1):
        person = simulate.Person.draw(_derived(seed, f"person {number}"), ability=ability)
        alike: dict[str, Any] = {"person": person, "sfreq": 128, "bad_channels": []}
        runs = simulate.motor_imagery(
            seed=_derived(seed, f"{purpose} {number}"),
            tasks=["right", "sham"],
            n_runs=3,
            n_trials=24,
            rest=6.0,
            rest_jitter=1.5,
            duration=4.0,
            cue_response=0.7,
            **alike,
        )
        rest_seed = _derived(seed, f"{purpose} {number} at rest")
        runs += simulate.motor_imagery(seed=rest_seed, n_runs=1, n_trials=0, rest=120, **alike)
        for run in runs:
            # The simulator notes the person's seed and the true onsets, which are secret here.
            run.info["description"] = f"Simulated EEG: person {number} of the assignment"
            events = run.annotations
            run.set_annotations(mne.Annotations(events.onset, events.duration, events.description))
        people.append(runs)
    return people


def _save(people: list[_Runs], folder: Path) -> None:
    for number, runs in enumerate(people, start=1):
        own = folder / "recordings" / f"person_{number}"
        own.mkdir(parents=True)
        for index, run in enumerate(runs, start=1):
            run.save(own / f"run_{index}_raw.fif", verbose="error")


def write_assignment(folder: Path, seed: str) -> None:
    """Write the notebook and the recordings that students get, into a new or empty folder."""
    draft = folder / ".unfinished"
    if folder.is_dir() and any(each != draft for each in folder.iterdir()):
        raise InputError(f"{folder} is not empty. Name a new folder, so that nothing is replaced.")
    notebook = jupytext.read(Path(__file__).with_name("assignment.md"))
    kernel = {"display_name": "Python 3 (ipykernel)", "language": "python", "name": "python3"}
    notebook.metadata = {"kernelspec": kernel, "erdlab": {"assignment": _label_of(seed)}}
    with _explaining(OSError, f"{folder} cannot be written", "Choose a writable folder."):
        shutil.rmtree(draft, ignore_errors=True)
        try:
            _save(_simulate(seed, "training"), draft)
            nbformat.write(notebook, draft / "final_assignment.ipynb")
            for finished in list(draft.iterdir()):
                finished.rename(folder / finished.name)
        finally:
            shutil.rmtree(draft, ignore_errors=True)


def _score(detector: Detector, people: list[tuple[_Runs, _Runs]]) -> dict[str, Any]:
    """Check a detector, fit it on each person's training runs, and score it on their test runs."""
    try:
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            check_detector(detector, people[-1][0])
            table = pd.concat(
                run_controls(train, [detector], test=test, **_RULES) for train, test in people
            )
    except Exception as error:  # a student's code may raise anything
        return {"status": "refused", "reason": f"{type(error).__name__}: {error}"}

    # False triggers count in all the idle time, which is where every threshold was set.
    table["false_per_minute"] = table.idle_per_minute
    row = table[_RATES + _CONTROLS].mean().to_dict()
    # Firing at any cue, or at random, raises one of these as much as it raises the hits.
    control = max(row["sham_rate"], row["blind_hit_rate"])
    variance = row["hit_rate"] * (1 - row["hit_rate"]) / table.n_cues.sum()
    variance += control * (1 - control) / table.n_shams.sum()
    score, margin = row["hit_rate"] - control, 1.96 * np.sqrt(variance)
    reason = ""
    # Drift alone can carry an honest detector past the limit, so it is marked down and not refused.
    excess = row["false_per_minute"] / (2 * _FALSE_PER_MINUTE)
    if excess > 1 and score > 0:
        score, margin = score / excess, margin / excess
        reason = f"Its score is divided by {excess:.2f}, for making too many false triggers."
    interval = {"low": score - margin, "high": score + margin}
    return row | interval | {"score": score, "status": "scored", "reason": reason}


def _score_from_file(detector: Detector, path: str) -> dict[str, Any]:
    return _score(detector, joblib.load(path))


def _score_notebook(
    cells: list[str], people: list[tuple[_Runs, _Runs]], seconds: float
) -> dict[str, Any]:
    """Run a notebook as far as its last ``my_detector``, and have its kernel score that."""
    defines = [bool(re.search(r"^my_detector\s*[=:]", cell, re.MULTILINE)) for cell in cells]
    if not any(defines):
        return {"status": "missing", "reason": "No cell has a line `my_detector = ...`."}
    sources = cells[: np.flatnonzero(defines)[-1] + 1]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        # Each notebook gets fresh files, so that none can spoil another's.
        own_folder, path = Path(scratch, "student"), str(Path(scratch, "people.joblib"))
        _save([train for train, _ in people], own_folder)
        joblib.dump(people, path)
        sources.append(probe(__name__, f"_score_from_file(my_detector, {path!r})"))
        run = run_cells(sources, str(own_folder), seconds, seconds)
    if run.why:
        return {"status": run.why, "reason": STOPPED[run.why]}
    for place in (len(sources) - 2, len(sources) - 1):
        if place in run.errors:
            return {"status": "refused", "reason": f"Its cell does not run. {run.errors[place]}"}
    return run.replies.get(len(sources) - 1, {"status": "refused", "reason": "It gave no score."})


def rank_assignments(folder: str | os.PathLike[str], seed: str, seconds: float) -> pd.DataFrame:
    """Return a row for each notebook, and for the MSM and BrainSwitch, the best score first."""
    check_positive(seconds=seconds)
    notebooks = hand_ins(folder)
    readable = [each for each in notebooks.values() if each is not None]
    labels = {each.metadata.get("erdlab", {}).get("assignment") for each in readable} - {None}
    if labels and _label_of(seed) not in labels:
        raise InputError(
            "These notebooks were made with another seed. Give the one that `erdlab assign` got."
        )

    people = list(zip(_simulate(seed, "training"), _simulate(seed, "test"), strict=True))
    rows = {}
    for name, notebook in notebooks.items():
        if notebook is None:
            rows[name] = {"status": "unreadable", "reason": UNREADABLE}
        else:
            rows[name] = _score_notebook(code_of(notebook), people, seconds)
    for name, detector in {"MSM": MarkovSwitchingDetector(), "BrainSwitch": BrainSwitch()}.items():
        rows[name] = _score(detector, people) | {"status": "reference"}

    columns = ["rank", "status", "score", "low", "high", *_RATES, *_CONTROLS, "reason"]
    table = pd.DataFrame(rows.values(), index=pd.Index(rows, name="entry"), columns=columns)
    competing = table.score.where(table.status == "scored").round(9)
    table["rank"] = competing.rank(ascending=False, method="min").astype("Int64")
    order = table.score.where(table.status.isin(["scored", "reference"]))
    return table.loc[order.sort_values(ascending=False, kind="stable").index].reset_index()
