"""The tables and figures of the results in docs/ that come from the stored cohort."""

import pandas as pd

from erdlab import plots
from erdlab.datasets import published_table, stored_results
from erdlab.evaluation import keep_erd_trials
from erdlab.stats import mean_interval, mixed_contrasts, paired_tests

from ..pages import DOCS, shown, side_by_side, stacked, with_interval, write_table

PAPER = published_table("lisi2018_table1").set_index("detector")
NAMES = {
    "tpr": "TPR",
    "fpr": "FPR",
    "gmean": "G-mean",
    "latency": "Hindsight latency in s",
    "time_to_on": "Time until on in s",
    "first_activation": "First activation in s",
    "missed": "Miss rate",
    "false_per_minute": "False activations a minute",
    "hit_rate": "Cues answered",
    "accuracy": "Accuracy",
    "information": "Bits",
    "time": "Time in s",
    "pvc": "PVC",
    "abort_rate": "Abort rate",
}
KEYS = {"origin": "Data", "classifier": "Rule", "trials": "Calibration trials"}
FALSE_TRIGGERS = "False triggers a minute"
ORIGIN = "Real EEG: 15 PhysioNet and 10 OpenBCI people"
# These had no part in any final tuning, nor in the pooled weights. A prototype was tried on them.
NEW = ["OpenBCI-08", "OpenBCI-09", "OpenBCI-10", "OpenBCI-12"]


def spelled_out(names: pd.Series) -> pd.Series:
    """Turn a stored name such as "– hysteresis" into "Without hysteresis"."""
    return names.str.replace(", – ", " or ").str.replace("– ", "Without ")


def summary(
    results: pd.DataFrame, dv: str, by: tuple[str, ...] = ("detector",), heading: str | None = None
) -> pd.DataFrame:
    """Give a measure its interval over people, and then its blind level if it has one."""
    digits = 1 if dv == "false_per_minute" else 2
    means = mean_interval(results, dv=dv, by=by, subject="subject")
    keys = {KEYS.get(key, key.capitalize()): means[key] for key in by}
    blind = {"Blind": shown(means.chance, digits)} if "chance" in means else {}
    return side_by_side(keys, with_interval(means, heading or NAMES[dv], digits), blind)


def summaries(results: pd.DataFrame, *measures: str) -> pd.DataFrame:
    """Return a row for each measure and detector."""
    tables = {NAMES[dv]: summary(results, dv, heading="Mean") for dv in measures}
    return stacked(tables, "Measure").fillna("–")


def answered(scores: pd.DataFrame, *by: str, false: str = "false_per_minute") -> pd.DataFrame:
    """Return the hit rate, with the false triggers that it costs right beside it."""
    table = summary(scores, "hit_rate", by)
    rates = scores.groupby(list(by), sort=False)[false].mean()
    table.insert(len(by) + 2, FALSE_TRIGGERS, shown(rates, 1))
    return table


def mean_columns(scores: pd.DataFrame, headings: dict[str, str], *by: str) -> pd.DataFrame:
    """Return means over people without their intervals, under the given headings."""
    means = scores.groupby(list(by), sort=False)[list(headings)].mean()
    columns = {
        heading: shown(means[name], 1 if name.endswith("per_minute") else 2)
        for name, heading in headings.items()
    }
    return pd.DataFrame(columns, index=means.index)


def all_scores() -> pd.DataFrame:
    ours = stored_results("cohort_onset_detector").query("detector.str.startswith('Onset')")
    return pd.concat([stored_results("cohort_onsets"), ours]).sort_values(
        "origin", ascending=False, kind="stable"
    )


def onsets() -> None:
    trials = stored_results("cohort_calibration_trials")
    write_table("results/ours.md", "onset-trials", answered(trials, "origin", "trials"))
    headings = {
        "hit_rate": "Usual electrodes",
        "occipital_hit_rate": "Occipital or parietal only",
        "occipital_blind_hit_rate": "The same, blind",
        "frontal_hit_rate": "Frontal only",
        "frontal_blind_hit_rate": "Frontal, blind",
    }
    refitted = all_scores().query("detector != 'Onset, pretrained'")
    regions = mean_columns(refitted, headings, "origin", "detector")
    regions = regions.reset_index(names=["Data", "Detector"])
    write_table("results/controls.md", "onsets-regions", regions)


def onset_figure() -> None:
    points = pd.concat(map(stored_results, ("cohort_onset_curves", "cohort_onset_detector_curves")))
    points = points.query("detector in ['MSM', 'Adaptive', 'pyRiemann', 'Onset']")
    plots.onset_curves(points, origin=ORIGIN).savefig(DOCS / "figures" / "onset_curves.png")


def with_blind(which_trials: str) -> pd.DataFrame:
    means = (
        stored_results("cohort_detection")
        .query("trials == @which_trials")
        .set_index(["subject", "detector"])
    )
    return (
        means.query("outputs == 'real'")
        .join(means.query("outputs == 'blind'").add_prefix("blind_"))
        .reset_index()
    )


