"""Liu et al.: the Graz subjects S2003 and O3."""

from collections.abc import Callable
from itertools import product
from typing import Any

import pandas as pd
from joblib import Parallel, delayed
from scipy import stats
from sklearn.model_selection import RepeatedStratifiedKFold

from erdlab import plots
from erdlab.datasets import load_graz, published_table
from erdlab.sequential import (
    BTSPRT,
    CalibratedStopping,
    FixedTimeClassifier,
    SequentialBayes,
    compare_classifiers,
    default_classifiers,
    summarize_decisions,
)
from erdlab.sequential.classifier import first_crossing
from erdlab.stats import paired_tests

from ..pages import DOCS, with_interval, write_table


def accuracy_and_time(summary: pd.DataFrame) -> dict[str, object]:
    """Return the columns that every table of ``summarize_decisions`` shows."""
    return {
        "Accuracy (%)": with_interval(100 * summary[["accuracy", "low", "high"]], 1, "accuracy"),
        "Chance (%)": (100 * summary.chance).round(1),
        "Time (s) ± SE": [f"{row.time:.2f} ± {row.time_se:.2f}" for row in summary.itertuples()],
    }


def cross_validated(scale: str, start: float, shrinkage: float | None) -> str:
    train, _ = load_graz()
    folds = RepeatedStratifiedKFold(n_splits=5, n_repeats=2, random_state=0).split(
        train.events, train.metadata.label
    )
    model = {"it": BTSPRT(scale=scale, start=start, shrinkage=shrinkage)}
    row = summarize_decisions(
        pd.concat(compare_classifiers(train[a], train[b], model) for a, b in folds)
    ).iloc[0]
    return f"{row.accuracy:.1%} at {row.time:.1f} s"


def wavelets(subject: str) -> pd.DataFrame:
    train, _ = load_graz(subject)
    paper = published_table("liu2017_table1_o3" if subject == "O3" else "liu2017_table1")
    ours = BTSPRT(protocol="paper").fit(train).wavelets_.drop(columns="t")
    return ours.merge(paper, on=["channel", "rhythm"], suffixes=("", " in the paper"))


def published(subject: str) -> dict[str, str]:
    """Return each rule's figures in the paper's Tables 2 and 3."""
    table2 = published_table("liu2017_table2").set_index("method")
    percents = table2["accuracy_percent_o3" if subject == "O3" else "accuracy_percent"]
    table3 = published_table("liu2017_table3")
    rows = table3[table3.subject == subject].itertuples()
    with_time = {row.classifier: f"{row.accuracy:.1%} at {row.time} s" for row in rows}
    return {method: f"{percent}%" for method, percent in percents.items()} | with_time


def scores(subject: str, rules: dict[str, Any]) -> pd.DataFrame:
    ours = summarize_decisions(compare_classifiers(*load_graz(subject), rules))
    return pd.DataFrame(
        {
            "Rule": ours.classifier,
            **accuracy_and_time(ours),
            "Bits": ours.information.round(3),
            "Bits a second": ours.steepness.round(3),
            "Paper": ours.classifier.map(published(subject)).fillna(""),
        }
    )


def recipe(subject: str) -> pd.DataFrame:
    rules = {"BTSPRT": BTSPRT(protocol="paper"), "SB": SequentialBayes(protocol="paper")}
    return scores(subject, rules)


def lead(subject: str) -> pd.DataFrame:
    """Compare the two rules of the paper's recipe trial by trial."""
    rules = {"BTSPRT": BTSPRT(protocol="paper"), "SB": SequentialBayes(protocol="paper")}
    decisions = compare_classifiers(*load_graz(subject), rules)
    decisions["accuracy"] = 100.0 * (decisions.label == decisions.truth)
    table3 = published_table("liu2017_table3").set_index(["subject", "classifier"])
    paper = table3.loc[subject, "SB"] - table3.loc[subject, "BTSPRT"]
    accuracy = paired_tests(decisions, dv="accuracy", factor="classifier", subject="trial")
    time = paired_tests(decisions, dv="time", factor="classifier", subject="trial")
    return pd.DataFrame(
        {
            "Accuracy, SB − BTSPRT (points)": with_interval(accuracy, 1, "estimate"),
            "Paper (points)": round(100 * paper.accuracy, 1),
            "Time, SB − BTSPRT (s)": with_interval(time, 2, "estimate"),
            "Paper (s)": round(paper.time, 2),
        }
    )


