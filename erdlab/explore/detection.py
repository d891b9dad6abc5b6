"""Explorers for the trade-off between latency and false alarms."""

import ipywidgets as widgets
import mne
import numpy as np
import pandas as pd
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from .._utils._study_context import _reusing
from ..detection import MarkovSwitchingDetector, SlidingWindowDetector, forward_filter
from ..detection.lisi.tuning import stay_probability
from ..evaluation import threshold_curves
from ..evaluation.trial_scores import scored_trials
from ..online import Detector
from ..plots.detection import _output_legend, draw_curves, draw_output, frame_output
from ..plots.eeg import shade_tasks
from ..plots.style import BLACK, GREY, SHADE, colour_of, new_figure
from ..recordings.trials import Runs
from .frame import Explorer, slider
from .race import race, setting_text


def _trading_thresholds(probability: np.ndarray, raw: mne.io.BaseRaw, name: str) -> pd.DataFrame:
    """Return the curve at thresholds of which each is later than the last, and quieter at rest."""
    trials = scored_trials(raw, None, None)
    at_rest = np.concatenate([probability[trial.start : trial.cue] for trial in trials])
    # Even steps in the share of rest spent on, so that the dot moves as far with every notch.
    levels = np.quantile(at_rest, 1 - np.linspace(0.02, 0.86, 15))
    levels[np.abs(levels - 0.5).argmin()] = 0.5
    curve = threshold_curves([raw], {name: [probability]}, np.unique(levels), reference=name)
    stands_still = (curve.fpr.diff() == 0) | (curve.time_to_on.diff() == 0)
    return curve[~stands_still | (curve.threshold == 0.5)]


def threshold(detector: Detector, raw: mne.io.BaseRaw, name: str = "MSM") -> Explorer:
    """Drag a detector's threshold, and trade the wait after the cue against false alarms.

    Parameters
    ----------
    detector : Detector
        A fitted detector.
    raw : mne.io.Raw
        A run with annotated tasks that the detector was not fitted on.
    name : str, default "MSM"
        The detector's name, which sets its colour.

    Returns
    -------
    Explorer
        The output over the run's first 25 s, and the curve of all its trials. Its control is
        ``threshold``.

    Examples
    --------
    >>> from erdlab import explore, simulate
    >>> from erdlab.detection import SlidingWindowDetector
    >>> from erdlab.detection.training import SENSORIMOTOR
    >>> runs = simulate.motor_imagery(
    ...     ability=1, n_runs=2, n_trials=6, channels=SENSORIMOTOR, sfreq=100, artefacts=False
    ... )
    >>> detector = SlidingWindowDetector().fit(runs[:1])
    >>> explorer = explore.threshold(detector, runs[1], "LR 1.0 s")

    In a notebook, end a cell with ``explorer``. Elsewhere, ask for a picture:

    >>> png, caption = explorer.render(threshold=0.5)
    >>> caption
    'The wait after the cue is ... s on average, and the detector is falsely on during ...'
    """
    probability = detector.probability(raw)
    curve = _trading_thresholds(probability, raw, name)
    shown = raw.times < 25
    shows = (
        "Left: a detector's output and its threshold. Right: a dot on a falling curve, on which a "
        "shorter wait costs more false alarms."
    )
    figure, (course, plane) = new_figure(raw, 1, 2, shows=shows, height=3.7, width_ratios=[5, 3])
    shade_tasks(course, raw, 0, raw.times[shown][-1])
    frame_output(course, "Probability of imagery")
    course.set_xlabel("Time (s)")
    draw_curves(plane, curve, "fpr", "time_to_on")
    plane.plot(curve.fpr, curve.time_to_on, ".", color=colour_of(name))
    plane.set(xlabel="False alarms: share of rest spent on", ylabel="Wait after the cue (s)")
    # One axis for all tasks of the usual 4 s, so that two people's curves can be compared.
    longest_wait = max(4.4, plane.get_ylim()[1])
    plane.set(title="All trials of the run", xlim=(0, 1), ylim=(0, longest_wait))
    plane.xaxis.set_major_formatter("{x:.0%}")
    plane.text(0.03, 0.03, "ideal", transform=plane.transAxes, color=GREY)
    dot = Line2D([], [], color=BLACK, marker="o", linestyle="", label="this threshold")
    band = Patch(color=colour_of(name), alpha=0.12, label="95% band")
    _output_legend(figure, colour_of(name), dot, band)

    def draw(threshold: float) -> str:
        draw_output(course, raw.times[shown], probability[shown], threshold, colour_of(name))
        point = curve.iloc[np.abs(curve.threshold - threshold).argmin()]
        plane.plot(point.fpr, point.time_to_on, "o", color=BLACK, markersize=10)
        return (
            f"The wait after the cue is {point.time_to_on:.2f} s on average, and the detector is "
            f"falsely on during {point.fpr:.0%} of rest."
        )

    return Explorer(figure, draw, threshold=slider("Threshold", curve.threshold, 0.5, setting_text))


