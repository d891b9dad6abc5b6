import warnings

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, stats
from sklearn.base import clone

from erdlab import InputError, live, plots, read_recording, simulate
from erdlab.datasets import load_physionet
from erdlab.detection import (
    AdaptiveSwitchingDetector,
    BrainSwitch,
    MarkovSwitchingDetector,
    OnsetDetector,
)
from erdlab.detection.ours._covariance_changes import _on_eigenvalues, _WhitenedCovariance
from erdlab.evaluation import check_detector, held_out_probabilities, run_controls, score_onsets
from erdlab.evaluation._calibration import _Target
from erdlab.evaluation._splits import split
from erdlab.evaluation.held_out import _fits
from erdlab.recordings.cues import find_cues
from erdlab.stats import explain_controls

pytestmark = pytest.mark.filterwarnings("ignore::erdlab.DataWarning")
CHANNELS = ["Fp1", "F3", "Fz", "F4", "T7", "C3", "Cz", "C4", "P3", "Pz", "P4", "O1"]
PROTOCOL = {"channels": CHANNELS, "sfreq": 100, "bad_channels": [], "rest_jitter": 3}


@pytest.fixture(scope="module")
def runs():
    return simulate.motor_imagery(seed=3, ability=1, n_runs=3, n_trials=15, **PROTOCOL)


@pytest.fixture(scope="module")
def switch(runs):
    return BrainSwitch().fit(runs[:2])


def rest_of(raw, start, stop):
    piece = raw.copy().crop(start, stop)
    return piece.set_annotations(mne.Annotations([0], [stop - start], ["rest"]))


def long_rest(seed):
    """The same simulated person as that seed's trials, doing nothing for twelve minutes."""
    (raw,) = simulate.motor_imagery(
        seed=seed, ability=1, n_runs=1, n_trials=0, rest=730, **PROTOCOL
    )
    return rest_of(raw, 0, 120), rest_of(raw, 120, 720)


@pytest.mark.parametrize("options", [{}, {"wait": 7}, {"tasks": ["rest"]}], ids=str)
@pytest.mark.study
def test_it_passes_the_check(options):
    check_detector(BrainSwitch(**options))


@pytest.mark.parametrize("wait", [2, 4, 8])
@pytest.mark.study
def test_it_finds_imagery_within_its_wait(runs, wait):
    (score,) = run_controls(runs, BrainSwitch(wait=wait), regions=[], window=wait).itertuples()
    assert score.hit_rate > score.blind_hit_rate + 0.2 and score.idle_per_minute < 4.5


@pytest.mark.study
def test_it_finds_nothing_in_people_without_erd():
    people = [simulate.motor_imagery(seed=n, ability=0, n_runs=2, **PROTOCOL) for n in range(6)]
    scores = pd.concat(run_controls(runs, BrainSwitch(), regions=[]) for runs in people)
    assert stats.combine_pvalues(scores.p_value).pvalue > 0.05


def test_the_rebound_needs_a_long_wait_and_long_rests(runs):
    hurried = simulate.motor_imagery(n_runs=1, rest=4, **PROTOCOL | {"rest_jitter": 0})
    fits = [(8, runs[:1]), (4, runs[:1]), (8, hurried)]
    assert [BrainSwitch(wait=w).fit(each).uses_rebound_ for w, each in fits] == [True, False, False]


@pytest.mark.study
def test_two_minutes_of_rest_keep_the_rate_in_ten_more():
    rates = []
    for seed in range(4):
        trials = simulate.motor_imagery(seed=seed, ability=1, n_runs=2, n_trials=10, **PROTOCOL)
        known, new = long_rest(seed)
        switch = BrainSwitch().fit([*trials, known])
        assert switch.rest_seconds_ == pytest.approx(117, abs=2)
        outputs = {"it": [switch.predict(run) for run in (trials[0], new)]}
        rates.append(score_onsets([trials[0], new], outputs).rest_per_minute[0])
    assert np.mean(rates) > 0.5 and max(rates) <= 4


@pytest.mark.study
def test_a_held_out_run_is_scored_with_the_rest_but_a_rest_never_with_itself(runs, switch):
    rest, _ = long_rest(3)
    outputs = held_out_probabilities([*runs, rest], [BrainSwitch()])["Switch"]
    with_rest = BrainSwitch().fit([*runs[:2], rest])
    np.testing.assert_array_equal(outputs[2], with_rest.probability(runs[2]))
    np.testing.assert_array_equal(outputs[3], BrainSwitch().fit(runs).probability(rest))
    assert switch.rest_seconds_ == 0 and with_rest.level_ != switch.level_


