import mne
import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.gaussian_process import GaussianProcessClassifier
from sklearn.gaussian_process.kernels import RBF
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from erdlab import DataWarning, InputError
from erdlab.datasets import load_graz
from erdlab.recordings.trials import labelled_epochs
from erdlab.sequential import (
    BTSPRT,
    CalibratedStopping,
    FixedTimeClassifier,
    WaldSPRT,
    compare_classifiers,
    default_classifiers,
)

TEMPLATES = default_classifiers() | {"Calibrated": CalibratedStopping()}


@pytest.fixture(scope="module")
def epochs():
    """Noise, with a rhythm at C3 or at C4 from 0.5 s after the cue."""
    rng, times = np.random.default_rng(0), np.arange(-150, 401) / 100
    is_left, data = rng.permutation(100) % 2, rng.normal(size=(100, 3, len(times)))
    data[np.arange(100), 1 + is_left] += 0.35 * np.sin(2 * np.pi * 11 * times) * (times > 0.5)
    metadata = pd.DataFrame(
        {"label": np.where(is_left, "left", "right"), "run": np.arange(100) // 50}
    )
    return labelled_epochs(
        1e-5 * data, mne.create_info(["Cz", "C4", "C3"], 100, "eeg"), -1.5, metadata
    )


@pytest.fixture(scope="module", params=TEMPLATES)
def fitted(request, epochs):
    return clone(TEMPLATES[request.param]).fit(epochs[:50])


def rebuilt(epochs, data=None, codes=None, event_id=None):
    events = epochs.events.copy()
    events[:, 2] = events[:, 2] if codes is None else codes
    return mne.EpochsArray(
        epochs.get_data() if data is None else data,
        epochs.info,
        events,
        epochs.tmin,
        event_id or epochs.event_id,
        metadata=epochs.metadata,
    )


def test_25_trials_a_class_are_enough(fitted, epochs):
    decisions = fitted.decide(epochs[50:])
    assert list(decisions) == ["label", "time", "forced"] and decisions.time.between(0, 4).all()
    # Overlapping segments make Wald's test answer before there is anything to see.
    assert (decisions.label == epochs.metadata.label[50:].to_numpy()).mean() > (
        0.3 if isinstance(fitted, WaldSPRT) else 0.8
    )


@pytest.mark.filterwarnings("ignore::erdlab.DataWarning")
@pytest.mark.parametrize("filler", [1.0, np.nan])
def test_later_samples_and_labels_change_no_decision(fitted, epochs, filler):
    test = epochs[50:]
    decisions, data = fitted.decide(test), test.get_data()
    for trial, time in zip(data, decisions.time, strict=True):
        trial[:, test.times > time + 1e-6] = filler
    pd.testing.assert_frame_equal(
        fitted.decide(rebuilt(test, data, 3 - test.events[:, 2])), decisions
    )


@pytest.mark.parametrize(("n_chunks", "n_trials"), [(1, 3), (37, 3), (600, 1)])
@pytest.mark.study
def test_a_stream_decides_the_same_and_as_soon(fitted, epochs, n_chunks, n_trials):
    test = epochs[50 : 50 + n_trials]
    for trial, expected in zip(
        test.get_data(), fitted.decide(test).itertuples(index=False), strict=True
    ):
        stream = fitted.stream()
        for samples in np.array_split(np.arange(trial.shape[1]), n_chunks):
            answer = stream.push(trial[:, samples])
            if len(samples):
                assert answer == (
                    tuple(expected) if epochs.times[samples[-1]] >= expected.time else None
                )


def test_unit_offset_channel_order_and_epoch_start_do_not_matter(fitted, epochs):
    other = rebuilt(epochs, 1e6 * epochs.get_data() + 2e4)
    decisions = (
        clone(fitted)
        .fit(other[:50])
        .decide(other[50:].crop(-1.2).reorder_channels(["C3", "Cz", "C4"]))
    )
    pd.testing.assert_frame_equal(decisions, fitted.decide(epochs[50:]))


def test_bad_input(fitted, epochs):
    three = rebuilt(epochs, codes=1 + np.arange(100) % 3, event_id={"a": 1, "b": 2, "c": 3})
    for message, attempt in [
        ("Two classes", lambda: clone(fitted).fit(three)),
        ("Two classes", lambda: clone(fitted).fit(epochs["left"])),
        ("shorter than the 1 s wavelet", lambda: clone(fitted).fit(epochs.copy().crop(0, 0.5))),
        ("shorter than the 1 s wavelet", lambda: fitted.decide(epochs.copy().crop(0, 0.5))),
        ("Too few", lambda: clone(fitted).fit(epochs[:6])),
        ("lacks the channels C4", lambda: fitted.decide(epochs.copy().drop_channels("C4"))),
        ("too late", lambda: fitted.decide(epochs.copy().crop(0))),
        ("fitted at 100", lambda: fitted.decide(epochs.copy().resample(128))),
        ("Expected MNE Epochs", lambda: fitted.decide(epochs.get_data())),
        ("not fitted", lambda: clone(fitted).decide(epochs)),
    ]:
        with pytest.raises(InputError, match=message):
            attempt()


def test_bounds_are_the_mean_training_evidence_at_the_stopping_time(epochs):
    model = BTSPRT(stop_time=2.5, shrinkage=0).fit(epochs)
    at_stop = pd.Series(model.evidence(epochs)[:, 250]).groupby(epochs.metadata.label).mean()
    np.testing.assert_allclose([model.upper_[-1], model.lower_[-1]], at_stop, rtol=0.06)


def test_undecided_replaces_exactly_the_forced_decisions_and_the_curve_agrees(epochs):
    model = BTSPRT(stop_time=2.0).fit(epochs[:50])
    forced, point = model.decide(epochs[50:]), model.speed_accuracy(epochs[50:]).iloc[200]
    assert (point.accuracy, point.time) == pytest.approx(
        ((forced.label == epochs.metadata.label[50:].to_numpy()).mean(), forced.time.mean())
    )
    assert 0 < forced.forced.mean() < 1 and (forced.time[forced.forced] == 2).all()
    assert (
        model.set_params(undecided=True).decide(epochs[50:]).label.tolist()
        == forced.label.mask(forced.forced, "undecided").tolist()
    )
    with pytest.warns(DataWarning, match="before the deadline"):
        assert model.decide(epochs.copy().crop(None, 1.5)).time.max() == 1.5


def test_steepness_stops_sooner_than_accuracy(epochs):
    times = {
        criterion: BTSPRT(criterion=criterion).fit(epochs).stop_time_
        for criterion in ("accuracy", "information", "steepness")
    }
    assert times["steepness"] < times["accuracy"] == times["information"]


@pytest.mark.parametrize(
    ("kind", "peer"),
    [
        ("lda", LinearDiscriminantAnalysis("lsqr", "auto")),
        ("svm", SVC()),
        ("gp", GaussianProcessClassifier(RBF(2**0.5), optimizer=None)),
    ],
)
def test_fixed_time_rules_agree_with_scikit_learn(epochs, kind, peer):
    model = FixedTimeClassifier(kind, stop_time=2.0).fit(epochs[:50])
    points = model.features(epochs)[:, :201].mean(axis=1)
    expected = (
        make_pipeline(StandardScaler(), peer)
        .fit(points[:50], epochs.metadata.label[:50])
        .predict(points[50:])
    )
    assert model.decide(epochs[50:]).label.tolist() == expected.tolist()


def test_cross_validation_does_not_see_the_held_out_labels(epochs):
    codes = np.where(np.arange(100) < 50, epochs.events[:, 2], 3 - epochs.events[:, 2])
    plain, flipped = (
        compare_classifiers(each, classifiers={"it": BTSPRT()})[50:]
        for each in (epochs, rebuilt(epochs, codes=codes))
    )
    assert (plain.truth != flipped.truth).all()
    pd.testing.assert_frame_equal(plain.drop(columns="truth"), flipped.drop(columns="truth"))


@pytest.mark.real
def test_graz():
    train, test = load_graz()
    assert (len(train["left"]), len(test["right"]), train.tmin) == (70, 70, -3)
    assert (BTSPRT().fit(train).decide(test).label == test.metadata.label).mean() >= 0.86


def test_predict_and_score_are_the_decisions_and_their_accuracy(fitted, epochs):
    test = epochs[50:]
    labels, truth = fitted.decide(test).label.to_numpy(), test.metadata.label.to_numpy()
    np.testing.assert_array_equal(fitted.predict(test), labels)
    assert fitted.score(test) == np.mean(labels == truth)
    assert fitted.score(test, truth[::-1]) == np.mean(labels == truth[::-1])
    with pytest.raises(InputError, match="the model knows"):
        fitted.score(test, test.events[:, 2])


def test_an_undecided_trial_does_not_score(epochs):
    rule = WaldSPRT(alpha=1e-300, beta=1e-300, step=1.0, undecided=True).fit(epochs[:50])
    assert set(rule.predict(epochs[50:])) == {"undecided"} and rule.score(epochs[50:]) == 0
