"""Liu et al.: Graz 2003."""

from itertools import product

import pandas as pd
from joblib import Parallel, delayed
from sklearn.model_selection import RepeatedStratifiedKFold

from erdlab import plots
from erdlab.datasets import load_graz, published_table
from erdlab.sequential import BTSPRT, SequentialBayes, compare_classifiers, summarize_decisions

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


def main() -> None:
    train, test = load_graz()
    model = BTSPRT().fit(train)
    table1 = model.wavelets_.merge(
        published_table("liu2017_table1"), on=["channel", "rhythm"], suffixes=("", " in the paper")
    )
    write_table("results.md", "liu-table1", table1.drop(columns="t"))

    ours = summarize_decisions(compare_classifiers(train, test))
    table3 = published_table("liu2017_table3").query("subject == 'S2003'")
    paper = {
        row.method: f"{row.accuracy_percent}% (quoted)"
        for row in published_table("liu2017_table2").itertuples()
    }
    paper |= {row.classifier: f"{row.accuracy:.1%} at {row.time} s" for row in table3.itertuples()}
    write_table(
        "results.md",
        "liu-table3",
        pd.DataFrame(
            {
                "Rule": ours.classifier,
                **accuracy_and_time(ours),
                "Bits": ours.information.round(3),
                "Bits a second": ours.steepness.round(3),
                "Paper": ours.classifier.map(paper).fillna(""),
            }
        ),
    )
    rows = []
    for scale in ("power", "log"):
        fitted = BTSPRT(scale=scale).fit(train)
        curve = fitted.speed_accuracy(test).set_index("stop_time")
        points = curve.loc[
            [fitted.stop_time_, curve.accuracy.idxmax(), (curve.time - 2.16).abs().idxmin()]
        ]
        rows.append(
            [
                scale,
                *(f"{point.accuracy:.1%} at {point.time:.2f} s" for point in points.itertuples()),
            ]
        )
    write_table(
        "results.md",
        "liu-variants",
        pd.DataFrame(
            rows, columns=["Scale", "Chosen in training", "Chosen on test", "At the paper's time"]
        ),
    )

    settings = list(product((0.0, 1.0), (0, None, 1)))
    scales = ("power", "amplitude", "log")
    choice = pd.DataFrame(
        [[start, "default" if each is None else each] for start, each in settings],
        columns=["start", "shrinkage"],
    )
    for scale in scales:
        choice[scale] = Parallel(2)(delayed(cross_validated)(scale, *each) for each in settings)
    write_table("results.md", "liu-choice", choice)

    curves = {
        "BTSPRT": model.speed_accuracy(test),
        "SB": SequentialBayes().fit(train).speed_accuracy(test),
    }
    plots.speed_accuracy(curves, published=table3, origin=test).savefig(
        DOCS / "figures" / "graz.png"
    )
