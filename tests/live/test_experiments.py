"""The experiments, without a browser. The main test: a recording replays to the same decisions."""

import re
import subprocess
import sys
import time
from dataclasses import replace
from itertools import cycle, product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

from erdlab import DataWarning, InputError, live, load_detector, read_recording, simulate
from erdlab.cli import main
from erdlab.cohort import group_files
from erdlab.detection import OnsetDetector
from erdlab.electrodes import (
    LARGE,
    SMALL,
    CursorTask,
    LaplacianDecoder,
    cursor_scores,
    default_decoders,
)
from erdlab.evaluation import score_onsets
from erdlab.live._deciding import _Deciding
from erdlab.live._moving import _Moving
from erdlab.live._steering import _Steering
from erdlab.live.recording import _WatchedRecording
from erdlab.live.sources import Chunk
from erdlab.preprocessing import large_laplacian
from erdlab.recordings import find_trials, make_epochs
from erdlab.sequential import BTSPRT, CalibratedStopping, FixedTimeClassifier, SequentialBayes

pytestmark = pytest.mark.usefixtures("fixed_order")
HANDS = ("left", "right")
TASK = CursorTask(n_runs=3, n_trials=6, rest=1, preview=1.5, feedback=3, after=0.5, gain=1)
TEST = live.Cues(10, 2, HANDS, duration=3, rest=(1.5, 2.5), seed=1)
DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "experiments.md").read_text("utf-8")


def brain(**settings):
    return live.SimulatedBrain(**{"seed": 3, "speed": np.inf, "sfreq": 100} | settings)


class Uneven(live.Source):
    """A source of the user's own, with chunks of any size. ``spoil`` may change each one."""

    def __init__(self, spoil=lambda data, first: data, **settings):
        self.brain, self.spoil, self.told = brain(**settings), spoil, []
        self.info = self.brain.info

    def open(self):
        self.brain.open()
        self.sizes, self.count = cycle([7, 0, 1, 31, 12, 64]), 0

    def pull(self):
        data = self.spoil(self.brain._next(next(self.sizes)), self.count)
        self.count += data.shape[1]
        return Chunk(data, np.zeros(data.shape[1]))

    def age(self, moment):
        return 0.0

    def cue(self, label):
        self.told.append((label, self.count))
        self.brain.cue(label)


@pytest.fixture(scope="module")
def training(tmp_path_factory):
    cues = replace(TEST, n_trials=24, n_shams=0, seed=0, long_rest=0)
    path = live.record(brain(), tmp_path_factory.mktemp("training") / "me", cues)
    return make_epochs([read_recording(path)], -1, 2.9)


@pytest.fixture(scope="module")
def rule(training):
    return BTSPRT(step=0.05, stop_time=2.5).fit(training)


def by_the_docs(path, decoder, task):
    """Replay a cursor session with the recipe in the docs."""
    (recipe,) = re.findall(r"```python\n([^`]*begin_feedback.*?)```", PAGE, re.DOTALL)
    recipe = recipe.replace("experiments/cursor", path.with_suffix("").as_posix())
    names = {"decoder": decoder, "task": task}
    exec(recipe, names)
    return pd.DataFrame(names["results"])


def same(first, second, columns):
    pd.testing.assert_frame_equal(
        *(each[columns].reset_index(drop=True) for each in (first, second)), check_dtype=False
    )


def test_several_tasks_share_the_trials_and_one_task_keeps_its_order():
    def order(cues):
        return list(cues._schedule[1][1::2])

    assert pd.Series(order(live.Cues(41, 5, ["left", "right"]))).value_counts().to_dict() == {
        "left": 21,
        "right": 20,
        "sham": 5,
    }
    released = np.random.default_rng(4).permutation(["right"] * 20 + ["sham"] * 10)
    assert order(live.Cues(seed=4)) == list(released)
    for task in ([], ["left", "left"], ["left", "nod"], 3, None):
        with pytest.raises(InputError, match="task"):
            live.Cues(task=task)


