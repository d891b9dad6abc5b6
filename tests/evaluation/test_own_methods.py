"""Other people's detectors: as subclasses, as pipelines, and under the checks and controls."""

import warnings

import mne
import numpy as np
import pytest
from mne.decoding import CSP
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy import signal
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.tree import DecisionTreeClassifier

from erdlab import DataWarning, InputError, simulate
from erdlab.detection import (
    AdaptiveSwitchingDetector,
    Detector,
    MarkovSwitchingDetector,
    SlidingWindowDetector,
    WindowDetector,
)
from erdlab.evaluation import check_detector, compare_detectors, run_controls, score_onsets
from erdlab.evaluation.controls import region_channels
from erdlab.evaluation.held_out import held_out_decisions
from erdlab.recordings import find_trials

pytestmark = pytest.mark.filterwarnings("ignore::erdlab.DataWarning")


def log_power(windows):
    return np.log(windows.var(axis=-1))


PIPELINES = {
    "pyRiemann": make_pipeline(Covariances(), TangentSpace(), LogisticRegression()),
    "CSP": make_pipeline(CSP(4), LinearDiscriminantAnalysis()),
    "neighbours": make_pipeline(FunctionTransformer(log_power), KNeighborsClassifier(15)),
}
QUICK = WindowDetector(make_pipeline(FunctionTransformer(log_power), LinearDiscriminantAnalysis()))


class MuDrop(Detector):
    def __init__(self, channels=("C3",)):
        self.channels = channels

    def fit(self, runs):
        self.use_channels(runs, self.channels)
        self.usual_ = np.median(self.power()(runs[0].get_data(list(self.channels))))
        return self

    def power(self):
        sections = signal.butter(2, (8, 13), "bandpass", fs=self.sfreq_, output="sos")
        state = [np.zeros((2, 2)), np.zeros(1)]

        def push(chunk):
            mu, state[0] = signal.sosfilt(sections, chunk[0], zi=state[0])
            smooth, state[1] = signal.lfilter([0.02], [1, -0.98], mu**2, zi=state[1])
            return smooth

        return push

    def decoder(self):
        power = self.power()
        return lambda chunk: self.usual_ / (self.usual_ + power(chunk))


class Peeks(MuDrop):
    def probability(self, raw):
        return np.roll(super().probability(raw), -3)


class ScalesByTheWholeRun(MuDrop):
    def predict(self, raw):
        return self.probability(raw) > self.probability(raw).mean()


class ReadsCues(MuDrop):
    def probability(self, raw):
        return super().probability(raw) * (0.9 if len(raw.annotations) else 1)


class Forgets(MuDrop):
    def decoder(self):
        return lambda chunk: self.usual_ / (self.usual_ + self.power()(chunk))


class Clock(MuDrop):
    def fit(self, runs):
        self.cues_ = find_trials(runs[0]).cue.to_numpy()
        return super().fit(runs)

    def decoder(self):
        seen = [0]

        def push(chunk):
            times = (seen[0] + np.arange(chunk.shape[1])) / self.sfreq_
            seen[0] += chunk.shape[1]
            return 1.0 * ((times - self.cues_[0]) % np.diff(self.cues_).mean() < 4)

        return push


@pytest.fixture(scope="module")
def longer_runs():
    protocol = {
        "n_runs": 3,
        "n_trials": 20,
        "tasks": ["right", "sham"],
        "sfreq": 100,
        "bad_channels": [],
    }
    channels = ["C3", "Cz", "C4", "CP3", "FC3", "O1", "Oz", "O2"]
    return simulate.motor_imagery(
        seed=3, ability=1.0, channels=channels, cue_response=1.0, **protocol
    )


