from pathlib import Path

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from erdlab import DataWarning, InputError, load_detector, simulate
from erdlab.mrcp import MRCPDetector, score_events


@pytest.fixture(scope="module")
def halves():
    raw = simulate.self_paced(
        seed=1,
        n_movements=80,
        pause=(5, 10),
        amplitude=90e-6,
        channels=["Fz", "C3", "Cz", "C4", "Pz"],
        sfreq=128,
    )
    return raw.copy().crop(0, 330), raw.copy().crop(330)


@pytest.fixture(scope="module", params=["mrcp", ("mrcp", "erd")], ids=str)
def detector(request, halves):
    return MRCPDetector(signals=request.param).fit(halves[:1])


def test_finds_movements_without_emg_or_labels_and_keeps_its_refractory_period(detector, halves):
    on = detector.predict(halves[1].copy().pick("eeg").set_annotations(None))
    score = score_events(halves[1], on).iloc[0]
    assert score.detection_rate > 0.7 and score.false_per_minute < 4
    eager = MRCPDetector(max_false_per_minute=30, refractory=6).fit(halves[:1]).predict(halves[1])
    assert np.diff(np.flatnonzero(eager[1:] & ~eager[:-1])).min() >= 6 * 128 - 2


@given(cuts=st.lists(st.integers(0, 4000), max_size=20).map(sorted))
def test_chunks_equal_the_whole_and_the_future_does_not_matter(detector, halves, cuts):
    data = halves[1].get_data(stop=4000)
    data[2, 1500:1550] = np.nan
    whole, stream = detector.stream().push(data), detector.stream()
    data[:, 3500:] *= -5
    live = np.concatenate([stream.push(chunk) for chunk in np.split(data, cuts, axis=1)])
    np.testing.assert_allclose(live[:3500], whole[:3500], atol=1e-9)
    assert not whole[1500:1600].any() and whole[2200:].any()


def test_events_worked_by_hand():
    raw = mne.io.RawArray(np.ones((1, 6300)), mne.create_info(1, 100, "eeg")).set_annotations(
        mne.Annotations([10, 20, 30], 1, "move")
    )
    on = np.zeros(6300, dtype=bool)
    on[[980, 1100, 2040, 3060, 5000]] = True  # early hit, refractory, hit, too late, stray
    score = score_events(raw, on).iloc[0]
    np.testing.assert_allclose(
        score[["detection_rate", "false_per_minute", "latency"]], [2 / 3, 2, 0.1]
    )
    assert score_events(raw, np.ones(6300, dtype=bool)).detection_rate[0] == 0


def test_bad_input(halves):
    with pytest.raises(InputError, match="Too few"):
        MRCPDetector().fit([halves[0].copy().crop(0, 50)])
    with pytest.raises(InputError, match="lacks the channels FCz"):
        MRCPDetector(channel="FCz").fit(halves[:1])
    with pytest.raises(InputError, match="one value for each"):
        score_events(halves[0], np.zeros(5, dtype=bool))


def test_there_must_be_rest_and_a_signal_to_learn_from(halves, with_data):
    with pytest.raises(InputError, match="Lower tolerance"):
        MRCPDetector(tolerance=20).fit(halves[:1])
    pair = halves[0].copy().pick(["C3", "Cz"])
    with pytest.raises(InputError, match="Laplacian is flat"):
        MRCPDetector().fit([with_data(pair, pair.get_data()[[0, 0]])])


@pytest.mark.parametrize("limit", [0, 30])
def test_a_new_false_rate_gives_at_once_what_a_refit_would(halves, limit, tmp_path):
    train, test = halves
    detector = MRCPDetector(signals="erd").fit([train])
    before, running = detector.probability(test), detector.stream()
    detector.save(tmp_path / "it")
    refitted = MRCPDetector(signals="erd", max_false_per_minute=limit).fit([train])
    expected = refitted.probability(test)
    assert np.abs(expected - before).max() > 0.01
    for model in (detector, load_detector(tmp_path / "it")):
        model.set_params(max_false_per_minute=limit)
        np.testing.assert_allclose(model.probability(test), expected, atol=1e-9)
    np.testing.assert_allclose(running.push(test.get_data()), before, atol=1e-9)
    with pytest.raises(InputError, match="max_false_per_minute"):
        detector.set_params(max_false_per_minute=-1).predict(test)


def test_an_older_file_says_that_it_cannot_change_its_rate(halves, tmp_path):
    train, test = halves
    older = MRCPDetector().fit([train])
    del older.levels_, older.settings_["max_false_per_minute"]
    older.save(tmp_path / "it")
    for path in (tmp_path / "it", Path(__file__).parents[1] / "saved/format1_MRCPDetector.erdlab"):
        detector = load_detector(path)
        before = detector.probability(test)
        detector.set_params(max_false_per_minute=30)
        with pytest.warns(DataWarning, match="for 3 false triggers a minute.*again for 30"):
            np.testing.assert_array_equal(detector.probability(test), before)
