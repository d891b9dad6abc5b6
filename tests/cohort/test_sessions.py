"""The study of sessions: what each day may learn from, its measures, and its two verdicts."""

import os
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest

from erdlab import DataWarning, InputError, simulate
from erdlab.cli import main
from erdlab.cohort import folder_people, group_files, run_study
from erdlab.cohort._sessions import _erd_by_hand, _in_columns, _in_order
from erdlab.datasets import stored_results
from erdlab.detection import BrainSwitch
from erdlab.detection.training import SENSORIMOTOR
from erdlab.evaluation import score_onsets
from erdlab.stats._days import _recalibration_gains, _trends
from tools.results import netbci

pytestmark = pytest.mark.filterwarnings("ignore::erdlab.DataWarning")


def day(seed, ability=1.0, person=3, **settings):
    settings = {"n_trials": 10, "sfreq": 100, "channels": SENSORIMOTOR, "rest": 5} | settings
    who = simulate.Person.draw(person, ability=ability)
    return simulate.motor_imagery(
        seed=seed, person=who, tasks=["left", "right"], n_runs=2, bad_channels=[], **settings
    )


def study(days):
    labels = [f"day{number}" for number, runs in enumerate(days, start=1) for _ in runs]
    return run_study("sessions", [run for runs in days for run in runs], sessions=labels)


@pytest.mark.study
def test_each_calibration_learns_from_its_own_days_and_never_from_a_later_one():
    days = [day(seed) for seed in range(3)]
    table = study(days)
    assert table.calibration.tolist() == [
        "same day",
        *["first day", "earlier days", "same day"] * 2,
    ]
    for training, row in ((days[0], 4), (days[0] + days[1], 5)):
        switch = BrainSwitch().fit(training)
        own = score_onsets(days[2], {"it": [switch.predict(run) for run in days[2]]}).iloc[0]
        columns = ["hit_rate", "blind_hit_rate", "false_per_minute"]
        assert table.loc[row, columns].tolist() == own[columns].tolist()

    # The last day now has another person, another rate, a bad C3, and an electrode fewer.
    last = day(9, person=8, sfreq=125, channels=SENSORIMOTOR[1:])
    last[0].info["bads"] = ["C3"]
    changed = study([*days[:2], last])
    pd.testing.assert_frame_equal(changed[:4], table[:4], check_dtype=False)
    assert changed.hit_rate[4:].isna().tolist() == [True, True, False]


def test_the_erd_and_the_laterality_of_a_rhythm_that_halves():
    rng, times = np.random.default_rng(0), np.arange(16_500) / 100
    cues = 5 + 8 * np.arange(20)
    in_task = [
        np.any([(times >= at) & (times < at + 4) for at in cues[n::2]], axis=0) for n in (0, 1)
    ]
    # The right hand halves C3's amplitude. The left hand takes a tenth from both sides.
    gains = np.array([1 - 0.5 * in_task[1], np.ones(len(times))]) - 0.1 * in_task[0]
    data = 1e-5 * (gains * np.sin(2 * np.pi * 12 * times) + 0.02 * rng.normal(size=gains.shape))
    raw = mne.io.RawArray(data, mne.create_info(["C3", "C4"], 100, "eeg"))
    raw.set_annotations(mne.Annotations(cues, 4, ["left", "right"] * 10))
    found = _in_columns(_erd_by_hand([raw], None))
    erds = [found[f"erd_{name}"] for name in ("c3_right", "c4_right", "c3_left", "c4_left")]
    np.testing.assert_allclose(erds, [-75, 0, -19, -19], atol=0.6)
    assert found["r2_c3_right"] > 0.99 and found["r2_c4_right"] < 0.3
    np.testing.assert_allclose(
        [found["laterality_right"], found["laterality_left"]], [1, 0], atol=0.03
    )
    rising = _in_columns(
        _erd_by_hand([raw.apply_function(lambda x: x * (1 + 3 * in_task[1]))], None)
    )
    assert np.isnan(rising["laterality_right"])


def counted(rng, n_people, n_days=5, slope=0.0, staleness=0.0, moods=0.0):
    """Return a table of 60 cues a day, whose hits are drawn around a known lead."""
    rows = []
    for person in range(n_people):
        level = rng.uniform(0.25, 0.45)
        for number in range(1, n_days + 1):
            rate = level + slope * (number - 1) + moods * rng.normal()
            for calibration, loss in (("same day", 0), ("first day", staleness))[
                : 1 + (number > 1)
            ]:
                hits = rng.binomial(60, np.clip(rate - loss, 0, 1))
                rows.append((f"P{person}", number, calibration, hits / 60))
    table = pd.DataFrame(rows, columns=["subject", "day", "calibration", "hit_rate"])
    return table.assign(blind_hit_rate=0.12, n_cues=60)


@pytest.mark.parametrize(("n_people", "n_tables"), [(1, 200), (4, 150)])
@pytest.mark.study
def test_noise_is_no_trend_and_no_gain_and_good_days_are_no_steady_trend(n_people, n_tables):
    rng = np.random.default_rng(0)
    claims = np.zeros(3)
    for _ in range(n_tables):
        steady, moody = counted(rng, n_people), counted(rng, n_people, moods=0.12)
        claims += [
            any(each.is_found for each in _trends(steady).values()),
            any(each.is_found for each in _recalibration_gains(steady).values()),
            any(each.is_steady for each in _trends(moody).values()),
        ]
    # At a true 5%, so many tables would give more than this one time in twenty.
    assert claims.max() <= 0.05 * n_tables + 1.65 * np.sqrt(0.0475 * n_tables)


