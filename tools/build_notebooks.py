"""Write notebooks/*.ipynb, without outputs, from the percent scripts in notebooks/text/."""

from pathlib import Path

import jupytext
import nbformat

NOTEBOOKS = Path(__file__).parents[1] / "notebooks"
KERNEL = {"display_name": "Python 3 (ipykernel)", "language": "python", "name": "python3"}

for script in sorted((NOTEBOOKS / "text").glob("*.py")):
    notebook = jupytext.read(script, fmt="py:percent")
    notebook.metadata = {"kernelspec": KERNEL}
    for number, cell in enumerate(notebook.cells):
        # Fixed ids, so that an unchanged lesson gives an unchanged file.
        cell.id, cell.metadata = f"cell-{number}", {}
    nbformat.write(notebook, NOTEBOOKS / f"{script.stem}.ipynb")
    # Jupytext refuses to open a notebook that is newer than its script.
    script.touch()
