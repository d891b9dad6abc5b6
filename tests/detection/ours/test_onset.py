import json
import warnings

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.covariance import shrunk_covariance

from erdlab import DataWarning, InputError, load_detector, simulate
from erdlab.cohort import onset_scores, run_study
from erdlab.datasets import load_openbci, load_physionet
from erdlab.datasets.tables import shipped_folder
from erdlab.detection import OnsetDetector
from erdlab.detection.ours._signatures import known_as
from erdlab.detection.ours.onset import lda
from erdlab.detection.ours.pooled_weights import pooled_prior
from erdlab.detection.ours.power_changes import PowerChanges
from erdlab.evaluation import check_detector, held_out_probabilities, run_controls, score_onsets
from tools.results import pooled

pytestmark = pytest.mark.filterwarnings("ignore::erdlab.DataWarning")


@pytest.fixture(scope="module")
def cap():
    protocol = {"n_runs": 3, "n_trials": 15, "rest_jitter": 3, "sfreq": 160, "bad_channels": []}
    return simulate.motor_imagery(seed=3, ability=1, channels=simulate.CAP_64, **protocol)


@pytest.fixture(scope="module", params=["fitted", "pretrained"])
def detector(request, cap):
    return (
        OnsetDetector().fit(cap[:2])
        if request.param == "fitted"
        else OnsetDetector.pretrained(cap[0].info)
    )


@pytest.mark.parametrize("template", [OnsetDetector(), OnsetDetector(calibrate=False)])
@pytest.mark.study
def test_it_passes_the_check(template):
    check_detector(template)


def test_it_beats_its_blind_rate_and_keeps_near_its_rate(detector, cap):
    (score,) = score_onsets(cap[2:], {"it": [detector.predict(cap[2])]}).itertuples()
    assert score.hit_rate > score.blind_hit_rate + 0.1 and score.false_per_minute < 7


def test_it_reads_only_the_five_rows(detector, cap, with_data):
    data = cap[2].get_data()
    data[[name.startswith(("Fp", "AF", "FT", "T", "PO", "O", "I")) for name in cap[2].ch_names]] = (
        np.nan
    )
    assert len(detector.channels_) == 39
    np.testing.assert_array_equal(
        detector.probability(with_data(cap[2], data)), detector.probability(cap[2])
    )


@pytest.mark.parametrize(
    "channels", [["C3", "Cz", "C4"], ["Fp1", "C3", "C4", "CP3", "FC5", "O1"], ["C3"]]
)
def test_any_part_of_the_cap_will_do(channels, cap):
    runs = [run.copy().pick(channels) for run in cap]
    for detector in (OnsetDetector().fit(runs[:2]), OnsetDetector.pretrained(runs[0].info)):
        output = detector.probability(runs[2])
        assert np.isfinite(output).all() and (output > 0.5).any() and (output > 0.5).mean() < 0.3


@given(cuts=st.lists(st.integers(0, 1200), max_size=25).map(sorted))
def test_any_chunks_equal_the_whole(detector, cap, cuts):
    data = cap[2].get_data(stop=1200)
    data[:, 700:730] = np.nan
    stream = detector.stream()
    live = np.concatenate([stream.push(chunk) for chunk in np.split(data, cuts, axis=1)])
    np.testing.assert_allclose(live, detector.stream().push(data), atol=1e-9)


@pytest.mark.parametrize("fault", ["pop", "gap", "gain up", "gain down"])
def test_it_recovers(detector, cap, fault):
    data, start = cap[2].get_data(), 30 * 160
    if fault == "pop":
        data[cap[2].ch_names.index("C3"), start:] += 1e-3 * np.exp(
            -np.arange(data.shape[1] - start) / 48
        )
    elif fault == "gap":
        data[:, start - 320 : start] = np.nan
    else:
        data[:, start:] *= 4 if fault == "gain up" else 0.25
    later = slice(start + 25 * 160, None)
    disturbed, usual = detector.stream().push(data)[later], detector.probability(cap[2])[later]
    assert (
        np.corrcoef(disturbed, usual)[0, 1] > 0.95
        and np.mean((disturbed > 0.5) == (usual > 0.5)) > 0.95
    )


def test_a_halved_amplitude_is_a_change_of_log_one_quarter():
    times = np.arange(3000) / 100
    signal = np.sin(2 * np.pi * 10 * times) * np.where(times < 20, 1, 0.5)
    features, _ = PowerChanges(1, 100, 1e6).push(signal[None], np.ones(len(times), dtype=bool))
    # With endless memory, the baseline is the plain mean so far.
    assert (
        features[-1, 0] == pytest.approx(np.log(0.25) * 2 / 3, abs=0.05)
        and abs(features[190, 0]) < 0.05
    )


def test_a_change_does_not_depend_on_the_gain():
    signal = np.random.default_rng(0).normal(size=(1, 1000))
    quiet, loud = (
        PowerChanges(1, 100, 5).push(gain * signal, signal[0] < 9)[0] for gain in (1e-5, 1)
    )
    np.testing.assert_allclose(quiet, loud, atol=1e-6)


def test_the_weights_are_scikit_learns_shrinkage():
    samples = np.random.default_rng(0).normal(size=(50, 4)) @ np.triu(np.ones((4, 4)))
    weights = lda(np.arange(4.0), np.cov(samples.T))
    expected = np.linalg.solve(shrunk_covariance(np.cov(samples.T), 0.5), np.arange(4.0))
    np.testing.assert_allclose(weights, expected / (samples @ expected).std(ddof=1))