@pytest.mark.parametrize("slope", [0.12, -0.06])
def test_a_planted_trend_and_a_stale_calibration_are_found_with_their_sizes(slope):
    table = counted(np.random.default_rng(1), 6, slope=slope, staleness=0.1)
    trends, gains = _trends(table), _recalibration_gains(table)
    # The middles of the two halves lie three days apart.
    assert trends[None].is_steady and trends[None].low < 3 * slope < trends[None].high
    assert gains[None].is_found and gains[None].estimate == pytest.approx(0.1, abs=0.03)
    assert np.mean([trends[f"P{n}"].estimate for n in range(6)]) == pytest.approx(slope, abs=0.015)


def test_one_persons_slope_by_hand():
    table = pd.DataFrame({"day": [1, 2, 3, 4], "hit_rate": [0.1, 0.3, 0.5, 0.7]})
    table = table.assign(subject="ada", calibration="same day", blind_hit_rate=0.1, n_cues=98)
    (slope,) = _trends(table).values()
    shares = (98 * table.hit_rate + 1) / 100
    error = np.sqrt(np.array([9, 1, 1, 9]) / 100 @ (shares * (1 - shares) / 98))
    assert (slope.estimate, slope.high) == pytest.approx((0.2, 0.2 + 1.96 * error))
    assert slope.is_steady and not _trends(table[2:])["ada"].is_steady


@pytest.mark.study
def test_both_verdicts_on_eeg():
    learner = study([day(n, ability, n_trials=24) for n, ability in enumerate([0, 0, 0.5, 1, 1])])
    nobody = study([day(n, 0, n_trials=24) for n in range(5)])
    assert _trends(learner)[""].is_found and _trends(learner)[""].estimate > 0
    assert not _trends(nobody)[""].is_found and not _recalibration_gains(nobody)[""].is_found
    # From the second day on, the cap's front and back are swapped with its sides.
    turned = dict(zip(SENSORIMOTOR, np.roll(SENSORIMOTOR, 4), strict=True))
    later = [[run.rename_channels(turned) for run in day(n, n_trials=24)] for n in (1, 2, 3)]
    gain = _recalibration_gains(study([day(0, n_trials=24), *later]))[""]
    assert gain.is_found and gain.estimate > 0


@pytest.mark.parametrize(
    ("layout", "sessions"),
    [
        ("2022-01-0{day}--16-14-05_{who}/raw.fif", ["2022-01-01", "2022-01-02"]),
        ("{who}/2022010{day}/run1.edf", ["2022-01-01", "2022-01-02"]),
        ("2022_01_0{day}/{who}.edf", ["2022-01-01", "2022-01-02"]),
        ("2022-01-0{day}/{who}/eeg.edf", ["2022-01-01", "2022-01-02"]),
        ("{who}_2022-01-0{day}T10.30_run1.edf", ["2022-01-01", "2022-01-02"]),
        ("{who}_session{day}/run1.edf", ["session1", "session2"]),
        ("day{day}_{who}/eeg.edf", ["day1", "day2"]),
        ("sub-{who}/ses-0{day}/eeg/sub-{who}_2022-01-05_eeg.edf", ["ses-01", "ses-02"]),
    ],
)
def test_names_give_people_and_sessions(layout, sessions, tmp_path):
    for who in ("ada", "P2"):
        for number in (1, 2):
            path = tmp_path / layout.format(who=who, day=number)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch()
    people = folder_people(tmp_path)
    assert {person.name.removeprefix("sub-") for person in people} == {"ada", "P2"}
    assert [list(person.days) for person in people] == [sessions] * 2
    assert not people[0].doubts and len(group_files(tmp_path)) == 4


def test_sessions_are_put_in_order_and_a_doubtful_order_is_said():
    assert _in_order(["day10", "day2", "day1"]) == ["day1", "day2", "day10"]
    for names in (["pre", "post", "followup"], ["01.02.2022", "28.01.2022"]):
        with pytest.warns(DataWarning, match="taken in the order"):
            assert _in_order(names[::-1]) == names
    with pytest.raises(InputError, match="No session is named"):
        run_study("sessions", day(0))


@pytest.mark.study
def test_a_folder_with_an_empty_file_becomes_a_report(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for number, (who, week) in enumerate([("ada", 9), ("ada", 10), ("<b>", 9), ("<b>", 10)]):
        folder = Path("lab", who.replace("<b>", "b&b"), f"week{week}")
        folder.mkdir(parents=True)
        for run, raw in enumerate(day(number)):
            raw.save(folder / f"run{run}_raw.fif")
    Path("lab/ada/week10/run7_raw.fif").touch()
    assert main(["study", "sessions", "lab"]) == 1 and "--session" in capsys.readouterr().err
    command = ["study", "sessions", "lab", "--session", "week([0-9]+)", "--figures", "svg"]
    assert main(command) == 0
    assert str(Path("ada/week10/run7_raw.fif")) in capsys.readouterr().out
    table = pd.read_csv("erdlab-results/sessions.csv")
    assert table.session.tolist() == [9, 10, 10, 10] * 2 and (table.n_cues == 20).all()
    page = Path("erdlab-results/sessions.html").read_text("utf-8")
    assert "b&amp;b" in page and "b&b" not in page
    assert main(command) == 0 and "2 reused" in capsys.readouterr().out
    assert main(["study", "sessions", "--simulated", "1", "--detectors", "onset"]) == 0


@pytest.mark.real
def test_the_stored_learning_curves_are_the_studys_own():
    if not Path(os.environ["ERDLAB_DATA"], "netbci").is_dir():
        pytest.skip("The NETBCI table is not in the data folder.")
    pd.testing.assert_frame_equal(netbci.daily_means(), stored_results("netbci_days"))
