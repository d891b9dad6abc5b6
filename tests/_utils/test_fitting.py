"""A fitted model stays in one piece."""

from dataclasses import dataclass

import numpy as np
import pytest
from sklearn.base import clone

from erdlab import InputError, load_detector
from erdlab.detection import MarkovSwitchingDetector
from erdlab.evaluation import held_out_probabilities
from erdlab.mrcp import NearestNeighbour, TemplateMatcher
from erdlab.preprocessing import CSP
from tests.test_storage import CHANNELS, MODELS, SAVED, fit, output

pytestmark = pytest.mark.filterwarnings("ignore::erdlab.DataWarning")
each_model = pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
# These may be changed on a fitted model.
LIVE = {"threshold", "max_false_per_minute", "refractory", "undecided"}
OTHER_VALUES = {
    "channels": [["C4", "C3"], ["C3"], CHANNELS],
    "band": [(6, 25)],
    "bands": [[(8, 12)]],
    "rate": [120],
    "tasks": [["feet"]],
    "rest_window": [(-2, -1)],
    "task_window": [(1, 2)],
    "robust": [False],
    "min_correlation": [0],
    "max_deviation": [0.5],
    "min_bandwidth": [8],
    "tune": [False],
    "prior_trials": [0],
    "window": [2.0],
    "wait": [4],
    "covariances": [False],
    "baseline_seconds": [None],
    "evidence_per_second": [50],
    "signals": ["erd"],
    "channel": ["C3"],
    "tolerance": [1],
    "scale": ["power"],
    "start": [1.0],
    "step": [1.0],
    "stop_time": [1.0],
    "criterion": ["steepness"],
    "shrinkage": [1],
    "alpha": [0.4],
    "beta": [0.4],
    "kind": ["lda"],
    "time_cost": [1],
    "error_rate": [0.4],
    "delay": [None],
    "whiten": [False],
    "calibrate": [False],
    "protocol": ["paper"],
}


@each_model
@pytest.mark.parametrize("source", ["fitted", "format 1"])
@pytest.mark.study
def test_parameters_set_after_a_fit_wait_for_the_next(model, source):
    model = (
        fit(clone(model))
        if source == "fitted"
        else load_detector(SAVED / f"format1_{type(model).__name__}.erdlab")
    )
    expected = output(model)
    for name in model.get_params().keys() - LIVE:
        for value in OTHER_VALUES[name]:
            np.testing.assert_array_equal(
                output(model.set_params(**{name: value})), expected, err_msg=name
            )


@each_model
@pytest.mark.study
def test_a_refit_that_fails_late_leaves_the_old_model(model, monkeypatch):
    def interrupted(*args):
        raise KeyboardInterrupt

    model = fit(clone(model))
    expected = output(model)
    steps = ("_calibrate", "_held_out_rates", "_try_levels", "_fit_stopping")
    owner = f"{type(model).__module__}.{type(model).__name__}"
    own_steps = [f"{owner}.{name}" for name in steps if hasattr(model, name)]
    last_step = [*own_steps, "erdlab.detection.ours.switch._cautious_rates"][0]
    monkeypatch.setattr(last_step, interrupted)
    model.set_params(
        **{"channels": ["Cz", "Pz"]} if hasattr(model, "channels") else {"signals": "erd"}
    )
    with pytest.raises(KeyboardInterrupt):
        fit(model)
    np.testing.assert_array_equal(output(model), expected)
    fresh = clone(model)
    with pytest.raises(KeyboardInterrupt):
        fit(fresh)
    with pytest.raises(InputError, match="not fitted"):
        output(fresh)


def test_array_models_too():
    X, y = np.random.default_rng(0).normal(size=(20, 3, 40)), np.arange(20) % 2
    csp = CSP(n_pairs=1).fit(X, y)
    np.testing.assert_array_equal(csp.transform(X), csp.set_params(robust=True).transform(X))
    for model in (TemplateMatcher(), NearestNeighbour(0.1)):
        expected = model.fit(X[:10, 0], y[:10]).decision_function(X[10:, 0])
        np.testing.assert_array_equal(
            model.set_params(warping=0.5).decision_function(X[10:, 0]), expected
        )
    matcher = TemplateMatcher().fit(X[:, 0], y)
    with pytest.raises(InputError, match="warping"):
        matcher.set_params(warping=7).fit(X[:, 0, :30], y)
    assert matcher.predict(X[:, 0]).shape == (20,)


def test_a_subclass_keeps_its_own_projection(runs):
    @dataclass(kw_only=True, repr=False, eq=False)
    class Unfiltered(MarkovSwitchingDetector):
        def _projector(self):
            return lambda data, trusted: np.where(trusted, 1e5 * data[3], np.nan)

    together = held_out_probabilities(
        runs[:2], {"MSM": MarkovSwitchingDetector(), "own": Unfiltered()}
    )
    np.testing.assert_array_equal(
        together["own"][1], Unfiltered().fit(runs[:1]).probability(runs[1])
    )
