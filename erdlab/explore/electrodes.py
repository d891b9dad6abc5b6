"""Explorers for montages, the cursor task and the learning rule."""

from collections.abc import Sequence
from typing import cast

import numpy as np
import pandas as pd
from matplotlib.gridspec import GridSpec
from sklearn.base import clone
from statsmodels.stats.proportion import proportion_confint

from ..electrodes import (
    CursorTask,
    TrialCovariances,
    cursor_scores,
    default_decoders,
    electrode_curve,
    replay_trials,
)
from ..electrodes.classifier import fit_classifier
from ..electrodes.replay import steer
from ..plots.electrodes import draw_head, flat_positions
from ..plots.style import BLACK, GREY, MARKERS, RED, colour_of, legend_above, line_look, new_figure
from ..recordings.channels import channel_indices
from ..recordings.trials import Runs
from .cap import ElectrodeCap
from .frame import Explorer, choice, slider


def montage(trials: TrialCovariances) -> Explorer:
    """Switch electrodes on and off, and see the held-out accuracy and the two outermost CSP patterns respond."""
    names, splits, curve = trials.info.ch_names, trials.splits(), electrode_curve(trials)
    places = flat_positions(names)
    shows = "Two CSP patterns on the chosen electrodes, and that montage's accuracy."
    figure, (first, second, plane, spare) = new_figure(
        trials, 2, 2, shows=shows, width=5.0, height=4.4
    )
    spare.remove()
    plane.set_subplotspec(cast(GridSpec, first.get_gridspec())[1, :])
    for ax, title in ((first, "First pattern"), (second, "Last pattern")):
        draw_head(ax)
        ax.set_title(title, size=10)
    plane.plot(curve.n_channels, curve.accuracy, color=GREY, label="nearest to C3 and C4")
    plane.axhline(curve.chance[0], color=GREY, linestyle=":", label="luck (95%)")
    plane.set(
        xlabel="Electrodes", ylabel="Held-out accuracy", xlim=(0, len(names) + 2), ylim=(0.2, 1.02)
    )
    plane.legend(frameon=False, ncols=2, loc="lower right", fontsize=9)

    def draw(electrodes: Sequence[str]) -> str:
        if not electrodes:
            return "Switch on at least one electrode."
        picks = channel_indices(names, electrodes)
        patterns = fit_classifier(trials.subset(picks), trials.is_second).patterns[[0, -1]]
        for ax, pattern in zip((first, second), patterns, strict=True):
            colours = pattern / pattern[np.abs(pattern).argmax()]
            ax.scatter(
                places[picks, 0],
                places[picks, 1],
                70,
                colours,
                cmap="RdBu_r",
                vmin=-1,
                vmax=1,
                edgecolors=GREY,
                linewidths=0.5,
            )
        correct = trials.correct(picks, splits)
        low, high = proportion_confint(correct.sum(), len(correct), method="wilson")
        plane.plot(
            [len(picks)] * 3,
            [low, correct.mean(), high],
            "-o",
            markevery=[1],
            color=RED,
            markersize=8,
        )
        return (
            f"{len(picks)} electrodes: {correct.mean():.0%} correct (95% interval {low:.0%} to {high:.0%}). Dark red "
            "is a pattern's peak."
        )

    explorer = Explorer(figure, draw, electrodes=ElectrodeCap(names))
    explorer.layout.flex_flow = "row wrap"
    return explorer


