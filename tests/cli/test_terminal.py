"""Advice becomes flags, and the user's own words stay as they are."""

import pytest

from erdlab.cli.terminal import with_flags


@pytest.mark.parametrize(
    "path",
    [
        "split=train/x.edf",
        "data/split=train/x.edf",
        "data/split=1",
        r"C:\eeg\person=7\x.edf",
        "person=ada.edf",
        "sfreq=250.csv",
        "sfreq=250/x.csv",
        "my-events=a.tsv",
        "rest_window/x.edf",
        "network=True.edf",
    ],
)
def test_a_path_is_no_advice(path):
    said = with_flags(f"{path} has no rate. Give it with sfreq=. Or leave out {path}.")
    assert said == f"{path} has no rate. Give it with --sfreq. Or leave out {path}."


@pytest.mark.parametrize(
    ("advice", "flags"),
    [
        ("or use split='run'.", "or use --split run."),
        ("(duration= in read_recording).", "(--duration)."),
        ("with tasks=[...], or channels=[...].", "with --tasks, or --use-channels."),
        ("pass channels='GSN-HydroCel-32'; or", "pass --channels GSN-HydroCel-32; or"),
        ("Give axes=channels,samples or", "Give --axes channels,samples or"),
        ("uses rest_window=(-1.5, 0) and", "uses --rest-window -1.5 0 and"),
        ("give a study wait=6.5.", "give a study --wait 6.5."),
    ],
)
def test_advice_becomes_a_flag(advice, flags):
    assert with_flags(advice) == flags
