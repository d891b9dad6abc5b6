import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import nbformat
import pandas as pd
import pytest
import yaml

from erdlab.cli import main
from erdlab.course import _marking
from erdlab.exercises import solution

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
@pytest.mark.parametrize("route", ["wheel", "git"])
def test_installed_outside_the_checkout_it_hands_out_the_course_and_overwrites_nothing(
    tmp_path, route
):
    def run(*command, cwd=tmp_path, **environment):
        done = subprocess.run(
            list(map(str, command)),
            cwd=cwd,
            env=os.environ | environment,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    source, packages = tmp_path / "source", tmp_path / "packages"
    shutil.copytree(
        ROOT,
        source,
        ignore=shutil.ignore_patterns(
            ".venv", ".git", "*_cache", "__pycache__", "site", "build", "tests"
        ),
    )
    (source / "notebooks" / "my_recordings").mkdir(exist_ok=True)
    (source / "notebooks" / "my_recordings" / "private.csv").touch()
    pip = [sys.executable, "-m", "pip"]
    if route == "wheel":
        run(*pip, "wheel", "--no-deps", "--no-build-isolation", "--no-index", source)
        (wanted,) = tmp_path.glob("*.whl")
    else:
        for command in (
            ["init"],
            ["add", "."],
            [
                "-c",
                "user.name=test",
                "-c",
                "user.email=test@example.invalid",
                "commit",
                "-m",
                "Test",
            ],
        ):
            run("git", *command, cwd=source)
        wanted = f"git+{source.as_uri()}"
    run(
        *pip,
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--no-index",
        "--target",
        packages,
        wanted,
    )
    assert not list(packages.rglob("private.csv"))

    (tmp_path / "course").mkdir()
    (tmp_path / "course" / "00_start_here.ipynb").write_text("my work")
    # JupyterLab prints its version and leaves, which shows that it was started.
    printed = run(
        sys.executable,
        packages / "bin" / "erdlab",
        "lab",
        "course",
        "--",
        "--version",
        PYTHONPATH=str(packages),
    )
    assert (
        re.search(r"^4\.\d+", printed, re.MULTILINE)
        and len(list((tmp_path / "course").glob("*.ipynb"))) == 15
    )
    assert (tmp_path / "course" / "00_start_here.ipynb").read_text() == "my work"
    assert (tmp_path / "course" / "diagrams" / "cap.svg").exists()
    probe = "import erdlab.datasets as d; print(d.__file__, len(d.stored_results('simulated_training')))"
    assert run(sys.executable, "-c", probe, PYTHONPATH=str(packages)).split() == [
        str(packages / "erdlab/datasets/__init__.py"),
        "225",
    ]


# It asks its parent to stop, and asks again each time that the request is passed on.
STUB_SERVER = """
import os, signal, sys, time

def on_sigterm(*_):
    print("asked", flush=True)
    if sys.argv[1] == "obeys":
        sys.exit(0)
    os.kill(os.getppid(), signal.SIGTERM)

signal.signal(signal.SIGTERM, on_sigterm)
sys.stdin.readline()
os.kill(os.getppid(), signal.SIGTERM)
time.sleep(60)
"""


@pytest.mark.skipif(os.name == "nt", reason="Windows has no SIGTERM that can be ignored")
@pytest.mark.parametrize(("manner", "seconds"), [("obeys", 600), ("hangs", 1)])
@pytest.mark.study
def test_a_server_is_asked_once_to_stop_and_killed_only_if_it_hangs(manner, seconds, tmp_path):
    program = f"""
import os, sys
from erdlab.cli import server

# The stub waits for a line, which comes once the launcher listens for signals.
reading, writing = os.pipe()
os.dup2(reading, 0)
server._announce = lambda *_: os.write(writing, b"go\\n")
server._command = lambda *_: [sys.executable, "-c", {STUB_SERVER!r}, {manner!r}]
server._SECONDS_TO_STOP = {seconds}
print(server.serve({str(tmp_path)!r}, "lesson.ipynb", []))
"""
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True, timeout=120
    )
    status = 0 if manner == "obeys" else -signal.SIGKILL
    assert done.stdout.split() == ["asked", str(status)], done.stderr
    assert ("was killed" in done.stderr) == (manner == "hangs")