@pytest.mark.parametrize(("task", "falls", "other"), [("left", "C4", "C3"), ("right", "C3", "C4")])
def test_the_brain_imagines_the_hand_that_it_is_asked_for(task, falls, other):
    def mu_power(label, follows=True):
        source = brain(channels=[falls, other])
        source.follows_cues = follows
        source.open()
        source.cue(label)
        data = np.hstack([source.pull().data for _ in range(300)])
        return np.sum(np.abs(np.fft.rfft(data)[:, 8 * 30 : 14 * 30]) ** 2, axis=1)

    left_over = mu_power(task) / mu_power("rest")
    assert left_over[0] < left_over[1] < 1
    np.testing.assert_array_equal(mu_power(task, follows=False), mu_power("rest"))


def test_a_movement_adds_a_negative_wave_that_begins_before_it_and_peaks_with_it():
    def cz(moves):
        source = brain(channels=["Cz"], ability=0)
        source.open()
        if moves:
            source.move(after=3)
        return np.hstack([source.pull().data[0] for _ in range(100)])

    wave = cz(True) - cz(False)
    assert abs(wave.argmin() - 300) < 20 and wave.min() < -5e-6 and wave[250] < -1e-6
    assert not wave[:80].any() and np.abs(wave[800:]).max() < 1e-12


@pytest.mark.parametrize(
    "classifier",
    [
        BTSPRT(stop_time=2.5),
        BTSPRT(step=0.1, stop_time=1.0, undecided=True),
        SequentialBayes(step=0.1),
        FixedTimeClassifier(step=0.25, stop_time=2),
        CalibratedStopping(),
    ],
    ids=lambda each: type(each).__name__,
)
def test_decisions_are_those_of_the_recording_offline(classifier, training, tmp_path):
    classifier.fit(training)
    source = Uneven()
    trials = live.decide(source, classifier, tmp_path / "me", cues=TEST)
    raw = read_recording(tmp_path / "me.csv")
    epochs = make_epochs([raw], -1, 2.9)
    same(trials, classifier.decide(epochs), ["label", "time", "forced"])
    assert trials.truth.tolist() == epochs.metadata.label.tolist() and len(trials) == 10
    told = [count / 100 for label, count in source.told if label in HANDS]
    np.testing.assert_allclose([trials.onset, find_trials(raw).cue], [told, told])

    same(pd.read_csv(tmp_path / "me_trials.csv"), trials, list(trials))
    shuffled = live.Replay(raw.reorder_channels(raw.ch_names[::-1]), speed=np.inf)
    again = live.decide(shuffled, classifier, tmp_path / "me")
    same(again, trials, ["onset", "truth", "label", "time", "forced"])
    assert set(again.recording) == {"me_2.csv"} and (tmp_path / "me_2_trials.csv").exists()


def test_a_classifier_takes_its_laplacian_along_even_when_picked_and_saved(training, tmp_path):
    BTSPRT(step=0.1).fit(large_laplacian(training)[2:].pick(["C4", "C3"])).save(tmp_path / "it")
    classifier = load_detector(tmp_path / "it")
    trials = live.decide(Uneven(), classifier, tmp_path / "me", cues=TEST)
    epochs = make_epochs([read_recording(tmp_path / "me.csv")], -1, 2.9)
    same(trials, classifier.decide(large_laplacian(epochs)), ["label", "time"])
    assert not trials.label.equals(classifier.decide(epochs).label)
    with pytest.raises(InputError, match="needs F3"):
        live.decide(brain(channels=["C3", "C4"]), classifier, tmp_path / "me")


@pytest.mark.study
def test_an_able_brain_is_decided_correctly_and_one_without_erd_is_not(training, tmp_path):
    rule = BTSPRT(step=0.1, stop_time=2.5).fit(large_laplacian(training))
    cues = replace(TEST, n_trials=40, long_rest=0)
    able, unable = (
        live.decide(brain(ability=ability), rule, tmp_path / "me", cues=cues).eval("label == truth")
        for ability in (1, 0)
    )
    assert able.sum() >= 27 > unable.sum()  # guessing gets 27 of 40 one time in fifty


