"""The tables and figures of docs/results.md that come from the stored cohort."""

import numpy as np
import pandas as pd

from erdlab import plots
from erdlab.datasets import published_table, stored_results
from erdlab.evaluation import keep_erd_trials
from erdlab.stats import mean_interval, mixed_contrasts, paired_tests
from erdlab.stats.controls import _against_blind

from ..pages import DOCS, with_interval, write_table

PAPER = published_table("lisi2018_table1").set_index("detector")
NAMES = {
    "tpr": "TPR",
    "fpr": "FPR",
    "gmean": "G-mean",
    "latency": "Hindsight latency (s)",
    "time_to_on": "Time until on (s)",
    "first_activation": "First activation (s)",
    "missed": "Miss rate",
    "false_per_minute": "False activations a minute",
}
ORIGIN = "Real EEG: 15 PhysioNet and 10 OpenBCI people"
# These had no part in any design, nor in the pooled weights.
NEW = ["OpenBCI-08", "OpenBCI-09", "OpenBCI-10", "OpenBCI-12"]
IN_DESIGN = [f"S{n:03d}" for n in range(1, 11)] + [f"OpenBCI-{n:02d}" for n in range(2, 6)]


def summary(
    results: pd.DataFrame, *measures: str, by: tuple[str, ...] = ("detector",)
) -> pd.DataFrame:
    """Give each measure its interval over people, and then its blind level if it has one."""
    table = (
        results[list(by)]
        .drop_duplicates()
        .rename(columns=str.capitalize)
        .rename(columns={"Origin": "Data"})
    )
    for dv in measures:
        digits = 1 if dv == "false_per_minute" else 2
        means = mean_interval(results, dv=dv, by=by, subject="subject")
        blind = (
            [f"; blind {each:.{digits}f}" for each in means.chance]
            if "chance" in means
            else [""] * len(means)
        )
        table[NAMES.get(dv, dv.capitalize())] = list(
            map(str.__add__, with_interval(means, digits), blind)
        )
    return table


def all_scores() -> pd.DataFrame:
    ours = stored_results("cohort_onset_detector").query("detector.str.startswith('Onset')")
    return pd.concat([stored_results("cohort_onsets"), ours]).sort_values(
        "origin", ascending=False, kind="stable"
    )


def new_people() -> None:
    scores = all_scores().query("subject in @NEW").eval("lead = hit_rate - sham_rate")
    means = scores.groupby("detector", sort=False).mean(numeric_only=True).reset_index()
    judged = _against_blind(scores)
    table = {
        "Detector": means.detector,
        "Cues answered": with_interval(mean_interval(scores, dv="hit_rate", by="detector")),
        "Blind": means.blind_hit_rate.map("{:.2f}".format),
        "Sham cues": means.sham_rate.map("{:.2f}".format),
        "Lead over sham cues": with_interval(mean_interval(scores, dv="lead", by="detector")),
        "False a minute": means.false_per_minute.round(1),
        "People above chance": [len(judged[name].able) for name in means.detector],
    }
    write_table("results.md", "onsets-new", pd.DataFrame(table))


def onset_detector() -> None:
    scores = all_scores().query(
        "detector in ['Adaptive', 'pyRiemann', 'Onset', 'Onset, pretrained']"
    )
    kinds = ["new", "only in the pooled weights", "used in the design"]
    kind = np.select([scores.subject.isin(NEW), scores.subject.isin(IN_DESIGN)], [0, 2], 1)
    rows = []
    for (number, origin), part in scores.groupby([kind, "origin"]):
        means = part.groupby("detector", sort=False).mean(numeric_only=True)
        hits = part.pivot(index="subject", columns="detector", values="hit_rate")
        lead = mean_interval(
            (hits.Onset - hits.Adaptive).rename("lead").reset_index().assign(all=""),
            dv="lead",
            by="all",
        )
        cells = {
            name: f"{row.hit_rate:.2f} / {row.blind_hit_rate:.2f} at {row.false_per_minute:.1f}"
            for name, row in means.iterrows()
        }
        people = f"{origin}, {len(hits)} {kinds[number]}"
        rows.append({"People": people, **cells, "Onset − Adaptive": with_interval(lead)[0]})
    write_table("results.md", "onset-groups", pd.DataFrame(rows))

    def by_data(table: pd.DataFrame, by: str) -> pd.DataFrame:
        long = summary(table, "hit_rate", by=("origin", by))
        wide = {
            origin: part.set_index(by.capitalize()).Hit_rate
            for origin, part in long.groupby("Data", sort=False)
        }
        return pd.DataFrame(wide).reset_index()

    write_table(
        "results.md", "onset-trials", by_data(stored_results("cohort_calibration_trials"), "trials")
    )
    parts = stored_results("cohort_onset_detector").query("detector != 'Onset, pretrained'")
    write_table("results.md", "onset-ablation", by_data(parts, "detector"))