def stay_text(seconds: float) -> str:
    return f"{seconds:,.0f}" if seconds >= 10 else f"{seconds:.2g}"


def single_trial(training: Runs, raw: mne.io.BaseRaw, trial: int = 1) -> Explorer:
    """Follow one held-out trial through the switching model and a sliding window.

    The stays start where calibration put them.

    Parameters
    ----------
    training : list of mne.io.Raw
        The runs on which both detectors are fitted.
    raw : mne.io.Raw
        Another run of the same person.
    trial : int, default 1
        The trial that is shown first, from 0.

    Returns
    -------
    Explorer
        The CSP signal and both outputs. Its controls are ``trial``, ``threshold``, and, in
        seconds, ``rest_stay``, ``erd_stay`` and ``window``.

    Examples
    --------
    >>> from erdlab import explore, simulate
    >>> from erdlab.detection.training import SENSORIMOTOR
    >>> runs = simulate.motor_imagery(
    ...     ability=1, n_runs=2, n_trials=6, channels=SENSORIMOTOR, sfreq=100, artefacts=False
    ... )
    >>> explorer = explore.single_trial(runs[:1], runs[1])
    >>> list(explorer.controls)
    ['trial', 'threshold', 'rest_stay', 'erd_stay', 'window']
    """
    lengths = (0.05, 0.1, 0.2, 0.3, 0.5, 0.75, 1.0, 1.5, 2.0)
    with _reusing():  # the detectors differ only in their last stage
        model = MarkovSwitchingDetector().fit(training)
        sliding = {length: SlidingWindowDetector(length).fit(training) for length in lengths}
    signal = model.project(raw)
    rate = model.rate_
    windows = {length: each._last_stage()(signal) for length, each in sliding.items()}
    trials = [each.at_rate(rate) for each in scored_trials(raw, None, None)]
    before = max(each.cue - each.start for each in trials) / rate
    after = max(each.end - each.cue for each in trials) / rate
    shows = "One trial's signal, with the switching model's output and a sliding window's."
    figure, axes = new_figure(raw, 3, shows=shows, height=4.5, sharex=True)
    for ax in axes:
        ax.axvspan(0, after, color=SHADE)
    in_sd = signal / np.sqrt(model.var_rest_)
    peak = max(np.abs(np.nan_to_num(in_sd[each.start : each.end])).max() for each in trials)
    reach = np.clip(1.05 * peak, 4, 10)  # one large artefact must not flatten every trial
    axes[0].set(ylabel="CSP signal\n(rest SD)", ylim=(-reach, reach))
    frame_output(axes[1], "MSM\nP(ERD)")
    frame_output(axes[2], "Window\nP(ERD)")
    axes[2].set(xlabel="Time from cue (s)", xlim=(-before, after))
    _output_legend(figure, colour_of("MSM"))

    def draw(trial: int, threshold: float, rest_stay: float, erd_stay: float, window: float) -> str:
        scored = trials[trial]
        span = slice(scored.start, scored.end)
        times = (np.arange(scored.start, scored.end) - scored.cue) / rate
        axes[0].plot(times, in_sd[span], color=BLACK, linewidth=0.8)
        p = stay_probability(rest_stay, rate)
        q = stay_probability(erd_stay, rate)
        switching = forward_filter(signal, model.var_rest_, model.var_erd_, p, q)
        panels = [
            (axes[1], "MSM", switching, colour_of("MSM")),
            (axes[2], "Window", windows[window], colour_of("LR 1.0 s")),
        ]
        words = [f"p = {p:.9g}, q = {q:.9g}."]
        for ax, name, probability, colour in panels:
            draw_output(ax, times, probability[span], threshold, colour)
            score = scored.measure(probability > threshold, scored.cue)
            if score["missed"] and score["tpr"] > 0:
                first = "already on at the cue, and no activation after it"
            elif score["missed"]:
                first = "no activation after the cue"
            else:
                first = f"first activation {score['first_activation']:.2f} s"
            words.append(f"{name}: {first}, TPR {score['tpr']:.2f}, FPR {score['fpr']:.2f}.")
        return " ".join(words)

    def stay_slider(label: str, probability: float) -> widgets.Widget:
        fitted = 1 / (1 - probability) / rate
        stays = {float(f"{seconds:.0g}") for seconds in np.logspace(-1, 6, 22)}
        return slider(label, sorted(stays | {fitted}), fitted, stay_text)

    return Explorer(
        figure,
        draw,
        trial=slider("Trial", range(len(trials)), trial),
        threshold=slider("Threshold", np.arange(1, 50) / 50, 0.5),
        rest_stay=stay_slider("p: stay at rest (s)", model.p_),
        erd_stay=stay_slider("q: stay in ERD (s)", model.q_),
        window=slider("Window (s)", windows, 1.0),
    )