def lisi() -> None:
    everything = with_blind("all")
    by = ("origin", "detector")
    for dv in ("tpr", "fpr"):
        table = summary(everything, dv, by)
        table["Paper"] = shown(table.Detector.map(PAPER[dv]))
        write_table("results/lisi.md", f"lisi-{dv}", table)
    write_table("results/lisi.md", "lisi-gmean", summary(everything, "gmean", by))
    felt = summaries(everything, "latency", "first_activation", "missed", "false_per_minute")
    write_table("results/lisi.md", "lisi-felt", felt)
    matched = with_blind("at FPR 0.3").query("detector != 'Adaptive'")
    write_table("results/lisi.md", "lisi-matched", summaries(matched, "tpr", "time_to_on"))
    write_table("results/lisi.md", "lisi-table2", contrasts())
    write_table("results/lisi.md", "lisi-quiet", quiet_lead())


def quiet_lead() -> pd.DataFrame:
    """Return the MSM's lead in the time to a hit, at three false triggers a minute."""
    waits = stored_results("cohort_onsets").pivot_table("latency", "subject", "detector")
    waits = waits.assign(lead=waits["LR 1.0 s"] - waits["MSM"], Contrast="LR 1.0 s − MSM")
    lead = mean_interval(waits, dv="lead", by="Contrast")
    difference = with_interval(lead, "Difference in the time to a hit, in s", 3)
    return side_by_side(lead[["Contrast"]], difference, {"People": lead.n})


def contrasts() -> pd.DataFrame:
    kept = keep_erd_trials(stored_results("cohort_trials")).astype(
        {"detector": pd.CategoricalDtype(PAPER.index)}
    )
    kept["trial"] += 1000 * kept.run
    fits = []
    for dv in ("latency", "fpr", "gmean"):
        fit = mixed_contrasts(
            kept.dropna(subset=dv), dv=dv, factor="detector", subject="subject", trial="trial"
        )
        fits.append(fit.assign(measure=dv))
    table = pd.concat(fits).merge(
        published_table("lisi2018_table2"), on=["measure", "contrast"], suffixes=("", "_paper")
    )
    table = table[table.contrast.str.endswith("MSM")].eval(
        "low = estimate - 1.96 * se \n high = estimate + 1.96 * se"
    )
    if not table.converged.all():
        raise RuntimeError(
            "docs/results/lisi.md says that every mixed model converged, but one did not"
        )
    return side_by_side(
        {"Measure": table.measure.map(NAMES), "Contrast": table.contrast.str.replace("-", "−")},
        with_interval(table, "Our difference", 3, "estimate"),
        {
            "Our p": table.p_holm.map("{:.2g}".format),
            "Paper's difference": table.estimate_paper,
            "Paper's p": table.p_holm_paper,
        },
    )


def liu() -> None:
    cohort = stored_results("cohort_sequential").eval("blind_accuracy = chance")
    by = ("origin", "classifier")
    accuracy = summary(cohort, "accuracy", by).rename(columns={"Blind": "Chance"})
    time = summary(cohort, "time", by).drop(columns=["Data", "Rule"])
    write_table("results/liu.md", "liu-rules", side_by_side(accuracy, time))
    rivals = cohort.query("classifier in ['BTSPRT', 'SB']")
    tests = {}
    for dv in ("accuracy", "information", "time"):
        result = paired_tests(rivals, dv=dv, factor="classifier", subject="subject")
        difference = with_interval(result, "SB − BTSPRT", 3, "estimate")
        tests[NAMES[dv]] = difference.assign(p=shown(result.p))
    write_table("results/liu.md", "liu-cohort", stacked(tests, "Measure"))


def meng() -> None:
    replayed = stored_results("cohort_decoders")
    by = ("origin", "decoder")
    write_table("results/meng.md", "meng-decoders", summary(replayed, "accuracy", by))
    paper = published_table("meng2018_pvc").query("session == 1").set_index("decoder").pvc
    pvc = summary(replayed, "pvc", by)
    aborts = summary(replayed, "abort_rate", by).drop(columns=["Data", "Decoder"])
    printed = {"Paper's PVC, session 1": shown(pvc.Decoder.map(paper), 3)}
    write_table("results/meng.md", "meng-cursor", side_by_side(pvc, printed, aborts))
    sizes = sensorimotor_curves().query("n_channels in [2, 4, 9, 15, 16, 40, 64]")
    columns = [
        summary(part, "accuracy", ("n_channels",), f"Accuracy on {origin}").set_index("N_channels")
        for origin, part in sizes.groupby("origin", sort=False)
    ]
    wide = pd.concat(columns, axis=1).sort_index().fillna("–")
    write_table("results/meng.md", "meng-curve", wide.reset_index(names="Electrodes"))


def sensorimotor_curves() -> pd.DataFrame:
    curves = stored_results("cohort_electrodes")
    return curves.query("varied == 'selection' and selection == 'sensorimotor'")


def electrode_figure() -> None:
    origin = f"{ORIGIN}; standard errors"
    figure = plots.electrode_curves(sensorimotor_curves(), "origin", origin=origin)
    figure.savefig(DOCS / "figures" / "electrodes.png")


def stored_tables() -> None:
    onsets()
    lisi()
    liu()
    meng()


def main() -> None:
    stored_tables()
    onset_figure()
    electrode_figure()