def every_rule(subject: str) -> pd.DataFrame:
    return scores(subject, default_classifiers() | {"Calibrated": CalibratedStopping()})


def variants(subject: str) -> pd.DataFrame:
    """Go from the paper's recipe to our default, and vary what the paper leaves open."""
    rules = {
        "The paper's recipe": BTSPRT(protocol="paper"),
        "The recipe, with evidence from 1 s on": BTSPRT(protocol="paper", start=1.0),
        "The recipe, with evidence from −1 s on": BTSPRT(protocol="paper", start=-1.0),
        "The recipe, with evidence from the trial's start": BTSPRT(protocol="paper", start=-3.0),
        "Stopping time by cross-validation": BTSPRT(scale="power", shrinkage=0),
        "Cross-validation and shrinkage": BTSPRT(scale="power"),
        "Cross-validation, shrinkage and log power (our default)": BTSPRT(),
    }
    return scores(subject, rules)[["Rule", "Accuracy (%)", "Time (s) ± SE"]]


def balance(subject: str) -> pd.DataFrame:
    """Time each class under the balanced bounds, and under equal ones as far apart."""
    train, test = load_graz(subject)
    is_left = (test.metadata.label == "left").to_numpy()
    rows = []
    for protocol in ("paper", "modified"):
        model = BTSPRT(protocol=protocol).fit(train)
        paths = model.evidence(test)[:, : len(model.upper_)]
        half = (model.upper_[0] - model.lower_[0]) / 2
        pairs = {"balanced": (model.upper_[0], model.lower_[0]), "equal": (half, -half)}
        for name, (upper, lower) in pairs.items():
            outcomes = first_crossing(paths, upper, lower)
            times = model.times_[outcomes.step]
            left, right = times[is_left], times[~is_left]
            low, high = stats.ttest_ind(left, right, equal_var=False).confidence_interval()
            gap = left.mean() - right.mean()
            rows.append(
                {
                    "Protocol": protocol,
                    "Bounds": f"{name}: {upper:.0f} and {lower:.0f}",
                    "Left (s)": f"{left.mean():.2f}",
                    "Right (s)": f"{right.mean():.2f}",
                    "Left − right (s)": f"{gap:.2f} ({low:.2f} to {high:.2f})",
                    "Forced": f"{outcomes.forced.mean():.0%}",
                }
            )
    return pd.DataFrame(rows)


def before_the_mark(subject: str) -> pd.DataFrame:
    """Classify the second that ends at the cue mark, which should say nothing of the class."""
    return scores(subject, {"LDA at 0 s": FixedTimeClassifier(stop_time=0.0)}).iloc[:, :3]


def for_both(measure: Callable[[str], pd.DataFrame]) -> pd.DataFrame:
    tables = {subject: measure(subject) for subject in ("S2003", "O3")}
    return pd.concat(tables, names=["Subject"]).reset_index(level="Subject")


def main() -> None:
    write_table("results.md", "liu-table1", for_both(wavelets))
    write_table("results.md", "liu-recipe", for_both(recipe))
    write_table("results.md", "liu-lead", for_both(lead))
    write_table("results.md", "liu-variants", for_both(variants))
    write_table("results.md", "liu-table3", for_both(every_rule))
    write_table("results.md", "liu-balance", for_both(balance))
    write_table("results.md", "liu-marks", for_both(before_the_mark))

    settings = list(product((0.0, 1.0), (0, None, 1)))
    scales = ("power", "amplitude", "log")
    choice = pd.DataFrame(
        [[start, "default" if each is None else each] for start, each in settings],
        columns=["start", "shrinkage"],
    )
    for scale in scales:
        choice[scale] = Parallel(2)(delayed(cross_validated)(scale, *each) for each in settings)
    write_table("results.md", "liu-choice", choice)

    train, test = load_graz()
    rules = {
        "BTSPRT": BTSPRT(protocol="paper"),
        "SB": SequentialBayes(protocol="paper"),
        "Modified BTSPRT": BTSPRT(),
    }
    curves = {name: rule.fit(train).speed_accuracy(test) for name, rule in rules.items()}
    table3 = published_table("liu2017_table3").query("subject == 'S2003'")
    figure = plots.speed_accuracy(curves, published=table3, origin=test)
    figure.savefig(DOCS / "figures" / "graz.png")
