import re
from itertools import product

import numpy as np
import pytest

from erdlab import explore, simulate
from erdlab.datasets import stored_results
from erdlab.detection import MarkovSwitchingDetector, SlidingWindowDetector
from erdlab.electrodes import TrialCovariances
from erdlab.evaluation import held_out_probabilities, threshold_curves
from erdlab.explore.cap import ElectrodeCap
from erdlab.mrcp import factor_scores
from erdlab.recordings import make_epochs
from erdlab.sequential import BTSPRT


def two_hands(**settings):
    return simulate.motor_imagery(
        seed=3, ability=1, tasks=["left", "right"], n_runs=3, n_trials=14, sfreq=100, **settings
    )


def stopping(build):
    epochs = make_epochs(two_hands(), -1, 4)
    return build(epochs[:28], epochs[28:])


def movements():
    return simulate.self_paced(n_movements=30, channels=["Fz", "C3", "Cz", "C4"], sfreq=100)


BUILDERS = {
    "race": lambda runs: stopping(
        lambda train, test: explore.race(
            {"it": BTSPRT().fit(train).speed_accuracy(test)}, [("time", "accuracy")], origin=test
        )
    ),
    "montage": lambda runs: explore.montage(TrialCovariances.from_runs(two_hands())),
    "cursor": lambda runs: explore.cursor(two_hands(channels=simulate.CAP_64), delay=1),
    "learning_rule": lambda runs: explore.learning_rule(stored_results("simulated_learning_rules")),
    "warping": lambda runs: explore.warping(
        *np.random.default_rng(0).normal(size=(2, 5, 64)), origin="noise"
    ),
    "factors": lambda runs: explore.factors(
        factor_scores(
            movements(),
            bands=["0.01-1", "4-5"],
            spatial_filters=["none", "csp"],
            classifiers=["LDA", "TM"],
        ),
        origin="simulated",
    ),
    "wavelets": lambda runs: explore.wavelets(make_epochs(two_hands(), -2, 4)),
    "stopping_time": lambda runs: stopping(
        lambda train, test: explore.stopping_time(BTSPRT().fit(train), test)
    ),
    "threshold": lambda runs: explore.threshold(MarkovSwitchingDetector().fit(runs[:2]), runs[2]),
    "waiting": lambda runs: explore.waiting(
        {"Everyone": stored_results("cohort_switch").query("level == 'training'")}, origin="stored"
    ),
    "filter_delay": lambda runs: explore.filter_delay(),
    "csp_components": explore.csp_components,
    "single_trial": lambda runs: explore.single_trial(runs[:2], runs[2]),
    "operating_points": lambda runs: explore.operating_points(
        threshold_curves(runs, held_out_probabilities(runs)), origin=runs
    ),
}


@pytest.fixture(scope="module", params=BUILDERS)
def explorer(request, runs):
    return BUILDERS[request.param](runs)


def extremes(control):
    if hasattr(control, "buttons"):
        return [(), tuple(control.buttons), ("Cz",)]
    return [
        option[1] if isinstance(option, tuple) else option
        for option in (control.options[0], control.options[-1])
    ]


def test_every_explorer_is_tested():
    assert set(BUILDERS) == set(explore.__all__) - {"Explorer", "FileChooser", "LivePanel"}


@pytest.mark.study
def test_every_corner_draws_and_leaves_no_trace(explorer):
    start = explorer.render()
    limits = [ax.axis() for ax in explorer.figure.axes]
    for corner in product(*map(extremes, explorer.controls.values())):
        png, caption = explorer.render(**dict(zip(explorer.controls, corner, strict=True)))
        assert png.startswith(b"\x89PNG") and caption and "nan" not in caption.split()
        assert [ax.axis() for ax in explorer.figure.axes] == limits
    assert explorer.render() == start


def test_each_control_changes_the_picture(explorer):
    for name, control in explorer.controls.items():
        start = control.value
        pictures = []
        for value in extremes(control):
            control.value = value
            pictures.append(bytes(explorer.image.value))
        control.value = start
        assert pictures[0] != pictures[1], name


def test_it_has_alternative_text_and_lines_that_differ_by_more_than_colour(explorer):
    assert explorer.figure.shows and explorer.figure.shows in explorer.image.alt
    legends = [
        *explorer.figure.legends,
        *filter(None, (ax.get_legend() for ax in explorer.figure.axes)),
    ]
    for legend in legends:
        looks = [
            (str(line._unscaled_dash_pattern), line.get_marker()) for line in legend.get_lines()
        ]
        assert len(set(looks)) == len(looks)


def test_every_notch_of_the_first_slider_trades_the_wait_against_false_alarms(runs):
    explorer = explore.threshold(SlidingWindowDetector().fit(runs[:2]), runs[2], "LR 1.0 s")
    captions = [
        explorer.render(threshold=level)[1] for _, level in explorer.controls["threshold"].options
    ]
    waits, shares = np.array(
        [re.findall(r"[\d.]+(?= s|%)", caption) for caption in captions], dtype=float
    ).T
    assert len(captions) >= 10 and (np.diff(waits) >= 0).all() and (np.diff(shares) < 0).all()
    assert np.ptp(waits) > 1 and np.ptp(shares) > 50


def test_the_sliders_start_at_what_was_fitted(runs):
    model = MarkovSwitchingDetector().fit(runs[:2])
    explorer = explore.single_trial(runs[:2], runs[2])
    assert f"p = {model.p_:.9g}, q = {model.q_:.9g}" in explorer.render()[1]
    rule, test = stopping(lambda train, test: (BTSPRT().fit(train), test))
    accuracy = np.mean(rule.decide(test).label.to_numpy() == test.metadata.label.to_numpy())
    assert f"Accuracy {accuracy:.1%}" in explore.stopping_time(rule, test).render()[1]


def test_the_caps_menu_resets_it_to_the_montage_that_it_started_from():
    cap = ElectrodeCap(simulate.CAP_64)
    menu, start = cap.children[0], cap.value
    cap.buttons["Oz"].value = True
    assert len(cap.value) == len(start) + 1
    menu.value = "Small"
    assert cap.value == start and not cap.buttons["Oz"].value