def test_another_stop_time_is_what_a_new_fit_would_give(rule, training):
    refitted = clone(rule).set_params(stop_time=1.2).fit(training)
    pd.testing.assert_frame_equal(
        rule._with_stop_time(1.2).decide(training), refitted.decide(training)
    )
    assert rule.stop_time_ == pytest.approx(2.5)


@pytest.mark.parametrize("name", ["LAP/S", "CSP/S", "CSP/L"])
@pytest.mark.parametrize("sfreq", [100, 256])
@pytest.mark.study
def test_a_cursor_session_replays_to_the_same_outcomes(name, sfreq, tmp_path):
    decoder = default_decoders()[name]
    source = Uneven(channels=LARGE if name == "CSP/L" else SMALL, sfreq=sfreq)
    trials = live.steer(source, decoder, tmp_path / "me", task=TASK, seed=0)
    n_without_feedback = 1 if name == "LAP/S" else 6
    assert trials.outcome.isna().tolist() == [n < n_without_feedback for n in range(18)]
    assert trials.time.nunique() > 4
    same(by_the_docs(tmp_path / "me.csv", decoder, TASK), trials.dropna(), ["outcome", "time"])

    raw = read_recording(tmp_path / "me.csv")
    assert find_trials(raw).label.tolist() == trials.cue.tolist()
    again = live.steer(live.Replay(raw, speed=np.inf), decoder, tmp_path / "again", task=TASK)
    same(again, trials, ["onset", "run", "trial", "target", "outcome", "time", "feedback_end"])


def test_the_papers_timing_and_an_able_brain(tmp_path):
    task = CursorTask(n_runs=2, n_trials=12)
    source = brain(channels=SMALL)
    trials = live.steer(source, default_decoders()["CSP/S"], tmp_path / "me", task=task, seed=0)
    feedback = trials.feedback_end - trials.feedback_start
    np.testing.assert_allclose(trials.feedback_start - trials.onset, 3)
    np.testing.assert_allclose(feedback[:12], 6)
    np.testing.assert_allclose(feedback[12:], trials.time[12:].astype(float), atol=0.05)
    between = trials.onset.to_numpy() - np.append(-1, trials.feedback_end[:-1])
    assert ((between > 3.99) & (between < 4.3)).all()
    stored = pd.read_csv(tmp_path / "me_trials.csv")
    for table in (trials, stored):
        (run,) = cursor_scores(table, "run").itertuples()
        assert (run.run, run.n_trials) == (1, 12) and run.pvc > 0.85


def test_later_samples_change_no_earlier_trial(rule, tmp_path):
    def louder_from_40_s(data, first):
        return data * np.where(first + np.arange(data.shape[1]) >= 4000, [[3]] + [[1]] * 8, 1)

    def both(spoil):
        order = dict(channels=["C3", *[name for name in SMALL if name != "C3"]])
        decoder = default_decoders()["LAP/S"]
        steered = live.steer(Uneven(spoil, **order), decoder, tmp_path / "a", task=TASK, seed=0)
        decided = live.decide(Uneven(spoil, **order), rule, tmp_path / "b", cues=TEST)
        return [steered[["onset", "time"]], decided[["onset", "time"]]]

    for usual, spoiled in zip(both(lambda data, _: data), both(louder_from_40_s), strict=True):
        assert usual[usual.onset < 35].equals(spoiled[spoiled.onset < 35])
        assert not usual.equals(spoiled)


