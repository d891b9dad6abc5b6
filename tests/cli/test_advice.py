"""Do what each message advises, in each command that prints it, and see that the fault is gone."""

import ast
import re
from functools import cache
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import erdlab.mrcp
from erdlab import simulate
from erdlab.cli import main
from erdlab.cli.terminal import with_flags

CAP = ["C3", "Cz", "C4"]
STUDIES = ["detection", "sequential", "mrcp", "electrodes", "sessions"]
COMMANDS = {"fit": "fit set --out me.erdlab"} | {name: f"study {name} set" for name in STUDIES}
COMMANDS["detection"] += " --detectors switch"
BIPOLAR = ["FC3-CP3", "FCz-CPz", "FC4-CP4"]


@cache
def simulated():
    settings = {"n_runs": 2, "n_trials": 12, "rest": 5, "duration": 4, "bad_channels": []}
    return simulate.motor_imagery(
        ability=1, tasks=["left", "right"], channels=[*CAP, "Oz"], sfreq=100, **settings
    )


def named(names):
    return lambda raw, day: raw.pick(CAP).rename_channels(dict(zip(CAP, names, strict=True)))


def with_events(names=None, duration=4):
    def change(raw, day):
        cues = raw.annotations[raw.annotations.description != "rest"]
        codes = [(names or {}).get(name, name) for name in cues.description]
        return raw.set_annotations(mne.Annotations(cues.onset, duration, codes))

    return change


# What is done to each run, the flags that the user starts with, and each remedy that may be named.
FAULTS = {
    "bipolar": (
        named(BIPOLAR),
        "",
        [f"--use-channels {' '.join(BIPOLAR)}", "--channels C3 Cz C4"],
    ),
    "numbered": (named(["EEG 1", "EEG 2", "EEG 3"]), "", ["--channels C3 Cz C4"]),
    "lacking": (
        lambda raw, day: raw.pick(CAP) if day == 2 else raw,
        "--use-channels C3 C4 Oz",
        ["--use-channels C3 Cz C4"],
    ),
    "codes": (
        with_events({"left": "1", "right": "2"}),
        "",
        ["--labels 1=left 2=right", "--tasks 1 2"],
    ),
    "no duration": (with_events(duration=0), "", ["--duration 4"]),
}


def run(command, capsys):
    status = main(command.split())
    return status, capsys.readouterr()


@pytest.mark.study
@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("fault", FAULTS)
def test_each_remedy_that_a_study_names_works(fault, command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("erdlab.mrcp.factor_study", quick_factor_study)
    change, given, remedies = FAULTS[fault]
    Path("set").mkdir()
    for day, raw in enumerate(simulated(), 1):
        change(raw.copy(), day).save(f"set/aa_day{day}_raw.fif", verbose="error")
    line = COMMANDS[command] + (" --tasks left right" if command == "mrcp" else "")
    status, said = run(f"{line} {given}", capsys)
    if status:
        advised = [remedy for remedy in remedies if remedy.split()[0] in said.err]
        assert advised, said.err
        for remedy in advised:
            status, said = run(f"{line} {remedy}", capsys)
            assert status == 0, f"{remedy}: {said.err}"


def quick_factor_study(raw, whole=erdlab.mrcp.factor_study, **options):
    return whole(raw, bands=[(0.01, 1)], classifiers=["LDA"], **options)


def table(path, **columns):
    noise = np.random.default_rng(0).normal(0, 10, (3000, 2))
    pd.DataFrame(noise, columns=["C3", "C4"]).assign(**columns).to_csv(path, index=False)


def arrays(path, **variables):
    rng = np.random.default_rng(0)
    savemat(
        path, {name: rng.normal(0, 10, shape) for name, shape in variables.items()} | {"fs": 100}
    )


def fif(path, names=("C3", "C4"), codes=(), duration=0):
    noise = np.random.default_rng(0).normal(0, 1e-5, (len(names), 3000))
    raw = mne.io.RawArray(noise, mne.create_info(list(names), 100, "eeg"))
    raw.set_annotations(mne.Annotations(2 + 8 * np.arange(len(codes)), duration, codes))
    raw.save(path, verbose="error")


PULSES = np.arange(3000) % 500 == 100
CLOCK = np.arange(3000) / 100
NET = [f"E{number}" for number in range(1, 33)]
# Every command reads its files through the one function that `erdlab inspect` calls.
FILES = [
    ("a.csv", table, {}, "--sfreq 100"),
    ("a.csv", table, {"time": CLOCK}, "--unit uV"),
    ("a.csv", table, {"time": CLOCK, "a": 1 * PULSES, "b": 2 * PULSES}, "--label-column a"),
    ("a.csv", table, {"time": CLOCK, "odd": np.sin(CLOCK * 50)}, "--channels odd=Cz"),
    ("a.mat", arrays, {"a": (2, 3000), "b": (2, 3000)}, "--variable a"),
    ("a.mat", arrays, {"a": (100, 300)}, "--axes channels,samples"),
    ("a.mat", arrays, {"a": (2, 3000)}, "--channels C3 C4"),
    ("a_raw.fif", fif, {"codes": ["783"] * 2}, "--classes 1 2"),
    ("a_raw.fif", fif, {"codes": ["769"], "duration": 1.25}, "--duration 4"),
    ("a_raw.fif", fif, {"names": NET}, "--channels GSN-HydroCel-32"),
    ("a_raw.fif", fif, {"names": [name.replace("E", "A") for name in NET]}, "--channels biosemi32"),
]


@pytest.mark.parametrize(("name", "write", "content", "remedy"), FILES, ids=[f[3] for f in FILES])
def test_each_remedy_that_a_reader_names_ends_its_message(
    name, write, content, remedy, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    write(name, **content)
    flag = remedy.split()[0]
    _, before = run(f"inspect {name}", capsys)
    advice = {line for line in "".join(before).splitlines() if flag in line}
    status, after = run(f"inspect {name} {remedy}", capsys)
    assert advice and status == 0 and advice.isdisjoint("".join(after).splitlines())


def flags_named_in(*folders):
    flags = set()
    for folder in folders:
        for path in (Path(erdlab.__file__).parent / folder).rglob("*.py"):
            calls = [n for n in ast.walk(ast.parse(path.read_text("utf-8"))) if type(n) is ast.Call]
            for call in calls:
                if getattr(call.func, "id", "") in ("InputError", "note", "_warn"):
                    texts = [n.value for n in ast.walk(call) if type(n) is ast.Constant]
                    flags |= set(re.findall("--[a-z-]+", with_flags(" ".join(map(str, texts)))))
    return flags


@pytest.mark.parametrize("command", ["study", "fit"])
def test_no_message_names_a_flag_that_the_command_lacks(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    offered = set(re.findall("--[a-z-]+", capsys.readouterr().out))
    advised = flags_named_in(
        "recordings", "cohort", "detection", "sequential", "mrcp", "electrodes"
    )
    assert len(advised) > 12 and advised <= offered
