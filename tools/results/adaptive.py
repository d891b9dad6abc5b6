"""How AdaptiveSwitchingDetector takes long imagery, and faults in the signal."""

import warnings

import mne
import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from erdlab import DataWarning, simulate
from erdlab.datasets import load_physionet
from erdlab.detection import AdaptiveSwitchingDetector as Adaptive
from erdlab.recordings import find_trials

from ..pages import shown, write_table


def on_while_held(seed: int, baseline: float | None) -> np.ndarray:
    person = simulate.Person.draw(seed, ability=0.9)
    training, held = (
        simulate.motor_imagery(seed=seed, person=person, sfreq=125, **each)
        for each in ({"n_runs": 3}, {"n_runs": 1, "rest": 20, "duration": 20})
    )
    on = Adaptive(baseline_seconds=baseline).fit(training).predict(held[0])
    cues = find_trials(held[0]).cue.to_numpy()[~np.isnan(simulate.true_onsets(held[0]))]
    return np.mean(
        [
            on[round(125 * (cue - 5)) : round(125 * (cue + 20))].reshape(5, -1).mean(axis=1)
            for cue in cues
        ],
        axis=0,
    )


def after_faults(runs: list[mne.io.BaseRaw]) -> dict[str, list[float]]:
    detector = Adaptive().fit(runs[:2])
    start = 30 * 160
    rows = {}
    for fault in ("1 mV pop at C3", "2 s of NaN", "Gain doubled"):
        data = runs[2].get_data()
        if fault == "Gain doubled":
            data[:, start:] *= 2
        elif "NaN" in fault:
            data[:, start - 320 : start] = np.nan
        else:
            data[runs[2].ch_names.index("C3"), start:] += 1e-3 * np.exp(
                -np.arange(data.shape[1] - start) / 48
            )
        same = (detector.stream().push(data) > 0.5) == detector.predict(runs[2])
        rows[fault] = [
            same[start + 160 * a : start + 160 * b].mean() for a, b in ((0, 5), (5, 15), (15, 60))
        ]
    return rows


def main() -> None:
    warnings.simplefilter("ignore", DataWarning)
    people = {subject: load_physionet(subject) for subject in range(1, 6)}
    held = {
        name: np.mean(
            Parallel(2)(delayed(on_while_held)(seed, baseline) for seed in range(10)), axis=0
        )
        for name, baseline in (("Default", 5.0), ("No moving baseline", None))
    }
    spans = ["5 s before", "0-5 s", "5-10 s", "10-15 s", "15-20 s"]
    write_table(
        "results/ours.md",
        "adaptive-held",
        pd.DataFrame(held, spans).T.apply(shown).reset_index(names="Detector"),
    )
    faults = pd.concat(
        pd.DataFrame(after_faults(runs), ["0-5 s", "5-15 s", "15-60 s"]).T
        for runs in people.values()
    )
    write_table(
        "results/ours.md",
        "adaptive-faults",
        faults.groupby(level=0, sort=False).mean().apply(shown).reset_index(names="Fault"),
    )