def test_targets_never_merge_however_large_the_chunks(tmp_path):
    source = Uneven(channels=SMALL)
    source.open = lambda: (Uneven.open(source), setattr(source, "sizes", cycle([250])))
    task = replace(TASK, rest=0.2, after=0.1)
    trials = live.steer(source, default_decoders()["LAP/S"], tmp_path / "me", task=task, seed=0)
    assert len(trials) == len(find_trials(read_recording(tmp_path / "me.csv"))) == 18


def test_late_cues_a_pause_and_a_new_gain_are_recorded_and_replay_too(tmp_path, monkeypatch):
    monkeypatch.setattr(time, "monotonic", time.perf_counter)  # a finer clock, on Windows
    decoder = default_decoders()["LAP/S"]
    session = live.Session(brain(channels=SMALL), None)
    experiment = _Steering(session, decoder, TASK, 0)
    with session, experiment.recording_to(tmp_path / "me", _WatchedRecording):
        recording = experiment.recording
        while not experiment.finished:
            is_late = len(experiment.rows) in (2, 5) and recording.label in HANDS
            recording.shown = (recording.cue_time, recording.cue_time + 0.6 * is_late)
            experiment.targets.wants_pause = 10 < recording.seconds < 60
            experiment.task = replace(TASK, gain=3 if len(experiment.rows) >= 9 else 1)
            experiment.add(session.step())
    trials, raw = experiment.table, read_recording(tmp_path / "me.csv")
    assert np.flatnonzero(trials.late).tolist() == [2, 5]
    assert trials.gain.tolist() == [1] * 9 + [3] * 9
    np.testing.assert_allclose(find_trials(raw).cue, trials.onset[~trials.late])
    (pause,) = raw.annotations[raw.annotations.description == "BAD_pause"]
    assert pause["onset"] == pytest.approx(trials.feedback_end[5] + 0.5, abs=0.21)
    assert trials.onset[6] == pytest.approx(61, abs=0.21)
    assert cursor_scores(trials, "run").n_trials.tolist() == [3, 6, 6]
    same(by_the_docs(tmp_path / "me.csv", decoder, TASK), trials.dropna(), ["outcome", "time"])


@pytest.mark.filterwarnings("ignore::erdlab.DataWarning")
def test_lost_samples_are_marked_and_a_lost_stream_keeps_every_finished_trial(rule, tmp_path):
    whole = live.decide(Uneven(), rule, tmp_path / "whole", cues=TEST)

    def failing(data, first):
        if first > 100 * whole.onset[6] + 10:
            raise InputError("gone")
        return data * np.nan if 0 < first - 100 * whole.onset[2] < 50 else data

    with pytest.raises(InputError, match="gone"):
        live.decide(Uneven(failing), rule, tmp_path / "me", cues=TEST)
    kept = pd.read_csv(tmp_path / "me_trials.csv")
    assert kept.lost.tolist() == [False, False, True, False, False, False]
    same(kept.drop(2), whole[:6].drop(2), ["label", "time"])
    with pytest.warns(DataWarning, match="BAD_gap"):
        assert read_recording(tmp_path / "me.csv").times[-1] > whole.onset[6]


@pytest.mark.slow
def test_a_killed_experiment_keeps_its_recording_and_its_trials(tmp_path):
    script = """
import psutil, sys
from erdlab import electrodes, live
class Doomed(live.SimulatedBrain):
    def pull(self):
        if self._n_given > 60 * 125:
            psutil.Process().kill()
        return super().pull()
source = Doomed(speed=float("inf"), channels=electrodes.SMALL)
live.steer(source, electrodes.LaplacianDecoder(), sys.argv[1], seed=78)
"""
    assert subprocess.run([sys.executable, "-c", script, tmp_path / "me"]).returncode
    raw, trials = read_recording(tmp_path / "me.csv"), pd.read_csv(tmp_path / "me_trials.csv")
    recorded_seconds = raw.n_times / 125
    assert recorded_seconds > 60

    source = live.SimulatedBrain(speed=np.inf, channels=SMALL)
    task = CursorTask(n_runs=1)
    whole = live.steer(source, LaplacianDecoder(), tmp_path / "whole", task=task, seed=78)
    finished = whole[whole.feedback_end <= recorded_seconds]
    assert finished.feedback_end.max() > 59.9  # with this seed, a trial ends just before the kill
    same(trials, finished, ["onset", "cue", "feedback_end", "time"])
    np.testing.assert_allclose(find_trials(raw).cue, whole.onset[whole.onset < recorded_seconds])


