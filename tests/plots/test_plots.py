"""Every public figure, drawn once on small data."""

from io import BytesIO

import mne
import numpy as np
import pandas as pd
import pytest
from matplotlib.lines import Line2D
from matplotlib.offsetbox import DrawingArea
from PIL import Image

from erdlab import plots, simulate
from erdlab.datasets import stored_results
from erdlab.detection import MarkovSwitchingDetector, SlidingWindowDetector
from erdlab.electrodes import CursorTask
from erdlab.evaluation import threshold_curves
from erdlab.plots.picture import alternative_text
from erdlab.recordings import make_epochs

MADE_UP = "Made up"
TIMES = np.linspace(0, 2, 30)
NOISE = np.random.default_rng(0).normal(size=(12, 30))
CHANNELS = ["Fz", "C3", "Cz", "C4", "Pz"]


def means():
    table = pd.DataFrame({"rule": list("aabb"), "session": [1, 2, 1, 2]})
    middle = np.array([0.6, 0.7, 0.65, 0.8])
    return table.assign(mean=middle, low=middle - 0.1, high=middle + 0.1)


def intervals(runs):
    first = means().query("session == 1").assign(paper=0.7, chance=0.5)
    panels = {"accuracy": first, "Later": means().query("session == 2")}
    return plots.intervals(panels, by="rule", level=0.5, origin=MADE_UP)


def decoded_trial(runs):
    detectors = {"MSM": MarkovSwitchingDetector(), "LR 1.0 s": SlidingWindowDetector()}
    fitted = {name: detector.fit(runs[:2]) for name, detector in detectors.items()}
    return plots.decoded_trial(fitted, runs[2], 1)


def trade_off(runs):
    wave = 0.5 + 0.4 * np.sin(runs[0].times)
    curves = threshold_curves(runs[:1], {"MSM": [wave], "other": [wave**2]}, [0.3, 0.5, 0.7])
    return plots.trade_off(curves, origin=runs)


def scalp_maps(runs, discs=False):
    info = runs[0].info
    maps = {"first": NOISE[0, : info["nchan"]], "second": NOISE[1, : info["nchan"]]}
    return plots.scalp_maps(maps, info, discs=discs)


def erd_maps(runs):
    two_hands = simulate.motor_imagery(
        tasks=["left", "right"], n_runs=1, n_trials=4, channels=CHANNELS, sfreq=100
    )
    return plots.erd_maps([two_hands])


def speed_accuracy(runs):
    curves = {name: part.assign(time=part.session) for name, part in means().groupby("rule")}
    curves = {name: part.rename(columns={"mean": "accuracy"}) for name, part in curves.items()}
    published = pd.DataFrame({"classifier": ["a", "b"], "time": [1.5, 1.8], "accuracy": 0.7})
    return plots.speed_accuracy(curves, published=published, origin=MADE_UP)