def operating_points(curves: pd.DataFrame, *, origin: object) -> Explorer:
    """Move each detector along its curve, with one slider for each.

    Parameters
    ----------
    curves : pandas.DataFrame
        The table of ``evaluation.threshold_curves``.
    origin : str, Raw, Epochs or list of recordings
        The source of the data, for the caption: words, or the recordings themselves.

    Returns
    -------
    Explorer
        The time until on, the true positive rate and the false activations a minute, each against
        the false positive rate. Each control is a threshold, under its detector's name.

    Examples
    --------
    >>> from erdlab import explore, simulate
    >>> from erdlab.detection import SlidingWindowDetector
    >>> from erdlab.evaluation import threshold_curves
    >>> from erdlab.detection.training import SENSORIMOTOR
    >>> runs = simulate.motor_imagery(
    ...     ability=0.6, n_runs=2, n_trials=6, channels=SENSORIMOTOR, sfreq=100, artefacts=False
    ... )
    >>> outputs = {}
    >>> for seconds in (1.0, 0.1):
    ...     detector = SlidingWindowDetector(seconds).fit(runs[:1])
    ...     outputs[f"LR {seconds} s"] = [detector.probability(runs[1])]
    >>> curves = threshold_curves(runs[1:], outputs, reference="LR 1.0 s")
    >>> explorer = explore.operating_points(curves, origin=runs)
    >>> list(explorer.controls)
    ['LR 1.0 s', 'LR 0.1 s']
    """

    def moving(curve: pd.DataFrame) -> pd.DataFrame:
        """Keep the thresholds that move the point, so that no part of a slider is dead."""
        rates = curve[["tpr", "fpr"]].round(3)
        moves = (rates.diff() != 0).any(axis=1)
        is_start = np.isclose(curve.threshold, 0.5)
        return curve[moves | is_start].drop(columns="detector")

    groups = {str(name): moving(curve) for name, curve in curves.groupby("detector", sort=False)}
    pairs = (("fpr", "time_to_on"), ("fpr", "tpr"), ("fpr", "false_per_minute"))
    start = dict.fromkeys(groups, 0.5)
    return race(groups, pairs, start=start, origin=origin, also=["false_per_minute"])