def onsets() -> None:
    scores = all_scores()
    means = scores.groupby(["origin", "detector"], sort=False).mean(numeric_only=True).reset_index()

    def shown(column: str, digits: int = 2) -> pd.Series:
        return means[column].map(f"{{:.{digits}f}}".format).replace("nan", "–")

    by = ["origin", "detector"]
    lead = scores.eval("lead = hit_rate - blind_hit_rate")
    table = {
        "Data": means.origin,
        "Detector": means.detector,
        "Cues answered": with_interval(mean_interval(scores, dv="hit_rate", by=by)),
        "Blind": shown("blind_hit_rate"),
        "Lead over blind": with_interval(mean_interval(lead, dv="lead", by=by)),
        "Sham cues": shown("sham_rate"),
    }
    for region in ("occipital", "frontal"):
        both = shown(f"{region}_hit_rate") + " / " + shown(f"{region}_blind_hit_rate")
        table[f"{region.capitalize()} only / blind"] = both.replace("– / –", "–")
    table |= {
        "False a minute": shown("false_per_minute", 1),
        "In pure rest": shown("rest_per_minute", 1),
        "Latency (s)": shown("latency"),
    }
    write_table("results.md", "onsets", pd.DataFrame(table))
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
    table = summary(everything, "tpr", "fpr", "gmean", by=by)
    paper = PAPER.tpr.astype(str) + ", " + PAPER.fpr.astype(str)
    write_table(
        "results.md",
        "lisi-table1",
        table.assign(**{"Paper's TPR, FPR": table.Detector.map(paper).fillna("")}),
    )
    felt = summary(everything, "latency", "first_activation", "missed", "false_per_minute")
    write_table("results.md", "lisi-felt", felt)
    matched = with_blind("at FPR 0.3").query("detector != 'Adaptive'")
    write_table("results.md", "lisi-matched", summary(matched, "tpr", "time_to_on"))
    write_table("results.md", "lisi-table2", contrasts())
    write_table("results.md", "lisi-quiet", quiet_lead())
    ablation = summary(
        stored_results("cohort_ablation"), "gmean", "false_per_minute", "first_activation"
    )
    write_table("results.md", "adaptive-ablation", ablation)


def quiet_lead() -> pd.DataFrame:
    """Return the MSM's lead in the time to a hit, at three false triggers a minute."""
    waits = stored_results("cohort_onsets").pivot_table("latency", "subject", "detector")
    waits = waits.assign(lead=waits["LR 1.0 s"] - waits["MSM"], Contrast="LR 1.0 s - MSM")
    lead = mean_interval(waits, dv="lead", by="Contrast")
    columns = {"Time from cue to hit (s)": with_interval(lead, 3), "People": lead.n}
    return lead[["Contrast"]].assign(**columns)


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
    return pd.DataFrame(
        {
            "Measure": table.measure.map(NAMES),
            "Contrast": table.contrast,
            "Ours": with_interval(table, 3, "estimate"),
            "Holm p": table.p_holm.map("{:.2g}".format),
            "Converged": table.converged,
            "People": kept.subject.nunique(),
            "Paper": table.estimate_paper,
            "Paper's p": table.p_holm_paper,
        }
    )


def liu() -> None:
    cohort = stored_results("cohort_sequential").eval("blind_accuracy = chance")
    write_table(
        "results.md", "liu-rules", summary(cohort, "accuracy", "time", by=("origin", "classifier"))
    )
    rivals = cohort.query("classifier in ['BTSPRT', 'SB']")
    rows = []
    for dv in ("accuracy", "information", "time"):
        result = paired_tests(rivals, dv=dv, factor="classifier", subject="subject")
        rows.append([dv, *with_interval(result, 3, "estimate"), round(result.p[0], 2)])
    write_table(
        "results.md", "liu-cohort", pd.DataFrame(rows, columns=["Measure", "SB − BTSPRT", "p"])
    )


def meng() -> None:
    table = summary(
        stored_results("cohort_decoders"), "accuracy", "pvc", "abort_rate", by=("origin", "decoder")
    )
    paper = published_table("meng2018_pvc").query("session == 1").set_index("decoder").pvc
    table = table.rename(columns={"Pvc": "PVC", "Abort_rate": "Abort rate"})
    write_table(
        "results.md",
        "meng-decoders",
        table.assign(**{"Paper's PVC, session 1": table.Decoder.map(paper)}),
    )
    curves = stored_results("cohort_electrodes").query(
        "varied == 'selection' and selection == 'sensorimotor'"
    )
    plots.electrode_curves(curves, "origin", origin=f"{ORIGIN}; standard errors").savefig(
        DOCS / "figures" / "electrodes.png"
    )
    shown = summary(
        curves.query("n_channels in [2, 4, 9, 15, 16, 40, 64]"),
        "accuracy",
        by=("origin", "n_channels"),
    )
    wide = shown.pivot(index="N_channels", columns="Data", values="Accuracy").fillna("")
    write_table("results.md", "meng-curve", wide.reset_index(names="Electrodes"))


def main() -> None:
    new_people()
    onsets()
    onset_detector()
    lisi()
    liu()
    meng()