BUILDERS = {
    "before_and_after": lambda runs: plots.before_and_after(
        {"C3": NOISE[0], "CSP": NOISE[1]}, TIMES > 1, origin=MADE_UP
    ),
    "controls": lambda runs: plots.controls(stored_results("cohort_onsets"), origin="Stored"),
    "csp_candidates": lambda runs: plots.csp_candidates(SlidingWindowDetector().fit(runs), runs[0]),
    "decoded_trial": decoded_trial,
    "electrode_curves": lambda runs: plots.electrode_curves(
        stored_results("cohort_electrodes").query("varied == 'selection'"),
        "selection",
        origin="Stored",
    ),
    "erd_maps": erd_maps,
    "evidence_paths": lambda runs: plots.evidence_paths(
        TIMES, NOISE.cumsum(axis=1), ["left", "right"] * 6, (3, TIMES - 4), origin=MADE_UP
    ),
    "f1_maps": lambda runs: plots.f1_maps(
        stored_results("simulated_mrcp_channels").query("subject < 6"), origin="Stored"
    ),
    "factor_grid": lambda runs: plots.factor_grid(
        stored_results("simulated_mrcp_cohort"), origin="Stored"
    ),
    "feature_clouds": lambda runs: plots.feature_clouds(
        {"left": NOISE[:, :2], "right": NOISE[:, 2:4]}, origin=MADE_UP
    ),
    "interaction": lambda runs: plots.interaction(
        means(), x="session", lines="rule", level=0.5, origin=MADE_UP
    ),
    "intervals": intervals,
    "lines": lambda runs: plots.lines(
        TIMES, {"one": NOISE[0], "trials": NOISE, "shares": NOISE > 1}, level=0, origin=MADE_UP
    ),
    "onset_curves": lambda runs: plots.onset_curves(
        stored_results("cohort_onset_curves"), origin="Stored"
    ),
    "r2_maps": lambda runs: plots.r2_maps(
        {"one": pd.DataFrame({"channel": CHANNELS, "r2": TIMES[:5]})}, origin=MADE_UP
    ),
    "scalp_maps": scalp_maps,
    "scalp_maps with discs": lambda runs: scalp_maps(runs, discs=True),
    "search_surface": lambda runs: plots.search_surface(
        MarkovSwitchingDetector().fit(runs), origin=runs
    ),
    "single_trials": lambda runs: plots.single_trials(TIMES, {"Cz": 1e-6 * NOISE}, origin=MADE_UP),
    "spectra": lambda runs: plots.spectra([runs]),
    "speed_accuracy": speed_accuracy,
    "time_frequency": lambda runs: plots.time_frequency(make_epochs(runs[:1], -2, 3), ["C3"]),
    "traces": lambda runs: plots.traces(runs[0], ["C3", "C4"]),
    "trade_off": trade_off,
    "two_channel_clouds": lambda runs: plots.two_channel_clouds(
        {"Before": (NOISE[:2], NOISE[2:4])}, origin=MADE_UP
    ),
}


def looks_of(legend):
    """Return the dashes and markers of each entry that is drawn with lines or markers."""
    looks = []
    for entry in legend.findobj(DrawingArea):
        if lines := entry.findobj(Line2D):
            looks.append({(str(line._unscaled_dash_pattern), line.get_marker()) for line in lines})
    return [frozenset(look) for look in looks]


def test_every_plot_is_tested():
    assert set(plots.__all__) - set(BUILDERS) == {"colour_of", "cursor_animation"}


@pytest.mark.parametrize("name", BUILDERS)
def test_it_renders_has_alternative_text_and_lines_that_differ_by_more_than_colour(name, runs):
    figure = BUILDERS[name](runs)
    darkest, lightest = Image.open(BytesIO(figure._repr_png_())).convert("L").getextrema()
    assert darkest < lightest
    assert figure.shows
    assert alternative_text(figure).startswith(figure.shows)
    for legend in [*figure.legends, *filter(None, (ax.get_legend() for ax in figure.axes))]:
        looks = looks_of(legend)
        assert looks
        assert len(set(looks)) == len(looks)


def test_the_cursor_animation_has_frames_and_alternative_text():
    trial = pd.Series({"control": np.ones(30), "interval": 0.1, "target": 1, "outcome": "hit"})
    animation = plots.cursor_animation(trial, CursorTask(), origin=MADE_UP)
    assert Image.open(BytesIO(animation.gif)).n_frames > 5
    assert 'alt="An animated trial' in animation._repr_html_()


def test_a_method_keeps_its_colour_and_other_names_take_turns():
    assert plots.colour_of("MSM", 0) == plots.colour_of("MSM", 1)
    assert plots.colour_of("mine", 0) != plots.colour_of("mine", 1)


def test_a_bare_marker_is_shaded_until_the_next_rest(runs):
    notes = mne.Annotations([2, 5, 8, 12], 0, ["left", "rest", "sham", "rest"])
    (ax,) = plots.traces(runs[0].copy().set_annotations(notes), ["C3"]).axes
    assert [(patch.get_x(), patch.get_width()) for patch in ax.patches] == [(2, 3), (8, 4)]