def test_what_does_not_suit_is_refused_before_any_file_is_made(rule, tmp_path):
    path, laplacian = tmp_path / "me", default_decoders()["LAP/S"]
    for run, message in (
        (lambda: live.decide(brain(), BTSPRT(), path), "not fitted"),
        (lambda: live.decide(brain(), laplacian, path), "sequential classifier"),
        (lambda: live.decide(brain(sfreq=125), rule, path), "100 Hz"),
        (lambda: live.decide(brain(channels=["C3"]), rule, path), "needs C4"),
        (lambda: live.decide(brain(), rule, path, cues=live.Cues(task="feet")), "feet"),
        (lambda: live.steer(brain(), laplacian, path), "T7"),
        (lambda: live.steer(brain(), rule, path), "LaplacianDecoder"),
        (lambda: live.steer("amp", laplacian, path), "LSLSource"),
        (lambda: live.practise(brain(), None, path), "needs a detector"),
    ):
        with pytest.raises(InputError, match=message):
            run()
    assert not list(tmp_path.iterdir())


def test_a_deadline_beyond_the_cue_and_a_cue_during_a_trial_are_reported(rule, tmp_path):
    with pytest.warns(DataWarning, match="may wait 2.5 s"):
        _Deciding(live.Session(brain(), None), rule, replace(TEST, duration=2))
    (raw,) = simulate.motor_imagery(tasks=HANDS, n_runs=1, n_trials=4, channels=SMALL, sfreq=100)
    slow = CursorTask(preview=10, gain=1e-6)
    with pytest.warns(DataWarning, match="has no row"):
        source = live.Replay(raw, speed=np.inf)
        trials = live.steer(source, default_decoders()["LAP/S"], tmp_path / "me", task=slow)
    np.testing.assert_allclose(trials.onset, find_trials(raw).cue[::2], atol=0.01)


def test_a_table_overwrites_nothing_stays_text_and_is_no_recording(rule, tmp_path):
    (tmp_path / "=me_trials.csv").write_text("earlier")
    live.decide(brain(), rule, tmp_path / "=me", cues=replace(TEST, n_trials=2))
    assert (tmp_path / "=me_trials.csv").read_text() == "earlier"
    assert set(pd.read_csv(tmp_path / "=me_2_trials.csv").recording) == {"'=me_2.csv"}
    with (tmp_path / "=me_2_trials.csv").open("a") as table:
        table.write("1,2\n" * 50_000)
    assert [path.name for path in group_files(tmp_path).query("person != ''").file] == ["=me_2.csv"]


def test_practice_scores_each_cue_as_the_recording_is_scored_offline(tmp_path):
    source = Uneven()
    detector = OnsetDetector.pretrained(source.info, max_false_per_minute=8)
    trials = live.practise(source, detector, tmp_path / "me", cues=live.Cues(12, 12, seed=0))
    raw = read_recording(tmp_path / "me.csv")
    score = score_onsets([raw], {"it": [detector.predict(raw)]}).iloc[0]
    counts = trials.outcome.value_counts()
    assert len(counts) == 4 and counts["hit"] + counts["miss"] == 12
    assert (counts["hit"] / 12, counts["false trigger"] / 12) == (score.hit_rate, score.sham_rate)
    assert trials.time[trials.outcome == "hit"].median() == pytest.approx(score.latency)


