"""A handout stays as it was meant, whatever happens to it."""

import errno
import tracemalloc
from pathlib import Path

import nbformat
import pytest

from erdlab import InputError
from erdlab.cli import classroom, main
from erdlab.course import _assignment, copy_course, grade
from erdlab.datasets import download


def test_a_lesson_that_was_renamed_or_held_back_returns_without_its_answers(tmp_path):
    copy_course(tmp_path, answers=False)
    (tmp_path / "03_markov_switching.ipynb").rename(tmp_path / "mine.ipynb")
    (tmp_path / "04_latency_study.ipynb").unlink()
    assert len(copy_course(tmp_path)) == 2
    assert not any(b"<details" in path.read_bytes() for path in tmp_path.glob("*.ipynb"))


def test_a_folder_with_answers_is_no_handout_without_them(tmp_path):
    copy_course(tmp_path)
    with pytest.raises(InputError, match="00_start_here"):
        copy_course(tmp_path, answers=False)


@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space"), KeyboardInterrupt()])
def test_an_interrupted_copy_leaves_no_half_lesson(fault, tmp_path, monkeypatch):
    write = Path.write_bytes

    def half(path, content):
        write(path, content[:100])
        raise fault

    with monkeypatch.context() as patch, pytest.raises((InputError, KeyboardInterrupt)):
        patch.setattr(Path, "write_bytes", half)
        copy_course(tmp_path)
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == []


def test_an_interrupted_assignment_can_be_made_again(tmp_path, monkeypatch, runs):
    monkeypatch.setattr(_assignment, "_simulate", lambda *_: [runs[:1]])
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(nbformat, "write", lambda *_: 1 / 0)
        _assignment.write_assignment(tmp_path, "seed")
    _assignment.write_assignment(tmp_path, "seed")
    assert {path.name for path in tmp_path.iterdir()} == {"final_assignment.ipynb", "recordings"}


def test_fetch_fails_if_it_could_keep_no_copy(tmp_path, monkeypatch, capsys):
    (tmp_path / "file").write_bytes(b"data")
    digest = download.pooch.file_hash(str(tmp_path / "file"))
    monkeypatch.setenv("ERDLAB_DATA", str(tmp_path / "file" / "below"))
    monkeypatch.setenv("ERDLAB_MIRROR", str(tmp_path))
    monkeypatch.setattr(
        classroom, "_downloads", lambda *_: [lambda: download.fetch("file", "", digest)]
    )
    assert main(["fetch"]) == 1 and "0 of 1" in capsys.readouterr().out


def hand_in(folder, source):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)])
    nbformat.write(notebook, folder / "ada.ipynb")
    return folder / "ada.ipynb"


def test_marks_replace_no_notebook_and_a_missing_seed_is_named(tmp_path, capsys):
    path = hand_in(tmp_path, "my_detector = None")
    before = path.read_bytes()
    assert main(["grade", str(tmp_path), "--csv", str(path)]) == 1 and path.read_bytes() == before
    main(["grade", str(tmp_path)])
    assert "--seed" in capsys.readouterr().out


@pytest.mark.slow
def test_what_a_student_prints_is_not_kept(tmp_path):
    loop = "for _ in range(200): print('x' * 250_000, flush=True)"
    hand_in(tmp_path, f"{loop}\ndef count_activations(on): return int((on[1:] > on[:-1]).sum())")
    tracemalloc.start()
    marks = grade(tmp_path)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert marks.status[0] == "correct" and peak < 30e6  # it printed 50 MB
