"""What the switch's scores do not show: OpenBCI's sham cues, and another lab's recordings."""

import os
import warnings
from pathlib import Path

import mne
import numpy as np
import pandas as pd

from erdlab import DataWarning, read_recording
from erdlab.cohort import openbci_people, run_cohort
from erdlab.datasets import openbci, stored_results
from erdlab.detection import BrainSwitch
from erdlab.evaluation import run_controls
from erdlab.preprocessing import large_laplacian
from erdlab.recordings import make_epochs
from erdlab.recordings.trials import Runs
from erdlab.stats import mean_interval

from ..pages import STORED, shown, side_by_side, stacked, with_interval, write_table
from ._switch_tables import SETTINGS
from .headline import answered

CROSS_SECONDS = 3.0  # before every cue
# Each response's band in hertz, and its seconds after the cue.
RESPONSES = {
    "Early drop": ((8, 13), (0.3, 1.2)),
    "Lasting drop": ((8, 13), (2.0, 4.0)),
    "Rebound": ((16, 28), (4.8, 6.0)),
}
ELECTRODES = ["C3", "C4", "P3", "P4"]


def at_the_cross(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Start every trial at its cross, which asks for nothing, and end it as the screen clears."""
    notes = raw.annotations
    is_cue = np.isin(notes.description, ["right", "sham"])
    onsets = notes.onset - CROSS_SECONDS * is_cue
    durations = notes.duration + CROSS_SECONDS * is_cue
    names = np.where(is_cue, "right", notes.description.tolist())
    return raw.copy().set_annotations(mne.Annotations(onsets, durations, names))


def cross(runs: Runs) -> pd.DataFrame:
    """Fit the switch to the cross. Its 2 s for an answer are over before any arrow appears."""
    switch = {"Switch, at the cross": BrainSwitch(prior_trials=0)}
    table = run_controls(list(map(at_the_cross, runs)), switch, regions=[])
    return table[
        ["detector", "hit_rate", "blind_hit_rate", "false_per_minute", "n_cues", "p_value"]
    ]


def power(runs: Runs) -> pd.DataFrame:
    """Return the power in task trials against that in sham trials, in decibels."""
    epochs = large_laplacian(make_epochs(runs, 0, 6, tasks=["right", "sham"]))
    is_task = (epochs.metadata.label == "right").to_numpy()
    tables = []
    for name, (band, (start, stop)) in RESPONSES.items():
        window = {"tmin": start, "tmax": stop, "picks": ELECTRODES, "verbose": "error"}
        spectrum = epochs.compute_psd("welch", *band, **window)
        decibels = 10 * np.log10(spectrum.get_data().mean(axis=2))
        change = decibels[is_task].mean(axis=0) - decibels[~is_task].mean(axis=0)
        tables.append(pd.DataFrame({"response": name, "channel": spectrum.ch_names, "db": change}))
    return pd.concat(tables, ignore_index=True)


def softcap(folder: Path) -> pd.DataFrame:
    """Hold out each day. A run's folder is named like 2022-01-05--16-14-05_P1."""
    paths = sorted(folder.glob("*/raw.fif"))
    tables = []
    for person in sorted({path.parent.name.rpartition("_")[2] for path in paths}):
        own = [path for path in paths if path.parent.name.endswith(f"_{person}")]
        runs = list(map(read_recording, own))
        days = [path.parent.name[:10] for path in own]
        for wait, rate in SETTINGS:
            options = {"max_false_per_minute": rate, "window": wait, "regions": []}
            table = run_controls(runs, BrainSwitch(wait=wait), groups=days, **options)
            tables.append(table.assign(subject=person, wait=wait, asked=rate))
    columns = ["subject", "wait", "asked", "hit_rate", "hit_low", "hit_high", "blind_hit_rate"]
    return pd.concat(tables)[
        [*columns, "idle_per_minute", "sham_evoked_share", "n_cues", "p_value"]
    ]


TABLES = {"openbci_cross": cross, "openbci_power": power}


def compute(name: str, subjects: tuple[int, ...] = openbci.SUBJECTS) -> pd.DataFrame:
    result = run_cohort(TABLES[name], openbci_people(subjects), progress=False)
    if len(result.failures):
        raise RuntimeError(result.failures.to_string())
    return result.table.round(4)


def stored_tables() -> None:
    people = stored_results("cohort_switch_controls").query("origin == 'OpenBCI'")
    people = people.query("detector == 'Switch'")
    shares = people.rename(columns=lambda name: name.removeprefix("sham_evoked_"))
    evoked = with_interval(shares, "Evoked share", value="share")
    rates = {"Cues answered": shown(people.hit_rate), "Sham cues": shown(people.sham_rate)}
    write_table(
        "results/controls.md", "shams", side_by_side({"Person": people.subject}, rates, evoked)
    )
    write_table(
        "results/controls.md", "shams-cross", answered(stored_results("openbci_cross"), "detector")
    )

    changes = stored_results("openbci_power").pivot_table(
        "db", ["subject", "response"], "channel", sort=False
    )
    changes = changes.assign(**{"C3 − C4": changes.C3 - changes.C4}).reset_index()
    means = {name: mean_interval(changes, dv=name, by="response") for name in ("C3", "C3 − C4")}
    others = changes.groupby("response", sort=False)[["P3", "P4"]].mean()
    table = side_by_side(
        {"Response": means["C3"].response},
        *(with_interval(mean, f"{name} in dB") for name, mean in means.items()),
        {f"{name} in dB": shown(others[name]) for name in others},
    )
    write_table("results/controls.md", "shams-power", table)

    tables = {}
    for (wait, rate), own in stored_results("softcap_switch").groupby(["wait", "asked"]):
        hits = own.rename(columns={"hit_low": "low", "hit_high": "high"})
        tables[f"Within {wait} s, at {rate} a minute"] = side_by_side(
            {"Person": own.subject},
            with_interval(hits, "Cues answered", value="hit_rate"),
            {"False triggers a minute": shown(own.idle_per_minute, 1)},
            {"Blind": shown(own.blind_hit_rate)},
        )
    write_table("results/ours.md", "softcap", stacked(tables, "Setting"))


def main() -> None:
    warnings.simplefilter("ignore", DataWarning)
    for name in TABLES:
        compute(name).to_csv(STORED / f"{name}.csv", index=False)
    folder = Path(os.environ.get("ERDLAB_DATA", ""), "softcap")
    if folder.is_dir():  # erdlab cannot download these
        softcap(folder).round(4).to_csv(STORED / "softcap_switch.csv", index=False)
    stored_tables()