@pytest.mark.parametrize("name", PIPELINES)
def test_a_pipeline_becomes_a_causal_streaming_detector_that_beats_its_blind_rate(
    name, longer_runs, with_data
):
    *training, raw = longer_runs
    detector = WindowDetector(PIPELINES[name], channels=["C3", "Cz", "C4", "CP3", "FC3"]).fit(
        training
    )
    score = score_onsets([raw], {name: [detector.predict(raw)]}).iloc[0]
    assert score.hit_rate > score.blind_hit_rate + 0.25 and score.false_per_minute < 7
    assert not hasattr(PIPELINES[name][-1], "classes_")

    data, stream = raw.get_data()[:, :1500], detector.stream()
    streamed = np.concatenate([stream.push(chunk) for chunk in np.array_split(data, 67, axis=1)])
    np.testing.assert_allclose(streamed, detector.probability(raw)[:1500], atol=1e-6)


def test_the_level_follows_the_allowed_rate_without_a_refit(longer_runs):
    detector = clone(QUICK).fit(longer_runs[:2])
    assert (
        detector.set_params(max_false_per_minute=0.5).level_
        > detector.set_params(max_false_per_minute=8).level_
    )


def test_a_window_detector_is_off_in_a_gap_and_recovers(runs, with_data):
    detector, data = clone(QUICK).fit(runs[:2]), runs[2].get_data()
    data[:, 3000:3200] = np.nan
    output = detector.probability(with_data(runs[2], data))
    assert not output[3000:3360].any()
    np.testing.assert_allclose(output[5000:], detector.probability(runs[2])[5000:], atol=1e-3)


def test_saving_a_foreign_estimator_is_refused(runs, tmp_path):
    with pytest.raises(InputError, match="pickle"):
        clone(QUICK).fit(runs).save(tmp_path / "mine.erdlab")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (LogisticRegression(), "windows, channels, times"),
        (LogisticRegression, "is the class"),
        (StandardScaler(), "classifier"),
        ("lda", "classifier"),
        (
            make_pipeline(Covariances(), TangentSpace(tsupdate=True), LogisticRegression()),
            "see the future",
        ),
    ],
)
def test_an_unsuitable_estimator_is_told_what_is_needed(estimator, message, runs):
    with pytest.raises(InputError, match=message):
        WindowDetector(estimator).fit(runs[:1])


@pytest.mark.parametrize(
    "detector",
    [
        MuDrop(),
        QUICK,
        MarkovSwitchingDetector(),
        SlidingWindowDetector(),
        AdaptiveSwitchingDetector(),
    ],
)
@pytest.mark.study
def test_honest_detectors_pass_the_check(detector):
    check_detector(detector)
    assert not hasattr(detector, "channels_")


@pytest.mark.parametrize(
    ("cheat", "message"),
    [
        (Peeks(), "looks ahead"),
        (ScalesByTheWholeRun(), "looks ahead"),
        (ReadsCues(), "reads the annotations"),
        (Forgets(), "streamed output differs"),
        (Clock(), "keeps time"),
        (MuDrop, "is a class"),
        (LogisticRegression(), "not a detector"),
    ],
)
def test_the_check_names_each_cheat(cheat, message):
    with pytest.raises(InputError, match=message):
        check_detector(cheat)


def test_a_subclass_is_compared_like_any_other(runs):
    with pytest.warns(DataWarning, match="not on the paper's"):
        table = compare_detectors(runs, [MuDrop()])
    assert set(table.detector) == {"MuDrop"} and table.gmean.mean() > table.blind_gmean.mean()


def test_the_controls_tell_imagery_from_a_response_to_the_cue(longer_runs):
    rest = simulate.motor_imagery(
        seed=3, n_runs=1, n_trials=0, rest=60, channels=longer_runs[0].ch_names, sfreq=100
    )
    motor = clone(QUICK).set_params(channels=["C3", "CP3", "FC3"])
    row = run_controls([*longer_runs, *rest], {"motor": motor}).iloc[0]
    assert row.hit_rate > row.blind_hit_rate + 0.3 and row.hit_rate > row.sham_rate + 0.3
    assert 0 <= row.occipital_hit_rate < row.hit_rate and np.isfinite(row.rest_per_minute)
    assert np.isnan(row.frontal_hit_rate)


