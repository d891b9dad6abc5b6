"""Liu et al.: the Graz subjects S2003 and O3."""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from matplotlib.figure import Figure
from scipy import stats
from sklearn.model_selection import RepeatedStratifiedKFold, StratifiedKFold

from erdlab import plots
from erdlab.datasets import load_graz, published_table
from erdlab.recordings import describe_origin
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
from erdlab.sequential.measures import performance
from erdlab.stats import paired_tests

from ..pages import DOCS, shown, side_by_side, stacked, with_interval, write_table

ACCURACY = ["Accuracy in %", "95% interval", "Chance in %"]
TIME = ["Time in s", "Standard error of the time"]
SCALES = {"power": "Raw power", "amplitude": "Amplitude", "log": "Log power"}


def accuracy_and_time(summary: pd.DataFrame) -> pd.DataFrame:
    """Return the columns that every table of ``summarize_decisions`` shows."""
    percents = 100 * summary[["accuracy", "low", "high", "chance"]]
    others = {
        "Chance in %": shown(percents.chance, 1),
        "Time in s": shown(summary.time),
        "Standard error of the time": shown(summary.time_se),
    }
    return side_by_side(with_interval(percents, "Accuracy in %", 1, "accuracy"), others)


def cross_validated(scale: str, start: float, shrinkage: float | None) -> pd.Series:
    train, _ = load_graz()
    folds = RepeatedStratifiedKFold(n_splits=5, n_repeats=2, random_state=0).split(
        train.events, train.metadata.label
    )
    model = {"it": BTSPRT(scale=scale, start=start, shrinkage=shrinkage)}
    return summarize_decisions(
        pd.concat(compare_classifiers(train[a], train[b], model) for a, b in folds)
    ).iloc[0]


def wavelets(subject: str) -> pd.DataFrame:
    train, _ = load_graz(subject)
    paper = published_table("liu2017_table1_o3" if subject == "O3" else "liu2017_table1")
    ours = BTSPRT(protocol="paper").fit(train).wavelets_.drop(columns="t")
    both = ours.merge(paper, on=["channel", "rhythm"], suffixes=("", "_paper"))
    headings = {
        "channel": "Electrode",
        "rhythm": "Rhythm",
        "f": "Our frequency in Hz",
        "f_paper": "Paper's frequency in Hz",
        "K": "Our width K",
        "K_paper": "Paper's width K",
    }
    return both[list(headings)].rename(columns=headings)


def published(subject: str, rules: pd.Series) -> dict[str, list[str]]:
    """Return each rule's figures in the paper's Tables 2 and 3."""
    table2 = published_table("liu2017_table2").set_index("method")
    percents = table2["accuracy_percent_o3" if subject == "O3" else "accuracy_percent"]
    table3 = published_table("liu2017_table3").query("subject == @subject").set_index("classifier")
    percents = (100 * table3.accuracy).combine_first(percents)
    return {
        "Paper's accuracy in %": shown(rules.map(percents), 1),
        "Paper's time in s": shown(rules.map(table3.time)),
    }


def scores(subject: str, rules: dict[str, Any]) -> pd.DataFrame:
    ours = summarize_decisions(compare_classifiers(*load_graz(subject), rules))
    return side_by_side(
        {"Rule": ours.classifier},
        accuracy_and_time(ours),
        {"Bits": shown(ours.information, 3), "Bits a second": shown(ours.steepness, 3)},
        published(subject, ours.classifier),
    )


def write_scores(name: str, table: pd.DataFrame) -> None:
    """Write the accuracies of ``scores`` as one table, and the times as another."""
    keys = ["Subject", "Rule"]
    write_table("results/liu.md", name, table[[*keys, *ACCURACY, "Paper's accuracy in %"]])
    times = table[[*keys, *TIME, "Paper's time in s", "Bits", "Bits a second"]]
    write_table("results/liu.md", f"{name}-time", times)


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
    ours, printed = "Our SB − BTSPRT", "Paper's SB − BTSPRT"
    rows = {
        "Accuracy in points": side_by_side(
            with_interval(accuracy, ours, 1, "estimate"),
            {printed: shown([100 * paper.accuracy], 1)},
        ),
        "Time in s": side_by_side(
            with_interval(time, ours, 2, "estimate"), {printed: shown([paper.time])}
        ),
    }
    return stacked(rows, "Measure")


def every_rule(subject: str) -> pd.DataFrame:
    return scores(subject, default_classifiers() | {"Calibrated": CalibratedStopping()})


def variants(subject: str) -> pd.DataFrame:
    """Go from the paper's recipe to our default, and vary what the paper leaves open."""
    rules = {
        "The paper's recipe": BTSPRT(protocol="paper"),
        "Evidence from 1 s on": BTSPRT(protocol="paper", start=1.0),
        "Evidence from −1 s on": BTSPRT(protocol="paper", start=-1.0),
        "Evidence from the trial's start": BTSPRT(protocol="paper", start=-3.0),
        "Stopping time by cross-validation": BTSPRT(scale="power", shrinkage=0),
        "Cross-validation and shrinkage": BTSPRT(scale="power"),
        "Cross-validation, shrinkage and log power": BTSPRT(),
    }
    return scores(subject, rules)[["Rule", "Accuracy in %", "95% interval", *TIME]]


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
                    "Bounds": name,
                    "Left in s": f"{left.mean():.2f}",
                    "Right in s": f"{right.mean():.2f}",
                    "Left − right in s": f"{gap:.2f}",
                    "95% interval": f"{low:.2f} to {high:.2f}",
                    "Upper bound": f"{upper:.0f}",
                    "Lower bound": f"{lower:.0f}",
                    "Forced decisions": f"{outcomes.forced.mean():.0%}",
                }
            )
    return pd.DataFrame(rows)