@pytest.mark.study
def test_the_live_protocol_ends_in_a_rest_that_it_learns_from(tmp_path):
    cues = live.Cues(seed=0)
    assert cues.seconds == pytest.approx(live.Cues(seed=0, long_rest=0).seconds + 120)
    path = live.record(live.SimulatedBrain(speed=np.inf), tmp_path / "me", cues)
    assert BrainSwitch().fit([read_recording(path)]).rest_seconds_ > 120


def test_idle_time_is_all_but_the_task_and_the_second_after_it():
    raw = mne.io.RawArray(np.zeros((1, 6000)), mne.create_info(["C3"], 100, "eeg"))
    raw.set_annotations(mne.Annotations([10, 25, 40], 4, ["left", "sham", "left"]))
    on = np.zeros(6000, dtype=bool)
    on[[1100, 1450, 2000, 2600, 5000]] = True  # a hit, a late one, and three in idle time
    assert score_onsets([raw], {"it": [on]}).idle_per_minute[0] == pytest.approx(3 / 50 * 60, 0.01)


def test_the_ends_are_those_of_the_imagery(runs):
    notes = runs[0].annotations
    tasks = notes[notes.description != "rest"]
    ends = find_cues(runs[0], ["rest"]).tasks / 100
    assert len(ends) >= len(tasks) - 2
    assert np.abs(ends[:, None] - (tasks.onset + tasks.duration)).min(axis=1).max() < 0.02


@pytest.mark.parametrize("kind", [BrainSwitch, OnsetDetector])
def test_it_detects_the_ends_of_imagery(runs, kind):
    (score,) = run_controls(runs, kind(tasks=["rest"]), regions=[]).itertuples()
    assert score.hit_rate > score.blind_hit_rate + 0.15 and score.p_value < 0.01


@pytest.mark.real
def test_it_detects_the_ends_in_a_real_person():
    table = run_controls(load_physionet(15), BrainSwitch(tasks=["rest"]), regions=[])
    assert table.hit_low[0] > table.blind_hit_rate[0]


def test_it_reads_only_the_five_rows(switch):
    assert set(CHANNELS) - set(switch.channels_) == {"Fp1", "T7", "O1"}


@pytest.mark.parametrize("channels", [["C3"], ["C3", "C4"], ["C3", "Cz", "C4"]])
def test_any_part_of_the_cap_will_do(runs, channels):
    output = BrainSwitch(channels=channels).fit(runs[:2]).probability(runs[2])
    assert np.isfinite(output).all() and 0 < (output > 0.5).mean() < 0.4


@settings(max_examples=15)
@given(cuts=st.lists(st.integers(0, 900), max_size=25).map(sorted))
def test_any_chunks_equal_the_whole(switch, runs, cuts):
    data = runs[2].get_data(stop=900)
    data[:, 500:530] = np.nan
    stream = switch.stream()
    streamed = np.concatenate([stream.push(chunk) for chunk in np.split(data, cuts, axis=1)])
    np.testing.assert_allclose(streamed, switch.stream().push(data), atol=1e-9)


def test_test_labels_change_no_output(runs):
    moved = runs[2].copy()
    moved.annotations.onset += 1.5
    first, second = (
        held_out_probabilities(runs[:2], [BrainSwitch()], test=[last]) for last in (runs[2], moved)
    )
    np.testing.assert_array_equal(first["Switch"][0], second["Switch"][0])


@pytest.mark.parametrize("fault", ["pop", "gap", "dead for a while", "gain up", "gain down"])
def test_it_recovers(switch, runs, fault):
    data, start = runs[2].get_data(), 2000
    c3 = CHANNELS.index("C3")
    if fault == "pop":
        data[c3, start:] += 1e-3 * np.exp(-np.arange(data.shape[1] - start) / 30)
    elif fault == "gap":
        data[:, start - 200 : start] = np.nan
    elif fault == "dead for a while":
        data[c3, start - 1000 : start] = 0
    else:
        data[:, start:] *= 4 if fault == "gain up" else 0.25
    later = slice(start + 6000, None)
    disturbed, usual = switch.stream().push(data)[later], switch.probability(runs[2])[later]
    assert np.corrcoef(disturbed, usual)[0, 1] > 0.9


def test_it_goes_on_without_an_electrode_that_stays_dead(switch, runs, with_data):
    data = runs[2].get_data()
    data[CHANNELS.index("Fz"), 2000:] = 0
    outputs = {"it": [switch.predict(with_data(runs[2], data))]}
    (score,) = score_onsets(runs[2:], outputs).itertuples()
    assert score.hit_rate > score.blind_hit_rate + 0.2 and score.idle_per_minute < 6


def test_the_matrix_logarithm_is_scipys():
    covariance = np.cov(np.random.default_rng(0).normal(size=(5, 40)))
    np.testing.assert_allclose(
        _on_eigenvalues(np.log, covariance), linalg.logm(covariance), 0, 1e-9
    )


