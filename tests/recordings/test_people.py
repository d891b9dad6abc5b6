"""Whose a file is, and that no sample stands on both sides of a split."""

import io
import re
import sys

import mne
import numpy as np
import pytest

from erdlab import DataWarning, InputError, simulate
from erdlab.cli import _parser, main
from erdlab.cli.terminal import with_flags
from erdlab.cohort import folder_people, group_files, run_study
from erdlab.electrodes import LaplacianDecoder, compare_decoders, electrode_curve
from erdlab.evaluation import compare_detectors, run_controls
from erdlab.mrcp import factor_study
from erdlab.recordings import make_epochs
from erdlab.recordings.repeats import check_distinct_trials, repeated_runs
from erdlab.sequential import compare_classifiers

pytestmark = pytest.mark.filterwarnings("ignore::erdlab.DataWarning")


@pytest.fixture(scope="module")
def hands():
    return simulate.motor_imagery(
        seed=3,
        tasks=["left", "right"],
        n_runs=2,
        n_trials=12,
        channels=["C3", "Cz", "C4"],
        sfreq=128,
        bad_channels=[],
    )


def touched(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()
    return folder


def grouping(folder, **options):
    return {person.name: len(person.paths) for person in folder_people(folder, **options)}


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("data/S001R04.edf data/S001R08.edf data/S002R04.edf", {"S001": 2, "S002": 1}),
        ("A01T.gdf A01E.gdf B0203T.gdf true_labels/A01E.mat", {"A01": 2, "B02": 1}),
        ("day1/p1.edf day2/p1.edf day1/p2.edf", {"p1": 2, "p2": 1}),
        ("p1_session1.bdf p1_session2.bdf p2_R1.bdf p2_R2.bdf", {"p1": 2, "p2": 2}),
        (
            "p1.vhdr p1.dat p1-events.csv p1_markers.txt p1-ica.fif notes.txt __MACOSX/p1.edf backup/p1.edf",
            {"p1": 1},
        ),
        ("a/s1.edf a/s2.edf b/s1.edf", {"a": 2, "b": 1}),
    ],
)
def test_grouping(tmp_path, names, expected):
    assert grouping(touched(tmp_path, *names.split())) == expected


def test_an_own_rule_and_a_look_before_running(tmp_path, capsys):
    touched(tmp_path, "mon_x.edf", "tue_x.edf", "mon_y.edf", "calibration.edf")
    assert (
        grouping(tmp_path, person=r"_(\w)\.")
        == grouping(tmp_path, pattern="*_*", person=lambda path: path.stem[-1])
        == {"x": 2, "y": 1}
    )
    assert group_files(tmp_path, person=r"_(\w)\.").passed_over[0] == "the rule gives no person"
    assert (
        main(
            [
                "study",
                "detection",
                str(tmp_path),
                "--person",
                r"_(\w)\.",
                "--list",
                "--out",
                str(tmp_path / "out"),
            ]
        )
        == 0
    )
    assert "x: mon_x.edf, tue_x.edf" in capsys.readouterr().out and not (tmp_path / "out").exists()


def test_a_copy_is_found_however_it_was_saved(hands, with_data):
    first, second = hands
    copies = [
        with_data(first, np.round(1e6 * first.get_data(), 1) + 4000),
        first.copy().crop(40, 60),
        first.copy().filter(1, 40),
        first.copy().rename_channels({"C3": "a", "Cz": "b", "C4": "c"}),
    ]
    assert [repeated_runs([first, second, copy]) for copy in copies] == [[(0, 2)]] * 4
    assert repeated_runs([first.copy().crop(0, 70), first.copy().crop(60)]) == [(0, 1)]


def test_hum_and_tones_are_no_copies(hands, with_data):
    for noise in (0, 1):
        humming = [
            with_data(run, noise * run.get_data() + 1e-2 * np.sin(2 * np.pi * 20 * run.times))
            for run in hands
        ]
        assert repeated_runs(humming) == []