@pytest.mark.slow
def test_grading(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(_marking, "_SECONDS_AN_EXERCISE", 8)
    right = solution("count_activations").message
    hand_ins = {
        "a/done": [
            "import numpy as np",
            "1 / 0",
            right,
            "def time_until_on(on, sfreq):\n    return 0",
        ],
        "=blank": ["def count_activations(on):\n    ..."],
        "stuck": [
            "import numpy as np\nfrom erdlab.exercises import check",
            "def count_activations(on):\n    while True: __import__('time').sleep(1)\n\ncheck(count_activations)  # mine",
            "count_activations([])",
            solution("time_until_on").message,
        ],
        "crash": [
            "import numpy as np",
            "def count_activations(on):\n    __import__('os')._exit(1)",
            solution("time_until_on").message,
        ],
        "mute": ["import numpy as np\nprint = lambda *_: None", right],
        "typo": ["def count_activations(on):\n    return (", "def time_until_on(on, sfreq): ..."],
    }
    exercises = [solution(name).message for name in ("rest_share", "pattern_of")]
    hand_ins["released"] = ["import numpy as np", *exercises]
    hand_ins["current"] = [
        "import numpy as np\nimport erdlab.lesson",
        *exercises,
        solution("my_csp").message,
    ]
    for name, cells in hand_ins.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        nbformat.write(
            nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells))),
            tmp_path / f"{name}.ipynb",
        )
    (tmp_path / "broken.ipynb").write_text("{")
    assert (
        main(["grade", str(tmp_path), "--seconds", "60", "--csv", str(tmp_path / "marks.csv")]) == 0
    )
    assert pd.read_csv(tmp_path / "marks.csv").groupby("notebook").status.agg(list).to_dict() == {
        "a/done.ipynb": ["correct", "wrong"],
        "'=blank.ipynb": ["unsolved", "missing"],
        "stuck.ipynb": ["out of time", "correct"],
        "crash.ipynb": ["kernel died", "correct"],
        "mute.ipynb": ["wrong", "missing"],
        "typo.ipynb": ["wrong", "unsolved"],
        "released.ipynb": ["correct", "correct"],
        "current.ipynb": ["correct", "correct", "correct"],
        "broken.ipynb": ["unreadable"],
    }
    assert pd.read_csv(tmp_path / "marks.csv").query("kind == 'challenge'").exercise.tolist() == [
        "my_csp"
    ]
    marks = pd.read_csv(tmp_path / "marks.csv").set_index(["notebook", "status"]).sort_index()
    assert marks.reason.isna().eq(marks.index.get_level_values("status") == "correct").all()
    assert "the answer is 0.25, but yours is 0" in marks.reason["a/done.ipynb", "wrong"]
    assert "SyntaxError" in marks.reason["typo.ipynb", "wrong"]
    assert marks.loc["stuck.ipynb", ["solved", "out_of"]].to_numpy().tolist() == [[1, 2]] * 2
    with pytest.raises(SystemExit):
        main(["grade", "--help"])
    assert "RUNS THEIR CODE" in " ".join(capsys.readouterr().out.split())


def test_binder_has_an_exact_python_and_installs_from_the_one_list():
    assert yaml.safe_load((ROOT / "binder" / "environment.yml").read_text())["dependencies"] == [
        "python=3.11",
        "pip",
    ]
    assert all(os.access(ROOT / "binder" / name, os.X_OK) for name in ("postBuild", "start"))
    script = (ROOT / "binder" / "postBuild").read_text()
    assert (
        "--constraint constraints.txt" in script
        and (ROOT / re.search(r"/lab/tree/(\S+ipynb)", script)[1]).exists()
    )