def cursor(runs: Runs, *, delay: float = 3.0) -> Explorer:
    """Replay runs through each decoder, and trade hits against time with the gain, the window and the distance."""
    windows, gains = (0.5, 1.0, 2.0, 3.0), np.geomspace(0.125, 8, 13)
    replays = {
        (name, window): replay_trials(
            runs, {name: clone(decoder).set_params(window=window)}, protocol="paper", delay=delay
        )
        for name, decoder in default_decoders().items()
        for window in windows
    }
    longest = max(
        len(trial.control) * trial.interval for trial in replays["LAP/S", 0.5].itertuples()
    )
    shows = "Left: cursor paths between two targets. Right: hits against the time that they take."
    figure, (walks, plane) = new_figure(runs, 1, 2, shows=shows, height=3.4)
    walks.set(
        xlabel="Time in feedback (s)",
        ylabel="Position (first 20 trials)",
        xlim=(0, longest),
        ylim=(-2.2, 2.2),
    )
    looks = {-1: line_look("left", 0), 1: line_look("right", 1)}
    walks.plot([], [], label="target left (below)", **looks[-1])
    walks.plot([], [], label="target right (above)", **looks[1])
    plane.set(
        xlabel="Mean time to hit (s)",
        ylabel="Share of all trials hit",
        xlim=(0, longest),
        ylim=(0, 1.02),
        title="Over all gains",
    )
    legend_above(walks)

    def draw(decoder: str, gain: float, window: float, distance: float) -> str:
        trials, task = replays[decoder, window], CursorTask(gain=gain, distance=distance)
        for trial in trials[:20].itertuples():
            path = task.path(trial.control, trial.interval)
            walks.plot(
                trial.interval * np.arange(len(path)),
                path,
                linewidth=0.9,
                **looks[trial.target],
            )
        for side in (-distance, distance):
            walks.plot([0, longest], [side, side], color=BLACK)
        points = np.array(
            [_hits_and_time(trials, CursorTask(gain=each, distance=distance)) for each in gains]
        )
        plane.plot(points[:, 1], points[:, 0], color=colour_of(decoder))
        plane.plot(*_hits_and_time(trials, task)[::-1], "o", color=BLACK, markersize=9)
        score = cursor_scores(steer(trials, task), "decoder").iloc[0]
        if np.isnan(score.time_to_hit):
            return f"No hits; {score.abort_rate:.0%} of trials were aborted."
        return (
            f"PVC {score.pvc:.0%}, with {score.abort_rate:.0%} of {score.n_trials} trials aborted. A hit takes "
            f"{score.time_to_hit:.1f} s."
        )

    return Explorer(
        figure,
        draw,
        decoder=choice("Decoder", default_decoders()),
        gain=slider("Gain (per second)", gains, 0.5, "{:.2f}".format),
        window=slider("Window (s)", windows, 0.5),
        distance=slider("Target distance", np.arange(1, 9) / 4, 1),
    )


def _hits_and_time(trials: pd.DataFrame, task: CursorTask) -> tuple[float, float]:
    results = [
        task.result(*row)
        for row in zip(trials.control, trials.interval, trials.target, strict=True)
    ]
    times = np.array([result["time"] for result in results if result["outcome"] == "hit"])
    return len(times) / len(results), times.mean() if len(times) else np.nan


def learning_rule(results: pd.DataFrame) -> Explorer:
    """Change the simulated user's assumptions, over the stored table ``simulated_learning_rules``."""
    shows = "Simulated users' scores from session to session, with each decoder."
    figure, axes = new_figure(
        "Simulated users; mean and standard error", 1, 2, shows=shows, height=3.2
    )
    for ax, label, limits in zip(axes, ("PVC", "Abort rate"), ((0.5, 1.02), (0, 0.6)), strict=True):
        ax.set(
            xlabel="Session",
            ylabel=label,
            xticks=sorted(set(results.session)),
            xlim=(0.8, results.session.max() + 0.2),
            ylim=limits,
        )
    looks = {}
    for index, name in enumerate(results.decoder.unique()):
        looks[name] = line_look(name, index) | {"marker": MARKERS[index % len(MARKERS)]}
        axes[0].plot([], [], label=name, **looks[name])
    legend_above(axes[0])

    def draw(learning_rate: float, exploration: float) -> str:
        chosen, words = (
            results[
                (results.learning_rate == learning_rate) & (results.exploration == exploration)
            ],
            [],
        )
        for name, part in chosen.groupby("decoder", sort=False):
            for ax, measure in zip(axes, ("pvc", "abort_rate"), strict=True):
                table = part.pivot(index="subject", columns="session", values=measure)
                ax.plot(table.columns, table.mean(), **looks[name])
                low, high = table.mean() - table.sem(), table.mean() + table.sem()
                ax.vlines(table.columns, low, high, color=looks[name]["color"], linewidth=0.8)
            change = part.groupby("subject").pvc.last() - part.groupby("subject").pvc.first()
            words.append(f"{name} {100 * change.mean():+.1f} ± {100 * change.sem():.1f}")
        return f"Points of PVC gained from the first session to the last: {', '.join(words)}."

    return Explorer(
        figure,
        draw,
        learning_rate=slider("Learning rate", sorted(set(results.learning_rate)), 0),
        exploration=slider("Exploration", sorted(set(results.exploration)), 0),
    )