def before_the_mark(subject: str) -> pd.DataFrame:
    """Classify the second that ends at the cue mark, which should say nothing of the class."""
    return scores(subject, {"LDA at 0 s": FixedTimeClassifier(stop_time=0.0)})[["Rule", *ACCURACY]]


def stability() -> pd.DataFrame:
    """Fit the recipe on S2003 ten times, each without another tenth of the training trials."""
    train, test = load_graz()
    rule = {"BTSPRT": BTSPRT(protocol="paper")}
    tenths = StratifiedKFold(10, shuffle=True, random_state=0).split(
        train.events, train.metadata.label
    )
    fits = pd.concat(
        summarize_decisions(compare_classifiers(train[kept], test, rule)) for kept, _ in tenths
    )
    ranges = fits[["time", "accuracy"]].agg(["min", "median", "max"])
    columns = {"Time in s": shown(ranges.time), "Accuracy in %": shown(100 * ranges.accuracy, 1)}
    return side_by_side({"Of ten fits": ["Lowest", "Median", "Highest"]}, columns)


def for_both(measure: Callable[[str], pd.DataFrame]) -> pd.DataFrame:
    return stacked({subject: measure(subject) for subject in ("S2003", "O3")}, "Subject")


def write_balance() -> None:
    table = for_both(balance)
    bounds = ["Upper bound", "Lower bound", "Forced decisions"]
    write_table("results/liu.md", "liu-balance", table.drop(columns=bounds))
    write_table("results/liu.md", "liu-bounds", table[["Subject", "Protocol", "Bounds", *bounds]])


def write_choice() -> None:
    settings = list(product((0.0, 1.0), (0, None, 1)))
    keys = pd.DataFrame(
        [[start, "default" if each is None else each] for start, each in settings],
        columns=["Start in s", "Shrinkage"],
    )
    accuracies, times = {}, {}
    for scale, name in SCALES.items():
        rows = Parallel(2)(delayed(cross_validated)(scale, *each) for each in settings)
        accuracies[f"{name}, accuracy in %"] = shown([100 * row.accuracy for row in rows], 1)
        times[f"{name}, time in s"] = shown([row.time for row in rows], 1)
    write_table("results/liu.md", "liu-choice", side_by_side(keys, accuracies))
    write_table("results/liu.md", "liu-choice-time", side_by_side(keys, times))


def write_time_courses() -> None:
    """Draw the paper's Figs. 3 and 4 from S2003's test trials, by its own recipe."""
    train, test = load_graz()
    rules = {"SB": SequentialBayes(protocol="paper"), "BTSPRT": BTSPRT(protocol="paper")}
    hands = test.metadata.label.to_numpy()
    measures = {"accuracy": "Accuracy", "information": "Bits", "steepness": "Bits a second"}
    figure = Figure(figsize=(11, 6.4), layout="constrained")
    above, below = figure.subfigures(2)
    course_axes = below.subplots(1, 3)
    peaks = {}
    for ax, (name, rule) in zip(above.subplots(1, 2), rules.items(), strict=True):
        evidence = rule.fit(train).evidence(test)
        for hand, style in (("left", "-"), ("right", "--")):
            own = evidence[hands == hand]
            mean, margin = own.mean(axis=0), 1.96 * stats.sem(own)
            colour = plots.colour_of(hand)
            ax.plot(rule.times_, mean, style, color=colour, label=f"{hand} hand")
            ax.fill_between(rule.times_, mean - margin, mean + margin, color=colour, alpha=0.2)
        unit = "probability − ½" if name == "SB" else "log-likelihood ratio"
        ax.set(title=name, xlabel="Time from the cue (s)", ylabel=f"Evidence for left ({unit})")
        ax.legend()
        # As in Fig. 4, each moment's answer is the sign of the evidence so far.
        n_correct = ((evidence > 0) == (hands == "left")[:, None]).sum(axis=0)
        n_trials = np.full(len(n_correct), len(hands))
        course = performance(n_correct, n_trials, n_trials, rule.times_)
        colour = plots.colour_of(name)
        course_axes[0].fill_between(rule.times_, course.low, course.high, color=colour, alpha=0.15)
        for panel, (measure, label) in zip(course_axes, measures.items(), strict=True):
            panel.plot(rule.times_, course[measure], color=colour, label=name)
            panel.set(xlabel="Time from the cue (s)", ylabel=label)
        best = [course[measure].idxmax() for measure in measures]
        peaks[f"{name}'s highest"] = shown(np.diag(course.loc[best, list(measures)]))
        peaks[f"{name}'s time in s"] = shown(rule.times_[best], 1)
    course_axes[0].axhline(0.5, color="grey", linestyle=":", label="guessing")
    course_axes[0].legend()
    figure.supxlabel(describe_origin(test), x=1, ha="right", fontsize=8)
    figure.savefig(DOCS / "figures" / "graz_courses.png")
    # The paper counts from the start of the trial, 3 s before the cue: 6.4, 7.1 and 4.6 s.
    table = pd.DataFrame({"Measure": measures.values(), **peaks})
    write_table(
        "results/liu.md", "liu-peaks", table.assign(**{"Paper's time in s": [3.4, 4.1, 1.6]})
    )


def main() -> None:
    write_time_courses()
    write_table("results/liu.md", "liu-table1", for_both(wavelets))
    write_scores("liu-recipe", for_both(recipe))
    write_table("results/liu.md", "liu-stability", stability())
    write_table("results/liu.md", "liu-lead", for_both(lead))
    write_table("results/liu.md", "liu-variants", for_both(variants))
    write_scores("liu-table3", for_both(every_rule))
    write_balance()
    write_table("results/liu.md", "liu-marks", for_both(before_the_mark))
    write_choice()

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