def pressing(source, presses, path, n_movements):
    """Record presses, given as {second at which word arrives: second of the press}."""
    session, waiting = live.Session(source, None), dict(presses)
    experiment = _Moving(session, n_movements)
    with session, experiment.recording_to(path):
        while not experiment.finished:
            step = session.step()
            for heard in [heard for heard in waiting if heard <= session.n_samples / 100]:
                experiment.presses.append((session._start_time + waiting.pop(heard), 0.002))
            experiment.add(step)
    return experiment.table


def test_a_press_is_marked_when_it_happened_and_not_when_it_was_heard(tmp_path):
    presses = {5.4: 5.0, 5.5: 5.2, 9.3: 9.25, 11.1: 11.03, 20: 18.0, 30.2: 30.0}
    source = Uneven(lambda data, first: 0 * data + 1e-6 * np.sin(first + np.arange(data.shape[1])))
    trials = pressing(source, presses, tmp_path / "me", 5)
    raw = read_recording(tmp_path / "me.csv", unit="uV")
    np.testing.assert_allclose(find_trials(raw).cue, [5, 9.25, 11.03, 30])
    np.testing.assert_allclose(trials.onset[~trials.late], [5, 9.25, 11.03, 30])
    assert trials.outcome.tolist() == ["move", "move", "too soon", "move", "move"]
    assert raw.annotations.count()["BAD_late_press"] == trials.late.sum() == 1
    assert trials.onset_error[0] == pytest.approx(0.007) and raw.n_times == source.count > 3400
    np.testing.assert_allclose(raw.get_data()[0], 1e-6 * np.sin(np.arange(raw.n_times)), atol=1e-9)


@pytest.mark.study
def test_presses_go_straight_into_both_studies(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    seconds = 5 + np.cumsum(np.random.default_rng(0).uniform(6, 11, 40)).round(2)
    pressing(brain(), dict(zip(seconds + 0.1, seconds, strict=True)), Path("class/ada"), 40)
    raw = read_recording("class/ada.csv")
    epochs = make_epochs([raw], -2.5, 1, channels=["Cz"]).apply_baseline((-2.5, -2))
    wave = epochs.average()
    assert abs(wave.times[wave.data.argmin()]) < 0.4 and wave.data.min() < -5e-6

    assert main(["study", "mrcp", "class"]) == 0
    assert len(pd.read_csv("erdlab-results/mrcp.csv")) > 50
    detection = ["study", "detection", "class"]
    assert main([*detection, "--detectors", "switch"]) == 0
    assert "--early 1" in capsys.readouterr().out
    assert main([*detection, "--early", "1"]) == 0
    assert "--early 1" not in capsys.readouterr().out
    switch = pd.read_csv("erdlab-results/detection.csv").query("detector == 'Switch'").iloc[0]
    assert (switch.early, switch.window, switch.n_cues) == (1, 2, 40)
    assert switch.hit_low > switch.blind_hit_rate and -1 < switch.hit_latency < 1
    assert main(["fit", "class", "--early", "1", "--out", "ada.erdlab"]) == 0


@pytest.mark.study
def test_the_examples_in_the_docs_run_and_a_class_can_pool_its_sessions(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL):
        exec(example, names)
    assert len(names["decisions"]) == 50 and len(names["results"]) == 19
    expected = []
    for person, day in product(("P01", "P02"), ("2024-03-01", "2024-03-08")):
        source = brain(channels=SMALL, seed=len(expected))
        path = Path("my_recordings/cursor", person, day)
        steered = live.steer(source, names["decoder"], path, task=CursorTask(n_runs=1, n_trials=12))
        expected.append(cursor_scores(steered, "run").loc[0, ["pvc", "abort_rate", "n_trials"]])
    (command,) = re.findall(
        r"erdlab (study sessions .*)", (DOCS / "teaching.md").read_text("utf-8")
    )
    assert main(command.split()) == 0
    days = pd.read_csv("erdlab-results/sessions.csv").query("calibration == 'same day'")
    np.testing.assert_allclose(days.filter(like="online_"), np.array(expected, dtype=float))
