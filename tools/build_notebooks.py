"""Write notebooks/*.ipynb from the percent scripts in notebooks/text/.

A notebook keeps its stored outputs while its code cells stay the same. With ``--run``, a notebook
that has none is run on real EEG, and stored with its pictures so that GitHub can show them.
"""

import argparse
import hashlib
import os
import tempfile
from base64 import b64decode, b64encode
from io import BytesIO
from pathlib import Path

import jupytext
import nbformat
from joblib import Parallel, delayed
from nbclient import NotebookClient
from nbformat import NotebookNode
from PIL import Image

NOTEBOOKS = Path(__file__).parents[1] / "notebooks"
KERNEL = {"display_name": "Python 3 (ipykernel)", "language": "python", "name": "python3"}
WIDGET = "application/vnd.jupyter.widget-view+json"


def code_cells(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def fingerprint(notebook: NotebookNode) -> str:
    """Sum up all the code, since one cell's output may depend on any cell before it."""
    code = "\0".join(cell.source for cell in code_cells(notebook))
    return hashlib.sha256(code.encode()).hexdigest()[:16]


def has_current_outputs(notebook: NotebookNode) -> bool:
    return notebook.metadata.get("erdlab", {}).get("outputs_of") == fingerprint(notebook)


def smaller(png: str) -> str:
    """Keep 256 colours, which is a third of the size and looks the same."""
    picture = Image.open(BytesIO(b64decode(png))).convert("RGB")
    file = BytesIO()
    picture.quantize(256, dither=Image.Dither.NONE).save(file, "png", optimize=True)
    return b64encode(file.getvalue()).decode()


def to_store(output: NotebookNode) -> list[NotebookNode]:
    """Keep one copy of each picture, and nothing that needs a kernel."""
    data = output.get("data", {})
    if "image/png" in data:
        output.data = {"image/png": smaller(data["image/png"]), "text/plain": data["text/plain"]}
    elif is_a_panels_still(data):
        output.data = {"text/plain": data["text/plain"]}
    return [] if WIDGET in data else [output]


def is_a_panels_still(data: dict[str, str]) -> bool:
    return "erdlab-still" in data.get("text/html", "") and "image/png" not in data


def run_in_scratch_folder(notebook: NotebookNode) -> None:
    client = NotebookClient(notebook, timeout=600, store_widget_state=False, record_timing=False)
    client.extra_arguments = ["--log-level=ERROR"]
    client.coalesce_streams = True
    with tempfile.TemporaryDirectory() as scratch:
        client.execute(cwd=scratch)


def run(notebook: NotebookNode) -> None:
    os.environ.update(ERDLAB_LESSON_DATA="real", ERDLAB_STRICT_CLAIMS="1")
    run_in_scratch_folder(notebook)
    for cell in code_cells(notebook):
        cell.outputs = [each for output in cell.outputs for each in to_store(output)]
    notebook.metadata = {"kernelspec": KERNEL, "erdlab": {"outputs_of": fingerprint(notebook)}}


def build(script: Path, with_outputs: bool, keep: bool) -> None:
    notebook = jupytext.read(script, fmt="py:percent")
    notebook.metadata = {"kernelspec": KERNEL}
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"  # fixed, so that an unchanged lesson gives an unchanged file
        cell.metadata = {key: value for key, value in cell.metadata.items() if key == "tags"}

    path = NOTEBOOKS / f"{script.stem}.ipynb"
    stored = nbformat.read(path, 4) if keep and path.exists() else nbformat.v4.new_notebook()
    if has_current_outputs(stored) and fingerprint(stored) == fingerprint(notebook):
        for cell, old in zip(code_cells(notebook), code_cells(stored), strict=True):
            cell.outputs, cell.execution_count = old.outputs, old.execution_count
        notebook.metadata["erdlab"] = stored.metadata["erdlab"]
    elif with_outputs:
        print(f"Running {script.stem}", flush=True)
        run(notebook)
    nbformat.write(notebook, path)
    script.touch()  # Jupytext refuses to open a notebook that is newer than its script


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lessons", nargs="*", metavar="NN", help="default: all lessons")
    parser.add_argument("--run", action="store_true", help="run those that lack outputs")
    parser.add_argument("--clear", action="store_true", help="drop the stored outputs first")
    arguments = parser.parse_args()
    scripts = sorted((NOTEBOOKS / "text").glob("*.py"))
    chosen = [each for each in scripts if each.name.startswith(tuple(arguments.lessons or [""]))]
    Parallel(2, prefer="threads")(
        delayed(build)(script, arguments.run, not arguments.clear) for script in chosen
    )


if __name__ == "__main__":
    main()