@pytest.mark.parametrize(
    "validate",
    [
        compare_detectors,
        run_controls,
        electrode_curve,
        lambda runs: compare_decoders(runs, {"LAP/S": LaplacianDecoder()}),
        lambda runs: compare_classifiers(make_epochs(runs, -1, 3)),
        lambda runs: compare_classifiers(
            make_epochs(runs[:2], -1, 3), make_epochs(runs[2:], -1, 3)
        ),
    ],
)
def test_every_cross_validation_refuses_a_copy(validate, hands):
    with pytest.raises(InputError, match="same samples"):
        validate([*hands, hands[0].copy()])


def humming_trials(hum, seed=0):
    """Drifting noise of about 10 µV, under mains hum whose phase differs from trial to trial."""
    rng = np.random.default_rng(seed)
    background = 1e-6 * rng.normal(size=(160, 2, 500)).cumsum(axis=-1)
    phase = 2 * np.pi * (50.02 * np.arange(500) / 125 + rng.random((160, 1, 1)))
    return background + hum * (np.sin(phase) + 0.3 * np.sin(3 * phase))


@pytest.mark.parametrize("hum", [0, 3e-5, 1e-3, 1e-2])
@pytest.mark.parametrize("seed", range(3))
def test_trials_whose_hum_is_in_phase_are_no_copies_but_a_copy_under_hum_is(hum, seed):
    trials = humming_trials(hum, seed)
    check_distinct_trials(trials)
    trials[99] = np.round(-1e6 * trials[7] + 300, 1)
    with pytest.raises(InputError, match="Trials 8 and 100 hold the same samples"):
        check_distinct_trials(trials)


def test_a_recording_joined_to_itself_is_refused():
    raw = simulate.self_paced(n_movements=20, channels=["Fz", "Cz", "Pz"], sfreq=100)
    with pytest.raises(InputError, match="same samples"):
        factor_study(
            mne.concatenate_raws([raw.copy(), raw.copy()]), bands=["1-2"], classifiers=["MF"]
        )


def test_a_study_leaves_a_copy_out(hands):
    with pytest.warns(DataWarning, match="Left out run 3"):
        assert run_study("electrodes", [*hands, hands[0].copy()]).equals(
            run_study("electrodes", hands)
        )


@pytest.mark.parametrize(("rest", "duration"), [(1.3, 5), (0.8, 4), (4, 2)])
@pytest.mark.study
def test_a_short_protocol_runs_with_a_note(rest, duration):
    runs = simulate.motor_imagery(
        seed=3,
        ability=1,
        n_runs=2,
        n_trials=20,
        rest=rest,
        duration=duration,
        sfreq=128,
        bad_channels=[],
    )
    with pytest.warns(DataWarning, match="so calibration uses"):
        table = run_study("detection", runs)
    assert set(table.groupby("detector").size()) == {40}


def test_every_advised_argument_has_a_flag():
    advice = "sfreq= unit= channels={...} channels=[...] channels='biosemi64' labels= in read_recording tasks=[...] drop= "
    advice += "label_column= classes= variable= axes=channels,samples encoding= person= rest_window= task_window=(1, 2)"
    flags = set(re.findall(r"--[\w-]+", with_flags(advice)))
    study = _parser()._subparsers._group_actions[0].choices["study"]
    assert len(flags) == 15 and flags <= set(study._option_string_actions)
    assert "=" not in with_flags(advice).replace("OLD=NEW", "")


def test_the_command_takes_windows_and_drops_channels(hands, tmp_path, capsys):
    hands[0].save(tmp_path / "x_raw.fif")
    command = ["study", "detection", str(tmp_path / "x_raw.fif"), "--out", str(tmp_path / "out")]
    assert (
        main([*command, "--rest-window", "-30", "-1"]) == 1
        and "Pass a --rest-window" in capsys.readouterr().err
    )
    assert (
        main([*command, "--drop", "C3", "--use-channels", "C3"]) == 1
        and "lacks the channels C3" in capsys.readouterr().err
    )


def test_inspect_on_a_console_without_micro(hands, tmp_path, monkeypatch):
    hands[0].save(tmp_path / "x_raw.fif")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii", write_through=True))
    assert (
        main(["inspect", str(tmp_path / "x_raw.fif")]) == 0
        and b" uV" in sys.stdout.buffer.getvalue()
    )
