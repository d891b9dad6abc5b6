"""The tables and the figure of ``BrainSwitch``, and the README's headline."""

import warnings

import mne
import pandas as pd

from erdlab import DataWarning, explore, simulate
from erdlab.datasets import load_physionet, stored_results
from erdlab.detection import BrainSwitch, OnsetDetector
from erdlab.evaluation import score_onsets
from erdlab.stats import mean_interval

from ..pages import DOCS, shown, side_by_side, with_interval, write_table
from ._switch_tables import SETTINGS
from .cohort import WITH_PURE_REST
from .headline import NEW, ORIGIN, all_scores, answered, mean_columns, spelled_out

GROUPS = ["OpenBCI, 4 not in the tuning", "OpenBCI, 6 in the design", "PhysioNet, 15 in the design"]
N_SIMULATED = 12
EQUAL = "Switch, equal inputs"
IN_README = {"MSM": "MSM", EQUAL: "Ours, with the MSM's inputs", "Switch": "Ours"}


def grouped(name: str) -> pd.DataFrame:
    table = stored_results(name)
    number = (~table.subject.isin(NEW)).astype(int) + (table.origin == "PhysioNet")
    return table.assign(people=number.map(dict(enumerate(GROUPS)))).iloc[
        number.argsort(kind="stable")
    ]


def scores_table(scores: pd.DataFrame, *by: str) -> pd.DataFrame:
    sham = mean_columns(scores, {"sham_rate": "Sham cues"}, *by)
    return side_by_side(answered(scores, *by, false="idle_per_minute"), sham)


def at_settings(level: str) -> pd.DataFrame:
    scores = grouped("cohort_switch").query("level == @level")
    return pd.concat(scores.query(f"wait == {wait} and asked == {rate}") for wait, rate in SETTINGS)


def leads() -> pd.DataFrame:
    """Return the switch's lead over OnsetDetector, with each kind of level."""
    by = ["wait", "asked", "people"]
    headings = {"training": "Lead with levels from training", "test": "Lead at equal rates"}
    columns = []
    for level, heading in headings.items():
        hits = at_settings(level).pivot_table("hit_rate", [*by, "subject"], "detector", sort=False)
        lead = hits.eval("lead = Switch - Onset").reset_index()
        means = mean_interval(lead, dv="lead", by=by)
        columns.append(with_interval(means, heading))
    keys = {
        "People": means.people,
        "Wait in s": shown(means.wait, 0),
        "False triggers allowed a minute": shown(means.asked, 0),
    }
    return side_by_side(keys, *columns)


def with_equal_inputs() -> pd.DataFrame:
    scores = pd.concat([at_settings("training"), grouped("cohort_switch_equal_inputs")])
    return scores.sort_values("people", key=lambda names: names.map(GROUPS.index), kind="stable")


def equal_leads() -> pd.DataFrame:
    """Return the switch's lead over the MSM, with its usual inputs and with the MSM's."""
    by = ["wait", "people"]
    hits = with_equal_inputs().pivot_table("hit_rate", [*by, "subject"], "detector", sort=False)
    leads = hits.sub(hits.MSM, axis=0).reset_index().sort_values("wait", kind="stable")
    columns = []
    for name, heading in {"Switch": "Lead", EQUAL: "Lead with equal inputs"}.items():
        means = mean_interval(leads, dv=name, by=by)
        columns.append(with_interval(means, heading))
    return side_by_side({"People": means.people, "Wait in s": shown(means.wait, 0)}, *columns)


def headline() -> pd.DataFrame:
    def row(people: str, detector: str, scores: pd.DataFrame) -> list[str]:
        own = scores[scores.detector == detector].groupby("wait")[["hit_rate", "blind_hit_rate"]]
        return [people, IN_README[detector], *(f"{share:.0%}" for share in own.mean().stack())]

    everyone = with_equal_inputs()
    four = everyone[everyone.subject.isin(NEW)]
    rows = [row("All 25", name, everyone) for name in IN_README]
    rows += [row("The four", name, four) for name in IN_README]
    rows += [row(name, "Switch", own) for name, own in four.groupby("subject")]
    settings = [f"Within {wait} s, {rate} false a minute" for wait, rate in SETTINGS]
    return pd.DataFrame(
        rows, columns=["People", "Detector", settings[0], "Blind", settings[1], "Blind"]
    )