def test_test_labels_change_no_output(cap):
    moved = cap[2].copy()
    moved.annotations.onset += 1.5
    first, second = (
        held_out_probabilities([*cap[:2], last], [OnsetDetector()]) for last in (cap[2], moved)
    )
    np.testing.assert_array_equal(first["OnsetDetector"][2], second["OnsetDetector"][2])


def test_a_public_person_is_left_out_of_their_own_prior(cap):
    info = cap[0].info.copy()
    everyone = OnsetDetector.pretrained(info)
    info["description"] = "Real EEG: PhysioNet subject 15"
    others = OnsetDetector.pretrained(info)
    assert set(everyone.prior_people_) - set(others.prior_people_) == {info["description"]}
    assert not np.allclose(everyone.weights_, others.weights_)


def test_pretraining_survives_a_clone_and_a_file(cap, tmp_path):
    pretrained = OnsetDetector.pretrained(cap[0].info)
    pretrained.save(tmp_path / "it.erdlab")
    for copy in (clone(clone(pretrained)), clone(load_detector(tmp_path / "it.erdlab"))):
        np.testing.assert_array_equal(copy.weights_, pretrained.weights_)
        np.testing.assert_array_equal(copy.fit(cap[:1]).weights_, pretrained.weights_)
    assert pretrained.fit(cap[:1]).n_trials_ == 15
    assert not hasattr(clone(pretrained), "weights_")


def test_a_study_scores_the_pretrained_detector_uncalibrated(runs):
    named = {"it": OnsetDetector.pretrained(runs[0].info, max_false_per_minute=3)}
    expected = score_onsets(runs, {"it": [named["it"].predict(run) for run in runs]})
    study = run_study("detection", runs, detectors=named, reference="it")
    for table in (run_controls(runs, named, regions=[]), onset_scores(study)):
        pd.testing.assert_frame_equal(table[list(expected)], expected)


def anonymous(raw):
    raw = raw.copy()
    raw.info["description"] = "mine"
    return raw


@pytest.mark.real
@pytest.mark.parametrize(
    "change",
    [
        lambda raw: raw,
        lambda raw: raw.crop(31.23, 75),
        lambda raw: raw.apply_function(lambda volts: -1e6 * volts),
        lambda raw: raw.filter(1, 40).resample(100).set_eeg_reference(),
        lambda raw: raw.pick(["F4", "Fz", "F3"]),
    ],
    ids=["renamed", "cropped", "rescaled", "cleaned", "frontal"],
)
@pytest.mark.parametrize("load", [load_openbci, load_physionet])
def test_a_public_person_is_known_by_their_samples(load, change):
    raw = load(2)[1]
    assert known_as(change(anonymous(raw))) == ["mine", raw.info["description"]]


@pytest.mark.real
def test_nobody_else_is_taken_for_a_pooled_person(cap):
    strangers = [*cap, *load_openbci(8), *load_openbci(12)]
    assert all(known_as(anonymous(run)) == ["mine"] for run in strangers)


@pytest.mark.real
def test_a_renamed_copy_gets_the_originals_weights_or_a_warning():
    raw = load_openbci(2)[0]
    copy = anonymous(raw)
    for detector in (OnsetDetector(), OnsetDetector(calibrate=False)):
        expected = clone(detector).fit([raw]).weights_
        np.testing.assert_array_equal(detector.fit([copy]).weights_, expected)
        with warnings.catch_warnings(action="error"):
            detector.predict(copy)
    with pytest.warns(DataWarning, match="subject 2.*pooled weights"):
        OnsetDetector.pretrained(copy.info).predict(copy)


def test_the_prior_follows_the_order_of_the_channels():
    one, other = (
        pooled_prior(names).difference.reshape(6, 3)
        for names in (["C3", "Cz", "C4"], ["c4", "C3", "Cz"])
    )
    np.testing.assert_array_equal(one[:, [2, 0, 1]], other)


def test_it_saves_and_loads(detector, cap, tmp_path):
    detector.save(tmp_path / "it.erdlab")
    np.testing.assert_array_equal(
        load_detector(tmp_path / "it.erdlab").probability(cap[2]), detector.probability(cap[2])
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda cap: OnsetDetector.pretrained(cap[0]), "raw.info"),
        (
            lambda cap: OnsetDetector.pretrained(mne.create_info(["O1", "Fp1"], 250, "eeg")),
            "None of O1, Fp1",
        ),
        (lambda cap: OnsetDetector.pretrained(cap[0].info, channels=["O1"]), "No pooled weights"),
        (lambda cap: OnsetDetector.pretrained(mne.create_info(["C3"], 50, "eeg")), "too low"),
        (lambda cap: OnsetDetector().fit([cap[0].copy().crop(0, 13)]), "Too few trials"),
        (lambda cap: OnsetDetector().predict(cap[0]), "not fitted"),
    ],
)
def test_bad_input(call, message, cap):
    with pytest.raises(InputError, match=message):
        call(cap)


@pytest.mark.real
def test_the_shipped_weights_are_what_the_code_computes():
    path = shipped_folder("data") / "onset_prior.json"
    stored = json.loads(path.read_text("utf-8"))["caps"][0]
    live = pooled.pool(stored["channels"], [(load_physionet, 1), (load_physionet, 2)])
    for name, person in live["people"].items():
        pd.testing.assert_series_equal(
            *(pd.Series(each["difference"]) for each in (person, stored["people"][name])), atol=2e-4
        )
    assert path.stat().st_size < 1e6
