"""Run a student's cells in a kernel of their own, and ask that kernel questions in between."""

import json
import os
import time
from pathlib import Path
from typing import Any, NamedTuple

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellTimeoutError, DeadKernelError

from ..errors import InputError

_TAG = "erdlab-grade "
STOPPED = {
    "out of time": "The code did not finish in time. Look for a loop that never ends.",
    "kernel died": "The code ended Python itself, or used up the memory.",
}
UNREADABLE = "The file is damaged, or is not a Jupyter notebook."


class Run(NamedTuple):
    replies: dict[int, Any]  # what each probe answered, by its place among the cells
    errors: dict[int, str]  # what each cell raised
    stopped_at: int | None = None
    why: str = ""  # a key of STOPPED


class _Forgetful(NotebookClient):
    """Keeps only errors and the probes' replies, so that a loop that prints fills no memory."""

    def output(self, outs: Any, msg: Any, display_id: Any, cell_index: int) -> Any:
        is_wanted = msg["msg_type"] == "error" or _TAG in msg["content"].get("text", "")
        return super().output(outs, msg, display_id, cell_index) if is_wanted else None


def hand_ins(folder: str | os.PathLike[str]) -> dict[str, nbformat.NotebookNode | None]:
    """Return the notebooks in and below a folder by name, with None for one that is damaged."""
    notebooks: dict[str, nbformat.NotebookNode | None] = {}
    for path in sorted(Path(folder).rglob("*.ipynb")):
        if ".ipynb_checkpoints" not in path.parts:
            name = path.relative_to(folder).as_posix()
            try:
                notebooks[name] = nbformat.read(path, 4)
                code_of(notebooks[name])  # raises if the file has no proper cells
            except Exception:  # nbformat raises many kinds, and one file must not stop the marking
                notebooks[name] = None
    if not notebooks:
        raise InputError(
            f"{folder} holds no notebooks. Name the folder with the students' .ipynb files."
        )
    return notebooks


def code_of(notebook: Any) -> list[str]:
    return [cell.source for cell in notebook.cells if cell.cell_type == "code"]


def probe(module: str, call: str) -> str:
    """Return a cell that reports the value of a call, whatever the student has imported."""
    value = f"__import__('importlib').import_module({module!r}).{call}"
    return f"print({_TAG!r} + __import__('json').dumps({value}))"


def run_cells(sources: list[str], folder: str, seconds: float, probe_seconds: float) -> Run:
    """Run cells in this Python, past any errors, until the end or until the time is up."""
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    deadline = time.monotonic() + seconds
    started = []

    def time_for(cell: nbformat.NotebookNode) -> int:
        left = deadline - time.monotonic()
        return max(round(min(left, probe_seconds) if _TAG in cell.source else left), 1)

    client = _Forgetful(
        notebook,
        AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[])),
        allow_errors=True,
        shutdown_kernel="immediate",
        extra_arguments=["--log-level=ERROR"],
        timeout_func=time_for,
        on_cell_start=lambda cell, cell_index: started.append(cell_index),
    )
    client.log.disabled = True  # a time-out is reported in the marks
    why = ""
    try:
        client.execute(cwd=folder, cleanup_kc=True)
    except CellTimeoutError:
        why = "out of time"
    except DeadKernelError:
        why = "kernel died"
    finally:
        client.log.disabled = False

    run = Run({}, {}, started[-1] if why else None, why)
    for place, cell in enumerate(notebook.cells):
        printed = "".join(output.get("text", "") for output in cell.outputs)
        if _TAG in cell.source and _TAG in printed:
            run.replies[place] = json.loads(printed.rpartition(_TAG)[2].splitlines()[0])
        for output in cell.outputs:
            if output.output_type == "error":
                run.errors[place] = f"{output.ename}: {output.evalue}"
    return run