def every_detector() -> pd.DataFrame:
    switches = with_equal_inputs().query("wait == 2 and detector.str.startswith('Switch')")
    scores = pd.concat([all_scores(), switches.sort_values("detector", ascending=False)])
    four = scores[scores.subject.isin(NEW)]
    both = pd.concat([four.assign(people="The four"), scores.assign(people="All 25")])
    return scores_table(both, "people", "detector")


def draw_waiting() -> None:
    scores = stored_results("cohort_switch").query("level == 'training' and detector != 'Onset'")
    four = scores[scores.subject.isin(NEW)]
    groups = {"All 25 people": scores, "Four not used in the final tuning": four}
    picture = explore.waiting(groups, origin=f"{ORIGIN}; one false trigger a minute")
    (DOCS / "figures" / "waiting.png").write_bytes(picture.image.value)


def part_of(rest: mne.io.BaseRaw, start: float, stop: float) -> mne.io.BaseRaw:
    piece = rest.copy().crop(start, stop)
    return piece.set_annotations(mne.Annotations([0], [stop - start], ["rest"]))


def in_rest(trials: list[mne.io.BaseRaw], known: mne.io.BaseRaw, new: mne.io.BaseRaw) -> pd.Series:
    """Return each detector's triggers a minute in the ``new`` rest, when asked for three."""
    detectors = {
        "Onset": OnsetDetector().fit(trials),
        "Switch, calibrated without rest": BrainSwitch().fit(trials),
        "Switch, calibrated with rest": BrainSwitch().fit([*trials, known]),
    }
    runs = [trials[0], new]  # score_onsets needs some cues, whose score is not used
    outputs = {name: list(map(detector.predict, runs)) for name, detector in detectors.items()}
    return score_onsets(runs, outputs).set_index("detector").rest_per_minute


def rest() -> pd.DataFrame:
    simulated, real = [], []
    for seed in range(N_SIMULATED):
        trials = simulate.motor_imagery(seed=seed, n_runs=3, rest_jitter=3, sfreq=125)
        (idle,) = simulate.motor_imagery(seed=seed, n_runs=1, n_trials=0, rest=721, sfreq=125)
        simulated.append(in_rest(trials, part_of(idle, 0, 120), part_of(idle, 120, 720)))
    for subject in WITH_PURE_REST:
        *trials, idle = load_physionet(subject, (4, 8, 12, 1))
        halves = part_of(idle, 0, 30), part_of(idle, 30, 60)
        real.append((in_rest(trials, *halves) + in_rest(trials, *halves[::-1])) / 2)
    table = {}
    for kind, rates in {"Simulated": pd.DataFrame(simulated), "Real": pd.DataFrame(real)}.items():
        table[f"{kind}, mean"] = shown(rates.mean(), 1)
        table[f"{kind}, worst person"] = shown(rates.max(), 1)
    return pd.DataFrame({"Detector": real[0].index} | table)


def stored_tables() -> None:
    write_table("../README.md", "headline", headline())
    write_table("results/ours.md", "switch-equal", equal_leads())
    write_table("results.md", "detectors", every_detector())
    four_seconds = with_equal_inputs().query("wait == 4")
    write_table("results/ours.md", "switch-4s", scores_table(four_seconds, "people", "detector"))
    write_table("results/ours.md", "switch-leads", leads())
    patient = grouped("cohort_switch").query("wait == 6.5 and asked == 1 and detector == 'Switch'")
    write_table("results/ours.md", "switch-rebound", scores_table(patient, "people"))
    parts = grouped("cohort_switch_parts").query("detector != 'Switch'")
    parts = parts.assign(version=spelled_out(parts.detector))
    write_table("results/ours.md", "switch-parts", scores_table(parts, "people", "version"))
    controls = grouped("cohort_switch_controls")
    ends = controls.query("detector == 'Switch, ends'")
    write_table("results/ours.md", "switch-controls", scores_table(ends, "people", "detector"))
    headings = {
        "hit_rate": "Usual electrodes",
        "occipital_hit_rate": "Occipital or parietal only",
        "frontal_hit_rate": "Frontal only",
    }
    regions = mean_columns(controls, headings, "people", "detector")
    write_table(
        "results/ours.md", "switch-regions", regions.reset_index(names=["People", "Detector"])
    )


def main() -> None:
    draw_waiting()
    stored_tables()
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        write_table("results/ours.md", "switch-rest", rest())
