"""Hand out the course, and see which exercises came back solved."""

import json
import os
import re
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import nbformat
import pandas as pd
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellTimeoutError, DeadKernelError

from .arguments import check_positive
from .datasets.tables import shipped_folder
from .errors import InputError
from .exercises.checking import EXERCISES

__all__ = ["copy_course", "grade"]

_TAG = "erdlab-grade "
_PROBE = "print({tag!r} + __import__('json').dumps([{name!r}, __import__('erdlab').exercises.check({name}).status]))"


def copy_course(folder: str | os.PathLike[str]) -> list[Path]:
    """Copy the course into ``folder``, and return the files that were new. None is replaced."""
    source, copied = shipped_folder("notebooks"), []
    try:
        (Path(folder) / "diagrams").mkdir(parents=True, exist_ok=True)
        for pattern in ("*.ipynb", "glossary.md", "diagrams/*.svg"):
            for path in sorted(source.glob(pattern)):
                target = Path(folder) / path.relative_to(source)
                with suppress(FileExistsError), target.open("xb") as file:
                    file.write(path.read_bytes())
                    copied.append(target)
    except OSError as error:
        raise InputError(
            f"The course cannot be copied into {folder} ({error.strerror}). Choose a writable folder."
        ) from error
    return copied


def _code_cells(path: Path) -> list[str]:
    return [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]


def grade(folder: str | os.PathLike[str], *, seconds: float = 120.0) -> pd.DataFrame:
    """**Run the code** of every notebook in and below ``folder``; return ``notebook``, ``exercise`` and ``status``.

    A status is correct, wrong or unsolved; or, for an exercise that was not reached, "out of time", "kernel died" or
    "missing". Each notebook gets ``seconds`` and a scratch folder, and runs only as far as its last exercise. Saved
    outputs are ignored. This is no sandbox: the code can do whatever you can.
    """
    check_positive(seconds=seconds)
    paths = [
        path
        for path in sorted(Path(folder).rglob("*.ipynb"))
        if ".ipynb_checkpoints" not in path.parts
    ]
    if not paths:
        raise InputError(
            f"{folder} holds no notebooks. Name the folder with the students' .ipynb files."
        )
    lessons = [
        re.findall(r"^check\((\w+)\)", "\n".join(_code_cells(path)), re.MULTILINE)
        for path in sorted(shipped_folder("notebooks").glob("*.ipynb"))
    ]
    rows = []
    for path in paths:
        name = path.relative_to(folder).as_posix()
        try:
            cells = _code_cells(path)
        except Exception:  # nbformat raises many kinds, and one bad file must not stop the marking
            rows.append((name, "", "unreadable"))
            continue
        named = set(re.findall(r"(?:def |check\()(\w+)", "\n".join(cells)))
        exercises = [exercise for lesson in lessons if named & set(lesson) for exercise in lesson]
        if not any("erdlab.lesson" in cell for cell in cells):
            # A copy of a lesson from before the challenges is not marked down for lacking one.
            exercises = [each for each in exercises if each in named or _kind(each) != "challenge"]
        rows += [(name, *item) for item in _run(cells, exercises, seconds).items()] or [
            (name, "", "no exercises")
        ]
    table = pd.DataFrame(rows, columns=["notebook", "exercise", "status"])
    return table.assign(kind=table.exercise.map(_kind))


def _kind(exercise: str) -> str:
    return EXERCISES[exercise].kind if exercise in EXERCISES else ""


def _run(cells: list[str], exercises: list[str], seconds: float) -> dict[str, str]:
    sources, probed, last = [], set(), 0
    for source in cells:
        sources.append(source)
        for name in exercises:
            if re.search(rf"^def {name}\(", source, re.MULTILINE):
                sources.append(_PROBE.format(tag=_TAG, name=name))
                probed.add(name)
                last = len(sources)
    notebook = nbformat.v4.new_notebook(
        cells=[nbformat.v4.new_code_cell(source) for source in sources[:last]]
    )
    # A definition that does not even run leaves no verdict, and is wrong.
    otherwise = _execute(notebook, seconds) if probed else "wrong"
    lines = [
        line
        for cell in notebook.cells
        if _TAG in cell.source
        for output in cell.outputs
        for line in output.get("text", "").splitlines()
    ]
    found = dict(json.loads(line.partition(_TAG)[2]) for line in lines if _TAG in line)
    return {name: found.get(name, otherwise if name in probed else "missing") for name in exercises}


def _execute(notebook: nbformat.NotebookNode, seconds: float) -> str:
    """Run a notebook in this environment's Python, and return the status of exercises that got no verdict."""
    deadline = time.monotonic() + seconds
    kernel = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client = NotebookClient(
        notebook,
        kernel,
        allow_errors=True,
        shutdown_kernel="immediate",
        extra_arguments=["--log-level=ERROR"],
        timeout_func=lambda cell: max(round(deadline - time.monotonic()), 1),
    )
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        try:
            client.execute(cwd=scratch, cleanup_kc=True)
        except CellTimeoutError:
            return "out of time"
        except DeadKernelError:
            return "kernel died"
    return "wrong"