def test_regions_hold_only_their_own_electrodes():
    raw = mne.io.RawArray(
        np.random.default_rng(0).normal(size=(64, 9)),
        mne.create_info(list(simulate.CAP_64), 9, "eeg"),
    )
    assert set(region_channels([raw], "occipital")) == {
        "PO7",
        "PO3",
        "POz",
        "PO4",
        "PO8",
        "O1",
        "Oz",
        "O2",
        "Iz",
    }
    assert {"Fp1", "Fpz", "Fp2"} < set(region_channels([raw], "frontal"))
    assert not any(name.startswith(("FC", "FT")) for name in region_channels([raw], "frontal"))


@pytest.mark.parametrize("detector", [MuDrop(), QUICK])
def test_the_level_is_set_without_the_held_out_labels(detector, runs):
    moved = runs[2].copy()
    moved.annotations.onset += 1.5
    outputs = [
        held_out_decisions([*runs[:2], last], {"a": detector}, 3, None)["a"][2]
        for last in (runs[2], moved)
    ]
    assert outputs[0].any() and (outputs[0] == outputs[1]).all()


def test_an_unfitted_subclass_raises_scikit_learns_error():
    with pytest.raises(NotFittedError, match="must call use_channels"):
        MuDrop().predict(None)


@pytest.mark.parametrize(
    "classifier", [KNeighborsClassifier(3), DecisionTreeClassifier(max_depth=2)]
)
@pytest.mark.study
def test_a_classifier_with_few_different_scores_detects(classifier, longer_runs):
    detector = WindowDetector(make_pipeline(FunctionTransformer(log_power), classifier))
    with pytest.warns(DataWarning, match="too few different scores"):
        (row,) = run_controls(longer_runs, detector, regions=[]).itertuples()
    assert row.p_value < 0.05 and row.false_per_minute < 5
    check_detector(detector)


def test_finely_graded_scores_are_not_averaged(longer_runs):
    with warnings.catch_warnings(action="error"):
        detector = clone(QUICK).fit(longer_runs[:1])
    assert detector.level_ in detector.levels_


class YesOrNo(Detector):
    def fit(self, runs, y=None):
        return self.use_channels(runs, ["C3", "C4"])

    def decoder(self):
        return lambda chunk: chunk[0] > chunk[1]


def test_an_own_detector_whose_output_allows_no_level_is_named(runs):
    with pytest.warns(DataWarning, match="YesOrNo never triggers"):
        run_controls(runs, YesOrNo(), regions=[])


class Stuck(Detector):
    def __init__(self, value=0.5, max_false_per_minute=3):
        self.value = value
        self.max_false_per_minute = max_false_per_minute

    def fit(self, runs, y=None):
        return self.use_channels(runs, ["C3"])

    def decoder(self):
        return lambda chunk: np.full(chunk.shape[1], self.value)


@pytest.mark.parametrize("value", [0, 0.3, 1])
def test_a_detector_whose_output_is_constant_is_named(runs, value):
    with pytest.warns(DataWarning, match="Rival is constant"):
        run_controls(runs[:2], {"Rival": Stuck(value)}, regions=[])


def test_a_pipeline_that_volts_defeat_is_named_and_the_advice_cures_it(runs):
    steps = Covariances(), TangentSpace(metric="logeuclid"), LogisticRegression()
    with pytest.warns(DataWarning, match="volts"):
        WindowDetector(make_pipeline(*steps)).fit(runs[:1])
    in_microvolts = make_pipeline(FunctionTransformer(lambda windows: 1e6 * windows), *steps)
    with warnings.catch_warnings(action="error", category=DataWarning):
        scores = run_controls(runs[:2], WindowDetector(in_microvolts), regions=[])
    assert scores.hit_rate[0] > scores.blind_hit_rate[0]
