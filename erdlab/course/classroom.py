"""Hand out the course."""

import os
import re
from contextlib import suppress
from pathlib import Path

import nbformat

from ..datasets.tables import shipped_folder
from ..errors import InputError, _explaining
from ..storage import replacing
from ._marking import grade

__all__ = ["copy_course", "grade"]


def copy_course(folder: str | os.PathLike[str], *, answers: bool = True) -> list[Path]:
    """Copy the lessons, the glossary and the diagrams into a folder. No file is replaced.

    The copies of the lessons have no outputs.

    Parameters
    ----------
    folder : str or path
        Where the course goes. It is made if need be.
    answers : bool, default True
        False leaves out the folded answers to the things to try, and the verdicts of the quizzes.
        So does any later copy into a folder that holds such a lesson.

    Returns
    -------
    list of pathlib.Path
        The files that were new.

    Raises
    ------
    InputError
        If the folder cannot be written to, or ``answers`` is False and it holds lessons with them.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from erdlab.course import copy_course
    >>> with TemporaryDirectory() as folder:
    ...     print(copy_course(folder, answers=False)[0].name, copy_course(folder))
    00_start_here.ipynb []
    """
    source = shipped_folder("notebooks")
    has_answers = _which_have_answers(Path(folder))
    if not answers and (spoiled := [name for name, has in has_answers.items() if has]):
        raise InputError(
            f"{folder} already holds lessons with their answers, such as {spoiled[0]}, and no file "
            "is ever replaced. Choose a new folder."
        )
    answers = answers and all(has_answers.values())
    copied = []
    remedy = "Choose a writable folder."
    with _explaining(OSError, f"The course cannot be copied into {folder}", remedy):
        (Path(folder) / "diagrams").mkdir(parents=True, exist_ok=True)
        for pattern in ("*.ipynb", "glossary.md", "diagrams/*.svg"):
            for path in sorted(source.glob(pattern)):
                target = Path(folder) / path.relative_to(source)
                if os.path.lexists(target):
                    continue
                content = _clean(path, answers) if path.suffix == ".ipynb" else path.read_bytes()
                with replacing(target) as draft:
                    draft.write_bytes(content)
                copied.append(target)
    return copied


def _which_have_answers(folder: Path) -> dict[str, bool]:
    """Tell of each lesson in a folder, under whatever name, whether its quiz has its verdicts."""
    found = {}
    for path in sorted(folder.glob("*.ipynb")):
        with suppress(OSError):
            if b"## Check yourself" in (content := path.read_bytes()):
                found[path.name] = b"<details>" in content
    return found


def _clean(lesson: Path, answers: bool) -> bytes:
    """Return a lesson without the outputs that are stored for those who only read it."""
    notebook = nbformat.read(lesson, 4)
    notebook.metadata.pop("erdlab", None)
    cells = []
    for cell in notebook.cells:
        tags = [] if answers else cell.metadata.get("tags", [])
        if cell.cell_type == "code":
            cell.update(outputs=[], execution_count=None)
        if "quiz" in tags:
            cell.source = _only_the_options(cell.source)
        if "answer" not in tags:
            cells.append(cell)
    notebook.cells = cells
    return f"{nbformat.writes(notebook)}\n".encode()


def _only_the_options(quiz: str) -> str:
    """Turn each option that unfolds its verdict into a plain item of a list."""
    option = r"(?s)<details><summary>(.*?)</summary>.*?</details>(<br>)?"
    plain = re.sub(option, lambda found: f"- {' '.join(found[1].split())}", quiz)
    return plain.replace("Click the answer", "Choose the answer")
