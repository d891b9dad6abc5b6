"""What is measured of ``BrainSwitch`` on one person; ``cohort`` stores it for everyone."""

import numpy as np
import pandas as pd

from erdlab import evaluation
from erdlab.detection import BrainSwitch, MarkovSwitchingDetector, OnsetDetector
from erdlab.detection.training import SENSORIMOTOR, cued_runs
from erdlab.evaluation.held_out import held_out_decisions, held_out_fits
from erdlab.recordings.trials import Runs

WAITS = (1, 2, 3, 4, 6.5)
RATES = (0.5, 1, 2, 3, 4, 6)
# The wait, and the false triggers a minute, of a quick switch and of a patient one.
SETTINGS = ((2, 3), (4, 1))
MEASURES = ["hit_rate", "blind_hit_rate", "sham_rate", "idle_per_minute", "latency"]


def at_each_rate(runs: Runs, template: OnsetDetector | BrainSwitch) -> tuple[dict, list]:
    """Return the held-out states at each rate asked for, and the score before any level."""
    states = {rate: [] for rate in RATES}
    scores = []
    for _, detector, _, test in held_out_fits(runs, {"": template}):
        output = detector.probability(test)
        with np.errstate(divide="ignore"):
            scores.append(np.maximum(np.log(output / (1 - output)) + detector.level_, -10))
        for rate in RATES:
            states[rate].append(detector.set_params(max_false_per_minute=rate).predict(test))
    return states, scores


def waiting(runs: Runs) -> pd.DataFrame:
    """Score three detectors at every wait and rate, with the levels that a study gives them.

    At the two ``SETTINGS``, ours are also compared at equal rates, read from the test runs.
    """
    runs = cued_runs(runs)
    msm = {"MSM": MarkovSwitchingDetector()}
    states = {"MSM": {rate: held_out_decisions(runs, msm, rate, None)["MSM"] for rate in RATES}}
    scores = {}
    states["Onset"], scores["Onset"] = at_each_rate(runs, OnsetDetector())
    tables = []
    for wait in WAITS:
        states["Switch"], scores["Switch"] = at_each_rate(runs, BrainSwitch(wait=wait))
        for name, by_rate in states.items():
            table = evaluation.score_onsets(runs, by_rate, window=wait)
            tables.append(table.assign(detector=name, wait=wait, asked=RATES, level="training"))
        if rate := dict(SETTINGS).get(wait):
            curves = evaluation.onset_curves(runs, scores, window=wait)
            over_idle_time = curves.assign(false_per_minute=curves.idle_per_minute)
            table = evaluation.at_false_rates(over_idle_time, [rate])
            tables.append(table.assign(wait=wait, asked=rate, level="test"))
    return pd.concat(tables, ignore_index=True)[["detector", "level", "wait", "asked", *MEASURES]]


def equal_inputs(runs: Runs) -> pd.DataFrame:
    """Give the switch only what the MSM has: nine electrodes, and no other people's weights."""
    tables = []
    for wait, rate in SETTINGS:
        switch = {
            "Switch, equal inputs": BrainSwitch(wait=wait, channels=SENSORIMOTOR, prior_trials=0)
        }
        options = {"max_false_per_minute": rate, "window": wait, "regions": []}
        table = evaluation.run_controls(cued_runs(runs), switch, **options)
        tables.append(table.assign(wait=wait, asked=rate))
    return pd.concat(tables, ignore_index=True)[["detector", "wait", "asked", *MEASURES]]


def parts(runs: Runs) -> pd.DataFrame:
    """Take each idea away from the patient switch. Every version gets 4 s to answer."""
    versions = {
        "Switch": BrainSwitch(wait=4),
        "– covariances": BrainSwitch(wait=4, covariances=False),
        "– long average": BrainSwitch(wait=2),
        "– both": BrainSwitch(wait=2, covariances=False),
    }
    options = {"max_false_per_minute": 1, "window": 4, "regions": []}
    return evaluation.run_controls(cued_runs(runs), versions, **options)[["detector", *MEASURES]]


def controls(runs: Runs) -> pd.DataFrame:
    """Score the default switch with every control, on the starts of imagery and on its ends."""
    switches = {"Switch": BrainSwitch(), "Switch, ends": BrainSwitch(tasks=["rest"])}
    tables = [evaluation.run_controls(cued_runs(runs), {name: switches[name]}) for name in switches]
    return pd.concat(tables, ignore_index=True)