def test_whitening_makes_the_size_of_a_change_independent_of_the_mixing():
    rng = np.random.default_rng(0)
    usual, quieter = np.eye(3), np.diag([0.25, 1, 1])
    sizes = []
    for mixing in (np.eye(3), 1e-5 * (np.eye(3) + 0.3 * rng.normal(size=(3, 3)))):
        follower = _WhitenedCovariance(3)
        for sources in [usual] * 200 + [quieter] * 5:
            change = follower.update(np.array([mixing @ sources @ mixing.T] * 3))
        sizes.append(np.linalg.norm(change))
    assert sizes[0] > 1 and sizes[1] == pytest.approx(sizes[0], rel=0.02)


def test_the_pattern_is_a_drop_over_the_hand_that_is_imagined():
    for task, electrode in (("right", "C3"), ("left", "C4")):
        trials = simulate.motor_imagery(seed=1, ability=1, n_runs=2, tasks=[task], **PROTOCOL)
        switch = BrainSwitch().fit(trials)
        assert switch.channels_[switch.patterns_[0].argmin()] == electrode


@pytest.mark.parametrize("options", [{}, {"wait": 8}, {"covariances": False}], ids=str)
def test_every_weight_has_a_name_of_its_own(runs, options):
    switch = BrainSwitch(**options).fit(runs[:1])
    assert len(set(switch.feature_names_)) == len(switch.weights_)


@pytest.mark.parametrize(
    "template",
    [BrainSwitch(wait=6), OnsetDetector(), AdaptiveSwitchingDetector(), MarkovSwitchingDetector()],
    ids=lambda detector: type(detector).__name__,
)
@pytest.mark.study
def test_every_detector_can_be_drawn(runs, template):
    detector = template.fit(runs[:2])
    signal, output = plots.decoded_trial({"it": detector}, runs[2], 3).axes
    assert np.ptp(signal.lines[0].get_ydata()) > 0
    assert np.isin(output.lines[0].get_ydata(), detector.probability(runs[2])).all()
    assert len(plots.csp_candidates(detector, runs[2]).axes) > 3
    assert any(name in plots.patterns(detector, runs[2]).shows for name in ("C3", "Cz", "C4"))


@pytest.mark.parametrize("wait", [0, 31, "2", np.nan])
def test_an_impossible_wait_is_refused(runs, wait):
    with pytest.raises(InputError, match="wait"):
        BrainSwitch(wait=wait).fit(runs[:1])


def test_rest_alone_is_refused():
    with pytest.raises(InputError, match=r"cue|task"):
        BrainSwitch().fit([long_rest(0)[0]])


@pytest.mark.parametrize("template", [BrainSwitch(), OnsetDetector(calibrate=False)], ids=repr)
def test_a_pooled_person_who_is_tested_is_not_in_the_weights(runs, template):
    pooled = runs[2].copy()
    pooled.info["description"] = "Real EEG: PhysioNet subject 15"
    ((_, (fitted, _, _), _),) = _fits(split(runs[:1], test=[pooled]), {"it": template}, _Target())
    assert pooled.info["description"] not in fitted.prior_people_
    assert pooled.info["description"] in clone(template).fit(runs[:1]).prior_people_


def test_a_longer_window_is_said_in_words_and_in_the_figure(runs):
    scores = run_controls(runs[:2], BrainSwitch(wait=4), regions=[], window=4)
    assert "within 4 s" in explain_controls(scores)["Switch"]
    assert plots.controls(scores, origin="").axes[0].get_xlabel().endswith("within 4 s")


@pytest.mark.parametrize(
    ("wait", "window", "warns"),
    [(4, 2, True), (1, 2, True), (4, 3, True), (4, 4, False), (2, 4, False)],
)
def test_a_window_that_does_not_suit_the_wait_is_questioned(runs, wait, window, warns):
    with warnings.catch_warnings(record=True, action="always") as caught:
        run_controls(runs[:2], BrainSwitch(wait=wait, covariances=False), regions=[], window=window)
    assert any(f"window={wait}" in str(each.message) for each in caught) == warns


@pytest.mark.parametrize("kind", [BrainSwitch, OnsetDetector])
def test_with_every_pooled_person_left_out_the_weights_are_the_persons_own(runs, kind, monkeypatch):
    alone = kind(prior_trials=0).fit(runs[:1])
    monkeypatch.setattr("erdlab.detection.ours._weights.known_as", lambda run: alone.prior_people_)
    fitted = kind().fit(runs[:1])
    assert fitted.prior_people_ == [] and np.isfinite(fitted.false_rates_).all()
    np.testing.assert_allclose(fitted.weights_, alone.weights_)
