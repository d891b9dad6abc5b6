from itertools import product

import numpy as np
import pytest

from erdlab import explore, simulate
from erdlab.datasets import stored_results
from erdlab.detection import MarkovSwitchingDetector, held_out_probabilities, threshold_curves
from erdlab.electrodes import TrialCovariances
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
    "warping": lambda runs: explore.warping(*np.random.default_rng(0).normal(size=(2, 5, 64)), origin="noise"),
    "factors": lambda runs: explore.factors(
        factor_scores(movements(), bands=["0.01-1", "4-5"], spatial_filters=["none", "csp"], classifiers=["LDA", "TM"]),
        origin="simulated",
    ),
    "wavelets": lambda runs: explore.wavelets(make_epochs(two_hands(), -2, 4)),
    "stopping_time": lambda runs: stopping(lambda train, test: explore.stopping_time(BTSPRT().fit(train), test)),
    "threshold": lambda runs: explore.threshold(MarkovSwitchingDetector().fit(runs[:2]), runs[2]),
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
    return [option[1] if isinstance(option, tuple) else option for option in (control.options[0], control.options[-1])]


def test_every_explorer_is_tested():
    assert set(BUILDERS) == set(explore.__all__) - {"Explorer", "FileChooser"}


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
        start, pictures = control.value, []
        for value in extremes(control):
            control.value = value
            pictures.append(bytes(explorer.image.value))
        control.value = start
        assert pictures[0] != pictures[1], name
